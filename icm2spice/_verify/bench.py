"""Measurements of one subcircuit in ngspice. The reference pin is lifted, so a stray use of node 0 shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Complexes, Floats
from icm2spice._netlist.stimulus import Stimulus
from icm2spice._templating import render
from icm2spice._verify.ngspice import NETLIST_FILE, RESULT_FILE, Ngspice, Plot, SimulationError


class Sweep(NamedTuple):
    """Evenly spaced frequencies in Hz."""

    start: float
    stop: float
    points: int

    @property
    def frequencies(self) -> Floats:
        return np.linspace(self.start, self.stop, self.points)


def as_sweeps(frequencies: Floats) -> list[Sweep]:
    """Rising frequencies as few sweeps as can be, since ngspice sets the circuit up anew for each."""
    sweeps, start = [], 0
    while start < len(frequencies):
        ahead = frequencies[start:]
        steps = np.diff(ahead)
        uneven = np.flatnonzero(np.abs(steps - steps[:1]) > 1e-9 * steps[:1])
        points = int(uneven[0]) + 1 if len(uneven) else len(ahead)
        points = points if points > 2 else 1  # ngspice makes one point of a sweep of two.
        sweeps.append(Sweep(float(ahead[0]), float(ahead[points - 1]), points))
        start += points
    return sweeps


class Bench(NamedTuple):
    simulator: Ngspice
    netlist: bytes
    subcircuit: str | None
    """None for a flat netlist, whose pins are nodes already."""
    nodes: tuple[str, ...]
    reference: str
    ohms: Floats
    longest_step: float | None

    def scattering(self, frequencies: Floats, driven: Sequence[int]) -> Complexes:
        """Shape (F, ports, driven)."""
        sweeps = as_sweeps(frequencies)
        plots = self._run(len(driven) * len(sweeps), analysis="ac", driven=driven, sweeps=sweeps)
        voltages = np.concatenate([self._voltages(plot) for plot in plots])
        if len(voltages) != len(driven) * len(frequencies):
            raise SimulationError("ngspice did not reach every frequency")
        return self._waves(voltages.reshape(len(driven), len(frequencies), -1).transpose(1, 2, 0), driven)

    def operating_point(self, driven: Sequence[int]) -> Complexes:
        """The DC scattering matrix, shape (1, ports, driven). The open circuit must be solvable too."""
        self._run(1, analysis="op", driven=driven[:1], loaded=driven[:1])
        plots = self._run(len(driven), analysis="op", driven=driven)
        return self._waves(np.stack([self._voltages(plot) for plot in plots], axis=2), driven)

    def transient(
        self, driven: int, stimulus: Stimulus, width: float, stop: float, open_ended: bool
    ) -> tuple[Floats, Floats]:
        """Times, and the voltages (times, ports) after a 1 V pulse through the port's impedance."""
        step = min(stimulus.step, self.longest_step or np.inf)
        loaded = {"loaded": [driven]} if open_ended else {}
        (plot,) = self._run(
            1, analysis="tran", driven=[driven], edge=stimulus.edge, width=width, step=step, stop=stop, **loaded
        )
        times = plot["time"].real
        if times[-1] < 0.999 * stop:
            raise SimulationError(f"ngspice stopped at {times[-1]:.3g} s of {stop:.3g} s")
        return times, self._voltages(plot).real

    def _run(self, analyses: int, **values: object) -> list[Plot]:
        values.setdefault("loaded", range(len(self.nodes)))
        deck = render("verify.sp.j2", bench=self, netlist_file=NETLIST_FILE, result_file=RESULT_FILE, **values)
        return self.simulator.run(deck, self.netlist, analyses)

    def _voltages(self, plot: Plot) -> Complexes:
        if missing := [node for node in (*self.nodes, self.reference) if node not in plot]:
            raise SimulationError(f"ngspice gave no result for node {missing[0]}")
        return np.stack([plot[node] - plot[self.reference] for node in self.nodes], axis=1)

    def _waves(self, voltages: Complexes, driven: Sequence[int]) -> Complexes:
        s = 2 * voltages * np.sqrt(self.ohms[list(driven)] / self.ohms[:, None])
        s[:, list(driven), np.arange(len(driven))] -= 1
        return np.asarray(s)

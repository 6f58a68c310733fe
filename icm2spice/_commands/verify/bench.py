"""Measurements of one subcircuit in ngspice. If it may use node 0 wrongly, its reference is lifted to show that."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._commands.verify.ngspice import NETLIST_FILE, RESULT_FILE, Ngspice, Plot, SimulationError
from icm2spice._commands.verify.sweeps import (
    Sweep,
    as_sweeps,
    with_confirmed_setups,
    with_own_setups,
    with_shared_setups,
)
from icm2spice._netlist.dialects import KLU_OPTION
from icm2spice._netlist.stimulus import Stimulus
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.templating import render

_LIFT_VOLTS = 0.25
_STRAY_VOLTS = 1e-4
_SAME_FREQUENCY = 1e-6
"""Relative. It tells a sweep from the others, however ngspice rounds its steps."""
_BRANCH = re.compile(rb"(?im)^[lvehtb]")
_BRANCHES_SQUARED_PER_CARD = 1000
"""To undo a setup, ngspice searches all its nodes for each branch current. Beyond this, reading anew is quicker."""


def one_at_a_time(ports: int, driven: Sequence[int]) -> Floats:
    """Incident waves that pick these columns of S."""
    return np.equal.outer(np.arange(ports), driven).astype(np.float64)


class Bench(NamedTuple):
    simulator: Ngspice
    netlist: bytes
    subcircuit: str | None
    """None for a flat netlist, whose pins are nodes already."""
    nodes: tuple[str, ...]
    reference: str
    """Node 0 for a drop-in, which has no such pin."""
    other_references: tuple[str, ...]
    """Of the other models in a flat netlist, which would float."""
    ohms: Floats
    longest_step: float | None
    is_isolated: bool = False
    """Its cards show that no pin can feel node 0. Lifting it would then measure only the simulator's rounding."""
    confirms_setups: bool = False
    """Whether sweeps that share a setup are checked against their own."""

    @property
    def reference_pins(self) -> list[str]:
        return [self.reference] * (self.reference != "0")

    def reflected(self, frequencies: Floats, incident: Floats) -> Complexes:
        """S @ `incident`, shape (F, ports, excitations)."""
        if self.simulator.klu:
            # KLU crashes on a second sweep of one setup. But it orders a matrix so quickly that little is lost.
            return with_own_setups(self._sweep, as_sweeps(frequencies), incident)
        arranged = with_confirmed_setups if self.confirms_setups else with_shared_setups
        return arranged(self._sweep, as_sweeps(frequencies), incident)

    def _sweep(self, sweeps: Sequence[Sweep], incident: Floats, one_setup: bool) -> Complexes:
        frequencies, count = np.concatenate([np.linspace(*sweep) for sweep in sweeps]), incident.shape[1]
        branches, cards = len(_BRANCH.findall(self.netlist)), self.netlist.count(b"\n")
        plots = self._run(
            count * len(sweeps),
            count * len(frequencies),
            incident,
            analysis="ac",
            sweeps=sweeps,
            one_setup=one_setup,
            pause_above=frequencies[-2:].mean() if len(frequencies) > 1 else 0.0,
            reads_anew=branches**2 > _BRANCHES_SQUARED_PER_CARD * cards,
        )
        voltages = np.concatenate([self._voltages(plot) for plot in plots])
        reached, asked = np.concatenate([plot["frequency"].real for plot in plots]), np.tile(frequencies, count)
        if len(reached) != len(asked) or not np.allclose(reached, asked, rtol=_SAME_FREQUENCY, atol=0):
            raise SimulationError("ngspice did not reach every frequency")
        return self._waves(voltages.reshape(count, len(frequencies), -1).transpose(1, 2, 0), incident)

    def operating_point(self, incident: Floats) -> Complexes:
        """The same at DC, shape (1, ports, excitations). The open circuit must be solvable too."""
        self._run(1, 1, incident[:, :1], open_ended=True, analysis="op")
        (plot,) = self._run(1, incident.shape[1], incident, analysis="dc")
        if len(voltages := self._voltages(plot)) != incident.shape[1]:
            raise SimulationError("ngspice did not reach every operating point")
        return self._waves(voltages.T[None], incident)

    def transient(
        self, driven: int, stimulus: Stimulus, width: float, stop: float, open_ended: bool
    ) -> tuple[Floats, Floats]:
        """Times, and the voltages (times, ports) after a 1 V pulse through the port's impedance."""
        return self._in_time(driven, stimulus.step, stop, open_ended, edge=stimulus.edge, width=width)

    def burst(
        self, driven: int, hertz: float, width: float, peak: float, step: float, stop: float
    ) -> tuple[Floats, Floats]:
        """The same for a sine under a Gaussian of that `width` and `peak` time, with every port loaded."""
        return self._in_time(driven, step, stop, False, omega=2 * np.pi * hertz, width=width, peak=peak)

    def _in_time(
        self, driven: int, step: float, stop: float, open_ended: bool, **source: float
    ) -> tuple[Floats, Floats]:
        step, incident = min(step, self.longest_step or np.inf), one_at_a_time(len(self.nodes), [driven])
        (plot,) = self._run(1, stop / step, incident, open_ended, analysis="tran", step=step, stop=stop, **source)
        times = plot["time"].real
        if times[-1] < 0.999 * stop:
            raise SimulationError(f"ngspice stopped at {times[-1]:.3g} s of {stop:.3g} s")
        return times, self._voltages(plot).real

    def _run(
        self, analyses: int, points: float, incident: Floats, open_ended: bool = False, **values: object
    ) -> list[Plot]:
        volts = incident * np.sqrt(self.ohms)[:, None]
        driven = np.flatnonzero(incident.any(axis=1)).tolist()
        lifted_by = 0.0 if self.is_isolated else _LIFT_VOLTS
        values |= {
            "lift": lifted_by,
            "klu_option": KLU_OPTION,
            "driven": dict.fromkeys(driven),
            "loaded": driven if open_ended else range(len(self.nodes)),
            "excitations": [{port: own[port] for port in driven if own[port]} for own in volts.T.tolist()],
        }
        deck = render("verify.sp.j2", bench=self, netlist_file=NETLIST_FILE, result_file=RESULT_FILE, **values)
        plots = self.simulator.run(deck, self.netlist, analyses, points)
        lifts = (plot[self.reference] for plot in plots if self.reference in plot and "time" not in plot)
        if any(np.abs(lift - lifted_by).max() > _STRAY_VOLTS * np.abs(volts).max() for lift in lifts):
            raise SimulationError("current leaves the netlist through node 0, and not through its reference pin")
        return plots

    def _voltages(self, plot: Plot) -> Complexes:
        if missing := [node for node in (*self.nodes, *self.reference_pins) if node not in plot]:
            raise SimulationError(f"ngspice gave no result for node {missing[0]}")
        return np.stack([plot[node] - plot.get(self.reference, 0) for node in self.nodes], axis=1)

    def _waves(self, voltages: Complexes, incident: Floats) -> Complexes:
        return np.asarray(2 * voltages / np.sqrt(self.ohms)[:, None] - incident)

"""A model's response with sections replaced by their fits or circuits, and the error that each step makes."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import RESOLUTION, Contract, Deviation
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._graph.model import REFERENCE, RlgcSection, ScatteringSection, Section, Topology
from icm2spice._response import band, sampling
from icm2spice._response.paths import with_returns_grounded
from icm2spice._response.solver import Solution, Solver
from icm2spice._response.table_defects import table_yardstick
from icm2spice._response.yardsticks import whole_yardstick
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._synthesis.lines.line import LineCircuit
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.planning.fits import Fitted

Fits = Mapping[int, Fitted]
Circuits = Mapping[int, LineCircuit]
"""Both by the position of the placement."""

_NEARLY_SPENT = 0.92
"""A strain that leaves the lines less than the least that they are given."""
_MOST_UNSCREENED = 30_000
"""S-parameters, at all samples together."""


def _with_fits(part: Topology, fits: Fits, frequencies: Floats) -> Topology:
    """Good at `frequencies` alone."""
    placements = (
        placement._replace(section=fits[index].sampled(frequencies)) if index in fits else placement
        for index, placement in enumerate(part.placements)
    )
    return part._replace(placements=tuple(placements))


def _solver(part: Topology, fits: Fits, circuits: Circuits) -> Callable[[Floats], Solution]:
    stand_ins = {index: circuit.scattering for index, circuit in circuits.items()}
    fits = {index: fit for index, fit in fits.items() if index not in circuits}
    if not fits:
        return Solver(part, stand_ins).solve
    return lambda frequencies: Solver(_with_fits(part, fits, frequencies), stand_ins).solve(frequencies)


def deviation_of_fits(part: Topology, fits: Fits, top: float, contract: Contract) -> Deviation:
    """Data with return pins is judged with those grounded too, as decks have it. Only then has it impedances."""
    found = _deviation_at_ports(part, fits, top, contract)
    signals = [position for position, port in enumerate(part.ports) if not port.is_return]
    if not part.has_data or len(signals) == len(part.ports):
        return found
    grounded = with_returns_grounded(part)
    grounded = grounded._replace(ports=tuple(grounded.ports[position] for position in signals))
    return found.beside(_deviation_at_ports(grounded, fits, top, contract).renumbered(signals))


def _deviation_at_ports(part: Topology, fits: Fits, top: float, contract: Contract) -> Deviation:
    """Data is judged only at its own frequencies, so sections on different grids are judged apart and summed."""
    if isinstance(lone := fits.get(0), FittedScattering) and _is_all_of(part, lone):
        data = lone.fit.data.under(contract).part(slice(len(band.points_up_to(lone.fit.data.frequencies, top))))
        return data.measure(lone.fit.model.response(data.frequencies))
    by_grid: dict[tuple[float, ...], set[int]] = {}
    for index, fit in fits.items():
        by_grid.setdefault(tuple(_judged_frequencies(fit.section, top).tolist()), set()).add(index)
    total = Deviation()
    for grid, members in by_grid.items() if part.ports else ():
        frequencies, others = np.array(grid), {index: fit for index, fit in fits.items() if index not in members}
        exact = _solver(part, others, {})(frequencies).s
        if any(isinstance(fits[index].section, ScatteringSection) for index in members):
            yardstick = whole_yardstick(part, contract, frequencies, exact).part(
                slice(len(band.points_up_to(frequencies, top)))
            )
        else:
            yardstick = Yardstick(contract, frequencies, exact)
        errors = _solver(part, fits, {})(yardstick.frequencies).s - yardstick.s
        # Each fitted port leaks by its margin of passivity, and ports that only capacitors load pass theirs on.
        errors[np.abs(errors) < RESOLUTION * sum(fits[index].section.size for index in members)] = 0
        shares = band.share_in_band(yardstick.frequencies, top)[:, None, None]
        found = yardstick.measure(yardstick.s + shares * errors)
        if found.strain > _NEARLY_SPENT and not yardstick.shown:
            # Any sooner, the tables' floor would let a fit that can meet the contract stop short of it.
            found = table_yardstick(contract, part, top, frequencies, exact).measure(exact + shares * errors)
        total = total.then(found)
    return total


def _is_all_of(part: Topology, fitted: FittedScattering) -> bool:
    """Whether the part is this data and no more, so that what the fitter learnt of its floor holds as it is."""
    return (
        len(part.placements) == 1
        and np.array_equal(part.port_nodes, part.placements[0].nodes)
        and len(np.setdiff1d(part.port_nodes, [REFERENCE])) == len(part.ports)
        and np.array_equal(part.port_ohms, fitted.section.references)
    )


def _judged_frequencies(section: Section, top: float) -> Floats:
    """A table's points may be far apart, so the one that ends its last stretch in the band counts too."""
    frequencies = section.frequencies
    if not isinstance(section, RlgcSection):
        return frequencies  # Its floor is that of all of it, wherever the band ends.
    if not section.varies:
        return np.array([0.0, top])
    return band.points_reaching(frequencies, top)


class _Trial(NamedTuple):
    circuits: Circuits
    solve: Callable[[Floats], Solution]
    s: Complexes


class CircuitJudge:
    """Measures line circuits against the fitted model, anywhere in the band."""

    def __init__(self, part: Topology, fits: Fits, top: float, contract: Contract) -> None:
        self._part = part
        self._fits = fits
        self._exact = _solver(part, fits, {})
        grid = band.even_grid(band.delay_with_data(part), top)
        self._yardstick = Yardstick(contract, *sampling.resolved(self._exact, grid))
        self._suspects = {len(self._yardstick.frequencies) - 1 - step for step in (0, 2, 5)}
        """The samples at which a circuit is most likely to fail."""
        self._last: _Trial | None = None

    def at_samples(self, circuits: Circuits, allowed: float) -> Deviation:
        """A large model is tried at a few samples first, and at no more if it exceeds `allowed` there."""
        yardstick = self._yardstick
        if self._last is None or self._last.circuits is not circuits:
            solve = _solver(self._part, self._fits, circuits)
            if yardstick.s.size > _MOST_UNSCREENED:
                few = yardstick.part(np.array(sorted(self._suspects)))
                if (found := few.measure(solve(few.frequencies).s)).strain > allowed:
                    return found
            self._last = _Trial(circuits, solve, solve(yardstick.frequencies).s)
        found = yardstick.measure(self._last.s)
        self._suspects.add(int(np.searchsorted(yardstick.frequencies, found.worst.frequency)))
        return found

    def deviation(self, circuits: Circuits, allowed: float) -> Deviation:
        """Looks between the samples only if the strain at the samples themselves is within `allowed`."""
        if (found := self.at_samples(circuits, allowed)).strain > allowed:
            return found
        assert self._last
        _, solve, s = self._last
        peaks = max(256 // len(self._part.ports), 2)
        return sampling.peak_deviation(self._yardstick, s, lambda f: (solve(f).s, self._exact(f).s), peaks)

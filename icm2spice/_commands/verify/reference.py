"""What a netlist should do: the exact response, and the error that the contract allows at each frequency."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from icm2spice._accuracy.contract import RESOLUTION, WINDOW, Contract
from icm2spice._accuracy.windows import local_maxima, running_maxima
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._commands.compile.passes import Compiled
from icm2spice._commands.verify.bench import one_at_a_time
from icm2spice._commands.verify.frequencies import across_band, of_computed_data, tabulated_points, thinned
from icm2spice._graph.model import RlgcSection, ScatteringSection, Topology
from icm2spice._response.interpolation import every_second_point
from icm2spice._response.solver import response
from icm2spice._response.table_defects import table_yardstick
from icm2spice._response.yardsticks import is_computed, whole_yardstick
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._synthesis.networks.fitted import FittedScattering

_INSIDE = 0.99
"""Keeps a point inside the window that it is to widen, whatever the rounding."""
_MOST_PEAKS = 8
"""Of the error among the samples tried. The largest of all lies next to one of these."""


class Reference:
    def __init__(
        self, topology: Topology, compiled: Compiled | None, top: float, contract: Contract, driven: Sequence[int]
    ) -> None:
        """`compiled` tells where the compiler found its worst errors, and what lies between the points of tables."""
        self.topology = topology
        self.compiled = compiled
        self.top = top
        self.contract = contract
        self.driven = np.array(driven)
        self.incident = one_at_a_time(len(topology.ports), driven)
        self.has_tables = compiled is not None and any(
            isinstance(section, RlgcSection) and section.varies for section in topology.sections
        )
        self.points = tabulated_points(topology, top)
        self.is_of_fit = self.has_tables and not len(self.points)
        """The tables share no point in the band, so only their fit says what is right."""
        self.data: Yardstick | None = None
        """At every point of S-parameter data, with every port driven."""
        if topology.has_data and len(self.points):
            self.data = self._data_yardstick()
            if is_computed(topology):
                self.points = of_computed_data(self.points, self._worst_points())

    def _data_yardstick(self) -> Yardstick:
        frequencies = tabulated_points(self.topology, np.inf)
        data = self._yardstick_of(frequencies, response(self.topology, frequencies))
        sections = [section for section in self.topology.sections if isinstance(section, ScatteringSection)]
        if all(np.array_equal(section.frequencies, sections[0].frequencies) for section in sections):
            return data
        # Between its points a section's noise is smoothed, and would pass for signal.
        floor = data.floor.copy()
        for section in sections:
            own = self._yardstick_of(section.frequencies, section.s)
            floor += np.interp(frequencies, section.frequencies, own.floor.max(axis=(1, 2)))[:, None, None]
        # And there it is only interpolated, which is at least twice as close as with half its samples.
        coarser = np.abs(response(self.topology.map_sections(every_second_point), frequencies) - data.s)
        floor += running_maxima(coarser, len(frequencies) // min(len(section.s) for section in sections)) / 2
        return Yardstick(self.contract, frequencies, data.s, floor=floor)

    def _yardstick_of(self, frequencies: Floats, s: Complexes) -> Yardstick:
        """Where the compiler has found the floor of this very data, that is taken over."""
        for step in self.compiled.plan.steps if self.compiled else ():
            if isinstance(step.fit, FittedScattering):
                known = step.fit.fit.data
                is_alike = known.s.shape == s.shape and np.array_equal(known.frequencies, frequencies)
                if is_alike and np.allclose(known.s, s, rtol=0, atol=RESOLUTION):
                    return known.under(self.contract)
        return whole_yardstick(self.topology, self.contract, frequencies, s)

    def topology_at(self, frequencies: Floats, of_fit: bool) -> Topology:
        if of_fit and self.compiled:
            return self.compiled.topology._replace(placements=self.compiled.plan.fitted_placements(frequencies))
        return self.topology

    def response(self, frequencies: Floats, incident: Floats, of_fit: bool) -> Complexes:
        return response(self.topology_at(frequencies, of_fit), frequencies, incident)

    def at_samples(self, most_sweeps: int, most_points: int) -> Yardstick:
        """At the data's own frequencies if it has any above DC, and else across the band."""
        if not (positive := self.points[self.points > 0]).size:
            return self.across_band(self.is_of_fit)
        return self.at(np.union1d(thinned(positive, most_sweeps, most_points), self._worst_samples(positive)))

    def at(self, samples: Floats) -> Yardstick:
        """At some of the data's own frequencies, each judged as it is among all."""
        whole = self.data or self._of_tables
        part = whole.part(np.searchsorted(whole.frequencies, samples))
        return part.of_columns(self.driven) if self.data else part

    def skipped_near_peaks(self, tried: Yardstick, simulated: Complexes) -> Floats:
        """The data's frequencies that were left out next to the largest errors and strains, which may be larger."""
        errors, near = np.abs(simulated - tried.s).max(axis=(1, 2)), np.zeros(len(self.points), dtype=np.bool_)
        places = np.searchsorted(self.points, np.concatenate([[0], tried.frequencies, [np.inf]]))
        for measure in (errors, tried.strains(simulated)):
            peaks = np.flatnonzero(local_maxima(measure))
            for peak in peaks[np.argsort(-measure[peaks], kind="stable")[:_MOST_PEAKS]]:
                near[places[peak] : places[peak + 2]] = True
        return np.setdiff1d(self.points[near & (self.points > 0)], tried.frequencies)

    @cached_property
    def _of_tables(self) -> Yardstick:
        s = self.response(self.points, self.incident, of_fit=False)
        return table_yardstick(self.contract, self.topology, self.top, self.points, s, self.driven)

    def _worst_samples(self, samples: Floats) -> Floats:
        return np.intersect1d(self._worst_points(), samples)

    def across_band(self, of_fit: bool) -> Yardstick:
        chosen, resolved = across_band(self.topology, self.top)
        chosen = np.union1d(chosen, self._worst_points())
        # Small terms are judged against their size nearby, which takes more points than are simulated.
        nearby = np.outer(chosen, [1 - _INSIDE * WINDOW, 1 + _INSIDE * WINDOW]) if self.contract.rtol else chosen
        grid = np.unique(np.concatenate([chosen, resolved, nearby[nearby < self.top]]))
        whole = Yardstick(self.contract, grid, self.response(grid, self.incident, of_fit), self.driven)
        return whole.part(np.searchsorted(grid, chosen))

    def _worst_points(self) -> Floats:
        points = np.array(worst_frequencies(self.compiled))
        return points[(points > 0) & (points <= self.top * (1 + 1e-9))]


def worst_frequencies(compiled: Compiled | None) -> list[float]:
    if compiled is None:
        return []
    found = (compiled.listing.deviation, compiled.plan.of_fits)
    return [miss.frequency for own in found for miss in (own.largest, own.worst, own.bare)]

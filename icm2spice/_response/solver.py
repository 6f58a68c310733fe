"""The S-parameters of a whole topology, by modified nodal analysis."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from icm2spice._graph.connectivity import independent_parts, merge_shorts, without_unused_nodes
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.model import PORT_OHMS, Placement, RlgcSection, Topology
from icm2spice._response.equations import Equations, StandIn, block_ohms, blocks_at
from icm2spice._support.arrays import Complexes, Floats, Ints

_MOST_WATCHED = 2000


class Solution(NamedTuple):
    s: Complexes
    """The reflected waves, shape (F, ports, excitations)."""
    activity: list[Floats]
    """For each placement and each of its conductors, the largest wave on it for a unit incident wave."""
    inside: Complexes
    """Shape (F, some unknowns), with all excitations mixed: where a resonance shows far more than at the ports."""


def response(topology: Topology, frequencies: Floats, incident: Floats | None = None) -> Complexes:
    """S in the ports' own references, shape (F, ports, ports); or S @ `incident`, which may cost far less."""
    count = len(topology.ports)
    s = np.zeros((len(frequencies), count, count if incident is None else incident.shape[1]), dtype=np.complex128)
    for part, positions in independent_parts(topology):
        columns = positions if incident is None else np.flatnonzero(incident[positions].any(axis=0))
        if len(columns):
            own = None if incident is None else incident[np.ix_(positions, columns)]
            s[:, positions[:, None], columns] = solve(part, frequencies, own).s
    return s


def solve(topology: Topology, frequencies: Floats, incident: Floats | None = None) -> Solution:
    """The response of one connected part, with how strongly each conductor takes part in it."""
    return Solver(topology).solve(frequencies, incident)


class Solver:
    """For one connected part that is solved again and again. `stand_ins` go by the position of the placement."""

    def __init__(self, topology: Topology, stand_ins: Mapping[int, StandIn] | None = None) -> None:
        self._topology = merge_shorts(without_unused_nodes(topology))
        self._stand_ins = stand_ins or {}
        self._terminals = _lone_terminals(self._topology)

    @cached_property
    def _equations(self) -> Equations:
        return Equations(self._topology, self._stand_ins)

    def solve(self, frequencies: Floats, incident: Floats | None = None) -> Solution:
        topology, all_driven = self._topology, incident is None
        incident = np.eye(len(topology.ports)) if incident is None else incident
        mixture = np.sin(1 + np.arange(incident.shape[1]) ** 2)
        if self._terminals is not None:
            given = self._stand_ins.get(0)
            lone = given(frequencies) if given else blocks_at(topology.placements, frequencies)[:, 0]
            lone = lone[:, self._terminals[:, None], self._terminals]
            s, arriving = lone if all_driven else lone @ incident, incident @ mixture
            voltages_and_currents = np.hstack([arriving + s @ mixture, arriving - s @ mixture])
            return Solution(s, [np.ones(topology.placements[0].section.size)], voltages_and_currents)
        equations = self._equations
        scale = np.sqrt(PORT_OHMS / topology.port_ohms)[:, None]
        sources = np.zeros((equations.size, incident.shape[1]), dtype=np.complex128)
        np.add.at(sources, topology.port_nodes, 2 * scale * incident)
        s = np.empty((len(frequencies), *incident.shape), dtype=np.complex128)
        peaks = np.zeros(equations.size)
        inside = []
        for index, unknowns in equations.solutions(frequencies, sources):
            inside.append(unknowns[:, :: 1 + equations.size // _MOST_WATCHED] @ mixture)
            s[index] = scale * unknowns[:, topology.port_nodes] - incident
            peaks = np.maximum(peaks, np.abs(unknowns).max(axis=(0, 2), initial=0.0))
        activity = [peaks[unknowns].max(axis=0) for unknowns in equations.unknowns_of_conductors]
        return Solution(s, activity, np.vstack(inside) if inside else np.zeros((0, 0), dtype=np.complex128))


def _lone_terminals(topology: Topology) -> Ints | None:
    """The terminal of each port, if the part is one line or one set of data whose terminals are exactly the ports."""
    if len(topology.placements) != 1:
        return None
    placement, nodes = topology.placements[0], topology.port_nodes
    if _is_lumped(placement) or not np.array_equal(np.sort(placement.nodes), np.arange(len(nodes)) + 1):
        return None
    if not np.array_equal(np.sort(nodes), np.sort(placement.nodes)):
        return None
    terminals = np.argsort(placement.nodes)[nodes - 1]
    return terminals if np.array_equal(block_ohms(placement)[terminals], topology.port_ohms) else None


def _is_lumped(placement: Placement) -> bool:
    section = placement.section
    return not section.distributed if isinstance(section, RlgcSection) else isinstance(section, ElementSection)

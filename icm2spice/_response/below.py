"""What a whole model does below its data, from what each of its sections does there."""

import numpy as np

from icm2spice._graph.below import Below, State
from icm2spice._graph.model import ScatteringSection, Section, Topology
from icm2spice._response.solver import response
from icm2spice._support.arrays import Complexes, Floats

_DC = np.zeros(1)
_REACH = np.geomspace(1e-3, 1, 18, endpoint=False)
"""Times the sections' lowest point. An end that is grounded or open moves a corner down by as much."""


def sections_below(topology: Topology) -> list[tuple[ScatteringSection, Below]]:
    return [(own, own.below) for own in topology.sections if isinstance(own, ScatteringSection) and own.below]


def model_below(topology: Topology) -> Below | None:
    """At the model's own ports, with no parts. None if it has no data. Its corners are still the sections' own."""
    if not (found := [below for _, below in sections_below(topology)]):
        return None
    only = topology.placements[0]
    if len(topology.placements) == 1 and only.nodes.tolist() == topology.port_nodes.tolist():
        assert isinstance(only.section, ScatteringSection)
        if np.array_equal(only.section.references, topology.port_ohms) and len(set(only.nodes.tolist())) == len(
            only.nodes
        ):
            return found[0]

    first, count = max(own.first for own in found), len(topology.ports)
    state = next(
        state for state in (State.IN_DOUBT, State.ASSUMED, State.KNOWN) if any(b.state is state for b in found)
    )
    points = np.unique(np.concatenate([own.frequencies for own in found]))
    points = np.union1d(points, points[1:2] * _REACH) if len(points) > 1 else points
    doubts = sum(np.interp(points, own.frequencies, own.doubts.max(axis=(1, 2))) for own in found if own.at)
    doubts = np.nan_to_num(doubts + (0.0 if state is State.KNOWN else np.inf) + 0 * points, nan=np.inf, posinf=np.inf)
    is_given = all(section.frequencies[0] == 0 for section, _ in sections_below(topology))
    is_traced = all(below.at or section.frequencies[0] == 0 for section, below in sections_below(topology))

    def at(frequencies: Floats) -> Complexes:
        return response(topology, frequencies)

    return Below(
        first,
        state,
        at if is_traced and any(own.at for own in found) else None,
        points,
        np.broadcast_to(doubts[:, None, None], (len(points), count, count)),
        np.concatenate([own.corners for own in found]),
        extremes=() if is_given or not is_traced else tuple(_extreme(topology, end) for end in (0, 1)),
        cause=next((own.cause for own in found if own.cause), ""),
        stated=tuple(part for own in found for part in own.stated),
    )


def _extreme(topology: Topology, end: int) -> Floats:
    def at_dc(section: Section) -> Section:
        if not (isinstance(section, ScatteringSection) and section.below and section.below.extremes):
            return section
        return section._replace(frequencies=_DC, s=section.below.extremes[end][None].astype(np.complex128), below=None)

    return np.asarray(response(topology.map_sections(at_dc), _DC)[0].real)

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
    if _is_bare_data(topology):
        return found[0]

    points = np.unique(np.concatenate([own.frequencies for own in found]))
    points = np.union1d(points, points[1:2] * _REACH) if len(points) > 1 else points
    by_port = _doubts_by_port(topology, points)
    doubts = np.maximum(by_port[:, :, None], by_port[:, None, :])
    states = {own.state for own in found}
    state = State.IN_DOUBT if State.IN_DOUBT in states else State.ASSUMED if np.isinf(doubts).any() else State.KNOWN
    is_given = all(section.frequencies[0] == 0 for section, _ in sections_below(topology))
    is_traced = all(below.at or section.frequencies[0] == 0 for section, below in sections_below(topology))

    def at(frequencies: Floats) -> Complexes:
        return response(topology, frequencies)

    return Below(
        max(own.first for own in found if own.state is state or state is not State.IN_DOUBT),
        state,
        at if is_traced and any(own.at for own in found) else None,
        points,
        doubts,
        np.concatenate([own.corners for own in found]),
        extremes=() if is_given or not is_traced else tuple(_extreme(topology, end) for end in (0, 1)),
        cause=next((own.cause for own in found if own.cause), ""),
        stated=tuple(part for own in found for part in own.stated),
    )


def _is_bare_data(topology: Topology) -> bool:
    """Whether the model's ports are those of one section, in their order and references."""
    only, nodes = topology.placements[0], topology.port_nodes.tolist()
    return (
        len(topology.placements) == 1
        and isinstance(only.section, ScatteringSection)
        and only.nodes.tolist() == nodes
        and len(set(nodes)) == len(nodes)
        and np.array_equal(only.section.references, topology.port_ohms)
    )


def _doubts_by_port(topology: Topology, points: Floats) -> Floats:
    """Shape (points, ports). A port on the only section of data has that port's doubt, and any other that of all."""
    placed = [
        (own.nodes.tolist(), own.section) for own in topology.placements if isinstance(own.section, ScatteringSection)
    ]
    doubts = np.zeros((len(points), len(topology.ports)))
    for nodes, section in placed:
        if not (below := section.below) or (below.at is None and below.state is State.KNOWN):
            continue
        own = below.doubts.diagonal(axis1=1, axis2=2)[np.searchsorted(below.frequencies, points, "right") - 1]
        for port, node in enumerate(topology.port_nodes.tolist()):
            doubts[:, port] += own[:, nodes.index(node)] if len(placed) == 1 and node in nodes else own.max(axis=1)
    return doubts


def _extreme(topology: Topology, end: int) -> Floats:
    def at_dc(section: Section) -> Section:
        if not (isinstance(section, ScatteringSection) and section.below and section.below.extremes):
            return section
        return section._replace(frequencies=_DC, s=section.below.extremes[end][None].astype(np.complex128), below=None)

    return np.asarray(response(topology.map_sections(at_dc), _DC)[0].real)

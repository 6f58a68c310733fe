"""Blocks of S-parameter data that are joined to each other, as the one block that they amount to."""

import numpy as np

from icm2spice._graph.connectivity import group_by_label, label_components
from icm2spice._graph.model import REFERENCE, Model, Placement, Port, ScatteringSection, Section, Topology
from icm2spice._reduction.hidden_ports import with_loads_folded_in
from icm2spice._reduction.pruning import collapse_data
from icm2spice._response import band
from icm2spice._support.wording import listed

_MOST_TURN = 0.25
"""Of the phase between two samples. Delays add up and samples do not, and an echo turns twice as far."""


def with_cascades_multiplied(topology: Topology, top: float) -> Topology | None:
    """None if no blocks are in cascade, or if their samples up to `top` Hz are too few to show the product."""
    data = [own for own in topology.placements if isinstance(own.section, ScatteringSection)]
    live = [(own.nodes[own.nodes != REFERENCE] + len(data), np.array(k)) for k, own in enumerate(data)]
    labels = label_components(len(data) + topology.node_count, live)[: len(data)]
    result = topology
    for group in (own for own in group_by_label(labels) if len(own) > 1):
        result = _multiplied(result, [data[k] for k in group], top) or result
    return None if result is topology else with_loads_folded_in(result, keeps_reactances=True)[0]


def _multiplied(topology: Topology, blocks: list[Placement], top: float) -> Topology | None:
    taken = set(map(id, blocks))
    rest = [own for own in topology.placements if id(own) not in taken]
    outside = set(np.concatenate([topology.port_nodes, *(own.nodes for own in rest)]).tolist()) - {REFERENCE}
    ohms: dict[int, float] = {}
    for block in blocks:
        assert isinstance(block.section, ScatteringSection)
        ohms |= zip(block.nodes.tolist(), block.section.references.tolist(), strict=True)
    ports = tuple(Port("port", str(node), "", node, own) for node, own in ohms.items() if node in outside)
    cascade = Topology(topology.node_count, ports, tuple(blocks))
    steps = np.diff(band.data_frequencies(cascade, top))
    if not (ports and len(steps)) or steps.max() * band.delay_with_data(cascade) > _MOST_TURN:
        return None
    name = f"product of {listed((own.section.name for own in blocks), 4)}"
    (product,) = collapse_data(Model(name, blocks[0].section.where, cascade, "S-parameter")).placements
    return topology._replace(placements=(*rest, product._replace(nodes=cascade.port_nodes)))


def with_equal_data_shared(topology: Topology) -> Topology:
    """Two uses of a file with the same loads folded in are equal again, and need one fit between them."""
    known: dict[object, list[ScatteringSection]] = {}

    def shared(section: Section) -> Section:
        if not isinstance(section, ScatteringSection):
            return section
        alike = known.setdefault((section.name, section.where, section.below and section.below.stated), [])
        for other in alike:
            if all(np.array_equal(getattr(other, own), getattr(section, own)) for own in ("s", "references")):
                return other
        alike.append(section)
        return section

    return topology.map_sections(shared)

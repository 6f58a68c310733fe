"""Places a table of elements in a topology as sections, and takes them out of one again."""

from collections.abc import Sequence

import numpy as np

from icm2spice._diagnostics.source import Token
from icm2spice._graph.connectivity import compact, group_by_label, label_components, without_unused_nodes
from icm2spice._graph.elements import NO_ROW, Element, Elements, ElementSection, Row
from icm2spice._graph.model import REFERENCE, Placement, Topology
from icm2spice._support.arrays import Ints
from icm2spice._support.wording import listed

_MOST_NAMED = 3


def transformer(card: Token, plus: int, minus: int, terminal: int) -> Row:
    """Puts a `terminal` of a line or of data, which refers to the reference, between two nodes instead."""
    return Row(card, Element.TRANSFORMER, (plus, minus, terminal, REFERENCE))


def with_elements(topology: Topology, elements: Elements, groups: Ints | None = None) -> Topology:
    """Adds a section for each connected piece of `elements`, whose nodes are the topology's.

    Rows of different `groups` are in different pieces. A piece that nothing else touches has no effect, and is dropped.
    """
    count = len(elements.kinds)
    rows, columns = np.nonzero(elements.nodes != REFERENCE)
    nodes = elements.nodes[rows, columns]
    junctions = compact(nodes if groups is None else groups[rows] * topology.node_count + nodes)
    controlled, ends = np.nonzero(elements.controls != NO_ROW)
    links = [(rows, count + junctions), (controlled, elements.controls[controlled, ends])]
    pieces = label_components(count + len(nodes), links)[:count]

    uses = np.unique(pieces[rows] * topology.node_count + nodes) % topology.node_count
    is_terminal = np.bincount(uses, minlength=topology.node_count) > 1
    is_terminal[np.concatenate([topology.port_nodes, *(placement.nodes for placement in topology.placements)])] = True
    placements = []
    for piece in map(elements.keeping, group_by_label(pieces)):
        used = np.union1d(piece.nodes, [REFERENCE])
        terminals = used[1:][is_terminal[used[1:]]]
        if len(terminals):
            order = np.argsort(np.concatenate([[REFERENCE], terminals, used[1:][~is_terminal[used[1:]]]]))
            own = piece._replace(nodes=order[np.searchsorted(used, piece.nodes)])
            name, where = listed(dict.fromkeys(card.text for card in own.cards), _MOST_NAMED), own.cards[0].where
            placements.append(Placement(ElementSection(name, where, len(terminals), own), terminals, 1, where))
    return without_unused_nodes(topology._replace(placements=(*topology.placements, *placements)))


def without_elements(topology: Topology, chosen: Sequence[Placement]) -> tuple[Topology, Elements]:
    """The reverse, for one or more of its placements of elements. Their own nodes become the topology's."""
    count, tables = topology.node_count, []
    for placement in chosen:
        section = elements_of(placement)
        inner = count + np.arange(section.node_count - 1 - section.size)
        node_of = np.concatenate([[REFERENCE], placement.nodes, inner])
        tables.append(section.elements._replace(nodes=node_of[section.elements.nodes]))
        count += len(inner)
    taken = set(map(id, chosen))
    rest = tuple(placement for placement in topology.placements if id(placement) not in taken)
    return Topology(count, topology.ports, rest), Elements.joined(tables)


def elements_of(placement: Placement) -> ElementSection:
    assert isinstance(placement.section, ElementSection)
    return placement.section


def element_placements(topology: Topology) -> list[Placement]:
    return [placement for placement in topology.placements if isinstance(placement.section, ElementSection)]


def signal_nets(section: ElementSection) -> Ints:
    """For each of its nodes, the lowest that a signal reaches through elements in series. Returns do not count."""
    nodes = section.elements.nodes
    start = nodes[:, 0]
    end = np.where(section.elements.are(Element.DELAY, Element.TRANSFORMER), nodes[:, 2], nodes[:, 1])
    in_series = (start != REFERENCE) & (end != REFERENCE)
    return label_components(section.node_count, [(start[in_series], end[in_series])])


def has_own_references(topology: Topology) -> bool:
    """Whether any port of a line or of data refers to a node other than the reference."""
    for placement in element_placements(topology):
        elements, on_reference = elements_of(placement).elements, np.flatnonzero(placement.nodes == REFERENCE) + 1
        if np.setdiff1d(elements.nodes[elements.are(Element.TRANSFORMER), 1], [REFERENCE, *on_reference]).size:
            return True
    return False

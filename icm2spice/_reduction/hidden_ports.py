"""Folds the loads that hide ports of S-parameter data into that data, so that only what is left is fitted."""

import numpy as np

from icm2spice._diagnostics.reporter import quoted
from icm2spice._graph.connectivity import compact, find_nets, keeping_conductors, label_components
from icm2spice._graph.element_groups import element_placements, elements_of, with_elements, without_elements
from icm2spice._graph.elements import Element
from icm2spice._graph.model import REFERENCE, Model, Placement, Port, ScatteringSection, Topology
from icm2spice._reduction.pruning import collapse_data
from icm2spice._response.solver import response
from icm2spice._support.arrays import Bools, Floats
from icm2spice._support.wording import counted

_PROBE = 0.382
"""Where in a gap between samples a load is tried. At the golden section, no delay in step with them can hide."""
_MOST_BEND = 0.1
"""How far a load may leave the straight line between two samples, as a share of that line's length. A corner that is
2.5 times the first sample bends this much, and so does a delay that turns by an eighth from one sample to the next."""
_UNSEEN = 1e-6
"""A bend in S too small to matter: 25 micro-ohms."""


def without_needless_transformers(topology: Topology) -> Topology:
    """A port's own reference node does nothing if it is grounded, or if all that loads the port returns to it."""
    placements = element_placements(topology)
    if not placements or not (parts := without_elements(topology, placements))[1].are(Element.TRANSFORMER).any():
        return topology
    rest, elements = parts
    is_transformer, pairs = elements.are(Element.TRANSFORMER), elements.nodes.reshape(-1, 2).copy()
    anchors = np.concatenate([[REFERENCE], rest.port_nodes, *(placement.nodes for placement in rest.placements)])
    for node in np.setdiff1d(elements.nodes[is_transformer, 1], [REFERENCE]):
        # What hangs on this node alone carries no current to it, and may as well hang on the reference.
        apart = (pairs != node).all(axis=1)
        labels = label_components(rest.node_count, [(pairs[apart, 0], pairs[apart, 1])])
        hangs = ~np.isin(labels, labels[np.append(anchors, node)])
        pairs[(pairs == node) & hangs[pairs[:, ::-1]]] = REFERENCE
    nodes = pairs.reshape(-1, 4)
    is_wire = is_transformer & (nodes[:, 1] == nodes[:, 3])
    node_of = compact(label_components(rest.node_count, [(nodes[is_wire, 0], nodes[is_wire, 2])]))
    kept = elements._replace(nodes=node_of[nodes]).keeping(np.flatnonzero(~is_wire))
    return with_elements(rest.renumbered(node_of), kept)


def with_loads_folded_in(topology: Topology, keeps_reactances: bool = False) -> tuple[Topology, list[str]]:
    """And a note on each set of data that has shrunk. A few loads stay outside, where they are exact.

    So does a load that the samples would not show, and with `keeps_reactances` any with a capacitor or inductor.
    """
    notes = []
    for placement in [own for own in topology.placements if isinstance(own.section, ScatteringSection)]:
        if folded := _folded(topology, placement, keeps_reactances):
            topology, section = folded, placement.section
            hidden = section.size - folded.placements[-1].section.size
            notes.append(
                f"{hidden:,} of {counted(section.size, 'port')} of {quoted(section.name)} folded in with their loads"
            )
    return topology, notes


def _folded(topology: Topology, data: Placement, keeps_reactances: bool) -> Topology | None:
    section = data.section
    assert isinstance(section, ScatteringSection)
    others = topology._replace(placements=tuple(own for own in topology.placements if own is not data))
    nets = find_nets(others, through_coupling=True)
    more_data = (own.nodes for own in others.placements if isinstance(own.section, ScatteringSection))
    reactive = [
        own.nodes
        for own in element_placements(others)
        if keeps_reactances and elements_of(own).elements.are(Element.CAPACITOR, Element.INDUCTOR).any()
    ]
    seen = nets.of_nodes[np.concatenate([others.port_nodes, *more_data, *reactive])]
    is_hidden = ~np.isin(nets.of_nodes[data.nodes], seen) | (data.nodes == REFERENCE)
    if not _is_worth_folding(is_hidden):
        return None

    def loads_on(ports: Bools) -> list[Bools]:
        return [np.isin(labels, nets.of_nodes[data.nodes[ports]]) for labels in nets.of_conductors]

    loads = keeping_conductors(others, loads_on(is_hidden))
    if len(loaded_nodes := np.setdiff1d(np.intersect1d(data.nodes[is_hidden], _nodes_of(loads)), [REFERENCE])):
        loads = loads._replace(ports=tuple(Port("port", str(node), "", node) for node in loaded_nodes.tolist()))
        too_sharp = loaded_nodes[_acts_between(loads, section.frequencies)]
        is_hidden &= ~np.isin(nets.of_nodes[data.nodes], nets.of_nodes[too_sharp])
        if not _is_worth_folding(is_hidden):
            return None
    are_loads = loads_on(is_hidden)
    nodes, first = np.unique(data.nodes[~is_hidden], return_index=True)
    ports = tuple(
        Port("port", str(node), "", node, ohms)
        for node, ohms in zip(nodes.tolist(), section.references[~is_hidden][first].tolist(), strict=True)
    )
    loaded = Topology(topology.node_count, ports, (data, *keeping_conductors(others, are_loads).placements))
    (smaller,) = collapse_data(Model(section.name, section.where, loaded, "S-parameter")).placements
    rest = keeping_conductors(others, (~mask for mask in are_loads))
    return rest._replace(placements=(*rest.placements, smaller._replace(nodes=nodes)))


def _is_worth_folding(is_hidden: Bools) -> bool:
    return not is_hidden.all() and 2 * int(is_hidden.sum()) >= len(is_hidden)


def _nodes_of(topology: Topology) -> list[int]:
    return [node for placement in topology.placements for node in placement.nodes.tolist()]


def _acts_between(loads: Topology, frequencies: Floats) -> Bools:
    """For each port, whether it has a corner, a resonance or an echo below or between these frequencies."""
    edges = np.union1d([0.0], frequencies)
    s, probed = response(loads, edges), response(loads, edges[:-1] + _PROBE * np.diff(edges))
    steps = np.diff(s, axis=0)
    bends = np.abs(probed - s[:-1] - _PROBE * steps).max(axis=2)
    is_sharp: Bools = np.any(bends > _MOST_BEND * np.abs(steps).max(axis=2) + _UNSEEN, axis=0)
    return is_sharp

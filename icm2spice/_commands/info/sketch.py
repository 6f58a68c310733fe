"""A topology at the scale that people draw it: bundles of conductors between junctions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from icm2spice._graph.connectivity import label_components
from icm2spice._graph.elements import Element, ElementSection
from icm2spice._graph.model import Placement, RlgcSection, Topology
from icm2spice._support.wording import counted

_DEEPEST_INDENT = 24
_MOST_PINS_DRAWN = 16
"""Of a subcircuit, whose pins are in no bundles."""


class Vertex(NamedTuple):
    kind: str
    """One of "side", "junction" and "section"."""
    label: str


class Sketch(NamedTuple):
    vertices: list[Vertex]
    edges: list[tuple[int, int]]


def sketch(topology: Topology) -> Sketch:
    """Nodes that are in one side, or in one end of a section, are one junction.

    Where most sections are single conductors, as on a board, there are no bundles, and each pin is drawn.
    """
    by_pin = 2 * sum(placement.section.size == 1 for placement in topology.placements) > len(topology.placements)
    by_pin |= topology.has_elements and len(topology.ports) <= _MOST_PINS_DRAWN
    by_pin &= len({port.side for port in topology.ports}) < len(topology.ports)
    sides: dict[str, list[int]] = {}
    for port in topology.ports:
        sides.setdefault(f"{port.side}:{port.pin}" if by_pin else port.side, []).append(port.node)
    bundles = [np.array(nodes) for nodes in sides.values()]
    users: dict[int, list[int]] = {}
    for index, placement in enumerate(topology.placements):
        if isinstance(placement.section, RlgcSection):
            bundles += [] if by_pin else [placement.near, placement.far]
        else:
            for node in placement.nodes.tolist():
                users.setdefault(node, []).append(index)
    # S-parameter ports have no ends, so inner nodes go together when the same sections meet at them.
    alike: dict[tuple[int, ...], list[int]] = {}
    for node in sorted(users.keys() - set(topology.port_nodes.tolist())):
        alike.setdefault(tuple(users[node]), []).append(node)
    bundles += [np.array(nodes) for nodes in alike.values()]
    labels = label_components(topology.node_count, ((bundle, bundle[:1]) for bundle in bundles)).tolist()

    names: dict[int, list[str]] = {}
    for side, nodes in sides.items():
        names.setdefault(labels[nodes[0]], []).append(side if by_pin else f"side {side} ({counted(len(nodes), 'pin')})")
    vertices = [Vertex("side", ", ".join(own)) for own in names.values()]
    vertex_of = {label: index for index, label in enumerate(names)}
    edges = []
    for placement in topology.placements:
        section = len(vertices)
        vertices.append(Vertex("section", _section_label(placement, by_pin)))
        for end, label in enumerate(dict.fromkeys(labels[node] for node in placement.nodes.tolist())):
            if label not in vertex_of:
                vertex_of[label] = len(vertices)
                vertices.append(Vertex("junction", ""))
            edges.append((section, vertex_of[label]) if end else (vertex_of[label], section))
    return Sketch(vertices, edges)


def _section_label(placement: Placement, by_pin: bool) -> str:
    section = placement.section
    if isinstance(section, ElementSection):
        only_ports = section.elements.are(Element.TRANSFORMER).all()
        return f"{section.name} ({'own reference' if only_ports else counted(len(section.elements.kinds), 'element')})"
    if not isinstance(section, RlgcSection):
        return f"{section.name} (S-parameters, {counted(section.size, 'port')})"
    if by_pin and not section.distributed and placement.scale == 1:
        return section.name
    scale = f"{'Len' if section.distributed else 'Mult'}={placement.scale:g}"
    return f"{section.name} ({scale}, {counted(section.size, 'conductor')})"


def draw(graph: Sketch) -> str:
    """The trunk runs down the page, and branches are indented."""
    return "\n".join(_lines(graph))


def _lines(graph: Sketch) -> Iterator[str]:
    neighbours: list[list[int]] = [[] for _ in graph.vertices]
    for start, end in graph.edges:
        neighbours[start].append(end)
        neighbours[end].append(start)
    drawn: dict[int, int] = {}
    for root in range(len(graph.vertices)):
        # Each entry: a vertex, the one that leads to it, its depth, and whether it opens a branch.
        pending = [] if root in drawn else [(root, -1, 0, False)]
        while pending:
            vertex, previous, depth, opens = pending.pop()
            kind, label = graph.vertices[vertex]
            indent = "|  " * min(depth, _DEEPEST_INDENT)
            if vertex in drawn:
                if kind != "section":
                    yield f"{indent}^ joins {label or f'junction {drawn[vertex]}'}"
                continue
            drawn[vertex] = len(drawn)
            onward = [other for other in neighbours[vertex] if other != previous]
            if opens:
                yield f"{indent[:-3]}+--+"
            if kind == "section":
                yield f"{indent}| {label}"
            elif kind == "side":
                yield f"{indent}O {label}"
            else:
                name = {0: " open", 1: ""}.get(len(onward), f" junction {drawn[vertex]}")
                yield f"{indent}o{name}"
            for position, other in enumerate(reversed(onward)):
                pending.append((other, vertex, depth + (position > 0), position > 0))

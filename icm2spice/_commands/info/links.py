"""A link at the scale that its file has: parts, the rows between them, and nets."""

from collections.abc import Iterator, Sequence
from typing import Any

from icm2spice._commands.info.sketch import Sketch, Vertex
from icm2spice._graph.link import Link
from icm2spice._graph.model import Model
from icm2spice._support.wording import counted

_MOST_PINS = 12


def describe_link(model: Model, only_with_ends: bool) -> dict[str, Any]:
    """A net's ends are those that the model still has, after any choice of pins."""
    link = model.link
    assert link
    pins = {f"{port.side}:{port.pin}" for port in model.topology.ports}
    nets = [net._replace(ends=tuple(end for end in net.ends if end in pins)) for net in link.nets]
    return {
        "parts": [part._asdict() for part in link.parts],
        "nets": [net._asdict() for net in nets if net.ends or not only_with_ends],
        "grounded": link.grounded,
    }


def draw_link(link: Link) -> list[str]:
    """From the first side downwards, each part below those that lead to it."""
    depth_of = _depths(link)
    lines: list[str] = []
    first, *others = dict.fromkeys(join.second for join in link.joins if join.is_side)
    lines += _side(link, first, comes_first=True)
    last = {
        side: max(depth_of[own.first] for own in link.joins if own.is_side and own.second == side) for side in others
    }
    for depth in range(max(depth_of.values()) + 1):
        lines += [f"[{part.name}]  {part.source}" for part in link.parts if depth_of[part.name] == depth]
        for side in (side for side in others if last[side] == depth):
            lines += _side(
                link, side, comes_first=False, is_branch=side != others[-1] or depth < max(depth_of.values())
            )
        for join in link.joins:
            depths = depth_of[join.first], depth_of.get(join.second, len(depth_of))
            if not join.is_side and min(depths) == depth:
                ends = [_pins(name, [pins[k] for pins in join.pins]) for k, name in enumerate(join[:2])]
                lines.append("|  " + " = ".join(ends if depths[0] <= depths[1] else ends[::-1]))
    return lines


def sketch_link(link: Link) -> Sketch:
    """Each bundle of joined pins is an edge."""
    vertices = [Vertex("section", f"{part.name}\n{part.source}") for part in link.parts]
    position = {(part.name, False): k for k, part in enumerate(link.parts)}
    edges = []
    for join in link.joins:
        if (key := (join.second, join.is_side)) not in position:
            position[key] = len(vertices)
            vertices.append(Vertex("side", f"side {join.second}" if join.is_side else "ref"))
        ends = position[join.first, False], position[key]
        edges.append(ends[::-1] if join.is_side and join.second == link.joins[0].second else ends)
    return Sketch(vertices, edges)


def _depths(link: Link) -> dict[str, int]:
    """Parts from the first side. What that does not reach follows on."""
    neighbours: dict[str, list[str]] = {part.name: [] for part in link.parts}
    for join in link.joins:
        if join.second and not join.is_side:
            neighbours[join.first].append(join.second)
            neighbours[join.second].append(join.first)
    depth_of: dict[str, int] = {}
    for side in dict.fromkeys(join.second for join in link.joins if join.is_side):
        starts = (own.first for own in link.joins if own.is_side and own.second == side and own.first not in depth_of)
        waiting = list(starts)
        depth_of |= dict.fromkeys(waiting, max(depth_of.values(), default=-1) + 1)
        for name in waiting:
            onward = [other for other in dict.fromkeys(neighbours[name]) if other not in depth_of]
            depth_of |= dict.fromkeys(onward, depth_of[name] + 1)
            waiting += onward
    return depth_of


def _side(link: Link, side: str, comes_first: bool, is_branch: bool = False) -> Iterator[str]:
    joins = [own for own in link.joins if own.is_side and own.second == side]
    title = f"O side {side} ({counted(sum(len(own.pins) for own in joins), 'pin')})"
    rows = [_pins(own.first, [pins[0] for pins in own.pins]) for own in joins]
    if is_branch:
        yield f"+--{title}: {', '.join(rows)}"
    elif comes_first:
        yield from (title, *(f"|  {row}" for row in rows))
    else:
        yield from (*(f"|  {row}" for row in rows), title)


def _pins(part: str, pins: Sequence[str]) -> str:
    """As a row would have them: a side is written once for the pins that follow it."""
    if not part:
        return "ref"
    words, side = [], None
    for pin in pins[:_MOST_PINS]:
        prefix, colon, name = pin.partition(":")
        words.append(name if colon and prefix == side else pin)
        side = prefix
    return f"{part}.{','.join(words)}" + f" and {len(pins) - _MOST_PINS:,} more" * (len(pins) > _MOST_PINS)

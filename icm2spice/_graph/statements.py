"""What a user states about the region below the data: `PORTS=VALUE`, and the data that it is about."""

import re
from typing import NamedTuple

import numpy as np

from icm2spice._graph.below import Part
from icm2spice._graph.element_groups import signal_nets
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.model import REFERENCE, Placement, ScatteringSection, Topology

REFERENCE_NAME = "ref"

_VALUE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*(meg|[pnuµμmkg]?)(f|h|ohms?|ω)", re.IGNORECASE)
_POWERS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "meg": 6, "g": 9}
_RANGES = {"F": (1e-15, 1e3), "H": (1e-15, 1e3), "ohm": (1e-9, 1e12)}
"""Of what a part can be, and a circuit can hold."""
_LOWEST_SHARE, _COMPARABLE = 20, 0.5
"""In the lowest twentieth of a sweep, a path passes at least half of what the strongest from one of its ends does."""


class Statement(NamedTuple):
    text: str
    names: tuple[str, ...]
    """Of pins or signals."""
    to_reference: bool
    unit: str
    value: float | None
    """None for `open`."""


def parse_statement(text: str) -> Statement:
    """Raises ValueError, with a message that follows the option's name."""
    ports, equals, value = (own.strip() for own in text.rpartition("="))
    names = [name.strip() for name in ports.split(",")]
    pins = tuple(name for name in names if name != REFERENCE_NAME)
    if not (equals and all(names) and len(names) <= 2 and pins):
        raise ValueError(f"dc needs two ports and a value, as in 1,2=220nF or 1,ref=10uH, and not {text!r}")
    if value.lower() == "open":
        return Statement(text, pins, len(pins) < len(names), "F", None)
    if not (found := _VALUE.fullmatch(value)):
        raise ValueError(f"dc needs a value such as 220nF, 10uH, 0.12ohm or open, and not {value!r}")
    unit = found[3].upper() if found[3].upper() in _RANGES else "ohm"
    number = float(found[1]) * 10.0 ** _POWERS[found[2] if found[2] == "M" else found[2].lower()]
    least, most = _RANGES[unit]
    if not least <= number <= most:
        raise ValueError(f"dc takes {least:g} to {most:g} {unit}, and not {value!r}")
    return Statement(text, pins, len(pins) < len(names), unit, number)


class Place(NamedTuple):
    """Where in a model a stated part may lie."""

    placement: int
    part: Part
    """With the ports of that placement's data."""


def places_of(statement: Statement, ports: list[int], topology: Topology) -> list[Place]:
    """The data that touches the one port, or that lies along the conductor between the two. It may be none."""
    start, goal = (topology.ports[port].node for port in (ports[0], ports[-1]))
    routes: dict[int, list[tuple[int, tuple[int, ...]]]] = {start: []}
    for node in (waiting := [start]):
        for index, placement in enumerate(topology.placements):
            nodes, is_data = placement.nodes.tolist(), isinstance(placement.section, ScatteringSection)
            for near in (terminal for terminal, own in enumerate(nodes) if own == node):
                if is_data and statement.to_reference:
                    return [Place(index, Part((near,), True, *statement[3:]))]
                for far in [nodes.index(goal)] if _is_path(placement, near, goal) else _far_ends(topology, index, near):
                    if nodes[far] != REFERENCE and nodes[far] not in routes:
                        routes[nodes[far]] = routes[node] + [(index, (near, far))] * is_data
                        waiting.append(nodes[far])
    route = [] if statement.to_reference else routes.get(goal, [])
    return [Place(index, Part(ends, False, *statement[3:])) for index, ends in route]


def _is_path(placement: Placement, near: int, goal: int) -> bool:
    """Whether data leads from this terminal to that node, and does not merely couple to it."""
    section, nodes = placement.section, placement.nodes.tolist()
    if not isinstance(section, ScatteringSection) or goal not in nodes:
        return False
    far, lowest = nodes.index(goal), np.abs(section.s[: 1 + len(section.s) // _LOWEST_SHARE]).max(axis=0)
    np.fill_diagonal(lowest, 0)
    return bool(lowest[far, near] >= _COMPARABLE * min(lowest[:, near].max(), lowest[:, far].max()))


def _far_ends(topology: Topology, index: int, terminal: int) -> list[int]:
    """Of the same conductor. In data, that is the port that receives most."""
    section = topology.placements[index].section
    if isinstance(section, ElementSection):
        nets = signal_nets(section)[1 : 1 + section.size]
        return [int(far) for far in np.flatnonzero(nets == nets[terminal])]
    if not isinstance(section, ScatteringSection):
        return [(terminal + section.size) % (2 * section.size)]
    return [int(np.argmax(np.abs(section.s[:, :, terminal]).mean(axis=0) * (np.arange(section.size) != terminal)))]

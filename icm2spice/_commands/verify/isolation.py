"""Tells from a netlist's cards whether its pins can feel node 0."""

import re
from collections.abc import Sequence

import numpy as np

from icm2spice._graph.connectivity import label_components

_NODES_OF = {**dict.fromkeys("rlcvfh", 2), **dict.fromkeys("egto", 4), "k": 0}
"""By a card's letter. They come in twos: a current flows between them, or their difference is sensed."""
_GROUND = ("0", "gnd")
_HARMLESS = (".model", ".option", ".options", ".end")


def is_isolated(netlist: str, flat_pins: Sequence[str]) -> bool:
    """True only if it is sure that no chain of cards leads from a pin to node 0. A strange card leaves that open."""
    numbers: dict[tuple[str, str], int] = {("", "0"): 0}
    scope, ends = "", list[int]()

    def number(node: str) -> int:
        return 0 if node in _GROUND else numbers.setdefault((scope, node), len(numbers))

    pins = [number(pin) for pin in flat_pins]
    for line in re.sub(r"\n\+", " ", re.sub(r"(?m)^\*.*\n", "", netlist.lower())).splitlines():
        name, *fields = line.split() or [".end"]
        if name == ".subckt" and fields and not scope:
            scope = fields[0]
            pins += map(number, fields[1:])
        elif name == ".ends":
            scope = ""
        elif (count := _NODES_OF.get(name[0])) is not None and len(fields) > count and not re.search("[({']", line):
            ends += map(number, fields[:count])
        elif name not in _HARMLESS:
            return False
    first, second = np.array(ends, dtype=np.int64).reshape(-1, 2).T
    return bool(label_components(len(numbers), [(first, second)])[pins].all())

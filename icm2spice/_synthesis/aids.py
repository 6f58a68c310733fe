"""The two aids that keep an operating point solvable, each too small to matter."""

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._support.arrays import Ints

LEAK_OHMS = 1e10
"""Moves S by 5e-9 at most."""

BREAK_OHMS = 1e-7
"""Moves S by 1e-9 between 50 ohm ports."""


def emit_breaks(builder: CircuitBuilder, nodes: Ints) -> Ints:
    """A new node `BREAK_OHMS` away from each of `nodes`.

    A bare 0 V source is fatal once the deck ties its ends. A resistor this small would swamp a leak in the same row
    of the matrix, and HSPICE would round it up. So it is a source controlled by its own current.
    """
    sensed, beyond = builder.nodes(len(nodes)), builder.nodes(len(nodes))
    builder.ccvs(sensed, beyond, builder.shorts(nodes, sensed), BREAK_OHMS)
    return beyond

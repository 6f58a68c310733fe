"""The circuit schema between synthesis and the dialects.

Elements come in banks of one kind, held as arrays, so that a million of them cost no Python objects.
"""

from enum import StrEnum
from typing import NamedTuple

from icm2spice._graph.model import RlgcSection, ScatteringSection
from icm2spice._support.arrays import Floats, Ints

GROUND = -1
"""The simulator's own node 0, as against the reference, which is a pin. Only helper nodes return to it."""


class Kind(StrEnum):
    RESISTOR = "resistor"
    INDUCTOR = "inductor"
    CAPACITOR = "capacitor"
    COUPLING = "coupling"
    SHORT = "short"
    VCCS = "vccs"
    VCVS = "vcvs"
    CCCS = "cccs"
    CCVS = "ccvs"
    DELAY = "delay"


class Bank(NamedTuple):
    """Elements of one kind, numbered from `first`. Each field is a tuple of columns, one row an element."""

    kind: Kind
    first: int
    nodes: tuple[Ints, ...]
    controls: tuple[Ints, ...]
    """The numbers of the inductors that a coupling joins, or of the short whose current is sensed."""
    values: tuple[Floats, ...]

    @property
    def size(self) -> int:
        return len((self.nodes or self.controls)[0])


class NativeLine(NamedTuple):
    """Coupled lines left to the simulator's own element."""

    number: int
    section: RlgcSection
    length: float
    near: Ints
    far: Ints


class NativeScattering(NamedTuple):
    """Tabulated S-parameters left to the simulator's own element."""

    number: int
    section: ScatteringSection
    nodes: Ints


class Heading(NamedTuple):
    """Says what the following elements stand for."""

    text: str


Item = Bank | NativeLine | NativeScattering | Heading


class Circuit(NamedTuple):
    """Node 0 is the reference. `pins` holds a node of its own for each port, in order."""

    node_count: int
    pins: Ints
    items: tuple[Item, ...]
    element_count: int

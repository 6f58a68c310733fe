"""How a model was put together from parts, for those who check the wiring."""

from typing import NamedTuple


class LinkPart(NamedTuple):
    name: str
    source: str
    """A file's name with the model in it, or a value."""
    used: int
    """Pins that are in a row or a side."""
    fates: tuple[str, ...]
    """What became of the rest."""


class Join(NamedTuple):
    """Pins of one part that meet those of another, or the reference, or that make up a side."""

    first: str
    """A part's name."""
    second: str
    """A part's or a side's name, or empty for the reference."""
    is_side: bool
    pins: tuple[tuple[str, str], ...]
    """Each as SIDE:PIN, of the first and of the second."""


class Net(NamedTuple):
    """One conductor, followed through the parts."""

    signal: str
    ends: tuple[str, ...]
    """The link's own pins on it, as SIDE:PIN."""
    nodes: tuple[tuple[str, ...], ...]
    """The parts' pins at each of its junctions, as PART.SIDE:PIN, from the first end onwards."""


class Link(NamedTuple):
    parts: tuple[LinkPart, ...]
    joins: tuple[Join, ...]
    nets: tuple[Net, ...]
    grounded: tuple[str, ...]
    """The pins that rows join to the reference."""
    part_count: int
    """At every depth."""
    leaves_pins_out: bool
    """Whether any part has pins in neither table, so that some of its conductors may not matter."""
    reactances: tuple[str, ...]
    """The first few of its own capacitors and inductors, at any depth."""

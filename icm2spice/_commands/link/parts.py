"""A part of a link: its model, and the pins that the link may use."""

from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.link.document import Discrete, PartEntry
from icm2spice._graph.elements import Element, Elements, ElementSection, Row
from icm2spice._graph.model import REFERENCE, Model, Placement, Port, Topology
from icm2spice._graph.selection import select_ports
from icm2spice._support.arrays import Bools
from icm2spice._support.wording import listed, quantity

_DISCRETE_SIDE = "pin"


class Part(NamedTuple):
    entry: PartEntry
    source: str
    """A file's name with the model in it, or a value."""
    model: Model
    paths: list[tuple[int, ...]]
    """Its ports, by conductor."""
    grounded: Bools
    offered: Bools
    """The ports that rows and sides may name."""

    @property
    def name(self) -> str:
        return self.entry.name.text

    @property
    def ports(self) -> tuple[Port, ...]:
        return self.model.topology.ports

    @property
    def is_discrete(self) -> bool:
        return isinstance(self.entry.source, Discrete)

    def spelling(self, port: int) -> str:
        """Of a pin, as it follows the part's name. The side is left out where there is only one."""
        own, is_only_side = self.ports[port], self.ports[0].side == self.ports[-1].side
        return own.pin if is_only_side and own.side in (_DISCRETE_SIDE, "port") else f"{own.side}:{own.pin}"


class Pin(NamedTuple):
    """By position."""

    part: int
    port: int


def part_of(entry: PartEntry, source: str, model: Model, paths: list[tuple[int, ...]], reporter: Reporter) -> Part:
    def matching(key: str) -> Bools | None:
        if not (given := entry.settings.get(key)) or not given.value:
            return None
        return select_ports(model.topology.ports, given.value, f"--{key}", model.name, given.where, reporter)

    grounded, chosen = matching("ground"), matching("pins")
    grounded = np.zeros(len(model.topology.ports), dtype=bool) if grounded is None else grounded
    return Part(entry, source, model, paths, grounded, ~grounded if chosen is None else chosen & ~grounded)


def discrete_model(name: Token, discrete: Discrete) -> Model:
    """As an element, so that it is written as it is and nothing about it is ever pruned."""
    title = f"{name.text} ({quantity(discrete.value, discrete.unit)})"
    row = Row(name, Element[discrete.kind.upper()], (1, 2, REFERENCE, REFERENCE), (discrete.value, 0.0))
    section = ElementSection(title, name.where, 2, Elements.from_rows([row]))
    ports = tuple(Port(_DISCRETE_SIDE, str(node), "", node) for node in (1, 2))
    topology = Topology(3, ports, (Placement(section, np.array([1, 2]), 1, name.where),))
    return Model(title, name.where, topology, discrete.kind)


def find_part_file(name: Token, folder: Path, reporter: Reporter) -> Path:
    """A link is the user's own file, so its paths may lead anywhere. Either slash will do, and any case."""
    path = folder
    try:
        steps = (
            Path(name.text).parts
            if (folder / name.text).exists()
            else Path(PureWindowsPath(name.text).as_posix()).parts
        )
        for step in steps:
            if not (path / step).exists():
                names = sorted(entry.name for entry in path.iterdir()) if path.is_dir() else []
                if len(alike := [own for own in names if own.casefold() == step.casefold()]) != 1:
                    hint = f"it could be {listed(map(quoted, alike))}" if alike else did_you_mean(step, names)
                    hint = hint if name.text.isprintable() else "write a path with /, or put it in single quotes"
                    message = f"there is no file {quoted(name.text)}"
                    reporter.fail(Code.UNREADABLE, name.where, message, hint or "a path starts from the link's folder")
                step = alike[0]
            path /= step
        if not path.is_file():
            reporter.fail(Code.UNREADABLE, name.where, f"{quoted(name.text)} is not a file")
    except (OSError, ValueError) as error:
        message = f"cannot look for {quoted(name.text)}: {getattr(error, 'strerror', error)}"
        reporter.fail(Code.UNREADABLE, name.where, message)
    return path

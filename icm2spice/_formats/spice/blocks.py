"""A SPICE file as nested blocks of cards, with its included files in their places."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from icm2spice._diagnostics.source import Location, Token
from icm2spice._formats.spice.cards import Card, Parameter
from icm2spice._formats.spice.faults import CardError


class Guard(NamedTuple):
    """A branch of an `.if`: it counts where `outer` does and the condition is as wanted."""

    condition: Token
    wanted: bool
    outer: Guard | None


class Definition(NamedTuple):
    """Of a model or a subcircuit."""

    name: Token
    kind: str
    """A model's type in lower case, or "subckt"."""
    card: Card
    block: Block
    """Where it stands."""
    guard: Guard | None
    body: Block | None = None


@dataclass(eq=False)
class Block:
    """The file itself, a subcircuit, or a part that no simulation reads unasked: a library section or an `.alter`."""

    kind: Literal["file", "subcircuit", "section"]
    where: Location
    parent: Block | None = None
    path: tuple[str, ...] = ()
    """Its name after those of the blocks around it, in lower case."""
    pins: list[Token] = field(default_factory=list)
    cards: list[tuple[Guard | None, Card]] = field(default_factory=list)
    """All that define nothing."""
    settings: list[tuple[Guard | None, Parameter]] = field(default_factory=list)
    """Defaults, then `.param` cards, in order."""
    models: dict[str, list[Definition]] = field(default_factory=dict)
    subcircuits: dict[str, list[Definition]] = field(default_factory=dict)
    faults: list[tuple[Guard | None, CardError]] = field(default_factory=list)
    """What could not be read. That matters only where the block is used."""

    def visible(self, name: str, kind: Literal["model", "subckt"]) -> list[Definition]:
        """The innermost definitions of a name in lower case."""
        block: Block | None = self
        while block:
            if found := (block.models if kind == "model" else block.subcircuits).get(name):
                return found
            block = block.parent
        return []


def without_marker(words: list[Token]) -> list[Token]:
    """The words of a `.subckt` or an X card, less the PARAMS: that may end them."""
    return [word for word in words if word.text.lower() not in ("params:", "param:")]

"""A link file as it is written."""

from typing import Any, NamedTuple

from icm2spice._diagnostics.source import Location, Token

REFERENCE_NAME = "ref"


class Setting(NamedTuple):
    value: Any
    where: Location


class Discrete(NamedTuple):
    kind: str
    """One of "resistor", "inductor" and "capacitor"."""
    value: float
    unit: str


class PartEntry(NamedTuple):
    name: Token
    source: Token | Discrete
    """A token is the path of a file."""
    settings: dict[str, Setting]
    """Its other keys. Names and statements are tuples of text, and a length is in metres."""


class PinList(NamedTuple):
    """One text, or those of an array."""

    texts: tuple[Token, ...]
    where: Location

    @property
    def is_reference(self) -> bool:
        return [own.text.strip() for own in self.texts] == [REFERENCE_NAME]

    @property
    def spelling(self) -> str:
        return ", ".join(own.text.strip() for own in self.texts)


class Document(NamedTuple):
    parts: tuple[PartEntry, ...]
    rows: tuple[tuple[PinList, PinList], ...]
    sides: tuple[tuple[Token, PinList], ...]

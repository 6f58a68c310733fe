"""Finds the pins that a list such as `package.pin:TX_P,TX_N` stands for."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from icm2spice._commands.link.parts import Part, Pin
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location, Token
from icm2spice._formats.link.document import REFERENCE_NAME, PinList
from icm2spice._graph.model import Port
from icm2spice._support.wording import counted, listed

_FIELDS = {"pin": "pin", "signal": "signal", "model": "model_name"}
"""`signal=A1` matches only that field of a port. A memory has both a ball and an address bit of that name."""
_NAME = re.compile(r"[^,\s](?:[^,]*[^,\s])?")
_WILD = re.compile(r"[*?\[]")


class Mention(NamedTuple):
    pin: Pin | None
    """None for the reference."""
    where: Location
    by_glob: bool = False
    """Then its place in the list is the file's choice, and not the user's."""


class PinFinder:
    def __init__(self, parts: Sequence[Part], reporter: Reporter) -> None:
        self._parts = parts
        self._reporter = reporter
        self._position = {part.name: position for position, part in enumerate(parts)}
        self._indexes: dict[int, _Index] = {}

    def find(self, pins: PinList, in_any_order: bool = False) -> list[Mention] | None:
        """None if anything is wrong, which is reported. `in_any_order` lets a plain name stand for several pins."""
        errors = self._reporter.error_count
        mentions = [mention for text in pins.texts for mention in self._in_text(text, in_any_order)]
        return mentions if self._reporter.error_count == errors else None

    def label(self, pin: Pin | None) -> str:
        return f"{self._parts[pin.part].name}.{self._parts[pin.part].spelling(pin.port)}" if pin else REFERENCE_NAME

    def _in_text(self, text: Token, in_any_order: bool) -> list[Mention]:
        head, _, rest = text.text.partition(".")
        name, reporter = head.strip(), self._reporter
        if text.text.strip() == REFERENCE_NAME:
            return [Mention(None, text.where)]
        if (position := self._position.get(name)) is None:
            hint = reporter.suggest(Code.UNKNOWN_NAME, name, [*self._position, REFERENCE_NAME])
            hint = 'the reference is "ref"' if name.lower() in ("0", "gnd", "ground") else hint
            message = f"there is no part named {quoted(name)}"
            reporter.report(Code.UNKNOWN_NAME, text.where, message, hint or f"the parts are {listed(self._position)}")
            return []
        part = self._parts[position]
        index = self._indexes.get(id(part.ports)) or self._indexes.setdefault(id(part.ports), _Index(part.ports))
        start = text.where.column + len(head) + 1
        names = [Token(own[0], text.where._replace(column=start + own.start())) for own in _NAME.finditer(rest)]
        if not names:
            hint = f"name a side or pins, as in {name}.{part.ports[0].side} or {name}.{part.spelling(0)}"
            reporter.report(Code.SYNTAX, text.where, f"{quoted(text.text)} names no pins", hint)
        mentions: dict[int, Mention] = {}
        for token, ports, by_glob in self._matches(part, index, names, in_any_order):
            if not in_any_order and (again := [port for port in ports if port in mentions]):
                message = f"{quoted(token.text)} matches {quoted(self.label(Pin(position, again[0])))} a second time"
                reporter.report(Code.DUPLICATE, token.where, message, "if that is meant, repeat the pin in an array")
            mentions |= {port: Mention(Pin(position, port), token.where, by_glob) for port in ports}
        return list(mentions.values())

    def _matches(
        self, part: Part, index: "_Index", names: list[Token], in_any_order: bool
    ) -> Iterator[tuple[Token, list[int], bool]]:
        """Each name's ports, and whether a glob found them. A side holds for the names that follow it."""
        side: str | None = None
        for token in names:
            prefix, colon, rest = (own.strip() for own in token.text.partition(":"))
            name = token.text
            if side is None and name in index.sides:
                yield token, self._offered(part, token, index.sides[name]), False
                continue
            if colon and not index.named(side, name):
                if not index.has_side(prefix) and not index.like(side, name):
                    message = f"part {quoted(part.name)} has no side {quoted(prefix)}"
                    self._report_unknown(token, prefix, message, list(index.sides), "sides")
                    return
                side, name = (prefix, rest) if index.has_side(prefix) else (side, name)
            exact = index.named(side, name)
            if not (ports := exact or index.like(side, name)):
                self._report_missing(part, index, token, side, name)
            elif len(ports := self._offered(part, token, ports)) > 1 and exact and not in_any_order:
                self._report_several(part, token, name, ports)
            else:
                yield token, ports, not exact

    def _offered(self, part: Part, token: Token, ports: list[int]) -> list[int]:
        if not (offered := [port for port in ports if part.offered[port]]):
            key = "is tied to the reference by its key ground" if part.grounded[ports[0]] else "is not among its pins"
            message = f"{quoted(token.text)} of part {quoted(part.name)} {key}"
            self._reporter.report(Code.MISPLACED, token.where, message, "change that key, or leave the pin out here")
        return offered

    def _report_missing(self, part: Part, index: "_Index", token: Token, side: str | None, name: str) -> None:
        owner = f"part {quoted(part.name)}"
        if side is None:
            message = f"{owner} has no side, pin or signal {quoted(name)}"
            self._report_unknown(token, name, message, [*index.sides, *index.names(None)], "sides and pins")
        else:
            message = f"side {quoted(side)} of {owner} has no pin or signal {quoted(name)}"
            self._report_unknown(token, name, message, index.names(side), "pins")

    def _report_unknown(self, token: Token, name: str, message: str, known: list[str], noun: str) -> None:
        hint = self._reporter.suggest(Code.UNKNOWN_NAME, name, known) or f"its {noun} are {listed(known)}"
        self._reporter.report(Code.UNKNOWN_NAME, token.where, message, hint)

    def _report_several(self, part: Part, token: Token, name: str, ports: list[int]) -> None:
        own = [part.ports[port] for port in ports]
        names = listed((f"{port.side}:{port.pin}" + f" ({port.signal})" * bool(port.signal) for port in own), 4)
        if len({port.side for port in own}) > 1:
            hint = f"say on which side, as in {part.name}.{own[0].side}:{name}"
        elif any(port.pin == name for port in own) and any(port.signal == name for port in own):
            hint = f"write pin={name} or signal={name}"
        else:
            hint = f"name each pin, or write the glob {name[:-1]}[{name[-1]}] to take all in the file's order"
        message = f"{quoted(name)} matches {counted(len(ports), 'pin')} of part {quoted(part.name)}: {names}"
        self._reporter.report(Code.DUPLICATE, token.where, message, hint)


class _Index:
    """A model's ports by name. As for --pins, a name is a glob only if nothing has exactly that name."""

    def __init__(self, ports: Sequence[Port]) -> None:
        self._ports = ports
        self.sides: dict[str, list[int]] = {}
        self._by_name: dict[str, list[int]] = {}
        for position, port in enumerate(ports):
            self.sides.setdefault(port.side, []).append(position)
            for name in {getattr(port, field) for field in _FIELDS.values()} - {""}:
                self._by_name.setdefault(name, []).append(position)

    def has_side(self, pattern: str) -> bool:
        return pattern in self.sides or any(fnmatchcase(side, pattern) for side in self.sides)

    def names(self, side: str | None) -> list[str]:
        ports = [port for port in self._ports if self._is_on(port, side)]
        return list(dict.fromkeys(filter(None, (getattr(port, own) for own in _FIELDS.values() for port in ports))))

    def named(self, side: str | None, name: str) -> list[int]:
        fields, name = self._qualified(name)
        ports = ((position, self._ports[position]) for position in self._by_name.get(name, ()))
        return [k for k, port in ports if side in (None, port.side) and name in (getattr(port, own) for own in fields)]

    def like(self, side: str | None, pattern: str) -> list[int]:
        fields, pattern = self._qualified(pattern)
        is_wild = _WILD.search(pattern) and pattern not in self._by_name
        if not (is_wild or (side and side not in self.sides)):
            return []
        matches = fnmatchcase if is_wild else str.__eq__
        return [
            position
            for position, port in enumerate(self._ports)
            if self._is_on(port, side) and any((own := getattr(port, f)) and matches(own, pattern) for f in fields)
        ]

    def _is_on(self, port: Port, side: str | None) -> bool:
        return side in (None, port.side) or (side not in self.sides and fnmatchcase(port.side, side or ""))

    def _qualified(self, name: str) -> tuple[Sequence[str], str]:
        field, equals, rest = name.partition("=")
        if equals and field in _FIELDS and name not in self._by_name:
            return [_FIELDS[field]], rest
        return list(_FIELDS.values()), name

"""A link's rows and sides as pins, and the junctions that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._commands.link.lists import Mention, PinFinder
from icm2spice._commands.link.parts import Part, Pin
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits, enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location, Token
from icm2spice._formats.link.document import Document, PinList
from icm2spice._graph.connectivity import label_components
from icm2spice._graph.model import REFERENCE, Port
from icm2spice._support.wording import counted, listed

_MOST_SHOWN = 12


class End(NamedTuple):
    """A pin of the link itself."""

    side: Token
    pin: Pin
    where: Location


class Wiring:
    """Raises InputError if a list is wrong, or if a part is joined to nothing."""

    def __init__(self, document: Document, parts: Sequence[Part], limits: Limits, reporter: Reporter) -> None:
        self.parts = parts
        self._limits = limits
        self._reporter = reporter
        self._finder = PinFinder(parts, reporter)
        self.label = self._finder.label
        self.wires: list[tuple[Pin, Pin | None]] = []
        """None is the reference."""
        self.ends: list[End] = []
        self.mentions: dict[Pin, Mention] = {}
        """Every pin in use, with the first place that names it."""
        for left, right in document.rows:
            self._add_row(left, right)
        for side, pins in document.sides:
            self._add_side(side, pins)
        reporter.stop_on_errors()
        self._refuse_unreached()

        number = {None: REFERENCE} | {pin: position for position, pin in enumerate(self.mentions, 1)}
        first, second = np.array([(number[a], number[b]) for a, b in self.wires], dtype=np.int64).reshape(-1, 2).T
        labels = label_components(len(number), [(first, second)]).tolist()
        self.junction_of: dict[Pin, int] = dict(zip(self.mentions, labels[1:], strict=True))
        """Equal for pins that rows join; REFERENCE for those on that."""
        self.pins_at: dict[int, list[Pin]] = {}
        for pin, junction in self.junction_of.items():
            self.pins_at.setdefault(junction, []).append(pin)
        self.conductor_of: dict[Pin, tuple[Pin, ...]] = {}
        """For each pin in use, those in use that its part leads it to, and itself."""
        for position, part in enumerate(parts):
            for path in part.paths:
                used = tuple(pin for port in path if (pin := Pin(position, port)) in self.mentions)
                self.conductor_of |= dict.fromkeys(used, used)

    def port(self, pin: Pin) -> Port:
        return self.parts[pin.part].ports[pin.port]

    def pairs(self) -> list[tuple[Pin, Pin]]:
        """The parts' differential pairs that have both pins in use."""
        pairs = ((Pin(k, p), Pin(k, n)) for k, part in enumerate(self.parts) for p, n in part.model.pairs)
        return [pair for pair in pairs if all(pin in self.mentions for pin in pair)]

    def _add_row(self, left: PinList, right: PinList) -> None:
        to_reference = left.is_reference or right.is_reference
        first, second = (self._finder.find(own, in_any_order=to_reference) for own in (left, right))
        if first is None or second is None:
            return
        if to_reference:
            first, second = (first, second * len(first)) if right.is_reference else (second, first * len(second))
        if len(first) != len(second):
            sizes = [f"{counted(len(own), 'pin')} ({self._shown(own)})" for own in (first, second)]
            message = f"{quoted(left.spelling)} has {sizes[0]}, but {quoted(right.spelling)} has {sizes[1]}"
            hint = "a row joins its lists one to one; to join several pins to one, repeat that one in an array"
            self._reporter.report(Code.SIZE_MISMATCH, right.where, message, hint)
            return
        for one, other in zip(first, second, strict=True):
            if one.pin == other.pin:
                message = f"the row joins {quoted(self.label(one.pin))} to itself"
                self._reporter.report(Code.DUPLICATE, other.where, message)
                return
            if pin := one.pin or other.pin:
                self.wires.append((pin, other.pin if one.pin else None))
        self._note([*first, *second], len(self.wires), left.where)

    def _add_side(self, side: Token, pins: PinList) -> None:
        mentions = self._finder.find(pins) or []
        for mention in mentions:
            if mention.pin:
                self.ends.append(End(side, mention.pin, mention.where))
            else:
                hint = "the reference is always the subcircuit's last pin"
                self._reporter.report(Code.MISPLACED, mention.where, "a side cannot hold the reference", hint)
        self._note(mentions, len(self.ends), side.where)

    def _note(self, mentions: list[Mention], count: int, where: Location) -> None:
        enforce(self._limits, "conductors", count, "the number of pins in the link's lists", where, self._reporter)
        for mention in mentions:
            if mention.pin:
                self.mentions.setdefault(mention.pin, mention)

    def _shown(self, mentions: list[Mention]) -> str:
        def words(pin: Pin | None) -> str:
            signal = self.port(pin).signal if pin else ""
            return self.label(pin) + f" {signal}" * bool(signal)

        return listed((words(own.pin) for own in mentions), _MOST_SHOWN)

    def _refuse_unreached(self) -> None:
        first, second = np.array([(a.part, b.part) for a, b in self.wires if b], dtype=np.int64).reshape(-1, 2).T
        groups = label_components(len(self.parts), [(first, second)]).tolist()
        reached, used = {groups[end.pin.part] for end in self.ends}, {pin.part for pin in self.mentions}
        for position, part in enumerate(self.parts):
            if groups[position] not in reached:
                cause = "no row leads from it to a side" if position in used else "it is in no row and in no side"
                message = f"nothing reaches part {quoted(part.name)}: {cause}"
                hint = "join it in [connect], or take it out of [parts]"
                self._reporter.report(Code.UNREACHED_PART, part.entry.name.where, message, hint)
        self._reporter.stop_on_errors()

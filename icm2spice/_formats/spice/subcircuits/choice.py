"""Which of a file's subcircuits are compiled, and whether each can be expanded at all."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import did_you_mean, quoted
from icm2spice._diagnostics.source import Location
from icm2spice._formats.spice.blocks import Block, Definition
from icm2spice._formats.spice.deck import DEEPEST_NESTING, Deck
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.instances import Use, uses_in
from icm2spice._formats.spice.scopes import Scope
from icm2spice._support.wording import listed


class Catalogue:
    def __init__(self, deck: Deck, top: Scope) -> None:
        self._where = deck.source.at(1)
        self._uses: dict[Block, list[Use]] = {}
        self._sizes: dict[Block, tuple[int, int]] = {}
        defined = [own for own in deck.definitions if own.kind == "subckt"]
        self.all = [own for own in defined if own.block is not deck.top or top.holds(own.guard)]
        self.outermost = _once_each(own for own in self.all if own.block is deck.top)
        """Or, in a library that calls none of its sections, those of the sections."""
        self.outermost = self.outermost or _once_each(own for own in self.all if own.block.kind == "section")

    def unused(self) -> list[Definition]:
        """Those that no other uses. Where all use each other, the first, so that the loop is reported."""
        users = (own.body for own in self.all if own.body)
        used = {use.body.where for body in users for use in self._uses_in(body) if use.body.where != body.where}
        return [own for own in self.outermost if own.name.where not in used] or self.outermost[:1]

    def matching(self, pattern: str) -> list[Definition]:
        """By name, and else as a glob. An inner subcircuit also goes by the names around it, as in `slow.trace`."""
        wanted = pattern.lower()
        for matches in (str.__eq__, fnmatchcase):
            for pool in (self.outermost, _once_each(self.all)):
                found = [
                    own for own in pool if any(matches(name, wanted) for name in (own.name.text.lower(), path_of(own)))
                ]
                if found:
                    return found
        names = [own.name.text for own in self.outermost]
        hint = did_you_mean(pattern, names) or (f"the subcircuits are {listed(names)}" if names else None)
        raise CardError(Code.UNKNOWN_NAME, self._where, f"there is no subcircuit named {quoted(pattern)}", hint)

    def size(self, body: Block, around: Sequence[Block] = ()) -> tuple[int, int]:
        """Its cards when expanded, with every branch of an `.if`, and its depth. Raises CardError."""
        if body not in self._sizes:
            cards, depth = len(body.cards) + len(body.settings) + len(body.pins), 0
            for use in self._uses_in(body):
                name = use.instance.subcircuit
                if use.body is body or use.body in around:
                    raise CardError(
                        Code.CYCLE, name.where, f"subcircuit {quoted(name.text)} contains itself, through this card"
                    )
                inner = self.size(use.body, (*around, body)) if len(around) < DEEPEST_NESTING else (0, DEEPEST_NESTING)
                cards, depth = cards + inner[0], max(depth, inner[1] + 1)
                if depth > DEEPEST_NESTING:
                    raise CardError(
                        Code.LIMIT, name.where, f"the nesting of instances is past the limit of {DEEPEST_NESTING}"
                    )
            self._sizes[body] = cards, depth
        return self._sizes[body]

    def _uses_in(self, body: Block) -> list[Use]:
        if body not in self._uses:
            self._uses[body] = uses_in(body)
        return self._uses[body]


def path_of(definition: Definition) -> str:
    return ".".join([*definition.block.path, definition.name.text.lower()])


def _once_each(definitions: Iterable[Definition]) -> list[Definition]:
    """A file that is included twice defines everything twice."""
    found: dict[Location, Definition] = {}
    for definition in definitions:
        found.setdefault(definition.name.where, definition)
    return list(found.values())

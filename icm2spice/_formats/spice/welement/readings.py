"""The scopes in which a block's cards are read, when no subcircuit is expanded."""

from icm2spice._diagnostics.catalogue import Code
from icm2spice._formats.spice.blocks import Block
from icm2spice._formats.spice.deck import DEEPEST_NESTING, Deck
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.instances import uses_by_body
from icm2spice._formats.spice.scopes import Scope

_MOST_READINGS = 1000
"""Of one block. Instances within instances multiply."""


class Readings:
    def __init__(self, deck: Deck, top: Scope) -> None:
        self._uses = uses_by_body(deck)
        self._defaults = {deck.top: top}
        self._all: dict[Block, list[Scope]] = {}

    def default(self, block: Block) -> Scope:
        """With no instance line."""
        if block not in self._defaults:
            assert block.parent
            self._defaults[block] = self.default(block.parent).inner(block, is_chosen=True)
        return self._defaults[block]

    def all(self, block: Block, depth: int = 0) -> list[Scope]:
        """The default one, then one for each different instance. Raises CardError."""
        if block not in self._all:
            scopes = self._all[block] = [self.default(block)]
            seen = set()
            for use in self._uses.get(block, ()):
                given = tuple((own.name.text.lower(), own.value.text.strip()) for own in use.instance.given)
                if (use.block, use.guard, given) in seen:
                    continue
                seen.add((use.block, use.guard, given))
                if depth > DEEPEST_NESTING or len(scopes) > _MOST_READINGS:
                    message = f"the instances of this subcircuit are past the limit of {_MOST_READINGS:,} kinds"
                    raise CardError(Code.LIMIT, block.where, message, "give the line's length with --length")
                outer = self.all(use.block, depth + 1)
                scopes += [own.inner(block, use.instance.given, True) for own in outer if own.holds(use.guard)]
        return self._all[block]

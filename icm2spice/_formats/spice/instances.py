"""X cards: what each names, and which subcircuits use which."""

from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice.blocks import Block, Guard, without_marker
from icm2spice._formats.spice.cards import Card, Parameter
from icm2spice._formats.spice.deck import Deck
from icm2spice._formats.spice.faults import CardError


class Instance(NamedTuple):
    nodes: list[Token]
    subcircuit: Token
    given: list[Parameter]
    """Without M."""
    multiplier: Parameter | None


class Use(NamedTuple):
    block: Block
    """Where the X card stands."""
    guard: Guard | None
    instance: Instance
    body: Block


def read_instance(card: Card) -> Instance:
    words = without_marker(card.head.tokens()[1:])
    if not words:
        raise CardError(Code.SYNTAX, card.name.where, "an X card needs its nodes, and then the name of a subcircuit")
    return Instance(
        words[:-1], words[-1], [own for own in card.parameters if own.name.text.lower() != "m"], card.get("m")
    )


def uses_in(block: Block) -> list[Use]:
    """In every branch of an `.if`. A card that names nothing is for whoever expands it to report."""
    uses = []
    for guard, card in block.cards:
        if card.kind[:1] == "x" and without_marker(card.head.tokens()[1:]):
            instance = read_instance(card)
            named = block.visible(instance.subcircuit.text.lower(), "subckt")
            bodies = {own.name.where: own.body for own in named if own.body}
            uses += [Use(block, guard, instance, body) for body in bodies.values()]
    return uses


def uses_by_body(deck: Deck) -> dict[Block, list[Use]]:
    uses: dict[Block, list[Use]] = {}
    for block in deck.blocks:
        for use in uses_in(block):
            uses.setdefault(use.body, []).append(use)
    return uses

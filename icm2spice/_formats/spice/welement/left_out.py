"""Says what of a deck is not in the lines that are compiled from it."""

import re
from collections.abc import Collection, Sequence

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location, Source
from icm2spice._formats.spice.blocks import Block
from icm2spice._formats.spice.cards import Card
from icm2spice._formats.spice.deck import Deck
from icm2spice._formats.spice.welement.options import model_source, nodes_of
from icm2spice._support.wording import counted


def report_left_out(deck: Deck, listed: Collection[Source], lacks_model: bool, reporter: Reporter) -> None:
    """`listed` are the files whose lines are compiled. An unreadable one is an error if a model is lacking."""
    others: dict[Location, Block] = {}
    for block in deck.blocks:
        lines = []
        for _, card in block.cards:
            is_listed = card.head.where.source in listed
            if is_listed and model_source(card):
                lines.append(card)
            elif is_listed and (re.match(r"[-\d]|\.\d", card.kind) or (not card.kind and card.parameters)):
                hint = "start the line with + to continue the card above"
                reporter.report(Code.SYNTAX, card.name.where, "these values belong to no card", hint)
            else:
                others.setdefault(card.name.where, block)
        for _, fault in block.faults:
            if fault.code is Code.CYCLE or (lacks_model and fault.code is not Code.TRUNCATED):
                fault.report(reporter)
            elif fault.code is not Code.TRUNCATED:
                others.setdefault(fault.where, block)
        _report_wiring(block, lines, reporter)
    for definition in deck.definitions:
        if definition.kind not in ("w", "sp", "subckt"):
            others.setdefault(definition.card.name.where, definition.block)
    if others:
        where, block = next((own for own in others.items() if own[1].kind == "subcircuit"), next(iter(others.items())))
        message = f"only the lines are compiled, so this card is left out ({counted(len(others), 'such card')})"
        reporter.report(Code.LEFT_OUT, where, message, _hint(block))


def _hint(block: Block) -> str:
    if block.kind == "subcircuit":
        return f"--subckt {block.path[-1][:60]} compiles the whole subcircuit"
    return "add what you need of them around the line, or put them in a subcircuit and compile that with --subckt"


def _report_wiring(block: Block, cards: Sequence[Card], reporter: Reporter) -> None:
    """A subcircuit is its line only if it has one W card, with its ends all apart. A deck may use a line often."""
    ends = []
    for card in cards:
        nodes = [node.text.lower() for node in nodes_of(card)]
        ends.append((nodes[: len(nodes) // 2], nodes[len(nodes) // 2 :]))
    if block.kind != "subcircuit":
        near = {node for own, _ in ends for node in own[:-1]} - {node for own, _ in ends for node in own[-1:]}
        for card, (_, far) in zip(cards, ends, strict=True):
            if len(cards) > 1 and not near.isdisjoint(far[:-1]):
                message = "this W card is in series with another, and only one line of each model is compiled"
                reporter.report(Code.LEFT_OUT, card.name.where, message, _hint(block))
                return
    elif len(cards) > 1:
        message = f"subcircuit {quoted(block.path[-1])} has {len(cards):,} W cards, but each model gives one line"
        reporter.report(Code.LEFT_OUT, cards[1].name.where, message, _hint(block))
    elif cards:
        ((near_end, far_end),) = ends
        signals = [*near_end[:-1], *far_end[:-1]]
        if len(set(signals) - {*near_end[-1:], *far_end[-1:]}) < len(signals):
            message = (
                "this W card ties ends of its conductors together or to the reference, and the line alone does not"
            )
            reporter.report(Code.LEFT_OUT, cards[0].name.where, message, _hint(block))

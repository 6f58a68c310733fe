"""Which definition a name means, and the parameters of a `.model` card."""

from collections.abc import Iterator
from typing import Literal

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice.blocks import Block, Definition
from icm2spice._formats.spice.cards import Parameter, unquoted
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.scopes import Scope


def find_definition(name: Token, kind: str, scope: Scope) -> Definition:
    """The innermost subcircuit, or model of this type. Raises CardError."""
    text, reporter = unquoted(name.text), scope.context.reporter
    family: Literal["model", "subckt"] = "subckt" if kind == "subckt" else "model"
    found = [
        own
        for own in scope.block.visible(text.lower(), family)
        if own.kind == kind and scope.of(own.block).holds(own.guard)
    ]
    what = "subcircuit" if kind == "subckt" else f"{kind.upper()} model"
    if not found:
        hint = reporter.suggest(Code.UNKNOWN_NAME, text, _names(scope.block, kind))
        raise CardError(Code.UNKNOWN_NAME, name.where, f"there is no {what} {quoted(text)}", hint)
    # A file that is included twice defines everything twice.
    first, *others = {own.name.where: own for own in found}.values()
    for other in others:
        place = first.name.where
        message = f"{what} {quoted(text)} is defined already on line {place.line}"
        if place.source is other.name.where.source:
            raise CardError(Code.DUPLICATE, other.name.where, message)
    if others:
        deck = _top(scope.block).where.source
        first = next((own for own in others if own.name.where.source is deck), first)
        message = f"{what} {quoted(text)} is defined in {len(others) + 1} files, and this definition is taken"
        reporter.report(
            Code.AMBIGUOUS, first.name.where, message, "simulators differ in which they take; remove the others"
        )
    return first


def _top(block: Block) -> Block:
    return _top(block.parent) if block.parent else block


def _names(block: Block | None, kind: str) -> Iterator[str]:
    while block:
        for alike in (block.subcircuits if kind == "subckt" else block.models).values():
            yield from (own.name.text for own in alike if own.kind == kind)
        block = block.parent


def parameters_of(definition: Definition, known: dict[str, str], reporter: Reporter) -> dict[str, Parameter]:
    """By the name that `known` gives each spelling. Any other might change the circuit, and is an error."""
    card, found = definition.card, dict[str, Parameter]()
    if (extra := card.head.token(3)).text:
        reporter.report(Code.SYNTAX, extra.where, f"unexpected {quoted(extra.text)}; a parameter needs an equals sign")
    for parameter in card.parameters:
        name = parameter.name
        if (key := known.get(name.text.lower())) is None:
            hint = reporter.suggest(Code.UNKNOWN_KEYWORD, name.text, known.values())
            reporter.report(Code.UNKNOWN_KEYWORD, name.where, f"unknown parameter {quoted(name.text)}", hint)
        elif (first := found.setdefault(key, parameter)) is not parameter:
            reporter.report(Code.DUPLICATE, name.where, f"{key} is given already on line {first.name.where.line}")
    return found

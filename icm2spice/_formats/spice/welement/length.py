"""Finds the length that a file gives a line, and never guesses one."""

from collections.abc import Sequence

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location, Token
from icm2spice._formats.spice.cards import Card, unquoted
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.numbers import evaluate
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.welement.options import formula_of
from icm2spice._support.wording import listed, quantity

_HINT = "give one with --length, as in --length 4in"


def card_length(card: Card, scope: Scope, option: str) -> float:
    """Metres. `option` is the one with which the user can give another. Raises CardError."""
    if (given := card.get("l")) is None:
        raise CardError(Code.MISSING_DATA, card.name.where, "the W card has no L")
    formula = formula_of(given)
    if (length := scope.value(formula)) <= 0:
        raise CardError(Code.BAD_VALUE, formula.where, f"a length must be greater than zero, not {length:g}")
    name = unquoted(formula.text)
    if length == 1 and scope.defines(name) and not scope.is_overridden(name):
        message = f"the parameter {quoted(name)} is exactly 1 m, which is often a placeholder"
        scope.context.reporter.report(
            Code.DOUBTFUL_LENGTH, formula.where, message, f"give the real length with {option}"
        )
    return length


def length_in_file(name: Token, uses: Sequence[tuple[Card, Sequence[Scope]]], reporter: Reporter) -> float | None:
    """Metres, from each card in every scope that it is read in. `check` needs none, and reports only a wrong one."""

    def unknown(where: Location, reason: str) -> None:
        if not reporter.checking:
            reporter.report(Code.OPTION, where, f"model {quoted(name.text)} has no length: {reason}", _HINT)

    lengths: dict[float, None] = {}
    read: set[tuple[str, int]] = set()
    for card, scopes in uses:
        text = formula_of(given).text if (given := card.get("l")) else ""
        if (text, id(scopes)) in read:
            continue
        read.add((text, id(scopes)))
        errors = []
        for scope in scopes if evaluate(text) is None else scopes[:1]:
            try:
                lengths[card_length(card, scope, "--length")] = None
            except CardError as error:
                errors.append((scope, error))
        # A parameter needs no default where every instance gives it.
        if len(scopes) > 1 and evaluate(text) is None and errors and errors[0][0] is scopes[0]:
            del errors[0]
        for _, fault in errors[:1]:
            if fault.code in (Code.BAD_VALUE, Code.LIMIT):
                fault.report(reporter)
            else:
                unknown(fault.where, fault.message)
            return None
    if len(lengths) != 1:
        differing = f"its W cards give {listed(quantity(length, 'm') for length in lengths)}"
        unknown(name.where, differing if lengths else "no W card uses it")
        return None
    return next(iter(lengths))

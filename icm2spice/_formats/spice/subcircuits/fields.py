"""Takes an element's card apart, and sees to it that nothing on it goes unread."""

import math
import re
from collections.abc import Collection

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice.cards import Card, Parameter, Span
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.subcircuits.site import Site

_WITHOUT_EFFECT = {
    "ic": "the circuit starts from its operating point",
    **dict.fromkeys(("tc", "tc1", "tc2", "temp", "dtemp"), "the value is that at the nominal temperature"),
    **dict.fromkeys(("noise", "noisy"), "a resistor has its thermal noise"),
}
_VALUE_THEN_OPERATOR = re.compile(r"""\s*+(?:'[^']*'|"[^"]*"|\{[^{}]*\}|[^\s'"{(]*[\w.])\s++([-+*]\S*)""")


class Fields:
    def __init__(self, card: Card, site: Site) -> None:
        self.card = card
        self.site = site
        self.words = card.head.words()
        self._taken = 1
        self._named: dict[str, Parameter] = {}
        for parameter in card.parameters:
            if self._named.setdefault(parameter.name.text.lower(), parameter) is not parameter:
                raise CardError(Code.DUPLICATE, parameter.name.where, f"the card gives {parameter.name.text} twice")

    @property
    def next_word(self) -> str:
        return self.words[self._taken].lower() if self._taken < len(self.words) else ""

    def keyword(self, *wanted: str) -> bool:
        """Takes the next word if it is one of these."""
        found = self.next_word in wanted
        self._taken += found
        return found

    def tokens(self, count: int, what: str) -> list[Token]:
        if self._taken + count > len(self.words):
            raise CardError(Code.MISSING_DATA, self.card.name.where, f"{quoted(self.words[0])} lacks {what}")
        self._taken += count
        return self.card.head.tokens(self._taken)[self._taken - count :]

    def nodes(self, count: int) -> list[int]:
        return [self.site.node(name) for name in self.tokens(count, "a node")]

    def rest(self) -> Span:
        """Takes all up to the first parameter."""
        taken, self._taken = self._taken, len(self.words)
        return self.card.head.after(taken)

    def value(self, *names: str) -> float:
        """The card's main value, which follows its nodes or one of these names."""
        named = [self._named.pop(name) for name in names if name in self._named]
        _refuse_second_value(bare := self.rest())
        formulas = [own for own in (bare.whole(), *(own.value.whole() for own in named)) if own.text]
        if not formulas:
            self.refuse_unread()
            raise CardError(Code.MISSING_DATA, self.card.name.where, f"{quoted(self.words[0])} has no value")
        if len(formulas) > 1:
            message = f"{quoted(formulas[0].text)} stands beside the card's value; models of elements are not supported"
            raise CardError(Code.UNSUPPORTED, formulas[0].where, message)
        return self.site.scope.value(formulas[0])

    def parameter(self, *names: str) -> Parameter | None:
        """Takes the first that the card has."""
        return next((self._named.pop(name) for name in names if name in self._named), None)

    def number(self, *names: str) -> float | None:
        return self.site.scope.value(own.value.whole()) if (own := self.parameter(*names)) else None

    def positive(self, *names: str) -> float | None:
        if (own := self.parameter(*names)) is None:
            return None
        return positive_value(own, self.site)

    def scale(self) -> float:
        return 1.0 if (scale := self.number("scale")) is None else scale

    def copies(self) -> float:
        """How many stand in parallel, by the card's own M and by those of the instances around it."""
        return self.site.multiplier * (self.positive("m") or 1.0)

    def refuse_unread(self, accepted: Collection[str] = ()) -> None:
        """`accepted` are parameters that change nothing."""
        if self.next_word:
            extra = self.card.head.token(self._taken)
            raise CardError(
                Code.SYNTAX, extra.where, f"unexpected {quoted(extra.text)} on card {quoted(self.words[0])}"
            )
        for key, (name, value, _) in self._named.items():
            if key in _WITHOUT_EFFECT:
                if key.startswith("nois") or any(map(self.site.scope.value, value.tokens())):
                    message = f"{name.text} is not applied: {_WITHOUT_EFFECT[key]}"
                    self.site.scope.context.reporter.report(Code.LEFT_OUT, name.where, message)
            elif key not in accepted:
                message = f"{name.text}= on card {quoted(self.words[0])} is not supported, and may change the circuit"
                raise CardError(Code.UNSUPPORTED, name.where, message, "only linear, constant elements are compiled")


def _refuse_second_value(span: Span) -> None:
    """`20 -3` is not 17: a simulator takes the second for a temperature coefficient, or drops it."""
    if found := _VALUE_THEN_OPERATOR.match(span.text):
        message = f"unexpected {quoted(found[1])} after the card's value"
        raise CardError(Code.SYNTAX, span.at(found.start(1)), message, "put an expression in quotes")


def positive_value(parameter: Parameter, site: Site) -> float:
    if not 0 < (value := site.scope.value(parameter.value.whole())) < math.inf:
        raise CardError(Code.BAD_VALUE, parameter.name.where, f"{parameter.name.text} must be above 0, not {value:g}")
    return value

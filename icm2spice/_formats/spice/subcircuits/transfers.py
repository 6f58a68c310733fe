"""The ratio of polynomials in s on a LAPLACE source: HSPICE's two lists of coefficients, or LTspice's formula."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import cast

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.source import Location, Token
from icm2spice._formats.spice.cards import Span
from icm2spice._formats.spice.expressions import ExpressionError
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.scopes import Scope
from icm2spice._graph.elements import Transfer

_HIGHEST_ORDER = 30
"""The coefficients of a higher one span more than a floating-point number can, at gigahertz."""
_ANY_RATE = 1e9
_LARGEST_DC_GAIN = 1e7
"""An integrator levels off here, so that DC can be solved. As an inductor, it then has a tenth of a micro-ohm."""
_SLASH = re.compile(r"""'[^']*'|"[^"]*"|\{[^{}]*\}|(/)""")


def from_coefficients(span: Span, scope: Scope) -> tuple[float, Transfer | None]:
    """A gain, and what multiplies it unless that is 1."""
    slashes = [found.start() for found in _SLASH.finditer(span.text) if found[1]]
    if len(slashes) != 1:
        message = "LAPLACE needs the numerator's coefficients, a slash, and the denominator's"
        raise CardError(Code.SYNTAX, span.token().where, message, "each list is by rising powers of s")
    (slash,) = slashes
    sides = Span(span.text[:slash], span.where), Span(span.text[slash + 1 :], span.at(slash + 1))
    numerator, denominator = ([scope.value(word) for word in side.tokens()] for side in sides)
    if not numerator:
        raise CardError(Code.MISSING_DATA, span.at(slash), "the numerator has no coefficients")
    return _scaled(numerator, denominator, span.at(slash))


def from_formula(formula: Token, scope: Scope) -> tuple[float, Transfer | None]:
    try:
        ratio = _Ratio.of(scope.value(formula, {"s": cast(float, _Ratio([0.0, 1.0], [1.0]))}))
    except TypeError:
        message = "this Laplace formula is not a ratio of polynomials in s"
        raise CardError(Code.UNSUPPORTED, formula.where, message, "a W card has skin effect and delay") from None
    return _scaled(ratio.numerator, ratio.denominator, formula.where)


def _scaled(numerator: Sequence[float], denominator: Sequence[float], where: Location) -> tuple[float, Transfer | None]:
    above, below = ([power for power, value in enumerate(own) if value] for own in (numerator, denominator))
    if not below:
        raise CardError(Code.BAD_VALUE, where, "the denominator is zero")
    if not above:
        return 0.0, None
    if max(above[-1], below[-1]) > _HIGHEST_ORDER:
        raise CardError(Code.LIMIT, where, f"the order of this transfer is past the limit of {_HIGHEST_ORDER}")
    shared, low, high = min(above[0], below[0]), below[0], below[-1]
    if above[-1] == high == shared:
        return numerator[shared] / denominator[shared], None
    rate = abs(denominator[low] / denominator[high]) ** (1 / (high - low)) if high > low else _ANY_RATE
    top, bottom = (
        [value / denominator[low] * rate ** (power - low) for power, value in enumerate(own[: last + 1])][shared:]
        for own, last in ((numerator, above[-1]), (denominator, high))
    )
    bottom[0] = bottom[0] or min(abs(top[0]), 1.0) / _LARGEST_DC_GAIN
    return 1.0, Transfer(tuple(top), tuple(bottom), rate)


class _Ratio:
    """Stands for s in a formula. Any function of it raises TypeError."""

    def __init__(self, numerator: Sequence[float], denominator: Sequence[float]) -> None:
        if max(len(numerator), len(denominator)) > _HIGHEST_ORDER + 1:
            raise ExpressionError(Code.LIMIT, f"the order of this transfer is past the limit of {_HIGHEST_ORDER}")
        self.numerator = numerator
        self.denominator = denominator

    @staticmethod
    def of(value: _Ratio | float) -> _Ratio:
        return value if isinstance(value, _Ratio) else _Ratio([value], [1.0])

    def __add__(self, value: _Ratio | float) -> _Ratio:
        other = _Ratio.of(value)
        terms = _product(self.numerator, other.denominator), _product(other.numerator, self.denominator)
        return _Ratio(
            [a + b for a, b in zip_longest(*terms, fillvalue=0.0)], _product(self.denominator, other.denominator)
        )

    def __mul__(self, value: _Ratio | float) -> _Ratio:
        other = _Ratio.of(value)
        return _Ratio(_product(self.numerator, other.numerator), _product(self.denominator, other.denominator))

    __radd__, __rmul__ = __add__, __mul__

    def __pos__(self) -> _Ratio:
        return self

    def __neg__(self) -> _Ratio:
        return self * -1.0

    def __sub__(self, value: _Ratio | float) -> _Ratio:
        return self + -value

    def __rsub__(self, value: float) -> _Ratio:
        return -self + value

    def __truediv__(self, value: _Ratio | float) -> _Ratio:
        return self * _Ratio.of(value) ** -1.0

    def __rtruediv__(self, value: float) -> _Ratio:
        return self**-1.0 * value

    def __pow__(self, exponent: float) -> _Ratio:
        if not (isinstance(exponent, float) and exponent.is_integer()):
            raise TypeError
        base, power = self if exponent > 0 else _Ratio(self.denominator, self.numerator), _Ratio.of(1.0)
        for _ in range(min(int(abs(exponent)), _HIGHEST_ORDER + 1)):
            power *= base
        return power

    def __bool__(self) -> bool:
        raise TypeError

    def __eq__(self, other: object) -> bool:
        raise TypeError

    __hash__ = object.__hash__


def _product(first: Sequence[float], second: Sequence[float]) -> list[float]:
    return [float(value) for value in np.convolve(first, second)]

"""SPICE numbers: the case of a suffix is free, so M is milli and F is femto."""

import math
import re
from contextlib import suppress
from typing import Protocol

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice.cards import Span, unquoted
from icm2spice._support.arrays import Floats

_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[ed]([+-]?[0-9]{1,9}))?(meg|mil|[tgxkmunpfa])?([a-z]*)(?:/m)?"
)
_EXPONENTS = {"t": 12, "g": 9, "meg": 6, "x": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_UNITS = ("", "h", "f", "s", "m", "hz", "v", "sec", "ohm", "ohms", "henry", "farad", "\u03c9")
"""SPICE ignores any letters, and so would read 4in as 4 metres. Only these are harmless."""
SUFFIX_HINT = "write a plain number; the scale suffixes are T G MEG K M U N P F and MIL"
_MIL = 25.4e-6
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\xb5": "u", "\u03bc": "u"})


class Formulas(Protocol):
    """Gives parameters and expressions their values."""

    def defines(self, name: str) -> bool: ...

    def value(self, formula: Token) -> float: ...


def _is_formula(text: str, formulas: Formulas) -> bool:
    return text != unquoted(text) or formulas.defines(text)


def _match(text: str) -> re.Match[str] | None:
    found = _NUMBER.fullmatch(unquoted(text).translate(_TYPOGRAPHY).lower())
    return found if found and found[4] in _UNITS else None


def evaluate(text: str) -> float | None:
    if not (found := _match(text)):
        return None
    mantissa, exponent, scale, _ = found.groups()
    value = float(f"{mantissa}e{int(exponent or 0) + _EXPONENTS.get(scale, 0)}") * (_MIL if scale == "mil" else 1)
    return value if math.isfinite(value) else None


def _is_doubtful(text: str) -> bool:
    """As 1.2e-10F or 5MHz, where the writer meant a unit."""
    found = _match(text)
    return bool(found and ((found[2] and found[3] == "f") or (found[3], found[4]) == ("m", "hz")))


def number(token: Token, reporter: Reporter) -> float | None:
    value = evaluate(token.text)
    if value is None:
        reporter.report(Code.BAD_NUMBER, token.where, f"{quoted(token.text)} is not a finite number", SUFFIX_HINT)
    doubt_suffix(token, reporter)
    return value


def doubt_suffix(token: Token, reporter: Reporter) -> None:
    if token.text[-1:].isalpha() and _is_doubtful(token.text):
        message = f"{quoted(token.text)} is {evaluate(token.text) or 0:g}: in SPICE, F is femto and M is milli"
        reporter.report(Code.SCALE_SUFFIX, token.where, message, "leave the unit out")


def count(token: Token, what: str, reporter: Reporter, formulas: Formulas | None = None) -> int | None:
    value = formulas.value(token) if formulas and _is_formula(token.text, formulas) else number(token, reporter)
    if value is not None and not (value.is_integer() and value >= 1):
        reporter.report(Code.BAD_VALUE, token.where, f"{what} must be a whole number above 0, not {quoted(token.text)}")
        return None
    return None if value is None else int(value)


def numbers(span: Span, reporter: Reporter, formulas: Formulas | None = None) -> Floats | None:
    """None if any is bad. A bad formula raises CardError."""
    words = span.words()
    # float() is the fast path, but it also takes 1_000 and other scripts' digits.
    if span.text.isascii() and "_" not in span.text:
        with suppress(ValueError):
            if np.isfinite(plain := np.array([float(word) for word in words])).all():
                return plain
    values = [evaluate(word) for word in words]
    if formulas and None in values:
        pairs = zip(values, span.tokens(), strict=True)
        values = [formulas.value(word) if _is_formula(word.text, formulas) else value for value, word in pairs]
    suspects = [index for index, word in enumerate(words) if values[index] is None or _is_doubtful(word)]
    for index in sorted(suspects, key=lambda index: values[index] is not None)[:10]:
        number(span.token(index), reporter)
    return None if None in values else np.array(values, dtype=np.float64)

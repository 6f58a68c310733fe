"""The resistance, inductance and capacitance of one conductor, and how such a value is read."""

from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.ibis_like import numbers
from icm2spice._support.wording import quantity


class Rlc(NamedTuple):
    ohms: float = 0.0
    henries: float = 0.0
    farads: float = 0.0


UNITS = ("ohm", "H", "F")
MOST_IN_A_PACKAGE = Rlc(1e5, 1e-5, 1e-6)
MOST_ON_A_BOARD = Rlc(1e12, 0.01, 0.01)
"""Past these, a scale letter has been lost or is in the wrong case."""
SCALE_HINT = "check the scale letter: M is mega, f is femto, and F is farads"

_LEAST = 1e-23
"""Below this, as in 2e-12f, a unit has been read as a scale."""


def read_value(token: Token, reporter: Reporter) -> float:
    """Zero for a value that is reported as wrong."""
    value = numbers.number(token, reporter) or 0.0
    if value < 0:
        reporter.report(Code.BAD_VALUE, token.where, f"{quoted(token.text)} cannot be negative")
    return max(value, 0.0)


def is_implausible(value: float, most: float) -> bool:
    return value >= most or 0 < value < _LEAST


def check_size(token: Token, total: float, kind: int, most: Rlc, reporter: Reporter) -> None:
    """`kind` is the position of the quantity in an Rlc."""
    if is_implausible(total, most[kind]):
        message = f"{quoted(token.text)} makes {quantity(total, UNITS[kind])}, which no interconnect has"
        reporter.report(Code.SCALE_SUFFIX, token.where, message, SCALE_HINT)

"""The operators and built-in functions of expressions."""

import math
import operator
from collections.abc import Callable

CONSTANTS = {"pi": math.pi}

OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}


def _power(base: float, exponent: float) -> float:
    # A ratio of polynomials in s has a power of its own.
    return math.pow(base, exponent) if isinstance(base, float) else base**exponent


_OF_ONE: dict[str, Callable[[float], float]] = {
    "-": operator.neg,
    "+": operator.pos,
    "!": operator.not_,
    "abs": abs,
    "ln": math.log,
    "log": math.log,
    "int": math.trunc,
    "nint": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "sgn": lambda x: (x > 0) - (x < 0),
    "db": lambda x: 20 * math.log10(abs(x)),
    **{function.__name__: function for function in (math.sqrt, math.exp, math.log10, math.floor, math.ceil)},
    **{name: getattr(math, name) for base in ("sin", "cos", "tan") for name in (base, f"a{base}", f"{base}h")},
}
_OF_TWO: dict[str, Callable[[float, float], float]] = {
    "**": _power,
    "^": _power,
    "pow": _power,
    "pwr": lambda base, exponent: math.copysign(math.pow(abs(base), exponent), base),
    "min": min,
    "max": max,
    "sign": math.copysign,
    "atan2": math.atan2,
    "hypot": math.hypot,
}

FUNCTIONS: dict[tuple[str, int], Callable[..., float]] = {
    **{(name, 1): function for name, function in _OF_ONE.items()},
    **{(name, 2): function for name, function in _OF_TWO.items()},
}
"""By name and number of arguments."""

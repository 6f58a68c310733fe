"""The values that a part's keys take. Each reader raises ValueError, with a message that follows the key's name."""

import re
from collections.abc import Callable
from typing import Any

from icm2spice._graph.statements import parse_statement
from icm2spice._support.lengths import parse_length

UNITS = {"resistor": "ohm", "inductor": "H", "capacitor": "F"}

_EXAMPLES = {"ohm": '"49.9ohm" or "4.7k"', "H": '"10nH"', "F": '"220nF"'}
_SPELLINGS = {"ohm": "(?i:ohms?|ω|r)", "H": "[Hh]", "F": "[Ff]"}
_NUMBER = r"((?:\d+(?:\.\d*)?|\.\d+))(?:[eE]([+-]?\d{1,2}))?"
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "meg": 6, "g": 9}
_RANGES = {"F": (1e-18, 1e3), "H": (1e-15, 1e3), "ohm": (1e-9, 1e12)}
"""Of what a part can be, and a circuit can hold."""


def discrete_value(value: Any, unit: str) -> float:
    """As on a schematic, M is mega and m is milli."""
    if isinstance(value, str):
        found = re.fullmatch(rf"{_NUMBER}\s*((?i:meg|[pnuµμkg])|[fmM]|){_SPELLINGS[unit]}?", value.strip())
        # SPICE reads 1MH as a millihenry, and nobody has a megahenry.
        if not found or (unit != "ohm" and found[3] == "M"):
            raise ValueError(f"needs a value such as {_EXAMPLES[unit]}")
        power = _POWERS[found[3]] if found[3] in _POWERS else _POWERS.get(found[3].lower(), -6)
        value = float(f"{found[1]}e{int(found[2] or 0) + power}")
    least, most = _RANGES[unit]
    if not (_is_number(value) and least <= value <= most):
        raise ValueError(f"takes {least:g} to {most:g} {unit}, as in {_EXAMPLES[unit]}")
    return float(value)


def text(value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise ValueError("needs text in quotes")
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(map(text, value if isinstance(value, list) else [value]))


def _names(value: Any) -> tuple[str, ...]:
    items = value if isinstance(value, list) else [value]
    texts = _texts([str(own) if type(own) is int else own for own in items])
    return tuple(name.strip() for own in texts for name in own.split(",") if name.strip())


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("is true or false, without quotes")
    return value


def _length(value: Any) -> float:
    try:
        metres = float(value) if _is_number(value) else parse_length(text(value))
    except ValueError:
        metres = 0.0
    if metres <= 0:
        raise ValueError('needs a length above 0, such as 0.1, "100mm", "4in" or "250mil"')
    return metres


def _statements(value: Any) -> tuple[str, ...]:
    for own in (statements := _texts(value)):
        try:
            parse_statement(own)
        except ValueError as error:
            raise ValueError(str(error).removeprefix("dc ")) from None
    return statements


def _pairs(value: Any) -> tuple[tuple[str, str], ...]:
    items = [] if value == "none" else value if isinstance(value, list) else [value]
    if len(names := [name for own in items for name in _names(own)]) % 2:
        raise ValueError('needs a plus and a minus pin for each pair, as in ["1,3", "2,4"]')
    return tuple(zip(names[::2], names[1::2], strict=True))


def _parameters(value: Any) -> tuple[tuple[str, float | str], ...]:
    if not isinstance(value, dict):
        value = {name.strip(): given for name, _, given in (own.partition("=") for own in _texts(value))}
    if not all(_is_number(own) or (isinstance(own, str) and own.strip()) for own in value.values()):
        raise ValueError('needs a value for each name, as in { length = "20m" }')
    return tuple(value.items())


OF_ANY_PART: dict[str, Callable[[Any], object]] = {"ground": _names, "others": text}
OF_A_FILE: dict[str, Callable[[Any], object]] = {
    "model": lambda value: (text(value),),
    "subckt": lambda value: (text(value),),
    "param": _parameters,
    "length": _length,
    "corner": text,
    "packages": _flag,
    "symmetric": _flag,
    "repair": _flag,
    "swath": text,
    "swath_center": _names,
    "pins": _names,
    "pairs": _pairs,
    "dc": _statements,
    **OF_ANY_PART,
}

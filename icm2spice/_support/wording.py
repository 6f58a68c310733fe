"""Numbers and users' text as people read them."""

import math
from collections.abc import Iterable

_PREFIXES = {-5: "f", -4: "p", -3: "n", -2: "u", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T"}


def quantity(value: float, unit: str) -> str:
    """Four significant digits and an SI prefix: 2.5 GHz."""
    value = float(f"{value:.4g}")
    step = math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    if step not in _PREFIXES:
        return f"{value:.4g} {unit}"
    return f"{value / 1000.0**step:.4g} {_PREFIXES[step]}{unit}"


def rounded_quantity(value: float, unit: str) -> str:
    """Three digits, for what is measured or estimated."""
    return quantity(float(f"{value:.3g}"), unit)


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.3g}'):g}%"


def decibels(magnitude: float) -> str:
    return f"{round(20 * math.log10(magnitude), 2) + 0.0:.3g} dB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def printable(text: str) -> str:
    """Replaces whatever a terminal or a simulator could take for a command or a line break."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\t\xa0" else " " if c.isspace() else "?" for c in text)

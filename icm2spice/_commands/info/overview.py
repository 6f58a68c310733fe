"""A large model's description, boiled down to what fits on a screen or two."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from icm2spice._support.wording import counted, listed, quantity

_MOST_ROWS = 200
"""Of pins, sections and drawing together. Nobody reads a longer list; they search it, and --pins does that."""
_MOST_DRAWN = 24
_MOST_SIDES = 16
_MOST_NAMES = 6
_MOST_SIGNALS = 60


def is_large(model: Mapping[str, Any]) -> bool:
    """`model` is as `describe_model` gives it."""
    if model["link"]:
        return False  # Its nets are what `info` is for, and it lists no sections.
    pins = sum(len(side["pins"]) for side in model["sides"])
    return pins + len(model["sections"]) + len(model["topology"]) > _MOST_ROWS


def overview(model: Mapping[str, Any]) -> dict[str, Any]:
    sides = sorted(model["sides"], key=lambda side: -len(side["pins"]))
    conductors, pairs = model["conductors"], model["differential"]
    pins = [pin for side in model["sides"] for pin in side["pins"]]
    signals = dict.fromkeys(pin["signal"] for pin in pins if pin["signal"])
    kinds = Counter(section["kind"] for section in model["sections"])
    return {
        "pins": len(pins),
        "topology": model["topology"] if len(model["topology"]) <= _MOST_DRAWN else [],
        "sections": listed(f"{count:,} {kind}" for kind, count in kinds.items()) or "none",
        "sides": [
            (side["name"], len(side["pins"]), listed((pin["pin"] for pin in side["pins"]), _MOST_NAMES))
            for side in sides[:_MOST_SIDES]
        ],
        "more_sides": listed((side["name"] for side in sides[_MOST_SIDES:]), _MOST_SIGNALS),
        "signals": listed(signals, _MOST_SIGNALS),
        "conductors": _figures(conductors, "conductor"),
        "pairs": _figures(pairs, "pair") if pairs else "",
        "example": pins[0]["signal"] or pins[0]["pin"],
    }


def _figures(rows: list[Mapping[str, Any]], noun: str) -> str:
    spans = (_span(key, (row[key] for row in rows), unit) for key, unit in (("delay", "s"), ("impedance", "ohm")))
    return ", ".join([counted(len(rows), noun), *filter(None, spans)])


def _span(name: str, values: Iterable[float | None], unit: str) -> str:
    known = [value for value in values if value]
    ends = dict.fromkeys(quantity(end(known), unit) for end in (min, max) if known)
    return f"{name} {' to '.join(ends)}" if ends else ""

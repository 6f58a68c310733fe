"""Tells the old form of RLGC file, which has nothing but numbers, from other text."""

import re

_OPENING = re.compile(r"(?:[\s,;(\[{]|[*$].*)*+\+?\d+(?:\.0*)?(?:[\s,;()\[\]{}]|[*$].*)++([+-]?\.?\d[\w.+-]*)")
_MOST_HENRIES = 1e-3
_OTHER_LINE = re.compile(r"^[^\S\n]*(?:[#!]|\.(?:model|subckt)\s)", re.MULTILINE | re.IGNORECASE)


def is_bare(text: str) -> bool:
    """The first number is a count, and the second an inductance per metre."""
    if not (opening := _OPENING.match(text)) or _OTHER_LINE.search(text):
        return False
    from icm2spice._formats.spice.numbers import evaluate

    henries = evaluate(opening[1])
    return henries is None or 0 < abs(henries) < _MOST_HENRIES

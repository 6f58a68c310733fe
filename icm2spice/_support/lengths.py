"""A length as a user types it."""

import re

_METRES = {"": 1.0, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "inch": 0.0254, "mil": 25.4e-6}


def parse_length(text: str) -> float:
    """Metres. Raises ValueError."""
    found = re.fullmatch(r"((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,2})?)\s*([a-z]*)", text.strip().lower())
    if not found or found[2] not in _METRES:
        raise ValueError(f"'{text}' is not a length such as 0.1, 100mm, 4in or 250mil")
    return float(found[1]) * _METRES[found[2]]

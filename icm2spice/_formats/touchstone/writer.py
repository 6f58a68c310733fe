"""S-parameters as a plain Touchstone 1 file, or in mixed mode as Touchstone 2."""

from collections.abc import Iterable, Sequence

import numpy as np

from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.wording import printable

_NUMBERS_ON_A_LINE = 8


def write_touchstone(frequencies: Floats, s: Complexes, ohms: float, comments: Iterable[str]) -> str:
    """`s` has shape (frequencies, ports, ports), and `frequencies` are in Hz."""
    return f"{_comments(comments)}# Hz S RI R {ohms:.12g}\n{_records(frequencies, s)}"


def write_mixed_mode(
    frequencies: Floats, s: Complexes, ohms: float, pairs: Sequence[tuple[int, int]], comments: Iterable[str]
) -> str:
    """From single-ended `s`. Differential modes refer to twice `ohms`, and common modes to half."""
    from icm2spice._formats.touchstone import mixed_mode

    modes = mixed_mode.modes_of(pairs, s.shape[1])
    transform = mixed_mode.wave_transform(modes)
    head = [
        "[Version] 2.0",
        f"# Hz S RI R {ohms:.12g}",
        f"[Number of Ports] {len(modes)}",
        *(["[Two-Port Data Order] 21_12"] if len(modes) == 2 else []),
        f"[Number of Frequencies] {len(frequencies)}",
        f"[Mixed-Mode Order] {' '.join(map(mixed_mode.spell, modes))}",
        "[Network Data]",
        _records(frequencies, transform @ s @ transform.T),
    ]
    return _comments(comments) + "\n".join(head) + "[End]\n"


def _comments(comments: Iterable[str]) -> str:
    """Readers take a comment that starts with certain words for data, so a further line of one starts with a mark."""
    return "".join("! " + "\n! | ".join(map(printable, comment.split("\n"))) + "\n" for comment in comments)


def _records(frequencies: Floats, s: Complexes) -> str:
    count = s.shape[1]
    # Version 1 writes a two-port by columns on one line, and all others by rows of at most four pairs a line.
    ordered, row_width = (s.mT, 8) if count == 2 else (s, 2 * count)
    widths = [min(_NUMBERS_ON_A_LINE, row_width - start) for start in range(0, row_width, _NUMBERS_ON_A_LINE)]
    row = "\n ".join(" %.12g" * width for width in widths)
    record = "%.15g" + "\n ".join([row] * (2 * count * count // row_width)) + "\n"
    numbers = np.ascontiguousarray(ordered).view(np.float64).reshape(len(frequencies), -1) + 0.0
    return "".join(record % (f, *values.tolist()) for f, values in zip(frequencies, numbers, strict=True))

"""What a table asks for and does not get: it is linear between its points, and constant beyond them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice.cards import Parameter, word_of
from icm2spice._graph.model import PORT_OHMS
from icm2spice._support.arrays import Floats
from icm2spice._support.wording import quantity

_NOTICEABLE = 0.005
"""In S: half of the default tolerance."""


class Unapplied(NamedTuple):
    name: Token
    frequencies: Floats
    effects: Floats
    """About what it would change in S at each, for a metre of line."""


def find_unapplied(
    letter: str, given: Mapping[str, Parameter], records: Floats, at_dc: Floats | None
) -> list[Unapplied]:
    """`letter` says which of R, L, G and C it is. Above the last point the band has ended, or a warning says so."""
    frequencies, values = records[:, 0], records[:, 1:]
    changes: list[tuple[str, Floats, Floats]] = []
    if at_dc is not None and frequencies[0] == 0:
        changes.append(("DC", frequencies[:1], at_dc - values[:1]))
    if len(records) > 1:
        middles, linear = (frequencies[1:] + frequencies[:-1]) / 2, (values[1:] + values[:-1]) / 2
        if (interpolation := word_of(given.get("INTERPOLATION"))) == "spline":
            from scipy.interpolate import PchipInterpolator

            changes.append(("INTERPOLATION", middles, PchipInterpolator(frequencies, values)(middles) - linear))
        elif interpolation not in ("", "linear"):
            changes.append(("INTERPOLATION", middles, values[:-1] - linear))
        if at_dc is None and word_of(given.get("EXTRAPOLATION")) == "linear":
            slope = (values[1:2] - values[:1]) / (frequencies[1] - frequencies[0])
            changes.append(("EXTRAPOLATION", np.zeros(1), frequencies[0] * slope))
    unit = (1 / PORT_OHMS if letter in "RL" else PORT_OHMS) / 2
    return [
        Unapplied(given[name].name, at, unit * np.abs(change).max(axis=1) * (2 * np.pi * at if letter in "LC" else 1))
        for name, at, change in changes
    ]


def report_unapplied(found: Sequence[Unapplied], length: float, top: float, reporter: Reporter) -> None:
    """Of the one that matters most to a line of this length, up to `top` in Hz."""
    in_band = [own._replace(effects=length * own.effects * (own.frequencies <= top)) for own in found]
    if in_band and (worst := max(in_band, key=lambda own: own.effects.max())).effects.max() > _NOTICEABLE:
        where = quantity(worst.frequencies[np.argmax(worst.effects)], "Hz")
        change = f"would change an S-parameter by about {worst.effects.max():.2g}"
        message = f"{worst.name.text} is not applied, and {change} at {where}"
        hint = "a table is linear between the points of its DATA, and constant beyond them; export more points"
        reporter.report(Code.LEFT_OUT, worst.name.where, message, hint)

"""What S-parameter data does between DC and its first sample, and how far that is known."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from icm2spice._support.arrays import Complexes, Floats

_FINER = 4


class State(Enum):
    KNOWN = "known"
    """The lowest samples or the user determine what acts there."""
    ASSUMED = "assumed"
    """The samples show nothing that acts there."""
    IN_DOUBT = "in doubt"
    """Something acts there, and is not determined."""


class Part(NamedTuple):
    """A capacitor, inductor or resistance, as the samples show it or the user states it."""

    ports: tuple[int, ...]
    """Positions. One port and not `to_reference` is in series with that port; more than two share a winding."""
    to_reference: bool
    unit: str
    """ "F", "H" or "ohm"."""
    value: float | None
    """Seen from the first port. None is a capacitor of unknown size, which the user has called open."""
    doubt: float = 0.0
    """How far off the value may be, relative."""


class Below(NamedTuple):
    first: float
    """Hz: the first sample above 0."""
    state: State
    at: Callable[[Floats], Complexes] | None
    """S from 0 Hz to `first`, in the data's references.

    None if no circuit explains the samples, or if the data has a point at 0 Hz and needs none to get there.
    """
    frequencies: Floats
    """Hz, rising from 0 to just below `first`: close enough together to show every corner."""
    doubts: Floats
    """Shape (frequencies, ports, ports): how far off S may be. Infinite where it is only assumed or in doubt."""
    corners: Complexes
    """The poles that lie below the data, as s / 2 pi: each real one, and the upper member of each pair."""
    parts: tuple[Part, ...] = ()
    """Those that make the corners."""
    extremes: tuple[Floats, ...] = ()
    """S at 0 Hz with every resistance at its least, and at its most; empty if the data has that point."""
    cause: str = ""
    """Of the doubt."""
    stated: tuple[Part, ...] = ()
    """By the user."""

    @property
    def fine_frequencies(self) -> Floats:
        """`frequencies`, and points between them so close that a straight line will do."""
        ends = np.append(self.frequencies[1:], self.first)
        between = np.interp(np.arange(0, len(ends) - 1, 1 / _FINER), np.arange(len(ends)), np.log(ends))
        return np.append(0.0, np.exp(between))

    @property
    def has_parts(self) -> bool:
        """Whether a capacitor or a winding shapes the response there, be its corner below the first sample or above."""
        return bool(len(self.corners) or self.parts)

    @property
    def acts(self) -> bool:
        """Whether the response there is more than the plain continuation of the samples."""
        return self.at is not None and bool(len(self.corners) or self.stated)

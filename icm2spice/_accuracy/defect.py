"""The record of something that data shows and no passive, causal circuit does."""

import math
from enum import IntEnum, auto
from typing import NamedTuple


class Kind(IntEnum):
    """The size of each is in S, unless it says otherwise."""

    ROUNDING = auto()
    NOISE = auto()
    """Its size is an RMS."""
    UNRESOLVED = auto()
    """Too much scatter for noise. Its size is an RMS."""
    SPIKE = auto()
    GAIN = auto()
    """Its size is how far the largest singular value is above 1."""
    EARLY_ECHO = auto()
    COMPLEX_AT_DC = auto()
    NON_CAUSAL_IMPEDANCE = auto()
    """Its size is a share of the impedance or of its real part, whichever is more."""
    CONJUGATED = auto()
    """Every term turns the wrong way, as under the exp(-jwt) convention."""
    RISING_PHASE = auto()
    """The main term turns the wrong way, and others do not."""
    COARSE_SWEEP = auto()
    """Its size is the frequency step, in Hz."""
    NON_RECIPROCAL = auto()
    ACTIVE_TABLE = auto()
    NOISY_TABLE = auto()
    NON_CAUSAL_TABLE = auto()

    @property
    def is_non_causal(self) -> bool:
        return self in _NON_CAUSAL


_OF_THE_WHOLE = Kind.UNRESOLVED, Kind.CONJUGATED, Kind.RISING_PHASE, Kind.COARSE_SWEEP, Kind.NON_RECIPROCAL
_NON_CAUSAL = (
    Kind.EARLY_ECHO,
    Kind.COMPLEX_AT_DC,
    Kind.NON_CAUSAL_IMPEDANCE,
    Kind.CONJUGATED,
    Kind.RISING_PHASE,
    Kind.NON_CAUSAL_TABLE,
)


class Defect(NamedTuple):
    kind: Kind = Kind.ROUNDING
    size: float = 0.0
    """0 for no defect."""
    ports: tuple[int, ...] = ()
    """Positions in the data: the observed port and the driven one, or the one whose impedance is meant."""
    frequency: float = 0.0
    """Where it is largest, or where a sweep becomes too coarse."""
    seconds: float = 0.0
    """The time of an echo, below 0 if it is early, or the delay that a sweep is too coarse for."""
    samples: int = 1
    """How many have spikes."""
    tables: str = ""
    """The pair of an RLGC section's that is meant: "R and L", or "G and C"."""

    @property
    def worth(self) -> float:
        """About the error in S that it can explain. A fault of the whole sweep can explain any."""
        return math.inf if self.kind in _OF_THE_WHOLE else self.size

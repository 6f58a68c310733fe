"""How far a fit may use T lines."""

from enum import Enum, auto


class Delays(Enum):
    NONE = auto()
    ONE = auto()
    """For all the entries that arrive late."""
    TAPS = auto()
    """A row of lines for each output, if that is cheaper."""


class UnsuitedError(Exception):
    """Such delays will not give a good model of this data."""

"""What synthesis needs to know of the user's wishes and of the simulator."""

from typing import NamedTuple

from icm2spice._fitting.delays import Delays


class SynthesisSettings(NamedTuple):
    lines: str
    """The circuits allowed for distributed sections: "auto", "modal" or "ladder"."""
    most_elements: int
    native: bool
    """Lines and S-parameter data are left to the simulator's own elements."""
    may_tap: bool = True
    """Whether the simulator can run long rows of T lines."""

    @property
    def delays(self) -> Delays:
        """For fits of data."""
        return Delays.NONE if self.lines == "ladder" else Delays.TAPS if self.may_tap else Delays.ONE

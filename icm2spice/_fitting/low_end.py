"""What a fit must do below the data: have the circuit's value at DC and its corners, and follow it in between."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.model import NetworkModel
from icm2spice._graph.below import Below
from icm2spice._support.arrays import Complexes, Floats

LOOSEST = 0.04
"""In S: how closely a circuit is followed however doubtful it is, so that the header describes the netlist."""
_OPEN = 1 - 1e-9
"""A mode that reflects more at DC draws no current."""


class LowEnd(NamedTuple):
    dc: Floats | None
    """None leaves it to the fit."""
    frequencies: Floats
    """Hz, between DC and the first sample. Empty unless something acts there."""
    s: Complexes
    allowed: Floats
    """Shape (frequencies,)."""
    corners: Complexes
    """As `Below` has them."""
    at: Callable[[Floats], Complexes] | None = None
    """Anywhere in between, if something acts there."""
    is_stated: bool = False

    @staticmethod
    def of(below: Below, data: Yardstick) -> "LowEnd":
        dc = data.s[0].real if data.frequencies[0] == 0 else below.at(np.zeros(1))[0].real if below.at else None
        if not (below.at and below.has_parts):
            return LowEnd.at_dc_alone(dc, data.s.shape[1])._replace(is_stated=bool(below.stated))
        frequencies, allowed = below.frequencies[1:], np.minimum(below.doubts[1:].min(axis=(1, 2)), LOOSEST)
        return LowEnd(dc, frequencies, below.at(frequencies), allowed, below.corners, below.at, bool(below.stated))

    @staticmethod
    def at_dc_alone(dc: Floats | None, ports: int) -> "LowEnd":
        none = np.zeros((0, ports, ports), dtype=np.complex128)
        return LowEnd(dc, np.zeros(0), none, np.zeros(0), none.ravel())

    @property
    def open_modes(self) -> int:
        """How many independent patterns of voltage draw no current at DC."""
        return 0 if self.dc is None else int((np.linalg.eigvalsh(self.dc + self.dc.T) > 2 * _OPEN).sum())

    def strain(self, model: NetworkModel) -> float:
        if not len(self.frequencies):
            return 0.0
        return float((np.abs(model.response(self.frequencies) - self.s).max(axis=(1, 2)) / self.allowed).max())

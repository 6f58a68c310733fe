"""Between the units of a circuit and those of the world."""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.below.circuit import ELASTANCE, INDUCTANCE, RESISTANCE
from icm2spice._support.arrays import Floats


class Units(NamedTuple):
    """Those of the circuit."""

    hertz: float
    ohms: float
    scales: Floats
    """For each port: the root of its reference over the mean one, which is its voltage for a unit wave."""

    def of(self, unit: str, value: float) -> tuple[int, float]:
        """A part's column in `Circuit.values`, and its value there."""
        omega = 2 * np.pi * self.hertz
        if unit == "F":
            return ELASTANCE, 1 / (omega * value * self.ohms)
        return (INDUCTANCE, omega * value / self.ohms) if unit == "H" else (RESISTANCE, value / self.ohms)

"""Step responses in ngspice, and the TDR profiles that follow from them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from icm2spice._commands.verify.checks import Trial
from icm2spice._support.arrays import Floats
from icm2spice._support.wording import rounded_quantity

_CROSSINGS = 3
"""There and back for the TDR, and once more for the echo that reaches the far end."""
_ROUNDING = 0.3
"""Of the ramp: the deviation of a Gaussian that rounds its corners, whose spectrum reaches far above the band."""
_SLEW_TIME = 0.72
"""Of the ramp: 20% to 80% of the rounded edge."""
_POINTS_IN_AN_EDGE = 24
_HIGHEST_TDR = 10.0
"""Times the port impedance: an open end would otherwise flatten the rest of the profile."""


class Step(NamedTuple):
    times: Floats
    """Seconds from the middle of the edge."""
    source: Floats
    """Volts, rising to 1, behind the port's impedance."""
    volts: Floats
    """Shape (times, ports)."""

    def impedance(self, volts: Floats, ohms: float) -> Floats:
        """From the `volts` that the source makes behind `ohms`. Half of the source is incident, and the rest echo."""
        most = (_HIGHEST_TDR - 1) / (_HIGHEST_TDR + 1)
        echo = np.clip(2 * volts - self.source, -1, most)
        return np.asarray(ohms * (1 + echo) / (1 - echo))


class Steps:
    """With every pin terminated. Each port is simulated once, and all on the same times."""

    def __init__(self, trial: Trial, delay: float) -> None:
        """`delay` is that of the slowest path that will be shown."""
        self._bench = trial.bench
        self._stimulus = trial.stimulus._replace(delay=max(trial.stimulus.delay, delay))
        self.at = cache(self._simulate)
        self.edge_words = f"a {rounded_quantity(_SLEW_TIME * self._stimulus.edge, 's')} edge (20% to 80%)"

    def _simulate(self, port: int) -> Step:
        """The circuit is linear, so to smooth its response is to drive it with a smooth edge."""
        edge, stop = self._stimulus.edge, self._stimulus.time_for(_CROSSINGS)
        times, volts = self._bench.transient(port, self._stimulus, 2 * stop, stop, open_ended=False)
        even = np.arange(0, stop, edge / _POINTS_IN_AN_EDGE)
        offsets = np.arange(-_POINTS_IN_AN_EDGE, _POINTS_IN_AN_EDGE + 1) / _POINTS_IN_AN_EDGE
        window = np.exp(-0.5 * (offsets / _ROUNDING) ** 2)

        def smoothed(values: Floats) -> Floats:
            return np.convolve(np.pad(values, (_POINTS_IN_AN_EDGE, 0)), window / window.sum(), "valid")

        # The ramp starts one edge in. It is taken at the simulator's own times, so that it cancels in the echo.
        columns = (np.clip(times / edge - 1, 0, 1), *volts.T)
        source, *rest = (smoothed(np.interp(even, times, column)) for column in columns)
        return Step(even[: len(source)] - 1.5 * edge, source, np.transpose(rest))

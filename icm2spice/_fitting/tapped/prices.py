"""What one path's least-squares problem counts: its error, and whatever else would make a poor circuit."""

import numpy as np

from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.tapped.frame import Frame, Terms
from icm2spice._fitting.tapped.grid import Grid
from icm2spice._support.arrays import Floats, Ints

_SETTLING = 16.0
"""The most that a squared error counts for more at the bottom of the lowest band. There it lasts long in a step."""
_CANCELLATION = 0.03
"""Times the tolerance: how far each tap is shrunk, so that none grows only to be cancelled by another.

Such taps would not cancel at a coarse time step.
"""
_SMALLEST_TAP = 0.3
"""Times the tolerance. A weaker tap is priced as this one, since it adds little gain in any phase."""
_STIFFENING = 4.0
"""Of that price, when passivity has cost too much."""
_ABOVE_BAND = 2.0
"""What a tap of size 1 counts for at each guess above the band, in errors that are allowed."""
_ROLL_OFF = 2.0
"""Bands over which that price sets in. A response cannot stop at the last sample."""
_HIDDEN_PEAK = 50.0
"""What a peak of height 1 counts for between two samples, in errors that are allowed: half as much as on one."""
_LAWSON = 4
"""A failing sample's weight grows by this power of its shortfall, which soon sets it apart from hundreds."""
_MOST_SHORTFALL = 2.0
"""A sample that is further off lacks terms, and more weight would only harm its neighbours."""


class Prices:
    """All are in squares of the error that is allowed."""

    def __init__(self, target: Target, grid: Grid, entries: Ints, tap_sizes: Floats) -> None:
        self._samples = samples = target.samples
        omega, tolerance = samples.omega, target.tolerance
        weights = (samples.emphasis[:, entries] ** 2).mean(axis=1) / tolerance**2 * (omega <= 1)
        settling = np.clip(grid.spacing / 2 / np.maximum(omega, grid.step), 1, _SETTLING)
        self.of_error = weights * np.where(omega > 0, settling, 1)
        self._of_taps = _CANCELLATION * tolerance * np.minimum(weights, tolerance**-2)
        self._above_band = (_ABOVE_BAND * np.clip((omega - 1) / (_ROLL_OFF * grid.spacing), 0, 1)) ** 2
        # Over its expected size, a tap's square stands for its magnitude. Squares alone would reward spreading out.
        self._tap_shares = 1 / np.maximum(tap_sizes, _SMALLEST_TAP * tolerance)

    def stress(self, shortfall: Floats) -> None:
        self.of_error *= np.clip(shortfall, 1, _MOST_SHORTFALL) ** _LAWSON

    def stiffen(self) -> None:
        self._of_taps *= _STIFFENING

    def gram(self, frame: Frame, terms: Terms) -> Floats:
        """Its lower half."""
        gram = frame.gram(terms, self.of_error, self._of_taps + self._above_band, self._tap_shares)
        poles = frame.of_columns[terms.columns]
        unseen = np.exp(np.pi * poles.real / self._samples.spacing(np.abs(poles)))
        gram[np.diag_indices_from(gram)] += (_HIDDEN_PEAK * unseen / poles.real) ** 2
        return gram

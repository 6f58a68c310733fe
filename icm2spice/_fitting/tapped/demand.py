"""What the contract asks of one path, band by band, and so which cells are worth their terms."""

import numpy as np

from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.tapped.grid import Grid, Heard
from icm2spice._support.arrays import Bools, Complexes, Ints

_RMS_AIM = 0.18
"""Of the allowed error. An error made of many small echoes peaks at about four times its RMS."""
_BEYOND_CHANCE = 20.0
"""Times the noise in a cell. Among thousands of cells, noise alone reaches half of this."""


def paths_of(target: Target) -> list[Ints]:
    """Each live entry, together with the one in the other direction, whose echoes come at the same times."""
    rows, columns = np.divmod(target.live, target.ports)
    labels = np.minimum(rows, columns) * target.ports + np.maximum(rows, columns)
    return [target.live[labels == label] for label in np.unique(labels)]


class Demand:
    """Powers are in squares of the error that is allowed."""

    def __init__(self, target: Target, grid: Grid, entries: Ints) -> None:
        self._omega, self._grid = target.samples.omega, grid
        scale = target.scale[:, entries].max(axis=1).astype(np.float64)
        self._weights = grid.means(target.omega, scale**2) / target.tolerance**2
        self.aims = _RMS_AIM**2 * grid.means(target.omega, np.minimum(scale, 1) ** 2)
        """For each band. Where the data's own error widens what is allowed, this stays a share of the tolerance."""

    def hear(self, values: Complexes) -> Heard:
        return self._grid.hear(self._omega, values, self._weights)

    def worth_a_tap(self, heard: Heard) -> Bools:
        """A tap costs as much as dozens of terms, so its window must hold all the error that one band may have."""
        chance = _BEYOND_CHANCE * heard.noise * self._grid.window * self._grid.step / (2 * np.pi)
        return np.asarray((heard.powers / np.maximum(self.aims, chance)).sum(axis=1) > 1)

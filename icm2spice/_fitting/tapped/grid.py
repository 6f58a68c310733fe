"""The plane of time and frequency, cut into cells, and the power that a response has in each.

A row of evenly spaced poles can make any response that is over within one turn of their spacing, which is a *window*.
Each pair of the row serves one *band*. With a tap for each window, a pair at a tap stands for one *cell*.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

_OVERLAP = 1.1
"""The row can last this many windows, so that an echo on a border need not be cut sharply."""
_REACH = 2
"""Bands to either side that a band's transform takes in. Fewer would blur an echo over several windows."""
_PADDING = 2
"""Of the transform, so that each window holds several instants."""
_QUIET, _NOISE_OVER_QUIET = 0.25, 1.8
"""At least this share of a band's cells holds only noise, whose mean power is so much above the loudest of them."""
_AUDIBLE = 4.0
"""Times the noise. One cell of noise in a thousand is louder."""


class Heard(NamedTuple):
    powers: Floats
    """Shape (taps, bands), and 0 where only noise is heard. A band's powers add up to its mean square."""
    noise: Floats
    """The mean square of that in each band."""

    def loudest(self, left_out: Floats) -> Bools:
        """The fewest cells that leave no more than `left_out` (bands,) of each band's power."""
        rising, cells = np.argsort(self.powers, axis=0), np.empty(self.powers.shape, dtype=np.bool_)
        np.put_along_axis(cells, rising, np.cumsum(np.sort(self.powers, axis=0), axis=0) > left_out, axis=0)
        return cells


class Grid(NamedTuple):
    """Frequencies are in units of the last one, and times in radians at that."""

    step: float
    """The sweep's largest."""
    window: float
    taps: int

    @property
    def spacing(self) -> float:
        return 2 * np.pi / (_OVERLAP * self.window)

    @property
    def bands(self) -> int:
        return round(1 / self.spacing)

    def band_of(self, omega: Floats) -> Ints:
        return np.minimum(omega / self.spacing, self.bands - 1).astype(np.int64)

    def means(self, omega: Floats, values: Floats) -> Floats:
        """Of `values` at rising `omega`, in each band."""
        even = self.even_sweep()
        bands = self.band_of(even)
        return np.bincount(bands, np.interp(even, omega, values)) / np.bincount(bands)

    def hear(self, omega: Floats, values: Complexes, weights: Floats) -> Heard:
        """The strongest entry of `values` (F, entries) in each cell, with each band's power times its `weights`."""
        even = self.even_sweep()
        # A response that stopped dead at either end of the sweep would be heard at all times.
        fade = np.sin(np.pi / 2 * np.minimum((1 - even) / self.spacing, 1)) ** 2
        upper = np.column_stack([np.interp(even, omega, own) * fade for own in values.T])
        reach = round(_REACH * self.spacing / self.step)
        whole = np.concatenate([upper[reach:0:-1].conj(), upper, np.zeros((reach, values.shape[1]))])
        centres = np.rint((np.arange(self.bands) + 1 / 2) * self.spacing / self.step).astype(np.int64)
        taper = np.hanning(2 * reach + 2)[1:-1]
        pieces = whole[np.minimum(centres, len(even))[:, None] + np.arange(len(taper))] * taper[:, None]
        count = _PADDING * len(taper)
        powers = (np.abs(np.fft.ifft(pieces, count, axis=1)) ** 2).max(axis=2) * (count / (taper @ taper))

        # Each instant stands for the time around it, and is shared between the windows that this touches.
        period = 2 * np.pi / self.step
        instants, borders = (np.arange(count + 1) - 1 / 2) * period / count, np.arange(0, period, self.window)
        borders[0] = instants[0]
        sums = np.cumsum(np.pad(powers, ((0, 0), (1, 0))), axis=1)
        cells = np.diff([np.interp(borders, instants, own) for own in sums]).T * weights
        noise, cells = _NOISE_OVER_QUIET * np.quantile(cells, _QUIET, axis=0), cells[: self.taps]
        return Heard(np.where(cells > _AUDIBLE * noise, cells, 0), noise * period / self.window)

    def even_sweep(self) -> Floats:
        """From about 0. It ends on the last sample, and so meets all those of an even sweep."""
        return 1 - self.step * np.arange(round(1 / self.step), -1, -1)

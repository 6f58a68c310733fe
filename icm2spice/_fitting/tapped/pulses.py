"""The impulse response of data, which tells the time of an arrival far more sharply than a cell does."""

import numpy as np

from icm2spice._fitting.tapped.grid import Grid
from icm2spice._support.arrays import Complexes, Floats

_TAPER = 6.0
"""Of a Kaiser window. Its side lobes are at -44 dB, and it spreads a pulse by one period to either side."""
_RISEN = 0.03
"""Of the peak. It is well above those side lobes."""
_INSTANTS = 8
"""In a period of the last frequency."""


def onset(omega: Floats, values: Complexes, grid: Grid) -> float:
    """When the first of `values` (F, entries) begins to arrive."""
    times, sizes = _pulses(omega, values, grid)
    return float(times[np.argmax(sizes >= _RISEN * sizes.max())])


def tap_sizes(omega: Floats, values: Complexes, grid: Grid) -> Floats:
    """The RMS over the band of what arrives in each window."""
    times, sizes = _pulses(omega, values, grid)
    return np.sqrt(np.bincount((times / grid.window).astype(np.int64), sizes**2)[: grid.taps])


def _pulses(omega: Floats, values: Complexes, grid: Grid) -> tuple[Floats, Floats]:
    """Times, and the largest response at each. The squares add up to 1 for a wire."""
    even = grid.even_sweep()
    taper, count = np.kaiser(2 * len(even) - 1, _TAPER)[len(even) - 1 :], _INSTANTS * len(even)
    spectra = np.array([np.interp(even, omega, own) for own in values.T])
    sizes = np.abs(np.fft.irfft(spectra * taper, count)).max(axis=0) / np.linalg.norm(np.fft.irfft(taper, count))
    return np.arange(count) * 2 * np.pi / (grid.step * count), sizes

"""Corrects the pads at a line's ends for the drift between its modes.

Loss turns mode j into mode i all along the line, which adds up as sinh(x) / x, with x half the phase between them.
Pads at the ends give cosh(x). A filter at each end makes up the difference, as f[i, j] exp(-x) + f[j, i] exp(x). It is
a smooth function of the two delays, so it couples only nearby conductors, and can join the pads there.
"""

import numpy as np

from icm2spice._support.arrays import Floats
from icm2spice._support.waves import laplace
from icm2spice._synthesis.lines.relaxations import Relaxations, low_passes

_FEWEST_POINTS, _MOST_POINTS, _POINTS_PER_TURN = 24, 200, 6
_SLOWEST_PHASE = 1.0
"""Radians between the fastest and the slowest mode. Below this the pads are right."""
_KNEE = 10.0
"""Times the slowest rate. Below this an error counts more, as crosstalk there is fainter."""
_RIDGE = 1e-4
"""Modes of one speed cannot be told apart, and share their term evenly."""


def drift_correction(delays: Floats, top: float, order: int) -> Relaxations:
    """f, as high-passes: for each pair of modes, the share of their mutual loss that an end takes beyond its half."""
    if not order:
        return Relaxations.of_constant(np.zeros((len(delays), len(delays))))
    spread, fastest = float(np.ptp(delays)), 2 * np.pi * top
    slowest = _SLOWEST_PHASE / max(spread, 4 * _SLOWEST_PHASE / fastest)
    rates = np.geomspace(slowest, fastest, 2 * order + 1)[1::2]
    count = min(_FEWEST_POINTS + int(_POINTS_PER_TURN * top * spread), _MOST_POINTS)
    frequencies = top * np.linspace(0, 1, count + 1)[1:] ** 1.5
    weights = 1 + _KNEE / (2 * np.pi * frequencies / slowest + 0.1)
    high_passes = (1 - low_passes(frequencies, rates)) * weights[:, None]

    gains = []
    for delay in delays:
        x = (delay - delays)[:, None] * laplace(frequencies) / 2
        columns = np.concatenate([np.exp(sign * x)[:, :, None] * high_passes for sign in (-1, 1)], axis=2)
        missing = (np.sinc(x.imag / np.pi) - np.cos(x.imag)) * weights
        grams = (columns.conj().mT @ columns).real * (1 + _RIDGE * np.eye(2 * order))
        gains.append(np.linalg.solve(grams, columns.real.mT @ missing[:, :, None])[:, :order, 0])
    return Relaxations.of_high_passes(rates, np.moveaxis(np.array(gains), 2, 0))

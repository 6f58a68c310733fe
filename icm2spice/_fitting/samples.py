"""What the fit is asked to match: the weighted data, and weak guesses where there is no data."""

from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Bools, Complexes, Floats

_DC_WEIGHT = 10.0
_HEAVIEST_WEIGHT = 4.0
_GUESS_WEIGHT = 2.0
"""Times the tolerance: a guess that is wrong by 0.5 then counts like a sample that is wrong by the tolerance."""

_ABOVE_BAND_WEIGHT = 0.1
"""Times the tolerance: enough to rule out a large gain above the band, too little to disturb the band."""

HIGHEST_OMEGA = 30.0
"""How far, in units of the last frequency, guesses and poles reach."""


class Samples(NamedTuple):
    omega: Floats
    """Rising, in units of the last given frequency."""
    values: Complexes
    """Shape (F, entries)."""
    weights: Floats
    given: Bools
    """Which samples are data and not guesses."""

    def part(self, which: slice) -> "Samples":
        return Samples(self.omega[which], self.values[which], self.weights[which], self.given[which])


def weighted_samples(omega: Floats, s: Complexes, tolerance: float) -> Samples:
    """The data `s` (F, N, N), between guesses that lead down to DC and guesses of 0 above the band."""
    values = s.reshape(len(s), -1)
    below, guesses = _towards_dc(omega, values)
    above = _above_band(omega)
    counts = [len(below), len(omega), len(above)]
    weights = [
        np.full(len(below), min(_GUESS_WEIGHT * tolerance, 0.1)),
        _sweep_weights(omega),
        np.full(len(above), min(_ABOVE_BAND_WEIGHT * tolerance, 0.01)),
    ]
    return Samples(
        np.concatenate([below, omega, above]),
        np.vstack([guesses, values, np.zeros((len(above), values.shape[1]))]),
        np.concatenate(weights),
        np.repeat([False, True, False], counts),
    )


def clip_gain(s: Complexes, limit: float) -> Complexes:
    """The nearest matrices (F, N, N) with no singular value above `limit`."""
    clipped = s.copy()
    active = np.linalg.svd(s, compute_uv=False)[:, 0] > limit
    left, gains, right = np.linalg.svd(s[active])
    clipped[active] = (left * np.minimum(gains, limit)[:, None, :]) @ right
    return clipped


def _sweep_weights(omega: Floats) -> Floats:
    """1 for a sample, and more for one that stands for much of the band on a linear or a log axis.

    So the top of a log sweep counts, and so does the bottom of a linear one, which settles the DC levels.
    """
    weights = np.full(len(omega), _DC_WEIGHT)
    positive = omega[omega > 0]
    shares = np.ones(len(positive))
    if len(positive) > 1:
        linear, logarithmic = np.gradient(positive), np.gradient(np.log(positive))
        shares = np.maximum.reduce([shares, linear / linear.mean(), 0.25 * logarithmic / logarithmic.mean()])
    weights[omega > 0] = np.minimum(np.sqrt(shares), _HEAVIEST_WEIGHT)
    return weights


def _above_band(omega: Floats) -> Floats:
    """Frequencies whose distance from the band grows geometrically from the last step."""
    step = float(np.clip(omega[-1] - omega[-2], 1e-4, 0.1)) if len(omega) > 1 else 0.1
    return 1 + np.geomspace(step, HIGHEST_OMEGA, int(np.log(HIGHEST_OMEGA / step) / np.log(1.25)))


def _towards_dc(omega: Floats, values: Complexes) -> tuple[Floats, Complexes]:
    """Frequencies below the first sample, and guesses there.

    Each entry keeps the group delay of its first samples; what is left of it moves to a real value at DC.
    """
    if omega[0] == 0:
        return omega[:0], values[:0]
    start = slice(max(2, min(int(np.searchsorted(omega, 1.5 * omega[0])), len(omega) // 4)))
    span = omega[start][-1] - omega[0]
    turn = np.angle(values[start][1:] * values[start][:-1].conj()).sum(axis=0)
    delays = np.maximum(-turn / span, 0.0) if span else np.zeros(values.shape[1])
    envelope = values[0] * np.exp(1j * omega[0] * delays)

    steps = omega[0] / span * (len(omega[start]) - 1) if span else 1.0
    count = int(np.clip(round(steps), 1, max(len(omega), 16)))
    below = np.linspace(0, omega[0], count, endpoint=False)
    envelopes = envelope.real + 1j * np.outer(below / omega[0], envelope.imag)
    return below, envelopes * np.exp(-1j * np.outer(below, delays))

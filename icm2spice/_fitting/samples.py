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

_LOSS_EXPONENT = 0.75
"""Loss grows as this power of frequency: between the skin effect's 0.5 and the dielectric's 1."""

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
    tolerance: float

    def part(self, which: slice) -> "Samples":
        return Samples(
            self.omega[which], self.values[which], self.weights[which], self.given[which], self.tolerance
        )

    def spacing(self, omega: Floats) -> Floats:
        """The step between the samples on either side of `omega`."""
        after = np.clip(np.searchsorted(self.omega, omega), 1, len(self.omega) - 1)
        return self.omega[after] - self.omega[after - 1]


def weighted_samples(omega: Floats, s: Complexes, tolerance: float) -> Samples:
    """The data `s` (F, N, N), between guesses that lead down to DC and guesses of 0 above the band."""
    values = s.reshape(len(s), -1)
    below, guesses = _towards_dc(omega, s)
    above = _above_band(omega)
    counts = [len(below), len(omega), len(above)]
    weights = [
        np.full(len(below), min(_GUESS_WEIGHT * tolerance, 0.1)),
        _sweep_weights(omega),
        np.full(len(above), min(_ABOVE_BAND_WEIGHT * tolerance, 0.01)),
    ]
    return Samples(
        np.concatenate([below, omega, above]),
        np.vstack([guesses.reshape(-1, values.shape[1]), values, np.zeros((len(above), values.shape[1]))]),
        np.concatenate(weights),
        np.repeat([False, True, False], counts),
        tolerance,
    )


def largest_gain(s: Complexes) -> Floats:
    """The largest singular value of each matrix of `s` (F, N, N)."""
    return np.sqrt(np.abs(np.linalg.eigvalsh(s.conj().transpose(0, 2, 1) @ s)[:, -1]))


def clip_gain(s: Complexes, limits: Floats | float) -> Complexes:
    """The nearest matrices (F, N, N) with no singular value above `limits`, one for all or one for each."""
    powers, vectors = np.linalg.eigh(s.conj().transpose(0, 2, 1) @ s)
    ceilings = np.reshape(limits, (-1, 1))
    cuts = 1 - ceilings / np.sqrt(np.maximum(powers, ceilings**2))
    clipped: Complexes = s - (s @ (vectors * cuts[:, None, :])) @ vectors.conj().transpose(0, 2, 1)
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


def _towards_dc(omega: Floats, s: Complexes) -> tuple[Floats, Complexes]:
    """Frequencies below the first sample, and passive guesses (count, N, N) there.

    Each entry keeps the group delay of the first octave. What is left of it moves to a real value at DC,
    which continues the trend of its magnitude, and shrinks to 0 for an entry with no steady phase.
    """
    if omega[0] == 0:
        return omega[:0], s[:0]
    count = max(4, min(int(np.searchsorted(omega, 2 * omega[0])), len(omega) // 2))
    start, values = omega[:count], s[:count].reshape(-1, s[0].size)
    if len(start) > 1:
        # The first step is the one least likely to hide a whole turn.
        steady = np.diff(start) < 3 * (start[1] - start[0])
        turns = np.angle(values[1:] * values[:-1].conj())[steady].sum(axis=0)
        delays = np.maximum(-turns / np.diff(start)[steady].sum(), 0)
        level = np.polyfit((start / start[0]) ** _LOSS_EXPONENT, np.abs(values), 1)[1]
        steps = round(start[0] / (start[1] - start[0]))
    else:
        delays, level, steps = np.maximum(-np.angle(values[0]) / start[0], 0), np.abs(values[0]), 1
    envelopes = values * np.exp(1j * np.outer(start, delays))
    direction = envelopes.real.sum(axis=0) / np.maximum(np.abs(envelopes).sum(axis=0), 1e-30)
    dc = np.clip(level, 0, 1) * np.clip(1.2 * direction**3, -1, 1)

    below = np.linspace(0, omega[0], np.clip(steps, 1, max(len(omega), 16)), endpoint=False)
    guesses = dc + np.outer((below / omega[0]) ** _LOSS_EXPONENT, envelopes[0] - dc)
    guesses *= np.exp(-1j * np.outer(below, delays))
    return below, clip_gain(guesses.reshape(-1, *s.shape[1:]), 1.0)

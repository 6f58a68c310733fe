"""What the fit is asked to match: the weighted data, and weak guesses where there is no data."""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.broadband.guesses import Guesses
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

_DC_WEIGHT = 30.0
"""Bias levels hang on DC, so it is held far closer than the tolerance."""
_HEAVIEST_WEIGHT = 4.0
"""More would spend poles on what is right already."""


_MOST_GROUPS = 5
"""Each costs a factorisation."""
_ALIKE = np.log(2)
"""Entries whose emphasis differs by less than this, as a logarithm, can share their weights."""
_PROFILE_POINTS = 64
"""Emphasis changes slowly, so these tell two entries apart."""
_LOWEST = 10
"""Samples that tell the spacing and the noise at the bottom of a sweep."""
_FOURTH_DIFFERENCE = 10.0
"""It leaves about this many times the noise."""
_WEIGHTED_NOISE = 0.2
"""Of the tolerance: the search's aim for the RMS error, about."""


class Samples(NamedTuple):
    omega: Floats
    """Rising, in units of the last given frequency."""
    values: Complexes
    """Shape (F, entries), with `delay` taken out."""
    emphasis: Floats
    """The same shape: an error times this should be within the tolerance."""
    groups: tuple[Ints, ...]
    """Entries of a like emphasis, which share one least-squares problem."""
    weights: Floats
    """Shape (F, groups)."""
    given: Bools
    """Which samples are data and not guesses."""
    tolerance: float
    delay: float = 0.0

    @property
    def has_dc(self) -> bool:
        return bool(self.given[0] and self.omega[0] == 0)

    def part(self, which: slice) -> "Samples":
        omega, values, emphasis, _, weights, given, *_ = self
        return self._replace(
            omega=omega[which],
            values=values[which],
            emphasis=emphasis[which],
            weights=weights[which],
            given=given[which],
        )

    def of_entries(self, entries: Ints, delay: float) -> "Samples":
        values, emphasis = self.values[:, entries] * np.exp(1j * delay * self.omega)[:, None], self.emphasis[:, entries]
        groups = _alike(emphasis[self.given])
        weights = np.column_stack([np.sqrt((emphasis[:, group] ** 2).mean(axis=1)) for group in groups])
        return Samples(self.omega, values, emphasis, groups, weights, self.given, self.tolerance, delay)

    def spacing(self, omega: Floats) -> Floats:
        """The step between the samples on either side of `omega`."""
        after = np.clip(np.searchsorted(self.omega, omega), 1, len(self.omega) - 1)
        return self.omega[after] - self.omega[after - 1]


def weighted_samples(
    omega: Floats, s: Complexes, asked: Floats, noise: Floats, tolerance: float, guesses: list[Guesses]
) -> Samples:
    """The data `s` (F, N, N) among guesses, weighted so that a guess's doubt counts as half the tolerance.

    `asked` is the error that each value may have, and `noise` that which it has anyway.
    """
    if omega[0] == 0:
        # No real circuit has an imaginary part at DC, and the heavy weight there would magnify it.
        s = np.concatenate([s[:1].real, s[1:]])
    everywhere = np.concatenate([omega, *(guess.omega for guess in guesses)])
    values = np.concatenate([s, *(guess.s for guess in guesses)]).reshape(len(everywhere), -1)
    by_sweep = tolerance / _sweep_weights(omega, values[: len(omega)], tolerance)[:, None, None]
    emphasis = np.empty(values.shape)
    emphasis[: len(omega)] = (tolerance / (np.minimum(asked, by_sweep) + noise)).reshape(len(omega), -1)
    emphasis[len(omega) :] = np.minimum(tolerance / np.concatenate([g.doubts for g in guesses]), 1)[:, None] / 2
    rising = np.argsort(everywhere, kind="stable")
    return Samples(
        everywhere[rising], values[rising], emphasis[rising], (), np.zeros(0), rising < len(omega), tolerance
    )


def _alike(emphasis: Floats) -> tuple[Ints, ...]:
    """Each new group forms round the entry that is furthest from all so far."""
    profiles = np.log(emphasis[:: 1 + len(emphasis) // _PROFILE_POINTS])
    labels, distances = np.zeros(profiles.shape[1], dtype=np.int64), np.full(profiles.shape[1], np.inf)
    for label in range(_MOST_GROUPS):
        own = ((profiles - profiles[:, [np.argmax(distances)]]) ** 4).mean(axis=0) ** (1 / 4)
        labels[own < distances], distances = label, np.minimum(own, distances)
        if distances.max() < _ALIKE:
            break
    return tuple(np.flatnonzero(labels == label) for label in np.unique(labels))


def _sweep_weights(omega: Floats, values: Complexes, tolerance: float) -> Floats:
    """1 for a sample, and more for one that stands for much of the band on a linear or a log axis.

    So the top of a log sweep counts, and so does the bottom of a linear one, which settles the DC levels.
    """
    weights = np.full(len(omega), _DC_WEIGHT)
    positive = omega[omega > 0]
    weights[omega > 0] = 1.0
    if len(positive) < _LOWEST:
        return weights
    linear, logarithmic = np.gradient(positive), np.gradient(np.log(positive))
    high = np.minimum(np.sqrt(linear / linear.mean()), _HEAVIEST_WEIGHT)
    low = np.minimum(np.sqrt(logarithmic / logarithmic.mean()) / 2, _HEAVIEST_WEIGHT)
    if omega[0] > 0:
        low = np.maximum(low, _DC_WEIGHT * (positive[0] / positive) ** 2)
    # More weight than the noise allows would chase it.
    noise = np.abs(np.diff(values[omega > 0][:_LOWEST], n=4, axis=0)).max() / _FOURTH_DIFFERENCE
    low = np.minimum(low, _WEIGHTED_NOISE * tolerance / max(noise, 1e-30))
    weights[omega > 0] = np.maximum(np.maximum(low, high), 1)
    return weights

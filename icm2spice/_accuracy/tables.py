"""What is left of a tabulated immittance, R + jwL or G + jwC, once every causal term is taken out."""

from contextlib import suppress

import numpy as np

from icm2spice._accuracy.defect import Kind
from icm2spice._support.arrays import Complexes, Floats

_POLES_PER_DECADE = 4
"""Enough to follow skin effect or a dielectric to a ten-thousandth."""
_BEYOND = 10.0
"""The row of poles reaches this factor past either end of the table."""
_RESONANCES = 1.5, 2.5, 4.0, 8.0
"""Times the last frequency. Only a resonance above the band makes L or C rise, as they do in microstrip."""
_QUALITIES = 1.0, 10.0
_LEAST_STRENGTH = 1e-6
"""A blend of terms this much weaker than the strongest would follow the table only with values that no part has."""
_STEPS_FOR_A_TERM = 10
"""Bounds the search for positive terms, which seldom takes more than three."""
_MOSTLY = 0.5
"""Of the remainder: the least that a cause must explain to give its name to it."""
_FEWEST_FOR_NOISE = 12
"""Fewer points are so far apart that a smooth curve changes its sign between them too."""
_WHITE = 0.3
"""Neighbouring values of noise are less alike than this correlation, and those of a smooth curve far more."""


def causal_remainder(frequencies: Floats, values: Complexes, weights: Floats) -> Complexes:
    """In the shape of `values` (F, n, n). `weights` say what an error at each frequency is worth.

    A conductor's own terms are positive, which shows a fault in even a few points. Mutual terms have either sign, and
    only the table's loss as a whole must be positive.
    """
    from scipy.optimize import nnls

    terms = _terms(frequencies)
    system = np.vstack([terms.real, terms.imag]) * np.tile(weights, 2)[:, None]
    norms = np.linalg.norm(system, axis=0)
    wanted = (np.concatenate([values.real, values.imag]) * np.tile(weights, 2)[:, None, None]).reshape(len(system), -1)
    blends = np.linalg.lstsq(system / norms, wanted, rcond=_LEAST_STRENGTH)[0]
    for own in range(0, wanted.shape[1], values.shape[1] + 1):
        # If the search does not end, the blend of either sign stands, and shows less.
        with suppress(RuntimeError):
            blends[:, own] = nnls(system / norms, wanted[:, own], maxiter=_STEPS_FOR_A_TERM * len(norms))[0]
    causal = (terms / norms @ blends).reshape(values.shape)
    losses, modes = np.linalg.eigh(causal.real)
    return np.asarray(values - causal + (modes * np.minimum(losses, 0)[:, None]) @ modes.mT)


def kind_of(remainder: Complexes, values: Complexes) -> Kind:
    """Gain, if a negative loss is most of the remainder; noise, if that changes from point to point with no pattern."""
    energy = np.vdot(remainder, remainder).real
    if np.linalg.norm(np.minimum(np.linalg.eigvalsh(values.real), 0)) > _MOSTLY * np.sqrt(energy):
        return Kind.ACTIVE_TABLE
    is_white = np.vdot(remainder[1:], remainder[:-1]).real < _WHITE * energy
    return Kind.NOISY_TABLE if is_white and len(remainder) >= _FEWEST_FOR_NOISE else Kind.NON_CAUSAL_TABLE


def _terms(frequencies: Floats) -> Complexes:
    """One a column, each with a real part that is nowhere negative."""
    s = 1j * frequencies[:, None] / frequencies[-1]
    lowest = frequencies[frequencies > 0][0] / frequencies[-1] / _BEYOND
    rates = np.geomspace(lowest, _BEYOND, int(_POLES_PER_DECADE * np.log10(_BEYOND / lowest)))
    resonances = [s / (1 + s / (own * q) + (s / own) ** 2) for own in _RESONANCES for q in _QUALITIES]
    return np.hstack([s**0, s, s / (s + rates), rates / (s + rates), *resonances])

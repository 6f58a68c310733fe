"""The non-causal part of an impedance, on any sweep: what causal terms leave and their mirror images in time remove.

Causal terms are a fixed row of real poles, and the poles that an interpolant of the data finds (the AAA algorithm of
Nakatsukasa, Sete and Trefethen). A resistance that rises over a constant inductance is none of these. Nor is a
resonance that the sweep does not resolve, but mirror images do not follow that either.
"""

import numpy as np

from icm2spice._accuracy.windows import running_maxima, spread_points
from icm2spice._support.arrays import Complexes, Floats

_FEWEST_POINTS, _MOST_POINTS = 30, 260
"""Fewer samples leave any data causal, and more add only time."""
_POLES_PER_DECADE = 3
"""Enough to follow any smooth causal curve to a thousandth."""
_BEYOND = 2.0
"""The row reaches this factor past either end of the band. Poles further out act as the constant, L and C do."""
_LEAST_RINGING = 0.3
"""A pole whose imaginary part is less than this share of its real part is as good as one of the row."""
_FARTHEST_POLE = 1e6
"""Times the band's top. Beyond this are the interpolant's poles at infinity."""
_MOST_TERMS = 60
_CLOSE_ENOUGH = 2e-4
"""The interpolant's relative error: a fifth of the real part of an impedance at the highest Q that is judged."""
_LEAST_STRENGTH = 1e-6
"""A blend of terms this much weaker than the strongest would follow the data only with values that no part has."""
_REACH = 0.02
"""Of the samples: a size is taken over this many to either side."""
_EXPLAINED, _LASTING = 0.2, 0.3
"""Of a non-causal remainder, mirror images leave less than the first share, and causal terms more than the second."""
_NEGLIGIBLE = 0.01
"""A share of the impedance that is well within the usual contract."""
_HEADROOM = 1.5
"""These terms need not be passive, nor suit the other ports, so a circuit is left with somewhat more."""
_TINY = 1e-100


def noncausal_part(frequencies: Floats, impedance: Complexes, scales: Floats) -> Complexes:
    """Its real and imaginary parts are sizes, in the impedance's unit. `scales` is how closely each sample counts."""
    part = np.zeros_like(impedance)
    known = np.flatnonzero(np.isfinite(scales) & (frequencies > 0))
    if len(known) < _FEWEST_POINTS:
        return part
    points = known[spread_points(frequencies[known], _MOST_POINTS)]
    s, values = 1j * frequencies[points] / frequencies[points[-1]], impedance[points]
    weights = np.stack([1 / scales[points], 1 / np.abs(values)])
    resonances = _resonances(s, values)
    causal = _terms(s, resonances)
    shares = _remainder(causal, values, weights)
    if shares.max() < _NEGLIGIBLE:
        return part
    # More terms follow any data better. So mirror images must beat as many more causal terms, the poles taken twice.
    mirrored, doubled = (
        np.linalg.norm(_remainder(np.hstack([causal, more]), values, weights))
        for more in (causal.conj(), _terms(s, resonances, power=2))
    )
    if mirrored > _EXPLAINED * doubled or doubled < _LASTING * np.linalg.norm(shares):
        return part
    for unit, own, scale in zip((1, 1j), shares, (scales, np.abs(impedance)), strict=True):
        nearby = running_maxima(own, 1 + int(_REACH * len(points)))
        everywhere = np.interp(frequencies[known], frequencies[points], _HEADROOM * nearby * (nearby > _NEGLIGIBLE))
        part[known] += unit * everywhere * scale[known]
    return part


def _terms(s: Complexes, resonances: Complexes, power: int = 1) -> Complexes:
    """One a column. Each has a real impulse response, so its conjugate is its mirror image in time."""
    lowest = abs(s[0]) / _BEYOND
    rates = np.geomspace(lowest, _BEYOND, 2 + int(_POLES_PER_DECADE * np.log10(_BEYOND / lowest)))
    row, upper, lower = ((s[:, None] - poles) ** -power for poles in (-rates, resonances, resonances.conj()))
    return np.column_stack([s**0, s, 1 / s, row, upper + lower, 1j * (upper - lower)])


def _remainder(terms: Complexes, values: Complexes, weights: Floats) -> Floats:
    """The weighted sizes (2, F) of the real and imaginary parts that the best blend of the terms leaves."""
    system = np.vstack([terms.real, terms.imag]) * weights.reshape(-1, 1)
    system /= np.linalg.norm(system, axis=0)
    wanted = np.concatenate([values.real, values.imag]) * weights.ravel()
    blend = np.linalg.lstsq(system, wanted, rcond=_LEAST_STRENGTH)[0]
    return np.asarray(np.abs(wanted - system @ blend).reshape(weights.shape))


def _resonances(s: Complexes, values: Complexes) -> Complexes:
    """The ringing poles of a rational function through the samples, with any that grow turned to decay."""
    from scipy.linalg import eigvals

    sizes, free = np.abs(values), np.ones(len(s), dtype=np.bool_)
    support: list[int] = []
    errors = np.abs(values - values.mean()) / sizes
    # With their mirror images the poles bring four unknowns each, and half the numbers must be left to test them.
    while not support or (errors[free].max() > _CLOSE_ENOUGH and len(support) < min(_MOST_TERMS, len(s) // 4)):
        support.append(int(np.argmax(np.where(free, errors, -1))))
        free[support[-1]] = False
        gaps = s[:, None] - s[support]
        # Scaling by frequency keeps every decade's rows and columns of one size.
        kernel = np.sqrt(np.abs(np.outer(s, s[support]))) / np.where(gaps == 0, _TINY, gaps)
        loewner = (kernel * (values[:, None] - values[support]) / sizes[:, None])[free]
        norms = np.linalg.norm(loewner, axis=0) + _TINY
        weights = np.linalg.svd(loewner / norms, full_matrices=False)[2][-1].conj() / norms
        errors = np.abs(kernel @ (weights * values[support]) / (kernel @ weights + _TINY) - values) / sizes
    pencil = np.diag(np.append(0, s[support]))
    pencil[0, 1:], pencil[1:, 0] = weights * np.sqrt(np.abs(s[support])) / np.abs(weights).max(), 1
    with np.errstate(all="ignore"):
        poles = eigvals(pencil, np.diag(np.arange(len(pencil)) > 0).astype(np.float64))
    poles = poles[np.abs(poles) < _FARTHEST_POLE]
    poles = poles[poles.imag > _LEAST_RINGING * np.abs(poles.real)]
    return np.asarray(1j * poles.imag - np.abs(poles.real) - _TINY)

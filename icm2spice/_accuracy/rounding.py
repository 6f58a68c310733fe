"""How far numbers moved when they were written, judged by their digits."""

import numpy as np

from icm2spice._support.arrays import Complexes, Floats

_FEWEST_DIGITS = 3
"""Numbers shorter than this were chosen, not rounded."""
_MOST_DIGITS = 13
"""More than this cannot be told from the rounding of the arithmetic that read them."""
_FEWEST_DISTINCT = 6
"""Fewer different values than this were chosen too."""
_SAMPLE = 997
"""Numbers that are looked at. A prime, so that the stride meets every entry of a matrix."""
_NEARLY_ALL = 0.95
"""A row added by hand, such as one at 0 Hz, must not decide."""
_NUMBER_RANGE = 1e-30, 1e3
"""Beyond this are the stand-ins that tools write for zero, as a magnitude or in decibels."""
_LEAST_WITH_DECIMALS = 1e-5
"""Smaller numbers look whole at any of the first few decimals."""
_WHOLE = 1e-14, 1e-6
"""Relative and absolute: what reading a number and converting it to another format may do to it."""
_EXACT_FREQUENCY_STEP = 1e-5
"""Frequencies with fewer digits than this are round numbers that the instrument was set to."""
_NEPERS_IN_A_DECIBEL = np.log(10) / 20
_TINY = 1e-300


def rounding(s: Complexes) -> Floats:
    """The most that each value moved, in whichever of Touchstone's formats it was written."""
    sizes, degrees = np.abs(s), np.degrees(np.angle(s))
    by_angle = sizes * np.radians(half_step(degrees))
    by_decibels = sizes * half_step(20 * np.log10(sizes + _TINY)) * _NEPERS_IN_A_DECIBEL
    cartesian = half_step(np.stack([s.real, s.imag])).sum(axis=0)
    return np.asarray(np.maximum(cartesian, by_angle + np.maximum(half_step(sizes), by_decibels)))


def frequency_rounding(frequencies: Floats, s: Complexes) -> float:
    """About the most that S is off because its frequencies were rounded too."""
    positive, s = frequencies[frequencies > 0], s[frequencies > 0]
    step = float(half_step(positive / 10 ** np.floor(np.log10(positive))).max(initial=0.0))
    if not 0 < step < _EXACT_FREQUENCY_STEP:
        return 0.0
    slopes = np.abs(np.diff(s, axis=0)).max(axis=(1, 2)) / np.diff(np.log(positive))
    return step * float(np.quantile(slopes, _NEARLY_ALL))


def half_step(numbers: Floats) -> Floats:
    """Of the last digit, whether the numbers have a fixed count of digits or of decimals; 0 if neither shows."""
    sample = np.abs(numbers.ravel()[:: 1 + numbers.size // _SAMPLE])
    sample = sample[(sample > _NUMBER_RANGE[0]) & (sample < _NUMBER_RANGE[1])]
    steps = np.zeros(numbers.shape)
    if len(np.unique(sample)) < _FEWEST_DISTINCT:
        return steps
    significant = _decimals(sample / _next_decade(sample))
    if significant >= _FEWEST_DIGITS:
        steps = _next_decade(np.abs(numbers)) * 10.0**-significant
    large = sample[sample > _LEAST_WITH_DECIMALS]
    decimals = _decimals(large) if len(large) else 0
    if decimals and decimals + np.log10(_next_decade(sample).max()) >= _FEWEST_DIGITS:
        steps = np.maximum(steps, 10.0**-decimals)
    return steps / 2


def _next_decade(values: Floats) -> Floats:
    return np.asarray(10 ** np.ceil(np.log10(values + _TINY)))


def _decimals(values: Floats) -> int:
    """The fewest that write nearly all of the values; 0 if that takes too many."""
    shifted = values * 10.0 ** np.arange(_MOST_DIGITS)[:, None]
    is_whole = np.isclose(np.round(shifted), shifted, *_WHOLE)
    return int(np.argmax(is_whole.mean(axis=1) > _NEARLY_ALL))

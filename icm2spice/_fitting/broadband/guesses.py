"""Likely responses where a sweep has no data. With small weights they steer what the data leaves free."""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.gain import clip_gain
from icm2spice._fitting.low_end import LowEnd
from icm2spice._support.arrays import Complexes, Floats

HIGHEST_OMEGA = 30.0
"""How far, in units of the last frequency, guesses and poles reach."""

_LOSS_EXPONENT = 0.6
"""Loss grows as this power of frequency: between the skin effect's 0.5 and the dielectric's 1."""

_LONG_GAP = 10.0
"""Radians of phase between DC and the first sample."""

_FAR_STEPS = 3
"""A sweep that starts more steps than this above DC starts far from it."""

_FEW_SAMPLES = 10
"""Fewer do not hold the model between them."""
_NEAR_DC = 0.01
"""Of the band. A gap that is narrower holds too little phase to need guesses."""
_FIRST_STEP = (1e-4, 0.1)
"""The least and the most, beyond the band. Later steps grow by `_GROWTH`, as the poles there widen."""
_GROWTH = 1.25
"""Four guesses under each pole above the band."""
_DOUBT_ABOVE, _DOUBT_BETWEEN, _LEAST_DOUBT = 5.0, 0.2, 0.01
"""In S: of a zero above the band, of a point between sparse samples, and of any guess."""
_STEADY = 0.94
"""The cosine of a phase that counts as real: 20 degrees."""
_MAIN_PATH = 0.5
"""In S: more than any other term of its port can then be."""


class Guesses(NamedTuple):
    omega: Floats
    s: Complexes
    doubts: Floats
    """How far off each guess may well be."""


def all_guesses(omega: Floats, s: Complexes, low: LowEnd, unit: float) -> list[Guesses]:
    """For the data `s` (F, N, N) at `omega`, whose last value is 1, or `unit` in Hz."""
    guesses = [_above_band(omega, s)]
    if low.at:
        # The circuit's own points are spaced for its corners. A delay needs them as close as the first samples are.
        below = np.union1d(low.frequencies, _gap(omega[1:])[1:] * unit)
        guesses.append(Guesses(below / unit, low.at(below), np.interp(below, low.frequencies, low.allowed)))
    elif omega[0] > 0:
        guesses.append(_towards_dc(omega, s, None))
    elif len(omega) >= _FEW_SAMPLES and omega[1] > _FAR_STEPS * (omega[2] - omega[1]) and omega[1] > _NEAR_DC:
        below, values, doubts = _towards_dc(omega[1:], s[1:], s[0].real.ravel())
        guesses.append(Guesses(below[1:], values[1:], doubts[1:]))
    if len(omega) < _FEW_SAMPLES:
        guesses += [_between(omega[k : k + 2], s[k : k + 2]) for k in range(bool(low.at), len(omega) - 1)]
    return guesses


def _above_band(omega: Floats, s: Complexes) -> Guesses:
    """Zeros, doubted enough to leave the band alone, yet not so much that the gain may run away."""
    step = float(np.clip(omega[-1] - omega[-2], *_FIRST_STEP)) if len(omega) > 1 else _FIRST_STEP[1]
    above = 1 + np.geomspace(step, HIGHEST_OMEGA, int(np.log(HIGHEST_OMEGA / step) / np.log(_GROWTH)))
    return Guesses(above, np.zeros((len(above), *s.shape[1:]), dtype=np.complex128), np.full(len(above), _DOUBT_ABOVE))


def _between(omega: Floats, s: Complexes) -> Guesses:
    """Three points between two samples. An entry that keeps its size and lags is taken for a delay."""
    sizes = np.abs(s)
    lag = np.minimum(np.angle(s[1] * s[0].conj()), 0) * (sizes.min(axis=0) > sizes.max(axis=0) / 2)
    parts = np.arange(1, 4) / 4
    along = parts[:, None, None]
    values = ((1 - along) * s[0] + along * s[1] * np.exp(-1j * lag)) * np.exp(1j * along * lag)
    return Guesses(omega[0] + parts * (omega[1] - omega[0]), clip_gain(values, 1.0), np.full(3, _DOUBT_BETWEEN))


def _gap(omega: Floats) -> Floats:
    """From DC up to the first sample, about as far apart as the first samples are."""
    steps = round(omega[0] / (omega[1] - omega[0])) if len(omega) > 1 else 1
    return np.linspace(0, omega[0], np.clip(steps, 1, max(len(omega), _FEW_SAMPLES)), endpoint=False)


def _towards_dc(omega: Floats, s: Complexes, dc: Floats | None) -> Guesses:
    """Each entry keeps the group delay of the first octave, and what is left of it moves to its DC value."""
    count = max(4, min(int(np.searchsorted(omega, 2 * omega[0])), len(omega) // 2))
    start, values = omega[:count], s[:count].reshape(-1, s[0].size)
    delays = _group_delays(start, values)
    # Over a long gap the slope is too rough to tell the sign at DC, where a through path is positive.
    lost = (delays * start[0] > _LONG_GAP) & ~np.eye(s.shape[1], dtype=np.bool_).ravel()
    delays -= lost * np.angle(values[0] * np.exp(1j * start[0] * delays)) / start[0]
    envelopes = values * np.exp(1j * np.outer(start, delays))
    below = _gap(omega)
    if dc is None:
        dc = _dc_levels(start, envelopes)
        if len(below) > _FAR_STEPS:
            dc = _without_mismatch(dc.reshape(s.shape[1:])).ravel()

    guesses = dc + np.outer((below / start[0]) ** _LOSS_EXPONENT, envelopes[0] - dc)
    guesses *= np.exp(-1j * np.outer(below, delays))
    # The guesses of a long gap share their error, so each counts for less. DC counts in full.
    doubts = np.full(len(below), max(float(np.abs(envelopes[0] - dc).max()), _LEAST_DOUBT))
    doubts[1:] *= len(below) ** (1 / 4)
    return Guesses(below, clip_gain(guesses.reshape(-1, *s.shape[1:]), 1.0), doubts)


def _group_delays(omega: Floats, values: Complexes) -> Floats:
    """Of each entry of `values` (F, entries), in radians for a unit of frequency."""
    if len(omega) == 1:
        turns, span = np.angle(values[0]), omega[0]
    else:
        # A step much longer than the first may hide a whole turn.
        steps = np.diff(omega)
        short = steps < 3 * steps[0]
        turns, span = np.angle(values[1:] * values[:-1].conj())[short].sum(axis=0), steps[short].sum()
    delays: Floats = np.maximum(-turns / span, 0)
    return delays


def _dc_levels(omega: Floats, envelopes: Complexes) -> Floats:
    """Continues the trend of each magnitude to DC. An entry whose phase is not steadily real goes to 0."""
    sizes = np.abs(envelopes)
    trend = np.polyfit((omega / omega[0]) ** _LOSS_EXPONENT, sizes, 1)[0] if len(omega) > 1 else 0.0
    nearness = (omega[0] / omega) ** 2
    direction = nearness @ envelopes.real / np.maximum(nearness @ sizes, 1e-30)
    levels: Floats = np.clip(sizes[0] - trend, 0, 1) * np.clip((direction / _STEADY) ** 3, -1, 1)
    return levels


def _without_mismatch(dc: Floats) -> Floats:
    """At DC a port with a through path reflects only by the path's resistance, whatever it does in band."""
    reflections = np.diag(dc)
    through = (dc - np.diag(reflections)).max(axis=0)
    settled = np.where(through > _MAIN_PATH, np.clip(reflections, 0, 1 - through), reflections)
    return dc + np.diag(settled - reflections)

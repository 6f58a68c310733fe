"""Which entries of a long channel stay silent for a time, so that one delay line can do what many poles would."""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.broadband.target import Target
from icm2spice._support.arrays import Complexes, Floats, Ints

_FEWEST_TURNS = 25
"""Of phase across the band. A shorter delay costs fewer poles than a second set of them would."""
_FEWEST_SAMPLES, _HIGHEST_START = 4 * _FEWEST_TURNS, 0.5
"""Of the even part of a sweep, and where in the band it may begin. Less tells no time."""
_EVEN = 0.02
"""How far steps may differ. Their printed digits do so."""
_TAPER = 7
"""Of a Kaiser window, whose side lobes are then below what is audible."""
_AUDIBLE, _ABOVE_NOISE = 0.01, 4.0
"""Of the peak, and times the median."""
_GUARD_SHARE, _GUARD_TURNS = 0.98, 3
"""The line is this much shorter than the arrival, so that the poles have room to make its start."""
_LATEST_ARRIVAL, _LATEST_ECHO = 0.7, 0.8
"""Of the time that the sweep can tell apart. What seems later is early."""
_WORTH_SHARING = 0.5
"""Of the median arrival. An earlier entry would shorten the line for all the others."""
_LONGEST_RINGING = 3.0
"""In times the delay: when the last echo that matters arrives."""
_MEAN_OVER_MEDIAN = 1.5
"""Of the power of noise."""
_INAUDIBLE_POWER = 0.01
"""In units of the allowed error, squared."""


class Arrival(NamedTuple):
    entries: Ints
    delay: float


def late_arrival(target: Target) -> Arrival | None:
    """The entries that are late, and a delay that they all have. Only an even sweep can tell."""
    steps = np.diff(target.omega[1:])
    uneven = np.flatnonzero(np.abs(steps - steps[-1:]) > _EVEN * steps[-1:])
    even = slice(2 + int(uneven.max(initial=-1)), None)
    omega = target.omega[even]
    if len(omega) < _FEWEST_SAMPLES or omega[0] > _HIGHEST_START:
        return None

    # Measured in what is allowed, the faint top of the band counts too, and that arrives first.
    values = (target.values * target.scale / target.tolerance)[even][:, target.live]
    turns = _first_turns(values) * _GUARD_SHARE - _GUARD_TURNS
    late = (turns >= _FEWEST_TURNS) & (turns < _LATEST_ARRIVAL * len(omega))
    if not late.any():
        return None
    late &= turns > _WORTH_SHARING * np.median(turns[late])
    first = turns[late].min()
    # Two sets of poles cost more than one, unless the silence is long against the ringing that follows it.
    if _last_turn(values[:, late]) > _LONGEST_RINGING * first:
        return None
    # Reflections stay with the prompt part, which every model has.
    entries = target.live[late & (target.live % (target.ports + 1) != 0)]
    return Arrival(entries, float(2 * np.pi * first / (omega[-1] - omega[0]))) if len(entries) else None


def _first_turns(values: Complexes) -> Floats:
    responses = np.abs(np.fft.ifft(values * np.kaiser(len(values), _TAPER)[:, None], axis=0))
    threshold = np.maximum(_AUDIBLE * responses.max(axis=0), _ABOVE_NOISE * np.median(responses, axis=0))
    return np.asarray(np.argmax(responses > threshold, axis=0), dtype=np.float64)


def _last_turn(values: Complexes) -> int:
    ringing = (np.abs(np.fft.ifft(values * np.hanning(len(values))[:, None], axis=0)) ** 2).max(axis=1)
    above_noise = ringing[: int(_LATEST_ECHO * len(values))] - _MEAN_OVER_MEDIAN * np.median(ringing)
    return int(np.flatnonzero(np.cumsum(above_noise[::-1])[::-1] > _INAUDIBLE_POWER).max(initial=0))

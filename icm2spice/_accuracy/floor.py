"""How far data is from any circuit, as far as the data itself shows: rounding, noise, spikes, gain and an early part.

No fit enters this. An allowance taken from a fit would excuse any fit.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.defect import Defect, Kind
from icm2spice._accuracy.early import early_sizes, early_time
from icm2spice._accuracy.gain import clip_gain, largest_gain
from icm2spice._accuracy.noise import (
    PEAK_OVER_RMS,
    lone_spikes,
    may_be_measured,
    noise_and_unresolved,
    peak_scatter,
    unpaired_spikes,
    without_smeared_echoes,
)
from icm2spice._accuracy.phase import crossing_time, phase_defect
from icm2spice._accuracy.rounding import rounding
from icm2spice._accuracy.windows import running_maxima
from icm2spice._support.arrays import Complexes, Floats

MOST_EXCUSED = 0.3
"""Data with more noise or a larger early part than this does not say what the part is, so no netlist is right."""

_EARLY_ROOM = 2.0
"""The early part is what the best causal response leaves. One that must be passive too is left with more."""
_GAIN_ROOM = 2.0
"""Gain is the least that must go. A causal correction also turns the phase, by about as much."""
_GAIN_REACH = 0.01
"""Of the samples. Nor can it stop at one sample, so gain counts this far to either side."""
_NOTABLE_SPIKE = 0.3
"""Of the spike that is named: those above it are counted with it."""
_SMALL_TERM = 0.05
"""A term below this need give way to gain elsewhere only in proportion to its size."""


class Floor(NamedTuple):
    """Each part has the shape of `s`, (F, N, N)."""

    frequencies: Floats
    s: Complexes
    rounding: Floats
    noise: Floats
    """RMS."""
    unresolved: Floats
    """RMS: scatter that is too much for noise. It excuses nothing."""
    scatter: Floats
    """The most that noise or rounding moved each value."""
    spikes: Complexes
    """What to take off the lone ones."""
    unpaired: Floats
    """Spikes that only the term in the other direction shows, so that either may be at fault."""
    gain: Floats
    early: Floats

    @property
    def total(self) -> Floats:
        """The error that a circuit cannot be blamed for. Gain that is only scatter needs no further room."""
        unfollowable = np.maximum(self.scatter, self.unpaired) + _EARLY_ROOM * self.early
        of_gain = np.maximum(_GAIN_ROOM * self.gain - self.scatter, self.gain)
        return np.asarray(np.minimum(unfollowable, MOST_EXCUSED) + of_gain + np.abs(self.spikes))

    @property
    def reflected_noise(self) -> float:
        """The usual RMS noise of the reflections, where it is more than their rounding."""
        return float(np.median((self.noise * (self.noise > self.rounding)).diagonal(axis1=1, axis2=2)))

    def defect_near(self, frequency: float, row: int, column: int) -> Defect:
        """The largest part of one term's floor."""
        place = int(np.argmin(np.abs(self.frequencies - frequency))), row, column
        parts = self._parts(place)
        return self._defect(max(parts, key=lambda kind: float(parts[kind])), *place)

    def defects(self, least: float, samples: int) -> list[Defect]:
        """Each part that is above `least` anywhere in the first `samples`, at its largest."""
        parts = {kind: part for kind, part in self._parts(slice(samples)).items() if part.max() > least}
        places = {kind: np.unravel_index(np.argmax(part), part.shape) for kind, part in parts.items()}
        defects = [self._defect(kind, *map(int, place)) for kind, place in places.items()]
        jumps = (np.abs(np.diff(self.s, axis=0, prepend=self.s[:1])) * self.unresolved)[:samples]
        if jumps.any():
            point, row, column = place = tuple(map(int, np.unravel_index(np.argmax(jumps), jumps.shape)))
            size, frequency = float(self.unresolved[place]), float(self.frequencies[point])
            defects.append(Defect(Kind.UNRESOLVED, size, (row, column), frequency))
        return defects

    def _parts(self, place: slice | tuple[int, int, int]) -> dict[Kind, Floats]:
        """As the largest errors that they make. Scatter that is no more than the rounding is the rounding."""
        noise, rounded = self.noise[place], self.rounding[place]
        return {
            Kind.ROUNDING: rounded,
            Kind.NOISE: PEAK_OVER_RMS * noise * (noise > rounded),
            Kind.SPIKE: np.maximum(np.abs(self.spikes[place]), self.unpaired[place]),
            Kind.GAIN: self.gain[place],
            Kind.EARLY_ECHO: self.early[place],
        }

    def _defect(self, kind: Kind, point: int, row: int, column: int) -> Defect:
        place, frequency = (point, row, column), float(self.frequencies[point])
        found = Defect(kind, float(self._parts(place)[kind]), (row, column), frequency)
        if not found.size:
            return Defect()
        if kind is Kind.NOISE:
            # The estimate scatters itself, so the figure is the median of all that are about as high.
            levels, level = self.noise[:, row, column], self.noise[place]
            return found._replace(size=float(np.median(levels[(levels > level / 2) & (levels < 2 * level)])))
        if kind is Kind.SPIKE:
            sizes = self._parts(slice(None))[kind].max(axis=(1, 2))
            return found._replace(samples=int((sizes > _NOTABLE_SPIKE * found.size).sum()))
        if kind is Kind.GAIN:
            reach = int(_GAIN_REACH * len(self.s))
            return found._replace(size=float(largest_gain(self.s[max(point - reach, 0) : point + reach + 1]).max()) - 1)
        if kind is Kind.EARLY_ECHO and not frequency:
            return found._replace(kind=Kind.COMPLEX_AT_DC)
        if kind is Kind.EARLY_ECHO:
            return found._replace(seconds=early_time(self.frequencies, (self.s - self.spikes)[:, row, column]))
        return found


def data_floor(frequencies: Floats, s: Complexes) -> Floor:
    """Of `s` (F, N, N) at rising `frequencies`."""
    values = s.reshape(len(s), -1)
    (noise, unresolved), rounded = noise_and_unresolved(frequencies, values, may_be_measured(s)), rounding(s)
    noise = without_smeared_echoes(frequencies, noise, crossing_time(frequencies, s))
    spikes = lone_spikes(frequencies, values, noise).reshape(s.shape)
    mended = s - spikes
    # Where the phase itself runs the wrong way or is not resolved, what seems early is the response.
    early = np.zeros(s.shape) if phase_defect(frequencies, mended) else early_sizes(frequencies, mended)
    early[frequencies == 0] = np.abs(s[frequencies == 0].imag)
    return Floor(
        frequencies,
        s,
        rounding=rounded,
        noise=noise.reshape(s.shape),
        unresolved=unresolved.reshape(s.shape),
        scatter=np.maximum(rounded, peak_scatter(frequencies, values, noise).reshape(s.shape)),
        spikes=spikes,
        unpaired=unpaired_spikes(mended),
        gain=_gain(mended),
        early=early,
    )


def _gain(s: Complexes) -> Floats:
    """The distance to passivity."""
    distance = np.abs(clip_gain(s, 1.0) - s)
    shares = np.maximum(np.abs(s) / _SMALL_TERM, np.eye(s.shape[1]))
    distance = np.minimum(distance, distance.max(axis=(1, 2), keepdims=True) * shares)
    return running_maxima(distance, int(_GAIN_REACH * len(s)))

"""What the phase of S-parameters shows: their delay, and whether time runs the right way in them."""

import numpy as np

from icm2spice._accuracy.defect import Defect, Kind
from icm2spice._accuracy.early import LATEST_ARRIVAL
from icm2spice._support.arrays import Complexes, Floats

_MAIN_SHARE = 0.5
"""Of a port's strongest term to another port. The through path peaks above this, however lossy it is elsewhere."""
_HEARD = 0.05
"""A weaker path is crosstalk or a stop band, and its delay is not the model's."""
_LEAST_MOTION = 0.01
"""A term that strays less from its mean over the band may be all calibration error."""
_MOST_VOTERS = 16
"""The terms that move most say which way the data turns, each with the power of its motion."""
_QUORUM = 0.25
"""Less of the vote than this is a few weak terms, which an early echo can turn round."""
_FEWEST_TURNS = 6
"""Corners between chords that it takes to tell a direction."""
_STRIDES = 0.5, 0.25, 0.125
"""Of a term's motion. The first spans a twelfth of a circle, so that no turn is taken for its opposite."""
_DECISIVE = 0.6
"""The net turning over all turning: four parts in five go one way."""
_PROMPT_RATIO, _LEAST_ECHO = 10.0, 1e-3
"""An echo after time 0 has this many times the energy of what is before it, and at least this size."""
_TAPER, _MAIN_LOBE = 6.0, 3
"""Of a Kaiser window, and the time steps to either side over which it spreads an impulse."""


def lag_steps(values: Complexes) -> Floats:
    """Radians from each sample to the next."""
    return np.asarray(-np.angle(values[1:] * values[:-1].conj()))


def crossing_time(frequencies: Floats, s: Complexes) -> float:
    """Seconds: the longest delay of any main path, or of a reflection where no port passes anything on."""
    terms = _main_paths(s) or [(port, port) for port in range(s.shape[1])]
    return max(0.0, *(_delay(frequencies, s[:, row, column])[0] for row, column in terms))


def phase_defect(frequencies: Floats, s: Complexes) -> Defect | None:
    """A phase that rises, or a sweep too coarse to follow it."""
    if len(s) < _FEWEST_TURNS + 2:
        return None
    for row, column in _main_paths(s):
        delay, resolved = _delay(frequencies, s[:, row, column])
        if resolved < len(s) and np.abs(s[resolved:, row, column]).max() > _HEARD:
            step = float(frequencies[resolved] - frequencies[resolved - 1])
            seconds = delay % (1 / step)
            return Defect(Kind.COARSE_SWEEP, step, (row, column), float(frequencies[resolved - 1]), seconds)
    return _rising_phase(frequencies, s)


def _main_paths(s: Complexes) -> list[tuple[int, int]]:
    peaks = np.abs(s).max(axis=0) * (1 - np.eye(s.shape[1]))
    rows, columns = np.nonzero(peaks >= np.maximum(_MAIN_SHARE * peaks.max(axis=0), _HEARD))
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _delay(frequencies: Floats, term: Complexes) -> tuple[float, int]:
    """The slope of the phase in seconds, weighted by power and bandwidth; and how many samples resolve it.

    Where the step grows until the phase wraps, the samples beyond would spoil the slope, so they are left out.
    """
    weights, steps, lags = np.abs(term[1:] * term[:-1]), np.diff(frequencies), lag_steps(term)
    if not weights.any():
        return 0.0, len(term)
    spans = 2 * np.pi * np.cumsum(weights * steps)
    so_far = np.divide(np.cumsum(weights * lags), spans, out=np.zeros(len(spans)), where=spans > 0)
    # Until the phase has turned once, a corner or noise may be all that the slope shows.
    is_settled = np.abs(np.cumsum(lags * (np.abs(term[1:]) > _HEARD))) > 2 * np.pi
    is_coarse = np.abs(so_far) * steps > LATEST_ARRIVAL
    if not (is_coarse & is_settled).any():
        return float(so_far[-1]), len(term)
    return float(so_far[np.argmax(is_coarse & is_settled)]), 1 + int(np.argmax(is_coarse))


def _rising_phase(frequencies: Floats, s: Complexes) -> Defect | None:
    motions, terms = s.std(axis=0).ravel(), s.reshape(len(s), -1)
    voters = np.argsort(-motions, kind="stable")[:_MOST_VOTERS]
    voters = voters[motions[voters] > _LEAST_MOTION]
    directions, votes = np.array([_direction(terms[:, term]) for term in voters]), motions[voters] ** 2
    wrong_way, right_way = votes[directions > 0].sum(), votes[directions < 0].sum()
    if wrong_way <= _QUORUM * votes.sum():
        return None
    main = int(voters[np.argmax(directions)])
    ports, delay = divmod(main, s.shape[1]), _delay(frequencies, terms[:, main])[0]
    if delay >= 0:
        return None
    step = float(np.median(np.diff(frequencies)))
    if _has_prompt_echoes(s, int(-delay * step * len(s) / 2)):
        return Defect(Kind.COARSE_SWEEP, step, ports, float(frequencies[0]), delay + 1 / step)
    kind = Kind.RISING_PHASE if right_way > _QUORUM * wrong_way else Kind.CONJUGATED
    return Defect(kind, float(motions[main]), ports, seconds=delay)


def _direction(term: Complexes) -> int:
    """-1 if its locus bends clockwise, as any causal one does on the whole; 1 if the other way; 0 if in doubt.

    Between close samples the bend is that of noise or ripple, so the locus is walked in the longest strides that
    leave enough corners.
    """
    for share in _STRIDES:
        chords = np.diff(_walked(term, share * float(term.std())))
        if len(chords) > _FEWEST_TURNS:
            turns = np.sin(-lag_steps(chords))
            return int(np.sign(turns.sum())) if abs(turns.sum()) > _DECISIVE * np.abs(turns).sum() else 0
    return 0


def _walked(term: Complexes, stride: float) -> Complexes:
    """Each sample that is the first to lie that far from the last one taken."""
    taken = [complex(term[0])]
    for value in term.tolist():
        if abs(value - taken[-1]) > stride:
            taken.append(value)
    return np.array(taken)


def _has_prompt_echoes(s: Complexes, time_steps: int) -> bool:
    """Whether the reflections are stronger just after time 0 than just before.

    A delay of more than half the sweep's period makes the phase rise too, but leaves its connectors where they are.
    """
    taper = np.kaiser(len(s), _TAPER)[:, None]
    echoes = np.fft.ifft(s.diagonal(axis1=1, axis2=2) * taper / taper.mean(), axis=0)
    energy, near = (np.abs(echoes) ** 2).sum(axis=1), np.arange(_MAIN_LOBE, time_steps)
    return bool(energy[near].sum() > _PROMPT_RATIO * energy[-near].sum() + _LEAST_ECHO**2)

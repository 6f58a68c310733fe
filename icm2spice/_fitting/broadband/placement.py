"""Where poles may lie, so that the model stays calm between and beyond the samples, and where new ones go."""

import numpy as np

from icm2spice._fitting.broadband.guesses import HIGHEST_OMEGA
from icm2spice._fitting.broadband.samples import Samples
from icm2spice._fitting.broadband.trial import Aim, Trial
from icm2spice._fitting.vector_fit import first_columns
from icm2spice._support.arrays import Complexes, Floats

_CROWDED_DAMPING = 1.2
"""In frequency steps. A row of narrower poles would fit the samples and sag between them."""

_LONE_DAMPING = 0.5
"""In frequency steps. A narrower peak can hide between two samples."""

_TALLEST_PEAK = 2.5
"""Residue over damping. A lone resonance of a passive network reaches 2."""
_OUTSIDE_DAMPING, _LEAST_DAMPING = 0.3, 1e-4
"""Of a pole's distance from the data, where no sample can vouch for a resonance; and of a step, anywhere."""
_NOTABLE = 0.1
"""A share of the aim, of a unit wave or of all harm, below which nothing is done about it."""
_SLOW = np.array([0.03, 0.1, 0.3], dtype=np.complex128)
"""Times the first frequency: real poles that lead from there to DC."""
_PAIRS_PER_TURN, _ROW_DAMPING = 1.3, 0.8
"""A row of pairs this close, and this wide for its spacing, makes a delay."""
_POLES_PER_SPARE = 16
"""Passivity does harm in few places, so a sixteenth more poles will do."""
_EDGE = 5.0
"""Times the distance to the last pole: the end of the band. Spare pairs go as many bands beyond it."""
_MOST_OCTAVES = 10
"""Of spare pairs between the first two samples."""


def within_bounds(samples: Samples, poles: Complexes) -> Complexes:
    """Damps poles that are outside the data, or crowded closer than the samples can resolve."""
    poles = poles * np.minimum(1, HIGHEST_OMEGA / np.abs(poles))
    given = samples.omega[samples.given & (samples.omega > 0)]
    if samples.has_dc:
        # Nothing between DC and the first sample can tell a resonance from a plain step.
        poles = np.where(np.abs(poles) < given[0] / 2, -np.abs(poles), poles)
    spacing = samples.spacing(poles.imag)
    outside = np.maximum(poles.imag - given[-1], given[0] - poles.imag)
    least = np.maximum(_OUTSIDE_DAMPING * outside, _LEAST_DAMPING * spacing)

    real = poles.imag == 0
    position = np.interp(poles.imag, samples.omega, np.arange(len(samples.omega)))
    narrow = np.sort(position[~real & (-poles.real < 2 * spacing)])
    crowded = ~real & (np.searchsorted(narrow, position + 3) - np.searchsorted(narrow, position - 3) > 2)
    least[crowded] = np.maximum(least, _CROWDED_DAMPING * spacing)[crowded]
    if samples.has_dc:
        # The step to the resistance at DC may come far below the first sample.
        least[real] = _LEAST_DAMPING * given[0]
    return _damped(poles, least)


def without_spikes(samples: Samples, trial: Trial, aim: Aim) -> Complexes:
    """Widens each pole that is narrower than the sweep's step, unless several samples bear it out.

    A true resonance stands above the error two steps away; a pole that follows one noisy sample does not.
    """
    poles, coefficients = trial.poles, trial.solved.coefficients
    spacing, first = samples.spacing(poles.imag), first_columns(poles)
    sizes = np.hypot(coefficients[first], coefficients[first + 1])
    nearby = np.clip(np.searchsorted(samples.omega, poles.imag)[:, None] + np.arange(-3, 3), 0, len(samples.omega) - 1)
    residues, noise = sizes.max(axis=1), trial.peak_errors[nearby].max(axis=1)
    borne_out = (sizes * np.maximum(samples.emphasis[nearby[:, 2]], 1)).max(axis=1) / (2 * spacing) > np.maximum(
        2 * noise, _NOTABLE * aim.worst
    )
    borne_out &= trial.order <= samples.given.sum()
    least = np.minimum(_LONE_DAMPING * spacing, np.where(borne_out, residues / _TALLEST_PEAK, np.inf))
    return _damped(poles, least * (poles.imag > 0))


def new_pairs(samples: Samples, poles: Complexes, need: Floats, count: int) -> Complexes:
    """Up to `count` pairs that share `need` (F,) equally, each about as wide as the gap it fills.

    At DC a slow real pole takes the place of the pair.
    """
    total = np.cumsum(need)
    chosen = samples.omega[np.unique(np.searchsorted(total, total[-1] * (np.arange(count) + 1 / 2) / count))]
    spacing = samples.spacing(chosen)
    centres = chosen + spacing / 4
    others = np.concatenate([poles.imag, centres, [0.0]])
    gaps = np.sort(np.abs(centres[:, None] - others), axis=1)[:, min(2, len(others) - 1)]
    pairs = -np.maximum(np.minimum(gaps, centres) / 2, _CROWDED_DAMPING * spacing) + 1j * centres
    return np.asarray(np.where(chosen == 0, -_SLOW[1] * spacing, pairs))


def gap_pairs(samples: Samples) -> Complexes:
    """A row of pairs that can carry the delay from the first sample down to DC, if that is a long way."""
    first = int(np.flatnonzero(samples.given & (samples.omega > 0)).min(initial=len(samples.omega) - 1))
    gap = samples.values[: first + 1]
    strong = np.abs(gap).min(axis=0) > _NOTABLE
    turns = -np.angle(gap[1:] * gap[:-1].conj()).sum(axis=0)[strong].min(initial=0) / (2 * np.pi)
    count = int(_PAIRS_PER_TURN * turns + 2) if turns > 1 / 4 and first > 3 else 0
    pairs: Complexes = (-_ROW_DAMPING + 1j * (np.arange(count) + 1 / 2)) * samples.omega[first] / max(count, 1)
    return pairs


def spare_pairs(samples: Samples, poles: Complexes, harm: Floats, shift: float) -> Complexes:
    """Pairs that give passivity enforcement more freedom where it did `harm` (F,) to the fit.

    Harm at an end of the band comes from gain beyond that end, so a ladder of poles goes out there.
    `shift`, from 1 to 2, keeps the ladders of successive calls apart.
    """
    given = np.flatnonzero(samples.given & (samples.omega > 0))
    spare = [new_pairs(samples, poles, harm, max(2, len(poles) // _POLES_PER_SPARE))]
    reach = np.abs(1j - poles).min(initial=1.0)
    if harm[samples.omega > 1 - _EDGE * reach].sum() > _NOTABLE * harm.sum():
        beyond = reach / 2 * shift * 2.0 ** np.arange(np.log2((1 + _EDGE) / reach))
        spare.append(-beyond / 2 + 1j * (1 + beyond))
    if harm[given[:4]].sum() > _NOTABLE * harm.sum():
        low, high = samples.omega[given[:2][[0, -1]]]
        spare.append(
            (-1 + 1j) / np.sqrt(2) * low * shift * 2.0 ** np.arange(-1, min(np.log2(high / low), _MOST_OCTAVES))
        )
        if samples.has_dc:
            spare.append(-low * shift * _SLOW)
    return np.concatenate(spare)


def _damped(poles: Complexes, least: Floats) -> Complexes:
    damped: Complexes = np.minimum(poles.real, -least) + 1j * poles.imag
    return damped

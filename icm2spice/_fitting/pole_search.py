"""Chooses the order and the poles.

Poles are added where the error is and moved by vector fitting, until the error is small enough or more
poles would only follow noise. A band that needs many is split in two: a pole acts on the response near its
own frequency, so the halves' poles together suit the whole, and the work grows only linearly with order.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Complexes, Floats
from icm2spice._fitting.model import evaluate
from icm2spice._fitting.normal_equations import relocate_once, solve_residues
from icm2spice._fitting.samples import HIGHEST_OMEGA, Samples
from icm2spice._fitting.vector_fit import first_columns, order_of
from icm2spice._progress import Progress

_BAND_ORDER = 140
_MOST_RESPONSES = 16
_GROWTH = 0.25
_PASSES = 2
_PATIENCE = 3
_POLE_PRICE = 2.5
_IMPLAUSIBLE_NOISE = 0.03
_OVERLAP = 0.06


class Aim(NamedTuple):
    worst: float
    rms: float


class _Trial(NamedTuple):
    poles: Complexes
    coefficients: Floats
    peak_errors: Floats
    squared_errors: Floats
    miss: float
    score: float


def find_poles(samples: Samples, aim: Aim, progress: Progress) -> Complexes:
    return _search(samples, np.zeros(0, dtype=np.complex128), aim, progress)


def _search(samples: Samples, poles: Complexes, aim: Aim, progress: Progress) -> Complexes:
    responses = _principal_responses(samples, aim)
    count = int(samples.given.sum())
    most = 2 * count if count < 20 else int(1.7 * count)
    best = trial = _refined(samples, responses, poles, aim)
    stale = 0
    while trial.miss > 1 and order_of(trial.poles) + 2 <= most:
        order = order_of(trial.poles)
        progress(
            f"n={count} {samples.omega[0]:.3f} order {order} miss {trial.miss:.2f} rms {np.sqrt(trial.squared_errors.mean()):.5f} score {trial.score:.3f}"
        )
        noisy = trial.squared_errors.mean() < _IMPLAUSIBLE_NOISE**2
        if stale >= _PATIENCE and noisy:
            break
        if order >= _BAND_ORDER:
            return _search_halves(samples, trial.poles, aim, progress)
        growth = _GROWTH * (2 if trial.miss > 20 else 0.5 if trial.miss < 2 else 1)
        pairs = min(max(1, round(growth * order / 2)), (most - order) // 2)
        trial = _refined(samples, responses, _with_new_pairs(samples, trial, pairs, aim), aim)
        if trial.miss <= 1 or trial.score < best.score:
            best, stale = trial, 0
        else:
            stale += 1
    return best.poles


def _search_halves(samples: Samples, poles: Complexes, aim: Aim, progress: Progress) -> Complexes:
    given = np.flatnonzero(samples.given)
    omega = samples.omega
    middle = given[np.searchsorted(omega[given], 0.5 * (omega[given[0]] + omega[given[-1]]))]
    middle = int(np.clip(middle, given[len(given) // 4], given[-len(given) // 8]))
    overlap = max(4, round(_OVERLAP * len(given)))
    low, high = samples.part(slice(middle + overlap)), samples.part(slice(middle - overlap, None))
    lower = _search(low, poles[poles.imag <= low.omega[-1]], aim, progress)
    upper = _search(high, poles[poles.imag >= high.omega[0]], aim, progress)
    seam = omega[middle]
    return np.concatenate(
        [
            lower[lower.imag < seam + np.minimum(-lower.real, omega[middle + overlap] - seam) / 2],
            upper[upper.imag >= seam - np.minimum(-upper.real, seam - omega[middle - overlap]) / 2],
        ]
    )


def _principal_responses(samples: Samples, aim: Aim) -> Complexes:
    values = samples.values
    stacked = np.vstack([values.real, values.imag])
    energies, directions = np.linalg.eigh(stacked.T @ stacked)
    energies, directions = energies[::-1], directions[:, ::-1]
    rank = max(1, int(np.count_nonzero(energies > (0.1 * aim.worst) ** 2)))
    directions = directions[:, :rank]
    if rank > _MOST_RESPONSES:
        kept = _MOST_RESPONSES // 2
        folded = [directions[:, kept + k :: kept].sum(axis=1) for k in range(kept)]
        directions = np.column_stack([directions[:, :kept], *folded])
    return values @ directions


def _refined(samples: Samples, responses: Complexes, poles: Complexes, aim: Aim) -> _Trial:
    for _ in range(_PASSES if len(poles) else 0):
        poles = _tamed(samples, relocate_once(samples.omega, responses, samples.weights, poles))
    trial = _assess(samples, poles, aim)
    widened = _without_spikes(samples, trial, aim)
    return trial if np.array_equal(widened, poles) else _assess(samples, widened, aim)


def _assess(samples: Samples, poles: Complexes, aim: Aim) -> _Trial:
    coefficients = solve_residues(samples.omega, samples.values, samples.weights, poles).coefficients
    errors = np.abs(evaluate(samples.omega, poles, coefficients) - samples.values) * samples.weights[:, None]
    peaks, squares = errors.max(axis=1), (errors**2).mean(axis=1)
    given = samples.given
    mean_square = squares[given].mean()
    miss = max(peaks[given].max() / aim.worst, np.sqrt(mean_square) / aim.rms)
    used = order_of(poles) / (2 * given.sum() + 2)
    score = np.log(mean_square + 1e-30) - _POLE_PRICE * np.log1p(-used)
    return _Trial(poles, coefficients, peaks, squares, float(miss), float(score))


def _spacing(samples: Samples, omega: Floats) -> Floats:
    steps = np.diff(samples.omega)
    return steps[np.clip(np.searchsorted(samples.omega, omega) - 1, 0, len(steps) - 1)]


def _tamed(samples: Samples, poles: Complexes) -> Complexes:
    poles = poles * np.minimum(1, HIGHEST_OMEGA / np.abs(poles))
    given = samples.omega[samples.given & (samples.omega > 0)]
    outside = np.maximum(poles.imag - given[-1], given[0] - poles.imag)
    least = np.maximum(0.2 * outside, 1e-4 * _spacing(samples, poles.imag))
    return np.minimum(poles.real, -least) + 1j * poles.imag


def _without_spikes(samples: Samples, trial: _Trial, aim: Aim) -> Complexes:
    poles = trial.poles
    spacing = _spacing(samples, poles.imag)
    narrow = -poles.real < 0.5 * spacing
    if narrow.any() and order_of(poles) <= samples.given.sum():
        first = first_columns(poles)
        sizes = np.hypot(
            trial.coefficients[first], trial.coefficients[first + 1] * (poles.imag != 0)[:, None]
        )
        nearby = np.searchsorted(samples.omega, poles.imag)[:, None] + np.arange(-3, 3)
        noise = trial.peak_errors[np.clip(nearby, 0, len(samples.omega) - 1)].max(axis=1)
        narrow &= sizes.max(axis=1) / (2 * spacing) < np.maximum(2 * noise, 0.1 * aim.worst)
    return np.where(narrow, -0.5 * spacing + 1j * poles.imag, poles)


def _with_new_pairs(samples: Samples, trial: _Trial, pairs: int, aim: Aim) -> Complexes:
    need = np.maximum(trial.peak_errors**2 / aim.worst**2, trial.squared_errors / aim.rms**2)
    need = np.cumsum(np.maximum(need - 0.5, 0) * samples.given)
    chosen = np.unique(np.searchsorted(need, need[-1] * (np.arange(pairs) + 0.5) / pairs))
    spacing = _spacing(samples, samples.omega[chosen])
    centres = samples.omega[chosen] + 0.25 * spacing
    others = np.concatenate([trial.poles.imag, centres, [0.0]])
    gaps = np.sort(np.abs(centres[:, None] - others), axis=1)[:, min(2, len(others) - 1)]
    damping = np.maximum(0.5 * np.minimum(gaps, centres), 0.5 * spacing)
    return np.concatenate([trial.poles, -damping + 1j * centres])

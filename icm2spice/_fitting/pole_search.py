"""Chooses the order and the poles.

Poles are added where the error is and moved by vector fitting, until the error is small enough or more
poles would only follow noise. A band that needs many is split in two: a pole acts on the response near its
own frequency, so the halves' poles together suit the whole, and the work grows only linearly with order.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Complexes, Floats
from icm2spice._fitting.model import evaluate
from icm2spice._fitting.normal_equations import LeastSquares, relocate_once, solve_residues
from icm2spice._fitting.samples import HIGHEST_OMEGA, Samples
from icm2spice._fitting.vector_fit import first_columns, order_of
from icm2spice._progress import Progress

import os

_BAND_ORDER = int(os.environ.get("BO", 120))
_MOST_RESPONSES = 16
_GROWTH = 0.25
_PASSES = int(os.environ.get("PA", 2))
_PATIENCE = 2
_NOISE_PRICE = 2.0
_ORDER_PRICE = 0.3
_IMPLAUSIBLE_NOISE = 0.05
_OVERLAP_ORDER = 10


class Aim(NamedTuple):
    worst: float
    rms: float


class _Trial(NamedTuple):
    poles: Complexes
    solved: LeastSquares
    errors: Complexes
    peak_errors: Floats
    squared_errors: Floats
    miss: float
    score: float


def find_poles(samples: Samples, aim: Aim, progress: Progress) -> Complexes:
    return _search(samples, np.zeros(0, dtype=np.complex128), aim, progress)


def _search(samples: Samples, poles: Complexes, aim: Aim, progress: Progress) -> Complexes:
    principal = samples._replace(values=_principal_responses(samples, aim))
    count = int(samples.given.sum())
    most = 2 * count if count < 20 else int(1.7 * count)
    best = trial = _refined(samples, principal, poles, aim)
    stale = 0
    while trial.miss > 1 and order_of(trial.poles) + 2 <= most:
        order = order_of(trial.poles)
        needed = _order_of_remaining_signal(samples, trial)
        progress(
            f"n={count} {samples.omega[0]:.3f} order {order} miss {trial.miss:.2f} rms {np.sqrt(trial.squared_errors.mean()):.5f} score {trial.score:.3f} need {needed}"
        )
        promising = order < 1.3 * needed
        if stale >= _PATIENCE and not promising:
            if trial.squared_errors.mean() < _IMPLAUSIBLE_NOISE**2 or order > _BAND_ORDER:
                break
        large = (order >= _BAND_ORDER and (promising or not stale)) or (
            order >= 20 and needed > 3 * _BAND_ORDER
        )
        if large and count > _BAND_ORDER:
            return _search_halves(samples, trial.poles, max(order, needed // 2), aim, progress)
        growth = _GROWTH * (3 if needed > 3 * order else 0.5 if trial.miss < 2 else 1)
        pairs = min(max(1 + stale, round(growth * order / 2)), (most - order) // 2)
        trial = _refined(samples, principal, _with_new_pairs(samples, trial, pairs, aim), aim)
        if trial.miss <= 1 or trial.score < best.score:
            best, stale = trial, 0
        else:
            stale += 1
    r = _pruned(samples, principal, best, aim)
    progress(
        f"   leaf {order_of(best.poles)} -> {order_of(r.poles)} miss {r.miss:.2f} rms {np.sqrt(r.squared_errors.mean()):.5f}"
    )
    return r.poles


def _order_of_remaining_signal(samples: Samples, trial: _Trial) -> int:
    errors = trial.errors[samples.given]
    energy = (np.abs(np.fft.ifft(errors, axis=0)) ** 2).sum(axis=1)
    bins = np.arange(1, int(0.8 * len(energy)) + 1)
    left = 1 - np.cumsum(energy[: len(bins)]) / energy.sum()
    gains = -np.log(np.maximum(left, 0.01)) + _NOISE_PRICE * np.log1p(-bins / len(energy))
    gains -= _ORDER_PRICE * np.log1p(2 * bins / (order_of(trial.poles) + 10))
    return int(2 * bins[gains.argmax()]) if len(bins) and gains.max() > 0.1 else 0


def _pruned(samples: Samples, principal: Samples, best: _Trial, aim: Aim) -> _Trial:
    count = max(1, len(best.poles) // 8)
    while count and len(best.poles) > count:
        poles = best.poles
        first, paired = first_columns(poles), poles.imag != 0
        inverse = np.linalg.inv(best.solved.factor)
        costs = (best.solved.coefficients**2).sum(axis=1) / (inverse**2).sum(axis=0)
        costs = costs[first] + paired * costs[first + 1]
        trial = _refined(samples, principal, np.delete(poles, np.argsort(costs)[:count]), aim)
        if trial.miss <= 1 or (best.miss > 1 and trial.score < best.score):
            best = trial
        else:
            count //= 3
    return best


def _search_halves(samples: Samples, poles: Complexes, order: int, aim: Aim, progress: Progress) -> Complexes:
    given = np.flatnonzero(samples.given)
    omega = samples.omega
    middle = given[np.searchsorted(omega[given], 0.5 * (omega[given[0]] + omega[given[-1]]))]
    middle = int(np.clip(middle, given[len(given) // 4], given[-len(given) // 4]))
    overlap = max(4, round(_OVERLAP_ORDER * len(given) / order))
    low, high = samples.part(slice(middle + overlap)), samples.part(slice(middle - overlap, None))
    lower = _search(low, poles[poles.imag <= low.omega[-1]], aim, progress)
    upper = _search(high, poles[poles.imag >= high.omega[0]], aim, progress)
    seam, reach = omega[middle], 0.1 * (low.omega[-1] - high.omega[0])
    return np.concatenate([lower[lower.imag < seam + reach], upper[upper.imag >= seam - reach]])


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


def _refined(samples: Samples, principal: Samples, poles: Complexes, aim: Aim) -> _Trial:
    for _ in range(_PASSES if len(poles) else 0):
        poles = _tamed(samples, relocate_once(principal, poles))
    trial = _assess(samples, poles, aim)
    widened = _without_spikes(samples, trial, aim)
    return trial if np.array_equal(widened, poles) else _assess(samples, widened, aim)


def _assess(samples: Samples, poles: Complexes, aim: Aim) -> _Trial:
    solved = solve_residues(samples, poles)
    errors = (evaluate(samples.omega, poles, solved.coefficients) - samples.values) * samples.weights[:, None]
    powers = errors.real**2 + errors.imag**2
    peaks, squares = np.sqrt(powers.max(axis=1)), powers.mean(axis=1)
    given = samples.given
    worst, rms = peaks[given].max() / aim.worst, np.sqrt(squares[given].mean()) / aim.rms
    order = order_of(poles)
    score = 1.5 * np.log(max(rms, 0.5)) + 0.5 * np.log(max(worst, 1))
    score += _ORDER_PRICE * np.log(order + 10) - _NOISE_PRICE * np.log1p(
        -min(order / (2 * given.sum() + 2), 0.99)
    )
    return _Trial(poles, solved, errors, peaks, squares, float(max(worst, rms)), float(score))


def _tamed(samples: Samples, poles: Complexes) -> Complexes:
    poles = poles * np.minimum(1, HIGHEST_OMEGA / np.abs(poles))
    given = samples.omega[samples.given & (samples.omega > 0)]
    outside = np.maximum(poles.imag - given[-1], given[0] - poles.imag)
    least = np.maximum(0.2 * outside, 1e-4 * samples.spacing(poles.imag))
    return np.minimum(poles.real, -least) + 1j * poles.imag


def _without_spikes(samples: Samples, trial: _Trial, aim: Aim) -> Complexes:
    poles = trial.poles
    spacing = samples.spacing(poles.imag)
    narrow = (-poles.real < 0.25 * spacing) & (poles.imag > 0)
    if narrow.any() and order_of(poles) <= samples.given.sum():
        first = first_columns(poles)
        sizes = np.hypot(
            trial.solved.coefficients[first],
            trial.solved.coefficients[first + 1] * (poles.imag != 0)[:, None],
        )
        nearby = np.searchsorted(samples.omega, poles.imag)[:, None] + np.arange(-3, 3)
        noise = trial.peak_errors[np.clip(nearby, 0, len(samples.omega) - 1)].max(axis=1)
        narrow &= sizes.max(axis=1) / (2 * spacing) < np.maximum(2 * noise, 0.1 * aim.worst)
    return np.where(narrow, -0.25 * spacing + 1j * poles.imag, poles)


def _with_new_pairs(samples: Samples, trial: _Trial, pairs: int, aim: Aim) -> Complexes:
    need = np.maximum(trial.peak_errors**2 / aim.worst**2, trial.squared_errors / aim.rms**2)
    need = np.cumsum(np.maximum(need - 0.5, 0) * samples.given)
    chosen = np.unique(np.searchsorted(need, need[-1] * (np.arange(pairs) + 0.5) / pairs))
    spacing = samples.spacing(samples.omega[chosen])
    centres = samples.omega[chosen] + 0.25 * spacing
    others = np.concatenate([trial.poles.imag, centres, [0.0]])
    gaps = np.sort(np.abs(centres[:, None] - others), axis=1)[:, min(2, len(others) - 1)]
    damping = np.maximum(0.5 * np.minimum(gaps, centres), 0.5 * spacing)
    return np.concatenate([trial.poles, -damping + 1j * centres])

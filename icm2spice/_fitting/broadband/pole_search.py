"""Chooses the order and the poles.

Poles are added where the error is and moved by vector fitting, until the error is small enough or more
poles would only follow noise. A band that needs many is split in two: a pole acts on the response near its
own frequency, so the halves' poles together suit the whole, and the work grows about linearly with order.
"""

import numpy as np
from scipy.linalg.lapack import dtrtri

from icm2spice._fitting.broadband.normal_equations import relocate_once, solving_cost
from icm2spice._fitting.broadband.placement import gap_pairs, new_pairs, within_bounds, without_spikes
from icm2spice._fitting.broadband.samples import Samples
from icm2spice._fitting.broadband.trial import Aim, Trial, assess, order_of_remaining_signal
from icm2spice._fitting.vector_fit import basis, first_columns, order_of
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.progress import Progress

_BAND_ORDER = 160
"""A band is split at this order: vector fitting costs its cube, and each seam costs a few poles."""

_OVERLAP_ORDER = 12
"""How far each half reaches past the seam, as the order that suits that stretch."""

_HIGHEST_ORDER = 3600
"""Memory grows as the square of the order. Data that needs more is fitted less closely."""

_MOST_RESPONSES = 12
"""The entries share their poles, so a few combinations find all."""
_PASSES = 2
"""Of vector fitting in each step. The next step goes on from there."""
_PATIENCE = 3
"""Steps without gain."""
_MOVE_COST = 100.0
"""Operations for each cube of the order, in one pass of vector fitting."""
_LOWER_SHARE = 0.7
"""Of the work, for the lower half of a band. Loss leaves the upper half fewer echoes."""

_MOST_STEPS = 60
"""Of growth in one band. The order alone is no bound: a pair that falls near DC becomes one real pole."""

_MOST_MENDS = 4
"""Each mends every seam at once."""
_LOWEST_SAMPLES = 10
"""The first decade of an even sweep."""
_CORNER_REACH = 10.0
"""Times the fastest corner: the stretch from which the corners' residues are told."""
_CORNER_DIGITS = 1e-4
"""Corners that are more alike than this share their residue, and do not cancel one another."""

_IMPLAUSIBLE_NOISE = 0.05
"""An RMS error above this is taken for a response that is not resolved yet, whatever it looks like."""
_NEGLIGIBLE = 0.1
"""Of the aim: a weaker combination of entries needs no poles of its own."""
_FEW, _MOST_PER_SAMPLE = 20, 1.7
"""Few samples may be interpolated, and few poles say nothing yet. Otherwise some numbers must be left to check."""
_SURELY_SPLIT = 2.5
"""Times the order of a band. Data that needs more is split without growing to that order first."""
_OVERSHOOT = 1.3
"""A fit takes up to this many times the order that its echoes call for."""
_GROWTH = (0.75, 0.25, 0.125)
"""Of the order in one step: far from the aim, nearer, and close to it. Pruning goes by the last."""
_SEAM = 0.08
"""Of the overlap: about one pair."""
_SEAM_ERROR = 1.5
"""Times the error of a half. More than this is the seam's doing."""
_SKIN_POLES = np.array([1.5, 6, 24])
"""Times the first frequency. Real poles two octaves apart follow a root of frequency."""


def find_poles(samples: Samples, corners: Complexes, aim: Aim, work: Work, progress: Progress) -> Complexes:
    """`corners`, and about the fewest stable poles more that meet `aim`, or that reach the noise of the data."""
    rest = _without_corners(samples, corners)
    poles, band_errors = _search(rest, np.zeros(0, dtype=np.complex128), aim, work, progress)
    if order_of(poles) > _HIGHEST_ORDER:
        return find_poles(samples, corners, Aim(3 * aim.worst, 3 * aim.rms), work, progress)
    mended = _mended(rest, poles, band_errors, aim, work)
    return np.concatenate([_with_slow_poles(rest, mended, aim).poles, gap_pairs(rest), corners])


def _without_corners(samples: Samples, corners: Complexes) -> Samples:
    """Less the terms of the poles that lie below the data, which are known and must not distract the search."""
    if not len(corners):
        return samples
    s, fastest = np.asarray(1j * samples.omega, dtype=np.complex128), np.abs(corners).max()
    near = samples.omega <= min(_CORNER_REACH * fastest, samples.omega[samples.given][1])
    terms = basis(s, corners)
    # Near the corners, the rest of the response is a constant and a slope.
    columns = np.column_stack([terms, s**0, s])[near]
    rows, values = (np.vstack([own.real, own.imag]) for own in (columns, samples.values[near]))
    sizes = np.linalg.norm(rows, axis=0)
    residues = np.linalg.lstsq(rows / sizes, values, rcond=_CORNER_DIGITS)[0] / sizes[:, None]
    return samples._replace(values=samples.values - terms @ residues[:-2])


def _search(samples: Samples, poles: Complexes, aim: Aim, work: Work, progress: Progress) -> tuple[Complexes, Floats]:
    """Poles for one band, grown from `poles`, and each sample's error in the fit of its own part."""
    principal = _principal(samples, _NEGLIGIBLE * aim.worst)
    count = int(samples.given.sum())
    # Each sample gives two numbers, so an order of twice their count interpolates anything.
    most = 2 * count if count < _FEW else int(_MOST_PER_SAMPLE * count)
    best = trial = _refined(samples, principal, poles, aim, work)
    stale = 0
    for _ in range(_MOST_STEPS):
        if trial.miss <= 1 or trial.order + 2 > most or work.is_spent:
            break
        order, needed = trial.order, order_of_remaining_signal(samples, trial)
        progress(f"placing poles from {samples.omega[0]:.0%} of the band, error {trial.rms:.2g} RMS")
        promising = order < _OVERSHOOT * needed
        if stale >= _PATIENCE and not promising and (trial.rms < _IMPLAUSIBLE_NOISE or order > _BAND_ORDER):
            break
        full = order >= _BAND_ORDER and (promising or not stale)
        if count > _BAND_ORDER and (full or (order >= _FEW and needed > _SURELY_SPLIT * _BAND_ORDER)):
            return _search_halves(samples, trial.poles, max(order, needed // 2), aim, work, progress)

        growth = _GROWTH[0] if needed > 3 * order else _GROWTH[1] if trial.miss > 2 else _GROWTH[2]
        pairs = min(max(1 + stale, round(growth * order / 2)), (most - order) // 2)
        added = new_pairs(samples, trial.poles, trial.shortfall(aim) * samples.given, pairs)
        trial = _refined(samples, principal, np.concatenate([trial.poles, added]), aim, work)
        best, stale = (trial, 0) if trial.beats(best) else (best, stale + 1)
    best = _pruned(samples, principal, best, aim, work)
    return best.poles, best.peak_errors


def _search_halves(
    samples: Samples, poles: Complexes, order: int, aim: Aim, work: Work, progress: Progress
) -> tuple[Complexes, Floats]:
    """`_search` on two overlapping halves of a band that needs about `order`."""
    omega, given = samples.omega, np.flatnonzero(samples.given)
    middle = np.searchsorted(omega, (omega[given[0]] + omega[given[-1]]) / 2)
    seam = int(np.clip(middle, given[len(given) // 4], given[-len(given) // 4]))
    overlap = max(4, round(_OVERLAP_ORDER * len(given) / order))
    low, high = samples.part(slice(seam + overlap)), samples.part(slice(seam - overlap, None))
    lower, low_errors = _search(low, poles[poles.imag <= low.omega[-1]], aim, work.share(_LOWER_SHARE), progress)
    upper, high_errors = _search(high, poles[poles.imag >= high.omega[0]], aim, work, progress)

    # The two sets are out of step at the seam, so each keeps a little more than its share.
    reach = _SEAM * (low.omega[-1] - high.omega[0])
    kept = [lower[lower.imag < omega[seam] + reach], upper[upper.imag >= omega[seam] - reach]]
    return np.concatenate(kept), np.concatenate([low_errors[:seam], high_errors[overlap:]])


def _mended(samples: Samples, poles: Complexes, band_errors: Floats, aim: Aim, work: Work) -> Trial:
    """Adds poles where the whole band fits worse than its parts did, which happens at seams."""
    best = assess(samples, poles, aim)
    allowed = np.maximum(aim.worst, _SEAM_ERROR * band_errors)
    for _ in range(_MOST_MENDS):
        shortfall = np.maximum((best.peak_errors / allowed) ** 2 - 1, 0) * samples.given
        if not shortfall.any() or work.is_spent:
            break
        work.spend(solving_cost(samples, best.poles))
        pairs = 2 + int(np.count_nonzero(shortfall) * len(poles) / len(shortfall) / 4)
        trial = assess(samples, np.append(best.poles, new_pairs(samples, best.poles, shortfall, pairs)), aim)
        if not trial.beats(best):
            break
        best = trial
    return best


def _with_slow_poles(samples: Samples, best: Trial, aim: Aim) -> Trial:
    """Adds real poles for the slow tail of the skin effect, if they halve the error of the first samples.

    Those few samples settle the DC levels, yet count for little in a search that ends at the noise.
    """
    lowest = np.flatnonzero(samples.given & (samples.omega > 0))[:_LOWEST_SAMPLES]
    if len(lowest) < _LOWEST_SAMPLES or best.peak_errors[lowest].max() < aim.worst / 2:
        return best
    slow = -samples.omega[lowest[0]] * _SKIN_POLES
    trial = assess(samples, np.append(best.poles, slow), aim)
    halved = trial.squared_errors[lowest].sum() < best.squared_errors[lowest].sum() / 4
    return trial if halved else best


def _pruned(samples: Samples, principal: Samples, best: Trial, aim: Aim, work: Work) -> Trial:
    """Takes out the poles that matter least, for as long as the rest can be moved to make up for them."""
    count = max(1, int(_GROWTH[2] * len(best.poles)))
    while count and len(best.poles) > count and not work.is_spent:
        first, paired = first_columns(best.poles), best.poles.imag != 0
        # Dropping a column adds its coefficient squared, over its entry of the inverse Gram matrix.
        costs = np.zeros(best.order + 1)
        for group, factor in zip(samples.groups, best.solved.factors, strict=True):
            variances = (dtrtri(factor, lower=True)[0] ** 2).sum(axis=0)
            costs += (best.solved.coefficients[:, group] ** 2).sum(axis=1) / variances
        cheapest = np.argsort(costs[first] + paired * costs[first + 1], kind="stable")[:count]
        trial = _refined(samples, principal, np.delete(best.poles, cheapest), aim, work)
        if trial.beats(best):
            best = trial
        else:
            count //= 3
    return best


def _refined(samples: Samples, principal: Samples, poles: Complexes, aim: Aim, work: Work) -> Trial:
    work.spend(
        solving_cost(samples, poles) + _PASSES * (solving_cost(principal, poles) + _MOVE_COST * order_of(poles) ** 3)
    )
    for _ in range(_PASSES if order_of(poles) else 0):
        poles = within_bounds(samples, relocate_once(principal, poles))
    trial = assess(samples, poles, aim)
    widened = without_spikes(samples, trial, aim)
    return trial if np.array_equal(widened, poles) else assess(samples, widened, aim)


def _principal(samples: Samples, negligible: float) -> Samples:
    """A few real combinations of each group's entries that hold all their poles.

    The strongest principal components are kept as they are, and the others are summed in sets.
    """
    kept, responses = max(_MOST_RESPONSES // (2 * len(samples.groups)), 1), []
    for group, weights in zip(samples.groups, samples.weights.T, strict=True):
        weighted = samples.values[:, group] * weights[:, None]
        strengths, directions = np.linalg.svd(np.vstack([weighted.real, weighted.imag]), full_matrices=False)[1:]
        directions = directions[: max(1, int(np.count_nonzero(strengths > negligible)))]
        if len(directions) > 2 * kept:
            sums = (directions[kept + k :: kept].sum(axis=0) for k in range(kept))
            directions = np.vstack([directions[:kept], *sums])
        responses.append(samples.values[:, group] @ directions.T)
    bounds = np.cumsum([own.shape[1] for own in responses])
    return samples._replace(values=np.hstack(responses), groups=tuple(np.split(np.arange(bounds[-1]), bounds[:-1])))

"""Recognises data that is a rational function of low order, and recovers that function."""

import numpy as np

from icm2spice._accuracy.rounding import frequency_rounding, rounding
from icm2spice._accuracy.windows import spread_points
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.precise.cutting_planes import made_passive
from icm2spice._fitting.precise.least_squares import Problem, Solution, columns_at, relocate, solve, tamed
from icm2spice._fitting.precise.weights import uniform_problem
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Complexes

_HIGHEST_ORDER = 16
"""Beyond this, rounding hides the step in the singular values that shows a true order."""
_SURELY_LOW = 8
"""No smooth loss law is rational to its rounding at so low an order, so no such step is asked."""
MOST_PORTS = 8
"""Wider data is hardly ever of a lumped circuit."""
_POINTS = 60
"""Several times the highest order."""
_FINEST = 1e-12
"""In S: what arithmetic resolves."""
_SLACK = 10.0
"""Times the rounding: the misfit that still counts as none."""
_NEARLY_OPEN = 0.999
"""A reflection above this at DC may be an open whose last digits are lost."""
_USUAL = 0.9
"""The quantile of the samples' rounding that stands for all."""
_COARSEST = 1e-4
"""In S. With fewer digits, any smooth response is a function of low order."""
_STEP = 100.0
"""A singular value this many times the next, or the rounding, belongs to the function."""
_PASSES = 6
"""Vector fitting of a true rational function converges in three or four."""
_BEYOND = np.geomspace(1, 1e7, 40)
"""Times the last frequency: as far as a pole may lie."""
_SLIGHT_GAIN = 1.01
"""More than this takes many rounds to remove."""


def fit_exactly(data: Yardstick, low: LowEnd, work: Work) -> NetworkModel | None:
    """None unless few poles leave no more than rounding, with numbers to spare that prove it."""
    if data.s.shape[1] > MOST_PORTS or len(data.s) < 2:
        return None
    error = max(float(np.quantile(rounding(data.s).max(axis=(1, 2)), _USUAL)), _FINEST)
    if data.is_component:
        error = max(error, float(np.median(data.floor.max(axis=(1, 2)))) / 3)
    error = max(error, frequency_rounding(data.frequencies, data.s))
    if error > _COARSEST:
        return None
    whole = uniform_problem(data, error)
    problem = whole.at(spread_points(whole.omega, _POINTS))
    least = _apparent_order(problem, error)
    # A line is seldom rational, so it is not worth further tries.
    spare = 2 if data.is_component or least <= _SURELY_LOW else 0
    distinct = int(np.linalg.matrix_rank(problem.values - problem.values[:, :1].real, _STEP * error)) or 1
    for order in range(least, min(least + spare + 1, _HIGHEST_ORDER + 1)):
        if order * (1 + distinct) + 1 + distinct > 2 * len(problem.omega) * distinct:
            break
        poles = -np.geomspace(problem.omega[problem.omega > 0][0], 1, order + 2)[1:-1].astype(np.complex128)
        poles = relocate(problem, poles, _PASSES)
        if _misfit(problem, solve(problem, poles)) < _SLACK:
            solution = solve(whole, poles)
            if _misfit(whole, solution) > _SLACK:
                solution = solve(whole, relocate(whole, poles, 2))
            return _finished(whole, solution, low, data, work) if _misfit(whole, solution) < _SLACK else None
    return None


def _apparent_order(problem: Problem, error: float) -> int:
    """The rank of the Loewner matrix of one mixture of the entries, scaled so that every decade counts alike."""
    positive = problem.omega > 0
    values = (np.sin(1 + np.arange(len(problem.values)) ** 2) @ problem.values)[positive]
    s = 1j * problem.omega[positive]
    (x, u), (y, v) = ((np.append(s[k::2], -s[k::2]), np.append(values[k::2], values[k::2].conj())) for k in (0, 1))
    if not len(y):
        return 0
    kernel = np.sqrt(np.abs(np.outer(x, y))) / (x[:, None] - y)
    sizes = np.linalg.svd(kernel * (u[:, None] - v), compute_uv=False)
    rank = int(np.count_nonzero(sizes > 3 * _SLACK * error * np.linalg.norm(kernel, 2)))
    # Any smooth response is rational to its rounding at some order, but only a true one gets there in a step.
    fades = _SURELY_LOW < rank < len(sizes) and sizes[rank - 1] < _STEP * sizes[min(rank + 1, len(sizes) - 1)]
    return _HIGHEST_ORDER + 1 if fades else rank


def _misfit(problem: Problem, solution: Solution) -> float:
    errors: Complexes = solution.coefficients @ columns_at(problem.omega, solution.poles).T - problem.values
    return float(np.abs(problem.weights[:, 0] * errors).max())


def _finished(problem: Problem, solution: Solution, low: LowEnd, data: Yardstick, work: Work) -> NetworkModel | None:
    """The function itself says most about DC. Where it leaves that open, or nearly blocks, the evidence decides."""
    solution = tamed(problem, solution)
    own = problem.model(*solution[:2]).at(np.zeros(1))[0].real
    if low.is_stated and low.dc is not None:
        own = low.dc
    elif data.frequencies[0] and (opens := low.open_modes):
        values, vectors = np.linalg.eigh((own + own.T) / 2)
        blocked = (vectors * np.where(np.arange(len(values))[::-1] < opens, 1.0, values)) @ vectors.T
        pinned = solution.pinned(problem.entries_of(blocked.astype(np.complex128)).real)
        if values[-opens] > _NEARLY_OPEN or _misfit(problem, pinned) < _SLACK**2:
            own = blocked
    if np.linalg.norm(own, 2) > 1 / _NEARLY_OPEN:
        return None
    solution = solution.pinned(problem.passive_entries_of(own))
    # A short line is rational to its rounding too, but only with gain far above the band, which is slow to remove.
    beyond = problem.model(*solution[:2]).at(_BEYOND)
    if not data.is_component and np.linalg.norm(beyond, 2, axis=(1, 2)).max() > _SLIGHT_GAIN:
        return None
    return made_passive(problem, solution, spare_dc=True, work=work)

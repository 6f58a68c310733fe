"""Least squares and pole relocation by orthogonal factorisation, with each entry weighted in its own way."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from icm2spice._accuracy.gain import clip_gain
from icm2spice._fitting.model import FINE, NetworkModel, RationalModel, basis_rows
from icm2spice._fitting.vector_fit import basis, first_columns, stable_zeros
from icm2spice._support.arrays import Complexes, Floats, Ints

_RIDGE = 1e-13
"""Of a column's length: a little above what arithmetic resolves."""
_PEAK_PRICE = 0.01
"""The weighted error that a term of size 1 counts for."""
MOST_RESPONSES = 8
"""The entries share their poles, so a few of them find all."""
_SLOWEST, _FASTEST = 1e-7, 1e6
"""Of a pole: times the first frequency above 0, and times the last."""
_TALLEST = 2.001
"""Residue over damping: a passive resonance's 2, and rounding."""
_HIDDEN = 0.3
"""Damping over the distance to the nearest sample or pole: a peak that no sample sees."""
_CONSTANT = 0.3
"""Of what is allowed: an entry that varies less needs no poles."""
_SECANT = 1e-5
"""Of a zero's damping: the step over which a slope is taken."""
_POLISH = 0.1
"""A step must leave this little of the value, and move this little of the damping, or it is no polish."""


class Problem(NamedTuple):
    """The entries of `modes`.T @ S @ `modes`, in which a near-open and a near-short wave do not mask each other."""

    unit: float
    omega: Floats
    values: Complexes
    """Shape (entries, F)."""
    weights: Complexes
    """Shape (entries, 2, F). An error counts as the real parts of its products with both."""
    modes: Floats
    places: tuple[Ints, Ints]
    """The entries' rows and columns."""
    is_symmetric: bool
    """Then `places` are one triangle."""

    def at(self, points: Ints) -> "Problem":
        return self._replace(omega=self.omega[points], values=self.values[:, points], weights=self.weights[..., points])

    def entries_of(self, s: Complexes) -> Complexes:
        """Shape (entries, ...) from (..., N, N)."""
        return np.asarray((self.modes.T @ s @ self.modes)[..., self.places[0], self.places[1]].T)

    def passive_entries_of(self, dc: Floats) -> Floats:
        """Of the nearest matrix at 0 Hz that keeps the margin of passivity, for `Solution.pinned`."""
        return self.entries_of(clip_gain(dc[None].astype(np.complex128), 1 - 2 * FINE.margin)[0]).real

    def model(self, poles: Complexes, coefficients: Floats) -> NetworkModel:
        """From `coefficients` (entries, order + 1)."""
        modal, (rows, columns) = np.zeros((coefficients.shape[1], *self.modes.shape)), self.places
        modal[:, rows, columns] = coefficients.T
        if self.is_symmetric:
            modal[:, columns, rows] = coefficients.T
        return NetworkModel((RationalModel(self.unit, poles, self.modes @ modal @ self.modes.T),), FINE)


class Solution(NamedTuple):
    poles: Complexes
    coefficients: Floats
    """Shape (entries, order + 1)."""
    freedom: Floats
    """Shape (entries, order + 1, order + 1): a change of `freedom` @ x adds |x|^2 to the squared error."""

    def least_needed(self) -> Ints:
        """The poles, by how little dropping each would cost."""
        costs = (self.coefficients**2 / ((self.freedom**2).sum(axis=2) + 1e-300)).sum(axis=0)
        first = first_columns(self.poles)
        return np.argsort(costs[first] + (self.poles.imag != 0) * costs[first + 1], kind="stable")

    def pinned(self, dc: Floats) -> "Solution":
        """The best solution whose entries have these values at 0 Hz, and the freedom that keeps them."""
        row = columns_at(np.zeros(1), self.poles)[0].real
        pull = row @ self.freedom
        direction = (self.freedom @ pull[..., None])[..., 0] / (pull**2).sum(axis=1, keepdims=True)
        coefficients = self.coefficients + direction * (dc - self.coefficients @ row)[:, None]
        return Solution(self.poles, coefficients, self.freedom - direction[:, :, None] * pull[:, None, :])


def columns_at(omega: Floats, poles: Complexes) -> Complexes:
    """Shape (F, order + 1)."""
    real, imaginary = basis_rows(omega, poles)
    return np.asarray((real + 1j * imaginary).T)


def solve(problem: Problem, poles: Complexes) -> Solution:
    columns = columns_at(problem.omega, poles)
    size, peaks = columns.shape[1], np.append(np.repeat(-1 / poles.real, 1 + (poles.imag != 0)), 1.0)
    coefficients, freedom = np.empty((len(problem.values), size)), np.empty((len(problem.values), size, size))
    for entry, (values, weights) in enumerate(zip(problem.values, problem.weights, strict=True)):
        # Taking the first value out keeps a nearly constant entry's digits.
        level = values[0].real
        system = _weighted(weights, np.column_stack([columns, values - level]))
        # The ridge also prices terms that tower over any passive response, only to cancel.
        ridge = np.maximum(_RIDGE * np.linalg.norm(system[:, :-1], axis=0), _PEAK_PRICE * peaks)
        triangle = _triangle(np.vstack([system, np.eye(size, size + 1) * ridge[:, None]]))
        freedom[entry] = solve_triangular(triangle[:size, :size], np.eye(size), check_finite=False)
        coefficients[entry] = solve_triangular(triangle[:size, :size], triangle[:size, -1], check_finite=False)
        coefficients[entry, -1] += level
    return Solution(poles, coefficients, freedom)


def tamed(problem: Problem, solution: Solution) -> Solution:
    """Widens resonances that tower between the samples, which fix their residues but hardly their damping.

    A lone resonance of a passive network has a residue of at most twice its damping.
    """
    poles = solution.poles
    sizes = (
        np.linalg.norm(problem.model(*solution[:2]).parts[0].residues, 2, axis=(1, 2)) if len(poles) else np.zeros(0)
    )
    neighbours = np.abs(poles[:, None] - np.concatenate([1j * problem.omega, poles]))
    clearance = np.where(neighbours > 0, neighbours, np.inf).min(axis=1, initial=np.inf)
    towers = (poles.imag > 0) & (sizes > -_TALLEST * poles.real) & (-poles.real < _HIDDEN * clearance)
    if not towers.any():
        return solution
    return solve(problem, np.where(towers, -np.minimum(sizes / 2, clearance) + 1j * poles.imag, poles))


def relocate(problem: Problem, poles: Complexes, passes: int) -> Complexes:
    """Relaxed vector fitting, on the entries that vary most for their weights."""
    centred = problem.values - problem.values[:, :1].real
    sizes = np.abs((problem.weights * centred[:, None]).real).max(axis=(1, 2))
    chosen = [entry for entry in np.argsort(-sizes, kind="stable")[:MOST_RESPONSES] if sizes[entry] > _CONSTANT]
    slowest = _SLOWEST * problem.omega[problem.omega > 0].min(initial=1.0)
    for _ in range(passes if len(poles) and chosen else 0):
        columns = columns_at(problem.omega, poles)
        size = columns.shape[1]
        pairs = (np.hstack([columns, columns * centred[entry, :, None]]) for entry in chosen)
        systems = [_weighted(problem.weights[entry], pair) for entry, pair in zip(chosen, pairs, strict=True)]
        scales = np.sqrt(sum((system[:, size:] ** 2).sum(axis=0) for system in systems)) + 1e-300
        misfit = np.vstack([_triangle(system)[size:, size:] for system in systems]) / scales
        mean = columns.real.mean(axis=0) / scales
        # Solving for the step from sigma = 1 leaves poles that the data does not determine where they are.
        system, target = np.vstack([misfit, mean / np.linalg.norm(mean)]), np.append(-misfit[:, -1] * scales[-1], 0)
        sigma = np.linalg.lstsq(system, target, rcond=_RIDGE / 10)[0] / scales
        sigma[-1] += 1
        poles = _polished(stable_zeros(poles, sigma), poles, sigma)
        poles = poles * np.clip(np.abs(poles), slowest, _FASTEST) / np.abs(poles)
    return poles


def _polished(zeros: Complexes, poles: Complexes, sigma: Floats) -> Complexes:
    """A secant step for each zero. An eigenvalue many decades below the largest has lost that many digits."""
    with np.errstate(all="ignore"):
        step = _SECANT * zeros.real
        here, beside = (basis(s, poles) @ sigma[:-1] + sigma[-1] for s in (zeros, zeros + step))
        better = zeros - step * here / (beside - here)
        better = np.where(zeros.imag == 0, better.real, better)
        helps = np.abs(basis(better, poles) @ sigma[:-1] + sigma[-1]) < _POLISH * np.abs(here)
        return np.where(helps & (np.abs(better - zeros) < -_POLISH * zeros.real) & (better.imag >= 0), better, zeros)


def _weighted(weights: Complexes, columns: Complexes) -> Floats:
    rows = weights.real[:, :, None] * columns.real - weights.imag[:, :, None] * columns.imag
    return rows.reshape(-1, columns.shape[1])


def _triangle(system: Floats) -> Floats:
    return np.asarray(qr(system, mode="raw", overwrite_a=True, check_finite=False)[1])

"""Least squares on partial fractions, through normal equations that cost O(F order) to form.

The product of two partial fractions is a sum of the same two, so each Gram matrix follows from two
vectors of sums over the samples. A small ridge stands in for the digits that normal equations lose; it
also keeps residues from growing large and cancelling, which a circuit could not reproduce.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri

from icm2spice._fitting.broadband.samples import Samples
from icm2spice._fitting.model import basis_blocks
from icm2spice._fitting.vector_fit import first_columns, order_of, stable_zeros
from icm2spice._fitting.work import CALL, SCALAR, evaluation_cost
from icm2spice._support.arrays import Complexes, Floats

_CANCELLATION_PRICE = 3e-3
"""Times the tolerance: the error that a term of size 1 counts for, at every sample under it."""

_PEAK_PRICE = 0.2
"""Times the tolerance: the error that a peak of height 1 counts for, when it hides between two samples."""

_STEP_RIDGE = 1e-11
"""Holds still those poles whose best move is lost in rounding."""
_FREE_CONSTANT = 1e-3
"""Of that ridge, for the weighting function's constant, which relaxed vector fitting leaves free."""
_RIDGES = (1e-14, 1e-8)
"""Of the diagonal: no less than rounding, and no more than would bend a fit."""
_FORBIDDEN = 1e12
"""A ridge that holds a coefficient at 0."""


class LeastSquares(NamedTuple):
    coefficients: Floats
    """Shape (order + 1, M), constant last."""
    factors: list[Floats]
    """For each group, the lower Cholesky factor of its Gram matrix: a change x costs |factor.T @ x|^2."""


def solve_residues(samples: Samples, poles: Complexes) -> LeastSquares:
    """The weighted least-squares fit on fixed poles."""
    powers, count = samples.weights**2, len(samples.groups)
    direct, mirrored = basis_sums(samples.omega, poles, np.column_stack([powers, _weighted_values(samples)]))
    coefficients, factors = np.empty((direct.shape[1], samples.values.shape[1])), []
    for index, group in enumerate(samples.groups):
        gram = gram_matrices(poles, direct[index, None], mirrored[index, None])[0]
        factors.append(_regularised_factor(samples, index, poles, gram))
        coefficients[:, group] = cho_solve((factors[-1], True), mirrored[count + group].T, check_finite=False)
    return LeastSquares(coefficients, factors)


def solving_cost(samples: Samples, poles: Complexes) -> float:
    """The operations that `solve_residues` takes, with the errors that it leaves."""
    order, (count, entries) = order_of(poles) + 1, samples.values.shape
    of_groups = len(samples.groups) * (order**3 / 3 + order * evaluation_cost(order, 1) + 3 * CALL)
    return float(of_groups + count * (evaluation_cost(order, 1) + entries * SCALAR * (order + SCALAR**2)))


def relocate_once(samples: Samples, poles: Complexes) -> Complexes:
    """One pass of relaxed vector fitting: `relocate_poles`, with fewer digits and far less work."""
    weighted, count = _weighted_values(samples), len(samples.groups)
    energy = (weighted * samples.values.conj()).real.sum(axis=1)
    if not energy.any():
        return poles
    grams = gram_matrices(
        poles, *basis_sums(samples.omega, poles, np.column_stack([samples.weights**2, energy, weighted]))
    )
    misfit, size = grams[count].copy(), grams.shape[1]

    # The Schur complement removes each response's own residues from the problem.
    for index, group in enumerate(samples.groups):
        whitening = dtrtri(_regularised_factor(samples, index, poles, grams[index]), lower=True)[0]
        explained = dtrmm(1.0, whitening, grams[count + 1 + group].transpose(0, 2, 1).reshape(-1, size).T, lower=True)
        explained = explained.T.reshape(-1, size, size).transpose(0, 2, 1).reshape(-1, size)
        misfit -= explained.T @ explained

    ridge = _STEP_RIDGE * np.diag(grams[count])
    ridge[-1] *= _FREE_CONSTANT
    factor = ridged_cholesky(misfit, ridge)
    mean = grams[:count, -1].sum(axis=0) / grams[:count, -1, -1].sum()
    sigma = solve_triangular(factor, mean, lower=True, check_finite=False)
    sigma = solve_triangular(factor, sigma, lower=True, trans="T", check_finite=False)
    return stable_zeros(poles, sigma / (mean @ sigma))


def _weighted_values(samples: Samples) -> Complexes:
    weighted = samples.values.copy()
    for group, weights in zip(samples.groups, samples.weights.T, strict=True):
        weighted[:, group] *= weights[:, None] ** 2
    return weighted


def basis_sums(omega: Floats, poles: Complexes, densities: Complexes) -> tuple[Floats, Floats]:
    """Re sum(h phi) and Re sum(h conj(phi)) for each column h of `densities`, each (M, order + 1)."""
    even, odd = np.zeros((2, order_of(poles) + 1, densities.shape[1]))
    density_real, density_imaginary = densities.real.copy(), densities.imag.copy()
    for block, real, imaginary in basis_blocks(omega, poles):
        even += real @ density_real[block]
        odd += imaginary @ density_imaginary[block]
    return (even - odd).T, (even + odd).T


def gram_matrices(poles: Complexes, direct: Floats, mirrored: Floats) -> Floats:
    """Re sum(h conj(phi_i) phi_j) for each density h, shape (M, order + 1, order + 1).

    On the axis, conj(1/(s-a*)) / (s-b) = -(1/(-s-a) + 1/(s-b)) / (a+b), and a+b is never 0 for stable poles.
    """
    paired = poles.imag != 0
    first = first_columns(poles)
    count, size = len(poles), direct.shape[1]

    def by_pole(sums: Floats) -> Complexes:
        return np.where(paired, sums[:, first] - 1j * sums[:, first + 1], 2 * sums[:, first])

    share = np.where(paired, 1.0, 0.5)
    shares = -np.outer(share, share)
    left, right = by_pole(mirrored)[:, :, None], by_pole(direct)[:, None, :]
    like = (left + right) * (shares / (poles[:, None] + poles))
    unlike = (left + right.conj()) * (shares / (poles[:, None] + poles.conj()))
    total, difference = like + unlike, like - unlike

    # Every pole is laid out as a pair; the second column of a real pole is then left out.
    padded = np.empty((len(direct), 2 * count + 1, 2 * count + 1))
    padded[:, 0:-1:2, 0:-1:2], padded[:, 0:-1:2, 1:-1:2] = total.real, -difference.imag
    padded[:, 1:-1:2, 0:-1:2], padded[:, 1:-1:2, 1:-1:2] = -total.imag, -difference.real
    if size <= 2 * count:
        kept = np.delete(np.arange(2 * count + 1), 2 * np.flatnonzero(~paired) + 1)
        padded = padded.take(kept, axis=1).take(kept, axis=2)
    padded[:, -1, :], padded[:, :, -1] = direct, mirrored
    return padded


def _regularised_factor(samples: Samples, group: int, poles: Complexes, gram: Floats) -> Floats:
    """The Cholesky factor of `gram`, plus a price on what the samples do not hold in check.

    That is residues that cancel one another, and peaks that fall between samples.
    """
    damping = -poles.real
    spacing = samples.spacing(np.abs(poles))
    peak_price = (_PEAK_PRICE * samples.tolerance * np.exp(-np.pi * damping / spacing) / damping) ** 2
    peak_price *= np.maximum(np.interp(poles.imag, samples.omega, samples.weights[:, group]), 1) ** 2
    ridge = np.clip((_CANCELLATION_PRICE * samples.tolerance) ** 2, *_RIDGES) * np.diag(gram)
    ridge[:-1] += np.repeat(peak_price, 1 + (poles.imag != 0))
    if samples.delay:
        # A delayed constant would turn against the rest for ever, and leave no end to the proof of passivity.
        ridge[-1] += _FORBIDDEN * gram[-1, -1]
    return ridged_cholesky(gram, ridge)


def ridged_cholesky(matrix: Floats, ridge: Floats) -> Floats:
    """The lower factor of `matrix` + diag(`ridge`), with the ridge raised until it outweighs rounding."""
    for boost in 10.0 ** np.arange(np.finfo(np.float64).precision + 1):
        ridged = matrix.copy()
        ridged[np.diag_indices_from(ridged)] += boost * ridge
        try:
            return cholesky(ridged, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            continue
    raise FloatingPointError("the normal equations of the fit are not finite")

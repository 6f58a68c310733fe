"""Turns what the contract allows into least-squares weights."""

import numpy as np

from icm2spice._accuracy.contract import RESOLUTION
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.below.samples import modal_basis
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.precise.least_squares import Problem
from icm2spice._support.arrays import Complexes, Floats

_ROUND = np.array([[1], [1j]])
"""Weights that count an error alike in every direction."""
_BELOW_SHARE = 0.1
"""Of the first sample's weights, for the way to DC: reactance falls as frequency does, and loss as its square."""
_IDLE = 0.05
"""Of what is allowed: a coupling that never reaches this is left out."""
_DOUBT_BEYOND = 3.0
"""Outside the band the response is drawn towards its last value, with this much doubt, so that it stays modest."""
_BEYOND = np.geomspace(1.3, 1e3, 10)
"""Times the ends of the band: where that is done."""


def uniform_problem(data: Yardstick, error: float) -> Problem:
    """Every value may be off by `error`."""
    return _problem(data, np.eye(data.s.shape[1]), np.full(data.s.shape, error**-2), np.zeros_like(data.s))


def contract_problem(data: Yardstick, low: LowEnd, has_spare_poles: bool = False) -> Problem:
    """An error of 1 in the weighted data is about all that the contract allows. Guesses follow the samples."""
    # The most demanding waves are those nearest to an open or a short, as they are at the bottom of the band.
    modes = modal_basis(data.s[min(1, len(data.s) - 1) if data.frequencies[0] == 0 else 0])
    modes = np.eye(2) if data.by_transfer.any() else modes
    squares = modes**2
    # Each quantity g dS costs its real part squared: that is `even` |dS|^2 + Re(`odd` dS^2), entry by entry.
    even, odd = squares.T @ data.allowed**-2.0 @ squares, np.zeros_like(data.s)
    if impedances := data.impedances:
        left, right = (impedances.left @ modes) ** 2, (impedances.right @ modes) ** 2
        whole, real = (impedances.allowed[:, part, :, :, None] ** -2.0 for part in (0, 1))
        even = even + ((np.abs(left) * (whole + real / 2)).mT @ np.abs(right)).sum(axis=1)
        odd = ((left * real / 2).mT @ right).sum(axis=1)
    problem = _without_idle_couplings(_problem(data, modes, even, odd))

    problem = _with_guesses(problem, _BEYOND, problem.values[:, -1:].real, _ROUND / _DOUBT_BEYOND)
    first = problem.values[:, :1]
    if len(low.s):
        return _with_guesses(problem, low.frequencies / problem.unit, problem.entries_of(low.s), _ROUND / low.allowed)
    if not problem.omega[0]:
        return problem
    if low.dc is None or not has_spare_poles:
        return _with_guesses(problem, problem.omega[0] / _BEYOND, first.real, _ROUND / _DOUBT_BEYOND)
    # With poles to spare, a bulge in the impedance down there would be a cheap way to bend the first samples.
    dc = problem.entries_of(low.dc[None].astype(np.complex128))
    way = dc + (first - dc).real / _BEYOND**2 + 1j * first.imag / _BEYOND
    return _with_guesses(problem, problem.omega[0] / _BEYOND, way, _BELOW_SHARE * problem.weights[..., :1])


def _with_guesses(problem: Problem, omega: Floats, values: Complexes | Floats, weights: Complexes) -> Problem:
    entries = len(problem.values)
    return problem._replace(
        omega=np.append(problem.omega, omega),
        values=np.hstack([problem.values, np.broadcast_to(values, (entries, len(omega)))]),
        weights=np.concatenate([problem.weights, np.broadcast_to(weights, (entries, 2, len(omega)))], axis=2),
    )


def _without_idle_couplings(problem: Problem) -> Problem:
    """Modes that the data keeps apart stay apart, as those of a symmetric part are.

    Left free, their coupling would be used to mend one mode's gain at the cost of another that is lossless, and the
    outcome would hang on rounding.
    """
    rows, columns = problem.places
    kept = (rows == columns) | (np.abs(problem.weights * problem.values[:, None]).max(axis=(1, 2)) > _IDLE)
    return problem._replace(
        values=problem.values[kept], weights=problem.weights[kept], places=(rows[kept], columns[kept])
    )


def _problem(data: Yardstick, modes: Floats, even: Floats, odd: Complexes) -> Problem:
    s, unit, size = data.s, float(data.frequencies[-1]) or 1.0, len(modes)
    is_symmetric = bool((np.abs(s - s.mT) <= 2 * data.floor + RESOLUTION / 2).all())
    rows, columns = np.triu_indices(size) if is_symmetric else np.divmod(np.arange(size * size), size)
    if is_symmetric:
        s, repeats = (s + s.mT) / 2, 4 - 3 * np.eye(size)
        even, odd = even * repeats, odd * repeats
    even, odd = even[:, rows, columns].T, odd[:, rows, columns].T
    turn = np.exp(0.5j * np.angle(odd))
    weights = np.stack([turn * np.sqrt(even + np.abs(odd)), 1j * turn * np.sqrt(np.abs(even - np.abs(odd)))], axis=1)
    values = (modes.T @ s @ modes)[:, rows, columns].T
    return Problem(unit, data.frequencies / unit, values, weights, modes, (rows, columns), is_symmetric)

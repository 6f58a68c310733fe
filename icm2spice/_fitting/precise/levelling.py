"""Meets the contract where a search for poles has narrowly missed it, by a method that makes no choices.

On fixed poles the models that are passive and within the contract are a convex set. Cutting planes find its nearest
point if it has any, so the verdict does not hang on rounding, as that of a search does.
"""

from collections.abc import Callable

import numpy as np

from icm2spice._accuracy.windows import local_maxima
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.precise.cutting_planes import Cuts, made_passive
from icm2spice._fitting.precise.least_squares import Problem, Solution, columns_at, solve
from icm2spice._fitting.precise.weights import contract_problem
from icm2spice._fitting.work import SCALAR, Work, evaluation_cost
from icm2spice._support.arrays import Complexes, Floats

MOST_PORTS = 4
"""The slopes of the strain are taken entry by entry, which is slow for more."""

_POLES_PER_DECADE = 2.5
"""A row of real poles this close follows any smooth loss to a fraction of a per cent."""
_BELOW, _BEYOND = 10.0, 30.0
"""How far the row reaches past the ends of the band."""
_BROAD_PAIRS = (-0.5 + 1j) * np.array([0.5, 1, 2, 4])
"""Round the top of the band, where a part turns over towards a resonance that the data may not reach."""
_LEAST_Q = 1.5
"""Imaginary over real part. A search finds such a resonance every time, and the row stands in for the rest."""
_LIMIT, _DEPTH = 0.995, 0.05
"""Strains. A cut goes deeper than the limit where it can, so that the rounds come to an end."""
_NUDGE = 0.01
"""Of what is allowed: the step over which a slope is taken."""


def levelled(
    data: Yardstick, strains_of: Callable[[Complexes], Floats], low: LowEnd, found: Complexes, work: Work
) -> NetworkModel:
    """A passive model whose `strains_of` are at most 1, if these poles have one. `found` are a search's poles."""
    problem = contract_problem(data, low, has_spare_poles=True)
    lowest = float(problem.omega[: len(data.s)][data.frequencies > 0].min(initial=1.0))
    count = 1 + int(_POLES_PER_DECADE * np.log10(_BELOW * _BEYOND / lowest))
    resonances = found[(found.imag > -_LEAST_Q * found.real) & (found.imag > lowest)]
    row = -np.geomspace(lowest / _BELOW, _BEYOND, count)
    poles = np.concatenate([row, _BROAD_PAIRS, resonances, low.corners / problem.unit], dtype=np.complex128)
    solution = solve(problem, poles)
    work.spend(SCALAR * problem.values.size * solution.coefficients.shape[1] ** 2)
    if low.dc is not None:
        solution = solution.pinned(problem.passive_entries_of(low.dc))

    def cuts(model: NetworkModel, change: Floats) -> Cuts:
        work.spend((1 + 2 * len(problem.values)) * len(data.s) * evaluation_cost(model.order, model.ports))
        return _cuts(problem, solution, strains_of, model.response(data.frequencies), change)

    return made_passive(problem, solution, low.dc is not None, work, cuts)


def _cuts(
    problem: Problem, solution: Solution, strains_of: Callable[[Complexes], Floats], s: Complexes, change: Floats
) -> Cuts:
    """The tangent of the strain at each of its peaks that is too high, for the model that `change` has made."""
    strains = strains_of(s)
    points = np.flatnonzero(local_maxima(strains) & (strains > _LIMIT))
    slopes = np.zeros((len(problem.values), len(points)), dtype=np.complex128)
    for entry in range(len(slopes) if len(points) else 0):
        pattern = problem.model(np.zeros(0, dtype=np.complex128), np.eye(len(slopes))[:, [entry]]).parts[0].constant
        nudge = _NUDGE / np.abs(problem.weights[entry, :, : len(s)]).max(axis=0)
        for way in (1, 1j):
            moved = strains_of(s + way * nudge[:, None, None] * pattern)
            slopes[entry] += way * ((moved - strains) / nudge)[points]
    rows = (slopes.conj()[:, :, None] * columns_at(problem.omega[points], solution.poles)).real @ solution.freedom
    rows = rows.transpose(1, 0, 2).reshape(len(points), change.size)
    return Cuts.scaled(rows, _LIMIT - strains[points] + rows @ change, np.full(len(points), _DEPTH))

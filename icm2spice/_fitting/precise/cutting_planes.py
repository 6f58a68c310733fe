"""Passivity to many digits.

With the poles fixed, Re(u^H S v) <= 1 is linear in the residues, and holds for any unit vectors if S is passive. Each
round adds that cut for every singular pair that is too large, and finds the least change that meets all the cuts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from icm2spice._accuracy.gain import largest_gain
from icm2spice._accuracy.windows import local_maxima
from icm2spice._fitting.admm import bound_gain
from icm2spice._fitting.attenuation import attenuated
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.passivity import INFINITY, excess_gain, gain_limits, panel_edges, violations
from icm2spice._fitting.precise.least_squares import Problem, Solution, columns_at
from icm2spice._fitting.work import CALL, SCALAR, Work
from icm2spice._support.arrays import Floats

_MOST_ROUNDS = 60
"""Each about halves the gain that is left, so this reaches from 1 down to the margin."""
_POINTS_PER_ROUND = 48
"""Cuts spread over a stretch of gain, beside those at its peaks, keep it from moving along."""
_MOST_CUT_ENTRIES = 5_000_000
"""40 MB."""
_MOST_CUTS = 400
"""Kept from round to round. The inner solver costs their cube."""
_STEPS_PER_CUT = 4
"""Of the inner solver, which takes each cut in about once if there is a solution."""
_LEAST_SHARE = 1e-9
"""Of the depth."""
_FEW_PORTS = 2
"""Up to here gain has so few directions that cuts alone are quick."""
_CLIPPING_ROUNDS = 5
"""Each is three times as stiff."""
_DEPTH = 0.05
"""A cut goes this much deeper than it must, in units of weighted error, so that the rounds come to an end."""
_REACH = 30.0
"""Times the fastest pole. Beyond it the response is the constant term."""
_ROUGH_GAIN = 0.002
"""What clipping may leave to the cuts."""
_DEPTH_COST = 1.2
"""How many times longer the change may grow for the sake of depth."""
_DEEPEST = 0.03
"""In S. Where the data leaves the model free, this much room protects the gaps between cuts."""
_DUAL_DIGITS = 1e-6
"""What the dual problem resolves, beside its tightest cut."""


class Cuts(NamedTuple):
    """A change x of a solution's freedom must keep `rows` @ x <= `rooms`, and had better keep `depths` clear."""

    rows: Floats
    rooms: Floats
    depths: Floats

    @staticmethod
    def scaled(rows: Floats, rooms: Floats, depths: Floats) -> "Cuts":
        """To rows of unit length."""
        norms = np.linalg.norm(rows, axis=1) + 1e-100
        return Cuts(rows / norms[:, None], rooms / norms, depths / norms)


def made_passive(
    problem: Problem,
    solution: Solution,
    spare_dc: bool,
    work: Work,
    other_cuts: Callable[[NetworkModel, Floats], Cuts] | None = None,
) -> NetworkModel:
    """`other_cuts` gives what else a model misses, from the change that made it."""
    if len(problem.modes) > _FEW_PORTS:
        solution = _roughly_passive(problem, solution, work)
    poles, start, freedom = solution
    model = fitted = problem.model(poles, start)
    most = max(_MOST_CUT_ENTRIES // start.size, 1)
    kept, change = Cuts(np.zeros((0, start.size)), np.zeros(0), np.zeros(0)), np.zeros(start.size)
    share, cost = 1.0, 0.0
    for _ in range(_MOST_ROUNDS):
        found = violations(model, work=work)
        added = [other_cuts(model, change)] if other_cuts else []
        added += [_cuts_at(found, problem, solution, fitted, model, most)] if len(found) else []
        if work.is_spent or not any(len(own.rooms) for own in added):
            break
        rows, rooms, depths = (np.concatenate(own) for own in zip(kept, *added, strict=True))
        shortest = _shortest(rows, rooms - share * depths, work)
        if _length(shortest) > _bearable(cost):
            # Beside a lossless sample no passive response can go deep, so depth gives way where it sets the cost.
            cost = _length(_shortest(rows, rooms, work))
            while _length(shortest) > _bearable(cost) and share > _LEAST_SHARE and not work.is_spent:
                share /= 4
                shortest = _shortest(rows, rooms - share * depths, work)
        if shortest is None:
            break
        change = shortest
        model = problem.model(poles, start + (freedom @ change.reshape(*start.shape, 1))[..., 0])
        tightest = np.argsort(rooms - share * depths - rows @ change, kind="stable")[: min(3 * most, _MOST_CUTS)]
        kept = Cuts(rows[tightest], rooms[tightest], depths[tightest])
    else:
        found = violations(model, work=work)
    return attenuated(model, spare_dc, work) if len(found) else model


def _roughly_passive(problem: Problem, solution: Solution, work: Work) -> Solution:
    """Without its gain above the band. Cuts close in on that slowly if it has many directions; clipping does not."""
    poles, start, freedom = solution
    modal, size = problem._replace(modes=np.eye(len(problem.modes))), len(problem.modes)
    edges = panel_edges(poles, _REACH * np.abs(poles).max(initial=1.0))
    omega = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    omega = np.append(omega[omega > 1], INFINITY)
    fitted = latest = modal.model(poles, start).at(omega)
    columns = columns_at(omega, poles) @ freedom
    rows = list(np.stack([columns.real, columns.imag], axis=1))
    groups = [
        np.unique([row * size + column, column * size + row][: 1 + problem.is_symmetric])
        for row, column in zip(*problem.places, strict=True)
    ]
    forces = np.zeros_like(fitted)
    for stiffness in 3.0 ** np.arange(_CLIPPING_ROUNDS):
        if largest_gain(latest).max() < 1 + _ROUGH_GAIN / 2 or work.is_spent:
            break
        steps, forces = bound_gain(rows, groups, fitted, latest, forces, stiffness, _ROUGH_GAIN, work)
        solution = solution._replace(coefficients=start + (freedom @ np.array([step[:, :1] for step in steps]))[..., 0])
        latest = modal.model(*solution[:2]).at(omega)
    return solution


def _length(change: Floats | None) -> float:
    return np.inf if change is None else float(np.linalg.norm(change))


def _bearable(cost: float) -> float:
    return _DEPTH_COST * cost + 1


def _cuts_at(
    found: Floats, problem: Problem, solution: Solution, fitted: NetworkModel, model: NetworkModel, most: int
) -> Cuts:
    peaks = np.flatnonzero(local_maxima(excess_gain(model, found)))
    omega = np.union1d(
        found[peaks[:: 1 + len(peaks) // (2 * _POINTS_PER_ROUND)]], found[:: 1 + len(found) // _POINTS_PER_ROUND]
    )
    left, gains, right = np.linalg.svd(model.at(omega))
    limits = gain_limits(model, omega) - model.precision.margin / 2
    points, pairs = np.nonzero(gains > limits[:, None])
    chosen = np.argsort(-gains[points, pairs], kind="stable")[:most]
    points, pairs = points[chosen], pairs[chosen]
    directions = (left[points, :, pairs, None] * right[points, pairs, None, :]).conj()

    entries = problem.entries_of(directions + directions.mT if problem.is_symmetric else directions)
    if problem.is_symmetric:
        entries[problem.places[0] == problem.places[1]] /= 2
    columns, start = columns_at(omega[points], solution.poles), fitted.at(omega[points])
    rows = (entries[:, :, None] * columns).real @ solution.freedom
    rows = rows.transpose(1, 0, 2).reshape(len(points), solution.coefficients.size)
    rooms = limits[points] - (directions * start).real.sum(axis=(1, 2))
    outgoing, incoming = (np.abs(own @ problem.modes) ** 2 for own in (left[points, :, pairs], right[points, pairs]))
    # Each mode has its own depth, or a cut that mixes in a little of a free mode would ask too much of a tight one.
    own = problem.places[0] == problem.places[1]
    outwards = np.exp(-1j * np.angle(problem.entries_of(start)[own]))
    reach = np.linalg.norm((outwards[..., None] * columns).real @ solution.freedom[own], axis=2)
    depths = ((outgoing + incoming) / 2 * np.minimum(_DEPTH * reach.T, _DEEPEST)).sum(axis=1)
    return Cuts.scaled(rows, rooms, depths)


def _shortest(rows: Floats, rooms: Floats, work: Work) -> Floats | None:
    """The shortest x with `rows` @ x <= `rooms`, through its dual (Lawson and Hanson); None if there is none."""
    if (scale := -float(rooms.min())) <= 0:
        return np.zeros(rows.shape[1])
    for _ in range(3):
        system = np.vstack([-rows.T, np.maximum(-rooms / scale, -1 / _DUAL_DIGITS)])
        target = np.eye(1, len(system), len(system) - 1)[0]
        square = np.column_stack([system, target])
        square = np.asarray(np.linalg.qr(square, mode="r")) if len(square) > 2 * len(rooms) else square
        work.spend((4 * len(system) + 2 * SCALAR * len(square)) * len(rooms) ** 2 + CALL)
        try:
            duals = nnls(square[:, :-1], square[:, -1], maxiter=_STEPS_PER_CUT * len(rooms))[0]
        except RuntimeError:
            return None
        residual = system @ duals - target
        if -residual[-1] > _DUAL_DIGITS:
            return np.asarray(-scale * residual[:-1] / residual[-1])
        scale /= np.sqrt(_DUAL_DIGITS)  # The change is far longer than any one cut suggests.
    return None

"""Fits a component or a power net: grows the order until the impedances are right, and keeps them so while passive."""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import RESOLUTION
from icm2spice._accuracy.windows import local_maxima, spread_points
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.precise.cutting_planes import made_passive
from icm2spice._fitting.precise.least_squares import MOST_RESPONSES, Problem, Solution, relocate, solve, tamed
from icm2spice._fitting.precise.weights import contract_problem
from icm2spice._fitting.vector_fit import order_of
from icm2spice._fitting.work import CALL, SCALAR, Work, evaluation_cost
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.progress import Progress

_FIRST_AIM = 0.5
"""A strain. The rest is for passivity."""
_LINE_RMS = 0.1
"""Of the tolerance, beyond the data's floor: about what the broadband fitter leaves."""
_HIGHEST_ORDER = 160
"""Factorisation costs its square at every sample. The broadband fitter takes over beyond it."""
_PATIENCE = 4
"""Steps without gain. A resonance may need two or three pairs before the error falls."""
_ORDER_PRICE = 0.5
"""Twice the order must take three tenths off the error."""
_SEARCH_SHARE = 0.4
"""Of the work that is left. The rest is for passivity."""
_ROUNDS = 6
"""Of enforcing passivity, each with more spare poles."""
_LEVELLINGS = 12
"""Lawson's steps before each of those rounds."""
_FIRST_POINTS = 120
"""A dozen a decade over the widest sweep."""
_HEADWAY = 0.93
"""A round that leaves more of the strain has gained nothing."""
_ROOMY = 0.75
"""A strain that leaves passivity enough room."""
_DC_WEIGHT = 1e4
"""The most with which DC guides the poles. It is pinned afterwards in any case."""
_DAMPING = 0.3
"""Of a new pair, over its frequency; and of one outside the band, over its distance from there."""
_BATCH = 8
"""One pole in this many is added or dropped at a time."""
_WOULD_DO = 1.8
"""Times the aim: still within the contract."""
_FREE_ORDER = 10
"""Poles that cost next to nothing beside the rest of a circuit."""
_LEAST_GAIN, _CLEAR_GAIN = 0.05, 0.5
"""In the score: more than rounding gives, and more than following noise gives."""
_AS_GOOD = 1.02
"""A strain that is higher by no more is worth a smaller circuit."""
_REWEIGHTING = (0.9, 2.0)
"""The least and the most by which one step changes a weight, so that the steps do not swing."""
_SPARE_REACH = 6.0
"""How far past the band the first row of spare poles goes. Each later row is longer and closer."""
_SPARES_PER_DECADE = 1.2
"""Enough to bend the gain anywhere, since a real pole acts over a decade."""
_SHARP = 5.0
"""Imaginary over real part: a resonance that the row of real poles cannot stand in for."""
_SPARE_RATIO = 2.5
"""Between the spare pairs above the band, which then overlap."""
_SPARE_PAIR = -0.35 + 1.05j
"""Times its frequency: a little off the pair that the search would put there."""


class _Trial(NamedTuple):
    solution: Solution
    strains: Floats
    bare_strain: float
    """With no allowance for the data's floor; known only once the strain is below 1."""
    score: float
    """The logarithm of the mean weighted error, which falls steadily where the worst strain may not."""

    @property
    def strain(self) -> float:
        return float(self.strains.max())


def fit_component(data: Yardstick, low: LowEnd, poles: Complexes, work: Work, progress: Progress) -> NetworkModel:
    """Starts from `poles`, or else from the corners."""
    return _Fitter(data, low, work, progress).fit(poles)


class _Fitter:
    def __init__(self, data: Yardstick, low: LowEnd, work: Work, progress: Progress) -> None:
        self._work = work
        self._data = data
        self._low = low
        self._progress = progress
        self._problem = problem = contract_problem(data, low)
        self._first_weights = problem.weights
        self._omega = problem.omega[: len(data.s)]
        self._lowest = float(self._omega[self._omega > 0].min(initial=1.0))
        # The search sees a spread of the samples, the guesses, and every sample that has once been among the worst.
        self._seen = np.append(spread_points(self._omega, _FIRST_POINTS), np.arange(len(data.s), len(problem.omega)))
        self._dc = None if low.dc is None else problem.passive_entries_of(low.dc)

    def fit(self, poles: Complexes) -> NetworkModel:
        poles = poles if len(poles) else self._low.corners / self._problem.unit
        trial = self._pruned(self._grown(self._trial(poles), _FIRST_AIM), _FIRST_AIM)
        best, model = np.inf, self._problem.model(*trial.solution[:2])
        poles, stale = trial.solution.poles, 0
        for number in range(_ROUNDS):
            self._progress(f"enforcing passivity at order {order_of(trial.solution.poles)}")
            latest = made_passive(self._problem, trial.solution, self._dc is not None, self._work)
            strains = self._strains(latest, latest.at(self._omega))
            stale = 0 if strains.max() < _HEADWAY * best else stale + 1
            if strains.max() < best:
                best, model = float(strains.max()), latest
            if best <= 1 or stale == 2 or number == _ROUNDS - 1 or self._work.is_spent:
                break
            if number % 2 and trial.strain < _ROOMY:
                # A closer fit of passive data is more nearly passive itself.
                poles = self._grown(self._trial(poles, 2), trial.strain / 3).solution.poles
            self._attend_to(strains)
            trial = self._trial(np.append(poles, self._spare_poles(poles, strains, number)))
            for _ in range(_LEVELLINGS):
                if trial.strain < _ROOMY or self._work.is_spent:
                    break
                self._attend_to(trial.strains)
                trial = self._trial(trial.solution.poles)
        return model

    def _trial(self, poles: Complexes, passes: int = 0, work: Work | None = None) -> _Trial:
        seen = guide = self._problem.at(self._seen)
        (work or self._work).spend(self._cost(seen, order_of(poles), passes))
        if self._dc is not None and self._omega[0]:
            # The poles must also be able to lead from the first sample to the value at DC.
            weights = np.minimum(np.abs(seen.weights[:, 1:, :1]), _DC_WEIGHT) * np.array([[1], [1j]])
            guide = seen._replace(
                omega=np.append(seen.omega, 0),
                values=np.column_stack([seen.values, self._dc]),
                weights=np.concatenate([seen.weights, weights], axis=2),
            )
        for _ in range(passes):
            poles = relocate(guide, poles, 1)
            # No sample can vouch for a sharp resonance outside the band.
            outside = np.maximum(
                poles.imag - 1, (self._lowest - poles.imag) * (poles.imag > 0) * (not len(self._low.s))
            )
            poles = np.minimum(poles.real, -_DAMPING * outside) + 1j * poles.imag
        solution = tamed(seen, solve(seen, poles))
        solution = solution if self._dc is None else solution.pinned(self._dc)
        model = self._problem.model(*solution[:2])
        s = model.at(self._omega)
        points = slice(len(s))
        errors = (
            self._first_weights[..., points] * (self._problem.entries_of(s) - self._problem.values[:, points])[:, None]
        ).real
        strains = self._strains(model, s)
        bare = float(max(self._data.bare_strains(s).max(), strains[0])) if strains.max() < 1 else np.inf
        return _Trial(solution, strains, bare, float(np.log(np.sqrt((errors**2).sum(axis=(0, 1))).mean() + RESOLUTION)))

    def _cost(self, seen: Problem, order: int, passes: int) -> float:
        """Of a trial: a factorisation for each entry, larger ones for the moves, and the impedances at every sample."""
        entries, ports = len(seen.values), len(seen.modes)
        systems = entries + 4 * passes * min(entries, MOST_RESPONSES)
        judging = len(self._omega) * evaluation_cost(order, ports)
        return systems * (SCALAR * len(seen.omega) * (order + _FREE_ORDER) ** 2 + 2 * CALL) + judging

    def _strains(self, model: NetworkModel, s: Complexes) -> Floats:
        """At each sample, where the model's response is `s`. The first answers for what lies below it too."""
        strains = self._data.strains(s)
        strains[0] = max(strains[0], self._low.strain(model))
        if not self._data.is_component:
            # A short line is here for its resistance, and must be as close on the whole as any other line.
            excess = np.maximum(np.abs(s - self._data.s) - self._data.floor, 0) / self._data.contract.tol
            strains = np.maximum(strains, np.sqrt(np.mean(excess**2)) / _LINE_RMS * strains / (strains.max() or 1))
        return strains

    def _grown(self, trial: _Trial, aim: float) -> _Trial:
        best, stale, work = trial, 0.0, self._work.share(_SEARCH_SHARE)
        while best.bare_strain > aim and stale < _PATIENCE and not work.is_spent:
            poles = trial.solution.poles
            if (order := order_of(poles)) >= min(2 * len(self._omega), _HIGHEST_ORDER):
                break
            self._progress(f"placing poles at order {order}")
            worst = self._worst_points(trial.strains, 1 + order // _BATCH)
            added = np.maximum(worst, _DAMPING * self._lowest) * ((-_DAMPING + 1j) if order else -1 + 0j)
            trial = self._trial(np.append(poles, added), 2, work)
            would_do = best.strain < _WOULD_DO * aim
            improved = trial.bare_strain <= aim or trial.strain <= aim < best.strain
            # Within the data's floor, more poles must gain so much that it cannot be noise that they follow.
            growth = np.log(
                (order_of(trial.solution.poles) + _FREE_ORDER) / (order_of(best.solution.poles) + _FREE_ORDER)
            )
            improved |= trial.score < best.score - (_CLEAR_GAIN if would_do else _LEAST_GAIN) - _ORDER_PRICE * growth
            # A fit that would do is not worth much more search, and one that is far off is not given up soon.
            best, stale = (trial, 0) if improved else (best, stale + 1 / (1 + (best.score > 1)))
            stale *= _PATIENCE if would_do else 1
        return best

    def _pruned(self, best: _Trial, aim: float) -> _Trial:
        count = 1 + len(best.solution.poles) // _BATCH
        work = self._work.share(_SEARCH_SHARE)
        while 0 < count <= len(best.solution.poles) and not work.is_spent:
            trial = self._trial(np.delete(best.solution.poles, best.solution.least_needed()[:count]), 1, work)
            is_as_good = trial.strain <= max(aim, _AS_GOOD * best.strain) and trial.score < best.score + _LEAST_GAIN
            if trial.bare_strain <= aim or is_as_good:
                best = trial
            else:
                count //= 2
        return best

    def _worst_points(self, strains: Floats, count: int) -> Floats:
        """Their frequencies. The search sees them and their neighbours from now on."""
        peaks = np.flatnonzero(local_maxima(strains))
        peaks = peaks[np.argsort(-strains[peaks], kind="stable")]
        around = (peaks[: 4 + 2 * count, None] + np.arange(-1, 2)).clip(0, len(strains) - 1)
        self._seen = np.union1d(self._seen, around)
        return self._omega[peaks[:count]]

    def _attend_to(self, strains: Floats) -> None:
        """Lawson's reweighting, which moves least squares towards the least worst error."""
        self._worst_points(strains, 4)
        weights = self._problem.weights.copy()
        weights[..., : len(strains)] *= np.clip(np.sqrt(strains / (_ROOMY * max(_ROOMY, strains.max()))), *_REWEIGHTING)
        self._problem = self._problem._replace(weights=weights)

    def _spare_poles(self, poles: Complexes, strains: Floats, number: int) -> Complexes:
        """Room for passivity to act in: a row of real poles, wider twins of resonances, and pairs where it did harm."""
        reach = _SPARE_REACH * 2**number
        row = np.geomspace(
            self._lowest / reach,
            reach,
            int(_SPARES_PER_DECADE * (1 + number / 4) * np.log10(reach**2 / self._lowest)) + 1,
        )
        sharp = poles[poles.imag > -_SHARP * poles.real]
        twins = 1j * sharp.imag - np.sqrt(-sharp.real * sharp.imag)
        inside = np.maximum(self._worst_points(strains, 1 + number), self._lowest)
        beyond = _SPARE_RATIO ** (np.arange(1 + number // 2) + 1 / 2)
        spare = [-row, twins[: 4 * number], _SPARE_PAIR * inside, _SPARE_PAIR * beyond]
        return np.concatenate(spare, dtype=np.complex128)

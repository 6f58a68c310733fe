"""Fits a passive model to the S-parameters of a line, with no tuning."""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.broadband.arrivals import Arrival
from icm2spice._fitting.broadband.enforcement import Freedom, enforce_passivity
from icm2spice._fitting.broadband.normal_equations import solve_residues, solving_cost
from icm2spice._fitting.broadband.placement import spare_pairs
from icm2spice._fitting.broadband.pole_search import find_poles
from icm2spice._fitting.broadband.samples import Samples
from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.broadband.trial import Aim
from icm2spice._fitting.model import NetworkModel, RationalModel
from icm2spice._fitting.vector_fit import order_of
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Complexes, Floats, Ints
from icm2spice._support.progress import Progress

_SEARCH_AIM = Aim(worst=0.75, rms=0.14)
_FINAL_AIM = Aim(worst=1.0, rms=0.17)
"""Both in tolerances. The difference is what passivity may cost."""
_SEARCH_SHARE = 0.5
"""Of the work that is left. The rest is for passivity."""
_MOST_ENRICHMENTS = 3
"""Each enforces passivity anew, and later ones seldom gain."""
_MOST_LEVELLINGS = 4
"""The same holds for these."""
_WORST_ROOM, _RMS_ROOM = 1.2, 1.1
"""What passivity or levelling may add to an error that was there without it."""
_HEADWAY = 0.85
"""More poles are kept only if they leave less of the miss than this."""
_UNHARMED = 0.01
"""Of the worst squared harm: a part with less gets no more poles."""


class _Part(NamedTuple):
    """Entries that share their delay and their poles."""

    entries: Ints
    samples: Samples
    poles: Complexes


class _Candidate(NamedTuple):
    parts: list[_Part]
    model: NetworkModel
    errors: Floats
    """Absolute, shape (given frequencies, entries)."""
    free_errors: Floats
    """The same before passivity was enforced."""


def fit_broadband(target: Target, late: Arrival | None, work: Work, progress: Progress) -> NetworkModel:
    """The `late` entries get their delay, and poles of their own."""
    groups = [Arrival(np.setdiff1d(target.live, late.entries), 0.0), late] if late else [Arrival(target.live, 0.0)]
    return _Fitter(target, work, progress).fit(groups)


class _Fitter:
    def __init__(self, target: Target, work: Work, progress: Progress) -> None:
        self._target = target
        self._tolerance = target.tolerance
        self._work = work
        self._progress = progress

    def fit(self, groups: list[Arrival]) -> NetworkModel:
        aim, parts = Aim(*(share * self._tolerance for share in _SEARCH_AIM)), []
        for entries, delay in groups:
            samples = self._target.samples.of_entries(entries, delay)
            poles = find_poles(samples, self._target.corners, aim, self._work.share(_SEARCH_SHARE), self._progress)
            parts.append(_Part(entries, samples, poles))
        return self._levelled(self._enriched(parts)).model

    def _solve(self, parts: list[_Part]) -> _Candidate:
        """The best passive model on these poles."""
        target, all_poles = self._target, np.concatenate([part.poles for part in parts])
        size, start, models, freedoms = order_of(all_poles) + 1, 0, [], []
        for index, (entries, samples, poles) in enumerate(parts):
            solved = solve_residues(samples, poles)
            self._work.spend(solving_cost(samples, poles))
            # Each part has all the poles, and no residues at the other's. Only the first has a constant.
            columns = np.append(start + np.arange(order_of(poles)), size - 1)[: -1 if index else None]
            start, own = start + order_of(poles), slice(len(columns))
            coefficients = np.zeros((size, target.ports, target.ports))
            coefficients.reshape(size, -1)[np.ix_(columns, entries)] = solved.coefficients[own]
            models.append(RationalModel(target.unit, all_poles, coefficients, samples.delay))
            for group, factor in zip(samples.groups, solved.factors, strict=True):
                freedoms.append(Freedom(entries[group], index * size + columns, factor[own, own]))
        free = NetworkModel(tuple(models), window=models[-1].delay)
        self._progress(f"checking passivity at order {free.order}")
        model = enforce_passivity(free, freedoms, target.dc, self._tolerance, self._progress, self._work)
        return _Candidate(parts, model, target.errors(model), target.errors(free))

    def _enriched(self, parts: list[_Part]) -> _Candidate:
        """Adds poles where passivity costs more than the data's own gain explains."""
        best = latest = self._solve(parts)
        floor = np.hypot(best.free_errors, self._target.activity)
        worst = max(_FINAL_AIM.worst * self._tolerance, _WORST_ROOM * self._target.worst(floor))
        rms = max(_FINAL_AIM.rms * self._tolerance, _RMS_ROOM * _rms(floor))

        def miss(candidate: _Candidate) -> float:
            return max(self._target.worst(candidate.errors) / worst, _rms(candidate.errors) / rms)

        for attempt in range(_MOST_ENRICHMENTS):
            if miss(best) <= 1 or self._work.is_spent:
                break
            harm, shift = (
                np.maximum(latest.errors**2 - floor**2, 0) * self._target.scale**2,
                2 ** (attempt / _MOST_ENRICHMENTS),
            )
            latest = self._solve([_with_spare_poles(part, harm, shift) for part in latest.parts])
            # Levelling can then take the last step, which it could not from further off.
            comes_near = (
                self._target.worst(latest.errors) < _RMS_ROOM * self._tolerance < self._target.worst(best.errors)
            )
            if comes_near or miss(latest) <= max(1, _HEADWAY * miss(best)):
                best = latest
            elif miss(best) < 2:
                break
        return best

    def _levelled(self, first: _Candidate) -> _Candidate:
        """Trades a little RMS error for a worst error within the tolerance, by Lawson's reweighting."""
        tolerance, latest = self._tolerance, first
        if not tolerance < self._target.worst(first.errors) < 2 * tolerance:
            return first
        for _ in range(_MOST_LEVELLINGS):
            if self._work.is_spent:
                break
            shortfall = np.maximum(latest.errors * self._target.scale / (_SEARCH_AIM.worst * tolerance), 1)
            latest = self._solve([_reweighted(part, shortfall) for part in latest.parts])
            if _rms(latest.errors) > max(_RMS_ROOM * _rms(first.errors), _FINAL_AIM.rms * tolerance):
                break
            if self._target.worst(latest.errors) <= tolerance:
                return latest
        return first


def _with_spare_poles(part: _Part, harm: Floats, shift: float) -> _Part:
    own = np.zeros(len(part.samples.omega))
    own[part.samples.given] = harm[:, part.entries].max(axis=1)
    if own.max() <= _UNHARMED * harm.max():
        return part
    return part._replace(poles=np.append(part.poles, spare_pairs(part.samples, part.poles, own, shift)))


def _reweighted(part: _Part, shortfall: Floats) -> _Part:
    samples, weights = part.samples, part.samples.weights.copy()
    for index, group in enumerate(samples.groups):
        weights[samples.given, index] *= shortfall[:, part.entries[group]].max(axis=1)
    return part._replace(samples=samples._replace(weights=weights))


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))

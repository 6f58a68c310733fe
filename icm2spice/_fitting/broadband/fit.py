"""Fits a passive model to the S-parameters of a line, with no tuning."""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.broadband.enforcement import Freedom, enforce_passivity
from icm2spice._fitting.broadband.normal_equations import solve_residues, solving_cost
from icm2spice._fitting.broadband.placement import spare_pairs
from icm2spice._fitting.broadband.pole_search import find_poles
from icm2spice._fitting.broadband.samples import Samples
from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.broadband.trial import Aim
from icm2spice._fitting.model import NetworkModel, RationalModel
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Complexes, Floats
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


class _Candidate(NamedTuple):
    samples: Samples
    poles: Complexes
    model: NetworkModel
    errors: Floats
    """Absolute, shape (given frequencies, entries)."""
    free_errors: Floats
    """The same before passivity was enforced."""


def fit_broadband(target: Target, work: Work, progress: Progress) -> NetworkModel:
    return _Fitter(target, work, progress).fit()


class _Fitter:
    def __init__(self, target: Target, work: Work, progress: Progress) -> None:
        self._target = target
        self._tolerance = target.tolerance
        self._work = work
        self._progress = progress

    def fit(self) -> NetworkModel:
        aim = Aim(*(share * self._tolerance for share in _SEARCH_AIM))
        samples = self._target.samples.of_entries(self._target.live)
        poles = find_poles(samples, self._target.corners, aim, self._work.share(_SEARCH_SHARE), self._progress)
        return self._levelled(self._enriched(self._solve(samples, poles))).model

    def _solve(self, samples: Samples, poles: Complexes) -> _Candidate:
        """The best passive model on these poles."""
        target, ports = self._target, self._target.ports
        solved = solve_residues(samples, poles)
        self._work.spend(solving_cost(samples, poles))
        coefficients = np.zeros((len(solved.coefficients), ports * ports))
        coefficients[:, target.live] = solved.coefficients
        free = NetworkModel((RationalModel(target.unit, poles, coefficients.reshape(-1, ports, ports)),))
        freedoms = [
            Freedom(target.live[group], np.arange(len(factor)), factor)
            for group, factor in zip(samples.groups, solved.factors, strict=True)
        ]
        self._progress(f"checking passivity at order {free.order}")
        model = enforce_passivity(free, freedoms, target.dc, self._tolerance, self._progress, self._work)
        return _Candidate(samples, poles, model, target.errors(model), target.errors(free))

    def _worst(self, errors: Floats) -> float:
        return float((errors * self._target.scale).max())

    def _enriched(self, first: _Candidate) -> _Candidate:
        """Adds poles where passivity costs more than the data's own gain explains."""
        best = latest = first
        floor = np.hypot(best.free_errors, self._target.activity)
        worst = max(_FINAL_AIM.worst * self._tolerance, _WORST_ROOM * self._worst(floor))
        rms = max(_FINAL_AIM.rms * self._tolerance, _RMS_ROOM * _rms(floor))

        def miss(candidate: _Candidate) -> float:
            return max(self._worst(candidate.errors) / worst, _rms(candidate.errors) / rms)

        for attempt in range(_MOST_ENRICHMENTS):
            if miss(best) <= 1 or self._work.is_spent:
                break
            harm = np.maximum(latest.errors**2 - floor**2, 0) * self._target.scale**2
            shift = 2 ** (attempt / _MOST_ENRICHMENTS)
            latest = self._solve(latest.samples, _with_spare_poles(latest, harm[:, self._target.live], shift))
            # Levelling can then take the last step, which it could not from further off.
            comes_near = self._worst(latest.errors) < _RMS_ROOM * self._tolerance < self._worst(best.errors)
            if comes_near or miss(latest) <= max(1, _HEADWAY * miss(best)):
                best = latest
            elif miss(best) < 2:
                break
        return best

    def _levelled(self, first: _Candidate) -> _Candidate:
        """Trades a little RMS error for a worst error within the tolerance, by Lawson's reweighting."""
        tolerance, latest = self._tolerance, first
        if not tolerance < self._worst(first.errors) < 2 * tolerance:
            return first
        for _ in range(_MOST_LEVELLINGS):
            if self._work.is_spent:
                break
            shortfall = np.maximum(latest.errors * self._target.scale / (_SEARCH_AIM.worst * tolerance), 1)
            latest = self._solve(_reweighted(latest.samples, shortfall[:, self._target.live]), latest.poles)
            if _rms(latest.errors) > max(_RMS_ROOM * _rms(first.errors), _FINAL_AIM.rms * tolerance):
                break
            if self._worst(latest.errors) <= tolerance:
                return latest
        return first


def _with_spare_poles(candidate: _Candidate, harm: Floats, shift: float) -> Complexes:
    samples, poles = candidate.samples, candidate.poles
    if not harm.any():
        return poles
    worst = np.zeros(len(samples.omega))
    worst[samples.given] = harm.max(axis=1)
    return np.append(poles, spare_pairs(samples, poles, worst, shift))


def _reweighted(samples: Samples, shortfall: Floats) -> Samples:
    weights = samples.weights.copy()
    for index, group in enumerate(samples.groups):
        weights[samples.given, index] *= shortfall[:, group].max(axis=1)
    return samples._replace(weights=weights)


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))

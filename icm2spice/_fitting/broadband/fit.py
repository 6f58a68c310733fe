"""Fits a passive model to the S-parameters of a line, with no tuning."""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.gain import clip_gain, largest_gain
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.broadband.arrivals import late_entries
from icm2spice._fitting.broadband.enforcement import Freedom, enforce_passivity
from icm2spice._fitting.broadband.guesses import all_guesses
from icm2spice._fitting.broadband.normal_equations import solve_residues, solving_cost
from icm2spice._fitting.broadband.placement import spare_pairs
from icm2spice._fitting.broadband.pole_search import find_poles
from icm2spice._fitting.broadband.samples import Samples, weighted_samples
from icm2spice._fitting.broadband.trial import Aim
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.model import PLAIN, NetworkModel, RationalModel
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints
from icm2spice._support.progress import Progress

_SEARCH_AIM = Aim(worst=0.75, rms=0.14)
_FINAL_AIM = Aim(worst=1.0, rms=0.17)
"""Both in tolerances. The difference is what passivity may cost."""
_FINEST_TOLERANCE = 1e-5
_FINEST_ERROR = 1e-6
"""Below these, the margin of passivity and the digits of normal equations set the error."""
_NOISE_SHARE = 0.7
"""Of the data's floor: what the fit expects to be left with."""
_SILENT = 0.008
"""An entry that never reaches this share of the tolerance is left out of the circuit."""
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
_PROJECTIONS = 20
"""By turns onto the passive matrices and onto those with the silent terms at 0."""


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


def fit_broadband(data: Yardstick, low: LowEnd, may_delay: bool, work: Work, progress: Progress) -> NetworkModel:
    return _Fitter(data, low, may_delay, work, progress).fit()


class _Fitter:
    def __init__(self, data: Yardstick, low: LowEnd, may_delay: bool, work: Work, progress: Progress) -> None:
        self._work = work
        frequencies, s, dc = data.frequencies, _without_glitches(data), low.dc
        self._progress = progress
        self._unit = float(frequencies[-1]) or 1.0
        self._ports = s.shape[1]
        self._tolerance = tolerance = max(data.contract.tol, _FINEST_TOLERANCE)
        asked = np.maximum(data.asked * (tolerance / data.contract.tol), _FINEST_ERROR)
        noise = _NOISE_SHARE * np.broadcast_to(data.floor, s.shape)
        self._corners = low.corners / self._unit
        self._live = (np.abs(np.concatenate([s, low.s])) >= _SILENT * tolerance).any(axis=0) | np.eye(
            self._ports, dtype=np.bool_
        )
        if dc is not None and frequencies[0] > 0:
            frequencies, s = np.append(0, frequencies), np.concatenate([dc[None], s])
            asked, noise = (np.concatenate([own[:1], own]) for own in (asked, noise))
        self._dc = None if dc is None else _sparse_and_passive(dc, self._live)
        self._omega, self._data = frequencies / self._unit, s.reshape(len(s), -1)
        self._scale = (tolerance / (asked + noise / _NOISE_SHARE)).reshape(self._data.shape).astype(np.float32)
        self._activity = np.abs(clip_gain(s, 1.0) - s).reshape(self._data.shape).astype(np.float32)
        guesses = all_guesses(self._omega, s, low, self._unit)
        self._groups = self._by_arrival(weighted_samples(self._omega, s, asked, noise, tolerance, guesses), may_delay)

    def _by_arrival(self, samples: Samples, may_delay: bool) -> list[tuple[Ints, Samples]]:
        """The prompt entries, and those that share a delay."""
        live = np.flatnonzero(self._live)
        late, delay = np.zeros(len(live), dtype=np.bool_), 0.0
        if may_delay:
            allowed = np.divide(self._tolerance, self._scale[:, live], dtype=np.float64)
            late, delay = late_entries(self._omega, self._data[:, live], allowed)
            # Reflections stay with the prompt part, which every model has.
            late &= live % (self._ports + 1) != 0
        groups = (live[~late], 0.0), (live[late], delay)
        return [(entries, samples.of_entries(entries, own_delay)) for entries, own_delay in groups if len(entries)]

    def fit(self) -> NetworkModel:
        aim = Aim(*(share * self._tolerance for share in _SEARCH_AIM))
        parts = [
            _Part(entries, own, find_poles(own, self._corners, aim, self._work.share(_SEARCH_SHARE), self._progress))
            for entries, own in self._groups
        ]
        return self._levelled(self._enriched(parts)).model

    def _solve(self, parts: list[_Part]) -> _Candidate:
        """The best passive model on these poles."""
        models, freedoms, ports = [], [], self._ports
        for index, (entries, samples, poles) in enumerate(parts):
            solved = solve_residues(samples, poles)
            self._work.spend(solving_cost(samples, poles))
            coefficients = np.zeros((len(solved.coefficients), ports * ports))
            coefficients[:, entries] = solved.coefficients
            models.append(RationalModel(self._unit, poles, coefficients.reshape(-1, ports, ports), samples.delay))
            freedoms += [Freedom(index, entries[g], f) for g, f in zip(samples.groups, solved.factors, strict=True)]
        free = NetworkModel(tuple(models))
        self._progress(f"checking passivity at order {free.order}")
        model = enforce_passivity(free, freedoms, self._dc, self._tolerance, self._progress, self._work)
        errors, free_errors = (np.abs(m.at(self._omega).reshape(self._data.shape) - self._data) for m in (model, free))
        return _Candidate(parts, model, errors, free_errors)

    def _worst(self, errors: Floats) -> float:
        return float((errors * self._scale).max())

    def _enriched(self, parts: list[_Part]) -> _Candidate:
        """Adds poles where passivity costs more than the data's own gain explains."""
        best = latest = self._solve(parts)
        floor = np.hypot(best.free_errors, self._activity)
        worst = max(_FINAL_AIM.worst * self._tolerance, _WORST_ROOM * self._worst(floor))
        rms = max(_FINAL_AIM.rms * self._tolerance, _RMS_ROOM * _rms(floor))

        def miss(candidate: _Candidate) -> float:
            return max(self._worst(candidate.errors) / worst, _rms(candidate.errors) / rms)

        for attempt in range(_MOST_ENRICHMENTS):
            if miss(best) <= 1 or self._work.is_spent:
                break
            harm, shift = (
                np.maximum(latest.errors**2 - floor**2, 0) * self._scale**2,
                2 ** (attempt / _MOST_ENRICHMENTS),
            )
            latest = self._solve([_with_spare_poles(part, harm, shift) for part in latest.parts])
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
            shortfall = np.maximum(latest.errors * self._scale / (_SEARCH_AIM.worst * tolerance), 1)
            latest = self._solve([_reweighted(part, shortfall) for part in latest.parts])
            if _rms(latest.errors) > max(_RMS_ROOM * _rms(first.errors), _FINAL_AIM.rms * tolerance):
                break
            if self._worst(latest.errors) <= tolerance:
                return latest
        return first


def _without_glitches(data: Yardstick) -> Complexes:
    """A sample that the floor excuses would still count in the RMS error, and poles would be spent on it."""
    return data.s - data.shown.spikes[: len(data.s)] if data.shown else data.s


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


def _sparse_and_passive(dc: Floats, live: Bools) -> Floats:
    limit, matrix = 1 - 3 * PLAIN.margin, (dc * live)[None].astype(np.complex128)
    for _ in range(1 if live.all() else _PROJECTIONS):
        matrix = clip_gain(matrix, limit) * live
    return np.asarray(matrix[0].real * limit / max(largest_gain(matrix)[0], limit))


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))

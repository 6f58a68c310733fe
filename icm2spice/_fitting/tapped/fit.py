"""Fits a passive model with delays to the S-parameters of a long line."""

import numpy as np

from icm2spice._fitting.broadband.enforcement import Freedom, enforce_passivity
from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.delays import UnsuitedError
from icm2spice._fitting.model import NetworkModel, RationalModel
from icm2spice._fitting.tapped.demand import paths_of
from icm2spice._fitting.tapped.frame import Frame, Terms
from icm2spice._fitting.tapped.grid import Grid
from icm2spice._fitting.tapped.layout import tap_grid
from icm2spice._fitting.tapped.path import PathFit
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Floats
from icm2spice._support.progress import Progress

_WORST_AIM = 0.9
"""Of the allowed error. The rest is what passivity may cost."""
_MOST_ROUNDS = 8
"""A band's aim is then a tenth of the first, and more terms are not what it lacks."""
_MOST_ENFORCEMENTS = 3
"""Each follows a round for the samples that the last one harmed."""
_HOPELESS_STRAIN = 2.5
"""Before passivity is enforced, which only adds to it."""
_SLOWEST = 0.33
"""Of the first frequency or the step, whichever is lower: the slowest real pole, which leads to DC."""
_SLOWEST_IN_STEPS = 0.01
"""A sweep that reaches lower has shown by then whether something acts there, and that has corners of its own."""


def fit_tapped(target: Target, work: Work, progress: Progress) -> NetworkModel:
    grid = None if work.is_spent else tap_grid(target)
    if grid is None:
        raise UnsuitedError
    return _Fitter(target, grid, work, progress).fit()


class _Fitter:
    def __init__(self, target: Target, grid: Grid, work: Work, progress: Progress) -> None:
        self._target, self._grid, self._work, self._progress = target, grid, work, progress
        first = target.omega[target.omega > 0][0]
        slowest = max(_SLOWEST * min(first, grid.step), _SLOWEST_IN_STEPS * grid.step)
        self._frame = Frame.for_grid(target.samples.omega, grid, slowest).with_poles(target.corners)
        self._paths = [PathFit(target, grid, entries) for entries in paths_of(target)]

    def fit(self) -> NetworkModel:
        target, errors, models = self._target, np.zeros(self._target.values.shape), []
        for _ in range(_MOST_ENFORCEMENTS):
            self._settle(errors)
            free, freedoms = self._assembled()
            if self._strain(target.errors(free)) > _HOPELESS_STRAIN:
                raise UnsuitedError
            self._progress(f"checking passivity at order {free.order}")
            model = enforce_passivity(free, freedoms, target.dc, target.tolerance, self._progress, self._work)
            errors = target.errors(model)
            models.append((strain := self._strain(errors), model))
            if strain <= 1 or self._work.is_spent:
                break
            for path in self._paths:
                path.prices.stiffen()
        return min(models, key=lambda judged: judged[0])[1]

    def _strain(self, errors: Floats) -> float:
        return self._target.worst(errors) / self._target.tolerance

    def _settle(self, errors: Floats) -> None:
        """Improves the paths until none fails. `errors` are those of the last model, if there was one."""
        target, samples = self._target, self._target.samples
        for _ in range(_MOST_ROUNDS):
            shortfall = np.zeros(samples.values.shape)
            shortfall[samples.given] = errors * target.scale / (_WORST_AIM * target.tolerance)
            fails = (shortfall > 1).any(axis=1)
            if failing := int(fails.sum()):
                # What rings for long in a narrow band is cheaper as poles than as taps.
                self._frame = self._frame.with_narrow_pairs(samples.omega[fails])
            self._progress(f"choosing terms at {self._grid.taps} taps, with {failing} samples amiss")
            improved = [
                path.improve(self._frame, shortfall[:, path.entries].max(axis=1), self._work) for path in self._paths
            ]
            if not any(improved):
                return
            errors = np.zeros(errors.shape)
            for path in self._paths:
                errors[:, path.entries] = np.abs(path.errors[samples.given])

    def _assembled(self) -> tuple[NetworkModel, list[Freedom]]:
        """With only the poles and the taps that some path uses."""
        target, frame = self._target, self._frame
        used = Terms(*map(np.concatenate, zip(*(path.terms for path in self._paths), strict=True)))
        taps = np.union1d(0, used.taps)
        has_pole = np.isin(frame.first_of_pole, frame.first_of_pole[used.columns])
        has_pole[Frame.CONSTANT] = True
        poles = frame.of_columns[has_pole & (frame.first_of_pole == np.arange(len(has_pole)))]
        renumbered, size = np.cumsum(has_pole) - 1, int(has_pole.sum())

        coefficients, freedoms = np.zeros((len(taps) * size, target.ports**2)), []
        for path in self._paths:
            terms = np.searchsorted(taps, path.terms.taps) * size + renumbered[path.terms.columns]
            coefficients[np.ix_(terms, path.entries)] = path.coefficients
            freedoms.append(Freedom(path.entries, terms, path.factor * target.tolerance))
        parts = (
            RationalModel(target.unit, poles, own, float(tap * self._grid.window))
            for tap, own in zip(taps, coefficients.reshape(len(taps), size, target.ports, target.ports), strict=True)
        )
        return NetworkModel(tuple(parts), window=self._grid.window), freedoms

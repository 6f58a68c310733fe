"""Chooses the terms for one path through a network: an entry of S, and the one in the other direction.

The cells that are heard in the error are added, and then the terms that the others can stand in for are taken out.
Bands with a sample that still fails go through that again, with a lower aim.
"""

import numpy as np
from scipy.linalg import cho_solve

from icm2spice._fitting.broadband.normal_equations import ridged_cholesky
from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.delays import UnsuitedError
from icm2spice._fitting.tapped.demand import Demand
from icm2spice._fitting.tapped.frame import Frame, Terms
from icm2spice._fitting.tapped.grid import Grid
from icm2spice._fitting.tapped.prices import Prices
from icm2spice._fitting.tapped.pruning import pruned
from icm2spice._fitting.tapped.pulses import tap_sizes
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Bools, Floats, Ints

_LEFT_OUT = 0.3
"""Of a band's squared aim, for cells that get no terms at all. The rest is for pruning."""
_TIGHTENING = 2.0
"""Of a failing band's squared aim, in each round."""
_NOISE_PRICE = 2.0
"""Times the noise's mean square. A term that only follows noise gains a quarter of this."""
_RIDGE = 1e-13
"""Of the diagonal, for the digits that the closed form of the Gram matrix loses."""
_CONDUCTS, _MAIN_WAVE = 0.5, 0.2
"""A path that passes so much is a through path, and a tap with so much of its largest is part of its main wave."""
_MOST_TERMS = 4000
"""Before pruning. Memory grows as their square."""


class PathFit:
    def __init__(self, target: Target, grid: Grid, entries: Ints) -> None:
        self.entries = entries
        self.terms = Terms(*np.zeros((2, 0), dtype=np.int64))
        self.coefficients = np.zeros((0, len(entries)))
        self.factor = np.zeros((0, 0))
        """The Cholesky factor of the terms' Gram matrix."""
        self.errors = self._values = target.samples.values[:, entries]
        sizes = tap_sizes(target.samples.omega, self._values, grid)
        self.prices = Prices(target, grid, entries, sizes)
        self._grid, self._main_tap = grid, int(np.argmax(sizes))
        self._earliest_tap = _earliest_tap(target, entries, sizes)
        self._demand = Demand(target, grid, entries)
        self._aims, self._heard = self._demand.aims.copy(), self._demand.hear(self.errors)
        self._tried = np.zeros((grid.taps, grid.bands), dtype=np.bool_)
        self._is_tapped = np.zeros(grid.taps, dtype=np.bool_)
        # The slow tail of an echo is a small part of it, so it matters only if the echo is more than is allowed.
        lowest = self._heard.powers[:, 0]
        self._has_tail = lowest > min(1, lowest.max() / 2)

    def improve(self, frame: Frame, shortfall: Floats, work: Work) -> bool:
        """One round, or False if none is needed. `shortfall` (F,) is above 1 at the samples that fail."""
        if work.is_spent:
            if len(self.coefficients):
                return False
            raise UnsuitedError
        fails = np.bincount(self._grid.band_of(frame.omega), shortfall > 1, self._grid.bands) > 0
        self._aims[fails] /= _TIGHTENING
        self.prices.stress(shortfall)
        self._is_tapped |= self._demand.worth_a_tap(self._heard)
        heard = self._heard._replace(powers=self._heard.powers * self._is_tapped[:, None])
        is_open = fails | ((heard.powers * ~self._tried).sum(axis=0) > self._aims) | (not len(self.coefficients))
        if not is_open.any():
            return False
        cells = heard.loudest(_LEFT_OUT * self._aims) & is_open
        self._tried |= cells
        self._solve(frame, self._candidates(frame, cells, is_open), is_open, work)
        self.errors = self._values - frame.response(self.terms, self.coefficients)
        self._heard = self._demand.hear(self.errors)
        return True

    def _candidates(self, frame: Frame, cells: Bools, is_open: Bools) -> Terms:
        """The terms so far, those of `cells`, and the poles that outlast a window, at the taps where they begin."""
        bands = self._grid.band_of(frame.of_columns.imag)
        outlasts = -frame.of_columns.real < frame.row_damping
        is_low = np.abs(frame.of_columns) < self._grid.spacing / 2
        chosen = np.where(outlasts, self._has_tail[:, None] & is_low & is_open[bands], cells[:, bands])
        chosen[self._main_tap, outlasts & is_open[bands]] = True
        chosen[: self._earliest_tap] = False
        # A delayed constant would turn against the rest for ever, and leave no end to the proof of passivity.
        chosen[1:, Frame.CONSTANT] = False
        chosen[self.terms] = chosen[self._main_tap, Frame.LOWEST] = True
        if chosen.sum() > _MOST_TERMS:
            raise UnsuitedError
        taps, columns = np.nonzero(chosen)
        return Terms(taps, np.where(columns == len(bands) - 1, Frame.CONSTANT, columns))

    def _solve(self, frame: Frame, terms: Terms, is_open: Bools, work: Work) -> None:
        """Fits `terms`, and prunes them in the open bands."""
        work.spend(frame.solving_cost(terms))
        gram = self.prices.gram(frame, terms)
        right = frame.projections(terms, self.prices.of_error[:, None] * self._values)
        factor = ridged_cholesky(gram, _RIDGE * gram.diagonal())
        coefficients = cho_solve((factor, True), right, check_finite=False)

        bands = self._grid.band_of(frame.of_columns.imag)
        budgets = np.where(is_open[bands], (1 - _LEFT_OUT) * self._aims[bands] * frame.samples_under, -1)
        free = _NOISE_PRICE * self._heard.noise[bands[terms.columns]]
        # One term always stays, so that the value at DC can be set.
        is_fixed = (terms.taps == self._main_tap) & (terms.columns == Frame.LOWEST)
        stays = pruned(factor, coefficients, frame.first_of_pole[terms.columns], budgets, free, is_fixed)

        self.terms, gram = Terms(terms.taps[stays], terms.columns[stays]), gram[np.ix_(stays, stays)]
        self.factor = ridged_cholesky(gram, _RIDGE * gram.diagonal())
        self.coefficients = cho_solve((self.factor, True), right[stays], check_finite=False)


def _earliest_tap(target: Target, entries: Ints, sizes: Floats) -> int:
    """On a through path nothing comes before the main wave. What seems to is a late echo that the sweep has aliased."""
    is_through = entries[0] % (target.ports + 1) and np.abs(target.values[:, entries]).max() > _CONDUCTS
    return max(int(np.argmax(sizes >= _MAIN_WAVE * sizes.max())) - 1, 0) if is_through else 0

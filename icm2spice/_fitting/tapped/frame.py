"""The terms that a tapped fit chooses from: a constant and each partial fraction of a set of poles, at each tap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.broadband.normal_equations import basis_sums, gram_matrices
from icm2spice._fitting.model import evaluate
from icm2spice._fitting.tapped.grid import Grid
from icm2spice._fitting.vector_fit import first_columns
from icm2spice._fitting.work import CALL, SCALAR, evaluation_cost
from icm2spice._support.arrays import Complexes, Floats, Ints

_DAMPING = 0.8
"""Of the row, in spacings. Less leaves ringing for the next tap to cancel, and more needs large residues."""
_PAIRS_BEYOND = 2
"""The row goes on so far above the band."""
_SCALE_STEP = 3.0
"""Between the real poles below the row, and between the pairs above it."""
_HIGHEST = 3.0
"""Bands above the band: where the last pair may lie."""
_NARROW = 2.5
"""Steps between the pairs of the fine row. It then lasts half as long as the taps may reach, and cannot alias."""
_MOST_NARROW = 16
"""In one round. A failure that is wider wants taps."""


class Terms(NamedTuple):
    """Sorted by tap."""

    taps: Ints
    columns: Ints
    """Of `basis`, or `Frame.CONSTANT`."""


class Frame:
    CONSTANT, LOWEST = -1, 0
    """Columns: the last, and the first of the row."""

    def __init__(self, omega: Floats, grid: Grid, poles: Complexes) -> None:
        self.omega, self.poles, self.row_damping = omega, poles, _DAMPING * grid.spacing
        self._grid = grid
        self._turns = np.exp(-1j * np.outer(omega, grid.window * np.arange(grid.taps)))
        owners = np.append(np.repeat(np.arange(len(poles)), 1 + (poles.imag != 0)), np.argmax(poles.imag))
        self.of_columns = poles[owners]
        """Each column's pole. The constant goes with the highest."""
        self.first_of_pole = first_columns(poles)[owners]
        sharpest = np.argmin((poles.real**2 + (omega[:, None] - poles.imag) ** 2) / -poles.real, axis=1)
        self.samples_under = np.maximum(np.bincount(sharpest, minlength=len(poles)), 1)[owners]
        """For each column, the samples on which its pole has more hold than any other."""

    @staticmethod
    def for_grid(omega: Floats, grid: Grid, slowest: float) -> Frame:
        """The row, ever wider pairs that end it smoothly, and real poles for the slow tail of the skin effect."""
        row = grid.spacing * (1j * (np.arange(grid.bands + _PAIRS_BEYOND) + 1 / 2) - _DAMPING)
        beyond, slow = _ladder(_SCALE_STEP * grid.spacing, _HIGHEST), _ladder(slowest, _DAMPING * grid.spacing)
        return Frame(omega, grid, np.concatenate([row, 1j * (row[-1].imag + beyond) - beyond / 2, -slow]))

    def with_poles(self, added: Complexes) -> Frame:
        """Columns keep their numbers."""
        return Frame(self.omega, self._grid, np.append(self.poles, np.setdiff1d(added, self.poles)))

    def with_narrow_pairs(self, failing: Floats) -> Frame:
        """Pairs of a fine row around the `failing` frequencies. On a fixed row they cannot crowd and cancel."""
        spacing = _NARROW * self._grid.step
        places, counts = np.unique((failing // spacing)[:, None] + np.arange(-1, 2), return_counts=True)
        pairs = np.asarray(spacing * (1j * (places + 1 / 2) - _DAMPING), dtype=np.complex128)
        is_new = (places >= 0) & ~np.isin(pairs, self.poles)
        return self.with_poles(pairs[is_new][np.argsort(-counts[is_new], kind="stable")[:_MOST_NARROW]])

    def gram(self, terms: Terms, together: Floats, apart: Floats, shares: Floats) -> Floats:
        """Its lower half, for this cost: the square of all taps' sum times `together` (F,), and that of each tap
        times `apart` (F,) and its one of `shares`.
        """
        taps, columns = terms
        used, size = np.unique(taps), len(self.of_columns)
        # The taps are evenly spaced, so a block depends only on how far apart its two are.
        gaps = np.unique(np.abs(used[:, None] - used))
        densities = np.column_stack([together[:, None] * self._turns[:, gaps], apart])
        blocks = np.empty((gaps[-1] + 2, size, size))
        blocks[np.append(gaps, -1)] = gram_matrices(self.poles, *basis_sums(self.omega, self.poles, densities))
        gram = np.zeros((len(taps), len(taps)))
        for tap in used:
            start, stop = np.searchsorted(taps, [tap, tap + 1])
            gram[start:, start:stop] = blocks[taps[start:] - tap, :, columns[start:]][:, columns[start:stop]]
            gram[start:stop, start:stop] += shares[tap] * blocks[-1][np.ix_(*2 * [columns[start:stop]])]
        return gram

    def projections(self, terms: Terms, weighted: Complexes) -> Floats:
        """The right side of the normal equations, (terms, entries), for `weighted` values (F, entries)."""
        used, place = np.unique(terms.taps, return_inverse=True)
        densities = self._turns[:, used, None].conj() * weighted[:, None, :]
        sums = basis_sums(self.omega, self.poles, densities.reshape(len(weighted), -1))[1]
        return sums.reshape(len(used), weighted.shape[1], -1)[place, :, terms.columns]

    def response(self, terms: Terms, coefficients: Floats) -> Complexes:
        """Shape (F, entries), from `coefficients` (terms, entries)."""
        used, place = np.unique(terms.taps, return_inverse=True)
        dense = np.zeros((len(self.of_columns), len(used), coefficients.shape[1]))
        dense[terms.columns, place] = coefficients
        values = evaluate(self.omega, self.poles, dense.reshape(len(dense), -1)).reshape(-1, *dense.shape[1:])
        return np.asarray((self._turns[:, None, used] @ values)[:, 0])

    def solving_cost(self, terms: Terms) -> float:
        """The operations to fit and prune them, and to find the errors that are left."""
        count, at_a_sample = len(terms.taps), evaluation_cost(len(self.of_columns), 1, len(np.unique(terms.taps)))
        return count**3 / 2 + SCALAR**2 * count**2 + 3 * len(self.omega) * at_a_sample + count * CALL / SCALAR


def _ladder(start: float, end: float) -> Floats:
    rungs: Floats = start * _SCALE_STEP ** np.arange(np.log(end / start) / np.log(_SCALE_STEP))
    return rungs

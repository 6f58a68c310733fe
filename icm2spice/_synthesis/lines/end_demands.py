"""What a line between fitted ends is tuned for: the contract in the band, and some loss at every frequency."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import WINDOW, Contract
from icm2spice._accuracy.windows import range_maxima
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._synthesis.lines.line import exact_response
from icm2spice._synthesis.lumped.immittance import Rlgc

_MARGIN = 0.05
"""Of the budget: the least loss aimed at above the corner. Below, it falls as the loss of a high-pass does."""
_DEAR_MOVE = 3.0
"""Times the budget. To move a term so far counts like an excess of 1, since large terms are hard to prove passive."""
_REACH = 30.0
"""So many times below the corner, and above the band, every high-pass has settled."""
_POINTS_PER_DECADE = 6
_FIRST_NULL = 2
"""Steps of the even grid. Crosstalk has no null below this."""
_POINTS_A_STEP = 5
_SHORT = 0.7
"""About the radians of a line that still acts as its total R, L and C."""
_STORAGE_SHARE = 0.25
"""Of the relative tolerance, for L and C. They set edges and time constants, and are held closer than loss."""
_SWAMPED = 0.1
"""Of the larger of series and shunt. A smaller one, such as L beside a heavy G, is held as if it were this."""


class Demands(NamedTuple):
    frequencies: Floats
    wanted: Complexes
    weights: Floats
    """One over the error allowed. Both have shape (2, F, n, n): reflection and transmission."""
    margins: Floats
    """At each frequency, the share of its power that any wave should lose."""
    stiffness: float
    """What it costs to move a term, for each unit squared."""

    @staticmethod
    def of(line: Rlgc, yardstick: Yardstick, budget: float, corner: float) -> Demands:
        """`yardstick` is the line's own, on an even grid. `corner` is in radians a second."""
        even, hertz = yardstick.frequencies, corner / (2 * np.pi)
        top, step = even[-1], even[-1] - even[-2]
        sweep = np.geomspace(hertz / _REACH, top * _REACH, int(_POINTS_PER_DECADE * np.log10(top * _REACH**2 / hertz)))
        band = np.union1d(even[1:], np.append(sweep[sweep < _FIRST_NULL * step], _around_nulls(step, top)))
        frequencies = np.append(band, sweep[sweep > top])
        exact = exact_response(line, band).from_near_end()
        margins = _MARGIN * budget / (1 + (hertz / frequencies) ** 2)
        allowed = _allowed_on_any_grid(yardstick.contract, band, exact, step, margins[: len(band)])
        weights = yardstick.contract.tol / budget / allowed
        beyond = [(0, len(frequencies) - len(band)), (0, 0), (0, 0)]
        return Demands(
            frequencies,
            np.stack(np.split(np.pad(exact, beyond), 2, axis=1)),
            np.stack(np.split(np.pad(weights, beyond), 2, axis=1)),
            margins,
            (_DEAR_MOVE * budget) ** -2,
        )


def _around_nulls(step: float, top: float) -> Floats:
    """Where the contract's window is narrower than a `step`, a null of crosstalk shows in full to any sample in it."""
    starts = step * np.arange(_FIRST_NULL, round(min(1 / WINDOW, top / step)))
    return np.ravel(starts[:, None] + step * np.arange(1, _POINTS_A_STEP) / _POINTS_A_STEP)


def _allowed_on_any_grid(contract: Contract, frequencies: Floats, s: Complexes, step: float, margins: Floats) -> Floats:
    """A small term is judged against its peak in a window, whose edges a later check's samples may miss by a `step`."""
    if contract.rtol is None:
        return np.full(s.shape, contract.tol)
    reach = np.maximum(WINDOW * frequencies - step, 0)
    starts = np.searchsorted(frequencies, frequencies - reach)
    stops = np.searchsorted(frequencies, frequencies + reach, side="right")
    allowed = np.clip(contract.rtol * range_maxima(np.abs(s), starts, stops), contract.least_error, contract.tol)
    near = np.arange(s.shape[2])
    far = near + len(near)
    # A conductor with no loss of its own must have room for the margin.
    closely = contract.rtol * _felt_while_short(s[:, near, near], s[:, far, near]) + 2 * margins[:, None]
    allowed[:, near, near] = np.clip(closely, contract.least_error, contract.tol)
    allowed[:, far, near] = np.minimum(allowed[:, far, near], allowed[:, near, near])
    return allowed


def _felt_while_short(reflected: Complexes, passed: Complexes) -> Floats:
    """The size of what each conductor's own R, L and C do to its S; infinite once the line is long.

    That is far below the tolerance at low frequencies, so the contract alone would let tuning spoil those values.
    """
    shunt, series = 1 - reflected - passed, 1 + reflected - passed
    smaller, larger = np.sort(np.abs([shunt, series]), axis=0)
    felt = np.minimum(_STORAGE_SHARE * np.maximum(smaller, _SWAMPED * larger), (shunt + series).real)
    return np.where(np.logical_and.accumulate(np.abs(1 - passed) < _SHORT), felt, np.inf)

"""Makes a line between coarsely fitted ends right and passive, with as few more terms as it takes.

The fit holds each entry of an end to a share of the contract, though only their sum at the pins counts, and it cannot
mend the error of the trapezoidal rule. Here the terms are moved together. Where those at hand do not suffice, the ones
that promise most for their cards are added, a few at a time, so the circuit grows smoothly with what the fit missed.
They are all high-passes, which leaves DC as it is.
"""

import numpy as np

from icm2spice._support.arrays import Bools, Floats
from icm2spice._synthesis.lines.end_demands import Demands
from icm2spice._synthesis.lines.end_misfit import Misfit
from icm2spice._synthesis.lines.end_slopes import Slopes
from icm2spice._synthesis.lines.fitted_ends import FittedEnds, Hybrid
from icm2spice._synthesis.lines.relaxations import Relaxations

_HOPELESS = 12.0
"""Times what is allowed."""
_MORE_RATES = (0.1, 0.3, 1.0)
"""Of the top of the band: high-passes on offer beside those of the fit."""
_MOST_ROUNDS = 12
_LEAST_PROGRESS = 0.4
"""The share of the misfit that two rounds must remove."""
_PROMISE_TAKEN = 0.6
"""The share of what all new terms promise that one round adds."""
_CARDS_OF_A_TERM = 0.2
"""Added to those that a new term needs, so that one which needs none is not taken for any gain at all."""


class Tuning:
    def __init__(self, circuit: FittedEnds, demands: Demands, top: float, corner: float) -> None:
        self._circuit, self._demands = circuit, demands
        self._rates = np.union1d(circuit.end.matrix.rates, 2 * np.pi * top * np.array(_MORE_RATES))
        self._offered = _offered(circuit.line.size, self._rates >= corner)
        self.start = self._misfit(circuit, np.zeros(self._offered.shape))

    def _misfit(self, circuit: FittedEnds, moved: Floats) -> Misfit:
        return Misfit(Slopes(circuit, self._demands.frequencies, self._rates), self._demands, moved)

    def result(self) -> FittedEnds | None:
        """A circuit that meets the demands, or None. Between their samples it is not yet known to be passive."""
        circuit, rates, misfit = self._circuit, self._rates, self.start
        free, moved = self._offered & (_cards(circuit.end, rates) == 0), np.zeros(self._offered.shape)
        values: list[float] = []
        while not misfit.is_met:
            is_stuck = len(values) > 2 and misfit.value > (1 - _LEAST_PROGRESS) * values[-2]
            if is_stuck or misfit.strain > _HOPELESS or len(values) == _MOST_ROUNDS:
                return None
            if values or not free.any():
                promises = misfit.promises(free) / (_CARDS_OF_A_TERM + _cards(circuit.end, rates))
                free = free | _most_promising(promises * self._offered, circuit.line.size // 2)
            values.append(misfit.value)
            step = misfit.best_step(free)
            circuit, moved = with_terms(circuit, rates, step), moved + step
            misfit = self._misfit(circuit, moved)
        return circuit


def _offered(size: int, is_fast: Bools) -> Bools:
    """Below the corner a line may have no shunt loss to cover an error with, so only series terms may be slower."""
    diagonal, every = np.eye(size, dtype=np.bool_), np.ones((size, size), dtype=np.bool_)
    entries = np.stack([diagonal, every, np.triu(every), np.triu(every)])
    is_series = np.array([True, False, False, True])[:, None, None, None]
    return np.asarray(entries[..., None] & (is_fast | is_series))


def _cards(end: Hybrid, rates: Floats) -> Floats:
    """About how many each term would add: its gain, its constant, and the states of its row and of its column."""
    has_gain = np.moveaxis(np.array([part.gains_at(rates) != 0 for part in end]), 1, -1)
    has_constant = np.array([part.constant != 0 for part in end])[..., None]
    has_state = np.asarray(has_gain.any(axis=1, keepdims=True))
    return np.asarray(4.0 - has_gain - has_constant - has_state - (has_state.swapaxes(1, 2) | has_gain))


def _most_promising(promises: Floats, fewest: int) -> Bools:
    """At most one term of each entry, since its high-passes are much alike."""
    promises = promises * (promises == promises.max(axis=-1, keepdims=True))
    ranked = np.sort(promises.ravel())[::-1]
    count = max(int(np.searchsorted(ranked.cumsum(), _PROMISE_TAKEN * ranked.sum())), fewest)
    return np.asarray(promises > ranked[count + 1])


def with_terms(circuit: FittedEnds, rates: Floats, terms: Floats) -> FittedEnds:
    """With high-passes of `rates` added to its ends."""
    series, turns, shunt, mutual = np.moveaxis(terms, -1, 1)
    changes = series + series.mT, turns, shunt + shunt.mT, mutual + mutual.mT
    parts = (
        Relaxations.total([part, Relaxations.of_high_passes(rates, change)])
        for part, change in zip(circuit.end, changes, strict=True)
    )
    return FittedEnds(circuit.line, circuit.modes, circuit.waves, Hybrid(*parts))

"""Fits the filters of a line between sparse ends, as coarsely as tuning can make up for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.vector_fit import basis
from icm2spice._graph.model import PORT_OHMS
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import laplace
from icm2spice._synthesis.lines.end_demands import Demands
from icm2spice._synthesis.lines.end_passivity import is_passive
from icm2spice._synthesis.lines.end_targets import Targets
from icm2spice._synthesis.lines.end_tuning import Tuning
from icm2spice._synthesis.lines.filter_fit import leading, least_squares, poles_of, with_dc_value
from icm2spice._synthesis.lines.filters import Filter
from icm2spice._synthesis.lines.fitted_ends import DC_LOSS, FittedEnds, Hybrid, Waves
from icm2spice._synthesis.lines.line import Detail, LineCircuit
from icm2spice._synthesis.lines.modes import Modes
from icm2spice._synthesis.lines.relaxations import Relaxations, low_passes, sparse_fit, symmetric_sparse_fit
from icm2spice._synthesis.lines.slow_loss import SlowLoss
from icm2spice._synthesis.lumped.immittance import Rlgc
from icm2spice._synthesis.lumped.thinning import without_below

_MOST_MODAL_POLES, _MOST_END_POLES, _MOST_MUTUAL_POLES = 14, 5, 7
_FINER_AMONG_MODES = 0.1
"""Of the detail at DC, since the errors of many pairs of modes add up at each pair of conductors."""
_POINTS_PER_DECADE = 8
_GUARD_BAND = 4.0
"""The fit reaches this many times the band, to keep the model tame out there."""
_GUARD_SLACK = 20.0
"""Times the error that the top of the band is allowed."""


class Shares(NamedTuple):
    """Of what the contract allows: the error that any one entry of each part may have."""

    mutual: float
    end: float
    attenuation: float
    joint: float


_STARTS = (Shares(1.2, 0.7, 0.45, 0.45), Shares(1.2, 0.25, 0.25, 0.25), Shares(0.45, 0.1, 0.1, 0.1))
"""From the cheapest on. The mutual series impedance takes most cards, and the joints are not tuned."""
_CLOSER = 0.5
"""Of the misfit of a start that failed. If a finer one is no closer, the fault is not in the fit."""


class EndFitter:
    def __init__(
        self, line: Rlgc, modes: Modes, slow: SlowLoss, segments: int, yardstick: Yardstick, detail: Detail
    ) -> None:
        """`yardstick` holds the line's response from its near end."""
        self._line, self._modes, self._slow, self._segments, self._detail = line, modes, slow, segments, detail
        self._contract, self._one = yardstick.contract, np.eye(line.size)
        low, high = min(slow.corner / 10, *slow.series.rates / 3) / (2 * np.pi), _GUARD_BAND * detail.top
        self._frequencies = frequencies = np.geomspace(low, high, int(_POINTS_PER_DECADE * np.log10(high / low)))
        self._s = laplace(frequencies)
        self._slack = np.where(frequencies > detail.top * frequencies[1] / frequencies[0], _GUARD_SLACK, 1.0)
        self._allowed = _allowed(yardstick, frequencies) * self._slack[:, None, None]
        self._targets = Targets.of(slow.inner, modes, segments, frequencies)
        # While the line is short, the transformer at one end undoes that at the other, and the loss is slight.
        self._length = np.clip(np.abs(self._targets.loss + self._s[:, None] * modes.delays).max(axis=1), 0.1, 1.0)
        self._attenuation, self._end_rates = cache(self._fit_attenuation), cache(self._find_end_rates)

    def coarsest(self, demands: Demands, passes: Callable[[LineCircuit], bool]) -> FittedEnds | None:
        """The coarsest fit that, once tuned, `passes` and is proved passive; or None."""
        too_far = np.inf
        for shares in _STARTS:
            tuning = Tuning(self._fit(shares), demands, self._detail.top, self._slow.corner)
            if tuning.start.value > too_far:
                continue
            if (circuit := tuning.result()) is None:
                too_far = _CLOSER * tuning.start.value
            elif passes(circuit) and is_passive(circuit):
                return circuit
        return None

    def _fit(self, shares: Shares) -> FittedEnds:
        orders = (order for order in range(1, _MOST_MODAL_POLES) if self._attenuation(order)[1] <= shares.attenuation)
        attenuation, end = self._attenuation(next(orders, _MOST_MODAL_POLES))[0], self._fit_end(shares.end)
        waves = Waves(self._modes.delays, self._segments, attenuation, self._fit_joint(end.turns.rates, shares.joint))
        mutual = self._fit_mutual(end.turns, shares.mutual)
        return FittedEnds(self._line, self._modes, waves, end._replace(mutual=mutual))

    def _fit_attenuation(self, order: int) -> tuple[Filter, float]:
        """The modes' filter of that order, and its error over what is allowed."""
        (tol, rtol), gains = self._contract, np.exp(-self._targets.loss / self._segments)
        faintest, strongest = np.abs(gains).min(axis=1), np.abs(gains).max(axis=1)
        allowed = np.clip(rtol * faintest**self._segments, self._contract.least_error, tol) if rtol else tol
        weights = self._segments * strongest ** (self._segments - 1) / (allowed * self._slack * self._length)
        poles = poles_of(self._s, leading(gains, weights), weights, order, self._slow.corner)
        columns = basis(self._s, poles) - basis(np.zeros(1, dtype=np.complex128), poles)
        residues = least_squares(columns, gains - 1, weights)
        strain = (np.abs(columns @ residues + 1 - gains) * weights[:, None]).max()
        return with_dc_value(poles, residues[:, :, None] * self._one, (1 - DC_LOSS) * self._one), float(strain)

    def _find_end_rates(self, order: int) -> Floats:
        """The corner, whose states the lumped loss needs anyway, and up to `order` more."""
        corner, targets = np.array([self._slow.corner]), self._targets
        if not order:
            return corner
        diagonals = [own.diagonal(axis1=1, axis2=2) for own in (targets.series, targets.turns, targets.shunt)]
        weights = self._length / self._slack
        poles = poles_of(self._s, leading(np.hstack(diagonals), weights), weights, order, self._slow.corner)
        return np.union1d(corner, np.maximum(np.abs(poles), corner))

    def _fit_end(self, share: float) -> Hybrid:
        for order in range(_MOST_END_POLES + 1):
            end, strain = self._fit_with_rates(self._end_rates(order), share * self._allowed)
            if strain <= 1:
                break
        return end

    def _fit_with_rates(self, rates: Floats, allowed: Floats) -> tuple[Hybrid, float]:
        """All but the mutual series impedance; and the largest error over what is allowed."""
        targets, slow, lows = self._targets, self._slow, low_passes(self._frequencies, rates)
        series, of_series = sparse_fit(1 - lows, targets.series * self._one, allowed)
        columns = np.column_stack([lows, np.ones(len(lows))])
        gains, of_turns = sparse_fit(columns, targets.turns, allowed / self._length[:, None, None])
        turns = Relaxations(rates, gains[:-1], gains[-1])

        # The lumped shunt moves behind the transformer, and makes up for it: exactly at DC, and by the fit elsewhere.
        lumped = slow.shunt.congruent(self._one + turns.at_dc).thinned(self._detail.siemens * PORT_OHMS / 2)
        ratio = self._one + turns.at(self._frequencies)
        missing = ratio.mT @ slow.shunt.at(self._frequencies) @ ratio - lumped.at(self._frequencies)
        shunt, of_shunt = symmetric_sparse_fit(1 - lows, targets.shunt + missing, allowed)
        end = Hybrid(
            Relaxations.total([Relaxations.of_high_passes(rates, series), slow.series.diagonal]),
            turns,
            Relaxations.total([Relaxations.of_high_passes(rates, shunt), lumped]),
            Relaxations.of_constant(0 * self._one),
        )
        return end, max(of_series, of_turns, of_shunt)

    def _fit_joint(self, rates: Floats, share: float) -> Relaxations:
        one = Relaxations.of_constant(self._one)
        if self._segments == 1:
            return one
        lost = self._among_modes(self._targets.joint, rates, share)
        return Relaxations.total([one, lost.scaled(-1)])

    def _fit_mutual(self, turns: Relaxations, share: float) -> Relaxations:
        """It stands behind the transformer, and makes up for it: exactly at DC, and by the fit elsewhere."""
        lumped, to_modes = self._slow.series, self._modes.to_currents
        mutual = 1 - self._one
        ratio, at_dc = (np.linalg.inv(self._one + part) for part in (turns.at(self._frequencies), turns.at_dc))
        resistance = at_dc @ (lumped.at_dc * mutual) @ at_dc.T
        wanted = ratio @ ((self._targets.series + lumped.at(self._frequencies)) * mutual) @ ratio.mT - resistance
        resistance = without_below(to_modes.T @ resistance @ to_modes, _FINER_AMONG_MODES * self._detail.at_dc)
        rest = self._among_modes(wanted, np.union1d(turns.rates, lumped.rates), share)
        return Relaxations.total([rest, Relaxations.of_constant(resistance)])

    def _among_modes(self, wanted: Complexes, rates: Floats, share: float) -> Relaxations:
        """High-passes for a series impedance, fitted first among the conductors, where the contract allows most.

        Among the modes each pole is a whole matrix of cards, so there are as few as will do. An error there reaches
        every conductor, so only what is below the least error that counts is then left out.
        """
        rates, gains = _with_fewest_rates(rates, self._frequencies, wanted, share * self._allowed)
        columns, to_modes = 1 - low_passes(self._frequencies, rates), self._modes.to_currents
        least = share * self._contract.least_error * self._slack[:, None, None]
        gains, _ = symmetric_sparse_fit(columns, np.tensordot(columns, to_modes.T @ gains @ to_modes, 1), least)
        return Relaxations.of_high_passes(rates, gains)


def _with_fewest_rates(
    offered: Floats, frequencies: Floats, wanted: Complexes, allowed: Floats
) -> tuple[Floats, Floats]:
    """Takes one after another, always the best, until high-passes of them follow `wanted`. Also gives their gains."""

    def fitted(rates: Floats) -> tuple[Floats, Floats, float]:
        return rates, *symmetric_sparse_fit(1 - low_passes(frequencies, rates), wanted, allowed, all_or_none=True)

    rates, gains, strain = fitted(np.zeros(0))
    while strain > 1 and len(rates) < min(len(offered), _MOST_MUTUAL_POLES):
        tries = (fitted(np.append(rates, own)) for own in np.setdiff1d(offered, rates))
        rates, gains, strain = min(tries, key=lambda fit: fit[2])
    return rates, gains


def _allowed(yardstick: Yardstick, frequencies: Floats) -> Floats:
    """Between each two conductors, the least error that either end is allowed near each of `frequencies`."""
    allowed = np.minimum(*np.split(yardstick.asked, 2, axis=1))
    step = np.sqrt(frequencies[1] / frequencies[0])
    starts = np.searchsorted(yardstick.frequencies, frequencies / step) - 1
    stops = np.searchsorted(yardstick.frequencies, frequencies * step) + 1
    nearby = np.array([allowed[start:stop].min(axis=0) for start, stop in zip(starts, stops, strict=True)])
    return np.asarray(np.minimum(nearby, nearby.mT))

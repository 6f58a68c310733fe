"""Sparse matrices of real poles, and their fit: each entry gets only the poles that it needs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._support.arrays import Complexes, Floats, Ints
from icm2spice._support.waves import laplace
from icm2spice._synthesis.lumped.immittance import without_noise
from icm2spice._synthesis.lumped.thinning import thinned_loss, without_below

STATE_SIEMENS = 1e-3
"""Small enough that SPICE's step control does not chase the rounding of a state's charge, and still a good pivot."""
_RIDGE = 1e-9
"""Stops large terms that cancel, which a simulator's errors would not."""
_ROUNDING = 1e-13


def low_passes(frequencies: Floats, rates: Floats) -> Complexes:
    """Shape (F, rates)."""
    return np.asarray(rates / (laplace(frequencies)[:, None] + rates))


class Relaxations(NamedTuple):
    """`constant` plus, for each of the `rates` in radians a second, its matrix of `gains` times rate / (s + rate)."""

    rates: Floats
    gains: Floats
    """Shape (rates, n, n)."""
    constant: Floats

    @staticmethod
    def of_constant(constant: Floats) -> Relaxations:
        return Relaxations(np.zeros(0), np.zeros((0, *constant.shape)), constant)

    @staticmethod
    def of_low_passes(rates: Floats, gains: Floats) -> Relaxations:
        return Relaxations(rates, gains, np.zeros(gains.shape[1:]))

    @staticmethod
    def of_high_passes(rates: Floats, gains: Floats) -> Relaxations:
        return Relaxations(rates, -gains, gains.sum(axis=0))

    @staticmethod
    def total(parts: Sequence[Relaxations]) -> Relaxations:
        """Parts that have a rate in common share its states."""
        rates, places = np.unique(np.concatenate([part.rates for part in parts]), return_inverse=True)
        gains = np.zeros((len(rates), *parts[0].constant.shape))
        np.add.at(gains, places, np.concatenate([part.gains for part in parts]))
        return Relaxations(rates, gains, np.sum([part.constant for part in parts], axis=0))

    def as_block(self, pattern: Sequence[Sequence[float]]) -> Relaxations:
        """A larger matrix that holds these multiples of this one."""
        blocks = np.array(pattern, dtype=np.float64)
        gains, constant = (np.kron(blocks, own).astype(np.float64) for own in (self.gains, self.constant))
        return Relaxations(self.rates, gains, constant)

    def scaled(self, factor: float) -> Relaxations:
        return Relaxations(self.rates, factor * self.gains, factor * self.constant)

    def congruent(self, basis: Floats) -> Relaxations:
        """`basis`.T @ self @ `basis`."""
        return Relaxations(self.rates, *(without_noise(basis.T @ own @ basis) for own in self[1:]))

    def thinned(self, least: float) -> Relaxations:
        """For symmetric low-passes: without the mutual gains below `least`, and with the value at DC kept passive."""
        slower = [without_below(gain, least) for gain in self.gains[:-1]]
        last = thinned_loss(self.at_dc, least).dense() - np.sum(slower, axis=0)
        return Relaxations.of_low_passes(self.rates, np.array([*slower, last]))

    def gains_at(self, rates: Floats) -> Floats:
        """For each of `rates`; zero where this has no such pole."""
        return np.tensordot(np.equal.outer(rates, self.rates), self.gains, 1)

    @property
    def diagonal(self) -> Relaxations:
        one = np.eye(len(self.constant))
        return Relaxations(self.rates, self.gains * one, self.constant * one)

    @property
    def at_dc(self) -> Floats:
        return np.asarray(self.gains.sum(axis=0) + self.constant)

    @property
    def transposed(self) -> Relaxations:
        return Relaxations(self.rates, self.gains.mT, self.constant.T)

    @property
    def order(self) -> int:
        return int(self.gains.any(axis=(1, 2)).sum())

    def at(self, frequencies: Floats) -> Complexes:
        return np.asarray(np.tensordot(low_passes(frequencies, self.rates), self.gains, 1) + self.constant)

    def emit(self, builder: CircuitBuilder, inputs: Ints, outputs: Ints) -> None:
        """Draws this times `inputs`, over the port impedance, from `outputs`. Both have shape (copies, n)."""
        states, _, gains = self._emit_states(builder, inputs)
        gains = np.vstack([gains, self.constant.T])
        signals, rows = np.nonzero(gains)
        controls = np.hstack([states, inputs])[:, signals]
        builder.vccs(outputs[:, rows], REFERENCE, controls, gains[signals, rows] / PORT_OHMS)

    def emit_high_passes(self, builder: CircuitBuilder, inputs: Ints, outputs: Ints) -> None:
        """The same with a card less for each entry that is nothing at DC. The states share the inputs' return."""
        states, columns, gains = self._emit_states(builder, inputs)
        at_dc = self.at_dc * (np.abs(self.at_dc) > _ROUNDING * np.abs(self.gains).sum(axis=0))
        builder.vccs(outputs[:, None, :], REFERENCE, inputs[:, :, None], at_dc.T / PORT_OHMS)
        controls, against = states[:, :, None], inputs[:, columns, None]
        builder.vccs(outputs[:, None, :], REFERENCE, controls, gains / PORT_OHMS, against=against)

    def _emit_states(self, builder: CircuitBuilder, inputs: Ints) -> tuple[Ints, Ints, Floats]:
        """The low-passes that are used, shape (copies, k); the input of each; and their gains, shape (k, n)."""
        poles, columns = np.nonzero(self.gains.any(axis=1))
        states = builder.nodes(len(inputs) * len(poles)).reshape(len(inputs), len(poles))
        builder.resistors(states, REFERENCE, 1 / STATE_SIEMENS)
        builder.capacitors(states, REFERENCE, STATE_SIEMENS / self.rates[poles])
        builder.vccs(REFERENCE, states, inputs[:, columns], STATE_SIEMENS)
        return states, columns, self.gains[poles, :, columns]


def sparse_fit(
    columns: Complexes, targets: Complexes, allowed: Floats, all_or_none: bool = False
) -> tuple[Floats, float]:
    """For each entry of `targets` (F, n, n), real multiples of the fewest `columns` (F, k) that come within `allowed`.

    Every choice of columns is tried, so k must be small unless an entry takes `all_or_none`. Returns the multiples
    (k, n, n), and the largest error over what is allowed, which is above 1 if all columns do not meet some entry.
    """
    count = columns.shape[1]
    weights = 1 / np.broadcast_to(allowed, targets.shape).reshape(len(targets), -1).T
    wanted = targets.reshape(len(targets), -1).T
    multiples, strains = np.zeros((len(wanted), count)), (np.abs(wanted) * weights).max(axis=1)
    grams = np.tensordot(weights**2, (columns.conj()[:, :, None] * columns[:, None, :]).real, 1)
    grams *= 1 + _RIDGE * np.eye(count)
    projections = ((weights**2 * wanted) @ columns.conj()).real
    for size in range(max(count * all_or_none, 1), count + 1):
        if not len(unmet := np.flatnonzero(strains > 1)):
            break
        for chosen in map(np.array, combinations(range(count), size)):
            own = np.zeros((len(unmet), count))
            system, right = grams[np.ix_(unmet, chosen, chosen)], projections[np.ix_(unmet, chosen)]
            own[:, chosen] = np.linalg.solve(system, right[:, :, None])[:, :, 0]
            errors = (np.abs(own @ columns.T - wanted[unmet]) * weights[unmet]).max(axis=1)
            better = errors < strains[unmet]
            multiples[unmet[better]], strains[unmet[better]] = own[better], errors[better]
    return multiples.T.reshape(count, *targets.shape[1:]), float(strains.max())


def symmetric_sparse_fit(
    columns: Complexes, targets: Complexes, allowed: Floats, all_or_none: bool = False
) -> tuple[Floats, float]:
    """The same from the upper triangle, which keeps the circuit reciprocal to the last digit."""
    multiples, strain = sparse_fit(columns, np.triu(targets), allowed, all_or_none)
    return multiples + np.triu(multiples, 1).mT, strain

"""How the response of a line between fitted ends moves with the terms of those ends.

A term is a real multiple of one high-pass, in one entry of one part of the end. Arrays of terms have shape
(parts, n, n, high-passes), with the parts in the order of `Hybrid`. In a symmetric part a term stands for itself and
its mirror image. By reciprocity, its slope is the product of the two signals that it joins (Tellegen's theorem).
"""

import numpy as np

from icm2spice._response.symmetric import Symmetric
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._synthesis.lines.fitted_ends import FittedEnds
from icm2spice._synthesis.lines.relaxations import low_passes


class Slopes:
    """Responses have shape (2, F, n, n): the reflections of even and of odd waves at the two ends."""

    def __init__(self, circuit: FittedEnds, frequencies: Floats, rates: Floats) -> None:
        through, end = circuit.waves.propagation(frequencies), circuit.end
        modal = Symmetric(0 * through, through).terminals()
        inner = circuit.modes.at_conductors(modal.behind_shunt(end.mutual.at(frequencies)))
        pins = end.around(modal, circuit.modes, frequencies)
        drive = 2 * np.linalg.inv(pins.voltages + pins.currents)
        current, voltage, of_modes = (own @ drive for own in (pins.currents, inner.voltages, modal.voltages[::-1]))
        self.response: Complexes = np.eye(circuit.line.size) - current
        self._rows = _single(np.stack([current, current, -voltage, of_modes]))
        self._columns = _single(np.stack([current, voltage, voltage, of_modes]))
        self._high_passes = _single(1 - low_passes(frequencies, rates))

    def change(self, terms: Floats) -> Complexes:
        parts = np.moveaxis(np.tensordot(self._high_passes, _single(terms), (1, 3)), 1, 0)
        one_way = (self._rows.mT @ (parts[:, None] @ self._columns)).sum(axis=0)
        return np.asarray((one_way + one_way.mT) / 2)

    def gradient(self, direction: Complexes) -> Floats:
        """Of the real inner product of `direction` and the change."""
        both_ways = _single((direction + direction.mT).conj())
        parts = (self._rows @ both_ways @ self._columns.mT).sum(axis=1)
        return np.asarray(np.tensordot(parts, self._high_passes, (1, 0)).real / 2, dtype=np.float64)

    def curvatures(self, weights: Floats) -> Floats:
        """Roughly, the inner products of the changes that the terms of one entry make. Shape (parts, n, n, k, k).

        `weights` are those of reflection and of transmission.
        """
        rows, columns = (np.abs(at_each_end(own.swapaxes(0, 1))) ** 2 for own in (self._rows, self._columns))
        reflected, passed = weights.astype(rows.dtype) ** 2
        energies = (rows @ reflected @ columns.mT + rows @ passed @ columns[::-1].mT).sum(axis=0)
        products = (self._high_passes.conj()[:, :, None] * self._high_passes[:, None, :]).real
        return np.tensordot(energies.astype(np.float64), products, (1, 0))


def at_each_end(even_and_odd: Complexes) -> Complexes:
    """What a wave from one end gives there and at the other. This map is its own transpose."""
    even, odd = even_and_odd
    return np.asarray(np.stack([even + odd, even - odd]) / 2)


def _single(values: Complexes | Floats) -> Complexes:
    """Slopes only steer the search, so half the digits will do, in half the time."""
    return np.asarray(values.astype(np.complex64))

"""The rational model of a scattering matrix."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from icm2spice._fitting.vector_fit import basis, first_columns, order_of
from icm2spice._support.arrays import Bools, Complexes, Floats

_BLOCK_ENTRIES = 1 << 16
"""The size of one block of basis values: it stays in cache, whatever the sweep and the order."""
_SHORTEST_BLOCK = 64
"""Frequencies. With fewer, the calls cost more than their arithmetic."""


class RationalModel(NamedTuple):
    """S(s) = constant + the sum of residue / (s - pole) over all poles, with s = j f / `unit`."""

    unit: float
    """Hz."""
    poles: Complexes
    """Each real pole, and the upper-half-plane member of each pair."""
    coefficients: Floats
    """Shape (order + 1, ports, ports): one matrix for each column of `basis`, then the constant."""
    delay: float = 0.0
    """The whole is multiplied by exp(-s `delay`)."""

    @staticmethod
    def from_residues(unit: float, poles: Complexes, residues: Complexes, constant: Floats) -> "RationalModel":
        paired, first = poles.imag != 0, first_columns(poles)
        coefficients = np.empty((order_of(poles) + 1, *constant.shape))
        coefficients[first], coefficients[first[paired] + 1] = residues.real, residues.imag[paired]
        coefficients[-1] = constant
        return RationalModel(unit, poles, coefficients)

    @property
    def order(self) -> int:
        return order_of(self.poles)

    @property
    def ports(self) -> int:
        return int(self.coefficients.shape[1])

    @property
    def constant(self) -> Floats:
        constant: Floats = self.coefficients[-1]
        return constant

    @property
    def residues(self) -> Complexes:
        """Shape (len(poles), ports, ports)."""
        first = first_columns(self.poles)
        paired = self.poles.imag != 0
        residues = self.coefficients[first].astype(np.complex128)
        residues[paired] += 1j * self.coefficients[first[paired] + 1]
        return residues

    def at(self, omega: Floats) -> Complexes:
        """The response at frequencies given in `unit`."""
        flat = self.coefficients.reshape(len(self.coefficients), -1)
        values = evaluate(omega, self.poles, flat).reshape(-1, self.ports, self.ports)
        return values * np.exp(-1j * self.delay * omega)[:, None, None] if self.delay else values

    def off_axis(self, s: Complexes) -> Complexes:
        """The response without its delay, at complex frequencies given in `unit`."""
        values: Complexes = np.tensordot(basis(s, self.poles), self.coefficients[:-1], 1) + self.constant
        return values


class Precision(NamedTuple):
    margin: float
    """How far below 1 the gain stays, so that open or shorted ports leave the circuit regular."""
    digits: int
    """Of the circuit's values."""


STATE_COST, LINE_COST = 6, 40
"""What ngspice spends on a state and on a T line, in controlled sources."""

PLAIN = Precision(2e-7, 12)
FINE = Precision(4e-10, 16)


class NetworkModel(NamedTuple):
    """A sum of rational models with the same poles, and delays that rise from 0. Only the first has a constant."""

    parts: tuple[RationalModel, ...]
    precision: Precision = PLAIN
    mirror: tuple[int, ...] = ()
    """If the model is the same from both ends: for each port, the one opposite."""
    window: float = 0.0
    """All delays are multiples of this."""

    @property
    def order(self) -> int:
        return self.parts[0].order

    @property
    def ports(self) -> int:
        return self.parts[0].ports

    @property
    def poles(self) -> Complexes:
        return self.parts[0].poles

    @property
    def delay(self) -> float:
        return self.parts[-1].delay

    @property
    def delays(self) -> Floats:
        return np.array([part.delay for part in self.parts])

    @property
    def is_heard(self) -> Bools:
        """Which outputs each part feeds, shape (parts, ports)."""
        return np.array([part.coefficients.any(axis=(0, 2)) for part in self.parts])

    @property
    def cost(self) -> int:
        """Of simulating its circuit, in controlled sources."""
        sources = sum(int(np.count_nonzero(part.coefficients)) for part in self.parts)
        return sources + STATE_COST * self.order * self.ports + LINE_COST * int(self.is_heard[1:].sum())

    def response(self, frequencies: Floats) -> Complexes:
        """Shape (F, ports, ports) at `frequencies` in Hz."""
        return self.at(np.asarray(frequencies, dtype=np.float64) / self.parts[0].unit)

    def at(self, omega: Floats, at_lines: Floats | None = None) -> Complexes:
        """In a transient the delays see other frequencies than the poles do: `at_lines`."""
        if not self.delay:
            return self.parts[0].at(omega)
        values = np.empty((len(omega), self.ports**2), dtype=np.complex128)
        at_lines = omega if at_lines is None else at_lines
        for block, undelayed in self.blocks_of_parts(omega):
            values[block] = (self.turns(at_lines[block])[:, None, :] @ undelayed)[:, 0]
        return values.reshape(-1, self.ports, self.ports)

    def blocks_of_parts(self, omega: Floats) -> Iterator[tuple[slice, Complexes]]:
        """The parts without their delays, (F, parts, ports * ports), for one block of frequencies after another."""
        coefficients = np.stack([part.coefficients for part in self.parts], axis=1).reshape(self.order + 1, -1)
        length = max(_BLOCK_ENTRIES // coefficients.shape[1], _SHORTEST_BLOCK)
        for start in range(0, len(omega), length):
            block = slice(start, start + length)
            yield block, evaluate(omega[block], self.poles, coefficients).reshape(-1, len(self.parts), self.ports**2)

    def turns(self, omega: Floats) -> Complexes:
        """What each part's delay does, shape (F, parts)."""
        return np.asarray(np.exp(-1j * np.outer(omega, self.delays)))

    def plus(self, other: RationalModel) -> "NetworkModel":
        """`other` has no delay."""
        poles, parts = np.append(self.poles, other.poles), []
        for part in self.parts:
            added = other.coefficients * (part.delay == 0)
            coefficients = np.concatenate([part.coefficients[:-1], added])
            coefficients[-1] += part.constant
            parts.append(part._replace(poles=poles, coefficients=coefficients))
        return self._replace(parts=tuple(parts))

    def scaled(self, factor: float) -> "NetworkModel":
        return self._replace(parts=tuple(p._replace(coefficients=p.coefficients * factor) for p in self.parts))


def evaluate(omega: Floats, poles: Complexes, coefficients: Floats) -> Complexes:
    """Shape (F, M), from `coefficients` (order + 1, M)."""
    values = np.empty((len(omega), coefficients.shape[1]), dtype=np.complex128)
    for block, real, imaginary in basis_blocks(omega, poles):
        values.real[block] = real.T @ coefficients
        values.imag[block] = imaginary.T @ coefficients
    return values


def basis_blocks(omega: Floats, poles: Complexes) -> Iterator[tuple[slice, Floats, Floats]]:
    """`basis_rows` for one block of frequencies after another."""
    length = max(_BLOCK_ENTRIES // (order_of(poles) + 1), _SHORTEST_BLOCK)
    for start in range(0, len(omega), length):
        block = slice(start, start + length)
        yield block, *basis_rows(omega[block], poles)


def basis_rows(omega: Floats, poles: Complexes) -> tuple[Floats, Floats]:
    """The real and imaginary parts of `basis` at j omega, with the constant, each (order + 1, F).

    Real arithmetic makes this, the inner loop of the whole fitter, several times as fast as `basis`.
    """
    paired = poles.imag != 0
    first = first_columns(poles)
    real, imaginary = np.empty((2, order_of(poles) + 1, len(omega)))
    real[-1], imaginary[-1] = 1.0, 0.0

    def fraction(damping: Floats, offset: Floats) -> tuple[Floats, Floats]:
        """1 / (damping - j offset)."""
        inverse = 1 / (offset * offset + damping * damping)
        return damping * inverse, offset * inverse

    real[first[~paired]], imaginary[first[~paired]] = fraction(-poles.real[~paired, None], -omega)
    damping, centre, rows = -poles.real[paired, None], poles.imag[paired, None], first[paired]
    upper_real, upper_imaginary = fraction(damping, centre - omega)
    lower_real, lower_imaginary = fraction(damping, -centre - omega)
    real[rows], imaginary[rows] = upper_real + lower_real, upper_imaginary + lower_imaginary
    real[rows + 1], imaginary[rows + 1] = lower_imaginary - upper_imaginary, upper_real - lower_real
    return real, imaginary

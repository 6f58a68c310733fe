"""The coordinates in which a line's lossless part is uncoupled T lines, and the way into them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._response.symmetric import Symmetric, Terminals
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.waves import laplace
from icm2spice._synthesis.lumped.branches import emit_gyrated_series, emit_shunt, fresh_nodes
from icm2spice._synthesis.lumped.immittance import Rlgc, without_noise


class Modes(NamedTuple):
    """The line in the coordinates where its lossless part is uncoupled lines of the port impedance.

    The roles of voltage and current are swapped there. That makes the change of coordinates a gyrator, which
    takes only VCCS and no unknowns, and it turns series resistance into a plain shunt network.
    """

    to_voltages: Floats
    """Conductor voltages from modal currents, both in volts."""
    to_currents: Floats
    """Conductor currents from modal voltages, both in volts; the inverse transpose of `to_voltages`."""
    delays: Floats
    line: Rlgc

    @staticmethod
    def of(line: Rlgc, to_currents: Floats, delays: Floats) -> Modes:
        to_voltages = np.asarray(np.linalg.inv(to_currents).T, dtype=np.float64)
        modal = Rlgc(line.shunt.congruent(to_voltages * PORT_OHMS), line.series.congruent(to_currents / PORT_OHMS))
        return Modes(to_voltages, to_currents, delays, modal)

    @property
    def admittance(self) -> Floats:
        """The characteristic one of the lossless part, in units of the port's."""
        return self.to_currents @ self.to_currents.T

    @property
    def is_dense(self) -> bool:
        """Whether nearly every mode reaches nearly every conductor."""
        return bool(self.to_currents.astype(bool).mean() > 0.75)

    def at_conductors(self, modal: Terminals) -> Terminals:
        # A gyrator at each end reverses the sign of transmission, which swaps even and odd.
        return Terminals(modal.currents[::-1], modal.voltages[::-1]).transformed(self.to_voltages, self.to_currents)

    def seen_from_conductors(self, modal: Terminals) -> Symmetric:
        return self.at_conductors(modal).network()

    def emit(self, builder: CircuitBuilder, conductors: Ints, level: float = 1.0) -> Ints:
        """The change of coordinates at both ends. Returns the modal nodes; both have shape (2, n).

        Their voltages and currents are `level` times the true ones.
        """
        modal = fresh_nodes(builder, *conductors.shape)
        for end, sign in enumerate((1, -1)):
            # A gyrator, in the order of cards that `emit_gyrator` explains.
            siemens = without_noise(sign * self.to_currents / PORT_OHMS)
            builder.vccs(conductors[end], REFERENCE, modal[end, :, None], siemens.T / level)
            builder.vccs(REFERENCE, modal[end], conductors[end, :, None], siemens * level)
        return modal

    def emit_ends(self, builder: CircuitBuilder, nodes: Ints, ends: Rlgc) -> Ints:
        """The change of coordinates and the network `ends` at both ends. Returns the inner nodes, shape (2, n)."""
        conductors = nodes.reshape(2, -1)
        modal = self.emit(builder, conductors)
        if not (ends.series.terms or ends.series.is_zero):
            # Outside the gyrator it is a plain shunt, which takes no unknowns.
            emit_shunt(builder, conductors, ends.series.congruent(self.to_currents.T / PORT_OHMS))
        elif ends.series.terms:
            outer, modal = modal, fresh_nodes(builder, *modal.shape)
            emit_gyrated_series(builder, outer, modal, ends.series)
        emit_shunt(builder, modal, ends.shunt)
        return modal


def find_modes(line: Rlgc) -> Modes | None:
    """From the symmetric eigenproblem of L and C, which is well behaved when modes share a speed.

    None if L or C is singular, so that some mode has no delay.
    """
    try:
        lower = np.linalg.cholesky(line.shunt.proportional.dense())
    except np.linalg.LinAlgError:
        return None
    squared_delays, rotation = np.linalg.eigh(lower.T @ line.series.proportional.dense() @ lower)
    if squared_delays[0] <= 1e-10 * squared_delays[-1]:
        return None
    return Modes.of(line, lower @ rotation * (np.sqrt(PORT_OHMS) * squared_delays**-0.25), np.sqrt(squared_delays))


def lossless_lines(delays: Floats, frequencies: Floats) -> Terminals:
    """Uncoupled, and of the port impedance."""
    phases = np.exp(-laplace(frequencies)[:, None] * delays)
    through = np.asarray(phases[:, :, None] * np.eye(len(delays)), dtype=np.complex128)
    return Symmetric(0 * through, through).terminals()


def behind_ends(inner: Terminals, ends: Rlgc, frequencies: Floats) -> Terminals:
    """With the shunt of `ends` across each end, and its series outside that."""
    if not ends.shunt.is_zero:
        inner = inner.behind_shunt(ends.shunt.at(frequencies) * PORT_OHMS)
    return inner if ends.series.is_zero else inner.behind_series(ends.series.at(frequencies) / PORT_OHMS)

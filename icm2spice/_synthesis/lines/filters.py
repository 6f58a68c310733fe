"""Rational functions of signals that flow one way."""

from typing import NamedTuple

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._fitting.vector_fit import basis, order_of
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._support.arrays import Complexes, Floats, Ints
from icm2spice._support.waves import laplace
from icm2spice._synthesis.lumped.branches import fresh_nodes
from icm2spice._synthesis.lumped.immittance import without_noise
from icm2spice._synthesis.networks.state_space import emit_states


class Filter(NamedTuple):
    """A rational matrix function of s in radians a second."""

    poles: Complexes
    coefficients: Floats
    """Shape (order + 1, outputs, inputs): one matrix for each column of `basis`, then the constant."""

    @property
    def order(self) -> int:
        return order_of(self.poles)

    def at(self, frequencies: Floats) -> Complexes:
        columns = basis(laplace(frequencies), self.poles)
        return np.asarray(np.tensordot(columns, self.coefficients[:-1], 1) + self.coefficients[-1])

    def emit(self, builder: CircuitBuilder, inputs: Ints, outputs: Ints, siemens: float = 1.0) -> None:
        """Feeds the filtered `inputs` to `outputs`, as currents that raise that voltage in the port impedance.

        `siemens` is the conductance of a state.
        """
        states, gains = emit_states(builder, self.poles, self.coefficients[:-1], inputs, siemens)
        gains = without_noise(np.concatenate([gains, self.coefficients[-1][..., None]], axis=-1))
        signals = np.concatenate([states, inputs[..., None]], axis=-1)
        builder.vccs(REFERENCE, outputs[:, :, None, None], signals[:, None], gains / PORT_OHMS)


def signal_nodes(builder: CircuitBuilder, copies: int, count: int) -> Ints:
    """Each sums the currents fed to it in the port impedance."""
    nodes = fresh_nodes(builder, copies, count)
    builder.resistors(nodes, REFERENCE, PORT_OHMS)
    return nodes

"""A rational scattering model as a sparse state-space circuit of R, C and VCCS.

Each port has a node for its incident wave a and one for its reflected wave b. Each pole has one state node
for each incident wave, and the states and the constant term add up to the reflected waves. Every internal
node has a resistor to the reference, so it has a DC path and a diagonal entry that needs no pivoting.
"""

import numpy as np

from icm2spice._arrays import Floats, Ints
from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._fitting.model import RationalModel
from icm2spice._fitting.vector_fit import first_columns
from icm2spice._graph.model import REFERENCE

_WAVE_SIEMENS = 1e-3
_STATE_SIEMENS = 1e-3


def emit_scattering(builder: CircuitBuilder, model: RationalModel, nodes: Ints, references: Floats) -> None:
    """Places `model` between the port `nodes` and the reference; `references` are the ports' ohms."""
    incident, reflected = builder.nodes(model.ports), builder.nodes(model.ports)
    _emit_ports(builder, nodes, references, incident, reflected)
    builder.vccs(REFERENCE, reflected[:, None], incident, _WAVE_SIEMENS * model.constant)
    _emit_states(builder, model, incident, reflected)


def _emit_ports(
    builder: CircuitBuilder, nodes: Ints, references: Floats, incident: Ints, reflected: Ints
) -> None:
    """V = turns (a + b) and I = (V - 2 turns b) / R. The waves are in volts, at the ports' mean impedance."""
    turns = np.sqrt(references / np.exp(np.log(references).mean()))
    builder.resistors(np.concatenate([incident, reflected]), REFERENCE, 1 / _WAVE_SIEMENS)
    builder.vccs(incident, REFERENCE, reflected, _WAVE_SIEMENS)
    live = nodes != REFERENCE
    builder.vccs(REFERENCE, incident[live], nodes[live], _WAVE_SIEMENS / turns[live])
    builder.resistors(nodes[live], REFERENCE, references[live])
    builder.vccs(REFERENCE, nodes[live], reflected[live], (2 * turns / references)[live])


def _emit_states(builder: CircuitBuilder, model: RationalModel, incident: Ints, reflected: Ints) -> None:
    """The states are the columns of `basis` times the incident waves, scaled to peak near those waves."""
    paired = model.poles.imag != 0
    first = first_columns(model.poles)
    poles = np.repeat(model.poles, 1 + paired)
    damping = -poles.real
    states = builder.nodes(model.ports * model.order).reshape(model.ports, model.order)

    # Siemens for each unit of the model's frequency.
    scale = _STATE_SIEMENS / np.abs(poles)
    builder.capacitors(states, REFERENCE, scale / (2 * np.pi * model.unit))
    builder.resistors(states, REFERENCE, 1 / (scale * damping))
    builder.vccs(REFERENCE, states[:, first], incident[:, None], (scale * damping)[first] * (1 + paired))
    upper = first[paired]
    rotation = (scale * poles.imag)[upper]
    builder.vccs(REFERENCE, states[:, upper], states[:, upper + 1], rotation)
    builder.vccs(states[:, upper + 1], REFERENCE, states[:, upper], rotation)
    gains = model.coefficients[:-1].transpose(1, 2, 0) / damping
    builder.vccs(REFERENCE, reflected[:, None, None], states, _WAVE_SIEMENS * gains)

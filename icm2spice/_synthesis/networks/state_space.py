"""A rational scattering model as a sparse state-space circuit of R, C and VCCS.

Each port has a node for its incident wave a and one for its reflected wave b. Each pole has one state node
for each incident wave, and the states and the constant term add up to the reflected waves. Delayed parts
share the states, and their sums pass through T lines. Every internal node has a resistor or a line to the
reference, so it has a DC path and a diagonal entry that needs no pivoting.
"""

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._fitting.model import FINE, NetworkModel, RationalModel
from icm2spice._fitting.vector_fit import first_columns
from icm2spice._graph.model import REFERENCE
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

_LARGEST_OUTPUT = 10.0
"""Of a source that feeds a state into a wave, over the state's own conductance.

SPICE refuses a pivot that is far below the rest of its column. Unless it can eliminate the states first,
the matrix fills in and each step takes fifty times as long.
"""
_SMALL_SIEMENS = 1e-3
"""Of a line's internal nodes. At 1 S their charges are large enough for SPICE's step control to chase rounding."""


def emit_scattering(builder: CircuitBuilder, model: NetworkModel, nodes: Ints, references: Floats) -> None:
    """Places `model` between the port `nodes` and the reference; `references` are the ports' ohms."""
    incident, reflected = builder.nodes(model.ports), builder.nodes(model.ports)
    # A fine margin of passivity is a small pivot already, and cannot be scaled down as well.
    level = 1.0 if model.precision == FINE else _SMALL_SIEMENS
    waves, parts = _even_and_odd(model)
    rate, coefficients = 2 * np.pi * parts[0].unit, np.stack([part.coefficients for part in parts], axis=1)
    felt = coefficients.any(axis=(0, 1, 2))
    residues = coefficients[:-1, ..., felt].reshape(model.order, len(parts) * model.ports, felt.sum()) * rate
    states, gains = emit_states(builder, model.poles * rate, residues, incident[felt], level)
    siemens = level * float(_LARGEST_OUTPUT / np.abs(gains).max(initial=_LARGEST_OUTPUT))
    is_heard, seconds = model.is_heard, model.delays / rate
    inlets = np.column_stack(
        [_emit_taps(builder, own, seconds, heard, siemens) for own, heard in zip(reflected, is_heard.T, strict=True)]
    )
    # By state, not by output: SPICE then stores each column of its matrix together, and factors it far faster.
    builder.vccs(REFERENCE, inlets.ravel(), states[..., None], siemens * gains.transpose(1, 2, 0))
    builder.vccs(REFERENCE, reflected, incident[:, None], siemens * parts[0].constant.T)
    _emit_ports(builder, nodes, references, waves, incident, reflected, level)
    builder.resistors(reflected, REFERENCE, 1 / siemens)


def _emit_taps(builder: CircuitBuilder, output: int, seconds: Floats, is_heard: Bools, siemens: float) -> Ints:
    """For each delay, a node whose current reaches `output` that much later. The first delay is 0.

    The lines are in a row that is matched at both ends, so a simulator stores the longest delay only once. A current
    that enters the row divides, and half of it travels to the near end.
    """
    inlets, late = np.full(len(seconds), output), 1 + np.flatnonzero(is_heard[1:])
    if len(late):
        row, ohms = builder.nodes(len(late) + 1), 2 / siemens
        builder.delays(row[1:], row[:-1], ohms, np.diff(seconds[late], prepend=0))
        builder.resistors(row[[0, -1]], REFERENCE, ohms)
        builder.vccs(REFERENCE, output, row[0], siemens)
        inlets[late] = row[1:]
    return inlets


def _even_and_odd(model: NetworkModel) -> tuple[Floats, tuple[RationalModel, ...]]:
    """The orthogonal matrix from the circuit's waves to the ports', and the parts in terms of the former."""
    if not model.mirror:
        return np.eye(model.ports), model.parts
    ports, opposite = np.arange(model.ports), np.array(model.mirror)
    signs = np.where(ports < opposite, 1.0, -1.0)
    waves = (np.diag(signs) + np.eye(model.ports)[opposite]) / np.sqrt(2)
    alike = np.equal.outer(signs, signs)
    return waves, tuple(part._replace(coefficients=waves.T @ part.coefficients @ waves * alike) for part in model.parts)


def _emit_ports(
    builder: CircuitBuilder,
    nodes: Ints,
    references: Floats,
    waves: Floats,
    incident: Ints,
    reflected: Ints,
    level: float,
) -> None:
    """V = turns (a + b) and I = (V - 2 turns b) / R. The waves are in volts, at the ports' mean impedance."""
    turns = np.sqrt(references / np.exp(np.log(references).mean()))[:, None]
    builder.resistors(incident, REFERENCE, 1 / level)
    builder.vccs(incident, REFERENCE, reflected, level)
    live = nodes != REFERENCE
    builder.vccs(REFERENCE, incident, nodes[live, None], (level * waves / turns)[live])
    builder.resistors(nodes[live], REFERENCE, references[live])
    builder.vccs(REFERENCE, nodes[live, None], reflected, (2 * waves * turns / references[:, None])[live])


def emit_states(
    builder: CircuitBuilder, poles: Complexes, residues: Floats, inputs: Ints, level: float = 1.0
) -> tuple[Ints, Floats]:
    """The state nodes (*inputs.shape, order), and the gains (outputs, inputs, order) that sum them to outputs.

    `poles` and `residues` (order, outputs, inputs) are in radians a second. A state holds its input times a
    column of `basis` times its pole's damping, so it peaks near the input itself. The equation of a pair's
    second node is divided by the magnitude of the pole and not by its damping, which keeps the first node a
    good pivot however high the Q. `level` is the conductance of a state, in siemens.
    """
    paired, first = poles.imag != 0, first_columns(poles)
    damping = np.repeat(-poles.real, 1 + paired)
    states = builder.nodes(inputs.size * len(damping)).reshape(*inputs.shape, len(damping))
    builder.capacitors(states[..., first], REFERENCE, -level / poles.real)
    builder.resistors(states[..., first], REFERENCE, 1 / level)
    builder.vccs(REFERENCE, states[..., first], inputs[..., None], level * (1 + paired))

    pairs, driven, coupled = poles[paired], states[..., first[paired]], states[..., first[paired] + 1]
    builder.vccs(REFERENCE, driven, coupled, -level * pairs.imag / pairs.real)
    builder.capacitors(coupled, REFERENCE, level / np.abs(pairs))
    builder.resistors(coupled, REFERENCE, -np.abs(pairs) / pairs.real / level)
    builder.vccs(coupled, REFERENCE, driven, level * pairs.imag / np.abs(pairs))
    return states, residues.transpose(1, 2, 0) / damping

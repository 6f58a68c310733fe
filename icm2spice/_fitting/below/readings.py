"""Rival readings of the first sample as a circuit. Each is only a start, which the other samples then correct."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from icm2spice._accuracy.evidence import partners
from icm2spice._accuracy.phase import lag_steps
from icm2spice._fitting.below.circuit import Circuit, open_circuit
from icm2spice._fitting.below.samples import Samples, modal_basis
from icm2spice._support.arrays import Complexes, Floats

_SEEN = 3.0
"""Times the noise: a smaller admittance is read as no branch."""
_MOST_LEAD = 1.0
"""Radians from one sample to the next. What seems a larger lead is a lag of most of a turn."""
_NEARLY_ONE = 1 - 1e-13
"""Keeps the conversions of an ideal open or short finite."""


def wire(scales: Floats, ports: tuple[int, ...]) -> Floats:
    """The turns of a branch between two ports, or from one to the reference. `scales` are volts for a unit wave."""
    turns = np.zeros(len(scales))
    turns[list(ports)] = scales[list(ports)] * [1, -1][: len(ports)]
    return turns


def as_plain_paths(samples: Samples, scales: Floats) -> Circuit:
    """Each port joined to its partner by a wire, between two equal lines."""
    circuit, partner = open_circuit(len(scales)), partners(samples.s[samples.runs == 0])
    for near, far in enumerate(partner):
        if near < far and partner[far] == near:
            (s11, s12), (s21, s22) = np.moveaxis(samples.s[:, [near, far]][:, :, [near, far]], 0, 2)
            series, shunt = (1 + s11) * (1 + s22) - s12 * s21, (1 - s11) * (1 - s22) - s12 * s21
            impedance = np.sqrt(np.median(np.abs(series) / (np.abs(shunt) + 1e-300)))
            circuit = circuit.with_branch(wire(scales, (near, far)), 0j)
            circuit = circuit.with_lines([near, far], _lag(samples.omega, s21) / 2, impedance)
    return circuit


def other_readings(samples: Samples, scales: Floats) -> Iterator[Circuit]:
    s, noise = _NEARLY_ONE * (samples.s[0] + samples.s[0].T) / 2, float(samples.noise[0].max())
    yield from _by_modes(s, scales, noise)
    if len(s) == 1:
        yield from _as_stubs(samples)
    else:
        yield _by_branches(s, scales, noise)
        yield _as_star(s, scales)


def _by_modes(s: Complexes, scales: Floats, noise: float) -> Iterator[Circuit]:
    """A branch for each mode, behind an ideal transformer: how windings on one core behave.

    Also with its turns rounded to 1, 0 or -1, so that noise does not tilt a choke or a net into a transformer.
    """
    exact = rounded = open_circuit(len(s))
    for mode in modal_basis(s).T:
        if abs(1 - (reflection := complex(mode @ s @ mode))) > _SEEN * noise:
            size = (mode / scales)[np.argmax(np.abs(mode / scales))]
            turns, impedance = mode / scales / size, (1 + reflection) / (1 - reflection) / size**2
            exact = exact.with_branch(turns * scales, impedance)
            rounded = rounded.with_branch(turns.round() * scales, impedance)
    yield rounded
    if not np.array_equal(exact.turns, rounded.turns):
        yield exact


def _by_branches(s: Complexes, scales: Floats, noise: float) -> Circuit:
    """A branch between every two ports, and from each to the reference."""
    circuit, identity = open_circuit(len(s)), np.eye(len(s))
    admittances = np.linalg.solve(identity + s, identity - s) / np.outer(scales, scales)
    between = {pair: -admittances[pair] for pair in combinations(range(len(s)), 2)}
    for ports, admittance in (between | {(port,): row.sum() for port, row in enumerate(admittances)}).items():
        if abs(admittance) > _SEEN * noise:
            circuit = circuit.with_branch(wire(scales, ports), 1 / complex(admittance))
    return circuit


def _as_star(s: Complexes, scales: Floats) -> Circuit:
    """A branch from each port to one inner node, and one from there to the reference: a pad, a tee or a power net."""
    count = len(s)
    circuit, identity = open_circuit(count, inner_nodes=1), np.eye(count)
    impedances = np.linalg.solve(identity - s, identity + s) * np.outer(scales, scales)
    common, scales = complex(impedances[identity == 0].mean()), np.append(scales, 1.0)
    for port in range(count):
        circuit = circuit.with_branch(wire(scales, (port, count)), complex(impedances[port, port]) - common)
    return circuit.with_branch(wire(scales, (count,)), common)


def _as_stubs(samples: Samples) -> Iterator[Circuit]:
    """One port as a line that is open, shorted or loaded at its end."""
    echo = samples.s[:, 0, 0]
    for sign in (1, -1):
        circuit = open_circuit(1).with_lines([0], _lag(samples.omega, sign * echo) / 2, 1.0)
        end = sign * _NEARLY_ONE * min(abs(echo[0]), 1.0)
        yield circuit.with_branch(np.ones(1), complex((1 + end) / (1 - end)))


def _lag(omega: Floats, term: Complexes) -> float:
    """Radians at the first sample, of a term that has no phase at DC. The slope of its phase gives the whole turns."""
    lag = -float(np.angle(term[0]))
    if len(omega) > 1:
        step = (float(lag_steps(term[:2])[0]) + _MOST_LEAD) % (2 * np.pi) - _MOST_LEAD
        slope = step / float(omega[1] - omega[0])
        lag += 2 * np.pi * round((slope - lag) / (2 * np.pi))
    return max(lag, 0.0)

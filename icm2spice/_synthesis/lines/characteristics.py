"""A line by the method of characteristics, whose cost does not grow with length.

At each end i = Yc v - H (Yc v' + i'), where the primes are the other end's, Yc is the characteristic
admittance and H the propagation function. Both are rational, the latter once each mode's delay is taken out.
Everything is in modal coordinates, with the port impedance as the unit.

With DC loss, Yc goes as the root of frequency, which no rational function follows down to zero. So below a
corner where the line is still electrically short, that loss is moved out of the line into lumped networks at
its ends. What is left is a plain wire at DC, and the whole is exact there.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._response.symmetric import Symmetric, Terminals
from icm2spice._support.arrays import Complexes, Floats, Ints
from icm2spice._support.waves import laplace
from icm2spice._support.wording import counted
from icm2spice._synthesis.lines.filters import Filter, signal_nodes
from icm2spice._synthesis.lines.line import LineCircuit
from icm2spice._synthesis.lines.modes import Modes, behind_ends
from icm2spice._synthesis.lumped.branches import fresh_nodes
from icm2spice._synthesis.lumped.immittance import Rlgc

_SIEMENS = 1 / PORT_OHMS


class WaveModel(NamedTuple):
    """H = D `before` + `after` D, with D the modes' delays: a wave may change its mode at either end."""

    excess_admittance: Filter
    """Yc less the identity."""
    before: Filter
    after: Filter | None
    delays: Floats

    def admittance(self, frequencies: Floats) -> Complexes:
        return self.excess_admittance.at(frequencies) + np.eye(len(self.delays))

    def propagation(self, frequencies: Floats) -> Complexes:
        phases = np.exp(-laplace(frequencies)[:, None] * self.delays)
        forward = phases[:, :, None] * self.before.at(frequencies)
        return forward if self.after is None else forward + self.after.at(frequencies) * phases[:, None, :]

    def terminals(self, frequencies: Floats) -> Terminals:
        propagation = self.propagation(frequencies)
        signed, identity = np.stack([propagation, -propagation]), np.eye(len(self.delays))
        return Terminals(np.linalg.inv(self.admittance(frequencies)) @ (identity + signed), identity - signed)


class Characteristics(LineCircuit):
    def __init__(self, line: Rlgc, modes: Modes, waves: WaveModel, ends: Rlgc) -> None:
        super().__init__(line)
        self._modes = modes
        self._waves = waves
        self._ends = ends

    @property
    def description(self) -> str:
        poles = self._waves.excess_admittance.order + self._waves.before.order
        return f"{counted(self.line.size, 'modal line')} by the method of characteristics, {counted(poles, 'pole')}"

    def response(self, frequencies: Floats) -> Symmetric:
        return self._modes.seen_from_conductors(
            behind_ends(self._waves.terminals(frequencies), self._ends, frequencies)
        )

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        waves, ports = self._waves, self._modes.emit_ends(builder, nodes, self._ends)
        # `excess` is (Yc - 1) v less the arriving wave, so i = v + excess and the leaving wave is i + Yc v.
        excess, arriving, leaving = (signal_nodes(builder, *ports.shape) for _ in range(3))
        builder.resistors(ports, REFERENCE, PORT_OHMS)
        builder.vccs(ports, REFERENCE, excess, _SIEMENS)
        waves.excess_admittance.emit(builder, ports, excess)
        builder.vccs(excess, REFERENCE, arriving, _SIEMENS)
        for source, gain in ((ports, 2), (excess, 2), (arriving, 1)):
            builder.vccs(REFERENCE, leaving, source, gain * _SIEMENS)

        # A line that is matched at its far end turns the current fed to it into a delayed voltage.
        launched = fresh_nodes(builder, *ports.shape)
        waves.before.emit(builder, leaving, launched)
        builder.vccs(REFERENCE, arriving[::-1], self._emit_delays(builder, launched), _SIEMENS)
        if waves.after is not None:
            launched = fresh_nodes(builder, *ports.shape)
            builder.vccs(REFERENCE, launched, leaving, _SIEMENS)
            waves.after.emit(builder, self._emit_delays(builder, launched), arriving[::-1])

    def _emit_delays(self, builder: CircuitBuilder, launched: Ints) -> Ints:
        delayed = signal_nodes(builder, *launched.shape)
        builder.delays(launched, delayed, PORT_OHMS, self._waves.delays)
        return delayed

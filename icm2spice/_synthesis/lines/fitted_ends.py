"""A wide lossy line as uncoupled, matched modes between two sparse networks.

Each mode is a T line behind one filter, which takes the share of the loss that goes with the mode's speed. The rest of
the loss, and the way that the characteristic impedance moves with frequency, couple every mode to every other. Among
the conductors they couple only neighbours, and so they go there, into a fitted network at each end. That leaves the
change of coordinates as the only dense block, as in a lossless line.

The end is a hybrid two-port, in units of the port impedance. With i the current into it and v the voltage behind it,

    the voltage before it is  B i + (1 + A) v,  and the current behind it is  (1 + A.T) i - C v.

B is diagonal. Otherwise it would chain the currents together, and double the work of factoring. So the mutual series
impedance stands behind the end, where it is written among the modes: that takes more cards, but no more products.

Where the modes drift far apart, it matters at which place the loss turns one into another. They are then cut into
segments, and a one-way filter at each joint mixes the waves.
"""

from __future__ import annotations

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
from icm2spice._synthesis.lines.modal import emit_guides
from icm2spice._synthesis.lines.modes import Modes
from icm2spice._synthesis.lines.relaxations import STATE_SIEMENS, Relaxations
from icm2spice._synthesis.lumped.branches import emit_currents, fresh_nodes
from icm2spice._synthesis.lumped.immittance import Rlgc

_SIEMENS = 1 / PORT_OHMS
DC_LOSS = 5e-8
"""Of a wave, where the line has none: a leak of a gigaohm. It must outweigh the rounding that its own pivot brings."""
_MODAL_LEVEL = 1e-5
"""The modal nodes carry their signals this much weaker, at the same impedance.

At DC a mode is a wire but for `DC_LOSS`, so the last unknown between its ends is a tiny pivot. SPICE takes it only if
it is a thousandth of its column, whose other entries are in the modal nodes' rows. Otherwise it joins the dense block,
and every step takes a third longer.
"""


class Waves(NamedTuple):
    """The way from one end to the other, among the modes."""

    delays: Floats
    """Of the whole line."""
    segments: int
    attenuation: Filter
    """Of one segment. It is diagonal."""
    joint: Relaxations
    """What becomes of the waves between two segments."""

    def gains(self, frequencies: Floats) -> Complexes:
        """Of one segment without its delay, shape (F, n)."""
        return np.asarray(self.attenuation.at(frequencies).diagonal(axis1=1, axis2=2))

    def propagation(self, frequencies: Floats) -> Complexes:
        phases = np.exp(-laplace(frequencies)[:, None] * self.delays / self.segments)
        segment, joint = (self.gains(frequencies) * phases)[:, :, None], self.joint.at(frequencies)
        through = segment * np.eye(len(self.delays))
        for _ in range(self.segments - 1):
            through = segment * (joint @ through)
        return np.asarray(through, dtype=np.complex128)

    def emit(self, builder: CircuitBuilder, ends: Ints) -> None:
        """Each of `ends` is a matched source of the arriving wave, and what else it holds is the leaving one."""
        leaving, arriving = (signal_nodes(builder, *ends.shape) for _ in range(2))
        builder.resistors(ends, REFERENCE, PORT_OHMS)
        builder.vccs(REFERENCE, ends, arriving, 2 * _SIEMENS * _MODAL_LEVEL)
        builder.vccs(REFERENCE, leaving, ends, _SIEMENS / _MODAL_LEVEL)
        builder.vccs(leaving, REFERENCE, arriving, _SIEMENS)
        for _ in range(self.segments - 1):
            delayed, mixed = (signal_nodes(builder, *ends.shape) for _ in range(2))
            self._emit_segment(builder, leaving, delayed)
            self.joint.scaled(-1).emit(builder, delayed, mixed)
            leaving = mixed
        self._emit_segment(builder, leaving, arriving[::-1])

    def _emit_segment(self, builder: CircuitBuilder, inputs: Ints, outputs: Ints) -> None:
        # A line that is matched at its far end turns the current fed to it into a delayed voltage.
        launched = fresh_nodes(builder, *inputs.shape)
        self.attenuation.emit(builder, inputs, launched, STATE_SIEMENS)
        builder.delays(launched, outputs, PORT_OHMS, self.delays / self.segments)


class Hybrid(NamedTuple):
    """B, A and C of one end, among the conductors; and the mutual series impedance behind it, among the modes."""

    series: Relaxations
    turns: Relaxations
    shunt: Relaxations
    mutual: Relaxations

    @property
    def matrix(self) -> Relaxations:
        """[[B, A], [-A.T, C]]."""
        blocks = (
            self.series.as_block([[1, 0], [0, 0]]),
            self.turns.as_block([[0, 1], [0, 0]]),
            self.turns.transposed.as_block([[0, 0], [-1, 0]]),
            self.shunt.as_block([[0, 0], [0, 1]]),
        )
        return Relaxations.total(blocks)

    def around(self, modal: Terminals, modes: Modes, frequencies: Floats) -> Terminals:
        inner = modes.at_conductors(modal.behind_shunt(self.mutual.at(frequencies)))
        inner = inner.behind_shunt(self.shunt.at(frequencies))
        turns = np.eye(inner.voltages.shape[-1]) + self.turns.at(frequencies)
        currents = np.linalg.inv(turns.mT) @ inner.currents
        return Terminals(turns @ inner.voltages + self.series.at(frequencies) @ currents, currents)


class FittedEnds(LineCircuit):
    def __init__(self, line: Rlgc, modes: Modes, waves: Waves, end: Hybrid) -> None:
        super().__init__(line)
        self.modes = modes
        self.waves = waves
        self.end = end

    @property
    def description(self) -> str:
        lines = counted(self.line.size, "modal line" if self.modes.is_dense else "locally coupled line")
        segments = f" in {self.waves.segments} segments" if self.waves.segments > 1 else ""
        poles = self.waves.attenuation.order + self.end.matrix.order
        return f"{lines}{segments} between fitted ends, {counted(poles, 'pole')}"

    def response(self, frequencies: Floats) -> Symmetric:
        through = self.waves.propagation(frequencies)
        return self.end.around(Symmetric(0 * through, through).terminals(), self.modes, frequencies).network()

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        pins = nodes.reshape(2, -1)
        inner = fresh_nodes(builder, *pins.shape)
        both = np.hstack([emit_currents(builder, pins, inner), inner])
        self.end.matrix.emit(builder, both, both)
        modal = self.modes.emit(builder, inner, _MODAL_LEVEL)
        # Behind the gyrator, what is in series is a shunt.
        self.end.mutual.emit_high_passes(builder, modal, modal)
        emit_guides(builder, self.modes, modal)
        self.waves.emit(builder, modal)

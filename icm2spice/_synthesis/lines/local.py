"""A wide line whose circuit couples each conductor to its neighbours only, so that its cost grows with the width.

The Cholesky factor of the characteristic admittance falls off with distance, and in its coordinates a wave
crosses the line as exp(-s D), with a symmetric matrix of delays D that falls off too. T lines take the delay
that all modes share. The rest, E, is semidefinite, and is the reflection from a lossless ladder whose capacitance
matrices are multiples of E. That has no gain for any such E, so couplings may be left out everywhere.
"""

from __future__ import annotations

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._response.symmetric import Symmetric, Terminals
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.waves import laplace
from icm2spice._support.wording import counted
from icm2spice._synthesis.lines.filters import signal_nodes
from icm2spice._synthesis.lines.line import Detail
from icm2spice._synthesis.lines.modal import Echoes, ModalLines
from icm2spice._synthesis.lines.modes import Modes
from icm2spice._synthesis.lumped.branches import emit_shunt, fresh_nodes
from icm2spice._synthesis.lumped.immittance import Immittance, Rlgc
from icm2spice._synthesis.lumped.thinning import sparse_factor, without_below

_MOST_POLES = 8
_CONDUCTORS_A_POLE = 32
_SIEMENS = 1 / PORT_OHMS
_MARGIN = 1e-9
"""Keeps rounding from giving the reflection gain."""
_LEAST_PHASE_A_POLE, _MOST_PHASE_A_POLE = 0.5, 2.2


def poles_to_try(modes: Modes, top: float) -> range:
    """From the fewest that can follow the spread of the modes' delays, to the most that may beat dense modes."""
    phase = 2 * np.pi * top * np.ptp(modes.delays)
    most = min(1 + len(modes.delays) // _CONDUCTORS_A_POLE, _MOST_POLES)
    return range(0 if phase < 0.1 else 1 + int(phase / _MOST_PHASE_A_POLE), most + 1)


def local_modes(line: Rlgc, modes: Modes, detail: Detail) -> tuple[Modes, Floats]:
    """The coordinates, each with its own delay; and the whole matrix D."""
    local = Modes.of(line, without_below(sparse_factor(modes.admittance), 2 * detail.at_top), modes.delays)
    series, shunt = (part.proportional.dense() for part in local.line)
    delays = without_below((series / PORT_OHMS + shunt * PORT_OHMS) / 2, detail.at_top / (2 * np.pi * detail.top))
    return local._replace(delays=delays.diagonal()), delays


class LocalLines(ModalLines):
    def __init__(self, line: Rlgc, modes: Modes, echoes: Echoes, poles: int, detail: Detail) -> None:
        """With no `poles`, each conductor keeps its own delay, as in a homogeneous dielectric."""
        self._recipe = modes, echoes, poles
        local, delays = local_modes(line, modes, detail)
        super().__init__(line, local, echoes, detail)
        self.exact = False
        values, self._shapes = np.linalg.eigh(delays)
        self._common = float(values[0] * (1 - 1e-6))
        self._spreads = values - self._common
        self._spread = Matrix.from_dense(delays - self._common * np.eye(line.size))
        self._rungs = _all_pass_rungs(poles, 2 * np.pi * detail.top * self._spreads[-1]) if poles else []
        self._gain = (1 - _MARGIN) * (1 if poles % 2 else -1)

    def with_detail(self, detail: Detail) -> LocalLines:
        return LocalLines(self.line, *self._recipe, detail)

    @property
    def description(self) -> str:
        poles = self._recipe[2]
        spread = f", all-pass order {poles}" if poles else ""
        return f"{counted(self.line.size, 'locally coupled line')}{spread}{self._loss_in_words}"

    def _between(self, frequencies: Floats) -> Terminals:
        if not self._rungs:
            return super()._between(frequencies)
        s = laplace(frequencies)[:, None]
        # The ladder's admittance as a fraction, which stays finite at DC.
        above, below = np.ones_like(s), np.zeros_like(s)
        for rung in reversed(self._rungs):
            above, below = rung * s * self._spreads * above + below, above
        phases = self._gain * np.exp(-s * self._common) * (below - above) / (below + above)
        through = np.asarray((self._shapes * phases[:, None, :]) @ self._shapes.T, dtype=np.complex128)
        return Symmetric(0 * through, through).terminals()

    def _emit_between(self, builder: CircuitBuilder, ends: Ints) -> None:
        if not self._rungs:
            super()._emit_between(builder, ends)
            return
        # Each end is a matched source of the arriving wave, and what else it holds is the leaving one.
        arriving, launched = signal_nodes(builder, *ends.shape), fresh_nodes(builder, *ends.shape)
        builder.resistors(ends, REFERENCE, PORT_OHMS)
        builder.vccs(REFERENCE, ends, arriving, 2 * _SIEMENS)
        port, links = _mixed_ladder(self._rungs)
        states = fresh_nodes(builder, len(port), ends.size).reshape(-1, *ends.shape)
        storage = self._spread.scaled(self._rungs[0] * _SIEMENS)
        emit_shunt(builder, np.vstack(list(states)), Immittance(Matrix.zero(self.line.size), storage))
        builder.vccs(states[:, None], REFERENCE, states, links[:, :, None, None] * _SIEMENS)
        builder.vccs(REFERENCE, states, ends, port[:, None, None] * _SIEMENS, against=arriving)
        # What the ladder reflects goes into a matched T line.
        builder.vccs(REFERENCE, launched, states, port[:, None, None] * (2 * self._gain * _SIEMENS))
        builder.vccs(launched, REFERENCE, ends, self._gain * _SIEMENS, against=arriving)
        builder.delays(launched, arriving[::-1], PORT_OHMS, self._common)


def _mixed_ladder(rungs: list[float]) -> tuple[Floats, Floats]:
    """The ladder, fed through a unit conductance, as a port vector and a conductance matrix between equal capacitors.

    Its states are mixed by a reflection, so that each has a share of that conductance and is a good pivot at DC.
    """
    gyrators = np.diag(rungs[0] / np.sqrt(np.multiply(rungs[:-1], rungs[1:])), 1)
    first = np.eye(len(rungs))[0]
    axis = first + len(rungs) ** -0.5
    mirror = np.eye(len(rungs)) - 2 * np.outer(axis, axis) / (axis @ axis)
    return mirror[0], mirror @ (np.outer(first, first) + gyrators - gyrators.T) @ mirror


def _all_pass_rungs(order: int, phase: float) -> list[float]:
    """The c of the admittance c[0] x + 1 / (c[1] x + ...), whose reflection follows exp(-x) for `phase` radians.

    The reflection is Q(-x) / Q(x) but for its sign, so Q(jw) exp(-jw/2) should be real, which is linear in Q.
    Dividing by the last |Q| makes that the error in phase. Only positive values are returned.
    """
    phase = float(np.clip(phase, _LEAST_PHASE_A_POLE * order, _MOST_PHASE_A_POLE * order))
    x = 1j * np.sin(np.linspace(0, np.pi / 2, 40)[1:])
    powers = x[:, None] ** np.arange(order + 1)
    coefficients = np.eye(order + 1)[0]
    for _ in range(4):
        rows = (powers * (np.exp(-phase * x / 2) / np.abs(powers @ coefficients))[:, None]).imag
        coefficients[1:] = np.linalg.lstsq(rows[:, 1:], -rows[:, 0], rcond=None)[0]
    above, below = coefficients[::-2], coefficients[-2::-2]
    rungs = []
    for _ in range(order):
        rungs.append(abs(above[0] / below[0]) / phase)
        above, below = below, above[1:] - above[0] / below[0] * np.append(below[1:], 0.0)[: len(above) - 1]
    return rungs

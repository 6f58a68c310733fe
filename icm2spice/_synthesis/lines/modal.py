"""A line as one lossless T line for each mode, with its constant loss in networks at the two ends.

Every part is passive, so the whole is. The loss stays where it is sparse: R among the conductors, and the part
of G that goes with C among the modes, where it is diagonal. That leaves the change of coordinates as the only
dense block.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._response.symmetric import Symmetric, Terminals
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.wording import counted
from icm2spice._synthesis.lines.backscatter import End, LumpedEnd, ScatteringEnd
from icm2spice._synthesis.lines.line import Detail, LineCircuit
from icm2spice._synthesis.lines.modes import Modes, lossless_lines
from icm2spice._synthesis.lumped.branches import emit_gyrator, emit_shunt, fresh_nodes
from icm2spice._synthesis.lumped.immittance import Immittance, Rlgc
from icm2spice._synthesis.lumped.thinning import thinned_loss

_FEWEST_GUIDED = 16
_GUIDE_SIEMENS = 1e-12


class Echoes(NamedTuple):
    order: int = 0
    """Of the filters that scatter waves back. With 0 the loss is simply lumped."""
    of_all_conductance: bool = False
    """G has filters among the conductors, which costs more. Otherwise what does not go with C is lumped."""


class ModalLines(LineCircuit):
    def __init__(self, line: Rlgc, modes: Modes, echoes: Echoes, detail: Detail) -> None:
        super().__init__(line)
        self.echoes = echoes
        self._modes = modes
        self._detail = detail
        self.exact = line.series.loss().is_zero and line.shunt.loss().is_zero
        # With series and shunt swapped, the pi of `divided` is the T that is wanted here.
        shunt, series = (part.constant.dense() for part in Rlgc(line.shunt, line.series).divided(1))
        resistance, nothing = thinned_loss(series, detail.ohms), Matrix.zero(line.size)
        self._outer = self._end(resistance, nothing, modes.admittance)
        # At DC, G lies behind the transformer of the outer ends, and must make up for it.
        conductance = self._outer.turns.T @ shunt @ self._outer.turns
        for _ in range(3 * echoes.of_all_conductance):
            self._outer = self._end(resistance, thinned_loss(conductance, detail.siemens), modes.admittance)
            conductance = self._outer.turns.T @ shunt @ self._outer.turns
        conductance *= not echoes.of_all_conductance
        storage = (modes.to_currents * modes.delays) @ modes.to_currents.T
        rate = _largest_multiple(storage, conductance) if echoes.order else 0.0
        self._shunt = Immittance(thinned_loss(conductance, detail.siemens, rate * storage).scaled(0.5), nothing)
        self._inner = self._end(Matrix.from_diagonal(rate * modes.delays * PORT_OHMS**2), nothing, np.eye(line.size))

    def _end(self, resistance: Matrix, conductance: Matrix, admittance: Floats) -> End:
        if not (self.echoes.order and (resistance.entries or conductance.entries)):
            return LumpedEnd(resistance)
        delay = float(self._modes.delays.mean())
        return ScatteringEnd(resistance, conductance, admittance, delay, self.echoes.order, self._detail.at_top)

    def with_detail(self, detail: Detail) -> ModalLines:
        return ModalLines(self.line, self._modes, self.echoes, detail)

    @property
    def description(self) -> str:
        return counted(self.line.size, "modal line") + (", lossless and exact" if self.exact else self._loss_in_words)

    @property
    def _loss_in_words(self) -> str:
        if not (self.line.series.constant.entries or self.line.shunt.constant.entries):
            return ""
        order = self.echoes.order
        return ", with the loss at their ends" + (f" and echoes of order {order}" if order else "")

    def _between(self, frequencies: Floats) -> Terminals:
        return lossless_lines(self._modes.delays, frequencies)

    def _emit_between(self, builder: CircuitBuilder, ends: Ints) -> None:
        builder.delays(ends[0], ends[1], PORT_OHMS, self._modes.delays)

    def response(self, frequencies: Floats) -> Symmetric:
        modal = self._inner.around(self._between(frequencies), frequencies)
        inner = self._modes.at_conductors(modal).behind_shunt(self._shunt.at(frequencies) * PORT_OHMS)
        return self._outer.around(inner, frequencies).network()

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        conductors = self._outer.emit(builder, nodes.reshape(2, -1))
        emit_shunt(builder, conductors, self._shunt)
        modal = self._modes.emit(builder, conductors)
        emit_guides(builder, self._modes, modal)
        self._emit_between(builder, self._inner.emit(builder, modal))


def emit_guides(builder: CircuitBuilder, modes: Modes, modal: Ints) -> None:
    """Two idle nodes at each end, each tied to half of the modes by a gyrator far too weak to do anything.

    SPICE pivots first on whatever has the fewest neighbours. These go first and leave every mode with more
    neighbours than any conductor, so the conductors go next, and that order saves a third of the work.
    """
    size = modal.shape[1]
    if size < _FEWEST_GUIDED or not modes.is_dense:
        return
    guides = fresh_nodes(builder, len(modal), 2)
    builder.resistors(guides, REFERENCE, 1.0)
    emit_gyrator(builder, modal, guides, _GUIDE_SIEMENS * np.eye(2)[2 * np.arange(size) // size])


def _largest_multiple(definite: Floats, semidefinite: Floats) -> float:
    """The most of `definite` that can be taken from `semidefinite`, and leave it so."""
    whitening = np.linalg.inv(np.linalg.cholesky(definite))
    ratios = np.linalg.eigvalsh(whitening @ semidefinite @ whitening.T)
    return float(ratios[0] * (1 - 1e-9)) if ratios[0] > 1e-6 * ratios[-1] else 0.0

"""A line as lossless modal T lines, cut into segments with all the loss lumped between them.

Every part is passive, so the whole is. The delay is exact however few the segments; their number only
spreads the loss.
"""

import numpy as np

from icm2spice._arrays import Floats, Ints
from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.model import PORT_OHMS
from icm2spice._response.symmetric import Symmetric
from icm2spice._synthesis.branches import emit_gyrated_series, emit_series, emit_shunt, fresh_nodes
from icm2spice._synthesis.immittance import Rlgc
from icm2spice._synthesis.line import LineCircuit, Modes
from icm2spice._synthesis.realisation import cell_ends
from icm2spice._wording import counted


class Segments(LineCircuit):
    def __init__(self, line: Rlgc, modes: Modes, count: int) -> None:
        super().__init__(line)
        self._modes = modes
        self._count = count
        # In modal coordinates series and shunt are swapped, and so the pi of `divided` is a T.
        shunt, series = Rlgc(modes.line.shunt.loss(), modes.line.series.loss()).divided(count)
        self._loss = Rlgc(series, shunt)
        self.exact = series.is_zero and shunt.is_zero

    @property
    def description(self) -> str:
        lines = counted(self.line.size, "modal line")
        return f"{lines}, lossless and exact" if self.exact else f"{lines} in {counted(self._count, 'lossy segment')}"

    def response(self, frequencies: Floats) -> Symmetric:
        phases = np.exp(-2j * np.pi * frequencies[:, None] * self._modes.delays / self._count)
        through = phases[:, :, None] * np.eye(self.line.size)
        cell = Symmetric(np.zeros_like(through), through).terminals()
        cell = cell.behind_shunt(self._loss.shunt.at(frequencies) * (PORT_OHMS / 2))
        cell = cell.behind_series(self._loss.series.at(frequencies) / (2 * PORT_OHMS))
        return self._modes.seen_from_conductors(cell.network().repeated(self._count).terminals() if self._count > 1 else cell)

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        if self.line.size == 1:
            self._emit_single(builder, nodes)
            return
        series, shunt = self._loss
        outer = self._modes.emit_ends(builder, nodes)
        if series.is_zero:
            ends = cell_ends(builder, outer, self._count)
            starts, stops = ends[:-1], ends[1:]
            emit_shunt(builder, outer, shunt.scaled(0.5))
            emit_shunt(builder, ends[1:-1], shunt)
        else:
            starts, stops = (fresh_nodes(builder, self._count, self.line.size) for _ in range(2))
            emit_shunt(builder, np.vstack([starts, stops]), shunt.scaled(0.5))
            emit_gyrated_series(builder, outer, np.vstack([starts[0], stops[-1]]), series.scaled(0.5))
            emit_gyrated_series(builder, stops[:-1], starts[1:], series)
        builder.delays(starts, stops, PORT_OHMS, self._modes.delays / self._count)

    def _emit_single(self, builder: CircuitBuilder, nodes: Ints) -> None:
        """One conductor is its own mode, so the same circuit is written in plain volts and amperes."""
        series, shunt = Rlgc(self.line.series.loss(), self.line.shunt.loss()).divided(self._count)
        ends = cell_ends(builder, nodes, self._count)
        starts, stops = ends[:-1], ends[1:]
        if not series.is_zero:
            starts, stops = (fresh_nodes(builder, self._count, 1) for _ in range(2))
            emit_series(builder, np.vstack([ends[:-1], ends[1:]]), np.vstack([starts, stops]), series.scaled(0.5))
        emit_shunt(builder, ends[[0, -1]], shunt.scaled(0.5))
        emit_shunt(builder, ends[1:-1], shunt)
        ohms = PORT_OHMS * self._modes.to_voltages[0, 0] ** 2
        builder.delays(starts, stops, ohms, self._modes.delays / self._count)

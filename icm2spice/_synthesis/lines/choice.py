"""Chooses the cheapest circuit for one line within an error budget."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._circuit.cost import work_of
from icm2spice._graph.matrix import Matrix
from icm2spice._response.band import even_grid
from icm2spice._support.progress import Progress
from icm2spice._synthesis.lines.bridged import BridgedCells
from icm2spice._synthesis.lines.ladder import Ladder
from icm2spice._synthesis.lines.line import Detail, LineCircuit, exact_response
from icm2spice._synthesis.lines.modes import Modes, find_modes
from icm2spice._synthesis.lines.profiles import LONGEST_CELL
from icm2spice._synthesis.lines.segments import Segments
from icm2spice._synthesis.lines.series import Goal, Series
from icm2spice._synthesis.lumped.immittance import Immittance, Rlgc
from icm2spice._synthesis.settings import SynthesisSettings

if TYPE_CHECKING:
    from icm2spice._synthesis.lines.fitted_ends import FittedEnds
    from icm2spice._synthesis.lines.modal import ModalLines

WIDE = 5
"""Conductors. A narrower line has no couplings worth leaving out."""

_SHORTEST_DELAY = 0.1
"""In periods of the band's top. A shorter T line would set the simulator's time step, so cells do better."""

_SEGMENTS_BEFORE_FITTING = 12
"""The method of characteristics costs about as much as this many segments of a narrow line."""

_FINEST = 0.02
"""Of the least error that counts: a coupling that does less than this is left out from the start."""
_COARSER_WHEN_LOCAL = 8
"""For a circuit that is only worth having once it is thinned."""
_FINEST_AT_DC = (1e-5, 3e-4)
"""Of the tolerance, for narrow and for wide lines."""

_NEARLY_FREE = 2.0
"""Times the cost of the lossless line. Fitted ends would save too little below this to be worth a fit and a proof."""
_CORNER_SHARE = 1 / 3
"""Of the budget, for lumping the slow loss."""
_MOST_LOCAL_PHASE = 0.5
"""Radians between the fastest and the slowest mode that fitted ends can make up for."""
_CHEAP_SEGMENTS, _MOST_SEGMENTS = 2, 4
"""Between fitted ends. With more than the first, the method of characteristics may be cheaper; beyond both, it is."""

_ELEMENTS_WHEN_HOPELESS = 20_000


class LineChooser:
    def __init__(
        self,
        line: Rlgc,
        top: float,
        contract: Contract,
        is_alone: bool,
        settings: SynthesisSettings,
        progress: Progress,
    ) -> None:
        """`is_alone`: no other section couples the conductors at its ends."""
        self.line = line
        self._is_alone = is_alone
        self._costs: dict[LineCircuit, float] = {}
        self._top = top
        self._contract = contract
        self._lines = settings.lines
        self._most_elements = settings.most_elements
        self._progress = progress
        self._errors: dict[LineCircuit, float] = {}
        self._series: dict[object, Series] = {}
        self._chosen: dict[float, LineCircuit] = {}

    @cached_property
    def _modes(self) -> Modes | None:
        return find_modes(self.line)

    @cached_property
    def _phase(self) -> float:
        """Radians of the slowest wave at the top of the band, with its loss."""
        series, shunt = (part.at(np.array([self._top]))[0] for part in self.line)
        return float(np.sqrt(np.abs(np.linalg.eigvals(series @ shunt)).max()))

    @cached_property
    def _yardstick(self) -> Yardstick:
        grid = even_grid(self._phase / (2 * np.pi * self._top), self._top, points_per_decade=2)
        return Yardstick(self._contract, grid, exact_response(self.line, grid).from_near_end())

    def error(self, circuit: LineCircuit) -> float:
        """The strain of the circuit alone, times the tolerance: its error, with that of small terms magnified."""
        if circuit not in self._errors:
            self._progress(f"trying {circuit.description}")
            self._errors[circuit] = 0.0 if circuit.exact else self._contract.tol * self._strain(circuit)
        return self._errors[circuit]

    def _strain(self, circuit: LineCircuit) -> float:
        return float(self._yardstick.strains(circuit.response(self._yardstick.frequencies).from_near_end()).max())

    def cost(self, circuit: LineCircuit) -> float:
        if circuit not in self._costs:
            alone = circuit.alone()
            self._costs[circuit] = work_of(alone, [] if self._is_alone else np.split(alone.pins, 2)).nanoseconds
        return self._costs[circuit]

    def detail(self, budget: float) -> Detail:
        """Fine enough not to matter. It moves in large steps, so that most budgets share their candidates."""
        tol, is_wide = self._contract.tol, self.line.size >= WIDE and self._lines != "ladder"
        share = 8.0 ** min(math.ceil(math.log(max(budget / tol, 1e-12), 8)), 0)
        return Detail(
            self._top, share * is_wide * _FINEST * self._contract.least_error, share * _FINEST_AT_DC[is_wide] * tol
        )

    def cheapest(self, budget: float) -> LineCircuit:
        """Within `budget` if any circuit within the limit on elements is; else the best of a modest size."""
        if budget not in self._chosen:
            self._chosen[budget] = self._search(budget) or self._modest(self.detail(budget))
        return self._chosen[budget]

    def _search(self, budget: float) -> LineCircuit | None:
        goal = Goal(lambda circuit: self.error(circuit) <= budget, self.cost, self._most_elements)
        detail = self.detail(budget)
        if self._lines == "ladder":
            return self._ladders(detail).best(goal, None)
        if self._lines == "modal":
            return self._with_delays(budget, goal, 0.0) or self._with_cells(goal, detail, None)
        best = self._with_delays(budget, goal, _SHORTEST_DELAY)
        # One T line is cheaper than the two cells that so long a line would need.
        if best and self.line.size == 1 and not self.line.dispersive:
            return best
        return self._with_cells(goal, detail, best) or self._with_delays(budget, goal, 0.0)

    def _modest(self, detail: Detail) -> LineCircuit:
        kinds = [self._ladders(detail)]
        if self._lines != "ladder":
            kinds += [self._cells(detail, False), *([self._segments(self._modes)] if self._modes else [])]
        most = min(_ELEMENTS_WHEN_HOPELESS, self._most_elements)
        options = (kind.circuit(max(kind.most_within(most, lambda own: own.elements), 1)) for kind in kinds)
        return min(options, key=self.error)

    def _kind(self, key: object, make: Callable[[int], LineCircuit], least: int = 1) -> Series:
        return self._series.setdefault(key, Series(make, least))

    def _ladders(self, detail: Detail) -> Series:
        return self._kind((Ladder, detail), partial(Ladder, self.line, detail=detail))

    def _cells(self, detail: Detail, inverted: bool) -> Series:
        make = partial(BridgedCells, self.line, self._phase, inverted=inverted, detail=detail)
        return self._kind((BridgedCells, detail, inverted), make, 1 + int(self._phase / LONGEST_CELL))

    def _segments(self, modes: Modes) -> Series:
        return self._kind(Segments, partial(Segments, self.line, modes))

    def _with_cells(self, goal: Goal, detail: Detail, best: LineCircuit | None) -> LineCircuit | None:
        is_wide = self.line.size >= WIDE
        if best is None and self._phase < LONGEST_CELL and goal.passes(plain := self._ladders(detail).circuit(1)):
            if not is_wide:
                return plain
            best = plain
        if is_wide and self._modes:
            best = self._cells(detail, True).best(goal, best)
        return self._cells(detail, False).best(goal, best)

    def _with_delays(self, budget: float, goal: Goal, shortest_delay: float) -> LineCircuit | None:
        if self._phase < 2 * np.pi * shortest_delay:
            return None
        modes = self._modes
        if modes is None or modes.delays[0] * self._top < shortest_delay:
            return None
        segments = self._segments(modes)
        if self.line.size < WIDE and goal.passes(segments.circuit(1)):
            return segments.circuit(1)
        best = None if self.line.dispersive else self._with_loss_at_ends(modes, goal, self.detail(budget))
        if self.line.size >= WIDE:
            if best is None or not (best.exact or self._is_nearly_free(best, modes)):
                best = min(filter(None, (best, self._with_fitted_ends(modes, budget))), key=self.cost, default=None)
        elif best is None and (self.line.dispersive or not segments.fewest(goal.passes, _SEGMENTS_BEFORE_FITTING)):
            best = self._by_characteristics(modes, budget)
        most = modes.delays[0] * self._top / shortest_delay if shortest_delay else np.inf
        return segments.best(goal, best, most)

    def _is_nearly_free(self, circuit: LineCircuit, modes: Modes) -> bool:
        """Whether the loss adds so little to the cost of the lossless line that no fit could do better."""
        from icm2spice._synthesis.lines.modal import Echoes, ModalLines

        lossless = Rlgc(*(Immittance(Matrix.zero(part.size), part.proportional) for part in self.line))
        ideal = self._kind(Modes, lambda _: ModalLines(lossless, modes, Echoes(), Detail(self._top))).circuit(1)
        return self.cost(circuit) < _NEARLY_FREE * self.cost(ideal)

    def _by_characteristics(self, modes: Modes, budget: float) -> LineCircuit | None:
        from icm2spice._synthesis.lines.wave_fit import fit_characteristics

        contract = self._contract.scaled(budget / self._contract.tol)
        return fit_characteristics(self.line, modes, self._top, contract, self.error)

    def _with_fitted_ends(self, modes: Modes, budget: float) -> LineCircuit | None:
        from icm2spice._synthesis.lines.end_demands import Demands
        from icm2spice._synthesis.lines.end_fit import EndFitter
        from icm2spice._synthesis.lines.local import local_modes
        from icm2spice._synthesis.lines.slow_loss import split_slow_loss

        detail, contract = self.detail(budget), self._contract.scaled(_CORNER_SHARE * budget / self._contract.tol)
        if (slow := split_slow_loss(self.line, modes.delays[-1], contract, detail)) is None:
            return self._by_characteristics(modes, budget)

        demands = Demands.of(self.line, self._yardstick, budget, slow.corner)

        def fitted(coordinates: Modes, segments: int) -> FittedEnds | None:
            fitter = EndFitter(self.line, coordinates, slow, segments, self._yardstick, detail)
            return fitter.coarsest(demands, lambda circuit: self.error(circuit) <= budget)

        modal = next(filter(None, (fitted(modes, segments) for segments in range(1, _MOST_SEGMENTS + 1))), None)
        found: list[LineCircuit | None] = [modal]
        if modal is None or modal.waves.segments > _CHEAP_SEGMENTS:
            found.append(self._by_characteristics(modes, budget))
        if 2 * np.pi * self._top * np.ptp(modes.delays) < _MOST_LOCAL_PHASE:
            local, _ = local_modes(self.line, modes, detail._replace(at_top=_COARSER_WHEN_LOCAL * detail.at_top))
            found.append(fitted(local, 1))
        return min(filter(None, found), key=self.cost, default=None)

    def _with_loss_at_ends(self, modes: Modes, goal: Goal, detail: Detail) -> LineCircuit | None:
        from icm2spice._synthesis.lines.backscatter import HIGHEST_ORDER
        from icm2spice._synthesis.lines.modal import Echoes, ModalLines

        def of_order(order: int, of_all_conductance: bool) -> LineCircuit:
            return ModalLines(self.line, modes, Echoes(order, of_all_conductance), detail)

        for whole in (False, True)[: 1 + bool(self.line.shunt.constant.entries)]:
            orders = self._kind((ModalLines, detail, whole), partial(of_order, of_all_conductance=whole), int(whole))
            if isinstance(best := orders.fewest(goal.passes, HIGHEST_ORDER), ModalLines):
                return self._local(modes, goal, detail, best) if self.line.size >= WIDE else best
        return None

    def _local(self, modes: Modes, goal: Goal, detail: Detail, dense: ModalLines) -> LineCircuit:
        from icm2spice._synthesis.lines.local import LocalLines, poles_to_try

        detail = detail._replace(at_top=_COARSER_WHEN_LOCAL * detail.at_top)
        local = self._kind((detail, dense.echoes), partial(LocalLines, self.line, modes, dense.echoes, detail=detail))
        for poles in poles_to_try(modes, self._top):
            if goal.cost(circuit := local.circuit(poles)) >= goal.cost(dense):
                break
            if goal.passes(circuit):
                return circuit
        return dense

"""Chooses a realisation for every section, such that the whole model meets the contract.

Parts that neither touch nor couple are planned apart. In each, tabulated data is fitted first, and judged at
its own frequencies. Lines then get the cheapest circuits that fit in what is left of the tolerance. Each
section's budget is only a first guess: the whole part's response decides, and tightens the budgets if needed.
"""

from collections.abc import Mapping

import numpy as np

from icm2spice._accuracy.contract import Contract, Deviation
from icm2spice._graph.connectivity import independent_parts, split_coupled
from icm2spice._graph.model import Placement, RlgcSection, ScatteringSection, Topology
from icm2spice._support.progress import Progress
from icm2spice._synthesis.lines.choice import LineChooser
from icm2spice._synthesis.lumped.cells import LumpedCells
from icm2spice._synthesis.lumped.immittance import Rlgc
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.planning.fits import Fitted, fit_placement, needs_fit
from icm2spice._synthesis.planning.likeness import part_key, placement_key
from icm2spice._synthesis.planning.lines import choose_lines
from icm2spice._synthesis.planning.plan import Plan, Step, exact_step, is_approximated
from icm2spice._synthesis.planning.stand_ins import Circuits, Fits, deviation_of_fits
from icm2spice._synthesis.settings import SynthesisSettings
from icm2spice._synthesis.tables.fitted import FittedTables

_SAFETY = 0.97
"""Of the tolerance, for what lies between the samples."""
_TABLE_SHARE = 0.4
_FIT_ROUNDS = 4


def plan_approximations(
    topology: Topology, top: float, contract: Contract, share: float, settings: SynthesisSettings, progress: Progress
) -> Plan:
    """Aims at a strain of at most `share`."""
    planner = _Planner(top, contract, _SAFETY * share, settings, progress)
    steps: list[Step] = []
    deviation = of_fits = Deviation()
    for part, positions in independent_parts(topology):
        plan = planner.plan(part)
        steps += plan.steps
        if len(positions):
            deviation = deviation.beside(plan.deviation.renumbered(positions.tolist()))
            of_fits = of_fits.beside(plan.of_fits.renumbered(positions.tolist()))
    return Plan(tuple(steps), deviation, of_fits)


class _Planner:
    def __init__(
        self, top: float, contract: Contract, share: float, settings: SynthesisSettings, progress: Progress
    ) -> None:
        self._top = top
        self._contract = contract
        self._share = share
        self._settings = settings
        self._progress = progress
        self._fits: dict[object, Fitted] = {}
        self._choosers: dict[object, LineChooser] = {}
        self._choices: dict[object, tuple[Circuits, Deviation]] = {}

    def plan(self, part: Topology) -> Plan:
        native = self._settings.native
        pieces = [piece for p in part.placements for piece in (split_coupled(p) if is_approximated(p, native) else [p])]
        part = part._replace(placements=tuple(pieces))
        approximated = {index: piece for index, piece in enumerate(pieces) if is_approximated(piece, native)}
        lines = {i: p for i, p in approximated.items() if isinstance(p.section, RlgcSection) and p.section.distributed}
        tabulated = {index: piece for index, piece in approximated.items() if needs_fit(piece)}

        fits, of_fits = self._fit(part, tabulated)
        is_alone = sum(piece.section.size > 1 for piece in pieces) < 2
        choosers = {index: self._chooser(piece, fits.get(index), is_alone) for index, piece in lines.items()}
        circuits, of_lines = self._choose(part, fits, choosers, of_fits.strain) if lines else ({}, Deviation())
        steps = []
        for index, piece in enumerate(pieces):
            fit = fits.get(index)
            if isinstance(fit, FittedTables):
                realisation = circuits.get(index) or LumpedCells(fit.section, fit.values, int(piece.scale))
                steps.append(Step(piece, realisation, fit))
            else:
                stand_in = circuits.get(index) or fit
                steps.append(Step(piece, stand_in, fit) if stand_in else exact_step(piece))
        return Plan(tuple(steps), of_fits.then(of_lines), of_fits)

    def _fit(self, part: Topology, tabulated: Mapping[int, Placement]) -> tuple[Fits, Deviation]:
        if not tabulated:
            return {}, Deviation()
        only_data = not any(isinstance(placement.section, RlgcSection) for placement in part.placements)
        allowed = self._share * (1.0 if only_data else _TABLE_SHARE)
        share = allowed / np.sqrt(len(tabulated))
        best: tuple[Fits, Deviation] = {}, Deviation()
        for _ in range(_FIT_ROUNDS):
            fits = {index: self._fitted(piece, share) for index, piece in tabulated.items()}
            found = deviation_of_fits(part, fits, self._top, self._contract)
            # A closer fit is a larger circuit, which is worth having only if it gains much or meets the aim.
            if best[0] and found.strain > max(0.8 * best[1].strain, allowed):
                break
            best = fits, found
            if found.strain <= allowed or all(isinstance(f, FittedScattering) and f.is_at_limit for f in fits.values()):
                break
            share *= max(0.7 * allowed / found.strain, 0.1)
        return best

    def _fitted(self, placement: Placement, share: float) -> Fitted:
        key = placement.section.fingerprint(), placement.scale, share
        if key not in self._fits:
            contract, delays = self._contract.scaled(share), self._settings.delays
            if isinstance(section := placement.section, ScatteringSection) and section.poles is not None:
                from icm2spice._synthesis.networks.macromodel import fit_macromodel

                self._fits[key] = FittedScattering(section, fit_macromodel(section, contract, delays, self._progress))
            else:
                self._fits[key] = fit_placement(placement, self._top, contract, delays, self._progress)
        return self._fits[key]

    def _chooser(self, placement: Placement, fit: Fitted | None, is_alone: bool) -> LineChooser:
        section = placement.section
        assert isinstance(section, RlgcSection)
        key = placement_key(placement), id(fit), is_alone
        if key not in self._choosers:
            values = fit.values if isinstance(fit, FittedTables) else Rlgc.of_constant(section)
            self._choosers[key] = LineChooser(
                values.scaled(placement.scale), self._top, self._contract, is_alone, self._settings, self._progress
            )
        return self._choosers[key]

    def _choose(
        self, part: Topology, fits: Fits, choosers: Mapping[int, LineChooser], spent: float
    ) -> tuple[Circuits, Deviation]:
        # When the data alone spends the tolerance, chasing the rest would cost much and gain nothing.
        allowed = self._share / 2 if spent >= self._share else max(self._share - spent, self._share / 20)
        key = part_key(part), tuple(map(id, fits.values())), allowed
        if key not in self._choices:
            self._choices[key] = choose_lines(part, fits, choosers, self._top, self._contract, allowed, self._progress)
        return self._choices[key]

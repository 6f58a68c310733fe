"""Words the outcome of a compile: notes on the choices made, and warnings."""

import math
from collections import Counter

from icm2spice._accuracy.contract import Miss
from icm2spice._accuracy.defect import Defect, Kind
from icm2spice._accuracy.wording import describe, remedy
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.model import ScatteringSection
from icm2spice._netlist.accuracy import describe_miss
from icm2spice._netlist.writer import Listing
from icm2spice._support.wording import counted, quantity
from icm2spice._synthesis import assembly
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.planning.plan import Plan

_MOST_NOTES, _MOST_OF_A_NET = 20, 4
"""Enough for a header that is still read."""
_FITS_WITHIN = 0.9
"""A strain. Fits below it left room, so a miss is that of the lines' circuits."""
_LEAST_CAUSE = 0.1
"""Of a miss. A defect must be this large to be named with it."""
_MOST_DEFECTS = 2
"""In one warning. `check` lists them all."""


def notes_on(plan: Plan) -> list[str]:
    """One for each kind of section; or for each net, of a board, whose sections have no names."""
    notes: list[str] = []
    nets: dict[str, list[str]] = {}
    for step in plan.steps:
        if net := step.placement.net:
            nets.setdefault(net, []).append(step.realisation.description)
        else:
            notes.append(assembly.describe(step))
    shown = [f"{net}: {'; '.join(_at_most(_counted(own), _MOST_OF_A_NET))}" for net, own in nets.items()]
    return _at_most([*_counted(notes), *shown], _MOST_NOTES)


def _counted(notes: list[str]) -> list[str]:
    return [note + (f" ({count:,} times)" if count > 1 else "") for note, count in Counter(notes).items()]


def _at_most(notes: list[str], most: int) -> list[str]:
    return notes if len(notes) <= most else [*notes[:most], f"and {len(notes) - most:,} more"]


def report_outcome(listing: Listing, plan: Plan, most_pins: int | None, reporter: Reporter) -> None:
    model, circuit, top, _, deviation, notes, *_ = listing
    name, in_band = quoted(model.name), f" up to {quantity(top, 'Hz')}" if top else ""
    for note in (
        *notes,
        f"model {name}: {counted(circuit.element_count, 'element')}, error {deviation.error:.3g}{in_band}",
    ):
        reporter.report(Code.SYNTHESIS, model.where, note)
    told = _report_miss(listing, plan, reporter) if deviation.bare.strain > 1 else []
    if not any(defect.kind.is_non_causal for defect in told):
        _report_non_causal(listing, plan, reporter)
    for step in plan.steps:
        for fault in step.tables.indefinite if step.tables else ():
            message = (
                f"section {quoted(step.placement.section.name)}: {fault}; the netlist errs by {deviation.error:.3g}"
            )
            reporter.report(Code.IMPERFECT_TABLE, step.placement.section.where, message, "check the table there")
    if most_pins and len(circuit.pins) + 1 > most_pins:
        message = (
            f"model {name} has {len(circuit.pins) + 1:,} pins; ngspice 39 and older cannot load more than "
            f"{most_pins:,}. Select some with --pins, or write no subcircuit with --flat"
        )
        reporter.report(Code.TOO_MANY_PINS, model.where, message)


def _report_miss(listing: Listing, plan: Plan, reporter: Reporter) -> list[Defect]:
    """One warning gives the figure reached and what the data has to do with it. Returns the defects that it names."""
    model, deviation = listing.model, listing.deviation
    is_excused = deviation.strain <= 1
    miss = deviation.bare if is_excused else deviation.worst
    is_of_circuits = plan.of_fits.strain < _FITS_WITHIN and plan.deviation.strain > plan.of_fits.strain
    defects = [] if is_of_circuits and not is_excused else _defects_behind(miss, is_excused, listing, plan)
    hints = [remedy(defect) for defect in sorted(defects, key=lambda own: not own.kind.is_non_causal)[:1]]
    found = "; and ".join(map(describe, defects))
    if is_excused:
        cause = f"that is within the data's own error{', as it has ' if found else ''}{found}"
    elif found:
        cause = f"the data has {found}"
    elif is_of_circuits:
        cause, hints = "no closer circuit was found within the limits of size", ["lower --fmax, or raise --tol"]
    else:
        cause = "the fit falls short, and no defect was found in the data that would explain it"
    if deviation.error <= listing.contract.tol:
        hints.append("pass --rtol off if only the large terms matter")
    code = Code.NON_CAUSAL if any(defect.kind.is_non_causal for defect in defects) else Code.TOLERANCE
    message = f"{describe_miss(miss, model.topology.ports, listing.contract)}: {cause}"
    if f"off by {deviation.error:.3g}" not in message:
        message += f" (largest error in any S-parameter: {deviation.error:.3g})"
    reporter.report(code, model.where, message, "; or ".join(hints) or None)
    return defects


def _defects_behind(miss: Miss, is_excused: bool, listing: Listing, plan: Plan) -> list[Defect]:
    """The one at the miss if that excuses it, then the gravest of those that are large enough to be a cause."""
    from icm2spice._commands.defects import defects_of

    if is_excused and not miss.ports:
        return []  # Nothing was fitted. The data's gain was taken out, and that has a warning of its own.
    known = {
        id(step.placement.section): step.fit.fit.data for step in plan.steps if isinstance(step.fit, FittedScattering)
    }
    topology = listing.model.topology._replace(placements=tuple(step.placement for step in plan.steps))
    shown = [defect for _, defect in defects_of(topology, listing.top or math.inf, listing.contract, known)]
    shown = [defect for defect in shown if defect.worth >= _LEAST_CAUSE * miss.error or miss.quantity != "S"]
    shown.sort(key=lambda defect: (not defect.kind.is_non_causal, -defect.worth))
    at_miss = [miss.cause] if is_excused and miss.cause.size else []
    by_kind: dict[Kind, Defect] = {}
    for defect in (*at_miss, *shown):
        by_kind.setdefault(defect.kind, defect)
    return list(by_kind.values())[:_MOST_DEFECTS]


def _report_non_causal(listing: Listing, plan: Plan, reporter: Reporter) -> None:
    """What makes a netlist wrong even though it follows the samples."""
    for step in plan.steps:
        section = step.placement.section
        if isinstance(section, ScatteringSection):
            from icm2spice._commands.defects import report_rising_phase

            report_rising_phase(section, listing.top or math.inf, reporter)
        for fault in step.tables.non_causal if step.tables else ():
            message = f"section {quoted(section.name)}: {fault}; the netlist errs by {listing.deviation.error:.3g}"
            reporter.report(Code.NON_CAUSAL, section.where, message, remedy(Defect(Kind.NON_CAUSAL_TABLE)))

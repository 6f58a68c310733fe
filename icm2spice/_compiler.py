"""The passes from a model to its circuit, in order."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from icm2spice._circuit.builder import TooManyElementsError
from icm2spice._circuit.elements import Circuit
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location
from icm2spice._graph.connectivity import merge_shorts
from icm2spice._graph.model import Model, RlgcSection, Section, Topology
from icm2spice._limits import enforce, refuse
from icm2spice._options import Options
from icm2spice._progress import Progress
from icm2spice._response import band
from icm2spice._synthesis.assembly import assemble, describe
from icm2spice._synthesis.plan import Plan, exact_step, is_approximated
from icm2spice._wording import counted, quantity

NGSPICE_MOST_PINS = 1004

_USELESS_ERROR = 0.5
"""A line that is this wrong even with all the elements allowed is refused, not written with a warning."""

_MOST_NOTES = 20


class Compiled(NamedTuple):
    model: Model
    """With its pins connected as asked, and nothing dropped: what the circuit is to match."""
    circuit: Circuit
    top: float | None
    error: float
    notes: tuple[str, ...]
    """What was chosen, and why."""
    topology: Topology
    plan: Plan
    """Both as synthesized, after any pruning."""


@contextmanager
def numerically_guarded(where: Location, reporter: Reporter) -> Iterator[None]:
    """Absurd values overflow somewhere in the arithmetic; this makes that an error about the input."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (np.linalg.LinAlgError, ArithmeticError, MemoryError) as error:
        message = f"the model's values are too extreme to compute with ({error or 'out of memory'})"
        reporter.fail(Code.NUMERICAL, where, message, "check the scale suffixes, Len and Min_Slew_Time")


def with_pins_connected(model: Model, options: Options, reporter: Reporter) -> Model:
    if not (options.pins or options.ground):
        return model
    from icm2spice._reduction.pins import connect_pins

    return connect_pins(model, options, reporter)


def compile_model(model: Model, options: Options, reporter: Reporter, progress: Progress) -> Compiled:
    model = with_pins_connected(model, options, reporter)
    top = band.top_frequency(model, options.fmax, reporter)
    with numerically_guarded(model.where, reporter):
        topology, spent, notes = _reduce(model, top, options, reporter, progress)
        if options.dialect == "hspice":
            from icm2spice._synthesis.native import prepare_native

            topology, moved = prepare_native(topology, top, options.limits, reporter)
            spent += moved
        topology = merge_shorts(topology)
        plan = _plan(model, topology, top, max(options.tol - spent, options.tol / 4), options, reporter, progress)
        if not math.isfinite(error := spent + plan.error):
            raise FloatingPointError("the response is not finite")
        try:
            circuit = assemble(topology, plan, options.limits.elements)
        except TooManyElementsError:
            refuse(
                options.limits, "elements", f"the size of model {quoted(model.name)} in elements", model.where, reporter
            )
    notes += _distinct([describe(step) for step in plan.steps])
    compiled = Compiled(model, circuit, top, error, tuple(notes), topology, plan)
    _report(compiled, options, reporter)
    return compiled


def _reduce(
    model: Model, top: float | None, options: Options, reporter: Reporter, progress: Progress
) -> tuple[Topology, float, list[str]]:
    """What is left to synthesize, the error spent on the way, and a note on it."""
    topology = model.topology
    if not options.pins:
        return topology, 0.0, []
    from icm2spice._reduction import pruning

    if topology.has_data:
        return pruning.collapse_data(model), 0.0, []
    rest_is_exact = not any(is_approximated(placement, options.dialect) for placement in topology.placements)
    top = band.require_top_frequency(model, top, reporter)
    _enforce_samplable(model, topology, top, options, reporter)
    pruned, error = pruning.prune(
        topology, top, options.tol / (1 if rest_is_exact else 2), options.limits, reporter, progress
    )
    widest, kept = (
        max((p.section.size for p in t.placements if p.where != model.where), default=0) for t in (topology, pruned)
    )
    return pruned, error, [f"{kept:,} of {counted(widest, 'conductor')} kept, with an error of {error:.2g}"]


def _plan(
    model: Model,
    topology: Topology,
    top: float | None,
    tolerance: float,
    options: Options,
    reporter: Reporter,
    progress: Progress,
) -> Plan:
    if not any(is_approximated(placement, options.dialect) for placement in topology.placements):
        return Plan(tuple(map(exact_step, topology.placements)))
    from icm2spice._synthesis.planner import plan_approximations

    band.enforce_solvable(topology, options.limits, reporter)
    top = band.require_top_frequency(model, top, reporter)
    if options.lines == "ladder" or any(map(_is_lossy_line, topology.sections)):
        _enforce_samplable(model, topology, top, options, reporter)
    plan = plan_approximations(topology, top, tolerance, options, progress)
    if plan.error - plan.data_error > max(_USELESS_ERROR, options.tol):
        what = f"the number of elements that model {quoted(model.name)} needs in this band"
        refuse(options.limits, "elements", what, model.where, reporter)
    return plan


def _is_lossy_line(section: Section) -> bool:
    if not isinstance(section, RlgcSection) or not section.distributed:
        return False
    return bool(section.resistance.entries or section.conductance.entries or section.varies)


def _enforce_samplable(model: Model, topology: Topology, top: float, options: Options, reporter: Reporter) -> None:
    wavelengths = band.total_delay(topology) * top
    what = f"a length of {wavelengths:.3g} wavelengths at {quantity(top, 'Hz')}"
    enforce(options.limits, "wavelengths", wavelengths, what, model.where, reporter)


def _distinct(notes: list[str]) -> list[str]:
    counts = Counter(notes)
    shown = [note + (f" ({count:,} times)" if count > 1 else "") for note, count in counts.items()]
    return shown if len(shown) <= _MOST_NOTES else [*shown[:_MOST_NOTES], f"and {len(shown) - _MOST_NOTES:,} more"]


def _report(compiled: Compiled, options: Options, reporter: Reporter) -> None:
    model, circuit, top, error, notes, _, plan = compiled
    name, in_band = quoted(model.name), f" up to {quantity(top, 'Hz')}" if top else ""
    for note in (*notes, f"model {name}: {counted(circuit.element_count, 'element')}, error {error:.2g}{in_band}"):
        reporter.report(Code.SYNTHESIS, model.where, note)
    for step in plan.steps:
        if step.tables and step.tables.faults:
            section = step.placement.section
            message = (
                f"section {quoted(section.name)}: {'; '.join(step.tables.faults)}; the closest passive model "
                f"is written, with an error of {error:.2g} at the tabulated frequencies"
            )
            reporter.report(Code.IMPERFECT_TABLE, section.where, message)
    if error > options.tol:
        cause, hint = _why_missed(model, plan, options.tol)
        message = f"model {name} reaches an error of {error:.3g}{in_band}, not the tolerance {options.tol:g}: {cause}"
        reporter.report(Code.TOLERANCE, model.where, message, hint)
    if options.dialect == "ngspice" and not options.flat and len(circuit.pins) + 1 > NGSPICE_MOST_PINS:
        message = (
            f"model {name} has {len(circuit.pins) + 1:,} pins; ngspice 39 and older cannot load more than "
            f"{NGSPICE_MOST_PINS:,}. Select some with --pins, or write no subcircuit with --flat"
        )
        reporter.report(Code.TOO_MANY_PINS, model.where, message)


def _why_missed(model: Model, plan: Plan, tolerance: float) -> tuple[str, str]:
    if plan.error > plan.data_error and plan.data_error < 0.9 * tolerance:
        return "no circuit of a practical size is closer", "lower --fmax or raise --tol"
    if model.topology.has_data:
        fits = [describe(step) for step in plan.steps if not isinstance(step.placement.section, RlgcSection)]
        return (
            f"no passive, causal network was found closer to the data; {'; '.join(_distinct(fits))}",
            "noise, gain or non-causal content in the data sets a floor; a lower --fmax may avoid it",
        )
    hint = "R that rises with frequency needs L that falls, and likewise G and C; a lower --fmax may help"
    return "its tables are not causal or not passive, and this is the closest model that is both", hint

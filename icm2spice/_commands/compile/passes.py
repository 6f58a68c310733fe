"""The passes from a model to its circuit, in order."""

from typing import NamedTuple

from icm2spice._accuracy.contract import Deviation, Miss
from icm2spice._circuit.builder import TooManyElementsError
from icm2spice._circuit.elements import Circuit
from icm2spice._commands.compile.candidate import Candidate
from icm2spice._commands.compile.findings import notes_on, report_outcome
from icm2spice._commands.inputs import contract_of
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.limits import enforce, refuse
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.connectivity import merge_shorts
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.link import Link
from icm2spice._graph.model import Model, RlgcSection, ScatteringSection, Section, Topology
from icm2spice._netlist.dialects import DIALECTS
from icm2spice._netlist.writer import Listing
from icm2spice._options import Options
from icm2spice._response import band
from icm2spice._support.progress import Progress
from icm2spice._support.wording import counted, quantity
from icm2spice._synthesis.assembly import assemble
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.planning.plan import Plan, exact_step, is_approximated
from icm2spice._synthesis.settings import SynthesisSettings

_USELESS_ERROR = 0.5
"""A line that is this wrong even with all the elements allowed is refused, not written with a warning."""
_SHARE_BESIDE_A_BUS = 0.1
"""Of the tolerance, for pruning. The few more neighbours that this keeps cost far less than a closer coupled line."""


class Compiled(NamedTuple):
    listing: Listing
    """Its model has its pins connected as asked, and nothing dropped: what the circuit is to match."""
    topology: Topology
    plan: Plan
    """Both as synthesized, after any pruning."""


def compile_model(model: Model, options: Options, reporter: Reporter, progress: Progress) -> Compiled:
    """`model` has its pins connected as asked."""
    top = band.top_frequency(model, options.fmax, reporter)
    passes = _Passes(model, top, options, reporter, progress)
    with numerically_guarded(model.where, reporter):
        topology, of_pruning, notes = passes.reduce(model.topology)
        topology, of_repair = passes.prepare_native(topology)
        topology, spent = merge_shorts(topology), of_pruning.then(of_repair)
        (topology, plan, circuit), choices = passes.realise(topology, max(1 - spent.strain, 0.25))
    listing = Listing(
        model,
        circuit,
        top,
        contract_of(options),
        spent.then(plan.deviation),
        (*notes, *choices, *notes_on(plan)),
        plan.has_tables,
        plan.noise,
        (),
        _digits(plan),
    )
    if model.topology.has_data:
        with numerically_guarded(model.where, reporter):
            listing = _with_below_the_data(listing, topology, plan, reporter)
    report_outcome(listing, plan, None if options.flat else DIALECTS[options.dialect].most_pins, reporter)
    return Compiled(listing, topology, plan)


def _with_below_the_data(listing: Listing, topology: Topology, plan: Plan, reporter: Reporter) -> Listing:
    from icm2spice._commands.compile.dc_table import band_words, dc_lines
    from icm2spice._commands.compile.extrapolation import as_built, report_doubt
    from icm2spice._commands.compile.link_dc import with_own_reactances
    from icm2spice._response.below import model_below

    if (below := model_below(listing.model.topology)) is None:
        return listing
    below = as_built(below, topology, plan, listing.contract.tol)
    if below.at or listing.deviation.strain <= 1:  # Data that nothing explains or fits has its warning already.
        report_doubt(listing.model, below, reporter)
    words = band_words(below, listing.top) if listing.top else ""
    lines = with_own_reactances(listing.model, dc_lines(listing.model, below, topology, plan))
    return listing._replace(dc=lines, band=words)


class _Passes:
    """Each pass hands one stage the settings that it needs, and holds it to the limits."""

    def __init__(
        self, model: Model, top: float | None, options: Options, reporter: Reporter, progress: Progress
    ) -> None:
        self._model = model
        self._top = top
        self._options = options
        self._contract = contract_of(options)
        self._limits = options.limits
        self._native = DIALECTS[options.dialect].has_native_elements
        self._reporter = reporter
        self._progress = progress

    def reduce(self, topology: Topology) -> tuple[Topology, Deviation, list[str]]:
        """What is left to synthesize, the error spent on the way, and a note on it."""
        model = self._model
        if model.link:
            return self._reduce_link(topology, model.link)
        if not topology.is_rlgc and not (self._options.pins and _is_terminated_data(topology)):
            return self._reduce_mixed(topology)
        if not self._options.pins:
            return topology, Deviation(), []
        from icm2spice._reduction import pruning

        if topology.has_data:
            return pruning.collapse_data(model), Deviation(), []
        pruned, found = self._prune(topology)
        widest, kept = (
            max((p.section.size for p in t.placements if p.where != model.where), default=0) for t in (topology, pruned)
        )
        return pruned, found, [f"{kept:,} of {counted(widest, 'conductor')} kept, with an error of {found.error:.3g}"]

    def _prune(self, topology: Topology) -> tuple[Topology, Deviation]:
        from icm2spice._reduction.pruning import keeps_a_coupled_line, prune

        top = band.require_top_frequency(self._model, self._top, self._reporter)
        self._enforce_samplable(topology, top)
        share = 1.0 if self._is_exact(topology) else 0.5
        if share < 1 and self._model.link and keeps_a_coupled_line(topology):
            share = _SHARE_BESIDE_A_BUS
        return prune(topology, top, self._contract, share, self._limits, self._reporter, self._progress)

    def _reduce_link(self, topology: Topology, link: Link) -> tuple[Topology, Deviation, list[str]]:
        """Pins that the link leaves out are treated as those that --pins does."""
        notes: list[str] = []
        if not topology.is_rlgc:
            from icm2spice._reduction.cascades import with_equal_data_shared

            topology, _, notes = self._reduce_mixed(topology)
            topology = with_equal_data_shared(topology)
        if not ((self._options.pins or link.leaves_pins_out) and _conductors(topology)):
            return topology, Deviation(), notes
        pruned, found = self._prune(topology)
        kept = f"{_conductors(pruned):,} of the {_conductors(topology):,} conductors of all sections kept"
        return pruned, found, [*notes, f"{kept}, with an error of {found.error:.3g}"]

    def _reduce_mixed(self, topology: Topology) -> tuple[Topology, Deviation, list[str]]:
        """Nothing is approximated."""
        from icm2spice._reduction.hidden_ports import with_loads_folded_in, without_needless_transformers

        topology = without_needless_transformers(topology)
        topology, notes = (topology, []) if self._native else with_loads_folded_in(topology, bool(self._model.link))
        return topology, Deviation(), notes

    def prepare_native(self, topology: Topology) -> tuple[Topology, Deviation]:
        if not self._native:
            return topology, Deviation()
        from icm2spice._synthesis.native import prepare_native

        topology, error = prepare_native(topology, self._top, self._limits, self._reporter)
        # Only the data's own gain is taken out, and that is part of its floor.
        return topology, Deviation(largest=Miss(error=error), bare=Miss(strain=error / self._contract.tol))

    def realise(self, topology: Topology, share: float) -> tuple[Candidate, list[str]]:
        """And a note, where there were two ways to do it."""

        def realised(own: Topology) -> Candidate:
            plan = self.plan(own, share)
            return Candidate(own, plan, self.assemble(own, plan))

        apart = realised(topology)
        if not (self._model.link and topology.has_data and self._top) or self._native:
            return apart, []
        from icm2spice._commands.compile.cascades import faster_of_the_two

        return faster_of_the_two(apart, self._top, self._contract.tol, realised)

    def plan(self, topology: Topology, share: float) -> Plan:
        if self._is_exact(topology):
            return Plan(tuple(map(exact_step, topology.placements)))
        from icm2spice._synthesis.planning.planner import plan_approximations

        model, options, reporter = self._model, self._options, self._reporter
        band.enforce_solvable(topology, self._limits, reporter)
        top = band.require_top_frequency(model, self._top, reporter)
        if options.lines == "ladder" or any(map(_is_lossy_line, topology.sections)):
            self._enforce_samplable(topology, top)
        may_tap = DIALECTS[options.dialect].stops_breakpoints
        settings = SynthesisSettings(options.lines, self._limits.elements, self._native, may_tap)
        plan = plan_approximations(topology, top, self._contract, share, settings, self._progress)
        if plan.deviation.error - plan.of_fits.error > max(_USELESS_ERROR, options.tol):
            what = f"the number of elements that model {quoted(model.name)} needs in this band"
            refuse(self._limits, "elements", what, model.where, reporter)
        return plan

    def assemble(self, topology: Topology, plan: Plan) -> Circuit:
        try:
            return assemble(topology, plan, self._limits.elements)
        except TooManyElementsError:
            what = f"the size of model {quoted(self._model.name)} in elements"
            refuse(self._limits, "elements", what, self._model.where, self._reporter)

    def _is_exact(self, topology: Topology) -> bool:
        return not any(is_approximated(placement, self._native) for placement in topology.placements)

    def _enforce_samplable(self, topology: Topology, top: float) -> None:
        wavelengths = band.total_delay(topology) * top
        what = f"a length of {wavelengths:.3g} wavelengths at {quantity(top, 'Hz')}"
        enforce(self._limits, "wavelengths", wavelengths, what, self._model.where, self._reporter)


def _digits(plan: Plan) -> int:
    fits = (step.fit.fit for step in plan.steps if isinstance(step.fit, FittedScattering))
    # Fifteen digits give back any decimal value that a file is likely to have.
    least = 15 if any(isinstance(step.placement.section, ElementSection) for step in plan.steps) else 12
    return max([least, *(fit.model.precision.digits for fit in fits)])


def _is_terminated_data(topology: Topology) -> bool:
    """Whether all that it has besides data is conductances, as --pins adds."""
    others = (own for own in topology.sections if not isinstance(own, ScatteringSection))
    return all(
        isinstance(own, RlgcSection) and not (own.has_series().any() or own.capacitance.entries) for own in others
    )


def _conductors(topology: Topology) -> int:
    """In RLGC sections. A termination is none."""
    sections = (own.section for own in topology.placements if isinstance(own.section, RlgcSection))
    return sum(int((own.has_series() | own.capacitance.touched()).sum()) for own in sections)


def _is_lossy_line(section: Section) -> bool:
    if not isinstance(section, RlgcSection) or not section.distributed:
        return False
    return bool(section.resistance.entries or section.conductance.entries or section.varies)

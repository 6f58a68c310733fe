"""A family's models, compiled and written as one netlist."""

from pathlib import Path
from typing import NamedTuple

from icm2spice._circuit.builder import TooManyElementsError
from icm2spice._commands.compile.passes import Compiled, compile_model
from icm2spice._commands.inputs import ready_to_solve
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import refuse
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._formats.family import Family
from icm2spice._graph.model import RlgcSection
from icm2spice._netlist.dialects import DIALECTS
from icm2spice._netlist.netlist import Netlist
from icm2spice._netlist.writer import Listing, Style, write_netlist
from icm2spice._options import Options
from icm2spice._support.progress import Progress


class Build(NamedTuple):
    netlist: Netlist
    compiled: tuple[Compiled, ...]
    style: Style

    def companion_files(self, output: Path | None) -> list[tuple[Path, str]]:
        folder = output.parent if output else Path()
        return [(folder / name, text) for name, text in self.netlist.companions.items()]

    def testbench(self, output: Path, deck: Path, reporter: Reporter) -> str:
        from icm2spice._netlist.testbench import write_testbench

        listings = [own.listing for own in self.compiled]
        return write_testbench(listings, self.netlist.subcircuits, output, deck, self.style, reporter)

    def symbols(self, output: Path, library: Path, reporter: Reporter) -> str:
        from icm2spice._netlist.symbol import write_symbols

        models = [own.listing.model for own in self.compiled]
        return write_symbols(models, self.netlist.subcircuits, output, library, reporter)


def build_family(
    family: Family, output: Path | None, options: Options, reporter: Reporter, progress: Progress
) -> Build:
    _report_idle_lines_option(family, options, reporter)
    models = (ready_to_solve(model, options, reporter) for model in family.models)
    compiled = tuple(compile_model(model, options, reporter, progress) for model in models)
    reporter.stop_on_errors()
    style = Style(DIALECTS[options.dialect], options.flat)
    listings = [own.listing for own in compiled]
    if style.dialect.infers_couplings:
        listings = [_with_explicit_couplings(listing, options, reporter) for listing in listings]
    text, subcircuits, companions = write_netlist(listings, family.model_names, style, output)
    return Build(Netlist(text, subcircuits, reporter.diagnostics, family.inputs, companions), compiled, style)


def _report_idle_lines_option(family: Family, options: Options, reporter: Reporter) -> None:
    sections = (section for model in family.models for section in model.topology.sections)
    is_ladder = options.lines == "ladder"  # That also keeps delay lines out of the circuits of data.
    if options.lines == "auto" or not family.models:
        return
    if DIALECTS[options.dialect].has_native_elements:
        message = f"--lines has no effect in the {options.dialect} dialect, which writes every line as a W element"
    elif not any(section.distributed if isinstance(section, RlgcSection) else is_ladder for section in sections):
        message = "--lines has no effect on this input: it applies only to distributed RLGC sections"
    else:
        return
    reporter.report(Code.IGNORED_OPTION, family.models[0].where, message)


def _with_explicit_couplings(listing: Listing, options: Options, reporter: Reporter) -> Listing:
    from icm2spice._netlist.couplings import with_explicit_couplings

    try:
        return listing._replace(circuit=with_explicit_couplings(listing.circuit, options.limits.elements))
    except TooManyElementsError:
        what = f"the size of model {quoted(listing.model.name)} with the K cards that HSPICE needs"
        refuse(options.limits, "elements", what, listing.model.where, reporter)

"""The work behind each command, shared by the command line and the public API."""

from pathlib import Path
from typing import NamedTuple

from icm2spice._compiler import Compiled, compile_model, numerically_guarded
from icm2spice._diagnostics.diagnostic import Diagnostic, InputError
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Source
from icm2spice._graph.model import RlgcSection, ScatteringSection
from icm2spice._loading import Family, load
from icm2spice._netlist.netlist import Netlist
from icm2spice._options import Options
from icm2spice._progress import Progress


class Build(NamedTuple):
    netlist: Netlist
    compiled: tuple[Compiled, ...]

    def companion_files(self, output: Path | None) -> list[tuple[Path, str]]:
        folder = output.parent if output else Path()
        return [(folder / name, text) for name, text in self.netlist.companions.items()]


def load_guarded(
    source: str | Path,
    options: Options,
    reporter: Reporter,
    admitted: tuple[type, ...] = (RlgcSection, ScatteringSection),
) -> Family:
    with numerically_guarded(Source(str(source), "").at(1), reporter):
        return load(source, options, reporter, admitted)


def build(family: Family, output: Path | None, options: Options, reporter: Reporter, progress: Progress) -> Build:
    from icm2spice._netlist.writer import write_netlist

    compiled = tuple(compile_model(model, options, reporter, progress) for model in family.models)
    reporter.stop_on_errors()
    text, subcircuits, companions = write_netlist(compiled, family.model_names, options, output)
    return Build(Netlist(text, subcircuits, reporter.diagnostics, family.inputs, companions), compiled)


def check(source: str | Path, options: Options) -> tuple[Diagnostic, ...]:
    reporter = Reporter(checking=True, strict=options.strict)
    try:
        load_guarded(source, options, reporter)
    except InputError as error:
        return error.diagnostics
    return reporter.diagnostics

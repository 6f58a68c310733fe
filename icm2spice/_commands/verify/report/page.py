"""Renders the report."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from icm2spice._commands.info.summary import describe_model
from icm2spice._commands.verify.checks import Trial
from icm2spice._commands.verify.ngspice import SimulatorError
from icm2spice._commands.verify.report.headline import command_line, verdict_sentence
from icm2spice._commands.verify.result import driven_ports, figures_of
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.output import refuse_output
from icm2spice._options import Options
from icm2spice._support.templating import render
from icm2spice._version import __version__


def require_plotting(report: Path, reporter: Reporter) -> None:
    if find_spec("matplotlib") is None:
        reason = "the report needs matplotlib; run: pip install matplotlib"
        refuse_output(report, reason, reporter)


def report_page(trials: Sequence[Trial], file: str, netlist: Path | None, options: Options, reporter: Reporter) -> str:
    """`file` is the input as the user named it, and `netlist` the one that they gave, if any."""
    name = "standard input" if file == "-" else Path(file).name
    warnings = [
        found._replace(file=Path(found.file).name) for found in reporter.diagnostics if found.severity != "note"
    ]
    return render(
        "report.html.j2",
        models=[_section(trial, name, netlist, reporter) for trial in trials],
        command=command_line(Path(file).name, netlist, options),
        warnings=warnings,
        version=__version__,
    )


def _section(trial: Trial, file: str, netlist: Path | None, reporter: Reporter) -> dict[str, object]:
    from icm2spice._commands.verify.report.figures import contents_of

    try:
        contents = contents_of(trial)
    except SimulatorError as error:
        reporter.fail(Code.SIMULATOR, trial.model.where, str(error))
    compiled = trial.reference.compiled
    return {
        "trial": trial,
        "sentence": verdict_sentence(trial, file, netlist),
        "summary": describe_model(trial.model, trial.bench.subcircuit or "(flat)", reporter),
        "driven": driven_ports(trial.verification),
        "checks": [(check, *figures_of(check)) for check in trial.verification.checks],
        "contents": contents,
        # These describe our own netlist, and would be no true word on another.
        "dc": compiled.listing.dc if compiled and not netlist else (),
    }

"""What each command reads, runs and writes. Each returns its exit status, and imports only what it needs."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from icm2spice._cli.console import has_colour, print_diagnostics, print_out, progress_line
from icm2spice._commands.check import check
from icm2spice._commands.compile.build import build_family
from icm2spice._commands.inputs import load_family
from icm2spice._diagnostics.render import as_json
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.output import check_targets, write_files
from icm2spice._options import Options
from icm2spice._support.wording import counted, printable

_Files = list[tuple[Path, str]]


def compile_command(arguments: Namespace, options: Options, reporter: Reporter) -> int:
    output: Path | None = arguments.output
    family = load_family(arguments.file, options, reporter)
    targets = (output, arguments.depfile, arguments.testbench, arguments.symbol)
    check_targets([path for path in targets if path], family.inputs, reporter)
    with progress_line() as progress:
        build = build_family(family, output, options, reporter, progress)
    files = build.companion_files(output)
    if arguments.testbench and output:
        files.append((arguments.testbench, build.testbench(output, arguments.testbench, reporter)))
    if arguments.symbol and output:
        files.append((arguments.symbol, build.symbols(output, arguments.symbol, reporter)))
    _deliver(arguments, build.netlist.text, files, family.inputs, reporter)
    return 0


def check_command(arguments: Namespace, options: Options, reporter: Reporter) -> int:
    results = [(name, check(name, options)) for name in arguments.file]
    diagnostics = [found for _, own in results for found in own]
    if arguments.format == "json":
        print_out(as_json(diagnostics), reporter)
    else:
        print_diagnostics(diagnostics, verbose=True)
        for name, own in results if arguments.verbose else ():
            counts = (counted(sum(found.severity == kind for found in own), kind) for kind in ("error", "warning"))
            print_out(f"{printable(name)}: {', '.join(counts)}\n", reporter)
    return int(any(found.severity == "error" for found in diagnostics))


def info_command(arguments: Namespace, options: Options, reporter: Reporter) -> int:
    from icm2spice._commands.info.summary import describe_family

    family = load_family(arguments.file, options, reporter, admitted=())
    _deliver(arguments, describe_family(family, arguments.format, options, reporter), [], family.inputs, reporter)
    return 0


def sparams_command(arguments: Namespace, options: Options, reporter: Reporter) -> int:
    from icm2spice._commands import sparams

    family = sparams.load_for_response(arguments.file, options, reporter)
    model = sparams.only_model(family, arguments.fmin is not None, options, reporter)
    if arguments.mixed_mode:
        sparams.require_pairs(model, reporter)
    grid = sparams.sweep_frequencies(model, arguments.fmin, options.fmax, arguments.points, options, reporter)
    text = sparams.as_touchstone(model, sparams.exact_sparameters(model, grid, options, reporter), arguments.mixed_mode)
    _deliver(arguments, text, [], family.inputs, reporter)
    return 0


def verify_command(arguments: Namespace, options: Options, reporter: Reporter) -> int:
    from icm2spice._commands.verify.checks import verify_family
    from icm2spice._commands.verify.ngspice import Ngspice
    from icm2spice._commands.verify.result import as_table

    family = load_family(arguments.file, options, reporter)
    inputs = [*family.inputs, *filter(None, [arguments.netlist])]
    simulator = Ngspice(arguments.ngspice, arguments.timeout).with_jobs(arguments.jobs)
    if arguments.report:
        from icm2spice._commands.verify.report.page import report_page, require_plotting

        require_plotting(arguments.report, reporter)
        check_targets([arguments.report], inputs, reporter)
    with progress_line() as progress:
        trials = verify_family(family, arguments.netlist, options, simulator, reporter, progress)
    print_out("".join(as_table(trial.verification, has_colour(sys.stdout)) for trial in trials), reporter)
    if arguments.report:
        page = report_page(trials, str(arguments.file), arguments.netlist, options, reporter)
        write_files([(arguments.report, page)], inputs, reporter)
    return int(not all(trial.verification.passed for trial in trials))


def _deliver(arguments: Namespace, text: str, others: _Files, inputs: Sequence[Path], reporter: Reporter) -> None:
    """The main output comes last, so that its date never says that a failed run is done."""
    reporter.stop_on_errors()
    if depfile := getattr(arguments, "depfile", None):
        from icm2spice._files.depfile import make_rule

        others = [*others, (depfile, make_rule(arguments.output, inputs, reporter))]
    write_files([*others, (arguments.output, text)] if arguments.output else others, inputs, reporter)
    if not arguments.output:
        print_out(text, reporter)


COMMANDS: dict[str, Callable[[Namespace, Options, Reporter], int]] = {
    "compile": compile_command,
    "check": check_command,
    "info": info_command,
    "sparams": sparams_command,
    "verify": verify_command,
}

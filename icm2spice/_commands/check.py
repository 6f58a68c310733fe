"""The check command: every finding about a file, to the letter of its specification, and its data's defects."""

import math
from pathlib import Path

from icm2spice._commands.inputs import contract_of, load_family
from icm2spice._diagnostics.diagnostic import Diagnostic, InputError
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._graph.extent import default_top, last_frequency
from icm2spice._graph.model import Model
from icm2spice._options import Options


def check(source: str | Path, options: Options) -> tuple[Diagnostic, ...]:
    reporter = Reporter(checking=True, strict=options.strict)
    try:
        for model in load_family(source, options, reporter).models:
            _report_defects(model, options, reporter)
    except InputError as error:
        return error.diagnostics
    return reporter.diagnostics


def _report_defects(model: Model, options: Options, reporter: Reporter) -> None:
    """Gain was reported when the data was admitted."""
    if not any(map(last_frequency, model.topology.sections)):
        return
    from icm2spice._accuracy.defect import Kind
    from icm2spice._commands.defects import defects_of, report_defect

    top = options.fmax or default_top(model) or math.inf
    with numerically_guarded(model.where, reporter):
        for section, defect in defects_of(model.topology, top, contract_of(options), {}):
            if defect.kind not in (Kind.GAIN, Kind.ACTIVE_TABLE):
                report_defect(section, defect, reporter)

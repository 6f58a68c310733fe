"""From an input file of any format to admitted models."""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import cast

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Source
from icm2spice._files.input import InputFile
from icm2spice._formats.family import Family, Format, ReadSettings
from icm2spice._graph import passivity, plausibility
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.extent import default_top
from icm2spice._graph.model import RlgcSection, ScatteringSection, Section

_FORMATS = (
    "icm",
    "ebd",
    "ibis",
    "touchstone",
    "spice",
)
"""The folders, in the order in which each is asked whether a file is its own."""


def load(file: InputFile, settings: ReadSettings, reporter: Reporter, admitted: tuple[type, ...]) -> Family:
    """Raises InputError if anything is wrong. Sections of the `admitted` types must be passive."""
    with numerically_guarded(file.source.at(1), reporter):
        form = _format_of(file, reporter)
        family = form.load(file, settings, reporter)
        _report_ignored(family, form.OPTIONS, file.source, settings, reporter)
        return _admitted(family, admitted, settings, reporter)


def load_arrays(
    first: object, s: object, references: object, name: str | None, settings: ReadSettings, reporter: Reporter
) -> Family:
    """The same for S-parameters in memory, as `compile_network` takes them."""
    from icm2spice._formats import arrays

    with numerically_guarded(arrays.SOURCE.at(1), reporter):
        family = arrays.ArrayReader(settings, reporter).load(first, s, references, name)
        _report_ignored(family, arrays.OPTIONS, arrays.SOURCE, settings, reporter)
        return _admitted(family, (ScatteringSection,), settings, reporter)


def _report_ignored(
    family: Family, usable: Sequence[str], source: Source, settings: ReadSettings, reporter: Reporter
) -> None:
    has_data = any(model.topology.has_data for model in family.models)
    for option, is_given, has_subject, subject in (
        ("symmetric", settings.symmetric, has_data, "S-parameter data"),
        ("corner", settings.corner != "typ", True, "the [Package] of an IBIS component"),
        ("length", settings.length is not None, True, "a W-element model"),
        ("subckt", bool(settings.subckts), True, "a SPICE file"),
        ("param", bool(settings.params), True, "a SPICE file"),
        ("packages", settings.packages, True, "an EBD board"),
    ):
        if is_given and not (option in usable and has_subject):
            message = f"--{option} has no effect on this input: it applies only to {subject}"
            reporter.report(Code.IGNORED_OPTION, source.at(1), message)


def _format_of(file: InputFile, reporter: Reporter) -> Format:
    signs = []
    for folder in _FORMATS:
        candidate = cast(Format, import_module(f"{__package__}.{folder}.format"))
        if candidate.recognises(file):
            break
        signs.append(candidate.SIGN)
    else:
        problem = f"has neither {' nor '.join(signs)}" if file.source.text.strip() else "is empty"
        reporter.fail(Code.UNKNOWN_FORMAT, file.source.at(1), f"the file {problem}")
    return candidate


def _admitted(family: Family, admitted: tuple[type, ...], settings: ReadSettings, reporter: Reporter) -> Family:
    if RlgcSection in admitted:
        admitted = (*admitted, ElementSection)
    if admitted and settings.repair:
        # A command that can do with active data still repairs it when asked to.
        admitted = (*admitted, ScatteringSection)
    plausibility.doubt_lines(family.models, reporter)
    plausibility.doubt_band(family.models, settings.fmax, reporter)
    tops = _band_tops(family, settings.fmax)
    # Data with gain is an error, but `check` can still say what else is wrong with it.
    goes_on = reporter.checking and not reporter.error_count and all(m.topology.has_data for m in family.models)
    passive = {
        id(section): _admit(section, settings.repair, tops[id(section)], reporter)
        if isinstance(section, admitted)
        else (section, [])
        for section in {id(s): s for model in family.models for s in model.topology.sections}.values()
    }
    if not goes_on:
        reporter.stop_on_errors()
    models = (
        model._replace(
            topology=model.topology.map_sections(lambda section: passive[id(section)][0]),
            remarks=(
                *model.remarks,
                *(note for section in model.topology.sections for note in passive[id(section)][1]),
            ),
        )
        for model in family.models
    )
    return family._replace(models=tuple(models))


def _admit(section: Section, repair: bool, top: float, reporter: Reporter) -> tuple[Section, list[str]]:
    """The section as it is to be used, and notes on what was repaired."""
    turned: list[str] = []
    if repair:
        from icm2spice._formats.convention import with_time_running_forward

        section, turned = with_time_running_forward(section, reporter)
    section, repairs = passivity.admit(section, repair, reporter, top)
    return section, [*turned, *repairs]


def _band_tops(family: Family, fmax: float | None) -> dict[int, float]:
    """Hz, by each section's id: the widest band that is asked of any model that uses it."""
    tops: dict[int, float] = {}
    for model in family.models:
        top = fmax or default_top(model) or math.inf
        for section in model.topology.sections:
            tops[id(section)] = max(top, tops.get(id(section), 0))
    return tops

"""Loads a link's parts, each file once, and has them joined."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from icm2spice._commands.link.conductors import conductors_of
from icm2spice._commands.link.findings import PartReporter
from icm2spice._commands.link.joining import join
from icm2spice._commands.link.parts import Part, discrete_model, find_part_file, part_of
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.limits import Limits, enforce
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._diagnostics.source import Location, Source, Token
from icm2spice._files.input import InputFile, read_input
from icm2spice._formats.family import DEFAULT_TOP, Family, check_model_names
from icm2spice._formats.ibis_like.references import folder_of
from icm2spice._formats.link.document import Discrete, PartEntry
from icm2spice._formats.link.format import is_link
from icm2spice._formats.link.reader import read_link
from icm2spice._graph.model import Model
from icm2spice._graph.pairs import chosen_pairs, found_pairs
from icm2spice._options import CHOICES, Options
from icm2spice._support.wording import counted, listed, quantity

LoadFile = Callable[[InputFile, Options, Reporter], Family]
"""For any input but a link."""

_DEEPEST_NESTING = 50
_MOST_READINGS = 2000
"""Of files with options of their own. Links that each pass on another parameter could double that at every level."""
_INHERITED = ("symmetric", "corner", "length", "packages")
"""Given for a link, these go to each part that can use them and has no key of its own."""
_FIELDS = {"model": "models", "subckt": "subckts", "param": "params"}
_AFTER_READING = ("ground", "others", "pins", "pairs", "dc")
_DEFAULTS = Options()


class _Reading(NamedTuple):
    model: Model
    paths: list[tuple[int, ...]]
    unused: set[str]
    """The link's options that had no effect on it."""
    is_one_of_several: bool


def load_link(file: InputFile, load_file: LoadFile, options: Options, reporter: Reporter) -> Family:
    family = _Loader(load_file, options.limits).load(file, options, reporter)
    # Discrete parts have no band. Only now may that become the default, or it would narrow the band of an outer link.
    return family._replace(
        models=tuple(own._replace(default_top=own.default_top or DEFAULT_TOP) for own in family.models)
    )


class _Loader:
    def __init__(self, load_file: LoadFile, limits: Limits) -> None:
        self._load_file = load_file
        self._limits = limits
        self._files: dict[Path, InputFile] = {}
        self._readings: dict[tuple[Path, Options, frozenset[str]], _Reading | None] = {}
        """None for one that failed, so that its faults are reported once."""
        self._with_below: dict[tuple[int, tuple[str, ...]], Model] = {}
        self._inputs: dict[Path, None] = {}
        self._enclosing: dict[Path | None, str] = {}

    def load(self, file: InputFile, options: Options, reporter: Reporter) -> Family:
        name = file.path.stem if file.path else "stdin"
        check_model_names(file.source, options.models, [name], reporter)
        document = read_link(file.source, reporter)
        self._inputs |= dict.fromkeys(filter(None, [file.path]))
        self._enclosing[file.path and file.path.resolve()] = Path(file.source.name).name
        try:
            parts = self._parts(document.parts, file, options, reporter)
        finally:
            self._enclosing.popitem()
        with numerically_guarded(file.source.at(1), reporter):
            model = join(name, file.source, document, parts, self._limits, reporter)
        return Family((model,), (name,), tuple(self._inputs))

    def _parts(self, entries: Sequence[PartEntry], file: InputFile, options: Options, reporter: Reporter) -> list[Part]:
        """A fault in one does not keep the others from being read, unless it is a limit."""
        parts, unused, totals = [], _inherited(options), Counter[str]()
        for entry in entries:
            try:
                part, used = self._part(entry, folder_of(file), options, reporter)
            except InputError as error:
                if any(own.code == Code.LIMIT.label for own in error.diagnostics):
                    raise
                continue
            parts.append(part)
            unused -= used
            totals.update(_sizes(part.model))
            for what, total in totals.items():
                what = f"the number of {what}, with those of nested links,"
                enforce(self._limits, "conductors", total, what, entry.name.where, reporter)
        if len(parts) < len(entries):
            raise InputError(reporter.diagnostics)
        _report_unused(unused, options, file.source, reporter)
        return parts

    def _part(self, entry: PartEntry, folder: Path, options: Options, link: Reporter) -> tuple[Part, set[str]]:
        """And which of the link's options it made use of."""
        inherited = _inherited(options) - _overridden(entry)
        reporter = PartReporter(link, entry, inherited)
        _check_choices(entry, reporter)
        if isinstance(entry.source, Discrete):
            value = f"{entry.source.kind}, {quantity(entry.source.value, entry.source.unit)}"
            return part_of(entry, value, discrete_model(entry.name, entry.source), [(0, 1)], reporter), set()
        path = find_part_file(entry.source, folder, reporter)
        self._refuse_circles(path, entry.source, reporter)
        key = _place(path), _options_for(entry, options, reporter), frozenset(inherited)
        if key not in self._readings:
            self._readings[key] = None
            self._readings[key] = self._read(path, entry, key[1], reporter)
        if (reading := self._readings[key]) is None:
            raise InputError(link.diagnostics)
        model = self._as_stated(reading.model, entry, reporter)
        source = path.name + (f", model {quoted(model.name)}" if reading.is_one_of_several else "")
        return part_of(entry, source, model, reading.paths, reporter), inherited - reading.unused

    def _refuse_circles(self, path: Path, name: Token, reporter: Reporter) -> None:
        if (own := path.resolve()) in self._enclosing:
            circle = [*list(self._enclosing.values())[list(self._enclosing).index(own) :], path.name]
            reporter.fail(Code.CYCLE, name.where, f"a link contains itself: {' > '.join(map(quoted, circle))}")
        if len(self._enclosing) > _DEEPEST_NESTING:
            reporter.fail(Code.LIMIT, name.where, f"the nesting of links is past the limit of {_DEEPEST_NESTING}")
        if len(self._readings) > _MOST_READINGS:
            what = "the number of different files, or of one file's different options,"
            reporter.fail(Code.LIMIT, name.where, f"{what} is past the limit of {_MOST_READINGS:,}")

    def _read(self, path: Path, entry: PartEntry, options: Options, reporter: PartReporter) -> _Reading:
        assert isinstance(entry.source, Token)
        if (place := _place(path)) not in self._files:
            self._files[place] = read_input(path, self._limits, reporter, entry.source.where)
        file = self._files[place]
        family = (self.load if is_link(file) else self._load_file)(file, options, reporter)
        reporter.stop_on_errors()
        self._inputs |= dict.fromkeys(family.inputs)
        model = _only_model(family, path, entry.source.where, reporter)
        model = model._replace(pairs=found_pairs(model))
        with numerically_guarded(model.where, reporter):
            paths = conductors_of(model)
        return _Reading(model, paths, reporter.unused, len(family.model_names) > 1)

    def _as_stated(self, model: Model, entry: PartEntry, reporter: Reporter) -> Model:
        """With the part's `dc` and `pairs`. Parts that state the same share their data, and so its fit."""
        if (dc := entry.settings.get("dc")) and not model.topology.has_data:
            reporter.report(Code.IGNORED_OPTION, dc.where, "--dc has no effect: it applies only to S-parameter data")
        elif dc:
            from icm2spice._commands.below import with_below

            if (key := (id(model), dc.value)) not in self._with_below:
                self._with_below[key] = with_below(model, dc.value, reporter)
            model = self._with_below[key]
        if pairs := entry.settings.get("pairs"):
            model = model._replace(pairs=chosen_pairs(model, pairs.value, reporter))
        return model


def _place(path: Path) -> Path:
    """A symbolic link to a file is a file of its own, since what that refers to is found beside it."""
    return path.parent.resolve() / path.name


def _sizes(model: Model) -> dict[str, int]:
    topology = model.topology
    return {
        "parts": 1 + (model.link.part_count if model.link else 0),
        "pins": len(topology.ports),
        "sections": len(topology.placements),
        "conductors": topology.node_count // 2,
    }


def _inherited(options: Options) -> set[str]:
    given = {name for name in _INHERITED if getattr(options, name) != getattr(_DEFAULTS, name)}
    return given | {f"param {name.lower()}" for name in dict(options.params)}


def _overridden(entry: PartEntry) -> set[str]:
    parameters = entry.settings["param"].value if "param" in entry.settings else ()
    return {*entry.settings, *(f"param {name.lower()}" for name, _ in parameters)}


def _report_unused(unused: set[str], options: Options, source: Source, reporter: Reporter) -> None:
    for subject in sorted(unused):
        option = " ".join([*subject.split()[:1], *map(quoted, subject.split()[1:])])
        message = f"--{option} has no effect on this link: no part can use it, or each has a key of its own"
        reporter.report(Code.IGNORED_OPTION, source.at(1), message)
    if options.subckts:
        message = "--subckt has no effect on a link, whose parts each have a key of that name"
        reporter.report(Code.IGNORED_OPTION, source.at(1), message)


def _check_choices(entry: PartEntry, reporter: Reporter) -> None:
    for key, (value, where) in entry.settings.items():
        if key in CHOICES and value not in CHOICES[key]:
            message = f"{key} is one of {listed(CHOICES[key])}, and not {quoted(value)}"
            reporter.report(Code.BAD_VALUE, where, message, did_you_mean(value, CHOICES[key]))
    reporter.stop_on_errors()


def _options_for(entry: PartEntry, link: Options, reporter: Reporter) -> Options:
    """Only those that decide what a file lowers to, so that equal ones mean an equal model."""
    shared = (*_INHERITED, "fmax", "limits", "repair", "swath", "swath_center")
    fields: dict[str, Any] = {name: getattr(link, name) for name in shared}
    fields |= {_FIELDS.get(key, key): own.value for key, own in entry.settings.items() if key not in _AFTER_READING}
    values = [*dict(link.params).items(), *fields.get("params", ())]
    fields["params"] = {name.lower(): value for name, value in values}
    if "swath_center" not in entry.settings and fields["swath"] == "full":
        fields["swath_center"] = ()
    elif "swath_center" not in entry.settings and "pins" in entry.settings:
        fields["swath_center"] = entry.settings["pins"].value
    try:
        return dataclasses.replace(_DEFAULTS, **fields)
    except ValueError as error:
        reporter.fail(Code.BAD_VALUE, entry.name.where, f"--{error}")


def _only_model(family: Family, path: Path, where: Location, reporter: Reporter) -> Model:
    if len(family.models) != 1:
        key = "subckt" if any(model.drop_in for model in family.models) else "model"
        message = f"a part is one model, but {quoted(path.name)} gives {counted(len(family.models), 'model')}"
        hint = f"choose one with the key {key}: {listed(quoted(model.name) for model in family.models)}"
        reporter.fail(Code.OPTION, where, message, hint)
    return family.models[0]

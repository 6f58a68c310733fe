"""From an input file of either format to admitted models."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._graph import passivity
from icm2spice._graph.model import Model, ScatteringSection
from icm2spice._icm import rules
from icm2spice._icm.document import Document, SectionDefinition
from icm2spice._icm.lowering import Lowering
from icm2spice._icm.reader import read_document
from icm2spice._icm.scanner import find_header
from icm2spice._input import InputFile, read_input
from icm2spice._options import Options
from icm2spice._wording import counted, listed

if TYPE_CHECKING:
    from icm2spice._touchstone.network import Network


class Family(NamedTuple):
    models: tuple[Model, ...]
    """Those asked for."""
    model_names: tuple[str, ...]
    """All in the file, so that a subcircuit's name does not depend on which were asked for."""
    inputs: tuple[Path, ...]
    """Every file read."""
    name: str | None = None
    manufacturer: str | None = None


def load(name: str | Path, options: Options, reporter: Reporter, admitted: tuple[type, ...]) -> Family:
    """Raises InputError if anything is wrong. Sections of the `admitted` types must be passive."""
    file = read_input(name, options.limits, reporter)
    start = find_header(file.source.text)
    family = (
        _load_touchstone(file, options, reporter)
        if start is None
        else _IcmLoader(file, start, options, reporter).load()
    )
    passive = {
        id(section): passivity.admit(section, options.repair, reporter)
        if isinstance(section, admitted)
        else (section, [])
        for section in {id(s): s for model in family.models for s in model.topology.sections}.values()
    }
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


def _check_model_names(file: InputFile, wanted: Options, known: list[str], reporter: Reporter) -> None:
    for name in wanted.models:
        if name not in known:
            hint = did_you_mean(name, known) or f"the models are {listed(known)}"
            reporter.report(Code.UNKNOWN_NAME, file.source.at(1), f"there is no model named {quoted(name)}", hint)


def _load_touchstone(file: InputFile, options: Options, reporter: Reporter) -> Family:
    from icm2spice._touchstone import lowering, reader

    if not reader.looks_like_touchstone(file):
        problem = (
            "has neither ICM's [Begin Header] nor a Touchstone option line" if file.source.text.strip() else "is empty"
        )
        reporter.fail(Code.UNKNOWN_FORMAT, file.source.at(1), f"the file {problem}")
    network = reader.read_network(file, None, options.limits, reporter)
    name = file.path.stem if file.path else "stdin"
    _check_model_names(file, options, [name], reporter)
    return Family((lowering.bare_model(network, name, file.path),), (name,), (file.path,) if file.path else ())


class _IcmLoader:
    def __init__(self, file: InputFile, start: int, options: Options, reporter: Reporter) -> None:
        self._file = file
        self._options = options
        self._reporter = reporter
        self._document: Document = read_document(file, start, options.limits, reporter)
        self._inputs = [file.path] if file.path else []
        self._networks: dict[str, Network] = {}

    def load(self) -> Family:
        document, options, reporter = self._document, self._options, self._reporter
        rules.check_family(document, reporter)
        _check_model_names(self._file, options, list(document.models), reporter)
        lowering = Lowering(document, self._load_scattering, options, reporter)
        wanted = [model for name, model in document.models.items() if model and name in (options.models or [name])]
        if options.swath != "full" and wanted and not any(model.swath for model in wanted):
            reporter.report(Code.OPTION, wanted[0].name.where, f"--swath {options.swath} needs a model with a swath")
        models = [model for definition in wanted if (model := lowering.model(definition))]
        if reporter.checking:
            self._check_unreached_sections(lowering, models)
        if self._networks:
            from icm2spice._touchstone.lowering import with_declared_paths

            models = [with_declared_paths(model, self._networks, reporter) for model in models]
        inputs = tuple(dict.fromkeys(self._inputs))
        return Family(tuple(models), tuple(document.models), inputs, document.family, document.manufacturer)

    def _check_unreached_sections(self, lowering: Lowering, models: list[Model]) -> None:
        """The physics of sections whose models have errors, so that one run finds everything."""
        reached = {section.where for model in models for section in model.topology.sections}
        for definition in filter(None, self._document.sections.values()):
            if definition.name.where not in reached and (section := lowering.section(definition)):
                passivity.admit(section, False, self._reporter)

    def _load_scattering(self, definition: SectionDefinition) -> ScatteringSection | None:
        from icm2spice._icm.scattering import find_file
        from icm2spice._touchstone import lowering, reader

        assert definition.scattering
        name, limits, reporter = definition.scattering.file_name, self._options.limits, self._reporter
        path = find_file(name, self._file.path.parent if self._file.path else Path(), reporter)
        if path is None:
            return None
        self._inputs.append(path)
        try:
            network = reader.read_network(
                read_input(path, limits, reporter, name.where), definition.size, limits, reporter
            )
        except InputError:
            return None  # It is reported, and the other sections may have more to find.
        if len(network.references) != definition.size:
            ports = counted(len(network.references), "port")
            message = f"{quoted(name.text)} has {ports}, but Port_assignment lists {definition.size}"
            reporter.report(Code.PORT_ASSIGNMENT, definition.scattering.where, message)
            return None
        self._networks[definition.name.text] = network
        return lowering.as_section(network, definition.name.text, definition.name.where, path)

"""Reads an ICM file and the Touchstone files that it names, and lowers the models asked for."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._files.input import InputFile, read_input
from icm2spice._formats.family import Family, ReadSettings, check_model_names
from icm2spice._formats.icm import rules
from icm2spice._formats.icm.document import Document, SectionDefinition
from icm2spice._formats.icm.lowering import Lowering
from icm2spice._formats.icm.reader import read_document
from icm2spice._graph import passivity, plausibility
from icm2spice._graph.model import Model, ScatteringSection
from icm2spice._support.wording import counted

if TYPE_CHECKING:
    from icm2spice._formats.touchstone.document import Network


class Loader:
    def __init__(self, file: InputFile, start: int, settings: ReadSettings, reporter: Reporter) -> None:
        self._file = file
        self._settings = settings
        self._reporter = reporter
        self._document: Document = read_document(file, start, settings.limits, reporter)
        self._inputs = [file.path] if file.path else []
        self._networks: dict[str, Network] = {}

    def load(self) -> Family:
        document, settings, reporter = self._document, self._settings, self._reporter
        rules.check_family(document, reporter)
        check_model_names(self._file.source, settings.models, list(document.models), reporter)
        lowering = Lowering(document, self._load_scattering, settings, reporter)
        wanted = [model for name, model in document.models.items() if model and name in (settings.models or [name])]
        if settings.swath != "full" and wanted and not any(model.swath for model in wanted):
            reporter.report(Code.OPTION, wanted[0].name.where, f"--swath {settings.swath} needs a model with a swath")
        models = [model for definition in wanted if (model := lowering.model(definition))]
        plausibility.doubt_cells(models, reporter)
        if reporter.checking:
            self._check_unreached_sections(lowering, models)
        if self._networks:
            from icm2spice._formats.touchstone.lowering import with_declared_paths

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
        from icm2spice._formats.icm.scattering import find_file
        from icm2spice._formats.touchstone import lowering, reader

        assert definition.scattering
        name, limits, reporter = definition.scattering.file_name, self._settings.limits, self._reporter
        path = find_file(name, self._file.path.parent if self._file.path else Path(), reporter)
        if path is None:
            return None
        self._inputs.append(path)
        try:
            file = read_input(path, limits, reporter, name.where)
            network = reader.read_network(file, definition.size, self._settings, reporter)
        except InputError:
            return None  # It is reported, and the other sections may have more to find.
        if len(network.references) != definition.size:
            ports = counted(len(network.references), "port")
            message = f"{quoted(name.text)} has {ports}, but Port_assignment lists {definition.size}"
            reporter.report(Code.PORT_ASSIGNMENT, definition.scattering.where, message)
            return None
        self._networks[definition.name.text] = network
        return lowering.as_section(network, definition.name.text, definition.name.where, path)

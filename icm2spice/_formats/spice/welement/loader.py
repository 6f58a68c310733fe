"""Lowers each W model of a file to a line of its own, without the circuit around it."""

from collections import Counter, deque
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._diagnostics.source import Location, Source, Token
from icm2spice._files.input import InputFile
from icm2spice._formats.family import Family, ReadSettings, check_model_names
from icm2spice._formats.spice.blocks import Block, Definition
from icm2spice._formats.spice.cards import Card
from icm2spice._formats.spice.deck import Deck
from icm2spice._formats.spice.faults import CardError, reported
from icm2spice._formats.spice.notices import notices_of
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.welement.left_out import report_left_out
from icm2spice._formats.spice.welement.length import length_in_file
from icm2spice._formats.spice.welement.lowering import line_model
from icm2spice._formats.spice.welement.models import LineModel, Origin, find_origin, name_of, read_line_model
from icm2spice._formats.spice.welement.options import LineOptions, check_element, model_source, read_options
from icm2spice._formats.spice.welement.readings import Readings
from icm2spice._graph.model import Model


class _Element(NamedTuple):
    card: Card
    block: Block
    origin: Origin | CardError


class _Line(NamedTuple):
    name: Token
    origin: Origin
    elements: list[_Element]


def has_lines(deck: Deck) -> bool:
    """Whether the deck's own file has a W model or a W card."""
    return any(own.kind == "w" and own.name.where.source is deck.source for own in deck.definitions) or any(
        card.head.where.source is deck.source and model_source(card) for block in deck.blocks for _, card in block.cards
    )


class LineLoader:
    def __init__(self, deck: Deck, top: Scope, settings: ReadSettings) -> None:
        self._deck = deck
        self._top = top
        self._settings = settings
        self._reporter = top.context.reporter
        self._readings = Readings(deck, top)

    def load_bare(self, file: InputFile) -> Family:
        name = name_of(file)
        return self._family({name.text: _Line(name, file, [])}, [file.source])

    def load(self) -> Family:
        deck, reporter = self._deck, self._reporter
        elements = self._elements()
        listed = self._listed_files(elements)
        lines: dict[Location, _Line] = {}
        # A model in a library section is named after that section, whether a card calls the section or not.
        definitions = (own for own in deck.definitions if own.kind == "w" and own.name.where.source in listed)
        for definition in sorted(definitions, key=lambda own: listed[own.name.where.source]):
            known = lines.get(definition.name.where)
            if self._counts(definition) and (not known or definition.block.kind == "section"):
                lines[definition.name.where] = _Line(definition.name, definition, [])
        lacks_model = False
        for element in (own for source in listed for own in elements.get(source, ())):
            if not isinstance(origin := element.origin, CardError):
                key = origin.name.where if isinstance(origin, Definition) else origin.source.at(1)
                if key not in lines:
                    lines[key] = _Line(name_of(origin), origin, [])
                lines[key].elements.append(element)
            elif not (origin.code is Code.UNSUPPORTED and self._settings.models):
                origin.report(reporter)
                lacks_model |= origin.code is Code.UNKNOWN_NAME
        report_left_out(deck, listed, lacks_model, reporter)
        if not lines:
            reporter.stop_on_errors()
            reporter.fail(Code.MISSING_DATA, deck.source.at(1), "the file has no `.model NAME W` card")
        bare = [line.origin.source for line in lines.values() if isinstance(line.origin, InputFile)]
        return self._family(self._titled(list(lines.values())), [*listed, *bare])

    def _counts(self, definition: Definition) -> bool:
        with reported(self._reporter):
            return not definition.guard or any(
                own.holds(definition.guard) for own in self._readings.all(definition.block)
            )
        return False

    def _elements(self) -> dict[Source, list[_Element]]:
        """The W cards of each file. One in a library section counts where it is called, if it is."""
        elements: dict[Source, list[_Element]] = {}
        called: set[Location] = set()
        for block in sorted(self._deck.blocks, key=lambda block: block.kind == "section"):
            for guard, card in block.cards:
                if not (source := model_source(card)) or (block.kind == "section" and card.head.where in called):
                    continue
                called.add(card.head.where)
                origin: Origin | CardError
                try:
                    if guard and not any(scope.holds(guard) for scope in self._readings.all(block)):
                        continue
                    origin = find_origin(source, self._readings.default(block), self._deck.files)
                except CardError as error:
                    origin = error
                elements.setdefault(card.head.where.source, []).append(_Element(card, block, origin))
        return elements

    def _listed_files(self, elements: dict[Source, list[_Element]]) -> dict[Source, int]:
        """The files whose models are compiled, ranked: the deck, and its includes for as long as a card needs more."""
        includes: dict[Source, list[Source]] = {}
        for name, source in self._deck.inclusions:
            includes.setdefault(name.where.source, []).extend(filter(None, [source]))
        listed: dict[Source, int] = {}
        waiting, needed = deque([self._deck.source]), {self._deck.source}
        while needed and waiting:
            if (source := waiting.popleft()) not in listed:
                listed[source] = len(listed)
                waiting += includes.get(source, ())
                origins = (own.origin for own in elements.get(source, ()))
                homes = (own.name.where.source for own in origins if isinstance(own, Definition))
                needed.update(home for home in homes if home not in listed)
                needed.discard(source)
        return listed

    def _titled(self, lines: list[_Line]) -> dict[str, _Line]:
        uses = Counter(line.name.text.lower() for line in lines)
        titled: dict[str, _Line] = {}
        seen = set()
        for line in lines:
            name, origin = line.name, line.origin
            path = origin.block.path if isinstance(origin, Definition) and uses[name.text.lower()] > 1 else ()
            if (path, name.text.lower()) in seen:
                self._reporter.report(Code.DUPLICATE, name.where, f"two lines have the name {quoted(name.text)}")
            seen.add((path, name.text.lower()))
            titled.setdefault(".".join([*path, name.text]), line)
        return titled

    def _family(self, lines: dict[str, _Line], sources: list[Source]) -> Family:
        spelled = {name.lower(): name for name in lines}
        wanted = [spelled.get(name.lower(), name) for name in self._settings.models]
        check_model_names(self._deck.source, wanted, list(lines), self._reporter)
        models, notices = [], notices_of(sources)
        for title, line in lines.items():
            if not wanted or title in wanted:
                with reported(self._reporter):
                    models.append(self._model(title, line, notices))
        return Family(tuple(filter(None, models)), tuple(lines), self._deck.files.paths)

    def _model(self, title: str, line: _Line, notices: tuple[tuple[str, str], ...]) -> Model | None:
        reporter, errors = self._reporter, self._reporter.error_count
        origin = line.elements[0].origin if line.elements else line.origin
        assert not isinstance(origin, CardError)
        scope = self._readings.default(origin.block) if isinstance(origin, Definition) else self._top
        if (model := read_line_model(origin, scope)) is None:
            return None
        options = self._options(model, line)
        length = self._settings.length
        if not length:
            uses = [(element.card, self._readings.all(element.block)) for element in line.elements]
            length = length_in_file(line.name, uses, reporter) or 1.0
        section, remarks = model.section(options, length, self._settings, reporter)
        lowered = line_model(title, section, length, remarks, notices, reporter)
        return lowered if reporter.error_count == errors else None

    def _options(self, model: LineModel, line: _Line) -> LineOptions:
        """Those of the line's first card."""
        found: list[LineOptions] = []
        for card, block, _ in line.elements:
            scope = self._readings.default(block)
            with reported(self._reporter):
                check_element(card, model.size, scope)
            found.append(read_options(card, scope, model.options))
            if found[-1].cutoff != found[0].cutoff:
                message = f"the W cards of model {quoted(line.name.text)} differ in FGD, and the first one's is taken"
                self._reporter.report(Code.LEFT_OUT, line.name.where, message, "--subckt gives each card its own")
        return found[0] if found else model.options

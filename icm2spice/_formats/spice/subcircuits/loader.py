"""Lowers the chosen subcircuits of a file, each to a model that can take its place."""

import re
from contextlib import suppress

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import enforce
from icm2spice._diagnostics.reporter import quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.family import DEFAULT_TOP, Family, ReadSettings
from icm2spice._formats.spice.blocks import Block, Definition
from icm2spice._formats.spice.deck import Deck
from icm2spice._formats.spice.definitions import find_definition
from icm2spice._formats.spice.faults import CardError, reported
from icm2spice._formats.spice.notices import notices_of
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.subcircuits.choice import Catalogue, path_of
from icm2spice._formats.spice.subcircuits.expansion import Expansion, connect_pins
from icm2spice._formats.spice.subcircuits.lines import Lines, place_lines
from icm2spice._formats.spice.subcircuits.networks import Networks
from icm2spice._formats.spice.subcircuits.site import GROUND_NAMES, FlatCircuit, Site
from icm2spice._graph.connectivity import compact, label_components
from icm2spice._graph.element_groups import element_placements, elements_of, with_elements
from icm2spice._graph.elements import SOURCES, Element, Elements
from icm2spice._graph.model import DropIn, FixedParameter, Model, Placement, Port, Topology
from icm2spice._support.wording import counted

SIDE = "pin"
_USABLE_NAME = re.compile(r"\w[\w.+#$\[\]<>:!@%&/-]{0,199}", re.ASCII)


class SubcircuitLoader:
    def __init__(self, deck: Deck, top: Scope, settings: ReadSettings) -> None:
        self._deck = deck
        self._top = top
        self._settings = settings
        self._reporter = top.context.reporter
        self._catalogue = Catalogue(deck, top)
        self._lines = Lines(deck.files)
        self._networks = Networks(deck.files, settings)
        self._notices = notices_of(deck.files.sources)

    def load(self) -> Family:
        self._report_outside()
        models = []
        for definition in self._chosen():
            with reported(self._reporter):
                models.append(self._model(definition))
        self._reporter.stop_on_errors()
        names = dict.fromkeys(own.name.text for own in self._catalogue.outermost) | {own.name: None for own in models}
        return Family(tuple(models), tuple(names), self._deck.files.paths)

    def _report_outside(self) -> None:
        """What stands outside every subcircuit. A file that cannot be read there may hold nothing that is needed."""
        reporter, top = self._reporter, self._deck.top
        for guard, fault in top.faults:
            if self._top.holds(guard):
                milder = {Code.UNREADABLE: Code.MISSING_PART, Code.UNSUPPORTED: Code.LEFT_OUT}.get(fault.code)
                code = milder if milder and self._catalogue.all else fault.code
                reporter.report(code, fault.where, fault.message, fault.hint)
        for card in self._deck.cut_off:
            message = f"this {card.kind} closes no subcircuit, so the cards before it are left out"
            reporter.report(Code.LEFT_OUT, card.name.where, message, "is there one too many above?")
        cards = [card for _, card in top.cards if card.kind[:1] != "." or card.kind == ".alter"]
        if cards and self._catalogue.all and not self._settings.subckts:
            message = f"this card is in no subcircuit, and is left out ({counted(len(cards), 'such card')})"
            reporter.report(Code.LEFT_OUT, cards[0].name.where, message, "name what is wanted with --subckt")
        if self._settings.length:
            message = "--length has no effect on a subcircuit, whose W cards have their own"
            reporter.report(Code.IGNORED_OPTION, top.where, message, "--param changes a length that is a parameter")

    def _chosen(self) -> list[Definition]:
        catalogue, reporter = self._catalogue, self._reporter
        patterns = [*self._settings.subckts, *self._settings.models]
        if not catalogue.all:
            reporter.stop_on_errors()
            hint = "put the circuit between .subckt NAME PINS and .ends"
            reporter.fail(Code.MISSING_DATA, self._deck.top.where, "the file has no subcircuit", hint)
        found = [] if patterns else catalogue.unused()
        for pattern in patterns:
            with reported(reporter):
                found += catalogue.matching(pattern)
        chosen: dict[str, Definition] = {}
        for definition in found:
            with reported(reporter):
                if definition.block is self._deck.top:
                    definition = find_definition(definition.name, "subckt", self._top)
                if (first := chosen.setdefault(definition.name.text.lower(), definition)).name != definition.name:
                    message = f"subcircuit {quoted(first.name.text)} is defined on line {first.name.where.line} too"
                    raise CardError(
                        Code.DUPLICATE, definition.name.where, message, f"choose one: --subckt {path_of(first)}"
                    )
        return list(chosen.values())

    def _scope(self, block: Block) -> Scope:
        return self._scope(block.parent).inner(block, is_chosen=True) if block.parent else self._top

    def _model(self, definition: Definition) -> Model:
        name, body, reporter = definition.name, definition.body, self._reporter
        assert body
        if not (_USABLE_NAME.fullmatch(name.text) and "//" not in name.text):
            raise CardError(Code.SYNTAX, name.where, f"no netlist can have a subcircuit named {quoted(name.text)}")
        if not body.pins:
            raise CardError(Code.MISSING_DATA, name.where, f"subcircuit {quoted(name.text)} has no pins")
        size, what = self._catalogue.size(body)[0], f"the size of subcircuit {quoted(name.text)}, when expanded,"
        enforce(self._settings.limits, "elements", size, what, name.where, reporter)

        self._top.context.forget_reads()
        circuit = FlatCircuit(dict.fromkeys(self._deck.global_nodes - GROUND_NAMES))
        site, pins = Site(circuit, self._scope(body), 1.0, ""), [circuit.node() for _ in body.pins]
        connect_pins(site, pins)
        circuit.global_nodes.update((own, node) for own, node in site.nodes.items() if own in circuit.global_nodes)
        expansion = Expansion(self._lines, self._networks, reporter)
        expansion.fill(site)
        drop_in = _drop_in(definition, site.scope)

        ends = [float(own.section.frequencies[-1]) for own in expansion.data if own.section.frequencies[-1]]
        top = min(ends, default=DEFAULT_TOP)
        lines, remarks = place_lines(
            expansion.lines, self._settings._replace(fmax=self._settings.fmax or top), reporter
        )
        topology = _topology(circuit, body.pins, pins, [*lines, *expansion.data])
        remarks = [*_remarks(circuit, body.pins, topology), *remarks]
        return Model(
            name.text,
            name.where,
            topology,
            "SPICE subcircuit",
            notices=self._notices,
            remarks=tuple(remarks),
            default_top=top,
            drop_in=drop_in,
        )


def _drop_in(definition: Definition, scope: Scope) -> DropIn:
    """An instance line may give any parameter that the `.subckt` card has, whether the circuit reads it or not."""
    read, declared = scope.values_read(), {own.name.text.lower(): own.name for own in definition.card.parameters}
    parameters = [FixedParameter(name, value, True, name in declared) for name, value in read.items()]
    for name in (name for name in declared if name not in read):
        value = 0.0
        with suppress(CardError):
            value = scope.value(declared[name])
        parameters.append(FixedParameter(name, value, False, True))
    return DropIn(tuple(sorted(parameters)))


def _topology(circuit: FlatCircuit, names: list[Token], pins: list[int], placements: list[Placement]) -> Topology:
    first, second = np.array(circuit.joined, dtype=np.int64).reshape(-1, 2).T
    node_of = compact(label_components(circuit.node_count, [(first, second)]))
    signals = {int(node_of[row.nodes[0]]) for row in circuit.rows if row.kind is Element.TRANSFORMER}
    returns = set(node_of[list(circuit.returns)].tolist()) - signals
    ports = []
    for name, node in zip(names, pins, strict=True):
        is_return = int(node_of[node]) in returns or name.text.lower() in GROUND_NAMES
        # With the model name that IBIS gives them, `--ground GND` ties them all.
        ports.append(Port(SIDE, name.text, "", node, model_name="GND" * is_return, is_return=is_return))
    topology = Topology(circuit.node_count, tuple(ports), tuple(placements)).renumbered(node_of)
    elements, owners = Elements.from_rows(circuit.rows), np.array(circuit.owners, dtype=np.int64)
    # An instance with sources is kept apart, so that a macromodel can be replaced without what is around it.
    groups = np.where(np.isin(owners, owners[elements.are(*SOURCES)]), owners, 0)
    return with_elements(topology, elements._replace(nodes=node_of[elements.nodes]), groups)


def _remarks(circuit: FlatCircuit, pins: list[Token], topology: Topology) -> list[str]:
    remarks = list(circuit.remarks)
    remarks += [
        f"pin {quoted(pin.text)} is open: inside, that name is node 0"
        for pin in pins
        if pin.text.lower() in GROUND_NAMES
    ]
    if apart := len(circuit.rows) - sum(len(elements_of(own).elements.kinds) for own in element_placements(topology)):
        remarks.append(f"{counted(apart, 'element')} that no pin can feel, not written")
    return remarks

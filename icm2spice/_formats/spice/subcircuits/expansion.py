"""Reads every card of a subcircuit, and of those that it uses, into one flat circuit."""

import re
from collections.abc import Callable, Sequence

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._formats.spice.blocks import Block
from icm2spice._formats.spice.cards import Card, Parameter
from icm2spice._formats.spice.definitions import find_definition
from icm2spice._formats.spice.faults import CardError, reported
from icm2spice._formats.spice.instances import read_instance
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.subcircuits import passives, sources
from icm2spice._formats.spice.subcircuits.fields import Fields, positive_value
from icm2spice._formats.spice.subcircuits.lines import Lines, LineUse
from icm2spice._formats.spice.subcircuits.networks import Networks
from icm2spice._formats.spice.subcircuits.site import GROUND_NAMES, Site
from icm2spice._graph.model import REFERENCE, Placement
from icm2spice._support.wording import counted

_READERS: dict[str, Callable[[Fields], None]] = {
    "r": passives.read_resistor,
    "l": passives.read_inductor,
    "c": passives.read_capacitor,
    "k": passives.read_coupling,
    "t": passives.read_delay,
    "v": sources.read_short,
    **dict.fromkeys("efgh", sources.read_controlled),
}
_NAME_OTHERS = ("k", "f", "h")
"""These are read last, since the cards that they name may stand below them."""
_REFUSED = {
    "b": "a behavioural source or a buffer",
    "d": "a diode",
    "i": "a current source",
    "o": "an LTRA line",
    "p": "a port or a CPL line",
    "u": "a lumped line model",
    "y": "a TXL line",
    **dict.fromkeys("jmqz", "a transistor"),
}
_FOR_THE_SIMULATOR = re.compile(r"\.(?:opt(?:ions?)?|print|plot|probe|save|meas(?:ure)?|ic|nodeset|backanno)")
_WHAT_IS_READ = "the cards that are compiled are R, L, C, K, T, W, S, X, V of 0 volts, and linear E, F, G and H"


class Expansion:
    def __init__(self, lines: Lines, networks: Networks, reporter: Reporter) -> None:
        self.lines: list[LineUse] = []
        self.data: list[Placement] = []
        self._line_reader = lines
        self._networks = networks
        self._reporter = reporter
        self._failed: set[Block] = set()
        """Their further instances would only repeat the errors."""

    def fill(self, site: Site) -> None:
        """Its pins are among the site's nodes already."""
        block, errors = site.scope.block, self._reporter.error_count
        cards: list[Card] = []
        with reported(self._reporter):
            for guard, fault in block.faults:
                if site.scope.holds(guard):
                    fault.report(self._reporter)
            cards = [card for guard, card in block.cards if guard is None or site.scope.holds(guard)]
        names: dict[str, Card] = {}
        for card in sorted(cards, key=lambda card: card.kind.startswith(_NAME_OTHERS)):
            try:
                if card.kind[:1].isalpha() and (first := names.setdefault(card.kind, card)) is not card:
                    message = f"{quoted(card.name.text)} is the name of the card on line {first.name.where.line} too"
                    raise CardError(Code.DUPLICATE, card.name.where, message)
                self._read(card, site)
            except CardError as error:
                error.report(self._reporter)
        if self._reporter.error_count > errors:
            self._failed.add(block)

    def _read(self, card: Card, site: Site) -> None:
        letter = card.kind[:1]
        if letter in _READERS:
            _READERS[letter](Fields(card, site))
        elif letter == "x":
            self._instantiate(card, site)
        elif letter == "w":
            self.lines += filter(None, [self._line_reader.use(card, site)])
        elif letter == "s" and card.parameters:
            self.data.append(self._networks.place(Fields(card, site)))
        elif card.kind == ".connect":
            fields = Fields(card, site)
            first, second = fields.nodes(2)
            fields.refuse_unread()
            site.circuit.joined.append((first, second))
        elif _FOR_THE_SIMULATOR.fullmatch(card.kind):
            if [own.name.text.lower() for own in card.parameters] != ["parhier"]:
                message = f"{card.kind} is for the simulator, and is not in the circuit"
                self._reporter.report(Code.LEFT_OUT, card.name.where, message, "put it in the deck if it is needed")
        elif card.kind != ".global":
            raise _refusal(card)

    def _instantiate(self, card: Card, site: Site) -> None:
        instance = read_instance(card)
        definition = find_definition(instance.subcircuit, "subckt", site.scope)
        body = definition.body
        assert body
        if len(instance.nodes) != len(body.pins):
            message = f"the card has {counted(len(instance.nodes), 'node')}, but {quoted(definition.name.text)} has "
            raise CardError(Code.SIZE_MISMATCH, card.name.where, message + counted(len(body.pins), "pin"))
        if body in self._failed:
            return
        given, copies = instance.given, site.multiplier
        if instance.multiplier and definition.card.get("m"):
            given = [*given, instance.multiplier]
            if site.scope.value(instance.multiplier.value.whole()) != 1:
                message = f"M is taken as the parameter of {quoted(definition.name.text)}, and not as a count of copies"
                hint = "simulators differ in this; rename the parameter"
                self._reporter.report(Code.AMBIGUOUS, instance.multiplier.name.where, message, hint)
        elif instance.multiplier:
            copies *= positive_value(instance.multiplier, site)
        inner = Site(site.circuit, site.scope.inner(body, given), copies, f"{site.path}{card.name.text}.")
        nodes = [site.node(name) for name in instance.nodes]
        for pin, node, name in zip(body.pins, nodes, instance.nodes, strict=True):
            if pin.text.lower() in GROUND_NAMES and node != REFERENCE:
                message = f"{quoted(name.text)} is left open: inside, a pin named {quoted(pin.text)} is node 0"
                self._reporter.report(
                    Code.AMBIGUOUS, name.where, message, "rename the pin if it is not meant as ground"
                )
        connect_pins(inner, nodes)
        self.fill(inner)
        if body not in self._failed:
            self._report_strangers(given, inner.scope, definition.name.text)

    def _report_strangers(self, given: Sequence[Parameter], scope: Scope, subcircuit: str) -> None:
        """A misspelt parameter would leave the default in force."""
        known = {parameter.name.text.lower() for _, parameter in scope.block.settings}
        for name, *_ in given:
            if name.text.lower() not in known and not scope.has_evaluated(name.text):
                message = f"subcircuit {quoted(subcircuit)} has no parameter {quoted(name.text)}, so this has no effect"
                hint = self._reporter.suggest(Code.LEFT_OUT, name.text.lower(), sorted(known))
                self._reporter.report(Code.LEFT_OUT, name.where, message, hint)


def connect_pins(site: Site, nodes: Sequence[int]) -> None:
    """A pin that is listed twice joins its nodes."""
    for pin, node in zip(site.scope.block.pins, nodes, strict=True):
        if (name := pin.text.lower()) not in GROUND_NAMES and site.nodes.setdefault(name, node) != node:
            site.circuit.joined.append((site.nodes[name], node))


def _refusal(card: Card) -> CardError:
    name, letter = card.name, card.kind[:1]
    if what := "a switch" if letter == "s" else _REFUSED.get(letter):
        return CardError(
            Code.UNSUPPORTED, name.where, f"{quoted(name.text)} is {what}, which is not compiled", _WHAT_IS_READ
        )
    if not card.kind or re.match(r"[-\d]|\.\d", card.kind):
        hint = "start the line with + to continue the card above"
        return CardError(Code.SYNTAX, name.where, "these values belong to no card", hint)
    return CardError(Code.UNKNOWN_KEYWORD, name.where, f"the card {quoted(name.text)} is not understood", _WHAT_IS_READ)

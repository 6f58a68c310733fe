"""Where cards are put: the circuit that grows, and one instance within it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice.cards import Card
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.scopes import Scope
from icm2spice._graph.element_groups import transformer
from icm2spice._graph.elements import NO_ROW, Element, Row, Transfer
from icm2spice._graph.model import REFERENCE

GROUND_NAMES = frozenset({"0", "gnd", "gnd!", "ground"})


@dataclass
class FlatCircuit:
    """Node 0 is ground."""

    global_nodes: dict[str, int | None]
    """None for one that is no pin of the chosen subcircuit."""
    node_count: int = 1
    rows: list[Row] = field(default_factory=list)
    owners: list[int] = field(default_factory=list)
    """For each row, the number of the instance that it is a card of; 0 for one that is passive whatever its values."""
    joined: list[tuple[int, int]] = field(default_factory=list)
    returns: set[int] = field(default_factory=set)
    """The reference nodes of lines and data."""
    remarks: dict[str, None] = field(default_factory=dict)
    instances: int = 0

    def node(self) -> int:
        self.node_count += 1
        return self.node_count - 1


class Branch(NamedTuple):
    kind: Element
    row: int


class Site:
    def __init__(self, circuit: FlatCircuit, scope: Scope, multiplier: float, path: str) -> None:
        """`multiplier` instances stand in parallel here. `path` goes before the names of their cards."""
        self.circuit = circuit
        self.scope = scope
        self.multiplier = multiplier
        self.path = path
        self.nodes = dict.fromkeys(GROUND_NAMES, REFERENCE)
        self.branches: dict[str, Branch] = {}
        """The L and V cards, which others may name."""
        self.coupled: set[frozenset[int]] = set()
        circuit.instances += 1
        self._number = circuit.instances

    def node(self, name: Token) -> int:
        key = name.text.lower()
        if key not in self.nodes:
            if name.text[0] in "'\"{":
                raise CardError(Code.SYNTAX, name.where, f"{quoted(name.text)} stands where a node is needed")
            if (
                node := self.circuit.global_nodes[key] if key in self.circuit.global_nodes else self.circuit.node()
            ) is None:
                message = f"node {quoted(name.text)} is global, and so a way into the subcircuit that is no pin"
                raise CardError(Code.UNSUPPORTED, name.where, message, "add it to the subcircuit's pins")
            self.nodes[key] = node
        return self.nodes[key]

    def name_of(self, card: Card) -> Token:
        name = card.name
        return Token(self.path + name.text, name.where) if self.path else name

    def add(
        self,
        card: Card,
        kind: Element,
        nodes: list[int],
        *values: float,
        controls: tuple[int, int] = (NO_ROW, NO_ROW),
        transfer: Transfer | None = None,
    ) -> int:
        """Returns its row."""
        a, b, c, d, *_ = *nodes, REFERENCE, REFERENCE, REFERENCE, REFERENCE
        first, second, *_ = *values, 0.0, 0.0
        self.circuit.rows.append(Row(self.name_of(card), kind, (a, b, c, d), (first, second), controls, transfer))
        self.circuit.owners.append(0 if kind is Element.DELAY else self._number)
        return len(self.circuit.rows) - 1

    def terminal(self, card: Card, plus: int, minus: int) -> int:
        """The node for a port of a line or of data, whose voltage is that of `plus` over `minus`."""
        if minus == REFERENCE:
            return plus
        self.circuit.returns.add(minus)
        self.circuit.rows.append(transformer(self.name_of(card), plus, minus, terminal := self.circuit.node()))
        self.circuit.owners.append(0)
        return terminal

    def branch(self, name: Token, letter: str) -> Branch:
        if name.text[0].lower() != letter or (found := self.branches.get(name.text.lower())) is None:
            known = (own for own in self.branches if own[0] == letter)
            hint = self.scope.context.reporter.suggest(Code.UNKNOWN_NAME, name.text, known)
            message = f"this subcircuit has no {letter.upper()} card named {quoted(name.text)}"
            raise CardError(Code.UNKNOWN_NAME, name.where, message, hint)
        return found

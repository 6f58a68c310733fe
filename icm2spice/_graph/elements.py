"""Linear circuit elements as a table, and the section that holds some of them."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.source import Location, Token
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

NO_ROW = -1


class Element(IntEnum):
    """Each has the nodes, the values and the signs of the SPICE card with that letter."""

    RESISTOR = 0
    INDUCTOR = 1
    CAPACITOR = 2
    COUPLING = 3
    SHORT = 4
    VCVS = 5
    CCCS = 6
    VCCS = 7
    CCVS = 8
    DELAY = 9
    """Its values are the impedance and the delay."""
    TRANSFORMER = 10
    """Ideal and one to one, at DC too. It is what gives a port of a line or of data a reference node of its own."""


SOURCES = (Element.VCVS, Element.CCCS, Element.VCCS, Element.CCVS)


class Transfer(NamedTuple):
    """A ratio of polynomials, by rising powers of s over `rate`, which keeps high powers in range."""

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    rate: float
    """Radians a second."""

    @property
    def poles(self) -> Complexes:
        """Radians a second."""
        return np.asarray(self.rate * np.roots(self.denominator[::-1]), dtype=np.complex128)


class Row(NamedTuple):
    card: Token
    """The name and place of what it was read from."""
    kind: Element
    nodes: tuple[int, int, int, int]
    """Two pairs, each plus then minus: the element's own, and its controlling or far one. Those it lacks are 0."""
    values: tuple[float, float] = (0.0, 0.0)
    controls: tuple[int, int] = (NO_ROW, NO_ROW)
    """The rows of the inductors that it couples, or of the short whose current it senses."""
    transfer: Transfer | None = None
    """What multiplies the gain of a voltage-controlled source."""


class Elements(NamedTuple):
    """The fields of `Row`, as columns."""

    cards: tuple[Token, ...]
    kinds: Ints
    nodes: Ints
    values: Floats
    controls: Ints
    transfers: tuple[Transfer | None, ...]

    @staticmethod
    def from_rows(rows: Sequence[Row]) -> Elements:
        return Elements(
            tuple(row.card for row in rows),
            np.array([row.kind for row in rows], dtype=np.int64),
            np.array([row.nodes for row in rows], dtype=np.int64).reshape(-1, 4),
            np.array([row.values for row in rows], dtype=np.float64).reshape(-1, 2),
            np.array([row.controls for row in rows], dtype=np.int64).reshape(-1, 2),
            tuple(row.transfer for row in rows),
        )

    @staticmethod
    def joined(tables: Sequence[Elements]) -> Elements:
        """Of one or more that number their nodes alike."""
        starts = np.cumsum([0, *(len(table.kinds) for table in tables)])
        controls = [
            np.where(t.controls == NO_ROW, NO_ROW, t.controls + k) for t, k in zip(tables, starts, strict=False)
        ]
        return Elements(
            tuple(card for table in tables for card in table.cards),
            np.concatenate([table.kinds for table in tables]),
            np.concatenate([table.nodes for table in tables]),
            np.concatenate([table.values for table in tables]),
            np.concatenate(controls),
            tuple(transfer for table in tables for transfer in table.transfers),
        )

    def are(self, *kinds: Element) -> Bools:
        return np.isin(self.kinds, kinds) if len(kinds) > 1 else np.equal(self.kinds, kinds[0])

    def keeping(self, rows: Ints) -> Elements:
        """`rows` rise, and include all that control them."""
        controls, positions = self.controls[rows], rows.tolist()
        return Elements(
            tuple(self.cards[row] for row in positions),
            self.kinds[rows],
            self.nodes[rows],
            self.values[rows],
            np.where(controls == NO_ROW, NO_ROW, np.searchsorted(rows, controls)),
            tuple(self.transfers[row] for row in positions),
        )


class ElementSection(NamedTuple):
    """A circuit of plain elements. Its node 0 is the reference, the next `size` are terminals, and the rest its own."""

    name: str
    where: Location
    size: int
    elements: Elements

    @property
    def node_count(self) -> int:
        return 1 + int(self.elements.nodes.max(initial=self.size))

    @property
    def frequencies(self) -> Floats:
        """None are tabulated."""
        return np.zeros(0)

    @property
    def has_transfers(self) -> bool:
        return any(self.elements.transfers)

    def fingerprint(self) -> tuple[object, ...]:
        _, *columns, transfers = self.elements
        return self.size, *(np.asarray(column).tobytes() for column in columns), transfers

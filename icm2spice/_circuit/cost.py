"""What a circuit costs a simulator in each iteration, calibrated against ngspice 39.

Loading follows the cards. Factoring follows the fill of the matrix, so the simulator's choice of pivots is
played through on the matrix's pattern: always the one that costs the fewest products (Markowitz), but an
unknown that has no diagonal entry at DC must wait until a neighbour has given it one.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._circuit.elements import Bank, Circuit, Kind
from icm2spice._graph.model import REFERENCE
from icm2spice._support.arrays import Ints

# Nanoseconds on one machine, fitted to the transients of about 70 circuits for lines, of all kinds and of 5 to 32
# conductors. Only their ratios matter; `benchmarks.wide` sets them beside measured times.
_CARD = {Kind.CAPACITOR: 24, Kind.INDUCTOR: 24, Kind.COUPLING: 24, Kind.DELAY: 160}
_OTHER_CARD = 17
_ENTRY = 2
_PRODUCT = 2
"""Twice that where the entries are fill, which lies scattered in memory."""

_BRANCHES = (Kind.INDUCTOR, Kind.SHORT, Kind.VCVS, Kind.CCVS, Kind.DELAY)


class Work(NamedTuple):
    loading: float
    """Nanoseconds for the cards."""
    entries: int
    """Of the factored matrix."""
    fill: int
    """Those of them that no card makes."""
    products: int

    @property
    def nanoseconds(self) -> float:
        return self.loading + _ENTRY * self.entries + _PRODUCT * self.products * (1 + self.fill / self.entries)


def work_of(circuit: Circuit, meshed: Sequence[Ints] = ()) -> Work:
    """With every pin terminated. The pins of each group in `meshed` are also all joined by what lies outside."""
    banks = [item for item in circuit.items if isinstance(item, Bank)]
    pattern = _Pattern(circuit.node_count, banks, meshed)
    pattern.ready.update(circuit.pins.tolist())
    return Work(sum(_CARD.get(bank.kind, _OTHER_CARD) * bank.size for bank in banks), *pattern.eliminate())


class _Pattern:
    """Each row and each column is the bits of one integer, without its diagonal."""

    def __init__(self, node_count: int, banks: list[Bank], meshed: Sequence[Ints]) -> None:
        self.ready: set[int] = set()
        """The unknowns that can be pivots."""
        self._first: dict[Kind, int] = {}
        size = node_count
        for kind in _BRANCHES:
            self._first[kind] = size - 1
            size += sum(bank.size for bank in banks if bank.kind is kind)
        self._rows, self._columns = [0] * size, [0] * size
        stamps = [stamp for bank in banks for stamp in self._stamps(bank)]
        stamps += [(np.repeat(pins, len(pins)), np.tile(pins, len(pins))) for pins in meshed]
        stamps = [
            (np.maximum(a, REFERENCE), np.maximum(b, REFERENCE)) for a, b in stamps
        ]  # Node 0 is no unknown either.
        keys = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *(a * size + b for a, b in stamps)]))
        for row, column in zip((keys // size).tolist(), (keys % size).tolist(), strict=True):
            if REFERENCE not in (row, column) and row != column:
                self._rows[row] |= 1 << column
                self._columns[column] |= 1 << row

    def _stamps(self, bank: Bank) -> Iterator[tuple[Ints, Ints]]:
        kind, nodes = bank.kind, bank.nodes
        sensed = tuple(self._first[Kind.SHORT] + numbers for numbers in bank.controls)
        if kind is Kind.COUPLING:
            rows = columns = tuple(self._first[Kind.INDUCTOR] + numbers for numbers in bank.controls)
        elif kind in _BRANCHES:
            rows = (self._first[kind] + bank.first + np.arange(bank.size),)
            columns = (*nodes, *sensed)
            yield from ((node, rows[0]) for node in (nodes if kind is Kind.DELAY else nodes[:2]))
            if kind is Kind.DELAY:
                self.ready.update(np.concatenate(nodes).tolist())
        else:
            rows, columns = nodes[:2], nodes[2:] or sensed or nodes
        for row in rows:
            for column in columns:
                yield row, column
                if kind in (Kind.RESISTOR, Kind.VCCS):
                    self.ready.update(row[row == column].tolist())

    def eliminate(self) -> tuple[int, int, int]:
        """The entries of the factors, the fill among them, and the products that make them."""
        rows, columns, ready = self._rows, self._columns, self.ready

        def rank(unknown: int) -> tuple[bool, int, int]:
            return unknown not in ready, rows[unknown].bit_count() * columns[unknown].bit_count(), unknown

        ranks = {unknown: rank(unknown) for unknown in range(1, len(rows))}
        queue = sorted(ranks.values())
        given = len(ranks) + sum(row.bit_count() for row in rows)
        entries = products = 0
        while ranks:
            _, count, pivot = best = heapq.heappop(queue)
            if ranks.get(pivot) != best:
                continue
            del ranks[pivot]
            row, column = rows[pivot], columns[pivot]
            entries += 1 + row.bit_count() + column.bit_count()
            products += count
            neighbours = row | column
            while neighbours:
                other = neighbours.bit_length() - 1
                neighbours ^= (bit := 1 << other)
                kept = ~(bit | 1 << pivot)
                if column & bit:
                    rows[other] = (rows[other] | row) & kept
                if row & bit:
                    columns[other] = (columns[other] | column) & kept
                    if column & bit:
                        ready.add(other)
                if (new := rank(other)) != ranks[other]:
                    ranks[other] = new
                    heapq.heappush(queue, new)
        return entries, entries - given, products

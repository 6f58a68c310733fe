"""What a section of plain elements adds to the modified nodal equations, in the units of `equations`."""

import numpy as np
from numpy.typing import ArrayLike

from icm2spice._graph.elements import Element, ElementSection, Transfer
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints
from icm2spice._support.waves import laplace

REGULARISATION = 1e-13
"""Keeps floating nodes and loops of shorts solvable, far below any tolerance."""

_SMALL_OHMS = 0.01
"""Below this a resistor between two nodes gets a current of its own. Its conductance would swamp their others."""
_CONSTANT, _REACTIVE, _FIRST_DELAY = range(3)


class ElementStamps:
    """Each entry is a number times one factor: 1, s, the delay of a line, or the transfer of a source.

    The unknowns are the section's nodes, by their own numbers, and then its currents.
    """

    def __init__(self, section: ElementSection) -> None:
        self._elements = elements = section.elements
        self._entries: list[tuple[Ints, Ints, Floats, Ints]] = []
        values = elements.values[:, 0]
        is_floating = (elements.nodes[:, :2] != REFERENCE).all(axis=1)
        is_small = elements.are(Element.RESISTOR) & (np.abs(values) < _SMALL_OHMS) & is_floating
        has_current = is_small | ~elements.are(
            Element.RESISTOR, Element.CAPACITOR, Element.COUPLING, Element.VCCS, Element.CCCS
        )
        is_delay = elements.are(Element.DELAY)
        counts = has_current.astype(np.int64) + is_delay
        self._currents = section.node_count + np.cumsum(counts) - counts
        self.size = section.node_count + int(counts.sum())
        self._delays = elements.values[is_delay, 1]
        transfers = {transfer: None for transfer in elements.transfers if transfer}
        self._transfers = _Transfers(list(transfers))
        numbered = {transfer: index for index, transfer in enumerate(transfers, _FIRST_DELAY + len(self._delays))}
        self._gain_factors = np.array([numbered[own] if own else _CONSTANT for own in elements.transfers])

        inner = np.arange(section.size + 1, section.node_count)
        self._add(inner, inner, REGULARISATION)
        self._add_admittances(is_small)
        self._add_branches(has_current & ~is_delay, is_small)
        self._add_delays(is_delay)
        rows, columns, numbers, factors = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        live = (rows != REFERENCE) & (columns != REFERENCE)
        self.rows, self.columns, self._numbers, self._factors = rows[live], columns[live], numbers[live], factors[live]

    def at(self, frequencies: Floats) -> Complexes:
        """Shape (F, entries)."""
        s = laplace(frequencies)[:, None]
        delayed = (1 - REGULARISATION) * np.exp(-s * self._delays)
        factors = np.hstack([np.ones_like(s), s, delayed, self._transfers.at(s)])
        return np.asarray(factors[:, self._factors] * self._numbers)

    def pencil(self) -> tuple[Floats, Floats]:
        """The entries as a constant plus a multiple of s, for a section without transfers.

        A line's exp(-sT) becomes (1 - sT/2) / (1 + sT/2), which is lossless too, and its two rows are multiplied out.
        """
        is_reactive, is_delayed = self._factors == _REACTIVE, self._factors >= _FIRST_DELAY
        halves, first = np.zeros(self.size), self._currents[self._elements.are(Element.DELAY)]
        halves[first] = halves[first + 1] = self._delays / 2
        slopes = np.where(is_reactive, 1.0, np.where(is_delayed, -1.0, 1.0) * halves[self.rows])
        return np.where(is_reactive, 0.0, self._numbers), slopes * self._numbers

    def _add(self, rows: ArrayLike, columns: ArrayLike, numbers: ArrayLike, factors: ArrayLike = _CONSTANT) -> None:
        spread = np.broadcast_arrays(rows, columns, numbers, factors)
        self._entries.append((spread[0], spread[1], spread[2].astype(np.float64), spread[3]))

    def _add_across(self, rows: Ints, pairs: Ints, numbers: ArrayLike, factors: ArrayLike = _CONSTANT) -> None:
        """In each row, a multiple of the voltage across a pair of nodes."""
        self._add(rows, pairs[:, 0], numbers, factors)
        self._add(rows, pairs[:, 1], np.negative(numbers), factors)

    def _add_flow(self, pairs: Ints, currents: Ints, numbers: ArrayLike) -> None:
        """A multiple of a current, out of each pair's first node and into its second."""
        self._add(pairs[:, 0], currents, numbers)
        self._add(pairs[:, 1], currents, np.negative(numbers))

    def _add_admittances(self, is_small: Bools) -> None:
        elements = self._elements
        nodes, values = elements.nodes, elements.values[:, 0]
        resistors, capacitors, sources = (elements.are(k) for k in (Element.RESISTOR, Element.CAPACITOR, Element.VCCS))
        resistors &= ~is_small
        for own, control, numbers, factors in (
            (resistors, nodes[resistors, :2], 1 / values[resistors], _CONSTANT),
            (capacitors, nodes[capacitors, :2], values[capacitors], _REACTIVE),
            (sources, nodes[sources, 2:], values[sources], self._gain_factors[sources]),
        ):
            self._add_across(nodes[own, 0], control, PORT_OHMS * numbers, factors)
            self._add_across(nodes[own, 1], control, -PORT_OHMS * numbers, factors)
        own = elements.are(Element.CCCS)
        self._add_flow(nodes[own, :2], self._currents[elements.controls[own, 0]], values[own])

    def _add_branches(self, branches: Bools, is_small: Bools) -> None:
        """Each has a row that says what its voltage is."""
        elements, currents = self._elements, self._currents
        nodes, values = elements.nodes, elements.values[:, 0]
        self._add_flow(nodes[branches, :2], currents[branches], 1.0)
        self._add_across(currents[branches], nodes[branches, :2], 1.0)
        self._add(currents[branches & ~is_small], currents[branches & ~is_small], -REGULARISATION)
        for own, factor in ((is_small, _CONSTANT), (elements.are(Element.INDUCTOR), _REACTIVE)):
            self._add(currents[own], currents[own], -values[own] / PORT_OHMS, factor)
        own = elements.are(Element.COUPLING)
        first, second = elements.controls[own].T
        mutual = values[own] * np.sqrt(np.abs(values[first] * values[second]))
        self._add(currents[first], currents[second], -mutual / PORT_OHMS, _REACTIVE)
        self._add(currents[second], currents[first], -mutual / PORT_OHMS, _REACTIVE)
        own = elements.are(Element.VCVS)
        self._add_across(currents[own], nodes[own, 2:], -values[own], self._gain_factors[own])
        own = elements.are(Element.CCVS)
        self._add(currents[own], currents[elements.controls[own, 0]], -values[own] / PORT_OHMS)
        own = elements.are(Element.TRANSFORMER)
        self._add_flow(nodes[own, 2:], currents[own], -1.0)
        self._add_across(currents[own], nodes[own, 2:], -1.0)

    def _add_delays(self, own: Bools) -> None:
        """The wave that leaves each end is the one that entered the other."""
        nodes, ohms = self._elements.nodes[own], self._elements.values[own, 0] / PORT_OHMS
        ends = (nodes[:, :2], self._currents[own]), (nodes[:, 2:], self._currents[own] + 1)
        factors = _FIRST_DELAY + np.arange(len(nodes))
        for (pair, current), (far_pair, far_current) in (ends, ends[::-1]):
            self._add_flow(pair, current, 1.0)
            self._add_across(current, pair, 1.0)
            self._add(current, current, -ohms)
            self._add_across(current, far_pair, -1.0, factors)
            self._add(current, far_current, -ohms, factors)


class _Transfers:
    """Evaluates many at once."""

    def __init__(self, transfers: list[Transfer]) -> None:
        self._rates = np.array([transfer.rate for transfer in transfers])
        width = max((len(own) for transfer in transfers for own in transfer[:2]), default=0)
        self._coefficients = np.zeros((width, 2, 1, len(transfers)))
        for index, transfer in enumerate(transfers):
            for side, own in enumerate(transfer[:2]):
                self._coefficients[: len(own), side, 0, index] = own

    def at(self, s: Complexes) -> Complexes:
        """`s` is a column."""
        x = s / self._rates
        sums = np.zeros((2, *x.shape), dtype=np.complex128)
        for coefficients in self._coefficients[::-1]:
            sums *= x
            sums += coefficients
        return np.asarray(sums[0] / sums[1])


class PlacedElements:
    """One use of a section. Its own nodes and its currents are the unknowns from `first` on."""

    def __init__(self, stamps: ElementStamps, terminals: Ints, first: int) -> None:
        self.count = stamps.size - 1 - len(terminals)
        self.at = stamps.at
        self._stamps = stamps
        self._unknowns = np.concatenate([[REFERENCE], terminals, first + np.arange(self.count)])

    def pattern(self) -> tuple[Ints, Ints]:
        return self._unknowns[self._stamps.rows], self._unknowns[self._stamps.columns]

"""Collects elements into a circuit. Every argument broadcasts, and zero-valued elements are left out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from icm2spice._circuit.elements import Bank, Circuit, Heading, Item, Kind, NativeLine, NativeScattering
from icm2spice._graph.model import REFERENCE, RlgcSection, ScatteringSection
from icm2spice._support.arrays import Ints


class TooManyElementsError(Exception):
    """The circuit has outgrown the builder's capacity."""


class CircuitBuilder:
    def __init__(self, node_count: int, capacity: float = float("inf")) -> None:
        """Nodes below `node_count` exist already; node 0 is the reference."""
        self._node_count = node_count
        self._capacity = capacity
        self._items: list[Item] = []
        self._counts: Counter[str] = Counter()
        self._is_noiseless = False

    @property
    def element_count(self) -> int:
        return self._counts.total()

    def finish(self, pins: Ints) -> Circuit:
        return Circuit(self._node_count, pins, tuple(self._items), self.element_count)

    def nodes(self, count: int) -> Ints:
        """Fresh internal nodes."""
        self._node_count += count
        return np.arange(self._node_count - count, self._node_count)

    @contextmanager
    def noiseless(self, wanted: bool = True) -> Iterator[None]:
        """For helpers: within this, a resistor is a source controlled by its own nodes, which has no thermal noise."""
        before, self._is_noiseless = self._is_noiseless, self._is_noiseless or wanted
        try:
            yield
        finally:
            self._is_noiseless = before

    def heading(self, text: str) -> None:
        self._items.append(Heading(text))

    def resistors(self, a: ArrayLike, b: ArrayLike, ohms: ArrayLike) -> None:
        """A resistance must not be zero: ngspice would make it a milliohm."""
        if self._is_noiseless:
            self.vccs(a, b, a, np.divide(1.0, ohms), against=b)
        else:
            self._add(Kind.RESISTOR, (a, b), (), (ohms,))

    def conductances(self, a: ArrayLike, b: ArrayLike, siemens: ArrayLike) -> None:
        a, b, siemens = np.broadcast_arrays(a, b, siemens)
        present = (siemens != 0) & (a != b)
        self.resistors(a[present], b[present], 1 / siemens[present])

    def capacitors(self, a: ArrayLike, b: ArrayLike, farads: ArrayLike) -> None:
        self._add(Kind.CAPACITOR, (a, b), (), (np.where(np.not_equal(a, b), farads, 0.0),))

    def inductors(self, a: ArrayLike, b: ArrayLike, henries: ArrayLike) -> Ints:
        """Returns the inductors' numbers, for `couplings`."""
        return self._add(Kind.INDUCTOR, (a, b), (), (henries,))

    def couplings(self, first: ArrayLike, second: ArrayLike, coefficient: ArrayLike) -> None:
        self._add(Kind.COUPLING, (), (first, second), (coefficient,))

    def shorts(self, a: ArrayLike, b: ArrayLike) -> Ints:
        """0 V sources. Returns their numbers, by which their current from `a` to `b` is sensed."""
        return self._add(Kind.SHORT, (a, b), (), ())

    def vccs(
        self, a: ArrayLike, b: ArrayLike, control: ArrayLike, gain: ArrayLike, against: ArrayLike = REFERENCE
    ) -> None:
        """Draws `gain` times the voltage of `control` over `against` out of `a` and into `b`."""
        self._add(Kind.VCCS, (a, b, control, against), (), (gain,))

    def vcvs(
        self, a: ArrayLike, b: ArrayLike, control: ArrayLike, gain: ArrayLike, against: ArrayLike = REFERENCE
    ) -> None:
        """Holds `a` above `b` by `gain` times the voltage of `control` over `against`."""
        self._add(Kind.VCVS, (a, b, control, against), (), (gain,))

    def cccs(self, a: ArrayLike, b: ArrayLike, short: ArrayLike, gain: ArrayLike) -> None:
        """Draws `gain` times the current in `short` out of `a` and into `b`."""
        self._add(Kind.CCCS, (a, b), (short,), (gain,))

    def ccvs(self, a: ArrayLike, b: ArrayLike, short: ArrayLike, ohms: ArrayLike) -> None:
        """Holds `a` above `b` by `ohms` times the current in `short`."""
        self._add(Kind.CCVS, (a, b), (short,), (ohms,))

    def delays(
        self,
        near: ArrayLike,
        far: ArrayLike,
        ohms: ArrayLike,
        seconds: ArrayLike,
        returns: tuple[ArrayLike, ArrayLike] = (REFERENCE, REFERENCE),
    ) -> None:
        """Lossless lines. `returns` are the near and the far end's."""
        self._add(Kind.DELAY, (near, returns[0], far, returns[1]), (), (ohms, seconds))

    def native_line(self, section: RlgcSection, length: float, near: Ints, far: Ints) -> None:
        # The element spells out whole triangles, so they count as the elements they replace.
        triangle = section.size * (section.size + 1) // 2
        self._take_numbers("triangle", sum(triangle * len(m.values) for m in section.matrices if m.entries))
        self._items.append(NativeLine(self._take_numbers("line", 1), section, length, near, far))

    def native_scattering(self, section: ScatteringSection, nodes: Ints) -> None:
        self._items.append(NativeScattering(self._take_numbers("scattering", 1), section, nodes))

    def _add(
        self, kind: Kind, nodes: Sequence[ArrayLike], controls: Sequence[ArrayLike], values: Sequence[ArrayLike]
    ) -> Ints:
        columns = [column.ravel() for column in np.broadcast_arrays(*nodes, *controls, *values)]
        if values and not columns[-1].all():
            present = columns[-1] != 0
            columns = [column[present] for column in columns]
        count = len(columns[0])
        first = self._take_numbers(kind, count)
        if count:
            links = len(nodes) + len(controls)
            numbers = tuple(column.astype(np.float64) for column in columns[links:])
            if not all(np.isfinite(column).all() for column in numbers):
                raise FloatingPointError(f"the value of a {kind} is not finite")
            self._items.append(
                Bank(kind, first, tuple(columns[: len(nodes)]), tuple(columns[len(nodes) : links]), numbers)
            )
        return np.arange(first, first + count)

    def _take_numbers(self, kind: str, count: int) -> int:
        self._counts[kind] += count
        if self.element_count > self._capacity:
            raise TooManyElementsError
        return self._counts[kind] - count + 1

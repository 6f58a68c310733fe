"""Builds a topology from nodes, shorts and sections, for packages and boards alike."""

from collections.abc import Iterable, Sequence

import numpy as np

from icm2spice._diagnostics.source import Location
from icm2spice._formats.ibis.paths import Fork, Section
from icm2spice._formats.ibis.values import UNITS, Rlc
from icm2spice._graph.connectivity import compact, label_components
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import REFERENCE, Placement, Port, RlgcSection, Topology
from icm2spice._support.wording import quantity


class Wiring:
    def __init__(self) -> None:
        self.node_count = 1
        self.placements: list[Placement] = []
        self.net = ""
        """What the sections that `extend` adds from now on belong to."""
        self._shorts: list[tuple[int, int]] = []
        self._sections: dict[tuple[bool, Rlc], RlgcSection] = {}

    def nodes(self, count: int) -> list[int]:
        self.node_count += count
        return list(range(self.node_count - count, self.node_count))

    def node(self) -> int:
        return self.nodes(1)[0]

    def short(self, first: int, second: int) -> None:
        self._shorts.append((first, second))

    def place(self, section: RlgcSection, near: Sequence[int], far: Sequence[int]) -> None:
        self.placements.append(Placement(section, np.array([*near, *far]), 1, section.where))

    def place_pi(self, section: RlgcSection, near: Sequence[int], far: Sequence[int]) -> None:
        """A lumped section with half of its capacitance at each end."""
        zero, half = Matrix.zero(section.size), section.capacitance.scaled(0.5)
        middle = self.nodes(section.size)
        self.place(section.with_matrices((zero, zero, zero, half)), near, middle)
        self.place(section._replace(capacitance=half), middle, far)

    def extend(self, start: int, values: Rlc, where: Location, length: float = 0.0) -> int:
        """Adds a line, or with no `length` series R and L and then C. Returns the node at its end."""
        if not any(values):
            return start
        key = bool(length), values
        if key not in self._sections:
            # Equal sections are one object, named by their values, so that later stages treat each only once.
            resistance, inductance, capacitance = (Matrix.from_diagonal(np.array([value])) for value in values)
            name = ", ".join(quantity(value, unit) for value, unit in zip(values, UNITS, strict=True) if value)
            self._sections[key] = RlgcSection(name, where, key[0], resistance, inductance, Matrix.zero(1), capacitance)
        end = self.node()
        self.placements.append(Placement(self._sections[key], np.array([start, end]), length or 1, where, self.net))
        return end

    def follow(self, start: int, step: Section | Fork, forks: list[int]) -> int:
        """The node after one step of a path. `forks` holds the points where the open forks began."""
        if isinstance(step, Fork):
            if not step.opens:
                return forks.pop()
            forks.append(start)
            return start
        ohms, henries, farads = (value * (step.length or 1) for value in step.values)
        if not (farads and (ohms or henries)):
            # With only series or only shunt values, even a line is exactly its totals.
            return self.extend(start, Rlc(ohms, henries, farads), step.where)
        if step.length:
            return self.extend(start, step.values, step.where, step.length)
        middle = self.extend(start, Rlc(farads=farads / 2), step.where)
        return self.extend(middle, Rlc(ohms, henries, farads / 2), step.where)

    def embed(self, topology: Topology) -> list[Port]:
        """Adds a copy of another topology, and returns its ports on their new nodes."""
        node_of = np.array([REFERENCE, *self.nodes(topology.node_count - 1)])
        moved = topology.renumbered(node_of)
        self.placements += moved.placements
        return list(moved.ports)

    def finish(self, ports: Iterable[Port]) -> Topology:
        first, second = np.array(self._shorts, dtype=np.int64).reshape(-1, 2).T
        topology = Topology(self.node_count, tuple(ports), tuple(self.placements))
        return topology.renumbered(compact(label_components(self.node_count, [(first, second)])))

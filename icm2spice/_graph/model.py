"""An interconnect as nodes, ports and placed sections."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.source import Location
from icm2spice._graph.below import Below
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.link import Link
from icm2spice._graph.matrix import Matrix
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

REFERENCE = 0
"""The node that shunt elements, line returns and ports refer to."""

PORT_OHMS = 50.0
"""The reference impedance of tolerances and of exported S-parameters."""

MATRIX_NAMES = ("resistance", "inductance", "conductance", "capacitance")


class RlgcSection(NamedTuple):
    """Totals for a lumped section, values per unit length for a distributed one. C and G are Maxwell."""

    name: str
    where: Location
    distributed: bool
    resistance: Matrix
    inductance: Matrix
    conductance: Matrix
    capacitance: Matrix

    @property
    def size(self) -> int:
        return self.resistance.size

    @property
    def matrices(self) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        return self.resistance, self.inductance, self.conductance, self.capacitance

    @property
    def varies(self) -> bool:
        return any(matrix.varies for matrix in self.matrices)

    @property
    def frequencies(self) -> Floats:
        """Every tabulated frequency, rising; empty when all matrices are constant."""
        tables = [m.frequencies for m in self.matrices if m.frequencies is not None]
        return np.unique(np.concatenate(tables)) if tables else np.zeros(0)

    def has_series(self) -> Bools:
        """Which conductors have any R or L. The others' two ends are one node."""
        return self.resistance.touched() | self.inductance.touched()

    def with_matrices(self, matrices: Iterable[Matrix]) -> RlgcSection:
        return RlgcSection(self.name, self.where, self.distributed, *matrices)

    def map_matrices(self, change: Callable[[Matrix], Matrix]) -> RlgcSection:
        return self.with_matrices(map(change, self.matrices))

    def restricted(self, conductors: Ints) -> RlgcSection:
        return self.map_matrices(lambda matrix: matrix.submatrix(conductors))

    def fingerprint(self) -> tuple[object, ...]:
        return self.name, self.distributed, *(matrix.fingerprint() for matrix in self.matrices)


class Rational(NamedTuple):
    """S is the constant plus the sum of residue / (s - pole), in radians a second."""

    poles: Complexes
    """Each real one, and the upper member of each pair."""
    residues: Complexes
    """Shape (poles, ports, ports)."""
    constant: Floats


class ScatteringSection(NamedTuple):
    name: str
    where: Location
    frequencies: Floats
    """Hz, rising."""
    s: Complexes
    """Shape (frequencies, ports, ports), single-ended."""
    references: Floats
    """Ohms, one for each port."""
    plain_file: str | None = None
    """The path of a plain Touchstone 1 file that holds exactly this data, if there is one."""
    below: Below | None = None
    """What it does between DC and its first sample, once that has been found."""
    poles: Complexes | None = None
    """Radians a second, if it was sampled from a circuit with these: evenly from DC, and on each sharp one."""
    rational: Rational | None = None
    """The same at every frequency, if that circuit has few poles."""

    @property
    def size(self) -> int:
        return len(self.references)

    def fingerprint(self) -> tuple[object, ...]:
        return self.name, id(self.s), id(self.below)


Section = RlgcSection | ScatteringSection | ElementSection


class Placement(NamedTuple):
    """One use of a section."""

    section: Section
    nodes: Ints
    """Near ends then far ends of the conductors; for S-parameters or elements, the node of each terminal."""
    scale: float
    """The number of repeats of a lumped section, or the length of a distributed one."""
    where: Location
    net: str = ""
    """For a section that has no name but its values, what it belongs to: "net 'DQ0'"."""

    @property
    def near(self) -> Ints:
        return self.nodes[: self.section.size]

    @property
    def far(self) -> Ints:
        return self.nodes[self.section.size :]

    def restricted(self, conductors: Ints) -> Placement:
        """Only these conductors of an RLGC section."""
        assert isinstance(self.section, RlgcSection)
        nodes = np.concatenate([self.near[conductors], self.far[conductors]])
        return self._replace(section=self.section.restricted(conductors), nodes=nodes)


class Port(NamedTuple):
    side: str
    pin: str
    signal: str
    node: int
    ohms: float = PORT_OHMS
    """The reference impedance in which this port's error is measured."""
    model_name: str = ""
    """The pin's buffer model, or GND, POWER or NC, where the source gives one."""
    is_plane: bool = False
    """It brings out a plane that the reference stands for. Where it is left out, it is tied to the reference."""
    is_pad: bool = False
    """It is where a board meets a part, whose load the file does not give."""
    is_return: bool = False
    """It is only the reference node of lines or data, and no signal."""


class Topology(NamedTuple):
    node_count: int
    """Including the reference."""
    ports: tuple[Port, ...]
    placements: tuple[Placement, ...]

    @property
    def port_nodes(self) -> Ints:
        return np.array([port.node for port in self.ports], dtype=np.int64)

    @property
    def port_ohms(self) -> Floats:
        return np.array([port.ohms for port in self.ports], dtype=np.float64)

    @property
    def sections(self) -> tuple[Section, ...]:
        """Each section in use, once."""
        return tuple({id(p.section): p.section for p in self.placements}.values())

    @property
    def has_data(self) -> bool:
        """Whether any section is S-parameter data."""
        return any(isinstance(placement.section, ScatteringSection) for placement in self.placements)

    @property
    def has_elements(self) -> bool:
        return any(isinstance(placement.section, ElementSection) for placement in self.placements)

    @property
    def is_rlgc(self) -> bool:
        """Whether it is made of conductors alone, which can be followed from end to end and pruned."""
        return all(isinstance(placement.section, RlgcSection) for placement in self.placements)

    def map_sections(self, change: Callable[[Section], Section]) -> Topology:
        changed = {id(section): change(section) for section in self.sections}
        placements = tuple(p._replace(section=changed[id(p.section)]) for p in self.placements)
        return self._replace(placements=placements)

    def renumbered(self, node_of: Ints) -> Topology:
        """Moves node k to `node_of[k]`; nodes that move to one place are joined."""
        numbers = node_of.tolist()
        return Topology(
            int(node_of.max()) + 1,
            tuple(Port._make((*port[:3], numbers[port.node], *port[4:])) for port in self.ports),
            tuple(p._replace(nodes=node_of[p.nodes]) for p in self.placements),
        )


class FixedParameter(NamedTuple):
    name: str
    value: float
    is_read: bool
    """Whether the circuit depends on it."""
    is_declared: bool
    """Whether an instance line may give it."""


class DropIn(NamedTuple):
    """A model that takes the place of a subcircuit: under its name, with its pins, and with node 0 for a reference."""

    parameters: tuple[FixedParameter, ...] = ()


class Model(NamedTuple):
    """A topology with what its maker says about it."""

    name: str
    where: Location
    topology: Topology
    kind: str
    """The model type as ICM names it (MLM, S-parameter, or one of the SLM kinds), or else the kind of source."""
    mating: str | None = None
    min_slew_time: float | None = None
    """Seconds, 20% to 80%."""
    signal_to_ground: tuple[int, int] | None = None
    termination_ohms: float = PORT_OHMS
    notices: tuple[tuple[str, str], ...] = ()
    """Titles and texts that every derived model must carry verbatim."""
    through_paths: tuple[tuple[int, ...], ...] = ()
    """Groups of ports, by position, that the source declares to be one conductor each."""
    remarks: tuple[str, ...] = ()
    """What was done to the model since it was read, for the netlist's header."""
    default_top: float | None = None
    """Hz: the top of the band, for a format that states no slew limit."""
    pairs: tuple[tuple[int, int], ...] = ()
    """Differential pairs, as the positions of the plus and the minus port."""
    drop_in: DropIn | None = None
    link: Link | None = None

    @property
    def single_line(self) -> bool:
        return self.kind.startswith("SLM")

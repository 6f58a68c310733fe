"""The modified nodal equations of a topology.

Unknowns are node voltages and branch currents, the latter in volts across the port impedance. Lumped sections
enter through their sparse matrices; lines and data enter as scattering relations, which hold at DC and at
half-wave resonance, where admittance matrices do not exist.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._graph.connectivity import split_coupled
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import PORT_OHMS, Placement, RlgcSection, ScatteringSection, Topology
from icm2spice._response.elements import REGULARISATION, ElementStamps, PlacedElements
from icm2spice._response.interpolation import scattering_at, series_and_shunt, values_at
from icm2spice._response.symmetric import uniform_line
from icm2spice._support.arrays import Complexes, Floats, Ints
from icm2spice._support.waves import laplace

StandIn = Callable[[Floats], Complexes]
"""Gives S at some frequencies, in place of a line's own."""

_ENTRIES_AT_ONCE = 2_000_000
_UNKNOWNS_AT_ONCE = 5_000
_MOST_DENSE_WORK = 5e7
"""Frequencies times unknowns cubed. Less than this takes less time than loading scipy."""


class _Stamp(NamedTuple):
    rows: Ints
    columns: Ints
    values: Floats
    """One for each row."""
    is_reactive: bool = False
    """The values are to be multiplied by s."""


class _Table(NamedTuple):
    """The stamp whose values are to be multiplied by these entries of a matrix that varies."""

    stamp: int
    matrix: Matrix
    entries: Ints


def block_ohms(placement: Placement) -> Floats:
    section = placement.section
    return section.references if isinstance(section, ScatteringSection) else np.full(2 * section.size, PORT_OHMS)


def blocks_at(placements: Sequence[Placement], frequencies: Floats) -> Complexes:
    """Shape (F, placements, terminals, terminals): S of lines of one size, or of data of one size."""
    data = [scattering_at(p.section, frequencies) for p in placements if isinstance(p.section, ScatteringSection)]
    if data:
        return np.stack(data, axis=1)
    own = [_series_and_shunt(p.section, frequencies) for p in placements if isinstance(p.section, RlgcSection)]
    impedance, admittance = np.stack(own, axis=2) * np.array([p.scale for p in placements])[:, None, None]
    size = impedance.shape[-1]
    s = uniform_line(impedance.reshape(-1, size, size) / PORT_OHMS, admittance.reshape(-1, size, size) * PORT_OHMS)
    return s.scattering().reshape(len(frequencies), len(placements), 2 * size, 2 * size)


def _series_and_shunt(section: RlgcSection, frequencies: Floats) -> Complexes:
    if any(matrix.frequencies is not None for matrix in section.matrices):
        return np.array(series_and_shunt(section, frequencies))
    dense = np.array([matrix.dense() for matrix in section.matrices])[:, None]
    return np.asarray(dense[::2] + laplace(frequencies)[:, None, None] * dense[1::2])


class _Blocks(NamedTuple):
    """Alike enough to be handled together, which is what makes a board of many lines quick."""

    placements: list[Placement]
    currents: list[Ints]
    stand_ins: list[StandIn]
    """One for each placement, or none."""

    def pattern(self) -> tuple[Ints, Ints]:
        currents, nodes = np.array(self.currents), np.array([placement.nodes for placement in self.placements])
        rows, columns = np.broadcast_arrays(currents[:, :, None], np.hstack([nodes, currents])[:, None, :])
        return rows.ravel(), columns.ravel()

    def at(self, frequencies: Floats) -> Complexes:
        given = [stand_in(frequencies) for stand_in in self.stand_ins]
        s = (np.stack(given, axis=1) if given else blocks_at(self.placements, frequencies)) * (1 - REGULARISATION)
        root = np.sqrt(np.array([block_ohms(placement) for placement in self.placements]) / PORT_OHMS)[:, None, :]
        identity = np.eye(s.shape[-1])
        return np.concatenate([(identity - s) / root, -(identity + s) * root], axis=3).reshape(len(frequencies), -1)


class Equations:
    """Row and column 0 stand for the reference, and are dropped before solving."""

    def __init__(self, topology: Topology, stand_ins: Mapping[int, StandIn]) -> None:
        self.size = topology.node_count
        self.unknowns_of_conductors: list[Ints] = []
        nodes, ports = np.arange(topology.node_count), topology.port_nodes
        self._stamps = [
            _Stamp(nodes, nodes, np.full(len(nodes), REGULARISATION)),
            _Stamp(ports, ports, PORT_OHMS / topology.port_ohms),
        ]
        self._tables: list[_Table] = []
        self._blocks: dict[object, _Blocks] = {}
        self._elements: list[PlacedElements] = []
        for index, placement in enumerate(topology.placements):
            section = placement.section
            if isinstance(section, ElementSection):
                self._elements.append(PlacedElements(ElementStamps(section), placement.nodes, self.size))
                self.unknowns_of_conductors.append(placement.nodes[None])
                self.size += self._elements[-1].count
            elif isinstance(section, RlgcSection) and not section.distributed:
                self._add_lumped(placement, section)
            else:
                self._add_block(placement, stand_ins.get(index))

    @property
    def _varying(self) -> list[_Blocks | PlacedElements]:
        return [*self._blocks.values(), *self._elements]

    def _allocate(self, rows: int, columns: int) -> Ints:
        self.size += rows * columns
        return np.arange(self.size - rows * columns, self.size).reshape(rows, columns)

    def _add_lumped(self, placement: Placement, section: RlgcSection) -> None:
        cells, in_series = int(placement.scale), section.has_series()
        nodes = np.repeat(placement.near[None], cells + 1, axis=0)
        nodes[1:-1, in_series] = self._allocate(cells - 1, int(in_series.sum()))
        nodes[-1] = placement.far
        currents = np.zeros((cells, section.size), dtype=np.int64)
        currents[:, in_series] = self._allocate(cells, int(in_series.sum()))
        self.unknowns_of_conductors.append(np.concatenate([nodes, currents]))

        near, far, through = nodes[:-1].ravel(), nodes[1:].ravel(), currents.ravel()
        rows = np.concatenate([near, through, far, through, through, far])
        columns = np.concatenate([through, near, through, far, through, far])
        self._stamps.append(
            _Stamp(rows, columns, np.repeat([1, 1, -1, -1, -REGULARISATION, REGULARISATION], len(through)))
        )
        for position, matrix in enumerate(section.matrices):
            if matrix.entries:
                unknowns, factor = (currents, -1 / PORT_OHMS) if position < 2 else (nodes[1:], PORT_OHMS)
                mutual = np.flatnonzero(matrix.mutual)
                rows = unknowns[:, np.concatenate([matrix.rows, matrix.columns[mutual]])].ravel()
                columns = unknowns[:, np.concatenate([matrix.columns, matrix.rows[mutual]])].ravel()
                entries = np.concatenate([np.arange(matrix.entries), mutual] * cells)
                values = matrix.values[0, entries]
                if matrix.frequencies is not None:
                    self._tables.append(_Table(len(self._stamps), matrix, entries))
                    values = np.ones(len(entries))
                self._stamps.append(_Stamp(rows, columns, factor * values, bool(position % 2)))

    def _add_block(self, placement: Placement, stand_in: StandIn | None) -> None:
        section, currents = placement.section, self._allocate(1, len(placement.nodes))[0]
        self.unknowns_of_conductors.append(np.concatenate([placement.nodes, currents]).reshape(-1, section.size))
        self._stamps.append(_Stamp(placement.nodes, currents, np.ones(len(currents))))
        # Splitting carries each terminal's node along, so it can carry its current's number too.
        numbered = placement._replace(nodes=np.arange(len(currents)))
        for piece in split_coupled(numbered) if section.size > 1 and not stand_in else [numbered]:
            alike = self._blocks.setdefault((type(section), len(piece.nodes), not stand_in), _Blocks([], [], []))
            alike.placements.append(piece._replace(nodes=placement.nodes[piece.nodes]))
            alike.currents.append(currents[piece.nodes])
            alike.stand_ins.extend(filter(None, [stand_in]))

    def solutions(self, frequencies: Floats, sources: Complexes) -> Iterator[tuple[slice, Complexes]]:
        """Unknowns of shape (chunk, size, sources) for one chunk of frequencies after another."""
        pattern = [*(stamp[:2] for stamp in self._stamps), *(blocks.pattern() for blocks in self._varying)]
        rows, columns = (np.concatenate([part[axis] for part in pattern]).astype(np.int64) for axis in (0, 1))
        size = self.size - 1
        kept = np.flatnonzero((rows > 0) & (columns > 0))
        keys = (columns[kept] - 1) * size + rows[kept] - 1
        order = np.argsort(keys, kind="stable")
        keys, starts = np.unique(keys[order], return_index=True)
        dense = len(frequencies) * size**3 <= _MOST_DENSE_WORK or len(keys) > size * size / 8
        step = max(_ENTRIES_AT_ONCE // max(size * size if dense else len(rows), sources.size, 1), 1)
        for start in range(0, len(frequencies), step):
            chunk = slice(start, start + step)
            unknowns = np.zeros((len(frequencies[chunk]), *sources.shape), dtype=np.complex128)
            if size:
                entries = np.add.reduceat(self._values(frequencies[chunk])[:, kept[order]], starts, axis=1)
                unknowns[:, 1:] = (_solve_dense if dense else _solve_sparse)(size, keys, entries, sources[1:])
            yield chunk, unknowns

    def _values(self, frequencies: Floats) -> Complexes:
        counts = [len(stamp.rows) for stamp in self._stamps]
        is_reactive = np.repeat([stamp.is_reactive for stamp in self._stamps], counts)
        values = np.where(is_reactive, laplace(frequencies)[:, None], 1.0)
        values *= np.concatenate([stamp.values for stamp in self._stamps])
        starts = np.cumsum([0, *counts])
        for stamp, matrix, entries in self._tables:
            values[:, starts[stamp] : starts[stamp + 1]] *= values_at(matrix, frequencies)[:, entries]
        return np.hstack([values, *(blocks.at(frequencies) for blocks in self._varying)])


def _solve_dense(size: int, keys: Ints, entries: Complexes, sources: Complexes) -> Complexes:
    transposed = np.zeros((len(entries), size * size), dtype=np.complex128)
    transposed[:, keys] = entries
    return np.asarray(np.linalg.solve(transposed.reshape(-1, size, size).mT, sources), dtype=np.complex128)


def _solve_sparse(size: int, keys: Ints, entries: Complexes, sources: Complexes) -> Complexes:
    """Small systems are factored many at once, as the blocks of one matrix."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    rows, column_starts = keys % size, np.searchsorted(keys, size * np.arange(size))
    solutions = []
    for values in np.array_split(entries, min(1 + len(entries) * size // _UNKNOWNS_AT_ONCE, len(entries))):
        blocks = np.arange(len(values))[:, None]
        starts = np.append(column_starts + len(keys) * blocks, values.size)
        matrix = csc_array((values.flatten(), (rows + size * blocks).ravel(), starts), shape=(size * len(values),) * 2)
        try:
            factors = splu(matrix)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        solutions.append(factors.solve(np.tile(sources, (len(values), 1))).reshape(len(values), *sources.shape))
    return np.concatenate(solutions, dtype=np.complex128)

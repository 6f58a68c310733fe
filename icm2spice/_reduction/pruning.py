"""Drops the conductors and couplings that the remaining pins cannot feel.

Dropping a conductor leaves a principal submatrix, which is semidefinite if the whole is. Dropping a coupling
need not, so that is checked. Every choice is judged against the response of the model before pruning.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Complexes, Floats, Ints
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._graph import definiteness
from icm2spice._graph.connectivity import find_nets, keeping_conductors, split_coupled
from icm2spice._graph.model import PORT_OHMS, Model, Placement, RlgcSection, ScatteringSection, Topology
from icm2spice._limits import Limits
from icm2spice._progress import Progress
from icm2spice._response import band
from icm2spice._response.network import response, solve
from icm2spice._search import smallest

_CONDUCTOR_SHARE = 0.85
"""Of the tolerance. Couplings between the conductors kept get the rest."""

_LARGEST_SOLVED_WHOLE = 192
"""Coupled lines beyond this many are too slow to solve at every frequency."""

_MOST_TABLE_POINTS = 40


class Pruned(NamedTuple):
    topology: Topology
    error: float


def collapse_data(model: Model) -> Topology:
    """S-parameter sections and their terminations as the data of one section, with only the remaining ports."""
    topology = model.topology
    frequencies = band.data_frequencies(topology, np.inf)
    if not len(frequencies):
        frequencies = np.zeros(1)
    section = ScatteringSection(
        model.name, model.where, frequencies, response(topology, frequencies), topology.port_ohms
    )
    ports = tuple(port._replace(node=node) for node, port in enumerate(topology.ports, 1))
    return Topology(len(ports) + 1, ports, (Placement(section, np.arange(len(ports)) + 1, 1, model.where),))


def prune(
    topology: Topology, top: float, tolerance: float, limits: Limits, reporter: Reporter, progress: Progress
) -> Pruned:
    grid = band.even_grid(band.total_delay(topology), top, points_per_decade=1)
    tabulated = band.data_frequencies(topology, top)
    grid = np.union1d(grid, tabulated[:: 1 + len(tabulated) // _MOST_TABLE_POINTS])
    whole, spent = neighbourhood(topology, grid, tolerance / 20, limits, reporter, progress)
    if whole.placements:
        search = _Search(whole, grid, progress)
        # A sharp peak may hide between the samples; if one is found, the search is repeated with less to spend.
        for margin in (0.97, 0.7, 0.4, 0.1):
            pruned = search.smallest_within(margin * (tolerance - spent))
            if (error := spent + search.peak_error(pruned)) <= tolerance:
                return Pruned(pruned, error)
    return Pruned(whole, spent)


class _Search:
    def __init__(self, whole: Topology, grid: Floats, progress: Progress) -> None:
        self._whole = whole
        self._progress = progress
        self._activity = [np.zeros(placement.section.size) for placement in whole.placements]
        progress("solving the whole model")
        self._grid, self._reference = band.resolved(self._respond_noting_activity, grid)
        self._ranks, self._nets_with_ports = _rank_nets(whole, self._activity)

    def smallest_within(self, budget: float) -> Topology:
        def with_nets(count: int) -> Topology:
            return keeping_conductors(self._whole, (rank < count for rank in self._ranks))

        def nets_suffice(count: int) -> bool:
            return bool(self._errors(with_nets(count)).max() <= _CONDUCTOR_SHARE * budget)

        everything = max(int(rank.max()) for rank in self._ranks) + 1
        nets = smallest(nets_suffice, self._nets_with_ports, everything)
        nets = everything if nets is None else nets
        kept = with_nets(nets)
        activity = [a[rank < nets] for a, rank in zip(self._activity, self._ranks, strict=True) if rank.min() < nets]
        couplings = _Couplings(kept, activity, float(self._grid[-1]))

        def couplings_suffice(count: int) -> bool:
            candidate = couplings.strongest(count)
            return candidate is not None and bool(self._errors(candidate).max() <= budget)

        count = smallest(couplings_suffice, 0, couplings.count)
        return kept if count is None else couplings.strongest(count) or kept

    def peak_error(self, candidate: Topology) -> float:
        def error_at(frequencies: Floats) -> Floats:
            return band.errors(solve(candidate, frequencies).s, solve(self._whole, frequencies).s)

        return band.peak_error(error_at, self._grid, self._errors(candidate), peaks=2)

    def _respond_noting_activity(self, frequencies: Floats) -> Complexes:
        solution = solve(self._whole, frequencies)
        self._activity = list(map(np.maximum, self._activity, solution.activity))
        return solution.s

    def _errors(self, candidate: Topology) -> Floats:
        self._progress(f"trying {max((p.section.size for p in candidate.placements), default=0)} conductors")
        return band.errors(solve(candidate, self._grid).s, self._reference)


class _Couplings:
    """By reciprocity, a coupling moves S by about its size times the waves on its two conductors."""

    def __init__(self, topology: Topology, activity: list[Floats], top: float) -> None:
        self._topology = topology
        omega = 2 * np.pi * top
        units = (1 / PORT_OHMS, omega / PORT_OHMS, PORT_OHMS, omega * PORT_OHMS)
        self._effects = [
            [
                np.where(m.mutual, np.abs(m.values).max(axis=0) * unit * p.scale * a[m.rows] * a[m.columns], np.inf)
                for m, unit in zip(_rlgc(p).matrices, units, strict=True)
            ]
            for p, a in zip(topology.placements, activity, strict=True)
        ]
        self._rising = np.sort(
            np.concatenate([np.zeros(0), *(e[np.isfinite(e)] for own in self._effects for e in own)])
        )
        self.count = len(self._rising)

    def strongest(self, count: int) -> Topology | None:
        """None if the others cannot be dropped passively. Couplings of equal effect stay or go together."""
        threshold = self._rising[-count] * (1 - 1e-6) if count else np.inf
        placements = []
        for placement, effects in zip(self._topology.placements, self._effects, strict=True):
            section = _rlgc(placement)
            matrices = [m.keeping(effect >= threshold) for m, effect in zip(section.matrices, effects, strict=True)]
            if not all(definiteness.is_semidefinite(m) for m in matrices if m.frequencies is None):
                return None
            placements.append(placement._replace(section=section.with_matrices(matrices)))
        return self._topology._replace(placements=tuple(placements))


def neighbourhood(
    topology: Topology, grid: Floats, settled: float, limits: Limits, reporter: Reporter, progress: Progress
) -> Pruned:
    """All that couples to the ports, unless that is too many coupled lines to solve.

    Then the nets most strongly coupled to the ports stand for it, doubled in number until the response
    changes by less than `settled`. That last change is the error.
    """
    parts = find_nets(topology, through_coupling=True)
    felt = parts.of_nodes[topology.port_nodes]
    topology = keeping_conductors(topology, (np.isin(labels, felt) for labels in parts.of_conductors))
    lines = (piece for p in topology.placements if _rlgc(p).distributed for piece in split_coupled(p))
    if max((piece.section.size for piece in lines), default=0) <= _LARGEST_SOLVED_WHOLE:
        return Pruned(topology, 0.0)
    ranks, count = _rank_nets(topology, _coupling_strengths(topology))
    count, previous = max(2 * count, 32), None
    while True:
        progress(f"solving the nearest {count} conductors")
        near = keeping_conductors(topology, (rank < count for rank in ranks))
        band.enforce_solvable(near, limits, reporter)
        if all((rank < count).all() for rank in ranks):
            return Pruned(near, 0.0)
        s = solve(near, grid).s
        if previous is not None and (change := float(band.errors(s, previous).max())) <= settled:
            return Pruned(near, change)
        count, previous = 2 * count, s


def _rlgc(placement: Placement) -> RlgcSection:
    assert isinstance(placement.section, RlgcSection), "models with S-parameters are collapsed, not pruned"
    return placement.section


def _rank_nets(topology: Topology, scores: list[Floats]) -> tuple[list[Ints], int]:
    """For each conductor, the place of its net by falling score; and how many nets, the first, have ports."""
    nets = find_nets(topology)
    labels, net_of = np.unique(np.concatenate(nets.of_conductors), return_inverse=True)
    best = np.zeros(len(labels))
    np.maximum.at(best, net_of, np.concatenate(scores))
    has_port = np.isin(labels, nets.of_nodes[topology.port_nodes])
    # Rounding keeps mirror-image conductors, whose scores differ only by noise, in a repeatable order.
    order = np.lexsort((-np.round(np.log(best + 1e-300), 6), ~has_port))
    bounds = np.cumsum([len(score) for score in scores])[:-1]
    return np.split(np.argsort(order)[net_of], bounds), int(has_port.sum())


def _coupling_strengths(topology: Topology) -> list[Floats]:
    """For each conductor, the largest product of coupling coefficients along any chain from a port's net."""
    nets = find_nets(topology)
    strength = np.zeros(max(int(labels.max()) for labels in (nets.of_nodes, *nets.of_conductors)) + 1)
    strength[nets.of_nodes[topology.port_nodes]] = 1.0
    links = [
        (labels[a], labels[b], np.minimum(matrix.coupling(), 0.99))
        for placement, labels in zip(topology.placements, nets.of_conductors, strict=True)
        for matrix in _rlgc(placement).matrices
        for a, b in ((matrix.rows, matrix.columns), (matrix.columns, matrix.rows))
    ]
    starts, ends, coefficients = (np.concatenate(part) for part in zip(*links, strict=True))
    while ((reached := strength[starts] * coefficients) > strength[ends]).any():
        np.maximum.at(strength, ends, reached)
    return [strength[labels] for labels in nets.of_conductors]

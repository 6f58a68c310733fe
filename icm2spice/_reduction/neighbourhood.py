"""Ranks conductors by how much the ports feel them, and finds those that stand for a very large model."""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import Contract, Deviation
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._diagnostics.limits import Limits
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._graph.connectivity import find_nets, keeping_conductors, split_coupled
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import Placement, RlgcSection, Topology
from icm2spice._response import band
from icm2spice._response.solver import solve
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.progress import Progress

# Beyond either of these, solving the whole model at every frequency takes more than a few seconds.
_MOST_COUPLED_LINES = 192
_MOST_LUMPED_ENTRIES = 5_000


class Pruned(NamedTuple):
    topology: Topology
    deviation: Deviation


def neighbourhood(
    topology: Topology,
    grid: Floats,
    contract: Contract,
    settled: float,
    limits: Limits,
    reporter: Reporter,
    progress: Progress,
) -> Pruned:
    """All that couples to the ports, unless that is too much to solve at every frequency.

    Then the nets most strongly coupled to the ports stand for it, doubled in number until the response
    changes by a strain of less than `settled`. That last change counts twice as the error, once for all that is
    further still.
    """
    parts = find_nets(topology, through_coupling=True)
    felt = parts.of_nodes[topology.port_nodes]
    topology = keeping_conductors(topology, (np.isin(labels, felt) for labels in parts.of_conductors))
    if not _is_too_large(topology):
        return Pruned(topology, Deviation())
    ranks, count = rank_nets(topology, _coupling_strengths(topology))
    count, previous = max(2 * count, 32), None
    while True:
        progress(f"solving the nearest {count} conductors")
        near = keeping_conductors(topology, (rank < count for rank in ranks))
        band.enforce_solvable(near, limits, reporter)
        if all((rank < count).all() for rank in ranks):
            return Pruned(near, Deviation())
        s = solve(near, grid).s
        if previous is not None and (change := Yardstick(contract, grid, s).measure(previous)).strain <= settled:
            return Pruned(near, change.then(change))
        count, previous = 2 * count, s


def _is_too_large(topology: Topology) -> bool:
    placements = [(p, p.section.distributed) for p in topology.placements if isinstance(p.section, RlgcSection)]
    lines = (piece for p, distributed in placements if distributed for piece in split_coupled(p))
    lumped = (p for p, distributed in placements if not distributed)
    return (
        max((piece.section.size for piece in lines), default=0) > _MOST_COUPLED_LINES
        or sum(p.scale * matrix.entries for p in lumped for matrix in matrices_of(p)) > _MOST_LUMPED_ENTRIES
    )


def matrices_of(placement: Placement) -> tuple[Matrix, ...]:
    """Data and elements have none: each is one net, which stays or goes as a whole."""
    return placement.section.matrices if isinstance(placement.section, RlgcSection) else ()


def rank_nets(topology: Topology, scores: list[Floats]) -> tuple[list[Ints], int]:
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
        for matrix in matrices_of(placement)
        for a, b in ((matrix.rows, matrix.columns), (matrix.columns, matrix.rows))
    ]
    starts, ends, coefficients = (np.concatenate(part) for part in zip(*links, strict=True))
    while ((reached := strength[starts] * coefficients) > strength[ends]).any():
        np.maximum.at(strength, ends, reached)
    return [strength[labels] for labels in nets.of_conductors]

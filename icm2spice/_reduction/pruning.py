"""Drops the conductors and couplings that the remaining pins cannot feel.

Dropping a conductor leaves a principal submatrix, which is semidefinite if the whole is. Dropping a coupling
need not, so that is checked. Every choice is judged against the response of the model before pruning.
"""

import numpy as np

from icm2spice._accuracy.contract import Contract, Deviation
from icm2spice._accuracy.evidence import is_component
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._diagnostics.limits import Limits
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._graph import definiteness
from icm2spice._graph.connectivity import keeping_conductors
from icm2spice._graph.model import PORT_OHMS, Model, Placement, RlgcSection, ScatteringSection, Topology
from icm2spice._reduction.neighbourhood import Pruned, matrices_of, neighbourhood, rank_nets
from icm2spice._response import band, sampling
from icm2spice._response.below import model_below
from icm2spice._response.solver import Solution, response, solve
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.progress import Progress
from icm2spice._support.search import smallest

_CONDUCTOR_SHARE = 0.85
"""Of the tolerance. Couplings between the conductors kept get the rest."""

_MOST_TABLE_POINTS = 40


def collapse_data(model: Model) -> Topology:
    """S-parameter sections and their terminations as the data of one section, with only the remaining ports."""
    from icm2spice._fitting.below.find import with_own_corners

    topology = model.topology
    frequencies = band.data_frequencies(topology, np.inf)
    # The terminations would swamp what lies below the data, so that is told from the data as given.
    below = model_below(topology)
    s, below = response(topology, frequencies), below and with_own_corners(below)
    section = ScatteringSection(model.name, model.where, frequencies, s, topology.port_ohms, below=below)
    ports = tuple(port._replace(node=node) for node, port in enumerate(topology.ports, 1))
    return Topology(len(ports) + 1, ports, (Placement(section, np.arange(len(ports)) + 1, 1, model.where),))


def prune(
    topology: Topology,
    top: float,
    contract: Contract,
    share: float,
    limits: Limits,
    reporter: Reporter,
    progress: Progress,
) -> Pruned:
    """The result has a strain of at most `share`."""
    grid = band.even_grid(band.delay_with_data(topology), top, points_per_decade=1)
    tabulated = band.data_frequencies(topology, top)
    grid = np.union1d(grid, tabulated[:: 1 + len(tabulated) // _MOST_TABLE_POINTS])
    whole, spent = neighbourhood(topology, grid, contract, share / 20, limits, reporter, progress)
    if whole.placements:
        search = _Search(whole, grid, contract, progress)
        # A sharp peak may hide between the samples; if one is found, the search is repeated with less to spend.
        for margin in (0.97, 0.7, 0.4, 0.1):
            pruned = search.smallest_within(margin * (share - spent.strain))
            if (found := spent.then(search.peak_deviation(pruned))).strain <= share:
                return Pruned(pruned, found)
    return Pruned(whole, spent)


class _Search:
    def __init__(self, whole: Topology, grid: Floats, contract: Contract, progress: Progress) -> None:
        self._whole = whole
        self._progress = progress
        self._activity = [np.zeros(placement.section.size) for placement in whole.placements]
        progress("solving the whole model")
        self._grid, reference = sampling.resolved(self._solve_noting_activity, grid)
        # A power net's milliohms are far below any tolerance in S.
        keeps_impedances = not whole.is_rlgc and is_component(self._grid[1:], reference[1:])
        self._yardstick = Yardstick(contract, self._grid, reference, is_component=keeps_impedances)
        self._ranks, self._nets_with_ports = rank_nets(whole, self._activity)

    def smallest_within(self, budget: float) -> Topology:
        def with_nets(count: int) -> Topology:
            return keeping_conductors(self._whole, (rank < count for rank in self._ranks))

        def nets_suffice(count: int) -> bool:
            return self._strain(with_nets(count)) <= _CONDUCTOR_SHARE * budget

        everything = max(int(rank.max()) for rank in self._ranks) + 1
        nets = smallest(nets_suffice, self._nets_with_ports, everything)
        nets = everything if nets is None else nets
        kept = with_nets(nets)
        activity = [a[rank < nets] for a, rank in zip(self._activity, self._ranks, strict=True) if rank.min() < nets]
        couplings = _Couplings(kept, activity, float(self._grid[-1]))

        def couplings_suffice(count: int) -> bool:
            candidate = couplings.strongest(count)
            return candidate is not None and self._strain(candidate) <= budget

        count = smallest(couplings_suffice, 0, couplings.count)
        return kept if count is None else couplings.strongest(count) or kept

    def peak_deviation(self, candidate: Topology) -> Deviation:
        def both_at(frequencies: Floats) -> tuple[Complexes, Complexes]:
            return solve(candidate, frequencies).s, solve(self._whole, frequencies).s

        return sampling.peak_deviation(self._yardstick, solve(candidate, self._grid).s, both_at, peaks=4)

    def _solve_noting_activity(self, frequencies: Floats) -> Solution:
        solution = solve(self._whole, frequencies)
        self._activity = list(map(np.maximum, self._activity, solution.activity))
        return solution

    def _strain(self, candidate: Topology) -> float:
        self._progress(f"trying {max((p.section.size for p in candidate.placements), default=0)} conductors")
        return float(self._yardstick.strains(solve(candidate, self._grid).s).max())


class _Couplings:
    """By reciprocity, a coupling moves S by about its size times the waves on its two conductors."""

    def __init__(self, topology: Topology, activity: list[Floats], top: float) -> None:
        self._topology = topology
        omega = 2 * np.pi * top
        units = (1 / PORT_OHMS, omega / PORT_OHMS, PORT_OHMS, omega * PORT_OHMS)
        self._effects = [
            [
                np.where(m.mutual, np.abs(m.values).max(axis=0) * unit * p.scale * a[m.rows] * a[m.columns], np.inf)
                for m, unit in zip(matrices_of(p), units, strict=False)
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
            if not isinstance(section := placement.section, RlgcSection):
                placements.append(placement)
                continue
            matrices = [m.keeping(effect >= threshold) for m, effect in zip(section.matrices, effects, strict=True)]
            if not all(definiteness.is_semidefinite(m) for m in matrices if m.frequencies is None):
                return None
            placements.append(placement._replace(section=section.with_matrices(matrices)))
        return self._topology._replace(placements=tuple(placements))

"""Drops the conductors and couplings that the remaining pins cannot feel.

Dropping a conductor leaves a principal submatrix, which is semidefinite if the whole is. Dropping a coupling
need not, so that is checked. Every choice is judged against the response of the model before pruning.
"""

from collections.abc import Callable

import numpy as np

from icm2spice._accuracy.contract import Contract, Deviation
from icm2spice._accuracy.evidence import is_component
from icm2spice._accuracy.windows import local_maxima
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._diagnostics.limits import Limits
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._graph import definiteness
from icm2spice._graph.connectivity import find_nets, keeping_conductors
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
_MOST_SETTLING_POINTS = 100
"""For finding where more neighbours stop mattering, which is asked to a twentieth of the tolerance."""
_FIRST_SUSPECTS, _NEW_SUSPECTS = 6, 4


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
    grid = _grid(topology, top)
    coarse = grid[:: -1 - len(grid) // _MOST_SETTLING_POINTS][::-1]
    whole, spent = neighbourhood(topology, coarse, contract, share / 20, limits, reporter, progress)
    if whole.placements:
        search = _Search(whole, _grid(whole, top), contract, progress)
        # A sharp peak may hide between the samples; if one is found, the search is repeated with less to spend.
        for margin in (0.97, 0.7, 0.4, 0.1):
            pruned = search.smallest_within(margin * (share - spent.strain))
            if (found := spent.then(search.peak_deviation(pruned))).strain <= share:
                return Pruned(pruned, found)
    return Pruned(whole, spent)


def _grid(topology: Topology, top: float) -> Floats:
    grid = band.even_grid(_longest_way(topology), top, points_per_decade=1)
    tabulated = band.data_frequencies(topology, top)
    return np.union1d(grid, tabulated[:: 1 + len(tabulated) // _MOST_TABLE_POINTS])


def _longest_way(topology: Topology) -> float:
    """Seconds. Nets lie side by side, so their delays do not add up: crosstalk goes out on one and back on another."""
    delays = [band.delay_with_data(topology._replace(placements=(own,))) for own in topology.placements]
    along: dict[int, float] = {}
    for delay, labels in zip(delays, find_nets(topology).of_conductors, strict=True):
        along |= {net: along.get(net, 0.0) + delay for net in labels.tolist()}
    return min(2 * max(along.values(), default=0.0), sum(delays))


def keeps_a_coupled_line(topology: Topology) -> bool:
    """Whether it has one that cannot be pruned, since each of its conductors leads to a port."""
    nets = find_nets(topology)
    return any(
        isinstance(own.section, RlgcSection)
        and own.section.distributed
        and own.section.inductance.mutual.any()
        and np.isin(labels, nets.of_nodes[topology.port_nodes]).all()
        for own, labels in zip(topology.placements, nets.of_conductors, strict=True)
    )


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
        self._suspects = np.unique(np.linspace(0, len(self._grid) - 1, _FIRST_SUSPECTS).round().astype(np.int64))
        self._last: tuple[object, Complexes] | None = None
        self._ranks, self._nets_with_ports = rank_nets(whole, self._activity)

    def smallest_within(self, budget: float) -> Topology:
        def with_nets(count: int) -> Topology:
            return keeping_conductors(self._whole, (rank < count for rank in self._ranks))

        everything = max(int(rank.max()) for rank in self._ranks) + 1
        nets = self._fewest(with_nets, _CONDUCTOR_SHARE * budget, self._nets_with_ports, everything)
        nets = everything if nets is None else nets
        kept = with_nets(nets)
        activity = [a[rank < nets] for a, rank in zip(self._activity, self._ranks, strict=True) if rank.min() < nets]
        couplings = _Couplings(kept, activity, float(self._grid[-1]))
        count = self._fewest(couplings.strongest, budget, 0, couplings.count)
        return kept if count is None else couplings.strongest(count) or kept

    def _fewest(self, with_count: Callable[[int], Topology | None], budget: float, least: int, most: int) -> int | None:
        """The search looks at a few samples. Its answer is tried at all, and those where it fails join the few."""

        def suffices(count: int) -> bool:
            if (candidate := with_count(count)) is None:
                return False
            self._progress(f"trying {max((p.section.size for p in candidate.placements), default=0)} conductors")
            few = self._yardstick.part(self._suspects)
            return bool(few.strains(solve(candidate, few.frequencies).s).max() <= budget)

        while least <= most and (count := smallest(suffices, least, most)) is not None:
            candidate = with_count(count)
            assert candidate
            strains = self._yardstick.strains(self._response(candidate))
            peaks = np.flatnonzero(local_maxima(strains))
            self._suspects = np.union1d(self._suspects, peaks[np.argsort(-strains[peaks])[:_NEW_SUSPECTS]])
            if strains.max() <= budget:
                return count
            least = count + 1
        return None

    def peak_deviation(self, candidate: Topology) -> Deviation:
        def both_at(frequencies: Floats) -> tuple[Complexes, Complexes]:
            return solve(candidate, frequencies).s, solve(self._whole, frequencies).s

        return sampling.peak_deviation(self._yardstick, self._response(candidate), both_at, peaks=4)

    def _solve_noting_activity(self, frequencies: Floats) -> Solution:
        solution = solve(self._whole, frequencies)
        self._activity = list(map(np.maximum, self._activity, solution.activity))
        return solution

    def _response(self, candidate: Topology) -> Complexes:
        """At every sample. The search's last answer is asked for twice."""
        key = [(placement.section.fingerprint(), placement.nodes.tobytes()) for placement in candidate.placements]
        if self._last is None or self._last[0] != key:
            self._last = key, solve(candidate, self._grid).s
        return self._last[1]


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

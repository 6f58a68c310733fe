"""A circuit's exact response as S-parameter data, sampled where its poles say that something happens."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.source import Location, Token
from icm2spice._graph.below import Below, State
from icm2spice._graph.connectivity import group_by_label, label_components
from icm2spice._graph.element_groups import transformer, with_elements
from icm2spice._graph.elements import Elements, Row
from icm2spice._graph.model import PORT_OHMS, Placement, ScatteringSection, Topology
from icm2spice._reduction.residues import rational_form
from icm2spice._response import band, probing, sampling
from icm2spice._response.solver import Solver
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

_GUARD_BAND = 1.2
"""The samples go this far beyond the band, so that its edge is not the fit's. Each resonance further costs poles."""
_FEWEST_STEPS, _MOST_STEPS = 200, 4000
_MOST_SHARP = 2000
_PER_DECADE = 4
_BELOW_SLOWEST = 10
"""The samples start this many times below the slowest pole."""
_FLOATING = 1e-8
"""In S: a common mode that draws less than this draws nothing but the solver's rounding."""
_ON_REFERENCE = -1


class Sampled(NamedTuple):
    section: ScatteringSection
    terminals: Ints
    """For each of its ports, the port of the circuit that it stands at."""
    returns: Ints
    """Likewise the one that it returns to, if not to the reference."""


def sampled(topology: Topology, name: str, where: Location, top: float, poles: Complexes) -> Sampled:
    """`topology` has each port on a node of its own. `poles` are those known, in radians a second."""
    solver = Solver(topology)
    if topology.has_data:
        frequencies = band.data_frequencies(topology, np.inf)
        s = solver.solve(frequencies).s
    else:
        frequencies, s = sampling.resolved(solver.solve, _grid(band.total_delay(topology), _GUARD_BAND * top, poles))
    returns = _returns(s)
    is_return = returns == np.arange(len(returns))
    kept = np.flatnonzero(~is_return)
    section = ScatteringSection(name, where, frequencies, _shorted(s, is_return), np.full(len(kept), PORT_OHMS))
    if len(kept) and not topology.has_data:
        rational = rational_form(lambda at: _shorted(solver.solve(at).s, is_return), poles)
        section = section._replace(below=_exactly_known(frequencies, len(kept)), poles=poles, rational=rational)
    return Sampled(section, kept, returns[kept])


def with_sampled(topology: Topology, uses: list[tuple[Sampled, Ints]]) -> Topology:
    """Each use is with the nodes of the sampled circuit's ports."""
    shared: Counter[int] = Counter()
    count, placements, rows = topology.node_count, list(topology.placements), list[Row]()
    for (section, terminals, returns), nodes in uses:
        own = nodes[terminals]
        for port in np.flatnonzero(returns != _ON_REFERENCE):
            rows.append(
                transformer(Token(section.name, section.where), int(own[port]), int(nodes[returns[port]]), count)
            )
            own[port], count = count, count + 1
            shared[rows[-1].nodes[1]] += 1
        placements += [Placement(section, own, 1, section.where)] * bool(section.size)
    # A lone port between two pins is an element in series as much as one with a return.
    ports = tuple(port._replace(is_return=port.is_return or shared[port.node] > 1) for port in topology.ports)
    return with_elements(Topology(count, ports, tuple(placements)), Elements.from_rows(rows))


def _exactly_known(frequencies: Floats, ports: int) -> Below:
    """The samples reach below every pole and include DC, so there is nothing to find or to doubt there."""
    no_corners = np.zeros(0, dtype=np.complex128)
    return Below(float(frequencies[1]), State.KNOWN, None, frequencies[:1], np.zeros((1, ports, ports)), no_corners)


def _grid(delay: float, end: float, poles: Complexes) -> Floats:
    steps = int(np.clip(np.ceil(band.POINTS_PER_TURN * delay * end), _FEWEST_STEPS, _MOST_STEPS))
    even, step = np.linspace(0, end, steps + 1), end / steps
    lowest = max(np.abs(poles).min(initial=np.inf) / (2 * np.pi) / _BELOW_SLOWEST, probing.LOWEST)
    count = int(np.ceil(_PER_DECADE * np.log10(step / lowest))) if lowest < step else 0
    slow = step * 10.0 ** (-np.arange(1, count + 1) / _PER_DECADE)
    # A peak that is wider than two steps is sampled already.
    sharp = probing.near_poles(poles, 2 * np.pi * step, end, _MOST_SHARP)
    return np.unique(np.concatenate([even, slow, sharp]))


def _returns(s: Complexes) -> Ints:
    """For each port, the one that its current returns through.

    A circuit with a reference pin, and no path to node 0, is open to the common mode of all its pins. A fit would
    only come near that, and leak. So each such group of ports is measured against the one that conducts best.
    """
    size, few = s.shape[1], s[:: 1 + len(s) // 16]
    drawn = np.concatenate([np.eye(size) - few, np.eye(size) - few.mT]).reshape(-1, size)
    _, strengths, directions = np.linalg.svd(np.vstack([drawn.real, drawn.imag]), full_matrices=False)
    free = directions[strengths < _FLOATING]
    returns, echoes = np.full(size, _ON_REFERENCE), few.real.mean(axis=0).diagonal().round(6)
    first, second = np.nonzero(np.abs(free.T @ free) > 0.1 / size)
    for group in group_by_label(label_components(size, [(first, second)])):
        if np.abs(drawn[:, group].sum(axis=1)).max() < _FLOATING * size:
            returns[group] = group[::-1][np.argmin(echoes[group[::-1]])]
    return returns


def _shorted(s: Complexes, is_tied: Bools) -> Complexes:
    """S of the other ports, with these tied to the reference."""
    kept, tied = np.flatnonzero(~is_tied), np.flatnonzero(is_tied)
    echoes = np.linalg.solve(np.eye(len(tied)) + s[:, tied[:, None], tied], s[:, tied[:, None], kept])
    return np.asarray(s[:, kept[:, None], kept] - s[:, kept[:, None], tied] @ echoes)

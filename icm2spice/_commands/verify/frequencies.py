"""Where to compare a netlist with its model. ngspice is quick at even sweeps, and slow at scattered points."""

from functools import reduce

import numpy as np

from icm2spice._commands.verify.sweeps import as_sweeps
from icm2spice._graph.model import RlgcSection, Topology
from icm2spice._response import band, sampling
from icm2spice._response.solver import solve
from icm2spice._support.arrays import Floats

MANY_PORTS = 200
"""Above this each point takes seconds."""

_SHORTEST_RUN = 10
"""Fewer evenly spaced points gain little from being swept together."""
_RUN_SHARE = 4
"""One sweep in this many may be a run, which costs more than a lone point."""
_MOST_POINTS = 1000
"""Of a sweep that takes a large circuit about a minute."""
_FEWEST_POINTS, _FEWEST_WITH_MANY_PORTS = 100, 24
_POINTS_PER_TURN = 16
"""Of the phase through the whole model, so that an error's peak between two is at most a few per cent higher."""
_TOWARDS_DC = 1e-4, 1e-3, 1e-2, 1e-1
"""Times the step. Loss acts over decades below it."""
_MOST_PORTS_FOR_RESONANCES, _RESONANCE_POINTS = 32, 16
"""Finding resonances takes many exact solutions, and each point at one takes a sweep of its own."""


def tabulated_points(topology: Topology, top: float) -> Floats:
    """In the band, where every table has a point of its own; it may be nowhere. Or else those of S-parameter data."""
    tables = [
        section.frequencies for section in topology.sections if isinstance(section, RlgcSection) and section.varies
    ]
    points = reduce(np.intersect1d, [] if topology.has_data else tables, band.data_frequencies(topology, top))
    points = points[points <= top * (1 + 1e-9)]
    return np.array(points if topology.has_data or points.any() else [])


def of_computed_data(points: Floats, suspects: Floats) -> Floats:
    """A circuit's samples crowd at its poles, and each would take a sweep of its own.

    What is left is their even sweep, one to a decade below it, and the `suspects` among the rest.
    """
    if len(points) <= _SHORTEST_RUN:
        return points
    sweep, step = points[band.even_sweep(points)], np.diff(points).max()
    slow = sweep[(sweep > 0) & (sweep < step * (1 - 1e-6))]
    spread = slow[np.unique(np.floor(np.log10(slow)), return_index=True)[1]]
    return np.unique(np.concatenate([np.setdiff1d(sweep, slow), spread, np.intersect1d(points, suspects)]))


def thinned(points: Floats, most_sweeps: int, most_points: int) -> Floats:
    """As many as ngspice does in good time: even runs keep their spacing even, and lone points are spread."""
    runs = np.split(points, np.cumsum([sweep.points for sweep in as_sweeps(points)])[:-1])
    longest = sorted((run for run in runs if len(run) > _SHORTEST_RUN), key=len)[-most_sweeps // _RUN_SHARE :]
    lone = np.setdiff1d(points, np.concatenate([np.zeros(0), *longest]))
    stride = 1 + (len(points) - len(lone) - 1) // max(most_points, _MOST_POINTS)
    kept = [lone[:: 1 + len(lone) // most_sweeps], points[[0, -1]], *(run[:: -max(stride, 1)] for run in longest)]
    return np.unique(np.concatenate(kept))


def across_band(topology: Topology, top: float) -> tuple[Floats, Floats]:
    """An even sweep, with a few points towards DC and, for a small model, at its resonances; and all of the latter."""
    fewest = _FEWEST_POINTS if len(topology.ports) <= MANY_PORTS else _FEWEST_WITH_MANY_PORTS
    count = int(np.clip(_POINTS_PER_TURN * band.total_delay(topology) * top, fewest, _MOST_POINTS))
    grid = np.concatenate([top / count * np.array(_TOWARDS_DC), np.linspace(top / count, top, count)])
    if len(topology.ports) > _MOST_PORTS_FOR_RESONANCES:
        return grid, np.zeros(0)
    added = np.setdiff1d(sampling.resolved(lambda frequencies: solve(topology, frequencies), grid)[0], grid)
    closest = np.argsort(np.diff(added, prepend=0.0), kind="stable")
    return np.union1d(grid, added[closest[:_RESONANCE_POINTS]]), added

"""Which ports are the ends of one conductor, and how long a signal takes between them."""

import numpy as np

from icm2spice._graph.connectivity import find_nets, group_by_label
from icm2spice._graph.model import Model, ScatteringSection
from icm2spice._response import band
from icm2spice._response.solver import response
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import series_impedances

_LOW_POINTS = 24
_WEAKEST_THROUGH = 0.05
_BLOCKED = 1e-6
"""In S: the margin of passivity alone passes less."""
_GROUNDED = -0.8
"""A port that reflects so is tied to the reference by a ninth of its own impedance or less."""
_JOINED = 0.7
"""In S: a term this large at DC is most of what either port passes."""


def through_paths(model: Model) -> list[tuple[int, ...]]:
    """Every port's position once, in groups. Declared groups count; in data, the strongest pairs do."""
    topology = model.topology
    if not topology.has_data:
        return sorted(
            tuple(group.tolist()) for group in group_by_label(find_nets(topology).of_nodes[topology.port_nodes])
        )
    if len(topology.ports) == 2:
        return list(model.through_paths) or [(0, 1)]
    paths = list(model.through_paths)
    free = np.ones(len(topology.ports), dtype=bool)
    free[[port for path in paths for port in path]] = False
    if free.sum() > 1:
        frequencies = band.data_frequencies(topology, np.inf)
        low = frequencies[: 1 + len(frequencies) // 5]
        strength = np.abs(response(topology, low[:: 1 + len(low) // _LOW_POINTS])).mean(axis=0)
        strength = np.triu(strength + strength.T, 1) / 2
        while (strength := strength * np.outer(free, free)).max() > _WEAKEST_THROUGH:
            pair = divmod(int(np.argmax(strength)), len(free))
            paths.append(pair)
            free[list(pair)] = False
    return sorted([*paths, *((port,) for port in np.flatnonzero(free).tolist())])


def dc_paths(model: Model, s: Floats) -> list[tuple[int, ...]]:
    """Where current flows at DC, given S (N, N) there: between two ports, or from one to the reference."""
    paths: list[tuple[int, ...]] = []
    for near, *others in through_paths(model):
        is_grounded = s[near, near] < _GROUNDED and all(s[far, far] < _GROUNDED for far in others)
        paths += [(port,) for port in (near, *others)] if is_grounded or not others else [(near, far) for far in others]
    # What conducts at DC need not be the way that the signal takes, as in a bias tee.
    joined = [(int(near), int(far)) for near, far in np.argwhere(np.triu(np.abs(s) > _JOINED, 1))]
    ends = {port for path in joined for port in path}
    return [path for path in dict.fromkeys([*paths, *joined]) if len(path) > 1 or path[0] not in ends]


def path_resistances(s: Floats, references: Floats, paths: list[tuple[int, ...]]) -> Floats:
    """Ohms along each path from S (N, N) at DC, and infinite where it blocks.

    The other ports are terminated. Left open, a neighbour that floats would let noise pass for a transformer.
    """

    def ohms(near: int, far: int | None = None) -> float:
        if far is None:
            echo = s[near, near]
            return float(abs(references[near] * (1 + echo) / (1 - echo))) if 1 - echo > _BLOCKED else np.inf
        return (
            float(abs(series_impedances(s[None], references, near, far)[0])) if abs(s[far, near]) > _BLOCKED else np.inf
        )

    return np.array([ohms(*path) for path in paths])


def mean_delay(frequencies: Floats, entry: Complexes) -> float:
    """Seconds: the slope of one S-parameter's phase, weighted by its power and by bandwidth."""
    turns, steps = entry[1:] * entry[:-1].conj(), np.diff(frequencies)
    span = 2 * np.pi * (np.abs(turns) * steps).sum()
    return max(float(-(np.angle(turns) * np.abs(turns)).sum() / span), 0.0) if span else 0.0


def longest_delay(model: Model) -> float:
    """Seconds: roughly the most that a wave needs to cross the model once."""
    seconds = band.total_delay(model.topology)
    for placement in model.topology.placements:
        if isinstance(section := placement.section, ScatteringSection):
            transmission = np.abs(section.s).mean(axis=0) * (1.001 - np.eye(section.size))
            strongest = enumerate(transmission.argmax(axis=0))
            seconds += max(mean_delay(section.frequencies, section.s[:, row, column]) for column, row in strongest)
    return seconds

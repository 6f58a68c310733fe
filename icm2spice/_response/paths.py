"""Which ports are the ends of one conductor, and how long a signal takes between them."""

import numpy as np

from icm2spice._graph.connectivity import find_nets, group_by_label, independent_parts
from icm2spice._graph.extent import default_top
from icm2spice._graph.model import REFERENCE, Model, Topology
from icm2spice._response import band
from icm2spice._response.solver import response
from icm2spice._support.arrays import Floats
from icm2spice._support.waves import series_impedances

_LOW_POINTS = 24
_ANY_TOP = 5e9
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
    if topology.is_rlgc:
        return sorted(
            tuple(group.tolist()) for group in group_by_label(find_nets(topology).of_nodes[topology.port_nodes])
        )
    if len(topology.ports) == 2:
        return list(model.through_paths) or [(0, 1)]
    paths = list(model.through_paths)
    free = np.ones(len(topology.ports), dtype=bool)
    free[[port for path in paths for port in path]] = False
    if free.sum() > 1:
        frequencies = survey_frequencies(model)
        low = frequencies[: 1 + len(frequencies) // 5]
        strength = np.abs(response(with_returns_grounded(topology), low[:: 1 + len(low) // _LOW_POINTS])).mean(axis=0)
        strength = np.triu(strength + strength.T, 1) / 2
        while (strength := strength * np.outer(free, free)).max() > _WEAKEST_THROUGH:
            pair = divmod(int(np.argmax(strength)), len(free))
            paths.append(pair)
            free[list(pair)] = False
    return sorted([*paths, *((port,) for port in np.flatnonzero(free).tolist())])


def as_if_returns_grounded(model: Model, s: Floats) -> Floats:
    """S (N, N) with the model's return pins shorted to the reference, for `dc_paths` and `path_resistances`."""
    if not (tied := np.array([port.is_return for port in model.topology.ports])).any():
        return s
    echoes = np.linalg.lstsq(np.eye(tied.sum()) + s[np.ix_(tied, tied)], s[tied])[0]
    return np.asarray(s - s[:, tied] @ echoes)


def dc_paths(model: Model, s: Floats) -> list[tuple[int, ...]]:
    """Where current flows at DC, given S (N, N) there: between two ports, or from one to the reference."""
    paths: list[tuple[int, ...]] = []
    for near, *others in through_paths(model):
        is_grounded = s[near, near] < _GROUNDED and all(s[far, far] < _GROUNDED for far in others)
        paths += [(port,) for port in (near, *others)] if is_grounded or not others else [(near, far) for far in others]
    # What conducts at DC need not be the way that the signal takes, as in a bias tee.
    joined = [(int(near), int(far)) for near, far in np.argwhere(np.triu(np.abs(s) > _JOINED, 1))]
    ends = {port for path in joined for port in path}
    ends |= {position for position, port in enumerate(model.topology.ports) if port.is_return}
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


def longest_delay(model: Model) -> float:
    """Seconds: roughly the most that a wave needs to cross the model once. Separate lanes do not add up."""
    topology = model.topology
    parts = [topology] if topology.is_rlgc else [part for part, _ in independent_parts(topology)]
    return max(map(band.delay_with_data, parts))


def survey_frequencies(model: Model) -> Floats:
    """Where to look at a model that is not made of conductors alone."""
    topology = model.topology
    if topology.has_data:
        return band.data_frequencies(topology, np.inf)
    top = default_top(model) or _ANY_TOP
    return np.linspace(0, top, len(band.even_grid(band.total_delay(topology), top)) + _LOW_POINTS)[1:]


def with_returns_grounded(topology: Topology) -> Topology:
    """As a deck would have it. A return pin in 50 ohms takes as much of a signal as the far end does."""
    node_of = np.arange(topology.node_count)
    node_of[[port.node for port in topology.ports if port.is_return]] = REFERENCE
    return topology.renumbered(node_of)

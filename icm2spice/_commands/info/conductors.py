"""Each conductor's delay, impedance and strongest neighbour: estimates to orient a reader by."""

from typing import NamedTuple

import numpy as np

from icm2spice._commands.info.routes import Routes, delay_of, impedance_of, root
from icm2spice._graph.connectivity import find_nets
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import Model
from icm2spice._response.delays import mean_delay
from icm2spice._response.paths import survey_frequencies, through_paths, with_returns_grounded
from icm2spice._response.solver import response
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

_HIGHEST_IMAGE = 300.0
_MOST_POINTS = 4000


class Conductor(NamedTuple):
    pins: tuple[str, ...]
    signal: str
    delay: float | None
    """Seconds, from the first pin to the last."""
    impedance: float | None
    """Ohms, with the other conductors quiet."""
    neighbour: str | None
    coupling: float | None
    """The larger of the inductive and capacitive coefficients; for data, the largest S-parameter."""


_Figures = tuple[float | None, float | None, int | None, float | None]


def describe_conductors(model: Model) -> list[Conductor]:
    ports, paths = model.topology.ports, through_paths(model)
    names = [f"{port.side}:{port.pin}" for port in ports]
    figures = (_from_matrices if model.topology.is_rlgc else _from_data)(model, paths)
    return [
        Conductor(
            tuple(names[port] for port in path),
            ports[path[0]].signal,
            delay,
            ohms,
            None if other is None else names[other],
            coupling,
        )
        for path, (delay, ohms, other, coupling) in zip(paths, figures, strict=True)
    ]


def _from_matrices(model: Model, paths: list[tuple[int, ...]]) -> list[_Figures]:
    topology, routes = model.topology, Routes(model)
    nets = find_nets(topology)
    port_of_net = {int(nets.of_nodes[topology.ports[path[0]].node]): path[0] for path in paths}
    beside = [
        _strongest_neighbours(reactive, labels, np.isin(labels, list(port_of_net)))
        for reactive, labels in zip(routes.reactive, nets.of_conductors, strict=True)
    ]
    figures: list[_Figures] = []
    for path in paths:
        route = routes.between(path[0], path[-1] if path[1:] else None)
        candidates = ([column[link.conductor].item() for column in beside[link.placement]] for link in route)
        net, coupling = max(candidates, key=lambda candidate: candidate[1], default=(0, 0.0))
        neighbour = port_of_net[net] if coupling else None
        figures.append((delay_of(route) or None, impedance_of(route) or None, neighbour, coupling or None))
    return figures


def _strongest_neighbours(matrices: tuple[Matrix, ...], nets: Ints, has_pin: Bools) -> tuple[Ints, Floats]:
    """For each conductor, the other net with a pin that it couples to most, and how strongly."""
    own = np.concatenate([end for matrix in matrices for end in (matrix.rows, matrix.columns)])
    other = np.concatenate([end for matrix in matrices for end in (matrix.columns, matrix.rows)])
    strength = np.concatenate([matrix.coupling() for matrix in matrices for _ in range(2)])
    candidates = np.flatnonzero((nets[own] != nets[other]) & has_pin[other] & np.isfinite(strength))
    by_strength = candidates[np.lexsort((other[candidates], -strength[candidates]))]
    conductors, first = np.unique(own[by_strength], return_index=True)
    neighbours, couplings = np.zeros(len(nets), dtype=np.int64), np.zeros(len(nets))
    neighbours[conductors], couplings[conductors] = (nets[other[by_strength[first]]], strength[by_strength[first]])
    return neighbours, couplings


def response_of_data(model: Model) -> tuple[Floats, Complexes]:
    frequencies = survey_frequencies(model)[:_MOST_POINTS]
    return frequencies, response(with_returns_grounded(model.topology), frequencies)


def image_impedance(echo: Complexes, through: Complexes) -> float:
    """Over the reference, in the lowest quarter of the data. For a uniform line it is the characteristic impedance.

    0 for a lone series part, which has none.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        image = np.abs(((1 + echo) ** 2 - through**2) / ((1 - echo) ** 2 - through**2))[: 1 + len(echo) // 4]
    squared = float(np.median(np.nan_to_num(image, nan=1.0, posinf=np.inf)))
    return root(squared) if squared < _HIGHEST_IMAGE**2 else 0.0


def _from_data(model: Model, paths: list[tuple[int, ...]]) -> list[_Figures]:
    topology = model.topology
    frequencies, s = response_of_data(model)
    peaks = np.abs(s).max(axis=0)
    figures: list[_Figures] = []
    for path in paths:
        near, far = path[0], path[-1]
        others = np.setdiff1d(np.arange(len(peaks)), path)
        strongest = int(others[np.argmax(peaks[others, near])]) if peaks[others, near].any() else None
        delay = ohms = 0.0
        if near != far and len(frequencies):
            echo, through = s[:, near, near], s[:, far, near]
            delay = mean_delay(frequencies, through)
            ohms = topology.ports[near].ohms * image_impedance(echo, through)
        figures.append(
            (delay or None, ohms or None, strongest, None if strongest is None else float(peaks[strongest, near]))
        )
    return figures

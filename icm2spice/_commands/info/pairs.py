"""Each differential pair's impedance, delay and skew: estimates, like those of single conductors."""

from typing import NamedTuple

import numpy as np

from icm2spice._commands.info.conductors import image_impedance, response_of_data
from icm2spice._commands.info.routes import Routes, delay_of, impedance_of
from icm2spice._graph.model import Model
from icm2spice._response.delays import mean_delay
from icm2spice._response.lanes import DIFFERENTIAL, Lane, find_lanes, modal_term
from icm2spice._response.paths import through_paths


class PairFigures(NamedTuple):
    near: tuple[str, ...]
    """Plus, then minus."""
    far: tuple[str, ...]
    signals: tuple[str, ...]
    impedance: float | None
    """Ohms, differential."""
    delay: float | None
    """Seconds."""
    skew: float | None
    """Seconds by which the plus conductor is slower than the minus one, under differential drive."""


_Figures = tuple[float | None, float | None, float | None]


def describe_pairs(model: Model) -> list[PairFigures]:
    if not model.pairs:
        return []
    ports, lanes = model.topology.ports, find_lanes(model, through_paths(model))
    names = [f"{port.side}:{port.pin}" for port in ports]
    figures = (_from_matrices if model.topology.is_rlgc else _from_data)(model, lanes)
    return [
        PairFigures(
            tuple(names[port] for port in lane.near),
            tuple(names[port] for port in lane.far or ()),
            tuple(ports[port].signal for port in lane.near),
            *own,
        )
        for lane, own in zip(lanes, figures, strict=True)
    ]


def _from_matrices(model: Model, lanes: list[Lane]) -> list[_Figures]:
    routes = Routes(model)
    figures = []
    for near, far in lanes:
        plus, minus = (routes.between(near[k], far[k] if far else None) for k in (0, 1))
        plus, minus = routes.in_odd_mode(plus, minus), routes.in_odd_mode(minus, plus)
        ohms = impedance_of(plus), impedance_of(minus)
        figures.append(_figures(sum(ohms) if all(ohms) else 0.0, delay_of(plus), delay_of(minus)))
    return figures


def _from_data(model: Model, lanes: list[Lane]) -> list[_Figures]:
    frequencies, s = response_of_data(model)
    figures: list[_Figures] = []
    for near, far in lanes:
        if far is None or not len(frequencies):
            figures.append((None, None, None))
            continue
        echo, through = (modal_term(s, end, DIFFERENTIAL, near, DIFFERENTIAL) for end in (near, far))
        ohms = float(np.sum(model.topology.port_ohms[list(near)])) * image_impedance(echo, through)
        figures.append(_figures(ohms, *(mean_delay(frequencies, s[:, k, near[0]] - s[:, k, near[1]]) for k in far)))
    return figures


def _figures(ohms: float, plus: float, minus: float) -> _Figures:
    # To the attosecond, so that a symmetric pair shows no rounding error as skew.
    return (
        (ohms or None, (plus + minus) / 2, round(plus - minus, 18) + 0.0)
        if plus or minus
        else (ohms or None, None, None)
    )

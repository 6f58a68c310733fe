"""The header's words on what lies below a model's data: its band, its state, and each path at DC."""

import numpy as np

from icm2spice._commands.compile.extrapolation import describe_parts
from icm2spice._graph.below import Below, State
from icm2spice._graph.model import Model, ScatteringSection, Topology
from icm2spice._netlist.accuracy import path_name
from icm2spice._response.below import sections_below
from icm2spice._response.paths import as_if_returns_grounded, dc_paths, path_resistances
from icm2spice._response.solver import response
from icm2spice._support.arrays import Floats
from icm2spice._support.wording import quantity, rounded_quantity
from icm2spice._synthesis.planning.plan import Plan

_DC = np.zeros(1)
_LEAST_RESISTANCE = 2e-6
"""Times the reference. The margin of passivity alone amounts to this, which says nothing of the data."""
_LAST_DIGIT = 0.005
"""Relative. A range is widened by what its three digits may round away."""


def band_words(below: Below, top: float) -> str:
    end = quantity(top, "Hz")
    if below.state is State.KNOWN:
        return f"DC to {end}"
    start = quantity(min(below.first, top), "Hz")
    return f"{start} to {end}; what lies below {quantity(below.first, 'Hz')} is {below.state.value}: see DC"


def dc_lines(model: Model, below: Below, topology: Topology, plan: Plan) -> tuple[str, ...]:
    """`topology` is the one that was planned."""
    is_given = all(section.frequencies[0] == 0 for section, _ in sections_below(model.topology))
    lines = [] if is_given and below.state is State.KNOWN and not below.acts else [_state_words(model, below)]
    placements = plan.fitted_placements(_DC)
    if any(isinstance(own.section, ScatteringSection) and own.section.frequencies[0] for own in placements):
        return (*lines, "the data has no point at 0 Hz, so the simulator extrapolates to it")
    s = response(topology._replace(placements=placements), _DC)[0].real
    source = "from the data" if is_given else "estimated from the lowest samples" if below.at else "a guess"
    source = "from the lowest samples and --dc" if below.stated and not is_given else source
    return (*lines, *(f"{words} ({source}){limits}" for words, limits in _path_words(model, s, below.extremes)))


def _state_words(model: Model, below: Below) -> str:
    parts = describe_parts(model)
    if below.state is State.IN_DOUBT:
        return f"in doubt: {below.cause}" + (f"; taken to be {parts}" if parts else "")
    if below.state is State.KNOWN:
        return f"known: {parts or 'the samples determine the circuit below them'}"
    if below.at is None:
        return "assumed: the samples do not show what lies below them, and the fit continues as it may"
    what = f"{parts}, and nothing else," if parts else "nothing"
    return f"assumed: {what} acts below the samples; --dc states what they hide"


def _path_words(model: Model, s: Floats, extremes: tuple[Floats, ...]) -> list[tuple[str, str]]:
    """For each path: what it is, and its range."""
    s, extremes = as_if_returns_grounded(model, s), tuple(as_if_returns_grounded(model, own) for own in extremes)
    ports, references, paths = model.topology.ports, model.topology.port_ohms, dc_paths(model, s)
    resistances = np.array([path_resistances(own, references, paths) for own in (s, *extremes)]).T
    lines = []
    for path, own in zip(paths, resistances, strict=True):
        name = path_name(path, ports)
        least = _LEAST_RESISTANCE * ports[path[0]].ohms
        if np.isinf(own[0]):
            lines.append((f"{name} blocks", ""))
            continue
        size = f"under {quantity(least, 'ohm')}" if own[0] < least else rounded_quantity(own[0], "ohm")
        inverts = ", and inverts" if len(path) > 1 and s[path] < 0 else ""
        low, high = own.min() * (1 - _LAST_DIGIT), own.max() * (1 + _LAST_DIGIT)
        has_range = extremes and np.isfinite(high) and np.ptp(own[1:]) > least
        limits = f"; range {rounded_quantity(low * (low > least), 'ohm')} to {rounded_quantity(high, 'ohm')}"
        lines.append((f"{name} is {size}{inverts}", limits if has_range else ""))
    return lines

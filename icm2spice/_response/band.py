"""The band in which accuracy is promised, and the frequencies at which it is measured."""

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits, enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.connectivity import split_coupled
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.extent import default_top, last_frequency
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import Model, Placement, RlgcSection, ScatteringSection, Topology
from icm2spice._response.delays import data_delay, element_delay
from icm2spice._support.arrays import Bools, Floats
from icm2spice._support.wording import quantity

POINTS_PER_TURN = 12
"""Samples for each turn of the phase through the whole model; an echo then gets six."""

_FEWEST_POINTS, _MOST_POINTS = 16, 20_000
_LOW_DECADES = 6


def top_frequency(model: Model, wanted: float | None, reporter: Reporter) -> float | None:
    """`wanted`, or else 0.5 / Min_Slew_Time capped at the end of the data; None if nothing says."""
    if wanted is None:
        return default_top(model)
    for section in model.topology.sections:
        if (end := last_frequency(section)) and wanted > end * (1 + 1e-9):
            message = (
                f"--fmax {quantity(wanted, 'Hz')} lies beyond the data of {quoted(section.name)}, "
                f"which ends at {quantity(end, 'Hz')}"
            )
            reporter.report(Code.BEYOND_DATA, section.where, message, "above that, the response is extrapolated")
    return wanted


def require_top_frequency(model: Model, top: float | None, reporter: Reporter) -> float:
    if top is None:
        message = f"nothing in the file says up to what frequency model {quoted(model.name)} must hold"
        reporter.fail(Code.OPTION, model.where, message, "give --fmax, or a Min_Slew_Time in [ICM Model List]")
    return top


def enforce_solvable(topology: Topology, limits: Limits, reporter: Reporter) -> None:
    """Coupled lines and tables are dense, and their cost grows with the cube of their size."""
    for placement in topology.placements:
        section = placement.section
        if (
            isinstance(section, RlgcSection)
            and section.size > limits.coupled_lines
            and (section.distributed or section.varies)
        ):
            size = max(piece.section.size for piece in split_coupled(placement))
            what = f"section {quoted(section.name)}, with {size:,} coupled conductors (--pins selects fewer),"
            enforce(limits, "coupled_lines", size, what, placement.where, reporter)


def data_frequencies(topology: Topology, top: float) -> Floats:
    """Where the S-parameter files say something, or else the tables, up to `top`; empty if all is constant.

    A table holds between its points, and S-parameters are only guessed there.
    """
    tables = [section.frequencies for section in topology.sections if isinstance(section, ScatteringSection)] or [
        section.frequencies for section in topology.sections if isinstance(section, RlgcSection) and section.varies
    ]
    if not tables:
        return np.zeros(0)
    points = np.unique(np.concatenate(tables))
    points = points[points <= min(table[-1] for table in tables)]
    shared = points[points >= max(table[0] for table in tables)]
    points = shared if len(shared) else points
    return np.array(points_up_to(points, top))


def even_sweep(frequencies: Floats) -> Bools:
    """Of a circuit's samples: those at the multiples of the widest step, and all those below the first."""
    steps = frequencies / np.diff(frequencies).max(initial=1.0)
    chosen = steps < 1
    chosen[np.minimum(np.searchsorted(steps, np.arange(1, steps[-1] + 1) - 1e-6), len(steps) - 1)] = True
    return np.asarray(chosen)


def points_up_to(frequencies: Floats, top: float) -> Floats:
    """Always at least the first."""
    return frequencies[: max(int(np.searchsorted(frequencies, top * (1 + 1e-9), side="right")), 1)]


def points_reaching(frequencies: Floats, top: float) -> Floats:
    """Through the first point at or above `top`, which decides the stretch below it."""
    return frequencies[: int(np.searchsorted(frequencies, top * (1 - 1e-9))) + 1]


def points_to_fit(frequencies: Floats, top: float, guard_band: float) -> Floats:
    """Those up to `guard_band` times `top`, and in any case one that reaches `top`."""
    within_guard = np.searchsorted(frequencies, guard_band * top, side="right")
    return frequencies[: max(within_guard, np.searchsorted(frequencies, top) + 1)]


def share_in_band(frequencies: Floats, top: float) -> Floats:
    """How much of an error at each frequency is left by `top`, since errors grow about in proportion to it."""
    return np.asarray(top / np.maximum(frequencies, top))


def delay(placement: Placement) -> float:
    """Seconds: a bound on the delay of the slowest wave."""
    section = placement.section
    if not isinstance(section, RlgcSection):
        return element_delay(section) if isinstance(section, ElementSection) else 0.0
    return float(placement.scale * np.sqrt(_norm(section.inductance) * _norm(section.capacitance)))


def _norm(matrix: Matrix) -> float:
    magnitude = matrix._replace(values=np.abs(matrix.values[-1:]))
    return float((magnitude.diagonal() + magnitude.mutual_sums(magnitude.values[0])).max())


def total_delay(topology: Topology) -> float:
    return sum(map(delay, topology.placements))


def delay_with_data(topology: Topology) -> float:
    """Seconds: roughly the most that a wave needs to cross it once."""
    data = (own.section for own in topology.placements if isinstance(own.section, ScatteringSection))
    return total_delay(topology) + sum(map(data_delay, data))


def even_grid(seconds: float, top: float, points_per_decade: int = 3) -> Floats:
    """DC to `top`: evenly spaced for the phase of a delay, and logarithmically below that for loss."""
    count = int(np.clip(np.ceil(POINTS_PER_TURN * seconds * top), _FEWEST_POINTS, _MOST_POINTS))
    low = top / count * np.logspace(-_LOW_DECADES, 0, _LOW_DECADES * points_per_decade, endpoint=False)
    return np.concatenate([[0.0], low, np.linspace(0, top, count + 1)[1:]])

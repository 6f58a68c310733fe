"""Whether taps would make a smaller circuit than poles alone, and how far apart they should be."""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.model import LINE_COST, STATE_COST
from icm2spice._fitting.tapped.demand import Demand, paths_of
from icm2spice._fitting.tapped.grid import Grid
from icm2spice._fitting.tapped.pulses import onset
from icm2spice._support.arrays import Ints

_PERIOD = 2 * np.pi
"""Of the last frequency."""
_SHORTEST = 8 * _PERIOD
"""The window of the first look. In a shorter one, a single pulse would not be over."""
_FEWEST_WINDOWS = 12
"""In the time that a sweep can tell apart. With fewer, the transform cannot tell echoes from noise."""
_CAUSAL_SHARE = 0.8
"""Of that time. What seems later is taken to be early, and must not become a false echo."""
_SPARE_POLES = 12
"""About so many lie below and above the row."""
_WORTH_THE_LINES = 2.0
"""Times as cheap. The estimate for poles alone runs high, and they put no limit on the time step."""
_TAPS_AFTER = 3
"""For the end of the last echo, and to cancel the ringing that it leaves in the row."""
_LOW_BAND = 0.1
"""Of the band. Up to here, loss has not yet made the main paths weaker than the crosstalk."""


class _Survey(NamedTuple):
    """What the data holds, in the shortest windows."""

    busy: float
    """The time that needs taps, for the average output."""
    ends: Ints
    """For each band, the windows up to the last echo."""
    cells: int
    """Of all entries."""


def tap_grid(target: Target) -> Grid | None:
    """None if poles alone are about as good, or if the sweep is too coarse somewhere to tell when things arrive."""
    step = float(np.diff(target.omega[target.omega > 0]).max(initial=0))
    if not 0 < step * _SHORTEST * _FEWEST_WINDOWS <= _PERIOD:
        return None
    resolved = _PERIOD / step
    fine = Grid(step, _SHORTEST, int(_CAUSAL_SHARE * resolved / _SHORTEST))
    busy, ends, cells = _surveyed(target, fine)

    # A longer window needs more states and fewer taps. Their sum is least where they cost the same.
    window = float(np.clip(np.sqrt(np.pi * busy * LINE_COST / STATE_COST), _SHORTEST, resolved / _FEWEST_WINDOWS))
    with_taps = target.ports * (STATE_COST * (window / np.pi + _SPARE_POLES) + LINE_COST * busy / window) + 2 * cells
    # The transform blurs each end by a window.
    with_poles = 2 * np.maximum(ends - 1, 1).sum() * (target.ports * STATE_COST + len(target.live))
    if _WORTH_THE_LINES * with_taps > with_poles:
        return None
    window = _aligned(target, fine, window)
    return Grid(
        step, window, int(min(ends.max() * _SHORTEST + _TAPS_AFTER * window, _CAUSAL_SHARE * resolved) / window)
    )


def _surveyed(target: Target, grid: Grid) -> _Survey:
    is_tapped = np.zeros((target.ports, grid.taps), dtype=np.bool_)
    is_heard, count = np.zeros((grid.taps, grid.bands), dtype=np.bool_), 0
    for entries in paths_of(target):
        demand = Demand(target, grid, entries)
        heard = demand.hear(target.samples.values[:, entries])
        worthy = demand.worth_a_tap(heard)
        cells = heard.loudest(demand.aims) & worthy[:, None]
        is_tapped[entries // target.ports] |= worthy
        is_heard |= cells
        count += len(entries) * int(cells.sum())
    ends = (is_heard * np.arange(1, grid.taps + 1)[:, None]).max(axis=0)
    return _Survey(float(is_tapped.sum()) / target.ports * grid.window, ends, count)


def _aligned(target: Target, grid: Grid, window: float) -> float:
    """A window near this one that starts a tap one period before the main wave.

    That wave and its echoes then each lie early in one window. Split between two, they would meet in the wrong phase
    at a coarse time step.
    """
    low = target.samples.values[target.samples.omega <= _LOW_BAND]
    strengths = np.abs(low).mean(axis=0) * ~np.eye(target.ports, dtype=np.bool_).ravel()
    main = target.samples.values[:, strengths >= strengths.max() / 2]
    start = onset(target.samples.omega, main, grid) - _PERIOD
    count = round(start / window)
    return start / count if count > 0 and start < grid.taps * grid.window else window

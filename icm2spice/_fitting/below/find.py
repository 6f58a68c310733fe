"""What lies below a network's data: the small circuit of its lowest samples, unless all its samples say better."""

from collections.abc import Sequence

import numpy as np

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.evidence import is_component
from icm2spice._accuracy.rounding import rounding
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.below.block import NEGLIGIBLE, NOTICEABLE, grid
from icm2spice._fitting.below.identify import identify
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.precise.exact import MOST_PORTS, fit_exactly
from icm2spice._fitting.vector_fit import relocate_poles
from icm2spice._fitting.work import Work
from icm2spice._graph.below import Below, Part, State
from icm2spice._support.arrays import Complexes, Floats

_MOST_RESPONSES = 16
"""The entries share their poles, so a few of them find all."""
_PASSES = 6
"""Vector fitting from near the right poles converges in three or four."""
_WORK_SHARE = 0.1
"""Of a whole fit's. A true function of low order is passive as it is."""


def find_below(frequencies: Floats, s: Complexes, references: Floats, stated: Sequence[Part] = ()) -> Below:
    """Data that is a rational function of low order to its last digit is that function below its samples too."""
    below = identify(frequencies, s, references, stated)
    if stated or s.shape[1] > MOST_PORTS or (below.at is None and below.state is State.KNOWN):
        return below
    data = Yardstick(Contract(NEGLIGIBLE, None), frequencies, s, None, rounding(s), is_component(frequencies, s))
    low = LowEnd.of(below, data)
    if (exact := fit_exactly(data, low, Work.for_data(*s.shape[:2]).share(_WORK_SHARE))) is None:
        return below
    poles = exact.poles * exact.parts[0].unit
    corners = poles[np.abs(poles) < below.first]
    points = grid(np.append(corners, below.corners) / below.first) * below.first
    own = exact.response(points)
    if below.at and below.state is not State.IN_DOUBT and np.abs(own - below.at(points)).max() < 2 * NEGLIGIBLE:
        return below
    acts = np.abs(own - own[0]).max() > NOTICEABLE
    if (
        not acts
        and below.state is State.ASSUMED
        and below.at
        and np.abs(own[0] - below.at(points[:1])).max() < NOTICEABLE
    ):
        return below
    return Below(below.first, State.KNOWN, exact.response, points, np.full(own.shape, NEGLIGIBLE), corners)


def with_own_corners(below: Below) -> Below:
    """For sections that have been joined or terminated, which moves their corners."""
    if not (below.at and len(below.corners)):
        return below
    s, responses = 1j * below.frequencies / below.first, below.at(below.frequencies).reshape(len(below.frequencies), -1)
    strongest = responses[:, np.argsort(-np.ptp(np.abs(1 + responses), axis=0), kind="stable")[:_MOST_RESPONSES]]
    # One more pole stands for all that lies above the corners.
    poles = relocate_poles(s, strongest, np.ones(len(s)), np.append(below.corners / below.first, -2.0), _PASSES)
    return below._replace(corners=poles[(np.abs(poles) < 1) & (np.abs(poles) > abs(s[1]))] * below.first)

"""Every defect that S-parameter data shows by itself."""

import numpy as np

from icm2spice._accuracy.defect import Defect, Kind
from icm2spice._accuracy.phase import phase_defect
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._support.arrays import Complexes, Floats

_FAR_FROM_RECIPROCAL = 0.05
"""A calibrated analyser leaves a few thousandths between the two directions, and a hobbyist's a few hundredths."""
_MUCH_OF_THE_BAND = 0.25
"""A gap over less of the samples than this is a spike or a band edge."""
_UNMEASURED = 1e-4
"""A term that stays below this was not measured, which the reader has reported already."""
_FEWEST_SAMPLES = 3
"""Fewer are no analyser's sweep, so a lack of calibration is not what makes them differ."""


def diagnose(data: Yardstick, top: float) -> list[Defect]:
    """Those beyond the contract up to `top`. A fault of the phase comes alone, as it makes data seem to have all."""
    assert data.shown
    if found := phase_defect(data.frequencies, data.s):
        return [found]
    samples = max(int(np.count_nonzero((data.frequencies <= top) | np.isclose(data.frequencies, top))), 1)
    defects = [own for own in data.shown.defects(data.contract.tol, samples) if own.kind is not Kind.ROUNDING]
    data = data.part(slice(samples))
    if data.impedances and not any(own.kind.is_non_causal for own in defects):
        defects += filter(None, [data.impedances.noncausal_defect()])
    return [*filter(None, [_non_reciprocal(data.frequencies, data.s)]), *defects]


def _non_reciprocal(frequencies: Floats, s: Complexes) -> Defect | None:
    gaps, is_measured = np.abs(s - s.mT), np.abs(s).max(axis=0) > _UNMEASURED
    is_far = ((gaps > _FAR_FROM_RECIPROCAL).mean(axis=0) > _MUCH_OF_THE_BAND) & is_measured & is_measured.T
    if len(s) < _FEWEST_SAMPLES or not is_far.any():
        return None
    point, column, row = map(int, np.unravel_index(np.argmax(gaps * is_far), gaps.shape))
    return Defect(Kind.NON_RECIPROCAL, float(gaps[point, row, column]), (row, column), float(frequencies[point]))

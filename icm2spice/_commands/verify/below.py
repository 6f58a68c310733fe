"""The check below the data. A netlist is held to what is known there, and only compared with what is a guess."""

import numpy as np

from icm2spice._commands.verify.bench import Bench
from icm2spice._commands.verify.reference import Reference
from icm2spice._commands.verify.result import ANY_ERROR, Check
from icm2spice._graph.below import Below
from icm2spice._support.wording import quantity, rounded_quantity

NAME = "below the data"
_MOST_POINTS = 24


def check_below(below: Below, reference: Reference, bench: Bench) -> Check:
    assert below.at
    points = np.arange(1, len(below.frequencies), 1 + len(below.frequencies) // _MOST_POINTS)
    frequencies, driven, tol = below.frequencies[points], reference.driven, reference.contract.tol
    errors = np.abs(bench.reflected(frequencies, reference.incident) - below.at(frequencies)[..., driven])
    limits, extent = tol + below.doubts[points][..., driven], f"below {quantity(below.first, 'Hz')}"
    if np.isinf(limits).all():
        detail = f"for information: what lies {extent} is {below.state.value}; the largest difference from that guess"
        return Check(NAME, True, float(errors.max()), ANY_ERROR, detail)
    point, row, column = place = np.unravel_index(np.argmax(errors / limits), errors.shape)
    where = f"S({row + 1},{driven[column] + 1}) at {rounded_quantity(float(frequencies[point]), 'Hz')}"
    detail = f"error in {where}, against the circuit that is known to act {extent}"
    return Check(
        NAME, bool(errors[place] <= limits[place]), float(errors[place]), float(f"{limits[place]:.3g}"), detail
    )

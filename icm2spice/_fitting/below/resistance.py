"""The resistance at DC of each branch that conducts: the likeliest value, and a range that holds the truth.

A conductor's resistance only rises with frequency, so that of the first sample is the most. It rises no more steeply
towards DC than the root of frequency does, so that law gives the least.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.below.circuit import INDUCTIVE, RESISTANCE, SKIN, Circuit, laws
from icm2spice._fitting.below.samples import Samples
from icm2spice._support.arrays import Floats

DEVIATIONS = 2.0
"""How many standard deviations a stated range or doubt reaches."""
_SKIN_CORNERS = np.append(0, np.geomspace(0.1, 1000, 17))
"""Times the first frequency: where the skin effect may set in."""
_LAW_ERROR = 1e-3
"""Relative: no conductor follows a law more closely."""
_LEAST_SHARE = 0.1
"""Of the most. Where the trend leaves less, the resistance is lost in the skin effect, and is still not 0."""
_USUAL_WINDING = 0.01
"""Times the reference: half an ohm, which a choke is taken to have at the most if the samples cannot tell."""
_MAGNETISING = 3.0
"""A mode with this many times the impedance of another on the same ports is the one that drives the core."""
_UNEQUAL_WINDINGS = 4.0
"""How much more resistance that mode may have than the others, if the windings are not alike."""
_WORST_ECHO = 0.8
"""Standing waves are bounded by this reflection, so that the range of a hopeless line is wide and not infinite."""


class Range(NamedTuple):
    least: float
    likely: float
    most: float


def of_wire(samples: Samples, ends: tuple[int, int], scales: Floats, lag: float) -> Range:
    """From the power that the path absorbs, which no error in modelling its delay or mismatch can touch.

    `samples` have all ports, so that crosstalk is not taken for loss. `lag` is the path's, at the first sample.
    """
    from scipy.optimize import nnls

    omega, ports = samples.omega, list(ends)
    powers = np.abs(samples.s[:, :, ports]) ** 2
    echoes, references = powers[:, ports, [0, 1]], scales[ports[::-1]] ** 2
    passed = powers.sum(axis=1) - echoes + 1e-100
    ratios = (1 - powers.sum(axis=1)) / passed
    length = np.minimum(lag * omega, 1) ** 2
    # Along a line the current dies away as it goes, and stands in waves if the line is mismatched.
    ratios += length[:, None] * (np.log1p(np.maximum(ratios, 0)) - np.maximum(ratios, 0))
    resistances = ratios @ references / 2
    echo = np.minimum(np.sqrt(np.maximum.accumulate(echoes.max(axis=1))), _WORST_ECHO)
    standing = length * echo / (1 - echo)
    noise = np.linalg.norm(np.sqrt(powers) * samples.noise[:, :, ports], axis=1) / passed @ references / np.sqrt(2)
    errors = noise + (_LAW_ERROR + standing) * np.abs(resistances)

    def trend(rise: Floats) -> tuple[float, float]:
        """The misfit and the value at DC. Dielectrics and cores add losses in the first and second power."""
        columns = np.column_stack([omega**0, rise, omega, omega**2][: max(len(omega) - 1, 1)]) / errors[:, None]
        sizes = np.linalg.norm(columns, axis=0)
        values, misfit = nnls(columns / sizes, resistances / errors)
        return float(misfit), float(values[0] / sizes[0])

    likely = min(trend((np.sqrt(corner + 1j * omega) - np.sqrt(corner)).real) for corner in _SKIN_CORNERS)[1]
    lows, highs = resistances - DEVIATIONS * errors, resistances + DEVIATIONS * errors
    most = max(float(highs[0]), DEVIATIONS * float(errors[0]))
    roots = np.sqrt(omega[1:])
    least = max(float(((lows[0] * roots - highs[1:]) / (roots - 1)).max(initial=0.0)), 0.0)
    least = min(least, float(lows[0]), likely) if least else 0.0
    return Range(least, float(np.clip(likely, max(least, _LEAST_SHARE * most), most)), most)


def of_branch(circuit: Circuit, branch: int, deviations: Floats) -> Range:
    """From the circuit's own laws, where several branches share the loss. `deviations` are those of their losses."""
    unit, turns = laws(np.ones(1))[0].real, circuit.turns
    resistances, squares = circuit.values[:, RESISTANCE], (turns**2).sum(axis=0)
    of_lines = unit[SKIN] * circuit.lines[:, 2] @ turns[: circuit.ports] ** 2
    mosts = circuit.values @ unit + of_lines + DEVIATIONS * deviations
    # The modes of one set of windings share the windings' resistance, and the rest of their loss is the core's.
    alike = (np.count_nonzero(turns * turns[:, [branch]], axis=0) > 1) & ~circuit.blocks
    is_magnetising = abs(circuit.impedances()[branch]) > _MAGNETISING * np.abs(circuit.impedances()[alike]).min(
        initial=np.inf
    )
    if is_magnetising and not resistances[branch]:
        least_lossy = np.flatnonzero(alike)[np.argmin((mosts / squares)[alike])]
        share = squares[branch] / squares[least_lossy]
        most = min(float(mosts[branch]), _UNEQUAL_WINDINGS * float(mosts[least_lossy] * share))
        return Range(0.0, min(float(resistances[least_lossy] * share), most) or _LEAST_SHARE * most, most)
    fitted, most = float(resistances[branch]), float(mosts[branch])
    unresolved = most - float(circuit.values[branch, INDUCTIVE] @ unit[INDUCTIVE])
    return Range(max(2 * fitted - most, 0.0), fitted or min(_LEAST_SHARE * unresolved, _USUAL_WINDING), most)

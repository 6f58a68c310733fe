"""What the parts of a line between fitted ends would be, if each could be any function of frequency.

The exact line is a transformer W, the root of its characteristic admittance, at each end of a matched line whose
propagation matrix is symmetric. The modes take the part of that matrix's diagonal that is a smooth function of their
delays, since such a function couples only neighbouring conductors. The rest is shared among matched pads, at the ends
and between any segments. That is the trapezoidal rule, whose error is local too, and the only one that no pole removes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icm2spice._graph.model import PORT_OHMS
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import divide_right, laplace, propagation_constants
from icm2spice._synthesis.lines.modes import Modes
from icm2spice._synthesis.lumped.immittance import Rlgc

_DEGREE = 2
"""Of the polynomial in the modes' delays."""
_LEAST_SPREAD = 0.01
"""Of the mean delay. Modes that are closer share one loss."""


class Targets(NamedTuple):
    """In units of the port impedance, with shape (F, n) or (F, n, n)."""

    loss: Complexes
    """Of each mode over the whole line, in nepers and in radians beyond its delay."""
    series: Complexes
    turns: Complexes
    shunt: Complexes
    """B, A and C of an end, among the conductors."""
    joint: Complexes
    """What the waves lose between two segments, brought among the conductors as a series impedance would be."""

    @staticmethod
    def of(line: Rlgc, modes: Modes, segments: int, frequencies: Floats) -> Targets:
        """`line` has no loss at DC, and `frequencies` are positive."""
        one, voltages, currents = np.eye(line.size), modes.to_voltages, modes.to_currents
        series = line.series.congruent(currents).at(frequencies) / PORT_OHMS
        shunt = line.shunt.congruent(voltages).at(frequencies) * PORT_OHMS
        squares, shapes = np.linalg.eig(shunt @ series)
        admittance = divide_right(shapes / propagation_constants(squares)[:, None, :], shapes) @ shunt
        levels, vectors = np.linalg.eig(admittance)
        root = divide_right(vectors * np.sqrt(levels)[:, None, :], vectors)
        inverse, propagation = np.linalg.inv(root), root @ series @ root

        lossless = laplace(frequencies)[:, None] * modes.delays
        loss = (propagation.diagonal(axis1=1, axis2=2) - lossless) @ _smoothing(modes.delays)
        rest = (propagation - (loss + lossless)[:, :, None] * one) / segments
        # Each end passes a wave inwards as `pad`, and outwards as its transpose, and reflects none.
        pad = _attenuation(rest / 2)
        outside, inside = 2 * np.linalg.inv(np.array([one + pad.mT @ pad, one + pad @ pad.mT], dtype=np.complex128))
        return Targets(
            loss,
            voltages @ inverse @ (outside - one) @ inverse @ voltages.T,
            voltages @ inverse @ outside @ pad.mT @ currents.T - one,
            currents @ (inside - one) @ currents.T,
            voltages @ (one - _attenuation(rest)) @ voltages.T,
        )


def _attenuation(nepers: Complexes) -> Complexes:
    """exp(-`nepers`) by its first Pade approximant, since they are small."""
    one = np.eye(nepers.shape[-1])
    return divide_right(one - nepers / 2, one + nepers / 2)


def _smoothing(delays: Floats) -> Floats:
    """The symmetric matrix that turns a value for each mode into the nearest polynomial in their delays."""
    powers = np.vander(delays / delays.mean() - 1, _DEGREE + 1, increasing=True)
    ridge = len(delays) * np.diag(np.append(0.0, _LEAST_SPREAD ** (2.0 * np.arange(1, _DEGREE + 1))))
    return np.asarray(powers @ np.linalg.solve(powers.T @ powers + ridge, powers.T))

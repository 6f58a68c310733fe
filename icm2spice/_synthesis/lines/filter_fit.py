"""The steps that the fits of a line's filters share."""

import numpy as np

from icm2spice._fitting.vector_fit import basis, relocate_poles
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._synthesis.lines.filters import Filter

DC_MARGIN = 1e-8
"""Keeps rounding from giving a wave gain where the line is lossless: at DC."""

_MOST_LEADING = 6
_HIGHEST_START = 1 / 8
"""Of the last frequency."""


def poles_of(s: Complexes, responses: Complexes, weights: Floats, order: int, slowest: float) -> Complexes:
    """By vector fitting, from real poles that start above the rate `slowest`."""
    scale = abs(s[-1])
    start = -np.geomspace(slowest / scale, _HIGHEST_START, order + 2)[1:-1].astype(np.complex128)
    poles = relocate_poles(s / scale, responses, weights, start, 6)
    # A pole far beyond the samples is a constant in disguise, and would only slow the simulator.
    return np.asarray(scale * poles / np.maximum(np.abs(poles) / 2, 1))


def leading(responses: Complexes, weights: Floats) -> Complexes:
    """A few real combinations of the responses that hold nearly all of them, to find poles from."""
    flat = responses.reshape(len(weights), -1)
    weighted = flat * weights[:, None]
    directions = np.linalg.svd(np.vstack([weighted.real, weighted.imag]), full_matrices=False)[2]
    return np.asarray(flat @ directions[:_MOST_LEADING].T, dtype=np.complex128)


def least_squares(columns: Complexes, targets: Complexes, weights: Floats, ridge: float = 1e-7) -> Floats:
    """Real coefficients. The ridge stops large terms that cancel, which a simulator's errors would not."""
    scale = np.abs(columns).max(axis=0)
    weighted, wanted = columns / scale * weights[:, None], targets * weights[:, None]
    count = len(scale)
    system = np.vstack([weighted.real, weighted.imag, ridge * np.eye(count)])
    goal = np.vstack([wanted.real, wanted.imag, np.zeros((count, targets.shape[1]))])
    return np.asarray(np.linalg.lstsq(system, goal, rcond=1e-15)[0] / scale[:, None], dtype=np.float64)


def with_dc_value(poles: Complexes, residues: Floats, value: Floats) -> Filter:
    at_dc = np.tensordot(basis(np.zeros(1, dtype=np.complex128), poles)[0].real, residues, 1)
    return Filter(poles, np.concatenate([residues, (value - at_dc)[None]]))

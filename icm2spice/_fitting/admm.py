"""The least change of a model that bounds its gain at some frequencies, by ADMM: clip the singular values, refit."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import dsyrk

from icm2spice._accuracy.gain import clip_gain
from icm2spice._fitting.model import PLAIN
from icm2spice._fitting.work import CALL, SCALAR, Work, gain_cost
from icm2spice._support.arrays import Complexes, Floats, Ints

_STEPS_PER_ROUND = 25
"""They cost about as much as the proof that follows them."""
_MANY_PORTS = 40
"""Beyond this a step costs more than the proof that tells whether it is needed."""
_RELAXATION = 1.7
"""Over-relaxation, which speeds ADMM up between 1.5 and 1.8."""

_WIDEST_CLEARANCE = 0.03
"""In S."""
_LEAST_FREEDOM = 1e-9
"""Of the usual. A pinned frequency has none, and must not pull without bound."""


def bound_gain(
    rows: list[Floats],
    groups: list[Ints],
    fitted: Complexes,
    start: Complexes,
    forces: Complexes,
    stiffness: float,
    negligible: float,
    work: Work,
) -> tuple[list[Floats], Complexes]:
    """Steps towards the least changes (order + 1, entries) that make `fitted` + `rows` @ changes passive.

    Each of `rows` is (2, K, order + 1), real part first, and serves the flattened entries of one of `groups`.
    `forces` (K, N, N) are the multipliers to start from.
    """
    powers = np.max([np.einsum("pkn,pkn->pk", own, own) for own in rows], axis=0)
    # Where the data leaves the model free, keeping well clear of 1 is cheap and protects the gaps.
    ceilings = 1 - 2 * PLAIN.margin - np.minimum(2 * negligible * np.sqrt(powers[0]), _WIDEST_CLEARANCE)
    freedom = powers.sum(axis=0)
    # Scaling each frequency's pull by its freedom makes them all converge at a like rate.
    penalties = stiffness / np.maximum(freedom, _LEAST_FREEDOM * np.median(freedom) + 1e-30)
    systems = [_factored(own, penalties) for own in rows]
    flats, penalties = [own.reshape(-1, own.shape[2]) for own in rows], penalties[:, None, None]

    for flat, group in zip(flats, groups, strict=True):
        work.spend(flat.size * (3 * flat.shape[1] + _STEPS_PER_ROUND * SCALAR * len(group)) + _STEPS_PER_ROUND * CALL)
    work.spend(_STEPS_PER_ROUND * len(fitted) * gain_cost(fitted.shape[1]) / 2)
    wanted, moved = start + forces / penalties, np.zeros((2 * len(fitted), fitted[0].size))
    for _ in range(_STEPS_PER_ROUND if fitted.shape[1] <= _MANY_PORTS else _STEPS_PER_ROUND // 2):
        clipped = clip_gain(wanted, ceilings)
        pull = (penalties * (2 * clipped - wanted - fitted)).reshape(len(fitted), -1)
        pulls, steps = np.vstack([pull.real, pull.imag]), []
        for flat, system, own in zip(flats, systems, groups, strict=True):
            steps.append(cho_solve(system, flat.T @ pulls[:, own], check_finite=False))
            moved[:, own] = flat @ steps[-1]
        real, imaginary = moved.reshape(2, *fitted.shape)
        wanted += _RELAXATION * (fitted + real + 1j * imaginary - clipped)
    return steps, penalties * (wanted - clip_gain(wanted, ceilings))


def _factored(rows: Floats, penalties: Floats) -> tuple[Floats, bool]:
    system = np.eye(rows.shape[2], order="F")
    for part in rows:
        system = dsyrk(1.0, part.T * np.sqrt(penalties), beta=1.0, c=system, overwrite_c=True)
    return cho_factor(system, overwrite_a=True, check_finite=False)

"""Makes a model passive with the least added error, by cutting planes on its residues.

For any unit vectors u and v, a passive S obeys Re(u^H S v) <= 1, which is linear in the residues. Each
round adds that cut for the singular vectors at every peak of gain, and solves the least-squares problem
under all cuts so far. The problem is convex and every cut holds for every passive model, so the rounds
cannot diverge.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from icm2spice._arrays import Bools, Complexes, Floats
from icm2spice._fitting.model import RationalModel, basis_rows
from icm2spice._fitting.passivity import MARGIN, gain_limit, violations
from icm2spice._progress import Progress

_MOST_ROUNDS = 60
_MOST_NEW_CUTS = 600


class _Cuts(NamedTuple):
    """Re(shapes[k] @ change @ patterns[k]) <= room[k], for a change (order + 1, entries) of unit cost."""

    shapes: Complexes
    patterns: Complexes
    room: Floats

    def kept(self, which: Bools) -> "_Cuts":
        return _Cuts(self.shapes[which], self.patterns[which], self.room[which])

    def joined(self, other: "_Cuts") -> "_Cuts":
        return _Cuts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def enforce_passivity(
    fitted: RationalModel, factor: Floats, dc: Floats | None, tolerance: float, progress: Progress
) -> RationalModel:
    pinned = None
    if dc is not None:
        pinned = _whitened(fitted, factor, np.zeros(1))[0].real
        miss = (dc - fitted.at(np.zeros(1))[0].real).ravel()
        fitted = _changed(fitted, factor, np.outer(pinned / (pinned @ pinned), miss))
        pinned = pinned / np.linalg.norm(pinned)

    model = fitted
    cuts = None
    for round_number in range(_MOST_ROUNDS):
        omega = violations(model)
        if not len(omega):
            return model
        left, gains, right = np.linalg.svd(model.at(omega))
        limits = gain_limit(model, omega)
        excess = gains[:, 0] - limits
        depth = np.where(
            omega > 1.05, 0.01, np.clip(0.3 * 1.15**round_number * excess, 0.25 * MARGIN, 0.03 * tolerance)
        )
        targets = limits - depth
        over = gains - targets[:, None]
        at, which = np.nonzero(over > 0)
        worst = np.argsort(-over[at, which], kind="stable")[:_MOST_NEW_CUTS]
        at, which = at[worst], which[worst]
        progress(
            f"passivity round {round_number}: {len(omega)} peaks, {len(at)} new {0 if cuts is None else len(cuts.room)} old, excess {excess.max():.2e} at {omega[excess.argmax()]:.3g}"
        )
        patterns = (left[at, :, which][:, :, None] * right[at, which][:, None, :]).conj().reshape(len(at), -1)
        shapes = _whitened(fitted, factor, omega)[at]
        if pinned is not None:
            shapes -= np.outer(shapes @ pinned, pinned)
        room = targets[at] - (fitted.at(omega)[at].reshape(len(at), -1) * patterns).sum(axis=1).real
        new = _Cuts(shapes, patterns, room)
        cuts = new if cuts is None else cuts.joined(new)
        multipliers = _multipliers(cuts)
        model = _changed(fitted, factor, -((cuts.shapes.T * multipliers) @ cuts.patterns).real)
        cuts = cuts.kept(multipliers > 0)
    return _scaled_down(model)


def _whitened(model: RationalModel, factor: Floats, omega: Floats) -> Complexes:
    parts = solve_triangular(
        factor, np.hstack(basis_rows(omega, model.poles)), lower=True, check_finite=False
    )
    return parts.T[: len(omega)] + 1j * parts.T[len(omega) :]


def _changed(model: RationalModel, factor: Floats, change: Floats) -> RationalModel:
    step = solve_triangular(factor, change, lower=True, trans="T", check_finite=False)
    return model._replace(coefficients=model.coefficients + step.reshape(model.coefficients.shape))


def _multipliers(cuts: _Cuts) -> Floats:
    shapes, patterns = cuts.shapes, cuts.patterns
    gram = (
        0.5
        * (
            (shapes @ shapes.T) * (patterns @ patterns.T)
            + (shapes @ shapes.conj().T) * (patterns @ patterns.conj().T)
        ).real
    )
    scales = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-30))
    gram *= np.outer(scales, scales)
    upper = cholesky(gram + 1e-12 * np.eye(len(gram)), check_finite=False)
    target = solve_triangular(upper, -cuts.room * scales, trans="T", check_finite=False)
    return nnls(upper, target, maxiter=30 * len(target))[0] * scales


def _scaled_down(model: RationalModel) -> RationalModel:
    extra = MARGIN
    while len(omega := violations(model)):
        gains = np.linalg.svd(model.at(omega), compute_uv=False)[:, 0]
        excess = max(float((gains + 1 - gain_limit(model, omega)).max()) - 1, 0.0)
        model = model._replace(coefficients=model.coefficients / (1 + 1.05 * excess + extra))
        extra *= 4
    return model

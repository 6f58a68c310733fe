"""How far a line between fitted ends is from being right and passive, and the change of its terms that lessens that.

Only two things count: by how much each error at the pins exceeds its aim, and by how much any wave loses less than
the margin. The response is nearly linear in the terms, which makes the sum of their squares a convex function.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from icm2spice._support.arrays import Bools, Floats
from icm2spice._synthesis.lines.end_demands import Demands
from icm2spice._synthesis.lines.end_slopes import Slopes, at_each_end

_AIM, _ENOUGH = 0.8, 0.95
"""Of what is allowed. Errors are pushed towards the first until all are below the second."""
_ENOUGH_LOSS = 0.3
"""Of the margin, which the least loss is pushed towards."""
_LACK_WEIGHT = 0.04
"""To lack the whole margin counts like an error at the limit, which is 0.2 over the aim."""
_WATCHED_LOSS = 5.0
"""Times the margin. Where there is more loss than this, one step is not likely to bring gain."""
_STEPS = 10
"""More gain less than the next terms do."""
_DAMPING = 10.0
"""Times the stiffness. It makes a step prefer the terms that need to move least."""
_RIDGE = 1e-3
"""Stops large terms that cancel, which a simulator's errors would not."""


class Misfit:
    def __init__(self, slopes: Slopes, demands: Demands, moved: Floats) -> None:
        """`moved`: how far each term is already from where the fit put it."""
        self._slopes, self._demands, self._stiffness, self._moved = slopes, demands, demands.stiffness, moved
        self._weights = demands.weights.astype(np.float32)
        self._errors = ((at_each_end(slopes.response) - demands.wanted) * demands.weights).astype(np.complex64)
        response, margins = slopes.response, demands.margins[:, None, None]
        losses = (np.eye(response.shape[-1]) - response.conj().mT @ response) / margins
        least = np.linalg.eigvalsh(losses)[..., 0]
        self._watched = least < _WATCHED_LOSS
        self._losses, self._leaving = losses[self._watched], (response / margins)[self._watched]
        self.strain = float(np.abs(self._errors).max())
        self.is_met = self.strain <= _ENOUGH and bool(least.min() > _ENOUGH_LOSS)
        self.value, self._gradient = self._after(np.zeros(moved.shape))

    def _after(self, step: Floats) -> tuple[float, Floats]:
        """The misfit and its gradient."""
        change, moved = self._slopes.change(step), self._moved + step
        errors = self._errors + at_each_end(change) * self._weights
        excess = errors * (1 - _AIM / np.maximum(np.abs(errors), _AIM))
        direction = at_each_end(excess * self._weights)

        gained = self._leaving.conj().mT @ change[self._watched]
        losses, waves = np.linalg.eigh(self._losses - gained - gained.conj().mT)
        lacking = np.maximum(1 - losses, 0)
        direction[self._watched] += 2 * _LACK_WEIGHT * self._leaving @ (waves * lacking[:, None, :]) @ waves.conj().mT

        value = np.linalg.norm(excess) ** 2 + _LACK_WEIGHT * (lacking**2).sum() + self._stiffness * (moved**2).sum()
        return float(value), 2 * (self._slopes.gradient(direction) + self._stiffness * moved)

    @cached_property
    def _curvatures(self) -> Floats:
        one = np.eye(self._moved.shape[-1])
        return self._slopes.curvatures(self._demands.weights) * (1 + _RIDGE * one) + _DAMPING * self._stiffness * one

    def _curvatures_among(self, free: Bools) -> Floats:
        return np.where(free[..., :, None] & free[..., None, :], self._curvatures, np.eye(free.shape[-1]))

    def promises(self, free: Bools) -> Floats:
        """What each other term would gain, beyond what the `free` terms of its entry can."""
        shared = self._curvatures * free[..., None]
        stand_ins = np.linalg.solve(self._curvatures_among(free), shared)
        gradient = self._gradient - (stand_ins * self._gradient[..., None]).sum(axis=-2)
        curvature = self._curvatures.diagonal(axis1=-2, axis2=-1) - (stand_ins * shared).sum(axis=-2)
        return np.asarray(gradient**2 / np.where(free, np.inf, curvature))

    def best_step(self, free: Bools) -> Floats:
        """Of the `free` terms. By L-BFGS, in variables that make the terms of each entry orthonormal."""
        entries = free.any(axis=-1)
        scales = np.linalg.inv(np.linalg.cholesky(self._curvatures_among(free)[entries])) * free[entries][:, None, :]

        def step_of(variables: Floats) -> Floats:
            step = np.zeros(free.shape)
            step[entries] = (variables.reshape(len(scales), 1, -1) @ scales)[:, 0]
            return step

        def misfit(variables: Floats) -> tuple[float, Floats]:
            value, gradient = self._after(step_of(variables))
            return value, (scales @ gradient[entries][..., None]).ravel()

        start = np.zeros(free[entries].size)
        return step_of(minimize(misfit, start, jac=True, method="L-BFGS-B", options={"maxfun": _STEPS}).x)

"""Makes a model passive with little added error.

With the poles fixed, the nearest model whose gain is bounded at a set of frequencies is a convex problem
in the residues. ADMM solves it by turns: clip the singular values at those frequencies, then refit. That
removes nearly all excess gain; what is left is taken off by a slight attenuation that spares DC.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from icm2spice._accuracy.gain import largest_gain
from icm2spice._accuracy.windows import local_maxima
from icm2spice._fitting.admm import bound_gain
from icm2spice._fitting.attenuation import attenuated
from icm2spice._fitting.broadband.guesses import HIGHEST_OMEGA
from icm2spice._fitting.model import NetworkModel, basis_blocks
from icm2spice._fitting.passivity import INFINITY, excess_gain, panel_edges, violations
from icm2spice._fitting.work import Work
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.progress import Progress

_MOST_ROUNDS = 14
"""Each about halves the gain that is left."""
_NEARLY_ACTIVE = 0.97
"""A frequency with more gain than this is watched, since a change elsewhere may lift it."""

_PORTS_PER_EXCESS = 20
"""The last rounds of a wide model are slow, so attenuation takes over sooner."""
_NEGLIGIBLE = 0.01
"""Times the tolerance: an excess of gain that is cheaper to attenuate than to optimise away."""
_SOFTEST, _STIFFEST = 0.5, 1e6
"""Of ADMM's pull, against the cost of a change. Beyond the latter its system loses its digits."""
_HEADWAY, _WORTH_HURRYING = 0.3, 10.0
"""A round has stalled if it leaves more of the gain than this, and that is still many times what is negligible."""
_GRID_END = 10 * HIGHEST_OMEGA
"""Beyond it the response is the constant term."""


class Freedom(NamedTuple):
    """Entries of one part that may change, and what a change costs."""

    part: int
    entries: Ints
    """Positions in the flattened matrix."""
    factor: Floats
    """The Cholesky factor of their fit's Gram matrix."""


def enforce_passivity(
    fitted: NetworkModel,
    freedoms: list[Freedom],
    dc: Floats | None,
    tolerance: float,
    progress: Progress,
    work: Work | None = None,
) -> NetworkModel:
    """A model near `fitted` that is proved passive, and equal to the passive matrix `dc` at 0 Hz if given."""
    work = work or Work()
    pins = [np.zeros(len(freedom.factor)) for freedom in freedoms]
    if dc is not None:
        pins = [_sensitivities(fitted, freedom, np.zeros(1))[0, 0] for freedom in freedoms]
        miss = (dc - fitted.at(np.zeros(1))[0].real).ravel()
        steps = [np.outer(pin / (pin @ pin), miss[own.entries]) for pin, own in zip(pins, freedoms, strict=True)]
        fitted, pins = _changed(fitted, freedoms, steps), [pin / np.linalg.norm(pin) for pin in pins]
    found = violations(fitted, work=work)
    if not len(found):
        return fitted

    negligible, grid = _NEGLIGIBLE * tolerance, _grid(fitted)
    model, stiffness, previous = fitted, _SOFTEST, np.inf
    watched, forces = np.zeros(0), np.zeros((0, fitted.ports, fitted.ports), dtype=np.complex128)
    for number in range(_MOST_ROUNDS):
        excess = excess_gain(model, found)
        worst = float(excess.max(initial=0))
        if work.is_spent or worst <= negligible * max(1, number / 2, fitted.ports / _PORTS_PER_EXCESS):
            break
        progress(f"enforcing passivity at order {fitted.order}, gain {worst:.1e} too high")
        # A stiffer pull reaches a passive model sooner, a softer one a better one.
        stalled = worst > max(_HEADWAY * previous, _WORTH_HURRYING * negligible)
        stiffness, previous = min(stiffness * 2 ** (3 if stalled else 1), _STIFFEST), worst
        close = grid[largest_gain(model.at(grid)) > _NEARLY_ACTIVE]
        added = np.setdiff1d(np.union1d(close, found[local_maxima(excess)]), watched)
        watched = np.concatenate([watched, added])
        forces = np.concatenate([forces, np.zeros((len(added), *forces.shape[1:]))])
        rows = [_sensitivities(fitted, freedom, watched) for freedom in freedoms]
        for own, pin in zip(rows, pins, strict=True):
            own -= (own @ pin)[..., None] * pin
        groups = [freedom.entries for freedom in freedoms]
        steps, forces = bound_gain(
            rows, groups, fitted.at(watched), model.at(watched), forces, stiffness, negligible, work
        )
        del rows, own
        model = _changed(fitted, freedoms, steps)
        found = violations(model, slack=negligible, work=work)
    return attenuated(model, spare_dc=dc is not None, work=work)


def _grid(model: NetworkModel) -> Floats:
    """Frequencies close enough together to see every peak roughly."""
    edges = panel_edges(model.poles, _GRID_END)
    return np.append(np.interp(np.arange(3 * len(edges) - 3) / 3, np.arange(len(edges)), edges), INFINITY)


def _sensitivities(model: NetworkModel, freedom: Freedom, omega: Floats) -> Floats:
    """The basis at `omega`, in coordinates where a change costs its squared norm: (2, K, order + 1)."""
    part, factor = model.parts[freedom.part], freedom.factor
    rows = np.empty((2, len(omega), len(factor)))
    for block, real, imaginary in basis_blocks(omega, part.poles):
        if part.delay:
            cosine, sine = np.cos(part.delay * omega[block]), np.sin(part.delay * omega[block])
            real, imaginary = real * cosine + imaginary * sine, imaginary * cosine - real * sine
        rows[0, block], rows[1, block] = real.T, imaginary.T
    columns = rows.reshape(-1, len(factor)).T
    return solve_triangular(factor, columns, lower=True, overwrite_b=True, check_finite=False).T.reshape(rows.shape)


def _changed(model: NetworkModel, freedoms: list[Freedom], steps: list[Floats]) -> NetworkModel:
    parts = tuple(part._replace(coefficients=part.coefficients.copy()) for part in model.parts)
    for (part, entries, factor), step in zip(freedoms, steps, strict=True):
        flat = parts[part].coefficients.reshape(len(factor), -1)
        flat[:, entries] += solve_triangular(factor, step, lower=True, trans="T", check_finite=False)
    return model._replace(parts=parts)

"""Makes a model passive with little added error.

With the poles fixed, the nearest model whose gain is bounded at a set of frequencies is a convex problem
in the residues. ADMM solves it by turns: clip the singular values at those frequencies, then refit. That
removes nearly all excess gain; what is left is taken off by a slight attenuation that spares DC.
A model with delays is also held passive as a transient sees it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from icm2spice._accuracy.gain import largest_gain
from icm2spice._accuracy.windows import local_maxima
from icm2spice._fitting.admm import bound_gain
from icm2spice._fitting.attenuation import attenuated
from icm2spice._fitting.broadband.guesses import HIGHEST_OMEGA
from icm2spice._fitting.delays import UnsuitedError
from icm2spice._fitting.model import NetworkModel, basis_blocks
from icm2spice._fitting.passivity import INFINITY, excess_gain, panel_edges, violations
from icm2spice._fitting.warping import warped_peaks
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
_HOPELESS_GAIN = 1.08
"""In the band, with delays. Taking out so much would cost more than any tolerance, and trying takes long."""
_GRID_END = 10 * HIGHEST_OMEGA
"""Beyond it the response is the constant term."""


class Freedom(NamedTuple):
    """Entries that may change, and what a change costs."""

    entries: Ints
    """Positions in the flattened matrix."""
    terms: Ints
    """Rising positions among the coefficients of all parts, laid end to end."""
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
        pins = [_sensitivities(fitted, freedom, np.zeros((2, 1)))[0, 0] for freedom in freedoms]
        miss = (dc - fitted.at(np.zeros(1))[0].real).ravel()
        steps = [np.outer(pin / (pin @ pin), miss[own.entries]) for pin, own in zip(pins, freedoms, strict=True)]
        fitted, pins = _changed(fitted, freedoms, steps), [pin / np.linalg.norm(pin) for pin in pins]
    found = violations(fitted, work=work)
    if not len(found) and not fitted.delay:
        return fitted

    negligible, grid = _NEGLIGIBLE * tolerance, _grid(fitted)
    model, stiffness, previous = fitted, _SOFTEST, np.inf
    # The frequencies as the poles see them, and as the delays do.
    watched, forces = np.zeros((2, 0)), np.zeros((0, fitted.ports, fitted.ports), dtype=np.complex128)
    for number in range(_MOST_ROUNDS + 1):
        excess, warped = excess_gain(model, found), warped_peaks(model, grid[:-1], 1 + negligible, work)
        worst = float(max(excess.max(initial=0), warped.gains.max(initial=1) - 1))
        if not number and (warped.gains[warped.at_poles <= 1] > _HOPELESS_GAIN).any():
            raise UnsuitedError
        is_last = work.is_spent or number == _MOST_ROUNDS
        if is_last or worst <= negligible * max(1, number / 2, fitted.ports / _PORTS_PER_EXCESS):
            break
        progress(f"enforcing passivity at order {fitted.order}, gain {worst:.1e} too high")
        # A stiffer pull reaches a passive model sooner, a softer one a better one.
        stalled = worst > max(_HEADWAY * previous, _WORTH_HURRYING * negligible)
        stiffness, previous = min(stiffness * 2 ** (3 if stalled else 1), _STIFFEST), worst
        close = grid[largest_gain(model.at(grid)) > _NEARLY_ACTIVE]
        added = np.setdiff1d(np.union1d(close, found[local_maxima(excess)]), watched[0, watched[0] == watched[1]])
        watched = np.hstack([watched, [added, added], [warped.at_poles, warped.at_lines]])
        forces = np.pad(forces, ((0, watched.shape[1] - len(forces)), (0, 0), (0, 0)))
        rows = [_sensitivities(fitted, freedom, watched) for freedom in freedoms]
        for own, pin in zip(rows, pins, strict=True):
            own -= (own @ pin)[..., None] * pin
        groups = [freedom.entries for freedom in freedoms]
        steps, forces = bound_gain(
            rows, groups, fitted.at(*watched), model.at(*watched), forces, stiffness, negligible, work
        )
        del rows, own
        model = _changed(fitted, freedoms, steps)
        found = violations(model, slack=negligible, work=work)
    if model is fitted and not (len(found) or len(warped.gains)):
        return fitted
    return attenuated(model, spare_dc=dc is not None, work=work, loss=float(warped.gains.max(initial=1)) - 1)


def _grid(model: NetworkModel) -> Floats:
    """Frequencies close enough together to see every peak roughly."""
    edges = panel_edges(model.poles, _GRID_END)
    return np.append(np.interp(np.arange(3 * len(edges) - 3) / 3, np.arange(len(edges)), edges), INFINITY)


def _sensitivities(model: NetworkModel, freedom: Freedom, watched: Floats) -> Floats:
    """The basis at `watched` (2, K), in coordinates where a change costs its squared norm: (2, K, terms)."""
    omega, at_lines = watched
    parts, columns = np.divmod(freedom.terms, model.order + 1)
    rows = np.empty((2, len(omega), len(columns)))
    for block, real, imaginary in basis_blocks(omega, model.poles):
        terms = (real + 1j * imaginary)[columns].T * model.turns(at_lines[block])[:, parts]
        rows[0, block], rows[1, block] = terms.real, terms.imag
    whitened = solve_triangular(
        freedom.factor, rows.reshape(-1, len(columns)).T, lower=True, overwrite_b=True, check_finite=False
    )
    return whitened.T.reshape(rows.shape)


def _changed(model: NetworkModel, freedoms: list[Freedom], steps: list[Floats]) -> NetworkModel:
    coefficients = np.array([part.coefficients for part in model.parts])
    flat = coefficients.reshape(-1, model.ports**2)
    for (entries, terms, factor), step in zip(freedoms, steps, strict=True):
        flat[np.ix_(terms, entries)] += solve_triangular(factor, step, lower=True, trans="T", check_finite=False)
    parts = (part._replace(coefficients=own) for part, own in zip(model.parts, coefficients, strict=True))
    return model._replace(parts=tuple(parts))

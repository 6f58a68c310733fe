"""A circuit's S-parameters as partial fractions, if a few known poles are all that they have."""

from collections.abc import Callable

import numpy as np

from icm2spice._fitting.model import RationalModel, basis_rows
from icm2spice._fitting.passivity import panel_edges
from icm2spice._fitting.vector_fit import order_of
from icm2spice._graph.model import Rational
from icm2spice._support.arrays import Complexes, Floats

_MOST_ORDER = 400
"""A macromodel with more has poles of its own for each term or port."""
_ALIKE = 1e-7
"""Relative: two poles this close are one, written with its last digit rounded two ways."""
_EXACT = 1e-6
"""In S. It leaves room for that rounding."""


def rational_form(response: Callable[[Floats], Complexes], poles: Complexes) -> Rational | None:
    """`poles` are in radians a second. None if there are too many, or if the response has others.

    It has if the sources feed back on themselves, as those of an admittance matrix do through the ports' loads.
    """
    poles = np.where(np.abs(poles.imag) < _ALIKE * np.abs(poles), poles.real, poles)
    distinct: list[complex] = []
    for pole in np.unique(poles[poles.imag >= 0]).tolist():
        if pole.real >= 0 or len(distinct) > _MOST_ORDER:
            return None
        if all(abs(pole - other) > _ALIKE * abs(pole) for other in distinct):
            distinct.append(pole)
    if not 0 < order_of(poles := np.array(distinct, dtype=np.complex128)) <= _MOST_ORDER:
        return None
    rate = float(np.abs(poles).max())
    edges = panel_edges(poles / rate, 10.0)
    omega = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    s = response(omega * rate / (2 * np.pi))
    columns, values = np.hstack(basis_rows(omega, poles / rate)).T, np.vstack([s.real, s.imag]).reshape(2 * len(s), -1)
    norms = np.linalg.norm(columns, axis=0)
    coefficients = np.linalg.lstsq(columns / norms, values)[0] / norms[:, None]
    if np.abs(columns @ coefficients - values).max() > _EXACT:
        return None
    model = RationalModel(1.0, poles / rate, coefficients.reshape(-1, *s.shape[1:]))
    return Rational(poles, rate * model.residues, model.constant)

"""The closest passive, causal immittance to a section's tables.

The vector fitter proposes poles. With those fixed, the matrix of each term follows from a least-squares
problem over semidefinite matrices, which is convex: however imperfect the table, the answer is passive.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Bools, Complexes, Floats
from icm2spice._fitting.vector_fit import relocate_poles
from icm2spice._graph import definiteness
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import PORT_OHMS, RlgcSection
from icm2spice._response.interpolation import series_and_shunt
from icm2spice._synthesis.immittance import Immittance, Rlgc, Shape, Term, tidy

_HIGHEST_ORDER = 14
_MOST_POINTS = 160
_GUARD_BAND = 3.0
"""Points up to this many times the band are fitted lightly, and no pole lies further out than this."""
_GUARD_WEIGHT = 0.05
_WORTHWHILE = 0.85
"""A table that no model fits gets more terms only while they cut the error by this factor."""
_LEAST_SHARE_IN_DELAY = 0.3
"""Of a line's L and C at the top of the band, this much stays frequency independent, so that it has a delay."""
_ITERATIONS = 400


def fit_tables(section: RlgcSection, scale: float, top: float, budget: float) -> Rlgc:
    """The values of one cell or unit of length, such that `scale` of them err by about `budget` at most."""
    frequencies = _fitting_frequencies(section.frequencies, top)
    series, shunt = series_and_shunt(section, frequencies)
    reach = _reach(series, shunt, scale) if section.distributed else np.full(len(frequencies), scale)
    in_band = frequencies <= max(top * (1 + 1e-9), frequencies[min(1, len(frequencies) - 1)])
    weights = reach * np.where(in_band, 0.5, 0.5 * _GUARD_WEIGHT)
    fitted = []
    for values, constant, proportional, unit in (
        (series, section.resistance, section.inductance, 1 / PORT_OHMS),
        (shunt, section.conductance, section.capacitance, PORT_OHMS),
    ):
        if constant.varies or proportional.varies:
            floor = _LEAST_SHARE_IN_DELAY * section.distributed
            table = _Table(frequencies, values, weights * unit, in_band, floor, bool(section.frequencies[0] == 0))
            fitted.append(table.fit(budget / 2))
        else:
            fitted.append(Immittance(_passive_value(constant), _passive_value(proportional)))
    return Rlgc(*fitted)


def _passive_value(matrix: Matrix) -> Matrix:
    """The value of a matrix that does not vary. Written as a table, it has not been made passive yet."""
    if matrix.frequencies is None:
        return matrix
    return definiteness.nearest_semidefinite(matrix.point(0))


def _fitting_frequencies(table: Floats, top: float) -> Floats:
    """DC, and the tabulated points that matter, thinned evenly on both a linear and a logarithmic axis."""
    positive = table[table > 0]
    count = max(np.searchsorted(positive, _GUARD_BAND * top, side="right"), np.searchsorted(positive, top) + 1)
    positive = positive[:count]
    if len(positive) > _MOST_POINTS:
        ends, half = (positive[0], positive[-1]), _MOST_POINTS // 2
        wanted = np.concatenate([np.geomspace(*ends, half), np.linspace(*ends, half), [min(top, ends[1])]])
        positive = positive[np.unique(np.minimum(np.searchsorted(positive, wanted), len(positive) - 1))]
    return np.concatenate([[0.0], positive])


def _reach(series: Complexes, shunt: Complexes, length: float) -> Floats:
    """How much of a line's length the ports feel at each frequency, through transmission or reflection."""
    propagation = np.sqrt(1j) * np.sqrt(-1j * np.linalg.eigvals(series @ shunt)) * length
    through = np.exp(-np.maximum(propagation.real.min(axis=1), 0))
    return np.asarray(length * np.maximum(through, 1 / (1 + 2 * np.abs(propagation).min(axis=1))))


class _Fit(NamedTuple):
    error: float
    immittance: Immittance


class _Table:
    """Samples of one immittance, the first at DC. `weights` turn their errors into errors of S."""

    def __init__(
        self, frequencies: Floats, values: Complexes, weights: Floats, in_band: Bools, floor: float, has_dc: bool
    ) -> None:
        self._frequencies = frequencies
        self._s = 2j * np.pi * frequencies
        self._values = values
        self._weights = weights * np.where((frequencies > 0) | has_dc, 1.0, 1e-3)
        self._in_band = in_band & ((frequencies > 0) | has_dc)
        self._has_dc = has_dc
        self._at_dc = _semidefinite(values[0].real)
        last = int(np.flatnonzero(in_band)[-1])
        self._floor = floor * _semidefinite(values[last].imag) / self._s[last].imag

    def fit(self, budget: float) -> Immittance:
        """A table without 0 Hz keeps its first point's value there too, unless that spoils the fit."""
        best = self._best(budget, pin_dc=True)
        if best.error > budget and not self._has_dc:
            free = self._best(budget, pin_dc=False)
            best = free if free.error < _WORTHWHILE * best.error else best
        return best.immittance

    def _best(self, budget: float, pin_dc: bool) -> _Fit:
        best = self._solve([], pin_dc, budget)
        for shapes in self._proposals():
            if best.error <= budget:
                break
            fit = self._solve(shapes, pin_dc, budget)
            if fit.error <= budget or fit.error < _WORTHWHILE * best.error:
                best = fit
        return best

    def _proposals(self) -> Iterator[list[Shape]]:
        s = self._s[1:] / abs(self._s[-1])
        lowest, highest = abs(s[0]) / _GUARD_BAND, _GUARD_BAND
        # Less its DC value and over s, the immittance is a constant plus real poles: the fitter's own form.
        responses = (self._values[1:] - self._at_dc).diagonal(axis1=1, axis2=2)[:, :: 1 + len(self._floor) // 8] / s[:, None]
        for order in range(1, _HIGHEST_ORDER + 1):
            even = np.geomspace(max(lowest, 10.0 ** -(0.7 * order)), min(highest, 0.5 + 0.2 * order), order)
            proposals = [even]
            if len(s) > order + 1:
                poles = relocate_poles(s, responses, self._weights[1:] * np.abs(s), -even.astype(np.complex128), 5)
                proposals.insert(0, np.unique(np.clip(np.abs(poles), lowest, highest)))
            for rates in proposals:
                yield [Shape(rate=rate) for rate in rates * abs(self._s[-1])]
        # Only a resonance above the band makes L or C rise with frequency, as it does in microstrip.
        top = abs(self._s[self._in_band][-1])
        rates = np.geomspace(lowest, highest, int(np.clip(2 * np.log10(highest / lowest), 3, 18))) * abs(self._s[-1])
        yield [Shape(rate=rate) for rate in rates] + [Shape(2 / (k * top), 2 * k * top) for k in (1.5, 3.0)]

    def _solve(self, shapes: list[Shape], pin_dc: bool, budget: float) -> _Fit:
        s = self._s
        columns = np.array([s, *(shape.at(s) for shape in shapes), *([] if pin_dc else [np.ones_like(s)])]).T
        target = self._values - s[:, None, None] * self._floor - pin_dc * self._at_dc
        emphasis, best = np.ones(len(s)), None
        # Lawson's reweighting moves a least-squares fit towards the least worst error.
        for _ in range(3):
            weights = self._weights * np.sqrt(emphasis)
            matrices = _semidefinite_least_squares(columns * weights[:, None], target * weights[:, None, None])
            peaks = np.abs(columns * self._weights[:, None]).max(axis=0)
            terms = (Term.from_semidefinite(shape, matrices[k], 0.01 * budget / peaks[k]) for k, shape in enumerate(shapes, 1))
            constant = self._at_dc if pin_dc else matrices[-1]
            immittance = Immittance(tidy(constant), tidy(matrices[0] + self._floor), tuple(t for t in terms if t.factor.size))
            misfit = self._weights * np.linalg.norm(immittance.at(self._frequencies) - self._values, axis=(1, 2), ord=2)
            fit = _Fit(float(misfit[self._in_band].max()), immittance)
            best = fit if best is None or fit.error < best.error else best
            if best.error <= budget:
                break
            emphasis = emphasis * (0.1 + misfit / misfit.max())
        assert best
        return best


def _semidefinite(dense: Floats) -> Floats:
    """The nearest semidefinite matrices; those that are so already come back unchanged."""
    values, vectors = np.linalg.eigh(dense)
    return np.asarray(dense - (vectors * np.minimum(values, 0)[..., None, :]) @ vectors.mT)


def _semidefinite_least_squares(columns: Complexes, target: Complexes) -> Floats:
    """The semidefinite X[k] that minimise |sum of columns[:, k] X[k] - target|, by ADMM (Boyd et al. 2011)."""
    scale = np.linalg.norm(columns, axis=0)
    columns = columns / scale
    gram, shape = (columns.conj().T @ columns).real, (len(scale), *target.shape[1:])
    right = (columns.conj().T @ target.reshape(len(target), -1)).real
    # The faint ridge picks a small answer where too few points leave it open.
    curvatures, directions = np.linalg.eigh(gram + 1e-12 * np.eye(len(scale)))
    free = directions @ (directions.T @ right / curvatures[:, None])
    projected = _semidefinite(free.reshape(shape)).reshape(free.shape)
    if not np.array_equal(projected, free):
        projected, excess, penalty = np.zeros_like(free), np.zeros_like(free), 1e-2
        for iteration in range(_ITERATIONS):
            free = directions @ (directions.T @ (right + penalty * (projected - excess)) / (curvatures[:, None] + penalty))
            relaxed, previous = 1.6 * free - 0.6 * projected, projected
            projected = _semidefinite((relaxed + excess).reshape(shape)).reshape(free.shape)
            excess += relaxed - projected
            if iteration % 20 == 19:
                infeasible, moving = np.linalg.norm(free - projected), np.linalg.norm(projected - previous)
                if max(infeasible, moving) < 1e-9 * np.linalg.norm(projected):
                    break
                change = float(np.clip(np.sqrt(infeasible / max(moving, 1e-300)), 0.2, 5))
                penalty, excess = penalty * change, excess / change
    return np.asarray(projected.reshape(shape) / scale[:, None, None])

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
from icm2spice._waves import laplace
from icm2spice._wording import quantity

_HIGHEST_ORDER = 14
_MOST_POINTS = 160
_GUARD_BAND = 3.0
"""Points up to this many times the band are fitted lightly, and no pole lies further out than this."""
_GUARD_WEIGHT = 0.05
_WORTHWHILE = 0.85
"""A table that no model fits gets more terms only while they cut the error by this factor."""
_LEAST_SHARE_IN_DELAY = 0.3
"""Of a line's L and C at the top of the band, this much stays frequency independent, so that it has a delay."""
_PATIENCE = 3
"""Orders tried after the last that was worthwhile."""
_RESONANCES = (4.0, 2.5)
"""In times the band's top."""
_QUALITY = 4.0
_LARGE_DEPARTURE = 0.2
_CAUSAL_MISFIT = 0.005
"""A table is causal if some passive model follows it this closely, relative to its size at each point."""
_ITERATIONS = 400


def fit_tables(section: RlgcSection, scale: float, top: float, budget: float) -> tuple[Rlgc, list[str]]:
    """The values of one cell or unit of length, such that `scale` of them err by about `budget` at most.

    Also says where the fit had to leave a table because no causal network follows it.
    """
    frequencies = _fitting_frequencies(section.frequencies, top)
    series, shunt = series_and_shunt(section, frequencies)
    reach = _reach(series, shunt, scale) if section.distributed else np.full(len(frequencies), scale)
    edge = max(top * (1 + 1e-9), frequencies[min(1, len(frequencies) - 1)])
    in_band = frequencies <= edge
    weights = reach / 2 * np.where(in_band, 1.0, _GUARD_WEIGHT * (edge / np.maximum(frequencies, edge)) ** 3)
    floor, has_dc = _LEAST_SHARE_IN_DELAY * section.distributed, bool(section.frequencies[0] == 0)
    fitted, faults = [], []
    for values, constant, proportional, unit, name in (
        (series, section.resistance, section.inductance, 1 / PORT_OHMS, "inductance"),
        (shunt, section.conductance, section.capacitance, PORT_OHMS, "capacitance"),
    ):
        if not (constant.varies or proportional.varies):
            fitted.append(Immittance(_passive_value(constant), _passive_value(proportional)))
            continue
        fitted.append(_Table(frequencies, values, weights * unit, in_band, floor, has_dc).fit(budget / 2).immittance)
        sizes = np.abs(values).max(axis=(1, 2))
        departure = np.abs((fitted[-1].at(frequencies) - values).imag).max(axis=(1, 2))
        departure = departure / np.maximum(np.abs(values.imag).max(axis=(1, 2)), 1e-300) * in_band
        # A cheap fit also leaves a sound table where the ports cannot tell, so the table gets a trial of its own.
        if departure.max() > _LARGE_DEPARTURE:
            relative = np.divide(in_band, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
            if _Table(frequencies, values, relative, in_band, 0.0, has_dc).fit(_CAUSAL_MISFIT).error > _CAUSAL_MISFIT:
                where = quantity(frequencies[np.argmax(departure)], "Hz")
                faults.append(
                    f"the {name} table is not causal, and the model is {departure.max():.0%} off it at {where}"
                )
    return Rlgc(*fitted), faults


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
        self._s = laplace(frequencies)
        self._values = values
        self._weights = weights * np.where((frequencies > 0) | has_dc, 1.0, 1e-3)
        self._in_band = in_band & ((frequencies > 0) | has_dc)
        self._has_dc = has_dc
        self._at_dc = _semidefinite(values[0].real)
        last = int(np.flatnonzero(in_band)[-1])
        self._floor = floor * _semidefinite(values[last].imag) / self._s[last].imag

    def fit(self, budget: float) -> _Fit:
        """A table without 0 Hz keeps its first point's value there too, unless that spoils the fit."""
        best = self._best(budget, pin_dc=True)
        if best.error > budget and not self._has_dc:
            free = self._best(budget, pin_dc=False)
            best = free if free.error < _WORTHWHILE * best.error else best
        return best

    def _best(self, budget: float, pin_dc: bool) -> _Fit:
        best = self._solve([], pin_dc, budget)
        # Only a resonance above the band makes L or C rise with frequency, as it does in microstrip.
        top = abs(self._s[self._in_band][-1])
        for resonances in ([], *([Shape(_QUALITY / (k * top), _QUALITY * k * top)] for k in _RESONANCES)):
            record, record_order = np.inf, 0
            for order, shapes in self._proposals():
                if best.error <= budget or order > record_order + _PATIENCE:
                    break
                fit = self._solve(shapes + resonances, pin_dc, budget)
                if fit.error < _WORTHWHILE * record:
                    record, record_order = fit.error, order
                if fit.error <= budget or fit.error < _WORTHWHILE * best.error:
                    best = fit
        return best

    def _proposals(self) -> Iterator[tuple[int, list[Shape]]]:
        """For each order, the vector fitter's poles, then evenly spread ones."""
        s = self._s[1:] / abs(self._s[-1])
        lowest, highest = abs(s[0]) / _GUARD_BAND, _GUARD_BAND
        # Less its DC value and over s, the immittance is a constant plus real poles: the fitter's own form.
        diagonal = (self._values[1:] - self._at_dc).diagonal(axis1=1, axis2=2)
        responses = diagonal[:, :: 1 + len(self._floor) // 8] / s[:, None]
        for order in range(1, _HIGHEST_ORDER + 1):
            even = np.geomspace(max(lowest, 10.0 ** -(0.7 * order)), min(highest, 0.5 + 0.2 * order), order)
            if len(s) > order + 1:
                poles = relocate_poles(s, responses, self._weights[1:] * np.abs(s), -even.astype(np.complex128), 5)
                rates = np.unique(np.clip(np.abs(poles), lowest, highest))
                yield order, [Shape(rate=rate) for rate in rates * abs(self._s[-1])]
            yield order, [Shape(rate=rate) for rate in even * abs(self._s[-1])]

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
            terms = (
                Term.from_semidefinite(shape, matrices[k], 0.01 * budget / peaks[k])
                for k, shape in enumerate(shapes, 1)
            )
            constant = self._at_dc if pin_dc else matrices[-1]
            immittance = Immittance(
                tidy(constant), tidy(matrices[0] + self._floor), tuple(t for t in terms if t.factor.size)
            )
            misfit = self._weights * np.abs(immittance.at(self._frequencies) - self._values).max(axis=(1, 2))
            fit = _Fit(float(misfit[self._in_band].max()), immittance)
            best = fit if best is None or fit.error < best.error else best
            if best.error <= budget:
                break
            emphasis = emphasis * (0.1 + np.minimum(misfit / fit.error, 1))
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
            free = directions @ (
                directions.T @ (right + penalty * (projected - excess)) / (curvatures[:, None] + penalty)
            )
            relaxed, previous = 1.6 * free - 0.6 * projected, projected
            projected = _semidefinite((relaxed + excess).reshape(shape)).reshape(free.shape)
            excess += relaxed - projected
            if iteration % 20 == 19:
                infeasible, moving = (float(np.linalg.norm(projected - other)) for other in (free, previous))
                if max(infeasible, moving) < 1e-9 * np.linalg.norm(projected):
                    break
                change = float(np.clip(np.sqrt(infeasible / max(moving, 1e-300)), 0.2, 5))
                penalty, excess = penalty * change, excess / change
    return np.asarray(projected.reshape(shape) / scale[:, None, None])

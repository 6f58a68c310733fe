"""Fits the method of characteristics to a line, and proves the result passive before offering it."""

from collections.abc import Callable, Iterator

import numpy as np

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.vector_fit import basis
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import PORT_OHMS
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import laplace, propagation_constants
from icm2spice._synthesis.lines.characteristics import Characteristics, WaveModel
from icm2spice._synthesis.lines.filter_fit import DC_MARGIN, leading, least_squares, poles_of, with_dc_value
from icm2spice._synthesis.lines.filters import Filter
from icm2spice._synthesis.lines.line import LineCircuit, exact_response
from icm2spice._synthesis.lines.modes import Modes, behind_ends
from icm2spice._synthesis.lines.wave_passivity import is_passive, unproven_frequencies
from icm2spice._synthesis.lumped.immittance import Immittance, Rlgc, Shape, Term

_HIGHEST_ORDER = 24
_POINTS_PER_DECADE = 14
_GUARD_BAND = 8.0
"""The fit reaches this many times the band, lightly weighted, to keep the model tame out there."""
_GUARD_WEIGHT = 0.02
_PADDINGS = np.array([0.01, 0.04, 0.15])
"""In parts of the budget."""


def fit_characteristics(
    line: Rlgc, modes: Modes, top: float, contract: Contract, error_of: Callable[[LineCircuit], float]
) -> LineCircuit | None:
    """The cheapest passive fit found whose error is within the contract's `tol`, or None."""
    budget = contract.tol
    split = _move_dc_loss_out(modes, top, contract.scaled(1 / 3)) or _leave_dc_loss_in(modes.line)
    if split is None:
        return None
    inner, ends, corner = split
    fitter = _WaveFitter(inner, modes.delays, corner, top, contract)
    for accuracy in budget * 0.5 * 0.3 ** np.arange(7):
        waves = fitter.fit(accuracy)
        if error_of(Characteristics(line, modes, waves, ends)) > budget:
            continue
        waves = waves._replace(before=waves.before._replace(coefficients=waves.before.coefficients * (1 - DC_MARGIN)))
        if (unproven := unproven_frequencies(waves, corner)) is None:
            continue
        for padding in (0.0, *(budget * _PADDINGS)):
            padded = _padded(ends, padding, corner)
            if is_passive(waves, padded, unproven):
                if error_of(circuit := Characteristics(line, modes, waves, padded)) <= budget:
                    return circuit
                break
    return None


def _padded(ends: Rlgc, loss: float, corner: float) -> Rlgc:
    """With a little more loss that fades towards DC. Near the corner the line has less than the fit's error."""
    if not loss:
        return ends
    term = Term(Shape(rate=np.pi * corner), np.sqrt(loss * PORT_OHMS) * np.eye(ends.size))
    return ends._replace(series=ends.series._replace(terms=(*ends.series.terms, term)))


def _move_dc_loss_out(modes: Modes, top: float, contract: Contract) -> tuple[Rlgc, Rlgc, float] | None:
    """The inner line, the network for each end, and the highest corner in Hz that keeps within `contract`."""
    line, delay = modes.line, modes.delays[-1]
    at_dc = Rlgc(*(Immittance(part.constant, Matrix.zero(line.size)) for part in line[::-1])).divided(1)
    for corner in min(0.1 / delay, top) * 0.5 ** np.arange(20):
        rate = 2 * np.pi * corner
        inner = Rlgc(*(_shaped(part, Shape(rate=rate)) for part in line))
        ends = Rlgc(*(_shaped(part.scaled(0.5), Shape(seconds=1 / rate)) for part in at_dc[::-1]))
        frequencies = np.geomspace(corner / 30, 2 / delay, 24)
        moved, whole = (exact_response(part, frequencies).terminals() for part in (inner, line))
        moved = behind_ends(moved, ends, frequencies)
        got, wanted = (modes.seen_from_conductors(own).from_near_end() for own in (moved, whole))
        if Yardstick(contract, frequencies, wanted).strains(got).max() <= 1:
            slowest = min((t.shape.rate for part in inner for t in part.terms), default=rate)
            return inner, ends, min(rate, slowest) / (2 * np.pi)
    return None


def _leave_dc_loss_in(line: Rlgc) -> tuple[Rlgc, Rlgc, float] | None:
    """With both R and G, which is when they cannot be moved out, Yc levels off below their corners."""
    rates = [np.linalg.eigvals(np.linalg.solve(part.proportional.dense(), part.constant.dense())).real for part in line]
    if min(own.min() / own.max(initial=1.0) for own in rates) < 1e-9:
        return None
    slowest = min(*(own.min() for own in rates), *(term.shape.rate for part in line for term in part.terms))
    nothing = Immittance(Matrix.zero(line.size), Matrix.zero(line.size))
    return line, Rlgc(nothing, nothing), slowest / (2 * np.pi)


def _shaped(immittance: Immittance, shape: Shape) -> Immittance:
    """With its constant turned into a term of that shape."""
    if not immittance.constant.entries:
        return immittance
    term = Term.from_semidefinite(shape, immittance.constant.dense())
    return Immittance(Matrix.zero(immittance.size), immittance.proportional, (*immittance.terms, term))


class _WaveFitter:
    def __init__(self, inner: Rlgc, delays: Floats, corner: float, top: float, contract: Contract) -> None:
        low, high = corner / 30, _GUARD_BAND * top
        spread = np.linspace(0, top, 41 + min(int(8 * top * np.ptp(delays)), 400))[1:]
        logarithmic = np.geomspace(low, high, int(_POINTS_PER_DECADE * np.log10(high / low)))
        # The first point is as good as DC. Its weight pins the slope there, which must stay reciprocal.
        self._frequencies = frequencies = np.unique(np.concatenate([[corner * 1e-6], logarithmic, spread]))
        self._in_band = frequencies <= top
        self._s = laplace(frequencies)
        self._delays = delays
        self._phases = np.exp(-self._s[:, None] * delays)
        self._identity = np.eye(len(delays))

        impedance, admittance = (inner.series.at(frequencies) / PORT_OHMS, inner.shunt.at(frequencies) * PORT_OHMS)
        squares, vectors = np.linalg.eig(admittance @ impedance)
        roots = propagation_constants(squares)[:, None, :]
        inverse = np.linalg.inv(vectors)
        self._admittance = (vectors / roots) @ inverse @ admittance
        self._propagation = (vectors * np.exp(-roots)) @ inverse

        # How far an error in each moves the ports' S-parameters, and eats into the line's own loss.
        levels = np.linalg.svd(self._admittance, compute_uv=False)
        mismatch = np.maximum(levels[:, 0], 1 / levels[:, -1])
        electrical_length = np.minimum(np.abs(roots[:, 0]).max(axis=1), 1.0)
        band = np.where(self._in_band, 1.0, _GUARD_WEIGHT)
        self._admittance_weights = band * np.minimum(electrical_length * mismatch + 0.03, 1) / levels[:, -1]
        self._propagation_weights = band * mismatch / np.maximum(electrical_length, 0.1)
        if contract.rtol:
            faintest = np.exp(-roots[:, 0].real.max(axis=1))
            self._propagation_weights *= contract.tol / np.clip(
                contract.rtol * faintest, contract.least_error, contract.tol
            )
        self._admittance_fits = _Cached(self._fit_admittance())
        self._propagation_fits = _Cached(self._fit_propagation())

    def fit(self, accuracy: float) -> WaveModel:
        excess, _ = self._admittance_fits.first_within(accuracy)
        before, after = self._propagation_fits.first_within(accuracy)
        return WaveModel(excess, before, after, self._delays)

    def _pole_sets(self, responses: Complexes, weights: Floats) -> Iterator[Complexes]:
        for order in range(1, _HIGHEST_ORDER + 1):
            yield poles_of(self._s, responses, weights, order, 30 * abs(self._s[1]))

    def _error(self, difference: Complexes, weights: Floats) -> float:
        return float((np.abs(difference).max(axis=(1, 2)) * weights)[self._in_band].max())

    def _fit_admittance(self) -> Iterator[tuple[float, Filter, None]]:
        excess, weights = self._admittance - self._identity, self._admittance_weights
        at_dc = excess[0].real
        for poles in self._pole_sets(leading(excess, weights), weights):
            columns = basis(self._s, poles) - basis(np.zeros(1, dtype=np.complex128), poles)
            residues = least_squares(columns, (excess - at_dc).reshape(len(weights), -1), weights)
            fitted = with_dc_value(poles, residues.reshape(-1, *at_dc.shape), at_dc)
            yield self._error(fitted.at(self._frequencies) - excess, weights), fitted, None

    def _fit_propagation(self) -> Iterator[tuple[float, Filter, Filter | None]]:
        weights, size = self._propagation_weights, len(self._delays)
        pinned = np.concatenate([[weights[0] * 1e8], weights[1:]])
        undelayed = self._propagation / self._phases[:, :, None]
        for poles in self._pole_sets(leading(undelayed.diagonal(axis1=1, axis2=2), weights), weights):
            columns = basis(self._s, poles) - basis(np.zeros(1, dtype=np.complex128), poles)
            target, order = undelayed - self._propagation[0].real, columns.shape[1]
            before = least_squares(columns, target.reshape(len(weights), -1), pinned).reshape(order, size, size)
            yield self._judged(poles, before, None)
            if size > 1:
                before, after = before.copy(), np.zeros_like(before)
                for row, column in np.argwhere(self._identity == 0):
                    relative = (self._phases[:, column] / self._phases[:, row])[:, None]
                    both = least_squares(
                        np.hstack([columns, columns * relative]), target[:, row, column, None], pinned, 1e-4
                    )
                    before[:, row, column], after[:, row, column] = both.reshape(2, order)
                yield self._judged(poles, before, after)

    def _judged(self, poles: Complexes, before: Floats, after: Floats | None) -> tuple[float, Filter, Filter | None]:
        first = with_dc_value(poles, before, self._propagation[0].real)
        second = None if after is None else with_dc_value(poles, after, 0 * self._identity)
        fitted = WaveModel(first, first, second, self._delays).propagation(self._frequencies)
        return self._error(fitted - self._propagation, self._propagation_weights), first, second


class _Cached:
    """Fits of rising order, made only when asked for."""

    def __init__(self, fits: Iterator[tuple[float, Filter, Filter | None]]) -> None:
        self._fits = fits
        self._made: list[tuple[float, Filter, Filter | None]] = []

    def first_within(self, accuracy: float) -> tuple[Filter, Filter | None]:
        """The most accurate of all, if none is within."""
        while not any(fit[0] <= accuracy for fit in self._made) and (fit := next(self._fits, None)):
            self._made.append(fit)
        return min(self._made, key=lambda fit: max(fit[0], accuracy))[1:]

"""Proves that a model is passive from DC to infinity, or finds the frequencies where it is not.

On a panel of the frequency axis, the power matrix P = S^H S equals its interpolating polynomial, up to a remainder
that its poles and residues bound. That polynomial lies in the convex hull of its Bernstein coefficients, and the
largest eigenvalue is convex, so theirs bound its own. Panels that neither pass nor fail are halved. Unlike sampling,
this cannot miss a narrow peak; unlike the Hamiltonian test, it needs no symmetry, is not upset by singular values
near 1, and suits delays and thousands of states.
"""

from functools import cached_property
from math import comb

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from icm2spice._accuracy.gain import are_definite, largest_gain
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.work import CALL, Work, evaluation_cost, gain_cost
from icm2spice._support.arrays import Bools, Complexes, Floats

INFINITY = 1e30
"""Stands for infinite frequency: the response there is the constant term."""

_TIE = 5e-5
"""Times the margin. A gain this close to the limit fails, since no number of halvings would decide it."""
_NODE_COUNT = 8
"""More nodes allow wider panels, but their Bernstein hull grows loose."""
_MOST_HALVINGS = 30
"""A panel is then a billionth of its first width."""
_MOST_PANELS, _MOST_PANELS_A_RADIAN = 4_000, 3
"""Undecided at once, beside the first ones, and for the delay. Those count as failing, which ends the proof soundly."""
_BLOCK_ENTRIES = 1 << 20
"""16 MB of complex values at a time."""

_NODES = chebpts1(_NODE_COUNT)
_TO_BERNSTEIN = np.linalg.inv(
    [
        [comb(_NODE_COUNT - 1, k) * t**k * (1 - t) ** (_NODE_COUNT - 1 - k) for k in range(_NODE_COUNT)]
        for t in (_NODES + 1) / 2
    ]
)
_TO_FINE_NODES = chebvander(chebpts1(3 * _NODE_COUNT - 2), _NODE_COUNT - 1) @ np.linalg.inv(
    chebvander(_NODES, _NODE_COUNT - 1)
)
_FINE_LEBESGUE = 3.0
"""No polynomial that the fine nodes determine is larger than this many times its largest value on them."""
_PANEL_WIDTH = 0.7
"""Times the distance to the nearest pole. Most panels then pass without being halved."""
_ROUNDINGS, _ARITHMETIC = 20, 1e-14
"""Last digits by which a written value, and all that enters a term, may move it; and the least that is allowed."""
_FAR = 1e3
"""How far gain is looked for if the constant term has some already."""
_MOST_TURNING_PORTS = 16
"""For more, the second proof costs more than halving the panel."""
_NEAR_IDENTITY = 0.9
"""Anything below 1 is a proof. The rest is for rounding."""


def excess_gain(model: NetworkModel, omega: Floats) -> Floats:
    """How far the gain at `omega` is above the most that keeps the margin in the written circuit."""
    return _Prover(model).excess(omega)


def gain_limits(model: NetworkModel, omega: Floats) -> Floats:
    prover = _Prover(model)
    return prover.limits(np.abs(1j * omega[:, None] - prover.poles))


def violations(model: NetworkModel, slack: float = 0.0, work: Work | None = None) -> Floats:
    """Rising frequencies, in the model's unit, at or beside which `excess_gain` is above `slack`.

    An empty result proves that there is no such frequency.
    """
    if not (all(np.isfinite(part.coefficients).all() for part in model.parts) and (model.poles.real < 0).all()):
        raise FloatingPointError("the fitted model is not finite and stable")
    return _Prover(model).violations(slack, work or Work())


def panel_edges(poles: Complexes, end: float) -> Floats:
    """From 0 to `end`, in panels that shrink as they near a pole."""
    edges = [0.0]
    while edges[-1] < end:
        edges.append(
            edges[-1] + _PANEL_WIDTH * float(np.abs(1j * edges[-1] - poles).min(initial=np.inf if len(poles) else end))
        )
    return np.array(edges)


class _Prover:
    def __init__(self, model: NetworkModel) -> None:
        self._model = model
        self._paired = model.poles.imag != 0
        self.poles = self._with_conjugates(model.poles)
        self._part_sizes = np.column_stack(
            [self._with_conjugates(np.linalg.norm(part.residues, axis=(1, 2))).real for part in model.parts]
        )
        """Of the residues, shape (poles, parts)."""
        self._sizes = self._part_sizes.sum(axis=1)
        self._constant = float(np.linalg.norm(model.parts[0].constant))
        self._tie = _TIE * model.precision.margin

    def limits(self, distances: Floats) -> Floats:
        """1 less the margin, and less the first-order effect of rounding every residue and pole."""
        margin, digits = self._model.precision
        sensitivity = ((1 + np.abs(self.poles) / distances) / distances) @ self._sizes + self._constant + 1
        return np.asarray(1 - margin - max(_ROUNDINGS * 10.0**-digits, _ARITHMETIC) * sensitivity)

    def excess(self, omega: Floats) -> Floats:
        blocks = np.array_split(omega, 1 + len(omega) * max(len(self.poles), self._model.ports**2) // _BLOCK_ENTRIES)
        return np.concatenate(
            [largest_gain(self._model.at(own)) - self.limits(np.abs(1j * own[:, None] - self.poles)) for own in blocks]
        )

    def violations(self, slack: float, work: Work) -> Floats:
        model = self._model
        # Beyond `end`, the poles together cannot lift the constant term to the limit.
        room = slack + float(self.limits(np.full((1, len(self.poles)), INFINITY))[0])
        room -= float(np.linalg.norm(model.parts[0].constant, 2))
        found = [np.array([INFINITY] if room <= 0 else [])]
        end = 2 * np.abs(self.poles).max(initial=1.0) + (2 * self._sizes.sum() / room if room > 0 else _FAR)
        edges = panel_edges(model.poles, end)
        centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        per_block = max(1, _BLOCK_ENTRIES // max(len(self.poles), 3 * _NODE_COUNT * model.ports**2))
        cost = _NODE_COUNT * evaluation_cost(model.order, model.ports, len(model.parts))
        if model.delay:
            work.spend(len(centres) * (cost + _NODE_COUNT * len(model.parts) * gain_cost(model.ports)))
            blocks = np.array_split(
                np.arange(len(centres)), min(1 + len(centres) * len(model.parts) // per_block, len(centres))
            )
            passed = np.concatenate(
                [self._pass_in_any_phase(centres[own, None], halves[own, None], slack) for own in blocks]
            )
            centres, halves = centres[~passed], halves[~passed]
        most = len(centres) + _MOST_PANELS + _MOST_PANELS_A_RADIAN * model.delay
        for _ in range(_MOST_HALVINGS):
            work.spend(len(centres) * cost + _NODE_COUNT * CALL)
            undecided = np.zeros(len(centres), dtype=np.bool_)
            for start in range(0, len(centres), per_block):
                block = slice(start, start + per_block)
                failing, undecided[block] = self._judge(centres[block, None], halves[block, None], slack)
                found.append(failing)
            centres, halves = centres[undecided], halves[undecided] / 2
            if not 0 < len(centres) < most:
                break
            centres, halves = np.concatenate([centres - halves, centres + halves]), np.tile(halves, 2)
        return np.unique(np.concatenate([*found, centres]))

    def _pass_in_any_phase(self, centre: Floats, half: Floats, slack: float) -> Bools:
        """By the sum of the parts' gains. Panels that pass so need not be as fine as the delays."""
        model, omega, distances = self._model, centre + half * _NODES, self._distances(centre, half)
        values = np.concatenate([own for _, own in model.blocks_of_parts(omega.ravel())])
        by_part = values.reshape(*omega.shape, len(model.parts), -1).swapaxes(1, 2)
        hulls = _hull(by_part.reshape(-1, _NODE_COUNT, model.ports, model.ports))
        gains = largest_gain(hulls.reshape(-1, model.ports, model.ports)).reshape(len(omega), -1, _NODE_COUNT)
        bounds = gains.max(axis=2).sum(axis=1) + _leftovers(half, distances) @ self._sizes
        return np.asarray(bounds < self.limits(distances) + slack - self._tie)

    def _judge(self, centre: Floats, half: Floats, slack: float) -> tuple[Floats, Bools]:
        """The nodes that fail, and which panels neither pass nor fail."""
        model, omega, distances = self._model, centre + half * _NODES, self._distances(centre, half)
        limits = np.maximum(self.limits(distances) + slack, 0)
        if model.delay:
            remainder = self._delayed_remainder(half, distances)
        else:
            # The poles' mirror images leave as much again.
            remainder = 2 * _leftovers(half, distances) @ self._power_sizes
        # A panel that is far too wide for the delays is halved unseen.
        pending = remainder < 1 if model.delay else np.ones(len(omega), dtype=np.bool_)
        is_wide = ~pending
        values = model.at(omega[pending].ravel()).reshape(-1, _NODE_COUNT, model.ports, model.ports)
        power, identity = _power(values), np.eye(model.ports)
        headroom = (limits**2 - remainder)[pending, None, None, None] * identity - power
        passed = are_definite(_hull(headroom))

        gains = np.sqrt(np.abs(np.linalg.eigvalsh(power[~passed])[..., -1]))
        pending[pending] = ~passed
        fails = gains > limits[pending, None] - self._tie
        failing, is_open = omega[pending][fails], ~fails.any(axis=1)
        is_open[is_open] = ~_stay_definite(headroom[~passed][is_open])
        pending[pending] = is_open
        return failing, pending | is_wide

    def _distances(self, centre: Floats, half: Floats) -> Floats:
        """From each panel to each pole."""
        return np.hypot(np.maximum(np.abs(centre - self.poles.imag) - half, 0), self.poles.real)

    def _delayed_remainder(self, half: Floats, distances: Floats) -> Floats:
        """By Cauchy's estimate of the derivative, on circles that keep clear of the poles.

        Off the axis, a delay grows in one factor of the power matrix as much as it shrinks in the other.
        """
        delays = self._model.delays
        radius = np.minimum(distances.min(axis=1, keepdims=True, initial=np.inf) / 2, _NODE_COUNT / delays[-1])
        largest, growth = (1 / (distances - radius)) @ self._part_sizes, np.exp(delays * radius)
        largest[:, 0] += self._constant
        power = (largest * growth).sum(axis=1) * (largest / growth).sum(axis=1)
        return np.asarray(4 * (half / (2 * radius))[:, 0] ** _NODE_COUNT * power)

    @cached_property
    def _power_sizes(self) -> Floats:
        """The norms of the residues of S(-s)^T S(s) at the poles, for a model with no delay."""
        (model,) = self._model.parts
        residues = model.off_axis(-self.poles).mT @ self._with_conjugates(model.residues)
        sizes: Floats = np.linalg.norm(residues, axis=(1, 2))
        return sizes

    def _with_conjugates(self, of_poles: Complexes) -> Complexes:
        return np.concatenate([of_poles, of_poles[self._paired].conj()])


def _leftovers(half: Floats, distances: Floats) -> Floats:
    """Interpolating 1/(x-z) at n Chebyshev nodes leaves at most 2 (half / 2d)^n / d at a distance d."""
    return 2 * (half / (2 * distances)) ** _NODE_COUNT / distances


def _power(s: Complexes) -> Complexes:
    return s.conj().mT @ s


def _hull(matrices: Complexes) -> Complexes:
    return _mixed(_TO_BERNSTEIN, matrices)


def _mixed(mixture: Floats, matrices: Complexes) -> Complexes:
    """Linear combinations of each panel's matrices (panels, nodes, N, N)."""
    panels, nodes, size, _ = matrices.shape
    return (mixture @ matrices.reshape(panels, nodes, size * size)).reshape(panels, len(mixture), size, size)


def _stay_definite(headroom: Complexes) -> Bools:
    """A second proof, for a lossless wave whose pattern turns with frequency, which no hull follows closely enough.

    If T M T is near the identity all over a panel, for any polynomial T, then M is definite there.
    """
    if headroom.shape[-1] > _MOST_TURNING_PORTS or not (proved := are_definite(headroom)).any():
        return np.zeros(len(headroom), dtype=np.bool_)
    values, vectors = np.linalg.eigh(headroom[proved])
    inverse_roots = (vectors / np.sqrt(np.abs(values) + 1e-30)[..., None, :]) @ vectors.conj().mT
    turn, middle = (_mixed(_TO_FINE_NODES, own) for own in (inverse_roots, headroom[proved]))
    offsets = np.linalg.norm(turn @ middle @ turn - np.eye(headroom.shape[-1]), axis=(2, 3))
    proved[proved] = _FINE_LEBESGUE * offsets.max(axis=1) < _NEAR_IDENTITY
    return proved

"""Proves that a model is passive from DC to infinity, or finds the frequencies where it is not.

On a panel of the frequency axis, the power matrix P = S^H S equals its interpolating polynomial, up to a remainder
that its poles and residues bound. That polynomial lies in the convex hull of its Bernstein coefficients, and the
largest eigenvalue is convex, so theirs bound its own. Panels that neither pass nor fail are halved. Unlike sampling,
this cannot miss a narrow peak; unlike the Hamiltonian test, it needs no symmetry, is not upset by singular values
near 1, and suits delays and thousands of states.
"""

from math import comb

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from icm2spice._accuracy.gain import are_definite, largest_gain
from icm2spice._fitting.model import NetworkModel, RationalModel
from icm2spice._fitting.work import CALL, Work, evaluation_cost
from icm2spice._support.arrays import Bools, Complexes, Floats

INFINITY = 1e30
"""Stands for infinite frequency: the response there is the constant term."""

_TIE = 5e-5
"""Times the margin. A gain this close to the limit fails, since no number of halvings would decide it."""
_NODE_COUNT = 8
"""More nodes allow wider panels, but their Bernstein hull grows loose."""
_MOST_HALVINGS = 30
"""A panel is then a billionth of its first width."""
_MOST_PANELS, _MOST_DELAYED_PANELS = 4_000, 200_000
"""Undecided at once, beside the first ones. Those count as failing, which ends the proof and keeps it sound."""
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
        self._spectra = [_all_poles(part) for part in model.parts]
        self.poles = np.concatenate([poles for poles, _ in self._spectra])
        self._sizes = np.concatenate([np.linalg.norm(residues, axis=(1, 2)) for _, residues in self._spectra])
        self._constants = sum(float(np.linalg.norm(part.constant)) for part in model.parts)
        self._tie = _TIE * model.precision.margin

    def limits(self, distances: Floats) -> Floats:
        """1 less the margin, and less the first-order effect of rounding every residue and pole."""
        margin, digits = self._model.precision
        sensitivity = ((1 + np.abs(self.poles) / distances) / distances) @ self._sizes + self._constants + 1
        return np.asarray(1 - margin - max(_ROUNDINGS * 10.0**-digits, _ARITHMETIC) * sensitivity)

    def excess(self, omega: Floats) -> Floats:
        blocks = np.array_split(omega, 1 + len(omega) * max(len(self.poles), self._model.ports**2) // _BLOCK_ENTRIES)
        return np.concatenate(
            [largest_gain(self._model.at(own)) - self.limits(np.abs(1j * own[:, None] - self.poles)) for own in blocks]
        )

    def violations(self, slack: float, work: Work) -> Floats:
        model = self._model
        # Beyond `end`, the poles together cannot lift the constant terms to the limit.
        room = slack + float(self.limits(np.full((1, len(self.poles)), INFINITY))[0])
        room -= sum(float(np.linalg.norm(part.constant, 2)) for part in model.parts)
        found = [np.array([INFINITY] if room <= 0 else [])]
        end = 2 * np.abs(self.poles).max(initial=1.0) + (2 * self._sizes.sum() / room if room > 0 else _FAR)
        edges = panel_edges(model.poles, end)
        centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        power_sizes = [_power_residue_sizes(part, *own) for part, own in zip(model.parts, self._spectra, strict=True)]

        per_block = max(1, _BLOCK_ENTRIES // max(len(self.poles), 3 * _NODE_COUNT * model.ports**2))
        most = len(centres) + (_MOST_DELAYED_PANELS if model.delay else _MOST_PANELS)
        for _ in range(_MOST_HALVINGS):
            work.spend(len(centres) * _NODE_COUNT * evaluation_cost(model.order, model.ports) + _NODE_COUNT * CALL)
            undecided = np.zeros(len(centres), dtype=np.bool_)
            for start in range(0, len(centres), per_block):
                block = slice(start, start + per_block)
                failing, undecided[block] = self._judge(centres[block, None], halves[block, None], power_sizes, slack)
                found.append(failing)
            centres, halves = centres[undecided], halves[undecided] / 2
            if not 0 < len(centres) < most:
                break
            centres, halves = np.concatenate([centres - halves, centres + halves]), np.tile(halves, 2)
        return np.unique(np.concatenate([*found, centres]))

    def _judge(self, centre: Floats, half: Floats, power_sizes: list[Floats], slack: float) -> tuple[Floats, Bools]:
        """The nodes that fail, and which panels neither pass nor fail."""
        model, omega = self._model, centre + half * _NODES
        distances = np.hypot(np.maximum(np.abs(centre - self.poles.imag) - half, 0), self.poles.real)
        limits = np.maximum(self.limits(distances) + slack, 0)
        # Interpolating 1/(x-z) at n Chebyshev nodes leaves at most 2 (half / 2d)^n / d at a distance d.
        leftovers = 4 * (half / (2 * distances)) ** _NODE_COUNT / distances
        by_part = np.split(leftovers, np.cumsum([len(own) for own in power_sizes])[:-1], axis=1)
        remainders = [own @ sizes for own, sizes in zip(by_part, power_sizes, strict=True)]
        values = [part.at(omega.ravel()).reshape(*omega.shape, model.ports, model.ports) for part in model.parts]

        pending, remainder = np.ones(len(omega), dtype=np.bool_), remainders[0]
        if len(values) > 1:
            # Most of the axis passes whatever the phase between the parts, and so needs no panels as fine as the delay.
            bounds = (np.linalg.eigvalsh(_hull(_power(s)))[..., -1].max(axis=1) for s in values)
            pending = sum(np.sqrt(np.abs(b) + r) for b, r in zip(bounds, remainders, strict=True)) >= limits
            remainder = self._delayed_remainder(half[:, 0], distances)
        power, identity = _power(sum(values[1:], values[0])[pending]), np.eye(model.ports)
        headroom = (limits**2 - remainder)[pending, None, None, None] * identity - power
        passed = are_definite(_hull(headroom))

        gains = np.sqrt(np.abs(np.linalg.eigvalsh(power[~passed])[..., -1]))
        pending[pending] = ~passed
        fails = gains > limits[pending, None] - self._tie
        failing, is_open = omega[pending][fails], ~fails.any(axis=1)
        is_open[is_open] = ~_stay_definite(headroom[~passed][is_open])
        pending[pending] = is_open
        return failing, pending

    def _delayed_remainder(self, half: Floats, distances: Floats) -> Floats:
        """By Cauchy's estimate of the derivative, on circles that keep clear of the poles."""
        delay = self._model.delay
        radius = np.minimum(distances.min(axis=1, initial=np.inf) / 2, _NODE_COUNT / delay)
        largest = self._constants + (1 / (distances - radius[:, None])) @ self._sizes
        return np.asarray(4 * (half / (2 * radius)) ** _NODE_COUNT * largest**2 * np.exp(delay * radius))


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


def _all_poles(model: RationalModel) -> tuple[Complexes, Complexes]:
    """Poles and residues with both members of each pair."""
    paired, residues = model.poles.imag != 0, model.residues
    return (
        np.concatenate([model.poles, model.poles[paired].conj()]),
        np.concatenate([residues, residues[paired].conj()]),
    )


def _power_residue_sizes(model: RationalModel, poles: Complexes, residues: Complexes) -> Floats:
    """The norms of the residues of S(-s)^T S(s) at `poles`; those at the mirrored poles are the same."""
    mirrored = model.off_axis(-poles)
    sizes: Floats = np.linalg.norm(mirrored.transpose(0, 2, 1) @ residues, axis=(1, 2))
    return sizes

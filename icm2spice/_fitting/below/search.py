"""Chooses among rival circuits.

The criterion is the logarithm of the squared misfit, in units of the expected error, summed over the two runs of
samples, plus a price for each element. A logarithm asks the same of clean and of noisy data: an element must cut what
is unexplained by a large factor. So neither noise nor a line that no lumped circuit suits can earn a capacitor.
"""

from collections.abc import Iterator
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from icm2spice._fitting.below.circuit import ELASTANCE, LAW_COUNT, RESISTANCE, Circuit, Solved
from icm2spice._fitting.below.readings import wire
from icm2spice._fitting.below.samples import Samples
from icm2spice._support.arrays import Complexes, Floats

PRICE = 2.0
"""Of a branch, a capacitor or a turns ratio: it must cut the squared misfit sevenfold."""
_RESISTANCE_PRICE = 0.5
"""Any loss could pass for a little resistance, so one that the samples do not need is left out."""
_STAR_DISCOUNT = 0.85
"""Of an element. A star has one branch more than the mesh that it stands for, and hardly more freedom.

That does not hold with capacitors in two arms, where the mesh would have one.
"""
MARGIN = 1.0
"""A rival that costs no more than this over the best fits equally well."""
_DECISIVE = 100.0
"""Of two squared misfits: a ratio that no difference in elements explains."""
_SHORT = 0.1
"""Times the reference: more than the resistance and leakage of a winding."""
_STRAY = 100.0
"""Times the reference: a capacitor with more is only the windings' stray capacitance."""
_CHOKE_Q = 3.0
"""Reactance over resistance, from which a branch is a choke."""

_TINY = 1e-100
_MOST_CHANGES = 10
"""As many as the largest reading has branches."""
_MOST_STEPS = 15
"""Gauss-Newton takes about five from a good start."""
_SETTLED = 0.02
"""A step that gains less than this is the last."""
_LONGEST_STRIDE = 1.0
"""Radians by which a line may change in one step. Its slopes say nothing further off."""
_DAMPINGS = (1e-5, 1e-3, 3e-2, 1.0)
"""Levenberg's, for columns of unit length. Each is tried only if the one before led uphill."""


class Rival(NamedTuple):
    circuit: Circuit
    misfits: Floats
    """For each run: the mean squared error, over what is expected."""
    price: float

    @property
    def misfit(self) -> float:
        return float(np.log1p(self.misfits).sum())

    @property
    def cost(self) -> float:
        return self.misfit + self.price

    def is_as_good_as(self, best: "Rival") -> bool:
        return self.cost < best.cost + MARGIN and not best.outdoes(self)

    def outdoes(self, other: "Rival") -> bool:
        """Whether it follows clean data so much more closely that its price does not count."""
        return bool(other.misfits.sum() > max(_DECISIVE * self.misfits.sum(), 1 / _DECISIVE))


class Search:
    def __init__(self, samples: Samples, scales: Floats) -> None:
        self._samples = samples
        self._scales = scales
        self._whitening = samples.whitening()
        self._counts = np.bincount(samples.runs)
        self.tried: list[Rival] = []

    def improved(self, rival: Rival) -> Rival:
        """Changes one element at a time, for as long as that lowers the cost."""
        for _ in range(_MOST_CHANGES):
            changed = (self.adjusted(circuit) for circuit in self._changes(rival))
            if (better := next((own for own in changed if own.cost < rival.cost - _SETTLED), None)) is None:
                break
            rival = better
        return rival

    def adjusted(self, circuit: Circuit) -> Rival:
        """With the free values that suit the samples best, none negative: damped Gauss-Newton steps."""
        best, solved = self._judged(circuit)
        for _ in range(_MOST_STEPS):
            slopes, errors = self._linearised(best, solved)
            trials = (self._judged(_stepped(best.circuit, slopes, errors, damping)) for damping in _DAMPINGS)
            before = best
            best, solved = next((own for own in trials if own[0].misfit < best.misfit), (best, solved))
            if best.misfit > before.misfit - _SETTLED:
                break
        self.tried.append(best)
        return best

    def deviations(self, rival: Rival) -> Floats:
        """Shape (*values.shape, n): n independent errors of the branches' values, each of one standard deviation.

        A resistance that was left out, or has been settled, may be off too, and takes other values with it.
        """
        free = rival.circuit.free | (np.arange(LAW_COUNT) == RESISTANCE)
        circuit = rival.circuit._replace(free=free)
        slopes, _ = self._linearised(rival._replace(circuit=circuit), circuit.solve(self._samples.omega))
        # No value is negative, so none is off by more than about itself, however little the samples say.
        sizes = circuit._replace(values=np.where(np.arange(LAW_COUNT) == RESISTANCE, 1.0, circuit.values)).parameters
        _, strengths, directions = np.linalg.svd(np.vstack([slopes * sizes, np.eye(len(sizes))]), full_matrices=False)
        rows, of_values = sizes[:, None] * directions.T / strengths, np.zeros((*free.shape, len(sizes)))
        of_values[free] = rows[: free.sum()]
        return of_values

    def _judged(self, circuit: Circuit) -> tuple[Rival, Solved]:
        solved = circuit.solve(self._samples.omega)
        squares = (np.abs(self._errors(solved)) ** 2).mean(axis=(1, 2))
        return Rival(circuit, np.bincount(self._samples.runs, squares) / self._counts, self._price(circuit)), solved

    def _errors(self, solved: Solved) -> Complexes:
        return np.asarray(self._whitening @ (self._samples.s - solved.s).reshape(len(solved.s), -1, 1))

    def _linearised(self, rival: Rival, solved: Solved) -> tuple[Floats, Floats]:
        """Real rows. A run counts as one sample, since its errors are mostly common, and for less if it fits badly."""
        slopes = self._whitening @ rival.circuit.slopes(self._samples.omega, solved)
        weights = (self._counts * (1 + rival.misfits))[self._samples.runs, None, None] ** -0.5
        both = (weights * np.concatenate([slopes, self._errors(solved)], axis=2)).reshape(-1, slopes.shape[2] + 1)
        rows = np.vstack([both.real, both.imag])
        return rows[:, :-1], rows[:, -1]

    def _price(self, circuit: Circuit) -> float:
        ratios = circuit.turns[: circuit.ports] / self._scales[:, None]
        has_transformer = not np.allclose(ratios, ratios.round())
        arms = circuit.turns[circuit.ports :] != 0
        stars = np.count_nonzero((arms.sum(axis=1) > 2) & (arms[:, circuit.free[:, ELASTANCE]].sum(axis=1) < 2))
        elements = len(circuit.values) - _STAR_DISCOUNT * stars + circuit.free[:, ELASTANCE].sum() + has_transformer
        return float(PRICE * (elements + _oddities(circuit)) + _RESISTANCE_PRICE * circuit.free[:, RESISTANCE].sum())

    def _changes(self, rival: Rival) -> Iterator[Circuit]:
        """A circuit grows only if enough is unexplained to pay for an element, and first if that is much."""
        simpler, larger = self._simpler(rival), self._larger(rival)
        return chain(larger, simpler) if rival.misfit > 2 * PRICE else chain(simpler, larger)

    def _simpler(self, rival: Rival) -> Iterator[Circuit]:
        circuit = rival.circuit
        currents = circuit.solve(self._samples.omega[:1]).currents[0]
        branches = np.argsort(np.abs(currents).max(axis=1), kind="stable").tolist()
        yield from (circuit.without_branch(own) for own in branches if not circuit.stated[own].any())
        yield from (circuit.with_value(own, ELASTANCE, 0.0, False) for own in branches if circuit.free[own, ELASTANCE])
        yield from (circuit.with_resistance(own, False) for own in branches if circuit.free[own, RESISTANCE])

    def _larger(self, rival: Rival) -> Iterator[Circuit]:
        circuit, branches = rival.circuit, range(len(rival.circuit.values))
        lacks = ~(circuit.free | circuit.stated)
        unstated = [own for own in branches if not circuit.stated[own].any()]
        if rival.misfit > _RESISTANCE_PRICE:
            yield from (circuit.with_resistance(own, True) for own in unstated if lacks[own, RESISTANCE])
        if rival.misfit > PRICE - MARGIN:
            yield from (circuit.with_value(own, ELASTANCE, 0.0, True) for own in unstated if lacks[own, ELASTANCE])
            yield from self._additions(circuit)
            yield from (_as_tank(circuit, own) for own in unstated)

    def _additions(self, circuit: Circuit) -> Iterator[Circuit]:
        """The new branch across the circuit that would do most for the first sample, and that in series with a port."""
        solved = circuit.solve(self._samples.omega[:1])
        errors, scales = self._whitening[0] @ (self._samples.s[0] - solved.s[0]).ravel(), self._scales
        ends = [*combinations(range(circuit.ports), 1), *combinations(range(circuit.ports), 2)]
        wires = [np.pad(wire(scales, own), (0, len(circuit.turns) - len(scales))) for own in ends]
        places = np.array([*circuit.turns.T, *wires])
        place, admittance = self._best_change(places @ solved.voltages[0], errors)
        if admittance:
            yield circuit.with_branch(places[place], -1 / admittance)
        port, impedance = self._best_change(circuit.turns[: circuit.ports] @ solved.currents[0], errors)
        if impedance and np.count_nonzero(circuit.turns[port]) > 1:
            yield circuit.with_lead(port, impedance)

    def _best_change(self, patterns: Complexes, errors: Complexes) -> tuple[int, complex]:
        """Which of the voltages or currents `patterns` explains most by its product with itself, and by what factor."""
        effects = self._effects(patterns)
        sizes = np.linalg.norm(effects, axis=1) + _TINY
        explained = effects.conj() @ errors / sizes
        best = int(np.argmax(np.abs(explained)))
        return best, complex(explained[best] / sizes[best])

    def _effects(self, patterns: Complexes) -> Complexes:
        """On the first sample's errors, of a unit impedance that carries each row of currents."""
        products = patterns[:, :, None] * patterns[:, None, :] / 2
        return np.asarray(products.reshape(len(patterns), len(self._whitening[0])) @ self._whitening[0].T)


def _oddities(circuit: Circuit) -> int:
    """What real parts seldom have, and a circuit must have good reason for.

    Windings have one mode that drives the core, and the others are shorts; with more, one that conducts passes DC.
    And a choke's loss is mostly its core's, and not a resistance of many ohms.
    """
    turns, impedances = circuit.turns, circuit.impedances() / (circuit.turns**2).sum(axis=0)
    is_wire = (np.count_nonzero(turns, axis=0) <= 1) | (
        (np.count_nonzero(turns, axis=0) == 2) & (np.sign(turns).sum(axis=0) == 0)
    )
    is_mode = (np.count_nonzero(turns, axis=0) > 1) & (circuit.blocks | (np.abs(impedances) > _SHORT))
    is_mode &= ~circuit.blocks | (np.abs(impedances) < _STRAY)
    modes = len({tuple(own) for own in turns[:, is_mode].T.tolist()})
    resistances = circuit.values[:, RESISTANCE] / (circuit.turns**2).sum(axis=0)
    lossy_chokes = (resistances > _SHORT / 2) & (impedances.imag > _CHOKE_Q * resistances) & circuit.free[:, RESISTANCE]
    return int(2 * (modes > 1 and (is_mode & ~is_wire & ~circuit.blocks).any()) + lossy_chokes.any())


def _as_tank(circuit: Circuit, branch: int) -> Circuit:
    """With an inductor and a capacitor side by side in its place. No small step leads there from one branch."""
    turns, size = circuit.turns[:, branch], abs(circuit.impedances()[branch])
    return circuit.without_branch(branch).with_branch(turns, (1 + 1j) * size).with_branch(turns, (1 - 1j) * size)


def _stepped(circuit: Circuit, slopes: Floats, errors: Floats, damping: float) -> Circuit:
    from scipy.optimize import nnls

    sizes = np.linalg.norm(slopes, axis=0) + _TINY
    system, start = np.vstack([slopes / sizes, damping * np.eye(len(sizes))]), circuit.parameters * sizes
    try:
        stepped = circuit.with_parameters(nnls(system, np.pad(errors, (0, len(sizes))) + system @ start)[0] / sizes)
    except RuntimeError:  # It ran out of steps.
        return circuit
    return stepped if np.abs(stepped.lines - circuit.lines).max() < _LONGEST_STRIDE else circuit

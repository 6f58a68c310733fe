"""A small passive circuit between a few ports, and its response.

Each branch is a resistance, an inductance and perhaps a capacitor in series. It lies between two nodes, or behind an
ideal transformer across several. A line leads to each port: that takes up the delay and mismatch, and vanishes at DC.

Frequencies are in units of the first sample's, and impedances in those of the ports' mean reference.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._support.arrays import Bools, Complexes, Floats

RESISTANCE, INDUCTANCE, ELASTANCE, SKIN, BARE_SKIN = range(5)
"""The first columns of `Circuit.values`. Elastance is one over capacitance, so that 0 means no capacitor.

Vendors' models often have the skin effect's resistance without its reactance, and that lack must not pass for one.
"""
_EDDY_CORNERS = np.array([2.0, 8.0, 40.0, 250.0])
"""The other columns are inductors whose core or conductors turn resistive there. Mixtures give the corners between."""
LAW_COUNT = BARE_SKIN + 1 + len(_EDDY_CORNERS)
INDUCTIVE = [INDUCTANCE, *range(BARE_SKIN + 1, LAW_COUNT)]
RESISTIVE = [RESISTANCE, SKIN, BARE_SKIN]

LINE_IMPEDANCES = np.array([0.2, 5.0])
"""Times the reference: the least and the most that a line has. Beyond them it would hide a capacitor or a choke."""

_DC = 1e-30
"""Stands for 0 Hz, where a capacitor's impedance is infinite."""
_LEAST_IMPEDANCE = 1e-14
"""Keeps a loop of shorts solvable."""
_MOST_NEPERS = 10.0
"""A line that loses more passes nothing, and would overflow."""
_SHORT_LINE = 1e-4
"""Radians. A line that is shorter has the integrals of one this long, which can be computed."""


def laws(omega: Floats) -> Complexes:
    """Shape (F, LAW_COUNT): the impedance of a unit value in each column. Every one is passive."""
    s = 1j * np.maximum(omega, _DC)[:, None]
    return np.hstack([s**0, s, 1 / s, np.sqrt(s), np.sqrt(s.imag), s / (1 + s / _EDDY_CORNERS)])


class Solved(NamedTuple):
    """For a unit wave into each port in turn, which is the last axis."""

    s: Complexes
    voltages: Complexes
    """Shape (F, nodes, ports). A port's node is at the inner end of its line."""
    currents: Complexes
    """Shape (F, branches, ports)."""


class Circuit(NamedTuple):
    turns: Floats
    """Shape (nodes, branches), ports first: a branch's voltage is the nodes' voltages times its column."""
    values: Floats
    """Shape (branches, LAW_COUNT), none negative."""
    free: Bools
    """The same shape: which values the samples decide. The others are 0, or stated by the user."""
    lines: Floats
    """Shape (ports, 3): each line as a mixture of radians at the two `LINE_IMPEDANCES`, and its skin effect."""

    @property
    def ports(self) -> int:
        return len(self.lines)

    @property
    def stated(self) -> Bools:
        return ~self.free & (self.values > 0)

    @property
    def blocks(self) -> Bools:
        """Which branches have a capacitor."""
        return self.values[:, ELASTANCE] > 0

    @property
    def parameters(self) -> Floats:
        return np.concatenate([self.values[self.free], self.lines.ravel()])

    def with_parameters(self, parameters: Floats) -> "Circuit":
        values, count = self.values.copy(), int(self.free.sum())
        values[self.free] = parameters[:count]
        return self._replace(values=values, lines=parameters[count:].reshape(self.lines.shape))

    def with_value(self, branch: int, law: int | list[int], value: float, is_free: bool) -> "Circuit":
        values, free = self.values.copy(), self.free.copy()
        values[branch, law], free[branch, law] = value, is_free
        return self._replace(values=values, free=free)

    def with_resistance(self, branch: int, is_free: bool) -> "Circuit":
        """A resistance and its skin effect come and go together."""
        return self.with_value(branch, RESISTIVE, 0.0, is_free)

    def with_branch(self, turns: Floats, impedance: complex) -> "Circuit":
        """The new branch has `impedance` at the first sample, as nearly as a passive one can."""
        values, free = np.zeros(LAW_COUNT), np.ones(LAW_COUNT, dtype=np.bool_)
        values[:SKIN] = np.maximum([impedance.real, impedance.imag, -impedance.imag], 0)
        free[ELASTANCE] = impedance.imag < 0
        column = np.pad(turns, (0, len(self.turns) - len(turns)))
        return Circuit(
            np.column_stack([self.turns, column]),
            np.vstack([self.values, values]),
            np.vstack([self.free, free]),
            self.lines,
        )

    def without_branch(self, branch: int) -> "Circuit":
        kept = np.arange(len(self.values)) != branch
        return Circuit(self.turns[:, kept], self.values[kept], self.free[kept], self.lines)

    def with_lead(self, port: int, impedance: complex) -> "Circuit":
        """With a new branch in series with `port`, and a new node behind it."""
        turns = np.vstack([self.turns, self.turns[port]])
        turns[port] = 0
        lead = np.zeros(len(turns))
        lead[[port, -1]] = 1, -1
        return self._replace(turns=turns).with_branch(lead, impedance)

    def with_lines(self, ports: list[int], lag: float, impedance: float) -> "Circuit":
        lines, impedance = self.lines.copy(), float(np.clip(impedance, *LINE_IMPEDANCES))
        lengths = np.linalg.solve([LINE_IMPEDANCES, 1 / LINE_IMPEDANCES], [lag * impedance, lag / impedance])
        lines[ports, :2] = np.maximum(lengths, 0)
        return self._replace(lines=lines)

    def lags(self) -> Floats:
        """Of each port's line at the first sample, in radians."""
        return np.asarray(np.abs(self._line_constants(np.ones(1))[2][0].imag))

    def impedances(self) -> Complexes:
        """Of each branch at the first sample."""
        return np.asarray(self.values @ laws(np.ones(1))[0])

    def lumped(self) -> "Circuit":
        return self._replace(lines=0 * self.lines)

    def solve(self, omega: Floats) -> Solved:
        """By nodal analysis with the branches' currents as unknowns too, which holds for opens and shorts."""
        (nodes, branches), ports = self.turns.shape, np.arange(self.ports)
        series, shunt, angle = self._line_constants(omega)
        spread = np.sinh(angle) / angle
        through, drop, leak = np.cosh(angle), series * spread, shunt * spread

        system = np.zeros((len(omega), nodes + branches, nodes + branches), dtype=np.complex128)
        system[:, :nodes, nodes:], system[:, nodes:, :nodes] = self.turns, self.turns.T
        system[:, ports, nodes:] *= (through + drop)[:, :, None]
        system[:, ports, ports] = through + leak
        inner, own = np.arange(self.ports, nodes), np.arange(nodes, nodes + branches)
        system[:, inner, inner] = _DC
        system[:, own, own] = -laws(omega) @ self.values.T - _LEAST_IMPEDANCE
        unknowns = np.asarray(np.linalg.solve(system, 2 * np.eye(nodes + branches, self.ports)[None]), np.complex128)
        voltages, currents = unknowns[:, :nodes], unknowns[:, nodes:]
        at_ports = through[..., None] * voltages[:, ports] + drop[..., None] * (self.turns[ports] @ currents)
        return Solved(at_ports - np.eye(self.ports), voltages, currents)

    def slopes(self, omega: Floats, solved: Solved) -> Complexes:
        """Shape (F, ports * ports, parameters): the derivatives of S.

        By reciprocity, an impedance added anywhere moves S by half the product of the currents there, and an
        admittance by minus half that of the voltages.
        """
        series, shunt, angle = self._line_constants(omega)
        voltages, currents = solved.voltages[:, : self.ports], self.turns[: self.ports] @ solved.currents
        by_series = _along_line(currents, shunt[..., None] * voltages, angle)
        by_shunt = -_along_line(voltages, series[..., None] * currents, angle)
        unit = laws(omega)
        s, skin = unit[:, INDUCTANCE, None, None], unit[:, SKIN, None, None]
        by_length = (s * (by_series * own + by_shunt / own) for own in LINE_IMPEDANCES)
        of_lines = np.stack([*by_length, skin * by_series], axis=2)
        branch, law = np.nonzero(self.free)
        of_branches = _products(solved.currents, solved.currents)[:, branch] * unit[:, law, None]
        both = np.concatenate([of_branches, of_lines.reshape(len(omega), self.lines.size, -1)], axis=1)
        return np.asarray(both.mT / 2)

    def poles(self) -> Complexes:
        """Of the resistances, inductors and capacitors alone: each real one, and the upper member of each pair."""
        from scipy.linalg import eigvals

        (nodes, branches), capacitors = self.turns.shape, np.eye(len(self.values))[:, self.blocks]
        # The unknowns are the nodes' voltages, the branches' currents and the capacitors' charges.
        size, own = nodes + branches + capacitors.shape[1], slice(nodes, nodes + branches)
        fixed, by_s = np.zeros((2, size, size))
        fixed[: self.ports, : self.ports] = np.eye(self.ports)
        fixed[:nodes, own], fixed[own, :nodes] = self.turns, self.turns.T
        fixed[own, own] = -np.diag(self.values[:, RESISTANCE] + _LEAST_IMPEDANCE)
        fixed[own, own.stop :], fixed[own.stop :, own] = -self.values[:, ELASTANCE, None] * capacitors, capacitors.T
        by_s[own, own] = np.diag(self.values[:, INDUCTIVE].sum(axis=1))
        by_s[own.stop :, own.stop :] = np.eye(capacitors.shape[1])
        with np.errstate(all="ignore"):
            poles = np.asarray(eigvals(fixed, by_s), dtype=np.complex128)
        return poles[np.isfinite(poles) & (poles.imag >= 0) & (poles.real < 0)]

    def _line_constants(self, omega: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """Each line's whole series impedance and shunt admittance, and the root of their product: (F, ports)."""
        unit = laws(omega)
        lengths, s = self.lines[:, :2], unit[:, [INDUCTANCE]]
        series = s * (lengths @ LINE_IMPEDANCES) + unit[:, [SKIN]] * self.lines[:, 2]
        shunt = s * (lengths @ (1 / LINE_IMPEDANCES))
        angle = np.sqrt(series * shunt) + _DC
        shrink = np.minimum(_MOST_NEPERS / (angle.real + _DC), 1)
        return series * shrink, shunt * shrink, angle * shrink


def open_circuit(ports: int, inner_nodes: int = 0) -> Circuit:
    no_values = np.zeros((0, LAW_COUNT))
    return Circuit(np.zeros((ports + inner_nodes, 0)), no_values, no_values > 0, np.zeros((ports, 3)))


def _products(first: Complexes, second: Complexes) -> Complexes:
    """The flattened outer product along the last axis."""
    return (first[..., :, None] * second[..., None, :]).reshape(*first.shape[:-1], first.shape[-1] ** 2)


def _along_line(start: Complexes, slope: Complexes, angle: Complexes) -> Complexes:
    """The mean along a line of `_products` of a voltage or current that begins with this value and slope."""
    angle = np.where(np.abs(angle) < _SHORT_LINE, _SHORT_LINE, angle)[..., None]
    doubled = np.sinh(2 * angle) / (2 * angle)
    mixed = (_products(start, slope) + _products(slope, start)) * (np.sinh(angle) / angle) ** 2
    return (_products(start, start) * (doubled + 1) + mixed + _products(slope, slope) * (doubled - 1) / angle**2) / 2

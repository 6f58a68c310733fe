"""Between a circuit's branches and the parts that a user reads and states: farads, henries and ohms at named ports."""

from typing import NamedTuple

import numpy as np

from icm2spice._fitting.below.block import NOTICEABLE, Block, corners, grid
from icm2spice._fitting.below.circuit import ELASTANCE, INDUCTANCE, INDUCTIVE, RESISTANCE, Circuit, laws
from icm2spice._fitting.below.readings import wire
from icm2spice._fitting.below.resistance import DEVIATIONS
from icm2spice._graph.below import Part
from icm2spice._support.arrays import Bools, Floats

_USUAL_CAPACITOR = 100e-9
"""Farads: the likeliest size of a blocking capacitor that the samples do not show."""
_HIGHEST_UNSEEN = 0.01
"""Times the first frequency: the highest that a corner can lie and go unseen."""
_NO_TURNS = 0.05
"""Of a branch's largest: turns that are smaller are noise."""
_TRACE = 1e-100
"""Gives a value its whole share where the branch has none yet."""
BLOCKED = 1e-9
"""In S: a path that passes less at DC is open."""


class Units(NamedTuple):
    """Those of the circuit."""

    hertz: float
    ohms: float
    scales: Floats
    """For each port: the root of its reference over the mean one, which is its voltage for a unit wave."""

    def of(self, unit: str, value: float) -> tuple[int, float]:
        """A part's column in `Circuit.values`, and its value there."""
        omega = 2 * np.pi * self.hertz
        if unit == "F":
            return ELASTANCE, 1 / (omega * value * self.ohms)
        return (INDUCTANCE, omega * value / self.ohms) if unit == "H" else (RESISTANCE, value / self.ohms)


def parts_of(block: Block, units: Units) -> list[Part]:
    """The capacitors and inductors that make its corners."""
    circuit, parts = block.circuit, []
    omega = np.append(grid(corners(circuit)), 1.0)
    currents = np.abs(circuit.solve(omega).currents).max(axis=2)
    for branch, values in enumerate(circuit.values):
        ports, to_reference, turns = _place(circuit, branch, block.basis, units)
        for unit, columns in (("F", [ELASTANCE]), ("H", INDUCTIVE)):
            effect = np.abs(laws(omega)[:, columns] @ values[columns]) * currents[:, branch] ** 2 / 2
            if effect.max() > NOTICEABLE or (unit == "F" and circuit.blocks[branch] and not to_reference):
                own, one = values[columns].sum(), units.of(unit, 1.0)[1] * turns**2
                doubt = DEVIATIONS * float(np.linalg.norm(block.deviations[branch, columns].sum(axis=0)) / own)
                parts.append(Part(ports, to_reference, unit, float(one / own if unit == "F" else own / one), doubt))
    return parts


def _place(circuit: Circuit, branch: int, basis: Floats, units: Units) -> tuple[tuple[int, ...], bool, float]:
    """The ports that a branch touches, whether it leads to the reference, and its turns as seen from the first."""
    ratios, inner = (
        basis @ circuit.turns[: circuit.ports, branch] / units.scales,
        circuit.turns[circuit.ports :, branch],
    )
    to_reference = abs(ratios.sum() + inner.sum()) > _NO_TURNS * np.abs(np.append(ratios, inner)).max()
    if not ratios.any():
        return tuple(np.flatnonzero(basis.any(axis=1)).tolist()), bool(to_reference), 1.0
    ports = np.flatnonzero(np.abs(ratios) > _NO_TURNS * np.abs(ratios).max())
    # A net that is at one voltage, or a transformer, shows its whole impedance at one port while the others are open.
    seen = (ratios**2).sum() / ratios[ports[0]] if to_reference else ratios[ports[0]] * len(ports) / 2
    return tuple(ports.tolist()), bool(to_reference), float(seen if len(ports) > 1 else ratios[ports[0]])


def imposed(circuit: Circuit, part: Part, basis: Floats, units: Units) -> Circuit:
    """With what the user states, in the branch that is nearest to being that part, or else in a new one."""
    turns = basis.T @ wire(units.scales, part.ports)
    places = [_place(circuit, branch, basis, units) for branch in range(len(circuit.values))]
    alike: Bools = np.array(
        [set(part.ports) <= set(ports) and part.to_reference == to_reference for ports, to_reference, _ in places],
        dtype=np.bool_,
    )
    if part.value is None:
        return _opened(circuit, part, alike, turns, units)
    law, value = units.of(part.unit, part.value)
    if part.to_reference:
        # Parts to the reference are side by side, so only one of its own kind can be meant.
        impedances = circuit.impedances()
        kinds = np.where(circuit.blocks, "F", np.where(impedances.imag > impedances.real, "H", "ohm"))
        alike &= (kinds == part.unit) | ((np.abs(impedances) < NOTICEABLE) & ~circuit.blocks & (law != ELASTANCE))
    elif law == ELASTANCE and len(alike) and not (alike & (np.count_nonzero(circuit.turns, axis=0) == 2)).any():
        return _in_series(circuit, turns, value)
    if not alike.any():
        circuit = circuit.with_branch(turns, 0j).with_value(len(alike), law, value, False)
        return circuit._replace(free=circuit.free & (np.arange(len(alike) + 1) < len(alike))[:, None])

    branches = np.flatnonzero(alike).tolist()
    if law == RESISTANCE:
        # Each of the modes that share a conductor has its resistance, in proportion to its turns.
        for branch in branches:
            own = value * places[branch][2] ** 2 / len(branches)
            circuit = circuit.with_value(branch, ELASTANCE, 0.0, False).with_value(branch, law, own, False)
        return circuit
    columns = INDUCTIVE if law == INDUCTANCE else [ELASTANCE]
    branch = max(branches, key=lambda own: float(circuit.values[own, columns].sum()))
    # An inductor keeps the core loss that the samples show.
    shares = circuit.values[branch, columns] + _TRACE * (np.array(columns) == law)
    for column, share in zip(columns, shares / shares.sum(), strict=True):
        circuit = circuit.with_value(branch, column, value * share * places[branch][2] ** 2, False)
    return circuit


def _opened(circuit: Circuit, part: Part, alike: Bools, turns: Floats, units: Units) -> Circuit:
    """With a capacitor where the part's place conducts, of a size that the samples would not show."""
    elastance = 2 * unseen_corner(units)
    if part.to_reference:
        for branch in np.flatnonzero(alike & ~circuit.blocks).tolist():
            circuit = circuit.with_value(branch, ELASTANCE, elastance, False)
        return circuit
    through = circuit.solve(np.zeros(1)).s[0] * np.outer(turns, turns) * (1 - np.eye(len(turns)))
    return _in_series(circuit, turns, elastance) if np.abs(through).max() > BLOCKED else circuit


def unseen_corner(units: Units) -> float:
    """Times the first frequency: the likeliest corner of a blocking capacitor that the samples do not show."""
    return min(units.of("F", _USUAL_CAPACITOR)[1] / 2, _HIGHEST_UNSEEN)


def _in_series(circuit: Circuit, turns: Floats, elastance: float) -> Circuit:
    """With a capacitor in series with one of the ports that `turns` touches: that with one branch, if there is one."""
    ports = np.flatnonzero(turns)
    counts = np.count_nonzero(circuit.turns[ports], axis=1)
    blocked = (circuit.turns[ports][:, circuit.blocks] != 0).any(axis=1)
    port = int(ports[np.lexsort((~blocked, counts))[0]])
    branches = np.flatnonzero(circuit.turns[port])
    if len(branches) == 1 and np.count_nonzero(circuit.turns[:, branches[0]]) == 2:
        return circuit.with_value(int(branches[0]), ELASTANCE, elastance, False)
    return circuit.with_lead(port, 0j).with_value(len(circuit.values), ELASTANCE, elastance, False)

"""Between a circuit's branches and the parts that a user reads and states: farads, henries and ohms at named ports."""

import numpy as np

from icm2spice._fitting.below.block import NOTICEABLE, Block, corners, grid
from icm2spice._fitting.below.circuit import ELASTANCE, INDUCTIVE, Circuit, laws
from icm2spice._fitting.below.resistance import DEVIATIONS
from icm2spice._fitting.below.units import Units
from icm2spice._graph.below import Part
from icm2spice._support.arrays import Floats

_USUAL_CAPACITOR = 100e-9
"""Farads: the likeliest size of a blocking capacitor that the samples do not show."""
_HIGHEST_UNSEEN = 0.01
"""Times the first frequency: the highest that a corner can lie and go unseen."""
_NO_TURNS = 0.05
"""Of a branch's largest: turns that are smaller are noise."""
_SHORT = 0.25
"""Times the reference: more than a trace has at the bottom of a sweep."""
BLOCKED = 1e-9
"""In S: a path that passes less at DC is open."""


def parts_of(block: Block, units: Units) -> list[Part]:
    """The capacitors and inductors that make its corners."""
    circuit, parts = block.circuit, []
    omega = np.append(grid(corners(circuit)), 1.0)
    currents = np.abs(circuit.solve(omega).currents).max(axis=2)
    for branch, values in enumerate(circuit.values):
        ports, to_reference, turns = place_of(circuit, branch, block.basis, units)
        for unit, columns in (("F", [ELASTANCE]), ("H", INDUCTIVE)):
            effect = np.abs(laws(omega)[:, columns] @ values[columns]) * currents[:, branch] ** 2 / 2
            if effect.max() > NOTICEABLE or (unit == "F" and circuit.blocks[branch] and not to_reference):
                own, one = values[columns].sum(), units.of(unit, 1.0)[1] * turns**2
                doubt = DEVIATIONS * float(np.linalg.norm(block.deviations[branch, columns].sum(axis=0)) / own)
                parts.append(Part(ports, to_reference, unit, float(one / own if unit == "F" else own / one), doubt))
    return parts


def place_of(circuit: Circuit, branch: int, basis: Floats, units: Units) -> tuple[tuple[int, ...], bool, float]:
    """The ports that a branch touches, whether it leads to the reference, and its turns as seen from the first."""
    waves, inner = basis @ circuit.turns[: circuit.ports, branch], circuit.turns[circuit.ports :, branch]
    ratios = waves / units.scales
    to_reference = bool(abs(ratios.sum() + inner.sum()) > _NO_TURNS * np.abs(np.append(ratios, inner)).max())
    if not ratios.any():
        return (
            tuple(np.flatnonzero(basis.any(axis=1)).tolist()),
            to_reference,
            float(np.abs(inner).sum() if to_reference else 1),
        )
    ports = np.flatnonzero(np.abs(ratios) > _NO_TURNS * np.abs(ratios).max())
    if to_reference:
        # A net or a transformer ties its nodes' voltages together, so one port sees all of it if the others are open.
        return tuple(ports.tolist()), True, float((waves @ waves + inner @ inner) / (waves * units.scales)[ports[0]])
    return tuple(ports.tolist()), False, float(ratios[ports[0]] * max(len(ports) / 2, 1))


def net_of(circuit: Circuit, port: int, basis: Floats) -> set[int]:
    """The ports that are at this one's voltage at the first sample, about, being joined to it by a short conductor."""
    is_short = np.abs(circuit.impedances()) < _SHORT
    joins = circuit.turns[:, is_short & ~circuit.blocks & (circuit.turns.min(axis=0) < 0)] != 0
    joins = joins[:, joins.sum(axis=0) == 2]
    reached = np.pad(basis[port] != 0, (0, len(joins) - circuit.ports))
    for _ in range(len(joins)):
        reached |= joins[:, joins[reached].any(axis=0)].any(axis=1)
    return set(np.flatnonzero(basis[:, reached[: circuit.ports]].any(axis=1)).tolist())


def unseen_corner(units: Units, beside: float = 1.0) -> float:
    """Times the first frequency: the likeliest corner of a capacitor that does not show `beside` this impedance."""
    return min(units.of("F", _USUAL_CAPACITOR)[1] / 2, _HIGHEST_UNSEEN * beside)

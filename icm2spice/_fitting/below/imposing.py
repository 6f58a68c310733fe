"""The ways to build a part that the user states into a circuit."""

from collections.abc import Iterator

import numpy as np

from icm2spice._fitting.below.circuit import ELASTANCE, INDUCTANCE, INDUCTIVE, RESISTANCE, Circuit
from icm2spice._fitting.below.parts import BLOCKED, net_of, place_of, unseen_corner
from icm2spice._fitting.below.readings import wire
from icm2spice._fitting.below.units import Units
from icm2spice._graph.below import Part
from icm2spice._support.arrays import Bools, Floats
from icm2spice._support.waves import series_impedances

_TRACE = 1e-100
"""Gives a value its whole share where the branch has none yet."""
_SCALINGS = 4
"""A path's resistance is nearly in proportion to those of its branches, so each step gains digits."""


def imposed(circuit: Circuit, part: Part, basis: Floats, units: Units) -> Iterator[Circuit]:
    """In a branch that is there, if any may be that part, and last in a new one."""
    turns = basis.T @ wire(units.scales, part.ports)
    places = [place_of(circuit, branch, basis, units) for branch in range(len(circuit.values))]
    net = net_of(circuit, part.ports[0], basis)
    alike = [
        branch
        for branch, (ports, to_reference, _) in enumerate(places)
        if to_reference == part.to_reference and (net & set(ports) if to_reference else set(part.ports) <= set(ports))
    ]
    if part.value is None:
        yield _opened(circuit, part, alike, turns, units)
        return
    law, value = units.of(part.unit, part.value)
    if part.to_reference or law == INDUCTANCE:
        unstated = (branch for branch in alike if not circuit.stated[branch, law])
        yield from (_with_value(circuit, branch, law, value * places[branch][2] ** 2) for branch in unstated)
        if part.to_reference or not _conducts(circuit, turns):
            yield _with_new_branch(circuit, turns, law, value)
    elif law == ELASTANCE:
        wires = [branch for branch in alike if np.count_nonzero(circuit.turns[:, branch]) == 2]
        for branch in wires:
            if not _conducts(blocked := _with_value(circuit, branch, law, value), turns):
                yield blocked
        yield _in_series(circuit, turns, value)
    else:
        yield from _with_resistance(circuit, turns, value)


def _with_value(circuit: Circuit, branch: int, law: int, value: float) -> Circuit:
    """An inductor keeps the core loss that the samples show. To the reference, it or a resistance conducts."""
    columns = INDUCTIVE if law == INDUCTANCE else [law]
    shares = circuit.values[branch, columns] + _TRACE * (np.array(columns) == law)
    for column, share in zip(columns, shares / shares.sum(), strict=True):
        circuit = circuit.with_value(branch, column, value * share, False)
    if law == RESISTANCE and not circuit.stated[branch, ELASTANCE]:
        return circuit.with_value(branch, ELASTANCE, 0.0, False)
    return circuit


def _with_new_branch(circuit: Circuit, turns: Floats, law: int, value: float) -> Circuit:
    """With nothing free in it, which could undo what is stated."""
    circuit = circuit.with_branch(turns, 0j).with_value(-1, list(range(circuit.values.shape[1])), 0.0, False)
    return circuit.with_value(-1, law, value, False)


def _with_resistance(circuit: Circuit, turns: Floats, value: float) -> Iterator[Circuit]:
    """The branches along the path share it. Behind a capacitor that is stated too, it is in series with that."""
    along = np.flatnonzero((circuit.turns[np.flatnonzero(turns)] != 0).any(axis=0) & _is_in_path(circuit)).tolist()
    unblocked = circuit
    if not _conducts(circuit, turns):
        for branch in along:
            unblocked = unblocked.with_value(branch, ELASTANCE, 0.0, False)
    carrying = [branch for branch in along if not unblocked.blocks[branch]]
    for branch in carrying:
        unblocked = unblocked.with_value(branch, RESISTANCE, value, False)
    for _ in range(_SCALINGS if _conducts(unblocked, turns) else 0):
        near, far = np.flatnonzero(turns).tolist()[:2]
        found = abs(series_impedances(unblocked.solve(np.zeros(1)).s, turns**2, near, far)[0])
        for branch in carrying:
            unblocked = unblocked.with_value(
                branch, RESISTANCE, unblocked.values[branch, RESISTANCE] * value / found, False
            )
    for branch in np.flatnonzero(circuit.stated[:, ELASTANCE]).tolist():
        unblocked = unblocked.with_value(branch, ELASTANCE, circuit.values[branch, ELASTANCE], False)
    if carrying and np.count_nonzero(turns) == 2:
        yield unblocked
    if not _conducts(circuit, turns):
        yield _with_new_branch(circuit, turns, RESISTANCE, value)


def _is_in_path(circuit: Circuit) -> Bools:
    """Which branches have turns of both signs, and so lead from node to node and not to the reference."""
    return np.asarray((circuit.turns > 0).any(axis=0) & (circuit.turns < 0).any(axis=0))


def _conducts(circuit: Circuit, turns: Floats) -> bool:
    """At DC, between the ports that `turns` touches."""
    through = circuit.solve(np.zeros(1)).s[0] * np.outer(turns, turns) * (1 - np.eye(len(turns)))
    return bool(np.abs(through).max() > BLOCKED)


def _opened(circuit: Circuit, part: Part, alike: list[int], turns: Floats, units: Units) -> Circuit:
    """With a capacitor where the part's place conducts, of a size that the samples would not show."""
    elastance = 2 * unseen_corner(units)
    if not part.to_reference:
        return _in_series(circuit, turns, elastance) if _conducts(circuit, turns) else circuit
    for branch in alike:
        if not circuit.blocks[branch]:
            own = min(elastance, 2 * unseen_corner(units, abs(circuit.impedances()[branch])))
            circuit = circuit.with_value(branch, ELASTANCE, own, False)
    return circuit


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

"""The circuit of a few ports that act together, and how well the samples determine it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._fitting.below import resistance
from icm2spice._fitting.below.circuit import ELASTANCE, RESISTANCE, RESISTIVE, Circuit, laws, open_circuit
from icm2spice._fitting.below.readings import as_plain_paths, other_readings
from icm2spice._fitting.below.samples import Samples
from icm2spice._fitting.below.search import MARGIN, PRICE, Rival, Search
from icm2spice._fitting.below.units import Units
from icm2spice._graph.below import State
from icm2spice._support.arrays import Complexes, Floats, Ints

NOTICEABLE = 0.1
"""In S. What moves the response by this much acts, and what may be this far off is in doubt."""
NEGLIGIBLE = 0.01
"""In S: nothing below the data is known better than this."""
STEP = 0.25
"""In S: more than any line's resistance changes on the way to DC."""
_UNEXPLAINED = 0.15
"""In S, RMS: a circuit that misses the first run by this much says nothing of what lies below."""
_CLOSE_MISFIT = 150.0
"""Squared, over the expected error. A circuit that misses a run by more lacks something that acts there."""
_PLAIN_MISFIT = 25.0
"""The same. A plain resistance is followed more closely than this, and a bank of capacitors is not."""
_FADING = 10.0
"""Of the two runs' squared misfits. A model's own error is larger in the second."""
_BULK_ESR = 0.005
"""In S, from a short: an eighth of an ohm in 50 ohms, which a bank of capacitors stays below."""
_PLAIN_Q = 2.0
"""A short with this much more reactance than resistance is plainly an inductor."""
_PASSES = 0.5
"""In S: a path that passes this much is a signal's."""
_MOST_ESL, _LARGEST_CAPACITOR = 3e-9, 1e-3
"""Henries and farads, of a capacitor on a board. A choke or a regulator has more inductance."""
_UNSEEN_SHARE = 0.01
"""Of its branch's impedance: the reactance that a capacitor is given which the samples do not show."""
_SLOWEST = 1e-10
"""Times the first frequency. A slower pole is rounding, as that of a loop of ideal inductors is."""
_POINTS_PER_DECADE = 6
"""A real pole acts over a decade."""
_SETTLED_BELOW = 100.0
"""This far below the slowest corner, the response is within a hundredth of that at DC."""


class Block(NamedTuple):
    basis: Floats
    """Shape (all ports, the circuit's): the pattern of waves that each port of the circuit stands for."""
    circuit: Circuit
    extremes: tuple[Circuit, Circuit]
    """With every resistance at its least, and at its most."""
    deviations: Floats
    """Of the circuit's values, as `Search.deviations` gives them."""
    state: State
    cause: str
    """Of the doubt."""
    is_explained: bool
    has_values: bool
    """False if the circuit is too far off the samples for its values to mean anything."""

    def doubts(self, omega: Floats) -> Floats:
        """Shape (F,): how far off any S-parameter may be, beside the range of the resistances."""
        circuit = self.circuit
        slopes = circuit.slopes(omega, circuit.solve(omega))[..., : circuit.free.sum()]
        moves = slopes @ self.deviations[circuit.free]
        return np.asarray(resistance.DEVIATIONS * np.linalg.norm(moves, axis=2).max(axis=1))


def finalists(search: Search, samples: Samples, scales: Floats) -> list[Rival]:
    """What each reading leads to, best first."""
    found = [search.improved(search.adjusted(as_plain_paths(samples, scales)))]
    if found[0].misfit > PRICE - MARGIN:  # Or else no other element could pay its price.
        found += [search.improved(search.adjusted(reading)) for reading in other_readings(samples, scales)]
    found.sort(key=lambda own: own.cost)
    # Clean data can show a capacitor that is far too small a part of its branch to pay for itself.
    best = found[0]
    conducting = np.flatnonzero(~best.circuit.blocks).tolist()
    blocked = (search.adjusted(best.circuit.with_value(branch, ELASTANCE, 0.0, True)) for branch in conducting)
    return [*(own for own in blocked if own.outdoes(best)), *found]


def settled(search: Search, best: Rival, samples: Samples, basis: Floats, units: Units) -> Block:
    """`samples` are those of all ports."""
    cause, scales = "", units.scales
    if _is_far_off(best, samples.runs) and (opened := _opened(best.circuit, samples.of_waves(basis))):
        best, cause = best._replace(circuit=opened), "the first sample is nearly open, and unlike any capacitor's"
    elif (branch := _lead_inductance(best.circuit, samples.of_waves(basis).s[0], units)) is not None:
        hidden = _UNSEEN_SHARE * abs(best.circuit.impedances()[branch])
        best = best._replace(circuit=best.circuit.with_value(branch, ELASTANCE, hidden, False))
        cause = "a short of so little inductance is more likely a capacitor above its resonance"
    ranges = _resistances(search, best, samples, basis, scales)
    least, likely, most = (_with_resistances(best.circuit, ranges, which) for which in range(3))
    final = best._replace(circuit=likely) if cause else search.adjusted(likely)
    errors = np.abs(final.circuit.solve(samples.omega).s - samples.of_waves(basis).s)[samples.runs == 0]
    is_explained = bool(np.sqrt((errors**2).mean()) < _UNEXPLAINED)
    deviations, has_values = search.deviations(final), not (cause or _is_far_off(best, samples.runs))
    block = Block(basis, final.circuit, (least, most), deviations, State.ASSUMED, "", is_explained, has_values)
    if cause := cause or _cause_of_doubt(block, best, search.tried, samples.runs):
        return block._replace(state=State.IN_DOUBT, cause=cause)
    return block._replace(state=State.KNOWN) if acts(block.circuit) else block


def corners(circuit: Circuit) -> Complexes:
    poles = circuit.poles() if len(circuit.values) else np.zeros(0, dtype=np.complex128)
    return poles[(np.abs(poles) > _SLOWEST) & (np.abs(poles) < 1)]


def grid(poles: Complexes) -> Floats:
    """From 0 to just below the first sample."""
    lowest = np.abs(poles).min(initial=1.0) / _SETTLED_BELOW
    even = np.geomspace(lowest, 1, int(_POINTS_PER_DECADE * np.log10(1 / lowest)), endpoint=False)
    resonances = (poles.imag[:, None] + poles.real[:, None] * np.array([-1, 0, 1])).ravel()
    return np.unique(np.concatenate([[0.0], even, resonances[(resonances > lowest) & (resonances < even[-1])]]))


def acts(circuit: Circuit) -> bool:
    """Whether anything happens below the first sample that a plain path or an open end would not do."""
    joins = np.count_nonzero(circuit.turns, axis=0) > 1
    return _swing(circuit) > NOTICEABLE or bool((circuit.blocks & joins).any())


def _swing(circuit: Circuit) -> float:
    """How far S gets from its value at DC, up to the first sample and without the lines."""
    s = circuit.lumped().solve(np.append(grid(corners(circuit)), 1.0)).s
    return float(np.abs(s - s[0]).max())


def _cause_of_doubt(block: Block, best: Rival, tried: Sequence[Rival], runs: Ints) -> str:
    does_act = acts(block.circuit)
    if not block.is_explained:
        return "no small circuit explains the lowest samples"
    for rival in (own for own in tried if own.is_as_good_as(best)):
        # Against a plain path, a rival counts only if it follows the samples. Any element helps a poor fit a little.
        counts = does_act or (acts(rival.circuit) and not _is_far_off(rival, runs))
        if counts and _differ(best.circuit, rival.circuit):
            return "another circuit fits the lowest samples equally well"
    # What is unexplained at the first run, and gone by the next, grows towards DC.
    if best.misfits[0] > max(_CLOSE_MISFIT, _FADING * best.misfits[1:].sum()) and any(
        own.misfits[0] < _PLAIN_MISFIT and acts(own.circuit) for own in tried
    ):
        return "the first samples show something that no small circuit accounts for"
    is_loose = _is_far_off(best, runs) and _swing(block.circuit) > STEP
    if is_loose or (_is_far_off(best, runs, _PLAIN_MISFIT) and _may_be_esr(block.circuit)):
        return "no small circuit follows the lowest samples closely"
    if does_act and block.doubts(grid(corners(block.circuit))).max() > NOTICEABLE:
        return "the lowest samples leave its values uncertain"
    return ""


def _is_far_off(best: Rival, runs: Ints, limit: float = _CLOSE_MISFIT) -> bool:
    """Some circuit fits any one sample, so a lone first sample needs the run after it to bear the circuit out."""
    return bool((best.misfits[0] if np.count_nonzero(runs == 0) > 1 else best.misfits.max()) > limit)


def _opened(circuit: Circuit, samples: Samples) -> Circuit | None:
    """A path that is faint at the first sample and passes after it blocks, whatever that sample's phase.

    Field solvers draw such a sample on a straight line from the open at DC to their first solution.
    """
    if circuit.ports != 2 or not abs(samples.s[0, 1, 0]) < NOTICEABLE < _PASSES < np.abs(samples.s[:, 1, 0]).max():
        return None
    if samples.s[0].diagonal().real.min() < 1 - NOTICEABLE:
        return None
    return open_circuit(2).with_branch(np.array([1.0, -1.0]), -2j / abs(samples.s[0, 1, 0]))


def _lead_inductance(circuit: Circuit, first: Complexes, units: Units) -> int | None:
    """The branch that shorts a net to the reference, if all that shows of it may be a capacitor's leads and ESR."""
    ends = np.count_nonzero(circuit.turns, axis=0)
    is_shunt = np.abs(np.sign(circuit.turns).sum(axis=0)) == ends
    if (
        circuit.ports < 2
        or is_shunt.sum() != 1
        or is_shunt.all()
        or circuit.blocks.any()
        or circuit.stated[is_shunt].any()
    ):
        return None
    branch = int(np.argmax(is_shunt))
    impedance, wires = circuit.impedances()[branch] / ends[branch] ** 2, np.abs(circuit.impedances()[~is_shunt])
    # Two ports that each have a short of their own, as a filter's may, share far less of it.
    is_shared = np.abs(first).min() > _UNSEEN_SHARE * np.abs(1 + first.diagonal()).max()
    is_net = is_shared and (ends[~is_shunt] == 2).all() and wires.max() < NOTICEABLE
    is_small = impedance.imag < units.of("H", _MOST_ESL)[1] and impedance.real < NOTICEABLE
    can_hide = units.of("F", _LARGEST_CAPACITOR)[1] < NOTICEABLE * abs(impedance)
    return branch if is_net and is_small and can_hide else None


def _may_be_esr(circuit: Circuit) -> bool:
    """Whether a port is shorted by what is mostly resistance, as a large capacitor near its resonance is."""
    reflections = circuit.lumped().solve(np.ones(1)).s[0].diagonal()
    offsets = (1 + reflections)[np.abs(1 + reflections) < _BULK_ESR]
    return bool((offsets.imag < _PLAIN_Q * offsets.real).any())


def _differ(one: Circuit, other: Circuit) -> bool:
    """By noticeably more below the first sample than at it."""
    omega = np.append(grid(np.append(corners(one), corners(other))), 1.0)
    differences = np.abs(one.solve(omega).s - other.solve(omega).s).max(axis=(1, 2))
    return bool(differences.max() > differences[-1] + NOTICEABLE)


def _resistances(
    search: Search, best: Rival, samples: Samples, basis: Floats, scales: Floats
) -> dict[int, resistance.Range]:
    """Of each branch that conducts, unless the user has stated it."""
    circuit, ranges = best.circuit, {}
    is_plain = circuit.ports == 2 and (len(circuit.values) == 1 or not acts(circuit))
    deviations = search.deviations(best)
    of_losses = np.linalg.norm(laws(np.ones(1))[0, RESISTIVE].real @ deviations[:, RESISTIVE], axis=1)
    for branch in np.flatnonzero(~circuit.blocks).tolist():
        if circuit.stated[branch, RESISTANCE]:
            continue
        if is_plain and (ends := _lone_wire(circuit, branch, basis, scales)):
            lag = float(circuit.lags()[circuit.turns[: circuit.ports, branch] != 0].sum())
            ranges[branch] = resistance.of_wire(samples, ends, scales, lag)
        else:
            ranges[branch] = resistance.of_branch(circuit, branch, of_losses)
    return ranges


def _lone_wire(circuit: Circuit, branch: int, basis: Floats, scales: Floats) -> tuple[int, int] | None:
    """Its two ports among all, if the branch is a wire between them and nothing else there conducts."""
    nodes = np.flatnonzero(circuit.turns[:, branch])
    ratios = basis @ circuit.turns[: circuit.ports, branch] / scales
    ends = np.flatnonzero(ratios)
    is_wire = len(nodes) == len(ends) == 2 and np.allclose(np.sort(ratios[ends]), [-1, 1])
    is_alone = np.count_nonzero(circuit.turns[nodes][:, ~circuit.blocks].any(axis=0)) == 1
    return (int(ends[0]), int(ends[1])) if is_wire and is_alone else None


def _with_resistances(circuit: Circuit, ranges: dict[int, resistance.Range], which: int) -> Circuit:
    for branch, own in ranges.items():
        circuit = circuit.with_value(branch, RESISTANCE, own[which], False)
    for branch in np.flatnonzero(~circuit.blocks).tolist():
        circuit = circuit.with_value(branch, ELASTANCE, 0.0, False)
    return circuit

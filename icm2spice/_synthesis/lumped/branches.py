"""Immittance matrices as elements. Node arrays have shape (copies, n): one row for each like cell."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph import definiteness
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._support.arrays import Bools, Floats, Ints
from icm2spice._synthesis.lumped.immittance import Immittance, Term, without_noise

# Below this a resistor's conductance would swamp a leak in the same matrix row, and HSPICE would round it up,
# so it is written as a current-controlled source.
SMALLEST_RESISTOR = 1e-4
# In a simulator's shortest steps, the rounding of a larger capacitor's conductance rivals that of a lead's inductance.
# If the deck then reaches both of its ends through inductors, the transient stalls.
_LARGEST_CAPACITOR = 2e-8


def fresh_nodes(builder: CircuitBuilder, copies: int, count: int) -> Ints:
    return builder.nodes(copies * count).reshape(copies, count)


def emit_gyrator(builder: CircuitBuilder, outer: Ints, inner: Ints, siemens: Floats) -> None:
    """Draws `siemens` @ (inner voltages) from `outer`, and feeds `siemens`.T @ (outer voltages) to `inner`.

    The same numbers appear with both signs, so it stays lossless however they are rounded. An impedance Z at
    the inner nodes is seen from the outer as the admittance `siemens` @ Z @ `siemens`.T.
    """
    siemens = without_noise(siemens)
    # Cards with one controlling node stay together: SPICE then keeps each column of its matrix in one stretch of
    # memory, and factors a dense block twice as fast.
    builder.vccs(outer[:, None, :], REFERENCE, inner[:, :, None], siemens.T)
    builder.vccs(REFERENCE, inner[:, None, :], outer[:, :, None], siemens)


def emit_capacitors(builder: CircuitBuilder, a: ArrayLike, b: ArrayLike, farads: ArrayLike) -> None:
    """A large one stands behind an ideal transformer, which keeps it out of the equations of `a` and `b`."""
    a, b, farads = np.broadcast_arrays(a, b, farads)
    is_large = (np.abs(farads) > _LARGEST_CAPACITOR) & (a != b)
    builder.capacitors(a, b, np.where(is_large, 0.0, farads))
    if count := int(is_large.sum()):
        sensed, plates = builder.nodes(count), builder.nodes(count)
        builder.cccs(REFERENCE, plates, builder.shorts(a[is_large], sensed), 1.0)
        builder.vcvs(sensed, b[is_large], plates, 1.0)
        builder.capacitors(plates, REFERENCE, farads[is_large])


def emit_shunt(builder: CircuitBuilder, nodes: Ints, admittance: Immittance) -> None:
    if not nodes.size:
        return
    capacitors = partial(emit_capacitors, builder)
    for matrix, emit in ((admittance.constant, builder.conductances), (admittance.proportional, capacitors)):
        if matrix.entries:
            sums, mutual = _row_sums(matrix), matrix.keeping(matrix.mutual)
            # The noise of a negative resistor would add where it should cancel.
            with builder.noiseless(bool((sums < 0).any() or (mutual.values > 0).any())):
                emit(nodes, REFERENCE, sums)
                if mutual.entries:
                    emit(nodes[:, mutual.rows], nodes[:, mutual.columns], -mutual.values[0])
    for term in admittance.terms:
        emit_gyrator(builder, nodes, _emit_shapes(builder, len(nodes), term), term.factor / np.sqrt(PORT_OHMS))


def emit_series(builder: CircuitBuilder, near: Ints, far: Ints, impedance: Immittance) -> None:
    """Each conductor is a chain of what it needs: a resistor, an inductor, and sources for the rest."""
    resistance, inductance, terms = impedance
    if impedance.is_zero and np.array_equal(near, far):
        return
    ohms, henries = _uncorrelated_part(resistance), inductance.diagonal()
    ohms[ohms < SMALLEST_RESISTOR] = 0.0
    sourced = resistance.with_diagonal(resistance.diagonal() - ohms)
    has_resistor, has_inductor, is_sensed = ohms != 0, henries != 0, sourced.touched()
    for term in terms:
        is_sensed |= term.factor.any(axis=1)
    is_wire = ~(has_resistor | has_inductor | is_sensed) & (near != far).any(axis=0)
    chain = _Chain(builder, near, far, has_resistor.astype(np.int64) + has_inductor + 2 * is_sensed + is_wire)

    builder.resistors(*chain.link(has_resistor), ohms[has_resistor])
    inductors = np.zeros_like(near)
    inductors[:, has_inductor] = builder.inductors(*chain.link(has_inductor), henries[has_inductor]).reshape(
        len(near), -1
    )
    mutual = inductance.keeping(inductance.mutual)
    coefficients = mutual.values[0] / np.sqrt(henries[mutual.rows]) / np.sqrt(henries[mutual.columns])
    if mutual.entries:
        builder.couplings(inductors[:, mutual.rows], inductors[:, mutual.columns], np.clip(coefficients, -1, 1))
    if is_wire.any():
        builder.shorts(*chain.link(is_wire))
    if is_sensed.any():
        _emit_sourced(builder, chain, is_sensed, sourced, terms)


def emit_gyrated_series(builder: CircuitBuilder, near: Ints, far: Ints, impedance: Immittance) -> None:
    """The same as `emit_series` with one unknown a conductor: a node whose voltage stands for its current."""
    emit_shunt(builder, emit_currents(builder, near, far), impedance.scaled(PORT_OHMS**-2))


def emit_currents(builder: CircuitBuilder, near: Ints, far: Ints) -> Ints:
    """Nodes at the port impedance times each current from `near` to `far`. What loads them is in series there."""
    currents = fresh_nodes(builder, *near.shape)
    builder.vccs(near, far, currents, 1 / PORT_OHMS)
    builder.vccs(REFERENCE, currents, near, 1 / PORT_OHMS, against=far)
    return currents


def _uncorrelated_part(resistance: Matrix) -> Floats:
    """As much of the diagonal as resistors may carry. Mutual resistance correlates noise, which they cannot."""
    if not resistance.mutual.any():
        return resistance.diagonal()
    coupled = resistance.keeping(resistance.mutual).touched()
    share = max(definiteness.lowest_mode(resistance.submatrix(np.flatnonzero(coupled)))[0], 0.0)
    return np.asarray(resistance.diagonal() * np.where(coupled, share, 1.0))


class _Chain:
    """Hands out the two nodes of each next element along every conductor."""

    def __init__(self, builder: CircuitBuilder, near: Ints, far: Ints, lengths: Ints) -> None:
        self._builder = builder
        self._here = near.copy()
        self._far = far
        self._remaining = lengths
        self.copies, self.conductors = near.shape

    def link(self, conductors: Bools) -> tuple[Ints, Ints]:
        self._remaining = self._remaining - conductors
        start, end = self._here[:, conductors], self._far[:, conductors]
        goes_on = self._remaining[conductors] > 0
        end[:, goes_on] = fresh_nodes(self._builder, self.copies, int(goes_on.sum()))
        self._here[:, conductors] = end
        return start, end


def _emit_sourced(
    builder: CircuitBuilder, chain: _Chain, sensed: Bools, resistance: Matrix, terms: tuple[Term, ...]
) -> None:
    """Voltages that depend on sensed currents. Several are summed as currents into a one-ohm resistor."""
    senses = np.zeros((chain.copies, chain.conductors), dtype=np.int64)
    senses[:, sensed] = builder.shorts(*chain.link(sensed)).reshape(chain.copies, -1)
    if not terms and not resistance.mutual.any():
        builder.ccvs(*chain.link(sensed), senses[:, sensed], resistance.diagonal()[sensed])
        return
    sums = np.zeros_like(senses)
    sums[:, sensed] = fresh_nodes(builder, chain.copies, int(sensed.sum()))
    builder.vcvs(*chain.link(sensed), sums[:, sensed], 1.0)
    with builder.noiseless():
        builder.resistors(sums[:, sensed], REFERENCE, 1.0)
    mutual = resistance.keeping(resistance.mutual)
    builder.cccs(REFERENCE, sums[:, resistance.rows], senses[:, resistance.columns], resistance.values[0])
    builder.cccs(REFERENCE, sums[:, mutual.columns], senses[:, mutual.rows], mutual.values[0])
    for term in terms:
        # An ideal transformer with these turns puts each shape in series with the conductors.
        shapes = _emit_shapes(builder, chain.copies, term)[:, None, :]
        turns = without_noise(term.factor) / np.sqrt(PORT_OHMS)
        builder.cccs(REFERENCE, shapes, senses[:, :, None], turns)
        builder.vccs(REFERENCE, sums[:, :, None], shapes, turns)


def _emit_shapes(builder: CircuitBuilder, copies: int, term: Term) -> Ints:
    """A node for each of the term's ranks, whose impedance is its shape times the port impedance."""
    nodes = fresh_nodes(builder, copies, term.factor.shape[1])
    builder.resistors(nodes, REFERENCE, PORT_OHMS)
    builder.capacitors(nodes, REFERENCE, term.shape.seconds / PORT_OHMS)
    if term.shape.rate:
        builder.inductors(nodes, REFERENCE, PORT_OHMS / term.shape.rate)
    return nodes


def _row_sums(matrix: Matrix) -> Floats:
    diagonal = matrix.diagonal()
    sums = diagonal + matrix.mutual_sums(matrix.values[0])
    return np.where(np.abs(sums) > 1e-13 * np.abs(diagonal), sums, 0.0)

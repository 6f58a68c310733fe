"""A section of plain elements, written as it is, with what its operating point needs in any hookup."""

from functools import partial

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.connectivity import label_components
from icm2spice._graph.elements import Element, Elements, ElementSection
from icm2spice._graph.model import PORT_OHMS, REFERENCE
from icm2spice._support.arrays import Bools, Ints
from icm2spice._support.wording import counted
from icm2spice._synthesis.aids import BREAK_OHMS, LEAK_OHMS, emit_breaks
from icm2spice._synthesis.lumped.branches import SMALLEST_RESISTOR, emit_capacitors

_IDEAL = (Element.INDUCTOR, Element.SHORT, Element.VCVS, Element.CCVS)
"""These fix their voltage at DC whatever their current."""


class PlainElements:
    def __init__(self, section: ElementSection) -> None:
        assert not section.has_transfers, "a macromodel is admitted as data"
        self._section = section

    @property
    def description(self) -> str:
        elements = self._section.elements
        ports = int(elements.are(Element.TRANSFORMER).sum())
        plain = [f"{counted(len(elements.kinds) - ports, 'element')}, exact"] * (len(elements.kinds) > ports)
        return "; ".join(plain + [f"{counted(ports, 'port')} on a reference node of its own"] * bool(ports))

    @property
    def dc_resistance(self) -> None:
        return None

    @property
    def has_noise(self) -> bool:
        return True

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        section = self._section
        node_of = np.concatenate([[REFERENCE], nodes, builder.nodes(section.node_count - 1 - section.size)])
        wired, closers = node_of[section.elements.nodes], _loop_closers(section)
        wired[closers, 0] = emit_breaks(builder, wired[closers, 0])
        _emit_cards(builder, section.elements._replace(nodes=wired), _are_states(section))
        groups = np.unique(dc_groups(section))
        with builder.noiseless():
            builder.resistors(node_of[groups[groups > section.size]], REFERENCE, LEAK_OHMS)


def dc_groups(section: ElementSection) -> Ints:
    """For each of the section's nodes, the lowest that it surely conducts to at DC."""
    elements = section.elements
    plus, minus, control_plus, control_minus = elements.nodes.T
    is_conductance = elements.are(Element.VCCS) & (plus == control_plus) & (minus == control_minus)
    is_weak = elements.are(Element.RESISTOR) & (np.abs(elements.values[:, 0]) > 10 * LEAK_OHMS)
    conducts = (elements.are(Element.RESISTOR, *_IDEAL) & ~is_weak) | (is_conductance & (elements.values[:, 0] != 0))
    wires = _are_wires(elements)
    return label_components(section.node_count, [(plus[conducts], minus[conducts]), (plus[wires], control_plus[wires])])


def _are_wires(elements: Elements) -> Bools:
    """The lines with one return. With two, a line is a transformer at DC."""
    return elements.are(Element.DELAY) & np.equal(elements.nodes[:, 1], elements.nodes[:, 3])


def _are_states(section: ElementSection) -> Bools:
    """The elements that only controlled sources join to a terminal. Their values may be of any size, and do no harm."""
    pairs = section.elements.nodes.reshape(-1, 2)
    inner = pairs[(pairs != REFERENCE).all(axis=1)]
    labels = label_components(section.node_count, [(inner[:, 0], inner[:, 1])])
    return np.asarray(labels[section.elements.nodes[:, :2]].max(axis=1) > section.size)


def _loop_closers(section: ElementSection) -> Bools:
    """The elements that close a loop without resistance, if the terminals are all tied to the reference."""
    elements, parent = section.elements, dict.fromkeys(range(1, section.size + 1), REFERENCE)

    def root(node: int) -> int:
        while node in parent:
            parent[node] = parent.get(parent[node], parent[node])
            node = parent[node]
        return node

    wires = _are_wires(elements)
    closes = elements.are(Element.DELAY) & ~wires
    ideal = np.flatnonzero(elements.are(*_IDEAL) | wires)
    ends = np.where(wires, elements.nodes[:, 2], elements.nodes[:, 1])
    for row, start, end in zip(ideal.tolist(), elements.nodes[ideal, 0].tolist(), ends[ideal].tolist(), strict=True):
        low, high = sorted((root(start), root(end)))
        closes[row] = low == high
        if low != high:
            parent[high] = low
    return closes


def _emit_cards(builder: CircuitBuilder, elements: Elements, are_states: Bools) -> None:
    (a, b, c, d), values, (first, second) = elements.nodes.T, elements.values[:, 0], elements.controls.T
    numbers = np.zeros(len(values), dtype=np.int64)
    is_tiny = elements.are(Element.RESISTOR) & (np.abs(values) < SMALLEST_RESISTOR) & ~are_states
    own = elements.are(Element.RESISTOR) & ~is_tiny
    builder.resistors(a[own], b[own], values[own])
    sensed = builder.nodes(int(is_tiny.sum()))
    builder.ccvs(sensed, b[is_tiny], builder.shorts(a[is_tiny], sensed), values[is_tiny])
    own = elements.are(Element.INDUCTOR)
    numbers[own] = builder.inductors(a[own], b[own], values[own])
    own = elements.are(Element.COUPLING)
    builder.couplings(numbers[first[own]], numbers[second[own]], values[own])
    for own, emit_plates in ((~are_states, partial(emit_capacitors, builder)), (are_states, builder.capacitors)):
        emit_plates(a[own], b[own], values[own] * elements.are(Element.CAPACITOR)[own])
    # The builder leaves out a value of zero, which is right for a current and not for a voltage.
    own = elements.are(Element.SHORT) | (elements.are(Element.VCVS, Element.CCVS) & (values == 0))
    numbers[own] = builder.shorts(a[own], b[own])
    for kind, emit in ((Element.VCVS, builder.vcvs), (Element.VCCS, builder.vccs)):
        own = elements.are(kind)
        emit(a[own], b[own], c[own], values[own], against=d[own])
    for kind, emit_sensing in ((Element.CCCS, builder.cccs), (Element.CCVS, builder.ccvs)):
        own = elements.are(kind)
        emit_sensing(a[own], b[own], numbers[first[own]], values[own])
    own = elements.are(Element.DELAY)
    builder.delays(a[own], c[own], values[own], elements.values[own, 1], returns=(b[own], d[own]))
    _emit_transformers(builder, *elements.nodes[elements.are(Element.TRANSFORMER)].T)


def _emit_transformers(builder: CircuitBuilder, a: Ints, b: Ints, c: Ints, d: Ints) -> None:
    """Two gyrators on a node whose voltage stands for the current. Its leak is a break in series, for tied pins."""
    currents, siemens = builder.nodes(len(a)), 1 / PORT_OHMS
    for plus, minus in ((a, b), (d, c)):
        builder.vccs(plus, minus, currents, siemens)
        builder.vccs(REFERENCE, currents, plus, siemens, against=minus)
    with builder.noiseless():
        builder.resistors(currents, REFERENCE, PORT_OHMS**2 / BREAK_OHMS)

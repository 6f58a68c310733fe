"""Rough delays, which decide how finely a band is sampled and how long a transient runs."""

import numpy as np

from icm2spice._accuracy.phase import crossing_time
from icm2spice._graph.connectivity import label_components
from icm2spice._graph.elements import Element, ElementSection
from icm2spice._graph.model import REFERENCE, ScatteringSection
from icm2spice._support.arrays import Complexes, Floats

_BLOCKING_FARADS, _CHOKING_HENRIES = 1e-9, 1e-6
"""Larger parts are there to block or to choke, and delay no edge."""


def mean_delay(frequencies: Floats, entry: Complexes) -> float:
    """Seconds: the slope of one S-parameter's phase, weighted by its power and by bandwidth."""
    turns, steps = entry[1:] * entry[:-1].conj(), np.diff(frequencies)
    span = 2 * np.pi * (np.abs(turns) * steps).sum()
    return max(float(-(np.angle(turns) * np.abs(turns)).sum() / span), 0.0) if span else 0.0


def data_delay(section: ScatteringSection) -> float:
    """Seconds, of the slowest of its main paths."""
    return crossing_time(section.frequencies, section.s)


def element_delay(section: ElementSection) -> float:
    """Seconds, along the slowest conductor: its lines, and the root of all its L times all its C."""
    elements, count = section.elements, section.node_count
    nodes, values = elements.nodes, elements.values
    is_line = elements.are(Element.DELAY)
    start, end = nodes[:, 0], np.where(is_line, nodes[:, 2], nodes[:, 1])
    in_series = ~elements.are(Element.CAPACITOR, Element.VCCS, Element.CCCS) & (start != REFERENCE) & (end != REFERENCE)
    nets = label_components(count, [(start[in_series], end[in_series])])
    size = np.abs(values[:, 0])
    henries = np.bincount(nets[start], size * (elements.are(Element.INDUCTOR) & (size < _CHOKING_HENRIES)), count)
    capacitance = size * (elements.are(Element.CAPACITOR) & (size < _BLOCKING_FARADS))
    farads = np.bincount(nets[start], capacitance, count) + np.bincount(nets[end], capacitance, count)
    return float((np.sqrt(henries * farads) + np.bincount(nets[start], values[:, 1] * is_line, count))[1:].max())

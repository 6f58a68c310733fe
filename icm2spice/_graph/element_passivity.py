"""What the values of plain elements say of their passivity, without solving anything."""

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._graph import definiteness
from icm2spice._graph.elements import SOURCES, Element, Elements, ElementSection, Row
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import REFERENCE
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.wording import listed

_SINGULAR = 1e-12
"""A floating network, or a coupling of 1, has an eigenvalue of zero, which rounding may put this far below."""


def is_passive_by_values(section: ElementSection) -> bool:
    """True without controlled sources if its R, L and C, each taken as one matrix, cannot give energy.

    A single value may be negative, as that of a capacitor to ground often is.
    """
    elements = section.elements
    values = elements.values[:, 0]
    if elements.are(*SOURCES).any() or (values[elements.are(Element.INDUCTOR, Element.DELAY)] < 0).any():
        return False
    for kind, power in ((Element.RESISTOR, -1.0), (Element.CAPACITOR, 1.0)):
        own = elements.are(kind)
        if (values[own] < 0).any():
            matrix = _nodal_matrix(section.node_count, elements.nodes[own], values[own] ** power)
            if not definiteness.is_semidefinite(matrix, _SINGULAR):
                return False
    return not elements.are(Element.COUPLING).any() or definiteness.is_semidefinite(_couplings(elements)[1], _SINGULAR)


def admit_couplings(section: ElementSection, repair: bool, reporter: Reporter) -> tuple[ElementSection, list[str]]:
    """As `passivity.admit` does an inductance matrix. The rest of such a section is judged by its response."""
    elements = section.elements
    if not elements.are(Element.COUPLING).any():
        return section, []
    inductors, matrix = _couplings(elements)
    if definiteness.is_semidefinite(matrix, _SINGULAR):
        return section, []
    if definiteness.is_semidefinite(matrix, definiteness.ROUNDING):
        return _with_couplings(section, inductors, definiteness.lifted(matrix)), []
    weights = np.abs(definiteness.lowest_mode(matrix)[1])
    involved = inductors[weights > 0.3 * weights.max()]
    subject = f"the couplings of {listed((elements.cards[row].text for row in involved), 6)}"
    couplings = np.flatnonzero(elements.are(Element.COUPLING))
    strengths = np.abs(elements.values[couplings, 0]) * np.isin(elements.controls[couplings], involved).all(axis=1)
    where = elements.cards[couplings[np.argmax(strengths)]].where
    if repair:
        message = f"{subject} are repaired to be passive"
        reporter.report(Code.REPAIRED, where, message)
        return _with_couplings(section, inductors, definiteness.nearest_semidefinite(matrix)), [message]
    hint = "correct the K cards, or pass --repair to use the nearest passive ones"
    if strengths.max() > 1:
        reporter.report(Code.COUPLING_OVER_ONE, where, f"a coupling of {strengths.max():.4g} is over 1", hint)
    else:
        reporter.report(Code.NOT_PASSIVE, where, f"{subject} are not passive together", hint)
    return section, []


def _nodal_matrix(size: int, nodes: Ints, admittances: Floats) -> Matrix:
    low, high = np.sort(nodes[:, :2], axis=1).T
    rows, columns = np.concatenate([low, high, low]), np.concatenate([low, high, high])
    values = np.concatenate([admittances, admittances, -admittances]) * np.tile(low != high, 3) * (rows != REFERENCE)
    keys, position = np.unique(rows * size + columns, return_inverse=True)
    return Matrix.from_entries(size, keys // size, keys % size, np.asarray(np.bincount(position, values), dtype=float))


def _couplings(elements: Elements) -> tuple[Ints, Matrix]:
    """The rows of the coupled inductors, and their inductance matrix scaled to a unit diagonal."""
    own = elements.are(Element.COUPLING)
    inductors = np.unique(elements.controls[own])
    first, second = np.searchsorted(inductors, elements.controls[own]).T
    matrix = Matrix.from_entries(len(inductors), first, second, elements.values[own, 0])
    return inductors, matrix.with_diagonal(np.ones(len(inductors)))


def _with_couplings(section: ElementSection, inductors: Ints, matrix: Matrix) -> ElementSection:
    """The inductances stay, so `matrix` is scaled back to a unit diagonal."""
    elements, mutual, scale = section.elements, matrix.keeping(matrix.mutual), np.sqrt(matrix.diagonal())
    is_coupling = elements.are(Element.COUPLING)
    card, others = elements.cards[int(np.argmax(is_coupling))], np.flatnonzero(~is_coupling)
    firsts, seconds = (np.searchsorted(others, inductors[end]).tolist() for end in (mutual.rows, mutual.columns))
    coefficients = (mutual.values[0] / scale[mutual.rows] / scale[mutual.columns]).tolist()
    added = Elements.from_rows([Row(card, Element.COUPLING, (0, 0, 0, 0), (value, 0.0)) for value in coefficients])
    whole = Elements.joined([elements.keeping(others), added])
    whole.controls[len(others) :] = np.transpose([firsts, seconds])
    return section._replace(elements=whole)

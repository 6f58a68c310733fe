"""A section of elements on its own, with a port at each terminal: its poles, its gain, and where to sample it."""

from typing import NamedTuple, cast

import numpy as np

from icm2spice._graph.element_groups import elements_of, with_elements, without_elements
from icm2spice._graph.element_passivity import is_passive_by_values
from icm2spice._graph.elements import SOURCES, Element, ElementSection
from icm2spice._graph.model import Placement, Port, Topology
from icm2spice._response import band, sampling
from icm2spice._response.elements import ElementStamps
from icm2spice._response.solver import Solver
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import largest_singular_values

LOWEST, HIGHEST = 1.0, 1e13
"""Hz: the range in which gain and growth are looked for, besides DC."""

_NO_GAIN = 1 + 1e-8
"""What is written unchanged may have no more gain than the solver's own rounding."""
_TURNS = 10
"""Of phase through the section, that are sampled evenly."""
_SHIFT = 1e10
"""Radians a second: poles are found most exactly near this one."""
_MOST_STATES = 2500
"""Beyond this, the eigenvalues would take minutes."""
_GROWTH_NOISE = 1e-6
"""Of a pole's size or of the shift: a real part that rounding can give a lossless pole."""
_MOST_POLE_SAMPLES = 600
_SHARPEST = 1e-7
"""Of its frequency: the width that a lossless resonance is sampled as having."""
_QUANTA_FROM_PEAK = np.array([0, -3, 3, -9, 9])
"""A quantum is about a third of the half width."""
_PER_DECADE = 4


class Probe(NamedTuple):
    poles: Complexes
    """Radians a second: its own between the ports' loads, or those of its transfers if it has any."""
    gain: float
    """The largest singular value of S, at any frequency."""
    growth: float
    """Radians a second: about the size of the slowest pole in the right half plane. Infinite if there is none."""

    @property
    def is_passive(self) -> bool:
        return self.gain <= _NO_GAIN and np.isinf(self.growth)


def alone(section: ElementSection) -> Topology:
    nodes = 1 + np.arange(section.size)
    ports = tuple(Port("terminal", str(node), "", node) for node in nodes.tolist())
    return Topology(section.size + 1, ports, (Placement(section, nodes, 1, section.where),))


def is_passive_in_pieces(section: ElementSection) -> bool:
    """A proof that takes no sweep: its reactive elements are passive by their values, and the others at any one s.

    It holds where sources stand for mutual resistance, transformers or gyrators, as in a field solver's circuit.
    """
    rest, elements = without_elements(topology := alone(section), topology.placements)
    is_reactive = elements.are(Element.INDUCTOR, Element.CAPACITOR, Element.COUPLING, Element.DELAY)
    for piece in map(elements_of, with_elements(rest, elements, is_reactive.astype(np.int64)).placements):
        if is_passive_by_values(piece):
            continue
        if not piece.elements.are(*SOURCES).any():
            return False
        if not largest_singular_values(Solver(alone(piece)).solve(np.zeros(1)).s)[0] <= _NO_GAIN:
            return False
    return True


def probe(section: ElementSection) -> Probe:
    """S is passive if it has no pole in the right half plane, and no gain on the frequency axis.

    A peak of gain that is narrower than the grid needs a pole beside it, so the grid closes in on those.
    """
    topology = alone(section)
    poles = _poles_of_transfers(section) if section.has_transfers else _natural_frequencies(section)
    solver = Solver(topology)
    decades = np.geomspace(LOWEST, HIGHEST, 1 + _PER_DECADE * round(np.log10(HIGHEST / LOWEST)))
    grid = np.union1d(np.append(0.0, decades), near_poles(poles, np.abs(poles), HIGHEST, _MOST_POLE_SAMPLES))
    if delay := band.total_delay(topology):
        grid = np.union1d(grid, band.even_grid(delay, min(_TURNS / delay, HIGHEST)))
    gain = float(largest_singular_values(sampling.resolved(solver.solve, grid)[1]).max())
    noise = _GROWTH_NOISE * np.maximum(np.abs(poles), 0 if section.has_transfers else _SHIFT)
    growing = np.abs(poles[poles.real > noise])
    # Slow poles drown in the eigenvalues' rounding. Without any on the right, S is no larger on the real axis of s,
    # which imaginary frequencies reach, than on the frequency axis.
    on_real_axis = largest_singular_values(solver.solve(cast(Floats, -1j * decades)).s)
    if on_real_axis.max() > _NO_GAIN + 2 * max(gain - 1, 0):
        growing = np.append(growing, 2 * np.pi * decades[np.argmax(on_real_axis)])
    return Probe(poles, gain, float(growing.min(initial=np.inf)))


def near_poles(poles: Complexes, steps: Floats | float, top: float, most: int) -> Floats:
    """Hz, up to `top`: on each pole whose peak is narrower than its `steps`, in radians a second, the sharpest first.

    If the `most` allow it, there are samples on either side too. Poles of about one place and width share theirs.
    """
    sharp = poles[(poles.imag > 0) & (np.abs(poles.real) < steps) & (poles.imag < 2 * np.pi * top)]
    sharp = sharp[np.argsort(np.abs(sharp.real) / sharp.imag, kind="stable")]
    quanta = 2.0 ** np.floor(np.log2(np.maximum(np.abs(sharp.real), _SHARPEST * sharp.imag) / 2))
    points = (np.round(sharp.imag / quanta) + _QUANTA_FROM_PEAK[:, None]) * quanta / (2 * np.pi)
    distinct = np.array(list(dict.fromkeys(points.ravel().tolist())))
    return np.sort(distinct[(distinct > 0) & (distinct < top)][:most])


def _natural_frequencies(section: ElementSection) -> Complexes:
    """With the terminals loaded: the s at which G + sC is singular. None for a very large section."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    stamps, terminals = ElementStamps(section), np.arange(section.size)
    (constant, slope), shape = stamps.pencil(), (stamps.size - 1,) * 2
    loads = csc_array((np.ones(section.size), (terminals, terminals)), shape=shape)
    shifted, reactive = (
        csc_array((values, (stamps.rows - 1, stamps.columns - 1)), shape=shape)
        for values in (constant + _SHIFT * slope, slope)
    )
    states = np.unique(stamps.columns[slope != 0]) - 1
    if not 0 < len(states) <= _MOST_STATES:
        return np.zeros(0, dtype=np.complex128)
    try:
        factors = splu(shifted + loads)
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    inverses = np.linalg.eigvals(factors.solve(reactive[:, states].toarray())[states])
    return np.asarray(_SHIFT - 1 / inverses[np.abs(inverses) * 2 * np.pi * HIGHEST > 1], dtype=np.complex128)


def _poles_of_transfers(section: ElementSection) -> Complexes:
    distinct = {transfer[1:]: transfer for transfer in section.elements.transfers if transfer}
    return np.concatenate([transfer.poles for transfer in distinct.values()])

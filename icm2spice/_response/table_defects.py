"""The noise or non-causal part of RLGC tables, as what it is worth in S. It is found from the tables alone."""

import numpy as np

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.defect import Defect
from icm2spice._accuracy.floor import MOST_EXCUSED
from icm2spice._accuracy.tables import causal_remainder, kind_of
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._graph.model import PORT_OHMS, Placement, RlgcSection, Topology
from icm2spice._response.band import points_reaching, share_in_band
from icm2spice._response.interpolation import series_and_shunt
from icm2spice._response.symmetric import uniform_line
from icm2spice._support.arrays import Complexes, Floats, Ints

_ROOM = 2.5
"""The remainder is what the best causal table leaves. A line must also keep its DC values and a pure delay."""
_COUPLING_ROOM = 4.0
"""An error along a conductor moves a term between two in full unless this many times that term is below 1."""
_NEGLIGIBLE = 0.2
"""Of the tolerance. A smaller remainder is no reason to miss it, and sound tables leave one too."""
_LEAST_WEIGHT = 0.1
"""Where a line passes nothing, its tables still set what it reflects."""


def table_defect(placement: Placement, top: float) -> Defect:
    """The larger of the series tables' and the shunt tables', up to `top`. Its size is 0 if nothing is tabulated."""
    section = placement.section
    if not isinstance(section, RlgcSection) or not section.varies:
        return Defect()
    frequencies = points_reaching(section.frequencies, top)
    series, shunt = series_and_shunt(section, frequencies)
    totals = [placement.scale * series / PORT_OHMS, placement.scale * shunt * PORT_OHMS]
    exact, shares = uniform_line(*totals).from_near_end(), share_in_band(frequencies, top)
    weights = shares * np.maximum(np.abs(exact[:, section.size :]).max(axis=(1, 2)), _LEAST_WEIGHT)
    defects = [Defect()]
    for index, tables in enumerate(("R and L", "G and C")):
        # A table that carries its law is causal by that law.
        if any(matrix.varies and not matrix.law for matrix in section.matrices[2 * index : 2 * index + 2]):
            remainder = causal_remainder(frequencies, totals[index], weights)
            causal = uniform_line(*(own - remainder * (k == index) for k, own in enumerate(totals))).from_near_end()
            errors = shares * np.abs(causal - exact).max(axis=(1, 2))
            kind = kind_of(remainder, totals[index])
            defects.append(Defect(kind, float(errors.max()), (), float(frequencies[errors.argmax()]), tables=tables))
    return max(defects, key=lambda defect: defect.size)


def table_yardstick(
    contract: Contract, topology: Topology, top: float, frequencies: Floats, s: Complexes, driven: Ints | None = None
) -> Yardstick:
    """For the exact response `s` of a model with tables. A fit spreads its error out, so the floor is flat."""
    defects = [table_defect(placement, top) for placement in topology.placements]
    shown = sum(defect.size for defect in defects)
    worth = min(_ROOM * shown, MOST_EXCUSED) if shown > _NEGLIGIBLE * contract.tol else 0.0
    shares = np.minimum(_COUPLING_ROOM * np.abs(s).max(axis=0), 1)
    shares[np.arange(s.shape[2]) if driven is None else driven, np.arange(s.shape[2])] = 1
    floor = np.broadcast_to(worth * shares, s.shape)
    return Yardstick(contract, frequencies, s, driven, floor, cause=max(defects, key=lambda defect: defect.size))

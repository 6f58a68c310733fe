"""Builds what the user states into a block's circuit, unless the samples say otherwise."""

from collections.abc import Sequence

import numpy as np

from icm2spice._fitting.below.block import Block, settled
from icm2spice._fitting.below.circuit import ELASTANCE
from icm2spice._fitting.below.parts import BLOCKED, Units, imposed, parts_of
from icm2spice._fitting.below.readings import wire
from icm2spice._fitting.below.samples import Samples
from icm2spice._fitting.below.search import MARGIN, PRICE, Rival, Search
from icm2spice._graph.below import Part, State
from icm2spice._support.arrays import Floats
from icm2spice._support.waves import series_impedances

PART_TOLERANCE = 0.25
"""Relative. A part's marking and its measured value may differ by its tolerance, its bias and its ageing."""


class ContradictionError(Exception):
    def __init__(self, stated: Part, shown: Part | None) -> None:
        """`shown` is what the data has in that place, if it shows one value. A value of None there is an open."""
        super().__init__()
        self.stated = stated
        self.shown = shown


def with_statements(
    block: Block, best: Rival, stated: Sequence[Part], samples: Samples, scales: Floats, units: Units
) -> Block:
    """`block` and `best` are from the samples alone. `scales` are those of the block's own ports."""
    search, circuit = Search(samples.of_waves(block.basis), scales), best.circuit
    shown = parts_of(block, units) if block.state is State.KNOWN else []
    for part in stated:
        seen = _seen_in_place(part, shown) or _resistance_in_place(part, block, units)
        if seen and seen.unit == part.unit and not agree(part, seen):
            raise ContradictionError(part, seen)
        circuit = imposed(circuit, part, block.basis, units)
        if search.adjusted(circuit).misfit > best.misfit + PRICE + MARGIN and not (seen and agree(part, seen)):
            raise ContradictionError(part, seen)

    final = search.improved(search.adjusted(circuit))
    found = settled(search, final, samples, block.basis, units.scales)
    # The user has spoken, so what is still open draws no warning. That includes the size of an unseen capacitor.
    sizes = sum(part.unit == "F" and part.value is not None for part in stated)
    is_sized = final.circuit.stated[:, ELASTANCE].sum() <= sizes
    is_known = is_sized and found.state is not State.IN_DOUBT
    return found._replace(state=State.KNOWN if is_known else State.ASSUMED, cause="")


def agree(stated: Part, seen: Part) -> bool:
    if stated.unit != seen.unit or stated.value is None or seen.value is None:
        return stated.unit == seen.unit
    return abs(stated.value - seen.value) <= PART_TOLERANCE * stated.value + seen.doubt * seen.value


def _seen_in_place(part: Part, shown: Sequence[Part]) -> Part | None:
    """A part of the same kind, or else any, that the samples show between those ports."""
    alike = [
        own
        for own in shown
        if own.to_reference == part.to_reference
        and (set(own.ports) <= set(part.ports) or set(own.ports) > set(part.ports))
    ]
    return max(alike, key=lambda own: own.unit == part.unit, default=None)


def _resistance_in_place(part: Part, block: Block, units: Units) -> Part | None:
    """The path's resistance, if it conducts. Its doubt reaches to the further end of its range."""
    if part.to_reference:
        return None
    circuits = (block.circuit, *block.extremes)
    at_dc = np.array([block.basis @ own.solve(np.zeros(1)).s[0] @ block.basis.T for own in circuits])
    if abs(at_dc[0][part.ports]) < BLOCKED or not (block.basis.T @ wire(units.scales, part.ports)).any():
        return None
    likely, least, most = np.abs(series_impedances(at_dc, units.ohms * units.scales**2, *part.ports))
    return Part(part.ports, False, "ohm", float(likely), float(max(likely - least, most - likely) / likely))

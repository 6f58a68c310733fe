"""Builds what the user states into a block's circuit, unless the samples say otherwise."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from icm2spice._fitting.below.block import Block, settled
from icm2spice._fitting.below.circuit import ELASTANCE
from icm2spice._fitting.below.imposing import imposed
from icm2spice._fitting.below.parts import BLOCKED, net_of, parts_of
from icm2spice._fitting.below.readings import wire
from icm2spice._fitting.below.samples import Samples
from icm2spice._fitting.below.search import MARGIN, PRICE, Rival, Search
from icm2spice._fitting.below.units import Units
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
    block: Block, finalists: Sequence[Rival], stated: Sequence[Part], samples: Samples, scales: Floats, units: Units
) -> Block:
    """`block` and `finalists`, best first, are from the samples alone. `scales` are those of the block's own ports."""
    search, basis = Search(samples.of_waves(block.basis), scales), block.basis
    shown = parts_of(block, units) if block.state is State.KNOWN else []
    rivals, bearable = list(finalists), finalists[0].misfit + PRICE + MARGIN
    for part in stated:
        net = net_of(block.circuit, part.ports[0], basis)
        seen = _seen_in_place(part, net, shown) or _resistance_in_place(part, block, units)
        if seen and seen.unit == part.unit and not agree(part, seen):
            raise ContradictionError(part, seen)
        ways = [[search.adjusted(own) for own in imposed(rival.circuit, part, basis, units)] for rival in rivals]
        if seen and agree(part, seen):
            # Within a part's tolerance, the user's value stands however it fits.
            bearable = max(bearable, min((own.misfit for own in chain(*ways)), default=0.0))
        rivals = [first for own in ways if (first := next((way for way in own if way.misfit <= bearable), None))]
        if not rivals:
            raise ContradictionError(part, seen)

    search.tried = []
    found = settled(search, min(rivals, key=lambda own: own.cost), samples, basis, units)
    # The user has spoken, so what is still open draws no warning. That includes the size of an unseen capacitor.
    sizes = sum(part.unit == "F" and part.value is not None for part in stated)
    is_known = found.circuit.stated[:, ELASTANCE].sum() <= sizes and found.state is not State.IN_DOUBT
    return found._replace(state=State.KNOWN if is_known else State.ASSUMED, cause="")


def agree(stated: Part, seen: Part) -> bool:
    if stated.unit != seen.unit or stated.value is None or seen.value is None:
        return stated.unit == seen.unit
    return abs(stated.value - seen.value) <= PART_TOLERANCE * stated.value + seen.doubt * seen.value


def _seen_in_place(part: Part, net: set[int], shown: Sequence[Part]) -> Part | None:
    """A part of the same kind, or else any, that the samples show between those ports, or from that `net`."""
    ports = set(part.ports)
    alike = [
        own
        for own in shown
        if own.to_reference == part.to_reference
        and (net & set(own.ports) if own.to_reference else ports >= set(own.ports) or ports < set(own.ports))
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

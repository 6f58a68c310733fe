"""Returns a circuit's helper nodes to node 0, so that it runs alike wherever the deck puts the reference pin.

States, waves and modes touch the conductors only through controlled sources. Each group of them is an island with
one tie to the rest, which carries no current and so may go anywhere. On the reference pin it does harm: a slow
state's capacitor is 1e11 S at a 2 ps step, its rounding lands in the pin's equation as a current, and the
simulator shortens its step to chase that. Node 0 has no equation.
"""

from collections.abc import Iterator

import numpy as np

from icm2spice._circuit.elements import GROUND, Bank, Circuit, NativeLine, NativeScattering
from icm2spice._graph.connectivity import label_components
from icm2spice._graph.model import REFERENCE
from icm2spice._support.arrays import Bools, Ints


def with_islands_on_ground(circuit: Circuit) -> Circuit:
    on_island = _islands(circuit)
    if not on_island.any():
        return circuit
    return circuit._replace(
        items=tuple(_moved(item, on_island) if isinstance(item, Bank) else item for item in circuit.items)
    )


def _islands(circuit: Circuit) -> Bools:
    """The nodes that nothing but the reference joins to a pin."""
    links, outer = [], [circuit.pins, np.array([REFERENCE])]
    for item in circuit.items:
        if isinstance(item, Bank):
            for a, b in _pairs(item):
                joins = (a != REFERENCE) & (b != REFERENCE)
                links.append((a[joins], b[joins]))
        elif isinstance(item, NativeLine):
            outer += [item.near, item.far]
        elif isinstance(item, NativeScattering):
            outer.append(item.nodes)
    labels = label_components(circuit.node_count, links)
    return ~np.isin(labels, labels[np.concatenate(outer)])


def _pairs(bank: Bank) -> Iterator[tuple[Ints, Ints]]:
    """A card's nodes come in twos: a current flows between them, or their difference is sensed."""
    return zip(bank.nodes[::2], bank.nodes[1::2], strict=True)


def _moved(bank: Bank, on_island: Bools) -> Bank:
    columns = (
        np.where((own == REFERENCE) & on_island[other], GROUND, own)
        for pair in _pairs(bank)
        for own, other in (pair, pair[::-1])
    )
    return bank._replace(nodes=tuple(columns))

"""The yardstick for a model that has data, which depends on where the data is from and how it is connected."""

import numpy as np

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.evidence import data_yardstick, is_component
from icm2spice._accuracy.floor import data_floor
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._graph.element_groups import has_own_references
from icm2spice._graph.model import ScatteringSection, Topology
from icm2spice._support.arrays import Complexes, Floats


def whole_yardstick(topology: Topology, contract: Contract, frequencies: Floats, s: Complexes) -> Yardstick:
    """For the response `s` of `topology`."""
    yardstick = (computed_yardstick if is_computed(topology) else data_yardstick)(contract, frequencies, s)
    if has_own_references(topology):
        # With the return open, no pin has an impedance.
        return Yardstick(contract, frequencies, s, floor=yardstick.shown)
    return yardstick


def is_computed(topology: Topology) -> bool:
    """Whether all its data was sampled from circuits."""
    return all(own.poles is not None for own in topology.sections if isinstance(own, ScatteringSection))


def computed_yardstick(contract: Contract, frequencies: Floats, s: Complexes) -> Yardstick:
    """For samples of a circuit. Gain is their only defect: what looks like a spike is a sharp resonance."""
    none = np.zeros(s.shape)
    floor = data_floor(frequencies, s)._replace(
        rounding=none, noise=none, scatter=none, spikes=np.zeros_like(s), unpaired=none, early=none
    )
    return Yardstick(contract, frequencies, s, floor=floor, is_component=is_component(frequencies, s))

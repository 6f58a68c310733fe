"""What the operating point needs to be solvable whatever the user connects: leaks, and broken loops."""

from collections.abc import Sequence

import numpy as np

from icm2spice._graph import definiteness
from icm2spice._graph.connectivity import label_components
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import REFERENCE, RlgcSection, Topology
from icm2spice._support.arrays import Bools, Ints
from icm2spice._synthesis.aids import BREAK_OHMS, LEAK_OHMS
from icm2spice._synthesis.lumped.elements import dc_groups
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.planning.plan import Step


def floating_nodes(topology: Topology, steps: Sequence[Step]) -> Ints:
    """One node of each group that has no sure DC path to the reference. Pins may be left open."""
    # A fit's margin of passivity is a leak already, and a second one would spoil a small capacitor's Q.
    fitted = (step.placement for step in steps if isinstance(step.realisation, FittedScattering))
    links = [(placement.nodes, np.array(REFERENCE)) for placement in fitted]
    for placement in topology.placements:
        section = placement.section
        if isinstance(section, ElementSection):
            links.append(
                (placement.nodes, np.append(REFERENCE, placement.nodes)[dc_groups(section)[1 : 1 + section.size]])
            )
        elif isinstance(section, RlgcSection):
            links.append((placement.near, placement.far))
            conductance = section.conductance.scaled(placement.scale)
            if conductance.frequencies is None and conductance.entries:
                spare = conductance.diagonal() - conductance.mutual_sums(np.abs(conductance.values[0]))
                if spare.min() >= 0:
                    links.append((placement.far[spare > 10 / LEAK_OHMS], np.array(REFERENCE)))
    labels = label_components(topology.node_count, links)
    in_use = np.concatenate([topology.port_nodes, *(placement.nodes for placement in topology.placements)])
    return np.setdiff1d(labels[in_use], [REFERENCE])


def loop_closers(steps: Sequence[Step], pins: Ints) -> list[Bools]:
    """For each step, the conductors that close a loop without resistance.

    Any pins may be tied together outside, as both ends of a ground conductor often are.
    """
    parent = dict.fromkeys(pins.tolist(), REFERENCE)
    parent.pop(REFERENCE, None)

    def root(node: int) -> int:
        while node in parent:
            parent[node] = parent.get(parent[node], parent[node])
            node = parent[node]
        return node

    closers = []
    for placement, realisation, _ in steps:
        closes = np.zeros(placement.section.size, dtype=bool)
        resistance = realisation.dc_resistance
        if resistance is not None and isinstance(placement.section, RlgcSection):
            ideal = _lacks_resistance(resistance) & (placement.section.has_series() | placement.section.distributed)
            for conductor in np.flatnonzero(ideal).tolist():
                near, far = root(int(placement.near[conductor])), root(int(placement.far[conductor]))
                closes[conductor] = near == far
                if near != far:
                    parent[max(near, far)] = min(near, far)
        closers.append(closes)
    return closers


def _lacks_resistance(resistance: Matrix) -> Bools:
    lacking = resistance.diagonal() < BREAK_OHMS / 100
    # A singular matrix, such as that of a shared return alone, lets some pattern of currents flow freely.
    if resistance.mutual.any() and not definiteness.is_semidefinite(resistance, -1e-6):
        lacking |= resistance.keeping(resistance.mutual).touched()
    return lacking

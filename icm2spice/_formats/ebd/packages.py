"""A part's package as it sits on a board."""

from collections.abc import Collection

import numpy as np

from icm2spice._formats.ibis.component import RAILS, Component
from icm2spice._graph.connectivity import compact, find_nets
from icm2spice._graph.model import REFERENCE, Topology


def with_only(component: Component, pins: Collection[str]) -> Component:
    """For a package whose pins do not couple, so that the others cannot matter."""
    return component._replace(
        pins={name: component.pins[name] for name in pins},
        buses={name: bus for name, bus in component.buses.items() if name in pins},
    )


def with_rails_on_planes(package: Topology, attached: Collection[str]) -> Topology:
    """Ties both ends of the GND and POWER pins to the reference, so that they carry return current.

    A rail that one of the `attached` pins is on is left alone, since the board's path biases it.
    """
    nets = find_nets(package).of_nodes
    biased = {int(nets[port.node]) for port in package.ports if port.pin in attached}
    node_of = np.arange(package.node_count)
    node_of[[own.node for own in package.ports if own.model_name in RAILS and nets[own.node] not in biased]] = REFERENCE
    return package.renumbered(compact(node_of))

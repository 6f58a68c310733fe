"""Which pins of a part are one conductor."""

import numpy as np

from icm2spice._graph.connectivity import group_by_label, label_components
from icm2spice._graph.model import Model, Topology
from icm2spice._response.paths import survey_frequencies, through_paths, with_returns_grounded
from icm2spice._response.solver import response
from icm2spice._support.arrays import Floats

_ONE_NODE = 0.9
"""A path strength that only copper reaches, and no divider or crosstalk."""


def conductors_of(model: Model) -> list[tuple[int, ...]]:
    """Every port's position once, in groups."""
    if model.link:
        return list(model.through_paths)
    paths, ports = through_paths(model), model.topology.ports
    if not model.topology.is_rlgc and len(ports) > 2:
        # Data is taken to be lines with two ends, but all the ports of a power plane are one conductor.
        frequencies = survey_frequencies(model)
        lowest = frequencies[frequencies > 0][:1] if frequencies.any() else frequencies
        strong = np.nonzero(path_strengths(with_returns_grounded(model.topology), lowest) > _ONE_NODE)
        links = [(strong[0], strong[1]), *((np.array(path), np.array(path[0])) for path in paths)]
        paths = [tuple(group.tolist()) for group in group_by_label(label_components(len(ports), links))]
    # A termination joins a pair's halves, whose signals still tell them apart.
    path_of = {port: path for path in paths for port in path}
    joined = {path_of[plus] for plus, minus in model.pairs if path_of[plus] is path_of[minus]}
    groups: dict[object, list[int]] = {}
    for path in paths:
        is_split = path in joined and all(ports[port].signal for port in path)
        for port in path:
            groups.setdefault((path[0], is_split and ports[port].signal), []).append(port)
    return [tuple(group) for group in groups.values()]


def path_strengths(topology: Topology, frequencies: Floats) -> Floats:
    """Shape (ports, ports): the largest transfer impedance over the mean of the two ports' own, all terminated.

    Along a conductor that is near 1 at low frequencies, even on a plane whose milliohms make S tiny.
    """
    s = response(topology, frequencies)
    own = np.abs(1 + s.diagonal(axis1=1, axis2=2)) + 1e-12
    return np.asarray((np.abs(s) / np.sqrt(own[:, :, None] * own[:, None, :])).max(axis=0))

"""Splits a network into blocks that are small enough to search, between which there is only crosstalk."""

from collections.abc import Iterable

import numpy as np

from icm2spice._fitting.below.samples import Samples, modal_basis
from icm2spice._graph.connectivity import group_by_label, label_components
from icm2spice._support.arrays import Floats

_MOST_PORTS = 4
"""Enough for a pair's choke or transformer. A larger block, such as a power net, is taken mode by mode."""
_COMPARABLE = 0.3
"""Of a port's strongest term. Crosstalk is weaker at the bottom of a sweep; the coupling of windings is not."""
_SEEN = 5.0
"""Times the noise, in one sample. Less will do in several."""
_TIGHT = 0.7
"""A coefficient of coupling that takes a magnetic core."""
_WEAKEST = 0.02
"""In S. A smaller term through a winding changes nothing noticeable."""


def block_bases(samples: Samples, stated: Iterable[tuple[int, ...]]) -> list[Floats]:
    """Orthonormal patterns (ports, n) that together span all ports. Those of each of `stated` stay together."""
    count = samples.s.shape[1]
    sizes = np.abs(samples.s + samples.s.mT) / 2 * (1 - np.eye(count))
    first = sizes[0] * (
        sizes[samples.runs == 0].mean(axis=0) > _SEEN * samples.noise[0] / np.sum(samples.runs == 0) ** (1 / 3)
    )
    strongest = first.max(axis=1)
    linked = (first >= _COMPARABLE * np.maximum.outer(strongest, strongest)) | (first == strongest)
    # What the windings of a choke do not pass on, they pass to each other. Lines that couple pass on far less.
    held_back = np.abs(1 - samples.s[0][first.argmax(axis=0), np.arange(count)])
    linked |= first > np.maximum(_TIGHT * np.maximum.outer(held_back, held_back), _WEAKEST)
    if samples.runs.any():
        # A term that falls with frequency comes through an inductor, as no crosstalk does.
        linked |= first > np.maximum(2 * sizes[samples.runs == 1].max(axis=0), _WEAKEST)
    near, far = np.nonzero(linked & (first > 0))
    links = [(near, far), *((np.array(own[:1]), np.array(own[-1:])) for own in stated)]

    bases = []
    for ports in group_by_label(label_components(count, links)):
        basis = np.eye(count)[:, ports]
        if len(ports) <= _MOST_PORTS:
            bases.append(basis)
        else:
            bases += np.hsplit(basis @ modal_basis(samples.of_waves(basis).s[0]), len(ports))
    return bases

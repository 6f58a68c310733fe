"""Chooses between fitting a link's blocks of data apart and fitting their product."""

from collections.abc import Callable

import numpy as np

from icm2spice._circuit.cost import work_of
from icm2spice._commands.compile.candidate import Candidate
from icm2spice._graph.model import Topology
from icm2spice._reduction.cascades import with_cascades_multiplied
from icm2spice._response import band
from icm2spice._response.solver import response
from icm2spice._support.arrays import Floats

_BELOW = np.append(0.0, np.geomspace(1e-6, 0.5, 20))
"""Times the first sample."""
_ROOM = 0.5
"""Of the tolerance: how much further apart two good fits may be between the samples than at them."""


def faster_of_the_two(
    apart: Candidate, top: float, tol: float, realise: Callable[[Topology], Candidate]
) -> tuple[Candidate, list[str]]:
    """And a note on the choice, if there was one. Speed decides only between circuits that are as accurate."""
    if (topology := with_cascades_multiplied(apart.topology, top)) is None:
        return apart, []
    product = realise(topology)
    if not _agree_between_samples(apart, product, top, tol):
        return apart, ["data in cascade is fitted apart, since the samples do not determine its product"]
    works = [work_of(own.circuit).nanoseconds for own in (apart, product)]
    misses = [(max(own.plan.deviation.strain, 1.0), own.plan.deviation.bare.strain > 1) for own in (apart, product)]
    takes_product = (misses[1], works[1]) < (misses[0], works[0])
    gain = f"about {max(works) / min(works):.2g} times as fast as" if misses[0] == misses[1] else "more accurate than"
    if takes_product:
        return product, [f"data in cascade is fitted as its product, which is {gain} its blocks fitted apart"]
    return apart, [f"data in cascade is fitted apart, which is {gain} a fit of its product"]


def _agree_between_samples(apart: Candidate, product: Candidate, top: float, tol: float) -> bool:
    """Each block's own fit knows that block's echoes and corners, which the product's samples may miss."""

    def difference(frequencies: Floats) -> float:
        first, second = (
            response(own.topology._replace(placements=own.plan.fitted_placements(frequencies)), frequencies)
            for own in (apart, product)
        )
        return float(np.abs(first - second).max(initial=0.0))

    samples = band.data_frequencies(apart.topology, top)
    between = np.union1d((samples[1:] + samples[:-1]) / 2, samples[samples > 0][:1] * _BELOW)
    return difference(between) <= difference(samples) + _ROOM * tol

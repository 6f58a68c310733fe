"""Fits a passive model to tabulated S-parameters, with no tuning: chooses the fitter, and keeps the best result."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import Contract, Deviation
from icm2spice._accuracy.evidence import data_yardstick
from icm2spice._accuracy.gain import largest_gain
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.below.find import find_below
from icm2spice._fitting.broadband.fit import fit_broadband
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.mirror import mirrored
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.precise.exact import fit_exactly
from icm2spice._fitting.precise.fit import fit_component
from icm2spice._graph.below import Below
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.progress import Progress, silent

_LOOSEST_RETRY = 0.0097
_MOST_PRECISE_PORTS = 48
_WITHIN_REACH = 2.5
_NO_POLES = np.zeros(0, dtype=np.complex128)


class NetworkFit(NamedTuple):
    model: NetworkModel
    """Stable, and proved passive from DC to infinity."""
    deviation: Deviation
    rms_error: float
    """Absolute, over all given entries and frequencies."""
    data: Yardstick
    strain: float
    """That of `deviation`, or that below the data if it is higher."""

    @property
    def data_gain(self) -> float:
        """The largest singular value of the data; above 1, the data itself is not passive."""
        return float(largest_gain(self.data.s).max())


def fit_network(
    frequencies: Floats,
    s: Complexes,
    contract: Contract,
    references: Floats | None = None,
    may_delay: bool = True,
    progress: Progress = silent,
    below: Below | None = None,
) -> NetworkFit:
    """Fits `s` (F, N, N) at rising `frequencies` in Hz. `below` is found if it is not given."""
    data = data_yardstick(contract, frequencies, np.asarray(s, dtype=np.complex128))
    below = below or find_below(frequencies, data.s, np.full(s.shape[1], 50.0) if references is None else references)
    low = LowEnd.of(below, data)
    fits = []
    for model in _attempts(data, low, may_delay, progress):
        fits.append(_judged(model, data, low))
        if fits[-1].strain <= 1:
            break
    best = min(fits, key=lambda fit: fit.strain)
    if data.impedances and data.impedances.noncausal.any() and 1 < best.deviation.bare.strain < _WITHIN_REACH:
        # The allowance is for what cannot be had, and so near the contract that is worth trying.
        closer = _judged(fit_component(data.as_if_causal(), low, best.model.poles, progress), data, low)
        best = min(best, closer, key=lambda fit: (max(fit.strain, 1), fit.deviation.bare.strain))
    if halved := mirrored(best.model, data):
        closer = _judged(halved, data, low)
        best = closer if closer.deviation.bare.strain <= max(1, best.deviation.bare.strain) else best
    return best


def _judged(model: NetworkModel, data: Yardstick, low: LowEnd) -> NetworkFit:
    response = model.response(data.frequencies)
    deviation, rms = data.measure(response), float(np.sqrt(np.mean(np.abs(response - data.s) ** 2)))
    return NetworkFit(model, deviation, rms, data, max(deviation.strain, low.strain(model)))


def _attempts(data: Yardstick, low: LowEnd, may_delay: bool, progress: Progress) -> Iterator[NetworkModel]:
    """Each is made only if those before it missed the contract."""
    if exact := fit_exactly(data, low):
        yield exact
        if data.impedances:
            # The right poles, weighted now for the small values that uniform weights let slip.
            own = None if low.dc is None else exact.at(np.zeros(1))[0].real
            yield fit_component(data, low._replace(dc=own), exact.poles, progress)
    while True:
        if data.impedances and data.s.shape[1] <= _MOST_PRECISE_PORTS:
            yield fit_component(data, low, _NO_POLES, progress)
            if not low.is_stated and (data.frequencies[0] > 0.1 * data.frequencies[-1] or len(data.s) < 5):
                # So little data leaves DC in doubt, and a wrong DC may rule out the data itself.
                yield fit_component(data, LowEnd.at_dc_alone(None, data.s.shape[1]), _NO_POLES, progress)
        yield (model := fit_broadband(data, low, may_delay, progress))
        if model.delay:
            yield fit_broadband(data, low, False, progress)
        # Chasing what cannot be had may do harm, and asking for more must never give less.
        if data.contract.tol > 0.5 * _LOOSEST_RETRY:
            return
        data = data.under(data.contract.scaled(min(10, _LOOSEST_RETRY / data.contract.tol)))

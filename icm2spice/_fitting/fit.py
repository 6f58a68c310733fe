"""Fits a passive model to tabulated S-parameters, with no tuning: chooses the fitter, and keeps the best result."""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import Contract, Deviation
from icm2spice._accuracy.defect import Kind
from icm2spice._accuracy.evidence import data_yardstick
from icm2spice._accuracy.gain import largest_gain
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.below.find import find_below
from icm2spice._fitting.below.identify import is_narrow
from icm2spice._fitting.broadband.arrivals import late_arrival
from icm2spice._fitting.broadband.fit import fit_broadband
from icm2spice._fitting.broadband.target import Target
from icm2spice._fitting.delays import Delays, UnsuitedError
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.mirror import mirrored
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.precise import levelling
from icm2spice._fitting.precise.exact import fit_exactly
from icm2spice._fitting.precise.fit import fit_component
from icm2spice._fitting.tapped.fit import fit_tapped
from icm2spice._fitting.work import Work
from icm2spice._graph.below import Below
from icm2spice._graph.model import PORT_OHMS
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.progress import Progress, silent

_GUARD_BAND = 1.5
"""Data is fitted this far beyond the band if it goes on, since edges reach there."""
_USUAL_TOLERANCE = 0.0097
"""What the planner asks by default."""
_TOLERANCE_STEP = 10.0
"""Between the tolerances that are tried on the way there."""
_MOST_PRECISE_PORTS = 48
"""That fitter factorises each entry apart, which takes minutes for more."""
_EARLIER_SHARE = 0.5
"""Of the work that is left. The rest is for the broadband fitter, which always gives a model."""
_RIVAL_SHARE = 0.02
"""The same for a single delay beside taps. It is cheaper only if it needs few poles, and those are soon found."""
_WITHIN_REACH = 2.5
"""A strain. Another search may gain this factor, and no more."""
_WITHIN_LUCK = 1.3
"""The same where noise sets the error, which only differs from one fit to the next by chance."""
_NO_POLES = np.zeros(0, dtype=np.complex128)


class NetworkFit(NamedTuple):
    model: NetworkModel
    """Stable, and proved passive from DC to infinity."""
    deviation: Deviation
    """In the band."""
    rms_error: float
    """Absolute, over all entries and frequencies in the band."""
    data: Yardstick
    """All of it, so that no verdict depends on where the band ends."""
    strain: float
    """That of `deviation`, or that below the data if it is higher."""

    @property
    def data_gain(self) -> float:
        """The largest singular value of the data; above 1, the data itself is not passive."""
        return float(largest_gain(self.data.s).max())

    @property
    def rank(self) -> tuple[float, bool, float]:
        """Lower is better: a miss by its size, then one that the data excuses, first in S itself, then none."""
        return max(self.strain, 1), self.deviation.error > self.data.contract.tol, max(self.deviation.bare.strain, 1)


def fit_network(
    frequencies: Floats,
    s: Complexes,
    contract: Contract,
    references: Floats | None = None,
    delays: Delays = Delays.TAPS,
    progress: Progress = silent,
    below: Below | None = None,
    top: float = np.inf,
) -> NetworkFit:
    """Fits `s` (F, N, N) at rising `frequencies`, up to `top` in Hz. `below` is found if it is not given."""
    whole = data_yardstick(contract, frequencies, np.asarray(s, dtype=np.complex128))
    below = below or find_below(
        frequencies, whole.s, np.full(s.shape[1], PORT_OHMS) if references is None else references
    )
    return _Fitter(whole, LowEnd.of(below, whole), top, delays, progress).fit()


class _Fitter:
    def __init__(self, whole: Yardstick, low: LowEnd, top: float, delays: Delays, progress: Progress) -> None:
        self._whole = whole
        self._low = low
        self._delays = delays
        self._progress = progress
        self._work = Work.for_data(len(whole.s), whole.s.shape[1], np.log10(_USUAL_TOLERANCE / whole.contract.tol))
        # Taps have an allowance of their own, so that failing with them leaves the other fitters no worse off.
        self._tap_work = copy.copy(self._work).share(_EARLIER_SHARE)
        inside, guarded = (int(np.sum(whole.frequencies <= end * (1 + 1e-9))) for end in (top, _GUARD_BAND * top))
        self._band = self._first(max(inside, 1))
        self._guarded = self._first(max(guarded, int(np.searchsorted(whole.frequencies, top)) + 1))

    def fit(self) -> NetworkFit:
        best = self._best_for(self._guarded)
        for data in self._other_requests():
            if self._work.is_spent or not self._may_gain(best):
                break
            best = min(best, self._best_for(data), key=lambda fit: fit.rank)
        if halved := mirrored(best.model, self._guarded):
            closer = self._judged(halved)
            best = closer if closer.deviation.bare.strain <= max(1, best.deviation.bare.strain) else best
        return best

    def _other_requests(self) -> Iterator[Yardstick]:
        """The same data as other options would have it fitted, so that no option makes the verdict worse.

        That is the whole band, and each tolerance on the way to the usual one.
        """
        bands = [self._guarded, self._whole][: 1 + (self._guarded is not self._whole)]
        yield from bands[1:]
        contract = self._whole.contract
        while not np.isclose(step := _USUAL_TOLERANCE / contract.tol, 1):
            contract = contract.scaled(float(np.clip(step, 1 / _TOLERANCE_STEP, _TOLERANCE_STEP)))
            yield from (data.under(contract) for data in bands)

    def _may_gain(self, fit: NetworkFit) -> bool:
        """False if it is right, or if the data excuses it and leaves no hope of the contract itself."""
        if fit.strain > 1:
            return True
        miss = fit.deviation.bare
        return 1 < miss.strain < (_WITHIN_LUCK if miss.cause.kind is Kind.NOISE else _WITHIN_REACH)

    def _best_for(self, data: Yardstick) -> NetworkFit:
        fits = []
        for model in self._attempts(data):
            fits.append(self._judged(model))
            # A component's fitters are quick, and what one misses narrowly another may meet.
            if fits[-1].strain <= 1 and not (data.impedances and self._may_gain(fits[-1])):
                break
        best = min(fits, key=lambda fit: fit.rank)
        if data.impedances and data.s.shape[1] <= levelling.MOST_PORTS:
            poles = fits[0].model.poles
            if 1 < best.strain < _WITHIN_REACH:
                best = self._or_levelled(best, data, data.strains, poles)
            if best.strain <= 1 and self._may_gain(best):
                # The allowance is for what cannot be had, and so near the contract that is worth trying.
                best = self._or_levelled(best, data.as_if_causal(), data.bare_strains, poles)
        return best

    def _or_levelled(
        self, fit: NetworkFit, data: Yardstick, strains_of: Callable[[Complexes], Floats], poles: Complexes
    ) -> NetworkFit:
        self._progress("levelling the error")
        other = self._judged(levelling.levelled(data, strains_of, self._low, poles, self._work.share(_EARLIER_SHARE)))
        # A model that only spends more of what the data excuses is no better, whatever its strain.
        is_as_close = other.deviation.error <= max(data.contract.tol, fit.deviation.error)
        return other if other.rank < fit.rank and is_as_close else fit

    def _attempts(self, data: Yardstick) -> Iterator[NetworkModel]:
        """Each is made only if those before it missed the contract."""
        low, ports = self._low, data.s.shape[1]
        if exact := fit_exactly(data, low, self._work.share(_EARLIER_SHARE)):
            yield exact
            if data.impedances:
                # The right poles, weighted now for the small values that uniform weights let slip.
                own = None if low.dc is None else exact.at(np.zeros(1))[0].real
                yield self._as_component(data, low._replace(dc=own), exact.poles)
        if data.impedances and ports <= _MOST_PRECISE_PORTS:
            yield self._as_component(data, low, _NO_POLES)
            if not low.is_stated and data.frequencies[0] and is_narrow(data.frequencies):
                # So little data leaves DC in doubt, and a wrong DC may rule out the data itself.
                yield self._as_component(data, LowEnd.at_dc_alone(None, ports), _NO_POLES)
        target = Target(data, low)
        yield from (delayed := self._with_delays(target))
        if not (delayed and self._work.is_spent):
            yield fit_broadband(target, None, self._work, self._progress)

    def _with_delays(self, target: Target) -> list[NetworkModel]:
        """The cheaper circuit first."""
        models = []
        if self._delays is Delays.TAPS:
            with suppress(UnsuitedError):
                models.append(fit_tapped(target, self._tap_work, self._progress))
        if self._delays is not Delays.NONE and (late := late_arrival(target)):
            work = self._work.share(_RIVAL_SHARE) if models else self._work
            with suppress(UnsuitedError):
                models.append(fit_broadband(target, late, work, self._progress))
        return sorted(models, key=lambda model: model.cost)

    def _as_component(self, data: Yardstick, low: LowEnd, poles: Complexes) -> NetworkModel:
        return fit_component(data, low, poles, self._work.share(_EARLIER_SHARE), self._progress)

    def _judged(self, model: NetworkModel) -> NetworkFit:
        response = model.response(self._band.frequencies)
        deviation, rms = self._band.measure(response), float(np.sqrt(np.mean(np.abs(response - self._band.s) ** 2)))
        return NetworkFit(model, deviation, rms, self._whole, max(deviation.strain, self._low.strain(model)))

    def _first(self, count: int) -> Yardstick:
        return self._whole.part(slice(count)) if count < len(self._whole.s) else self._whole

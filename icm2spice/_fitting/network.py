"""Fits a passive rational model to tabulated S-parameters, with no tuning."""

from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Complexes, Floats
from icm2spice._fitting.enforcement import enforce_passivity
from icm2spice._fitting.model import RationalModel
from icm2spice._fitting.normal_equations import solve_residues
from icm2spice._fitting.passivity import MARGIN
from icm2spice._fitting.pole_search import Aim, find_poles
from icm2spice._fitting.samples import Samples, clip_gain, largest_gain, weighted_samples
from icm2spice._progress import Progress, silent

_MOST_ENRICHMENTS = 3


class NetworkFit(NamedTuple):
    model: RationalModel
    """Stable, and proved passive from DC to infinity."""
    rms_error: float
    worst_error: float
    """Both errors are absolute, over all given entries and frequencies."""
    data_gain: float
    """The largest singular value of the data; above 1, the data itself is not passive."""


def fit_network(
    frequencies: Floats, s: Complexes, tolerance: float, progress: Progress = silent
) -> NetworkFit:
    """Fits `s` (F, N, N) at rising `frequencies` in Hz, aiming at a worst error within `tolerance`."""
    unit = float(frequencies[-1]) or 1.0
    omega = frequencies / unit
    s = s.astype(np.complex128)
    samples = weighted_samples(omega, s, tolerance)
    dc = clip_gain(s[:1].real + 0j, 1 - 3 * MARGIN)[0].real if omega[0] == 0 else None
    gain = float(largest_gain(s).max())

    def passive_fit(poles: Complexes) -> tuple[NetworkFit, Floats, Floats]:
        solved = solve_residues(samples, poles)
        model = RationalModel(unit, poles, solved.coefficients.reshape(-1, *s.shape[1:]))
        free = np.abs(model.at(omega) - s)
        progress(f"order {model.order}, RMS error {_rms(free):.2g}, worst {free.max():.2g}")
        model = enforce_passivity(model, solved.factor, dc, tolerance, progress)
        errors = np.abs(model.at(omega) - s)
        progress(f" -> RMS error {_rms(errors):.2g}, worst {errors.max():.2g}")
        return NetworkFit(model, _rms(errors), float(errors.max()), gain), free, errors

    poles = find_poles(samples, Aim(0.6 * tolerance, 0.12 * tolerance), progress)
    best, free, errors = passive_fit(poles)
    floor = np.hypot(free, np.abs(clip_gain(s, 1.0) - s))
    aim = Aim(max(tolerance, 1.2 * floor.max()), max(0.15 * tolerance, 1.1 * _rms(floor)))

    def miss(fit: NetworkFit) -> float:
        return max(fit.worst_error / aim.worst, fit.rms_error / aim.rms)

    for attempt in range(_MOST_ENRICHMENTS):
        if miss(best) <= 1:
            break
        harm = np.maximum(errors**2 - floor**2, 0).max(axis=(1, 2))
        poles = np.concatenate([poles, _spare_poles(samples, poles, harm, attempt)])
        fit, _, errors = passive_fit(poles)
        if miss(fit) > 0.97 * miss(best):
            break
        best = fit
    return best


def _spare_poles(samples: Samples, poles: Complexes, harm: Floats, attempt: int) -> Complexes:
    omega = samples.omega[samples.given]
    positive = omega[omega > 0]
    shift = 2.0 ** (attempt / _MOST_ENRICHMENTS)
    share = np.cumsum(harm) / harm.sum()
    count = max(2, len(poles) // 16)
    places = omega[np.unique(np.searchsorted(share, (np.arange(count) + 0.5) / count))]
    widths = np.abs(1j * places[:, None] - np.append(poles, -1.0)).min(axis=1)
    widths = np.maximum(0.5 * widths, 0.5 * samples.spacing(places))
    spare = [-widths + 1j * (places + 0.3 * widths)]
    reach = np.abs(1j - np.append(poles, -1.0)).min()
    if harm[omega > 1 - 5 * reach].sum() > 0.1 * harm.sum():
        beyond = 0.5 * reach * shift * 2.0 ** np.arange(np.ceil(np.log2(6 / reach)))
        spare.append(-0.5 * beyond + 1j * (1 + beyond))
    if harm[:5].sum() > 0.1 * harm.sum():
        low, high = 0.5 * positive[0], positive[:3].max()
        ladder = low * shift * 2.0 ** np.arange(min(np.log2(high / low), 10))
        spare.append(ladder * (-0.5 + 1j))
    return np.concatenate(spare)


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))

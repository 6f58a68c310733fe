"""Fits a passive rational model to tabulated S-parameters, with no tuning."""

from typing import NamedTuple

import numpy as np

from icm2spice._arrays import Complexes, Floats
from icm2spice._fitting.enforcement import enforce_passivity
from icm2spice._fitting.model import RationalModel
from icm2spice._fitting.normal_equations import solve_residues
from icm2spice._fitting.passivity import MARGIN
from icm2spice._fitting.pole_search import Aim, find_poles
from icm2spice._fitting.samples import clip_gain, weighted_samples
from icm2spice._progress import Progress, silent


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
    poles = find_poles(
        weighted_samples(omega, s, tolerance), Aim(0.6 * tolerance, 0.12 * tolerance), progress
    )
    samples = weighted_samples(omega, clip_gain(s, 1.0), tolerance)
    solved = solve_residues(samples.omega, samples.values, samples.weights, poles)
    model = RationalModel(unit, poles, solved.coefficients.reshape(-1, *s.shape[1:]))
    errors = np.abs(model.response(frequencies) - s)
    progress(f"order {model.order}, RMS error {np.sqrt(np.mean(errors**2)):.5f}, worst {errors.max():.4f}")
    dc = clip_gain(s[:1].real, 1 - 3 * MARGIN)[0] if omega[0] == 0 else None
    model = enforce_passivity(model, solved.factor, dc, tolerance, progress)
    errors = np.abs(model.response(frequencies) - s)
    gain = np.linalg.svd(s, compute_uv=False).max()
    return NetworkFit(model, float(np.sqrt(np.mean(errors**2))), float(errors.max()), float(gain))

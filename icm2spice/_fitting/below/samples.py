"""The lowest samples of the data, with how closely a circuit can be expected to follow each."""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.gain import clip_gain
from icm2spice._accuracy.noise import local_noise
from icm2spice._accuracy.rounding import rounding
from icm2spice._support.arrays import Complexes, Floats, Ints

_RUN_SPAN = 4.0
"""Samples within this ratio of frequency make a run. A lumped circuit suits all of a run about equally well."""
_RUN_LENGTH = 6
"""Samples of a run that are used. Their errors are mostly common, so more add little."""
_NOISE_SAMPLES = 48
"""Three of the stretches from which scatter is estimated, so that a median can pass over one."""
_MOST_NOISE = 0.05
"""In S. More scatter is a delay that the sweep hardly resolves, or a part that is not reciprocal."""
_FINEST = 1e-12
"""In S: what arithmetic resolves."""
_CALIBRATION = 1.5e-3
"""In S: a calibrated analyser's residual directivity and tracking, -56 dB. Averaging does not remove it."""
_CALIBRATION_OVER_NOISE = 20.0
"""At the most. Data with far less scatter is a solver's, and has no such error."""
_MODEL_ERROR = 0.004
"""Relative. No real part follows a simple law more closely: a good dielectric's loss tangent is about this."""
_DISTINCT_LEVEL = 0.2
"""Modes whose reflections differ by more than this in their real parts are told apart by those."""


class Samples(NamedTuple):
    omega: Floats
    """In units of the first sample's frequency."""
    s: Complexes
    noise: Floats
    """The same shape: the RMS error of each value, calibration included."""
    runs: Ints
    """For each sample: 0 in the first run, 1 in the one after it."""

    def of_waves(self, basis: Floats) -> "Samples":
        """In terms of the orthonormal patterns `basis` (ports, n) alone."""
        noise = np.sqrt((basis**2).T @ self.noise**2 @ basis**2)
        return self._replace(s=basis.T @ self.s @ basis, noise=noise)

    def whitening(self) -> Floats:
        """Shape (F, N * N, N * N): turns the errors of the flattened matrix into multiples of what is expected.

        Noise belongs to the entries. The model's own error belongs to the modes, each in proportion to how far it is
        from an open or a short, so that a large reactance in one does not hide the milliohms of another.
        """
        modes = modal_basis(self.s[0])
        reflections = np.einsum("pm,fpq,qm->fm", modes, self.s, modes)
        # Behind a delay a mode passes through opens and shorts, and is no better known for it.
        sizes = np.maximum.accumulate(np.minimum(np.abs(1 - reflections), np.abs(1 + reflections)))
        by_modes = _MODEL_ERROR**2 * (sizes[:, :, None] * sizes[:, None, :]).reshape(len(sizes), 1, -1)
        pairs, by_entries = np.kron(modes, modes), self.noise.reshape(len(sizes), 1, -1)
        # The covariance spans more digits than there are, and the singular values of its root half as many.
        root = np.concatenate([pairs * np.sqrt(by_modes), np.eye(len(pairs)) * by_entries], axis=2)
        directions, errors, _ = np.linalg.svd(root, full_matrices=False)
        return np.asarray(directions.mT / errors[:, :, None])


def lowest_samples(frequencies: Floats, s: Complexes) -> Samples:
    """`frequencies` are all above 0."""
    first = _run(frequencies, 0)
    second = _run(frequencies, int(first[-1]) + 1)
    chosen = np.concatenate([first, second])

    few = s[:_NOISE_SAMPLES]
    scatter = np.median(local_noise(frequencies[:_NOISE_SAMPLES], few.reshape(len(few), -1)), axis=0)
    # The two directions differ by their noise, which shows even where the phase turns too fast for a curve.
    estimates = np.array([scatter.reshape(s.shape[1:]), np.median(np.abs(few - few.mT), axis=0)])
    scatter = (estimates * (estimates < _MOST_NOISE)).max(axis=0)
    calibration = min(_CALIBRATION, _CALIBRATION_OVER_NOISE * float(np.median(scatter.max(axis=0))))
    # Tracking is relative, so it leaves a small transfer term its digits. So does the gain that it causes.
    reach = np.maximum(np.abs(s[chosen]), np.eye(s.shape[1]))
    gain = np.abs(clip_gain(s[chosen], 1.0) - s[chosen]).max(axis=(1, 2), keepdims=True)
    noise = np.hypot(scatter + rounding(few)[:_RUN_LENGTH].max(axis=0), reach * np.maximum(calibration, gain))
    runs = np.repeat([0, 1], [len(first), len(second)])
    return Samples(frequencies[chosen] / frequencies[0], s[chosen], noise + _FINEST, runs)


def _run(frequencies: Floats, start: int) -> Ints:
    if start == len(frequencies):
        return np.zeros(0, dtype=np.int64)
    last = int(np.searchsorted(frequencies, _RUN_SPAN * frequencies[start], side="right")) - 1
    spread = np.searchsorted(frequencies, np.geomspace(frequencies[start], frequencies[last], _RUN_LENGTH))
    # Two neighbours tell a long delay, which samples further apart would alias.
    return np.unique(np.minimum([start, start + 1, *spread[1:]], last))


def modal_basis(s: Complexes) -> Floats:
    """Real, orthogonal patterns that S (N, N) nearly keeps apart: high impedances from low, and then by reactance.

    Resistance must not choose among them, or a conductor would take on a share of a capacitor's far larger reactance.
    """
    s = (s + s.T) / 2
    levels, patterns = np.linalg.eigh(s.real)
    clusters = np.split(patterns, 1 + np.flatnonzero(np.diff(levels) > _DISTINCT_LEVEL), axis=1)
    return np.hstack([own @ np.linalg.eigh(own.T @ s.imag @ own)[1] for own in clusters])

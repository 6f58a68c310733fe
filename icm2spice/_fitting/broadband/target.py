"""The data of a line as a fitter takes it: in the model's units, weighted, and with its value at DC settled."""

import numpy as np

from icm2spice._accuracy.gain import clip_gain, largest_gain
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.broadband.guesses import all_guesses
from icm2spice._fitting.broadband.samples import weighted_samples
from icm2spice._fitting.low_end import LowEnd
from icm2spice._fitting.model import PLAIN, NetworkModel
from icm2spice._support.arrays import Bools, Complexes, Floats

_FINEST_TOLERANCE = 1e-5
_FINEST_ERROR = 1e-6
"""Below these, the margin of passivity and the digits of normal equations set the error."""
_NOISE_SHARE = 0.7
"""Of the data's floor: what the fit expects to be left with."""
_SILENT = 0.008
"""An entry that never reaches this share of the tolerance is left out of the circuit."""
_PROJECTIONS = 20
"""By turns onto the passive matrices and onto those with the silent terms at 0."""


class Target:
    """Arrays over the data have the shape (given frequencies, entries of the flattened matrix)."""

    def __init__(self, data: Yardstick, low: LowEnd) -> None:
        frequencies, s, dc = data.frequencies, _without_glitches(data), low.dc
        self.unit = float(frequencies[-1]) or 1.0
        self.ports = s.shape[1]
        self.tolerance = tolerance = max(data.contract.tol, _FINEST_TOLERANCE)
        self.corners = low.corners / self.unit
        live = (np.abs(np.concatenate([s, low.s])) >= _SILENT * tolerance).any(axis=0)
        live |= np.eye(self.ports, dtype=np.bool_)
        self.live = np.flatnonzero(live)
        """The entries that are not silent."""
        self.dc = None if dc is None else _sparse_and_passive(dc, live)

        asked = np.maximum(data.asked * (tolerance / data.contract.tol), _FINEST_ERROR)
        floor = np.broadcast_to(data.floor, s.shape)
        if dc is not None and frequencies[0] > 0:
            frequencies, s = np.append(0, frequencies), np.concatenate([dc[None], s])
            asked, floor = (np.concatenate([own[:1], own]) for own in (asked, floor))
        self.omega, self.values = frequencies / self.unit, s.reshape(len(s), -1)
        self.scale = (tolerance / (asked + floor)).reshape(self.values.shape).astype(np.float32)
        """An error times this must be within the tolerance."""
        self.activity = np.abs(clip_gain(s, 1.0) - s).reshape(self.values.shape).astype(np.float32)
        """The error that any passive model has."""
        guesses = all_guesses(self.omega, s, low, self.unit)
        self.samples = weighted_samples(self.omega, s, asked, _NOISE_SHARE * floor, tolerance, guesses)

    def errors(self, model: NetworkModel) -> Floats:
        return np.abs(model.at(self.omega).reshape(self.values.shape) - self.values)

    def worst(self, errors: Floats) -> float:
        """The largest of `errors`, scaled so that it must be within the tolerance."""
        return float((errors * self.scale).max())


def _without_glitches(data: Yardstick) -> Complexes:
    """A sample that the floor excuses would still count in the RMS error, and poles would be spent on it."""
    return data.s - data.shown.spikes[: len(data.s)] if data.shown else data.s


def _sparse_and_passive(dc: Floats, live: Bools) -> Floats:
    limit, matrix = 1 - 3 * PLAIN.margin, (dc * live)[None].astype(np.complex128)
    for _ in range(1 if live.all() else _PROJECTIONS):
        matrix = clip_gain(matrix, limit) * live
    return np.asarray(matrix[0].real * limit / max(largest_gain(matrix)[0], limit))

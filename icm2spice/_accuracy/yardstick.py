"""A right response, with the error that the contract allows at each of its samples."""

from __future__ import annotations

import copy

import numpy as np

from icm2spice._accuracy.contract import RESISTANCE_ROOM, RESOLUTION, WINDOW, Contract, Deviation, Miss
from icm2spice._accuracy.defect import Defect
from icm2spice._accuracy.floor import Floor
from icm2spice._accuracy.impedances import Impedances
from icm2spice._accuracy.windows import range_maxima
from icm2spice._support.arrays import Bools, Complexes, Floats, Ints

_NOISY = 1e-5
"""A reflection with a higher floor than this is from an analyser, and not from a solver."""
_WEAK_TRANSFER = 0.1
"""A part that passes less than this is measured by what it passes, as a shunt of milliohms is."""
_CALIBRATION_ERROR = 0.005
"""What a good calibration leaves in a reflection (-46 dB), and of a transmission's size."""


class Yardstick:
    def __init__(
        self,
        contract: Contract,
        frequencies: Floats,
        s: Complexes,
        driven: Ints | None = None,
        floor: Floor | Floats | None = None,
        is_component: bool = False,
        is_short: Bools | None = None,
        cause: Defect | None = None,
    ) -> None:
        """`s` and `floor` have shape (F, ports, driven), at rising `frequencies`. By default all ports are driven.

        A line is held to its series impedance at the frequencies where it `is_short`. `cause` names a floor that is
        given without its parts.
        """
        self.contract = contract
        self.frequencies = frequencies
        self.s = s
        self.driven = np.arange(s.shape[2]) if driven is None else driven
        self.floor = self._rounding = np.zeros((len(s), 1, 1))
        self.shown = floor if isinstance(floor, Floor) else None
        """The floor's parts, which name the cause of a miss."""
        if isinstance(floor, Floor):
            self.floor, self._rounding = floor.total, floor.rounding
        elif floor is not None:
            self.floor = floor
        self._cause = cause or Defect()
        self.is_component = is_component
        self._judged = np.full((len(s), 2), is_component)
        """Which impedances are: with the other ports open, and with them shorted."""
        if is_short is not None:
            self._judged[:, 1] |= is_short
        self._apply(None)

    def _apply(self, noncausal: Complexes | None) -> None:
        """Works out what the contract asks."""
        (tol, rtol), s = self.contract, self.s
        self.asked = self._asked(self.frequencies, s)
        self.impedances = self._impedances(noncausal) if self._judged.any() else None
        self.by_transfer = np.zeros(len(s), dtype=np.bool_)
        """Where noise in a two-port's reflections hides its impedance, which is then read from the transfer term."""
        if self.impedances and self.is_component and s.shape[1] == 2 and rtol:
            is_noisy = np.broadcast_to(self.floor, s.shape)[:, 0, 0] > _NOISY
            self.by_transfer = self.impedances.is_unknown & is_noisy & (np.abs(s[:, 1, 0]) < _WEAK_TRANSFER)
            closer = np.minimum(self.asked, rtol / 2 * np.abs(s) + RESOLUTION)
            self.asked = np.where(self.by_transfer[:, None, None] & ~np.eye(2, dtype=np.bool_), closer, self.asked)
        if self.shown and rtol:
            self.asked = np.minimum(self.asked + self._rounding, tol)

    @property
    def allowed(self) -> Floats:
        return self.asked + self.floor + (self.impedances.noncausal_terms if self.impedances else 0.0)

    def as_if_causal(self) -> Yardstick:
        """With no allowance for a component's non-causal part."""
        other = copy.copy(self)
        other.impedances = self.impedances and self._impedances(0 * self.impedances.noncausal)
        return other

    def part(self, points: slice | Ints) -> Yardstick:
        """Some of the samples, each judged as it is in the whole."""
        part = copy.copy(self)
        part.frequencies, part.s = self.frequencies[points], self.s[points]
        part.floor, part.asked = self.floor[points], self.asked[points]
        part.by_transfer = self.by_transfer[points]
        part._rounding, part._judged = self._rounding[points], self._judged[points]
        part.impedances = self.impedances and part._impedances(self.impedances.noncausal[points])
        return part

    def of_columns(self, driven: Ints) -> Yardstick:
        """With only these of all ports driven, which leaves impedances unknown."""
        if len(driven) == len(self.driven):
            return self
        part = Yardstick(
            self.contract, self.frequencies, self.s[..., driven], driven, (self.allowed - self.asked)[..., driven]
        )
        part.asked, part.shown, part._cause = self.asked[..., driven], self.shown, self._cause
        return part

    def elsewhere(self, frequencies: Floats, s: Complexes) -> Yardstick:
        """For further samples of the same exact response."""
        other = Yardstick(self.contract, frequencies, s, self.driven)
        other.asked = np.maximum(other.asked, self._asked(frequencies, s))
        return other

    def under(self, contract: Contract) -> Yardstick:
        """The same data and floor, held to another contract."""
        other = copy.copy(self)
        other.contract = contract
        other._apply(self.impedances.noncausal if self.impedances else None)
        return other

    def doubting_calibration(self) -> Yardstick | None:
        """For a measurement, with room for the smooth error that an analyser leaves and that no data can show."""
        if not (self.shown and self.impedances and self.shown.reflected_noise > _NOISY):
            return None
        other = copy.copy(self)
        other.floor = self.floor + _CALIBRATION_ERROR * np.maximum(np.abs(self.s), np.eye(self.s.shape[1]))
        other._apply(self.impedances.noncausal)
        # Where only this doubt lets the transfer term stand for the impedance, it is held as a resistance is.
        other.asked = np.minimum(self.asked, RESISTANCE_ROOM * other.asked)
        return other

    def strains(self, s: Complexes) -> Floats:
        """The largest error over what is allowed, at each frequency."""
        strains: Floats = (np.abs(s - self.s) / self.allowed).max(axis=(1, 2), initial=0.0)
        return np.maximum(strains, self.impedances.strains(s)) if self.impedances else strains

    def bare_strains(self, s: Complexes) -> Floats:
        """The same with no allowance for the data's floor."""
        strains: Floats = (np.abs(s - self.s) / self.asked).max(axis=(1, 2), initial=0.0)
        return np.maximum(strains, self.impedances.strains(s, bare=True)) if self.impedances else strains

    def measure(self, s: Complexes) -> Deviation:
        found = self.measure_terms(s)
        return found.beside(self.measure_impedances(s)) if self.impedances else found

    def measure_impedances(self, s: Complexes) -> Deviation:
        assert self.impedances
        return Deviation(Miss(), *map(self._with_cause, self.impedances.worst(s)))

    def measure_terms(self, s: Complexes) -> Deviation:
        """The S-parameters alone."""
        errors = np.abs(s - self.s)
        if not errors.size:
            return Deviation()
        if not np.isfinite(errors).all():
            raise FloatingPointError("the response is not finite")
        strains, bare = errors / self.allowed, errors / self.asked
        worst = (self._with_cause(self._miss(own, errors, own)) for own in (strains, bare))
        return Deviation(self._miss(errors, errors, strains), *worst)

    def _with_cause(self, miss: Miss) -> Miss:
        if miss.strain <= 1 or miss.cause.size:
            return miss
        if not self.shown:
            return miss._replace(cause=self._cause)
        return miss._replace(cause=self.shown.defect_near(miss.frequency, miss.ports[0], miss.ports[-1]))

    def _miss(self, measure: Floats, errors: Floats, strains: Floats) -> Miss:
        """Where `measure` peaks."""
        point, row, column = place = tuple(map(int, np.unravel_index(np.argmax(measure), strains.shape)))
        ports, frequency = (row, int(self.driven[column])), float(self.frequencies[point])
        return Miss(float(strains[place]), "S", ports, frequency, float(abs(self.s[place])), float(errors[place]))

    def _asked(self, frequencies: Floats, s: Complexes) -> Floats:
        tol, rtol = self.contract
        if rtol is None:
            return np.broadcast_to(tol, s.shape)
        starts = np.searchsorted(self.frequencies, (1 - WINDOW) * frequencies)
        stops = np.searchsorted(self.frequencies, (1 + WINDOW) * frequencies, side="right")
        asked = np.clip(rtol * range_maxima(np.abs(self.s), starts, stops), self.contract.least_error, tol)
        asked[:, self.driven, np.arange(len(self.driven))] = tol
        return asked

    def _impedances(self, noncausal: Complexes | None) -> Impedances | None:
        if not self.contract.rtol:
            return None
        floor, rounding = (np.broadcast_to(own, self.s.shape) for own in (self.floor, self._rounding))
        # A line's resistance is held as closely as the data shows it, and noise in it is no cause for a warning.
        unknown = rounding if self.is_component else floor
        return Impedances(self.contract.rtol, self.frequencies, self.s, floor, unknown, self._judged, noncausal)

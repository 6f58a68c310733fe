"""The contract for a component or a power net: each port's impedance, with the others open and with them shorted."""

import numpy as np

from icm2spice._accuracy.causality import noncausal_part
from icm2spice._accuracy.contract import HIGHEST_Q, RESISTANCE_ROOM, RESOLUTION, Miss
from icm2spice._accuracy.defect import Defect, Kind
from icm2spice._support.arrays import Bools, Complexes, Floats

OTHERS = ("open", "shorted")
_QUANTITIES = ("impedance", "resistance")
_SIGNS = np.array([1.0, -1.0])[:, None, None]
_CLEAR = 0.03
"""A value that the floor moves by less than this part of itself is known well enough to learn from."""
_COUPLING_ROOM = 4.0
"""A change at two ports moves the term between them in full unless this many times that term is below 1."""
_OFF_SINGULAR = 1e-13 + 1e-14j
"""Keeps an ideal open or short finite, far beyond what a circuit resolves."""
_VAGUE = 0.3
"""A value that the floor can move by this part of itself is not known, as a series part's open impedance is not."""


def port_impedances(s: Complexes) -> tuple[Complexes, Complexes]:
    """Over the references, shape (F, 2, N) by `OTHERS`; and the inverses of 1 - S and 1 + S, shape (F, 2, N, N)."""
    inverses = np.linalg.inv(np.eye(s.shape[-1]) * (1 + _OFF_SINGULAR) - _SIGNS * s[:, None]).astype(np.complex128)
    values = 2 * inverses.diagonal(axis1=2, axis2=3) - 1
    values[values == 0] = np.finfo(np.float64).eps
    values[:, 1] = 1 / values[:, 1]
    return values, inverses


class Impedances:
    def __init__(
        self,
        rtol: float,
        frequencies: Floats,
        s: Complexes,
        floor: Floats,
        unknown: Floats,
        judged: Bools,
        noncausal: Complexes | None,
    ) -> None:
        """`unknown` is the part of the `floor` that the contract itself allows.

        `judged` has shape (F, 2), by `OTHERS`. `noncausal` is that attribute of other impedances of the same data,
        which saves finding it again.
        """
        self._frequencies = frequencies
        self.values, inverses = port_impedances(s)
        self._sizes = sizes = np.abs(self.values)
        # To first order, a change dS moves an impedance by `left` @ dS @ `right`.
        factor = 2 * np.stack([np.ones_like(self.values[:, 0]), self.values[:, 1] ** 2], axis=1)
        self.left, self.right = inverses * factor[..., None], inverses.mT
        left, right = np.abs(self.left), np.abs(self.right)
        doubt, blur = (((left @ own[:, None]) * right).sum(axis=-1) for own in (floor, unknown))
        unresolved = RESOLUTION * left.sum(axis=-1) * right.sum(axis=-1)

        scales = np.stack([sizes, np.maximum(np.abs(self.values.real), sizes / HIGHEST_Q)], axis=1)
        asked = rtol / 2 * scales * np.array([1, RESISTANCE_ROOM])[:, None, None] + unresolved[:, None]
        self._is_vague = doubt + unresolved > _VAGUE * sizes
        # Shorting a port that the data cannot tell from a short already can give anything, and so can opening an open.
        is_there = (doubt > _VAGUE * sizes) & (_SIGNS[:, 0] * np.log(sizes) < 0)
        is_judged = judged[..., None] & (is_there.sum(axis=2, keepdims=True) == is_there)[:, ::-1]
        asked = np.where(is_judged[:, None], asked, np.inf)
        self.is_unknown = (doubt > _CLEAR * sizes).all(axis=(1, 2))
        """At each frequency, whether noise blurs every impedance."""
        if noncausal is None:
            is_clear = (doubt + unresolved < _CLEAR * sizes) & is_judged
            closeness = np.where(is_clear, np.minimum(RESISTANCE_ROOM * scales[:, 1], sizes), np.inf)
            columns = zip(self.values.reshape(len(s), -1).T, closeness.reshape(len(s), -1).T, strict=True)
            noncausal = np.transpose([noncausal_part(frequencies, *own) for own in columns]).reshape(sizes.shape)
        self.noncausal = noncausal
        moved = np.sqrt((2 * np.abs(noncausal) / np.abs(1 + self.values) ** 2).max(axis=1))
        self.noncausal_terms = (
            moved[:, :, None] * moved[:, None] * np.minimum(_COUPLING_ROOM * np.abs(s) + np.eye(s.shape[1]), 1)
        )
        """What that part is worth in S."""
        self.allowed = asked + doubt[:, None] + np.stack([np.abs(noncausal), noncausal.real], axis=1)
        """Shape (F, 2, 2, N): for the impedance and for its real part, by `OTHERS`."""
        self._bare = np.where(doubt[:, None] > _VAGUE * scales, self.allowed, asked + blur[:, None])
        self._doubt = doubt

    def strains(self, s: Complexes, bare: bool = False) -> Floats:
        """At each frequency."""
        return np.asarray((self._errors(s) / (self._bare if bare else self.allowed)).max(axis=(1, 2, 3)))

    def worst(self, s: Complexes) -> tuple[Miss, Miss]:
        """With the data's floor, and without."""
        errors = self._errors(s)
        return self._miss(errors, self.allowed), self._miss(errors, self._bare)

    def _errors(self, s: Complexes) -> Floats:
        values = port_impedances(s)[0]
        difference = values - self.values
        # What is as good as open is compared as an admittance, which stays finite.
        scale = np.where(self._is_vague & (self._sizes > 1), self._sizes / np.abs(values), 1.0)
        return np.stack([np.abs(difference) * scale, np.abs(difference.real) * ~self._is_vague], axis=1)

    def _miss(self, errors: Floats, allowed: Floats) -> Miss:
        strains = errors / allowed
        point, part, others, port = place = tuple(map(int, np.unravel_index(np.argmax(strains), strains.shape)))
        value = complex(self.values[point, others, port])
        wanted, frequency = value.real if part else abs(value), float(self._frequencies[point])
        miss = Miss(
            float(strains[place]), _QUANTITIES[part], (port,), frequency, wanted, float(errors[place]), OTHERS[others]
        )
        noncausal = abs(complex(self.noncausal[point, others, port]))
        if miss.strain > 1 and noncausal > self._doubt[point, others, port]:
            return miss._replace(cause=self._noncausal_at(point, others, port))
        return miss

    def noncausal_defect(self) -> Defect | None:
        """Where the non-causal part is largest, if it is more than the contract allows."""
        shares = np.stack([np.abs(self.noncausal), self.noncausal.real], axis=1) / self._bare
        point, _, others, port = map(int, np.unravel_index(np.argmax(shares), shares.shape))
        return self._noncausal_at(point, others, port) if shares.max() > 1 else None

    def _noncausal_at(self, point: int, others: int, port: int) -> Defect:
        part, value = complex(self.noncausal[point, others, port]), complex(self.values[point, others, port])
        share = max(part.real / max(abs(value.real), abs(value) / HIGHEST_Q), part.imag / abs(value))
        return Defect(Kind.NON_CAUSAL_IMPEDANCE, share, (port,), float(self._frequencies[point]))

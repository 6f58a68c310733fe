"""Skin effect and dielectric loss in closed form, from the W element's Rs and Gd.

The series impedance gains (1 + j) Rs sqrt(f), which is causal as it stands. A conductance Gd f beside a constant C
is not, so the dielectric is a wideband Debye one (Djordjevic and Sarkar, 2001), with C = Co and G = Gd f at 1 GHz.
With FGD, G is Gd f / sqrt(1 + (f / FGD)^2), and C is its Kramers-Kronig partner, again with C = Co at 1 GHz.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from icm2spice._formats.spice.welement.rlgc import Matrices
from icm2spice._graph import definiteness
from icm2spice._graph.matrix import Matrix
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.wording import quantity

SKIN_REMARK = "skin effect is (1+j) Rs sqrt(f)"

_LOWEST_POLE, _HIGHEST_POLE, _NOMINAL = 1e3, 1e12, 1e9
_AS_GOOD_AS_INFINITE = 1e30
_LOWEST_SAMPLE = 1.0
_SAMPLES_PER_DECADE = 3
_SAMPLES_PER_WAVELENGTH = 6
_FEWEST_EVEN, _MOST_EVEN = 100, 1000


def _relaxation(frequencies: Floats) -> Complexes:
    return np.asarray(np.log((_HIGHEST_POLE + 1j * frequencies) / (_LOWEST_POLE + 1j * frequencies)))


_AT_NOMINAL = complex(_relaxation(np.array(_NOMINAL)))


def _internal_inductance(frequencies: Floats) -> Floats:
    """It is unbounded at DC, where no inductance has any effect."""
    return np.asarray(1 / (2 * np.pi * np.sqrt(np.where(frequencies > 0, frequencies, _LOWEST_SAMPLE))))


@dataclass(frozen=True)
class Dielectric:
    """What Gd is multiplied by, in G and in C."""

    cutoff: float
    """FGD in Hz, or 0 for none."""

    @property
    def remark(self) -> str:
        if self.cutoff:
            return f"Gd levels off at FGD = {quantity(self.cutoff, 'Hz')}, and is made causal: its C is Co at 1 GHz"
        return "Gd is made causal: a wideband Debye dielectric, 1 kHz to 1 THz, whose C is Co at 1 GHz"

    def conductance(self, frequencies: Floats) -> Floats:
        if self.cutoff:
            return np.asarray(frequencies / np.hypot(1, frequencies / self.cutoff))
        return frequencies * _relaxation(frequencies).imag / _AT_NOMINAL.imag

    def capacitance(self, frequencies: Floats) -> Floats:
        if self.cutoff:
            return (self._dispersion(frequencies) - self._dispersion(np.array(_NOMINAL))) / np.pi**2
        return (_AT_NOMINAL.real - _relaxation(frequencies).real) / (2 * np.pi * _AT_NOMINAL.imag)

    def _dispersion(self, frequencies: Floats) -> Floats:
        """It is unbounded at DC, where no capacitance has any effect."""
        ratio = np.where(frequencies > 0, frequencies, _LOWEST_SAMPLE) / self.cutoff
        return np.asarray(np.arcsinh(1 / ratio) / np.hypot(1, ratio))


@cache
def dielectric(cutoff: float) -> Dielectric:
    """One object for each cutoff, so that equal lines have equal laws and are fitted once."""
    return Dielectric(cutoff)


def keeps_capacitance(matrices: Matrices, material: Dielectric) -> bool:
    """Whether C stays semidefinite up to infinite frequency, which holds for a loss tangent below 0.22."""
    fall = float(material.capacitance(np.array(_AS_GOOD_AS_INFINITE)))
    least = Matrix.from_dense(matrices["Co"].dense() + fall * matrices["Gd"].dense())
    return definiteness.is_semidefinite(least, definiteness.ROUNDING)


def sample_frequencies(matrices: Matrices, length: float, top: float) -> Floats:
    """Where the table is sampled for fitting: evenly up to three times `top`, and by decades on either side."""
    delay = length * math.sqrt(np.abs(matrices["Lo"].diagonal() * matrices["Co"].diagonal()).max())
    count = int(min(max(_SAMPLES_PER_WAVELENGTH * delay * top, _FEWEST_EVEN), _MOST_EVEN))
    even = np.concatenate([np.linspace(0, top, count + 1), top * np.linspace(1.1, 3, 20)])
    last = max(_HIGHEST_POLE, 10 * top)
    spread = np.geomspace(_LOWEST_SAMPLE, last, math.ceil(_SAMPLES_PER_DECADE * math.log10(last)) + 1)
    return np.union1d(even, spread[(spread < 0.7 * even[1]) | (spread > 1.3 * even[-1])])


def lossy_matrices(matrices: Matrices, material: Dielectric, frequencies: Floats) -> list[Matrix]:
    """R, L, G and C."""
    return [
        Matrix.from_law(matrices[constant].dense(), matrices[loss].dense(), law, frequencies)
        if matrices[loss].entries
        else matrices[constant]
        for constant, loss, law in (
            ("Ro", "Rs", np.sqrt),
            ("Lo", "Rs", _internal_inductance),
            ("Go", "Gd", material.conductance),
            ("Co", "Gd", material.capacitance),
        )
    ]

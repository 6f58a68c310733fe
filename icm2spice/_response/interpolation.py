"""Sections at frequencies that their data may not list."""

import numpy as np

from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import RlgcSection, ScatteringSection, Section
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import laplace


def values_at(matrix: Matrix, frequencies: Floats) -> Floats:
    """Shape (F, entries): linear in frequency between tabulated points, and constant beyond them.

    A blend of two semidefinite matrices is semidefinite, so a passive table stays passive. A table that
    carries its law is exact at every frequency.
    """
    table = matrix.frequencies
    if table is None or len(table) == 1:
        return np.broadcast_to(matrix.values[0], (len(frequencies), matrix.entries))
    if matrix.law:
        first, last = matrix.law(table[[0, -1]])
        share = ((matrix.law(frequencies) - first) / (last - first))[:, None]
        return np.asarray((1 - share) * matrix.values[0] + share * matrix.values[-1])
    below = np.clip(np.searchsorted(table, frequencies, side="right") - 1, 0, len(table) - 2)
    share = np.clip((frequencies - table[below]) / (table[below + 1] - table[below]), 0, 1)[:, None]
    return np.asarray((1 - share) * matrix.values[below] + share * matrix.values[below + 1])


def series_and_shunt(section: RlgcSection, frequencies: Floats) -> tuple[Complexes, Complexes]:
    """R + jwL and G + jwC, each of shape (F, n, n)."""
    resistance, inductance, conductance, capacitance = (
        matrix.spread(values_at(matrix, frequencies)) for matrix in section.matrices
    )
    s = laplace(frequencies)[:, None, None]
    return resistance + s * inductance, conductance + s * capacitance


def scattering_at(section: ScatteringSection, frequencies: Floats) -> Complexes:
    """Shape (F, N, N): the data itself at its own frequencies, and elsewhere a shape-preserving cubic.

    Each entry's mean delay is taken out first and put back after, so a long channel's phase may turn far
    between samples. Below the first it follows the circuit found there, or else meets its own mirror image at DC.
    Above the last it is held.
    """
    table = section.frequencies
    nearest = np.minimum(np.searchsorted(table, frequencies), len(table) - 1)
    s = section.s[nearest]
    between = np.abs(table[nearest] - frequencies) > 1e-12 * frequencies
    if (below := section.below) and below.at and (low := between & (frequencies < below.first)).any():
        s[low], between = below.at(frequencies[low]), between & ~low
    if len(table) == 1 or not between.any():
        return s
    from scipy.interpolate import Akima1DInterpolator

    turns = section.s[1:] * section.s[:-1].conj()
    steps = np.diff(table)[:, None, None]
    weights = np.abs(turns) * steps
    delay = -(np.angle(turns) * weights).sum(axis=0) / np.maximum((weights * steps).sum(axis=0), 1e-300)
    smooth = section.s * np.exp(1j * table[:, None, None] * delay)
    mirrored = slice(None, None if table[0] > 0 else 0, -1)
    knots = np.concatenate([-table[mirrored], table])
    values = np.ascontiguousarray(np.concatenate([smooth[mirrored].conj(), smooth])).view(np.float64)
    wanted = frequencies[between]
    parts = Akima1DInterpolator(knots, values, method="makima")(np.minimum(wanted, table[-1]))
    s[between] = np.ascontiguousarray(parts).view(np.complex128) * np.exp(-1j * wanted[:, None, None] * delay)
    return s


def every_second_point(section: Section) -> Section:
    """How far data moves without half its samples tells how well they are interpolated."""
    if not isinstance(section, ScatteringSection):
        return section
    kept = np.union1d(np.arange(0, len(section.s), 2), [len(section.s) - 1])
    return section._replace(frequencies=section.frequencies[kept], s=section.s[kept])

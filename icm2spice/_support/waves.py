"""Network parameters and conversions between them. Matrices have shape (frequencies, ports, ports)."""

import numpy as np

from icm2spice._support.arrays import Complexes, Floats


def laplace(frequencies: Floats) -> Complexes:
    """s = j omega, from Hz."""
    return np.asarray(2j * np.pi * frequencies, dtype=np.complex128)


def divide_right(numerator: Complexes, denominator: Complexes) -> Complexes:
    return np.asarray(np.linalg.solve(denominator.mT, numerator.mT).mT, dtype=np.complex128)


def largest_singular_values(matrices: Complexes) -> Floats:
    return np.asarray(np.linalg.svd(matrices, compute_uv=False)[..., 0], dtype=np.float64)


def propagation_constants(squares: Complexes) -> Complexes:
    """From the eigenvalues of ZY. A passive line's lie in the upper half plane, so the branch cut is in the lower."""
    return np.asarray(np.sqrt(1j) * np.sqrt(-1j * squares), dtype=np.complex128)


def scattering_from_hybrid(matrix: Complexes, driven_by_current: Floats, ohms: Floats) -> Complexes:
    """S from Z, Y, H or G. `driven_by_current` is +1 for a port whose input is a current, -1 for a voltage."""
    scale = ohms ** (-driven_by_current / 2)
    normalised, identity = matrix * np.outer(scale, scale), np.eye(len(ohms))
    return np.asarray(driven_by_current[:, None] * np.linalg.solve(normalised + identity, normalised - identity))


def scattering_from_solutions(voltages: Complexes, currents: Complexes, ohms: Floats) -> Complexes:
    """S from any set of independent solutions, one a column. Holds for opens and shorts, unlike a way through Z."""
    root = np.sqrt(ohms)[:, None]
    incident, reflected = voltages / root + currents * root, voltages / root - currents * root
    return divide_right(reflected, incident)


def renormalised(s: Complexes, old: Floats | Complexes, new: Floats) -> Complexes:
    """S referred to the resistances `new`, from power waves (Kurokawa) referred to the impedances `old`."""
    if np.array_equal(old, new):
        return s
    identity, root = np.eye(len(new)), np.sqrt(old.real)[:, None]
    voltages = (old.conj()[:, None] * identity + old[:, None] * s) / root
    return scattering_from_solutions(voltages, (identity - s) / root, new)


def renormalised_from_travelling(s: Complexes, impedances: Complexes, new: Floats) -> Complexes:
    """S referred to `new`, from travelling waves in a port impedance matrix for each frequency, as HFSS has them."""
    values, vectors = np.linalg.eig(impedances)
    root = (vectors * np.sqrt(values)[:, None, :]) @ np.linalg.inv(vectors)
    identity = np.eye(len(new))
    return scattering_from_solutions(root @ (identity + s), np.asarray(np.linalg.solve(root, identity - s)), new)


def renormalised_from_waves(s: Complexes, impedances: Complexes, pseudo: bool, new: Floats) -> Complexes:
    """S referred to `new`, from power waves (Kurokawa) or `pseudo` waves (Marks and Williams).

    `impedances` has shape (frequencies, ports), and positive real parts.
    """
    identity, own = np.eye(len(new)), impedances[:, :, None]
    if pseudo:
        scale = np.abs(own) / np.sqrt(own.real)
        return scattering_from_solutions(scale * (identity + s), scale / own * (identity - s), new)
    root = np.sqrt(own.real)
    return scattering_from_solutions((own.conj() * identity + own * s) / root, (identity - s) / root, new)


def series_impedances(s: Complexes | Floats, references: Floats, near: int, far: int) -> Complexes:
    """Ohms in series between two ports (B of their ABCD matrix), with the others terminated. Huge where it blocks."""
    s11, s12, s21, s22 = (s[:, row, column] for row in (near, far) for column in (near, far))
    series = ((1 + s11) * (1 + s22) - s12 * s21) * np.sqrt(references[near] * references[far])
    return np.asarray(series / (2 * s21 + 1e-100), dtype=np.complex128)

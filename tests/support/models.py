"""Matrices that look like a field solver's."""

import numpy as np


def random_rlgc(rng, size, distributed=False, letters="RLGC"):
    """Per metre if distributed; else the totals of about 4 mm."""
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))

    def spread(diagonal, coupling):
        scale = np.sqrt(diagonal * rng.uniform(0.8, 1.2, size))
        return np.outer(scale, scale) * rng.uniform(0.5 * coupling, coupling) ** distance

    def maxwell(diagonal, coupling):
        return spread(diagonal, coupling) * (2 * np.eye(size) - 1)

    matrices = {"R": spread(12.0, 0.2), "L": spread(3.3e-7, 0.35), "G": maxwell(2e-3, 0.15), "C": maxwell(1.2e-10, 0.2)}
    return {letter: matrices[letter] * (1 if distributed else 4e-3) for letter in letters}


def pin_field(rows, columns, reach=np.inf):
    """Lumped R, L and C of pins on a grid, listed by rows. With a finite `reach` in pitches they are sparse."""
    from scipy.sparse import coo_array, diags_array
    from scipy.spatial import KDTree

    places = np.indices((rows, columns)).reshape(2, -1).T
    first, second = KDTree(places).query_pairs(min(reach, rows + columns), output_type="ndarray").T
    distance, size = np.linalg.norm(places[first] - places[second], axis=1), len(places)

    def mutual(values):
        upper = coo_array((values, (first, second)), shape=(size, size))
        return upper + upper.T

    own = 1 + 0.05 * np.sin(np.arange(size))
    between = mutual(4e-14 * np.exp(-2.2 * (distance - 1)))
    matrices = {
        "R": diags_array(0.03 * own),
        "L": diags_array(1.6e-9 * own) + mutual(3.6e-10 * np.exp(-1.3 * (distance - 1))),
        "C": diags_array(3e-13 * own + between.sum(axis=1)) - between,
    }
    return {letter: matrix.toarray() if np.isinf(reach) else matrix.tocsr() for letter, matrix in matrices.items()}


def dispersive(frequencies, base, skin=1.2e-3, loss_tangent=0.015, length=1.0):
    """Causal tables: `base` R and L with skin effect, and C with a wide-band Debye dielectric.

    `skin` is the first conductor's resistance per root hertz. `length` scales everything.
    """
    tables = {letter: {} for letter in "RLGC"}
    shape = base["R"] / base["R"][0, 0]
    corner = (base["R"][0, 0] / skin) ** 2 / 2
    for frequency in frequencies:
        omega = 2 * np.pi * max(frequency, 1e-3)
        internal = shape * skin * np.sqrt(2 * (corner + 1j * omega / (2 * np.pi)))
        permittivity = 1 + 2 * loss_tangent / np.pi * np.log((1e12 + 1j * frequency) / (1e4 + 1j * frequency))
        series, shunt = internal + 1j * omega * base["L"], 1j * omega * permittivity * base["C"]
        for letter, values in zip(
            "RLGC", (series.real, series.imag / omega, shunt.real, shunt.imag / omega), strict=True
        ):
            tables[letter][frequency] = length * values
    return tables


def symmetric_pair(own, mutual):
    return np.array([[own, mutual], [mutual, own]])

"""Writes Touchstone 1 text, and makes data to put in it."""

import numpy as np


def text(frequencies, s, ohms="50"):
    lines = [f"# Hz S RI R {ohms}"]
    for frequency, matrix in zip(frequencies, s, strict=True):
        rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
        numbers = [" ".join(f"{value.real:.14g} {value.imag:.14g}" for value in row) for row in rows]
        lines += [f"{frequency:.15g} {numbers[0]}", *numbers[1:]]
    return "\n".join(lines) + "\n"


def from_admittance(admittance, ohms=50.0):
    root = np.sqrt(np.broadcast_to(ohms, admittance.shape[-1]))
    normalised, identity = admittance * np.outer(root, root), np.eye(len(root))
    return np.linalg.solve(identity + normalised, identity - normalised)


def random_admittance(rng, frequencies, ports):
    """Of a passive network: a lossy inductor between every two ports, and a capacitor at each."""
    s = 2j * np.pi * np.asarray(frequencies)[:, None, None]
    branches = np.triu(1 / (rng.uniform(2, 40, (ports, ports)) + s * rng.uniform(1e-9, 8e-9, (ports, ports))), 1)
    branches = branches + branches.transpose(0, 2, 1)
    return np.eye(ports) * (branches.sum(axis=2, keepdims=True) + s * rng.uniform(2e-13, 8e-13, ports)) - branches

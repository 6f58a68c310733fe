"""Wide buses, connectors and boards of the kinds that are slow to simulate."""

import numpy as np

from tests.support import icm
from tests.support.models import random_rlgc


def banded(rng, size, distributed=True, reach=3):
    """Uneven conductors that couple to `reach` neighbours, with a diagonal R and a G in proportion to C."""
    matrices = random_rlgc(rng, size, distributed)
    near = np.abs(np.subtract.outer(np.arange(size), np.arange(size))) <= reach
    resistance, capacitance = np.diag(matrices["R"].diagonal()), matrices["C"] * near
    return {
        "R": resistance,
        "L": matrices["L"] * near,
        "G": 1.74e7 * capacitance,
        "C": capacitance,
    }


def even_bus(size, in_dielectric=1.0):
    """Equal traces. With all of their mutual field `in_dielectric` they are striplines, whose modes share a speed."""
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    mutual = np.where(distance > 0, 6e-12 * 0.2 ** (distance - 1.0), 0.0)
    between = np.diag(mutual.sum(axis=1)) - mutual
    own = 28e-12 * np.eye(size)
    return {"R": 4 * np.eye(size), "L": np.linalg.inv(own + between) / 9e16, "C": 3 * (own + in_dielectric * between)}


def microstrips(rng, size):
    """Traces of one width at uneven spacings."""
    gaps = np.append(0, np.cumsum(rng.uniform(0.9, 1.1, size - 1)))
    distance = np.abs(np.subtract.outer(gaps, gaps))
    mutual = np.where(distance > 0, 9e-12 * 0.1 ** (distance - 1), 0.0)
    return {
        "R": 6 * np.eye(size),
        "L": 3.3e-7 / (1 + 5 * distance**2),
        "C": np.diag(1.1e-10 + mutual.sum(axis=1)) - mutual,
    }


def with_real_loss(matrices):
    """A W-element model with skin effect, part of it in the shared return, and a loss tangent of 0.015."""
    index = np.arange(size := len(matrices["L"]))
    skin = 1.4e-3 / np.maximum(8 * np.subtract.outer(index, index) ** 2, 1)
    parts = {"Lo": matrices["L"], "Co": matrices["C"], "Ro": matrices["R"], "Rs": skin, "Gd": 0.0942 * matrices["C"]}
    cards = [f".model bus W MODELTYPE=RLGC N={size}"]
    for name, matrix in parts.items():
        cards += [f"+ {name}=", *("+ " + " ".join(f"{value:.6g}" for value in matrix[row, : row + 1]) for row in index)]
    return "\n".join([*cards, ""])


def line(matrices, length=0.1):
    return icm.through(len(matrices["L"]), f"Len={length}", layout="Sparse", **matrices)


def connector(size, seed=0):
    """24 mm of short lines with a stub, between two lumped sections."""
    rng = np.random.default_rng(seed)
    path = (
        "Model_pinmap near; Section Mult=1 pad; Section Len=0.004 tail; Section Len=0.012 body; "
        "Fork; Section Len=0.002 beam; Endfork; Section Len=0.006 beam; Section Mult=1 pad; Model_pinmap far"
    )
    sections = [
        icm.section(name, name != "pad", "Sparse", **banded(rng, size, name != "pad", 4))
        for name in ("pad", "tail", "body", "beam")
    ]
    return icm.document(icm.model(path), [icm.pin_map(side, size) for side in ("near", "far")], sections)


def board(lines_of_nets, seed=0, kinds=None):
    """An EBD file like a memory module's: single lines of 0.65 to 477 ps, a tenth of them under 1 ps.

    With `kinds`, the nets repeat after so many.
    """
    rng = np.random.default_rng(seed)

    def trace():
        delay = rng.uniform(0.65, 1) if rng.random() < 0.1 else np.exp(rng.uniform(0, np.log(477)))
        ohms = rng.uniform(19, 77) if delay < 15 else rng.uniform(45, 65)
        return f"Len={delay / 170:.5f} L={0.17 * ohms:.4f}n C={170 / ohms:.4f}p{' R=0.25' * (rng.random() < 0.8)} /"

    cards = ["[IBIS Ver] 7.0", "[File Name] board.ebd", "[File Rev] 1.0", "[Begin Board Description] board"]
    cards += ["[Manufacturer] Example", f"[Number Of Pins] {len(lines_of_nets)}", "[Pin List] signal_name"]
    cards += [f"{net} S{net}" for net in range(1, len(lines_of_nets) + 1)]
    for net, lines in enumerate(lines_of_nets, 1):
        if kinds and (net - 1) % kinds == 0:
            rng = np.random.default_rng(seed)
        cards += [f"[Path Description] S{net}", f"Pin {net}", "Len=0 R=22 /"]
        for part in range(1, lines // 3 + 1):
            cards += [trace(), trace(), "Len=0 C=0.2p /", "Fork", trace(), f"Node U{part}.{net}", "Endfork"]
        cards += [*(trace() for _ in range(lines % 3)), f"Node U0.{net}"]
    cards += [
        "[Reference Designator Map]",
        *(f"U{part} absent.ibs u" for part in range(max(lines_of_nets) // 3 + 1)),
    ]
    return "\n".join([*cards, "[End Board Description]", "[End]", ""])

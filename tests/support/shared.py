"""The reference material that lies beside the checkout, where there is any."""

from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"the reference material ../shared/{'/'.join(parts)} is absent")
    return path


def case(name):
    """The path of a reference ICM file, and the frequencies and S-parameters of its exact response."""
    path = shared("cases", f"{name}.icm")
    (answer,) = path.parent.glob(f"{name}.s*p")
    ports = int(answer.suffix[2:-1])
    lines = [line for line in answer.read_text().splitlines() if line[:1] not in "!#"]
    table = np.array(" ".join(lines).split(), dtype=float).reshape(-1, 1 + 2 * ports**2)
    return path, table[:, 0], (table[:, 1::2] + 1j * table[:, 2::2]).reshape(-1, ports, ports)

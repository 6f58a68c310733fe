"""Networks that look the same from both ends, whose even and odd halves need half the elements of the whole."""

import numpy as np

from icm2spice._accuracy.evidence import partners
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.model import NetworkModel

_FEWEST_PORTS = 8


def mirrored(model: NetworkModel, data: Yardstick) -> NetworkModel | None:
    """The mean of the model and its mirror image, which is passive as both are; None unless the data is like that."""
    # With taps, each half would need the terms of both the reflections and the through paths.
    if model.ports < _FEWEST_PORTS or model.delay:
        return None
    ports, opposite = np.arange(model.ports), np.array(partners(data.s[: 1 + len(data.s) // 10]))
    if (opposite[opposite] != ports).any() or (
        np.abs(data.s[:, opposite][..., opposite] - data.s) > data.allowed
    ).any():
        return None
    parts = tuple(
        part._replace(coefficients=(part.coefficients + part.coefficients[:, opposite][..., opposite]) / 2)
        for part in model.parts
    )
    return model._replace(parts=parts, mirror=tuple(opposite.tolist()))

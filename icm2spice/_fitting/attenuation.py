"""The last resort of passivity enforcement, which always succeeds: a slight loss that spares DC."""

import numpy as np

from icm2spice._fitting.model import NetworkModel, RationalModel
from icm2spice._fitting.passivity import excess_gain, violations
from icm2spice._fitting.work import Work

_FIRST_CORNER, _LOWEST_CORNER = 0.1, 1e-9
"""Of the shelf, times the slowest pole. Below the lowest, DC gives way too."""
_LEAST_EXCESS = 0.1
"""Times the margin: what a panel that the proof left undecided is taken to have."""
_HEADROOM = 1.5
"""The proof finds gain beside its peak, and not on it."""


def attenuated(model: NetworkModel, spare_dc: bool, work: Work | None = None, loss: float = 0.0) -> NetworkModel:
    """`model` with `loss` added, or enough to pass the proof. The loss doubles until it does, so this ends."""
    margin = model.precision.margin
    at_dc = float(excess_gain(model, np.zeros(1))[0])
    if spare_dc and at_dc > -margin / 2:
        # Large residues need more room for rounding than the DC point was given.
        model = model.scaled(1 / (1 + at_dc + margin))
    slowest = np.abs(model.poles).min(initial=1.0)
    corner = _FIRST_CORNER * slowest
    result = _shelved(model, loss / (1 + loss), corner) if loss else model
    while len(found := violations(result, work=work)):
        excess = np.maximum(excess_gain(model, found), _LEAST_EXCESS * margin)
        loss = max(2 * loss, _HEADROOM * excess.max())
        # The shelf's loss at omega is about loss / (1 + (corner / omega)^2), which must outdo the excess.
        corner = min(corner / _HEADROOM, (found * np.sqrt(loss / excess - 1)).min() / 2)
        if spare_dc and loss > margin and corner > _LOWEST_CORNER * slowest:
            result = _shelved(model, loss / (1 + loss), corner)
        else:
            result = model.scaled(1 / (1 + loss))
    return result


def _shelved(model: NetworkModel, loss: float, corner: float) -> NetworkModel:
    """Mixes in `loss` of the value at DC, behind a low-pass filter. That keeps DC, and every term that is 0."""
    residue = loss * corner * model.at(np.zeros(1)).real
    return model.scaled(1 - loss).plus(
        RationalModel(model.parts[0].unit, np.array([-corner + 0j]), np.concatenate([residue, 0 * residue]))
    )

"""The last resort of passivity enforcement, which always succeeds: a slight loss that spares DC."""

import numpy as np

from icm2spice._fitting.model import NetworkModel, RationalModel
from icm2spice._fitting.passivity import excess_gain, violations
from icm2spice._fitting.work import Work


def attenuated(model: NetworkModel, spare_dc: bool, work: Work | None = None) -> NetworkModel:
    """`model` with just enough loss added to pass the proof. The loss doubles until it does, so this ends."""
    margin = model.precision.margin
    at_dc = float(excess_gain(model, np.zeros(1))[0])
    if spare_dc and at_dc > -0.5 * margin:
        # Large residues need more room for rounding than the DC point was given.
        model = model.scaled(1 / (1 + at_dc + margin))
    slowest = np.abs(model.poles).min(initial=1.0)
    result, loss, corner = model, 0.0, 0.1 * slowest
    while len(found := violations(result, work=work)):
        excess = np.maximum(excess_gain(model, found), 0.1 * margin)
        loss = max(2 * loss, 1.5 * excess.max())
        # The shelf's loss at omega is loss / (1 + (corner / omega)^2), which must outdo the excess.
        corner = min(0.7 * corner, 0.5 * (found * np.sqrt(loss / excess - 1)).min())
        if spare_dc and loss > margin and corner > 1e-9 * slowest:
            result = model._replace(parts=tuple(_shelved(part, loss / (1 + loss), corner) for part in model.parts))
        else:
            result = model.scaled(1 / (1 + loss))
    return result


def _shelved(model: RationalModel, loss: float, corner: float) -> RationalModel:
    """`model` times 1 - loss s / (s + corner), which is 1 at DC and below 1 everywhere else."""
    scales = 1 - loss * model.poles / (model.poles + corner)
    residue = loss * corner * model.off_axis(np.array([-corner + 0j]))
    return RationalModel.from_residues(
        model.unit,
        np.append(model.poles, -corner),
        np.concatenate([scales[:, None, None] * model.residues, residue]),
        (1 - loss) * model.constant,
    )._replace(delay=model.delay)

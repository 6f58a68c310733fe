"""Fits data that was sampled from a circuit, and so is exact at more frequencies than a fit needs.

If the circuit's terms share their poles, those poles are the fit, and only its passivity is left to see to. If each
term has poles of its own, the fitter finds common ones on an even sweep, and the samples beside the circuit's sharp
poles are the test: a pole whose peak it misses is added as it is.
"""

from functools import reduce

import numpy as np
from scipy.linalg import cholesky

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.gain import clip_gain, largest_gain
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._fitting.attenuation import attenuated
from icm2spice._fitting.broadband.enforcement import Freedom, enforce_passivity
from icm2spice._fitting.delays import Delays
from icm2spice._fitting.fit import NetworkFit, fit_network
from icm2spice._fitting.model import PLAIN, NetworkModel, RationalModel, basis_rows
from icm2spice._fitting.passivity import panel_edges
from icm2spice._graph.model import Rational, ScatteringSection
from icm2spice._response.band import even_sweep
from icm2spice._response.yardsticks import computed_yardstick
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.progress import Progress

_SMALL_ORDER = 24
"""Up to this, a macromodel's own poles are kept without asking whether fewer would do."""
_WORTH_AN_ERROR = 2
"""A fit must be this many times smaller to be taken in place of the macromodel's own poles."""
_SMALL_SWEEP = 4
"""Times the even sweep: all samples are fitted only if they are no more than this."""
_MOST_ADDED = 40
_ON_A_POLE = 2.0
"""Half widths: a sample this close to a pole is on its peak."""
_NOTABLE_STRAIN = 0.3
_MOST_PROJECTIONS = 50
_SHARE_FOR_GAIN = 0.5
"""Of each term's allowance: what taking out the gain may use."""
_GAP = 1e-3
"""Of the excess gain. Clipping this much too deep makes the projections end."""
_BEYOND_THE_DATA = 1e-3
"""What a change of the response costs there, against one at a sample."""
_RIDGE = 1e-12


def fit_macromodel(section: ScatteringSection, contract: Contract, delays: Delays, progress: Progress) -> NetworkFit:
    assert section.poles is not None
    data = computed_yardstick(contract, section.frequencies, section.s)
    passive = _nearest_passive(data)
    own = _on_own_poles(section.rational, data, passive[0].real, progress) if section.rational else None
    if own and own.strain <= 1 and own.model.order <= _SMALL_ORDER:
        return own
    chosen = even_sweep(section.frequencies)
    sweep = section.frequencies[chosen], passive[chosen]
    model = fit_network(*sweep, contract, section.references, delays, progress, section.below).model
    found = _judged(model, data)
    if found.strain > 1 and (sharper := _with_sharp_poles(model, section.poles, data)):
        found = min(found, _judged(sharper, data), key=lambda fit: fit.strain)
    if found.strain > 1 and not chosen.all() and len(chosen) <= _SMALL_SWEEP * chosen.sum():
        # Feedback has made resonances that the sources' own poles do not tell of.
        model = fit_network(
            data.frequencies, passive, contract, section.references, delays, progress, section.below
        ).model
        found = min(found, _judged(model, data), key=lambda fit: fit.strain)
    is_own_better = own and own.strain <= max(1, found.strain)
    if own and is_own_better and (found.strain > 1 or own.model.order <= _WORTH_AN_ERROR * found.model.order):
        return own
    return found


def _judged(model: NetworkModel, data: Yardstick) -> NetworkFit:
    response = model.response(data.frequencies)
    deviation, rms = data.measure(response), float(np.sqrt(np.mean(np.abs(response - data.s) ** 2)))
    return NetworkFit(model, deviation, rms, data, deviation.strain)


def _with_sharp_poles(model: NetworkModel, poles: Complexes, data: Yardstick) -> NetworkModel | None:
    """Where a sample on a sharp pole is missed, that pole is added, in the terms that miss and with no effect at DC."""
    unit = model.parts[0].unit
    omega, step = data.frequencies / unit, np.diff(data.frequencies).max(initial=0.0) / unit
    poles = poles / (2 * np.pi * unit)
    poles = poles[(poles.imag > 0) & (poles.real < 0) & (poles.real > -step)]
    errors, allowed = data.s - model.at(omega), np.broadcast_to(data.allowed, data.s.shape)
    added: list[RationalModel] = []
    while len(poles) and len(added) < _MOST_ADDED:
        strains = np.abs(errors) / allowed
        worst = int(np.argmax(strains.max(axis=(1, 2))))
        distances = np.abs(1j * omega[worst] - poles)
        pole = poles[[np.argmin(distances)]]
        if strains[worst].max() <= 1 or distances.min() > -_ON_A_POLE * pole.real[0]:
            break
        residue = errors[worst] * (strains[worst] > _NOTABLE_STRAIN) * (1j * omega[worst] - pole)
        added.append(RationalModel.from_residues(unit, pole, residue[None], 2 * (residue / pole).real))
        errors = errors - added[-1].at(omega)
    if not added:
        return None
    return attenuated(reduce(NetworkModel.plus, added, model)._replace(mirror=()), spare_dc=True)


def _nearest_passive(data: Yardstick) -> Complexes:
    """By alternating projections, which take the gain from the terms that can spare it.

    Clipping the singular values alone would spread it over all terms, and swamp the weakest crosstalk.
    """
    s, rooms = data.s.copy(), _SHARE_FOR_GAIN * np.broadcast_to(data.allowed, data.s.shape)
    excess = largest_gain(s) - 1
    active = np.flatnonzero(excess > PLAIN.margin)
    for _ in range(_MOST_PROJECTIONS):
        if not len(active):
            break
        change = clip_gain(s[active], 1 - _GAP * excess[active]) - data.s[active]
        s[active] = data.s[active] + change * np.minimum(rooms[active] / np.maximum(np.abs(change), 1e-300), 1)
        active = active[largest_gain(s[active]) > 1]
    return s


def _on_own_poles(rational: Rational, data: Yardstick, dc: Floats, progress: Progress) -> NetworkFit:
    unit = float(data.frequencies[-1])
    rate = 2 * np.pi * unit
    exact = RationalModel.from_residues(unit, rational.poles / rate, rational.residues / rate, rational.constant)
    beyond = panel_edges(exact.poles, 10 * np.abs(exact.poles).max(initial=1.0))
    gram = np.zeros((exact.order + 1,) * 2)
    for omega, weight in ((data.frequencies / unit, 1.0), (beyond, _BEYOND_THE_DATA)):
        gram += weight * sum(rows @ rows.T for rows in basis_rows(omega, exact.poles))
    factor = cholesky(gram + _RIDGE * np.diag(gram.diagonal()), lower=True)
    dc = clip_gain(dc[None].astype(np.complex128), 1 - 3 * PLAIN.margin)[0].real
    freedom = Freedom(np.arange(exact.ports**2), np.arange(len(factor)), factor)
    return _judged(enforce_passivity(NetworkModel((exact,)), [freedom], dc, data.contract.tol, progress), data)

"""Whether a line between fitted ends absorbs power at every frequency. Its ends alone need not."""

import numpy as np

from icm2spice._response.band import POINTS_PER_TURN, even_grid
from icm2spice._support.arrays import Bools, Complexes, Floats
from icm2spice._support.waves import largest_singular_values
from icm2spice._synthesis.lines.fitted_ends import FittedEnds
from icm2spice._synthesis.lines.wave_passivity import CLOSE_POINTS_PER_TURN, MOST_TURNS, logarithmic_sweep

_SHORT = 0.1
"""Turns of phase. Below this the logarithmic sweep is closer than the even one."""
_MARGIN = 1e-11
_MOST_ENTRIES = 200_000
"""Of the matrices at all frequencies that are worked on at once."""


def is_passive(circuit: FittedEnds) -> bool:
    """From DC to infinity: by close samples up to where a bound takes over that holds for any phase of the delays.

    The bound varies only with the filters, so a logarithmic sweep settles it.
    """
    waves, end = circuit.waves, circuit.end
    delay = waves.delays.max()
    poles = np.concatenate(
        [waves.attenuation.poles, -end.matrix.rates, -end.mutual.rates, -waves.joint.rates, [-1 / delay]]
    )
    sweep = logarithmic_sweep(poles, np.abs(poles).min() / 1e3, np.abs(poles).max() * 1e2)
    short, rest = np.split(sweep, [np.searchsorted(sweep, _SHORT / delay)])
    if not _absorbs(circuit, short[::-1]):
        return False
    is_proven = np.concatenate([_absorbs_at_any_phase(circuit, chunk) for chunk in _chunks(circuit, rest)])
    if not is_proven[-1]:
        return False
    edge = rest[np.flatnonzero(~is_proven).max(initial=-1) + 1]
    if edge * delay > MOST_TURNS:
        return False
    close = even_grid(delay * CLOSE_POINTS_PER_TURN / POINTS_PER_TURN, edge)
    return _absorbs(circuit, np.union1d(close[close > short[-1]], rest[rest <= edge]))


def _chunks(circuit: FittedEnds, frequencies: Floats) -> list[Floats]:
    count = 1 + len(frequencies) * (2 * circuit.line.size) ** 2 // _MOST_ENTRIES
    return np.array_split(frequencies, min(count, len(frequencies)))


def _scattering(circuit: FittedEnds, frequencies: Floats) -> tuple[Complexes, Bools]:
    """Of one end, from the pins and then the modes; and where its equations have a definite Hermitian part.

    If they have that at every frequency, the end is stable between matched pins and matched modes.
    """
    end, modes, one = circuit.end, circuit.modes, np.eye(circuit.line.size)
    behind = np.linalg.inv(one + end.mutual.at(frequencies))
    turns = (one + end.turns.at(frequencies)) @ modes.to_voltages
    shunt = end.shunt.congruent(modes.to_voltages).at(frequencies)
    equations = np.block([[one + end.series.at(frequencies), turns], [-turns.mT, behind + shunt]])
    (outside, outward), (inward, inside) = _quarters(2 * np.linalg.inv(equations))
    inside = one - 2 * behind + behind @ inside @ behind
    is_stable = _are_definite(equations + equations.conj().mT) & _are_definite(behind + behind.conj().mT)
    return np.block([[one - outside, -outward @ behind], [behind @ inward, inside]]), is_stable


def _quarters(matrices: Complexes) -> list[list[Complexes]]:
    return [np.split(half, 2, axis=2) for half in np.split(matrices, 2, axis=1)]


def _absorbs_at_any_phase(circuit: FittedEnds, frequencies: Floats) -> Bools:
    """True where an end has no gain once it is given half of each mode's attenuation. What is left has none either."""
    waves, gains = circuit.waves, np.abs(circuit.waves.gains(frequencies))
    if waves.segments > 1:
        roots = np.sqrt(gains)
        joint = largest_singular_values(roots[:, :, None] * waves.joint.at(frequencies) * roots[:, None, :])
        gains = gains * joint[:, None] ** (waves.segments - 1)
    scattering, is_stable = _scattering(circuit, frequencies)
    scale = np.sqrt(np.hstack([np.ones_like(gains), gains]))
    return is_stable & _lose_power(scale[:, :, None] * scattering * scale[:, None, :])


def _absorbs(circuit: FittedEnds, frequencies: Floats) -> bool:
    """No gain at the pins, and no round trip with gain inside, which would be an unstable pole."""
    for chunk in _chunks(circuit, frequencies):
        (scattering, is_stable), through = _scattering(circuit, chunk), circuit.waves.propagation(chunk)
        (outside, outward), (inward, inside) = _quarters(scattering)
        if not (is_stable.all() and _fades(trip := inside @ through)):
            return False
        for sign in (1, -1):
            entering = np.linalg.solve(np.eye(circuit.line.size) - sign * trip, inward)
            if not _lose_power(outside + sign * outward @ through @ entering).all():
                return False
    return True


def _fades(trip: Complexes) -> bool:
    """Whether all eigenvalues are below 1. The norm bounds them, and costs far less."""
    return bool(np.abs(np.linalg.eigvals(trip[~_lose_power(trip)])).max(initial=0.0) < 1)


def _lose_power(scattering: Complexes) -> Bools:
    return _are_definite((1 - _MARGIN) * np.eye(scattering.shape[-1]) - scattering.conj().mT @ scattering)


def _are_definite(hermitian: Complexes) -> Bools:
    try:
        np.linalg.cholesky(hermitian)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.eigvalsh(hermitian)[:, 0] > 0)
    return np.ones(len(hermitian), dtype=np.bool_)

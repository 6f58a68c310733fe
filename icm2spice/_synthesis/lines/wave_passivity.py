"""Whether a fitted line absorbs power at every frequency."""

import numpy as np

from icm2spice._graph.model import PORT_OHMS
from icm2spice._response.band import POINTS_PER_TURN, even_grid
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import largest_singular_values
from icm2spice._synthesis.lines.characteristics import WaveModel
from icm2spice._synthesis.lines.modes import behind_ends
from icm2spice._synthesis.lumped.immittance import Rlgc

MOST_TURNS = 1000
CLOSE_POINTS_PER_TURN = 32
_POINTS_PER_DECADE = 30


def logarithmic_sweep(poles: Complexes, lowest: float, highest: float) -> Floats:
    """DC, and frequencies in Hz close enough to follow any filter with these `poles`."""
    ringing = poles[poles.imag != 0]
    resonances = np.abs(ringing.imag[:, None] + ringing.real[:, None] * np.linspace(-3, 3, 13)).ravel() / (2 * np.pi)
    sweep = np.geomspace(lowest, highest, int(_POINTS_PER_DECADE * np.log10(highest / lowest)))
    return np.unique(np.concatenate([[0.0], sweep, resonances]))


def unproven_frequencies(waves: WaveModel, corner: float) -> Floats | None:
    """Close samples up to where a bound that ignores phase takes over; None if no ends can make the line passive.

    With Zc within e of a real multiple of the identity, the line absorbs power at every phase of its delays if
    |H|^2 <= (1 - e) / (1 + e). The bound varies only with the filters, so a logarithmic sweep settles it.
    """
    filters = [found for found in (waves.before, waves.after) if found is not None]
    poles = np.concatenate([waves.excess_admittance.poles, waves.before.poles])
    highest = max(1e3 * np.abs(poles).max(), 1e3 / waves.delays.min())
    sweep = logarithmic_sweep(poles, corner * 1e-6, highest)
    identity = np.eye(len(waves.delays))
    impedance = np.linalg.inv(waves.admittance(sweep))
    level = impedance.diagonal(axis1=1, axis2=2).real.mean(axis=1)
    if (np.linalg.eigvalsh(impedance + impedance.conj().mT)[:, 0] <= 0).any():
        return None
    offset = largest_singular_values(impedance / level[:, None, None] - identity)
    gain = sum(largest_singular_values(found.at(sweep)) for found in filters)
    unproven = np.flatnonzero(gain**2 * (1 + offset) > 1 - offset)
    if not len(unproven):
        return np.zeros(0)
    if unproven[-1] == len(sweep) - 1 or sweep[unproven[-1] + 1] * waves.delays.max() > MOST_TURNS:
        return None
    edge = sweep[unproven[-1] + 1]
    close = even_grid(waves.delays.max() * CLOSE_POINTS_PER_TURN / POINTS_PER_TURN, edge)
    return np.union1d(close, sweep[sweep <= edge])


def is_passive(waves: WaveModel, ends: Rlgc, unproven: Floats) -> bool:
    """From DC to infinity, given the `unproven_frequencies` of `waves`."""
    chunks = np.array_split(unproven, 1 + len(unproven) * len(waves.delays) ** 2 // 500_000)
    return all(_absorbs(waves, ends, chunk) for chunk in chunks if len(chunk))


def _absorbs(waves: WaveModel, ends: Rlgc, frequencies: Floats) -> bool:
    """No gain at the ports, and no round trip with gain inside, which would be an unstable pole."""
    reflections = behind_ends(waves.terminals(frequencies), ends, frequencies).reflections()
    if (largest_singular_values(reflections) > 1 - 1e-11).any():
        return False
    identity, admittance = np.eye(len(waves.delays)), waves.admittance(frequencies)
    source = ends.shunt.at(frequencies) * PORT_OHMS + np.linalg.inv(identity + ends.series.at(frequencies) / PORT_OHMS)
    echo = (admittance - source) @ np.linalg.inv(admittance + source)
    return bool(np.abs(np.linalg.eigvals(waves.propagation(frequencies) @ echo)).max() < 1)

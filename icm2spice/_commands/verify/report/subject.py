"""Tells what kind of thing a model is, which decides what its report leads with."""

from enum import Enum

import numpy as np

from icm2spice._accuracy.evidence import is_component
from icm2spice._accuracy.impedances import port_impedances
from icm2spice._commands.verify.checks import Trial
from icm2spice._graph.model import PORT_OHMS
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import renormalised

_RAIL_OHMS = 5.0
"""A power net is below this over most decades of its band. No line is."""
_ONE_ELEMENT = 0.1
"""How far from one series or shunt element a part's pads and fixture may take it at most frequencies."""
_STOPS, _PASSES = 0.3, 0.7
"""In S, between 50 ohm ports. A power net would need a peak of 60 ohms to pass so much."""
_ONE_NET = 0.9
"""A transfer impedance that differs from the self impedance by more is that of two separate nets."""
_NEARLY_ALL = 0.9
_PROMINENT = 2.0
"""A peak of impedance that stands this many times above both sides is an anti-resonance, and no noise."""


class Subject(Enum):
    CHANNEL = "channel"
    POWER_NET = "power net"
    SERIES_PART = "series component"
    SHUNT_PART = "shunt component"


def subject_of(trial: Trial) -> Subject:
    topology, whole = trial.model.topology, trial.reference.data or trial.yardstick
    if topology.is_rlgc or whole.s.shape[1] != whole.s.shape[2] or not (above := whole.frequencies > 0).any():
        return Subject.CHANNEL
    frequencies, s = whole.frequencies[above], whole.s[above]
    is_part = whole.is_component if trial.reference.data else is_component(frequencies, s)
    z, count = impedance_matrix(s, topology.port_ohms), len(topology.ports)
    own = np.abs(z.diagonal(axis1=1, axis2=2))
    by_decade = np.searchsorted(frequencies, np.geomspace(frequencies[0], frequencies[-1])[:-1])
    s = renormalised(s, topology.port_ohms, np.full(count, PORT_OHMS))
    is_low = np.median(own[np.minimum(by_decade, len(own) - 1)]) < _RAIL_OHMS and not _has_a_pass_band(s, z)
    if is_part and count <= 2 and (part := _as_one_element(s)):
        # Two ports on a power net look like one shunt element too, until it resonates and they part.
        is_one_node = count == 2 and (_spread(z) < _ONE_ELEMENT).mean() > _NEARLY_ALL
        has_peaks = len(anti_resonances(np.abs(z[:, -1, 0]))) > 0
        return Subject.POWER_NET if part is Subject.SHUNT_PART and is_low and has_peaks and not is_one_node else part
    is_bare_plane = is_part and count > 2 and _spread(z[:1])[0] < _ONE_ELEMENT and own.min() < _RAIL_OHMS
    return Subject.POWER_NET if is_low or is_bare_plane else Subject.CHANNEL


def impedance_matrix(s: Complexes, ohms: Floats) -> Complexes:
    """Z in ohms, shape (F, N, N)."""
    inverses = port_impedances(s)[1][:, 0]
    return np.asarray((2 * inverses - np.eye(len(ohms))) * np.sqrt(np.outer(ohms, ohms)))


def anti_resonances(sizes: Floats) -> list[int]:
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(np.log(sizes + np.finfo(np.float64).tiny), prominence=float(np.log(_PROMINENT)))
    return [int(peak) for peak in peaks]


def _as_one_element(s: Complexes) -> Subject | None:
    """S21 is 1 - S11 through a series element, and 1 + S11 past a shunt one."""
    if s.shape[1] == 1:
        return Subject.SHUNT_PART
    echoes = s.diagonal(axis1=1, axis2=2)
    series, shunt = (np.median(np.abs(s[:, 1, :1] + sign * echoes - 1).max(axis=1)) for sign in (1, -1))
    if min(series, shunt) > _ONE_ELEMENT:
        return None
    return Subject.SERIES_PART if series <= shunt else Subject.SHUNT_PART


def _has_a_pass_band(s: Complexes, z: Complexes) -> bool:
    """As a filter or a transformer has, which below it is a short like a power net."""
    passed = np.abs(s * ~np.eye(s.shape[1], dtype=np.bool_)).max(axis=(1, 2))
    # Ports that are on one node at the first sample may be a plane's, which passes a good deal where it resonates.
    least = _PASSES if _spread(z[:1])[0] < _ONE_NET else _STOPS
    return bool((passed[np.logical_or.accumulate(passed < _STOPS)] > least).any())


def _spread(z: Complexes) -> Floats:
    """At each frequency, how far the terms of Z differ, over their size. It is 0 if all ports are on one node."""
    return np.asarray(np.abs(z - z[:, :1, :1]).max(axis=(1, 2)) / (np.abs(z).max(axis=(1, 2)) + 1e-300))

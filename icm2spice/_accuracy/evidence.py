"""What S-parameter data says about itself: whether it is of a line, and how closely it can be followed."""

import numpy as np

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.floor import data_floor
from icm2spice._accuracy.phase import crossing_time, lag_steps
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._support.arrays import Bools, Complexes, Floats

_MATCHED = 0.6
"""A port that reflects less than this takes most of the power in, so a lag through it is a wave's."""
_HEARD = 1e-3
"""The phase of a weaker term may be noise."""
_STRONG = 0.5
"""A term above this is the main path."""
_LUMPED_ECHO = 0.7
"""Of the least that one element reflects for its lag. The rest is room for loss."""
_LEAST_LAG = 0.2
"""Radians. Below this nothing tells a short line from a wire."""
_ECHO_TURNS = 6
"""More turns of a reflection's phase than a part's few resonances make."""
_PART_TURNS, _MANY_DECADES = 2, 100
"""A part in its fixture lags by fewer turns, and half of its samples are this many times below its last."""
_SHORT_DELAY = 100e-12
"""Seconds, or about 15 mm. Bond wires, vias and leads are shorter."""
_SHORT_WAVES = 1 / 8
"""Wavelengths. Up to here a line's series impedance is far from its first resonance."""
_CONDUCTS = 0.8
"""A path that passes less is a divider or an attenuator, and the tolerance already holds its resistance."""
_DEAFENING_NOISE = 5e-4
"""RMS. Its peaks are worth 0.15 ohms in series, which is all the resistance that a short conductor has."""
_MOST_SHORT_PORTS = 8
"""A wider model is a connector or a package, and fitting its impedances takes many times as long."""


def data_yardstick(contract: Contract, frequencies: Floats, s: Complexes) -> Yardstick:
    floor = data_floor(frequencies, s)
    is_short = _is_short_conductor(frequencies, s) & (floor.reflected_noise < _DEAFENING_NOISE)
    return Yardstick(
        contract, frequencies, s, floor=floor, is_component=is_component(frequencies, s), is_short=is_short
    )


def is_component(frequencies: Floats, s: Complexes) -> bool:
    """False if at least half the ports pass a wave on with delay, or return it very late.

    One series or shunt element reflects at least the sine of the lag that it causes. Only a line lags without that.
    """
    ports = np.arange(s.shape[1])
    echo = s[:, ports, ports]
    through = s[:, partners(s), ports] * (len(ports) > 1)
    # With its pads or a fixture a part looks like a line somewhere, but its sweep of many decades gives it away.
    if np.median(frequencies) < frequencies[-1] / _MANY_DECADES and len(ports) == 2:
        lags = np.append(0, np.cumsum(lag_steps(s[:, 1, 0]))) - np.angle(s[0, 1, 0])
        if lags.max() < 2 * np.pi * _PART_TURNS:
            return True
    lag, reflected = -np.angle(through), np.abs(echo)
    of_one_element = _LUMPED_ECHO * np.sin(np.minimum(lag, np.pi / 2))
    is_short_line = (lag > _LEAST_LAG) & (reflected < of_one_element) & (np.abs(through) > _STRONG)
    matched = (reflected < _MATCHED) & (np.abs(through) > _HEARD)
    is_long_line = (lag_steps(through) * (matched[1:] & matched[:-1])).sum(axis=0) > np.pi
    is_far = lag_steps(echo).sum(axis=0) > 2 * np.pi * _ECHO_TURNS
    return bool((is_short_line.any(axis=0) | is_long_line | is_far).mean() < 0.5)


def _is_short_conductor(frequencies: Floats, s: Complexes) -> Bools:
    """At each frequency, whether every port is the end of a conductor that is short in time and in wavelengths."""
    ports = np.arange(s.shape[1])
    if not 1 < len(ports) <= _MOST_SHORT_PORTS or (delay := crossing_time(frequencies, s)) > _SHORT_DELAY:
        return np.zeros(len(s), dtype=np.bool_)
    conducts = (np.abs(s[:, partners(s), ports]) > _CONDUCTS).all(axis=1)
    return np.asarray(conducts & (frequencies * delay < _SHORT_WAVES))


def partners(s: Complexes) -> list[int]:
    """For each port, the other one that receives most from it."""
    strength = np.abs(s).mean(axis=0) - 2 * np.eye(s.shape[1])
    return [int(port) for port in strength.argmax(axis=0)]

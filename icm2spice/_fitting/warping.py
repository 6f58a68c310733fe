"""The gain of a model with delays as a transient sees it, which is not quite its gain in frequency.

With a step h, the trapezoidal rule makes the poles answer a frequency w as if it were 2/h tan(w h / 2), while the T
lines delay it as it is. The parts then meet in other phases than they were fitted for. A model of poles alone stays
passive under that, but one with delays may gain, and then grows without bound between ends that absorb nothing.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.gain import largest_gain
from icm2spice._fitting.model import NetworkModel
from icm2spice._fitting.work import Work, evaluation_cost, gain_cost
from icm2spice._support.arrays import Floats

_UNSEEN = 0.002
"""The most gain that can hide between two of the phases that are tried."""
_MOST_PHASES = 512
"""Only echoes that are both strong and hundreds of taps apart would need more."""


class Peaks(NamedTuple):
    at_poles: Floats
    at_lines: Floats
    """The frequency as each of them sees it."""
    gains: Floats


def warped_peaks(model: NetworkModel, omega: Floats, least: float, work: Work) -> Peaks:
    """Where the gain peaks above `least`, with the poles at one of `omega` and any step that the T lines allow."""
    found, ports = [np.zeros((3, 0))], model.ports
    if not model.delay:
        return Peaks(*found[0])
    delays, step = model.delays, _shortest_line(model)
    # A shift of one turn over a window brings every tap back to its phase.
    shifts = np.minimum(omega - 2 / step * np.arctan(omega * step / 2), 2 * np.pi / model.window)
    work.spend(len(omega) * (evaluation_cost(model.order, ports, len(delays)) + len(delays) * gain_cost(ports)))
    for block, parts in model.blocks_of_parts(omega):
        sizes = largest_gain(parts.reshape(-1, ports, ports)).reshape(parts.shape[:2])
        for index in np.flatnonzero(sizes.sum(axis=1) > least):
            own, shift = omega[block][index], shifts[block][index]
            bend = sizes[index] @ (delays - np.average(delays, weights=sizes[index])) ** 2
            count = min(int(shift * np.sqrt(bend / (8 * _UNSEEN))) + 2, _MOST_PHASES)
            seen = own - np.linspace(0, shift, count)
            work.spend(count * gain_cost(ports))
            gains = largest_gain((model.turns(seen) @ parts[index]).reshape(-1, ports, ports))
            worst = int(np.argmax(gains))
            if gains[worst] > least:
                found.append(np.array([[own], [seen[worst]], [gains[worst]]]))
    return Peaks(*np.hstack(found))


def _shortest_line(model: NetworkModel) -> float:
    """Each output has a row of lines from one of its taps to the next."""
    delays, is_heard = model.delays, model.is_heard
    is_heard[0] = True
    return min(float(np.diff(delays[own]).min(initial=model.delay)) for own in is_heard.T)

"""Takes the loss below a corner frequency out of a line, as lumped networks at its ends.

With DC loss the characteristic admittance goes as the root of frequency, which no rational function follows down to
zero. Below a corner where the line is still short, it does not matter where the loss lies. So the line keeps a
high-pass of that corner in place of its constant and of every slower term, and is a plain wire at DC.
"""

from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import PORT_OHMS
from icm2spice._support.arrays import Floats
from icm2spice._synthesis.lines.line import Detail, exact_response
from icm2spice._synthesis.lines.relaxations import Relaxations
from icm2spice._synthesis.lumped.immittance import Immittance, Rlgc, Shape, Term
from icm2spice._synthesis.lumped.thinning import thinned_loss

_HIGHEST_CORNER = 0.1
"""Turns of phase along the line."""
_HALVINGS = 12


class SlowLoss(NamedTuple):
    corner: float
    """Radians a second."""
    inner: Rlgc
    series: Relaxations
    shunt: Relaxations
    """Behind `series`. Both are for one end, in units of the port impedance, and are passive by their form."""


def split_slow_loss(line: Rlgc, delay: float, contract: Contract, detail: Detail) -> SlowLoss | None:
    """At the highest corner that keeps within `contract`, if any does."""
    corners = min(_HIGHEST_CORNER / delay, detail.top) * 0.5 ** np.arange(_HALVINGS)
    turns = np.concatenate([np.geomspace(1e-3, 0.1, 5), np.arange(2, 16) / 12])
    frequencies = np.minimum(turns / delay, detail.top)
    yardstick = Yardstick(contract, frequencies, exact_response(line, frequencies).from_near_end())
    for corner in corners:
        split = _split(line, 2 * np.pi * corner, detail)
        inner = exact_response(split.inner, frequencies).terminals()
        whole = inner.behind_shunt(split.shunt.at(frequencies)).behind_series(split.series.at(frequencies))
        if yardstick.strains(whole.network().from_near_end()).max() <= 1:
            return split
    return None


def _split(line: Rlgc, corner: float, detail: Detail) -> SlowLoss:
    # With series and shunt swapped, the pi of `divided` is the T that is wanted here.
    conductance, resistance = (part.constant.dense() for part in Rlgc(line.shunt, line.series).divided(1))
    series, in_series = _split_part(line.series, thinned_loss(resistance, detail.ohms).dense(), corner)
    shunt, in_shunt = _split_part(line.shunt, conductance, corner)
    return SlowLoss(corner, Rlgc(series, shunt), in_series.scaled(0.5 / PORT_OHMS), in_shunt.scaled(0.5 * PORT_OHMS))


def _split_part(whole: Immittance, at_dc: Floats, corner: float) -> tuple[Immittance, Relaxations]:
    """What the line keeps, and what is lumped: a low-pass for the constant, and a band-pass for each slow term."""
    kept, moved = [], whole.constant.dense()
    lumped = [Relaxations.of_low_passes(np.array([corner]), at_dc[None])]
    for term in whole.terms:
        if term.shape.seconds or term.shape.rate >= corner:
            kept.append(term)
            continue
        own = term.factor @ term.factor.T
        moved = moved + own
        lumped.append(Relaxations.of_low_passes(np.array([corner, term.shape.rate]), np.stack([own, -own])))
    if moved.any():
        kept.append(Term.from_semidefinite(Shape(rate=corner), moved))
    return Immittance(Matrix.zero(whole.size), whole.proportional, tuple(kept)), Relaxations.total(lumped)

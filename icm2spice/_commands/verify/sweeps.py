"""Arranges `.ac` so that ngspice sets the circuit up as seldom as it can.

For a large circuit, reading the netlist and ordering the matrix can take as long as a thousand frequency points. So
one setup serves many sweeps and excitations, with the pivots chosen at its first frequency. Those may not suit a later
one, which costs digits. A netlist must not fail for that, so a failure has to be confirmed.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from icm2spice._commands.verify.concurrency import side_by_side
from icm2spice._commands.verify.ngspice import SimulationError, UnfinishedError
from icm2spice._support.arrays import Complexes, Floats

_WIDEST_SPAN = 1e4
"""Between the first frequencies of the sweeps that share their pivots."""
_POINTS_PER_RUN = 3000
"""Several times the cost of setting up. More are shared out among runs, which can use other cores."""
_POINTS_PER_SWEEP = 10
"""What a sweep costs beyond its points, at the least."""
_ROUNDING = 1e-9
"""Of an incident wave. Two sets of pivots that agree so well cannot differ in a verdict."""


class Sweep(NamedTuple):
    """Evenly spaced frequencies in Hz."""

    start: float
    stop: float
    points: int


class Run(Protocol):
    def __call__(self, sweeps: Sequence[Sweep], incident: Floats, one_setup: bool) -> Complexes:
        """One run of ngspice over rising sweeps. The reflected waves have the shape (F, ports, excitations)."""


def as_sweeps(frequencies: Floats) -> list[Sweep]:
    """Rising frequencies as few sweeps as can be."""
    sweeps, start = [], 0
    while start < len(frequencies):
        ahead = frequencies[start:]
        steps = np.diff(ahead)
        uneven = np.flatnonzero(np.abs(steps - steps[:1]) > 1e-9 * steps[:1])
        points = int(uneven[0]) + 1 if len(uneven) else len(ahead)
        points = points if points > 2 else 1  # ngspice makes one point of a sweep of two.
        sweeps.append(Sweep(float(ahead[0]), float(ahead[points - 1]), points))
        start += points
    return sweeps


def with_own_setups(run: Run, sweeps: Sequence[Sweep], incident: Floats) -> Complexes:
    """The reflected waves, with a new setup for each sweep of each excitation."""
    return _shared_out(run, sweeps, incident, one_setup=False)


def with_shared_setups(run: Run, sweeps: Sequence[Sweep], incident: Floats) -> Complexes:
    """The same waves, with one setup for each band of sweeps that are not far apart."""
    bands: list[list[Sweep]] = []
    for sweep in sweeps:
        if not bands or sweep.start > _WIDEST_SPAN * bands[-1][0].start:
            bands.append([])
        bands[-1].append(sweep)
    return np.concatenate(side_by_side([partial(_of_band, run, band, incident) for band in bands]))


def with_confirmed_setups(run: Run, sweeps: Sequence[Sweep], incident: Floats) -> Complexes:
    """The same, as accurate as with their own setups, which only a random mix of the excitations gets at first."""
    mix = np.random.default_rng(0).uniform(0.5, 1, (incident.shape[1], 1))
    waves, mixed = side_by_side(
        [partial(with_shared_setups, run, sweeps, incident), partial(with_own_setups, run, sweeps, incident @ mix)]
    )
    agrees = np.abs(waves @ mix - mixed).max(axis=(1, 2)) <= _ROUNDING
    sweep_of_point = np.repeat(np.arange(len(sweeps)), [sweep.points for sweep in sweeps])
    if len(spoilt := np.unique(sweep_of_point[~agrees])):
        waves[np.isin(sweep_of_point, spoilt)] = with_own_setups(run, [sweeps[k] for k in spoilt], incident)
    return waves


def _of_band(run: Run, sweeps: Sequence[Sweep], incident: Floats) -> Complexes:
    try:
        return _shared_out(run, sweeps, incident, one_setup=True)
    except (SimulationError, UnfinishedError):
        # Only the plainest use of ngspice may fail a netlist.
        return with_own_setups(run, sweeps, incident)


def _shared_out(run: Run, sweeps: Sequence[Sweep], incident: Floats, one_setup: bool) -> Complexes:
    """The number of runs depends on the work alone, so that the result is the same on any number of cores."""
    count, points = incident.shape[1], sum(sweep.points + _POINTS_PER_SWEEP for sweep in sweeps)
    shares = np.array_split(incident, min(count, 1 + count * points // _POINTS_PER_RUN), axis=1)
    return np.concatenate(side_by_side([partial(run, sweeps, share, one_setup) for share in shares]), axis=2)

"""From a network's lowest samples to what it does below them."""

from collections.abc import Sequence

import numpy as np

from icm2spice._fitting.below.block import (
    NEGLIGIBLE,
    NOTICEABLE,
    STEP,
    Block,
    acts,
    corners,
    finalists,
    grid,
    settled,
)
from icm2spice._fitting.below.grouping import block_bases
from icm2spice._fitting.below.network import Network
from icm2spice._fitting.below.parts import parts_of, unseen_corner
from icm2spice._fitting.below.readings import wire
from icm2spice._fitting.below.samples import Samples, lowest_samples
from icm2spice._fitting.below.search import Search
from icm2spice._fitting.below.statements import ContradictionError, agree, with_statements
from icm2spice._fitting.below.units import Units
from icm2spice._graph.below import Below, Part, State
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import series_impedances

_NARROW_SWEEP = 10.0
"""The last frequency over the first. Data that spans less is a model of its own band, and nobody asks it of DC."""
_FEWEST_SAMPLES = 5
"""Nor does anybody ask it of a handful of points."""
_NO_CORNERS = np.zeros(0, dtype=np.complex128)


def identify(frequencies: Floats, s: Complexes, references: Floats, stated: Sequence[Part] = ()) -> Below:
    """Raises ContradictionError if the data rules out one of `stated`."""
    row = s[0].real if frequencies[0] == 0 else None
    if row is not None:
        frequencies, s = frequencies[1:], s[1:]
        for part in stated:
            _hold_against_row(part, row, references)
        if not len(s) or (not stated and np.abs(s[0] - row).max() < NOTICEABLE):
            return _without_circuit(float(frequencies[:1].sum()), State.KNOWN, len(row))

    ohms = float(np.exp(np.log(references).mean()))
    units, samples = Units(float(frequencies[0]), ohms, np.sqrt(references / ohms)), lowest_samples(frequencies, s)
    bases = block_bases(samples, (part.ports for part in stated))
    homes = [_home(part, bases, samples, units) for part in stated]
    blocks = [
        _block(samples, basis, [part for part, home in zip(stated, homes, strict=True) if home == index], units)
        for index, basis in enumerate(bases)
    ]
    network = Network(blocks, samples)
    if row is not None:
        return _above_row(network, row, s[0], units)._replace(stated=tuple(stated))
    below = _of_network(network, units)._replace(stated=tuple(stated))
    if is_narrow(frequencies) and not stated:
        return below._replace(state=State.ASSUMED, doubts=np.full_like(below.doubts, np.inf), parts=(), cause="")
    return below


def is_narrow(frequencies: Floats) -> bool:
    """Whether a sweep is a model of its own band or points, and of nothing below them."""
    return bool(frequencies[-1] < _NARROW_SWEEP * frequencies[0] or len(frequencies) < _FEWEST_SAMPLES)


def _home(part: Part, bases: Sequence[Floats], samples: Samples, units: Units) -> int:
    """The block whose waves put most voltage across the part."""
    voltages = wire(units.scales, part.ports) @ (np.eye(len(units.scales)) * (1 + NEGLIGIBLE**3) + samples.s[0])
    return int(np.argmax([np.linalg.norm(voltages @ basis) for basis in bases]))


def _block(samples: Samples, basis: Floats, stated: Sequence[Part], units: Units) -> Block:
    own, scales = samples.of_waves(basis), np.sqrt(units.scales**2 @ basis**2)
    search = Search(own, scales)
    rivals = finalists(search, own, scales)
    block = settled(search, rivals[0], samples, basis, units)
    return with_statements(block, rivals, stated, samples, scales, units) if stated else block


def _of_network(network: Network, units: Units) -> Below:
    blocks = network.blocks
    states = {block.state for block in blocks}
    state = next(own for own in (State.IN_DOUBT, State.ASSUMED, State.KNOWN) if own in states)
    cause = next((block.cause for block in blocks if block.cause), "")
    if 2 * sum(block.circuit.ports for block in blocks if block.is_explained) <= len(units.scales):
        return _without_circuit(units.hertz, state, len(units.scales))._replace(cause=cause)
    acting = [
        block for block in blocks if block.has_values and (block.state is not State.ASSUMED or acts(block.circuit))
    ]
    poles = _distinct(np.concatenate([_NO_CORNERS, *(corners(block.circuit) for block in blocks)]))
    omega = grid(poles)
    return Below(
        units.hertz,
        state,
        lambda frequencies: network.at(frequencies / units.hertz),
        omega * units.hertz,
        network.doubts(omega),
        poles * units.hertz,
        tuple(part for block in acting for part in parts_of(block, units)),
        network.extremes(),
        cause,
    )


def _above_row(network: Network, row: Floats, first: Complexes, units: Units) -> Below:
    """The data has a point at 0 Hz, so only the way there is open."""
    below = _of_network(network, units)._replace(extremes=())
    step = row - network.at(np.zeros(1))[0].real
    # A circuit that explains nothing may be anywhere at DC, but a corner changes the size of some term.
    is_step = np.abs(step if below.at else np.abs(row) - np.abs(first)).max() > STEP
    if not (is_step or len(below.corners)):
        return _without_circuit(units.hertz, State.KNOWN, len(row))
    poles = below.corners / units.hertz
    corner = unseen_corner(units) if is_step else float(np.abs(poles).min())

    def at(frequencies: Floats) -> Complexes:
        # This is just what a capacitor in a matched path does, or a choke across it.
        omega = frequencies / units.hertz
        return network.at(omega, step * (corner / (corner + 1j * omega))[:, None, None])

    if not is_step:
        return below._replace(at=at, state=State.KNOWN if below.state is State.ASSUMED else below.state)
    poles = _distinct(np.append(poles, -corner))
    omega = grid(poles)
    parts = (*below.parts, *_unseen_parts(step, corner, units))
    cause = "its row at 0 Hz is far from its next sample, and the corner between them is unseen"
    doubts = np.full((len(omega), *row.shape), np.inf)
    return Below(units.hertz, State.IN_DOUBT, at, omega * units.hertz, doubts, poles * units.hertz, parts, (), cause)


def _unseen_parts(step: Floats, corner: float, units: Units) -> list[Part]:
    """The capacitors or chokes that would make this step between the first sample and DC, at that corner."""
    parts = []
    for near, far in np.argwhere(np.triu(step < -STEP, 1)).tolist():
        if step[near, near] > 0:
            parts.append(Part((near, far), False, "F", units.of("F", 1.0)[1] / (2 * corner)))
        else:
            parts.append(Part((near,), True, "H", 1 / (2 * corner * units.of("H", 1.0)[1])))
    return parts


def _hold_against_row(part: Part, row: Floats, references: Floats) -> None:
    if part.to_reference:
        return
    ohms = float(np.abs(series_impedances(row[None], references, *part.ports))[0])
    blocks = abs(row[part.ports]) < NEGLIGIBLE
    shown = Part(part.ports, False, "F" if blocks else "ohm", None if blocks else ohms)
    if blocks != (part.unit == "F") or (part.unit == "ohm" and not agree(part, shown)):
        raise ContradictionError(part, shown)


def _without_circuit(first: float, state: State, ports: int) -> Below:
    return Below(first, state, None, np.zeros(1), np.full((1, ports, ports), np.inf), _NO_CORNERS)


def _distinct(poles: Complexes) -> Complexes:
    """The lanes of a wide bus have nearly one corner, so one pole stands for those that are close to it."""
    kept: list[complex] = []
    for pole in sorted(poles.tolist(), key=abs):
        if all(abs(pole - other) > -NOTICEABLE / 2 * pole.real for other in kept):
            kept.append(pole)
    return np.array(kept, dtype=np.complex128)

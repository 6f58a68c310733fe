"""The blocks together: their response, with the crosstalk and the shared returns between them."""

from collections.abc import Sequence

import numpy as np

from icm2spice._accuracy.gain import clip_gain
from icm2spice._fitting.below.block import NEGLIGIBLE, Block
from icm2spice._fitting.below.circuit import RESISTANCE, Circuit
from icm2spice._fitting.below.resistance import DEVIATIONS
from icm2spice._fitting.below.samples import Samples
from icm2spice._graph.below import State
from icm2spice._support.arrays import Complexes, Floats

_FIRST = np.ones(1)
_DC = np.zeros(1)
_DRIFT = 0.012
"""In S, for each decade below the first sample: a ceramic with a loss tangent of 0.016 gains 2.4% in one."""
_DRIFT_ENDS = 1e-3
"""Times the first frequency."""


class Network:
    def __init__(self, blocks: Sequence[Block], samples: Samples) -> None:
        self.blocks = blocks
        self._first = samples.s[0]
        self._conductors = [
            (block, int(np.argmin(block.circuit.blocks))) for block in blocks if (~block.circuit.blocks).sum() == 1
        ]
        self._mutual = self._mutual_resistances(samples)

    def at(self, omega: Floats, added: Complexes | None = None) -> Complexes:
        """Up to the first sample, which it meets: what the circuits leave of that fades in proportion to frequency."""
        s = self._of_circuits(np.append(omega, 1.0), [block.circuit for block in self.blocks])
        s = s[:-1] + (self._first - s[-1]) * omega[:, None, None] + (0.0 if added is None else added)
        return clip_gain(np.where((omega == 0)[:, None, None], s.real, s), 1.0)

    def extremes(self) -> tuple[Floats, ...]:
        return tuple(self._of_circuits(_DC, [block.extremes[end] for block in self.blocks])[0].real for end in (0, 1))

    def doubts(self, omega: Floats) -> Floats:
        """Shape (F, N, N). Only terms between the ports of blocks that are known have a finite one."""
        by_port = np.zeros((len(omega), len(self._first)))
        for block in self.blocks:
            ports = block.basis.any(axis=1)
            own = block.doubts(omega)[:, None] if block.state is State.KNOWN else np.inf
            by_port[:, ports] = np.maximum(by_port[:, ports], own)
        left = np.abs(self._first - self._of_circuits(_FIRST, [block.circuit for block in self.blocks])[0])
        ranges = np.abs(np.subtract(*self.extremes()))
        drift = NEGLIGIBLE - _DRIFT * np.log10(np.maximum(omega, _DRIFT_ENDS))
        of_blocks = np.maximum(by_port[:, :, None], by_port[:, None, :])
        return np.asarray(of_blocks + left * omega[:, None, None] + ranges + drift[:, None, None])

    def _of_circuits(self, omega: Floats, circuits: Sequence[Circuit]) -> Complexes:
        s = np.zeros((len(omega), *self._first.shape), dtype=np.complex128)
        for block, circuit in zip(self.blocks, circuits, strict=True):
            s += block.basis @ circuit.solve(omega).s @ block.basis.T
        if self._mutual.any():
            currents = self._currents(omega)
            s += currents.mT @ self._mutual @ currents / 2
        return s

    def _currents(self, omega: Floats) -> Complexes:
        """Shape (F, conductors, ports)."""
        rows = [block.circuit.solve(omega).currents[:, branch] @ block.basis.T for block, branch in self._conductors]
        return np.stack(rows, axis=1)

    def _mutual_resistances(self, samples: Samples) -> Floats:
        """Between the conductors of different blocks, from the power that they absorb together.

        Each is the same share of its two conductors' own at DC as at the first sample, which keeps the whole passive.
        """
        if len(self._conductors) < 2:
            return np.zeros((0, 0))
        absorbed = np.eye(len(self._first)) - self._first.conj().T @ self._first
        waves = np.linalg.pinv(self._currents(_FIRST)[0])
        resistances = (waves.conj().T @ absorbed @ waves).real
        noise = 2 * DEVIATIONS * np.sqrt(np.abs(waves.T) ** 2 @ samples.noise[0] ** 2 @ np.abs(waves) ** 2)
        at_dc = np.array([block.circuit.values[branch, RESISTANCE] for block, branch in self._conductors])
        shares = np.sqrt(at_dc / np.maximum(resistances.diagonal(), np.maximum(at_dc, noise.diagonal())))
        mutual = resistances * (np.abs(resistances) > noise) * np.outer(shares, shares)
        return np.asarray(mutual - np.diag(mutual.diagonal()))

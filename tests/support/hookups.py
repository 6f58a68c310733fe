"""Random decks around a netlist: pins tied, grounded or open, and each instance's reference on something else."""

import re
from typing import NamedTuple

import numpy as np

from tests.support import spice

STEP, STOP = 2e-12, 1e-9
HERTZ = 7e8
_SHARED_NODES = ("drive", "a", "b")
_RETURNS = {
    "node 0": [],
    "source": [("V", "{}", "0", 0.0)],
    "inductor": [("L", "{}", "0", 1e-10)],
    "resistor": [("R", "{}", "0", 0.5)],
    # A random deck may short its supply, and an ideal one would then drive megamperes.
    "rail": [("V", "{}_rail", "0", 3.3), ("R", "{}_rail", "{}", 0.01)],
    "bouncing rail": [("V", "{}_rail", "0", 1.2), ("R", "{}_rail", "{}_lead", 0.01), ("L", "{}_lead", "{}", 1e-9)],
}


class Hookup(NamedTuple):
    instances: list
    """The nodes of each: its pins, then its reference."""
    parts: list
    """Letter, two nodes and a value. The source on node `pulse` drives the deck."""

    @property
    def probes(self):
        """Open pins are left out: at DC only a leak holds them."""
        return sorted({node for _, *nodes, _ in self.parts for node in nodes} - {"0"})


def random_hookup(rng, pins, instances):
    parts = [("V", "pulse", "0", 0.0), ("R", "pulse", "drive", 10.0), ("R", "a", "0", 1e3), ("R", "b", "0", 50.0)]
    placed = []
    for number in range(instances):
        reference, returns = f"ref{number}", _RETURNS[rng.choice(list(_RETURNS))]
        parts += [(letter, a.format(reference), b.format(reference), value) for letter, a, b, value in returns]
        reference = reference if returns else "0"
        # With few choices, many pins meet on one node.
        choices = rng.choice([*_SHARED_NODES, "0", reference, "open"], rng.integers(1, 6))
        nodes = [
            f"open{number}_{pin}" if node == "open" else node for pin, node in enumerate(rng.choice(choices, pins))
        ]
        if rng.random() < 0.8:
            nodes[rng.integers(pins)] = "drive"
        placed.append([*nodes, reference])
    return Hookup(placed, parts)


def run(netlist, hookup, ground="0"):
    """The probes' phasors at HERTZ, and their waveforms after a column of times.

    `ground` is the node that the simulator is given as node 0, which cannot change a voltage between two nodes.
    """

    def named(node):
        return "0" if node == ground else "board" if node == "0" else node

    if flat := re.findall(r"(?m)^\* \d+ +(\w+__\w+) ", netlist):
        (nodes,) = hookup.instances
        joined = dict(zip(flat, map(named, nodes), strict=True))
        netlist, cards = re.sub(r"\b\w+__\w+", lambda found: joined.get(found[0], found[0]), netlist), []
    else:
        name = spice.subcircuit(netlist)[0]
        cards = [f"X{k} {' '.join(map(named, nodes))} {name}" for k, nodes in enumerate(hookup.instances)]
    for k, (letter, a, b, value) in enumerate(hookup.parts):
        source = " AC 1 PULSE(0 1 0.1n 0.1n 0.1n 0.3n 1)" if a == "pulse" and letter == "V" else ""
        cards.append(f"{letter}deck{k} {named(a)} {named(b)} {value}{source}")
    cards += [f"Eprobe{k} probe{k} 0 {named(node)} {named('0')} 1" for k, node in enumerate(hookup.probes)]
    cards.append(".option indverbosity=0")
    write = "wrdata table " + " ".join(f"probe{k}" for k in range(len(hookup.probes)))
    phasors = spice.ngspice(netlist, cards, [f"ac lin 1 {HERTZ} {HERTZ}", write], 60).table[0, 1:]
    # A stalled run is cut short, so that it fails at once.
    commands = [f"stop after {round(3 * STOP / STEP)}", f"tran {STEP} {STOP}", write]
    return phasors[0::2] + 1j * phasors[1::2], spice.ngspice(netlist, cards, commands, 60).table


def phasors(s, hookup):
    """The probes' phasors by nodal analysis, from the netlist's 50 ohm S-parameters at HERTZ."""
    nodes = sorted({"0", *hookup.probes, *(node for own in hookup.instances for node in own)})
    at = dict(zip(nodes, np.eye(len(nodes)), strict=True))
    branches = [at[a] - at[b] for _, a, b, _ in hookup.parts]
    branches += [at[node] - at[own[-1]] for own in hookup.instances for node in own[:-1]]
    incidence, parts = np.array(branches)[:, 1:], len(hookup.parts)
    ohms = [{"V": 0, "R": 1, "L": 2j * np.pi * HERTZ}[letter] * value for letter, _, _, value in hookup.parts]
    # Each branch obeys (1 - S) v = 50 (1 + S) i, and a part of the deck is a one-port.
    waves = np.zeros((len(branches), len(branches)), dtype=complex)
    waves[:parts, :parts] = np.diag([(z - 50) / (z + 50) for z in ohms])
    waves[parts:, parts:] = np.kron(np.eye(len(hookup.instances)), s)
    one, count = np.eye(len(branches)), len(nodes) - 1
    equations = np.block([[(one - waves) @ incidence, -(one + waves)], [np.zeros((count, count)), incidence.T]])
    solution = np.linalg.lstsq(equations, 2 * np.eye(len(equations))[0], rcond=1e-12)[0]
    return np.array([solution[nodes.index(node) - 1] for node in hookup.probes])

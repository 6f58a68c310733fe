"""Random links of every kind of part, against a solver that shares no code with the product, and in ngspice."""

import json

import numpy as np
import pytest
from scipy.linalg import expm

import icm2spice
from icm2spice import Options
from tests.support import icm, models, spice, touchstone
from tests.support.contract import series_part, term_strain
from tests.support.joining import REF, joined

TOP = 3e9
FREQUENCIES = np.linspace(0, TOP, 61)[1:]
S = 2j * np.pi * FREQUENCIES[:, None, None]


def from_chain(chains):
    """S of a chain matrix that gives the near voltages and currents from the far ones."""
    n = chains.shape[1] // 2
    a, b, c, d = chains[:, :n, :n], chains[:, :n, n:] / 50, chains[:, n:, :n] * 50, chains[:, n:, n:]
    one = np.eye(n) * np.ones((len(chains), 1, 1))
    return np.linalg.solve(np.block([[one, -a - b], [-one, -c - d]]), np.block([[-one, a - b], [-one, c - d]]))


def line(rng, write, name):
    size, length = int(rng.integers(1, 4)), float(rng.uniform(0.005, 0.04))
    m = models.random_rlgc(rng, size, distributed=True)
    rows = (f"+ {key}o = " + " ".join(f"{x:.15g}" for x in own[np.tril_indices(size)]) for key, own in m.items())
    write("\n".join([f".model w W MODELTYPE=RLGC N={size}", *rows, ""]), f"{name}.rlgc")
    zero = 0 * S * m["R"]
    chains = expm(length * np.block([[zero, m["R"] + S * m["L"]], [m["G"] + S * m["C"], zero]]))
    pins = [f"{side}:{k + 1}" for side in ("near", "far") for k in range(size)]
    return {"file": f"{name}.rlgc", "length": length}, from_chain(chains), pins


def lumped(rng, write, name):
    m = models.random_rlgc(rng, size := int(rng.integers(2, 6)))
    write(icm.through(size, **m), f"{name}.icm")
    z, y = m["R"] + S * m["L"], m["G"] + S * m["C"]
    one = np.eye(size) + 0 * z
    pins = [f"{side}:{k + 1}" for side in ("near", "far") for k in range(size)]
    return {"file": f"{name}.icm"}, from_chain(np.block([[one + z @ y, z], [y, one]])), pins


def data(rng, write, name):
    size, ohms = int(rng.integers(2, 5)), float(rng.choice([50, 75]))
    admittance = touchstone.random_admittance(rng, np.append(0, FREQUENCIES), size)
    text = touchstone.text(np.append(0, FREQUENCIES), touchstone.from_admittance(admittance, ohms), ohms)
    write(text, f"{name}.s{size}p")
    return {"file": f"{name}.s{size}p"}, touchstone.from_admittance(admittance[1:]), [str(k + 1) for k in range(size)]


def subcircuit(rng, write, name):
    henries, farads = rng.uniform(1e-9, 3e-9), rng.uniform(2e-13, 1e-12)
    write(f"* via\n.subckt via a b c=1p\nL1 a b {henries:.15g}\nC1 b 0 'c'\n.ends\n", f"{name}.sp")
    z, y = S * henries, S * farads
    keys = {"file": f"{name}.sp", "subckt": "via", "param": {"c": farads}}
    return keys, from_chain(np.block([[1 + z * y, z], [y, 1 + 0 * z]])), ["a", "b"]


def discrete(rng, write, name):
    kind, value, power = [("resistor", 30.0, 0), ("inductor", 2e-9, 1), ("capacitor", 5e-12, -1)][rng.integers(3)]
    value *= rng.uniform(0.5, 2)
    return {kind: value}, series_part((S[:, 0, 0] * value) ** power if power else value + 0 * FREQUENCIES), ["1", "2"]


def nested(rng, write, name):
    s = random_link(rng, write, name, count=2, kinds=(line, lumped, discrete))
    return {"file": f"{name}.toml"}, s, [f"s{k}" for k in range(s.shape[1])]


def inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(own)}" for key, own in value.items()) + " }"
    return json.dumps(value)


def random_link(rng, write, name, count, kinds=(line, lumped, data, subcircuit, discrete, nested)):
    """Writes it, and returns its 50 ohm S-parameters. It has forks and loops, and pins with each fate."""
    keys, blocks, names = {}, {}, {}
    for part in (f"p{k}" for k in range(count)):
        keys[part], blocks[part], names[part] = kinds[rng.integers(len(kinds))](rng, write, f"{name}_{part}")
    parts = list(keys)
    free = {part: rng.permutation(len(names[part])).tolist() for part in parts}

    def take(part):
        return part, free[part].pop() if free[part] else int(rng.integers(len(names[part])))

    def spelt(pin):
        return pin if pin == REF else f"{pin[0]}.{names[pin[0]][pin[1]]}"

    wires = [(take(part), take(parts[rng.integers(k)])) for k, part in enumerate(parts) if k]
    ports = list(dict.fromkeys(take(parts[k]) for k in (0, -1, rng.integers(count))))
    spare = [part for part in parts if free[part]]
    wires += [(take(spare[0]), take(spare[-1]))] if spare[1:] else []
    wires += [(take(part), REF) for part in parts if free[part][1:] and rng.random() < 0.3]
    rows = [f'"{spelt(first)}" = "{spelt(second)}"' for first, second in wires]
    terminated = []
    for part in parts:
        keys[part]["others"] = fate = str(rng.choice(["terminate", "open", "ground"]))
        terminated += [(part, k) for k in free[part] if fate == "terminate"]
        wires += [((part, k), REF) for k in free[part] if fate == "ground"]
    sides = [f's{position} = "{spelt(pin)}"' for position, pin in enumerate(ports)]
    lines = [
        "[parts]",
        *(f"{part} = {inline(own)}" for part, own in keys.items()),
        "[connect]",
        *rows,
        "[pins]",
        *sides,
    ]
    write("\n".join(lines) + "\n", f"{name}.toml")
    return joined(blocks, wires, ports, terminated)


@pytest.mark.parametrize("seed", range(40))
def test_response_is_that_of_the_parts_joined(tmp_path, write, seed):
    expected = random_link(np.random.default_rng(seed), write, "top", count=2 + seed % 5)
    assert np.abs(icm2spice.sparameters(tmp_path / "top.toml", FREQUENCIES).s - expected).max() < 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_netlist_meets_the_contract(tmp_path, write, seed):
    expected = random_link(np.random.default_rng(seed), write, "top", count=2 + seed % 5)
    netlist = icm2spice.compile_file(tmp_path / "top.toml", options=Options(fmax=TOP))
    assert netlist.subcircuits[0].fmax == TOP
    assert term_strain(FREQUENCIES, expected, spice.scattering(netlist.text, FREQUENCIES)) <= 1
    assert spice.largest_gain(netlist.text, TOP, points=40) <= 1 + 1e-6

"""Random linear subcircuits as text, a plain solver for them, and their measurement in ngspice."""

import numpy as np
from scipy.linalg import expm

from tests.support import spice, touchstone


def measured(netlist, name, pins, frequencies, tail=""):
    """S between 50 ohm ports against node 0, from the instance line that a vendor would write."""
    cards = [f"X1 {' '.join(f'p{k}' for k in range(pins))} {name} {tail}"]
    cards += [card for k in range(pins) for card in (f"V{k} s{k} 0 DC 0 AC 0", f"R{k} s{k} p{k} 50")]
    probes = "wrdata table " + " ".join(f"p{k}" for k in range(pins))
    commands = []
    for k in range(pins):
        commands += [f"alter @v{k}[acmag]=1"]
        commands += [step for f in frequencies for step in (f"ac lin 1 {f:.15g} {f:.15g}", probes, "destroy all")]
        commands += [f"alter @v{k}[acmag]=0"]
    table = spice.ngspice(netlist, [".options noopac", *cards], commands).table[:, 1:]
    voltages = (table[:, 0::2] + 1j * table[:, 1::2]).reshape(pins, len(frequencies), pins).transpose(1, 2, 0)
    return 2 * voltages - np.eye(pins)


class Network:
    """Each part is a set of ports, pairs of nodes, whose voltages and currents obey A v + B i = 0."""

    def __init__(self, pins):
        self.pins = list(pins)
        self._parts = []

    def add(self, ports, relation):
        """`relation` gives A and B from s."""
        self._parts.append((ports, relation))

    def impedance(self, ports, ohms):
        self.add(ports, lambda s: (np.eye(len(ports)), -np.atleast_2d(ohms(s))))

    def admittance(self, ports, siemens):
        self.add(ports, lambda s: (np.atleast_2d(siemens(s)), -np.eye(len(ports))))

    def data(self, ports, s_of):
        one = np.eye(len(ports))
        self.add(ports, lambda s: (one - s_of(s), -50 * (one + s_of(s))))

    def line(self, ports, length, per_metre):
        size = len(ports) // 2
        zero, one = np.zeros((size, size)), np.eye(size)

        def relation(s):
            series, shunt = (np.atleast_2d(own) for own in per_metre(s))
            chain = expm(-length * np.block([[zero, series], [shunt, zero]]))
            return np.hstack([chain[:, :size], np.vstack([-one, zero])]), np.hstack(
                [chain[:, size:], np.vstack([zero, one])]
            )

        self.add(ports, relation)

    def scattering(self, frequencies):
        pairs = [pair for ports, _ in self._parts for pair in ports]
        names = list(dict.fromkeys([*self.pins, *(node for pair in pairs for node in pair if node != "0")]))
        incidence = np.array([[(a == name) - (b == name) for a, b in pairs] for name in names], dtype=float)
        nodes, count, result = len(names), len(self.pins), []
        for s in 2j * np.pi * np.asarray(frequencies):
            matrix = np.zeros((nodes + len(pairs),) * 2, dtype=complex)
            matrix[:nodes, :nodes], matrix[:nodes, nodes:] = (
                np.diag(np.where(np.arange(nodes) < count, 0.02, 0)),
                incidence,
            )
            start = 0
            for ports, relation in self._parts:
                own, rows = slice(start, start + len(ports)), slice(nodes + start, nodes + start + len(ports))
                a, matrix[rows, rows] = relation(s)
                matrix[rows, :nodes], start = a @ incidence[:, own].T, own.stop
            result.append(np.linalg.solve(matrix, 0.04 * np.eye(len(matrix), count))[:count] - np.eye(count))
        return np.array(result)


class RandomSubcircuit:
    """A passive subcircuit `dut`. With `foreign` it has cards that ngspice lacks, and may have a Touchstone file."""

    def __init__(self, seed, foreign):
        self._rng = rng = np.random.default_rng(seed)
        self.pins = [f"p{k}" for k in range(rng.integers(2, 5))]
        self.network, self.files = Network(self.pins), {}
        self._nodes, self._cards, self._models = [*self.pins, "a", "b", "c"], [], []
        order = list(rng.permutation(self._nodes))
        for a, b in zip(order, [*order[1:], "0"], strict=True):
            self._resistor(a, b, 2000 if b == "0" else 100)
        kinds = [self._capacitor, self._coils, self._delay, self._gyrator, self._transformer, self._mutual, self._cell]
        others = [self._line, self._data, self._filter, self._parasitics] if foreign else []
        for kind in [*rng.choice(kinds, 5), *(rng.choice(others, 2, replace=False) if foreign else [])]:
            kind()
        cards = "\n".join(rng.permutation(self._cards))
        self.text = f"* seed {seed}\n{_CELL}.subckt dut {' '.join(self.pins)}\n{cards}\n.ends\n" + "".join(self._models)

    def _pair(self, grounded=0.4):
        a, b = map(str, self._rng.choice(self._nodes, 2, replace=False))
        return a, "0" if self._rng.random() < grounded else b

    def _value(self, scale):
        return float(f"{scale * self._rng.uniform(0.3, 1):.4g}")

    def _card(self, letter, *words):
        self._cards.append(" ".join(map(str, [name := f"{letter}{len(self._cards)}", *words])))
        return name

    def _fresh(self):
        return f"i{len(self._cards)}"

    def _resistor(self, a, b, scale):
        self._card("R", a, b, ohms := self._value(scale))
        self.network.impedance([(a, b)], lambda s: ohms)

    def _capacitor(self):
        pair, farads = self._pair(), self._value(1e-12)
        self._card("C", *pair, farads / 2, "m=2")
        self.network.admittance([pair], lambda s: s * farads)

    def _coils(self):
        pairs, henries, k = [self._pair(), self._pair()], [self._value(9e-9), self._value(9e-9)], self._value(-0.9)
        names = []
        for (a, b), own in zip(pairs, henries, strict=True):
            self._card("R", a, inner := self._fresh(), 2)
            names.append(self._card("L", inner, b, own))
        self._card("K", *names, k)
        matrix = np.sqrt(np.outer(henries, henries)) * np.array([[1, k], [k, 1]])
        self.network.impedance(pairs, lambda s: s * matrix + 2 * np.eye(2))

    def _ends(self):
        """Two ports, each behind a resistor, so that no loop is ideal."""
        ends = []
        for a, b in (self._pair(), self._pair()):
            self._resistor(a, inner := self._fresh(), 5)
            ends.append((inner, b))
        return ends

    def _delay(self):
        ends, ohms, seconds = self._ends(), self._value(90), self._value(1e-10)
        self._card("T", *ends[0], *ends[1], f"Z0={ohms}", f"TD={seconds}")
        self.network.line(ends, seconds, lambda s: (s * ohms, s / ohms))

    def _gyrator(self):
        first, second, siemens = self._pair(), self._pair(), self._value(0.02)
        self._card("G", *first, *second, siemens)
        self._card("G", *second, *first, -siemens)
        self.network.admittance([first, second], lambda s: [[0, siemens], [-siemens, 0]])

    def _transformer(self):
        (first, second), turns = self._ends(), self._value(2)
        sense = self._card("V", first[0], inner := self._fresh(), 0)
        self._card("E", inner, first[1], *second, turns)
        self._card("F", *second, sense, -turns)
        self.network.add([first, second], lambda s: (np.array([[1, -turns], [0, 0]]), np.array([[0, 0], [turns, 1]])))

    def _mutual(self):
        """A shared return's resistance, as field solvers write it."""
        pairs, ohms, senses, middles = [self._pair(), self._pair()], self._value(9), [], []
        for a, _ in pairs:
            senses.append(self._card("V", a, inner := self._fresh(), "dc 0"))
            self._card("R", inner, middle := self._fresh(), 10)
            middles.append(middle)
        for (_, b), middle, sense in zip(pairs, middles, senses[::-1], strict=True):
            self._card("H", middle, b, sense, ohms)
        self.network.impedance(pairs, lambda s: [[10, ohms], [ohms, 10]])

    def _cell(self):
        (a, b), size = self._pair(0), self._value(3)
        self._card("X", a, b, "cell", f"size={size}")
        self.network.impedance([(a, b)], lambda s: 20 * size + s * 1e-9 * np.sqrt(size))
        self.network.admittance([(b, "0")], lambda s: s * 2e-13 / size)

    def _line(self):
        (near, near_return), (far, far_return) = self._ends()
        others = [str(node) for node in self._rng.choice(self._nodes, 2)]
        length, name = self._value(0.03), f"line{len(self._cards)}"
        nodes = near, others[0], near_return, far, others[1], far_return
        self._card("W", *nodes, f"N=2 L={length} RLGCMODEL={name}")
        self._models.append(f".model {name} W MODELTYPE=RLGC N=2 Lo=300n 60n 320n Co=120p -15p 110p Ro=90 9 80\n")
        inductance, capacitance = 1e-9 * np.array([[300, 60], [60, 320]]), 1e-12 * np.array([[120, -15], [-15, 110]])
        ports = [(near, near_return), (others[0], near_return), (far, far_return), (others[1], far_return)]
        self.network.line(ports, length, lambda s: (np.array([[90, 9], [9, 80]]) + s * inductance, s * capacitance))

    def _data(self):
        ends, seconds, frequencies = self._ends(), self._value(2e-10), np.linspace(0, 6e9, 121)

        def s_of(s):
            through, echo = 0.8 * np.exp(-s * seconds) / (1 + s * 2e-11), 0.1 * s * 5e-11 / (1 + s * 5e-11)
            return np.array([[echo, through], [through, -echo]])

        self.files["part.s2p"] = touchstone.text(frequencies, np.array([s_of(2j * np.pi * f) for f in frequencies]))
        self._card("S", *ends[0], *ends[1], "MNAME=part")
        self._models.append(".model part S TSTONEFILE='part.s2p'\n")
        self.network.data(ends, s_of)

    def _filter(self):
        pair, ohms, henries, farads = self._pair(), self._value(40), self._value(5e-9), self._value(2e-12)
        self._card("G", *pair, "LAPLACE", *pair, f"0, {farads} / 1, {ohms * farads}, {henries * farads}")
        self.network.impedance([pair], lambda s: ohms + s * henries + 1 / (s * farads))

    def _parasitics(self):
        pair, henries = self._pair(), self._value(9e-9)
        self._card("L", *pair, henries, "Rser=3 Rpar=400 Cpar=0.1p")
        self.network.admittance([pair], lambda s: 1 / (3 + s * henries) + 1 / 400 + s * 1e-13)


_CELL = """\
.subckt cell in out size=1
.param ohms='20*size'
R1 in mid 'ohms'
L1 mid out {1n*sqrt(size)}
C1 out 0 c='0.2p/size'
.ends
"""

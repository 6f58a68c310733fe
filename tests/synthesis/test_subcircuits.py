"""Drop-in replacements in ngspice, against the original, an independent solver or a closed form."""

import re

import numpy as np
import pytest

import icm2spice
from tests.support import spice
from tests.support.contract import term_strain
from tests.support.findings import codes, refusal
from tests.support.shared import case
from tests.support.subcircuits import Network, RandomSubcircuit, measured
from tests.support.touchstone import text as touchstone
from tests.synthesis.test_reference_cases import ALL as SHARED_CASES

FREQUENCIES = np.array([5e7, 4.5e8, 1.35e9, 2.7e9, 3.85e9, 5e9])
LINE = ".model m W MODELTYPE=RLGC N=1 Lo=300n Co=123p Ro=20\n"


def per_metre(s):
    return 20 + s * 3e-7, s * 1.23e-10


def error(first, second):
    return np.abs(first - second).max()


@pytest.mark.parametrize("seed", range(12))
def test_what_ngspice_can_load_stays_exactly_as_it_is(compiled, exact, seed):
    dut = RandomSubcircuit(seed, foreign=False)
    original = measured(dut.text, "dut", len(dut.pins), FREQUENCIES)
    assert error(original, dut.network.scattering(FREQUENCIES)) < 1e-9
    assert error(exact(dut.text, FREQUENCIES, subckts="dut"), original) < 1e-9
    netlist = compiled(dut.text, subckts="dut", strict=True)
    assert spice.subcircuit(netlist.text) == ("dut", dut.pins)
    assert error(measured(netlist.text, "dut", len(dut.pins), FREQUENCIES), original) < 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_what_it_cannot_load_meets_the_contract(compiled, exact, write, seed):
    dut = RandomSubcircuit(seed, foreign=True)
    for name, text in dut.files.items():
        write(text, name)
    right = dut.network.scattering(FREQUENCIES)
    assert error(exact(dut.text, FREQUENCIES, subckts="dut"), right) < 1e-9
    netlist = compiled(dut.text, subckts="dut", strict=True)
    assert error(measured(netlist.text, "dut", len(dut.pins), FREQUENCIES), right) < 0.01


@pytest.mark.parametrize(("seed", "foreign"), [(20, False), (21, False), (22, True), (23, True)])
def test_verify_passes(write, seed, foreign):
    dut = RandomSubcircuit(seed, foreign)
    for name, text in dut.files.items():
        write(text, name)
    (found,) = icm2spice.verify_file(write(dut.text), options=icm2spice.Options(subckts="dut"))
    assert [check for check in found.checks if not check.passed] == []


@pytest.mark.parametrize("dialect", ["ngspice", "generic"])
def test_each_end_of_a_line_has_its_own_reference(compiled, dialect):
    """No current passes between the references, as none does between those of a T line."""
    netlist = compiled(
        ".subckt t a ra b rb\nW1 a ra b rb N=1 L=0.05 RLGCMODEL=m\n.ends\n" + LINE, subckts="t", dialect=dialect
    )
    network = Network(["a", "ra", "b", "rb"])
    network.line([("a", "ra"), ("b", "rb")], 0.05, per_metre)
    assert error(measured(netlist.text, "t", 4, FREQUENCIES), network.scattering(FREQUENCIES)) < 0.01
    cards = ["X1 a ra b rb t", "Vra ra 0 1.5", "Vrb rb 0 -2", "Vin a ra 1", "Rload b rb 49"]
    _, volts, stray = spice.ngspice(netlist.text, cards, ["op", "wrdata table v(b,rb) i(vrb)"]).table[0]
    assert (volts, stray) == pytest.approx((0.98, 0), abs=1e-5)


@pytest.mark.parametrize("nodes", ["0 0 0 0", "a a a a", "a 0 a 0", "a b c d", "a b b a"])
def test_ideal_elements_run_however_they_are_wired(compiled, nodes):
    cards = "V1 1 2 0\nL1 1 x 1n\nL2 1 x 2n\nR1 x 3 0\nT1 3 4 2 4 Z0=50 TD=50p\nC1 4 y 1p\nC2 y 0 1p\n.connect 3 z\n"
    netlist = compiled(f".subckt s 1 2 3 4\n{cards}L3 z 4 1n\n.ends\n")
    deck = [f"X1 {nodes} s", "Vin in 0 PWL(0 1 0.1n 0)", "Rin in a 50", "Rload a 0 50"]
    assert np.abs(spice.ngspice(netlist.text, deck, ["tran 2p 0.3n", "wrdata table a"]).table[:, 1]).max() < 0.6


def test_the_vendors_instance_line_runs_and_no_other(compiled):
    text = ".subckt Part-2 1 n1 gnd\nR1 1 n1 50\n.ends\n.subckt part a b ohms=10 spare=3\nR1 a b ohms\n.ends\n"
    netlist = compiled(text, params={"OHMS": "0.1k"})
    assert [own.name for own in netlist.subcircuits] == ["Part-2", "part"]
    assert "ohms=100\n" in netlist.text
    assert measured(netlist.text, "part-2", 3, [1e6])[0, 1, 0] == pytest.approx(2 / 3)
    for tail in ("", "ohms=100 spare=7"):
        assert measured(netlist.text, "part", 2, [1e6], tail)[0, 1, 0] == pytest.approx(0.5)
    with pytest.raises(AssertionError, match="compile_again_with_param_ohms"):
        measured(netlist.text, "part", 2, [1e6], "ohms=10")


def bus(lines, frequencies):
    """S of coupled lines, near ends first."""
    coupling = 0.25 ** np.abs(np.subtract.outer(range(lines), range(lines)))
    network = Network(map(str, range(1, 2 * lines + 1)))
    capacitance = np.linalg.inv(coupling) * 1.2e-10
    network.line(
        [(pin, "0") for pin in network.pins],
        0.02,
        lambda s: (40 * np.eye(lines) + s * 3e-7 * coupling, s * capacitance),
    )
    return network, network.scattering(frequencies)


@pytest.mark.parametrize("reference", ["0", "ret"])
def test_only_the_ports_that_loads_leave_are_fitted(compiled, write, reference):
    frequencies = np.linspace(0, 5e9, 101)
    network, s = bus(6, frequencies)
    write(touchstone(frequencies, s), "bus.s12p")
    hidden = [pin for pin in network.pins if pin not in ("3", "9")]
    loads = "".join(f"R{pin} {pin} {reference} 40\n" for pin in hidden)
    pins = "3 9" if reference == "0" else "3 9 ret"
    text = (
        f".subckt lane {pins}\nS1 {' '.join(network.pins)} {reference} MNAME=s\n{loads}C1 3 {reference} 0.2p\n.ends\n"
    )
    netlist = compiled(text + ".model s S TSTONEFILE=bus.s12p\n", strict=True)
    assert "10 of 12 ports" in netlist.text
    assert re.search(r"^C\d+ 3 \w+ 2e-13$", netlist.text, re.MULTILINE)
    assert netlist.subcircuits[0].elements < 250
    for pin in hidden:
        network.impedance([(pin, "0")], lambda s: 40)
    network.admittance([("3", "0")], lambda s: s * 2e-13)
    network.pins = ["3", "9"]
    tied = netlist.text + f".subckt tied a b\nX1 a b {'0' * (reference != '0')} lane\n.ends\n"
    assert error(measured(tied, "tied", 2, FREQUENCIES), network.scattering(FREQUENCIES)) < 0.01


class Macromodel:
    """Three ports in the form that field solvers write: a LAPLACE source for each pole of each term."""

    def __init__(self, gain=0.95, spread=0.0, reference="0", sharp=0.0):
        rng, self.terms = np.random.default_rng(5), []
        for damping, centre in 2e9 * np.pi * np.array([(0.8, 0), (0.3, 1), (0.4, 2.5), (0.2, 4), (2, 9)]):
            for i, j in zip(*np.triu_indices(3), strict=True):
                size, shift = rng.normal(size=2) * damping, 1 + spread * rng.normal()
                pair = [size[0] * centre, size[1]], [shift**2 * (damping**2 + centre**2), 2 * shift * damping, 1]
                self.terms += [
                    (*own, *(pair if centre else ([size[0]], [shift * damping, 1]))) for own in {(i, j), (j, i)}
                ]
        self.scale = 1.0
        self.scale = gain / np.linalg.svd(self.at(np.linspace(0, 3e10, 3001)), compute_uv=False).max()
        if sharp:
            self.terms.append((0, 1, [0, 2 * sharp * 1e6 / self.scale], [(2 * np.pi * 1.2345e9) ** 2, 2e6, 1]))
        cards = [f".subckt macro 1 2 3 {reference.strip('0')}"]
        for k in (1, 2, 3):
            cards += [f"V{k} {k} b{k} dc=0", f"R{k} b{k} {reference} 50", f"Ra{k} a{k} {reference} 50"]
            cards += [f"F{k} {reference} a{k} V{k} 1", f"Ga{k} {reference} a{k} {k} {reference} 0.02"]
        for n, (i, j, top, bottom) in enumerate(self.terms):
            top, bottom = (" ".join(f"{x:.12g}" for x in own) for own in (np.multiply(top, self.scale / 50), bottom))
            cards.append(f"G{n} {reference} b{i + 1} LAPLACE a{j + 1} {reference} {top} /\n+ {bottom}")
        self.text = "\n".join([*cards, ".ends\n"])

    def at(self, frequencies):
        s, x = np.zeros((len(frequencies), 3, 3), dtype=complex), 2j * np.pi * np.asarray(frequencies)
        for i, j, top, bottom in self.terms:
            s[:, i, j] += self.scale * np.polyval(top[::-1], x) / np.polyval(bottom[::-1], x)
        return s


def largest_gain(netlist, pins=3):
    frequencies = np.concatenate([np.linspace(1e6, 6e9, 40), np.geomspace(7e9, 5e11, 20)])
    return np.linalg.svd(measured(netlist.text, "macro", pins, frequencies), compute_uv=False).max()


def test_a_macromodel_keeps_its_common_poles(compiled):
    macro = Macromodel()
    netlist, frequencies = compiled(macro.text, strict=True), [*FREQUENCIES, 9e9, 4e10]
    assert "order 9," in netlist.text
    assert sum(card[0] == "C" for card in spice.elements(netlist.text)) == 27
    assert error(measured(netlist.text, "macro", 3, frequencies), macro.at(frequencies)) < 1e-6


def test_a_macromodel_with_a_reference_pin_sends_nothing_to_ground(compiled):
    macro = Macromodel(reference="ret")
    netlist = compiled(macro.text, strict=True)
    assert error(measured(netlist.text, "macro", 4, FREQUENCIES).sum(axis=2), 1) < 1e-6
    tied = netlist.text + ".subckt tied a b c\nX1 a b c 0 macro\n.ends\n"
    assert error(measured(tied, "tied", 3, FREQUENCIES), macro.at(FREQUENCIES)) < 1e-6


def test_poles_of_each_term_become_common_and_a_sharp_one_is_kept(compiled):
    macro = Macromodel(gain=0.8, spread=0.02, sharp=0.05)
    netlist, frequencies = compiled(macro.text, strict=True), np.sort([*FREQUENCIES, 1.2345e9, 1.2346e9])
    assert sum(card[0] == "C" for card in spice.elements(netlist.text)) < 80
    assert term_strain(frequencies, macro.at(frequencies), measured(netlist.text, "macro", 3, frequencies)) < 1
    assert largest_gain(netlist) <= 1


def test_verify_passes_a_macromodel_with_a_sharp_pole(write):
    (found,) = icm2spice.verify_file(write(Macromodel(gain=0.8, spread=0.02, sharp=0.05).text))
    assert [check for check in found.checks if not check.passed] == []


def test_a_macromodel_with_gain_is_treated_as_data_with_gain(compiled, write):
    slight, plain = Macromodel(gain=1.02), Macromodel(gain=2)
    assert codes(icm2spice.check_file(write(slight.text))) == {"slightly-active"}
    netlist = compiled(slight.text, rtol="off")
    assert largest_gain(netlist) <= 1
    assert error(measured(netlist.text, "macro", 3, FREQUENCIES), slight.at(FREQUENCIES)) < 0.03
    assert codes(refusal(compiled, plain.text)) == {"not-passive"}
    assert error(icm2spice.sparameters(write(plain.text), FREQUENCIES).s, plain.at(FREQUENCIES)) < 1e-8
    assert largest_gain(compiled(plain.text, repair=True, rtol="off")) <= 1


@pytest.mark.parametrize(
    ("cards", "code"),
    [
        ("R1 a 0 50\nE1 x 0 a 0 4\nR2 x b 50", "not-passive"),
        ("R1 a b -20", "not-passive"),
        ("R1 a b 5\nC1 b 0 -2p", "not-passive"),
        ("R1 a b 5\nC1 b 0 -100u", "not-passive"),
        ("L1 a b -9n", "not-passive"),
        ("R1 a b 5\nG1 b 0 LAPLACE b 0 1m / 1 -1n", "not-passive"),
        ("L1 a 0 1n\nL2 b 0 1n\nK1 L1 L2 1.01", "coupling-over-one"),
        ("L1 a 0 1n\nL2 b 0 1n\nL3 a b 1n\nK1 L1 L2 0.9\nK2 L2 L3 0.9", "not-passive"),
        ("W1 a 0 b 0 N=1 L=0.01 RLGCMODEL=m\nR1 b 0 -60", "not-passive"),
    ],
)
def test_what_can_generate_energy_is_refused(compiled, cards, code):
    assert codes(refusal(compiled, f".subckt macro a b\n{cards}\n.ends\n" + LINE, subckts="macro")) == {code}


@pytest.mark.parametrize(
    ("cards", "options"),
    [
        ("R1 a b -0.01", {}),
        ("R1 a x 1\nL1 x b 1n\nC1 x 0 -1f", {}),
        ("W1 a 0 b 0 N=1 L=0.02 RLGCMODEL=m\nR1 b 0 -100\nR2 a 0 10", {"repair": True}),
        ("L1 a 0 1n\nL2 b 0 1n\nL3 a b 1n\nK1 L1 L2 0.9\nK2 L2 L3 0.9", {"repair": True}),
    ],
)
def test_a_slight_or_repaired_fault_comes_out_passive(compiled, cards, options):
    netlist = compiled(f".subckt macro a b\n{cards}\n.ends\n" + LINE, subckts="macro", rtol="off", **options)
    assert largest_gain(netlist, 2) <= 1 + 1e-9
    assert not re.search(r"^[RLC].* -", netlist.text, re.MULTILINE)


def test_negative_values_that_are_passive_together_stay(compiled):
    text = ".subckt neg x\nC1 x 0 -0.1p\n.ends\n.subckt s a b\nX1 a neg\nC1 a b 1p\nC2 b 0 1p\nR1 a b 70\n.ends\n"
    netlist = compiled(text, strict=True)
    assert re.search(r"^C\d a 0 -1e-13$", netlist.text, re.MULTILINE)


@pytest.mark.parametrize("name", SHARED_CASES)
def test_the_hspice_dialect_runs_by_way_of_ngspice(tmp_path, name):
    path, frequencies, s = case(name)
    first = icm2spice.compile_file(path, tmp_path / "first.sp", options=icm2spice.Options(dialect="hspice"))
    (written,) = first.subcircuits
    options = icm2spice.Options(subckts=written.name, fmax=written.fmax)
    second = icm2spice.compile_file(tmp_path / "first.sp", options=options)
    assert spice.subcircuit(second.text) == spice.subcircuit(first.text)
    band = np.flatnonzero(frequencies <= written.fmax)[:: 1 + len(frequencies) // 12]
    driven = list(range(0, s.shape[1], 1 + s.shape[1] // 4))
    tied = second.text + f".subckt tied {' '.join(pin.name for pin in written.pins)} unused\n"
    tied += "Xinner " + " ".join(pin.name for pin in written.pins) + f" unused {written.name}\n.ends\n"
    found = spice.scattering(tied, frequencies[band], name="tied", driven=driven)
    assert error(found, s[band][..., driven]) < 0.01 + written.error


def test_states_of_farads_and_picoohms_stay_as_they_are(compiled, exact):
    """As scikit-rf writes them: S21 = S12 = 0.9 / (1 + s / 1e11)."""
    cards = [".subckt fit p1 p2"]
    for k, other in ((1, 2), (2, 1)):
        cards += [f"V{k} p{k} s{k} 0", f"R{k} s{k} 0 50", f"Gr{k} 0 s{k} x{other} 0 1.8e9"]
        cards += [f"Cx{k} x{k} 0 1", f"Rx{k} 0 x{k} 1e-11", f"Gx{k} 0 x{k} p{k} 0 1", f"Fx{k} 0 x{k} V{k} 50"]
    text = "\n".join([*cards, ".ends\n"])
    right = np.array([[0, 1], [1, 0]]) * (0.9 / (1 + 2j * np.pi * FREQUENCIES / 1e11))[:, None, None]
    netlist = compiled(text, strict=True)
    assert error(exact(text, FREQUENCIES), right) < 1e-9
    assert error(measured(netlist.text, "fit", 2, FREQUENCIES), right) < 1e-9
    assert len(spice.elements(netlist.text)) == len(spice.elements(text))


def pad(frequencies):
    network = Network(["1", "2"])
    network.impedance([("1", "2")], lambda s: 1 + s * 3e-9)
    network.admittance([("1", "0"), ("2", "0")], lambda s: s * np.diag([6e-13, 1.2e-12]))
    return network.scattering(frequencies)


def wrapped_pad(compiled, write, pins, cards):
    """The netlist of a wrapper of data from 10 MHz, and its worst error against the circuit that the data is of."""
    frequencies, tried = np.arange(1, 301) * 1e7, [1, 1e3, 1e5, 1.3e7, 1.234e9]
    write(touchstone(frequencies, pad(frequencies)), "pad.s2p")
    wrapper, count = f".subckt w {pins}\n{cards}\n{{}}\n.ends\n", len(pins.split())
    text = compiled(wrapper.format("S1 a i MNAME=m\n.model m S TSTONEFILE=pad.s2p"), strict=True).text
    circuit = wrapper.format("R9 a m 1\nL9 m i 3n\nC8 a 0 0.6p\nC9 i 0 1.2p")
    return text, error(measured(text, "w", count, tried), measured(circuit, "w", count, tried))


@pytest.mark.parametrize(
    ("load", "is_folded"),
    [
        ("C1 i 0 10u", False),
        ("C1 i j 10u\nR1 j 0 2k\nC2 i 0 1p", False),
        ("L1 i 0 10m", False),
        ("T1 i 0 j 0 Z0=50 TD=50n", False),
        ("C1 i 0 1p\nR1 i 0 60", True),
    ],
)
def test_a_load_that_the_samples_would_not_show_stays_outside_the_data(compiled, write, load, is_folded):
    text, worst = wrapped_pad(compiled, write, "a", load)
    assert worst < 0.002
    assert ("folded in" in text) == is_folded


@pytest.mark.parametrize("cards", ["C1 i b 10u", "R1 i b 1\nC1 b 0 10u", "C1 i j 220n\nC2 j b 1u\nL1 b 0 1m"])
def test_a_large_part_stays_exact_where_a_negative_one_has_the_whole_fitted(compiled, write, cards):
    text, worst = wrapped_pad(compiled, write, "a b", f"Cless a 0 -0.2p\n{cards}")
    assert worst < 0.002
    assert "whole is fitted" in text


def test_a_small_negative_resistor_counts_where_the_rest_makes_up_for_it(compiled, write):
    def series(ohms, frequencies):
        network = Network(["a", "b"])
        network.impedance([("a", "b")], lambda s: ohms + s * 3e-9)
        return network.scattering(frequencies)

    frequencies = np.linspace(0, 5e9, 101)
    write(touchstone(frequencies, series(5, frequencies)), "part.s2p")
    text = ".subckt w a b\nS1 a i MNAME=m\nR1 i b -2\n.model m S TSTONEFILE=part.s2p\n.ends\n"
    assert error(measured(compiled(text, strict=True).text, "w", 2, FREQUENCIES), series(3, FREQUENCIES)) < 1e-3

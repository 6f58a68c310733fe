"""[ICM S-parameter] sections and bare Touchstone files, in ngspice against nodal analysis."""

import numpy as np
import pytest
import skrf

import icm2spice
from tests.support import contract, icm, spice, touchstone
from tests.support.findings import codes, refusal

FREQUENCIES = np.linspace(0, 5e9, 51)
THREE = touchstone.random_admittance(np.random.default_rng(3), FREQUENCIES, 3)
TWO = touchstone.random_admittance(np.random.default_rng(2), FREQUENCIES, 2)


def document(uses, sides, sections):
    path = [f"Model_nodemap side{k}" for k in range(len(sides))] + [f"N_section ({n}) Mult=1 {s}" for n, s in uses]
    maps = [icm.node_map(f"side{k}", nodes.split()) for k, nodes in enumerate(sides)]
    return icm.document(icm.model(";".join(path), kind="S-parameter"), maps, sections)


def joined(parts, ports):
    """`parts` are admittances with the node of each port, as letters."""
    names = ports + "".join(sorted(set("".join(nodes for _, nodes in parts)) - set(ports)))
    total = np.zeros((len(FREQUENCIES), len(names), len(names)), dtype=complex)
    for admittance, nodes in parts:
        index = np.array([names.index(node) for node in nodes])
        total[:, index[:, None], index] += admittance
    count = len(ports)
    inner = total[:, :count, count:] @ np.linalg.solve(total[:, count:, count:], total[:, count:, :count])
    return touchstone.from_admittance(total[:, :count, :count] - inner)


def simple(file_name):
    return document([("a b", "s")], ["a", "b"], [icm.data_section("s", file_name, {1: "a", 2: "b"})])


@pytest.fixture(autouse=True)
def data_files(write):
    write(touchstone.text(FREQUENCIES, touchstone.from_admittance(THREE, [50, 75, 30]), "50 75 30"), "three.dat")
    write(touchstone.text(FREQUENCIES, touchstone.from_admittance(TWO)), "Two.S2P")


def test_sections_joined_reused_and_assigned_in_any_order(compiled, exact):
    sections = [
        icm.data_section("tee", "three.dat", {3: "m", 1: "n", 2: "a"}),
        icm.data_section("link", "two.s2p", {2: "m", 1: "b"}),
    ]
    text = document([("a m n", "tee"), ("m b", "link"), ("n c", "link")], ["a", "c b"], sections)
    expected = joined([(THREE, "nam"), (TWO, "bm"), (TWO, "cn")], "acb")
    assert np.abs(exact(text, FREQUENCIES) - expected).max() < 1e-9
    netlist = compiled(text)
    assert np.abs(spice.scattering(netlist.text, FREQUENCIES) - expected).max() < 0.01
    assert np.abs(spice.transient(netlist.text, 5e-9, 1e-11, load=None).voltages).max() < 2
    assert [path.name for path in netlist.inputs] == ["dut.icm", "three.dat", "Two.S2P"]


def test_bare_file_is_named_after_itself_and_keeps_its_references(tmp_path):
    netlist = icm2spice.compile_file(tmp_path / "three.dat")
    assert spice.subcircuit(netlist.text) == ("three", ["port_1", "port_2", "port_3", "ref"])
    simulated = spice.scattering(netlist.text, FREQUENCIES, [50, 75, 30])
    assert (
        np.abs(simulated - touchstone.from_admittance(THREE, [50, 75, 30])).max() <= netlist.subcircuits[0].error + 1e-7
    )
    assert all(words in netlist.text for words in ("order", "RMS error", "worst error", "the data is passive"))


def test_sparams_keeps_a_bare_files_frequencies_at_50_ohms(cli, tmp_path):
    assert cli("sparams", "three.dat", "-o", "out.s3p").returncode == 0
    written = skrf.Network(str(tmp_path / "out.s3p"))
    np.testing.assert_allclose(written.f, FREQUENCIES)
    np.testing.assert_allclose(written.s, touchstone.from_admittance(THREE), atol=1e-9)


def test_long_delay_is_interpolated_between_coarse_samples(write):
    def line(frequencies):
        return np.exp(-2j * np.pi * frequencies * 3e-9 - frequencies / 1e10)[:, None, None] * (1 - np.eye(2))

    between = FREQUENCIES[1:] - 4e7
    result = icm2spice.sparameters(write(touchstone.text(FREQUENCIES, line(FREQUENCIES)), "line.s2p"), between)
    assert np.abs(result.s - line(between)).max() < 2e-3


def test_amplifier_is_refused(compiled):
    amplifier = touchstone.text(FREQUENCIES, np.tile([[0, 0], [3.0, 0]], (51, 1, 1)))
    assert codes(refusal(compiled, amplifier, "amp.s2p")) == {"not-passive"}


@pytest.mark.parametrize("name", ["../Two.S2P", "..\\Two.S2P", "sub/../../Two.S2P", "{absolute}", "link.s2p"])
def test_file_outside_the_folder_is_refused(compiled, tmp_path, name):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "link.s2p").symlink_to(tmp_path / "Two.S2P")
    text = simple(name.format(absolute=tmp_path / "Two.S2P"))
    assert codes(refusal(compiled, text, "inner/dut.icm")) == {"outside-folder"}


def test_name_that_fits_two_files_is_refused(compiled, write):
    write("", "TWO.s2p")
    assert "could be" in refusal(compiled, simple("two.s2p"))[0].message


def test_port_count_must_match(compiled):
    assert "3 ports" in refusal(compiled, simple("three.dat"))[0].message


def test_a_stated_capacitor_goes_into_one_of_the_sections_along_its_path(compiled, write):
    frequencies = np.arange(1, 101) * 5e7
    through = 0.99 * np.exp(-2j * np.pi * frequencies * 1e-10)
    write(touchstone.text(frequencies, through[:, None, None] * (1 - np.eye(2))), "line.s2p")
    sections = [icm.data_section(name, "line.s2p", {1: a, 2: b}) for name, a, b in ("sam", "tmb")]
    text = document([("a m", "s"), ("m b", "t")], ["a", "b"], sections)
    netlist = compiled(text, dc="side0:*,side1:*=100nF")
    corner = 1 / (2 * np.pi * 100 * 100e-9)
    assert np.abs(spice.scattering(netlist.text, [0, corner])[:, 1, 0]) == pytest.approx([0, 0.5**0.5], abs=0.03)
    assert "100 nF" in netlist.text and codes(netlist.diagnostics) == set()


def test_verify_does_not_blame_a_netlist_for_its_own_interpolation_of_coarse_data(write):
    def resonant(frequencies):
        ratio = 1j * frequencies / 2e9
        return contract.series_part(60 * ratio / (1 + ratio / 2 + ratio**2) / 2 + 1)

    for name, frequencies in (("coarse", np.linspace(0, 5e9, 9)), ("fine", np.linspace(0, 5e9, 201))):
        write(touchstone.text(frequencies, resonant(frequencies)), f"{name}.s2p")
    sections = [
        icm.data_section(name, f"{name}.s2p", {1: a, 2: b}) for name, a, b in (("coarse", *"am"), ("fine", *"mb"))
    ]
    (found,) = icm2spice.verify_file(write(document([("a m", "coarse"), ("m b", "fine")], ["a", "b"], sections)))
    assert found.checks[0].passed and found.checks[0].measured > 0.01

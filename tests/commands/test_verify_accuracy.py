"""`verify` applies the whole contract, and excuses only what the data itself explains."""

import re

import numpy as np
import pytest
import skrf

import icm2spice
from benchmarks.fitting import CONNECTOR, cascade, channel, with_noise
from icm2spice._accuracy import evidence
from tests.support import contract, icm, ladders, spice, touchstone
from tests.support.findings import codes, edited
from tests.support.models import random_rlgc, symmetric_pair
from tests.support.shared import shared

SWEEP = np.linspace(2e7, 1e10, 500)
LOG_SWEEP = np.geomspace(1e3, 3e9, 100)


def capacitor(esr=0.005, leak=0.0):
    s = 2j * np.pi * LOG_SWEEP
    return touchstone.text(LOG_SWEEP, contract.series_part(1 / (1e-6 * s + leak) + esr + 4e-10 * s))


@pytest.fixture
def checks(write):
    def run(source, netlist, **options):
        (found,) = icm2spice.verify_file(source, write(netlist, "other.sp"), options=icm2spice.Options(**options))
        return {check.name: check for check in found.checks}

    return run


def failed(checks):
    return {name for name, check in checks.items() if not check.passed}


def test_a_lost_coupling_of_fifty_decibels_fails(checks, compiled, write):
    text = icm.through(2, L=symmetric_pair(2e-9, 1e-11), C=np.eye(2) * 6e-13)
    netlist = re.sub(r"(?m)^K1 .*\n", "", compiled(text).text)
    found = checks(write(text), netlist)
    assert failed(found) == {"S-parameters"}
    assert re.search(r"the -\d\d dB term from \w+:\d to \w+:\d", found["S-parameters"].detail)
    assert failed(checks(write(text), netlist, rtol="off")) == set()


def test_a_wrong_esr_fails(checks, compiled, write):
    source = write(capacitor(), "right.s2p")
    assert failed(checks(source, compiled(capacitor(), "a.s2p").text)) == set()
    assert failed(checks(source, compiled(capacitor(esr=0.008), "a.s2p").text)) == {"impedance"}


def test_a_capacitor_that_conducts_at_dc_fails(checks, compiled, write):
    netlist = edited(compiled(capacitor(), "a.s2p").text, ".ends", "Lx port_1 x 1000\nRx x port_2 1\n.ends")
    found = checks(write(capacitor(), "right.s2p"), netlist)
    assert failed(found) == {"operating point"}
    assert "should be open" in found["operating point"].detail


def test_a_waveform_that_is_bounded_but_wrong_fails(checks, compiled, write):
    """A diode leaves `.ac` alone."""
    text = icm.through(1, "Len=0.1", **random_rlgc(np.random.default_rng(0), 1, distributed=True))
    netlist = edited(compiled(text).text, ".ends", "D1 far_1 ref clamp\n.model clamp D IS=1e-9\n.ends")
    found = checks(write(text), netlist)
    assert found["S-parameters"].passed and found["transient"].passed and not found["waveform"].passed


def test_noise_is_excused_and_said_but_not_under_strict(checks, compiled, write):
    clean = channel(SWEEP, 2, CONNECTOR) * 0.95
    source = write(touchstone.text(SWEEP, with_noise(clean, 0.008)), "noisy.s2p")
    netlist = icm2spice.compile_file(source)
    (subcircuit,) = netlist.subcircuits
    assert subcircuit.accurate and subcircuit.strain > 1
    found = checks(source, netlist.text)
    assert failed(found) == set() and "own noise" in found["S-parameters"].detail
    assert "S-parameters" in failed(checks(source, netlist.text, strict=True))
    assert "S-parameters" in failed(checks(source, compiled(touchstone.text(SWEEP, 0.94 * clean), "a.s2p").text))


@pytest.mark.parametrize(
    ("name", "fmax"), [("msl100_meas.s2p", None), ("stripline119_meas.s2p", 3e10), ("cable_pair_meas.s4p", 3e9)]
)
def test_measured_files_pass_and_fail_with_other_data(checks, compiled, name, fmax):
    path, options = shared("data", "networks", name), icm2spice.Options(fmax=fmax)
    netlist = icm2spice.compile_file(path, options=options)
    found = checks(path, netlist.text, fmax=fmax)
    assert failed(found) == set()
    assert found["S-parameters"].measured == pytest.approx(netlist.subcircuits[0].error, rel=1e-3)
    other = touchstone.text(SWEEP, channel(SWEEP, skrf.Network(str(path)).nports, CONNECTOR))
    assert "S-parameters" in failed(checks(path, compiled(other, f"other{path.suffix}").text, fmax=fmax))


def bond_wire(frequencies, ohms):
    pad = ladders.response([(False, True, {"C": 1.5e-13})], frequencies)
    wire = ohms * np.sqrt(1 + 2j * frequencies / 3e8) + 2j * np.pi * frequencies * 8e-10
    return cascade(cascade(pad, contract.series_part(wire)), pad)


@pytest.mark.parametrize(
    "frequencies", [np.geomspace(1e7, 1e10, 200), np.linspace(5e7, 2e10, 200)], ids=["log", "even"]
)
def test_a_short_line_is_held_to_its_resistance(checks, compiled, write, frequencies):
    right, doubled = (touchstone.text(frequencies, bond_wire(frequencies, ohms)) for ohms in (0.04, 0.08))
    netlist, low = compiled(right, "wire.s2p").text, frequencies[frequencies < 4e9]
    assert "is that of a transmission line" in netlist
    wanted, found = (contract.impedances(s)[:, 2].real for s in (bond_wire(low, 0.04), spice.scattering(netlist, low)))
    assert found == pytest.approx(wanted, rel=0.2)
    source = write(right, "right.s2p")
    assert failed(checks(source, netlist)) == set()
    assert "impedance" in failed(checks(source, compiled(doubled, "a.s2p").text))


def test_what_three_decimals_leave_unknown_is_not_judged(checks, compiled, write):
    frequencies = np.geomspace(1e6, 2e9, 101)
    s = 2j * np.pi * frequencies
    bead = contract.series_part(0.05 + 1 / (1 / (2.5e-7 * s) + 1 / 120 + 4e-13 * s)).reshape(-1, 4)
    rows = (" ".join(f"{abs(value):.3f} {np.angle(value, deg=True):.3f}" for value in row) for row in bead)
    text = "# Hz S MA R 50\n" + "".join(f"{f:.0f} {row}\n" for f, row in zip(frequencies, rows, strict=True))
    netlist = compiled(text, "bead.s2p")
    assert codes(netlist.diagnostics) == set()
    assert failed(checks(write(text, "bead.s2p"), netlist.text)) == set()


def test_a_calibration_error_puts_the_data_in_doubt_and_not_the_netlist(checks, compiled, write):
    frequencies = np.geomspace(1e3, 1e9, 150)
    right, wrong = (ladders.response([(False, True, {"R": ohms, "L": 3e-10})], frequencies) for ohms in (2e-3, 3e-3))
    noise = np.random.default_rng(0).normal(0, 1, (150, 2, 2, 2)) @ [1, 1j] * np.where(np.eye(2), 3e-5, 1e-6)
    source = write(touchstone.text(frequencies, right + noise + 0.003 * np.eye(2)), "pdn.s2p")
    netlists = [compiled(touchstone.text(frequencies, s), "a.s2p").text for s in (right, wrong)]
    found = checks(source, netlists[0])["impedance"]
    assert found.passed and re.search(r"in doubt from .*Hz to .*Hz", found.detail)
    assert "impedance" in failed(checks(source, netlists[0], strict=True)) & failed(checks(source, netlists[1]))


def test_the_figure_is_the_largest_error_even_where_a_smaller_one_fails(checks, compiled, write):
    clean = 0.9 * channel(SWEEP, 2, CONNECTOR)
    spiked = clean + 0.5 * (SWEEP[123] == SWEEP)[:, None, None] * np.array([[1, 0], [0, 0]])
    source = write(touchstone.text(SWEEP, spiked), "spiked.s2p")
    found = checks(source, compiled(touchstone.text(SWEEP, 0.96 * clean), "a.s2p").text)["S-parameters"]
    assert not found.passed and found.measured == pytest.approx(0.5, abs=0.02)


def test_the_floor_is_found_once(write, monkeypatch):
    calls, find = [], evidence.data_floor
    monkeypatch.setattr(evidence, "data_floor", lambda *arguments: calls.append(1) or find(*arguments))
    source = write(touchstone.text(SWEEP, with_noise(0.95 * channel(SWEEP, 2, CONNECTOR), 0.008)), "noisy.s2p")
    assert icm2spice.verify_file(source)[0].passed and len(calls) == 1


def test_the_testbench_outlasts_a_lossy_path_whose_crosstalk_is_stronger(cli, write, tmp_path):
    frequencies = np.linspace(2e7, 4e9, 200)
    through, near = 0.8 * np.exp(-2j * np.pi * frequencies * 5e-9 - frequencies / 4e8), 0.15 + 0 * frequencies
    s = through[:, None, None] * np.kron(1 - np.eye(2), np.eye(2)) + near[:, None, None] * np.kron(
        np.eye(2), 1 - np.eye(2)
    )
    source = write(touchstone.text(frequencies, s), "lane.s4p")
    assert cli(source, "-o", "lane.sp", "--dialect", "hspice", "--testbench", "tb.sp").returncode == 0
    assert float(re.search(r"(?m)^\.tran \S+ (\S+)", (tmp_path / "tb.sp").read_text())[1]) > 4 * 5e-9

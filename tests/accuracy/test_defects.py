"""`check` and a compile name what is wrong with data, with its size and place, and leave sound data alone."""

import re

import numpy as np
import pytest

import icm2spice
from benchmarks.fitting import CONNECTOR, cascade, channel
from tests.support import contract, icm, ladders, spice, touchstone
from tests.support.findings import codes
from tests.support.models import dispersive, symmetric_pair

SWEEP = np.linspace(2e7, 8e9, 400)
LOG_SWEEP = np.geomspace(1e5, 5e9, 60)
CLEAN = 0.9 * channel(SWEEP, 2, CONNECTOR)
PAIR = {"R": symmetric_pair(5, 0.8), "L": symmetric_pair(3.2e-7, 7e-8), "C": symmetric_pair(1.2e-10, -1.5e-11)}


def noise(rms, shape=CLEAN.shape):
    return np.random.default_rng(0).normal(0, rms / 2**0.5, (*shape, 2)) @ [1, 1j]


def in_s11(values):
    return values[:, None, None] * np.array([[1, 0], [0, 0]])


def cable(frequencies, delay):
    through = np.exp(-2j * np.pi * frequencies * delay - 2e-6 * np.sqrt(1j * frequencies))
    plug = cascade(
        np.exp(-2j * np.pi * frequencies * 3e-10)[:, None, None] * (1 - np.eye(2)),
        ladders.response([(False, True, {"C": 1e-13})], frequencies),
    )
    return cascade(plug, through[:, None, None] * (1 - np.eye(2)))


def warnings(diagnostics):
    return [found for found in diagnostics if found.severity == "warning" and found.code != "extrapolated"]


@pytest.fixture
def checked(write):
    def run(s, frequencies=SWEEP, **options):
        path = write(touchstone.text(frequencies, s), f"dut.s{s.shape[1]}p")
        return warnings(icm2spice.check_file(path, options=icm2spice.Options(**options)))

    return run


EARLY = in_s11(0.05 * np.exp(2j * np.pi * SWEEP * 1e-9))
DEFECTIVE = {
    "noise": (
        CLEAN + noise(0.008),
        "noisy-data",
        r"noise of 0\.0(0[89]|1)\d* RMS \(-(39|4\d)(\.\d)? dB\)",
        "IF bandwidth",
    ),
    "spike": (CLEAN + in_s11(0.08 * (SWEEP[99] == SWEEP)), "noisy-data", r"0\.08 in S\(1,1\) at 2 GHz", "rows"),
    "echo": (CLEAN + EARLY, "non-causal", r"echo at -(1(\.0\d)? ns|9[5-9]\d ps) in S\(1,1\), of 0\.05", "calibrate"),
    "conjugated": (CLEAN.conj(), "non-causal", "phase that rises", "--repair"),
    "coarse": (cable(SWEEP, 22e-9), "coarse-sweep", r"20 MHz .* delay of 22\.3 ns", r"11\.2 MHz or less"),
    "aliased": (cable(SWEEP, 40e-9), "coarse-sweep", r"delay of 40\.3 ns", "frequency step"),
    "raw": (CLEAN * np.array([[1, 0.7], [1, 1]]), "non-reciprocal", r"S\(2,1\) and S\(1,2\)", "calibrate"),
}


@pytest.mark.parametrize("name", DEFECTIVE)
def test_check_names_the_one_defect_and_its_remedy(checked, name):
    s, code, message, hint = DEFECTIVE[name]
    (found,) = checked(s)
    assert found.code == code
    assert re.search(message, found.message) and re.search(hint, found.hint)


@pytest.mark.parametrize("name", ["noise", "spike", "echo"])
def test_a_compile_that_a_defect_decides_names_it_once(compiled, name):
    netlist = compiled(touchstone.text(SWEEP, DEFECTIVE[name][0]), "dut.s2p")
    (found,) = warnings(netlist.diagnostics)
    assert netlist.subcircuits[0].accurate
    assert found.code == ("non-causal" if name == "echo" else "tolerance")
    assert name in found.message and re.search(DEFECTIVE[name][3], found.hint)
    assert "within the data's own" in netlist.text and "closer" not in found.message + netlist.text
    assert np.abs(spice.scattering(netlist.text, SWEEP[::5]) - CLEAN[::5]).max() < (0.06 if name == "echo" else 0.02)


def test_check_leaves_out_what_is_above_the_band_or_within_the_tolerance(checked):
    assert not checked(DEFECTIVE["spike"][0], fmax=1.5e9)
    assert not checked(CLEAN + noise(0.001))


@pytest.mark.parametrize("farads", [1e-7, 1e-8, 1e-9, 1e-10])
def test_a_corner_near_the_first_sample_is_no_defect(checked, farads):
    frequencies = np.linspace(3e5, 8e9, 400)
    blocked = cascade(cable(frequencies, 1e-9), ladders.response([(True, True, {"C": farads})], frequencies))
    assert not checked(blocked, frequencies, tol=0.002)


@pytest.mark.parametrize("quality", [30, 100, 300, 1000])
@pytest.mark.parametrize("rms", [0, 1e-3])
def test_ringing_that_outlasts_the_sweep_is_neither_blamed_nor_excused(checked, compiled, write, quality, rms):
    ratio = 1j * SWEEP / 3.007e9
    ringing = cascade(CLEAN, contract.series_part(40 / (1 + quality * (ratio + 1 / ratio)))) + noise(rms)
    assert not checked(ringing)
    without = write(compiled(touchstone.text(SWEEP, CLEAN), "plain.s2p").text, "plain.sp")
    (found,) = icm2spice.verify_file(write(touchstone.text(SWEEP, ringing), "dut.s2p"), without)
    assert not found.checks[0].passed


@pytest.mark.parametrize("points", [8, 400])
def test_repair_conjugates_the_other_convention(compiled, points):
    frequencies = np.linspace(2e7, 2e7 * points, points)
    text = touchstone.text(frequencies, (right := cable(frequencies, 1e-9)).conj())
    netlist = compiled(text, "dut.s2p", repair=True)
    (found,) = warnings(netlist.diagnostics)
    assert found.code == "repaired" and "conjugated" in found.message and "conjugated" in netlist.text
    assert np.abs(spice.scattering(netlist.text, frequencies) - right).max() <= 0.01


def test_a_rising_phase_is_a_warning_and_never_accurate(compiled):
    netlist = compiled(touchstone.text(SWEEP[:40], cable(SWEEP[:40], 2e-9).conj()), "dut.s2p")
    (found,) = warnings(netlist.diagnostics)
    assert found.code == "non-causal" and "--repair" in found.hint and not netlist.subcircuits[0].accurate


@pytest.mark.parametrize("name", ["aliased", "echo"])
def test_repair_does_not_conjugate_what_that_would_not_mend(write, name):
    path = write(touchstone.text(SWEEP, DEFECTIVE[name][0]), "dut.s2p")
    assert "repaired" not in codes(icm2spice.check_file(path, options=icm2spice.Options(repair=True)))


def noisy_tables():
    tables, rng = dispersive(LOG_SWEEP, PAIR), np.random.default_rng(0)
    return tables | {"L": {f: matrix * rng.normal(1, 0.003) for f, matrix in tables["L"].items()}}


@pytest.mark.parametrize(
    ("tables", "code", "words"),
    [
        (noisy_tables(), "noisy-data", "noise in R and L"),
        (PAIR | {"R": {f: PAIR["R"] * np.sqrt(1 + f / 1e7) for f in LOG_SWEEP}}, "non-causal", "R and L that are not"),
        (PAIR | {"G": {f: 0.02 * 2 * np.pi * f * PAIR["C"] for f in LOG_SWEEP}}, "non-causal", "G and C that are not"),
    ],
    ids=["noisy L", "root f over constant L", "a loss tangent over constant C"],
)
def test_tables_are_treated_as_data_is(compiled, write, tables, code, words):
    text = icm.through(2, "Len=0.3", **tables)
    (found,) = warnings(icm2spice.check_file(write(text)))
    assert found.code == code and words in found.message
    netlist = compiled(text)
    (found,) = warnings(netlist.diagnostics)
    assert words in found.message and netlist.subcircuits[0].accurate
    (right,) = icm2spice.verify_file(write(text))
    assert right.passed and words in right.checks[0].detail
    longer = write(compiled(icm.through(2, "Len=0.31", **tables)).text, "longer.sp")
    assert not icm2spice.verify_file(write(text), longer)[0].checks[0].passed


def test_causal_tables_are_not_blamed(write):
    text = icm.through(2, "Len=1", **dispersive(LOG_SWEEP, PAIR))
    assert not warnings(icm2spice.check_file(write(text), options=icm2spice.Options(tol=0.001)))


def test_a_few_scattered_samples_of_a_long_line_are_called_coarse(checked):
    frequencies = np.sort(np.random.default_rng(0).uniform(1e7, 5e9, 24))
    assert {found.code for found in checked(cable(frequencies, 4e-9), frequencies)} == {"coarse-sweep"}


def test_check_goes_on_past_gain_that_is_an_error(write):
    found = icm2spice.check_file(write(touchstone.text(SWEEP, 1.3 * CLEAN + EARLY), "dut.s2p"))
    assert codes(found) == {"not-passive", "non-causal"}

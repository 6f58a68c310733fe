"""Below the first sample: netlists in ngspice against the true network, the three states, and `--dc`."""

import re

import numpy as np
import pytest
import skrf

import icm2spice
from benchmarks.truth import stated_range
from tests.support import contract, spice, touchstone, truth, truth_parts
from tests.support.findings import codes

PLAN = truth.PLAN + truth_parts.PLAN


def case(name, seed=0):
    """The text of the data, its first frequency above 0, and the true response."""
    ((_, frequencies, s, true),) = truth.cases(seed, PLAN, f"^{name}$")
    return touchstone.text(frequencies, s), frequencies[frequencies > 0][0], true


def header(netlist, title):
    return re.search(rf"^\* {title}:(.*(?:\n\*  +.*)*)", netlist.text, re.MULTILINE)[1]


def error_below(netlist, first, true):
    frequencies = np.append(0, np.geomspace(1, first, 20))
    return np.abs(spice.scattering(netlist.text, frequencies) - true(frequencies)).max()


@pytest.fixture
def built(compiled):
    def build(name, seed=0, **options):
        text, first, true = case(name, seed)
        return compiled(text, f"dut.s{true.ports}p", **options), first, true

    return build


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("ac100_v8_clean", 0),
        ("ac220_v8_n70", 0),
        ("acpair_v8_n60", 3),
        ("biastee_v8_clean", 1),
        ("balun_v8_clean", 1),
        ("xfmr_log3_clean", 0),
        ("pdnoff_log3_n80", 0),
        ("termlink_v8_n70", 0),
        ("padblock_v8_clean", 0),
        ("magnetics_v1_clean", 0),
        ("acbus_v8_clean", 0),
    ],
)
def test_what_the_lowest_samples_show_is_known_and_right(built, name, seed):
    netlist, first, true = built(name, seed)
    assert error_below(netlist, first, true) < 0.06
    assert "extrapolated" not in codes(netlist.diagnostics)
    assert header(netlist, "Band").strip().startswith("DC to") and header(netlist, "DC").strip().startswith("known")


def test_a_long_step_through_a_coupled_channel_droops_as_the_true_one_does(built):
    netlist, _, true = built("ac100_v8_clean")
    times, voltages, _ = spice.transient(netlist.text, 20e-6, 10e-9, "PWL(0 0 100n 1)")
    # The true waveform, by a Fourier series along a line to the right of the poles.
    period, damping = 80e-6, 1.2e5
    frequencies = np.arange(4000) / period
    s = damping + 2j * np.pi * frequencies
    spectrum = true(s / (2j * np.pi))[:, 1, 0] / 2 * -np.expm1(-s * 100e-9) / (100e-9 * s**2)
    spectrum[0] /= 2
    later = np.linspace(0.5e-6, 20e-6, 40)
    right = 2 / period * (np.exp(np.outer(later, s)) @ spectrum).real
    assert right[-1] < 0.2 * right[0]
    assert np.abs(np.interp(later, times, voltages[:, 1]) - right).max() < 0.01


@pytest.mark.parametrize("name", ["pcb_v8_n60", "pcb_v20_clean", "coax3_v8_clean", "twisted10_v1_n60", "pad_v20_n60"])
def test_a_plain_path_is_assumed_in_silence_with_a_range_that_holds(built, name):
    netlist, first, true = built(name)
    assert "extrapolated" not in codes(netlist.diagnostics)
    assert "DC to" not in header(netlist, "Band") and "assumed" in header(netlist, "Band")
    least, most = stated_range(netlist.text)
    ohms = [
        skrf.network.s2a(s + 0j, 50)[0, 0, 1].real for s in (true(np.zeros(1)), spice.scattering(netlist.text, [0]))
    ]
    assert least <= min(ohms) and max(ohms) <= most < 2 * abs(skrf.network.s2a(true([first]), 50)[0, 0, 1]) + 1


def test_both_legs_of_a_noisy_pair_have_about_their_resistance(built):
    netlist, _, true = built("pair_v8_n70")
    dc = true(np.zeros(1))[0].real
    legs = [float(ohms) * (1e-3 if milli else 1) for ohms, milli in re.findall(r"is ([\d.]+) (m?)ohm", netlist.text)]
    assert legs == pytest.approx(2 * [100 * dc[0, 0] / dc[2, 0]], abs=0.25)


def test_a_shared_return_keeps_its_resistance(compiled):
    frequencies = np.geomspace(1e6, 1e9, 60)
    s = 2j * np.pi * frequencies[:, None, None]
    ends = np.hstack([np.eye(3), -np.eye(3)])
    admittance = ends.T @ np.linalg.inv(0.2 * np.eye(3) + 0.1 + (s * 2e-9 + 1e-6 * np.sqrt(s)) * np.eye(3)) @ ends
    netlist = compiled(touchstone.text(frequencies, touchstone.from_admittance(admittance)), "bus.s6p")
    assert spice.scattering(netlist.text, [0])[0, 1, 0].real == pytest.approx(0.1 / 100, rel=0.05)


def test_a_row_at_dc_that_blocks_above_an_unseen_corner_is_in_doubt_until_stated(built):
    netlist, first, true = built("ac220_dc20_clean")
    (warning,) = (found for found in netlist.diagnostics if found.severity == "warning")
    assert warning.code == "extrapolated" and "100 nF" in warning.message and "--dc 1,2=100nF" in warning.hint
    assert "in doubt" in header(netlist, "Band") and "DC to" not in header(netlist, "Band")
    stated = built("ac220_dc20_clean", dc="1,2=240nF", strict=True)[0]
    assert error_below(stated, first, true) < 0.04 and "240 nF" in header(stated, "DC")


@pytest.mark.parametrize("seed", range(3))
def test_a_capacitor_between_equal_bleeds_blocks_and_does_not_invert(built, seed):
    assert abs(spice.scattering(built("bled_v8_clean", seed)[0].text, [0])[0, 1, 0]) < 1e-6


@pytest.mark.parametrize("name", ["decoupled_log10_n80", "decoupled_v20_clean"])
def test_a_capacitor_seen_only_above_its_resonance_does_not_short_its_rail(built, name):
    assert spice.scattering(built(name)[0].text, [0])[0, 1, 0].real > 0.95


def test_a_power_net_that_may_hide_its_regulator_is_in_doubt(built):
    assert "extrapolated" in codes(built("pdn_v1_clean")[0].diagnostics)


@pytest.mark.parametrize(
    ("name", "statements"),
    [("ac220_v20_clean", ["2,1=240 nF"]), ("ac100_v40_clean", ["1,2=0.11uF"]), ("ac100_v8_n60", ["1,2=100nF"])],
)
def test_a_stated_capacitor_gives_the_true_corner(built, name, statements):
    netlist, first, true = built(name, dc=statements)
    assert error_below(netlist, first, true) < 0.07
    assert "extrapolated" not in codes(netlist.diagnostics) and "DC to" in header(netlist, "Band")


def test_a_stated_resistance_choke_or_open_is_built(built):
    def at(statement, frequency):
        return spice.scattering(built("coax1_v20_clean", dc=statement, strict=True)[0].text, [frequency])

    assert contract.series_impedance(at("1,2=91mohm", 0))[0].real == pytest.approx(0.091, rel=0.01)
    assert abs(at("1,2=open", 0)[0, 1, 0]) < 1e-6
    assert abs(at("2,ref=1mH", 25 / (2 * np.pi * 1e-3))[0, 1, 0]) == pytest.approx(0.5**0.5, abs=0.03)


@pytest.mark.parametrize(
    ("name", "statement", "figures"),
    [
        ("ac100_v8_clean", "1,2=220nF", ["220 nF", "108 nF"]),
        ("ac100_v8_clean", "1,2=1ohm", ["1 ohm", "capacitive"]),
        ("pcb_v8_clean", "1,2=100nF", ["100 nF", "5.31 ohm", "1.9 ohm"]),
        ("pcb_v8_clean", "1,2=0.12ohm", ["120 mohm", "1.9 ohm"]),
        ("pcb_v8_clean", "1,ref=10uH", ["10 uH", "18.8 ohm"]),
        ("pcb_dc20_clean", "1,2=open", ["open", "ohm"]),
        ("ac100_dc20_clean", "1,2=2ohm", ["2 ohm", "blocks"]),
    ],
)
def test_a_statement_that_the_data_contradicts_gives_both_figures(built, name, statement, figures):
    with pytest.raises(icm2spice.InputError) as raised:
        built(name, dc=statement)
    (error,) = raised.value.diagnostics
    assert error.code == "dc-contradicted" and all(figure in error.message for figure in figures)


@pytest.mark.parametrize("statement", ["1,2", "1,2=220", "1,2=220n", "ref=1uH", "1,2,3=1nF", "1,2=0F", ",2=1nF"])
def test_a_malformed_statement_is_wrong_usage(cli, statement):
    done = cli("absent.s2p", "--dc", statement)
    assert done.returncode == 2 and "--dc" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("statement", "code"), [("1,3=1uF", "unknown-name"), ("1,1=1uF", "option"), ("*,ref=1H", "option")]
)
def test_a_statement_must_name_one_path(built, statement, code):
    with pytest.raises(icm2spice.InputError) as raised:
        built("esd_v20_clean", dc=statement)
    assert [found.code for found in raised.value.diagnostics] == [code]


def test_a_statement_across_two_lanes_is_refused_and_the_lanes_are_named(built):
    with pytest.raises(icm2spice.InputError) as raised:
        built("pair_v20_clean", dc="1,2=220nF")
    assert "port 1 to port 3" in raised.value.diagnostics[0].hint


def test_a_capacitor_and_a_resistance_in_one_path_are_in_series(built):
    netlist = built("coax1_v20_clean", dc=["1,2=220nF", "1,2=0.09ohm"])[0]
    assert abs(spice.scattering(netlist.text, [0])[0, 1, 0]) < 1e-6


@pytest.mark.parametrize("name", ["ac220_dc20_clean", "pdn_v1_clean", "decoupled_v20_clean", "chokedpair_v8_clean"])
def test_the_options_that_a_hint_shows_settle_the_doubt(built, name):
    (hint,) = (found.hint for found in built(name, 1)[0].diagnostics if found.code == "extrapolated")
    assert "extrapolated" not in codes(built(name, 1, dc=re.findall(r"--dc ([^ ,]+,[^ ,]+)", hint))[0].diagnostics)


def test_chosen_pins_keep_the_corner_that_their_terminations_give(built):
    netlist, first, true = built("acpair_v8_n60", pins=["1", "2"], others="ground")
    frequencies = np.geomspace(10, first, 20)
    right = skrf.network.y2s(skrf.network.s2y(true(frequencies), 50)[:, :2, :2], 50)
    assert np.abs(spice.scattering(netlist.text, frequencies) - right).max() < 0.08


def test_verify_holds_a_netlist_to_a_known_corner_and_to_no_guess(built, write):
    def failed(name, netlist):
        (found,) = icm2spice.verify_file(write(case(name)[0], "dut.s2p"), write(netlist.text, "other.sp"))
        return {check.name for check in found.checks if not check.passed}

    assert failed("ac220_v8_n70", built("ac220_v8_n70")[0]) == set()
    assert failed("ac220_dc20_clean", built("ac220_dc20_clean", dc="1,2=1uF")[0]) == set()
    assert failed("ac220_v20_clean", built("ac220_v20_clean", dc="1,2=220nF")[0]) == set()

    # The same data from its second sample on hides the capacitor, so it takes any that is stated.
    ((_, frequencies, s, _),) = truth.cases(0, PLAN, "^ac220_v8_n70$")
    for statements, wrong in (["1,2=330nF"], {"below the data"}), ([], {"below the data", "operating point"}):
        other = icm2spice.compile_network(frequencies[1:], s[1:], options=icm2spice.Options(dc=statements))
        assert wrong <= failed("ac220_v8_n70", other)


def test_sparams_and_the_hspice_data_follow_the_same_circuit(built, write, cli, tmp_path):
    text, first, true = case("ac100_v8_clean")
    frequencies = np.append(0, np.geomspace(10, first, 30))
    assert np.abs(icm2spice.sparameters(write(text, "ac.s2p"), frequencies).s - true(frequencies)).max() < 0.03
    assert cli("sparams", "ac.s2p", "--fmin", "0", "--strict", "-o", "out.s2p").returncode == 0
    (companion,) = built("ac100_v8_clean", dialect="hspice")[0].companions.values()
    for path in (tmp_path / "out.s2p", write(companion, "copy.s2p")):
        network = skrf.Network(str(path))
        between = np.interp(frequencies, network.f, network.s[:, 1, 0])
        assert network.f[0] == 0 and np.abs(between - true(frequencies)[:, 1, 0]).max() < 0.03

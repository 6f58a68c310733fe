"""Differential pairs: finding them, and what each command does with them."""

import base64
import json
import re
import subprocess

import numpy as np
import pytest
import skrf

import icm2spice
from icm2spice._commands.inputs import load_family
from icm2spice._commands.verify.checks import verify_family
from icm2spice._commands.verify.ngspice import Ngspice
from icm2spice._commands.verify.report import plots
from icm2spice._commands.verify.report.channel import Channel
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._support.progress import silent
from tests.support import icm, touchstone
from tests.support.findings import refusal
from tests.support.models import random_rlgc, symmetric_pair
from tests.support.shared import ROOT

LINE = {"L": symmetric_pair(3e-7, 6e-8), "C": symmetric_pair(1.2e-10, -3e-11)}
LINE_OHMS, LINE_DELAY = 2 * np.sqrt(2.4e-7 / 1.5e-10), 0.1 * np.sqrt(2.4e-7 * 1.5e-10)


def bus(signals, scale="Mult=1", **matrices):
    path = f"Model_pinmap m; Side near; Section {scale} s; Model_pinmap m; Side far"
    pins = icm.pin_map("m", [f"{k} {signal}" for k, signal in enumerate(signals, 1)])
    section = icm.section("s", scale.startswith("Len"), **matrices or {"R": np.eye(len(signals))})
    return icm.document(icm.model(path), [pins], [section])


def pairs_of(path, **options):
    return list(load_family(path, icm2spice.Options(**options), Reporter()).models[0].pairs)


@pytest.mark.parametrize(
    ("signals", "near"),
    [
        ("TX_P TX_N", [(0, 1)]),
        ("D- GND D+", [(2, 0)]),
        ("RX_DN<0> RX_DP<0>", [(1, 0)]),
        ("CK CK# CS#", [(0, 1)]),
        ("DQS0_t DQS1_c DQS0_c DQS1_t", [(0, 2), (3, 1)]),
        ("rx_p[0] rx_p[1] rx_n[1] rx_n[0] CK_t_A CK_c_A", [(0, 3), (1, 2), (4, 5)]),
        ("RESET_N TX_P RX_N A_t A_n TOP TON", []),
        ("D+ D- D+ D-", []),
    ],
)
def test_pairs_from_names(write, signals, near):
    count = len(signals.split())
    assert pairs_of(write(bus(signals.split()))) == [*near, *((p + count, n + count) for p, n in near)]


@pytest.mark.parametrize(
    ("wanted", "pairs"),
    [
        ([("B", "A")], [(3, 2), (7, 6)]),
        ([("far:1", "far:4")], [(4, 7)]),
        ([("[12]", "[34]")], [(0, 2), (1, 3), (4, 6), (5, 7)]),
        ([], []),
    ],
)
def test_the_users_pairs_replace_those_found(write, wanted, pairs):
    assert pairs_of(write(bus(["X_P", "X_N", "A", "B"])), pairs=wanted) == pairs


@pytest.mark.parametrize(
    ("wanted", "code"),
    [
        ([("A", "Z")], "unknown-name"),
        ([("A", "A")], "option"),
        ([("A", "X*")], "option"),
        ([("A", "B"), ("B", "1")], "option"),
    ],
)
def test_bad_pairs(write, wanted, code):
    assert refusal(pairs_of, write(bus(["X_P", "X_N", "A", "B"])), pairs=wanted)[0].code == code


@pytest.mark.parametrize(("pairs", "doubts"), [("1,2,3,4", 0), ("1,3,2,4", 2)])
def test_the_other_numbering_of_a_four_port_draws_a_warning(cli, pairs, doubts):
    done = cli("sparams", ROOT / "examples" / "flow" / "connector.s4p", "--mixed-mode", "--pairs", pairs)
    assert (done.returncode, done.stderr.count("[doubtful-pair]")) == (0, doubts)


def test_usage_errors(cli, write):
    path = write(bus(["A", "B"]))
    assert cli("info", path, "--pairs", "A").returncode == 2
    done = cli("sparams", path, "--mixed-mode")
    assert (done.returncode, "--pairs" in done.stderr, done.stdout) == (1, True, "")
    assert "Differential" not in cli("info", write(bus(["A+", "A-"])), "--pairs", "none").stdout


@pytest.mark.parametrize(("ports", "pairs"), [(2, [(1, 2)]), (4, [(1, 3), (2, 4)]), (5, [(4, 1), (2, 5)])])
def test_mixed_mode_agrees_with_scikit_rf_and_reads_back(cli, write, tmp_path, ports, pairs):
    rng, frequencies = np.random.default_rng(ports), np.linspace(1e8, 5e9, 7)
    s = (rng.normal(size=(7, ports, ports)) + 1j * rng.normal(size=(7, ports, ports))) / (4 * ports)
    source = write(touchstone.text(frequencies, s), f"in.s{ports}p")
    done = cli("sparams", source, "--mixed-mode", "-o", "out.ts", *(f"--pairs={p},{n}" for p, n in pairs))
    assert done.returncode == 0, done.stderr

    order = [port - 1 for pair in pairs for port in pair]
    singles = [port for port in range(ports) if port not in order]
    theirs = skrf.Network(f=frequencies, f_unit="Hz", s=s[:, order + singles][:, :, order + singles], z0=50)
    theirs.se2gmm(p=len(pairs))
    # Reading, scikit-rf puts each differential mode at its pair's lower port, and the common mode at the higher.
    places = [*(min(pair) - 1 for pair in pairs), *(max(pair) - 1 for pair in pairs), *singles]
    ours = skrf.Network(str(tmp_path / "out.ts"))
    assert np.abs(ours.s[:, places][:, :, places] - theirs.s).max() < 1e-9
    assert np.array_equal(ours.z0[:, places], theirs.z0)

    assert np.abs(icm2spice.sparameters(tmp_path / "out.ts").s - s).max() < 1e-9
    assert pairs_of(tmp_path / "out.ts") == [(p - 1, n - 1) for p, n in pairs]
    assert [found for found in icm2spice.check_file(tmp_path / "out.ts") if found.severity == "error"] == []


def test_an_icm_section_passes_its_files_pairs_to_the_pins(cli, write):
    cli("sparams", ROOT / "examples" / "pair.icm", "--mixed-mode", "-o", "data.ts")
    model = icm.model("Model_nodemap a; N_section (w x y z) Mult=1 s; Model_nodemap b", kind="S-parameter")
    section = icm.data_section("s", "data.ts", {1: "w", 2: "x", 3: "y", 4: "z"})
    text = icm.document(model, [icm.node_map("a", "xw"), icm.node_map("b", "yz")], [section])
    assert pairs_of(write(text)) == [(1, 0), (2, 3)]


@pytest.mark.parametrize("as_data", [False, True])
@pytest.mark.parametrize(
    ("matrices", "ohms", "delay", "skew"),
    [
        (LINE, LINE_OHMS, LINE_DELAY, 0),
        ({"L": np.diag([2.75e-7, 2.5e-7]), "C": np.diag([1.1e-10, 1e-10])}, 100, 525e-12, 50e-12),
    ],
)
def test_info_gives_impedance_and_skew(cli, write, as_data, matrices, ohms, delay, skew):
    path = write(bus(["D+", "D-"], "Len=0.1", **matrices))
    if as_data:
        cli("sparams", path, "--mixed-mode", "--fmax", "2G", "-o", path := "data.ts")
    (pair,) = json.loads(cli("info", path, "--format", "json").stdout)["models"][0]["differential"]
    assert pair["impedance"] == pytest.approx(ohms, rel=0.01)
    assert (pair["delay"] * 1e12, pair["skew"] * 1e12) == pytest.approx((delay * 1e12, skew * 1e12), rel=0.01, abs=0.01)


@pytest.mark.parametrize("options", [[], ["--flat"], ["--dialect", "generic"]])
def test_testbench_drives_a_pair_as_a_pair(cli, write, tmp_path, options):
    cli(write(bus(["CLK", "D-", "D+"])), "-o", "out.sp", "--testbench", "tb.sp", *options)
    deck = tmp_path / "tb.sp"
    assert ("\n* .option klu pivrel=0.1\n" in deck.read_text()) == ("generic" not in options)
    deck.write_text(deck.read_text().replace("* .option", ".option"))
    log = subprocess.run(["ngspice", "-b", deck], capture_output=True, text=True, check=True).stdout
    rows = np.array([row.split() for row in re.findall(r"^\d+\t(.*)", log, re.MULTILINE)], dtype=float)
    first, second = np.split(rows[:, 1:], 2)  # ngspice prints three probes to a table.
    peak = np.hstack([first, second])[np.argmax(first[:, 1])]
    assert peak * 101 == pytest.approx([51, 50, 25.5, -25.5, 25, -25], rel=1e-3)


def test_differential_figures_show_the_line(write, monkeypatch):
    options, reporter = icm2spice.Options(), Reporter()
    family = load_family(write(bus(["D+", "D-"], "Len=0.1", **LINE)), options, reporter)
    (trial,) = verify_family(family, None, options, Ngspice(), reporter, silent)
    for name in ("magnitudes", "profile", "waveforms"):
        monkeypatch.setattr(plots, name, lambda curves, *_: curves)
    drawn = {figure.title: figure.svg for figure in Channel(trial).figures()}
    ((_, _, (frequencies, loss)),) = drawn["Differential insertion loss"]
    angle, ratio = 2 * np.pi * frequencies * LINE_DELAY, LINE_OHMS / 100
    assert np.abs(loss - 2 / (2 * np.cos(angle) + 1j * (ratio + 1 / ratio) * np.sin(angle))).max() < 0.01
    assert "Mode conversion" not in drawn, "a symmetric pair has none"
    ((_, (times, ohms)),) = drawn["Differential TDR impedance profile"]
    assert np.interp(LINE_DELAY, times, ohms) == pytest.approx(LINE_OHMS, rel=0.01)


def test_report_of_a_wide_model_has_its_pair_with_names_as_text(cli, write, tmp_path):
    signals = [f"S{k}" for k in range(15)] + ["<b>_P", "<b>_N"]
    matrices = {letter: np.diag(np.diag(m)) for letter, m in random_rlgc(np.random.default_rng(0), 17).items()}
    assert cli("verify", write(bus(signals, **matrices)), "--report", "out.html").returncode == 0
    page = (tmp_path / "out.html").read_text()
    figures = dict(re.findall(r'<img alt="(.*?)" src="data:image/svg\+xml;base64,(.*?)"', page))
    for title in ("Differential insertion loss", "Mode conversion", "Differential TDR impedance profile"):
        assert b"near:16,17" in base64.b64decode(figures[title])
    assert "<b>" not in page

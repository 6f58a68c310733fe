"""Every command and output, on a subcircuit that mixes elements, a line and data."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import icm2spice
from tests.support import spice, touchstone
from tests.support.project import run
from tests.support.shared import ROOT
from tests.support.subcircuits import Network, measured

FREQUENCIES = np.linspace(0, 4e9, 81)
DECK = """\
* Copyright Parts Inc.
.include 'line.inc'
.subckt Lane in out ret len=20m
Cpad in ret 0.3p
W1 in ret mid ret N=1 L=len RLGCMODEL=m
S1 mid out ret MNAME=via
.model via S TSTONEFILE=via.s2p
.ends
"""


def via(s):
    return np.array([[0, 1], [1, 0]]) * 0.97 * np.exp(-s * 1e-10) / (1 + s * 1e-11)


def right(length, frequencies, ret="ret"):
    network = Network(["in", "out", "ret"][: 2 + (ret != "0")])
    network.admittance([("in", ret)], lambda s: s * 3e-13)
    network.line([("in", ret), ("mid", ret)], length, lambda s: (9 + 1e-3 * np.sqrt(s / np.pi) + s * 3e-7, s * 1.2e-10))
    network.data([("mid", ret), ("out", ret)], via)
    return network.scattering(frequencies)


@pytest.fixture
def deck(write):
    write(".model m W MODELTYPE=RLGC N=1 Lo=300n Co=120p Ro=9 Rs=1m\n", "line.inc")
    write(touchstone.text(FREQUENCIES, [via(2j * np.pi * f) for f in FREQUENCIES]), "via.s2p")
    return write(DECK, "lane.sp")


def test_compile_with_every_output(cli, deck, tmp_path):
    outputs = ["-o", "out.sp", "--depfile", "out.d", "--symbol", "out.kicad_sym", "--testbench", "tb.cir"]
    done = cli("lane.sp", "--subckt", "lane", "--param", "len=30m", "--strict", *outputs)
    assert done.returncode == 0, done.stderr
    text = (tmp_path / "out.sp").read_text()
    assert spice.subcircuit(text) == ("Lane", ["in", "out", "ret"])
    assert all(line in text for line in ("len=0.03\n", "DC to 4 GHz", "Copyright Parts Inc.", "X1 in out ret Lane"))
    assert np.abs(measured(text, "lane", 3, FREQUENCIES[1::9]) - right(0.03, FREQUENCIES[1::9])).max() < 0.01
    assert all(name in (tmp_path / "out.d").read_text() for name in ("lane.sp", "line.inc", "via.s2p"))
    symbol = (tmp_path / "out.kicad_sym").read_text()
    assert '"1=in 2=out 3=ret"' in symbol
    assert symbol.count("(pin passive") == 3
    log = subprocess.run(["ngspice", "-b", "tb.cir"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert max(float(row[3]) for row in map(str.split, re.findall(r"(?m)^\d+\t.*", log))) == pytest.approx(
        0.485, abs=0.03
    )


@pytest.mark.parametrize("ground", ["ret", "GND"])
def test_sparams_with_the_return_grounded(deck, ground):
    found = icm2spice.sparameters(deck, options=icm2spice.Options(subckts="lane", ground=ground))
    assert [pin.name for pin in found.pins] == ["in", "out"]
    assert np.array_equal(found.frequencies, FREQUENCIES)
    assert np.abs(found.s - right(0.02, FREQUENCIES, "0")).max() < 1e-8


def test_fewer_pins(deck):
    netlist = icm2spice.compile_file(deck, options=icm2spice.Options(subckts="lane", ground="ret", pins="in"))
    frequencies = FREQUENCIES[1::9]
    assert (
        np.abs(measured(netlist.text, "lane", 1, frequencies) - right(0.02, frequencies, "0")[:, :1, :1]).max() < 0.01
    )


def test_info_and_check(cli, deck):
    (model,) = json.loads(cli("info", deck, "--subckt", "*", "--format", "json").stdout)["models"]
    assert (model["subcircuit"], model["parameters"]) == ("Lane", {"len": 0.02})
    assert {section["kind"] for section in model["sections"]} == {"distributed", "S-parameters", "elements"}
    assert model["conductors"][0]["pins"] == ["pin:in", "pin:out"]
    assert model["conductors"][0]["delay"] == pytest.approx(238e-12, rel=0.05)
    assert "Cpad" in cli("info", deck, "--subckt", "*").stdout
    assert cli("check", deck, "--subckt", "*", "--strict").returncode == 0


@pytest.mark.parametrize("options", [[], ["--flat"], ["--ground", "ret", "--dialect", "generic"]])
def test_verify(cli, deck, options):
    done = cli("verify", deck, "--subckt", "lane", *options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "80 points to 4 GHz" in done.stdout


def test_verify_finds_a_wrong_netlist(cli, deck, write):
    netlist = write(cli(deck, "--subckt", "lane").stdout.replace(" 3e-13\n", " 4e-13\n"), "out.sp")
    done = cli("verify", deck, "--subckt", "lane", "--netlist", netlist)
    assert re.search(r"FAIL +S-parameters", done.stdout)


def test_hspice_output_is_the_same_subcircuit_again(deck, tmp_path):
    icm2spice.compile_file(deck, tmp_path / "again.sp", options=icm2spice.Options(subckts="lane", dialect="hspice"))
    found = icm2spice.sparameters(tmp_path / "again.sp", options=icm2spice.Options(subckts="lane"))
    assert np.abs(found.s - right(0.02, FREQUENCIES)).max() < 1e-4


@pytest.mark.parametrize("param", ["len", "=3", "len=", "a b=1"])
def test_a_malformed_param_is_wrong_usage(cli, deck, param):
    assert cli(deck, "--param", param).returncode == 2


def test_the_example_runs_as_its_deck_says(tmp_path):
    for name in ("package.sp", "package.cir"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    log = run((tmp_path / "package.cir").read_text().splitlines()[1].lstrip("* "), tmp_path)
    assert float(re.search(r"^delay += +(\S+)", log, re.MULTILINE)[1]) == pytest.approx(128e-12, rel=0.05)
    options = icm2spice.Options(subckts="package", strict=True)
    assert icm2spice.verify_file(tmp_path / "package.sp", options=options)[0].passed

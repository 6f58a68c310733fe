"""The examples do what they say."""

import re
import shutil

import pytest

import icm2spice
from tests.support.project import run
from tests.support.shared import ROOT

EXAMPLES = ROOT / "examples"
MODELS = sorted(str(path.relative_to(EXAMPLES)) for path in EXAMPLES.rglob("*") if path.suffix in (".icm", ".s4p"))


@pytest.mark.parametrize("name", MODELS)
def test_example_is_clean_and_verifies(name):
    assert icm2spice.check_file(EXAMPLES / name) == ()
    assert icm2spice.verify_file(EXAMPLES / name, options=icm2spice.Options(strict=True))[0].passed


@pytest.mark.parametrize(("name", "delay"), [("header", 70e-12), ("ribbon", 3.4e-9)])
def test_example_deck(tmp_path, name, delay):
    icm2spice.compile_file(EXAMPLES / f"{name}.icm", tmp_path / f"{name}.sp")
    log = run(f"ngspice -b '{EXAMPLES}/{name}.cir'", tmp_path)
    assert float(re.search(r"^delay += +(\S+)", log, re.MULTILINE)[1]) == pytest.approx(delay, rel=0.2)


def test_flow_rebuilds_only_what_changed(tmp_path):
    flow = shutil.copytree(EXAMPLES / "flow", tmp_path / "my flow", ignore=shutil.ignore_patterns("build"))
    first = run("make -j4", flow)
    assert 200 < int(re.search(r"(\d+) mV open", first)[1]) < 500
    assert all((flow / "build" / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in ("eye", "crosstalk"))
    assert "Nothing to be done" in run("make -j4", flow)
    (flow / "connector.s4p").touch()
    again = run("make -j4", flow)
    assert re.findall(r"^icm2spice (\S+)", again, re.MULTILINE) == ["connector.icm"]
    assert "mV open" in again


def test_pair_deck_measures_its_crosstalk(tmp_path):
    icm2spice.compile_file(EXAMPLES / "pair.icm", tmp_path / "pair.sp")
    measured = re.search(r"^crosstalk += +(\S+)", run(f"ngspice -b '{EXAMPLES}/pair.cir'", tmp_path), re.MULTILINE)
    assert float(measured[1]) == pytest.approx(0.111, rel=0.005)


def test_demo_ends_in_a_sentence_with_units(tmp_path):
    icm2spice.compile_file(EXAMPLES / "header.icm", tmp_path / "header.sp")
    said = run(f"ngspice -b '{EXAMPLES}/header.cir' | awk -f '{EXAMPLES}/header.awk'", tmp_path)
    assert re.fullmatch(r"A 1 V edge .* in [67]\d ps, and puts \d+ mV .* -\d+ mV on its far end\.\n", said)

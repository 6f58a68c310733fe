"""--name, and how much `info` says of a large model."""

import json

import numpy as np
import pytest

import icm2spice
from icm2spice import Options
from tests.support import icm, models, spice
from tests.support.findings import refusal
from tests.support.shared import ROOT

TRACE = ROOT / "examples" / "trace.rlgc"
TWO_SUBCIRCUITS = "* two\n.subckt a 1 2\nR1 1 2 5\n.ends\n.subckt b 1 2\nR1 1 2 7\n.ends\n"


def test_two_lengths_of_one_trace_share_a_deck():
    lengths = {"short": 0.01, "long": 0.04}
    options = {name: Options(length=length, name=name, fmax=2e9) for name, length in lengths.items()}
    both = "".join(icm2spice.compile_file(TRACE, options=own).text for own in options.values())
    for name, own in options.items():
        exact = icm2spice.sparameters(TRACE, [2e9], options=own).s
        assert np.abs(spice.scattering(both, [2e9], name=name) - exact).max() < 0.01


@pytest.mark.parametrize(
    ("text", "options"), [(TWO_SUBCIRCUITS, {"subckts": "a"}), (TRACE.read_text(), {"length": 0.01})]
)
def test_name_stays_text(write, text, options):
    netlist = icm2spice.compile_file(write(text, "dut.sp"), options=Options(name="9 x\n.end", **options))
    assert netlist.subcircuits[0].name == "model_9_x_end"
    assert ".end" not in netlist.text.splitlines()


def test_name_needs_one_model(write):
    (error,) = refusal(icm2spice.compile_file, write(TWO_SUBCIRCUITS, "two.sp"), options=Options(name="x"))
    assert error.code == "option"
    assert "--subckt" in error.hint
    with pytest.raises(ValueError, match="name"):
        Options(name=" ")


def test_large_model_is_summed_up_until_pins_are_chosen(cli, write):
    path = write(icm.through(120, layout="Sparse", **models.pin_field(6, 20, reach=1.5)))
    brief = cli("info", path).stdout
    assert len(brief.splitlines()) < 40
    assert "120 conductors, delay" in brief
    assert "This sums up 240 pins" in brief
    chosen = cli("info", path, "--pins", "77").stdout
    assert "Position" in chosen
    assert ":77" in chosen and ":78" not in chosen
    assert len(cli("info", path, "--pins", "*").stdout.splitlines()) > 360
    assert len(json.loads(cli("info", path, "--format", "json").stdout)["models"][0]["conductors"]) == 120

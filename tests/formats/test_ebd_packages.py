"""--packages, against the board and its parts' packages joined by hand."""

import shutil

import numpy as np
import pytest

import icm2spice
from icm2spice import Options
from tests.support import spice
from tests.support.findings import codes, edited
from tests.support.joining import joined
from tests.support.shared import ROOT

EXAMPLES = ROOT / "examples"
FREQUENCIES = np.linspace(0.5e9, 5e9, 10)


def response(path, **options):
    result = icm2spice.sparameters(path, FREQUENCIES, options=Options(**options))
    return result.s, [(pin.side, pin.pin) for pin in result.pins]


@pytest.fixture
def folder(tmp_path):
    for name in ("module.ebd", "chip.ibs", "terminator.ibs"):
        shutil.copy(EXAMPLES / name, tmp_path)
    return tmp_path


def test_nodes_become_die_pads_with_the_packages_coupling():
    board, pins = response(EXAMPLES / "module.ebd")
    chip, balls = response(EXAMPLES / "chip.ibs", ground=["GND", "POWER"])
    blocks = {"board": board, "U1": chip, "U2": chip}
    pads = [(k, pin) for k, pin in enumerate(pins) if pin[0] != "board"]
    wires = [(("board", k), (side, balls.index(("pin", ball)))) for k, (side, ball) in pads]
    ports = [("board", k) if side == "board" else (side, balls.index(("die", b))) for k, (side, b) in enumerate(pins)]
    expected = joined(blocks, wires, ports)

    s, own = response(EXAMPLES / "module.ebd", packages=True)
    assert own == pins
    assert np.abs(s - expected).max() < 1e-6
    assert np.abs(s[:, pins.index(("U1", "B1")), 0]).max() > 1e-3, "DQ0 couples to DQS only in the package"
    netlist = icm2spice.compile_file(EXAMPLES / "module.ebd", options=Options(packages=True, strict=True))
    assert np.abs(spice.scattering(netlist.text, FREQUENCIES) - expected).max() < 0.01


def test_rail_on_a_path_is_not_shorted_through_its_bus(folder):
    text = edited((folder / "module.ebd").read_text(), "Node U2.A2", "Node U2.A4")
    (folder / "module.ebd").write_text(text)
    result = icm2spice.sparameters(folder / "module.ebd", [1e3], options=Options(packages=True))
    pad = next(k for k, pin in enumerate(result.pins) if pin.side == "U2")
    assert abs(result.s[0, pad, 0]) > 0.4


def test_missing_part_keeps_its_nodes_and_the_header_says_so(folder):
    (folder / "module.ebd").write_text(edited((folder / "module.ebd").read_text(), "U2  chip.ibs", "U2  gone.ibs"))
    netlist = icm2spice.compile_file(folder / "module.ebd", options=Options(packages=True))
    assert codes(netlist.diagnostics) == {"missing-part"}
    assert "the Nodes of U1 are die pads" in netlist.text
    assert "no package is known for U2:A2" in netlist.text


def test_packages_has_no_effect_on_other_inputs():
    netlist = icm2spice.compile_file(EXAMPLES / "chip.ibs", options=Options(packages=True))
    assert codes(netlist.diagnostics) == {"ignored-option"}

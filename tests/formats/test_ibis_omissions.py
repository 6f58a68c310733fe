"""What an IBIS file holds is in the circuit or draws a warning, and so does a choice that is probably a mistake."""

import numpy as np
import pytest
import skrf

import icm2spice
from tests.formats import ibis_text as ibis
from tests.formats.test_ebd import IDEAL, series_part
from tests.support import spice
from tests.support.findings import codes, edited, refusal

SMALL = ["A1 DQ0 io", "A2 DQ1 io", "A3 VSS GND"]


def package(name, pins=("A1", "A2"), notes=None):
    matrices = {"L": 2e-9 * np.eye(len(pins)), "C": 1e-12 * np.eye(len(pins))}
    listed = [f"{pin} | {note}" for pin, note in zip(pins, notes, strict=True)] if notes else pins
    return ibis.package(listed, ibis.model_data(pins, matrices), name)


@pytest.fixture
def warnings(compiled):
    def warnings_of(*parts, **options):
        netlist = compiled(ibis.file(*parts), "dut.ibs", **options)
        return [found for found in netlist.diagnostics if found.severity == "warning"]

    return warnings_of


def test_empty_package_with_an_unused_model_that_fits(warnings, compiled):
    parts = ibis.component(SMALL, package=IDEAL, name="my chip"), package("so2")
    unused, empty = warnings(*parts)
    assert "--model 'my chip+so2'" in unused.hint and "is empty" in empty.message
    assert codes(refusal(warnings, *parts, strict=True)) == {"doubtful-package"}
    netlist = compiled(ibis.file(*parts), "dut.ibs", models=["my chip+so2"], strict=True)
    s = spice.scattering(netlist.text, [1e8])[0]
    assert np.angle(s[3, 0]) == pytest.approx(-np.pi * 1e8 * (2e-9 / 50 + 1e-12 * 50), rel=0.01)


def test_unused_model_beside_typical_values(warnings):
    assert [found.code for found in warnings(ibis.component(SMALL), package("so2"))] == ["doubtful-package"]


@pytest.mark.parametrize(("zeroed", "count"), [("A2", 1), ("A3", 0)], ids=["signal", "rail"])
def test_some_pins_bare(warnings, zeroed, count):
    assert len(warnings(ibis.component([pin + " 0 0 0" * pin.startswith(zeroed) for pin in SMALL]))) == count


def test_package_model_of_empty_sections(warnings):
    assert codes(warnings(ibis.package(["1 Len=0 /"], "", sections="[Number Of Sections] 1\n"))) == {"doubtful-package"}


@pytest.mark.parametrize(
    ("pins", "notes", "reason"),
    [
        ([*SMALL, "B1 DQ2 io"], None, "lacks 1 signal pin"),
        (SMALL[1:], None, "1 pin that [Pin] lacks"),
        (SMALL, ["DQ1", "DQ0"], "other signals on 2 pins"),
    ],
)
def test_model_that_does_not_fit_is_never_offered_and_is_doubted_if_chosen(compiled, warnings, pins, notes, reason):
    parts = ibis.component(pins), package("so2", notes=notes)
    netlist = compiled(ibis.file(*parts), "dut.ibs", strict=True)
    assert "so2" not in netlist.text
    (found,) = warnings(*parts, models=["chip+so2"])
    assert reason in found.message


@pytest.mark.parametrize(("signal", "count"), [("DQ1", 0), ("CKE", 1)])
def test_model_of_another_component_is_compared_by_signal(warnings, signal, count):
    owner = ibis.component([SMALL[0], f"A2 {signal} io"], "[Package Model] so2\n", "owner")
    assert len(warnings(ibis.component(SMALL), owner, package("so2"), models=["chip+so2"])) == count


def test_pairing_that_the_vendor_offers_is_trusted(warnings):
    offer = "[Package Model] so2\n[Alternate Package Models]\none\n[End Alternate Package Models]\n"
    assert warnings(ibis.component(SMALL, offer), package("so2"), package("one", ["A1"]), models=["chip+one"]) == []


@pytest.mark.parametrize(("kind", "expected"), [("Series", {"left-out"}), ("Series_switch", set())])
def test_series_model_between_die_pads(compiled, kind, expected):
    text = series_part("[R Series] 100 NA NA\n", package=ibis.PACKAGE, kind=kind)
    assert codes(compiled(text, "r.ibs").diagnostics) == expected


@pytest.mark.parametrize(
    ("more", "count"),
    [
        ("[PDN Domain] core\n[PDN Model] m\nC_pdn 1n NA NA\n[End PDN Model]\n[End PDN Domain]\n" * 2, 1),
        ("[Circuit Call] wires\nPort_map a A1\n[End Circuit Call]\n", 1),
        ("[Circuit Call] driver\nSignal_pin A1\nPort_map a A1\n[End Circuit Call]\n", 0),
    ],
)
def test_other_circuits_on_the_die(warnings, more, count):
    assert [found.code for found in warnings(ibis.component(SMALL, more))] == ["left-out"] * count


def test_package_model_after_the_end(compiled):
    assert codes(compiled(ibis.file(ibis.component(SMALL)) + package("so2"), "dut.ibs").diagnostics) == {"left-out"}


def test_bus_in_the_column_of_a_clamp(compiled):
    mapping = "[Pin Mapping] pulldown_ref pullup_ref gnd_clamp_ref power_clamp_ref\n1 NC NC ESD NC\n2 NC NC ESD NC\n"
    netlist = compiled(ibis.file(ibis.component(["1 VSS GND", "2 VSS GND"], mapping)), "dut.ibs")
    assert codes(netlist.diagnostics) == {"pin-map"}
    assert spice.scattering(netlist.text, [0])[0, 3, 2].real == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("parts", "corner", "count"),
    [
        ([package("so2")], "max", 1),
        ([ibis.component(SMALL[:2], "[Package Model] so2\n"), package("so2")], "max", 1),
        ([ibis.component(["1 A io 1 1n 1p"])], "max", 1),
        ([ibis.component(["1 A io 1 NA 1p"])], "min", 1),
        ([ibis.component(["1 A io 1 NA 1p"])], "max", 0),
    ],
    ids=["pkg", "covered", "own values", "NA column", "used"],
)
def test_corner_without_effect(warnings, parts, corner, count):
    assert [found.code for found in warnings(*parts, corner=corner)] == ["ignored-option"] * count


@pytest.mark.parametrize("character", ["|", "#"])
def test_bare_comment_character(compiled, character):
    clean = ibis.file(ibis.component(SMALL))
    text = edited(clean, "[File Rev] 1.0", f"[Comment Char] {character}\n[File Rev] 1.0")
    netlist = compiled(edited(text, "DQ0 io", f"DQ0 io {character} a note"), "dut.ibs")
    assert (netlist.text, codes(netlist.diagnostics)) == (compiled(clean, "dut.ibs").text, {"spelling"})


@pytest.mark.parametrize(
    "line",
    ["Port impedance 75 0 75 0", "Gamma 1 2 3 4", "Port[1] = other", "PortZ Port1:75+j0 Port2:75+j0", "1 -> D1,2"],
)
def test_notice_stays_text_in_touchstone(cli, write, tmp_path, line):
    text = edited(ibis.file(ibis.component(SMALL)), "[File Rev]", f"[Disclaimer] Valid for a\n{line}\n[File Rev]")
    assert cli("sparams", write(text, "dut.ibs"), "--pins", "DQ0", "--points", 3, "-o", "out.s2p").returncode == 0
    network, ours = skrf.Network(tmp_path / "out.s2p"), icm2spice.sparameters(tmp_path / "out.s2p")
    assert line in (tmp_path / "out.s2p").read_text()
    assert (network.z0 == 50).all() and network.port_names == ["pin_a1", "die_a1"]
    np.testing.assert_allclose(ours.s, network.s, atol=1e-12)
    assert codes(icm2spice.check_file(tmp_path / "out.s2p")) == set()

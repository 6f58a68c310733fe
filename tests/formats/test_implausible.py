"""Values that no interconnect has, options without effect, and the band in which gain is judged."""

import numpy as np
import pytest

import icm2spice
from tests.formats import ibis_text as ibis
from tests.support import icm, spice, touchstone
from tests.support.findings import codes, refusal

LINE = {"L": 4e-7, "C": 1e-10}


def w_element(values):
    return f".model m W MODELTYPE=RLGC N=1 {values}\nW1 a 0 b 0 RLGCMODEL=m N=1 L=0.1\n"


def board(section):
    return ibis.file(ibis.board(["1 A", "2 B"], [["Pin 1", section, "Pin 2"]]), name="dut.ebd")


@pytest.mark.parametrize(
    ("text", "name", "code"),
    [
        (icm.through(1, L=1e-9, C=0.3), "dut.icm", "scale-suffix"),
        (icm.through(1, L=0.05, C=1e-12), "dut.icm", "scale-suffix"),
        (icm.through(1, "Len=0.01", L=400.0, C=1e-10), "dut.icm", "scale-suffix"),
        (icm.through(1, "Len=0.01", L=4e-4, C=1e-10), "dut.icm", "scale-suffix"),
        (icm.through(1, "Len=12", **LINE), "dut.icm", "doubtful-length"),
        (w_element("Lo=400 Co=100p"), "dut.sp", "scale-suffix"),
        (w_element("Lo=400n Co=100"), "dut.sp", "scale-suffix"),
        (board("Len=0 C=0.05 /"), "dut.ebd", "scale-suffix"),
        (board("Len=1 L=8 C=3p /"), "dut.ebd", "scale-suffix"),
        (board("Len=1 L=80u C=3p /"), "dut.ebd", "scale-suffix"),
        (icm.through(1, L=1e-5, C=2.2e-7), "dut.icm", None),
        (icm.through(1, "Len=1.5", "20ps", **LINE), "dut.icm", None),
        (icm.through(1, "Len=100", "10ns", **LINE), "dut.icm", None),
        (icm.through(1, "Len=0.1", "10ns", L=4e-4, C=1e-7), "dut.icm", None),
        (icm.through(1, "Len=0.1", L=3e-10, C=1.5e-7), "dut.icm", None),
        (board("Len=0 C=470u /"), "dut.ebd", None),
    ],
    ids=lambda value: "" if value and len(value) > 20 else value,
)
def test_each_slip_draws_one_warning(write, text, name, code):
    found = icm2spice.check_file(write(text, name))
    assert [own.code for own in found if own.severity != "note"] == [code] * bool(code)


@pytest.mark.parametrize(("fmax", "expected"), [(5, {"scale-suffix"}), (5e6, set())])
def test_fmax_without_its_unit(compiled, fmax, expected):
    assert codes(compiled(icm.through(1, "Len=0.1", **LINE), fmax=fmax).diagnostics) == expected


def test_low_fmax_suits_slow_data(compiled):
    frequencies = np.linspace(0, 2e3, 21)
    text = touchstone.text(frequencies, (0.5 / (1 + 1j * frequencies / 500)).reshape(-1, 1, 1))
    assert "scale-suffix" not in codes(compiled(text, "dut.s1p", fmax=800).diagnostics)


@pytest.mark.parametrize(
    ("scale", "dialect", "expected"),
    [
        ("Len=0.01", "generic", set()),
        ("Len=0.01", "hspice", {"ignored-option"}),
        ("Mult=1", "generic", {"ignored-option"}),
    ],
)
def test_lines_without_effect(compiled, scale, dialect, expected):
    assert codes(compiled(icm.through(1, scale, **LINE), lines="ladder", dialect=dialect).diagnostics) == expected


def test_gain_is_judged_in_the_default_band(compiled, write):
    for name, top in (("short", 6e9), ("long", 10e9)):
        frequencies = np.linspace(0, top, 101)
        through = np.where(frequencies < 8e9, 0.9, 1.5) / (1 + 1j * frequencies / 4e10)
        write(touchstone.text(frequencies, np.multiply.outer(through, 1 - np.eye(2))), f"{name}.s2p")
    path = "Model_nodemap near; N_section (a m) Mult=1 short; N_section (m b) Mult=1 long; Model_nodemap far"
    sections = [
        icm.data_section("short", "short.s2p", {1: "a", 2: "m"}),
        icm.data_section("long", "long.s2p", {1: "m", 2: "b"}),
    ]
    maps = [icm.node_map("near", ["a"]), icm.node_map("far", ["b"])]
    text = icm.document(icm.model(path, kind="S-parameter"), maps, sections, "50ps")
    netlist = compiled(text)
    assert netlist.text == compiled(text, fmax=6e9).text
    assert spice.scattering(netlist.text, [4e9])[0, 1, 0] == pytest.approx((0.9 / (1 + 0.1j)) ** 2, abs=0.01)
    assert "not-passive" in codes(refusal(compiled, text, fmax=9e9))

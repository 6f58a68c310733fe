"""The line models of HSPICE's W element."""

import numpy as np
import pytest
import skrf

import icm2spice
from tests.formats.circuits import FREQUENCIES, Circuit, error, terminals
from tests.support import icm, spice
from tests.support.findings import codes, edited, refusal
from tests.support.models import random_rlgc
from tests.support.shared import shared

BASE = random_rlgc(np.random.default_rng(3), 3, distributed=True)
VALUES = {f"{letter}o": BASE[letter] for letter in "LCRG"} | {"Rs": BASE["R"] * 1.5e-4, "Gd": BASE["C"] * 0.1}
CARD = "W1 a b c 0 d e f 0 N=3 L={} RLGCMODEL=Line\n"


def lower(matrix):
    return "\n+ ".join(" ".join(f"{value:.12g}" for value in row[: k + 1]) for k, row in enumerate(matrix))


def rlgc(names=tuple(VALUES)):
    return ".model line W MODELTYPE=RLGC N=3\n" + "".join(f"+ {name}= {lower(VALUES[name])}\n" for name in names)


def bare(names=tuple(VALUES)):
    return "* three lines\n3 * N\n" + "".join(f"{lower(VALUES[name]).replace('+ ', '')} * {name}\n" for name in names)


def answer(length, names=tuple(VALUES), frequencies=FREQUENCIES):
    given = {name: matrix * (name in names) for name, matrix in VALUES.items()}

    def per_metre(s):
        debye, nominal = (np.log((2e12 * np.pi + x) / (2e3 * np.pi + x)) for x in (s, 2e9j * np.pi))
        dielectric = given["Gd"] * (debye - nominal.real) / (-2 * np.pi * nominal.imag)
        series = given["Ro"] + given["Rs"] * np.sqrt(s / np.pi) + s * given["Lo"]
        return series, given["Go"] + s * (given["Co"] + dielectric)

    circuit = Circuit()
    circuit.coupled_line([1, 2, 3], [4, 5, 6], length, per_metre)
    return circuit.scattering(range(1, 7), frequencies)


@pytest.mark.parametrize("count", range(2, 7))
@pytest.mark.parametrize("form", [rlgc, bare])
def test_exact_response_is_the_closed_form_at_any_frequency(exact, form, count):
    names, frequencies = tuple(VALUES)[:count], [37.0, 1.234e5, 7.77e8, 1e9, 3.21e10]
    assert error(exact(form(names), frequencies, length=0.1), answer(0.1, names, frequencies)) < 1e-8


def test_dielectric_has_co_and_gd_at_one_gigahertz(exact):
    circuit = Circuit()
    circuit.coupled_line(1, 2, 0.2, lambda s: (s * 3e-7, 1.5e-11 * 1e9 + s * 1.2e-10))
    found = exact(".model a W MODELTYPE=RLGC N=1 Lo=300n Co=120p Gd=15p", [1e9], length=0.2)
    assert error(found, circuit.scattering([1, 2], [1e9])) < 1e-10


@pytest.mark.parametrize("length", [0.002, 0.15])
def test_netlist_matches_the_closed_form(compiled, length):
    netlist = compiled(rlgc(), length=length, strict=True)
    assert terminals(netlist) == [f"{side}:{pin}" for side in ("near", "far") for pin in "123"]
    for frequencies in (np.linspace(3.3e7, 4.99e9, 41), [1e-3, 3e4, 2e6]):
        assert error(spice.scattering(netlist.text, frequencies), answer(length, frequencies=frequencies)) < 0.01
    assert "Debye" in netlist.text


def test_fewer_pins_keep_the_closed_form(compiled):
    netlist = compiled(rlgc(), length=0.05, pins=["1"])
    assert error(spice.scattering(netlist.text, FREQUENCIES), answer(0.05)[:, ::3, ::3]) < 0.01


@pytest.mark.parametrize(
    ("text", "options", "tolerance"),
    [
        (rlgc(), {"length": 0.3}, 3e-5),
        (rlgc(["Lo", "Co", "Ro"]), {"length": 0.3}, 1e-9),
        (icm.through(3, "Len=0.1", **BASE | {"R": {1e9: BASE["R"], 6e9: 3 * BASE["R"]}}), {}, 1e-9),
    ],
    ids=["Rs and Gd", "constant", "ICM table"],
)
def test_hspice_output_reads_back(compiled, exact, text, options, tolerance):
    frequencies = np.concatenate([[0], np.geomspace(10, 5e9, 97)])
    written = compiled(text, dialect="hspice", **options).text
    assert error(exact(written, frequencies), exact(text, frequencies, **options)) < tolerance


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.upper().replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("o=", "0 ="),
        lambda text: text.replace("\n+", " $ note\n\n* between\n +").replace(" N=3", ", N = 3,"),
        lambda text: text.replace("\n+", " \\\n"),
        lambda text: text.replace("MODELTYPE", "(MODELTYPE") + "+ )\n.end\nrubbish",
        lambda text: text + "+ FGD=0 Rognd=0\n",
        lambda text: ".param three=3\n" + text.replace("N=3", "N=three"),
        lambda text: bare().replace(" ", ", ") + "\nThese values came from a field solver\nin 2004.\n",
    ],
)
def test_other_spellings(exact, respell):
    np.testing.assert_array_equal(exact(respell(rlgc()), [2e9], length=0.1), exact(rlgc(), [2e9], length=0.1))


@pytest.mark.parametrize(
    "cards",
    [
        CARD.format("25.4M"),
        CARD.format("1000mil") + CARD.format("'1000MIL'").replace("W1", "W2"),
        "W1 N=3 a b c 0 d e f 0\n+ RLGCmodel='line' l=2.54e-2\n",
        ".param inch=25.4mm len='inch'\n" + CARD.format("'LEN'"),
        ".param len=1 * 0.0254\n" + CARD.format("len"),
        ".param feet='1/12'\n" + CARD.format("(feet*12)*25.4m"),
        ".param long=0\n.if (long == 1)\n.param len=2\n.else\n.param len=25.4m\n.endif\n" + CARD.format("len"),
        ".subckt other x len=3\n.ends\n.subckt s a len=0.0254\n" + CARD.format("len") + ".ends\n",
    ],
)
def test_length_from_the_card(exact, cards):
    assert error(exact(cards + rlgc(), FREQUENCIES, strict=True), answer(0.0254)) < 1e-8
    assert error(exact(cards + rlgc(), FREQUENCIES, length=0.1), answer(0.1)) < 1e-8


@pytest.mark.parametrize(
    "cards",
    [
        "",
        CARD.format("4in"),
        CARD.format("1") + CARD.format("2"),
        CARD.format("'len*0.0254'"),
        ".param a=b b=a\n" + CARD.format("a"),
        ".subckt s a len=0.1\n" + CARD.format("len") + ".ends\nX1 n s len=0.2\n",
    ],
)
def test_no_length_is_guessed(compiled, write, cards):
    (found,) = refusal(compiled, cards + rlgc())
    assert "--length" in found.hint
    assert not codes(icm2spice.check_file(write(cards + rlgc())), "error")


def test_other_cards_draw_one_warning_and_notices_are_kept(compiled):
    text = "a title\n* Copyright Lines Inc.\n* Keep this.\nC1 a 0 1p\n.tran 1p 1n\n" + CARD.format("0.01")
    netlist = compiled(text + rlgc(["Lo", "Co"]))
    assert [found.code for found in netlist.diagnostics if found.severity == "warning"] == ["left-out"]
    assert "* Copyright Lines Inc.\n* Keep this.\n" in netlist.text


@pytest.mark.parametrize(
    ("deck", "other"),
    [(CARD.replace("RLGCMODEL=Line", "RLGCfile=other.rlc"), bare()), (".include 'other.rlc'\n" + CARD, rlgc())],
)
def test_referenced_files(compiled, exact, write, deck, other):
    path, deck = write(other, "Other.RLC"), deck.format("0.1")
    assert error(exact(deck, FREQUENCIES, strict=True), answer(0.1)) < 1e-8
    assert compiled(deck, dialect="hspice").inputs[1:] == (path,)
    assert "outside-folder" in codes(refusal(compiled, deck.replace("other", "../other"), "inner/deck.sp"))


TABLE = """\
.model t W MODELTYPE=table N=1 RMODEL=r LMODEL=l CMODEL=c
.model r sp N=1 SPACING=nonuniform VALTYPE=real DC=5 INFINITY=99 DATA = 2
+ 1e9 25
+ 3G 45
.model l sp N=1 SPACING=nonuniform VALTYPE=real DATA=(1 1e9 300n)
.model c sp N=1 SPACING=nonuniform VALTYPE=real DATA=1 0 120p
"""


def test_table_with_a_dc_value(exact, compiled):
    circuit, frequencies = Circuit(), [5e8, 2e9]
    circuit.coupled_line(1, 2, 0.1, lambda s: ((15 if abs(s) < 4e9 else 35) + s * 3e-7, s * 1.2e-10))
    assert error(exact(TABLE, frequencies, length=0.1), circuit.scattering([1, 2], frequencies)) < 1e-10
    assert compiled(TABLE, length=0.1, dialect="hspice").subcircuits[0].fmax == 3e9


@pytest.mark.parametrize(
    ("text", "old", "new", "code"),
    [
        *((rlgc(), "N=3", f"N=3 {name}=1", "unsupported") for name in ("Rognd", "Rsgnd", "Lgnd")),
        (rlgc(), "=RLGC", "=FieldSolver", "unsupported"),
        (rlgc(), "N=3", "N=4", "row-length"),
        (rlgc(), "N=3", "N=1e9", "row-length"),
        (rlgc(), "N=3", "", "missing-data"),
        (rlgc(), "+ Rs", "Rs", "syntax"),
        (rlgc(), "+ Rs=", "+ Rs", "bad-number"),
        (rlgc(), "Rs=", "Rz=", "unknown-keyword"),
        (rlgc(), "Rs=", "R0=", "duplicate"),
        (rlgc(), "Rs= ", "Rs= -", "not-passive"),
        (rlgc(), lower(VALUES["Gd"]), lower(100 * VALUES["Gd"]), "bad-value"),
        (bare(), "* Gd", "1", "row-length"),
        (bare(), "* Go", "\nRs follows", "bad-number"),
        (TABLE, "3G", "3M", "bad-value"),
        (TABLE, "DATA = 2", "DATA = 3", "row-length"),
        (TABLE, "RMODEL=r", "RMODEL=q", "unknown-name"),
        (TABLE, "nonuniform", "LIN", "unsupported"),
        (TABLE, "real", "cartesian", "unsupported"),
    ],
    ids=lambda value: value[:12],
)
def test_errors(compiled, text, old, new, code):
    assert code in codes(refusal(compiled, edited(text, old, new), length=0.1))


def test_other_columns_of_numbers_are_not_taken_for_a_line(compiled):
    assert codes(refusal(compiled, "1 0.5 0.1\n2 0.4 0.2\n", "data.txt", length=0.1)) == {"unknown-format"}


def test_hfss_table_matches_ads():
    source = shared("data", "hspice", "hfss4_w_table.sp")
    ads = skrf.Network(str(shared("data", "hspice", "hfss4_by_ads.s8p")))
    band = ads.f <= 20e9
    assert error(icm2spice.sparameters(source, ads.f[band]).s, ads.s[band]) < 0.003
    netlist = icm2spice.compile_file(source, options=icm2spice.Options(fmax=20e9))
    assert error(spice.scattering(netlist.text, ads.f[band]), ads.s[band]) < 0.013

"""The deck around a W model: what it says of the line is applied, and what is left out is named."""

import resource

import numpy as np
import pytest

import icm2spice
from tests.formats.circuits import FREQUENCIES, Circuit, error
from tests.support import spice
from tests.support.findings import codes, edited, refusal

MODEL = ".model m W MODELTYPE=RLGC N=1 Lo=300n Co=123p\n"
CARD = "W1 a 0 b 0 N=1 L=0.1 RLGCMODEL=m\n"


def line(length, per_metre=lambda s: (s * 3e-7, s * 1.23e-10), frequencies=FREQUENCIES):
    circuit = Circuit()
    circuit.coupled_line(1, 2, length, per_metre)
    return circuit.scattering([1, 2], frequencies)


def cut_off(s, fgd=1e9):
    f = abs(s) / (2 * np.pi)
    spread, nominal = (np.arcsinh(fgd / x) / np.hypot(1, x / fgd) for x in (f, 1e9))
    return 5 + s * 3e-7, s * 1.23e-10 + 1.5e-11 * f * (1 / np.hypot(1, f / fgd) + 2j / np.pi * (spread - nominal))


LOSSY = MODEL.replace("123p", "123p Ro=5 Gd=1.5e-11")


@pytest.mark.parametrize(
    "deck",
    [
        CARD.replace("\n", " FGD=1e9\n") + LOSSY,
        CARD + LOSSY + "+ FGD=1G\n",
        ".param top=2G\n" + CARD.replace("\n", " FGD='top/2'\n") + LOSSY + "+ FGD=7G\n",
    ],
    ids=["card", "model", "the card's wins"],
)
def test_fgd_levels_the_loss_off(exact, deck):
    frequencies = [1e5, 3e8, 1e9, 5e9]
    found = exact(deck, frequencies, length=0.5, strict=True)
    assert error(found, line(0.5, cut_off, frequencies)) < 1e-8
    assert 20 * np.log10(abs(found[-1, 1, 0])) == pytest.approx(-1.8, abs=0.1)


@pytest.mark.parametrize("fgd", [1e7, 1e9, 5e9])
def test_netlist_follows_fgd(compiled, fgd):
    netlist, frequencies = compiled(LOSSY + f"+ FGD={fgd}\n", length=0.5, strict=True), np.linspace(5e7, 5e9, 34)
    assert error(spice.scattering(netlist.text, frequencies), line(0.5, lambda s: cut_off(s, fgd), frequencies)) < 0.01


def test_a_high_fgd_is_no_fgd(exact):
    assert error(exact(LOSSY + "+ FGD=1e15\n", FREQUENCIES, length=0.5), exact(LOSSY, FREQUENCIES, length=0.5)) < 3e-3


@pytest.mark.parametrize(
    "deck",
    [
        "# 50 ohm line\n" + CARD + MODEL,
        "5 inches of trace, it's short\n" + CARD + MODEL,
        "* deck\n" + CARD.replace(" a ", " N$1 ").replace(" b ", " N$2 ") + MODEL,
        "* deck\n" + CARD.replace("=m", "=m$1 $ note") + MODEL.replace(" m ", " m$1 ").replace("123p", "123p$note"),
        "* deck\n.lib deck.sp tt\n" + CARD + ".lib tt\n" + MODEL + ".endl\n.end\n",
        ".lib 'corners.lib' SLOW\n" + CARD.replace("0.1", "len"),
        ".param len=0.5\n.include $KIT/lengths/len.inc\n" + CARD.replace("0.1", "len") + MODEL,
        ".include len.inc\n.include len.inc\n.param twice(x)='2*x'\n" + CARD.replace("0.1", "'twice(len)/2'") + MODEL,
        ".subckt s a b\n" + CARD.replace("0.1", "len") + ".ends\n" + MODEL + ".param len=0.1\n",
    ],
)
def test_decks_that_give_a_tenth_of_a_metre(write, deck):
    write(".param len=0.1\n", "len.inc")
    write(
        ".lib fast\n.param len=9\n.endl\n.lib slow\n.lib corners.lib base\n.endl\n"
        f".lib base\n.inc len.inc\n{MODEL}.endl\n",
        "corners.lib",
    )
    found = icm2spice.sparameters(write(deck, "deck.sp"), FREQUENCIES, options=icm2spice.Options(strict=True))
    assert error(found.s, line(0.1)) < 1e-8


@pytest.mark.parametrize(
    "rest",
    [
        ".data loads rl\n50\n75\n.enddata\n",
        ".control\nrun\n1\n.endc\n",
        ".alter\n.param len=2\n",
        ".include absent.inc\n",
        ".prot freelib\n7Yu28b# 39-U/1\n.unprot\n",
    ],
)
def test_the_rest_of_a_deck_draws_one_warning(compiled, exact, rest):
    deck = ".param len=0.1\n" + CARD.replace("0.1", "len") + MODEL + rest
    assert error(exact(deck, FREQUENCIES), line(0.1)) < 1e-8
    assert [found.code for found in compiled(deck).diagnostics if found.severity == "warning"] == ["left-out"]


def test_an_included_file_is_an_input_and_adds_no_lines(compiled, write):
    path = write(".param len=0.1\n" + MODEL.replace(" m ", " other "), "more.inc")
    netlist = compiled(".include more.inc\n" + CARD.replace("0.1", "len") + MODEL)
    assert ([own.name for own in netlist.subcircuits], netlist.inputs[1:]) == (["m"], (path,))


@pytest.mark.parametrize(
    "cards",
    [
        ".subckt trace a c\n" + CARD + "W2 b 0 c 0 N=1 L=0.1 RLGCMODEL=m\n.ends\n",
        ".subckt trace a b\n" + CARD + CARD.replace("W1", "W2") + ".ends\n",
        ".subckt trace a\n" + CARD.replace(" b ", " 0 ") + ".ends\n",
        ".subckt trace a b\n" + CARD + "C1 a 0 1p\n.ends\n",
        CARD + "W2 b 0 c 0 N=1 L=0.1 RLGCMODEL=m\n",
        CARD.replace("\n", " FGD=1G\n") + "W2 c 0 d 0 N=1 L=0.1 RLGCMODEL=m\n",
    ],
    ids=["in series", "in parallel", "shorted", "loaded", "in series in a deck", "two FGDs"],
)
def test_a_circuit_that_is_more_than_its_line_draws_a_warning(compiled, cards):
    (found,) = refusal(compiled, cards + MODEL, strict=True)
    assert found.code == "left-out"
    assert "--subckt" in found.hint


TABLE = """\
.model t W MODELTYPE=table N=1 RMODEL=r LMODEL=l CMODEL=c
.model r sp N=1 SPACING=nonuniform VALTYPE=real DATA=3 1e8 10 1e9 30 9e9 90
.model l sp N=1 SPACING=nonuniform VALTYPE=real DATA=1 0 300n
.model c sp N=1 SPACING=nonuniform VALTYPE=real DATA=1 0 123p
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("DATA=3", "INTERPOLATION=step DATA=3"),
        ("DATA=3", "INTERPOLATION=spline DATA=3"),
        ("DATA=3", "EXTRAPOLATION=linear DATA=3"),
        ("DATA=3", "NPTS=2 DATA=3"),
        ("DATA=3 1e8", "DC=4 DATA=3 0"),
    ],
)
def test_what_a_table_asks_and_does_not_get_draws_a_warning(write, old, new):
    assert not codes(icm2spice.check_file(write(TABLE)))
    assert codes(icm2spice.check_file(write(edited(TABLE, old, new)))) == {"left-out"}


def test_but_not_where_the_line_is_too_short_to_show_it(write):
    path = write(edited(TABLE, "DATA=3", "INTERPOLATION=spline DATA=3"))
    assert not codes(icm2spice.check_file(path, options=icm2spice.Options(length=0.001)))


@pytest.mark.parametrize(
    ("deck", "code"),
    [
        (CARD.replace("\n", " TABLEMODEL=t\n") + MODEL + TABLE, "duplicate"),
        (CARD.replace("\n", " FGD=-1\n") + MODEL, "bad-value"),
        (".param two=2\n" + CARD.replace("N=1", "N=two") + MODEL, "size-mismatch"),
        (".include dut.icm\n" + CARD + MODEL, "cycle"),
        (CARD + MODEL + MODEL.replace("300n", "400n"), "duplicate"),
    ],
)
def test_errors(compiled, deck, code):
    assert code in codes(refusal(compiled, deck, length=0.1))


def under_caps():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


@pytest.mark.parametrize(
    "cards",
    [
        ".param p{k}=0.1\nW{k} a{k} 0 b{k} 0 N=1 L=p{k} RLGCMODEL=m\n",
        ".param p{next}='p{k}'\nW{k} a{k} 0 b{k} 0 N=1 L=p{next} RLGCMODEL=m\n",
        "X{k} a b s len=0.1\nW{k} a{k} 0 b{k} 0 N=1 L=p0 RLGCMODEL=m\n",
    ],
    ids=["parameters", "a chain of them", "instances"],
)
def test_ten_thousand_cards_under_caps(cli, write, cards):
    deck = ".param p0=0.1\n.subckt s a b len=0.1\n" + CARD.replace("0.1", "len") + ".ends\n" + MODEL
    deck += "".join(cards.format(k=k, next=k + 1) for k in reversed(range(1, 5000))) + ".param p1=p0\n"
    done = cli("info", write(deck), preexec_fn=under_caps)
    assert done.returncode == 0, done.stderr
    assert "100 mm long" in done.stdout

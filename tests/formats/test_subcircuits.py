"""Reading SPICE subcircuits: spellings, parameters, files, choices and bad input."""

import math
import resource

import numpy as np
import pytest

import icm2spice
from tests.support import touchstone
from tests.support.findings import codes, refusal
from tests.support.subcircuits import Network

HERTZ = 1e9
S = 2j * np.pi * HERTZ
LINE = ".model m W MODELTYPE=RLGC N=1 Lo=300n Co=123p\n"


def part(cards, before=""):
    return f"* a deck\n{before}\n.subckt s a\n{cards}\n.ends\n"


@pytest.fixture
def ohms(exact):
    """The impedance at the one pin of subcircuit `s`."""

    def ohms(text, **options):
        echo = exact(text, [HERTZ], **{"subckts": "s", "strict": True} | options)[0, 0, 0]
        return 50 * (1 + echo) / (1 - echo)

    return ohms


def parallel(*impedances):
    return 1 / sum(1 / own for own in impedances)


@pytest.mark.parametrize(
    ("cards", "right"),
    [
        ("R1 a GND r = 1.5kOhm m=3 tc1=0", 500),
        ("  r1 A ground 10 scale=2 $ note\nR2 a gnd! 20 ; note", 10),
        ("R1 a n$1 5\n.connect n$1 0", 5),
        ("R1 a x 0\nL1 x y 0\nV1 y z dc=0 ac=0\nV2 z w\nC1 a 0 0\nR2 w 0 7", 7),
        ("R1 a 0 1u", 1e-6),
        ("C1 a 0 500ff", 1 / (S * 5e-13)),
        ("L1 a 0 2nH R=3", 3 + S * 2e-9),
        ("L1 a 0 2n Rser=3 Rpar=90 Cpar=1p m=2", parallel(3 + S * 2e-9, 90, 1 / (S * 1e-12)) / 2),
        ("C1 a 0 2p Rser=3 Lser=1n Rpar=900", parallel(3 + S * 1e-9 + 1 / (S * 2e-12), 900)),
        ("K1 L1 L2 L3 0.5\nL1 a x 1n\nL2 x y 1n\nL3 y 0 1n", S * 6e-9),
        ("L1 a x 1n\nL2 0 x 4n\nKx l1 l2 k=0.25", S * 4e-9),
        ("T1 a 0 b 0 Zo=70 TD=125p\nR1 b 0 0", 70j),
        ("T1 a 0 b 0 Z0=70 TD=5n L=25m\nR1 b 0 0", 70j),
        ("T1 a 0 b 0 Z0=70 F=2G\nR1 b 0 0", 70j),
        ("G1 a 0 VCCS (a,0) 10m M=2", 50),
        ("V1 a x 0\nH1 x 0 CCVS V1 30", 30),
        ("V1 a x 0\nH1 x 0 POLY(2) V1 V1 0 30 4", 34),
        ("F1 a 0 V1 3\nV1 a x 0\nR1 x 0 80", 20),
        ("R1 a x 10\nE1 x 0 POLY(1) a 0 0.5", 20),
        ("G1 a 0 LAPLACE a 0 1/0,2n", S * 2e-9),
        ("G1 a 0 LAPLACE a 0 0 '2*1p' / 1 SCALE=3", 1 / (S * 6e-12)),
        ("R1 a x 10\nE1 x 0 laplace a 0 1 / 2 1n", 10 / (1 - 1 / (2 + S * 1e-9))),
        (".param l=2n\nG1 a 0 a 0 Laplace=1/(5+s*l+(s*1p)**-1)", 5 + S * 2e-9 + 1 / (S * 1e-12)),
        (".protect\nR1 a 0 5\n.unprotect", 5),
    ],
)
def test_cards(ohms, cards, right):
    assert ohms(part(cards)) == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("'1/5p*1n'", 200),
        ("{2+3*4-6/2/3}", 13),
        ('"-2**2+2^3^2"', 60),
        ("(1+2)*sqrt(16)", 12),
        ("'max(1, min(7, 9)) + abs(-1) + int(2.9) + nint(2.5) + sgn(-3) + pwr(-4, 0.5) + pow(2, 3)'", 18),
        ("'exp(log(5)) + log10(100) + db(10) + cos(pi) + 4*atan(1)'", 26 + math.pi),
        ("'2 > 1 && !(1 >= 2 || 0) ? 3 : 1/0'", 3),
        ("'if(1 == 2, nothing, 1meg/1e3k) +\n+ 1'", 2),
        ("'twice(half(8))'", 8),
    ],
)
def test_expressions(ohms, formula, right):
    functions = ".param twice(x)='2*x'\n.func half(x) {x/2}"
    assert ohms(part(f"R1 a 0 {formula}", functions)) == pytest.approx(right)


INNER = ".subckt (inner) p\n+ PARAMS: r = 10 twice='2*r'\nR1 p 0 twice\n.ends inner\n"


@pytest.mark.parametrize(
    ("text", "params", "right"),
    [
        (INNER + part("X1 a inner"), {}, 20),
        (part("X1 a INNER params: r='r+1'\n.param r=3") + INNER, {}, 8),
        (INNER + part("X1 a inner twice=7 r=1"), {}, 7),
        (INNER + part("X1 a inner r=size", ".param size=1 size=2"), {}, 4),
        (INNER + part("X1 a inner r=size", ".param size=1"), {"Size": 6}, 12),
        (INNER + part("X1 a inner r=size\n.param size=1"), {"size": "3*2m"}, 0.012),
        (part("R1 a 0 unset"), {"unset": 4}, 4),
        (part("X1 a in\n.param r=9\n.subckt in p\nR1 p 0 r\n.ends"), {}, 9),
        (INNER + part("X1 a inner", ".param r=1\n.option parhier=local"), {}, 20),
        (INNER + part("X1 a inner", ".param r=1\n.option post parhier=global"), {}, 2),
        (part(".if (n == 1)\nR1 a 0 1\n.elseif (n=2)\nR1 a 0 2\n.else\nQ1 a b c q\n.endif", ".param n=1"), {"n": 2}, 2),
        (".subckt two p q p\nR1 q 0 6\n.ends\n" + part("X1 a x x two"), {}, 6),
    ],
)
def test_parameters_and_instances(ohms, text, params, right):
    assert ohms(text, params=params) == pytest.approx(right)


def test_a_name_that_hspice_would_read_otherwise_draws_a_warning(write):
    assert codes(icm2spice.check_file(write(INNER + part("X1 a inner", ".param r=1")))) == {"ambiguous"}
    assert not codes(icm2spice.check_file(write(INNER + part("X1 a inner", ".param r=10"))))


def series_data(ports=2):
    return touchstone.text([0, HERTZ, 2 * HERTZ], np.tile(0.8 / ports * np.ones((ports, ports)), (3, 1, 1)))


def test_m_puts_every_kind_of_card_in_parallel(ohms, write):
    write(series_data(), "part.s2p")
    cards = (
        "V1 p x 0\nR1 x y 9\nL1 y z 1n\nL2 y 0 8n\nK1 L1 L2 0.3\nC1 z 0 1p\nF1 z 0 V1 0.1\nH1 z u V1 2\nG1 u 0 u 0 3m\n"
    )
    cards += "T1 u 0 v 0 Z0=60 TD=30p\nW1 v 0 w 0 N=1 L=0.01 RLGCMODEL=m\nS1 w t MNAME=d\nE1 t 0 w 0 0.1\n"
    cell = (
        f".subckt cell p\n{cards}.ends\n.subckt pair p\nX1 p cell M=2\n.ends\n.model d S TSTONEFILE=part.s2p\n" + LINE
    )
    assert ohms(cell + part("X1 a pair m=1.5")) == pytest.approx(ohms(cell + part("X1 a cell")) / 3)


@pytest.mark.parametrize(
    ("nodes", "ports"),
    [("a b", ["a0", "b0"]), ("a b c", ["ac", "bc"]), ("a c b d", ["ac", "bd"])],
)
def test_the_nodes_of_an_s_card(exact, write, nodes, ports):
    write(series_data(), "part.s2p")
    network = Network("abcd")
    network.data([tuple(port) for port in ports], lambda s: np.full((2, 2), 0.4))
    text = (
        f".subckt s a b c d\nS1 {nodes} mname=s FBASE=1meg intdattyp=ri\n.ends\n.model s S N=2 TSTONEFILE='part.s2p'\n"
    )
    assert np.abs(exact(text, [HERTZ], strict=True) - network.scattering([HERTZ])).max() < 1e-9


@pytest.mark.parametrize(
    "path", ["data/part.s1p", "DATA\\Part.S1P", "$KIT/models/part.s1p", "/opt/kit/part.s1p", "C:\\kit\\part.s1p"]
)
@pytest.mark.parametrize("quote", ["", "'"])
def test_files_are_found_in_the_decks_folder_or_below(compiled, write, path, quote):
    data = write(series_data(1), "data/part.s1p")
    model = write(f".model d S TSTONEFILE={quote}{path}{quote}\n", "lib/models.inc")
    assert compiled(part("S1 a MNAME=d\n.inc lib/models.inc"), dialect="hspice").inputs[1:] == (model, data)


LIBRARY = INNER + ".subckt Top1 a\nX1 a inner\n.ends\n.subckt top2 a b\nR1 a b 1\n.ends\n"
CORNERS = ".lib slow\n.subckt t a\nR1 a 0 1\n.ends\n.endl\n.lib fast\n.subckt t a b\nR1 a b 2\n.ends\n.endl\n"


@pytest.mark.parametrize(
    ("text", "subckts", "names"),
    [
        (LIBRARY, [], ["Top1", "top2"]),
        (LIBRARY, ["INNER", "top1"], ["inner", "Top1"]),
        (LIBRARY, ["top*", "top2"], ["Top1", "top2"]),
        (LIBRARY + ".subckt amp a\nQ1 a a 0 npn\n.ends\n", ["top2"], ["top2"]),
        (CORNERS, ["fast.t"], ["t"]),
        (CORNERS + ".lib dut.icm slow\n", [], ["t"]),
        (LIBRARY + "W1 a 0 b 0 N=1 L=1m RLGCMODEL=m\n" + LINE, [], ["m"]),
        (LIBRARY + LINE, ["top2"], ["top2"]),
    ],
)
def test_which_are_compiled(compiled, text, subckts, names):
    assert [own.name for own in compiled(text, subckts=subckts).subcircuits] == names


@pytest.mark.parametrize(
    ("cards", "code", "named"),
    [
        ("D1 a 0 diode", "unsupported", "D1"),
        ("Mx a a 0 0 nmos l=1u", "unsupported", "Mx"),
        ("S1 a 0 a 0 switch", "unsupported", "S1"),
        ("I1 a 0 1m", "unsupported", "I1"),
        ("Nx a 0 thing", "unknown-keyword", "Nx"),
        (".tran 1p 1n", "unknown-keyword", ".tran"),
        ("V1 a 0 1.8", "unsupported", "V1"),
        ("V1 a 0 dc 0 ac 1", "unsupported", "V1"),
        ("V1 a 0 0 PULSE(0 1 1n)", "unsupported", "PULSE"),
        ("E1 a 0 vol='v(a)**2'", "unsupported", "E1"),
        ("G1 a 0 POLY(1) a 0 0 1 2", "unsupported", "G1"),
        ("G1 a 0 a 0 1 MAX=2", "unsupported", "MAX"),
        ("G1 a 0 PWL(1) a 0 0,0 1,1", "unsupported", "PWL"),
        ("G1 a 0 a 0 Laplace=1/sqrt(s)", "unsupported", "Laplace"),
        ("G1 a 0 LAPLACE a 0 1 2", "syntax", "slash"),
        ("G1 a 0 LAPLACE a 0 1 / 0", "bad-value", "denominator"),
        ("R1 a 0 r='1+v(a)'", "unsupported", "linear"),
        ("R1 a 0 'sqrt(hertz)'", "unsupported", "HERTZ"),
        ("C1 a 0 q='1p*v(a)'", "unsupported", "C1"),
        ("R1 a 0 rmod r=5", "unsupported", "rmod"),
        ("R1 a 0 5 6", "syntax", "6"),
        ("R1 a 0", "missing-data", "R1"),
        ("R1 a 0 4in", "bad-number", "4in"),
        ("R1 a 0 nothing", "unknown-name", "nothing"),
        ("R1 a 0 '1/0'", "bad-value", "zero"),
        ("R1 a 0 'sqrt(-1)'", "bad-value", "sqrt"),
        ("R1 a 0 '9**(9**9)'", "bad-value", "finite"),
        ("R1 a 0 '__import__(os)'", "unsupported", "__import__"),
        ("R1 a 0 1 m=0", "bad-value", "m"),
        ("R1 a 0 p .param", "syntax", "p"),
        ("K1 L1 L2 0.5", "unknown-name", "L1"),
        ("F1 a 0 Vx 1", "unknown-name", "Vx"),
        ("T1 a 0 b 0 Z0=50", "missing-data", "TD"),
        ("X1 a absent", "unknown-name", "absent"),
        ("X1 a b inner", "size-mismatch", "inner"),
        ("X1 a s", "cycle", "itself"),
        ("W1 a 0 b 0 N=1 L=1m RLGCMODEL=m SHAPE=3", "unsupported", "SHAPE"),
        ("S1 a MNAME=absent", "unknown-name", "absent"),
        ("R1 a vdd 1", "unsupported", "global"),
        (".include absent.inc", "unreadable", "absent.inc"),
        (".include ../outside.inc", "outside-folder", "outside.inc"),
        (".prot FREELIB\n7Yu28b# 39-U/1'\n+x=(", "unsupported", "encrypted"),
        ("$CDNENCSTART\n0a1b2c", "unsupported", "encrypted"),
        (".else", "misplaced", ".if"),
    ],
)
def test_a_card_that_cannot_be_compiled_is_named_with_its_line(compiled, cards, code, named):
    text = part(cards, ".global vdd") + INNER + LINE
    (found,) = refusal(compiled, text, subckts="s")
    assert (found.code, found.line) == (code, 4)
    assert named in found.message


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        (part("R1 a 0 1\nr1 a 0 2"), {}, "duplicate"),
        (part("L1 a 0 1n\nL2 a 0 1n\nK1 L1 L2 0.1\nK2 L2 L1 0.2"), {}, "duplicate"),
        (part("R1 a 0 1") + part("R1 a 0 2"), {}, "duplicate"),
        (CORNERS, {}, "duplicate"),
        (part("R1 a 0 p\n.param p=q q=p"), {}, "cycle"),
        (part("X1 a t") + ".subckt t a\nX1 a s\n.ends\n", {}, "cycle"),
        (part("R1 a 0 1", ".include loop.inc"), {}, "cycle"),
        (".subckt s a\nR1 a 0 1\n", {}, "truncated"),
        (".subckt s\n.ends\n", {}, "missing-data"),
        (".subckt s;x a\n.ends\n.subckt t{x} a\n.ends\n", {"subckts": "t*"}, "syntax"),
        (LIBRARY, {"subckts": "top3"}, "unknown-name"),
        (LIBRARY, {"params": {"q": 1}}, "unknown-name"),
        (LIBRARY, {"params": {"r": "1+"}}, "syntax"),
        (LIBRARY, {"params": {"r": 1}, "strict": True}, "ignored-option"),
        (LIBRARY, {"length": 1, "strict": True}, "ignored-option"),
        (LIBRARY + "C1 x 0 1p\n", {"strict": True}, "left-out"),
        (part("C1 a 0 1p ic=1"), {"strict": True}, "left-out"),
        (part("R1 a 0 1", ".include absent.inc"), {"strict": True}, "missing-part"),
        (series_data(), {"subckts": "s", "strict": True, "dialect": "hspice"}, "ignored-option"),
    ],
)
def test_other_faults(compiled, write, text, options, code):
    write(".include dut.icm\n", "loop.inc")
    assert code in codes(refusal(compiled, text, **options))


def under_caps():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


def doubling(template, levels=60):
    return "".join(template.format(k=k, less=k - 1) for k in range(1, levels + 1))


@pytest.mark.parametrize(
    "text",
    [
        ".subckt s0 a\nR1 a 0 1\n.ends\n" + doubling(".subckt s{k} a\nX1 a s{less}\nX2 a s{less}\n.ends\n"),
        ".subckt s0 a\nR1 a 0 1\n.ends\n" + doubling(".subckt s{k} a\nX1 a s{less}\n.ends\n", 3000),
        part("R1 a 0 'f60(1)'", ".param f0(x)=x\n" + doubling(".param f{k}(x)='f{less}(x)+f{less}(x)'\n")),
        part("R1 a 0 'f(1)'", ".param f(x)='f(x)'"),
        part(".lib dut.icm s60")
        + ".lib s0\n.endl\n"
        + doubling(".lib s{k}\n.lib dut.icm s{less}\n.lib dut.icm s{less}\n.endl\n"),
        part(f"R1 a 0 '{'(' * 4000}1{')' * 4000}'"),
        part(f"R1 a 0 '{'-' * 4000}1'"),
        part(f"R1 a 0 '{'1+' * 100_000}1'"),
        part("G1 a 0 a 0 Laplace=(1+s)**1e9"),
    ],
    ids=["instances", "depth", "functions", "recursion", "includes", "brackets", "signs", "length", "order"],
)
def test_what_would_swell_is_refused_under_caps(cli, write, text):
    done = cli(write(text), preexec_fn=under_caps)
    assert done.returncode == 1
    assert "[limit]" in done.stderr


def test_ten_thousand_cards_compile_under_caps(cli, write):
    cells = (f"R{k} n{k} m{k} 'r*{k}'\nL{k} m{k} n{k + 1} 1p\nC{k} n{k + 1} 0 0.4f\n" for k in range(1, 3335))
    done = cli(write(".subckt s n1 n3335 r=1m\n" + "".join(cells) + ".ends\n"), preexec_fn=under_caps)
    assert done.returncode == 0
    assert done.stdout.count(" 4e-16\n") == 3334


@pytest.mark.parametrize(
    ("settings", "right"),
    [
        (".if (1)\n.param r=10\n.endif\n.param r=77", 77),
        (".param r=77\n.if (1)\n.param r=10\n.endif", 10),
        (".param r='2**-1**2*4' big='-2**2'", 1),
    ],
)
def test_the_last_setting_counts_and_powers_go_from_the_left(ohms, settings, right):
    assert ohms(part(f"R1 a 0 r\n{settings}")) == pytest.approx(right)


@pytest.mark.parametrize("value", ["20 -3", "20 +0.004", "20 * 2", "'4*5' -3", "{20} -3"])
def test_what_follows_a_value_is_not_taken_for_arithmetic(compiled, value):
    (found,) = refusal(compiled, part(f"R1 a 0 {value}"))
    assert (found.code, found.line) == ("syntax", 4)


@pytest.mark.parametrize("value", ["'30 - 10'", "{30 -10}", "(30 - 10)", "30-10", "r = 30 - 10", "max(1, -2)*20"])
def test_arithmetic_that_is_one_value(ohms, value):
    assert ohms(part(f"R1 a 0 {value}")) == pytest.approx(20)


def test_m_is_a_parameter_where_the_subcircuit_declares_it(ohms, write):
    text = ".subckt inner p m=1\nR1 p 0 '50*m'\n.ends\n" + part("X1 a inner m=2")
    assert ohms(text, strict=False) == pytest.approx(100)
    assert codes(icm2spice.check_file(write(text))) == {"ambiguous"}


def test_a_parameter_that_the_subcircuit_lacks_draws_a_warning(write):
    inner = ".subckt inner p ohms=5 spare=1\nR1 p 0 'ohms*undeclared'\n.ends\n"
    assert not codes(icm2spice.check_file(write(inner + part("X1 a inner undeclared=2 spare=3"))))
    assert codes(icm2spice.check_file(write(inner + part("X1 a inner undeclared=2 ohm=3")))) == {"left-out"}


def test_cards_cut_off_by_an_early_ends_draw_a_warning(compiled, ohms):
    assert codes(refusal(compiled, part("R1 a 0 5\n.ends\nR2 a 0 5"), subckts="s", strict=True)) == {"left-out"}
    assert ohms(part("R1 a 0 5\n.ends", ".option post")) == pytest.approx(5)


@pytest.mark.parametrize(
    ("cards", "code"),
    [
        ("S1 a b MNAME=m\n.model m S MIXEDMODE TSTONEFILE=part.s2p", "syntax"),
        ("S1 a b MNAME=m\n.model m S TSTONEFILE=part.s2p other.s2p", "syntax"),
        ("S1 a b MNAME=m ret\n.model m S TSTONEFILE=part.s2p", "syntax"),
        ("S1 a b MNAME=m\n.model m S TSTONEFILE=part.s2p\n+ TSTONEFILE=other.s2p", "duplicate"),
    ],
)
def test_no_word_of_an_s_card_or_its_model_is_skipped(compiled, write, cards, code):
    write(series_data(), "part.s2p")
    assert codes(refusal(compiled, part(cards))) == {code}

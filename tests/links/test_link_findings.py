"""What a link's author is told of each slip, and where."""

import pytest

import icm2spice
from icm2spice import Limits, Options
from tests.support.findings import codes, edited, refusal

CHANNEL = """\
[parts]
package = { file = "chip.ibs", ground = ["GND", "POWER"] }
trace = { file = "trace.rlgc", length = "1in" }
cp = { capacitor = "220nF" }
cn = { capacitor = "220nF" }
board = { file = "connector.s4p", pairs = ["1,2", "3,4"] }

[connect]
"package.pin:DQS,DQS#" = "trace.near"
"trace.far" = ["cp.1", "cn.1"]
"cp.2" = "board.1"
"cn.2" = "board.2"

[pins]
tx = "package.die:DQS,DQS#"
rx = "board.3,4"
"""

# The edit, the code, the text that the finding points at, and words of its message or hint.
ERRORS = [
    ('"trace.near"', '"trase.near"', "unknown-name", "trase", "did you mean 'trace'?"),
    ('"trace.near"', '"trace.naer"', "unknown-name", "naer", "did you mean 'near'?"),
    ("package.pin:", "package.pins:", "unknown-name", "pins:", "has no side 'pins'"),
    ("pin:DQS,DQS#", "pin:DQS, DQS_", "unknown-name", "DQS_", "side 'pin' of part 'package'"),
    ('"cn.1"]', '"cn.3"]', "unknown-name", "3", "part 'cn'"),
    ('"board.2"', '"gnd"', "unknown-name", "gnd", 'the reference is "ref"'),
    ('"board.2"', '"board"', "syntax", "board", "names no pins"),
    ("length =", "lenght =", "unknown-keyword", "lenght", "did you mean 'length'?"),
    ("length =", 'fmax = "1G", length =', "unknown-keyword", "fmax", "on the command line"),
    ("[connect]", "[conect]", "unknown-keyword", "conect", "did you mean 'connect'?"),
    ('"220nF" }\ncn', '"220nF", length = 1 }\ncn', "unknown-keyword", "length", "a part that is a file"),
    ("pin:DQS,DQS#", "pin:DQS", "size-mismatch", "trace.near", "(package.pin:B1 DQS), but 'trace.near' has 2 pins"),
    ("die:DQS,DQS#", "DQS", "duplicate", "DQS", "as in package.pin:DQS"),
    ("board.3,4", "board.3,3", "duplicate", '3"', "a second time"),
    ('"cp.2" = "board.1"', '"cp.2" = "cp.2"', "duplicate", '2"\n', "to itself"),
    ("pin:DQS,DQS#", "pin:DQS,A4", "misplaced", "A4", "by its key ground"),
    ('"board.3,4"', '["board.3", "ref"]', "misplaced", "ref", "cannot hold the reference"),
    ("\n[connect]", "r = { resistor = 50 }\n[connect]", "unreached-part", "r =", "in no row and in no side"),
    ('"1in"', '"1 furlong"', "bad-value", "1 furlong", "4in"),
    ('"220nF"', '"220nH"', "bad-value", "220nH", "220nF"),
    ('"220nF"', '"1MF"', "bad-value", "1MF", "220nF"),
    ('"220nF"', "nan", "bad-value", "nan", "takes"),
    ('"220nF"', '"1n", resistor = 5', "misplaced", "cp =", "has capacitor and resistor"),
    ('"1in"', '"1in", others = "opne"', "bad-value", "opne", "did you mean 'open'?"),
    ('"1in"', '"1in", model = "trase"', "unknown-name", "trase", "did you mean 'trace'?"),
    ('"GND"', '"GDN"', "unknown-name", '["GDN', "part 'package': `ground` 'GDN' matches no pin"),
    (', length = "1in"', "", "option", "trace =", 'length = "4in"'),
    ("trace.rlgc", "trace.rlg", "unreadable", "trace.rlg", "did you mean 'trace.rlgc'?"),
    ("trace.rlgc", "sub\\trace.rlgc", "unreadable", "sub", "write a path with /"),
    ("trace.rlgc", "link.toml", "cycle", "link.toml", "'link.toml' > 'link.toml'"),
    ("[parts]", "version = 2\nnew = 1\n[parts]", "unsupported", "2", "version 2"),
    ('"cn.2" =', '"cp.2" =', "syntax", "", "write it on the right"),
    ('"1in"', "1in", "syntax", "in }", "not TOML"),
    ('[pins]\ntx = "package.die:DQS,DQS#"\nrx = "board.3,4"', "", "missing-data", "[parts]", "[pins]"),
]
WARNINGS = [
    ('["cp.1", "cn.1"]', '["cn.1", "cp.1"]', "crossed-pair", "board", "plus pin 'package.pin:B1' (DQS)"),
    ('"cn.2" = "board.2"', '"cn.2" = "board.2"\n"cp.1" = "cp.2"', "doubtful-wiring", "cp =", "short capacitor 'cp'"),
    ('"package.die:DQS,DQS#"', '"package.die:DQ0,DQ1"', "no-path", "rx =", "from side 'rx' to side 'tx'"),
    ('"package.die:DQS,DQS#"', '"package.die:DQS,DQ1"', "no-path", '4"', "'package.die:A3' (DQ1) and 'board.4'"),
    ('"220nF"', "220", "scale-suffix", "220 ", "220 F"),
    ('"1in"', '"1in", corner = "max"', "ignored-option", "max", "part 'trace': `corner` has no effect"),
    ('"1in"', '"1in", dc = "1,2=1ohm"', "ignored-option", "1,2=", "only to S-parameter data"),
]


def assert_found(found, text, code, pointed_at, words):
    assert (found.code, found.file.rpartition("/")[2]) == (code, "link.toml")
    line = text.split("\n")[found.line - 1] + "\n"
    assert line[found.column - 1 :].startswith(pointed_at) or (code == "crossed-pair" and pointed_at in line)
    assert words in f"{found.message} {found.hint}"


def test_channel_is_clean(link):
    assert icm2spice.check_file(link(CHANNEL)) == ()


@pytest.mark.parametrize(("old", "new", "code", "pointed_at", "words"), ERRORS)
def test_error(link, old, new, code, pointed_at, words):
    (found,) = refusal(icm2spice.compile_file, link(text := edited(CHANNEL, old, new)))
    assert_found(found, text, code, pointed_at, words)


@pytest.mark.parametrize(("old", "new", "code", "pointed_at", "words"), WARNINGS)
def test_warning(link, old, new, code, pointed_at, words):
    (found,) = icm2spice.check_file(link(text := edited(CHANNEL, old, new)))
    assert found.severity == "warning"
    assert_found(found, text, code, pointed_at, words)


def test_one_run_reports_every_slip(link):
    text = edited(edited(CHANNEL, "trace.near", "trace.naer"), "board.3,4", "bord.3,4")
    assert [found.line for found in refusal(icm2spice.compile_file, link(text))] == [9, 16]


def test_four_port_taken_in_the_wrong_numbering(link):
    text = edited(edited(CHANNEL, '"board.2"', '"board.3"'), "board.3,4", "board.2,4")
    assert codes(icm2spice.check_file(link(text))) == {"doubtful-pair", "no-path"}


def test_termination_across_a_pair_is_no_crossing_and_hides_none(link):
    text = edited(CHANNEL, "\n[connect]", 'r = { resistor = 100 }\n[connect]\n"r.1,2" = "trace.far"')
    assert icm2spice.check_file(link(text)) == ()
    assert codes(icm2spice.check_file(link(edited(text, "pin:DQS,DQS#", "pin:DQS#,DQS")))) == {"crossed-pair"}


def test_glob_that_mixes_up_signals(link, tmp_path):
    swapped = (tmp_path / "chip.ibs").read_text().replace("DQ0", "DQX").replace("DQ1", "DQ0").replace("DQX", "DQ1")
    (tmp_path / "other.ibs").write_text(swapped)
    text = '[parts]\na.file = "chip.ibs"\nb.file = "other.ibs"\n[connect]\n"a.pin:DQ[01]" = "b.pin:DQ[01]"\n'
    text += '[pins]\nx = "a.die:DQ0,DQ1"\ny = "b.die:DQ0,DQ1"\n'
    assert codes(icm2spice.check_file(link(text))) == {"doubtful-wiring"}
    written_out = edited(text, '"a.pin:DQ[01]" = "b.pin:DQ[01]"', '"a.pin:DQ0,DQ1" = "b.pin:DQ1,DQ0"')
    assert icm2spice.check_file(link(written_out)) == (), "a board may swap bits"


def test_ball_and_signal_of_one_name(link, tmp_path):
    (tmp_path / "chip.ibs").write_text((tmp_path / "chip.ibs").read_text().replace("RESET ", "A2 "))
    text = '[parts]\nu.file = "chip.ibs"\n[pins]\nx = "u.pin:A2"\n'
    (found,) = refusal(icm2spice.compile_file, link(text))
    assert found.hint == "write pin=A2 or signal=A2"
    pins = icm2spice.compile_file(link(edited(text, "A2", "signal=A2,pin=A2"))).subcircuits[0].pins
    assert [pin.pin for pin in pins] == ["B3", "A2"]


def test_fault_in_a_part_is_shown_once_in_its_own_file(link, tmp_path):
    (tmp_path / "bad.s2p").write_text("# GHz S RI R 50\n1 0 0 1 x 1 0 0 0\n")
    text = '[parts]\na.file = "bad.s2p"\nb.file = "bad.s2p"\n[connect]\na.2 = "b.1"\n[pins]\nx = "a.1"\n'
    (found,) = refusal(icm2spice.compile_file, link(text))
    assert (found.file, found.line) == (str(tmp_path / "bad.s2p"), 2)


def test_options_of_the_link_go_to_the_parts_that_can_use_them(link):
    bare = link(edited(CHANNEL, ', length = "1in"', ""), "bare.toml")
    given = icm2spice.sparameters(bare, [1e9], options=Options(length=0.0254, strict=True))
    assert given.s == pytest.approx(icm2spice.sparameters(link(CHANNEL), [1e9]).s)
    for options in ({"length": 0.1}, {"packages": True}, {"params": {"c": 1}}, {"subckts": "x"}):
        (found,) = icm2spice.check_file(link(CHANNEL), options=Options(**options))
        assert (found.code, found.line) == ("ignored-option", 1)


def tower(link, height, copies):
    link('[parts]\nr.resistor = 1\n[pins]\na = "r.1"\nb = "r.2"\n', "0.toml")
    for level in range(1, height + 1):
        parts = "".join(f'p{k}.file = "{level - 1}.toml"\n' for k in range(copies))
        rows = "".join(f'p{k}.b = "p{k + 1}.a"\n' for k in range(copies - 1))
        top = link(f'[parts]\n{parts}[connect]\n{rows}[pins]\na = "p0.a"\nb = "p{copies - 1}.b"\n', f"{level}.toml")
    return top


def test_limits_hold_for_nested_links(link):
    assert icm2spice.sparameters(tower(link, 3, 4), [0]).s[0, 0, 0] == pytest.approx(64 / 164, abs=1e-6)
    (found,) = refusal(icm2spice.compile_file, tower(link, 40, 10), options=Options(limits=Limits(conductors=2000)))
    assert (found.code, found.file[-6:]) == ("limit", "3.toml")
    assert codes(refusal(icm2spice.compile_file, tower(link, 60, 1))) == {"limit"}
    small = Options(limits=Limits(file_size=1000))
    inner = link(CHANNEL, "inner.toml").name
    assert codes(
        refusal(icm2spice.compile_file, link(f'parts.a.file = "{inner}"\npins.x = "a.tx"'), options=small)
    ) == {"limit"}
    assert codes(refusal(icm2spice.compile_file, link("[parts]\n" + "a." * 50_000 + "b = 1"))) == {"limit"}


def test_circle_through_other_links(link):
    link('[parts]\np.file = "sub/../link.toml"\n[pins]\na = "p.a"\n', "other.toml")
    link("", "sub/empty")
    (found,) = refusal(icm2spice.compile_file, link('[parts]\np.file = "other.toml"\n[pins]\na = "p.a"\n'))
    assert found.message.endswith("'link.toml' > 'other.toml' > 'link.toml'")


def test_file_of_several_models_needs_a_choice(link):
    link("* two\n.subckt a 1 2\nR1 1 2 5\n.ends\n.subckt b 1 2\nR1 1 2 r\n.ends\n.param r=7\n", "two.sp")
    text = '[parts]\np = { file = "two.sp" }\n[pins]\nx = "p.1"\ny = "p.2"\n'
    (found,) = refusal(icm2spice.compile_file, link(text))
    assert (found.line, found.hint) == (2, "choose one with the key subckt: 'a' and 'b'")
    chosen = link(edited(text, " }", ', subckt = "b" }'))
    assert icm2spice.sparameters(chosen, [0], options=Options(params={"R": 100})).s[0, 0, 0] == pytest.approx(0.5)
    (found,) = refusal(icm2spice.compile_file, link(edited(text, " }", ', subckt = "b", param = { rr = 1 } }')))
    assert (found.file[-9:], found.line, found.hint) == ("link.toml", 2, "did you mean 'r'?")


def test_return_pins_are_not_terminated_in_silence(link):
    link(
        "* w\n.subckt w a ra b rb\nW1 a ra b rb N=1 L=0.01 RLGCMODEL=m\n.ends\n"
        ".model m W MODELTYPE=RLGC N=1 Lo=3e-7 Co=1.2e-10\n",
        "w.sp",
    )
    text = '[parts]\np = { file = "w.sp", subckt = "w" }\n[pins]\nx = "p.a"\ny = "p.b"\n'
    assert codes(icm2spice.check_file(link(text))) == {"doubtful-load"}
    grounded = link(edited(text, " }", ', ground = "GND" }'))
    assert abs(icm2spice.sparameters(grounded, [1e9], options=Options(strict=True)).s[0, 1, 0]) == pytest.approx(1)


def test_pads_along_a_net_are_not_terminated_in_silence(link):
    text = '[parts]\nm = { file = "module.ebd" }\n[pins]\nx = "m.board:DQ0"\ny = "m.U1:DQ0"\n'
    (found,) = icm2spice.check_file(link(text))
    assert (found.code, found.line) == ("doubtful-load", 2)
    assert 'others = "open"' in found.hint
    assert icm2spice.check_file(link(edited(text, " }", ', others = "open" }'))) == ()


def test_key_pins_narrows_the_sides(link):
    text = '[parts]\nu = { file = "chip.ibs", pins = "DQS*" }\n[pins]\nx = "u.pin"\ny = "u.die"\n'
    assert [pin.name for pin in icm2spice.sparameters(link(text), [0]).pins] == ["x_b1", "x_b2", "y_b1", "y_b2"]

"""A board's planes, tied Nodes and loads, and the bounds on nesting."""

import resource

import pytest

import icm2spice
from tests.formats import ibis_text as ibis
from tests.formats.circuits import terminals
from tests.formats.test_ebd import LINE, THROUGH, card, series_part  # noqa: F401
from tests.support import spice
from tests.support.findings import codes, edited, refusal

# ruff: noqa: F811

OHM = "Len=0 R=1 /"
TERMINATION = [["Pin 1", "Len=0 R=50 /", "Pin 2"]]


def at_dc(netlist):
    return spice.scattering(netlist.text, [0])[0].real


@pytest.mark.parametrize("others", ["terminate", "open", "ground"])
@pytest.mark.parametrize("plane", ["GND", "power5"])
def test_plane_that_is_left_out_is_the_reference(card, plane, others):
    netlist = card(["1 CLK", f"2 {plane}"], TERMINATION, pins=["CLK"], others=others, strict=True)
    assert at_dc(netlist)[0, 0] == pytest.approx(0, abs=1e-7)


def test_plane_in_a_path_is_a_pin_that_a_deck_can_bias(card):
    netlist = card(["1 CLK", "2 POWER"], TERMINATION)
    assert terminals(netlist) == ["board:1", "board:2"]
    assert at_dc(netlist)[1, 0] == pytest.approx(2 / 3)


@pytest.mark.parametrize(("more", "reflection"), [([], 0), ([["Pin B", "Node J.2"]], 1 / 3)], ids=["open", "biased"])
def test_plane_of_a_nested_board(card, more, reflection):
    inner = ibis.board(["1 CLK", "2 GND"], TERMINATION, name="inner")
    paths = [["Pin A", "Len=0 L=1n /", "Node J.1"], *more]
    netlist = card(["A CLK", "B GND"], paths, ["J dut.ebd inner"], inner, models=["card"], strict=True)
    assert at_dc(netlist)[0, 0] == pytest.approx(reflection, abs=1e-7)


def test_nodes_of_a_stacked_package_back_to_back_are_tied(card):
    paths = [["Pin 1", OHM, "Node D0.1"], ["Pin 2", OHM, "Node D1.1"]]
    stack = ibis.board(["1 CKE0", "2 CKE1"], paths, ["D0 chip.ibs chip", "D1 chip.ibs chip"], "stack")
    path = ["Pin A", OHM, "Node S1.1", "Node S1.2", OHM, "Node S2.1"]
    choice = {"models": ["card"], "pins": ["board:A", "S2.D0:1"], "others": "open", "strict": True}
    netlist = card(["A CKE"], [path], ["S1 dut.ebd stack", "S2 dut.ebd stack"], stack, **choice)
    assert at_dc(netlist)[1, 0] == pytest.approx(100 / 103)


def test_nodes_of_a_chip_back_to_back_are_tied(card):
    netlist = card(["1 A"], [["Pin 1", "Node U1.1", "Node U1.2", "Node U2.1"]], strict=True)
    assert terminals(netlist) == ["board:1", "U1:1", "U1:2", "U2:1"]
    assert at_dc(netlist)[1:, 0] == pytest.approx([0.5] * 3)


def test_passive_part_without_its_mapping_is_not_shorted(card, write):
    write(edited(series_part("[R Series] 1 NA NA\n"), "[Series Pin Mapping] pin_2 model_name\n2 1 s\n", ""), "r.ibs")
    netlist = card(["1 A"], [THROUGH], ["R1 r.ibs r"])
    assert codes(netlist.diagnostics) == {"left-out"} and abs(at_dc(netlist)[3, 0]) < 1e-6


@pytest.mark.parametrize("load", ["[Rgnd] 1G NA NA\n", "[GND Clamp]\n-1 -0.1 NA NA\n0 0 NA NA\n"])
@pytest.mark.parametrize("kind", ["Terminator", "Input"])
def test_resistors_between_paths_that_are_not_built_in_draw_one_warning(card, write, load, kind):
    write(series_part("[R Series] 100 NA NA\n", load).replace("Terminator", kind), "r.ibs")
    paths = [[f"Pin {k}", LINE, f"Node R1.{k}", LINE, f"Node R2.{k}"] for k in (1, 2)]
    (found,) = refusal(card, ["1 CK", "2 CK#"], paths, ["R1 r.ibs r", "R2 r.ibs r"], strict=True)
    assert found.code == "left-out" and "1 more such part" in found.message


@pytest.mark.parametrize("far_end", ["2 VTT POWER", "2 B end"])
def test_pull_up_that_is_left_out_draws_a_warning(card, write, far_end):
    write(edited(series_part("[R Series] 100 NA NA\n"), "2 B end", far_end), "r.ibs")
    assert codes(card(["1 A"], [["Pin 1", LINE, "Node R1.1"]], ["R1 r.ibs r"]).diagnostics) == {"left-out"}


def test_built_in_part_whose_pin_model_is_missing(card, write):
    write(edited(series_part("[R Series] 100 NA NA\n"), "2 B end", "2 B absent"), "r.ibs")
    assert codes(card(["1 A"], [THROUGH], ["R1 r.ibs r"]).diagnostics) == {"left-out"}


def test_corner_without_effect(card):
    assert codes(card(["1 A"], [["Pin 1", LINE, "Node U1.1"]], corner="max").diagnostics) == {"ignored-option"}


FLY_BY = ["Pin 1", OHM, "Node U1.1", OHM, "Node U2.1"]
STUB = ["Pin 1", OHM, "Fork", OHM, "Node U1.1", "Endfork", OHM, "Node U2.1"]


@pytest.mark.parametrize(
    ("path", "options", "is_doubted"),
    [
        (FLY_BY, {"pins": ["board:1", "U2:1"]}, True),
        (FLY_BY, {"pins": ["board:1"]}, True),
        (STUB, {"pins": ["board:1", "U2:1"]}, True),
        (FLY_BY, {"pins": ["board:1", "U2:1"], "others": "terminate"}, False),
        (FLY_BY, {"pins": ["board:1", "U2:1"], "others": "open"}, False),
        (FLY_BY, {"pins": ["board:1", "U1:1"]}, False),
        (FLY_BY, {"pins": ["U1:1", "U2:1"]}, False),
        (FLY_BY, {"pins": ["CK"]}, False),
        (FLY_BY, {"pins": ["board:2"]}, False),
    ],
)
def test_default_load_on_a_pad(card, path, options, is_doubted):
    netlist = card(["1 CK", "2 D"], [path, ["Pin 2", OHM, "Node U1.2"]], **options)
    assert codes(netlist.diagnostics) == ({"doubtful-load"} if is_doubted else set())


def nested(depth, leaf, step=()):
    """Ten boards on each board, and the `leaf` nodes and parts on the last."""
    path, boards = ["Pin 1", *(line for k in range(10) for line in (*step, f"Node J{k}.1"))], []
    for level in range(depth):
        boards.append(ibis.board(["1 A"], [path], [f"J{k} dut.ebd b{level + 1}" for k in range(10)], f"b{level}"))
    return ibis.file(*boards, ibis.board(["1 A"], [["Pin 1", *leaf[0]]], leaf[1], f"b{depth}"), name="dut.ebd")


@pytest.fixture
def many_pairs(write):
    pairs = "[Diff Pin] inv_pin vdiff tdelay_typ\n" + "".join(f"{k} {k + 1} 0 0\n" for k in range(0, 1000, 2))
    write(ibis.file(ibis.component([f"{k} S{k} io" for k in range(1000)], pairs)), "chip.ibs")
    return ["Node U.0", "Node U.1"], ["U chip.ibs chip"]


@pytest.mark.parametrize(
    ("has_pins", "step"), [(True, ()), (True, [OHM]), (False, ())], ids=["pins", "pairs", "boards"]
)
def test_nesting_is_refused_in_little_memory(cli, write, many_pairs, has_pins, step):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    text = nested(9, many_pairs if has_pins else ([], []), step)
    done = cli(write(text, "dut.ebd"), "--model", "b0", preexec_fn=cap, timeout=60)
    assert done.returncode == 1 and "past the limit of 100,000 [limit]" in done.stderr


def test_only_pairs_on_the_board_count(write, many_pairs):
    options = icm2spice.Options(models=["b0"], limits=icm2spice.Limits(conductors=2000))
    netlist = icm2spice.compile_file(write(nested(2, many_pairs), "dut.ebd"), options=options)
    assert len(terminals(netlist)) == 201

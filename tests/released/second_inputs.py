"""Small inputs in the formats that the second release added."""

from tests.formats import ibis_text as ibis
from tests.formats.test_ebd import IDEAL, series_part

PINS = ["B2 DQ1 io", "A1 DQ0 io", "10 VSS GND", "2 VSS GND", "a1 VDD POWER", "D+ CK io", "D- CK# io"]
MAPPING = "[Pin Mapping] pulldown_ref pullup_ref\n10 VSS NC\n2 VSS NC\n[Diff Pin] inv_pin vdiff tdelay_typ\nD+ D- 0 0\n"
PACKAGE = ibis.package(["A1 Len=0 L=1n /", "B2 Len=0 L=2n /"], "", "BGA 2", "[Number Of Sections] 1\n")
CHIPS = ibis.file(
    ibis.component(PINS, MAPPING, "My Chip"),
    ibis.component(PINS[:2], "[Package Model] BGA 2\n", "my_chip"),
    ibis.component(PINS[:2], name="74x", package=IDEAL),
    PACKAGE,
)
OHM = "Len=0 R=1 /"
INNER = ibis.board(
    ["1 X", "2 Y", "3 GND"],
    [["Pin 1", OHM, "Node M.A1", OHM, "Pin 3"], ["Pin 2", OHM, "Node M.B2"]],
    ["M chips.ibs My Chip"],
    "inner",
)
PATHS = [
    ["Pin 3", OHM, "Node R1.1", "Node R1.2", OHM, "Node U1.B2", "Node U1.A1", "Fork", "Node J1.1", "Endfork", "Pin 4"],
    ["Pin 1", OHM, "Node R2.1", OHM, "Node J2.1", "Node J2.2", "Node X+.7"],
    ["Pin 2", OHM, "Node R2.2"],
]
PARTS = ["R1 r.ibs r", "R2 loaded.ibs r", "U1 chips.ibs My Chip", "J1 dut.ebd inner", "J2 dut.ebd inner", "X+ no.ibs x"]
BOARDS = ibis.file(ibis.board(["1 CK", "2 CK#", "3 D", "4 GND", "5 NC"], PATHS, PARTS, "Main Card"), INNER)
RLGC = ".model {} W MODELTYPE=RLGC N=2\n+ Lo=300n 30n 300n Co=100p -10p 100p\n"
DECK = (
    f"* a deck\n.subckt wrap a b c d\nW1 a b 0 c d 0 RLGCMODEL=pair N=2 L=0.1\nR1 a b 100\n.ends\n{RLGC.format('pair')}"
)

BESIDE = {
    "chips.ibs": CHIPS,
    "r.ibs": series_part("[R Series] 22 NA NA\n"),
    "loaded.ibs": series_part("[R Series] 100 NA NA\n", "[Rgnd] 1G NA NA\n"),
}

# Label: file name, content, options.
FORMATS = {
    "components": ("dut.ibs", CHIPS, {}),
    "package by name": ("dut.ibs", CHIPS, {"models": ["BGA 2"]}),
    "component with a package": ("dut.ibs", CHIPS, {"models": ["74x+BGA 2"], "corner": "max"}),
    "rails grounded": ("dut.ibs", CHIPS, {"models": ["My Chip"], "ground": ["GND", "POWER"], "flat": True}),
    "component pins": ("dut.ibs", CHIPS, {"pins": ["DQ0", "die:DQ1"]}),
    "package file": ("dut.pkg", ibis.file(PACKAGE, name="dut.pkg"), {}),
    "boards": ("dut.ebd", BOARDS, {}),
    "one net": ("dut.ebd", BOARDS, {"models": ["Main Card"], "pins": ["D"]}),
    "bare RLGC file": ("2 Lines.rlgc", "2\n300e-9 30e-9 300e-9\n100e-12 -10e-12 100e-12\n", {"length": 0.1}),
    "W models": ("dut.sp", RLGC.format("Top-1") + RLGC.format("gnd"), {"length": 0.1}),
    "W card in a subcircuit": ("dut.sp", DECK, {}),
}

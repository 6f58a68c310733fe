"""One cause gives one warning with a count, in an engineer's words."""

import re

import icm2spice
from tests.formats import ibis_text as ibis
from tests.support.shared import ROOT


def warnings(netlist):
    return [found.message for found in netlist.diagnostics if found.severity == "warning"]


def test_a_bus_that_joins_two_signals_warns_once(compiled):
    pins = ["1 VSS GND", *(f"{k} VSSQ GND" for k in range(2, 11))]
    mapping = "[Pin Mapping] pulldown_ref pullup_ref\n" + "".join(f"{k} ground NC\n" for k in range(1, 11))
    netlist = compiled(ibis.file(ibis.component(pins) + mapping), "dut.ibs")
    assert warnings(netlist) == ["bus 'ground' joins the signals 'VSS' and 'VSSQ', at 9 pins"]


def test_a_rule_broken_at_many_pins_is_counted_and_check_lists_each(compiled, write):
    def text(count):
        pairs = "[Diff Pin] inv_pin vdiff tdelay_typ\n" + "".join(f"x{k} 1 0 0\n" for k in range(count))
        return ibis.file(ibis.component(["1 DQ0 io"]) + pairs)

    message = "pin 'x0' is not in [Pin], so the line is skipped"
    assert warnings(compiled(text(5), "dut.ibs")) == [f"{message}; 4 more like it"]
    assert warnings(compiled(text(500), "dut.ibs")) == [f"{message}; at least 50 more like it"]
    assert sum(found.code == "pin-map" for found in icm2spice.check_file(write(text(5), "dut.ibs"))) == 5


def test_the_header_names_the_sections_of_a_board_by_their_net():
    header = icm2spice.compile_file(ROOT / "examples" / "module.ebd").text.partition(".subckt")[0]
    assert set(re.findall(r"net '(.*?)': ", header)) == {"DQ0", "DQS", "DQS#"}
    assert "part 'R1': " in header and " nH" not in header

"""`verify` fails a netlist that runs only as its own bench wires it, and blames node 0 only where that is the cause."""

import re

import numpy as np
import pytest

import icm2spice
from icm2spice._commands.verify.isolation import is_isolated
from tests.support import icm
from tests.support.models import random_rlgc
from tests.synthesis.test_hookups import MODELS, RAILS

HIGH_OHMS = """* a strongly coupled pair of high impedance
.model pair W MODELTYPE=RLGC N=2
+ Lo=2.2u 0.6u 2.2u Co=19p -10p 19p Ro=35 0 35 Rs=0.03 0 0.03
W1 a b 0 c d 0 RLGCMODEL=pair N=2 L=0.1
"""


@pytest.fixture
def failures(write):
    def details(text, name, netlist, **options):
        files = write(text, name), write(netlist, "netlist.sp")
        (verification,) = icm2spice.verify_file(*files, options=icm2spice.Options(**options))
        return {check.name: check.detail for check in verification.checks if not check.passed}

    return details


def on_the_reference(netlist):
    """With the helper nodes returned to the reference pin."""
    return re.sub(r"(?m)^[RLCEFGT]\d.*", lambda card: re.sub(r" 0(?= )", " ref", card[0]), netlist)


@pytest.mark.parametrize("flat", [False, True])
def test_pins_joined_by_bare_sources(failures, compiled, flat):
    netlist = compiled(RAILS, "dut.ibs", flat=flat).text
    assert failures(RAILS, "dut.ibs", netlist) == {}
    found = failures(RAILS, "dut.ibs", re.sub(r"(?m)^H(\S+ \S+ \S+) .*", r"Vbare\1 0", netlist))
    assert list(found) == ["hookups"] and "every pin grounded" in found["hookups"]


@pytest.mark.parametrize("part", ["capacitor", "coil"])
def test_states_that_return_to_the_reference(failures, compiled, part):
    text = MODELS[part][0]
    netlist = compiled(text, "dut.s2p").text
    assert failures(text, "dut.s2p", netlist) == {}
    slow_state = "Cslow slow ref 0.2\nGslow slow ref slow ref 1\nGfeed ref slow port_1 ref 1\n.ends"
    found = failures(text, "dut.s2p", on_the_reference(netlist).replace(".ends", slow_state))
    assert "with the reference on" in found["hookups"]


def test_rounding_is_not_taken_for_a_current_to_node_0(failures, compiled):
    netlist = compiled(HIGH_OHMS, "pair.sp").text
    assert failures(HIGH_OHMS, "pair.sp", netlist) == {}
    assert set(failures(HIGH_OHMS, "pair.sp", on_the_reference(netlist))) <= {"hookups"}


def test_nor_is_that_of_a_capacitance_in_farads_for_picofarads(failures, compiled):
    text = icm.through(1, R=0.1, C=0.3)
    assert not any("node 0" in detail for detail in failures(text, "dut.icm", compiled(text).text).values())


def test_a_real_current_to_node_0_is_named(failures, compiled):
    text = icm.through(2, **random_rlgc(np.random.default_rng(0), 2))
    found = failures(text, "dut.icm", compiled(text).text.replace(".ends", "Rstray far_1 0 1k\n.ends"))
    assert "through node 0" in found["S-parameters"]


@pytest.mark.parametrize(
    ("cards", "isolated"),
    [
        ("G1 0 x a ref 1\nC1 x 0 1\nG2 a ref x 0 1", True),
        ("R1 a x 1\nR2 x\n* a comment\n+ GND 1", False),
        ("G1 a ref a 0 1", False),
        ("T1 a ref x 0 Z0=50 TD=1n", True),
        ("X1 a ref other", False),
        ("E1 a ref value={v(a)}", False),
        ("R1 a x 1\n.ends\n.subckt other b ref\nR1 x 0 1", True),
    ],
)
def test_isolation_is_read_from_the_cards(cards, isolated):
    assert is_isolated(f".subckt dut a ref\n{cards}\n.ends\n", ()) is isolated

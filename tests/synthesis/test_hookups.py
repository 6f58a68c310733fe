"""Every kind of circuit runs, and is right, however a deck wires it."""

import os
import zlib

import numpy as np
import pytest

import icm2spice
from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._fitting.model import FINE, PLAIN, NetworkModel, RationalModel
from icm2spice._synthesis.lines.choice import LineChooser
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.networks.state_space import emit_scattering
from icm2spice._synthesis.planning import lines as planning
from tests.formats import ibis_text
from tests.support import hookups, icm, spice, touchstone, wide
from tests.support.models import dispersive, random_rlgc
from tests.support.shared import shared
from tests.synthesis.test_line_circuits import CIRCUITS

HOOKUPS = int(os.environ.get("HOOKUPS", "4"))
"""Of each netlist. Set it higher for a longer search."""

RNG = np.random.default_rng(19)
LUMPED, LINE = random_rlgc(RNG, 3), random_rlgc(RNG, 2, distributed=True)
SINGLE = {letter: matrix[:1, :1] for letter, matrix in LINE.items()}
DATA = np.linspace(0, 5e9, 51)
SWEEP = np.geomspace(1e3, 3e9, 120)
OMEGA = 2j * np.pi * SWEEP


def in_series(impedance):
    return touchstone.text(SWEEP, touchstone.from_admittance(np.multiply.outer(1 / impedance, [[1, -1], [-1, 1]])))


def delayed(seconds):
    frequencies = np.linspace(0, 5e9, 301)
    through = 0.98 * np.exp(-2j * np.pi * frequencies * seconds) / (1 + 1j * frequencies / 4e9)
    return touchstone.text(frequencies, np.multiply.outer(through, [[0, 1], [1, 0]]))


RAILS = ibis_text.file(
    ibis_text.component(
        ["1 D buffer", "2 VSS GND", "3 VSS GND", "4 VSS GND 0 0 0"],
        "[Pin Mapping] pulldown_ref pullup_ref\n1 VSS NC\n2 VSS NC\n3 VSS NC\n4 VSS NC\n",
    )
)
BOARD = ibis_text.file(
    ibis_text.board(
        ["1 A", "2 B", "3 GND"],
        [["Pin 1", "Pin 2", "Len=1 L=8n C=3p /", "Len=0 C=10u /", "Len=0 L=1n /", "Pin 3"]],
    ),
    name="dut.ebd",
)
MODELS = {
    "lumped": (icm.through(3, "Mult=2", **LUMPED), {}),
    "ideal inductors": (icm.through(3, L=LUMPED["L"], C=LUMPED["C"]), {}),
    "shared return": (icm.through(3, R=np.full((3, 3), 0.1), L=LUMPED["L"]), {}),
    "micro-ohms": (icm.through(2, R=np.eye(2) * 2e-6), {}),
    "shorts": (icm.through(3, C=LUMPED["C"]), {}),
    "lumped table": (icm.through(2, **dispersive(DATA, LINE, length=0.004)), {}),
    "ideal lines": (icm.through(2, "Len=0.03", L=LINE["L"], C=LINE["C"]), {}),
    "ideal line": (icm.through(1, "Len=0.03", L=SINGLE["L"], C=SINGLE["C"]), {}),
    "lossy line": (icm.through(1, "Len=0.1", **SINGLE), {}),
    "ladder": (icm.through(2, "Len=0.01", **LINE), {"lines": "ladder"}),
    "short table": (icm.through(2, "Len=0.02", **dispersive(DATA, LINE)), {"lines": "modal"}),
    "long table": (icm.through(2, "Len=0.5", **dispersive(DATA, LINE)), {}),
    "network": (touchstone.text(DATA, touchstone.from_admittance(touchstone.random_admittance(RNG, DATA, 3))), {}),
    "channel": (delayed(4e-9), {}),
    "capacitor": (in_series(0.003 + OMEGA * 4e-10 + 1 / (OMEGA * 1e-4)), {}),
    "coil": (in_series(1 / (1 / (0.02 + OMEGA * 1e-9) + OMEGA * 5e-14 + 1e-4)), {}),
    "joined pads": (RAILS, {}),
    "board": (BOARD, {}),
    "chosen pins": (icm.through(3, **LUMPED), {"pins": ["1", "near:2"], "others": "open"}),
    "grounded pins": (RAILS, {"ground": ["pin:2", "pin:4"]}),
    "grounded line": (icm.through(2, "Len=0.03", L=LINE["L"], C=LINE["C"]), {"ground": ["far:1"]}),
    "grounded port": (in_series(0.003 + OMEGA * 4e-10 + 1 / (OMEGA * 1e-4)), {"ground": ["2"]}),
}


def file_name(text):
    return f"dut.s{2 if len(text.splitlines()[1].split()) == 9 else 3}p" if text.startswith("#") else "dut.txt"


def assert_any_hookup_runs(netlist, seed, flat=None):
    """`flat` is the same model without its subcircuit, to be wired in its place."""
    rng = np.random.default_rng(zlib.crc32(seed.encode()))
    (s,) = spice.scattering(netlist, [hookups.HERTZ])
    # The generic dialect leaves it to the deck to keep ngspice's T lines from setting breakpoints.
    wired = "\n".join(
        line + " REL=10 ABS=1e30" * (line[:1] == "T" and "REL" not in line) for line in (flat or netlist).split("\n")
    )
    for _ in range(HOOKUPS):
        hookup = hookups.random_hookup(rng, len(s), 1 if flat else rng.integers(1, 4))
        phasors, waves = hookups.run(wired, hookup)
        assert np.abs(phasors - hookups.phasors(s, hookup)).max() < 1e-5, hookup
        assert waves[-1, 0] > 0.999 * hookups.STOP, hookup
        if (reference := hookup.instances[0][-1]) != "0":
            moved = hookups.run(wired, hookup, ground=reference)[1]
            for own, other in zip(waves.T[1:], moved.T[1:], strict=True):
                assert np.median(np.abs(own - np.interp(waves[:, 0], moved[:, 0], other))) < 1e-3, hookup


@pytest.mark.parametrize("name", MODELS)
def test_random_hookups(compiled, name):
    text, options = MODELS[name]
    assert_any_hookup_runs(compiled(text, file_name(text), **options).text, name)


@pytest.mark.parametrize("name", ["shorts", "ideal lines", "capacitor", "joined pads"])
def test_random_hookups_of_flat_netlists(compiled, name):
    text, options = MODELS[name]
    netlist, flat = (compiled(text, file_name(text), flat=flat, **options).text for flat in (False, True))
    assert_any_hookup_runs(netlist, f"flat {name}", flat)


@pytest.mark.parametrize(
    ("dialect", "name"),
    [("generic", name) for name in ("shorts", "ideal lines", "long table", "coil", "grounded pins")]
    + [("hspice", name) for name in ("shorts", "shared return", "lumped table", "joined pads")],
)
def test_random_hookups_in_other_dialects(compiled, dialect, name):
    """Of the hspice dialect, ngspice can run what has no W or S element."""
    text, options = MODELS[name]
    assert_any_hookup_runs(compiled(text, file_name(text), dialect=dialect, **options).text, dialect + name)


@pytest.mark.parametrize("letters", ["RLGC", "LC"])
@pytest.mark.parametrize("name", CIRCUITS)
def test_random_hookups_of_each_circuit_for_lines(compiled, monkeypatch, name, letters):
    length, make = CIRCUITS[name]
    monkeypatch.setattr(LineChooser, "cheapest", lambda chooser, _: make(chooser.line))
    monkeypatch.setattr(planning, "_COARSENESS", ())
    text = wide.line(random_rlgc(np.random.default_rng(4), 3, True, letters), length)
    assert_any_hookup_runs(compiled(text, tol=0.5).text, name + letters)


def slow_model(corner, is_choke, precision):
    """A blocking capacitor in series, or a choke in shunt, with its corner at `corner` Hz; and a pole at 40 GHz."""
    unit, fast = 1e10, 4.0
    slow, through, sign = corner / unit, 1 - np.eye(2), -1.0 if is_choke else 1.0
    # S21 = s fast / (s + slow) (s + fast), and S11 = +-slow / (s + slow).
    share = fast / (fast - slow)
    residues = np.array([slow * (sign * np.eye(2) - share * through), fast * share * through])
    part = RationalModel.from_residues(unit, np.array([-slow, -fast], dtype=complex), residues, np.zeros((2, 2)))
    return NetworkModel((part,), precision).scaled(1 - precision.margin)


@pytest.mark.parametrize("precision", [PLAIN, FINE], ids=["plain", "fine"])
@pytest.mark.parametrize("is_choke", [False, True])
@pytest.mark.parametrize("corner", [0.1, 1.0, 7e3])
def test_random_hookups_with_very_slow_poles(compiled, monkeypatch, corner, is_choke, precision):
    model = slow_model(corner, is_choke, precision)

    def emit(fitted, builder: CircuitBuilder, nodes):
        emit_scattering(builder, model, nodes, fitted.section.references)

    monkeypatch.setattr(FittedScattering, "emit", emit)
    netlist = compiled(touchstone.text(DATA, np.full((len(DATA), 2, 2), 0.3 + 0j)), "dut.s2p").text
    frequencies = corner * np.array([0.0, 1.0, 1e4, 1e10 / corner])
    assert np.abs(spice.scattering(netlist, frequencies) - model.response(frequencies)).max() < 1e-8
    assert_any_hookup_runs(netlist, f"{corner}{is_choke}{precision.digits}")


@pytest.mark.parametrize("part", ["mlcc_grm32", "coil_1n0"])
def test_random_hookups_of_vendors_parts(part):
    assert_any_hookup_runs(icm2spice.compile_file(shared("data", "parts", f"{part}.s2p")).text, part)


def test_both_ground_balls_of_a_package_may_be_grounded(compiled):
    cards = ["X1 d 0 0 0 pad vss vss vss 0 chip", "V1 pad vss 1", "R1 d 0 50"]
    volts = spice.ngspice(compiled(RAILS, "dut.ibs").text, cards, ["op", "wrdata table d"]).table[0, 1]
    assert volts == pytest.approx(50 / 50.2, rel=1e-8)

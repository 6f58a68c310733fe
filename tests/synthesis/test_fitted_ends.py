"""Wide lines with real loss, and buses that the loss at their ends just misses: right, passive and sparse."""

import numpy as np
import pytest

import icm2spice
from icm2spice._synthesis.lines.choice import LineChooser
from icm2spice._synthesis.lines.end_passivity import is_passive
from icm2spice._synthesis.lines.fitted_ends import FittedEnds
from icm2spice._synthesis.lines.relaxations import Relaxations, low_passes, sparse_fit
from tests.support import spice, wide
from tests.support.findings import codes
from tests.support.models import random_rlgc
from tests.synthesis.test_hookups import assert_any_hookup_runs
from tests.synthesis.test_wide import strain

SWEEP = np.linspace(0, 5e9, 201)


def seeded(make, seed, size, *more):
    return make(np.random.default_rng(seed), size, *more)


SKIN = {
    "microstrips": (wide.with_real_loss(seeded(wide.microstrips, 0, 8)), 0.1, "modal lines between fitted ends"),
    "uneven": (wide.with_real_loss(seeded(wide.banded, 1, 8)), 0.2, "segments between fitted ends"),
    "striplines": (wide.with_real_loss(wide.even_bus(6)), 0.2, "between fitted ends"),
}
BUSES = {
    "near miss": wide.line(seeded(wide.banded, 4, 6), 0.4),
    "mutual R and G": wide.line(seeded(random_rlgc, 3, 6, True), 0.4),
}


@pytest.fixture
def chosen(monkeypatch):
    """The circuits that the planner is given, in order."""
    circuits, cheapest = [], LineChooser.cheapest
    monkeypatch.setattr(LineChooser, "cheapest", lambda *given: circuits.append(cheapest(*given)) or circuits[-1])
    return circuits


def assert_right_and_passive(netlist, wanted, circuit):
    assert not codes(netlist.diagnostics)
    simulated = spice.scattering(netlist.text, SWEEP, driven=(driven := [0, 3]))
    assert strain(simulated, wanted, SWEEP, driven) <= 1
    assert np.abs(simulated - wanted[:, :, driven])[0].max() < 1e-5
    assert np.abs(simulated - circuit.scattering(SWEEP)[:, :, driven]).max() < 1e-6
    everywhere = np.concatenate([[0], np.geomspace(1, 1e13, 1500), np.linspace(1e6, 2e9, 500)])
    assert np.linalg.svd(circuit.scattering(everywhere), compute_uv=False).max() <= 1


@pytest.mark.parametrize("name", SKIN)
def test_real_loss(write, chosen, name):
    text, length, method = SKIN[name]
    path, options = write(text, "bus.rlgc"), icm2spice.Options(length=length)
    netlist = icm2spice.compile_file(path, options=options)
    assert method in netlist.text
    assert_right_and_passive(netlist, icm2spice.sparameters(path, SWEEP, options=options).s, chosen[-1])
    assert_any_hookup_runs(netlist.text, name)


@pytest.mark.parametrize("name", BUSES)
def test_constant_loss(compiled, exact, chosen, name):
    netlist = compiled(BUSES[name])
    assert "between fitted ends" in netlist.text
    assert_right_and_passive(netlist, exact(BUSES[name], SWEEP), chosen[-1])
    assert_any_hookup_runs(netlist.text, name)


def test_open_ends_ring_down(write):
    text, length, _ = SKIN["microstrips"]
    netlist = icm2spice.compile_file(write(text, "bus.rlgc"), options=icm2spice.Options(length=length))
    volts = spice.transient(netlist.text, 60e-9, 2e-11, load=None, probes=[8]).voltages
    assert volts.max() < 1.5
    assert volts[-100:] == pytest.approx(1, abs=0.01)


def test_real_loss_adds_few_cards_to_the_change_of_coordinates(write):
    path = write(wide.with_real_loss(seeded(wide.microstrips, 0, 24)), "bus.rlgc")
    assert icm2spice.compile_file(path, options=icm2spice.Options(length=0.1)).subcircuits[0].elements < 4 * 4 * 24**2


@pytest.mark.parametrize("hertz", [3e6, 3e8, 3e11], ids=["while short", "in the band", "far above it"])
def test_the_proof_finds_gain_wherever_it_is(compiled, chosen, hertz):
    compiled(BUSES["near miss"])
    circuit, leak = chosen[-1], 0.8 * np.diag(np.eye(6)[4])
    gain = Relaxations.of_high_passes(2 * np.pi * hertz * np.array([0.5, 2]), np.stack([-leak, leak]))
    end = circuit.end._replace(shunt=Relaxations.total([circuit.end.shunt, gain]))
    active = FittedEnds(circuit.line, circuit.modes, circuit.waves, end)
    assert np.linalg.svd(active.scattering(hertz * np.geomspace(0.3, 3, 50)), compute_uv=False).max() > 1
    assert is_passive(circuit)
    assert not is_passive(active)


def test_each_entry_gets_only_the_poles_that_it_needs():
    columns = low_passes(np.geomspace(0.01, 1e4, 50), np.array([1.0, 30.0, 1e3]))
    gains = np.array([[[1, 0], [0, 1e-5]], [[0.5, 0], [0.2, 0]], [[0.3, 0.1], [1e-5, 0]]])
    found, worst = sparse_fit(columns, np.tensordot(columns, gains, 1), np.full((50, 1, 1), 1e-3))
    assert worst <= 1
    assert np.array_equal(found != 0, gains > 1e-3)


def test_the_absolute_tolerance_alone_takes_fewer_cards(write):
    path = write(SKIN["microstrips"][0], "bus.rlgc")
    usual, loose = (icm2spice.Options(length=0.1, **more) for more in ({}, {"rtol": "off"}))
    netlist = icm2spice.compile_file(path, options=loose)
    assert netlist.subcircuits[0].elements < icm2spice.compile_file(path, options=usual).subcircuits[0].elements
    wanted = icm2spice.sparameters(path, SWEEP, options=usual).s[:, :, :1]
    assert np.abs(spice.scattering(netlist.text, SWEEP, driven=[0]) - wanted).max() <= 0.01

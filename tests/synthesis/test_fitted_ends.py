"""Wide lines with real loss, and buses that the loss at their ends just misses: right, passive and sparse."""

import numpy as np
import pytest

import icm2spice
from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._synthesis.lines.choice import LineChooser
from icm2spice._synthesis.lines.end_passivity import is_passive
from icm2spice._synthesis.lines.end_slopes import Slopes
from icm2spice._synthesis.lines.end_tuning import with_terms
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
    "uneven": (wide.with_real_loss(seeded(wide.banded, 1, 8)), 0.3, "segments between fitted ends"),
    "striplines": (wide.with_real_loss(wide.even_bus(6)), 0.2, "between fitted ends"),
}
BUSES = {
    "near miss": wide.line(seeded(wide.banded, 4, 6), 0.4),
    "lossless modes": wide.line(seeded(wide.microstrips, 1, 8) | {"R": np.diag([0, 20.0] * 4)}, 0.3),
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


def test_tuning_keeps_resistance_and_capacitance_while_the_line_is_short(write):
    matrices = seeded(random_rlgc, 5, 12, True, "RLC")
    path, options = write(wide.with_real_loss(matrices), "bus.rlgc"), icm2spice.Options(length=0.05)
    netlist, sweep = icm2spice.compile_file(path, options=options).text, [1e7, 3e7, 1e8]
    assert "between fitted ends" in netlist

    def own(s, sign):
        """Of each conductor: Z with the far ends shorted for a `sign` of 1, and Y with them open for -1."""
        (near, back), (through, far) = (np.split(half, 2, axis=2) for half in np.split(sign * s, 2, axis=1))
        reflection = near - back @ np.linalg.solve(np.eye(12) + far, through)
        return ((np.eye(12) + reflection) @ np.linalg.inv(np.eye(12) - reflection)).diagonal(axis1=1, axis2=2)

    simulated, wanted = spice.scattering(netlist, sweep), icm2spice.sparameters(path, sweep, options=options).s
    assert own(simulated, 1).real == pytest.approx(own(wanted, 1).real, rel=0.15)
    assert own(simulated, -1) == pytest.approx(own(wanted, -1), rel=0.04)


@pytest.mark.parametrize("ohms", [0.0, 6.0])
def test_ngspice_factors_the_modes_with_the_least_fill_and_finds_no_gain_at_dc(write, tmp_path, ohms):
    """Left with the modes, the unknown that ties their ends at DC would fill two more blocks of 16 by 16."""
    matrices = seeded(wide.microstrips, 0, 16) | {"R": ohms * np.eye(16)}
    path = write(wide.with_real_loss(matrices), "bus.rlgc")
    netlist = icm2spice.compile_file(path, options=icm2spice.Options(length=0.1)).text
    assert "between fitted ends" in netlist
    assert np.linalg.svd(spice.scattering(netlist, [0.0]), compute_uv=False).max() <= 1

    def entries(*options):
        pins = [f"p{k}" for k in range(32)]
        cards = [f"X1 {' '.join(pins)} 0 bus", *(f"R{pin} {pin} 0 50" for pin in pins), *options]
        spice.ngspice(netlist, cards, ["op", f"mdump {(dump := tmp_path / 'factors')}", "wrdata table p0"])
        return len(dump.read_text().splitlines())

    assert entries() < entries(".option pivrel=1e-10") + 16**2


def test_a_narrow_bus_keeps_the_segments_that_simulate_faster(compiled):
    """Fitted ends would have a matrix that is quicker to factor, but several times the cards."""
    matrices = seeded(wide.microstrips, 0, 7)
    text = wide.line({"R": 50 * matrices["R"], "L": 0.4 * matrices["L"], "C": matrices["C"] / 0.4}, 0.05)
    assert "lossy segments" in compiled(text, fmax=10e9).text


@pytest.mark.parametrize("part", range(4), ids=["series", "turns", "shunt", "mutual"])
def test_slopes_foretell_what_a_term_does(compiled, chosen, part):
    compiled(BUSES["near miss"])
    rng, frequencies, rates = np.random.default_rng(part), SWEEP[1::20], np.array([1e8, 1e10])
    terms = np.zeros((4, 6, 6, 2))
    terms[part] = 1e-5 * rng.normal(size=(6, 6, 2))
    slopes, moved = (Slopes(own, frequencies, rates) for own in (chosen[-1], with_terms(chosen[-1], rates, terms)))
    assert np.abs(slopes.response - chosen[-1].response(frequencies).terminals().reflections()).max() < 1e-12
    change = moved.response - slopes.response
    assert np.abs(slopes.change(terms) - change).max() < 1e-3 * np.abs(change).max()
    direction = rng.normal(size=change.shape) + 1j * rng.normal(size=change.shape)
    assert np.sum(slopes.gradient(direction) * terms) == pytest.approx(np.vdot(direction, change).real, rel=0.01)


def test_cards_grow_smoothly_with_what_the_ends_miss(compiled):
    """The modes of this bus drift several turns apart, which no plain pad at its ends can follow."""
    text = wide.line(seeded(wide.banded, 103, 12), 0.3)
    netlists = [compiled(text, tol=tol) for tol in (0.02, 0.014, 0.01, 0.007)]
    assert all("lines between fitted ends" in own.text for own in netlists)
    cards = np.array([own.subcircuits[0].elements for own in netlists])
    assert (cards[1:] < 1.5 * cards[:-1]).all()


@pytest.mark.parametrize(("length", "tol"), [(0.4, 0.04), (0.15, 0.01)])
def test_the_contract_holds_on_any_sweep(write, chosen, length, tol):
    """A sweep that lands in a null of crosstalk, and has no other sample near it, asks much more there."""
    matrices = seeded(wide.microstrips, 2, 6)
    matrices |= {"L": 1.5 * matrices["L"], "C": matrices["C"] / 1.5}
    path, options = write(wide.with_real_loss(matrices), "bus.rlgc"), icm2spice.Options(length=length, tol=tol)
    assert "between fitted ends" in icm2spice.compile_file(path, options=options).text
    for count in round(400 * length) + np.array([0, 7, 17, 29, 43, 500]):
        sweep = np.linspace(0, 5e9, count)
        yardstick = Yardstick(Contract(tol, 10 * tol), sweep, icm2spice.sparameters(path, sweep, options=options).s)
        assert yardstick.strains(chosen[-1].scattering(sweep)).max() <= 1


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

"""Wide buses, connectors and boards: the circuits that the planner picks for them, in ngspice."""

import numpy as np
import pytest

import icm2spice
from icm2spice._synthesis.planning import planner
from tests.support import spice, wide
from tests.support.findings import codes
from tests.support.models import random_rlgc

SWEEP = np.linspace(0, 5e9, 126)
BUS = wide.line(wide.banded(np.random.default_rng(0), 16))
CONNECTOR = wide.connector(12)


def strain(simulated, exact, frequencies, driven):
    """The contract, written anew: 0.01, and between ports a tenth of the nearby peak, but no closer than 1e-4."""
    wanted = exact[:, :, driven]
    peaks = np.array([np.abs(wanted[np.abs(frequencies - f) <= 0.1 * f]).max(axis=0) for f in frequencies])
    allowed = np.clip(0.1 * peaks, 1e-4, 0.01)
    allowed[:, driven, range(len(driven))] = 0.01
    return (np.abs(simulated - wanted) / allowed).max()


@pytest.mark.parametrize(
    ("text", "method"),
    [
        (BUS, "echoes of order"),
        (wide.line(random_rlgc(np.random.default_rng(0), 24, True)), "between fitted ends"),
        (CONNECTOR, "with L inverted"),
        (wide.line(wide.even_bus(24)), "locally coupled"),
        (wide.line(wide.even_bus(32, 0.97)), "all-pass order 1"),
    ],
    ids=["bus", "mutual R and G", "connector", "stripline", "nearly stripline"],
)
def test_contract_holds(compiled, exact, text, method):
    netlist = compiled(text)
    assert method in netlist.text
    assert not codes(netlist.diagnostics)
    wanted = exact(text, SWEEP)
    size = wanted.shape[1] // 2
    driven = [0, size + size // 2]
    simulated = spice.scattering(netlist.text, SWEEP, driven=driven)
    assert strain(simulated, wanted, SWEEP, driven) <= 1
    assert np.abs(simulated - wanted[:, :, driven])[0].max() < 1e-5


@pytest.mark.parametrize("text", [BUS, CONNECTOR], ids=["bus", "connector"])
def test_pulse_arrives_as_the_exact_response_says(compiled, exact, text):
    period, width = 12.8e-9, 0.15e-9
    frequencies, times = np.arange(129) / period, np.linspace(0, 1.2e-9, 121)
    pulse = " ".join(f"{t:.4g} {np.exp(-(((t - 4 * width) / width) ** 2)):.5f}" for t in times)
    run = spice.transient(compiled(text).text, 2.5e-9, 4e-12, f"PWL({pulse})", driven=3)
    spectrum = width * np.sqrt(np.pi) * np.exp(-((np.pi * frequencies * width) ** 2) - 8j * np.pi * frequencies * width)
    spectrum[0] /= 2
    s = exact(text, frequencies)
    waves = (s + np.eye(s.shape[1]))[:, :, 3] * spectrum[:, None]
    expected = (np.exp(2j * np.pi * np.outer(run.times, frequencies)) @ waves).real / period
    errors = np.abs(run.voltages - expected).max(axis=0)
    assert (errors < np.clip(0.1 * np.abs(expected).max(axis=0), 5e-5, 0.005)).all()


@pytest.mark.parametrize("text", [BUS, CONNECTOR, wide.line(wide.even_bus(24))], ids=["bus", "connector", "stripline"])
def test_open_ends_start_cleanly_and_stay_bounded_in_plain_cards(compiled, text):
    assert 0.5 < np.abs(spice.transient(compiled(text).text, 3e-9, 1e-11, load=None).voltages).max() < 2.5
    cards = spice.elements(compiled(text, dialect="generic").text)
    assert {card[0] for card in cards} <= set("RLCKGTV")


def test_helpers_make_no_noise(compiled):
    netlist = compiled(BUS, dialect="generic").text
    assert not [card for card in spice.elements(netlist) if card[0] == "R"]
    assert "Noise:         none" in netlist


def test_size_follows_the_conductors_where_coupling_is_local(compiled):
    narrow, twice = (compiled(wide.line(wide.even_bus(size), 0.05)).subcircuits[0].elements for size in (16, 32))
    assert twice < 2.3 * narrow


def test_lumped_sections_stay_exact_and_the_ladder_stays_a_ladder(compiled):
    assert "section 'pad': 1 lumped cell, exact (2 times)" in compiled(CONNECTOR).text
    assert compiled(wide.connector(5), lines="ladder").text.count("a ladder of") == 8


def test_a_net_of_forty_lines_meets_the_contract_without_tiny_delays(write):
    path, frequencies = write(wide.board([40, 7]), "board.ebd"), np.linspace(0, 2e9, 201)
    netlist = icm2spice.compile_file(path, options=icm2spice.Options(fmax=2e9))
    assert "tolerance" not in codes(netlist.diagnostics)
    simulated = spice.scattering(netlist.text, frequencies, driven=[0, 5])
    assert strain(simulated, icm2spice.sparameters(path, frequencies).s, frequencies, [0, 5]) <= 1
    delays = [float(card.split("TD=")[1].split()[0]) for card in spice.elements(netlist.text) if card[0] == "T"]
    assert min(delays) >= 50e-12


def test_equal_nets_are_planned_once_and_each_stays_right(write, monkeypatch):
    planned, choose = [], planner.choose_lines
    monkeypatch.setattr(planner, "choose_lines", lambda part, *rest: planned.append(part) or choose(part, *rest))
    # The last net has the values of the first, but its load is on the main line and not on the stub.
    before, _, after = wide.board([4] * 7, kinds=3).rpartition("Fork\n")
    path, frequencies = write(before + after.replace("Endfork\n", ""), "board.ebd"), np.linspace(0, 2e9, 41)
    netlist = icm2spice.compile_file(path, options=icm2spice.Options(fmax=2e9))
    assert len(planned) == 4
    simulated = spice.scattering(netlist.text, frequencies, driven=(driven := [3, 5, 6]))
    assert strain(simulated, icm2spice.sparameters(path, frequencies).s, frequencies, driven) <= 1

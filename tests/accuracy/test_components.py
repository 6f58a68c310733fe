"""Capacitors, inductors and ladders in ngspice, judged in ohms."""

import numpy as np
import pytest
import skrf

import icm2spice
from tests.support import contract, ladders, spice, touchstone
from tests.support.findings import codes
from tests.support.shared import shared


def dc_ohms(netlist):
    """Between the two ports, as an ohmmeter reads it."""
    name, _ = spice.subcircuit(netlist)
    cards = [f"X1 a 0 0 {name}", "V1 a 0 1"]
    return -1 / spice.ngspice(netlist, cards, ["op", "wrdata table v1#branch"]).table[0, -1]


def assert_right_in_ohms(path):
    network, netlist = skrf.Network(str(path)), icm2spice.compile_file(path)
    some = network[:: 1 + len(network) // 150]
    measured = contract.series_impedance(spice.scattering(netlist.text, some.f))
    size, real = contract.impedance_errors(contract.series_impedance(some.s), measured)
    assert size.max() <= 0.05 and real.max() <= 0.2
    assert codes(netlist.diagnostics) == set()
    assert netlist.subcircuits[0].accurate and netlist.subcircuits[0].strain <= 1
    return netlist.text


@pytest.mark.parametrize(
    "parts",
    [("faults", f"{name}.s2p") for name in ("cap100n_refused", "cap1u_conducts", "cap1u_esr")]
    + [("data", "parts", f"mlcc_{name}.s2p") for name in ("grm32", "krm55")],
    ids=lambda parts: parts[-1],
)
def test_capacitors_have_their_impedance_and_block(parts):
    text = assert_right_in_ohms(shared(*parts))
    assert dc_ohms(text) > 1e8
    assert "port 1 to port 2 blocks (estimated" in text


@pytest.mark.parametrize("parts", [("faults", "ind10n_q.s2p"), ("data", "parts", "coil_1n0.s2p")], ids=lambda p: p[-1])
def test_inductors_have_their_q_and_conduct(parts):
    text = assert_right_in_ohms(shared(*parts))
    lowest = contract.series_impedance(skrf.Network(str(shared(*parts))).s)[0].real
    assert 0.5 * lowest < dc_ohms(text) < lowest


@pytest.mark.parametrize("farads", [1e-10, 1e-8, 1e-4])
@pytest.mark.parametrize("start", [1e3, 1e6])
def test_a_capacitor_with_dielectric_loss_and_skin_effect(write, farads, start):
    frequencies = np.geomspace(start, 6e9, 121)
    s = 2j * np.pi * frequencies
    impedance = 1 / (s * farads * (s / 1e6) ** -0.004) + 0.005 + 2e-6 * np.sqrt(s) + 0.4e-9 * s
    text = assert_right_in_ohms(write(touchstone.text(frequencies, contract.series_part(impedance)), "part.s2p"))
    assert dc_ohms(text) > 1e8


@pytest.mark.parametrize(("start", "source"), [(0, "from the data"), (1e5, "estimated from the lowest samples")])
def test_the_header_gives_the_dc_resistance_and_its_source(compiled, start, source):
    frequencies = np.append(start, np.geomspace(1.2e5, 1e9, 80))
    s = 2j * np.pi * frequencies
    text = compiled(touchstone.text(frequencies, contract.series_part(0.03 + 1e-5 * s**0.5 + 1e-8 * s)), "l.s2p").text
    assert dc_ohms(text) == pytest.approx(0.03, rel=0.01)
    assert f"port 1 to port 2 is 30 mohm ({source})" in text


def test_a_leak_that_the_samples_show_is_kept(compiled):
    frequencies = np.geomspace(1e4, 1e9, 100)
    impedance = 1 / (1e-4 + 2e-8j * np.pi * frequencies) + 1e-6 * np.sqrt(1j * frequencies)
    text = compiled(touchstone.text(frequencies, contract.series_part(impedance)), "leaky.s2p").text
    assert dc_ohms(text) == pytest.approx(1e4, rel=0.05)


def test_data_that_no_circuit_follows_is_named_in_ohms(compiled):
    frequencies = np.geomspace(1e5, 1e9, 200)
    impedance = 0.01 + 1e-4 * np.sqrt(frequencies) + 2e-9j * np.pi * frequencies
    netlist = compiled(touchstone.text(frequencies, contract.series_part(impedance)), "coil.s2p")
    (warning,) = (found for found in netlist.diagnostics if found.severity == "warning")
    assert warning.code == "non-causal" and len(warning.message) < 250
    assert all(word in warning.message for word in ("at port", "ohm", "Hz", "non-causal"))


@pytest.mark.parametrize("seed", range(40))
def test_random_ladders_meet_the_contract(compiled, seed):
    rng = np.random.default_rng(1000 + seed)
    kind = ladders.SWEEPS[seed % 7] if seed else "long"
    branches, frequencies = ladders.random_ladder(rng), ladders.random_sweep(rng, kind)
    netlist = compiled(touchstone.text(frequencies, ladders.response(branches, frequencies)), "ladder.s2p")
    assert codes(netlist.diagnostics) == set()

    some = frequencies[:: 1 + len(frequencies) // 60]
    exact, measured = ladders.response(branches, some), spice.scattering(netlist.text, some)
    assert contract.term_strain(some, exact, measured) <= 1
    assert np.linalg.norm(measured, 2, axis=(1, 2)).max() <= 1
    # Further from the reference than this, a Q of 1,000 is below what the circuit is stated to resolve.
    wanted = contract.impedances(exact)
    resolved = np.abs(np.log10(np.abs(wanted) / 50 + 1e-30)) < 3
    size, real = contract.impedance_errors(wanted[resolved], contract.impedances(measured)[resolved])
    assert size.max(initial=0) <= 0.05 and real.max(initial=0) <= 0.21

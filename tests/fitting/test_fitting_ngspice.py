"""Fitted networks as the real ngspice sees them."""

import re

import numpy as np
import pytest
import skrf

import icm2spice
from benchmarks.fitting import CONNECTOR, channel, open_ended, swept
from icm2spice._accuracy.contract import Contract
from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._fitting.delays import Delays
from icm2spice._fitting.fit import fit_network
from icm2spice._synthesis.networks.state_space import emit_scattering
from tests.support import contract, icm, spice, touchstone
from tests.support.models import pin_field
from tests.support.shared import shared

FREQUENCIES = np.linspace(0, 10e9, 101)

RMS_ERRORS = {
    "tline_onchip.s2p": 0.002,
    "p370_se_2xthru.s2p": 0.002,
    "pdn_p1v8.s3p": 0.002,
    "pcie_lane.s4p": 0.002,
    "ssn.s6p": 0.002,
    "msl100_meas.s2p": 0.01,
    "cable_pair_meas.s4p": 0.01,
}


def netlist_of(model, nodes, references):
    """A subcircuit whose pins are the nodes from 1 up, with every value rounded as it is written."""
    builder = CircuitBuilder(max(nodes) + 1)
    emit_scattering(builder, model, np.array(nodes), np.array(references, dtype=float))
    lines = [f".subckt dut {' '.join(f'n{k + 1}' for k in range(max(nodes)))} n0"]
    for bank in builder.finish(np.array(nodes)).items:
        letter = {"resistor": "R", "capacitor": "C", "vccs": "G"}[bank.kind]
        for number, (*ends, value) in enumerate(zip(*bank.nodes, *bank.values, strict=True), bank.first):
            lines.append(f"{letter}{number} {' '.join(f'n{end}' for end in ends)} {value:.{model.precision.digits}g}")
    return "\n".join([*lines, ".ends", ""])


def ideal_line(delay):
    through = np.exp(-2j * np.pi * FREQUENCIES * delay)
    return fit_network(
        FREQUENCIES, through[:, None, None] * (1 - np.eye(2)), Contract(0.01, 0.1), delays=Delays.NONE
    ).model


@pytest.mark.parametrize("references", [[50, 50, 50, 50], [0.01, 1000, 1, 75], [0.01] * 4, [1000] * 4])
def test_the_circuit_is_the_model_in_any_references(references):
    s = channel(FREQUENCIES, 4, CONNECTOR) * [1, 0.9, 0.8, 0.7]
    model = fit_network(FREQUENCIES, s, Contract(0.01, 0.1), delays=Delays.NONE).model
    measured = spice.scattering(netlist_of(model, [1, 2, 3, 4], references), FREQUENCIES, references)
    assert np.abs(measured - model.response(FREQUENCIES)).max() < 1e-8
    assert np.abs(measured - s).max() <= 0.01


def test_ports_may_share_a_node_or_lie_on_the_reference():
    model = fit_network(
        FREQUENCIES, 0.95 * channel(FREQUENCIES, 4, CONNECTOR), Contract(0.01, 0.1), delays=Delays.NONE
    ).model
    measured = spice.scattering(netlist_of(model, [1, 1, 2, 0], [50] * 4), FREQUENCIES)
    joined = np.array([[1, 0], [1, 0], [0, 1], [0, 0]])
    admittance = joined.T @ skrf.network.s2y(model.response(FREQUENCIES), 50) @ joined
    assert np.abs(measured - skrf.network.y2s(admittance, 50)).max() < 1e-8


@pytest.mark.parametrize("cards", [[], ["V1 a 0 0"], ["V1 a 0 0", "V2 b 0 0"]])
def test_a_lossless_network_has_an_operating_point_open_or_shorted(cards):
    netlist = netlist_of(ideal_line(0.5e-9), [1, 2], [50, 50])
    assert spice.ngspice(netlist, ["X1 a b 0 dut", *cards], ["op", "wrdata table a b"]).table[0, 1:] == pytest.approx(0)


def test_an_open_ideal_line_doubles_an_edge_after_its_delay():
    netlist = netlist_of(ideal_line(1e-9), [1, 2], [50, 50])
    times, voltages, _ = spice.transient(netlist, 20e-9, 2e-12, "PWL(0 0 0.5n 1)", load=None)

    def edge(delay):
        return np.clip((times - delay) / 0.5e-9, 0, 1)

    assert np.abs(voltages[:, 1] - edge(1e-9)).max() < 0.03
    assert np.abs(voltages[:, 0] - (edge(0) + edge(2e-9)) / 2).max() < 0.03


def test_a_lossless_line_with_no_termination_does_not_grow():
    netlist = netlist_of(ideal_line(0.5e-9), [1, 2], [50, 50])
    cards = ["X1 a b 0 dut", "I1 0 a PWL(0 0 50p 20m 100p 0)"]
    table = spice.ngspice(netlist, cards, ["tran 10p 300n", "wrdata table b"]).table
    early, late = (table[(start < table[:, 0]) & (table[:, 0] < start + 50e-9), 1] for start in (0, 250e-9))
    assert np.sqrt(np.mean(late**2)) <= np.sqrt(np.mean(early**2))


def measured_in_ngspice(name):
    """The RMS error of the compiled file at a spread of its frequencies, once it is seen to be passive."""
    path = shared("data", "networks", name)
    network, netlist = skrf.Network(str(path)), icm2spice.compile_file(path).text
    ohms, top = network.z0[0].real, network.f[-1]
    wide = swept(netlist, ohms, [(200, 0, 2.003 * top), (100, 2.1 * top, 100 * top)])
    assert np.linalg.svd(wide, compute_uv=False).max() < 1
    assert open_ended(netlist, len(ohms), top, 44)[0] < 2.5

    if np.ptp(np.diff(network.f)) < 1e-6 * top:
        some = network[:: 1 + len(network) // 300]
        sweeps = [(len(some), some.f[0], some.f[-1])]
    else:
        some = network[:: len(network) // 25]
        sweeps = [(1, frequency, frequency) for frequency in some.f]
    return np.sqrt(np.mean(np.abs(swept(netlist, ohms, sweeps) - some.s) ** 2))


@pytest.mark.parametrize("name", RMS_ERRORS)
def test_real_files_are_accurate_and_passive(name):
    assert measured_in_ngspice(name) <= RMS_ERRORS[name]


def test_noncausal_measured_data_is_fitted_close_to_what_any_circuit_could_reach():
    """This file's reflections start 8 ns before their stimulus, which rules out an RMS error of 0.01."""
    s = skrf.Network(str(shared("data", "networks", "stripline119_meas.s2p"))).s
    taper = np.sin(np.pi / 2 * np.minimum(1, np.minimum(np.arange(len(s)), np.arange(len(s))[::-1]) / 200)) ** 2
    times = np.fft.fftfreq(len(s), 10e6)
    early = np.fft.ifft(s * taper[:, None, None], axis=0)[(times > -15e-9) & (times < -0.5e-9)]
    floor = np.sqrt((np.abs(early) ** 2).sum(axis=0).mean())
    assert floor > 0.02
    assert measured_in_ngspice("stripline119_meas.s2p") <= 1.3 * floor


def test_a_wide_mirrored_bus_is_built_from_sparse_halves(compiled, exact):
    frequencies = np.linspace(0, 5e9, 51)
    matrices = {letter: 250 * matrix for letter, matrix in pin_field(1, 16, reach=1).items()}
    s = exact(icm.through(16, "Len=0.01", layout="Sparse", **matrices), frequencies)
    netlist = compiled(touchstone.text(frequencies, s), "bus.s32p")
    order = int(re.search(r"order (\d+)", netlist.text)[1])
    assert netlist.subcircuits[0].elements < 0.5 * order * 32**2
    measured = spice.scattering(netlist.text, frequencies)
    assert contract.term_strain(frequencies, s, measured) <= 1
    assert spice.largest_gain(netlist.text, 5e9, points=20) < 1


def test_a_long_channel_takes_its_delay_into_lines_unless_they_are_forbidden(compiled):
    frequencies = np.linspace(0, 10e9, 501)
    s = channel(frequencies, 2, (20e-12, 5e-9, 30e-12))
    delayed, plain = (
        compiled(touchstone.text(frequencies, s), "long.s2p", lines=kind).text for kind in ("auto", "ladder")
    )
    assert "\nT1 " in delayed and "\nT1 " not in plain
    for netlist in (delayed, plain):
        assert contract.term_strain(frequencies, s, spice.scattering(netlist, frequencies)) <= 1
    assert spice.largest_gain(delayed, 10e9) < 1
    times, voltages, _ = spice.transient(delayed, 30e-9, 10e-12, "PWL(0 0 100p 1)", load=None)
    assert np.abs(voltages[times < 4.5e-9, 1]).max() < 1e-3 and voltages[-1, 1] == pytest.approx(1, abs=0.03)

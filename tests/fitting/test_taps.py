"""Long channels, whose delays go into a row of T lines, against the true network."""

import numpy as np
import pytest

import icm2spice
from benchmarks.fitting import cascade, channel, with_noise
from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.gain import largest_gain
from icm2spice._fitting.fit import fit_network
from icm2spice._fitting.model import NetworkModel, RationalModel
from icm2spice._fitting.passivity import violations
from icm2spice._fitting.tapped.frame import Frame, Terms
from icm2spice._fitting.tapped.grid import Grid
from icm2spice._fitting.tapped.pruning import pruned
from icm2spice._fitting.vector_fit import basis
from icm2spice._fitting.warping import warped_peaks
from icm2spice._fitting.work import Work
from tests.support import contract, spice, touchstone, truth

DEFAULT = Contract(0.01, 0.1)
SWEEP = np.linspace(0, 10e9, 2001)
DELAY = 12e-9


def cable(frequencies, ports=2, loss=0.3):
    """Between two badly matched plugs, so that its echoes come in groups."""
    return channel(frequencies, ports, (20e-12, 40e-12, DELAY, 40e-12, 30e-12), loss)


def worst_error(model, frequencies, true):
    between = (frequencies[1:] + frequencies[:-1]) / 2
    return np.abs(model.response(between) - true(between)).max()


@pytest.fixture(scope="module")
def netlist(tmp_path_factory):
    (path := tmp_path_factory.mktemp("taps") / "cable.s2p").write_text(touchstone.text(SWEEP, cable(SWEEP)))
    return icm2spice.compile_file(path)


def test_a_cable_takes_a_fraction_of_the_elements_and_meets_the_contract(netlist, compiled):
    poles_alone = compiled(touchstone.text(SWEEP, cable(SWEEP)), "cable.s2p", lines="ladder")
    assert 3 * netlist.subcircuits[0].elements < poles_alone.subcircuits[0].elements
    assert " delays of up to " in netlist.text
    between = np.linspace(7e6, 9.99e9, 700)
    assert contract.term_strain(between, cable(between), spice.scattering(netlist.text, between)) <= 1
    assert spice.largest_gain(netlist.text, 10e9) < 1


def test_the_generic_dialect_has_no_row_of_lines_since_their_breakpoints_would_stall_it(compiled):
    text = compiled(touchstone.text(SWEEP[::2], cable(SWEEP[::2], loss=1)), "cable.s2p", dialect="generic").text
    assert text.count("\nT") <= 2
    assert spice.transient(text, 20e-9, 10e-12, "PWL(0 0 200p 1)")[1][-1, 1] > 0.3


def test_a_pulse_and_its_echoes_arrive_on_time_at_an_ordinary_step(netlist):
    step, width, count = 10e-12, 150e-12, 80_000
    times = step * np.arange(count)
    pulse = np.exp(-(((times - 5 * width) / width) ** 2))
    spectrum = np.fft.rfft(pulse)[:, None] * (cable(np.fft.rfftfreq(count, step))[:, :, 0] + [1, 0]) / 2
    wanted = np.fft.irfft(spectrum, count, axis=0)

    points = " ".join(f"{time:.4g} {volts:.6f}" for time, volts in zip(times[:151], pulse, strict=False))
    simulated, voltages, _ = spice.transient(netlist.text, 45e-9, step, f"PWL({points})")
    for port in range(2):
        assert np.abs(voltages[:, port] - np.interp(simulated, times, wanted[:, port])).max() < 0.004
    assert np.abs(voltages[simulated < 0.9 * DELAY, 1]).max() < 1e-4


@pytest.mark.parametrize("step", [30e-12, 100e-12, 400e-12])
def test_nothing_grows_between_an_ideal_source_and_an_open_end(netlist, step):
    name = netlist.subcircuits[0].name
    cards = [f"X1 a b 0 {name}", f"V1 a 0 PWL(0 0 {2 * step} 1 {4 * step} 0)"]
    wave = spice.ngspice(netlist.text, cards, [f"tran {step} 500n", "wrdata table b"]).table[:, 1]
    early, *_, late = (np.abs(own).max() for own in np.array_split(wave, 5))
    assert late < early / 2


@pytest.mark.parametrize("loss", [0.03, 0.1, 1])
def test_the_gain_is_bounded_as_the_trapezoidal_rule_sees_it(loss):
    model = fit_network(SWEEP, cable(SWEEP, loss=loss), DEFAULT).model
    omega = np.linspace(0, 2, 8000)
    for step in np.geomspace(0.1, 0.8 * model.window or 100, 25):
        assert largest_gain(model.at(omega, 2 / step * np.arctan(omega * step / 2))).max() < 1.005


def test_taps_that_cancel_in_frequency_are_seen_to_gain_in_a_transient():
    peak = RationalModel(1.0, np.array([-1e-3 + 1j]), np.array([0.6e-3, 0, 0])[:, None, None])
    model = NetworkModel((peak, peak._replace(delay=21 * np.pi)), window=21 * np.pi)
    assert not len(violations(model))
    assert warped_peaks(model, np.ones(1), 1, Work()).gains == pytest.approx([1.2], abs=0.003)


@pytest.mark.parametrize("seed", range(6))
def test_the_proof_with_many_delays_agrees_with_brute_force(seed):
    random = np.random.default_rng(seed)
    poles = -random.uniform(0.02, 0.1, 8) + 1j * random.uniform(0, 1, 8)
    delays = np.append(0, np.sort(random.uniform(10, 600, 7)))
    coefficients = random.normal(size=(8, 17, 3, 3)) * random.uniform(0, 1, (8, 1, 1, 1)) ** 2
    coefficients[1:, -1] = 0
    model = NetworkModel(tuple(RationalModel(1.0, poles, *own) for own in zip(coefficients, delays, strict=True)))
    peak = largest_gain(model.at(np.linspace(0, 1.5, 60_000))).max()
    assert len(violations(model.scaled(1.0001 / peak))) and not len(violations(model.scaled(0.999 / peak)))


def test_a_pair_in_noise_is_closer_to_the_truth_than_its_samples_are():
    frequencies = SWEEP[2:]
    model = fit_network(frequencies, with_noise(cable(frequencies, 4), 0.005), DEFAULT).model
    assert len(model.parts) > 2
    assert np.sqrt(np.mean(np.abs(model.response(frequencies) - cable(frequencies, 4)) ** 2)) < 0.005 / 2


@pytest.mark.parametrize("width", [30e6, 200e6])
def test_a_notch_that_rings_for_many_windows_is_right_between_the_samples(width):
    def notched(frequencies):
        s, centre = 1j * frequencies, 4.2e9
        shunt = 0.8 * width * s / (s**2 + width * s + centre**2)
        notch = np.moveaxis(np.array([[-shunt, 1 - shunt], [1 - shunt, -shunt]]), 2, 0)
        return cascade(notch, cable(frequencies))

    fit = fit_network(SWEEP, notched(SWEEP), DEFAULT)
    assert len(fit.model.parts) > 2 and fit.strain <= 1
    assert worst_error(fit.model, SWEEP[1:], notched) <= 0.01


def test_a_tight_tolerance_is_met_with_taps():
    fit = fit_network(SWEEP, cable(SWEEP), Contract(5e-4, 5e-3))
    assert len(fit.model.parts) > 2 and fit.strain <= 1
    assert worst_error(fit.model, SWEEP[10:], cable) <= 5e-4


def test_a_sweep_with_a_logarithmic_start_gets_taps_too():
    frequencies = np.concatenate([np.geomspace(1e3, 20e6, 40, endpoint=False), SWEEP[4:]])
    model = fit_network(frequencies, cable(frequencies), DEFAULT).model
    assert len(model.parts) > 2 and worst_error(model, frequencies, cable) <= 0.01


def test_a_line_with_no_echoes_keeps_one_delay_and_few_poles():
    model = fit_network(SWEEP, channel(SWEEP, 2, (DELAY,)), DEFAULT).model
    assert len(model.parts) == 2 and model.order < 60


def test_data_that_taps_cannot_follow_is_still_met():
    """A solver's first sample is open, and the next conducts with no trace of the corner between them."""
    frequencies = np.linspace(1e6, 10e9, 401)
    s = channel(frequencies, 2, (20e-12, 40e-12, 4e-9, 40e-12, 30e-12))
    s[0] = 0.98 * np.eye(2) + 0.02 * (1 - np.eye(2))
    assert fit_network(frequencies, s, DEFAULT).strain <= 1


def test_the_closed_form_of_the_normal_equations_is_the_direct_one():
    random, omega, grid = np.random.default_rng(0), np.linspace(0, 1.2, 300), Grid(0.004, 60.0, 5)
    frame = Frame.for_grid(omega, grid, 0.004)
    terms = Terms(*np.nonzero(random.random((grid.taps, len(frame.of_columns))) < 0.3))
    together, apart, shares = random.random(300), random.random(300), random.random(grid.taps)
    columns = np.column_stack([basis(1j * omega, frame.poles), omega**0])[:, terms.columns]
    columns *= np.exp(-1j * np.outer(omega, grid.window * terms.taps))

    own = np.equal.outer(terms.taps, terms.taps) * shares[terms.taps]
    direct = ((columns.conj().T * together) @ columns + own * ((columns.conj().T * apart) @ columns)).real
    assert np.tril(frame.gram(terms, together, apart, shares)) == pytest.approx(np.tril(direct), abs=1e-7)
    coefficients = random.normal(size=(len(terms.taps), 2))
    values = frame.response(terms, coefficients)
    assert values == pytest.approx(columns @ coefficients)
    assert frame.projections(terms, values) == pytest.approx((columns.conj().T @ values).real)


def test_pruning_spends_its_budget_and_no_more():
    random = np.random.default_rng(0)
    columns, coefficients = random.normal(size=(200, 60)), random.normal(size=(60, 1)) ** 3
    is_fixed = np.abs(coefficients[:, 0]) == np.abs(coefficients).min()
    factor, budget = np.linalg.cholesky(columns.T @ columns), np.array([100.0])
    stays = pruned(factor, coefficients, np.zeros(60, dtype=int), budget, np.zeros(60), is_fixed)
    assert 70 < np.linalg.lstsq(columns[:, stays], columns @ coefficients)[1][0] <= 100
    assert stays[is_fixed].all() and stays.sum() < 45


def test_the_slow_tail_of_a_long_coax_is_right_between_its_first_samples():
    plan = [row for row in truth.PLAN if row[0] == "coax10"]
    true = next(case[3] for case in truth.cases(0, plan))
    frequencies = np.linspace(300e3, 8.5e9, 1601)
    model = fit_network(frequencies, true(frequencies), DEFAULT, top=2e9).model
    lowest = np.linspace(frequencies[0], frequencies[6], 100)
    assert len(model.parts) > 2 and np.abs(model.response(lowest) - true(lowest)).max() < 0.01


def test_an_aliased_echo_gets_no_tap_before_the_main_wave():
    """The sweep tells 50 ns apart, so the third crossing at 54 ns seems to come at 4 ns."""
    frequencies = np.linspace(0, 10e9, 501)
    crossing, mismatch = 0.95 * np.exp(-2j * np.pi * frequencies * 18e-9), 0.08
    reflected, through = mismatch * (1 - crossing**2), (1 - mismatch**2) * crossing
    s = np.moveaxis(np.array([[reflected, through], [through, reflected]]) / (1 - (mismatch * crossing) ** 2), 2, 0)
    parts = fit_network(frequencies, s, DEFAULT).model.parts
    early = [part for part in parts if part.delay < 2 * np.pi * part.unit * 14e-9]
    assert len(parts) > 2 and not any(part.coefficients[:, 1, 0].any() for part in early)

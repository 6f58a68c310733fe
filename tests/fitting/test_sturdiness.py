"""A verdict hangs neither on the last digits of the data nor on an easier request, and every fit comes to an end."""

import numpy as np
import pytest
import skrf

import icm2spice
from benchmarks.fitting import CONNECTOR, channel
from icm2spice._accuracy.contract import Contract
from icm2spice._fitting.fit import fit_network
from icm2spice._fitting.work import Work
from tests.fitting.test_fitting import largest_gain
from tests.support import contract, truth
from tests.support.shared import shared


def verdict(frequencies, s, **options):
    """0 for met, 1 for a miss that the data excuses, 2 for one that it does not."""
    (found,) = icm2spice.compile_network(frequencies, s, options=icm2spice.Options(**options)).subcircuits
    return (found.strain > 1) + (not found.accurate)


def nudged(s, seed):
    return s + 1e-9 * np.random.default_rng(seed).normal(size=(*s.shape, 2)) @ [1, 1j]


def test_a_vendors_coil_is_met_whatever_its_last_digits():
    network = skrf.Network(str(shared("data", "parts", "coil_1n0.s2p")))
    assert [verdict(network.f, nudged(network.s, seed)) for seed in (6, 8, 10)] == [0, 0, 0]


def test_a_coil_whose_skin_effect_has_no_reactance_has_one_verdict():
    frequencies = np.geomspace(1e6, 2e10, 300)
    s = contract.series_part(0.036 + 3.3e-6 * np.sqrt(frequencies) + 2e-9j * np.pi * frequencies)
    assert {verdict(frequencies, nudged(s, seed)) for seed in range(4)} == {0}


@pytest.mark.parametrize("name", ["bandpass_v8_clean", "biastee_v8_clean", "pdn_log3_n70", "pair_v8_n70"])
def test_a_narrower_band_or_a_looser_tolerance_is_never_worse(name):
    ((_, frequencies, s, _),) = truth.cases(1, wanted=f"^{name}$")
    easier = [{"fmax": frequencies[-1] / 2.5}, {"fmax": frequencies[-1] / 20}, {"tol": 0.03}]
    assert max(verdict(frequencies, s, **options) for options in easier) <= verdict(frequencies, s)


def test_a_narrower_band_of_a_vendors_lane_is_met():
    network = skrf.Network(str(shared("data", "networks", "pcie_lane.s4p")))
    assert verdict(network.f, network.s, fmax=20e9) == 0


def unphysical(kind, ports, points):
    rng, frequencies = np.random.default_rng(ports + points), np.linspace(4e7, 4e7 + 2e6 * points, points)
    steps = rng.normal(size=(points, ports, ports, 2)) @ [1, 1j]
    s = {
        "random": steps + steps.mT,
        "wandering": np.cumsum(steps + steps.mT, axis=0) * 0.01 / ports - 0.9 * np.eye(ports),
        "reversed in time": channel(100 * frequencies, ports, CONNECTOR).conj(),
    }[kind]
    return frequencies, s / np.maximum(np.linalg.norm(s, 2, axis=(1, 2)), 1)[:, None, None]


@pytest.mark.parametrize(
    ("kind", "ports", "points"), [("random", 8, 8), ("wandering", 8, 100), ("reversed in time", 4, 8)]
)
def test_unphysical_data_ends_within_its_allowance_with_a_passive_model(monkeypatch, kind, ports, points):
    frequencies, s = unphysical(kind, ports, points)
    allowance, spend, spent = Work.for_data(points, ports), Work.spend, []
    monkeypatch.setattr(
        Work, "spend", lambda work, count: (spent.append(count * (not work._whole)), spend(work, count))
    )
    fit = fit_network(frequencies, s, Contract(0.01, 0.1))
    # The last proof of passivity is made whatever it costs, so the allowance may be overdrawn a little.
    assert 0 < sum(spent) < 1.5 * allowance._left
    assert largest_gain(fit.model) < 1

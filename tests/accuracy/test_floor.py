"""The floor against networks whose true response is known."""

import numpy as np
import pytest

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.diagnosis import diagnose
from icm2spice._accuracy.evidence import data_yardstick
from icm2spice._accuracy.floor import data_floor
from tests.support import truth

CONTRACT = Contract(0.01, 0.1)


def case(name, seed):
    return next(found[1:] for found in truth.cases(seed, wanted=name))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "name", ["bandpass_v8", "biastee_v8", "ac100_v8", "pdn_log3", "pdn_v1", "pcb_log10", "twisted10_v1", "bondwire_v40"]
)
def test_noise_free_data_is_neither_blamed_nor_excused(name, seed):
    data = data_yardstick(CONTRACT, *case(f"{name}_clean", seed)[:2])
    assert data.floor.max() < 1e-3 and diagnose(data, np.inf) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["bandpass_v20_n50", "coax1_v40_n60", "lowpass_log10_n60", "pdn_log3_n70"])
def test_the_floor_of_a_measurement_covers_its_noise_and_little_more(name, seed):
    frequencies, s, true = case(name, seed)
    floor, rms = data_floor(frequencies, s).total, 10 ** (-int(name[-2:]) / 20)
    assert floor.max() < 3 * np.abs(s - true(frequencies)).max()
    assert np.median(floor[:, 0, 0]) > 2.5 * rms


@pytest.mark.parametrize("points", [21, 51, 201, 401])
@pytest.mark.parametrize("name", ["twisted2_v1_clean", "coax3_v8_clean", "bandpass_v8_clean"])
def test_a_response_that_the_sweep_does_not_resolve_is_no_noise(name, points):
    frequencies = np.geomspace(1e6, 1e10, points)
    assert data_floor(frequencies, case(name, 0)[2](frequencies)).total.max() < 0.01


def test_a_change_of_step_is_no_spike():
    frequencies = np.concatenate([np.arange(1, 100) * 2e7, np.arange(50, 150) * 4e7])
    noise = np.random.default_rng(0).normal(0, 3e-4, (len(frequencies), 1, 1, 2)) @ [1, 1j]
    s = 0.8 * np.exp(-2j * np.pi * frequencies * 1e-9)[:, None, None] + noise
    assert not data_floor(frequencies, s).spikes.any()

"""A stored link of version 1 opens, and means the same circuit."""

from pathlib import Path

import numpy as np

import icm2spice
from tests.support import spice

SAMPLE = Path(__file__).with_name("link_v1") / "sample.toml"
AT_1_GHZ = [(0.044036 + 0.059019j), (0.087481 + 0.019496j), (0.221804 - 0.639835j), (-0.00184 + 0.002772j)]
"""The waves out of each pin for one into the first."""


def test_version_1_keeps_its_name_pins_and_response():
    assert icm2spice.check_file(SAMPLE) == ()
    netlist = icm2spice.compile_file(SAMPLE, options=icm2spice.Options(strict=True))
    assert spice.subcircuit(netlist.text) == ("sample", ["tx_a2", "tx_a1", "rx_p_2", "rx_n_2", "ref"])
    assert [pin.signal for pin in netlist.subcircuits[0].pins] == ["TX_P", "TX_N", "TX_P", "TX_N"]
    assert netlist.subcircuits[0].fmax == 3e9
    assert np.abs(icm2spice.sparameters(SAMPLE, [1e9]).s[0, :, 0] - AT_1_GHZ).max() < 1e-5
    assert np.abs(spice.scattering(netlist.text, [1e9])[0, :, 0] - AT_1_GHZ).max() < 0.01

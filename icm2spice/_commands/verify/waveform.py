"""A transient against the exact response, with terminations far from the reference, where errors are magnified."""

from typing import NamedTuple

import numpy as np

from icm2spice._commands.verify.bench import Bench, one_at_a_time
from icm2spice._commands.verify.reference import Reference
from icm2spice._graph.model import ScatteringSection, Topology
from icm2spice._response.interpolation import every_second_point
from icm2spice._response.solver import response
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.wording import quantity

_SOURCE, _LOAD = 0.2, 20.0
"""Times the ports' references."""
_MAGNIFICATION = 4.0
"""About what those terminations make of an error in S."""
_STEPPING_ERROR = 0.006
"""Volts. The step is chosen so that trapezoidal integration stays below this."""
_MOST_STEPS = 20_000


class Burst(NamedTuple):
    """A sine of 1 V under a Gaussian. Its spectrum lies inside the band, and it has no DC part to decay slowly."""

    centre: float
    """Hz."""
    width: float
    """The Gaussian's standard deviation, in seconds."""

    @property
    def peak_time(self) -> float:
        return 4.5 * self.width

    def spectrum(self, frequencies: Floats) -> Complexes:
        above, below = (np.exp(-2 * (np.pi * self.width * (frequencies + f)) ** 2) for f in (-self.centre, self.centre))
        shift = np.exp(-2j * np.pi * frequencies * self.peak_time)
        return np.asarray(self.width * np.sqrt(2 * np.pi) * (above - below) / 2j * shift)


def compare_waveforms(reference: Reference, bench: Bench, driven: int, delay: float) -> tuple[float, float, str]:
    """The largest difference in volts, its limit, and what was done."""
    data = [section for section in reference.topology.sections if isinstance(section, ScatteringSection)]
    low = max((float(section.frequencies[0]) for section in data), default=0.0)
    # A few turns of phase through the model keep the run short. `.ac` has checked the top of the band.
    high = min([reference.top, low + 4 / (delay + 1e-300), *(float(section.frequencies[-1]) for section in data)])
    tolerance = _MAGNIFICATION * reference.contract.tol + 2 * _STEPPING_ERROR
    if high <= 1.05 * low or any(len(section.frequencies) < 3 for section in data):
        return 0.0, tolerance, "not run: the data spans too little of a band to define a waveform"
    burst = Burst((low + high) / 2, 7 / (2 * np.pi * (high - low)))
    stop, omega = 2 * burst.peak_time + 4 * delay, 2 * np.pi * burst.centre
    step = max(np.sqrt(24 * _STEPPING_ERROR / (omega * stop)) / omega, stop / _MOST_STEPS)

    ohms = bench.ohms * np.where(np.arange(len(bench.ohms)) == driven, _SOURCE, _LOAD)
    times, simulated = bench._replace(ohms=ohms).burst(driven, burst.centre, burst.width, burst.peak_time, step, stop)
    every = 1 + len(times) // 2000
    times, simulated = times[::every], simulated[::every]
    spacing = 1 / (4 * stop)
    frequencies = np.arange(low + spacing / 2, high, spacing)
    weights = 2 * spacing * burst.spectrum(frequencies)

    def spectra(topology: Topology) -> Complexes:
        ports = tuple(port._replace(ohms=float(own)) for port, own in zip(topology.ports, ohms, strict=True))
        incident = one_at_a_time(len(ports), [driven])
        waves = (response(topology._replace(ports=ports), frequencies, incident) + incident)[..., 0]
        return np.asarray(weights[:, None] * waves * np.sqrt(ohms / ohms[driven]) / 2)

    def in_time(at: Floats, own: Complexes) -> Floats:
        return np.asarray((np.exp(2j * np.pi * np.outer(at, frequencies)) @ own).real)

    topology = reference.topology_at(frequencies, reference.has_tables)
    exact = spectra(topology)
    # What the exact waveform itself leaves open: ringing that outlasts the sum's period, coarse data, and its floor.
    doubt = 2 * float(np.abs(in_time(times - 1.1 * stop, exact)).max())
    if data:
        doubt += float(np.abs(in_time(times, spectra(topology.map_sections(every_second_point)) - exact)).max())
    if reference.data:
        floor = (reference.data.allowed - reference.data.asked).max(axis=(1, 2))
        doubt += float(np.abs(weights) @ np.interp(frequencies, reference.data.frequencies, floor))
    source, load = (quantity(factor * bench.ohms[driven], "ohm") for factor in (_SOURCE, _LOAD))
    detail = f"largest error in volts, for a 1 V burst at {quantity(burst.centre, 'Hz')} from {source} into {load}"
    return float(np.abs(simulated - in_time(times, exact)).max()), float(f"{tolerance + doubt:.2g}"), detail

"""The report of a component: its impedance, and the values that its data sheet would give."""

import numpy as np

from icm2spice._commands.verify.checks import Trial
from icm2spice._commands.verify.report import plots
from icm2spice._commands.verify.report.figure import LEGEND, Fact, Figure
from icm2spice._commands.verify.report.labels import Labels
from icm2spice._commands.verify.report.spectra import Spectra
from icm2spice._commands.verify.report.subject import impedance_matrix
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.waves import series_impedances
from icm2spice._support.wording import rounded_quantity

_BELOW_RESONANCE = 30
"""C and L are read this many times below the self-resonance, which there adds 0.1% to them."""
_NEIGHBOURS = 2
"""On each side. A reading is the median of these, so that one noisy sample does not decide it."""
_RESISTIVE = 0.99
"""An impedance whose real part is always this much of it needs no second plot."""
_OPEN = 1e12
"""Ohms. More is the arithmetic's stand-in for infinity."""
_HIGHEST_Q = 1e6
"""A smaller real part is the arithmetic's, and the part is lossless."""


def component(trial: Trial, spectra: Spectra, in_series: bool) -> tuple[list[Fact], list[Figure]]:
    """`spectra` has every port as a source."""
    ports, ohms = trial.model.topology.ports, trial.model.topology.port_ohms
    labels, last = Labels(ports), len(ports) - 1

    def impedance(s: Complexes) -> Complexes:
        return series_impedances(s, ohms, 0, 1) if in_series else impedance_matrix(s, ohms)[:, last, 0]

    trace = spectra.trace(labels.path(0, 1) if in_series else f"{labels.pin(0)} to the reference", impedance)
    # Below the data the reactance is known far better than the loss, so only the magnitude is drawn there.
    sampled = trace.above(spectra.below.first if spectra.below else 0)
    frequencies, z = sampled.exact.abscissae, np.asarray(sampled.exact.values, dtype=np.complex128)
    facts, caption = values_of(frequencies, z), LEGEND + spectra.shade_words
    figures = [Figure("Impedance", caption, plots.logarithmic([trace.map(np.abs)], "Magnitude", "Ω", spectra.shade))]
    if (z.real * _HIGHEST_Q > np.abs(z)).any() and (z.real < _RESISTIVE * np.abs(z)).any():
        esr = sampled.map(lambda own: _positive(own.real))
        figures.append(Figure("ESR", LEGEND, plots.logarithmic([esr], "Real part of the impedance", "Ω", None)))
    if any(fact.name == "Highest Q" for fact in facts):
        quality = sampled.map(lambda own: _positive(own.imag) / _positive(own.real))
        figures.append(Figure("Q", LEGEND, plots.logarithmic([quality], "Reactance over resistance", "", None)))
    if last:
        loss = plots.magnitudes([spectra.term(labels.path(0, 1), 1, 0)], spectra.shade, is_logarithmic=True)
        figures.append(Figure("Insertion loss", caption, loss))
    return facts, figures


def values_of(frequencies: Floats, z: Complexes) -> list[Fact]:
    """Of a capacitor, an inductor or a resistor, whichever the impedance `z` first looks like."""
    reactances, resistances = _steadied(z.imag), _steadied(z.real)
    is_reactive = np.abs(reactances) > np.abs(resistances)
    resistance = _fact("Resistance", max(resistances[0], 0), "ohm", frequencies[0])
    start = int(np.argmax(is_reactive))
    is_capacitor = reactances[start] < 0
    if not is_reactive.any() or (is_capacitor and start):
        return [resistance if abs(z[0]) < _OPEN else resistance._replace(value="open")]

    turned = np.flatnonzero(np.sign(reactances[start:]) == -np.sign(reactances[start]))
    stop = start + int(turned[0]) if len(turned) else len(z)
    if len(turned):
        # A series resonance is a zero of the reactance, and a parallel one of the susceptance.
        ends = (z if is_capacitor else 1 / z)[stop - 1 : stop + 1].imag
        hertz = float(np.interp(0, ends, frequencies[stop - 1 : stop + 1]))
        resonance = Fact("Self-resonance", rounded_quantity(hertz, "Hz"))
    else:
        hertz = np.inf
        resonance = Fact("Self-resonance", f"above {rounded_quantity(frequencies[-1], 'Hz')}")
    wanted = min(hertz, frequencies[-1]) / _BELOW_RESONANCE
    point = int(np.clip(np.searchsorted(frequencies, wanted), start, stop - 1))
    omegas, near = 2 * np.pi * frequencies, slice(max(point - _NEIGHBOURS, start), min(point + _NEIGHBOURS + 1, stop))
    apparent = -1 / (omegas[near] * z.imag[near]) if is_capacitor else z.imag[near] / omegas[near]
    value = float(np.median(apparent * (1 - (frequencies[near] / hertz) ** 2)))

    if is_capacitor:
        at = hertz if len(turned) else float(frequencies[-1])
        esr = _fact("ESR", max(float(np.interp(at, frequencies, resistances)), 0), "ohm", at)
        return [_fact("Capacitance", value, "F", frequencies[point]), esr, resonance]
    qualities = reactances[:stop] / np.maximum(resistances[:stop], np.abs(z[:stop]) / _HIGHEST_Q)
    best = int(np.argmax(qualities))
    quality = Fact("Highest Q", f"{qualities[best]:.3g}", f"at {rounded_quantity(frequencies[best], 'Hz')}")
    is_lossy = qualities[best] < _HIGHEST_Q / 2
    return [_fact("Inductance", value, "H", frequencies[point]), *[quality, resistance] * int(is_lossy), resonance]


def _fact(name: str, value: float, unit: str, hertz: float) -> Fact:
    return Fact(name, rounded_quantity(value, unit), f"at {rounded_quantity(hertz, 'Hz')}")


def _steadied(values: Floats) -> Floats:
    """A running median, which leaves a rising or falling stretch as it is."""
    padded = np.pad(values, _NEIGHBOURS, mode="edge")
    return np.asarray(np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1))


def _positive(values: Floats) -> Floats:
    """A logarithmic axis has no place for the rest, which leave a gap."""
    return np.where(values > 0, values, np.nan)

"""The report of a power net: its impedance, self and transfer."""

from itertools import combinations

import numpy as np

from icm2spice._accuracy.impedances import port_impedances
from icm2spice._commands.verify.checks import Trial
from icm2spice._commands.verify.report import plots
from icm2spice._commands.verify.report.figure import LEGEND, Fact, Figure
from icm2spice._commands.verify.report.labels import Labels
from icm2spice._commands.verify.report.spectra import Samples, Spectra
from icm2spice._commands.verify.report.subject import anti_resonances, impedance_matrix
from icm2spice._support.arrays import Bools
from icm2spice._support.wording import rounded_quantity

_MOST_PORTS, _MOST_TRANSFERS = 6, 6
_UNCOUPLED = 1e-9
"""Ohms."""
_OPEN = 1e6
"""Times the port's reference. A higher impedance hangs on the seventh digit of S, so its shape is rounding."""
_CAPACITIVE = np.radians(-80)


def power_net(trial: Trial, spectra: Spectra) -> tuple[list[Fact], list[Figure]]:
    """`spectra` has every port as a source."""
    ports, ohms = trial.model.topology.ports, trial.model.topology.port_ohms
    labels, shown = Labels(ports), range(min(len(ports), _MOST_PORTS))

    def resolved(samples: Samples) -> Samples:
        z = impedance_matrix(samples.s, ohms)
        is_resolved: Bools = (np.abs(z.diagonal(axis1=1, axis2=2)) / ohms)[:, : len(shown)].min(axis=1) < _OPEN
        return Samples(samples.frequencies, z).part(is_resolved if is_resolved.any() else slice(None))

    def shorted(port: int) -> plots.Trace:
        return spectra.trace(labels.pin(port), lambda s: port_impedances(s)[0][:, 1, port] * ohms[port])

    z = spectra._replace(exact=resolved(spectra.exact), simulated=resolved(spectra.simulated))
    own = [z.term(labels.pin(port), port, port) for port in shown]
    transfers = [z.term(labels.path(source, end), end, source) for source, end in combinations(shown, 2)]
    transfers = [trace for trace in transfers if np.abs(trace.exact.values).max() > _UNCOUPLED][:_MOST_TRANSFERS]
    which = f" These are the first {len(shown)} of {len(ports):,} ports." * (len(shown) < len(ports))
    legend = LEGEND if len(spectra.simulated.frequencies) else "The model alone, since not every port was driven."
    is_cut = len(z.exact.frequencies) < len(spectra.exact.frequencies)
    cut = " Where the net is as good as open, nothing is drawn." * is_cut
    charts = (
        ("Self impedance", f"Volts at a port for each ampere drawn there, with the others open.{cut}", own),
        ("Transfer impedance", "Volts at one port for each ampere drawn at another, with the others open.", transfers),
        (
            "Self impedance, others shorted",
            "As with an ideal regulator or capacitor on every other port: the resistance and inductance of the loop.",
            [shorted(port) for port in shown if transfers],
        ),
    )
    figures = [
        Figure(
            title,
            f"{meaning}{which} {legend}{spectra.shade_words}",
            plots.logarithmic([trace.map(np.abs) for trace in traces], "Magnitude", "Ω", spectra.shade),
        )
        for title, meaning, traces in charts
        if traces
    ]
    first = spectra.below.first if spectra.below else 0.0
    return [*_capacitance(own[0], first), *(fact for trace in own for fact in _highest_peak(trace))], figures


def _capacitance(trace: plots.Trace, first: float) -> list[Fact]:
    """At the `first` sample, if the net is a capacitor there: it has no regulator."""
    point = int(np.searchsorted(trace.exact.abscissae[:-1], first))
    hertz, z = float(trace.exact.abscissae[point]), complex(trace.exact.values[point])
    if np.angle(z) > _CAPACITIVE:
        return []
    farads = rounded_quantity(-1 / (2 * np.pi * hertz * z.imag), "F")
    return [Fact(f"Capacitance of {trace.label}", farads, f"at {rounded_quantity(hertz, 'Hz')}")]


def _highest_peak(trace: plots.Trace) -> list[Fact]:
    frequencies, sizes = trace.exact.abscissae, np.abs(trace.exact.values)
    if not (peaks := anti_resonances(sizes)):
        return []
    peak = peaks[int(np.argmax(sizes[peaks]))]
    where = f"at {rounded_quantity(frequencies[peak], 'Hz')}"
    return [Fact(f"Highest anti-resonance of {trace.label}", rounded_quantity(sizes[peak], "ohm"), where)]

"""The report of a channel: loss, TDR and step response, first of its pairs and then of single conductors."""

from collections.abc import Callable, Sequence

import numpy as np

from icm2spice._commands.verify.checks import Trial
from icm2spice._commands.verify.ngspice import SimulationError
from icm2spice._commands.verify.report import plots
from icm2spice._commands.verify.report.figure import LEGEND, Fact, Figure
from icm2spice._commands.verify.report.labels import Labels
from icm2spice._commands.verify.report.plots import Curve, Trace
from icm2spice._commands.verify.report.spectra import Spectra, continued_down, in_band
from icm2spice._commands.verify.report.steps import Steps
from icm2spice._graph.below import State
from icm2spice._graph.pairs import Pair
from icm2spice._response.delays import mean_delay
from icm2spice._response.lanes import COMMON, DIFFERENTIAL, Lane, find_lanes, modal_term
from icm2spice._response.paths import through_paths
from icm2spice._support.wording import rounded_quantity

_MOST_TRACES = 3
_RAILS = ("GND", "POWER", "NC")
_SILENT = 1e-5
"""In S, or -100 dB. A plot of less says nothing."""
_CORNER = 0.1
"""In S. A path that changes by this much below the band has a corner there."""
_MOST_MAPPED_PORTS, _MAP_POINTS = 400, 12


class Channel:
    """Shows the first few pairs and conductors, signals before rails, and the neighbours that the first disturbs."""

    def __init__(self, trial: Trial) -> None:
        ports, driven = trial.model.topology.ports, set(trial.verification.driven)
        self._trial, self._labels = trial, Labels(ports)
        self._all_paths = paths = through_paths(trial.model)
        self._lanes = [lane for lane in find_lanes(trial.model, paths) if driven.issuperset(lane.near)][:_MOST_TRACES]

        def is_rail(path: tuple[int, ...]) -> bool:
            port = ports[path[0]]
            return port.is_return or port.model_name.upper() in _RAILS or port.signal.upper() in _RAILS

        self._paths = sorted((path for path in paths if path[0] in driven), key=is_rail)[:_MOST_TRACES]
        self._source = self._paths[0][0]
        sources = sorted({*(path[0] for path in self._paths), *(port for lane in self._lanes for port in lane.near)})
        self._band = in_band(trial, sources)
        peaks = np.abs(self._band.exact.s[:, :, sources.index(self._source)]).max(axis=0)
        victims = (path for path in paths if path != self._paths[0] and peaks[list(path)].max() > _SILENT)
        self._victims = sorted(victims, key=lambda path: (is_rail(path), -peaks[list(path)].max()))[:_MOST_TRACES]
        delays = (_delay(own) for _, own, _ in self._losses(self._band))
        self._steps = Steps(trial, max(delays, default=0.0))

    def facts(self) -> list[Fact]:
        """Of the first pair, or else the first conductor: in the middle of the band, and at its top."""
        if not (paths := [own for own in self._main_paths(self._band) if np.abs(own.exact.values).max() > _SILENT]):
            return []
        label, curve, _ = paths[0]
        frequencies, losses = curve.abscissae, np.round(-plots.decibels(curve.values), 4) + 0.0
        points = dict.fromkeys((int(np.searchsorted(frequencies, frequencies[-1] / 2)), len(losses) - 1))
        names = f"Loss of {label.removeprefix('Sdd21 of ')}", "Loss"
        facts = [
            Fact(name, f"{losses[point]:.3g} dB", f"at {rounded_quantity(frequencies[point], 'Hz')}")
            for name, point in zip(names, points, strict=False)
        ]
        return [*facts, Fact("Mean delay", rounded_quantity(delay, "s"))] if (delay := _delay(curve)) else facts

    def figures(self) -> list[Figure]:
        low = self._low_frequencies()
        if self._lanes:
            return [*self._differential(low), *self._single_ended([]), *self._coupling()]
        return [*self._single_ended(low), *self._coupling()]

    def _differential(self, low: list[Figure]) -> list[Figure]:
        band, lanes = self._band, self._lanes
        conversions = [
            self._mode(band, term, near, end, COMMON)
            for near, far in lanes
            for term, end in (("Scd21", far), ("Scd11", near))
            if end
        ]
        echoes = [self._mode(band, "Sdd11", near, near, DIFFERENTIAL) for near, _ in lanes]
        return [
            *self._magnitudes("Differential insertion loss", self._differential_losses(band)),
            *self._in_time("Differential TDR impedance profile", lambda: self._pair_in_time(lanes[0])),
            *low,
            *self._magnitudes("Differential return loss", echoes),
            *self._magnitudes("Mode conversion", conversions),
        ]

    def _single_ended(self, low: list[Figure]) -> list[Figure]:
        source, victims = self._source, self._victims

        def terms(entries: Sequence[tuple[int, int]]) -> list[Trace]:
            return [self._band.term(self._labels.path(start, end), end, start) for start, end in entries]

        return [
            *self._magnitudes("Insertion loss", self._losses(self._band)),
            *self._in_time("TDR impedance profile", self._conductor_in_time),
            *low,
            *self._magnitudes("Return loss", terms([(path[0], path[0]) for path in self._paths])),
            *self._magnitudes("Near-end crosstalk", terms([(source, path[0]) for path in victims if path[1:]])),
            *self._magnitudes("Far-end crosstalk", terms([(source, path[-1]) for path in victims if path[1:]])),
            *self._magnitudes("To other ports", terms([(source, path[0]) for path in victims if not path[1:]])),
        ]

    def _losses(self, spectra: Spectra) -> list[Trace]:
        ends = [(path[0], path[-1]) for path in self._paths if path[1:]]
        return [spectra.term(self._labels.path(start, end), end, start) for start, end in ends]

    def _differential_losses(self, spectra: Spectra) -> list[Trace]:
        return [self._mode(spectra, "Sdd21", near, far, DIFFERENTIAL) for near, far in self._lanes if far]

    def _main_paths(self, spectra: Spectra) -> list[Trace]:
        return self._differential_losses(spectra) or self._losses(spectra)

    def _mode(self, spectra: Spectra, term: str, source: Pair, end: Pair, mode: int) -> Trace:
        columns = spectra.sources.index(source[0]), spectra.sources.index(source[1])
        label = f"{term} of {self._labels.pair(source)}"
        return spectra.trace(label, lambda s: modal_term(s, end, mode, columns, DIFFERENTIAL))

    def _magnitudes(self, title: str, traces: Sequence[Trace]) -> list[Figure]:
        """A netlist that has what the model lacks is worth a plot too."""
        heard = [own for own in traces if max(np.abs(curve.values).max() for curve in own[1:]) > _SILENT]
        return [Figure(title, LEGEND, plots.magnitudes(heard, self._band.shade))] if heard else []

    def _low_frequencies(self) -> list[Figure]:
        """An even sweep hides the corner of a blocking capacitor, and all that lies below the first sample."""
        if self._trial.model.topology.is_rlgc or not self._main_paths(self._band):
            return []
        spectra = continued_down(self._trial, self._band)
        traces, first = self._main_paths(spectra), self._band.exact.frequencies[0]
        lows = [np.abs(curve.values[curve.abscissae <= first]) for trace in traces for curve in trace[1:]]
        is_in_doubt = spectra.below and spectra.below.state is State.IN_DOUBT
        if not (is_in_doubt or any(len(low) and np.ptp(low) > _CORNER for low in lows)):
            return []
        svg = plots.magnitudes(traces, spectra.shade, is_logarithmic=True)
        return [Figure("Loss at low frequencies", LEGEND + spectra.shade_words, svg)]

    def _in_time(self, title: str, draw: Callable[[], list[Figure]]) -> list[Figure]:
        try:
            return draw()
        except SimulationError as error:
            return [Figure(title, str(error), None)]

    def _conductor_in_time(self) -> list[Figure]:
        source, label = self._source, self._labels.pin
        step, ohms = self._steps.at(source), self._trial.bench.ohms[source]
        shown = [*self._paths[0][:3], *(port for path in self._victims[:1] for port in sorted({path[0], path[-1]}))]
        setting = (
            f"A 1 V step with {self._steps.edge_words} behind {rounded_quantity(ohms, 'ohm')} at {label(source)}, "
            "all pins terminated, in ngspice."
        )
        profile = [(label(source), Curve(step.times, step.impedance(step.volts[:, source], ohms)))]
        volts = [(label(port), Curve(step.times, step.volts[:, port])) for port in shown]
        return [
            Figure("TDR impedance profile", setting, plots.profile(profile)),
            Figure("Step response", setting, plots.waveforms(volts, "Voltage (V)")),
        ]

    def _pair_in_time(self, lane: Lane) -> list[Figure]:
        """The circuit is linear, so opposite steps on the two pins are the difference of a step on each."""
        step, other = map(self._steps.at, lane.near)
        volts, ohms = (step.volts - other.volts) / 2, float(self._trial.bench.ohms[list(lane.near)].sum())
        ends = [(self._labels.pair(end), Curve(step.times, volts[:, end[0]] - volts[:, end[1]])) for end in lane if end]
        name, near = ends[0]
        setting = (
            f"A differential 1 V step with {self._steps.edge_words} behind {rounded_quantity(ohms, 'ohm')} at {name}, "
            "all pins terminated, in ngspice."
        )
        profile = [(name, Curve(step.times, step.impedance(near.values.real, ohms)))]
        return [
            Figure("Differential TDR impedance profile", setting, plots.profile(profile)),
            Figure("Differential step response", setting, plots.waveforms(ends, "Differential voltage (V)")),
        ]

    def _coupling(self) -> list[Figure]:
        """Of more than two conductors. The crosstalk plots say all about two."""
        trial, count = self._trial, self._trial.verification.ports
        if len(self._all_paths) <= 2:
            return []
        s, columns = trial.yardstick.s, list(trial.verification.driven)
        if len(columns) < count <= _MOST_MAPPED_PORTS:
            frequencies = trial.yardstick.frequencies[:: -1 - len(trial.yardstick.frequencies) // _MAP_POINTS][::-1]
            s, columns = trial.reference.response(frequencies, np.eye(count), of_fit=False), list(range(count))
        conductors = np.zeros(count)
        for number, path in enumerate(self._all_paths):
            conductors[list(path)] = number
        peaks = np.where(np.equal.outer(conductors, conductors[columns]), np.nan, np.abs(s).max(axis=0))
        if not (peaks > _SILENT).any():
            return []
        names = [self._labels.pin(port) for port in range(count)]
        caption = "The model's largest crosstalk in the band. Grey is a conductor with itself."
        return [Figure("Coupling heat map", caption, plots.heat_map(peaks, names, [names[k] for k in columns]))]


def _delay(path: Curve) -> float:
    return mean_delay(path.abscissae, path.values.astype(np.complex128))

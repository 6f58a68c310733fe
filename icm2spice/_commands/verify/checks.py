"""Runs the checks of each model, and holds those in the frequency domain."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import Deviation
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._commands.compile.build import build_family
from icm2spice._commands.compile.passes import Compiled, compile_model
from icm2spice._commands.inputs import contract_of, ready_to_solve
from icm2spice._commands.verify import below, operating_point, rewiring
from icm2spice._commands.verify.bench import Bench
from icm2spice._commands.verify.comparison import IMPEDANCE, Comparison
from icm2spice._commands.verify.frequencies import MANY_PORTS
from icm2spice._commands.verify.hookup import bench_for
from icm2spice._commands.verify.ngspice import Ngspice, SimulationError, SimulatorError
from icm2spice._commands.verify.reference import Reference
from icm2spice._commands.verify.result import Check, Verification
from icm2spice._commands.verify.steps import Step, take_steps
from icm2spice._commands.verify.waveform import compare_waveforms
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Source
from icm2spice._files.input import read_input
from icm2spice._formats.family import Family
from icm2spice._graph.model import Model
from icm2spice._graph.passivity import PASSIVE_GAIN
from icm2spice._netlist.dialects import DIALECTS, NGSPICE_MOST_PINS
from icm2spice._netlist.names import subcircuit_names
from icm2spice._netlist.stimulus import Stimulus
from icm2spice._options import Options
from icm2spice._reduction.neighbourhood import neighbourhood
from icm2spice._response import band
from icm2spice._response.below import model_below
from icm2spice._response.paths import through_paths
from icm2spice._support.arrays import Complexes
from icm2spice._support.progress import Progress
from icm2spice._support.waves import largest_singular_values
from icm2spice._support.wording import rounded_quantity

_ALL_DRIVEN_UP_TO, _SAMPLE = 32, 8
"""Ports. Each that is driven takes sweeps of its own, so a wider model gets a sample."""
_NEGLECTED_SHARE = 0.02
"""Of the contract: what the conductors that the exact response of chosen pins leaves out may be worth."""
_RANDOM_DRIVES, _POINTS_AT_ONCE = 3, 12
"""Enough that no gross fault cancels in all of them."""
_MOST_GROWTH = 10.0
"""Times the tolerance. No pin couples to more than about its square of others."""
_FEWEST_SWEEPS = 48
"""Even a large circuit gets a few points in each decade."""
_CARDS_SET_UP = 200_000
"""A sweep may cost a new setup of the circuit, so only a small one can have a sweep for every point."""
_CARDS_SOLVED = 10_000_000
"""Cards times points that ngspice solves in a few seconds. A smaller job leaves out no point of an even sweep."""
_BEYOND_BAND = (1.003, 3), (3.1, 12), (12.7, 100)
"""Times the band's top: sweeps for gain, ever coarser, and off the round numbers at which lines resonate."""
_GAIN_POINTS, _GAIN_POINTS_WITH_MANY_PORTS = 60, 12
_CROSSINGS = 8
"""Four round trips, in which an unstable loop shows."""
_PEAK_VOLTS = 10.0
"""Open ends double a pulse and ringing adds to that, but no passive interconnect comes near this."""
_LATE, _GROWTH_LIMIT, _SILENT_VOLTS = 0.75, 2.0, 1e-9
"""After this share of the run, a response that is this many times all before it is growing, unless it is silent."""
_IN_ORDER = ("S-parameters", IMPEDANCE, "all ports", "passivity")
"""The checks that use what the first of them measures. The others stand alone."""
_SWEPT = _IN_ORDER, ("between points",), (below.NAME,)
"""The checks that rest on `.ac`, by the measurements that they share."""


class Trial(NamedTuple):
    """A verification with what it measured, for the report."""

    verification: Verification
    model: Model
    bench: Bench
    stimulus: Stimulus
    yardstick: Yardstick
    simulated: Complexes | None
    """In the shape of the yardstick's response."""
    reference: Reference


def verify_family(
    family: Family, netlist: Path | None, options: Options, simulator: Ngspice, reporter: Reporter, progress: Progress
) -> list[Trial]:
    if DIALECTS[options.dialect].has_native_elements:
        reporter.fail(Code.OPTION, family.models[0].where, f"ngspice cannot simulate the {options.dialect} dialect")
    if netlist:
        source = read_input(netlist, options.limits, reporter).source
        models = [ready_to_solve(model, options, reporter) for model in family.models]
        compiled: list[Compiled | None] = [_compiled_aside(model, options, progress) for model in models]
    else:
        if not options.pins and any(len(model.topology.ports) >= NGSPICE_MOST_PINS for model in family.models):
            options = dataclasses.replace(options, flat=True)
        build = build_family(family, None, options, reporter, progress)
        source, models = Source("<netlist>", build.netlist.text), [own.listing.model for own in build.compiled]
        compiled = list(build.compiled)
    trials, names = [], subcircuit_names(family.model_names)
    simulator = simulator.with_klu_if_present()
    for model, fitted in zip(models, compiled, strict=True):
        bench = bench_for(model, names[model.name], source, simulator, reporter)
        try:
            with numerically_guarded(model.where, reporter):
                verifier = _Verifier(model, fitted, bench, options, reporter, progress)
                trial = verifier.run()
                if simulator.klu and not trial.verification.passed:
                    # KLU pivots less carefully than the default solver, and a netlist must not fail for that.
                    trial = verifier.run_again(simulator._replace(klu=False))
                trials.append(trial)
        except SimulatorError as error:
            reporter.fail(Code.SIMULATOR, model.where, str(error))
    reporter.stop_on_errors()
    return trials


def _compiled_aside(model: Model, options: Options, progress: Progress) -> Compiled | None:
    """A compile knows where errors peak, and what lies between a table's points. A netlist can be judged without."""
    try:
        return compile_model(model, options, Reporter(), progress)
    except InputError:
        return None


class _Verifier:
    def __init__(
        self,
        model: Model,
        compiled: Compiled | None,
        bench: Bench,
        options: Options,
        reporter: Reporter,
        progress: Progress,
    ) -> None:
        self._model = model
        self._bench = bench
        self._contract = contract = contract_of(options)
        self._strict = options.strict
        self._progress = progress
        self._top = top = band.require_top_frequency(model, band.top_frequency(model, options.fmax, reporter), reporter)
        self._stimulus = Stimulus.for_model(model, top)
        self._first = through_paths(model)[0][0]
        count = len(model.topology.ports)
        spread = np.linspace(0, count - 1, count if count <= _ALL_DRIVEN_UP_TO else _SAMPLE).round().astype(int)
        found = compiled.listing.deviation if compiled else Deviation()
        suspects = [port for miss in (found.largest, found.worst) for port in miss.ports[-1:]]
        self._driven = tuple(
            sorted({self._first, *spread.tolist(), *suspects, *(model.pairs[0] if model.pairs else ())})
        )

        topology = model.topology
        if (options.pins and topology.is_rlgc) or (model.link and (options.pins or model.link.leaves_pins_out)):
            few = band.even_grid(band.delay_with_data(topology), top, points_per_decade=1)
            topology = neighbourhood(
                topology, few, contract, _NEGLECTED_SHARE, options.limits, reporter, progress
            ).topology
        band.enforce_solvable(topology, options.limits, reporter)
        progress("computing the exact response")
        self._reference = Reference(topology, compiled, top, contract, self._driven)
        self._incident = self._reference.incident
        self._below = model_below(topology)
        cards = bench.netlist.count(b"\n") * len(self._driven)
        self._yardstick = self._reference.at_samples(
            max(_FEWEST_SWEEPS, _CARDS_SET_UP // cards), _CARDS_SOLVED // cards
        )
        self._simulated: Complexes | None = None

    def run(self) -> Trial:
        count, reference, tol = len(self._bench.nodes), self._reference, self._contract.tol
        steps = [Step("S-parameters", tol, self._compare)]
        if self._yardstick.impedances:
            steps.append(Step(IMPEDANCE, 1.0, self._compare_impedances))
        if reference.has_tables and not reference.is_of_fit:
            steps.append(Step("between points", 2 * tol, self._compare_with_fit))
        if len(self._driven) < count:
            # Errors within the tolerance, added with random signs, grow as the root of how many pins couple.
            floor = 0.0 if self._strict or not reference.data else float(reference.data.floor.max())
            steps.append(Step("all ports", (tol + floor) * min(count**0.5, _MOST_GROWTH), self._compare_all_at_once))
        if (low := self._below) and low.at:
            steps.append(Step(below.NAME, tol, lambda: below.check_below(low, reference, self._bench)))
        steps += [
            Step("passivity", PASSIVE_GAIN, self._largest_gain),
            Step(operating_point.NAME, tol, self._operating_point),
            Step("transient", _PEAK_VOLTS, self._transient),
            Step("waveform", tol, self._waveform),
            Step(rewiring.NAME, rewiring.MOST_WORK, lambda: rewiring.check_hookups(self._bench, self._first)),
        ]
        checks = take_steps(steps, _IN_ORDER, self._progress)
        failed = {check.name for check in checks.values() if not check.passed}
        doubted = {name for names in _SWEPT if failed.intersection(names) for name in names}
        if doubted and not self._bench.simulator.klu:
            # A netlist must not fail for the digits that a shared setup may cost.
            self._bench = self._bench._replace(confirms_setups=True)
            checks |= take_steps([step for step in steps if step.name in doubted], _IN_ORDER, self._progress)
        verification = Verification(self._model.name, count, self._driven, tuple(checks.values()))
        return Trial(
            verification, self._model, self._bench, self._stimulus, self._yardstick, self._simulated, reference
        )

    def run_again(self, simulator: Ngspice) -> Trial:
        self._bench = self._bench._replace(simulator=simulator)
        return self.run()

    def _compare(self) -> Check:
        self._simulated, frequencies = None, self._yardstick.frequencies
        simulated = self._bench.reflected(frequencies, self._incident)
        if len(skipped := self._reference.skipped_near_peaks(self._yardstick, simulated)):
            frequencies, rising = np.unique(np.concatenate([frequencies, skipped]), return_index=True)
            simulated = np.concatenate([simulated, self._bench.reflected(skipped, self._incident)])[rising]
            self._yardstick = self._reference.at(frequencies)
        self._simulated = simulated
        return self._comparison(self._yardstick, simulated).of_terms("S-parameters", self._reference.is_of_fit)

    def _compare_with_fit(self) -> Check:
        # A netlist made with other options follows another fit, and each may be off by what is allowed.
        yardstick = self._reference.across_band(of_fit=True)
        yardstick.asked = 2 * yardstick.asked
        simulated = self._bench.reflected(yardstick.frequencies, self._incident)
        return self._comparison(yardstick, simulated).of_terms("between points", of_fit=True)

    def _compare_impedances(self) -> Check:
        if self._simulated is None:
            raise SimulationError("there are no S-parameters to take it from")
        return self._comparison(self._yardstick, self._simulated).of_impedances()

    def _comparison(self, yardstick: Yardstick, simulated: Complexes) -> Comparison:
        return Comparison(yardstick, simulated, self._model.topology.ports, self._strict)

    def _compare_all_at_once(self) -> tuple[float, str]:
        """Finds a gross fault, such as swapped pins, among the ports that the sample leaves out."""
        incident, reference = (
            np.random.default_rng(0).uniform(-1, 1, (len(self._bench.nodes), _RANDOM_DRIVES)),
            self._reference,
        )
        frequencies = self._yardstick.frequencies[:: -1 - len(self._yardstick.frequencies) // _POINTS_AT_ONCE][::-1]
        errors = self._bench.reflected(frequencies, incident) - reference.response(
            frequencies, incident, reference.is_of_fit
        )
        return float(np.abs(errors).max()), "largest error of any wave, with every port driven at once at random"

    def _operating_point(self) -> Check:
        return operating_point.check_operating_point(
            self._model, self._below, self._reference, self._bench, self._strict
        )

    def _waveform(self) -> Check:
        error, limit, detail = compare_waveforms(self._reference, self._bench, self._first, self._stimulus.delay)
        return Check("waveform", error <= limit, error, limit, detail)

    def _largest_gain(self) -> tuple[float, str]:
        points = _GAIN_POINTS if len(self._bench.nodes) <= MANY_PORTS else _GAIN_POINTS_WITH_MANY_PORTS
        frequencies = self._top * np.concatenate([np.linspace(low, high, points) for low, high in _BEYOND_BAND])
        s = self._bench.reflected(frequencies, self._incident)
        s = s if self._simulated is None else np.concatenate([self._simulated, s])
        gain = float(largest_singular_values(s).max()) if np.isfinite(s).all() else np.inf
        return gain, f"largest gain up to {rounded_quantity(frequencies[-1], 'Hz')}; a passive circuit has at most 1"

    def _transient(self) -> tuple[float, str]:
        stimulus = self._stimulus
        stop = stimulus.time_for(_CROSSINGS)
        times, voltages = self._bench.transient(self._first, stimulus, 2 * stimulus.edge, stop, open_ended=True)
        peaks = np.abs(voltages).max(axis=1)
        if peaks[times > _LATE * stop].max() > _GROWTH_LIMIT * peaks[times <= _LATE * stop].max() + _SILENT_VOLTS:
            raise SimulationError(f"the response grows after the pulse, to {peaks.max():.3g} V")
        pulse = f"a 1 V pulse with {rounded_quantity(stimulus.slew_time, 's')} edges"
        detail = f"peak voltage in {rounded_quantity(stop, 's')}, open-ended, after {pulse}"
        return float(peaks.max()), detail

"""The exact response of one model, as `sparams` gives it."""

from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from icm2spice._commands.inputs import load_family, ready_to_solve, with_pins_connected
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.limits import enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._formats.family import Family
from icm2spice._formats.touchstone.writer import write_mixed_mode, write_touchstone
from icm2spice._graph.below import State
from icm2spice._graph.model import PORT_OHMS, Model, RlgcSection
from icm2spice._netlist.names import terminal_names
from icm2spice._netlist.netlist import Pin
from icm2spice._options import Options
from icm2spice._response import band
from icm2spice._response.below import model_below, sections_below
from icm2spice._response.solver import response
from icm2spice._support.arrays import Complexes, Floats
from icm2spice._support.wording import listed, quantity
from icm2spice._version import __version__

DEFAULT_POINTS = 201


class SParameters(NamedTuple):
    """Single-ended, at 50 ohms, with ports in the order of the subcircuit's pins."""

    frequencies: Floats
    """Hz."""
    s: Complexes
    """Shape (frequencies, ports, ports)."""
    pins: tuple[Pin, ...]

    def to_network(self) -> Any:
        """A scikit-rf Network, with the pins' names as port names. Only this needs scikit-rf."""
        try:
            skrf = import_module("skrf")
        except ImportError as error:
            raise ImportError("to_network() needs scikit-rf: pip install scikit-rf") from error
        frequency = skrf.Frequency.from_f(self.frequencies, unit="Hz")
        network = skrf.Network(frequency=frequency, s=self.s.copy(), z0=PORT_OHMS)
        network.port_names = [pin.name for pin in self.pins]
        return network


def load_for_response(source: str | Path, options: Options, reporter: Reporter) -> Family:
    """Matrices must be passive, as for a compile. S-parameter data is only converted, so it may have gain."""
    return load_family(source, options, reporter, admitted=(RlgcSection,))


def only_model(family: Family, may_go_below: bool, options: Options, reporter: Reporter) -> Model:
    """Data that is only converted, at its own frequencies, needs no circuit below it."""
    if len(family.models) > 1:
        option = "--subckt" if family.models[0].drop_in else "--model"
        hint = f"choose one with {option}: {listed(model.name for model in family.models)}"
        reporter.fail(
            Code.OPTION, family.models[1].where, "S-parameters are those of one model, but there are several", hint
        )
    prepare = ready_to_solve if may_go_below or options.dc else with_pins_connected
    return prepare(family.models[0], options, reporter)


def sweep_frequencies(
    model: Model, low: float | None, high: float | None, points: int | None, options: Options, reporter: Reporter
) -> Floats:
    """Evenly spaced; but S-parameter data keeps its own frequencies unless `points` is given."""
    keeps_own = model.topology.has_data and points is None
    own = band.data_frequencies(model.topology, high or np.inf) if model.topology.has_data else np.zeros(0)
    low = 0.0 if low is None and options.dc else low
    if low is not None and len(own) and (below := model_below(model.topology)) and below.at and low < below.first:
        own = np.union1d(own, [low, *below.fine_frequencies]) if below.acts else np.union1d(own, [low])
    if keeps_own and high is None and model.min_slew_time is None and low is None:
        return own
    top = band.require_top_frequency(model, high or band.top_frequency(model, None, reporter), reporter)
    bottom = low if low is not None else min(float(own[0]), top) if len(own) else 0.0
    if bottom > top:
        message = f"--fmin {quantity(bottom, 'Hz')} is above the top of the band, {quantity(top, 'Hz')}"
        reporter.fail(Code.OPTION, model.where, message)
    if keeps_own and len(inside := own[(own >= bottom * (1 - 1e-9)) & (own <= top * (1 + 1e-9))]):
        return inside
    _enforce_size(model, points or DEFAULT_POINTS, options, reporter)
    return np.unique(np.linspace(bottom, top, points or DEFAULT_POINTS))


def exact_sparameters(model: Model, frequencies: Floats, options: Options, reporter: Reporter) -> SParameters:
    topology = model.topology
    band.top_frequency(model, float(frequencies.max()), reporter)
    _report_guesses(model, frequencies, reporter)
    band.enforce_solvable(topology, options.limits, reporter)
    _enforce_size(model, len(frequencies), options, reporter)
    ports = tuple(port._replace(ohms=PORT_OHMS) for port in topology.ports)
    with numerically_guarded(model.where, reporter):
        s = response(topology._replace(ports=ports), frequencies)
        if not np.isfinite(s).all():
            raise FloatingPointError("the response is not finite")
    reporter.stop_on_errors()
    return SParameters(
        frequencies, s, tuple(Pin(name, *p[:3]) for name, p in zip(terminal_names(model), ports, strict=True))
    )


def _report_guesses(model: Model, frequencies: Floats, reporter: Reporter) -> None:
    for section, below in sections_below(model.topology):
        is_given = frequencies == section.frequencies[0]
        if not (~is_given & (frequencies < below.first * (1 - 1e-9))).any():
            continue
        if below.state is State.IN_DOUBT:
            from icm2spice._commands.compile.extrapolation import report_doubt

            report_doubt(model, below, reporter)
        elif below.state is State.ASSUMED:
            message = f"the data of {quoted(section.name)} starts at {quantity(below.first, 'Hz')}"
            reporter.report(Code.BEYOND_DATA, section.where, message, "below that, the response is extrapolated")


def require_pairs(model: Model, reporter: Reporter) -> None:
    if not model.pairs:
        message = f"--mixed-mode needs a differential pair, and none was found among the pins of {quoted(model.name)}"
        reporter.fail(
            Code.OPTION, model.where, message, "name the plus and the minus pin, as in --pairs 1,3 --pairs 2,4"
        )


def as_touchstone(model: Model, result: SParameters, mixed_mode: bool = False) -> str:
    comments = [f"Exact response of model {model.name}, by icm2spice {__version__}", *model.remarks]
    comments += [f"[{title}] {text}" for title, text in model.notices]
    comments += [f"Port[{number}] = {pin.name}" for number, pin in enumerate(result.pins, 1)]
    if mixed_mode:
        return write_mixed_mode(result.frequencies, result.s, PORT_OHMS, model.pairs, comments)
    return write_touchstone(result.frequencies, result.s, PORT_OHMS, comments)


def _enforce_size(model: Model, points: int, options: Options, reporter: Reporter) -> None:
    ports = len(model.topology.ports)
    what = f"the size in bytes of {ports:,} ports at {points:,} frequencies (see --points and --pins)"
    enforce(options.limits, "file_size", 16 * points * ports**2, what, model.where, reporter)

"""Says what was taken to lie below the data, and warns where that is in doubt."""

from collections.abc import Callable

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._fitting.low_end import LOOSEST
from icm2spice._graph.below import Below, Part, State
from icm2spice._graph.model import Model, Port, ScatteringSection, Topology
from icm2spice._graph.statements import REFERENCE_NAME
from icm2spice._netlist.accuracy import port_name
from icm2spice._response.below import sections_below
from icm2spice._response.paths import dc_paths, path_resistances, through_paths
from icm2spice._response.solver import response
from icm2spice._support.wording import listed, printable, quantity, rounded_quantity
from icm2spice._synthesis.planning.plan import Plan

_MOST_PARTS = 6
_MOST_HINTED = 4
_LEAST_OHMS = 1e-6
_TOTAL_ECHO = 0.9


def as_built(below: Below, topology: Topology, plan: Plan, tol: float) -> Below:
    """In doubt after all, if the fits do not follow the circuit that the samples show."""
    if not (below.at and below.has_parts) or below.state is State.IN_DOUBT:
        return below
    built = response(topology._replace(placements=plan.fitted_placements(below.frequencies)), below.frequencies)
    errors = np.abs(built - below.at(below.frequencies))
    if (errors <= tol + np.where(np.isinf(below.doubts), 2 * LOOSEST, below.doubts)).all():
        return below
    cause = f"the netlist is {errors.max():.2g} off the circuit that the lowest samples show"
    return below._replace(state=State.IN_DOUBT, cause=cause)


def report_doubt(model: Model, below: Below, reporter: Reporter) -> None:
    if below.state is not State.IN_DOUBT:
        return
    where = next((own.where for own, found in sections_below(model.topology) if found.cause), model.where)
    parts = describe_parts(model)
    taken = parts or _in_brief(model, below)
    message = (
        f"model {quoted(model.name)} is in doubt below {quantity(below.first, 'Hz')}: {below.cause}; "
        f"it is taken to be {taken}"
    )
    reporter.report(
        Code.EXTRAPOLATED, where, message, f"state what is there, as in {_example(model, below)}, or sweep lower"
    )


def describe_parts(model: Model) -> str:
    words = []
    for section, below in sections_below(model.topology):
        name_of = _namer(model, section, port_name)
        stated = [part for part in below.stated if part.value is not None]
        found = [own for own in below.parts if own.doubt or not stated]  # What is stated has no doubt.
        words += [f"{_part_words(part, name_of)} as stated" for part in stated]
        words += [_part_words(part, name_of) for part in found]
    return listed(words, _MOST_PARTS)


def _part_words(part: Part, name_of: Callable[[int], str | None]) -> str:
    assert part.value is not None
    names = [name_of(port) or f"port {port + 1} of its data" for port in part.ports]
    size = rounded_quantity(part.value, part.unit) + (f" (within {max(part.doubt, 0.01):.0%})" if part.doubt else "")
    if part.to_reference:
        return f"{size} from {names[0]} to the reference" + (
            f", shared with {listed(names[1:], 3)}" if names[1:] else ""
        )
    if len(names) == 2:
        return f"{size} from {names[0]} to {names[1]}"
    return f"{size} in series with {names[0]}" if len(names) == 1 else f"{size} in the windings of {listed(names, 4)}"


def _namer(model: Model, section: ScatteringSection, name: Callable[[Port], str]) -> Callable[[int], str | None]:
    """From a port of the data to the name of the model's pin that is on it, if one is."""
    nodes = next(own.nodes for own in model.topology.placements if own.section is section).tolist()
    pins = {port.node: port for port in reversed(model.topology.ports)}
    return lambda port: name(pins[nodes[port]]) if nodes[port] in pins else None


def _in_brief(model: Model, below: Below) -> str:
    """What the first port is at DC."""
    if not below.at:
        return "whatever the fit continues to"
    echo = float(below.at(np.zeros(1))[0, 0, 0].real)
    kind = "open" if echo > _TOTAL_ECHO else "shorted to the reference" if echo < -_TOTAL_ECHO else "conducting"
    return f"{kind} at {port_name(model.topology.ports[0])} at DC"


def _example(model: Model, whole: Below) -> str:
    """Options that would settle the doubt, with the values that were taken."""
    ports, options = model.topology.ports, []
    ends: list[list[str | None]] = [[_option_name(ports[port]) for port in path] for path in through_paths(model)]
    for section, below in sections_below(model.topology):
        name_of = _namer(model, section, _option_name)
        for part in below.parts:
            names = [name_of(part.ports[0]), REFERENCE_NAME] if part.to_reference else list(map(name_of, part.ports))
            if len(part.ports) == 1 and not part.to_reference:
                # What is in series with a port is stated for that port's path.
                names = next((own for own in ends if names[0] in own), names)
            if part.value and len(names) == 2 and all(names):
                options.append(f"{names[0]},{names[1]}={rounded_quantity(part.value, part.unit).replace(' ', '')}")
    options = options or [_as_at_dc(model, whole)]
    once = {(option.partition("=")[0], option[-1]): option for option in options}
    return " ".join(f"--dc {option}" for option in list(once.values())[:_MOST_HINTED])


def _as_at_dc(model: Model, below: Below) -> str:
    """The statement of the first path as it was taken to be at DC."""
    ports = model.topology.ports
    s = below.at(np.zeros(1))[0].real if below.at else np.eye(len(ports))
    if below.at and below.at(np.array([below.first]))[0, 0, 0].real < -_TOTAL_ECHO < s[0, 0]:
        return f"{_option_name(ports[0])},{REFERENCE_NAME}=open"
    path = dc_paths(model, s)[0]
    (ohms,) = path_resistances(s, model.topology.port_ohms, [path])
    near, far = [*(_option_name(ports[port]) for port in path), REFERENCE_NAME][:2]
    return (
        f"{near},{far}={'open' if np.isinf(ohms) else rounded_quantity(max(ohms, _LEAST_OHMS), 'ohm').replace(' ', '')}"
    )


def _option_name(port: Port) -> str:
    return printable(port.pin if port.side == "port" else f"{port.side}:{port.pin}")

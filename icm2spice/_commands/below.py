"""Gives each section of data its circuit below the first sample, with what `--dc` states."""

from collections.abc import Sequence

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._fitting.below.find import find_below
from icm2spice._fitting.below.statements import ContradictionError
from icm2spice._graph.below import Below, Part
from icm2spice._graph.model import Model, ScatteringSection
from icm2spice._graph.selection import select_ports
from icm2spice._graph.statements import Place, Statement, parse_statement, places_of
from icm2spice._netlist.accuracy import port_name
from icm2spice._response.paths import through_paths
from icm2spice._support.waves import series_impedances
from icm2spice._support.wording import counted, listed, rounded_quantity


def with_below(model: Model, stated: Sequence[str], reporter: Reporter) -> Model:
    """Data that has its circuit already keeps it, and what was stated of it."""
    with numerically_guarded(model.where, reporter):
        topology = model.topology.map_sections(
            lambda own: (
                own._replace(below=_found(own, ())) if isinstance(own, ScatteringSection) and not own.below else own
            )
        )
        model = model._replace(topology=topology)
        for statement in map(parse_statement, stated):
            model = _with_statement(model, statement, reporter)
    return model


def _found(section: ScatteringSection, stated: tuple[Part, ...]) -> Below:
    return find_below(section.frequencies, section.s, section.references, stated)


def _with_statement(model: Model, statement: Statement, reporter: Reporter) -> Model:
    option, placements = f"--dc {quoted(statement.text)}", list(model.topology.placements)
    places = places_of(statement, _ports(model, statement, reporter), model.topology)
    if not places:
        ports = model.topology.ports
        paths = [" to ".join(port_name(ports[port]) for port in path) for path in through_paths(model) if len(path) > 1]
        hint = f"the paths are {listed(paths)}" if paths else None
        reporter.fail(Code.OPTION, model.where, f"{option} names no path through S-parameter data", hint)
    if len(places) > 1 and statement.unit == "ohm":
        message = f"{option} spans {counted(len(places), 'section')} of data, and does not say how they share it"
        reporter.fail(Code.OPTION, model.where, message, "state each in a model or a link part of its own")

    # Of several sections in a row, one that shows such a part is meant. Or else it is the first that can hide it.
    showing = [place for place in places if _shows(_section(model, place), place.part)]
    results = [(place, _stated(_section(model, place), place.part, option, reporter)) for place in showing or places]
    place, result = min(results, key=lambda own: isinstance(own[1], ContradictionError))
    if isinstance(result, ContradictionError):
        section, hint = _section(model, place), "check the ports and the value, or leave it to the data"
        message = f"{option} contradicts the data of {quoted(section.name)}: {_figures(section, result)}"
        reporter.fail(Code.DC_CONTRADICTED, section.where, message, hint)
    placements[place.placement] = placements[place.placement]._replace(section=result)
    return model._replace(topology=model.topology._replace(placements=tuple(placements)))


def _stated(
    section: ScatteringSection, part: Part, option: str, reporter: Reporter
) -> ScatteringSection | ContradictionError:
    before = section.below.stated if section.below else ()
    if _slot(part) in map(_slot, before):
        reporter.fail(Code.OPTION, section.where, f"{option} states a part that is stated already")
    try:
        return section._replace(below=_found(section, (*before, part)))
    except ContradictionError as error:
        return error


def _slot(part: Part) -> tuple[object, ...]:
    return frozenset(part.ports), part.to_reference, part.unit


def _section(model: Model, place: Place) -> ScatteringSection:
    section = model.topology.placements[place.placement].section
    assert isinstance(section, ScatteringSection)
    return section


def _shows(section: ScatteringSection, part: Part) -> bool:
    return section.below is not None and any(_slot(own) == _slot(part) for own in section.below.parts)


def _ports(model: Model, statement: Statement, reporter: Reporter) -> list[int]:
    """A signal's name may stand for both of its ends."""
    found = select_ports(model.topology.ports, statement.names, "--dc", model.name, model.where, reporter)
    if (count := int(found.sum())) != (1 if statement.to_reference else 2):
        message = f"--dc {quoted(statement.text)} matches {counted(count, 'pin')}"
        hint = "name the two ends of one path, or one pin and ref; SIDE:NAME chooses a side"
        reporter.fail(Code.OPTION, model.where, message, hint)
    return [int(port) for port in np.flatnonzero(found)]


def _figures(section: ScatteringSection, error: ContradictionError) -> str:
    stated, shown = error.stated, error.shown
    claim = "it is open" if stated.value is None else f"it has {rounded_quantity(stated.value, stated.unit)}"
    if shown and (shown.value is None or shown.unit == stated.unit or not section.frequencies[0]):
        figure = "that it blocks" if shown.value is None else rounded_quantity(shown.value, shown.unit)
        return f"you state that {claim}, and the data shows {figure}"
    sample = int(np.argmax(section.frequencies > 0))
    hertz, s, port = float(section.frequencies[sample]), section.s[[sample]], stated.ports[0]
    if stated.to_reference:
        ohms = section.references[port] * (1 + s[0, port, port]) / (1 - s[0, port, port] + 1e-100)
    else:
        ohms = series_impedances(s, section.references, *stated.ports)[0]
    if stated.value is not None and stated.unit != "ohm":
        reactance = (2 * np.pi * hertz * stated.value) ** (1 if stated.unit == "H" else -1)
        claim += f", which is {rounded_quantity(reactance, 'ohm')}"
    place = "into that port" if stated.to_reference else "in that path"
    return (
        f"you state that {claim}, and at {rounded_quantity(hertz, 'Hz')} the data has "
        f"{rounded_quantity(ohms.real, 'ohm')} {place}, with {rounded_quantity(abs(ohms.imag), 'ohm')} of "
        f"{'inductive' if ohms.imag > 0 else 'capacitive'} reactance"
    )

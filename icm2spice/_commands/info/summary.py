"""A family's models as plain data, and that data as text, JSON or a Graphviz graph."""

import json
from collections import Counter
from typing import Any

import numpy as np

from icm2spice._commands.info.conductors import describe_conductors
from icm2spice._commands.info.links import describe_link, draw_link, sketch_link
from icm2spice._commands.info.overview import is_large, overview
from icm2spice._commands.info.pairs import describe_pairs
from icm2spice._commands.info.sketch import draw, sketch
from icm2spice._commands.inputs import with_pins_connected
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._formats.family import Family
from icm2spice._graph import passivity
from icm2spice._graph.connectivity import find_nets, keeping_conductors
from icm2spice._graph.elements import Element, ElementSection
from icm2spice._graph.model import MATRIX_NAMES, Model, RlgcSection, Section
from icm2spice._netlist import names
from icm2spice._options import Options
from icm2spice._response import band
from icm2spice._support.templating import render
from icm2spice._support.wording import printable


def describe_family(family: Family, form: str, options: Options, reporter: Reporter) -> str:
    """As text, a large model is only summed up unless `options` choose pins."""
    family = family._replace(models=tuple(_chosen(model, options, reporter) for model in family.models))
    if form == "dot":
        return render(
            "info.dot.j2",
            graphs=[(own.name, sketch_link(own.link) if own.link else sketch(own.topology)) for own in family.models],
        )
    subcircuits = names.subcircuit_names(family.model_names)
    with numerically_guarded(family.models[0].where, reporter):
        models = [
            describe_model(model, names.subcircuit_name(model, subcircuits), reporter, bool(options.pins))
            for model in family.models
        ]
    summary: dict[str, Any] = {"family": family.name, "manufacturer": family.manufacturer, "models": models}
    summary["other_models"] = [name for name in family.model_names if all(name != own.name for own in family.models)]
    if form == "json":
        return json.dumps(summary, indent=2) + "\n"
    for model in models:
        model["overview"] = overview(model) if is_large(model) and not options.pins else None
    return "\n".join(map(printable, render("info.txt.j2", **summary).split("\n")))


def _chosen(model: Model, options: Options, reporter: Reporter) -> Model:
    """With the pins that a compile would give it. Conductors that only couple to those are not shown."""
    model = with_pins_connected(model, options, reporter)
    return _with_own_nets(model) if options.pins else model


def _with_own_nets(model: Model) -> Model:
    topology, nets = model.topology, find_nets(model.topology)
    kept = (np.isin(labels, nets.of_nodes[topology.port_nodes]) for labels in nets.of_conductors)
    return model._replace(topology=keeping_conductors(topology, kept))


def describe_model(model: Model, subcircuit: str, reporter: Reporter, has_chosen_pins: bool = False) -> dict[str, Any]:
    if model.link and not model.topology.is_rlgc:
        model = _with_own_nets(model)  # Its figures take a sweep, which a whole package would slow down.
    ports = model.topology.ports
    sides: dict[str, list[dict[str, object]]] = {}
    for position, (port, node) in enumerate(zip(ports, names.terminal_names(model), strict=True), 1):
        sides.setdefault(port.side, []).append(
            {"position": position, "pin": port.pin, "signal": port.signal, "model": port.model_name, "node": node}
        )
    return {
        "name": model.name,
        "subcircuit": subcircuit,
        "type": model.kind,
        "mating": model.mating,
        "min_slew_time": model.min_slew_time,
        "sgr": "{}:{}".format(*model.signal_to_ground) if model.signal_to_ground else None,
        "fmax": band.top_frequency(model, None, reporter),
        "sides": [{"name": side, "pins": pins} for side, pins in sides.items()],
        "pairs": [[f"{ports[k].side}:{ports[k].pin}" for k in pair] for pair in model.pairs],
        "differential": [pair._asdict() for pair in describe_pairs(model)],
        "remarks": list(model.remarks),
        "parameters": {own.name: own.value for own in model.drop_in.parameters} if model.drop_in else {},
        "sections": [_describe_section(section) for section in model.topology.sections],
        "topology": draw_link(model.link) if model.link else draw(sketch(model.topology)).split("\n"),
        "link": describe_link(model, has_chosen_pins) if model.link else None,
        "conductors": [conductor._asdict() for conductor in describe_conductors(model)],
    }


def _describe_section(section: Section) -> dict[str, object]:
    closed_form = isinstance(section, RlgcSection) and any(matrix.law for matrix in section.matrices)
    frequencies = section.frequencies[:0] if closed_form else section.frequencies
    common = {
        "name": section.name,
        "size": section.size,
        "points": len(frequencies),
        "frequency_range": frequencies[[0, -1]].tolist() if len(frequencies) else None,
    }
    if isinstance(section, RlgcSection):
        given = [name for name, matrix in zip(MATRIX_NAMES, section.matrices, strict=True) if matrix.entries]
        return common | {"kind": "distributed" if section.distributed else "lumped", "matrices": given}
    if isinstance(section, ElementSection):
        counts = Counter(Element(kind).name.lower() for kind in section.elements.kinds.tolist())
        return common | {"kind": "elements", "elements": dict(counts)}
    gain = float(passivity.gains(section).max())
    return common | {"kind": "S-parameters", "references": section.references.tolist(), "largest_gain": gain}

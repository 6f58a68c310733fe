"""Warns where a package's subcircuit has less in it than its user would suppose."""

import re

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._formats.ibis.outline import Group, Outline
from icm2spice._graph.model import Model, RlgcSection
from icm2spice._support.wording import counted, listed

_AS_A_BUFFER = re.compile(r"^\s*(diff_)?signal_pins?\b", re.IGNORECASE | re.MULTILINE)
"""A [Circuit Call] with one of these stands in for a [Model], which is the user's to attach."""
_SWITCH = re.compile(r"^\s*model_type\s+series_switch\b", re.IGNORECASE | re.MULTILINE)
"""A switch's transistors are the component's buffers too."""


def warn_of_bare_wires(model: Model, hint: str, reporter: Reporter) -> None:
    """Files often have zeros in [Package], and the real values somewhere else. Rails alone may well have none."""
    topology = model.topology
    is_loaded = np.zeros(topology.node_count, dtype=bool)
    for placement in topology.placements:
        assert isinstance(placement.section, RlgcSection)
        touched = placement.section.has_series() | placement.section.capacitance.touched()
        is_loaded[placement.near[touched]] = is_loaded[placement.far[touched]] = True
    pins, pads = np.split(is_loaded[topology.port_nodes], 2)
    bare = [port for port, loaded in zip(topology.ports, pins | pads, strict=False) if not loaded]
    if len(bare) == len(pins):
        message = f"the package of {quoted(model.name)} is empty: every pin is a bare wire, with no R, L or C"
    elif signals := [quoted(port.pin) for port in bare if port.model_name not in ("GND", "POWER", "NC")]:
        message = f"the package of {quoted(model.name)} has no R, L or C for {counted(len(signals), 'signal pin')}"
        message += f" ({listed(signals, 4)})"
    else:
        return
    reporter.report(Code.DOUBTFUL_PACKAGE, model.where, message, hint)


def warn_of_circuits_on_the_die(group: Group, outline: Outline, reporter: Reporter) -> None:
    """What a component has between its die pads, as against the buffer that the user attaches to each."""
    switches = {own[0].argument.text for own in outline.buffers if _SWITCH.search(own[0].body)}
    first = {
        block.keyword: block
        for block in reversed(group)
        if (
            block.keyword == "Series Pin Mapping"
            and any(line[2].text not in switches for line in block.lines() if line[2:])
        )
        or block.keyword == "PDN Domain"
        or (block.keyword == "Circuit Call" and not _AS_A_BUFFER.search(block.body))
    }
    for keyword, block in first.items():
        message = f"the subcircuit is the package alone: what [{keyword}] puts between its die pads is left out"
        reporter.report(Code.LEFT_OUT, block.where, message, "connect that model to the pins of the side 'die'")

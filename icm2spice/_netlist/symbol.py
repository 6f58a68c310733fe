"""A KiCad symbol for each subcircuit, with the fields that tie it to the netlist. Lengths are in grid steps."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.output import path_from, refuse_output
from icm2spice._graph.model import Model
from icm2spice._netlist.names import REFERENCE_PIN
from icm2spice._netlist.netlist import Subcircuit
from icm2spice._response.paths import through_paths
from icm2spice._support.templating import render

_STEPS_A_CHARACTER = 0.5
_LONGEST_LABEL = 40


class _Row(NamedTuple):
    text: str
    position: int | None
    """Of the pin, from 1; None for the name of a side."""


def write_symbols(
    models: Sequence[Model], subcircuits: Sequence[Subcircuit], netlist: Path, library: Path, reporter: Reporter
) -> str:
    path = path_from(library.parent, netlist)
    # KiCad expands variables in the path, and pastes it into an .include line.
    if not path.isprintable() or re.search(r"""["';$\\{}]|//""", path):
        refuse_output(library, f"a KiCad symbol cannot name '{path}'", reporter)
    symbols = [_symbol(model, subcircuit) for model, subcircuit in zip(models, subcircuits, strict=True)]
    return render("symbol.kicad_sym.j2", symbols=symbols, netlist=path)


def _symbol(model: Model, subcircuit: Subcircuit) -> dict[str, object]:
    left, right = _columns(model)
    nodes = [pin.name for pin in subcircuit.pins] + [REFERENCE_PIN] * (not model.drop_in)
    longest = max(len(row.text) for row in (*left, *right))
    rows = max(len(left), len(right))
    top = (rows + 3) // 2
    return {
        "name": subcircuit.name,
        "model": model.name,
        "nodes": nodes,
        "has_reference": not model.drop_in,
        "left": left,
        "right": right,
        "half_width": max(math.ceil(longest * _STEPS_A_CHARACTER) + 1, 3),
        "top": top,
        "bottom": top - rows - 3,
        "pin_length": 1 + len(str(len(nodes))) // 2,
    }


def _columns(model: Model) -> tuple[list[_Row], list[_Row]]:
    """The first side on the left and the others on the right. With one side only, each through path is a row."""
    ports = model.topology.ports
    pins = [_Row((port.signal or port.pin)[:_LONGEST_LABEL], position) for position, port in enumerate(ports, 1)]
    sides: dict[str, list[_Row]] = {}
    for port, pin in zip(ports, pins, strict=True):
        sides.setdefault(port.side, [_Row(port.side[:_LONGEST_LABEL], None)]).append(pin)
    first, *others = sides.values()
    if others:
        return first, [row for side in others for row in side]
    paths = sorted(through_paths(model), key=lambda path: len(path) == 1)
    return [pins[path[0]] for path in paths], [pins[port] for path in paths for port in path[1:]]

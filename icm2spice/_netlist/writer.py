"""Gives the templates a circuit's names and numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from icm2spice._accuracy.contract import Contract, Deviation
from icm2spice._circuit.elements import GROUND, Bank, Circuit, Heading, Kind, NativeLine
from icm2spice._graph.model import REFERENCE, Model
from icm2spice._netlist import names
from icm2spice._netlist.accuracy import verdict
from icm2spice._netlist.dialects import Dialect
from icm2spice._netlist.netlist import Pin, Subcircuit
from icm2spice._netlist.parameters import accepted_parameters, listed_parameters
from icm2spice._support.templating import render
from icm2spice._version import __version__

if TYPE_CHECKING:
    from icm2spice._netlist.hspice import NativeElements

_ROWS_AT_ONCE = 20_000
_WIDE = 32
"""Pins."""
STEP_SHARE = 0.8
"""Of the shortest delay. ngspice's T line extrapolates across any longer step, and then diverges."""


class _Cards(NamedTuple):
    kind: str
    rows: Iterable[tuple[Any, ...]]


class Style(NamedTuple):
    dialect: Dialect
    flat: bool


class Listing(NamedTuple):
    """A circuit, with what its header says of it."""

    model: Model
    circuit: Circuit
    top: float | None
    contract: Contract
    deviation: Deviation
    notes: tuple[str, ...]
    """What was chosen, and why."""
    has_tables: bool
    noise: str
    dc: tuple[str, ...]
    """A line on each through path of S-parameter data."""
    digits: int
    """Of the values."""
    band: str = ""
    """In words, where it is not simply from DC to `top`."""


class Written(NamedTuple):
    text: str
    subcircuits: tuple[Subcircuit, ...]
    companions: dict[str, str]


def subcircuit_pins(model: Model, name: str, flat: bool) -> tuple[Pin, ...]:
    ports, prefix = model.topology.ports, node_prefix(name, flat)
    return tuple(Pin(prefix + own, *port[:3]) for own, port in zip(names.terminal_names(model), ports, strict=True))


def reference_node(model: Model, prefix: str) -> str:
    return "0" if model.drop_in else prefix + names.REFERENCE_PIN


def node_prefix(name: str, flat: bool) -> str:
    """Two underscores, so that models `a` and `a_b` cannot both make the name `a_b_c`."""
    return f"{name}__" if flat else ""


def longest_step(circuit: Circuit) -> float | None:
    """Seconds; None if the circuit has no T line."""
    delays = [item.values[1].min() for item in circuit.items if isinstance(item, Bank) and item.kind is Kind.DELAY]
    return STEP_SHARE * float(min(delays)) if delays else None


def write_netlist(listings: Sequence[Listing], all_models: Sequence[str], style: Style, output: Path | None) -> Written:
    """`output` says where the netlist will lie, for the names and paths of the files that it refers to."""
    native = None
    if style.dialect.has_native_elements:
        from icm2spice._netlist.hspice import NativeElements

        native = NativeElements(output)
    name_of = names.subcircuit_names(all_models)
    texts, subcircuits = [], []
    for model, circuit, top, contract, deviation, notes, has_tables, noise, dc, digits, band in listings:
        name = name_of[model.name]
        prefix, pins = node_prefix(name, style.flat), subcircuit_pins(model, name, style.flat)
        reference = reference_node(model, prefix)
        subcircuits.append(
            Subcircuit(
                names.subcircuit_name(model, name_of),
                model.name,
                pins,
                top,
                deviation.error,
                circuit.element_count,
                deviation.bare.strain,
                deviation.strain <= 1,
            )
        )
        texts.append(
            render(
                f"{style.dialect.name}.sp.j2",
                version=__version__,
                style=style,
                contract=contract,
                verdict=verdict(deviation, model.topology.ports, contract),
                model=model,
                subcircuit=subcircuits[-1],
                notes=(*model.remarks, *notes),
                has_tables=has_tables,
                noise=noise,
                dc=dc,
                band=band,
                prefix=prefix,
                plain_name=name,
                ref=reference,
                parameters=listed_parameters(model),
                accepted=accepted_parameters(model),
                terminals=[pin.name for pin in pins],
                pin_table=[(position, *pin) for position, pin in enumerate(pins, 1)],
                is_wide=len(pins) >= _WIDE,
                longest_step=longest_step(circuit),
                groups=_groups(circuit, name, prefix, pins, reference, native, digits),
            )
        )
    return Written("".join(texts), tuple(subcircuits), native.companions if native else {})


def _groups(
    circuit: Circuit,
    name: str,
    prefix: str,
    pins: Sequence[Pin],
    reference: str,
    native: NativeElements | None,
    digits: int,
) -> Iterator[_Cards]:
    nodes = np.array([f"{prefix}n{number}" for number in range(circuit.node_count + 1)], dtype=object)
    nodes[GROUND] = "0"
    nodes[circuit.pins] = [pin.name for pin in pins]
    nodes[REFERENCE] = reference
    form = f".{digits}g"
    for item in circuit.items:
        if isinstance(item, Bank):
            for start in range(0, item.size, _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                columns = (
                    range(item.first, item.first + item.size)[rows],
                    *(nodes[column[rows]].tolist() for column in item.nodes),
                    *(column[rows].tolist() for column in item.controls),
                    *([format(value, form) for value in column[rows].tolist()] for column in item.values),
                )
                yield _Cards(item.kind.value, zip(*columns, strict=True))
        elif isinstance(item, Heading):
            yield _Cards("heading", [(item.text,)])
        elif isinstance(item, NativeLine):
            assert native
            yield _Cards("line", [native.line(item, name, nodes[item.near].tolist(), nodes[item.far].tolist())])
        else:
            assert native
            yield _Cards("scattering", [native.scattering(item, name, nodes[item.nodes].tolist())])

"""Writes down how a link is made, for `info` and for the netlist's header."""

from collections.abc import Iterator, Sequence
from itertools import islice

from icm2spice._commands.link.nets import Nets
from icm2spice._commands.link.parts import Part
from icm2spice._commands.link.wiring import Wiring
from icm2spice._diagnostics.reporter import quoted
from icm2spice._graph.link import Join, Link, LinkPart, Net
from icm2spice._graph.model import REFERENCE, Model, Port
from icm2spice._support.wording import counted, listed

_MOST_REACTANCES = 100
_MOST_INHERITED = 200
"""Remarks of one part. Those of nested links would otherwise double at each level."""


def record_of(wiring: Wiring, nets: Nets, trimmed: Sequence[Model], ports: Sequence[Port]) -> Link:
    """`trimmed` are the parts' models with only the ports in use, and `ports` the link's own."""
    parts, inner = wiring.parts, [part.model.link for part in wiring.parts if part.model.link]
    counts = [len(model.topology.ports) for model in trimmed]
    own = (part.model.name for part in parts if part.is_discrete and part.model.kind != "resistor")
    reactances = dict.fromkeys([*own, *(name for link in inner for name in link.reactances)])
    return Link(
        tuple(
            LinkPart(part.name, part.source, count, model.remarks)
            for part, count, model in zip(parts, counts, trimmed, strict=True)
        ),
        _joins(wiring, ports),
        tuple(_nets(wiring, nets, ports)),
        tuple(map(wiring.label, wiring.pins_at.get(REFERENCE, ()))),
        len(parts) + sum(link.part_count for link in inner),
        any(link.leaves_pins_out for link in inner)
        or any(count < (~part.grounded).sum() for part, count in zip(parts, counts, strict=True)),
        tuple(islice(reactances, _MOST_REACTANCES)),
    )


def remarks_on(parts: Sequence[Part], link: Link) -> tuple[str, ...]:
    """A line on each part, then what each file's reader had to say."""
    remarks = [
        f"part {quoted(own.name)} ({own.source}): {listed([counted(own.used, 'pin') + ' in use', *own.fates])}"
        for own in link.parts
    ]
    users: dict[int, list[Part]] = {}
    for part in parts:
        users.setdefault(id(part.model), []).append(part)
    for own in users.values():
        names, said = listed((quoted(part.name) for part in own), 4), list(_said_of(own[0].model))
        more = [f"and {len(said) - _MOST_INHERITED:,} more"] if said[_MOST_INHERITED:] else []
        remarks += [f"in {names}: {remark}" for remark in (*said[:_MOST_INHERITED], *more)]
    return tuple(remarks)


def _said_of(model: Model) -> Iterator[str]:
    """What the header of the part's own netlist would say."""
    if model.single_line:
        ratio = ", for an SGR of {}:{}".format(*model.signal_to_ground) if model.signal_to_ground else ""
        yield f"the model is {model.kind}{ratio}"
    for parameter in model.drop_in.parameters if model.drop_in else ():
        if parameter.is_read:
            yield f"parameter {parameter.name} is {parameter.value:.12g}"
    yield from model.remarks


def _joins(wiring: Wiring, ports: Sequence[Port]) -> tuple[Join, ...]:
    parts = wiring.parts
    bundles: dict[tuple[str, str, bool], list[tuple[str, str]]] = {}
    for end, port in zip(wiring.ends, ports, strict=True):
        part = parts[end.pin.part]
        bundles.setdefault((part.name, port.side, True), []).append((part.spelling(end.pin.port), port.pin))
    for wire in wiring.wires:
        first, *rest = sorted(filter(None, wire))
        name, spelling = (parts[rest[0].part].name, parts[rest[0].part].spelling(rest[0].port)) if rest else ("", "")
        part = parts[first.part]
        bundles.setdefault((part.name, name, False), []).append((part.spelling(first.port), spelling))
    return tuple(Join(*key, tuple(pins)) for key, pins in bundles.items())


def _nets(wiring: Wiring, nets: Nets, ports: Sequence[Port]) -> Iterator[Net]:
    ends: dict[int, list[str]] = {}
    for end, port in zip(wiring.ends, ports, strict=True):
        ends.setdefault(nets.of(end.pin), []).append(f"{port.side}:{port.pin}")
    for net in nets.in_order():
        signals = dict.fromkeys(filter(None, (wiring.port(pin).signal for junction in net for pin in junction)))
        nodes = tuple(tuple(map(wiring.label, junction)) for junction in net)
        yield Net(" / ".join(signals), tuple(ends.get(nets.of(net[0][0]), ())), nodes)

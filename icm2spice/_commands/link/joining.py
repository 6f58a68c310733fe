"""Makes one model of a link's parts."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from icm2spice._commands.link.doubts import doubt_wiring
from icm2spice._commands.link.findings import PartReporter
from icm2spice._commands.link.nets import Nets
from icm2spice._commands.link.parts import Part, Pin
from icm2spice._commands.link.record import record_of, remarks_on
from icm2spice._commands.link.wiring import Wiring
from icm2spice._diagnostics.limits import Limits
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Source
from icm2spice._formats.link.document import Document
from icm2spice._graph.connectivity import compact, label_components
from icm2spice._graph.extent import default_top
from icm2spice._graph.model import REFERENCE, Model, Placement, Port, Topology
from icm2spice._reduction.pins import Fates, with_ports_kept


def join(
    name: str, source: Source, document: Document, parts: Sequence[Part], limits: Limits, reporter: Reporter
) -> Model:
    wiring = Wiring(document, parts, limits, reporter)
    used: list[list[int]] = [[] for _ in parts]
    for pin in sorted(wiring.mentions):
        used[pin.part].append(pin.port)
    trimmed = [_trimmed(part, ports, reporter) for part, ports in zip(parts, used, strict=True)]
    nets = Nets(wiring)
    topology = _topology(wiring, nets, trimmed, used)
    paths: dict[object, list[int]] = {}
    for position, end in enumerate(wiring.ends):
        paths.setdefault(nets.of(end.pin) or end, []).append(position)
    link = record_of(wiring, nets, trimmed, topology.ports)
    sources = {id(part.model): part.model for part in parts}.values()
    model = Model(
        name,
        source.at(1),
        topology,
        "link",
        min_slew_time=max(filter(None, (own.min_slew_time for own in sources)), default=None),
        notices=tuple(dict.fromkeys(notice for own in sources for notice in own.notices)),
        through_paths=tuple(map(tuple, paths.values())),
        remarks=remarks_on(parts, link),
        default_top=min(filter(None, map(default_top, sources)), default=None),
        pairs=tuple(dict.fromkeys(nets.pairs_of_ends())),
        link=link,
    )
    doubt_wiring(wiring, nets, model, reporter)
    reporter.stop_on_errors()
    return model


def _trimmed(part: Part, used: list[int], reporter: Reporter) -> Model:
    """With only the ports in use, and with remarks on only what became of the others."""
    model = part.model._replace(remarks=())
    if len(used) == len(part.ports):
        return model
    kept, others = np.zeros(len(part.ports), dtype=bool), part.entry.settings.get("others")
    kept[used] = True
    fates = Fates(kept, part.grounded, others.value if others else "terminate", states_others=bool(others))
    return with_ports_kept(model, fates, PartReporter(reporter, part.entry))


def _topology(wiring: Wiring, nets: Nets, trimmed: Sequence[Model], used: Sequence[list[int]]) -> Topology:
    count, placements, node_of = 1, list[Placement](), dict[Pin | None, int]({None: REFERENCE})
    for position, (model, ports) in enumerate(zip(trimmed, used, strict=True)):
        own = model.topology
        moved = np.append(REFERENCE, count + np.arange(own.node_count - 1))
        placements += (placement._replace(nodes=moved[placement.nodes]) for placement in own.placements)
        node_of |= zip((Pin(position, port) for port in ports), moved[own.port_nodes].tolist(), strict=True)
        count += own.node_count - 1
    ends = zip(_own_ports(wiring, nets), wiring.ends, strict=True)
    topology = Topology(count, tuple(port._replace(node=node_of[end.pin]) for port, end in ends), tuple(placements))
    first, second = np.array([(node_of[a], node_of[b]) for a, b in wiring.wires], dtype=np.int64).reshape(-1, 2).T
    return topology.renumbered(compact(label_components(count, [(first, second)])))


def _own_ports(wiring: Wiring, nets: Nets) -> Iterator[Port]:
    """A pin keeps its name and its signal. One that has no signal takes that of its net."""
    signals = {
        nets.of(net[0][0]): next(filter(None, (wiring.port(pin).signal for own in net for pin in own)), "")
        for net in nets.in_order()
    }
    sides: dict[str, list[Pin]] = {}
    for end in wiring.ends:
        sides.setdefault(end.side.text, []).append(end.pin)
    for side, pins in sides.items():
        for pin, name in zip(pins, _distinct_names(wiring, pins), strict=True):
            port = wiring.port(pin)
            yield port._replace(side=side, pin=name, signal=port.signal or signals.get(nets.of(pin), ""))


def _distinct_names(wiring: Wiring, pins: list[Pin]) -> list[str]:
    """The pins' own names; or, if two are the same, each after its side, its part, or both."""
    words = [(wiring.parts[pin.part].name, wiring.port(pin).side, wiring.port(pin).pin) for pin in pins]
    is_one_part = len({pin.part for pin in pins}) == 1
    for form in ("{2}", "{1}.{2}" if is_one_part else "{0}.{2}", "{0}.{1}.{2}"):
        names = [form.format(*own) for own in words]
        if len(set(names)) == len(set(pins)):
            break
    uses = Counter[str]()
    numbered = []
    for name in names:
        uses[name] += 1
        numbered.append(name if uses[name] == 1 else f"{name}.{uses[name]}")
    return numbered

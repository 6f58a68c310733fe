"""One board to a topology graph, with its series parts and nested boards inside."""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits, enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location
from icm2spice._formats.ebd.board import Board, Path, Stop
from icm2spice._formats.ebd.gaps import Gaps
from icm2spice._formats.ebd.parts import Nested, Part, Parts
from icm2spice._formats.ibis.outline import Outline
from icm2spice._formats.ibis.wiring import Wiring
from icm2spice._graph.connectivity import find_nets
from icm2spice._graph.model import REFERENCE, Port, Topology
from icm2spice._support.wording import listed

BOARD_SIDE = "board"

_Key = tuple[str | None, str]
"""A designator, or None for the board, and a pin."""


class Lowered(NamedTuple):
    topology: Topology
    """The board's own pins come first among its ports."""
    pins: list[str]
    """The board's own."""
    feeds: list[str | None]
    """For each other port, the pin of the board whose net it is on."""
    pairs: list[tuple[tuple[str, str], tuple[str, str]]]
    """Each port by its side and pin."""
    built: list[str]
    """The designators of the series parts."""
    sources: list[Outline]
    nets: dict[str, int]
    """Equal for those of its own pins that are joined, through copper or a part."""
    instances: int
    """Of parts and boards, at every depth."""
    packaged: set[tuple[str, str]]
    """The ports that are die pads, by side and pin."""


class BoardLowering:
    def __init__(
        self,
        board: Board,
        outline: Outline,
        parts: Parts,
        lower_nested: Callable[[Nested, Location], Lowered | None],
        limits: Limits,
        reporter: Reporter,
    ) -> None:
        self._board = board
        self._outline = outline
        self._parts = parts
        self._lower_nested = lower_nested
        self._limits = limits
        self._reporter = reporter
        self._wiring = Wiring()
        self._nodes: dict[_Key, int] = {}
        self._points: dict[_Key, int] = {}
        """Equal for Nodes that a path shorts together."""
        self._stops: dict[_Key, Stop] = {}
        self._first_pins: dict[_Key, str | None] = {}
        self._inside: dict[_Key, list[Port]] = {}
        """For a Node that is no pin, the terminals that stand in its place."""
        self._packaged: set[tuple[str, str]] = set()
        self._unreached: list[Port] = []
        self._pairs: list[tuple[tuple[str, str], tuple[str, str]]] = []
        self._built: list[str] = []
        self._sources = {outline: None}
        self._found: dict[str, Part | Lowered | None] = {}
        self._crossings: dict[str, list[tuple[str, Stop]]] = {}
        """Where a path goes through each part: the pin by which it enters, and the Node by which it leaves."""
        self._ties: list[tuple[int, int]] = []
        self._gaps = Gaps()
        self._instances = 0

    def lower(self) -> Lowered:
        board = self._board
        self._find_parts()
        for path in board.paths:
            self._wire(path)
        stops = [Port("", "", "", node) for node in self._nodes.values()]
        # Where a tie joins the copper of two board pins, each of its Nodes keeps the signal of its own side.
        feeds = self._feeding_pins(self._wiring.finish(stops))
        for tie in self._ties:
            self._wiring.short(*tie)
        self._points = dict(zip(self._nodes, self._wiring.finish(stops).port_nodes.tolist(), strict=True))
        self._attach_parts()
        self._gaps.report(self._reporter)
        pins = [name for name in board.pins if (None, name) in self._nodes]
        ports = [
            Port(
                BOARD_SIDE, name, pin.signal, self._nodes[None, name], model_name=pin.model_name, is_plane=pin.is_plane
            )
            for name, pin in board.pins.items()
            if (None, name) in self._nodes
        ]
        fed_by: list[str | None] = []
        for key, node in self._nodes.items():
            if (designator := key[0]) is not None:
                feed, own = feeds[key], Port(designator, key[1], "", node, is_pad=True)
                for port in self._inside.get(key, [own]):
                    ports.append(port._replace(signal=board.pins[feed].signal if feed else ""))
                    fed_by.append(feed)
        fed_by += [None] * len(self._unreached)
        topology = self._wiring.finish([*ports, *self._unreached])
        nets = find_nets(topology, through_coupling=True).of_nodes[topology.port_nodes[: len(pins)]].tolist()
        own_nets = dict(zip(pins, nets, strict=True))
        sources = list(self._sources)
        return Lowered(
            topology, pins, fed_by, self._pairs, self._built, sources, own_nets, self._instances, self._packaged
        )

    def _find_parts(self) -> None:
        """Looks up every part that has a Node, and adds up what nested boards will bring before any is expanded."""
        stops = [step for path in self._board.paths for step in path if isinstance(step, Stop)]
        totals = Counter({"pins": len({stop[1:] for stop in stops})})
        for designator in dict.fromkeys(stop.designator for stop in stops):
            if designator is None or (reference := self._board.references.get(designator)) is None:
                continue
            part = self._parts.find(reference, self._outline)
            found = self._lower_nested(part, reference.component.where) if isinstance(part, Nested) else part
            self._found[designator] = found
            totals["parts"] += 1
            if isinstance(found, Lowered):
                totals["parts"] += found.instances
                totals["pins"] += len(found.feeds)
                totals["differential pairs"] += len(found.pairs)
                totals["sections"] += len(found.topology.placements)
            for name, total in totals.items():
                what = f"the number of {name}, with those of nested boards,"
                enforce(self._limits, "conductors", total, what, reference.designator.where, self._reporter)
        self._instances = totals["parts"]

    def _wire(self, path: Path) -> None:
        wiring, forks = self._wiring, list[int]()
        first_pin = next((step.pin for step in path if isinstance(step, Stop) and step.designator is None), None)
        pin = self._board.pins.get(first_pin or "")
        wiring.net = f"net {quoted(pin.signal or first_pin or '')}" if pin else "a net with no pin"
        here = wiring.node()
        for previous, step in pairwise([None, *path]):
            if isinstance(step, Stop):
                if isinstance(previous, Stop) and step.designator and _are_of_one_part(previous, step):
                    before, here = here, wiring.node()
                    if self._leads_through(step.designator, previous.pin, step.pin):
                        self._crossings.setdefault(step.designator, []).append((previous.pin, step))
                    else:
                        self._ties.append((before, here))
                key = step.designator, step.pin
                wiring.short(here, self._nodes.setdefault(key, here))
                self._stops.setdefault(key, step)
                self._first_pins.setdefault(key, first_pin)
            elif step:
                here = wiring.follow(here, step, forks)

    def _leads_through(self, designator: str, first: str, second: str) -> bool:
        """Two Nodes back to back are the two sides of a series part. Those of any other part are tied together."""
        part = self._found.get(designator)
        if part is None:
            # It may be either, and a warning has said that nothing joins its Nodes.
            return True
        if isinstance(part, Part) and not part.links and len(pins := part.component.pins.values()) == 2:
            # A resistor whose file lacks [Series Pin Mapping]: nobody ties both ends of a passive part.
            return all(part.buffers.is_passive(pin.model) for pin in pins)
        joined = part.networks if isinstance(part, Part) else part.nets
        return first in joined and joined[first] == joined.get(second)

    def _feeding_pins(self, copper: Topology) -> dict[_Key, str | None]:
        """The first board pin that copper joins each Node to; beyond a series part, the first of its path."""
        nets = dict(zip(self._nodes, find_nets(copper).of_nodes[copper.port_nodes].tolist(), strict=True))
        pin_of_net = {net: pin for (designator, pin), net in reversed(nets.items()) if designator is None}
        return {key: pin_of_net.get(net, self._first_pins[key]) for key, net in nets.items()}

    def _attach_parts(self) -> None:
        attached: dict[str, dict[str, Stop]] = {}
        for (designator, pin), stop in self._stops.items():
            if designator in self._board.references:
                attached.setdefault(designator, {})[pin] = stop
        for designator, stops in attached.items():
            reference, part = self._board.references[designator], self._found[designator]
            if isinstance(part, Part):
                self._attach_component(designator, part, stops)
            elif part:
                self._attach_board(designator, part, stops)
            size = max(len(self._wiring.placements), self._wiring.node_count // 2)
            what = "the number of sections, with those of parts and nested boards,"
            enforce(self._limits, "conductors", size, what, reference.designator.where, self._reporter)

    def _attach_component(self, designator: str, part: Part, stops: dict[str, Stop]) -> None:
        pins, reporter = part.component.pins, self._reporter
        if strangers := [stop for pin, stop in stops.items() if pin not in pins]:
            names = listed((quoted(stop.pin) for stop in strangers), 4)
            message = f"component {quoted(part.component.name.text)} of {quoted(designator)} has no pin {names}"
            reporter.report(Code.PIN_MAP, strangers[0].where, message, "the Node stays a pin; check its name")
        pairs = (pair for pair in part.component.pairs if all(pin in stops for pin in pair))
        self._pairs += [((designator, plus), (designator, minus)) for plus, minus in pairs]
        self._wiring.net = f"part {quoted(designator)}"
        built, pads, sources = self._parts.build(part, stops, self._wiring)
        for pin, (node, pad) in pads.items():
            self._wiring.short(node, self._nodes[designator, pin])
            self._inside[designator, pin] = [Port(designator, pin, "", pad, is_pad=True)]
            self._packaged.add((designator, pin))
        for pin, node in built.items():
            self._wiring.short(node, self._nodes[designator, pin])
            self._inside[designator, pin] = []
        self._built += [designator] * bool(built)
        self._sources |= dict.fromkeys(sources)
        for first, second, _ in part.links:
            if first in built and self._points[designator, first] == self._points[designator, second]:
                message = f"the path shorts {quoted(designator)}, so the part has no effect"
                hint = "to go through a part, write its two Nodes one directly after the other"
                reporter.report(Code.LEFT_OUT, stops[second].where, message, hint)
        self._gaps.look_for(designator, part, stops, self._crossings.get(designator, []), built)

    def _attach_board(self, designator: str, inner: Lowered, stops: dict[str, Stop]) -> None:
        ports = self._wiring.embed(inner.topology)
        for port in ports[: len(inner.pins)]:
            if port.pin in stops:
                self._wiring.short(port.node, self._nodes[designator, port.pin])
                self._inside[designator, port.pin] = []
            elif port.is_plane:
                self._wiring.short(port.node, REFERENCE)
        if strangers := [stop for pin, stop in stops.items() if (designator, pin) not in self._inside]:
            names = listed((quoted(stop.pin) for stop in strangers), 4)
            message = f"no path of the board {quoted(designator)} has pin {names}"
            self._reporter.report(Code.PIN_MAP, strangers[0].where, message, "the Node stays a pin; check its name")
        for port, feed in zip(ports[len(inner.pins) :], inner.feeds, strict=True):
            port = port._replace(side=f"{designator}.{port.side}")
            if feed is not None and feed in stops:
                self._inside[designator, feed].append(port)
            else:
                # Its signal is the inner board's own, and must not pass for one of this board's.
                self._unreached.append(port._replace(signal=f"{designator}.{port.signal}"))
        for (side, plus), (_, minus) in inner.pairs:
            self._pairs.append(((f"{designator}.{side}", plus), (f"{designator}.{side}", minus)))
        self._built += [f"{designator}.{name}" for name in inner.built]
        self._packaged |= {(f"{designator}.{side}", pin) for side, pin in inner.packaged}
        self._sources |= dict.fromkeys(inner.sources)


def _are_of_one_part(before: Stop, after: Stop) -> bool:
    return before.designator == after.designator and before.pin != after.pin

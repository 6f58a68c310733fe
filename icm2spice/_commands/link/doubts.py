"""Warns of wiring that can be compiled, and is probably not what was meant."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from icm2spice._commands.link.conductors import path_strengths
from icm2spice._commands.link.nets import Nets
from icm2spice._commands.link.parts import Pin
from icm2spice._commands.link.wiring import End, Wiring
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location
from icm2spice._formats.family import DEFAULT_TOP
from icm2spice._graph.connectivity import find_nets, keeping_conductors
from icm2spice._graph.extent import default_top
from icm2spice._graph.model import REFERENCE, Model, RlgcSection
from icm2spice._response import band
from icm2spice._support.arrays import Floats
from icm2spice._support.wording import counted, listed

_RAILS = ("GND", "POWER", "NC")
_WEAKEST_PATH = 0.4
"""A resistive splitter has a strength of 0.5, and crosstalk at the probes far less."""
_PROBES = np.geomspace(1e-4, 0.2, 8)
"""Times the top of the band: above a blocking capacitor's corner, and below where crosstalk is strong."""

_INTENDED = "if that is meant, give one of the parts the key pairs = []"


class _Doubt(NamedTuple):
    where: Location
    message: str


def doubt_wiring(wiring: Wiring, nets: Nets, model: Model, reporter: Reporter) -> None:
    """`model` is the joined link."""
    crossed, along = _misjoined_pairs(wiring)
    _report(Code.CROSSED_PAIR, crossed, f"swap the two pins in one of the lists; {_INTENDED}", reporter)
    _report(Code.DOUBTFUL_PAIR, along, "`icm2spice info` lists that part's conductors", reporter)
    hint = "a glob takes pins in their file's order; write the names out"
    _report(Code.DOUBTFUL_WIRING, _shuffled_signals(wiring, nets), hint, reporter)
    hint = "join each of its pins once; the key others says that a loose pin is meant"
    _report(Code.DOUBTFUL_WIRING, _idle_discretes(wiring), hint, reporter)
    _report(Code.DOUBTFUL_WIRING, _repeated_ends(wiring), "the subcircuit gets two pins on one node", reporter)
    _report(Code.DOUBTFUL_LOAD, _terminated_returns(wiring), 'give the part the key ground = "GND"', reporter)
    _report(Code.NO_PATH, _stranded_ends(wiring, nets, model), "`icm2spice info` lists each net's pins", reporter)


def _report(code: Code, doubts: list[_Doubt], hint: str, reporter: Reporter) -> None:
    for where, message in doubts[:1]:
        more = f"; {len(doubts) - 1:,} more like it" if doubts[1:] else ""
        reporter.report(code, where, message + more, hint)


def _named(wiring: Wiring, pin: Pin) -> str:
    signal = wiring.port(pin).signal
    return quoted(wiring.label(pin)) + f" ({signal})" * bool(signal)


def _reach(wiring: Wiring, start: Pin, paired: set[Pin]) -> dict[Pin, int]:
    """The number of parts between `start` and each pin that lies beyond it, as far as the next pairs."""
    distances, arrivals, seen = {}, [(start, 0)], {REFERENCE}
    for arrival, distance in arrivals:
        if (junction := wiring.junction_of[arrival]) not in seen:
            seen.add(junction)
            for pin in (own for own in wiring.pins_at[junction] if own != arrival):
                distances[pin] = distance
                arrivals += [(own, distance + 1) for own in wiring.conductor_of[pin] if pin not in paired]
    return distances


def _misjoined_pairs(wiring: Wiring) -> tuple[list[_Doubt], list[_Doubt]]:
    """Those that meet another pair the wrong way round, and those that meet the two ends of one conductor.

    A termination joins a pair's halves too, so what counts is which way is shorter.
    """
    minus_of = dict(wiring.pairs())
    paired, far = {*minus_of, *minus_of.values()}, len(wiring.mentions)
    crossed: dict[frozenset[Pin], _Doubt] = {}
    along: dict[frozenset[Pin], _Doubt] = {}
    for plus, minus in minus_of.items():
        from_plus, from_minus = _reach(wiring, plus, paired), _reach(wiring, minus, paired)
        for pin, distance in from_minus.items():
            partner = minus_of.get(pin)
            if partner in from_plus and pin != plus:
                assert partner
                if distance + from_plus[partner] < from_plus.get(pin, far) + from_minus.get(partner, far):
                    message = (
                        f"a pair is joined crosswise: plus pin {_named(wiring, plus)} leads to minus pin "
                        f"{_named(wiring, partner)}, and {_named(wiring, minus)} to {_named(wiring, pin)}"
                    )
                    crossed.setdefault(frozenset((plus, pin)), _Doubt(wiring.mentions[partner].where, message))
            others = [own for own in wiring.conductor_of[pin] if own != pin and from_plus.get(own) == distance]
            part = wiring.parts[pin.part]
            if others and len(part.ports) > 2 and any(set(path) == {pin.port, others[0].port} for path in part.paths):
                message = (
                    f"the pair {_named(wiring, plus)} and {_named(wiring, minus)} leads to "
                    f"{quoted(wiring.label(others[0]))} and {quoted(wiring.label(pin))}, the ends of one conductor"
                )
                along.setdefault(frozenset((pin, others[0])), _Doubt(wiring.mentions[pin].where, message))
    return list(crossed.values()), list(along.values())


def _shuffled_signals(wiring: Wiring, nets: Nets) -> list[_Doubt]:
    """Nets on which a glob has put one signal, though the part has the signal that the net has elsewhere."""
    used = {(pin.part, wiring.port(pin).signal) for pin in wiring.mentions}
    paired = {pin for pair in wiring.pairs() for pin in pair}
    doubts = []
    for net in nets.in_order():
        pins = [pin for junction in net for pin in junction if wiring.port(pin).signal and pin not in paired]
        signals = {(pin.part, wiring.port(pin).signal): pin for pin in pins}
        globbed = {(pin.part, wiring.port(pin).signal): pin for pin in pins if wiring.mentions[pin].by_glob}
        clashes = (
            (pin, other)
            for (part, own), pin in globbed.items()
            for (other_part, theirs), other in signals.items()
            if {(part, theirs), (other_part, own)} <= used and (part, theirs) not in signals
        )
        if clash := next(clashes, None):
            message = (
                f"{_named(wiring, clash[0])} leads to {_named(wiring, clash[1])}, though both parts have both signals"
            )
            doubts.append(_Doubt(wiring.mentions[clash[0]].where, message))
    return doubts


def _idle_discretes(wiring: Wiring) -> list[_Doubt]:
    doubts = []
    for position, part in enumerate(wiring.parts):
        if part.is_discrete:
            own = [REFERENCE if part.grounded[k] else wiring.junction_of.get(Pin(position, k)) for k in (0, 1)]
            name = f"{part.model.kind} {quoted(part.name)}"
            if None in own and "others" not in part.entry.settings:
                message = f"pin {own.index(None) + 1} of {name} is joined to nothing, and so is terminated"
                doubts.append(_Doubt(part.entry.name.where, message))
            elif own[0] == own[1]:
                doubts.append(_Doubt(part.entry.name.where, f"the rows short {name}, so it has no effect"))
    return doubts


def _repeated_ends(wiring: Wiring) -> list[_Doubt]:
    first = {end.pin: end for end in reversed(wiring.ends)}
    return [
        _Doubt(
            end.where, f"{quoted(wiring.label(end.pin))} is a pin of side {quoted(first[end.pin].side.text)} already"
        )
        for end in wiring.ends
        if first[end.pin] is not end
    ]


def _terminated_returns(wiring: Wiring) -> list[_Doubt]:
    """A subcircuit's signals may return through pins of their own, which 50 ohms all but cuts off."""
    doubts = []
    for position, part in enumerate(wiring.parts):
        returns = (k for k, port in enumerate(part.ports) if port.is_return and not part.grounded[k])
        loose = [quoted(part.ports[k].pin) for k in returns if Pin(position, k) not in wiring.mentions]
        if loose and "others" not in part.entry.settings:
            pins = f"{counted(len(loose), 'return pin')} ({listed(loose, 4)})"
            doubts.append(_Doubt(part.entry.name.where, f"the link terminates {pins} of part {quoted(part.name)}"))
    return doubts


def _stranded_ends(wiring: Wiring, nets: Nets, model: Model) -> list[_Doubt]:
    """A side that leads to no other; or pins on two sides that lead to none, as when a list has a wrong name."""
    sizes = Counter(end.side.text for end in wiring.ends)
    sides_of: dict[int, set[str]] = {}
    for end in wiring.ends:
        sides_of.setdefault(nets.of(end.pin), set()).add(end.side.text)
    sides_of[REFERENCE] = set()
    suspects = [k for k, end in enumerate(wiring.ends) if len(sides_of[nets.of(end.pin)]) < 2]
    if len(sizes) < 2 or not _worth_a_warning([wiring.ends[k] for k in suspects], sizes, wiring):
        return []
    # Nets know nothing of splitters, transformers and power planes, so the response has the last word.
    sides = np.array([end.side.text for end in wiring.ends])
    strengths = _path_strengths(model)[:, suspects] * (sides[:, None] != sides[suspects])
    stranded = [wiring.ends[k] for k, own in zip(suspects, strengths.max(axis=0), strict=True) if own < _WEAKEST_PATH]
    return _worth_a_warning(stranded, sizes, wiring)


def _worth_a_warning(stranded: list[End], sizes: Counter[str], wiring: Wiring) -> list[_Doubt]:
    counts = Counter(end.side for end in stranded)
    if whole := [side for side, count in counts.items() if count == sizes[side.text]]:
        others = listed((quoted(side) for side in sizes if side != whole[-1].text), 4).replace("' and '", "' or '")
        return [_Doubt(whole[-1].where, f"no path leads from side {quoted(whole[-1].text)} to side {others}")]
    signals = [end for end in stranded if wiring.port(end.pin).model_name not in _RAILS]
    if len({end.side for end in signals}) < 2:
        return []
    names = listed((_named(wiring, end.pin) for end in signals), 4)
    return [_Doubt(signals[-1].where, f"no path leads to another side from {names}")]


def _path_strengths(model: Model) -> Floats:
    """Of lines, only those that lead to a pin are solved, since wide ones are slow."""
    topology, nets = model.topology, find_nets(model.topology)
    kept = (
        np.isin(labels, nets.of_nodes[topology.port_nodes])
        | (not (isinstance(own.section, RlgcSection) and own.section.distributed))
        for own, labels in zip(topology.placements, nets.of_conductors, strict=True)
    )
    top, data = default_top(model) or DEFAULT_TOP, band.data_frequencies(topology, np.inf)
    frequencies = np.maximum(top * _PROBES, data[0] if topology.has_data else 0.0)
    return path_strengths(keeping_conductors(topology, kept), np.unique(frequencies))

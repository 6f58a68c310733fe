"""Doubts the default termination of a board's pads: a part's pin is a light load, and 50 ohms halves the signal."""

from collections import Counter
from collections.abc import Collection

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.connectivity import merge_shorts
from icm2spice._graph.model import REFERENCE, Model, Port, RlgcSection, Topology
from icm2spice._support.arrays import Bools
from icm2spice._support.wording import counted, listed, quantity

_Copper = dict[int, set[int]]
"""The neighbours of each node."""


def doubt_terminated_pads(model: Model, kept: Bools, terminated: Bools, reporter: Reporter) -> None:
    """The masks are of the model's ports. One termination at the far end of a net is ordinary."""
    if not any(port.is_pad for port in model.topology.ports):
        return
    topology = merge_shorts(model.topology)
    chosen = [port for port, keep in zip(topology.ports, kept, strict=True) if keep]
    loaded = [port for port, load in zip(topology.ports, terminated, strict=True) if load]
    signals = {port.signal for port in chosen if port.signal}
    pads = [port for port in loaded if port.is_pad and port.signal in signals]
    if not pads:
        return
    used = _trimmed(_copper(topology), {port.node for port in (*chosen, *loaded) if port.signal in signals})
    between = _trimmed(used, {port.node for port in chosen})
    on_net = Counter(signal for signal, _ in {(pad.signal, pad.node) for pad in pads})
    if midway := [pad for pad in pads if on_net[pad.signal] > 1 or not _is_far_end(pad, used, between)]:
        names = listed((quoted(f"{pad.side}:{pad.pin}") for pad in midway), 4)
        ohms = quantity(model.termination_ohms, "ohm")
        message = f"--pins puts {ohms} on {counted(len(midway), 'pad')} along the chosen nets ({names})"
        hint = "choose those too, or give --others open; --others terminate says that the load is meant"
        reporter.report(Code.DOUBTFUL_LOAD, model.where, message, hint)


def _copper(topology: Topology) -> _Copper:
    neighbours: _Copper = {port.node: set() for port in topology.ports}
    for placement in topology.placements:
        if isinstance(placement.section, RlgcSection):
            for near, far in zip(placement.near.tolist(), placement.far.tolist(), strict=True):
                if near != far and REFERENCE not in (near, far):
                    neighbours.setdefault(near, set()).add(far)
                    neighbours.setdefault(far, set()).add(near)
    return neighbours


def _trimmed(copper: _Copper, ends: Collection[int]) -> _Copper:
    """Without the stubs that lead to none of `ends`."""
    left = {node: set(neighbours) for node, neighbours in copper.items()}
    waiting = list(left)
    while waiting:
        if (node := waiting.pop()) in left and node not in ends and len(left[node]) <= 1:
            for neighbour in left.pop(node):
                left[neighbour].remove(node)
                waiting.append(neighbour)
    return left


def _is_far_end(pad: Port, used: _Copper, between: _Copper) -> bool:
    """Whether nothing lies beyond it, and its copper carries on from an end of that `between` the chosen pins."""
    if pad.node in between or len(used[pad.node]) > 1:
        return False
    seen, waiting = {pad.node}, [pad.node]
    while waiting:
        if (node := waiting.pop()) in between:
            return len(between[node]) <= 1
        waiting += used[node] - seen
        seen |= used[node]
    return True

"""Pins, paths and pairs as a legend names them: by their signals, where they have any."""

from collections.abc import Sequence

from icm2spice._graph.model import Port
from icm2spice._graph.pairs import Pair
from icm2spice._netlist.accuracy import port_name
from icm2spice._support.wording import printable

_LONGEST = 24


class Labels:
    def __init__(self, ports: Sequence[Port]) -> None:
        self._ports = ports

    def pin(self, port: int) -> str:
        signal, place = self._signal(port), port_name(self._ports[port])[:_LONGEST]
        return f"{signal} ({place})" if signal else place

    def path(self, source: int, end: int) -> str:
        if source == end:
            return self.pin(source)
        if (signal := self._signal(source)) and signal == self._signal(end):
            return f"{signal} ({' to '.join(port_name(self._ports[own])[:_LONGEST] for own in (source, end))})"
        return f"{self.pin(source)} to {self.pin(end)}"

    def pair(self, pair: Pair) -> str:
        plus, minus = (self._ports[port] for port in pair)
        side = "ports " if plus.side == "port" else f"{plus.side}:"
        place = printable(f"{side}{plus.pin},{minus.pin}")[:_LONGEST]
        signals = "/".join(filter(None, map(self._signal, pair)))
        return f"{signals} ({place})" if signals else place

    def _signal(self, port: int) -> str:
        return printable(self._ports[port].signal)[:_LONGEST]

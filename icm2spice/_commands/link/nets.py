"""Follows each conductor through a link's parts."""

from collections import Counter
from collections.abc import Iterator

from icm2spice._commands.link.parts import Pin
from icm2spice._commands.link.wiring import Wiring
from icm2spice._graph.model import REFERENCE


class Nets:
    """A net goes on through a discrete part, unless that lies across two nets, as a termination does."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._parent = {junction: junction for junction in wiring.pins_at}
        conductors = list(dict.fromkeys(wiring.conductor_of.values()))
        for conductor in (own for own in conductors if not self._is_discrete(own)):
            self._merge(self._live(conductor))
        # Two nets are side by side if they end on one side of the link, or are the halves of one pair.
        self._marks: dict[int, set[object]] = {self._root(junction): set() for junction in self._parent}
        for end in wiring.ends:
            self._marks[self.of(end.pin)].add(end.side.text)
        for pair in wiring.pairs():
            for pin in pair:
                self._marks[self.of(pin)].add(pair)
        for conductor in filter(self._is_discrete, conductors):
            roots = [self._root(junction) for junction in self._live(conductor)]
            if len(roots) == 2 and self._marks[roots[0]].isdisjoint(self._marks[roots[1]]):
                self._marks[roots[0]] |= self._marks[roots[1]]
                self._merge(roots)

    def of(self, pin: Pin) -> int:
        """Equal for the pins of one net, and REFERENCE for those on that."""
        return self._root(self._wiring.junction_of[pin])

    def in_order(self) -> Iterator[list[list[Pin]]]:
        """Each net's junctions as a signal from its first end meets them, with the pin that it comes by first."""
        wiring, seen = self._wiring, {REFERENCE}
        for start in (*(end.pin for end in wiring.ends), *wiring.mentions):
            net, arrivals = [], [start]
            for arrival in arrivals:
                if (junction := wiring.junction_of[arrival]) not in seen:
                    seen.add(junction)
                    net.append([arrival, *(pin for pin in wiring.pins_at[junction] if pin != arrival)])
                    onward = (wiring.conductor_of[pin] for pin in net[-1] if pin != arrival or pin == start)
                    arrivals += [pin for conductor in onward for pin in conductor if self.of(pin) == self.of(start)]
            if net:
                yield net

    def pairs_of_ends(self) -> list[tuple[int, int]]:
        """By position. A part's pair is one at every side that each of its two nets ends on once."""
        wiring = self._wiring
        position = {end.pin: k for k, end in reversed(list(enumerate(wiring.ends)))}
        pairs = [(position[p], position[n]) for p, n in wiring.pairs() if p in position and n in position]
        uses = Counter((self.of(end.pin), end.side.text) for end in wiring.ends)
        sides: dict[int, dict[str, int]] = {}
        for k, end in enumerate(wiring.ends):
            if uses[self.of(end.pin), end.side.text] == 1 and self.of(end.pin) != REFERENCE:
                sides.setdefault(self.of(end.pin), {})[end.side.text] = k
        for plus, minus in dict.fromkeys((self.of(p), self.of(n)) for p, n in wiring.pairs()):
            others = sides.get(minus, {}) if plus != minus else {}
            pairs += [(k, others[side]) for side, k in sides.get(plus, {}).items() if side in others]
        return pairs

    def _is_discrete(self, conductor: tuple[Pin, ...]) -> bool:
        return self._wiring.parts[conductor[0].part].is_discrete

    def _live(self, conductor: tuple[Pin, ...]) -> list[int]:
        return [own for pin in conductor if (own := self._wiring.junction_of[pin]) != REFERENCE]

    def _merge(self, junctions: list[int]) -> None:
        for junction in junctions[1:]:
            self._parent[self._root(junction)] = self._root(junctions[0])

    def _root(self, junction: int) -> int:
        while (parent := self._parent[junction]) != junction:
            self._parent[junction] = junction = self._parent[parent]
        return junction

"""Warns of the series models of a board's parts that are not in its circuit."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._formats.ebd.board import Stop
from icm2spice._formats.ebd.parts import Part
from icm2spice._support.wording import counted

Gap = tuple[str, Stop]
"""A pin of a part, and the Node to which the part would join it."""


class Gaps:
    """One warning for each kind of part, however many of it the board has."""

    def __init__(self) -> None:
        self._found: dict[int, list[tuple[str, Stop]]] = {}

    def look_for(
        self, designator: str, part: Part, stops: Mapping[str, Stop], crossings: Sequence[Gap], built: Collection[str]
    ) -> None:
        """`crossings` are where a path goes through the part, and `built` its pins that are built in."""
        for pin, stop in (*crossings, *_links(part, stops)):
            if stop.pin not in built:
                cause = "is not a plain linear series part" if pin in stops else f"has pin {quoted(pin)} in no path"
                message = (
                    f"{quoted(designator)} {cause}, so nothing joins its pins {quoted(pin)} and {quoted(stop.pin)}"
                )
                self._found.setdefault(id(part), []).append((message, stop))
                return

    def report(self, reporter: Reporter) -> None:
        for (message, stop), *others in self._found.values():
            message += f"; the same goes for {counted(len(others), 'more such part')}" * bool(others)
            reporter.report(Code.LEFT_OUT, stop.where, message, "its Nodes stay pins; connect the part's model to them")


def _links(part: Part, stops: Mapping[str, Stop]) -> Iterator[Gap]:
    """Those between two Nodes first. A pin that is in no path may well be on a plane, as a pull-up's is."""
    yield from ((first, stops[second]) for first, second, _ in part.links if first in stops and second in stops)
    for link in part.links:
        for inner, outer in (link[:2], link[1::-1]):
            if outer in stops and inner not in stops:
                yield inner, stops[outer]

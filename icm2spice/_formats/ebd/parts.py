"""What a board's designators stand for: a component, another board, or nothing that can be read."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._formats.ebd.board import Reference
from icm2spice._formats.ebd.packages import with_only, with_rails_on_planes
from icm2spice._formats.ebd.series import Buffers, Link, buildable, networks, read_links
from icm2spice._formats.family import ReadSettings
from icm2spice._formats.ibis.component import Component, read_component
from icm2spice._formats.ibis.header import warn_of_interconnect
from icm2spice._formats.ibis.library import Library
from icm2spice._formats.ibis.lowering import lower_component
from icm2spice._formats.ibis.outline import Outline
from icm2spice._formats.ibis.wiring import Wiring
from icm2spice._formats.ibis_like.blocks import find_keyword
from icm2spice._formats.ibis_like.references import Absent, find_file, folder_of
from icm2spice._graph.model import Topology


class Part(NamedTuple):
    outline: Outline
    component: Component
    links: list[Link]
    buffers: Buffers
    networks: dict[str, int]
    """Equal for pins between which its links lead."""


class Built(NamedTuple):
    """What of a part is in the circuit, by pin."""

    inside: dict[str, int]
    """The nodes of the pins that lead into a series network."""
    pads: dict[str, tuple[int, int]]
    """The nodes of each other pin and of its die pad."""
    sources: list[Outline]


class Nested(NamedTuple):
    outline: Outline
    name: str


class Parts:
    """A board's paths do not depend on its components, so one that cannot be read only draws a warning."""

    def __init__(self, library: Library, settings: ReadSettings, reporter: Reporter) -> None:
        self._library = library
        self._settings = settings
        self._reporter = reporter
        self._files: dict[tuple[Outline, str], Outline | None] = {}
        self._faulty: set[Path] = set()
        self._parts: dict[tuple[Outline, str], Part | None] = {}
        self._packages: dict[tuple[Outline, str, tuple[str, ...]], tuple[Topology, list[Outline]]] = {}
        self.feel_corner = False
        """Whether any that was built in has a value from the min or max column of its [Package]."""

    def find(self, reference: Reference, user: Outline) -> Part | Nested | None:
        if (user, reference.file.text) not in self._files:
            self._files[user, reference.file.text] = self._open(reference, user)
        outline, name = self._files[user, reference.file.text], reference.component.text
        if outline is None:
            return None
        if name in outline.boards:
            return Nested(outline, name)
        if (outline, name) not in self._parts:
            self._parts[outline, name] = self._read(reference, outline)
        return self._parts[outline, name]

    def build(self, part: Part, attached: Collection[str], wiring: Wiring) -> Built:
        """Wires the part's linear networks inside its package, and with `packages` that package in any case."""
        component, reporter = part.component, self._reporter
        links = buildable(part.links, {name: pin.model for name, pin in component.pins.items()}, attached, part.buffers)
        inside = dict.fromkeys(pin for link in links for pin in link[:2])
        outside = [pin for pin in attached if self._settings.packages and pin in component.pins and pin not in inside]
        if not (inside or outside):
            return Built({}, {}, [])
        if (key := (part.outline, component.name.text, (*inside, *outside))) not in self._packages:
            self._packages[key] = self._package(part, dict.fromkeys(key[2]))
        topology, sources = self._packages[key]
        nodes = {(port.side, port.pin): port.node for port in wiring.embed(topology)}
        if unknown := [component.pins[pin] for pin in inside if part.buffers.is_missing(component.pins[pin].model)]:
            message = f"the file has no [Model] {quoted(unknown[0].model)}, so the part is built in without that load"
            reporter.report(Code.LEFT_OUT, unknown[0].name.where, message)
        for pin in inside:
            part.buffers.place_load(component.pins[pin].model, nodes["die", pin], wiring, reporter)
        for first, second, model in links:
            part.buffers.place_series(model, nodes["die", first], nodes["die", second], wiring, reporter)
        pads = {pin: (nodes["pin", pin], nodes["die", pin]) for pin in outside}
        return Built({pin: nodes["pin", pin] for pin in inside}, pads, sources)

    def _package(self, part: Part, pins: Collection[str]) -> tuple[Topology, list[Outline]]:
        """With these of its pins on the board's paths; and the files that it comes from."""
        component, settings, reporter = part.component, self._settings, self._reporter
        if not reporter.checking:
            # Now that its values enter the circuit, so do the doubts about them.
            read_component(part.outline.components[component.name.text], settings.corner, settings.limits, reporter)
            warn_of_interconnect(part.outline, reporter)
        found = self._library.package(component.package, part.outline) if component.package else None
        if not found:
            component = with_only(component if settings.packages else component._replace(buses={}), pins)
        topology, _, feels_corner = lower_component(component, found[0] if found else None, settings.corner, reporter)
        self.feel_corner |= feels_corner
        topology = with_rails_on_planes(topology, pins) if settings.packages else topology
        return topology, [part.outline, *([found[1]] if found else [])]

    def _open(self, reference: Reference, user: Outline) -> Outline | None:
        name, quiet = reference.file, Reporter()
        path = find_file(name, folder_of(user.file), self._reporter)
        if isinstance(path, Absent):
            self._warn(reference, f"{quoted(name.text)} is missing", path.hint or "put it beside the board's file")
        if not isinstance(path, Path) or path.resolve() in self._faulty:
            return None
        try:
            file = self._library.read(path, name.where, quiet)
            is_board = any(find_keyword(file.source.text, "Begin Board Description"))
            if not is_board:
                outline = self._library.outline(path, name.where, quiet)
                quiet.stop_on_errors()
                return outline
        except InputError as error:
            self._faulty.add(path.resolve())
            self._warn_of_fault(reference, error)
            return None
        return self._library.outline(path, name.where, self._reporter)

    def _read(self, reference: Reference, outline: Outline) -> Part | None:
        name, quiet = reference.component.text, Reporter()
        if name not in outline.components:
            hint = did_you_mean(name, [*outline.components, *outline.boards]) or "correct the component's name"
            self._warn(reference, f"{quoted(reference.file.text)} has no component {quoted(name)}", hint)
            return None
        group = outline.components[name]
        try:
            component = read_component(group, self._settings.corner, self._settings.limits, quiet)
            links = read_links(group, component.pins, quiet) if component else []
            quiet.stop_on_errors()
        except InputError as error:
            self._warn_of_fault(reference, error)
            return None
        assert component, "it has no errors"
        return Part(outline, component, links, Buffers(outline), networks(links))

    def _warn_of_fault(self, reference: Reference, error: InputError) -> None:
        fault = next(found for found in error.diagnostics if found.severity == "error")
        hint = f"correct {fault.file}:{fault.line}: {fault.message}"
        self._warn(reference, f"{quoted(reference.file.text)} cannot be read", hint)

    def _warn(self, reference: Reference, problem: str, hint: str) -> None:
        message = f"{problem}, so the Nodes of its parts stay pins and nothing joins them"
        self._reporter.report(Code.MISSING_PART, reference.file.where, message, hint)

"""Reads an .ibs or .pkg file, and lowers the components and package models asked for."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._files.input import InputFile
from icm2spice._formats.family import DEFAULT_TOP, Family, ReadSettings, check_model_names
from icm2spice._formats.ibis import header, omissions, pairing
from icm2spice._formats.ibis.component import Component, package_names, read_component
from icm2spice._formats.ibis.library import Library
from icm2spice._formats.ibis.lowering import lower_component, lower_package
from icm2spice._formats.ibis.outline import name_in
from icm2spice._formats.ibis.package import Package, read_package
from icm2spice._graph.model import Model
from icm2spice._support.wording import listed

_WITH = "+"
"""COMPONENT+PACKAGE names a component with a package model other than its default."""
_EMPTY_HINT = "the values may be in a [Define Package Model], here or in a .pkg file, or in another --corner"


class Loader:
    def __init__(self, file: InputFile, settings: ReadSettings, reporter: Reporter) -> None:
        self._settings = settings
        self._reporter = reporter
        self._library = Library(file, settings.limits, reporter)
        self._main = main = self._library.main
        self._offered = {name: package_names(group) for name, group in main.components.items()}
        self._packages = {token.text: token for tokens in self._offered.values() for token in tokens}
        self._unclaimed = [name for name in main.packages if name not in self._packages]
        self._packages |= {name: name_in(group[0].argument) for name, group in main.packages.items()}
        self._feels_corner = False

    def load(self) -> Family:
        main, reporter = self._main, self._reporter
        header.check_file(main, reporter)
        if not (main.components or main.packages):
            message = "the file has no [Component] and no [Define Package Model], so there is no interconnect in it"
            reporter.fail(Code.MISSING_DATA, main.file.source.at(1), message)
        alternates = {
            f"{name}{_WITH}{token.text}": (name, token)
            for name, tokens in self._offered.items()
            for token in tokens[1:]
        }
        alternates |= {name: parts for name in self._settings.models if (parts := self._split(name))}
        names = tuple(dict.fromkeys([*main.components, *self._packages, *alternates]))
        check_model_names(main.file.source, self._settings.models, names, reporter)
        wanted = self._settings.models or (names if reporter.checking else tuple(main.components or main.packages))
        models = []
        for name in filter(wanted.__contains__, names):
            if name in main.components:
                models.append(self._component(name, name, None))
            elif name in self._packages:
                models.append(self._package(self._packages[name]))
            else:
                models.append(self._component(name, *alternates[name]))
        if self._settings.corner != "typ" and any(models) and not self._feels_corner:
            message = "--corner has no effect on this input: no pin takes a min or max value from [Package]"
            reporter.report(Code.IGNORED_OPTION, main.file.source.at(1), message)
        maker = header.manufacturer([*main.components.values(), *main.packages.values()])
        return Family(tuple(filter(None, models)), names, tuple(self._library.inputs), manufacturer=maker)

    def _split(self, name: str) -> tuple[str, Token] | None:
        """Either name may itself hold a plus sign."""
        for component in self._main.components:
            if name.startswith(component + _WITH) and (package := self._packages.get(name[len(component) + 1 :])):
                return component, package
        return None

    def _component(self, title: str, name: str, chosen: Token | None) -> Model | None:
        main, settings, reporter = self._main, self._settings, self._reporter
        component = read_component(main.components[name], settings.corner, settings.limits, reporter)
        if component is None:
            return None
        chosen = chosen or component.package
        found = self._library.package(chosen, main) if chosen else None
        if chosen and not found:
            return None
        topology, remarks, feels_corner = lower_component(
            component, found[0] if found else None, settings.corner, reporter
        )
        self._feels_corner |= feels_corner
        if found:
            self._doubt_pairing(component, found[0])
        else:
            self._offer_spare_packages(component)
        if any(block.keyword == "Series Pin Mapping" for block in main.components[name]):
            remarks.append("the series models between its die pads are not included")
        notices = header.notices([main, found[1]] if found else [main])
        model = Model(title, component.name.where, topology, "IBIS component", notices=notices, remarks=tuple(remarks))
        if not reporter.checking:
            # These are no faults of the file, which may be meant for its buffers or as a board's part.
            omissions.warn_of_bare_wires(model, _EMPTY_HINT, reporter)
            omissions.warn_of_circuits_on_the_die(main.components[name], main, reporter)
        return _completed(model, component.pairs)

    def _doubt_pairing(self, component: Component, package: Package) -> None:
        """Of a pairing that the user made. Pins that the component lacks have been reported."""
        name, part = package.name.text, component.name.text
        if any(token.text == name for token in self._offered[part]) or pairing.strangers(component, package):
            return
        if reason := pairing.misfit(component, package, self._users(name)):
            message = f"package model {quoted(name)} is probably not that of {quoted(part)}: {reason}"
            hint = "to have that package model alone, give --model only its name"
            self._reporter.report(Code.DOUBTFUL_PACKAGE, component.name.where, message, hint)

    def _offer_spare_packages(self, component: Component) -> None:
        part = component.name.text
        if fitting := [own.name.text for own in self._spare if not pairing.misfit(component, own, [])]:
            names = listed(map(quoted, fitting), 3)
            message = f"{quoted(part)} names no [Package Model], though its pins fit the unused {names}"
            hint = f"to use it, give --model {shlex.quote(part + _WITH + fitting[0])}"
            self._reporter.report(Code.DOUBTFUL_PACKAGE, component.name.where, message, hint)

    @cached_property
    def _spare(self) -> list[Package]:
        """The sound package models that no component names."""
        packages = []
        for name in self._unclaimed:
            with suppress(InputError):
                packages.append(read_package(self._main.packages[name], self._settings.limits, Reporter()))
        return list(filter(None, packages))

    def _users(self, package: str) -> list[Component]:
        """The sound components that name a package model."""
        return [
            component
            for user, tokens in self._offered.items()
            if any(token.text == package for token in tokens)
            and (component := read_component(self._main.components[user], "typ", self._settings.limits, Reporter()))
        ]

    def _package(self, name: Token) -> Model | None:
        """Its pins have the signals, models and pairs on which the components that name it agree."""
        found = self._library.package(name, self._main)
        if found is None:
            return None
        users, labels = self._users(name.text), {}
        for pin in found[0].pins:
            own = [user.pins[pin] for user in users if pin in user.pins]
            labels[pin] = _agreed([pin.signal for pin in own]), _agreed([pin.model for pin in own])
        pairs = [pair for user in users[:1] for pair in user.pairs if all(pair in other.pairs for other in users[1:])]
        where = found[1].packages[name.text][0].where
        topology, notices = lower_package(found[0], labels), header.notices([self._main, found[1]])
        model = Model(name.text, where, topology, "IBIS package model", notices=notices)
        if not self._reporter.checking:
            omissions.warn_of_bare_wires(model, "ask the vendor for the values", self._reporter)
        return _completed(model, pairs)


def _agreed(names: list[str]) -> str:
    return names[0] if len(set(names)) == 1 else ""


def _completed(model: Model, pairs: Sequence[tuple[str, str]]) -> Model:
    position = {(port.side, port.pin): index for index, port in enumerate(model.topology.ports)}
    ends = [((side, plus), (side, minus)) for side in ("pin", "die") for plus, minus in pairs]
    placed = tuple((position[plus], position[minus]) for plus, minus in ends if plus in position and minus in position)
    return model._replace(default_top=DEFAULT_TOP, pairs=placed)

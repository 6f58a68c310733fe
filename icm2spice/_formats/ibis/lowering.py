"""Components and package models to topology graphs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._formats.ibis import pairing
from icm2spice._formats.ibis.component import DEFAULT_NAMES, Component, Pin
from icm2spice._formats.ibis.package import Package
from icm2spice._formats.ibis.wiring import Wiring
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import Port, RlgcSection, Topology
from icm2spice._support.wording import counted, listed

Labels = Mapping[str, tuple[str, str]]
"""The signal and the model of each pin, in the order of the ports."""


class _Terminals:
    """A node at each pin and at its die pad."""

    def __init__(self, labels: Labels) -> None:
        self.wiring = Wiring()
        self._labels = labels
        self.pin = dict(zip(labels, self.wiring.nodes(len(labels)), strict=True))
        self.die = dict(zip(labels, self.wiring.nodes(len(labels)), strict=True))

    def place(self, package: Package) -> None:
        """A conductor without a port is left open, and still couples to the others."""
        wiring = self.wiring
        if package.matrices:
            near, far = ([side.get(name) or wiring.node() for name in package.pins] for side in (self.pin, self.die))
            wiring.place_pi(package.matrices, near, far)
            return
        for name in filter(self.pin.__contains__, package.pins):
            here, forks, wiring.net = self.die[name], list[int](), f"pin {quoted(name)}"
            for step in package.stubs[name]:
                here = wiring.follow(here, step, forks)
            wiring.short(here, self.pin[name])

    def finish(self) -> Topology:
        return self.wiring.finish(
            Port(side, name, signal, nodes[name], model_name=model)
            for side, nodes in (("pin", self.pin), ("die", self.die))
            for name, (signal, model) in self._labels.items()
        )


def lower_package(package: Package, labels: Labels) -> Topology:
    """`labels` names the pins that a component says something about."""
    terminals = _Terminals({name: labels.get(name, ("", "")) for name in package.pins})
    terminals.place(package)
    return terminals.finish()


class LoweredComponent(NamedTuple):
    topology: Topology
    remarks: list[str]
    """On where its values come from."""
    feels_corner: bool


def lower_component(component: Component, package: Package | None, corner: str, reporter: Reporter) -> LoweredComponent:
    """Each pin takes the strongest data that has it."""
    pins = component.pins
    terminals = _Terminals({name: (pin.signal, pin.model) for name, pin in pins.items()})
    remarks, covered = [], set[str]()
    if package:
        terminals.place(package)
        _check_coverage(component, package, reporter)
        merged = _merged_pins(component, package, reporter)
        for name, into in merged.items():
            terminals.wiring.short(terminals.pin[name], terminals.pin[into])
        covered = pins.keys() & package.pins.keys()
        remarks.append(f"{counted(len(covered), 'pin')} from package model {quoted(package.name.text)}")
        if merged:
            remarks.append(f"{counted(len(merged), 'merged rail pin')}, shorted to the package model's pins")
        covered |= merged.keys()
    if others := [pin for name, pin in pins.items() if name not in covered]:
        near, far = ([side[pin.name.text] for pin in others] for side in (terminals.die, terminals.pin))
        terminals.wiring.place(_lumped(component, others, reporter), near, far)
        own = sum(None not in pin.values for pin in others)
        remarks += [f"{counted(own, 'pin')} from [Pin], uncoupled"] * bool(own)
        if own < len(others):
            remarks.append(f"{counted(len(others) - own, 'pin')} wholly or partly from [Package] ({corner}), uncoupled")
    first_on: dict[str, str] = {}
    for name, bus in component.buses.items():
        terminals.wiring.short(terminals.die[name], terminals.die[first_on.setdefault(bus, name)])
    if len(first_on) < len(component.buses):
        remarks.append("the die pads of each bus in [Pin Mapping] are joined")
    return LoweredComponent(terminals.finish(), remarks, component.feels_corner(others))


def _lumped(component: Component, pins: Sequence[Pin], reporter: Reporter) -> RlgcSection:
    """R and L from the die, then C at the pin."""
    matrices = []
    for kind, default in enumerate(component.defaults):
        values = [default if pin.values[kind] is None else pin.values[kind] for pin in pins]
        if None in values:
            lacking = pins[values.index(None)].name
            message = f"pin {quoted(lacking.text)} needs {DEFAULT_NAMES[kind]}, which [Package] does not give"
            reporter.report(Code.MISSING_DATA, lacking.where, message)
        matrices.append(Matrix.from_diagonal(np.array([value or 0.0 for value in values])))
    resistance, inductance, capacitance = matrices
    zero = Matrix.zero(len(pins))
    return RlgcSection("pin parasitics", pins[0].name.where, False, resistance, inductance, zero, capacitance)


def _check_coverage(component: Component, package: Package, reporter: Reporter) -> None:
    if strangers := pairing.strangers(component, package):
        message = (
            f"package model {quoted(package.name.text)} has {counted(len(strangers), 'pin')} that [Pin] lacks, "
            f"left open: {listed(map(quoted, strangers), 4)}"
        )
        where = (component.package or component.name).where
        reporter.report(Code.PIN_MAP, where, message, "to have them as pins, name the package model with --model")


def _merged_pins(component: Component, package: Package, reporter: Reporter) -> dict[str, str]:
    """For each rail pin whose parasitics are inside another pin's data, that pin."""
    buses, first_listed = component.buses, dict[str, str]()
    for name in filter(buses.__contains__, package.pins):
        first_listed.setdefault(buses[name], name)
    merged = {
        name: first_listed[bus] for name, bus in buses.items() if bus in first_listed and name not in package.pins
    }
    for name, (pin, into) in package.merged.items():
        if name in component.pins and into.text in component.pins:
            merged[name] = into.text
            if name not in buses or buses[name] != buses.get(into.text):
                message = f"pins {quoted(name)} and {quoted(into.text)} are merged, but their die pads are not joined"
                reporter.report(Code.PIN_MAP, pin.where, message, "put both on one bus in [Pin Mapping]")
    return merged

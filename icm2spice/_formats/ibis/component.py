"""Reads a [Component]: its pins, their parasitics, and the tables that relate pins to each other."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits, enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.ibis.header import LONGEST_NAME, check_length
from icm2spice._formats.ibis.keywords import ON_THE_DIE, reserved
from icm2spice._formats.ibis.outline import Group, name_in, require, require_no_body, single_blocks
from icm2spice._formats.ibis.package import LONGEST_PIN
from icm2spice._formats.ibis.values import MOST_IN_A_PACKAGE, check_size, read_value
from icm2spice._formats.ibis_like.blocks import Block
from icm2spice._support.wording import listed

DEFAULT_NAMES = ("R_pkg", "L_pkg", "C_pkg")
RAILS = ("GND", "POWER")

_COLUMNS = ("r_pin", "l_pin", "c_pin")
_CORNERS = ("typ", "min", "max")
_LONGEST_LABEL = 15

Values = tuple[float | None, ...]
"""R, L and C; None where the file has none."""


class Pin(NamedTuple):
    name: Token
    signal: str
    model: str
    values: Values

    @property
    def is_signal(self) -> bool:
        return self.model not in (*RAILS, "NC")


class Component(NamedTuple):
    name: Token
    pins: dict[str, Pin]
    defaults: Values
    """From [Package], in the corner asked for."""
    package: Token | None
    buses: dict[str, str]
    """The bus of each rail pin; empty without [Pin Mapping]."""
    pairs: list[tuple[str, str]]
    in_corner: tuple[bool, ...]
    """Which of `defaults` come from a min or max column."""

    def feels_corner(self, pins: Iterable[Pin]) -> bool:
        """Whether any of these pins takes a value from such a column."""
        return any(
            chosen and own is None for pin in pins for chosen, own in zip(self.in_corner, pin.values, strict=True)
        )


def package_names(group: Group) -> list[Token]:
    """The default package model and its alternates."""
    names = [name_in(block.argument) for block in group if block.keyword == "Package Model"]
    for block in (block for block in group if block.keyword == "Alternate Package Models"):
        names += [Token(" ".join(word.text for word in line), line[0].where) for line in block.lines()]
    return [name for name in names if name.text]


def read_component(group: Group, corner: str, limits: Limits, reporter: Reporter) -> Component | None:
    """None if it has errors, which are reported."""
    opener, errors = group[0], reporter.error_count
    single = single_blocks(group[1:], reporter, repeatable=ON_THE_DIE)
    require(single, ("Manufacturer", "Package"), opener, Code.MISSING_KEYWORD, reporter)
    require_no_body(group, ("Package Model", "End Alternate Package Models"), reporter)
    if "Alternate Package Models" in single:
        require(single, ("Package Model", "End Alternate Package Models"), opener, Code.MISSING_KEYWORD, reporter)
    package = name_in(single["Package Model"].argument) if "Package Model" in single else None
    if package and not package.text:
        reporter.report(Code.MISSING_DATA, package.where, "[Package Model] needs a name")
    if not require(single, ("Pin",), opener, Code.MISSING_DATA, reporter):
        return None
    pins = _read_pins(single["Pin"], limits, reporter)
    defaults = _read_defaults(single["Package"], corner, reporter) if "Package" in single else {}
    values, in_corner = zip(*(defaults.get(kind, (None, False)) for kind in range(3)), strict=True)
    component = Component(
        name_in(opener.argument),
        pins,
        values,
        package,
        _read_buses(single["Pin Mapping"], pins, reporter) if "Pin Mapping" in single else {},
        _read_pairs(single["Diff Pin"], pins, reporter) if "Diff Pin" in single else [],
        in_corner,
    )
    if reporter.checking:
        _check_rail_names(component, single.get("Pin Mapping"), reporter)
    return component if reporter.error_count == errors else None


def _value(token: Token, kind: int, reporter: Reporter) -> float | None:
    if reserved(token.text) == "NA":
        return None
    value = read_value(token, reporter)
    check_size(token, value, kind, MOST_IN_A_PACKAGE, reporter)
    return value


def _read_defaults(block: Block, corner: str, reporter: Reporter) -> dict[int, tuple[float | None, bool]]:
    """By the position of R, L and C: the value, and whether it comes from a min or max column."""
    kinds = {name.lower(): kind for kind, name in enumerate(DEFAULT_NAMES)}
    values: dict[int, tuple[float | None, bool]] = {}
    for name, *columns in block.lines():
        kind = kinds.get(name.text.lower())
        if kind is None or not 1 <= len(columns) <= 3:
            message = "a line of [Package] is R_pkg, L_pkg or C_pkg, and then typ, min and max"
            reporter.report(Code.SYNTAX, name.where, message, "a value has no blank before its unit")
        elif kind in values:
            reporter.report(Code.DUPLICATE, name.where, f"[Package] gives {DEFAULT_NAMES[kind]} twice")
        else:
            by_corner = dict(zip(_CORNERS, (_value(column, kind, reporter) for column in columns), strict=False))
            if len(columns) < 3 or by_corner["typ"] is None:
                message = f"{DEFAULT_NAMES[kind]} needs a typical value, and then min and max or NA"
                reporter.report(Code.MISSING_KEYWORD, name.where, message)
            column = "typ" if by_corner.get(corner) is None else corner
            values[kind] = by_corner[column], column != "typ"
    for kind, text in enumerate(DEFAULT_NAMES):
        if kind not in values:
            reporter.report(Code.MISSING_KEYWORD, block.where, f"[Package] has no {text}")
    return values


def _read_pins(block: Block, limits: Limits, reporter: Reporter) -> dict[str, Pin]:
    headings = block.rest.lower().split()
    order = [heading for heading in headings if heading not in ("signal_name", "model_name")]
    if headings[:2] == ["model_name", "signal_name"] or (order and sorted(order) != sorted(_COLUMNS)):
        message = "the headings of [Pin] are signal_name and model_name, then R_pin, L_pin and C_pin in any order"
        reporter.report(Code.SYNTAX, block.argument.where, message)
        return {}
    if headings[:2] != ["signal_name", "model_name"]:
        reporter.report(Code.MISSING_KEYWORD, block.where, "[Pin] needs the headings signal_name and model_name")
    pins: dict[str, Pin] = {}
    for line in block.lines():
        name = line[0]
        if len(line) not in (3, 6):
            hint = "write the pin, signal and model, and then all or none of R, L and C"
            reporter.report(Code.SYNTAX, name.where, f"a line of [Pin] has 3 or 6 columns, not {len(line)}", hint)
            continue
        if line[3:] and not order:
            message = "[Pin] has no headings for its last three columns, so they are read as R, L and C"
            reporter.report(Code.MISSING_KEYWORD, block.where, message, "add R_pin L_pin C_pin")
            order = list(_COLUMNS)
        columns = dict(zip(order, line[3:], strict=False))
        values = tuple(_value(columns[key], kind, reporter) if columns else None for kind, key in enumerate(_COLUMNS))
        pin = Pin(name, line[1].text, reserved(line[2].text), values)
        if (first := pins.setdefault(name.text, pin)) is not pin:
            message = f"pin {quoted(name.text)} is listed already on line {first.name.where.line}"
            reporter.report(Code.DUPLICATE, name.where, message)
        enforce(limits, "conductors", len(pins), "the number of pins", name.where, reporter)
        check_length(name, "a pin name", LONGEST_PIN, reporter)
        for word in line[1:3]:
            check_length(word, "a signal or model name", LONGEST_NAME, reporter)
    if not block.body.strip():
        reporter.report(Code.MISSING_DATA, block.where, "[Pin] lists no pins")
    return pins


def _rows(
    block: Block, widths: tuple[int, ...], named: int, pins: Mapping[str, Pin], code: Code, reporter: Reporter
) -> Iterator[list[Token]]:
    """The sound lines of a table whose first `named` columns are pins. The others are reported with `code`."""
    for line in block.lines():
        stranger = next((word for word in line[:named] if word.text not in pins), None)
        if len(line) not in widths:
            message = f"a line of [{block.keyword}] has {' or '.join(map(str, widths))} columns, not {len(line)}"
            reporter.report(code, line[0].where, message)
        elif stranger and pins:
            message = f"pin {quoted(stranger.text)} is not in [Pin], so the line is skipped"
            reporter.report(Code.PIN_MAP, stranger.where, message, reporter.suggest(Code.PIN_MAP, stranger.text, pins))
        if len(line) >= named and not stranger:
            yield line


def _read_pairs(block: Block, pins: Mapping[str, Pin], reporter: Reporter) -> list[tuple[str, str]]:
    pairs = []
    paired: set[str] = set()
    for plus, minus, *_ in _rows(block, (4, 6), 2, pins, Code.PIN_MAP, reporter):
        if plus.text == minus.text or paired & {plus.text, minus.text}:
            reporter.report(Code.PIN_MAP, plus.where, "a pin can be in only one pair, so the line is skipped")
        else:
            pairs.append((plus.text, minus.text))
            paired |= {plus.text, minus.text}
    return pairs


def _read_buses(block: Block, pins: Mapping[str, Pin], reporter: Reporter) -> dict[str, str]:
    """A rail pin that is not mapped has its signal's name as label."""
    buses = {name: reserved(pin.signal) for name, pin in pins.items() if pin.model in RAILS}
    mapped: dict[str, Token] = {}
    for name, *labels in _rows(block, (3, 5, 6), 1, pins, Code.PIN_MAP, reporter):
        for label in labels:
            check_length(label, "a bus label", _LONGEST_LABEL, reporter)
        first = mapped.setdefault(name.text, name)
        if name.text not in buses:
            continue
        if first is not name or len(labels) < 2:
            problem = "has no clear bus" if first is name else f"is mapped already on line {first.where.line}"
            reporter.report(Code.SYNTAX if first is name else Code.DUPLICATE, name.where, f"this rail pin {problem}")
            continue
        rail = pins[name.text].model
        own, other = (reserved(label.text) for label in (labels[:2] if rail == "GND" else labels[1::-1]))
        # A rail that feeds only clamps may have its bus in their columns.
        other = next(
            (bus for bus in (other, *(reserved(label.text) for label in labels[2:])) if bus not in ("NC", "NA", own)),
            other,
        )
        if other != "NC":
            column = "pulldown_ref" if rail == "GND" else "pullup_ref"
            reporter.report(Code.PIN_MAP, name.where, f"a {rail} pin gives its bus under {column}, and NC beside it")
        buses[name.text] = other if own == "NC" else own
    buses = {name: label for name, label in buses.items() if label not in ("NC", "NA")}
    first_on: dict[str, Pin] = {}
    strangers: dict[str, list[Pin]] = {}
    for text, bus in buses.items():
        pin, where = pins[text], mapped.get(text, pins[text].name).where
        if (peer := first_on.setdefault(bus, pin)).model != pin.model:
            reporter.report(Code.MISPLACED, where, f"bus {quoted(bus)} would short a GND pin to a POWER pin")
        elif reserved(peer.signal) != reserved(pin.signal):
            strangers.setdefault(bus, []).append(pin)
    for bus, others in strangers.items():
        signals = listed(map(quoted, dict.fromkeys(pin.signal for pin in (first_on[bus], *others))), 4)
        message = f"bus {quoted(bus)} joins the signals {signals}" + f", at {len(others):,} pins" * (len(others) > 1)
        where = mapped.get(others[0].name.text, others[0].name).where
        reporter.report(Code.PIN_MAP, where, message, "give each signal its own bus")
    return buses


def _check_rail_names(component: Component, mapping: Block | None, reporter: Reporter) -> None:
    """Rules that matter to the buffers' supplies, and not to the package."""
    pins = component.pins
    rails = {pin.signal: pin.model for pin in pins.values() if pin.model in RAILS}
    for pin in pins.values():
        if rails.get(pin.signal, pin.model) != pin.model:
            message = f"signal {quoted(pin.signal)} is {rails[pin.signal]} on another pin, but not on this one"
            reporter.report(Code.RAIL_NAMES, pin.name.where, message)
    if mapping is None:
        return
    buses, lines = {"NC", *component.buses.values()}, list(mapping.lines())
    for label in (label for line in lines for label in line[1:] if reserved(label.text) not in buses):
        reporter.report(Code.RAIL_NAMES, label.where, f"no POWER or GND pin is on bus {quoted(label.text)}")
    mapped = {line[0].text for line in lines}
    if unmapped := [name for name, pin in pins.items() if name not in mapped and pin.is_signal]:
        reporter.report(Code.RAIL_NAMES, mapping.where, f"[Pin Mapping] has no line for pin {listed(unmapped)}")

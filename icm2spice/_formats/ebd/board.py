"""Reads a [Begin Board Description]: its pins, paths and parts."""

from collections.abc import Iterator
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits, enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location, Token
from icm2spice._formats.ibis.header import check_length
from icm2spice._formats.ibis.keywords import reserved
from icm2spice._formats.ibis.outline import Group, name_in, require, require_no_body, single_blocks
from icm2spice._formats.ibis.paths import Fork, Section, check_forks, read_steps
from icm2spice._formats.ibis.values import MOST_ON_A_BOARD
from icm2spice._formats.ibis_like import numbers
from icm2spice._formats.ibis_like.blocks import Block
from icm2spice._support.wording import listed

_LONGEST_PIN, _LONGEST_DESIGNATOR = 8, 10


class BoardPin(NamedTuple):
    name: Token
    signal: str

    @property
    def model_name(self) -> str:
        """GND or POWER for a plane, NC, or else nothing."""
        upper = self.signal.upper()
        return next((plane for plane in ("GND", "POWER") if upper.startswith(plane)), "NC" if upper == "NC" else "")

    @property
    def is_plane(self) -> bool:
        return self.model_name in ("GND", "POWER")


class Stop(NamedTuple):
    """A Pin or a Node."""

    where: Location
    designator: str | None
    """None for a pin of the board itself."""
    pin: str


class Reference(NamedTuple):
    designator: Token
    file: Token
    component: Token


Path = list[Section | Fork | Stop]


class Board(NamedTuple):
    name: Token
    pins: dict[str, BoardPin]
    paths: list[Path]
    references: dict[str, Reference]


def read_board(group: Group, limits: Limits, reporter: Reporter) -> Board | None:
    """None if it has errors, which are reported."""
    opener, errors = group[0], reporter.error_count
    single = single_blocks(group[1:], reporter, repeatable=("Path Description",))
    require(single, ("Manufacturer", "Number Of Pins"), opener, Code.MISSING_KEYWORD, reporter)
    require_no_body(group, ("Number Of Pins",), reporter)
    if not require(single, ("Pin List", "Path Description"), opener, Code.MISSING_DATA, reporter):
        return None
    pins = _read_pins(single["Pin List"], single.get("Number Of Pins"), limits, reporter)
    described = [block for block in group if block.keyword == "Path Description"]
    count = sum(block.body.count("/") for block in described)
    enforce(limits, "conductors", count, f"a board of {count:,} sections", opener.where, reporter)
    _check_path_names(described, reporter)
    paths = [_read_path(block, pins, limits, reporter) for block in described]
    parts = single.get("Reference Designator Map")
    board = Board(name_in(opener.argument), pins, paths, _read_references(parts, reporter) if parts else {})
    _check_stops(board, reporter)
    return board if reporter.error_count == errors else None


def _read_pins(block: Block, count: Block | None, limits: Limits, reporter: Reporter) -> dict[str, BoardPin]:
    if block.argument.text.lower() not in ("signal_name", ""):
        reporter.report(Code.STRAY_TEXT, block.argument.where, "the heading of [Pin List] is signal_name")
    pins: dict[str, BoardPin] = {}
    for name, *others in block.lines():
        if len(others) != 1:
            reporter.report(Code.SYNTAX, name.where, "a line of [Pin List] is a pin and its signal")
        pin = BoardPin(name, others[0].text if others else "")
        if (first := pins.setdefault(name.text, pin)) is not pin:
            message = f"pin {quoted(name.text)} is listed already on line {first.name.where.line}"
            reporter.report(Code.DUPLICATE, name.where, message)
        check_length(name, "a pin name", _LONGEST_PIN, reporter)
        enforce(limits, "conductors", len(pins), "the number of pins", name.where, reporter)
    if count:
        stated = numbers.integer(count.argument, "[Number Of Pins]", 1, reporter)
        if stated and stated != len(pins):
            message = f"[Number Of Pins] is {stated:,}, but [Pin List] has {len(pins):,}"
            reporter.report(Code.PIN_MAP, count.argument.where, message)
        if count.where.line > block.where.line:
            reporter.report(Code.KEYWORD_ORDER, count.where, "[Number Of Pins] must come before [Pin List]")
    return pins


def _check_path_names(blocks: list[Block], reporter: Reporter) -> None:
    first_named: dict[str, Block] = {}
    for block in blocks:
        name = block.argument
        if len(name.text.split()) != 1:
            reporter.report(Code.BAD_ARGUMENT, name.where, "[Path Description] takes one name, without blanks")
        elif (first := first_named.setdefault(name.text, block)) is not block:
            message = f"the path on line {first.where.line} has this name too; both are used"
            reporter.report(Code.BAD_ARGUMENT, name.where, message)


def _read_path(block: Block, pins: dict[str, BoardPin], limits: Limits, reporter: Reporter) -> Path:
    path: Path = []
    steps = read_steps(block, MOST_ON_A_BOARD, limits, reporter)
    ended: Token | None = None
    for step in steps:
        if ended and not (isinstance(step, Fork) and not step.opens):
            message = f"the path goes on after the NC on line {ended.where.line}"
            reporter.report(Code.MISPLACED, step.where, message)
        ended = None
        if isinstance(step, Section):
            _check_section(step, reporter)
        if not isinstance(step, Token):
            path.append(step)
        elif reserved(step.text) == "NC":
            ended = step
        elif stop := _read_stop(step, steps, pins, reporter):
            path.append(stop)
    check_forks([step for step in path if isinstance(step, Fork)], limits, reporter)
    if not (path and isinstance(path[0], Stop) and path[0].designator is None):
        reporter.report(Code.PATH_SHAPE, block.where, "a path must begin with a Pin")
    return path


def _check_section(section: Section, reporter: Reporter) -> None:
    if section.length and not section.given >= {"L", "C"}:
        message = "a section with a length needs both L and C; what is missing is read as zero"
        reporter.report(Code.MISSING_KEYWORD, section.where, message)
    if not section.on_one_line:
        reporter.report(Code.SPELLING, section.where, "a section must be on one line")


def _read_stop(
    word: Token, steps: Iterator[Section | Fork | Token], pins: dict[str, BoardPin], reporter: Reporter
) -> Stop | None:
    if word.text.lower() not in ("pin", "node"):
        choices = "a path has sections (Len=... /), Pin, Node, Fork, Endfork and NC"
        reporter.report(Code.SYNTAX, word.where, f"unexpected {quoted(word.text)}", choices)
        return None
    name = next(steps, None)
    if not isinstance(name, Token) or name.where.line != word.where.line:
        reporter.report(Code.SYNTAX, word.where, f"{word.text} needs a name on the same line")
    elif word.text.lower() == "node":
        designator, _, pin = name.text.partition(".")
        if designator and pin:
            return Stop(name.where, designator, pin)
        reporter.report(Code.SYNTAX, name.where, "a Node is a designator, a point and a pin, as in U1.3")
    elif name.text in pins:
        return Stop(name.where, None, name.text)
    elif reserved(name.text) != "NC":
        hint = reporter.suggest(Code.UNKNOWN_NAME, name.text, pins)
        reporter.report(Code.UNKNOWN_NAME, name.where, f"pin {quoted(name.text)} is not in [Pin List]", hint)
    return None


def _read_references(block: Block, reporter: Reporter) -> dict[str, Reference]:
    references: dict[str, Reference] = {}
    for designator, *others in block.lines():
        if len(others) < 2:
            message = "a line of [Reference Designator Map] is a designator, a file and a component"
            reporter.report(Code.SYNTAX, designator.where, message)
            continue
        check_length(designator, "a designator", _LONGEST_DESIGNATOR, reporter)
        component = Token(" ".join(word.text for word in others[1:]), others[1].where)
        first = references.setdefault(designator.text, Reference(designator, others[0], component))
        if first.designator is not designator:
            same = (first.file.text, first.component.text) == (others[0].text, component.text)
            message = f"{quoted(designator.text)} is mapped already on line {first.designator.where.line}"
            reporter.report(Code.REPEATED_KEYWORD if same else Code.DUPLICATE, designator.where, message)
    return references


def _check_stops(board: Board, reporter: Reporter) -> None:
    reached: dict[str, Stop] = {}
    unmapped: dict[str, Stop] = {}
    for stop in (step for path in board.paths for step in path if isinstance(step, Stop)):
        if stop.designator is None and (first := reached.setdefault(stop.pin, stop)) is not stop:
            message = f"pin {quoted(stop.pin)} is in a path already on line {first.where.line}; the two are joined"
            reporter.report(Code.PATH_SHAPE, stop.where, message)
        elif stop.designator is not None and stop.designator not in board.references:
            unmapped.setdefault(stop.designator, stop)
    for designator, stop in unmapped.items():
        message = f"{quoted(designator)} is not in [Reference Designator Map], so its Nodes stay pins"
        hint = reporter.suggest(Code.MISSING_KEYWORD, designator, board.references) or "add a line for it"
        reporter.report(Code.MISSING_KEYWORD, stop.where, message, hint)
    if not reached:
        reporter.report(Code.MISSING_DATA, board.name.where, "no path reaches a pin of the board")
    elif idle := [pin.name for name, pin in board.pins.items() if name not in reached and not pin.model_name]:
        message = f"no path has signal pin {listed(quoted(pin.text) for pin in idle)}, which is left out"
        reporter.report(Code.PATH_SHAPE, idle[0].where, message, "give it a path, or the signal NC")

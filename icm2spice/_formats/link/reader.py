"""Reads a link file: its tables, their keys, and the form of each value."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Source, Token
from icm2spice._formats.link import values
from icm2spice._formats.link.document import REFERENCE_NAME, Discrete, Document, PartEntry, PinList, Setting
from icm2spice._formats.link.toml import Path, parse
from icm2spice._support.wording import listed, quantity

VERSION = 1

_TABLES = {"parts": 'trace = { file = "pair.s4p" }', "connect": '"trace.far" = "card.1,3"', "pins": 'tx = "trace.near"'}
"""With an example of a row."""
_SOURCES = ("file", *values.UNITS)
_OF_THE_WHOLE = ("fmax", "tol", "rtol", "dialect", "lines", "name", "flat", "strict", "limit")
_PART_NAME = re.compile(r"[^\s.]([^.]*[^\s.])?")
_LARGEST_USUAL = 1.0
"""Farads or henries. A value this large has lost its scale letter."""


def read_link(source: Source, reporter: Reporter) -> Document:
    """Raises InputError if anything is wrong."""
    return _Reader(source, reporter).read()


class _Reader:
    def __init__(self, source: Source, reporter: Reporter) -> None:
        self._reporter = reporter
        self._top, self._places = parse(source, reporter)

    def read(self) -> Document:
        self._check_version()
        for key in self._top:
            self._is_known((key,), [*_TABLES, "version"], "a link")
        parts = [self._part(name, keys) for name, keys in self._table("parts").items()]
        rows = [
            (PinList((left,), left.where), self._pin_list(path, value))
            for path, left, value in self._rows(("connect",), self._table("connect"))
        ]
        sides = [
            (self._side_name(name), self._pin_list(("pins", name), value))
            for name, value in self._table("pins").items()
        ]
        self._reporter.stop_on_errors()
        return Document(tuple(filter(None, parts)), tuple(rows), tuple(sides))

    def _check_version(self) -> None:
        """First of all, since a later version's keys would be unknown."""
        version, where = self._top.get("version", VERSION), self._places.of_value(("version",))
        if type(version) is not int or version < 1:
            self._reporter.fail(Code.BAD_VALUE, where, "version needs a whole number", f"write version = {VERSION}")
        if version > VERSION:
            message = f"the link is of version {version}, and this release reads up to version {VERSION}"
            self._reporter.fail(Code.UNSUPPORTED, where, message, "upgrade icm2spice")

    def _table(self, name: str) -> dict[str, Any]:
        table, where, hint = self._top.get(name, {}), self._places.of_key((name,)), f"a row reads {_TABLES[name]}"
        if not isinstance(table, dict):
            self._reporter.report(Code.SYNTAX, where, f"{name} must be one table, written [{name}]", hint)
            return {}
        is_misspelt = bool(self._top.keys() - {*_TABLES, "version"})
        if not table and name != "connect" and not is_misspelt:
            self._reporter.report(Code.MISSING_DATA, where, f"the link has nothing in [{name}]", hint)
        return table

    def _is_known(self, path: Path, known: Collection[str], owner: str) -> bool:
        if (key := str(path[-1])) in known:
            return True
        if key in _OF_THE_WHOLE:
            hint = f"--{key} is for the whole link; give it on the command line"
        elif key in values.OF_A_FILE:
            hint = "it is a key of a part that is a file"
        else:
            hint = self._reporter.suggest(Code.UNKNOWN_KEYWORD, key, known) or f"the keys are {listed(known, 20)}"
        self._reporter.report(
            Code.UNKNOWN_KEYWORD, self._places.of_key(path), f"{owner} has no key {quoted(key)}", hint
        )
        return False

    def _part(self, name: str, keys: Any) -> PartEntry | None:
        path, reporter, owner = ("parts", name), self._reporter, f"part {quoted(name)}"
        where, errors = self._places.of_key(path), reporter.error_count
        if name == REFERENCE_NAME or not _PART_NAME.fullmatch(name):
            hint = "a dot ends a part's name in a list of pins, and 'ref' is the reference"
            reporter.report(Code.SYNTAX, where, f"a part cannot be named {quoted(name)}", hint)
        if not isinstance(keys, dict):
            reporter.report(Code.SYNTAX, where, f"{owner} needs a table", f"a row reads {_TABLES['parts']}")
            return None
        kinds = [key for key in keys if key in _SOURCES]
        readers = values.OF_ANY_PART if kinds and "file" not in kinds else values.OF_A_FILE
        given: dict[str, Setting] = {}
        for key, value in keys.items():
            # The option is --swath-center, and the field of Options swath_center.
            own = key.replace("-", "_") if key.replace("-", "_") not in keys else key
            if own in readers or self._is_known((*path, key), [*_SOURCES, *readers], owner):
                place = self._places.of_value((*path, key))
                try:
                    is_discrete, read = own in values.UNITS, readers.get(own, values.text)
                    given[own] = Setting(
                        values.discrete_value(value, values.UNITS[own]) if is_discrete else read(value), place
                    )
                except ValueError as error:
                    reporter.report(Code.BAD_VALUE, place, f"{key} {error}")
        if reporter.error_count > errors:
            return None
        if len(kinds) != 1:
            message = f"{owner} needs one of the keys {listed(_SOURCES)}, and has {listed(kinds) or 'none'}"
            reporter.report(Code.MISPLACED if kinds else Code.MISSING_DATA, where, message)
            return None
        return PartEntry(Token(name, where), self._source(kinds[0], given.pop(kinds[0])), given)

    def _source(self, kind: str, given: Setting) -> Token | Discrete:
        if kind == "file":
            return Token(*given)
        if kind != "resistor" and given.value >= _LARGEST_USUAL:
            message = f"this {kind} has {quantity(given.value, values.UNITS[kind])}"
            self._reporter.report(Code.SCALE_SUFFIX, given.where, message, 'check the scale letter, as in "220n"')
        return Discrete(kind, given.value, values.UNITS[kind])

    def _rows(self, path: Path, table: dict[str, Any]) -> Iterator[tuple[Path, Token, Any]]:
        """To TOML, a key without quotes such as cp.2 is a table in a table."""
        for key, value in table.items():
            own = (*path, key)
            if isinstance(value, dict) and value:
                yield from self._rows(own, value)
            else:
                text, where = ".".join(map(str, own[1:])), self._places.of_key(own)
                start = where.column - (len(text) - len(key))
                yield own, Token(text, where._replace(column=max(start, 1))), value

    def _side_name(self, name: str) -> Token:
        where = self._places.of_key(("pins", name))
        if not name or name != name.strip() or re.search("[:,]", name):
            hint = "a colon or a comma would end its name in a list of pins"
            self._reporter.report(Code.SYNTAX, where, f"a side cannot be named {quoted(name)}", hint)
        return Token(name, where)

    def _pin_list(self, path: Path, value: Any) -> PinList:
        where = self._places.of_value(path)
        items = {(*path, k): own for k, own in enumerate(value)} if isinstance(value, list) else {path: value}
        if not items or not all(isinstance(own, str) for own in items.values()):
            hint = 'write "PART.SIDE", "PART.NAMES", "PART.SIDE:NAMES", or an array of those'
            self._reporter.report(Code.SYNTAX, where, f"{quoted(str(path[-1]))} needs a list of pins", hint)
            return PinList((), where)
        return PinList(tuple(Token(own, self._places.of_value(place)) for place, own in items.items()), where)

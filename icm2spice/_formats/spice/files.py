"""Finds and reads the files that a deck names: in its own folder or below, and each only once."""

import os
import re
from functools import cached_property
from itertools import islice
from pathlib import Path, PureWindowsPath

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.limits import Limits
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Source, Token
from icm2spice._files.input import InputFile, read_input
from icm2spice._formats.ibis_like.references import Absent, find_file, folder_of
from icm2spice._formats.spice.cards import unquoted
from icm2spice._formats.spice.faults import CardError
from icm2spice._support.wording import listed

_MOST_FOLDERS = 2000
"""That are searched for a name. A deck in a home folder must not start a search of the whole disk."""
_ELSEWHERE = re.compile(r"[$~/\\]|%\w+%|[A-Za-z]:")
_CODES = {code.label: code for code in Code}


class Files:
    def __init__(self, deck: InputFile, limits: Limits) -> None:
        self._root = folder_of(deck)
        self._limits = limits
        self._by_path = {deck.path.resolve() if deck.path else None: deck}
        self._folders = {deck.source: Path()}
        """Of each file, from the deck's."""
        self._found: dict[tuple[Path, str], InputFile] = {}

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(file.path for file in self._by_path.values() if file.path)

    @property
    def sources(self) -> list[Source]:
        return [file.source for file in self._by_path.values()]

    def open(self, name: Token) -> InputFile:
        """Raises CardError."""
        name = name._replace(text=unquoted(name.text))
        if not PureWindowsPath(name.text).name:
            raise CardError(
                Code.SYNTAX, name.where, "the name of a file is missing", "a $ outside quotes opens a comment"
            )
        key = self._folders[name.where.source], name.text
        if key not in self._found:
            # What is wrong with a file is for the caller to report, if it needs that file.
            aside = Reporter()
            try:
                path = self._find(name, key[0], aside)
                if path.resolve() not in self._by_path:
                    file = self._by_path[path.resolve()] = read_input(path, self._limits, aside, name.where)
                    self._folders[file.source] = path.parent.relative_to(self._root)
            except InputError as error:
                found = error.diagnostics[0]
                raise CardError(_CODES[found.code], name.where, found.message, found.hint) from None
            self._found[key] = self._by_path[path.resolve()]
        return self._found[key]

    def _find(self, name: Token, folder: Path, reporter: Reporter) -> Path:
        """Beside the file that names it, or else beside the deck, as a simulator started there would."""
        parts, is_elsewhere = PureWindowsPath(name.text).parts, bool(_ELSEWHERE.match(name.text))
        tails = [parts]
        if is_elsewhere:
            tails = [parts[start:] for start in range(1, len(parts)) if ".." not in parts[start:]]
        hint = None
        for tail in tails:
            for start in dict.fromkeys([folder, Path()]):
                path = find_file(name._replace(text=str(start.joinpath(*tail))), self._root, reporter)
                reporter.stop_on_errors()
                if isinstance(path, Path):
                    return path
                hint = path.hint if isinstance(path, Absent) else None
        below = self._by_last_name.get(parts[-1].casefold(), []) if is_elsewhere else []
        if len(below) > 1:
            reporter.fail(Code.UNREADABLE, name.where, f"{quoted(parts[-1])} could be {listed(map(quoted, below), 4)}")
        if below and isinstance(path := find_file(name._replace(text=below[0]), self._root, reporter), Path):
            return path
        reporter.stop_on_errors()
        missing = parts[-1] if is_elsewhere else name.text
        raise CardError(Code.UNREADABLE, name.where, f"{quoted(missing)} is not in the deck's folder or below", hint)

    @cached_property
    def _by_last_name(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for folder, inner, names in islice(os.walk(self._root), _MOST_FOLDERS):
            inner[:] = sorted(name for name in inner if not name.startswith("."))
            for name in sorted(names):
                found.setdefault(name.casefold(), []).append(Path(folder, name).relative_to(self._root).as_posix())
        return found

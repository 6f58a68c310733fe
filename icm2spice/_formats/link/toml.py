"""TOML with the place of each key and value, which the standard library's parser does not keep."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Location, Source, Token

Path = tuple[str | int, ...]
"""Keys and array positions, from the top."""

_LARGEST = 4_000_000
"""Characters: some fifty thousand parts with their rows."""
_DEEPEST = 16
"""A link needs five levels. The parser's time grows with the square of a key's depth."""
_TOKEN = re.compile(
    r'''#.*|"""(?:[^\\"]|\\[\s\S]|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}'''
    r"""|"(?:[^\\"\n]|\\.)*+"?|'[^'\n]*+'?|[^\s"'\[\]{},=#.]+|[\n\[\]{},=.]"""
)
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)


class Places:
    """Found by following the brackets. For text that is not TOML they are wrong, and never asked for."""

    def __init__(self, source: Source, reporter: Reporter) -> None:
        self._start = source.at(1)
        self._keys: dict[Path, Location] = {}
        self._values: dict[Path, Location] = {}
        self._reporter = reporter
        tokens = _tokens(source)
        table: Path = ()
        for token in tokens:
            if token.text == "[":
                table = self._read_key((), token, tokens)
            elif token.text not in "]\n":
                self._read_value(self._read_key(table, token, tokens), tokens)

    def of_key(self, path: Path) -> Location:
        return self._keys.get(path) or self._values.get(path) or (self.of_key(path[:-1]) if path else self._start)

    def of_value(self, path: Path) -> Location:
        """For text, that of its first character."""
        return self._values.get(path) or self.of_key(path)

    def _read_key(self, path: Path, token: Token | None, tokens: Iterator[Token]) -> Path:
        while token and token.text not in "=]\n":
            if token.text not in ".[":
                path = self._deeper(path, _spelt_out(token.text), token)
                self._keys.setdefault(path, _inside(token))
            token = next(tokens, None)
        return path

    def _read_value(self, path: Path, tokens: Iterator[Token], first: Token | None = None) -> None:
        if not (first := first or next(tokens, None)):
            return
        self._values[path], position = _inside(first), 0
        for token in tokens if first.text in "[{" else ():
            if token.text in "]}":
                return
            if token.text == ".":  # The rest of a number.
                next(tokens, None)
            elif token.text == ",":
                position += 1
            elif token.text != "\n" and first.text == "{":
                self._read_value(self._read_key(path, token, tokens), tokens)
            elif token.text != "\n":
                self._read_value(self._deeper(path, position, token), tokens, token)

    def _deeper(self, path: Path, step: str | int, token: Token) -> Path:
        if len(path) >= _DEEPEST:
            self._reporter.fail(Code.LIMIT, token.where, f"the nesting of tables is past the limit of {_DEEPEST}")
        return *path, step


def parse(source: Source, reporter: Reporter) -> tuple[dict[str, Any], Places]:
    if len(source.text) > _LARGEST:
        reporter.fail(Code.LIMIT, source.at(1), f"the size of a link file is past the limit of {_LARGEST:,} characters")
    places = Places(source, reporter)
    try:
        return tomllib.loads(source.text), places
    except (ValueError, RecursionError) as error:
        found = _POSITION.fullmatch(str(error))
        where = source.at(int(found[2]), int(found[3])) if found and found[2] else source.at(1)
        where = source.at_offset(len(source.text.rstrip())) if found and not found[2] else where
        problem = found[1][0].lower() + found[1][1:] if found else "a value is too long"
        reporter.fail(Code.SYNTAX, where, f"this is not TOML: {problem}", _hint(problem, where.line_text))


def _hint(problem: str, line: str) -> str:
    if "overwrite" in problem or "twice" in problem or "duplicate" in problem:
        return "a key stands only once in its table; to join a pin again, write it on the right of its row"
    if "\\" in line:
        return "write a path with /, or put it in single quotes"
    if not line.partition("#")[0].isascii():
        return "use plain quotes and spaces, and not a word processor's"
    return 'text goes in quotes, and a { } table on one line: trace = { file = "pair.rlgc", length = "4in" }'


def _tokens(source: Source) -> Iterator[Token]:
    line, line_start = 1, 0
    for found in _TOKEN.finditer(source.text):
        if not (text := found[0]).startswith("#"):
            yield Token(text, source.at(line, found.start() - line_start + 1))
        if "\n" in text:
            line, line_start = line + text.count("\n"), found.start() + text.rindex("\n") + 1


def _inside(token: Token) -> Location:
    return token.where._replace(column=token.where.column + (token.text[0] in "\"'"))


def _spelt_out(key: str) -> str:
    if key[0] not in "\"'":
        return key
    try:
        return str(tomllib.loads(f"key = {key}")["key"])
    except ValueError:
        return key

"""Splits SPICE text into cards, and a card into its words and parameters."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import NamedTuple

from icm2spice._diagnostics.source import Location, Source, Token

_QUOTED = r"""'[^']*'|"[^"]*"|\{[^{}]*\}"""
_PARAMETER = re.compile(rf"{_QUOTED}|(?<![\w.])([A-Za-z_]\w*+)(?:\(([\w\s,]*+)\))?\s*+=(?!=)")
_WORD = re.compile(rf"{_QUOTED}|[^\s,()]+")
# A dollar opens a comment, except in quotes, inside a name (N$1), and as the variable that a path starts with.
_NOT_COMMENT = (
    rf"{_QUOTED}|(?:^\s*\.(?:inc\w*|lib)\s+|\b\w*file\s*=\s*)\$[\w{{}}()]+[/\\]"
    r"|(?<![^\s,()=])[^\s\d,()=$;'\"{.+-](?:[^\s,()=$;]|\$(?=[^\s;]))*+"
)
_COMMENT = re.compile(rf"({_NOT_COMMENT})|[$;].*", re.IGNORECASE)
_COMMENT_IN_MODEL = re.compile(rf"(?<=\s)\*.*|({_NOT_COMMENT})|[$;].*", re.IGNORECASE)
_MAY_HAVE_COMMENT = re.compile(r"[$;*]")
_CIPHER_MARK = re.compile(r"\s*(?:\$CDNENCSTART|\*\s*LTspice Encrypted File)", re.IGNORECASE)

ENCRYPTED = ".encrypted"
"""The kind of card that stands for a mark of encryption which looks like a comment."""


class Span(NamedTuple):
    """A stretch of text, with comments and continuation marks blanked out so that positions hold."""

    text: str
    where: Location

    def words(self) -> list[str]:
        return _WORD.findall(self.text)

    def tokens(self, most: int | None = None) -> list[Token]:
        tokens, (source, line, column), passed = [], self.where, 0
        for word in islice(_WORD.finditer(self.text), most):
            start = word.start()
            if breaks := self.text.count("\n", passed, start):
                line, column = line + breaks, start - self.text.rfind("\n", passed, start)
            else:
                column += start - passed
            tokens.append(Token(word[0], Location(source, line, column)))
            passed = start
        return tokens

    def token(self, index: int = 0) -> Token:
        """The word at `index`; an empty one if there is none."""
        found = next((word for count, word in enumerate(_WORD.finditer(self.text)) if count == index), None)
        return Token(found[0], self.at(found.start())) if found else Token("", self.where)

    def after(self, count: int) -> "Span":
        """What follows the first `count` words, and any parenthesis that they stand in."""
        start = max((word.end() for word in islice(_WORD.finditer(self.text), count)), default=0)
        start = len(self.text) - len(self.text[start:].lstrip("), \t\n"))
        return Span(self.text[start:], self.at(start))

    def whole(self) -> Token:
        """All of it as one word, for an expression that has blanks or parentheses and no quotes."""
        text = self.text.lstrip()
        return Token(text.rstrip(", \t\n"), self.at(len(self.text) - len(text)))

    def at(self, offset: int) -> Location:
        if breaks := self.text.count("\n", 0, offset):
            return self.where.source.at(self.where.line + breaks, offset - self.text.rfind("\n", 0, offset))
        return self.where._replace(column=self.where.column + offset)


class Parameter(NamedTuple):
    name: Token
    value: Span
    """All up to the next parameter."""
    arguments: tuple[str, ...] | None = None
    """Of a function, in lower case."""


class Card(NamedTuple):
    kind: str
    """The first word, in lower case."""
    head: Span
    """All before the first parameter."""
    parameters: list[Parameter]
    text: str

    @property
    def name(self) -> Token:
        return self.head.token()

    def get(self, name: str) -> Parameter | None:
        return next((own for own in self.parameters if own.name.text.lower() == name), None)

    def after_kind(self) -> Token:
        start = self.text.lower().index(self.kind) + len(self.kind)
        return Span(self.text[start:], self.head.at(start)).whole()


def read_cards(source: Source) -> Iterator[Card]:
    """Comment lines and blank lines may stand inside a continued card."""
    lines: list[str] = []
    first, comment, joined = 0, _COMMENT, False
    for number, line in enumerate(source.lines, 1):
        opening = line.lstrip()[:1]
        if opening in ("", "*", "$", ";"):
            if not _CIPHER_MARK.match(line):
                lines += [""] * bool(lines)
                continue
            line = ENCRYPTED
        if opening == "+":
            line = line.replace("+", " ", 1)
        if not lines or not (opening == "+" or joined):
            if lines:
                yield _card(lines, source, first)
            lines, first = [], number
            comment = _COMMENT_IN_MODEL if line.lstrip()[:6].lower() == ".model" else _COMMENT
        if _MAY_HAVE_COMMENT.search(line):
            line = comment.sub(r"\1", line)
        line = line.rstrip()
        joined = line.endswith("\\")
        lines.append(line.rstrip("\\"))
    if lines:
        yield _card(lines, source, first)


def _card(lines: list[str], source: Source, first: int) -> Card:
    text = "\n".join(lines)
    starts = [0, *accumulate(len(line) + 1 for line in lines)]

    def at(offset: int) -> Location:
        index = bisect_right(starts, offset) - 1
        return source.at(first + index, offset - starts[index] + 1)

    names = [found for found in _PARAMETER.finditer(text) if found[1]] if "=" in text else []
    ends = [*(found.start() for found in names), len(text)]
    parameters = [
        Parameter(
            Token(found[1], at(found.start())),
            Span(text[found.end() : end], at(found.end())),
            None if found[2] is None else tuple(found[2].lower().replace(",", " ").split()),
        )
        for found, end in zip(names, ends[1:], strict=True)
    ]
    kind = _WORD.search(text, 0, ends[0])
    return Card(kind[0].lower() if kind else "", Span(text[: ends[0]], source.at(first)), parameters, text)


def unquoted(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("''", '""', "{}") else text


def word_of(parameter: Parameter | None) -> str:
    """In lower case; empty for a parameter that is not given."""
    return unquoted(parameter.value.token().text).lower() if parameter else ""

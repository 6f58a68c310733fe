"""A keyword with the text that follows it, and the comments in that text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location, Source, Token

_COMMENT_CHARACTERS = "!\"#$%&'()*,:;<>?@\\^`{|}~"
_WORD = re.compile(r"\S+")


class Block(NamedTuple):
    keyword: str
    where: Location
    rest: str
    """What follows the closing bracket on the keyword's line."""
    rest_column: int
    body: str
    """The lines up to the next keyword."""
    verbatim: str = ""
    """For a text block, its text with comments left in."""

    @property
    def argument(self) -> Token:
        indent = len(self.rest) - len(self.rest.lstrip())
        return Token(self.rest.strip(), self.where._replace(column=self.rest_column + indent))

    def lines(self, word: re.Pattern[str] = _WORD) -> Iterator[list[Token]]:
        """The words of each line of the body that has any."""
        source = self.where.source
        for number, line in enumerate(self.body.split("\n"), self.where.line + 1):
            if line and not line.isspace():
                yield [Token(m[0], Location(source, number, m.start() + 1)) for m in word.finditer(line)]

    def word(self, index: int) -> Token:
        """The body's word at `index`, found without making tokens of the others."""
        for number, line in enumerate(self.body.split("\n"), self.where.line + 1):
            count = len(line.split())
            if index < count:
                found = list(_WORD.finditer(line))[index]
                return Token(found[0], self.where.source.at(number, found.start() + 1))
            index -= count
        raise IndexError(index)

    def resumed(self, where: Location, body: str, text: str) -> "Block":
        """The block going on below the [Comment Char] at `where`, with this body and verbatim text."""
        gap = "\n" * (where.line - self.where.line - self.body.count("\n"))
        return self._replace(body=self.body + gap + body, verbatim="\n".join(filter(None, [self.verbatim, text])))


class Bracket(NamedTuple):
    """A line that starts with an opening bracket. Offsets are into the whole text."""

    where: Location
    written: str
    """What follows the bracket, up to the closing one if there is one."""
    closed: bool
    rest: str
    line_start: int
    rest_start: int


def find_brackets(source: Source, start: int = 0) -> Iterator[Bracket]:
    """The lines between them are never split or copied, so long tables cost next to nothing."""
    text = source.text
    line, counted_to = text.count("\n", 0, start) + 1, start
    bracket = text.find("[", start)
    while bracket >= 0:
        line_start = text.rfind("\n", 0, bracket) + 1
        line_end = text.find("\n", bracket)
        if line_end < 0:
            line_end = len(text)
        if line_start == bracket or text[line_start:bracket].isspace():
            line += text.count("\n", counted_to, line_start)
            counted_to = line_start
            written, closing, rest = text[bracket + 1 : line_end].partition("]")
            where = Location(source, line, bracket - line_start + 1)
            yield Bracket(where, written, bool(closing), rest, line_start, line_end - len(rest))
        bracket = text.find("[", line_end)


def find_keyword(text: str, keyword: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Each line that starts with `keyword` in any spelling: the line's offset, and the keyword's match."""
    # A pattern that starts with a literal is searched for many times faster than one that starts with ^.
    words = r"[ \t_]+".join(keyword.split())
    for found in re.finditer(rf"\[(?i:[ \t]*{words}[ \t]*)\]", text):
        start = found.start()
        while start and text[start - 1] != "\n" and text[start - 1].isspace():
            start -= 1
        if not start or text[start - 1] == "\n":
            yield start, found


def new_comment_character(raw: str, old: str, where: Location, reporter: Reporter) -> str | None:
    """From the text after [Comment Char]."""
    argument = raw.partition("\n")[0].strip()
    if (bare := argument.partition(" ")[0]) in tuple(_COMMENT_CHARACTERS) and "_char" not in argument.lower():
        reporter.report(Code.SPELLING, where, f"{quoted(bare)} is read as '{bare}_char'")
        return bare
    if argument[1:6].lower() != "_char" or argument[0] not in _COMMENT_CHARACTERS:
        hint = f"write one of {' '.join(_COMMENT_CHARACTERS)} followed by _char"
        reporter.report(Code.BAD_VALUE, where, f"{quoted(argument)} does not name a comment character", hint)
        return None
    if argument[1:6] != "_char":
        reporter.report(Code.SPELLING, where, f"{quoted(argument[:6])} is read as '{argument[0]}_char'")
    if argument[6:].strip()[:1] not in ("", "|", old, argument[0]):
        reporter.report(Code.STRAY_TEXT, where, f"unexpected {quoted(argument[6:].strip())} after '{argument[:6]}'")
    return argument[0]


def without_comments(raw: str, comment: str) -> str:
    if comment not in raw:
        return raw
    return "\n".join(line.partition(comment)[0] for line in raw.split("\n"))


def verbatim(raw: str, comment: str) -> str:
    """A legal notice may contain the comment character, so only comment lines around it are dropped."""
    first, *others = raw.split("\n")
    lines = [line.rstrip() for line in (first.lstrip(), *others)]
    worded = [index for index, line in enumerate(lines) if line.partition(comment)[0].strip()]
    return "\n".join(lines[worded[0] : worded[-1] + 1]) if worded else ""

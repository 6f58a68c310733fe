"""Parses SPICE's arithmetic into a tree. Nothing in a file is ever run as code."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._formats.spice import numbers

LONGEST_EXPRESSION = 10_000
"""Characters."""
DEEPEST_NESTING = 40

_PIECE = re.compile(
    r"(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?[\w\xb5\u03bc]*|[a-z_]\w*|\*\*|&&|\|\||[<>=!]=|\S", re.IGNORECASE
)
_BY_RISING_PRECEDENCE = (("||",), ("&&",), ("==", "!=", "="), ("<", "<=", ">", ">="), ("+", "-"), ("*", "/", "%"))
_CLOSERS = {"(": ")", "{": "}", "'": "'", '"': '"'}


class ExpressionError(Exception):
    def __init__(self, code: Code, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.hint = hint


class Call(NamedTuple):
    """Of a function. Powers, signs and `? :` are calls too."""

    name: str
    arguments: tuple[Tree, ...]


class Chain(NamedTuple):
    """Operators of one precedence, from left to right. A long sum is thus no deep tree."""

    first: Tree
    rest: tuple[tuple[str, Tree], ...]


Tree = float | str | Call | Chain
"""A string is the name of a parameter, in lower case."""


@lru_cache(maxsize=4096)
def parse(text: str) -> Tree:
    if len(text) > LONGEST_EXPRESSION:
        raise ExpressionError(Code.LIMIT, f"the expression is past the limit of {LONGEST_EXPRESSION:,} characters")
    return _Parser(text).whole()


class _Parser:
    """By recursive descent."""

    def __init__(self, text: str) -> None:
        self._text = " ".join(text.split())
        self._ahead = ["", *reversed(_PIECE.findall(text.lower().replace("\u2212", "-")))]
        self._depth = 0

    def whole(self) -> Tree:
        tree = self._choice()
        self._expect("")
        return tree

    def _take(self, *wanted: str) -> str | None:
        return self._ahead.pop() if self._ahead[-1] in wanted else None

    def _expect(self, wanted: str) -> None:
        if self._take(wanted) is None:
            raise self._unexpected()

    def _unexpected(self) -> ExpressionError:
        problem = f"has an unexpected {quoted(self._ahead[-1])}" if self._ahead[-1] else "is not complete"
        return ExpressionError(Code.SYNTAX, f"the expression {quoted(self._text.strip(chr(39)))} {problem}")

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise ExpressionError(Code.LIMIT, f"the expression's nesting is past the limit of {DEEPEST_NESTING}")

    def _choice(self) -> Tree:
        self._descend()
        tree = self._chain(0)
        if self._take("?"):
            if_true = self._choice()
            self._expect(":")
            tree = Call("if", (tree, if_true, self._choice()))
        self._depth -= 1
        return tree

    def _chain(self, level: int) -> Tree:
        if level == len(_BY_RISING_PRECEDENCE):
            return self._signed()
        first, rest = self._chain(level + 1), []
        while operator := self._take(*_BY_RISING_PRECEDENCE[level]):
            rest.append((operator, self._chain(level + 1)))
        return Chain(first, tuple(rest)) if rest else first

    def _signed(self) -> Tree:
        """A power binds more tightly than a sign: -2**2 is -4. Powers go from left to right, as in ngspice."""
        return self._after_signs(self._powers)

    def _after_signs(self, read: Callable[[], Tree]) -> Tree:
        if not (sign := self._take("-", "+", "!")):
            return read()
        self._descend()
        tree = Call(sign, (self._after_signs(read),))
        self._depth -= 1
        return tree

    def _powers(self) -> Tree:
        tree, depth = self._operand(), self._depth
        while operator := self._take("**", "^"):
            self._descend()
            tree = Call(operator, (tree, self._after_signs(self._operand)))
        self._depth = depth
        return tree

    def _operand(self) -> Tree:
        if opener := self._take(*_CLOSERS):
            tree = self._choice()
            self._expect(_CLOSERS[opener])
            return tree
        if not re.match(r"\.?\w", self._ahead[-1]):
            raise self._unexpected()
        word = self._ahead.pop()
        if word[0].isdigit() or word[0] == ".":
            if (value := numbers.evaluate(word)) is None:
                raise ExpressionError(Code.BAD_NUMBER, f"{quoted(word)} is not a finite number", numbers.SUFFIX_HINT)
            return value
        if not self._take("("):
            return word
        arguments: list[Tree] = []
        while not self._take(")"):
            if arguments:
                self._expect(",")
            arguments.append(self._choice())
        return Call(word, tuple(arguments))

"""Collects findings, so that one run reports them all."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import NoReturn

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.causes import NO_MORE_SHOWN, one_for_each_cause
from icm2spice._diagnostics.diagnostic import Diagnostic, InputError
from icm2spice._diagnostics.source import Location

_MOST_OF_ONE_CODE = {False: 50, True: 1000}
_MOST_CANDIDATES = 2000
_MOST_HINTS = 20


class Reporter:
    def __init__(self, *, checking: bool = False, strict: bool = False) -> None:
        """`checking` holds the input to the letter of its specification; `strict` makes warnings errors."""
        self.checking = checking
        self._strict = strict
        self._found: dict[Diagnostic, Code] = {}
        self._counts: Counter[Code] = Counter()
        self.error_count = 0

    def is_full(self, code: Code) -> bool:
        """True once more findings of this code would only be counted, so a search for them may stop."""
        return self._counts[code] > _MOST_OF_ONE_CODE[self.checking]

    def suggest(self, code: Code, name: str, known: Iterable[str]) -> str | None:
        """A hint for the next finding of this code. The search is slow, so only the first few get one."""
        return did_you_mean(name, known) if self._counts[code] < _MOST_HINTS else None

    def report(self, code: Code, where: Location, message: str, hint: str | None = None) -> None:
        severity = code.level.severity(self.checking)
        if severity is None:
            return
        if severity == "warning" and self._strict:
            severity = "error"
        self.error_count += severity == "error"
        if self.is_full(code):
            return
        found = Diagnostic(
            where.source.name, where.line, where.column, severity, code.label, message, hint, where.line_text
        )
        if found not in self._found:
            self._counts[code] += 1
            if self.is_full(code):
                found = found._replace(hint=NO_MORE_SHOWN)
            self._found[found] = code

    def fail(self, code: Code, where: Location, message: str, hint: str | None = None) -> NoReturn:
        """Reports an error after which nothing more can be learned."""
        self.report(code, where, message, hint)
        raise InputError(self.diagnostics)

    def stop_on_errors(self) -> None:
        if self.error_count:
            raise InputError(self.diagnostics)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """In order of position within each file. `check` lists every place; other commands count them."""
        files = {name: rank for rank, name in enumerate(dict.fromkeys(found.file for found in self._found))}
        ordered = sorted(self._found, key=lambda found: (files[found.file], found.line, found.column))
        return tuple(ordered) if self.checking else one_for_each_cause((own, self._found[own]) for own in ordered)


def did_you_mean(name: str, known: Iterable[str], count: int = 1) -> str | None:
    import difflib

    by_folded: dict[str, list[str]] = {}
    for candidate in islice(known, _MOST_CANDIDATES):
        by_folded.setdefault(candidate[:80].casefold(), []).append(candidate)
    close = difflib.get_close_matches(name[:80].casefold(), by_folded, count, cutoff=0.5)
    names = [candidate for folded in close for candidate in by_folded[folded]][:count]
    return f"did you mean {' or '.join(map(quoted, names))}?" if names else None


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"

"""Folds the warnings that have one cause into the first of them, with a count."""

import re
from collections.abc import Iterable

from icm2spice._diagnostics.catalogue import Code, Level
from icm2spice._diagnostics.diagnostic import Diagnostic

NO_MORE_SHOWN = "further findings with this code are not shown"
_NAME = re.compile(r"(?<!\w)'[^']*'")


def one_for_each_cause(findings: Iterable[tuple[Diagnostic, Code]]) -> tuple[Diagnostic, ...]:
    """Errors all stay, since each must be mended where it is."""
    groups: dict[object, list[Diagnostic]] = {}
    for found, code in findings:
        groups.setdefault(_cause(found, code), []).append(found)
    return tuple(map(_with_count, groups.values()))


def _cause(found: Diagnostic, code: Code) -> object:
    if code.level is Level.VIOLATION:
        # One rule broken by many pins or rows is one habit of the file's writer. `check` lists each.
        return found.file, code, _NAME.sub("", found.message)
    return (found.file, code, found.message) if code.level is Level.WARNING else found


def _with_count(group: list[Diagnostic]) -> Diagnostic:
    first, *others = group
    if not others:
        return first
    count = f"{'at least ' * any(own.hint == NO_MORE_SHOWN for own in others)}{len(others):,}"
    return first._replace(message=f"{first.message}; {count} more like it")

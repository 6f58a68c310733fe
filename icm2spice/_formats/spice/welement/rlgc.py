"""Reads the six constant matrices of an RLGC model or a bare RLGC file."""

import re
from collections.abc import Mapping

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Location, Source
from icm2spice._formats.spice import numbers
from icm2spice._formats.spice.blocks import Definition
from icm2spice._formats.spice.cards import Parameter, Span
from icm2spice._formats.spice.scopes import Scope
from icm2spice._graph.matrix import Matrix
from icm2spice._support.arrays import Floats
from icm2spice._support.wording import counted

NAMES = ("Lo", "Co", "Ro", "Go", "Rs", "Gd")
"""In the order of a bare file."""

Matrices = dict[str, Matrix]

_NOT_DATA = re.compile(r"[*$].*|[;\[\]{}'\"]")
_PROSE = re.compile(r"^[^\S\n]*(?!nan\b|inf\b)[a-z]{2}", re.MULTILINE | re.IGNORECASE)
_LINE_OF_NUMBERS = re.compile(r"^[ \t,()+-]*\.?\d[-+\d.eE \t,()]*$", re.MULTILINE)


def triangle(size: int) -> int:
    return size * (size + 1) // 2


def from_lower_triangle(size: int, values: Floats, frequencies: Floats | None = None) -> Matrix:
    rows, columns = np.tril_indices(size)
    return Matrix.from_entries(size, rows, columns, values, frequencies)


def read_triangle(parameter: Parameter, size: int, scope: Scope) -> Floats | None:
    reporter = scope.context.reporter
    values = numbers.numbers(parameter.value, reporter, scope)
    if values is not None and len(values) != triangle(size):
        message = f"{parameter.name.text} has {counted(len(values), 'value')}, but N={size} needs {triangle(size):,}"
        reporter.report(Code.ROW_LENGTH, parameter.name.where, message, "write the lower triangle, by rows")
        return None
    return values


def read_model(definition: Definition, given: Mapping[str, Parameter], size: int, scope: Scope) -> Matrices | None:
    reporter = scope.context.reporter
    for name in NAMES[:2]:
        if name not in given:
            reporter.report(Code.MISSING_DATA, definition.name.where, f"an RLGC model needs {name}")
            return None
    read = {name: read_triangle(given[name], size, scope) for name in NAMES if name in given}
    matrices = {name: from_lower_triangle(size, values) for name, values in read.items() if values is not None}
    return _completed(matrices, size) if len(matrices) == len(read) else None


def first_value(source: Source) -> Location:
    """Of a bare file: the place that findings about its matrices point to."""
    return Span(_only_data(source), source.at(1)).token(1).where


def _only_data(source: Source) -> str:
    return _NOT_DATA.sub(lambda found: " " * len(found[0]), source.text)


def read_bare(source: Source, reporter: Reporter) -> Matrices | None:
    text = _only_data(source)
    if (prose := _PROSE.search(text)) and not _LINE_OF_NUMBERS.search(text, prose.end()):
        message = "the text from here on is not a comment, and is skipped"
        reporter.report(Code.STRAY_TEXT, source.at_offset(prose.start()), message, "start its lines with *")
        text = text[: prose.start()]
    span = Span(text, source.at(1))
    values = numbers.numbers(span, reporter)
    size = None if values is None else numbers.count(span.token(), "the number of conductors", reporter)
    if values is None or size is None:
        return None
    count, spare = divmod(len(values) - 1, triangle(size))
    if spare or not 2 <= count <= len(NAMES):
        message = f"{counted(len(values) - 1, 'value')} do not make 2 to 6 matrices of {counted(size, 'conductor')}"
        hint = "write N, then the lower triangles of Lo and Co, and optionally of Ro, Go, Rs and Gd"
        reporter.report(Code.ROW_LENGTH, span.token(len(values) - 1).where, message, hint)
        return None
    triangles = zip(NAMES, values[1:].reshape(count, -1), strict=False)
    return _completed({name: from_lower_triangle(size, own) for name, own in triangles}, size)


def _completed(matrices: Matrices, size: int) -> Matrices:
    return dict.fromkeys(NAMES, Matrix.zero(size)) | matrices

"""Reads the `.model SP` tables of a TABLE model."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._formats.spice import numbers
from icm2spice._formats.spice.blocks import Definition
from icm2spice._formats.spice.cards import Parameter, word_of
from icm2spice._formats.spice.definitions import find_definition, parameters_of
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.welement.rlgc import from_lower_triangle, read_triangle, triangle
from icm2spice._formats.spice.welement.unapplied import Unapplied, find_unapplied
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import RlgcSection
from icm2spice._support.wording import counted

NAMES = ("RMODEL", "LMODEL", "GMODEL", "CMODEL")

_READ = ("N", "DATA", "DC", "INFINITY", "INTERPOLATION", "EXTRAPOLATION", "NPTS")
_FORMS = {"SPACING": ("nonuniform", "poi"), "VALTYPE": ("real", ""), "MATRIX": ("symmetric", "")}
_REFUSED = ("FSTART", "FSTOP", "NI", "DATAFILE")
_KNOWN = {name.lower(): name for name in (*_READ, *_FORMS, *_REFUSED)}


class Tables(NamedTuple):
    section: RlgcSection
    unapplied: list[Unapplied]


def read_tables(definition: Definition, given: Mapping[str, Parameter], size: int, scope: Scope) -> Tables | None:
    reporter = scope.context.reporter
    matrices: list[Matrix | None] = []
    unapplied: list[Unapplied] = []
    for name in NAMES:
        if name not in given:
            if name in ("LMODEL", "CMODEL"):
                reporter.report(Code.MISSING_DATA, definition.name.where, f"a TABLE model needs {name}")
                return None
            matrices.append(None)
            continue
        table = find_definition(given[name].value.token(), "sp", scope)
        if (read := _read_table(table, name[0], size, scope.of(table.block))) is None:
            return None
        matrices.append(read[0])
        unapplied += read[1]
    filled = (matrix or Matrix.zero(size) for matrix in matrices)
    return Tables(RlgcSection(definition.name.text, definition.name.where, True, *filled), unapplied)


def _read_table(table: Definition, letter: str, size: int, scope: Scope) -> tuple[Matrix, list[Unapplied]] | None:
    reporter = scope.context.reporter
    errors = reporter.error_count
    given = parameters_of(table, _KNOWN, reporter)
    for name in (*_FORMS, *_REFUSED):
        if word_of(given.get(name)) not in _FORMS.get(name, ("",)):
            where = given[name].name.where if name in given else table.name.where
            message = f"a table {f'with this {name}' if name in given else f'without {name}'} is not supported"
            reporter.report(Code.UNSUPPORTED, where, message, "export it with SPACING=NONUNIFORM VALTYPE=REAL and DATA")
    if "DATA" not in given:
        reporter.report(Code.MISSING_DATA, table.name.where, "the table has no DATA")
    if "N" in given and numbers.count(given["N"].value.token(), "N", reporter, scope) not in (size, None):
        reporter.report(Code.SIZE_MISMATCH, given["N"].name.where, f"the W model that uses this table has N={size}")
    if reporter.error_count > errors:
        return None
    data = given["DATA"]
    values = numbers.numbers(data.value, reporter, scope)
    points = None if values is None else numbers.count(data.value.token(), "the number of points", reporter, scope)
    if values is None or points is None:
        return None
    width = 1 + triangle(size)
    if len(values) - 1 != points * width:
        message = (
            f"DATA has {counted(len(values) - 1, 'value')}, but {counted(points, 'point')} need {points * width:,}"
        )
        reporter.report(Code.ROW_LENGTH, data.name.where, message, "a point is a frequency and a lower triangle")
        return None
    records = values[1:].reshape(points, width)
    if len(wrong := np.flatnonzero(np.diff(records[:, 0], prepend=-1e-300) <= 0)):
        where = data.value.token(1 + int(wrong[0]) * width).where
        reporter.report(Code.BAD_VALUE, where, "the frequencies of a table must rise, from 0 or above")
        return None
    ends = {name: read_triangle(given[name], size, scope) for name in ("DC", "INFINITY") if name in given}
    if "NPTS" in given and numbers.evaluate(word_of(given["NPTS"])) != points:
        message = f"NPTS is not the {counted(points, 'point')} that DATA has, all of which are used"
        reporter.report(Code.LEFT_OUT, given["NPTS"].name.where, message)
    unapplied = find_unapplied(letter, given, records, ends.get("DC"))
    if (at_dc := ends.get("DC")) is not None and records[0, 0] > 0:
        records = np.vstack([[0.0, *at_dc], records])
    return from_lower_triangle(size, records[:, 1:], records[:, 0]), unapplied

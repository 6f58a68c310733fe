"""How many ports the data has, and which element of the matrix each pair of numbers is."""

import re
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.source import Location
from icm2spice._formats.touchstone import mixed_mode, sparse
from icm2spice._formats.touchstone.conventions import Convention, Header
from icm2spice._formats.touchstone.extension import EXTENSION
from icm2spice._formats.touchstone.measurements import Measurements
from icm2spice._formats.touchstone.mixed_mode import Mode
from icm2spice._formats.touchstone.outline import Outline
from icm2spice._formats.touchstone.port_names import port_names
from icm2spice._formats.touchstone.records import Numbers
from icm2spice._support.arrays import Ints
from icm2spice._support.wording import listed


class Layout(NamedTuple):
    rows: Ints
    columns: Ints
    sources: Ints
    """The pair of numbers that fills each row and column."""
    modes: list[Mode]
    """What the rows and columns stand for; empty for single-ended data."""
    modes_where: Location
    pairs: tuple[tuple[int, int], ...]
    port_names: tuple[str, ...]
    remarks: tuple[str, ...] = ()


def port_count(outline: Outline, numbers: Numbers, assigned_ports: int | None) -> int:
    if stated := outline.integer("Number of Ports"):
        return stated
    cursor = outline.cursor
    extension = EXTENSION.fullmatch(cursor.source.name)
    apparent = None if outline.modern else numbers.apparent_ports()
    count = (int(extension[2]) if extension else None) or assigned_ports or apparent
    start, cause = cursor.where(outline.lines[0]), cursor.why_miscounted(outline.lines[0])
    if count is None:
        cursor.fail(start, "the number of ports cannot be told", cause or "give the file an extension such as .s4p")
    if apparent not in (None, count):
        claim = "the file's extension says" if extension else "Port_assignment lists"
        message = f"the data is laid out for {apparent} ports, but {claim} {count}"
        if apparent != assigned_ports:
            cursor.fail(start, message, cause or "if that is right, numbers are missing or the file is truncated")
        cursor.violation(start, message)
    return apparent or count


def read_layout(outline: Outline, header: Header, count: int) -> Layout:
    """[Mixed-Mode Order] outranks what comments say about modes."""
    names = port_names(count, header)
    if where := outline.places.get("Mixed-Mode Order"):
        modes, in_use = _read_modes(outline, count, where)
        return Layout(*_elements(outline, count), modes if in_use else [], where, mixed_mode.pairs_of(modes), names)
    measurements = Measurements(header, outline.cursor)
    rows, columns, sources = _elements(outline, count)
    if not measurements.are_balanced:
        _doubt_modes(outline, header, names)
        names = names if any(names) else measurements.single_ended_names(count) or names
        return Layout(rows, columns, sources, [], outline.options.where, (), names)
    balanced = measurements.balanced(count)
    if outline.options.parameter != "S" or not np.array_equal(sources, np.arange(count**2)):
        measurements.refuse("it is not a full matrix of S-parameters")
    pairs = mixed_mode.pairs_of(balanced.modes)
    spelt = listed(f"{plus + 1},{minus + 1}" for plus, minus in pairs)
    remark = f"balanced data converted to single-ended, with ports {spelt} paired (plus, minus)"
    return Layout(
        balanced.rows, balanced.columns, sources, balanced.modes, balanced.where, pairs, balanced.names, (remark,)
    )


def _doubt_modes(outline: Outline, header: Header, names: tuple[str, ...]) -> None:
    """These comments show mixed-mode data, but not the pairs and references that a conversion needs."""
    line = header.first_line(Convention.COLUMNS, Convention.ASSIGNED_MODE)
    if all(any(re.fullmatch(f"{mode}[0-9]+", name) for name in names) for mode in ("Diff", "Comm")):
        line = line or header.first_line(Convention.INDEXED_NAME)
    if line:
        message = "the comments describe mixed-mode data, but each mode is read as a single-ended port"
        hint = "export single-ended data, or version 2 with [Mixed-Mode Order]"
        outline.cursor.doubt(outline.cursor.source.at(line), message, hint)


def _elements(outline: Outline, count: int) -> tuple[Ints, Ints, Ints]:
    """Rows and columns of the matrix, and the data pair that fills each."""
    cursor = outline.cursor
    matrix_format = outline.choice("Matrix Format", ("full", "upper", "lower"))
    by_columns = outline.choice("Two-Port Data Order", ("21_12", "12_21")) == "21_12"
    lacks_order = outline.modern and count == 2 and not {"Two-Port Data Order", "Mixed-Mode Data"} & {*outline.places}
    if labels := outline.integer("Number of Sparse Labels"):
        words, where = outline.words["Sparse Matrix Mapping"], outline.places["Number of Sparse Labels"]
        mapping = sparse.read_mapping(words, where, labels, count, matrix_format, cursor)
        (rows, columns), sources = np.array(list(mapping)).T, np.array(list(mapping.values()))
    else:
        below_diagonal = np.subtract.outer(np.arange(count), np.arange(count))
        side = {"full": 0, "upper": -1, "lower": 1}[matrix_format]
        rows, columns = np.nonzero(side * below_diagonal >= 0)
        sources = np.arange(len(rows))
        if count == 2 and matrix_format == "full" and by_columns:
            rows, columns = columns, rows
        if lacks_order:
            report = cursor.violation if matrix_format == "full" else cursor.misspelt
            report(outline.places["Version"], "a two-port file requires [Two-Port Data Order]; 21_12 is assumed")
    if matrix_format == "full":
        return rows, columns, sources
    return np.concatenate([rows, columns]), np.concatenate([columns, rows]), np.tile(sources, 2)


def _read_modes(outline: Outline, count: int, where: Location) -> tuple[list[Mode], bool]:
    """The modes listed, and whether the data that is used is in them."""
    cursor, options = outline.cursor, outline.options
    if not (modes := mixed_mode.read_order(outline.words["Mixed-Mode Order"], count, cursor)):
        cursor.fail(where, "[Mixed-Mode Order] lists no modes")
    drafted = "Mixed-Mode Data" in outline.places
    if options.parameter not in ("S" if drafted else "SYZ"):
        cursor.fail(where, f"mixed-mode data in this form cannot be {options.parameter}-parameters")
    if drafted and outline.data_keyword == "Network Data":
        if not outline.data["Mixed-Mode Data"]:
            cursor.fail(outline.places["Mixed-Mode Data"], "[Mixed-Mode Data] is followed by no data")
        Numbers(outline.data["Mixed-Mode Data"], options.format == "DB", cursor).records(len(modes) ** 2)
        return modes, False
    if where.line > outline.lines[0].number:
        cursor.fail(where, "[Mixed-Mode Order] must come before the data that it orders")
    mixed_mode.require_complete(modes, count, where, cursor)
    return modes, True

"""Reads the model that a W card names, in any of its forms."""

from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._files.input import InputFile
from icm2spice._formats.family import DEFAULT_TOP, ReadSettings
from icm2spice._formats.spice import numbers
from icm2spice._formats.spice.blocks import Definition
from icm2spice._formats.spice.cards import Parameter, word_of
from icm2spice._formats.spice.definitions import find_definition, parameters_of
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.files import Files
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.welement import rlgc, tables
from icm2spice._formats.spice.welement.lowering import rlgc_section
from icm2spice._formats.spice.welement.options import OPTIONS, SOLVER_HINT, LineOptions, read_options
from icm2spice._formats.spice.welement.unapplied import report_unapplied
from icm2spice._graph.model import RlgcSection

_COMMON = {name.lower(): name for name in ("MODELTYPE", "N", *OPTIONS)}
_KNOWN = {
    "rlgc": _COMMON | {spelling.lower(): name for name in rlgc.NAMES for spelling in (name.replace("o", "0"), name)},
    "table": _COMMON | {name.lower(): name for name in tables.NAMES},
}

Origin = Definition | InputFile
"""A model, or a bare file."""


class LineModel(NamedTuple):
    name: Token
    data: rlgc.Matrices | tables.Tables
    options: LineOptions

    @property
    def size(self) -> int:
        return self.data.section.size if isinstance(self.data, tables.Tables) else self.data["Lo"].size

    def section(
        self, options: LineOptions, length: float, settings: ReadSettings, reporter: Reporter
    ) -> tuple[RlgcSection, list[str]]:
        """With remarks on it."""
        if isinstance(self.data, tables.Tables):
            report_unapplied(self.data.unapplied, length, settings.fmax or DEFAULT_TOP, reporter)
            return self.data.section, [
                "its tables are linear between their points, and constant beyond them",
                *options.remarks,
            ]
        section, remarks = rlgc_section(self.name, self.data, options.cutoff, length, settings, reporter)
        return section, [*remarks, *options.remarks]


def find_origin(source: Parameter, scope: Scope, files: Files) -> Origin:
    """Raises CardError."""
    kind = source.name
    if kind.text.lower() == "rlgcfile":
        return files.open(source.value.token())
    if kind.text.lower() not in ("rlgcmodel", "tablemodel"):
        message = f"{kind.text} is not supported: only RLGC and table models hold a line's matrices"
        raise CardError(Code.UNSUPPORTED, kind.where, message, SOLVER_HINT)
    return find_definition(source.value.token(), "w", scope)


def name_of(origin: Origin) -> Token:
    if isinstance(origin, Definition):
        return origin.name
    return Token(origin.path.stem if origin.path else "stdin", rlgc.first_value(origin.source))


def read_line_model(origin: Origin, scope: Scope) -> LineModel | None:
    """`scope` is that of the block where a definition stands. Reports, or raises CardError."""
    if not isinstance(origin, Definition):
        matrices = rlgc.read_bare(origin.source, scope.context.reporter)
        return LineModel(name_of(origin), matrices, LineOptions()) if matrices else None
    data = _read_definition(origin, scope)
    return None if data is None else LineModel(origin.name, data, read_options(origin.card, scope, LineOptions()))


def _read_definition(definition: Definition, scope: Scope) -> rlgc.Matrices | tables.Tables | None:
    reporter, card = scope.context.reporter, definition.card
    kind = word_of(stated := card.get("modeltype")) or ("table" if card.get("lmodel") else "rlgc")
    if kind not in _KNOWN:
        assert stated
        message = f"MODELTYPE {quoted(kind)} is not supported; only RLGC and TABLE are"
        raise CardError(Code.UNSUPPORTED, stated.name.where, message, SOLVER_HINT)
    if not stated:
        message = f"the model has no MODELTYPE, and is read as {kind.upper()}"
        reporter.report(Code.MISSING_KEYWORD, definition.name.where, message)
    given = parameters_of(definition, _KNOWN[kind], reporter)
    for name, parameter in given.items():
        if name not in rlgc.NAMES and (extra := parameter.value.token(1)).text:
            message = f"unexpected {quoted(extra.text)} after {parameter.name.text}, which takes one value"
            reporter.report(Code.SYNTAX, extra.where, message)
    if "N" not in given:
        raise CardError(Code.MISSING_DATA, definition.name.where, "the model needs N, its number of conductors")
    if (size := numbers.count(given["N"].value.token(), "N", reporter, scope)) is None:
        return None
    return (tables.read_tables if kind == "table" else rlgc.read_model)(definition, given, size, scope)

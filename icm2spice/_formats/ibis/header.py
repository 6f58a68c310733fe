"""The header of an .ibs, .pkg or .ebd file: its notices, and the rules of form that `check` applies."""

import re
from collections.abc import Iterable, Sequence

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.ibis.keywords import TEXT
from icm2spice._formats.ibis.outline import Outline, single_blocks
from icm2spice._formats.ibis_like.blocks import Block, find_keyword
from icm2spice._formats.ibis_like.characters import check_encoding, check_lines

LONGEST_NAME = 40

_LONGEST_LINE = 1024
_VERSIONS = ("1.0", "1.1", "2.0", "2.1", "3.0", "3.1", "3.2", "4.0", "4.1", "4.2", "5.0", "5.1", "6.0", "6.1", "7.0")
_LATER_VERSIONS = ("7.1", "7.2", "8.0")
_NAMED = ("Date", "Manufacturer", "OEM", "Component", "Package Model", "Define Package Model", "Path Description")
_OF_SUBSTANCE = (
    *("IBIS Ver", "Component", "Define Package Model", "Begin Board Description", "Path Description"),
    *("Package Model", "Pin Mapping", "Series Pin Mapping", "Interconnect Model Set"),
)
_FILE_NAME = re.compile(r"[\w^$~!#%&{})(@'`.-]{1,60}\.(?i:ibs|pkg|ebd)", re.ASCII)


def notices(outlines: Sequence[Outline]) -> tuple[tuple[str, str], ...]:
    """Of the input and then of the files that it draws on, each text once."""
    titles: dict[str, str] = {}
    for outline in outlines:
        origin = f" of {outline.file.path.name}" if outline is not outlines[0] and outline.file.path else ""
        for keyword in ("Copyright", "Disclaimer"):
            for block in outline.header:
                if block.keyword == keyword and block.verbatim:
                    titles.setdefault(block.verbatim, keyword + origin)
    return tuple((title, text) for text, title in titles.items())


def manufacturer(groups: Iterable[Sequence[Block]]) -> str | None:
    return next((block.argument.text for group in groups for block in group if block.keyword == "Manufacturer"), None)


def check_file(outline: Outline, reporter: Reporter) -> None:
    """What concerns the file as a whole."""
    single, source = single_blocks(outline.header, reporter, repeatable=TEXT), outline.file.source
    for keyword in ("IBIS Ver", "File Name", "File Rev"):
        if keyword not in single or not single[keyword].argument.text:
            reporter.report(Code.MISSING_KEYWORD, source.at(1), f"the file gives no [{keyword}]")
    if block := single.get("IBIS Ver"):
        if block is not outline.header[0]:
            reporter.report(Code.KEYWORD_ORDER, block.where, "[IBIS Ver] must be the first keyword")
        if (version := block.argument).text not in (*_VERSIONS, *_LATER_VERSIONS, ""):
            message = f"IBIS version {quoted(version.text)} is unknown; the file is read as 7.0"
            reporter.report(Code.VERSION, version.where, message)
    _warn_of_more_after_the_end(outline.end, reporter)
    warn_of_interconnect(outline, reporter)
    if reporter.checking:
        _check_form(outline, single.get("File Name"), reporter)


def _warn_of_more_after_the_end(end: Block, reporter: Reporter) -> None:
    found = [(start, keyword) for keyword in _OF_SUBSTANCE for start, _ in find_keyword(end.body, keyword)]
    if not found:
        return
    start, keyword = min(found)
    where = end.where.source.at(end.where.line + 1 + end.body.count("\n", 0, start))
    if keyword == "IBIS Ver":
        reporter.report(Code.LEFT_OUT, where, "a second file follows [End], and is not read", "split the file in two")
    else:
        reporter.report(Code.LEFT_OUT, where, f"[{keyword}] follows [End], and is not read", "move [End] below it")


def warn_of_interconnect(outline: Outline, reporter: Reporter) -> None:
    if outline.interconnect:
        message = "[Interconnect Model] data is not supported, so the simpler package data is used in its place"
        hint = "simulate its subcircuits directly, or compile its Touchstone files"
        reporter.report(Code.LEFT_OUT, outline.interconnect.where, message, hint)


def check_length(name: Token, what: str, longest: int, reporter: Reporter) -> None:
    if len(name.text) > longest:
        reporter.report(Code.NAME_FORM, name.where, f"{what} may have at most {longest} characters")


def _check_form(outline: Outline, file_name: Block | None, reporter: Reporter) -> None:
    file = outline.file
    check_encoding(file, reporter)
    if file_name and (name := file_name.argument).text:
        if not _FILE_NAME.fullmatch(name.text):
            hint = "use up to 60 characters without blanks, then .ibs, .pkg or .ebd"
            reporter.report(Code.NAME_FORM, name.where, f"{quoted(name.text)} is not a legal file name", hint)
        elif file.path and name.text.casefold() != file.path.name.casefold():
            message = f"[File Name] says {quoted(name.text)}, but the file is {quoted(file.path.name)}"
            reporter.report(Code.RENAMED, name.where, message, "make the two agree")
    groups = (outline.header, *outline.components.values(), *outline.packages.values(), *outline.boards.values())
    for block in (block for group in groups for block in group):
        if block.keyword in (*_NAMED, "Begin Board Description"):
            check_length(block.argument, f"the argument of [{block.keyword}]", LONGEST_NAME, reporter)
        first = block.where.line
        check_lines(block.where.source, first, first + block.body.count("\n"), _LONGEST_LINE, reporter)
    if outline.buffers:
        message = "only the header, pins and packages are checked, and not the buffer models"
        reporter.report(Code.NOT_CHECKED, outline.buffers[0][0].where, message, "ibischk checks a whole file")

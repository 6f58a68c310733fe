"""Sorts a file's blocks into its header, components, package models, boards and buffer models."""

from collections.abc import Collection, Sequence

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._files.input import InputFile
from icm2spice._formats.ibis.keywords import CLOSERS, INTERCONNECT, MEMBERS, ON_THE_DIE, OPENERS, PASSED_OVER, Scope
from icm2spice._formats.ibis.scanner import UNKNOWN, scan
from icm2spice._formats.ibis_like.blocks import Block

_OPENER_OF = {scope: keyword for keyword, scope in OPENERS.items()}
_DESCRIPTIVE = (*MEMBERS[Scope.HEADER], "Manufacturer", "OEM", "Description")
_DECISIVE = ("Component", "Define Package Model", "Begin Board Description", *MEMBERS[Scope.COMPONENT][1:])
"""A misspelling of one of these would change the circuit unnoticed."""

Group = list[Block]
"""The block that opens a definition, and then its members."""


class Outline:
    """Nothing inside a group is read here, so that a fault in one model does not stop the others."""

    def __init__(self, file: InputFile, reporter: Reporter) -> None:
        self.file = file
        self.header: list[Block] = []
        self.components: dict[str, Group] = {}
        self.packages: dict[str, Group] = {}
        self.boards: dict[str, Group] = {}
        self.buffers: list[Group] = []
        self.interconnect: Block | None = None
        """The first sign of an [Interconnect Model]."""
        self._reporter = reporter
        self._scope = Scope.HEADER
        self._group = self.header
        self._component: Group | None = None
        blocks = scan(file.source, reporter)
        if not blocks or blocks[-1].keyword != "End":
            last = file.source.at(file.source.text.rstrip().count("\n") + 1)
            reporter.fail(Code.TRUNCATED, last, "the file ends without [End]", "it may have been cut short")
        for block in blocks[:-1]:
            self._place(block)
        self.end = blocks[-1]
        self._require_closed(self.end)

    def _place(self, block: Block) -> None:
        keyword, scope = block.keyword, self._scope
        if keyword in INTERCONNECT:
            self.interconnect = self.interconnect or block
        if keyword in OPENERS:
            self._open(block)
        elif keyword in MEMBERS[Scope.HEADER]:
            self.header.append(block)
        elif keyword in ON_THE_DIE and self._component:
            self._component.append(block)
        elif scope in CLOSERS and keyword in MEMBERS[scope]:
            self._group.append(block)
            if keyword == CLOSERS[scope]:
                self._scope = Scope.HEADER
        elif scope is Scope.BUFFER and not self._ends_buffer(keyword):
            self._group.append(block)
        elif scope not in CLOSERS and self._component and keyword in MEMBERS[Scope.COMPONENT]:
            self._component.append(block)
            self._scope = Scope.COMPONENT
        elif keyword == UNKNOWN:
            self._report_unknown(block)
        elif homes := [f"[{_OPENER_OF[home]}]" for home, members in MEMBERS.items() if keyword in members]:
            self._reporter.report(Code.MISPLACED, block.where, f"[{keyword}] belongs in a {' or '.join(homes)}")
        elif keyword not in PASSED_OVER:
            self._reporter.report(Code.STRAY_TEXT, block.where, f"[{keyword}] belongs to no [Model], and is skipped")

    @staticmethod
    def _ends_buffer(keyword: str) -> bool:
        return keyword not in _DESCRIPTIVE and any(keyword in members for members in MEMBERS.values())

    def _open(self, block: Block) -> None:
        self._require_closed(block)
        self._scope, self._group = OPENERS[block.keyword], [block]
        if self._scope is Scope.BUFFER:
            self.buffers.append(self._group)
            return
        if self._scope is Scope.COMPONENT:
            self._component = self._group
        groups = {Scope.COMPONENT: self.components, Scope.PACKAGE: self.packages, Scope.BOARD: self.boards}[self._scope]
        name = name_in(block.argument)
        if not name.text:
            self._reporter.report(Code.MISSING_DATA, block.where, f"[{block.keyword}] needs a name")
        elif (first := groups.setdefault(name.text, self._group)) is not self._group:
            message = f"[{block.keyword}] {quoted(name.text)} is defined already on line {first[0].where.line}"
            self._reporter.report(Code.DUPLICATE, name.where, message)

    def _require_closed(self, following: Block) -> None:
        if self._scope in CLOSERS:
            message = f"[{CLOSERS[self._scope]}] is missing before this line"
            self._reporter.report(Code.MISSING_KEYWORD, following.where, message)

    def _report_unknown(self, block: Block) -> None:
        """Later versions add keywords to a component, so there only a likely misspelling is an error."""
        if self._reporter.is_full(Code.UNKNOWN_KEYWORD) or self._reporter.is_full(Code.STRAY_TEXT):
            self._reporter.report(Code.UNKNOWN_KEYWORD, block.where, f"unknown keyword {quoted(block.rest)}")
        elif self._scope in CLOSERS or _resembles(block.rest, _DECISIVE):
            known = MEMBERS[self._scope] if self._scope in CLOSERS else _DECISIVE
            hint = did_you_mean(block.rest, (f"[{keyword}]" for keyword in known))
            self._reporter.report(Code.UNKNOWN_KEYWORD, block.where, f"unknown keyword {quoted(block.rest)}", hint)
        else:
            message = f"unknown keyword {quoted(block.rest)} is skipped, with the lines below it"
            self._reporter.report(Code.STRAY_TEXT, block.where, message, "check its spelling")


def _resembles(written: str, keywords: Sequence[str]) -> bool:
    import difflib

    folded = written[1:80].partition("]")[0].lower().replace("_", " ")
    names = [keyword.lower() for keyword in keywords]
    unclosed = not written.endswith("]") and folded.startswith(tuple(names))
    return unclosed or bool(difflib.get_close_matches(folded, names, 1, cutoff=0.75))


def name_in(argument: Token) -> Token:
    """A name may hold blanks, and a run of them counts as one."""
    return argument._replace(text=" ".join(argument.text.split()))


def single_blocks(blocks: Sequence[Block], reporter: Reporter, repeatable: Collection[str] = ()) -> dict[str, Block]:
    """The first block of each keyword. A second is reported."""
    single: dict[str, Block] = {}
    for block in blocks:
        if (first := single.setdefault(block.keyword, block)) is not block and block.keyword not in repeatable:
            code = Code.REPEATED_KEYWORD if block.keyword in _DESCRIPTIVE else Code.DUPLICATE
            reporter.report(code, block.where, f"[{block.keyword}] appears already on line {first.where.line}")
    return single


def require(single: Collection[str], keywords: Sequence[str], owner: Block, code: Code, reporter: Reporter) -> bool:
    """Whether all `keywords` are there. Each that is not is reported."""
    missing = [keyword for keyword in keywords if keyword not in single]
    for keyword in missing:
        reporter.report(code, owner.where, f"[{owner.keyword}] {quoted(owner.argument.text)} has no [{keyword}]")
    return not missing


def require_no_body(blocks: Sequence[Block], keywords: Collection[str], reporter: Reporter) -> None:
    """Lines below these keywords would be data that has lost its own keyword."""
    for block in blocks:
        if block.keyword in keywords and block.body.strip():
            word = block.word(0)
            reporter.report(Code.SYNTAX, word.where, f"unexpected {quoted(word.text)} below [{block.keyword}]")

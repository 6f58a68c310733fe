"""Sorts the cards of a SPICE file, and of those it includes, into blocks. Nothing is evaluated here."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits, enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Source, Token
from icm2spice._files.input import InputFile
from icm2spice._formats.spice.blocks import Block, Definition, Guard, without_marker
from icm2spice._formats.spice.cards import ENCRYPTED, Card, Parameter, Span, read_cards, unquoted, word_of
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.files import Files

DEEPEST_NESTING = 100
"""Of definitions, of instances, of included files, and of conditions."""
_MOST_INCLUSIONS = 10_000

_ENDS = (".ends", ".eom")
_TABLE_ENDS = {".data": ".enddata", ".control": ".endc"}
"""What stands between these is no cards."""
_ELEMENT = re.compile(r"\s*[a-z]\S*\s+\S+\s+\S+\s+(?:.*=|(?:\S+\s+)*[-+.]?\d\S*\s*$)|\s*[a-z]\w*\d\s+\S+\s+\S", re.I)
_FUNCTION = re.compile(r"([A-Za-z_]\w*)\s*\(([\w\s,]*)\)\s*=?")


class Inclusion(NamedTuple):
    name: Token
    source: Source | None
    """None if it cannot be read."""


class Deck:
    def __init__(self, file: InputFile, limits: Limits, reporter: Reporter) -> None:
        self.source = file.source
        self.files = Files(file, limits)
        self.top = Block("file", file.source.at(1))
        self.blocks = [self.top]
        self.definitions: list[Definition] = []
        self.inclusions: list[Inclusion] = []
        self.global_nodes: set[str] = set()
        self.hierarchy = ""
        """PARHIER, if the deck sets it."""
        self.cut_off: list[Card] = []
        """Each `.ends` that closes no subcircuit, and has cards before it that seem meant for one."""
        self._cards_before_end = 0
        self._limits = limits
        self._reporter = reporter
        self._cards: dict[Source, dict[str | None, list[Card]]] = {}
        self._reading: list[tuple[Source, str | None]] = [(file.source, None)]
        self._count = 0
        self._block = self.top
        self._guard: Guard | None = None
        self._conditions: list[tuple[Card, Guard | None]] = []
        """For each open `.if`, its card and the guard around it."""

        cards = self._sections_of(file.source)[None]
        self._read(cards[1:] if cards and _is_title(cards[0]) else cards)
        while self._block.parent:
            self._close_unended()
        for card, _ in self._conditions:
            self._fault(CardError(Code.TRUNCATED, card.name.where, "this .if has no .endif"))

    def _sections_of(self, source: Source) -> dict[str | None, list[Card]]:
        """The cards of each library section, and under None all the file's."""
        if source not in self._cards:
            sections: dict[str | None, list[Card]] = {None: list(_without_tables(read_cards(source)))}
            inside: list[Card] = []
            for card in sections[None]:
                if _opens_section(card):
                    inside = sections.setdefault(unquoted(card.head.token(1).text).lower(), [])
                elif card.kind == ".endl":
                    inside = []
                else:
                    inside.append(card)
            self._cards[source] = sections
        return self._cards[source]

    def _read(self, cards: Sequence[Card]) -> None:
        self._count += len(cards)
        enforce(self._limits, "elements", self._count, "the number of cards", self._block.where, self._reporter)
        for card in cards:
            try:
                self._sort(card)
            except CardError as error:
                self._fault(error)

    def _fault(self, error: CardError) -> None:
        if error.code is Code.LIMIT:
            error.report(self._reporter)
        self._block.faults.append((self._guard, error))

    def _sort(self, card: Card) -> None:
        kind, block = card.kind, self._block
        if kind == ".model":
            self._define_model(card)
        elif kind in (".subckt", ".macro"):
            self._define_subcircuit(card)
        elif _opens_section(card):
            self._open(Block("section", card.name.where), card.head.token(1).text)
        elif kind == ".alter":
            block.cards.append((self._guard, card))
            self._block = self.top
            self._open(Block("section", card.name.where), "alter")
        elif kind in _ENDS:
            self._end(card)
        elif kind == ".endl":
            while self._block.kind == "subcircuit":
                self._close_unended()
            self._block = self._block.parent or self.top
        elif kind in (".param", ".params", ".parameter", ".parameters", ".func"):
            block.settings += [(self._guard, parameter) for parameter in _settings_of(card)]
        elif kind in (".include", ".incl", ".inc", ".lib"):
            self._include(card)
        elif kind in (".if", ".elseif", ".elif", ".else", ".endif"):
            self._branch(card)
        elif kind == ENCRYPTED:
            hint = "ask the vendor for S-parameters or a model in plain text"
            raise CardError(
                Code.UNSUPPORTED, card.name.where, f"the cards after {quoted(card.name.text)} are encrypted", hint
            )
        elif kind not in (".prot", ".protect", ".unprot", ".unprotect", ".title"):
            if kind == ".global":
                self.global_nodes.update(word.lower() for word in card.head.words()[1:])
            elif kind.startswith(".opt") and card.get("parhier") and block.kind != "section":
                self.hierarchy = word_of(card.get("parhier"))
            block.cards.append((self._guard, card))

    def _open(self, block: Block, name: str) -> None:
        block.parent, block.path = self._block, (*self._block.path, name.lower())
        if len(block.path) > DEEPEST_NESTING:
            message = f"the nesting of subcircuits is past the limit of {DEEPEST_NESTING}"
            self._reporter.fail(Code.LIMIT, block.where, message, "is an .ends missing?")
        self.blocks.append(block)
        self._block = block

    def _end(self, card: Card) -> None:
        block = self._block
        if block.kind == "subcircuit" and block.parent:
            self._block = block.parent
        elif block is self.top and block.cards[self._cards_before_end :]:
            self.cut_off.append(card)
        self._cards_before_end = len(self.top.cards)

    def _close_unended(self) -> None:
        block = self._block
        if block.kind == "subcircuit":
            message = f"subcircuit {quoted(block.path[-1])} has no .ends"
            block.faults.append((None, CardError(Code.TRUNCATED, block.where, message, "the file may be cut short")))
        self._block = block.parent or self.top

    def _define_model(self, card: Card) -> None:
        name, kind = card.head.token(1), card.head.token(2).text.lower()
        if not kind:
            raise CardError(Code.SYNTAX, card.head.where, ".model needs a name and then a type, such as W")
        self.definitions.append(Definition(name, kind, card, self._block, self._guard))
        self._block.models.setdefault(name.text.lower(), []).append(self.definitions[-1])

    def _define_subcircuit(self, card: Card) -> None:
        name = card.head.token(1)
        body = Block("subcircuit", name.where, pins=without_marker(card.head.tokens()[2:]))
        body.settings += [(None, parameter) for parameter in card.parameters]
        if not name.text:
            body.faults.append((None, CardError(Code.SYNTAX, card.name.where, f"{card.kind} needs a name")))
        self.definitions.append(Definition(name, "subckt", card, self._block, self._guard, body))
        self._block.subcircuits.setdefault(name.text.lower(), []).append(self.definitions[-1])
        self._open(body, name.text)

    def _include(self, card: Card) -> None:
        name, *section = _file_and_section(card)
        self.inclusions.append(Inclusion(name, None))
        if len(self._reading) > DEEPEST_NESTING or len(self.inclusions) > _MOST_INCLUSIONS:
            message = f"the included files are past the limit of {_MOST_INCLUSIONS:,}, or of {DEEPEST_NESTING} deep"
            raise CardError(Code.LIMIT, name.where, message)
        source = self.files.open(name).source
        self.inclusions[-1] = Inclusion(name, source)
        sections, wanted = self._sections_of(source), unquoted(section[0].text).lower() if section else None
        if wanted not in sections:
            hint = self._reporter.suggest(Code.UNKNOWN_NAME, wanted or "", filter(None, sections))
            message = f"{quoted(unquoted(name.text))} has no section {quoted(section[0].text)}"
            raise CardError(Code.UNKNOWN_NAME, section[0].where, message, hint)
        if (source, wanted) in self._reading:
            raise CardError(Code.CYCLE, name.where, f"{quoted(unquoted(name.text))} includes itself, through this card")
        self._reading.append((source, wanted))
        self._read(sections[wanted])
        self._reading.pop()

    def _branch(self, card: Card) -> None:
        if card.kind == ".if":
            if len(self._conditions) >= DEEPEST_NESTING:
                raise CardError(
                    Code.LIMIT, card.name.where, f"the nesting of .if is past the limit of {DEEPEST_NESTING}"
                )
            self._conditions.append((card, self._guard))
            self._guard = Guard(card.after_kind(), True, self._guard)
        elif not (self._conditions and self._guard) or (card.kind != ".endif" and not self._guard.wanted):
            raise CardError(Code.MISPLACED, card.name.where, f"this {card.kind} belongs to no .if")
        elif card.kind == ".endif":
            self._guard = self._conditions.pop()[1]
        else:
            self._guard = self._guard._replace(wanted=False)
            if card.kind != ".else":
                self._guard = Guard(card.after_kind(), True, self._guard)


def _is_title(card: Card) -> bool:
    """A deck's first line is its title, but a file of models has none and may start with a card."""
    return card.head.where.line == 1 and not (re.match(r"\.[a-z]", card.kind) or _ELEMENT.match(card.text[:1000]))


def _opens_section(card: Card) -> bool:
    """`.lib NAME` does. With a file's name alone it is LTspice's way to include one."""
    words = card.head.words() if card.kind == ".lib" else []
    return len(words) == 2 and not re.search(r"""^['"]|[/\\]|\.[a-z]""", words[1], re.IGNORECASE)


def _file_and_section(card: Card) -> list[Token]:
    rest = card.after_kind()
    # A path may hold commas and parentheses, which part other words.
    words = [
        Token(found[0], Span(*rest).at(found.start())) for found in re.finditer(r"""'[^']*'|"[^"]*"|\S+""", rest.text)
    ]
    if not 1 <= len(words) <= 1 + (card.kind == ".lib") or not unquoted(words[0].text):
        raise CardError(Code.SYNTAX, card.name.where, f"{card.kind} needs one file", "check that its quotes match")
    return words


def _settings_of(card: Card) -> list[Parameter]:
    rest = Span(*card.after_kind())
    if card.kind == ".func" and (found := _FUNCTION.match(rest.text)):
        formula = Span(rest.text[found.end() :], rest.at(found.end()))
        return [Parameter(Token(found[1], rest.where), formula, tuple(found[2].lower().replace(",", " ").split()))]
    if (extra := card.head.token(1)).text:
        raise CardError(Code.SYNTAX, extra.where, f"unexpected {quoted(extra.text)}; a parameter needs an equals sign")
    return card.parameters


def _without_tables(cards: Iterator[Card]) -> Iterator[Card]:
    """Up to `.end`, with one card for each table, script or stretch of cipher."""
    for card in cards:
        if card.kind == ".end":
            return
        if card.kind == ENCRYPTED or (card.kind in (".prot", ".protect") and card.head.words()[1:]):
            # A bare .protect only keeps plain cards out of the listing.
            yield card._replace(kind=ENCRYPTED)
            yield from filter(None, [next((own for own in cards if own.kind.startswith((*_ENDS, ".unprot"))), None)])
            continue
        yield card
        if end := _TABLE_ENDS.get(card.kind):
            # The end of a short table is often left out, and then the next dot card ends it.
            after = next((own for own in cards if re.match(r"\.[a-z]", own.kind)), None)
            if after and after.kind == ".end":
                return
            if after and after.kind != end:
                yield after

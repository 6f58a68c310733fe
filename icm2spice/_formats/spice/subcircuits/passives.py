"""R, L, C, K and T cards, with the parasitics that LTspice puts on them."""

from itertools import combinations

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.subcircuits.fields import Fields
from icm2spice._formats.spice.subcircuits.site import Branch
from icm2spice._graph.elements import Element

_QUARTER_WAVE = 0.25
"""What a T card with F and no NL is at that frequency."""


def read_resistor(fields: Fields) -> None:
    nodes = fields.nodes(2)
    _impedance(fields, Element.RESISTOR, nodes, fields.value("r", "resistance") * fields.scale() / fields.copies())
    fields.refuse_unread()


def read_inductor(fields: Fields) -> None:
    (a, b), copies = fields.nodes(2), fields.copies()
    henries = fields.value("l", "inductance") * fields.scale()
    start = _in_series(fields, Element.RESISTOR, a, (fields.number("rser", "r") or 0.0) / copies)
    fields.site.branches[fields.card.kind] = _impedance(fields, Element.INDUCTOR, [start, b], henries / copies)
    _across(fields, [a, b], copies)


def read_capacitor(fields: Fields) -> None:
    (a, b), copies = fields.nodes(2), fields.copies()
    farads = fields.value("c", "capacitance") * fields.scale()
    lead = _in_series(fields, Element.RESISTOR, a, (fields.number("rser") or 0.0) / copies)
    plate = _in_series(fields, Element.INDUCTOR, lead, (fields.number("lser") or 0.0) / copies)
    if (damping := fields.number("rlshunt")) and plate != lead:
        fields.site.add(fields.card, Element.RESISTOR, [lead, plate], damping / copies)
    fields.site.add(fields.card, Element.CAPACITOR, [plate, b], farads * copies)
    _across(fields, [a, b], copies)


def read_coupling(fields: Fields) -> None:
    """With more than two inductors, as LTspice has it, every pair is coupled alike."""
    site, names = fields.site, fields.tokens(2, "an inductor")
    while fields.next_word in site.branches:
        names += fields.tokens(1, "an inductor")
    coefficient = fields.value("k")
    fields.refuse_unread()
    for first, second in combinations(names, 2):
        branches = site.branch(first, "l"), site.branch(second, "l")
        rows = branches[0].row, branches[1].row
        if frozenset(rows) in site.coupled or rows[0] == rows[1]:
            raise CardError(
                Code.DUPLICATE, second.where, f"{quoted(first.text)} and {quoted(second.text)} are coupled already"
            )
        site.coupled.add(frozenset(rows))
        if all(branch.kind is Element.INDUCTOR for branch in branches):
            site.add(fields.card, Element.COUPLING, [], coefficient, controls=rows)


def read_delay(fields: Fields) -> None:
    """In HSPICE, TD is per metre if the card has an L."""
    nodes, ohms = fields.nodes(4), fields.positive("z0", "zo")
    if (seconds := fields.positive("td")) is None and (hertz := fields.positive("f")):
        seconds = (fields.positive("nl") or _QUARTER_WAVE) / hertz
    elif seconds:
        seconds *= fields.positive("l") or 1.0
    copies = fields.copies()
    fields.refuse_unread(accepted=("rel", "abs"))
    if not (ohms and seconds):
        raise CardError(Code.MISSING_DATA, fields.card.name.where, "a T card needs Z0, and TD or F")
    fields.site.add(fields.card, Element.DELAY, nodes, ohms / copies, seconds)


def _impedance(fields: Fields, kind: Element, nodes: list[int], value: float) -> Branch:
    """A value of zero is a short, and not the milliohm that ngspice makes of it."""
    kind = kind if value else Element.SHORT
    return Branch(kind, fields.site.add(fields.card, kind, nodes, value))


def _in_series(fields: Fields, kind: Element, start: int, value: float) -> int:
    """The node after it."""
    if not value:
        return start
    fields.site.add(fields.card, kind, [start, end := fields.site.circuit.node()], value)
    return end


def _across(fields: Fields, nodes: list[int], copies: float) -> None:
    """An Rpar of 0 means none."""
    if ohms := fields.number("rpar"):
        fields.site.add(fields.card, Element.RESISTOR, nodes, ohms / copies)
    if farads := fields.number("cpar"):
        fields.site.add(fields.card, Element.CAPACITOR, nodes, farads * copies)
    fields.refuse_unread()

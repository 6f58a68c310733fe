"""V cards of 0 volts, and the linear forms of E, F, G and H."""

from contextlib import suppress

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._formats.spice.cards import Span
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.subcircuits.fields import Fields
from icm2spice._formats.spice.subcircuits.site import Branch
from icm2spice._formats.spice.subcircuits.transfers import from_coefficients, from_formula
from icm2spice._graph.elements import NO_ROW, Element, Transfer

_KINDS = {"e": Element.VCVS, "f": Element.CCCS, "g": Element.VCCS, "h": Element.CCVS}
_OTHER_FORMS = frozenset(
    {
        "pwl",
        "npwl",
        "ppwl",
        "table",
        "value",
        "vol",
        "volt",
        "cur",
        "delay",
        "pole",
        "freq",
        "foster",
        "opamp",
        "transformer",
    }
    | {"vcr", "vccap", "and", "nand", "or", "nor"}
)
_LINEAR_ONLY = "only linear sources are compiled: a gain, a POLY of first order, or a rational LAPLACE"


def read_short(fields: Fields) -> None:
    site, card = fields.site, fields.card
    nodes = fields.nodes(2)
    levels = [fields.rest(), *(own.value for own in (fields.parameter("dc"), fields.parameter("ac")) if own)]
    for word in (word for span in levels for word in span.tokens() if word.text.lower() not in ("dc", "ac")):
        is_waveform = word.text.isalpha() and not site.scope.defines(word.text) and "(" in card.text
        if is_waveform or word.text.lower() in ("pulse", "pwl", "sin", "exp") or site.scope.value(word):
            message = f"{quoted(card.name.text)} is a source of {quoted(word.text)}, and only one of 0 V is passive"
            raise CardError(Code.UNSUPPORTED, word.where, message, "keep supplies and stimuli outside the subcircuit")
    fields.copies()
    if ohms := fields.number("rser"):
        site.add(card, Element.RESISTOR, [nodes[0], inner := site.circuit.node()], ohms / site.multiplier)
        nodes[0] = inner
    fields.refuse_unread()
    site.branches[card.kind] = Branch(Element.SHORT, site.add(card, Element.SHORT, nodes))


def read_controlled(fields: Fields) -> None:
    card, site, kind = fields.card, fields.site, _KINDS[fields.card.kind[0]]
    plus, minus = fields.nodes(2)
    fields.keyword(kind.name.lower())
    forms = {fields.next_word, *(own.name.text.lower() for own in card.parameters)} & _OTHER_FORMS
    if forms - site.nodes.keys():
        message = f"the {min(forms).upper()} form of {quoted(card.name.text)} is not supported"
        raise CardError(Code.UNSUPPORTED, card.name.where, message, _LINEAR_ONLY)
    is_laplace = kind in (Element.VCVS, Element.VCCS) and fields.keyword("laplace")
    count = _dimension(fields) if not is_laplace and fields.keyword("poly") else None
    controls = [_control(fields, kind) for _ in range(count or 1)]
    factor = fields.scale() * _multiple(fields, kind)

    transfer: Transfer | None = None
    if is_laplace:
        *gains, transfer = from_coefficients(fields.rest(), site.scope)
    elif kind in (Element.VCVS, Element.VCCS) and (formula := fields.parameter("laplace")):
        *gains, transfer = from_formula(formula.value.whole(), site.scope)
    else:
        gains = _first_order(fields, fields.rest(), count) if count else [fields.value("gain")]
    fields.refuse_unread()
    for index, ((nodes, sensed), gain) in enumerate(zip(controls, gains, strict=True), 1):
        # Currents add side by side, and voltages in series.
        is_last = index == len(gains) or kind in (Element.VCCS, Element.CCCS)
        end = minus if is_last else site.circuit.node()
        site.add(card, kind, [plus, end, *nodes], factor * gain, controls=(sensed, NO_ROW), transfer=transfer)
        plus = plus if is_last else end


def _multiple(fields: Fields, kind: Element) -> float:
    """What copies in parallel do to a gain. A sensed current is already that of all the instances together."""
    around, copies = fields.site.multiplier, fields.copies()
    return {Element.VCVS: 1.0, Element.VCCS: copies, Element.CCCS: copies / around, Element.CCVS: 1 / around}[kind]


def _dimension(fields: Fields) -> int:
    (word,) = fields.tokens(1, "the dimension of its POLY")
    with suppress(ValueError):
        if 0 < (count := int(word.text)) < len(fields.words):
            return count
    raise CardError(Code.BAD_VALUE, word.where, f"{quoted(word.text)} is not the number of this POLY's controls")


def _control(fields: Fields, kind: Element) -> tuple[list[int], int]:
    """The controlling nodes, or the row of the short whose current is sensed."""
    if kind in (Element.VCVS, Element.VCCS):
        return fields.nodes(2), NO_ROW
    return [], fields.site.branch(fields.tokens(1, "the V card whose current it senses")[0], "v").row


def _first_order(fields: Fields, span: Span, count: int) -> list[float]:
    """A POLY's gains. A lone coefficient is the gain, and else the first is a constant."""
    values = [fields.site.scope.value(word) for word in span.tokens()]
    if count == len(values) == 1:
        return values
    if not values or values[0] or any(values[count + 1 :]):
        message = f"the POLY of {quoted(fields.card.name.text)} is not linear"
        raise CardError(Code.UNSUPPORTED, span.token().where, message, _LINEAR_ONLY)
    return (values[1:] + [0.0] * count)[:count]

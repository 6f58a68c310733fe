"""The parameters of a W card or model that are not its matrices."""

from typing import NamedTuple

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice import numbers
from icm2spice._formats.spice.cards import Card, Parameter, word_of
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.scopes import Scope

MODEL_SOURCES = ("rlgcmodel", "tablemodel", "rlgcfile", "umodel", "fsmodel", "smodel")
SOLVER_HINT = "have the field solver write an RLGC or table model, and compile that"

_RETURN_PATH = ("Rognd", "R0gnd", "Rsgnd", "Lgnd")
_SIMULATOR_CHOICES = ("MULTIDEBYE", "DELAYOPT", "INCLUDEGDIMAG", "FITGC")
"""These say how a simulator approximates the line, and not what the line is."""

OPTIONS = (*_RETURN_PATH, "FGD", "INCLUDERSIMAG", "WP", *_SIMULATOR_CHOICES)

_ON_A_CARD = {name.lower() for name in ("N", "L", *MODEL_SOURCES, *OPTIONS)}


class LineOptions(NamedTuple):
    cutoff: float = 0.0
    """FGD in Hz, or 0 for none."""
    remarks: tuple[str, ...] = ()


def model_source(card: Card) -> Parameter | None:
    """The parameter with which a W card names its model."""
    return next(filter(None, map(card.get, MODEL_SOURCES)), None) if card.kind[:1] == "w" else None


def formula_of(parameter: Parameter) -> Token:
    """Nodes may follow a value, so it is one word, unless that word opens an expression in parentheses."""
    word, whole = parameter.value.token(), parameter.value.whole()
    return whole if "(" in whole.text[: len(word.text) + 1] and whole.text.count("(") == whole.text.count(")") else word


def nodes_of(card: Card) -> list[Token]:
    """The near ends and their reference, then the far ends and theirs."""
    after_values = (own.value.tokens()[1:] for own in card.parameters if formula_of(own) == own.value.token())
    return [*card.head.tokens()[1:], *(node for nodes in after_values for node in nodes)]


def check_element(card: Card, size: int, scope: Scope, within_subcircuit: bool = False) -> None:
    """A W card against the model that it names. Within a subcircuit M is applied, and nothing may be left out."""
    if (stated := card.get("n")) and scope.value(formula_of(stated)) != size:
        raise CardError(Code.SIZE_MISMATCH, stated.name.where, f"the card's model has N={size}")
    if (nodes := len(nodes_of(card))) != 2 * size + 2:
        message = f"the card has {nodes} nodes, but N={size} needs {2 * size + 2}"
        raise CardError(Code.PIN_MAP, card.head.where, message, "check too that no value has a blank in it")
    seen, reporter = set(), scope.context.reporter
    for name in (parameter.name for parameter in card.parameters):
        key = "its model" if name.text.lower() in MODEL_SOURCES else name.text.upper()
        if name.text.lower() not in _ON_A_CARD and not (within_subcircuit and key == "M"):
            code, message = Code.LEFT_OUT, f"the parameter {quoted(name.text)} is not applied"
            reporter.report(
                Code.UNSUPPORTED if within_subcircuit else code,
                name.where,
                message,
                "check that it does not change the line",
            )
        elif key in seen:
            reporter.report(Code.DUPLICATE, name.where, f"the card gives {key} twice")
        seen.add(key)


def read_options(card: Card, scope: Scope, defaults: LineOptions) -> LineOptions:
    """Of a model, or of a card over those of its model. Reports what changes the line and cannot be applied."""
    (cutoff, remarks), reporter = defaults, scope.context.reporter
    for parameter in card.parameters:
        name, word = parameter.name, word_of(parameter)
        key, is_zero = name.text.lower(), numbers.evaluate(word) == 0
        if key in map(str.lower, _RETURN_PATH) and not is_zero:
            message = f"{name.text} is not supported: the reference conductor is taken to be ideal"
            reporter.report(Code.UNSUPPORTED, name.where, message, "fold the return path into the matrices")
        elif key == "includersimag" and (word == "no" or is_zero):
            message = "INCLUDERSIMAG=NO is not applied, since skin effect without its inductance is not causal"
            reporter.report(Code.LEFT_OUT, name.where, message, "expect a little more delay than in HSPICE")
            remarks = ("INCLUDERSIMAG=NO is not applied",)
        elif key == "wp" and not is_zero:
            message = f"{name.text} is not supported: it gives Gd another meaning"
            reporter.report(Code.UNSUPPORTED, name.where, message, "export the line as a table")
        elif key == "fgd" and (cutoff := scope.value(formula_of(parameter))) < 0:
            raise CardError(Code.BAD_VALUE, name.where, f"FGD must be a frequency or 0, not {cutoff:g}")
    return LineOptions(cutoff, remarks)

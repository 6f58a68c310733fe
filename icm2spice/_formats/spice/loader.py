"""Reads a SPICE file, and lowers its lines or its subcircuits."""

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._diagnostics.source import Source, Token
from icm2spice._files.input import InputFile
from icm2spice._formats.family import Family, ReadSettings
from icm2spice._formats.spice.blocks import Block
from icm2spice._formats.spice.deck import Deck
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.scopes import Context, Scope
from icm2spice._formats.spice.welement.bare import is_bare
from icm2spice._formats.spice.welement.loader import LineLoader, has_lines


def load_spice(file: InputFile, settings: ReadSettings, reporter: Reporter) -> Family:
    deck = Deck(file, settings.limits, reporter)
    try:
        context = Context(_overrides(settings, reporter), deck.hierarchy, reporter)
        top = Scope(deck.top, None, context)
        if is_bare(file.source.text) and not settings.subckts:
            family = LineLoader(deck, top, settings).load_bare(file)
        elif has_lines(deck) and not settings.subckts:
            family = LineLoader(deck, top, settings).load()
        else:
            from icm2spice._formats.spice.subcircuits.loader import SubcircuitLoader

            family = SubcircuitLoader(deck, top, settings).load()
    except CardError as error:
        reporter.fail(error.code, error.where, error.message, error.hint)
    _report_unused(deck, context, reporter)
    return family


def _overrides(settings: ReadSettings, reporter: Reporter) -> dict[str, float]:
    """A value may be a SPICE number or plain arithmetic."""
    values = {}
    for name, value in settings.params:
        where = Source("--param", f"{name}={value}").at(1, len(name) + 2)
        scope = Scope(Block("file", where), None, Context({}, "", reporter))
        values[name.lower()] = scope.value(Token(value, where)) if isinstance(value, str) else float(value)
    return values


def _report_unused(deck: Deck, context: Context, reporter: Reporter) -> None:
    known = {parameter.name.text.lower(): parameter for block in deck.blocks for _, parameter in block.settings}
    for name in context.overrides if not reporter.error_count else ():
        if name in context.used_overrides:
            continue
        if name in known:
            message = f"--param {quoted(name)} has no effect: nothing that is compiled reads it"
            hint = "it sets a parameter of the file or of the chosen subcircuit, and none that an inner one defines"
            reporter.report(Code.IGNORED_OPTION, known[name].name.where, message, hint)
        else:
            message = f"--param {quoted(name)} names no parameter of the file"
            reporter.report(Code.UNKNOWN_NAME, deck.source.at(1), message, did_you_mean(name, known))

"""S cards, and the Touchstone files that their models name."""

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import quoted
from icm2spice._diagnostics.source import Source, Token
from icm2spice._formats.family import ReadSettings
from icm2spice._formats.spice.cards import Card, Parameter, word_of
from icm2spice._formats.spice.definitions import find_definition
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.files import Files
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.subcircuits.fields import Fields
from icm2spice._formats.spice.welement.options import formula_of
from icm2spice._graph.model import REFERENCE, Placement, ScatteringSection

_SIMULATOR_CHOICES = frozenset(
    {"fbase", "fmax", "intdattyp", "interpolation", "highpass", "lowpass", "delayhandle", "delayfreq", "precfac"}
    | {"passive", "passive_tol", "enforce_passive", "causality", "rational_func", "rational_func_reuse", "stamp"}
    | {"noise", "noipassivechk", "dtemp", "smooth", "smoothpts"}
)
"""These say how a simulator approximates the data, and not what the data is."""
_OF_THE_DATA = ("n", "type", "z0", "zo", "mixedmode")


class Networks:
    """Reads each file once."""

    def __init__(self, files: Files, settings: ReadSettings) -> None:
        self._files = files
        self._settings = settings
        self._read: dict[Source, tuple[ScatteringSection, tuple[str, ...]]] = {}
        self._in_parallel: dict[tuple[int, float], ScatteringSection] = {}

    def place(self, fields: Fields) -> Placement:
        card, site = fields.card, fields.site
        if (named := fields.parameter("mname")) is None:
            raise CardError(Code.MISSING_DATA, card.name.where, "an S card needs MNAME, the name of its model")
        definition = find_definition(_only_word(named), "s", site.scope)
        section, remarks = self._section(definition.card, site.scope)
        _check_against_data(definition.card, section, site.scope.of(definition.block))
        _check_against_data(card, section, site.scope)
        nodes, copies = fields.nodes(len(fields.words) - 1), fields.copies()
        fields.refuse_unread(accepted={*_SIMULATOR_CHOICES, *_OF_THE_DATA})
        if len(nodes) in (section.size, section.size + 1):
            pairs = [(node, nodes[-1] if len(nodes) > section.size else REFERENCE) for node in nodes[: section.size]]
        elif len(nodes) == 2 * section.size:
            pairs = list(zip(nodes[::2], nodes[1::2], strict=True))
            remarks += (f"the nodes of {quoted(card.name.text)} are read as a plus and a minus for each port",)
        else:
            counts = f"{section.size}, {section.size + 1} or {2 * section.size}"
            message = f"the card has {len(nodes)} nodes, but the data of {quoted(section.name)} needs {counts}"
            raise CardError(Code.SIZE_MISMATCH, card.name.where, message)
        site.circuit.remarks |= dict.fromkeys(remarks)
        if copies != 1:
            scaled = section._replace(references=section.references / copies, plain_file=None, s=section.s.copy())
            section = self._in_parallel.setdefault((id(section), copies), scaled)
        return Placement(section, np.array([site.terminal(card, *pair) for pair in pairs]), 1, card.name.where)

    def _section(self, model: Card, scope: Scope) -> tuple[ScatteringSection, tuple[str, ...]]:
        from icm2spice._formats.touchstone import lowering, reader

        if (extra := model.head.token(3)).text:
            message = f"unexpected {quoted(extra.text)}; a parameter needs an equals sign"
            raise CardError(Code.SYNTAX, extra.where, message)
        for parameter in model.parameters:
            name = parameter.name
            if model.get(name.text.lower()) is not parameter:
                raise CardError(Code.DUPLICATE, name.where, f"the card gives {name.text} twice")
            if name.text.lower() not in (*_SIMULATOR_CHOICES, *_OF_THE_DATA, "tstonefile"):
                message = f"{name.text}= on an S model is not supported"
                raise CardError(Code.UNSUPPORTED, name.where, message, "give the data as a Touchstone file, TSTONEFILE")
        if (named := model.get("tstonefile")) is None:
            raise CardError(Code.MISSING_DATA, model.name.where, "an S model needs TSTONEFILE")
        file = self._files.open(_only_word(named))
        if file.source not in self._read:
            assert file.path
            ports = int(scope.value(formula_of(stated))) if (stated := model.get("n")) else None
            network = reader.read_network(
                file, ports if ports and ports > 0 else None, self._settings, scope.context.reporter
            )
            section = lowering.as_section(network, file.path.stem, network.where, file.path)
            self._read[file.source] = section, tuple(f"{quoted(file.path.name)}: {own}" for own in network.remarks)
        return self._read[file.source]


def _only_word(parameter: Parameter) -> Token:
    if (extra := parameter.value.token(1)).text:
        message = f"unexpected {quoted(extra.text)} after the value of {parameter.name.text}"
        raise CardError(Code.SYNTAX, extra.where, message, "nodes go first, and a name with blanks needs quotes")
    return parameter.value.token()


def _check_against_data(card: Card, section: ScatteringSection, scope: Scope) -> None:
    """The Touchstone file says what it holds. A card that says otherwise is in doubt."""
    for parameter in card.parameters:
        name, key = parameter.name, parameter.name.text.lower()
        if key == "n" and scope.value(formula_of(parameter)) != section.size:
            raise CardError(Code.SIZE_MISMATCH, name.where, f"the data of {quoted(section.name)} has N={section.size}")
        if key == "mixedmode" and word_of(parameter) not in ("0", "no"):
            hint = "a Touchstone 2 file can state its [Mixed-Mode Order]"
            raise CardError(Code.UNSUPPORTED, name.where, "MIXEDMODE is not supported", hint)
        differs = key in ("z0", "zo") and not set(map(scope.value, parameter.value.tokens())) <= set(section.references)
        if differs or (key == "type" and word_of(parameter) != "s"):
            message = f"{name.text} is not applied: the Touchstone file's own option line counts"
            scope.context.reporter.report(Code.LEFT_OUT, name.where, message)

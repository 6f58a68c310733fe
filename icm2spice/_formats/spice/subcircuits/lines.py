"""W cards within a subcircuit."""

from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location
from icm2spice._formats.family import ReadSettings
from icm2spice._formats.spice.blocks import Definition
from icm2spice._formats.spice.cards import Card
from icm2spice._formats.spice.faults import CardError
from icm2spice._formats.spice.files import Files
from icm2spice._formats.spice.scopes import Scope
from icm2spice._formats.spice.subcircuits.site import Site
from icm2spice._formats.spice.welement.length import card_length
from icm2spice._formats.spice.welement.lowering import check_plausible
from icm2spice._formats.spice.welement.models import LineModel, Origin, find_origin, read_line_model
from icm2spice._formats.spice.welement.options import (
    LineOptions,
    check_element,
    formula_of,
    model_source,
    nodes_of,
    read_options,
)
from icm2spice._graph.model import Placement, RlgcSection
from icm2spice._support.arrays import Ints


class LineUse(NamedTuple):
    """A line waits as this until the band is known, which its section is sampled for."""

    model: LineModel
    options: LineOptions
    length: float
    copies: float
    nodes: Ints
    where: Location


class Lines:
    """Reads a model once, or once for each instance if it depends on parameters."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._models: dict[tuple[Location, Scope | None], LineModel | None] = {}

    def use(self, card: Card, site: Site) -> LineUse | None:
        """None if its model has errors, which are reported."""
        scope = site.scope
        if (source := model_source(card)) is None:
            raise CardError(Code.MISSING_DATA, card.name.where, "a W card needs RLGCMODEL, TABLEMODEL or RLGCFILE")
        if (model := self._model(find_origin(source, scope, self._files), scope)) is None:
            return None
        check_element(card, model.size, scope, within_subcircuit=True)
        own = scope.value(formula_of(multiplier)) if (multiplier := card.get("m")) else 1.0
        if own <= 0:
            raise CardError(Code.BAD_VALUE, card.name.where, f"M must be above 0, not {own:g}")
        options, length = read_options(card, scope, model.options), card_length(card, scope, "--param")
        nodes = [site.node(name) for name in nodes_of(card)]
        ends = nodes[: model.size + 1], nodes[model.size + 1 :]
        terminals = [site.terminal(card, node, reference) for *signals, reference in ends for node in signals]
        return LineUse(model, options, length, own * site.multiplier, np.array(terminals), card.name.where)

    def _model(self, origin: Origin, scope: Scope) -> LineModel | None:
        where = origin.name.where if isinstance(origin, Definition) else origin.source.at(1)
        scope = scope.of(origin.block) if isinstance(origin, Definition) else scope
        for key in ((where, None), (where, scope)):
            if key in self._models:
                return self._models[key]
        lookups = scope.context.lookups
        model = read_line_model(origin, scope)
        self._models[where, scope if model and scope.context.lookups > lookups else None] = model
        return model


def place_lines(uses: list[LineUse], settings: ReadSettings, reporter: Reporter) -> tuple[list[Placement], list[str]]:
    """With remarks on them."""
    sections: dict[object, RlgcSection] = {}
    placements, remarks = [], dict[str, None]()
    for model, options, length, copies, nodes, where in uses:
        if (key := (id(model), options, length, copies)) not in sections:
            section, own = model.section(options, length, settings, reporter)
            check_plausible(section, reporter)
            factors = (1 / copies, 1 / copies, copies, copies)
            sections[key] = section.with_matrices(m.scaled(k) for m, k in zip(section.matrices, factors, strict=True))
            remarks |= dict.fromkeys(f"model {quoted(section.name)}: {remark}" for remark in own)
        placements.append(Placement(sections[key], nodes, length, where))
    return placements, list(remarks)

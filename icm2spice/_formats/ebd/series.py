"""Finds the pins of a part between which there is nothing but R, L and C, and wires those elements."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Location
from icm2spice._formats.ibis.keywords import CLAMPS, SERIES_VALUES
from icm2spice._formats.ibis.outline import Group, Outline, single_blocks
from icm2spice._formats.ibis.scanner import UNKNOWN
from icm2spice._formats.ibis.values import Rlc, read_value
from icm2spice._formats.ibis.wiring import Wiring
from icm2spice._formats.ibis_like.blocks import Block
from icm2spice._graph.connectivity import label_components
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import RlgcSection
from icm2spice._support.wording import quantity

_INERT = re.compile(r"\[(.*(range|reference)|model[ _]spec)\s*\]", re.IGNORECASE)
"""The keywords of a model that put no element in the circuit."""
_OWNERS = {"Rl Series": "L Series", "Lc Series": "C Series", "Rc Series": "C Series"}
_ZERO = re.compile(r"NA|[+-]?[0.]+(e[+-]?\d+)?[a-z]*", re.IGNORECASE)


class Link(NamedTuple):
    """A line of [Series Pin Mapping]."""

    first: str
    second: str
    model: str


class Buffers:
    """The [Model]s of a part's file, as far as they are passive and linear."""

    def __init__(self, outline: Outline) -> None:
        self._models = {group[0].argument.text: group for group in outline.buffers if group[0].keyword == "Model"}
        for selector in (group[0] for group in outline.buffers if group[0].keyword == "Model Selector"):
            # The first model of a selector is its default.
            if (names := selector.body.split()) and names[0] in self._models:
                self._models.setdefault(selector.argument.text, self._models[names[0]])

    def is_linear_series(self, name: str) -> bool:
        group = self._models.get(name)
        if not group or _model_type(group) != "series":
            return False
        elements = [block for block in group[1:] if not _is_inert(block)]
        return bool(elements) and all(block.keyword in SERIES_VALUES for block in elements)

    def is_passive(self, name: str) -> bool:
        """Whether a pin with this model is known to have no driver or receiver."""
        return name in self._models and _model_type(self._models[name]) in ("terminator", "series", "series_switch")

    def is_missing(self, name: str) -> bool:
        return name not in self._models and name not in ("GND", "POWER", "NC", "CIRCUITCALL")

    def is_bare(self, name: str) -> bool:
        """Whether a pin with this model has nothing on it but capacitance."""
        if (group := self._models.get(name)) is None:
            return name not in ("GND", "POWER", "CIRCUITCALL")
        # Against the rules, some files give a series model as the model of its pins too.
        kind = _model_type(group)
        return kind in ("series", "series_switch") or (kind == "terminator" and all(map(_is_inert, group[1:])))

    def place_load(self, name: str, node: int, wiring: Wiring, reporter: Reporter) -> None:
        """The typical C_comp of a bare pin, which the user can no longer attach."""
        if (group := self._models.get(name)) and _model_type(group) == "terminator":
            lines = [line for line in group[0].lines() if line[0].text.lower().startswith("c_comp") and line[1:]]
            shares = [line for line in lines if line[0].text.lower() != "c_comp"]
            farads = sum(read_value(line[1], reporter) for line in shares or lines)
            wiring.extend(node, Rlc(farads=farads), group[0].where)

    def place_series(self, name: str, first: int, second: int, wiring: Wiring, reporter: Reporter) -> None:
        """Up to three branches in parallel, with their typical values: R; L with Rl; and C with Lc and Rc."""
        blocks = single_blocks([block for block in self._models[name] if block.keyword in SERIES_VALUES], reporter)
        value = dict.fromkeys(SERIES_VALUES, 0.0)
        for keyword, block in blocks.items():
            words = block.argument.text.split()
            if len(words) not in (1, 3):
                reporter.report(Code.SYNTAX, block.where, f"[{keyword}] takes typ, min and max on its own line")
            elif (owner := _OWNERS.get(keyword, keyword)) not in blocks:
                reporter.report(Code.MISPLACED, block.where, f"[{keyword}] needs [{owner}]")
            else:
                value[keyword] = read_value(block.argument._replace(text=words[0]), reporter)
        branches = {"R Series": Rlc(value["R Series"]), "L Series": Rlc(value["Rl Series"], value["L Series"])}
        for keyword in filter(blocks.__contains__, branches):
            wiring.short(wiring.extend(first, branches[keyword], blocks[keyword].where), second)
        if farads := value["C Series"]:
            where = blocks["C Series"].where
            ends = [wiring.extend(first, Rlc(value["Rc Series"], value["Lc Series"]), where), second]
            wiring.place(_floating_capacitor(farads, where), ends, ends)


def _floating_capacitor(farads: float, where: Location) -> RlgcSection:
    """A Maxwell matrix whose rows sum to zero has nothing to the reference."""
    zero, maxwell = Matrix.zero(2), Matrix.from_dense(farads * np.array([[1.0, -1.0], [-1.0, 1.0]]))
    return RlgcSection(f"{quantity(farads, 'F')} in series", where, False, zero, zero, zero, maxwell)


def _model_type(group: Group) -> str:
    found = re.search(r"^\s*model_type\s+(\S+)", group[0].body, re.IGNORECASE | re.MULTILINE)
    return found[1].lower() if found else ""


def _is_inert(block: Block) -> bool:
    if block.keyword in CLAMPS:
        return all(_ZERO.fullmatch(word) for line in block.body.split("\n") for word in line.split()[1:])
    return block.keyword == UNKNOWN and bool(_INERT.fullmatch(block.rest))


def read_links(group: Group, pins: Collection[str], reporter: Reporter) -> list[Link]:
    links = []
    for line in (line for block in group if block.keyword == "Series Pin Mapping" for line in block.lines()):
        if len(line) in (3, 4) and line[0].text in pins and line[1].text in pins:
            links.append(Link(*(word.text for word in line[:3])))
        else:
            message = "a line of [Series Pin Mapping] is two pins of [Pin], a model, and perhaps a group"
            reporter.report(Code.SYNTAX, line[0].where, message)
    return links


def networks(links: Iterable[Link]) -> dict[str, int]:
    """For each linked pin, a number that it shares with those to which links lead from it."""
    numbers: dict[str, int] = {}
    ends = np.array([numbers.setdefault(pin, len(numbers)) for link in links for pin in link[:2]], dtype=np.int64)
    return dict(zip(numbers, label_components(len(numbers), [(ends[::2], ends[1::2])]).tolist(), strict=True))


def buildable(links: list[Link], models: Mapping[str, str], attached: Collection[str], buffers: Buffers) -> list[Link]:
    """The links of each network that is linear, has only bare pins, and has all of them in the board's paths.

    Building in any other would hide a pin that the user has to drive, load or bias.
    """
    network = networks(links)
    needed = {
        network[pin]
        for link in links
        for pin in link[:2]
        if not (pin in attached and buffers.is_bare(models[pin]) and buffers.is_linear_series(link.model))
    }
    return [link for link in links if network[link.first] not in needed]

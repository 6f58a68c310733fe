"""Finds what is legal, or nearly so, and yet unlikely to be what the model maker meant."""

from collections import Counter

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, closest_names, did_you_mean, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._graph.connectivity import label_components
from icm2spice._graph.matrix import Matrix
from icm2spice._icm.document import Document, ModelDefinition, SectionDefinition, SectionUse
from icm2spice._wording import listed

_LIGHT = 299_792_458.0
# A sixth of the speed of light in inches a second. Anything slower cannot be in a unit shorter than a foot.
_SLOWEST_IN_SHORT_UNITS = 2e9
_SHORTEST_IN_SHORT_UNITS = 0.25
_LOOKALIKES = str.maketrans({"o": "0", "l": "1", "i": "1", "_": None})


def check_capacitance_signs(section: SectionDefinition, reporter: Reporter) -> None:
    if not (definition := section.matrices.get("Capacitance Matrix")):
        return
    matrix = definition.matrix
    positive = np.flatnonzero(matrix.mutual & (matrix.values > 0).any(axis=0))
    if len(positive):
        places = listed((f"({matrix.rows[k] + 1},{matrix.columns[k] + 1})" for k in positive[:1000]), 4)
        message = f"mutual capacitance is positive at {places}; a Maxwell matrix has none above zero"
        reporter.report(Code.MAXWELL_SIGN, definition.where, message, "the values are used as written")
    if reporter.checking:
        diagonal = matrix.diagonal()
        rows = np.flatnonzero(diagonal + matrix.mutual_sums(matrix.values[0]) < -1e-4 * np.abs(diagonal))
        if len(rows):
            message = f"the capacitance to ground is negative in row {listed(rows + 1)}"
            hint = "a Maxwell diagonal includes the capacitance to every other conductor"
            reporter.report(Code.NEGATIVE_TO_GROUND, definition.where, message, hint)


def check_speed(use: SectionUse, section: SectionDefinition, reporter: Reporter) -> None:
    """The file does not name its unit of length, so numbers that suit inches or millimetres pass."""
    inductance, capacitance = (section.matrices[f"{name} Matrix"].matrix for name in ("Inductance", "Capacitance"))
    slowness_squared = _least_eigenvalue_of_product(inductance, capacitance)
    if slowness_squared <= 0:
        return
    speed = slowness_squared**-0.5
    if speed > 1.01 * _LIGHT and (speed < _SLOWEST_IN_SHORT_UNITS or use.scale < _SHORTEST_IN_SHORT_UNITS):
        message = (
            f"a wave in section {quoted(section.name.text)} is {speed / _LIGHT:.3g} times faster than light, "
            "if its lengths are in metres"
        )
        reporter.report(Code.FASTER_THAN_LIGHT, section.name.where, message, "check the scale of L and C")


def _least_eigenvalue_of_product(inductance: Matrix, capacitance: Matrix) -> float:
    if inductance.size > 1000:
        return float((inductance.diagonal(-1) * capacitance.diagonal(-1)).min())
    product = inductance.dense(-1) @ capacitance.dense(-1)
    return float(np.linalg.eigvals(product).real.min()) if np.isfinite(product).all() else 0.0


def check_connections(document: Document, model: ModelDefinition, reporter: Reporter) -> None:
    """Dangling nodes are legal, so only those that look like slips are reported."""
    uses = model.path.section_uses
    node_maps = filter(None, (document.node_maps[name] for name in {u.name.text: 0 for u in model.path.map_uses}))
    pins = [(pin, pin.node) for node_map in node_maps for pin in node_map.pins if pin.node]
    counts = Counter(node.text for node in (*(n for use in uses for n in use.nodes), *(n for _, n in pins)))
    lone = [name for name, count in counts.items() if count == 1]
    for pin, node in pins:
        if counts[node.text] == 1 and pin.signal != "NC" and not reporter.is_full(Code.UNCONNECTED):
            message = f"node {quoted(node.text)} of pin {quoted(pin.name.text)} is in no N_section"
            others = (name for name in lone if name != node.text)
            reporter.report(Code.UNCONNECTED, node.where, message, did_you_mean(node.text, others))

    ends = [half for use in uses for half in _ends(document, use)]
    meant_open = _nodes_joined_to(ends, [node.text for pin, node in pins if pin.signal == "NC"], list(counts))
    lookalikes: dict[str, list[str]] = {}
    for name in counts:
        lookalikes.setdefault(name.lower().translate(_LOOKALIKES), []).append(name)
    for index, end in enumerate(ends):
        dangling = [node for node in end if counts[node.text] == 1]
        own = {node.text for node in (*end, *ends[index ^ 1])}
        is_near, is_partly_joined = index % 2 == 0, len(dangling) < len(end)
        for node in dangling[:200]:
            if node.text in meant_open or reporter.is_full(Code.UNCONNECTED):
                continue
            meant = [name for name in lookalikes[node.text.lower().translate(_LOOKALIKES)] if name not in own]
            if not meant and is_near:
                meant = closest_names(node.text, (name for name in lone if name not in own))
            if meant or (is_near and is_partly_joined):
                hint = (
                    f"did you mean {quoted(meant[0])}?"
                    if meant
                    else did_you_mean(node.text, (n for n in counts if n not in own))
                )
                reporter.report(Code.UNCONNECTED, node.where, f"node {quoted(node.text)} is used only once", hint)


def _ends(document: Document, use: SectionUse) -> tuple[tuple[Token, ...], tuple[Token, ...]]:
    """Near and far nodes. Any port of S-parameter data may be fed, so all count as near."""
    section = document.sections[use.name.text]
    half = len(use.nodes) if section and section.scattering else len(use.nodes) // 2
    return use.nodes[:half], use.nodes[half:]


def _nodes_joined_to(ends: list[tuple[Token, ...]], seeds: list[str], names: list[str]) -> set[str]:
    number = {name: index for index, name in enumerate(names)}
    numbered = [np.array([number[node.text] for node in end], dtype=np.int64) for end in ends]
    links = [(near, far) for near, far in zip(numbered[0::2], numbered[1::2], strict=True) if len(far)]
    labels = label_components(len(names), links)
    return {names[index] for index in np.flatnonzero(np.isin(labels, labels[[number[seed] for seed in seeds]]))}

"""The header's DC lines for a link, whose own capacitors and inductors are no guess."""

from icm2spice._graph.connectivity import find_nets
from icm2spice._graph.elements import Element, ElementSection
from icm2spice._graph.model import Model, Placement
from icm2spice._netlist.accuracy import path_name
from icm2spice._support.wording import listed


def with_own_reactances(model: Model, lines: tuple[str, ...]) -> tuple[str, ...]:
    """`lines` credit the data with all that happens at DC."""
    if not (model.link and (names := model.link.reactances)):
        return lines
    topology = model.topology
    conducting = topology._replace(placements=tuple(own for own in topology.placements if not _is_capacitor(own)))
    before, after = (find_nets(own).of_nodes[topology.port_nodes] for own in (topology, conducting))
    blocked = {
        f"{path_name((near, far), topology.ports)} blocks"
        for near, *others in model.through_paths
        for far in others
        if before[near] == before[far] and after[near] != after[far]
    }
    paths = ((line, line.rpartition(" (")[0]) for line in lines)
    return (
        f"the link's own {listed(names, 4)} {'are' if names[1:] else 'is'} exact; the rest is about its data",
        *(f"{claim} (by the link's own capacitor)" if claim in blocked else line for line, claim in paths),
    )


def _is_capacitor(placement: Placement) -> bool:
    section = placement.section
    return isinstance(section, ElementSection) and bool(section.elements.are(Element.CAPACITOR).all())

"""Keys that are equal for sections and parts that differ only in their names, so that each kind is planned once."""

from icm2spice._graph.model import REFERENCE, Placement, RlgcSection, Topology


def placement_key(placement: Placement) -> tuple[object, ...]:
    section = placement.section
    return (section._replace(name="") if isinstance(section, RlgcSection) else section).fingerprint(), placement.scale


def part_key(part: Topology) -> tuple[object, ...]:
    """Equal parts list their sections and their ports in the same order. The nodes' numbers do not count."""
    numbers = {REFERENCE: 0}
    wiring = tuple(
        (placement_key(placement), *(numbers.setdefault(node, len(numbers)) for node in placement.nodes.tolist()))
        for placement in part.placements
    )
    ports = (
        port._replace(side="", pin="", signal="", node=numbers.setdefault(port.node, len(numbers)))
        for port in part.ports
    )
    return wiring, tuple(ports)

"""--ground and --pins: which pins stay, and what happens to the others. Nothing is approximated here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.connectivity import compact, find_nets, keeping_conductors
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import REFERENCE, Model, Placement, RlgcSection, Topology
from icm2spice._graph.selection import select_ports
from icm2spice._reduction.pads import doubt_terminated_pads
from icm2spice._support.arrays import Bools, Ints
from icm2spice._support.wording import counted, quantity


class PinChoice(NamedTuple):
    pins: Sequence[str]
    """Empty to keep all that are not grounded."""
    others: str
    ground: Sequence[str]
    states_others: bool = True
    """False if `others` is only the default."""


class Fates(NamedTuple):
    """The masks are of a model's ports."""

    kept: Bools
    grounded: Bools
    others: str
    states_others: bool
    drops_distant: bool = True
    """Whether sections that no port can feel are left out."""


def connect_pins(model: Model, choice: PinChoice, reporter: Reporter) -> Model:
    """The whole model with only the wanted pins left as ports. A pin named by both options is grounded."""
    ports = model.topology.ports
    grounded = select_ports(ports, choice.ground, "--ground", model.name, model.where, reporter)
    kept = ~grounded
    if choice.pins:
        kept &= select_ports(ports, choice.pins, "--pins", model.name, model.where, reporter)
    if not kept.any():
        reporter.fail(Code.OPTION, model.where, f"--ground leaves model {quoted(model.name)} with no pins")
    return with_ports_kept(
        model, Fates(kept, grounded, choice.others, choice.states_others, bool(choice.pins)), reporter
    )


def with_ports_kept(model: Model, fates: Fates, reporter: Reporter) -> Model:
    topology, remarks = model.topology, list(model.remarks)
    ports, kept, grounded = topology.ports, fates.kept, fates.grounded
    tied = topology.port_nodes[grounded]
    if grounded.any():
        remarks.append(f"{counted(int(grounded.sum()), 'pin')} tied to the reference")
        if model.single_line:
            topology, tied = _without_ground_conductors(model, grounded, reporter)
    planes = np.array([port.is_plane for port in ports]) & ~kept & ~grounded
    if planes.any():
        remarks.append(f"{counted(int(planes.sum()), 'plane pin')} tied to the reference")
        tied = np.concatenate([tied, topology.port_nodes[planes]])
    is_other = ~(kept | grounded | planes)
    others = topology.port_nodes[is_other]
    terminated = others[:0]
    if len(others):
        fate = {
            "terminate": f"terminated in {quantity(model.termination_ohms, 'ohm')}",
            "open": "left open",
            "ground": "tied to the reference",
        }
        remarks.append(f"{counted(len(others), 'other pin')} {fate[fates.others]}")
        if fates.others == "terminate":
            terminated = others
            if not fates.states_others:
                doubt_terminated_pads(model, kept, is_other, reporter)
        elif fates.others == "ground":
            tied = np.concatenate([tied, others])
    node_of = np.arange(topology.node_count)
    node_of[tied] = REFERENCE
    topology = topology._replace(ports=tuple(port for port, keep in zip(ports, kept, strict=True) if keep))
    if fates.drops_distant and not topology.has_data:
        topology, terminated = _without_distant_sections(topology, terminated)
    if len(terminated):
        topology = topology._replace(placements=(*topology.placements, _terminations(model, terminated)))
    position = np.cumsum(kept) - 1
    paths = (tuple(int(position[port]) for port in path if kept[port]) for path in model.through_paths)
    return model._replace(
        topology=topology.renumbered(compact(node_of)),
        remarks=tuple(remarks),
        through_paths=tuple(filter(None, paths)),
        pairs=tuple((int(position[p]), int(position[n])) for p, n in model.pairs if kept[p] and kept[n]),
    )


def _without_distant_sections(topology: Topology, terminated: Ints) -> tuple[Topology, Ints]:
    """Drops the sections and terminations that neither touch nor couple to a port, as a board's other nets."""
    parts = find_nets(topology, through_coupling=True)
    felt = parts.of_nodes[topology.port_nodes]
    labels = set(felt.tolist())
    placements = zip(topology.placements, parts.of_conductors, strict=True)
    near = tuple(placement for placement, own in placements if not labels.isdisjoint(own.tolist()))
    return topology._replace(placements=near), terminated[np.isin(parts.of_nodes[terminated], felt)]


def _terminations(model: Model, nodes: Ints) -> Placement:
    zero, conductance = (Matrix.zero(len(nodes)), Matrix.from_diagonal(np.full(len(nodes), 1 / model.termination_ohms)))
    section = RlgcSection("terminations of the other pins", model.where, False, zero, zero, conductance, zero)
    return Placement(section, np.tile(nodes, 2), 1, model.where)


def _without_ground_conductors(model: Model, grounded: Bools, reporter: Reporter) -> tuple[Topology, Ints]:
    """A single-line model's loop inductance includes the return already, so its ground conductors are ideal."""
    topology = model.topology
    nets = find_nets(topology)
    port_nets = nets.of_nodes[topology.port_nodes]
    grounds = np.unique(port_nets[grounded])
    connected = np.array([port.signal != "NC" for port in topology.ports])
    signals = np.setdiff1d(port_nets[connected], grounds)
    if model.signal_to_ground and len(signals) * model.signal_to_ground[1] > len(grounds) * model.signal_to_ground[0]:
        message = (
            f"with --ground the signal-to-ground ratio is {len(signals)}:{len(grounds)}, which is worse than the "
            "SGR of {}:{} that the model was made for".format(*model.signal_to_ground)
        )
        reporter.report(Code.SGR_EXCEEDED, model.where, message, "the real inductance is higher than the model's")
    remaining = keeping_conductors(topology, (~np.isin(labels, grounds) for labels in nets.of_conductors))
    return remaining, np.flatnonzero(np.isin(nets.of_nodes, grounds))

"""Joins the planned sections, the pins and the DC aids into one circuit."""

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._circuit.elements import Circuit
from icm2spice._circuit.grounding import with_islands_on_ground
from icm2spice._diagnostics.reporter import quoted
from icm2spice._graph.model import REFERENCE, RlgcSection, Topology
from icm2spice._synthesis import dc_paths
from icm2spice._synthesis.aids import LEAK_OHMS, emit_breaks
from icm2spice._synthesis.planning.plan import Plan, Step


def describe(step: Step) -> str:
    section = step.placement.section
    length = f", Len={step.placement.scale:g}" if isinstance(section, RlgcSection) and section.distributed else ""
    net = f"{step.placement.net}, " if step.placement.net else ""
    return f"{net}section {quoted(section.name)}{length}: {step.realisation.description}"


def assemble(topology: Topology, plan: Plan, most_elements: int) -> Circuit:
    """`topology` has its shorts merged. Raises TooManyElementsError past `most_elements`."""
    builder = CircuitBuilder(topology.node_count, most_elements)
    nodes = topology.port_nodes
    pins = nodes.copy()
    shared = np.ones(len(nodes), dtype=bool)
    shared[np.unique(nodes, return_index=True)[1]] = False
    shared |= nodes == REFERENCE
    if shared.any():
        builder.heading("pins that share a node, behind a resistance too small to matter")
        pins[shared] = emit_breaks(builder, nodes[shared])

    for step, closes in zip(plan.steps, dc_paths.loop_closers(plan.steps, nodes), strict=True):
        terminals = step.placement.nodes.copy()
        if closes.any():
            builder.heading("resistance, too small to matter, that keeps loops solvable at DC")
            closers = np.flatnonzero(closes)
            terminals[closers] = emit_breaks(builder, terminals[closers])
        builder.heading(describe(step))
        with builder.noiseless(not step.realisation.has_noise):
            step.realisation.emit(builder, terminals)

    if len(floating := dc_paths.floating_nodes(topology, plan.steps)):
        builder.heading("leaks, too small to matter, that give open conductors a DC path")
        with builder.noiseless():
            builder.resistors(floating, REFERENCE, LEAK_OHMS)
    return with_islands_on_ground(builder.finish(pins))

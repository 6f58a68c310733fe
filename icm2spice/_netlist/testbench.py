"""A ready deck that includes a netlist, drives it and probes it."""

import re
from collections.abc import Sequence
from pathlib import Path

from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.output import path_from, refuse_output
from icm2spice._netlist.names import REFERENCE_PIN, pin_names, plain
from icm2spice._netlist.netlist import Subcircuit
from icm2spice._netlist.stimulus import Stimulus
from icm2spice._netlist.writer import Listing, Style, longest_step, node_prefix
from icm2spice._response.lanes import find_lanes
from icm2spice._response.paths import through_paths
from icm2spice._support.templating import render

_PROBED_PATHS = 3


def write_testbench(
    listings: Sequence[Listing],
    subcircuits: Sequence[Subcircuit],
    netlist: Path,
    deck: Path,
    style: Style,
    reporter: Reporter,
) -> str:
    include = path_from(deck.parent, netlist)
    if not include.isprintable() or re.search(r"""["';$\\]|//""", include):
        refuse_output(deck, f"a SPICE .include line cannot name '{include}'", reporter)
    benches, stimuli = [], []
    for listing, subcircuit in zip(listings, subcircuits, strict=True):
        model, paths = listing.model, through_paths(listing.model)
        prefix = node_prefix(
            plain(subcircuit.name) if model.drop_in else subcircuit.name, flat=len(listings) > 1 and not style.flat
        )
        # A drop-in's own pin names may be bare numbers, or those of the deck's sources.
        own = [pin.name for pin in subcircuit.pins] if style.flat else pin_names(model.topology.ports)
        nodes = [prefix + name for name in own]
        stimuli.append(Stimulus.for_model(model, listing.top))
        lanes = find_lanes(model, paths)[:_PROBED_PATHS]
        ends = [end for lane in lanes for end in lane if end]
        singles = [port for path in paths[:_PROBED_PATHS] for port in path[:2]]
        if lanes:
            singles = [port for end in lanes[0] if end for port in end]
        benches.append(
            {
                "name": subcircuit.name,
                "stimulus": stimuli[-1],
                "nodes": nodes,
                "reference": None if model.drop_in else node_prefix(subcircuit.name, style.flat) + REFERENCE_PIN,
                "returns": [k for k, port in enumerate(model.topology.ports) if port.is_return],
                "ohms": [port.ohms for port in model.topology.ports],
                "volts": dict(zip(lanes[0].near, (0.5, -0.5), strict=True)) if lanes else {paths[0][0]: 1},
                "probes": [*(f"{nodes[plus]},{nodes[minus]}" for plus, minus in ends), *(nodes[k] for k in singles)],
            }
        )
    steps = [*(stimulus.step for stimulus in stimuli), *filter(None, (longest_step(c.circuit) for c in listings))]
    width = max(stimulus.time_for(3) for stimulus in stimuli)
    return render(
        "testbench.sp.j2",
        style=style,
        include=include,
        benches=benches,
        step=min(steps),
        width=width,
        stop=2 * width,
    )

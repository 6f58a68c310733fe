"""A ready deck that includes a netlist, drives it and probes it."""

import re
from pathlib import Path

from icm2spice._diagnostics.reporter import Reporter
from icm2spice._jobs import Build
from icm2spice._netlist.names import REFERENCE_PIN
from icm2spice._netlist.stimulus import Stimulus
from icm2spice._netlist.writer import longest_step, node_prefix
from icm2spice._options import Options
from icm2spice._output import path_from, refuse_output
from icm2spice._response.paths import through_paths
from icm2spice._templating import render

_PROBED_PATHS = 3


def write_testbench(build: Build, netlist: Path, deck: Path, options: Options, reporter: Reporter) -> str:
    include = path_from(deck.parent, netlist)
    if not include.isprintable() or re.search(r"""["';$\\]|//""", include):
        refuse_output(deck, f"a SPICE .include line cannot name '{include}'", reporter)
    benches, stimuli = [], []
    for compiled, subcircuit in zip(build.compiled, build.netlist.subcircuits, strict=True):
        model, paths = compiled.model, through_paths(compiled.model)
        prefix = node_prefix(subcircuit.name, flat=len(build.compiled) > 1 and not options.flat)
        nodes = [prefix + pin.name for pin in subcircuit.pins]
        stimuli.append(Stimulus.for_model(model, compiled.top))
        benches.append(
            {
                "name": subcircuit.name,
                "stimulus": stimuli[-1],
                "nodes": nodes,
                "reference": node_prefix(subcircuit.name, options.flat) + REFERENCE_PIN,
                "ohms": [port.ohms for port in model.topology.ports],
                "driven": paths[0][0],
                "probes": [nodes[port] for path in paths[:_PROBED_PATHS] for port in path[:2]],
            }
        )
    steps = [*(stimulus.step for stimulus in stimuli), *filter(None, (longest_step(c.circuit) for c in build.compiled))]
    width = max(stimulus.time_for(3) for stimulus in stimuli)
    return render(
        "testbench.sp.j2",
        options=options,
        include=include,
        benches=benches,
        step=min(steps),
        width=width,
        stop=2 * width,
    )

"""Sets a netlist up for measurement, whether it was just compiled or is the user's file."""

import re

from icm2spice._commands.verify.bench import Bench
from icm2spice._commands.verify.isolation import is_isolated
from icm2spice._commands.verify.ngspice import Ngspice
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._diagnostics.source import Source
from icm2spice._graph.model import Model
from icm2spice._netlist.names import REFERENCE_PIN, pin_names
from icm2spice._netlist.writer import STEP_SHARE, node_prefix, reference_node, subcircuit_pins

_SUBCIRCUIT = re.compile(r"^[ \t]*\.subckt[ \t]+(\S+)(.*(?:\n[ \t]*[+*].*)*)", re.IGNORECASE | re.MULTILINE)
_DELAY = re.compile(r"^t.*\std=([0-9]+\.?[0-9]*(?:e-?[0-9]+)?)(?=\s)", re.IGNORECASE | re.MULTILINE)
_PLAIN_DELAY = re.compile(r"^t\S*(?: \S+){4} z0=\S+ td=\S+$", re.IGNORECASE | re.MULTILINE)


def bench_for(model: Model, name: str, netlist: Source, simulator: Ngspice, reporter: Reporter) -> Bench:
    """`name` is that of the model's subcircuit; a file with one subcircuit of another name will do too."""
    found = {match[1].lower(): match for match in _SUBCIRCUIT.finditer(netlist.text)}
    title = model.name.lower() if model.drop_in else name
    flat = title not in found and node_prefix(name, True) in netlist.text
    if not flat and title not in found and len(found) != 1:
        message = f"the netlist has no subcircuit {quoted(title)}"
        reporter.fail(
            Code.UNKNOWN_NAME, netlist.at(1), message, did_you_mean(title, found) or "--model chooses a model"
        )
    nodes = tuple(pin.name for pin in subcircuit_pins(model, name, flat))
    subcircuit, needed = None, len(nodes) + (not model.drop_in)
    if not flat:
        # A drop-in's own pin names may be bare numbers, or those of the bench's sources.
        nodes = tuple(pin_names(model.topology.ports))
        subcircuit = title if title in found else next(iter(found))
        card = re.sub(r"\n\s*\*.*|\n\s*\+", " ", found[subcircuit][2])
        if (count := len(re.split(r"params:|\S+\s*=", card)[0].split())) != needed:
            message = f"subcircuit {quoted(subcircuit)} has {count} pins, but the model needs {needed}"
            hint = "give verify the --pins and --ground that the netlist was compiled with"
            reporter.fail(Code.SIZE_MISMATCH, netlist.at_offset(found[subcircuit].start()), message, hint)
    delays = [float(delay) for delay in _DELAY.findall(netlist.text) if float(delay)]
    # With its default breakpoints ngspice never finishes several T lines. This changes the stepping alone.
    text = _PLAIN_DELAY.sub(r"\g<0> REL=10 ABS=1e30", netlist.text)
    reference = reference_node(model, node_prefix(name, flat))
    others = sorted(set(re.findall(rf"(?m)^\* \d+ +(\w+__{REFERENCE_PIN}) ", netlist.text)) - {reference})
    step = STEP_SHARE * min(delays) if delays else None
    return Bench(
        simulator,
        text.encode(errors="replace"),
        subcircuit,
        nodes,
        reference,
        tuple(others),
        model.topology.port_ohms,
        step,
        bool(model.drop_in) or is_isolated(netlist.text, (*nodes, reference) if flat else ()),
    )

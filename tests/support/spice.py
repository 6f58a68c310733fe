"""Measures a netlist in the real ngspice, with the reference pin away from node 0."""

import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

TROUBLE = re.compile(r"error|warning|singular|gmin|too small|aborted", re.IGNORECASE)


class Run(NamedTuple):
    table: np.ndarray
    seconds: float


def subcircuit(netlist, name=None):
    """The name and pins of a netlist's first subcircuit, or of the named one."""
    cards = re.findall(r"^\.subckt (\S+) (.*)", netlist.replace("\n+", " "), re.MULTILINE)
    return next((found, pins.split()) for found, pins in cards if name in (None, found))


def elements(netlist):
    return [line for line in netlist.splitlines() if line[:1].isalpha()]


def without_comments(netlist):
    return [line for line in netlist.splitlines() if not line.startswith("*")]


def ngspice(netlist, cards, commands, timeout=300):
    """Runs a deck around the netlist. `commands` append rows to the file `table`. Any warning fails."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "dut.sp").write_text(netlist, encoding="utf-8")
        control = [".control", "set wr_singlescale", "set appendwrite", "set numdgt=15", *commands, "quit", ".endc"]
        (folder / "deck.sp").write_text("\n".join(["deck", ".include dut.sp", *cards, *control, ".end", ""]))
        start = time.perf_counter()
        done = subprocess.run(
            ["ngspice", "-b", "-n", "deck.sp"], cwd=folder, capture_output=True, text=True, timeout=timeout, check=False
        )
        seconds = time.perf_counter() - start
        log = done.stdout + done.stderr
        assert done.returncode == 0 and not TROUBLE.search(log), log[-3000:]
        return Run(np.loadtxt(folder / "table", ndmin=2), seconds)


def _fixture(netlist, name):
    name, pins = subcircuit(netlist, name)
    count = len(pins) - 1
    instance = "\n+ ".join(["X1", *(f"p{k}" for k in range(count)), "lifted", name])
    return count, [instance, "Vlift lifted 0 DC 0.4 AC 0.3"]


def _probes(ports):
    return "wrdata table lifted " + " ".join(f"p{k}" for k in ports)


def scattering(netlist, frequencies, ohms=50.0, name=None, driven=None):
    """Shape (F, ports, driven), from `.op` at 0 Hz and `.ac` elsewhere."""
    count, cards = _fixture(netlist, name)
    ohms = np.broadcast_to(ohms, count).astype(float)
    driven = list(range(count)) if driven is None else list(driven)
    cards += [f"V{k} s{k} lifted DC 0 AC 0" for k in driven]
    cards += [f"R{k} p{k} {f's{k}' if k in driven else 'lifted'} {ohms[k]:.15g}" for k in range(count)]
    frequencies = np.asarray(frequencies, dtype=float)
    positive = frequencies[frequencies > 0]
    even = len(positive) > 2 and np.allclose(np.diff(positive), positive[1] - positive[0], rtol=1e-9, atol=0)
    sweeps = [(len(positive), positive[0], positive[-1])] if even else [(1, f, f) for f in positive]
    voltages = np.zeros((len(frequencies), count, len(driven)), dtype=complex)
    for wanted, field, analyses in (
        (frequencies > 0, "acmag", [f"ac lin {n} {low:.15g} {high:.15g}" for n, low, high in sweeps]),
        (frequencies == 0, "dc", ["op"]),
    ):
        if wanted.any():
            # Without the reset, each analysis inherits the last one's fill-in and runs slower.
            ending = [_probes(range(count)), "destroy all", "reset"]
            commands = [step for k in driven for run in analyses for step in (f"alter @v{k}[{field}]=1", run, *ending)]
            table = ngspice(netlist, cards, commands).table[:, 1:]
            table = table[:, 0::2] + 1j * table[:, 1::2] if field == "acmag" else table
            voltages[wanted] = (table[:, 1:] - table[:, :1]).reshape(len(driven), -1, count).transpose(1, 2, 0)
    return 2 * voltages * np.sqrt(ohms[driven] / ohms[:, None]) - np.eye(count)[:, driven]


def largest_gain(netlist, top, ohms=50.0, points=150):
    """The largest singular value up to a hundred times `top`."""
    sweeps = (np.linspace(top / points, 2.003 * top, points), np.linspace(2.1 * top, 100 * top, points))
    return max(np.linalg.svd(scattering(netlist, sweep, ohms), compute_uv=False).max() for sweep in sweeps)


class Transient(NamedTuple):
    times: np.ndarray
    voltages: np.ndarray
    """Shape (times, probes)."""
    seconds: float


def transient(netlist, stop, step, source=None, load=50.0, driven=0, probes=None, name=None, timeout=300):
    """`source` drives one port through 50 ohms, by default with a step. A `load` of None leaves the others open."""
    count, cards = _fixture(netlist, name)
    source = source or f"PWL(0 0 {10 * step:g} 1)"
    cards += [f"Vdrive drive lifted DC 0 {source}", f"Rdrive drive p{driven} 50"]
    cards += [f"R{k} p{k} lifted {load}" for k in range(count) if load and k != driven]
    probes = range(count) if probes is None else probes
    cards += [".save lifted", *(f".save p{k}" for k in probes)]
    table, seconds = ngspice(netlist, cards, [f"tran {step:g} {stop:g}", _probes(probes)], timeout)
    assert table[-1, 0] > 0.999 * stop
    return Transient(table[:, 0], table[:, 2:] - table[:, 1:2], seconds)

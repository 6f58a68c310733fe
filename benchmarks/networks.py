"""Wide and long S-parameter data, beside scikit-rf's fit."""

import json
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import icm2spice
from benchmarks.fitting import OURS, PEER, TIME_LIMIT
from benchmarks.harness import ONE_THREAD, SHARED, compiler, cost_of, print_table, scratch
from benchmarks.lines import PULSES, transient_seconds
from tests.support import spice, touchstone, wide


def bus_data(folder: Path, ports: int) -> Path:
    """201 points to 20 GHz of lines that are 20 mm long and all different."""
    model = SHARED / "wide" / "ports64.icm"
    if ports != 64 or not model.exists():
        model = folder / "bus.icm"
        model.write_text(wide.line(wide.banded(np.random.default_rng(0), ports // 2)).replace("Len=0.1 ", "Len=0.02 "))
    frequencies, s, _ = icm2spice.sparameters(model, np.linspace(0, 20e9, 201))
    (path := folder / f"bus.s{ports}p").write_text(touchstone.text(frequencies, s))
    return path


def our_row(data: Path, stop: float | None, folder: Path) -> list[str]:
    seconds, megabytes = cost_of(compiler(data, "-o", folder / "out.sp"))
    netlist = (folder / "out.sp").read_text()
    transient = f"{transient_seconds(netlist, stop, 5e-12, PULSES, 1):.3g} s" if stop else ""
    return [f"{len(spice.elements(netlist)):,}", f"{seconds:.3g} s", f"{megabytes:.0f} MB", transient]


def peer_row(data: Path, stop: float | None) -> list[str]:
    import skrf

    network = skrf.Network(str(data))
    with scratch() as folder:
        np.savez(folder / "data.npz", frequencies=network.f, s=network.s, ohms=network.z0[0].real)
        command = [sys.executable, "-m", "benchmarks.fitting", PEER, str(folder)]
        done = subprocess.run(command, env=ONE_THREAD, capture_output=True, check=False)
        if done.returncode == -signal.SIGXCPU:
            return ["", f"over {TIME_LIMIT} s", "", ""]
        if done.returncode:
            return ["", "", "over 4 GB" if b"MemoryError" in done.stderr else "error", ""]
        netlist = (folder / "fit.sp").read_text()
    report = json.loads([line for line in done.stdout.splitlines() if line.startswith(b"{")][-1])
    # Its subcircuit returns to node 0, so the reference pin that the deck expects is left idle.
    pins = " ".join(f"p{k}" for k in range(network.nports))
    wrapped = f".subckt wrapped {pins} reference\nXpeer {pins} peer\n.ends\n{netlist}"
    transient = f"{transient_seconds(wrapped, stop, 5e-12, PULSES, 1):.3g} s" if stop else ""
    seconds = f"{report['seconds']:.3g} s, worst error {report['worst']:.2g}"
    return [f"{len(spice.elements(netlist)):,}", seconds, f"{report['megabytes']:.0f} MB", transient]


def rows(folder: Path) -> Iterator[list[str]]:
    cases = [("100 ports", bus_data(folder, 100), None), ("64 ports, 2 ns", bus_data(folder, 64), 2e-9)]
    if (backplane := SHARED / "data" / "long" / "backplane_43in.s4p").exists():
        cases.append(("43 inch backplane, 20 ns", backplane, 20e-9))
    for name, data, stop in cases:
        yield [name, OURS, *our_row(data, stop, folder)]
        yield [name, PEER, *peer_row(data, stop)]


def main() -> None:
    with scratch() as folder:
        header = ["Data", "Fitter", "Elements", "Compile", "Peak memory", "Transient"]
        print_table("Wide and long data, at a 5 ps step", header, rows(folder))


if __name__ == "__main__":
    main()

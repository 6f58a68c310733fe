"""Long channels against poles alone: the time of a transient, and how far its received pulse is off.

`python -m benchmarks.cables CHECKOUT` takes the netlists of another checkout as the baseline.
"""

import resource
import statistics
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import icm2spice
from benchmarks.harness import SHARED, compiler, cost_of, print_table, scratch
from tests.support import spice, touchstone, truth

STOP, STEP, WIDTH = 20e-9, 5e-12, 60e-12
"""The pulse is a Gaussian, which falls to 1/e in `WIDTH`. Its spectrum is down by 60 dB at 14 GHz."""
PERIOD = 400e-9
"""Of the transform that gives the right wave."""
REAL = ("networks/cable_pair_meas.s4p", "long/backplane_43in.s4p", "networks/stripline119_meas.s2p")
GENERATED = ("coax1_v20_clean", "coax3_v20_n60")
SEEDS = range(3, 8)


class Run(NamedTuple):
    elements: int
    compiling: float
    simulating: float
    error: float
    """Of the received pulse, over its peak."""


def pulse(times: np.ndarray) -> np.ndarray:
    return np.exp(-((times / WIDTH - 4) ** 2))


@cache
def right_wave(data: Path) -> tuple[int, np.ndarray, np.ndarray]:
    """The port that receives most from the first, and its times and volts, from the data's own spectrum."""
    times = np.arange(0, PERIOD, STEP)
    frequencies = np.fft.rfftfreq(len(times), STEP)
    s = icm2spice.sparameters(data, frequencies[frequencies < 15e9])[1][:, :, 0]
    port = 1 + int(np.argmax(np.abs(s[:100, 1:]).mean(axis=0)))
    return port, times, np.fft.irfft(np.fft.rfft(pulse(times))[: len(s)] * s[:, port] / 2, len(times))


def run(command: list[object], data: Path, folder: Path) -> Run:
    compiling = cost_of([*command, data, "-o", folder / "out.sp"]).seconds
    text, (port, times, wanted) = (folder / "out.sp").read_text(), right_wave(data)
    source = " ".join(f"{time:.5g} {pulse(time):.6f}" for time in np.arange(0, 8 * WIDTH, STEP))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    simulated, volts, _ = spice.transient(text, STOP, STEP, f"PWL({source})", probes=[port], timeout=3000)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    error = np.abs(volts[:, 0] - np.interp(simulated, times, wanted)).max() / wanted.max()
    return Run(len(spice.elements(text)), compiling, seconds, float(error))


def cases(folder: Path) -> Iterator[tuple[str, list[Path]]]:
    for name in REAL:
        if (path := SHARED / "data" / name).exists():
            yield path.name, [path]
    plan = [row for row in truth.PLAN if row[0] in {name.split("_")[0] for name in GENERATED}]
    for seed in SEEDS:
        for name, frequencies, s, _ in truth.cases(seed, plan):
            (folder / f"{name}_{seed}.s2p").write_text(touchstone.text(frequencies, s))
    for name in GENERATED:
        yield name, [folder / f"{name}_{seed}.s2p" for seed in SEEDS]


def rows(folder: Path, baseline: list[object]) -> Iterator[list[str]]:
    for name, paths in cases(folder):
        pairs = [(run(compiler(), path, folder), run(baseline, path, folder)) for path in paths]
        gains = [theirs.simulating / ours.simulating for ours, theirs in pairs]
        ours, theirs = pairs[int(np.argmin(gains))]
        yield [
            name,
            f"{ours.elements:,} ({theirs.elements:,})",
            f"{ours.compiling:.1f} s ({theirs.compiling:.1f} s)",
            f"{ours.simulating:.2f} s ({theirs.simulating:.2f} s)",
            f"{min(gains):.1f}" + (f", median {statistics.median(gains):.1f}" if gains[1:] else ""),
            f"{ours.error:.1%} ({theirs.error:.1%})",
        ]


def main() -> None:
    baseline = compiler("--lines", "ladder")
    if sys.argv[1:]:
        baseline = ["/usr/bin/env", "-C", Path(sys.argv[1]).resolve(), *compiler()]
    with scratch() as folder:
        header = ["Data", "Elements", "Compile", "Transient", "Times as fast", "Pulse is off by"]
        print_table("Long channels: 20 ns at a 5 ps step", header, rows(folder, baseline))


if __name__ == "__main__":
    main()

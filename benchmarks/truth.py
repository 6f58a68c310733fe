"""Netlists in ngspice against the true network that the data was sampled from, below the data and within it.

`python -m benchmarks.truth 3 4 5` takes other seeds.
"""

import re
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import icm2spice
from benchmarks.harness import print_table
from tests.support import spice, truth, truth_parts

RIGHT = 0.1
"""In S, from 1 Hz to the first sample."""
LOW_START = 1e6
PLAIN = re.compile(
    r"(pcb|pair|coax|twisted|lowpass|highpass|bandpass|esd|spiral|bondwire|pulldown|rseries|pad_|splitter|tee|stub"
    r"|inductor|bead)"
)
LINES = re.compile(r"(pcb|coax|twisted)")
PREFIXES = {"u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}


class Outcome(NamedTuple):
    name: str
    acts: bool
    """The sweep starts low enough, and something changes the true response below it."""
    error_below: float
    warns: bool
    range_holds: bool | None
    is_accurate: bool
    excess: float
    """The error at the samples against the truth, over the tolerance plus three times the data's own error."""
    is_blamed: bool


def stated_range(text: str) -> tuple[float, float] | None:
    found = re.search(r"range ([\d.]+) (\w?)ohm to ([\d.]+) (\w?)ohm", text)
    return (float(found[1]) * PREFIXES[found[2]], float(found[3]) * PREFIXES[found[4]]) if found else None


def outcome(name: str, frequencies: np.ndarray, s: np.ndarray, true: Callable[[np.ndarray], np.ndarray]) -> Outcome:
    netlist = icm2spice.compile_network(frequencies, s, name="dut")
    first, (subcircuit,) = frequencies[frequencies > 0][0], netlist.subcircuits
    codes = {found.code for found in netlist.diagnostics if found.severity == "warning"}
    below = np.geomspace(1, first, 24)
    right = true(below)
    error_below = np.abs(spice.scattering(netlist.text, below) - right).max()
    acts = frequencies[0] > 0 and first <= LOW_START and np.abs(np.abs(right) - np.abs(right[-1])).max() > RIGHT

    holds = None
    if LINES.match(name) and frequencies[0]:
        dc, limits = true(np.zeros(1))[0].real, stated_range(netlist.text)
        holds = limits is not None and limits[0] <= 100 * dc[0, 0] / dc[1, 0] <= limits[1]
    is_even = np.ptp(np.diff(frequencies)) < 1e-6 * frequencies[-1]
    some = frequencies[frequencies > 0][:: 1 + len(frequencies) // (150 if is_even else 30)]
    error = np.abs(spice.scattering(netlist.text, some) - true(some)).max()
    excess = error / (0.01 + 3 * np.abs(s - true(frequencies)).max())
    is_blamed = name.endswith("clean") and subcircuit.accurate and subcircuit.strain > 1
    return Outcome(name, acts, error_below, "extrapolated" in codes, holds, subcircuit.accurate, excess, is_blamed)


def rows(found: Sequence[Outcome]) -> list[tuple[str, str]]:
    def share(cases: Sequence[Outcome], test: Callable[[Outcome], object], shown: bool = True) -> str:
        names = [own.name for own in cases if test(own)]
        listing = f" ({', '.join(sorted(set(names)))})" if names and shown else ""
        return f"{len(names)} of {len(cases)}{listing}"

    acting, lines = [own for own in found if own.acts], [own for own in found if own.range_holds is not None]
    return [
        ("Something acts below: within 0.1", share(acting, lambda own: own.error_below <= RIGHT, shown=False)),
        ("Further off, with no warning", share(acting, lambda own: own.error_below > RIGHT and not own.warns)),
        ("Plain, and warned of", share([own for own in found if PLAIN.match(own.name)], lambda own: own.warns)),
        ("A line's range holds its resistance", share(lines, lambda own: own.range_holds, shown=False)),
        ("Not called accurate", share(found, lambda own: not own.is_accurate)),
        ("Called accurate, and too far from the truth", share(found, lambda own: own.is_accurate and own.excess > 1)),
        ("Noise-free, and blamed", share([own for own in found if "clean" in own.name], lambda own: own.is_blamed)),
    ]


def main() -> None:
    seeds = list(map(int, sys.argv[1:])) or [0, 1, 2]
    for title, plan in (("Lines, filters and parts", truth.PLAN), ("More that acts below", truth_parts.PLAN)):
        found = [outcome(*case) for seed in seeds for case in truth.cases(seed, plan)]
        print_table(f"{title}, against the truth, seeds {seeds}", ["Cases", "Count"], rows(found))


if __name__ == "__main__":
    main()

"""Wide buses over seeds, lengths and widths, against the smallest ladder; then a connector, and boards.

`python -m benchmarks.wide CHECKOUT` takes the netlists of another checkout as the baseline, in place of the ladder.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import icm2spice
from benchmarks.harness import compiler, print_table, scratch
from benchmarks.lines import PULSES, transient_seconds
from icm2spice._circuit.cost import work_of
from icm2spice._commands.compile.build import build_family
from icm2spice._commands.inputs import load_family
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._support.progress import silent
from tests.support import spice, wide

STOP, STEP = 4e-9, 5e-12
LADDER_LENGTH = 0.004
"""Metres. A whole ladder would take hours, so this much is timed. Cells and time are at least in proportion."""
ROUNDS = 3
"""For the seeds that decide a row: the slowest, and the median."""

KINDS: dict[str, Callable[[np.random.Generator, int], dict[str, np.ndarray]]] = {
    "uneven bus": wide.banded,
    "stripline": lambda _, size: wide.even_bus(size),
    "microstrips, real loss": wide.microstrips,
    "uneven bus, real loss": wide.banded,
}


class Row(NamedTuple):
    kind: str
    lines: int
    length: float
    seeds: int

    def written(self, folder: Path, seed: int) -> tuple[Path, float | None]:
        """The file, and the `--length` that it needs."""
        matrices = KINDS[self.kind](np.random.default_rng(seed), self.lines)
        if self.kind.endswith("real loss"):
            (path := folder / "bus.rlgc").write_text(wide.with_real_loss(matrices))
            return path, self.length
        (path := folder / "bus.icm").write_text(wide.line(matrices, self.length))
        return path, None


ROWS = [
    *(Row("uneven bus", 16, length, 8) for length in (0.05, 0.12, 0.25, 0.5)),
    Row("uneven bus", 32, 0.12, 40),
    Row("uneven bus", 32, 0.25, 5),
    Row("uneven bus", 64, 0.12, 3),
    *(Row("stripline", lines, 0.12, 1) for lines in (16, 32, 64)),
    *(Row("microstrips, real loss", lines, length, 3) for lines in (8, 16, 32) for length in (0.1, 0.3)),
    Row("uneven bus, real loss", 16, 0.1, 5),
]


class Compiled:
    def __init__(self, path: Path, length: float | None) -> None:
        options, start = icm2spice.Options(length=length), time.process_time()
        build = build_family(load_family(path, options, Reporter()), None, options, Reporter(), silent)
        self.compiling = time.process_time() - start
        self.text = build.netlist.text
        assert "Accuracy:      met" in self.text
        # Two iterations for each time point.
        self.predicted = work_of(build.compiled[0].listing.circuit).nanoseconds * 2e-9 * STOP / STEP
        self.times = [transient(self.text)]

    @property
    def seconds(self) -> float:
        return min(self.times)


def transient(netlist: str) -> float:
    return transient_seconds(netlist, STOP, STEP, PULSES, 1)


def median_and_slowest(runs: list[Compiled]) -> tuple[Compiled, Compiled]:
    """Whichever hold those places are timed again until they keep them, so that no busy spell decides."""
    while True:
        runs = sorted(runs, key=lambda run: run.seconds)
        median, slowest = runs[(len(runs) - 1) // 2], runs[-1]
        if not (unsure := [run for run in {median, slowest} if len(run.times) < ROUNDS]):
            return median, slowest
        for run in unsure:
            run.times.append(transient(run.text))


@cache
def ladder_seconds_a_metre(folder: Path, kind: str, lines: int) -> float:
    path, length = Row(kind, lines, LADDER_LENGTH, 1).written(folder, 0)
    ladder = icm2spice.compile_file(path, options=icm2spice.Options(lines="ladder", length=length))
    return transient(ladder.text) / LADDER_LENGTH


def netlist_of(checkout: str, path: Path, length: float | None) -> str:
    command = map(str, compiler(path, *(["--length", length] if length else [])))
    settings = {"env": os.environ | {"PYTHONPATH": checkout}, "cwd": checkout, "capture_output": True, "text": True}
    return subprocess.run(list(command), check=True, timeout=600, **settings).stdout


def buses(folder: Path, checkout: str | None) -> None:
    def rows() -> Iterator[list[object]]:
        for row in ROWS:
            runs = [Compiled(*row.written(folder, seed)) for seed in range(row.seeds)]
            median, slowest = median_and_slowest(runs)
            if checkout:
                theirs = [transient(netlist_of(checkout, *row.written(folder, seed))) for seed in range(row.seeds)]
            else:
                theirs = [row.length * ladder_seconds_a_metre(folder, row.kind, row.lines)] * row.seeds
            gains = [other / run.seconds for other, run in zip(theirs, runs, strict=True)]
            predicted = [run.predicted for run in runs]
            yield [
                *(row.kind, row.lines, f"{row.length:g} m", row.seeds, f"{len(spice.elements(median.text)):,}"),
                f"{median.seconds:.2g} s, {slowest.seconds:.2g} s",
                f"{statistics.median(predicted):.2g} s, {max(predicted):.2g} s",
                f"{statistics.median(gains):,.1f}, {min(gains):,.1f}",
                f"{max(run.compiling for run in runs):.1f} s",
            ]

    header = ["Model", "Lines", "Length", "Seeds", "Elements", "Transient", "Predicted", "Times as fast", "Compile"]
    against = "another checkout" if checkout else "the ladder"
    print_table(f"Buses: 4 ns at a 5 ps step; the median and the worst, against {against}", header, rows())


def connector(folder: Path, checkout: str | None) -> None:
    (path := folder / "connector.icm").write_text(wide.connector(16))
    ours, ladder = Compiled(path, None), icm2spice.Options(lines="ladder")
    baseline = netlist_of(checkout, path, None) if checkout else icm2spice.compile_file(path, options=ladder).text
    rows = [
        [name, f"{len(spice.elements(text)):,}", f"{transient(text):.3g} s"]
        for name, text in (("the checkout's" if checkout else "smallest ladder", baseline), ("default", ours.text))
    ]
    print_table("A connector of 16 pins", ["Circuit", "Elements", "Transient"], rows)


def boards(folder: Path) -> None:
    def row(name: str, lines_of_nets: list[int], kinds: int | None = None) -> list[str]:
        (path := folder / "board.ebd").write_text(wide.board(lines_of_nets, kinds=kinds))
        start = time.process_time()
        (subcircuit,) = icm2spice.compile_file(path, options=icm2spice.Options(fmax=2e9)).subcircuits
        return [name, f"{sum(lines_of_nets):,}", f"{subcircuit.elements:,}", f"{time.process_time() - start:.1f} s"]

    rows = (
        row(*board)
        for board in (
            ("140 nets, all different", [4] * 140),
            ("1,400 nets, all different", [4] * 1400),
            ("1,400 nets of 14 kinds", [4] * 1400, 14),
        )
    )
    print_table("Boards of single lines, to 2 GHz", ["Board", "Lines", "Elements", "Compile"], rows)


def main() -> None:
    checkout = str(Path(sys.argv[1]).resolve()) if sys.argv[1:] else None
    with scratch() as folder:
        buses(folder, checkout)
        connector(folder, checkout)
        boards(folder)


if __name__ == "__main__":
    main()

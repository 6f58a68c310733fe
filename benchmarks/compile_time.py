"""Compile time and memory against the floor: what any Python program pays to read and write as much."""

import compileall
from pathlib import Path

import numpy as np

import icm2spice
from benchmarks.harness import compiler, print_table, scratch, side_by_side
from tests.support import icm, models

FLOOR = """
import sys, numpy, jinja2
lines = []
for line in open(sys.argv[1]):
    if line[:1] in "0123456789-":
        try:
            lines += [f"C{len(lines)} a b {float(word):.9g}" for word in line.split()]
        except ValueError:
            pass
print("\\n".join(lines), file=open(sys.argv[2], "w"))
"""


def dense(rows: int, columns: int) -> str:
    field = models.pin_field(rows, columns)
    return icm.through(rows * columns, L=field["L"], C=field["C"])


def sparse(rows: int, columns: int) -> str:
    return icm.through(rows * columns, layout="Sparse", **models.pin_field(rows, columns, reach=1.5))


def main() -> None:
    # An installed package has its byte code, and so do the floor's imports.
    compileall.compile_dir(Path(icm2spice.__file__).parent, quiet=1)
    cases = {
        "small lumped, 8 conductors": icm.through(8, **models.random_rlgc(np.random.default_rng(8), 8)),
        "500 conductors, full L and C": dense(20, 25),
        "1,581 conductors, full L and C": dense(31, 51),
        "4,000 conductors, sparse": sparse(50, 80),
        "40,000 conductors, sparse": sparse(160, 250),
    }
    rows, costs = [], []
    with scratch() as folder:
        source, output = folder / "model.icm", folder / "out.sp"
        for label, text in cases.items():
            source.write_text(text)
            commands = [compiler(source, "-o", output), [compiler()[0], "-c", FLOOR, source, output]]
            ours, floor = side_by_side(commands, rounds=3 if len(text) > 1e7 else 9)
            costs.append(ours)
            times = [f"{cost.seconds:.3f} s" for cost in (ours, floor)]
            rows.append([label, *times, f"{ours.seconds / floor.seconds:.2f}", f"{ours.megabytes:.0f} MB"])
    print_table("Compile time", ["Model", "icm2spice", "Floor", "Ratio", "Peak memory"], rows)
    print_table(
        "Ten times the entries",
        ["Coupling", "Time grows by", "Memory grows by"],
        [
            [label, f"{large.seconds / small.seconds:.1f}", f"{large.megabytes / small.megabytes:.1f}"]
            for label, small, large in (("full", *costs[1:3]), ("sparse", *costs[3:5]))
        ],
    )


if __name__ == "__main__":
    main()

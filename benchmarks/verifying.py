"""The time that `verify` takes on large netlists, beside that of the compile which it includes."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness import SHARED, compiler, cost_of, print_table, scratch
from benchmarks.networks import bus_data
from tests.support import spice

SHARED_CASES = {
    "wide/bus24_long.icm": (),
    "wide/bus32_cliff.icm": (),
    "wide/skin32.rlgc": ("--length", "0.1"),
    "data/networks/cable_pair_meas.s4p": (),
}


def row(source: Path, options: Sequence[str], folder: Path) -> list[str]:
    compiling = cost_of(compiler(source, *options, "-o", folder / "out.sp")).seconds
    start = time.monotonic()
    verifying = cost_of(compiler("verify", source, *options)).seconds
    times = [f"{seconds:.3g} s" for seconds in (compiling, verifying, time.monotonic() - start)]
    elements = len(spice.elements((folder / "out.sp").read_text()))
    return [source.name, f"{elements:,}", *times, f"{verifying / compiling:.1f}"]


def rows(folder: Path) -> Iterator[list[str]]:
    yield row(bus_data(folder, 16), (), folder)
    for name, options in SHARED_CASES.items():
        if (SHARED / name).exists():
            yield row(SHARED / name, options, folder)


def main() -> None:
    with scratch() as folder:
        header = ["Model", "Elements", "Compile", "`verify`", "By the clock", "`verify` over compile"]
        print_table("Large netlists", header, rows(folder))


if __name__ == "__main__":
    main()

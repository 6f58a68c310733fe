"""Transient time of coupled lines against the smallest uniform ladder that is as accurate."""

import statistics
from pathlib import Path

import numpy as np

import icm2spice
from benchmarks.harness import SHARED, compiler, print_table, scratch, side_by_side
from tests.support import icm, models, spice

PULSES = "PULSE(0 1 0 100p 100p 400p 1n)"
FAST_PULSES = "PULSE(0 1 0 50p 50p 200p 500p)"


def transient_seconds(netlist: icm2spice.Netlist, stop: float, step: float, source: str, rounds: int) -> float:
    """The whole ngspice process, so start-up and parsing count against both."""
    runs = (spice.transient(netlist.text, stop, step, source, probes=[0], timeout=3000) for _ in range(rounds))
    return statistics.median(run.seconds for run in runs)


def row(label: str, netlist: icm2spice.Netlist, seconds: float, against: float) -> list[str]:
    (subcircuit,) = netlist.subcircuits
    return [
        label,
        f"{subcircuit.elements:,}",
        f"{subcircuit.error:.4f}",
        f"{seconds:.3g} s",
        f"{against / seconds:,.0f}",
    ]


def spec8() -> None:
    path = SHARED / "cases" / "spec8.icm"
    if not path.exists():
        print("\nspec8 is left out: ../shared/cases is absent")
        return
    ours, ladder = (icm2spice.compile_file(path, options=icm2spice.Options(lines=kind)) for kind in ("auto", "ladder"))
    fast, slow = (transient_seconds(ours, 6e-9, 5e-12, PULSES, 9), transient_seconds(ladder, 6e-9, 5e-12, PULSES, 1))
    print_table(
        "spec8: 6 ns of pulses with 100 ps edges, 5 ps step",
        ["Circuit", "Elements", "Error", "Transient", "Times as fast"],
        [row("smallest ladder", ladder, slow, slow), row("default", ours, fast, slow)],
    )


def dispersive_pair(folder: Path) -> None:
    pair = {
        "R": models.symmetric_pair(5.0, 0.8),
        "L": models.symmetric_pair(3.2e-7, 7e-8),
        "C": models.symmetric_pair(1.2e-10, -1.5e-11),
    }
    tables = models.dispersive(np.concatenate([[0], np.geomspace(1e5, 1e10, 61)]), pair, skin=6e-4, loss_tangent=0.004)
    path = folder / "pair.icm"
    path.write_text(icm.through(2, "Len=1", "50ps", **tables))
    ours = icm2spice.compile_file(path)
    fast = transient_seconds(ours, 20e-9, 2.5e-12, FAST_PULSES, 9)

    # The whole ladder would take hours. A step's time is at least linear in the cells, so a short one is scaled.
    ladder = icm2spice.compile_file(
        path, options=icm2spice.Options(lines="ladder", tol=1.25 * ours.subcircuits[0].error)
    )
    path.write_text(icm.through(2, "Len=0.05", "50ps", **tables))
    piece = icm2spice.compile_file(path, options=icm2spice.Options(lines="ladder", tol=ours.subcircuits[0].error))
    scale = ladder.subcircuits[0].elements / piece.subcircuits[0].elements
    slow = scale * transient_seconds(piece, 20e-9, 2.5e-12, FAST_PULSES, 1)
    print_table(
        "1 m dispersive pair to 10 GHz: 20 ns of pulses with 50 ps edges, 2.5 ps step",
        ["Circuit", "Elements", "Error", "Transient", "Times as fast"],
        [row(f"ladder (time scaled by {scale:.0f} from 5 cm)", ladder, slow, slow), row("default", ours, fast, slow)],
    )


def wide_bus(folder: Path) -> None:
    path = folder / "bus.icm"
    path.write_text(icm.through(64, "Len=0.1", **models.random_rlgc(np.random.default_rng(64), 64, distributed=True)))
    (compiling,) = side_by_side([compiler(path, "-o", folder / "bus.sp")], rounds=3)
    netlist = icm2spice.compile_file(path)
    simulating = transient_seconds(netlist, 10e-9, 5e-12, PULSES, 1)
    (subcircuit,) = netlist.subcircuits
    figures = [f"{compiling.seconds:.2f} s", f"{simulating:.1f} s", f"{compiling.seconds / simulating:.3f}"]
    print_table(
        "64 coupled lossy lines, 0.1 m to 5 GHz",
        ["Elements", "Error", "Compile", "10 ns in ngspice", "Ratio"],
        [[f"{subcircuit.elements:,}", f"{subcircuit.error:.4f}", *figures]],
    )


def main() -> None:
    spec8()
    with scratch() as folder:
        dispersive_pair(folder)
        wide_bus(folder)


if __name__ == "__main__":
    main()

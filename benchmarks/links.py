"""A link against its parts compiled apart and wired by hand; and data in cascade, fitted apart and as its product.

The byte lane needs vendors' files: set SIMLIB to the folder SimLib of the repository ska-sa/roach1_hardware.
"""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import icm2spice
from benchmarks.harness import SHARED, compiler, print_table, scratch, side_by_side
from benchmarks.lines import PULSES, transient_seconds
from icm2spice._commands.compile import cascades
from tests.support import spice

BALLS = "B32,A33,B33,C33,C32,D32,C34,D34,G32,H32"
SIGNALS = "DQ0,DQ1,DQ2,DQ3,DQS0,DQS0#,DQ4,DQ5,DQ6,DQ7"
PACKAGE, MODULE = "Virtex5/virtex5_pkg/ff1136_5vlx110t.pkg", "Micron/MT18HTF51272AY-667A1/MT18HTF51272AY-667A1.ebd"
LANE = f"""\
[parts]
fpga = {{ file = "{Path(PACKAGE).name}" }}
trace = {{ file = "bus.rlgc", length = "3in" }}
dimm = {{ file = "dimm/{Path(MODULE).name}", packages = true, others = "open" }}

[connect]
"fpga.pin:{BALLS}" = "trace.near"
"trace.far" = "dimm.board:{SIGNALS}"

[pins]
fpga = "fpga.die:{BALLS}"
dram = "dimm.U1:{SIGNALS}"
"""


def bus(count: int) -> str:
    """Striplines side by side, with skin effect and dielectric loss."""
    distance = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    inductance = 3.4e-7 * 0.06**distance
    capacitance = np.linalg.inv(inductance) * 3.8 / 299_792_458**2
    capacitance[distance > 1] = 0
    matrices = {"Lo": inductance, "Co": capacitance, "Ro": 8.5 * np.eye(count), "Rs": 1.9e-3 * np.eye(count)}
    matrices["Gd"] = 2 * np.pi * 0.015 * capacitance
    rows = (f"+ {key} = " + " ".join(f"{x:.6g}" for x in own[np.tril_indices(count)]) for key, own in matrices.items())
    return "\n".join([f".model bus W MODELTYPE=RLGC N={count}", *rows, ""])


def wired_by_hand(fpga: icm2spice.Netlist, trace: icm2spice.Netlist, dimm: icm2spice.Netlist) -> str:
    lanes = {name: k for names in (BALLS, SIGNALS) for k, name in enumerate(names.split(","))}
    lanes |= {str(k + 1): k for k in set(lanes.values())}
    places = {"die": "a", "pin": "b", "near": "b", "far": "c", "board": "c", "U1": "d"}
    cards = [" ".join([".subckt whole", *(f"{end}{k}" for end in "ad" for k in sorted(set(lanes.values()))), "ref"])]
    for number, part in enumerate((fpga, trace, dimm)):
        (own,) = part.subcircuits
        nodes = (f"{places[pin.side]}{lanes[pin.signal if part is dimm else pin.pin]}" for pin in own.pins)
        cards.append(" ".join([f"X{number}", *nodes, "ref", own.name]))
    return "\n".join([*cards, ".ends", fpga.text, trace.text, dimm.text])


def byte_lane(library: Path, fmax: float) -> Iterator[list[str]]:
    with scratch() as folder:
        package = shutil.copy(library / PACKAGE, folder)
        module = shutil.copytree((library / MODULE).parent, folder / "dimm") / Path(MODULE).name
        (folder / "bus.rlgc").write_text(bus(len(BALLS.split(","))))
        (folder / "lane.toml").write_text(LANE)
        pads = [f"{side}:{name}" for side in ("board", "U1") for name in SIGNALS.split(",")]
        jobs = [
            (folder / "lane.toml", [], {}),
            (package, ["--pins", BALLS], {"pins": BALLS.split(",")}),
            (folder / "bus.rlgc", ["--length", "3in"], {"length": 0.0762}),
            (
                module,
                ["--packages", "--pins", ",".join(pads), "--others", "open"],
                {"packages": True, "pins": pads, "others": "open"},
            ),
        ]
        commands = [compiler(path, *flags, "--fmax", fmax, "-o", folder / "out.sp") for path, flags, _ in jobs]
        costs = [cost.seconds for cost in side_by_side(commands, rounds=int(os.environ.get("ROUNDS", 3)))]
        link, *parts = (
            icm2spice.compile_file(path, options=icm2spice.Options(fmax=fmax, **own)) for path, _, own in jobs
        )
        frequencies = np.linspace(fmax / 50, fmax, 50)
        exact = icm2spice.sparameters(folder / "lane.toml", frequencies).s[:, :, :5]
    for label, text, seconds, netlists in (
        ("link", link.text, costs[0], [link]),
        ("parts apart", wired_by_hand(*parts), sum(costs[1:]), parts),
    ):
        error = np.abs(spice.scattering(text, frequencies, driven=range(5)) - exact).max()
        elements = sum(own.subcircuits[0].elements for own in netlists)
        transient = transient_seconds(text, 10e-9, 5e-12, PULSES, 3)
        yield [f"{fmax / 1e9:g} GHz", label, f"{seconds:.1f} s", f"{elements:,}", f"{error:.4f}", f"{transient:.2f} s"]


def cascade(path: Path, ends: tuple[str, str], count: int) -> list[str]:
    """Each way is forced in turn, to set the estimate that chooses between them beside the simulator."""
    parts = [f'p{k} = {{ file = "{path}" }}' for k in range(count)]
    rows = [f'"p{k}.{ends[1]}" = "p{k + 1}.{ends[0]}"' for k in range(count - 1)]
    sides = [f'a = "p0.{ends[0]}"', f'b = "p{count - 1}.{ends[1]}"']
    with scratch() as folder:
        (link := folder / "chain.toml").write_text("\n".join(["[parts]", *parts, "[connect]", *rows, "[pins]", *sides]))
        chosen, seconds = icm2spice.compile_file(link), []
        for works in ((1, 2), (2, 1)):
            with mock.patch.object(cascades, "work_of", side_effect=[mock.Mock(nanoseconds=own) for own in works]):
                forced = icm2spice.compile_file(link)
            is_as_forced = ("as its product" in forced.text) == (works[1] < works[0])
            seconds.append(f"{transient_seconds(forced.text, 100e-9, 5e-12, PULSES, 3):.2f} s" if is_as_forced else "-")
    way = "product" if "as its product" in chosen.text else "apart"
    return [f"{count} x {path.name}", *seconds, way, f"{chosen.subcircuits[0].error:.4f}"]


def main() -> None:
    if library := os.environ.get("SIMLIB"):
        print_table(
            "A byte lane, from a Virtex-5's die to a memory's: 10 ns, 5 ps step",
            ["Band", "Circuit", "Compile", "Elements", "Error", "Transient"],
            (row for fmax in (5e9, 2e9) for row in byte_lane(Path(library), fmax)),
        )
    connector = Path(__file__).parents[1] / "examples" / "flow" / "connector.s4p"
    chains = [(connector, ("1,2", "3,4"), 2), (connector, ("1,2", "3,4"), 4)]
    chains += [(path, ("1", "2"), 3) for path in SHARED.glob("data/networks/p370_se_2xthru.s2p")]
    print_table(
        "Data in cascade: 100 ns, 5 ps step",
        ["Link", "Apart", "Product", "Chosen", "Error"],
        (cascade(*chain) for chain in chains),
    )


if __name__ == "__main__":
    main()

"""What it costs ngspice to have the reference off node 0, on vendors' parts and measured networks."""

import shutil
from pathlib import Path

from benchmarks.harness import SHARED, compiler, cost_of, print_table, scratch, side_by_side
from tests.support import spice

RETURNS = {
    "0 V source": "Vr r 0 0",
    "0.1 nH": "Lr r 0 0.1n",
    "0.5 ohm": "Rr r 0 0.5",
    "3.3 V rail": "Vr r 0 3.3",
}
FILES = ("parts/mlcc_grm32.s2p", "parts/mlcc_krm55.s2p", "parts/coil_1n0.s2p")
FILES += ("networks/pdn_p1v8.s3p", "networks/tline_onchip.s2p", "networks/msl100_meas.s2p")


def deck(netlist: Path, reference: str | None) -> str:
    """A pulse with 1 ns edges from 10 ohms, into 1 kilohm at every other port. It fails unless it reaches its end."""
    name, pins = spice.subcircuit(netlist.read_text())
    nodes = [f"p{k}" for k in range(len(pins) - 1)]
    cards = [f".include {netlist}", f"X1 {' '.join(nodes)} {'r' if reference else '0'} {name}", reference or ""]
    cards += ["Vs s 0 pulse(0 1 1n 1n 1n 5n 20n)", "Rs s p0 10", *(f"R{node} {node} 0 1k" for node in nodes[1:])]
    control = [".save p0", ".control", "tran 2p 25n", "if vecmax(time) > 24.9n", "quit", "end", "quit 1", ".endc"]
    return "\n".join(["hookup", *cards, *control, ".end", ""])


def main() -> None:
    rows = []
    with scratch() as folder:
        for path in (SHARED / "data" / name for name in FILES if (SHARED / "data" / name).exists()):
            cost_of(compiler(path, "-o", folder / "part.sp"))
            decks = [folder / f"{k}.cir" for k in range(len(RETURNS) + 1)]
            for own, reference in zip(decks, (None, *RETURNS.values()), strict=True):
                own.write_text(deck(folder / "part.sp", reference))
            plain, *others = side_by_side([[shutil.which("ngspice"), "-b", "-n", own] for own in decks], rounds=5)
            rows.append(
                [path.name, f"{plain.seconds:.2f} s", *(f"{own.seconds / plain.seconds:.2f}" for own in others)]
            )
    print_table("The reference off node 0: 25 ns at a 2 ps step", ["File", "On node 0", *RETURNS], rows)


if __name__ == "__main__":
    main()

"""Reading time against the number of cards, and the vendors' subcircuits that SUBCIRCUITS names, if it is set."""

import os
from pathlib import Path
from shutil import which

import icm2spice
from benchmarks.harness import compiler, cost_of, print_table, scratch, side_by_side

MODEL = ".model m W MODELTYPE=RLGC N=1 Lo=300n Co=120p\n"


def line_cards(cards: int) -> str:
    pairs = (f".param p{k}=0.1\nW{k} a{k} 0 b{k} 0 N=1 L=p{k} RLGCMODEL=m\n" for k in range(cards // 2))
    return "".join(pairs) + MODEL


def ladder(cards: int) -> str:
    cells = (f"L{k} n{k} n{k + 1} 'l*2'\nC{k} n{k + 1} 0 0.4f\n" for k in range(cards // 2))
    return f".subckt s n0 n{cards // 2} l=0.5p\n{''.join(cells)}.ends\n"


def transient_seconds(netlist: icm2spice.Netlist, folder: Path) -> float:
    """4 ns at a 5 ps step, with 200 ps edges into the first pin and every pin terminated."""
    subcircuit = netlist.subcircuits[0]
    nodes = [f"p{k}" for k in range(len(subcircuit.pins))]
    cards = ["deck", netlist.text, f"X1 {' '.join(nodes)} {subcircuit.name}", "V1 in 0 PULSE(0 1 0 0.2n 0.2n 0.8n 2n)"]
    cards += [f"R{node} {node} {'in' if node == 'p0' else 0} 50" for node in nodes]
    cards += [".tran 5p 4n", ".meas tran peak MAX v(p0)", ".end", ""]
    (folder / "deck.cir").write_text("\n".join(cards))
    return cost_of([which("ngspice"), "-b", folder / "deck.cir"]).seconds


def main() -> None:
    with scratch() as folder:
        rows = []
        for label, make in (("W cards and parameters", line_cards), ("a subcircuit of L and C", ladder)):
            for cards in (10_000, 100_000):
                (folder / f"{cards}.sp").write_text(make(cards))
            commands = [compiler(folder / f"{cards}.sp", "-o", folder / "out.sp") for cards in (10_000, 100_000)]
            few, many = side_by_side(commands, rounds=1)
            rows.append([label, *(f"{own.seconds:.1f} s, {own.megabytes:.0f} MB" for own in (few, many))])
        print_table("Compiling large decks", ["Deck", "10,000 cards", "100,000 cards"], rows)

        rows = []
        for path in map(Path, filter(None, os.environ.get("SUBCIRCUITS", "").split(os.pathsep))):
            cost = cost_of(compiler(path, "--subckt", "*", "-o", folder / "out.sp"))
            netlist = icm2spice.compile_file(path, options=icm2spice.Options(subckts="*"))
            own, seconds = netlist.subcircuits[0], transient_seconds(netlist, folder)
            figures = len(own.pins), f"{own.fmax / 1e9:g} GHz", f"{own.elements:,}", f"{own.error:.2g}"
            rows.append([path.name, *figures, f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB", f"{seconds:.2f} s"])
        header = ["File", "Pins", "Band", "Elements", "Error", "Compile", "Memory", "Transient"]
        print_table("Vendors' subcircuits: 4 ns at a 5 ps step", header, rows)


if __name__ == "__main__":
    main()

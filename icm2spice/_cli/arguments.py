"""The options of each command."""

import argparse
import dataclasses
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from icm2spice._diagnostics.limits import Limits
from icm2spice._netlist.dialects import DIALECTS
from icm2spice._options import CHOICES, Options
from icm2spice._support.lengths import parse_length
from icm2spice._version import __version__

_SUMMARIES = {
    "compile": "Compile an ICM, Touchstone, IBIS, EBD, W-element, linear SPICE or link file to passive subcircuits.",
    "check": "Report every violation of the specification, and what is physically doubtful.",
    "info": "Show the models, sides, pins, sections, topology, delay and impedance.",
    "sparams": "Write the exact response as 50 ohm Touchstone, single-ended or mixed-mode.",
    "verify": "Simulate the netlist in ngspice and compare it with the exact response.",
}
_EXAMPLES = {
    "compile": """\
other commands (each has its own --help):
  icm2spice check FILE...     report every violation of the specification
  icm2spice info FILE         models, sides, pins, topology, delay, impedance
  icm2spice sparams FILE      the exact response, as Touchstone
  icm2spice verify FILE       simulate in ngspice and compare with the exact response

examples:
  icm2spice model.icm -o out.sp
  icm2spice channel.s4p -o out.sp --fmax 20GHz
  icm2spice model.icm -o out.sp --dialect hspice --testbench tb.sp
  icm2spice chip.ibs -o chip.sp --symbol chip.kicad_sym
  icm2spice trace.rlgc -o trace.sp --length 4in
  icm2spice vendor.sp -o part.sp --subckt 'pkg*' --param length=20m
  icm2spice lane.toml -o lane.sp
  icm2spice package.icm -o dq.sp --pins 'DQ*' --ground 'VSS*' --depfile dq.d

exit status: 0 success, 1 bad input or failed verification, 2 wrong usage""",
    "check": "examples:\n  icm2spice check *.icm\n  icm2spice check model.icm --format json",
    "info": "examples:\n  icm2spice info model.icm\n  icm2spice info module.ebd --pins 'DQ[0-7]'\n"
    "  icm2spice info model.icm --format dot | dot -Tsvg > model.svg",
    "sparams": "examples:\n  icm2spice sparams model.icm -o model.s4p --fmin 10M --fmax 20G --points 2000\n"
    "  icm2spice sparams lane.s4p -o lane.ts --mixed-mode --pairs 1,3 --pairs 2,4",
    "verify": "examples:\n  icm2spice verify model.icm --report out.html\n  icm2spice verify in.icm --netlist out.sp",
}
_SCALES = {"": 0, "k": 3, "m": 6, "meg": 6, "g": 9, "t": 12}


def parse(argv: Sequence[str]) -> tuple[str, argparse.Namespace, Options]:
    """The command, its arguments, and those among them that are options of a compile. Exits 2 on wrong usage."""
    named = bool(argv) and argv[0] in _SUMMARIES
    command = argv[0] if named else "compile"
    parser = argparse.ArgumentParser(
        prog=f"icm2spice {command}" if named else "icm2spice",
        usage=f"%(prog)s FILE{'...' if command == 'check' else ''} [options]",
        description=_SUMMARIES[command],
        epilog=_EXAMPLES[command],
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    for add, commands in _GROUPS:
        if command in commands:
            add(parser, command)
    arguments = parser.parse_args(argv[named:])
    if names := getattr(arguments, "pairs", None):
        arguments.pairs = (
            [] if names == [["none"]] else [own[k : k + 2] for own in names for k in range(0, len(own), 2)]
        )
    given: dict[str, Any] = {
        f.name: value for f in dataclasses.fields(Options) if (value := getattr(arguments, f.name, None)) is not None
    }
    try:
        options = Options(**given, limits=Limits(**dict(arguments.limit)))
    except ValueError as error:
        parser.error(f"--{error}")
    if getattr(arguments, "output", None) == Path("-"):
        arguments.output = None
    for name in ("depfile", "testbench", "symbol"):
        if getattr(arguments, name, None) and not arguments.output:
            parser.error(f"--{name} needs -o, since it names the output")
    if getattr(arguments, "symbol", None) and options.flat:
        parser.error("--symbol stands for a subcircuit, and --flat writes none")
    if command == "verify" and DIALECTS[options.dialect].has_native_elements:
        parser.error("verify runs ngspice, which has no W or S element; use the ngspice or generic dialect")
    if getattr(arguments, "fmin", None) and options.fmax and arguments.fmin > options.fmax:
        parser.error("--fmin is above --fmax")
    return command, arguments, options


def _frequency(text: str) -> float:
    found = re.fullmatch(
        r"((?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,2}))?\s*(meg|[kmgt]?)(?:hz)?", text.strip(), re.IGNORECASE
    )
    if not found or found[3] == "m":
        raise argparse.ArgumentTypeError(f"'{text}' is not a frequency such as 20e9, 20G, 20GHz or 500MHz")
    return float(f"{found[1]}e{int(found[2] or 0) + _SCALES[found[3].lower()]}")


def _length(text: str) -> float:
    try:
        return parse_length(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _relative(text: str) -> float | str:
    try:
        return "off" if text.lower() == "off" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is neither a number nor off") from None


def _count(text: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,17}|\d+(\.\d+)?e\d\d?", text) or float(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(float(text))


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,6}(\.\d*)?|\.\d+", text) or not float(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number of seconds above 0")
    return float(text)


def _names(text: str) -> list[str]:
    if not (names := [name.strip() for name in text.split(",") if name.strip()]):
        raise argparse.ArgumentTypeError("it needs at least one name")
    return names


def _param(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE, such as length=20m")
    return name.strip(), value.strip()


def _limit(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    if name.replace("-", "_") not in Limits._fields:
        raise argparse.ArgumentTypeError(f"the limits are {', '.join(Limits._fields).replace('_', '-')}")
    return name.replace("-", "_"), _count(value)


def _add_input(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        nargs="+" if command == "check" else None,
        help="ICM, Touchstone, IBIS (.ibs, .pkg), EBD, W element, SPICE or link (.toml); - is standard input",
    )
    add("--version", action="version", version=f"icm2spice {__version__}")
    add(
        "--model",
        dest="models",
        action="append",
        metavar="NAME",
        help="only this model, component, package model or COMPONENT+PACKAGE; repeatable",
    )
    add("--strict", action="store_true", help="warnings become errors")
    add("-v", "--verbose", action="store_true", help="explain each choice")
    limits = ", ".join(f"{name.replace('_', '-')}={value}" for name, value in Limits()._asdict().items())
    add("--limit", action="append", type=_limit, default=[], metavar="NAME=N", help=f"change a limit: {limits}")
    if command != "check":
        add("--name", metavar="NAME", help="of the subcircuit, where there is one; default: that of its model")
    if command in ("compile", "sparams", "info"):
        add("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def _add_reading(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("reading").add_argument
    add("--symmetric", action="store_true", help="complete a forward-only sweep as a symmetric, reciprocal part")
    add("--corner", choices=CHOICES["corner"], help="the column of an IBIS [Package]; default: typ")
    add("--packages", action="store_true", help="end a board's nets at the die pads of its parts")
    add("--length", type=_length, metavar="L", help="of a W-element model: 0.1, 100mm, 4in or 250mil")
    add(
        "--subckt",
        dest="subckts",
        action="append",
        metavar="NAME",
        help="a whole SPICE subcircuit; repeatable; globs work",
    )
    add(
        "--param", dest="params", action="append", type=_param, metavar="NAME=VALUE", help="of a SPICE file; repeatable"
    )


def _add_format(parser: argparse.ArgumentParser, command: str) -> None:
    parser.add_argument("--format", choices=("text", "json", *["dot"] * (command == "info")), default="text")


def _add_band(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("band").add_argument
    add(
        "--fmax",
        type=_frequency,
        metavar="F",
        help="default: 0.5 / Min_Slew_Time, or 5 GHz for IBIS, EBD and SPICE files; capped at the end of the data",
    )
    meaning = "what lies below S-parameter data: 1,2=220nF, 1,2=0.12ohm, 1,ref=10uH or 1,2=open; repeatable"
    add("--dc", action="append", metavar="PORTS=VALUE", help=meaning)
    if command == "sparams":
        add("--fmin", type=_frequency, metavar="F", help="default: 0, or the start of Touchstone data")
        add("--points", type=_count, metavar="N", help="evenly spaced; default: 201, or those of Touchstone data")
    else:
        add("--tol", type=float, metavar="X", help="largest error of any S-parameter up to fmax; default: 0.01")
        meaning = "relative error of crosstalk, loss and a part's impedance, or off; default: 10 times --tol"
        add("--rtol", type=_relative, metavar="X", help=meaning)


def _add_circuit(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("circuit").add_argument
    add("--dialect", choices=CHOICES["dialect"], help="default: ngspice")
    add("--lines", choices=CHOICES["lines"], help="circuit for distributed sections; default: the cheapest")
    add("--flat", action="store_true", help="write prefixed elements and no subcircuit")


def _add_pins(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group(
        "pins", "NAMES are pins, signals or IBIS models, separated by commas; globs and SIDE:NAME work"
    )
    add = group.add_argument
    add("--pins", action="extend", type=_names, metavar="NAMES", help="keep only these as pins")
    add("--others", choices=CHOICES["others"], help="what --pins does with the rest; default: terminate")
    add("--ground", action="extend", type=_names, metavar="NAMES", help="tie these to the reference")
    add("--swath", choices=CHOICES["swath"], help="how much of the pin field a swath covers; default: full")
    add("--swath-center", action="extend", type=_names, metavar="NAMES", help="of the window; default: --pins")
    parser.add_argument(
        "--repair", action="store_true", help="make active data passive, and conjugate data of the exp(-jwt) convention"
    )


def _add_pairs(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("differential pairs").add_argument
    meaning = "a pair's pins or signals, or none; repeatable; default: as the file declares or names them"
    add("--pairs", action="append", type=_names, metavar="PLUS,MINUS", help=meaning)
    if command == "sparams":
        add("--mixed-mode", action="store_true", help="write differential and common modes, as Touchstone 2")


def _add_make(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("more outputs").add_argument
    add("--depfile", type=Path, metavar="FILE", help="a make rule that lists every file read")
    if command == "compile":
        add("--testbench", type=Path, metavar="FILE", help="a ready deck that includes and drives the output")
        add(
            "--symbol", type=Path, metavar="FILE", help="a KiCad library (.kicad_sym) with a symbol for each subcircuit"
        )


def _add_verify(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("simulation").add_argument
    add("--netlist", type=Path, metavar="FILE", help="check this netlist instead of compiling one")
    add("--report", type=Path, metavar="FILE", help="write the result as one HTML page")
    add("--ngspice", default="ngspice", metavar="PROGRAM", help="default: ngspice, on the PATH")
    add("--timeout", type=_seconds, metavar="SECONDS", help="for each run of ngspice")
    add("--jobs", type=_count, metavar="N", help="runs of ngspice at once; default: one for each core, up to 8")


_GROUPS: tuple[tuple[Callable[[argparse.ArgumentParser, str], None], tuple[str, ...]], ...] = (
    (_add_input, tuple(_SUMMARIES)),
    (_add_reading, tuple(_SUMMARIES)),
    (_add_format, ("check", "info")),
    (_add_band, ("compile", "sparams", "verify")),
    (_add_circuit, ("compile", "verify")),
    (_add_pins, ("compile", "info", "sparams", "verify")),
    (_add_pairs, ("compile", "info", "sparams", "verify")),
    (_add_make, ("compile", "sparams")),
    (_add_verify, ("verify",)),
)

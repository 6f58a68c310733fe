"""The top of the report: what was checked, with which options, and the verdict."""

import dataclasses
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from icm2spice._commands.verify.checks import Trial
from icm2spice._options import Options, Unstated
from icm2spice._support.wording import listed, quantity, rounded_quantity

_FLAGS = {"models": "model", "subckts": "subckt", "params": "param", "limits": "limit"}


def verdict_sentence(trial: Trial, file: str, netlist: Path | None) -> str:
    checks, yardstick = trial.verification.checks, trial.yardstick
    which = f"The netlist {netlist.name} was" if netlist else f"The netlist compiled from {file} was"
    top = rounded_quantity(yardstick.frequencies[-1], "Hz")
    done = f"{which} simulated in ngspice and compared with {file if netlist else 'that file'} up to {top}"
    if failed := [check.name for check in checks if not check.passed]:
        return f"{done}: it fails {len(failed)} of {len(checks)} checks ({listed(failed)})."
    assert trial.simulated is not None
    tolerance = f"the tolerance of {yardstick.contract.tol:.3g}"
    if yardstick.bare_strains(trial.simulated).max() > 1:
        return f"{done}: it passes all {len(checks)} checks, and misses {tolerance} only by the data's own error."
    return f"{done}: it passes all {len(checks)} checks, within {tolerance}."


def command_line(file: str, netlist: Path | None, options: Options) -> str:
    """With every option that is not at its default, and no folders, which are the writer's own affair."""
    words, defaults = ["icm2spice", "verify", file, *(["--netlist", netlist.name] if netlist else [])], Options()
    for name in (field.name for field in dataclasses.fields(options)):
        value, default = getattr(options, name), getattr(defaults, name)
        if value != default or (isinstance(default, Unstated) and value is not default):
            flag = "--" + _FLAGS.get(name, name).replace("_", "-")
            words += [flag] if value is True else [w for own in _as_typed(name, value, default) for w in (flag, own)]
    return shlex.join(words)


def _as_typed(name: str, value: Any, default: Any) -> Iterator[str]:
    """One text for each time that the option is given."""
    if name == "fmax":
        short = quantity(value, "Hz").replace(" ", "")
        yield short if value == float(f"{value:.4g}") and value >= 1 else f"{value:.12g}"
    elif name == "limits":
        changed = ((key, own) for key, own in value._asdict().items() if own != getattr(default, key))
        yield from (f"{key.replace('_', '-')}={own}" for key, own in changed)
    elif name == "pairs":
        yield from map(",".join, value or [["none"]])
    elif name == "params":
        yield from (f"{key}={own}" for key, own in value)
    elif name in ("pins", "ground", "swath_center"):
        yield ",".join(value)
    elif isinstance(value, tuple):
        yield from map(str, value)
    else:
        yield f"{value:.12g}" if isinstance(value, float) else str(value)

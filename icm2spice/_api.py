"""The public functions. Each raises InputError for input that it cannot use."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from icm2spice._commands.check import check
from icm2spice._commands.compile.build import build_family
from icm2spice._commands.inputs import load_family, load_network
from icm2spice._diagnostics.diagnostic import Diagnostic
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.output import write_files
from icm2spice._formats.family import Family
from icm2spice._netlist.netlist import Netlist
from icm2spice._options import Options
from icm2spice._support.progress import silent

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from icm2spice._commands.sparams import SParameters
    from icm2spice._commands.verify.result import Verification

StrPath = str | os.PathLike[str]
_DEFAULTS = Options()


def compile_file(source: StrPath, output: StrPath | None = None, *, options: Options = _DEFAULTS) -> Netlist:
    """Compiles an ICM, Touchstone, IBIS, EBD, W-element, linear SPICE or link file.

    With `output`, also writes the netlist there, and its companions.
    """
    reporter = Reporter(strict=options.strict)
    return _compile(load_family(Path(source), options, reporter), output, options, reporter)


def compile_network(
    network: object,
    s: ArrayLike | None = None,
    references: ArrayLike | None = None,
    *,
    name: str | None = None,
    output: StrPath | None = None,
    options: Options = _DEFAULTS,
) -> Netlist:
    """Compiles S-parameters that are in memory, as `compile_file` does a Touchstone file.

    `network` is a scikit-rf Network. Or it is the frequencies in Hz, with `s` of shape (frequencies, ports, ports)
    and `references` in ohms: one (50 by default), one for each port, or one for each frequency and port.
    """
    reporter = Reporter(strict=options.strict)
    return _compile(load_network(network, s, references, name, options, reporter), output, options, reporter)


def _compile(family: Family, output: StrPath | None, options: Options, reporter: Reporter) -> Netlist:
    target = None if output is None else Path(output)
    build = build_family(family, target, options, reporter, silent)
    if target:
        write_files([*build.companion_files(target), (target, build.netlist.text)], family.inputs, reporter)
    return build.netlist


def check_file(source: StrPath, *, options: Options = _DEFAULTS) -> tuple[Diagnostic, ...]:
    """Every finding about a file. Violations of its specification are errors; this raises none of them."""
    return check(Path(source), options)


def sparameters(source: StrPath, frequencies: ArrayLike | None = None, *, options: Options = _DEFAULTS) -> SParameters:
    """The exact response of a file's one model, at `frequencies` in Hz or else at those `sparams` would take."""
    from icm2spice._commands import sparams

    reporter = Reporter(strict=options.strict)
    family = sparams.load_for_response(Path(source), options, reporter)
    model = sparams.only_model(family, frequencies is not None, options, reporter)
    if frequencies is None:
        grid = sparams.sweep_frequencies(model, None, options.fmax, None, options, reporter)
    else:
        grid = np.asarray(frequencies, dtype=np.float64).ravel()
        if not (len(grid) and np.isfinite(grid).all() and grid.min() >= 0):
            raise ValueError("frequencies must be one or more finite numbers, none below 0")
    return sparams.exact_sparameters(model, grid, options, reporter)


def verify_file(
    source: StrPath, netlist: StrPath | None = None, *, options: Options = _DEFAULTS
) -> tuple[Verification, ...]:
    """Simulates each model's netlist, compiled now or read from `netlist`, in ngspice and checks it."""
    from icm2spice._commands.verify.checks import verify_family
    from icm2spice._commands.verify.ngspice import Ngspice

    reporter = Reporter(strict=options.strict)
    family = load_family(Path(source), options, reporter)
    trials = verify_family(family, None if netlist is None else Path(netlist), options, Ngspice(), reporter, silent)
    return tuple(trial.verification for trial in trials)

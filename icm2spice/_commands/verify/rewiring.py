"""Runs a netlist in the hookups that decks use and a test bench does not: pins tied, and the reference off node 0."""

from functools import partial
from typing import NamedTuple

import numpy as np

from icm2spice._commands.verify.bench import Bench
from icm2spice._commands.verify.concurrency import side_by_side
from icm2spice._commands.verify.ngspice import ITERATIONS, NETLIST_FILE, RESULT_FILE, SimulationError
from icm2spice._commands.verify.result import Check
from icm2spice._netlist.dialects import KLU_OPTION
from icm2spice._support.arrays import Floats
from icm2spice._support.templating import render
from icm2spice._support.wording import quantity

NAME = "hookups"

MOST_WORK = 3.0
"""Iterations, over those with the reference on node 0."""

_STEP = 2e-12
"""Seconds. Rounding does the more harm the shorter the step, and few decks have a shorter one."""
_MOST_STEPS, _CHARGED_STEPS, _FEWEST_STEPS = 1000, 120, 30
"""Rounding may take some hundred steps to build up. A large circuit gets fewer, so that the check stays quick."""
_CARDS_TIMES_STEPS = 2_000_000
"""About a second."""
_STALLED = 10
"""A run that has taken so many times its steps is cut short."""
_SAME_VOLTS = 0.02
"""Two runs of one circuit may take different steps, and so differ by the simulator's own error."""


class _Hookup(NamedTuple):
    description: str
    reference_on: str = "ground"
    pins: str = "loaded"
    instances: int = 1


_PLAIN = _Hookup("the reference on node 0")
_TIED = (
    _Hookup("every pin grounded", pins="grounded"),
    _Hookup("the pins tied together", pins="tied"),
    _Hookup("a second instance on the driven pin", instances=2),
)
_LIFTED = (
    _Hookup("the reference on a 0 V source", "source"),
    _Hookup("the reference on an inductor", "inductor"),
    _Hookup("the reference on a resistor", "resistor"),
    _Hookup("the reference on a supply rail", "rail"),
)


class _Run(NamedTuple):
    times: Floats
    volts: Floats
    """Shape (times, pins), against the reference."""
    iterations: float


def check_hookups(bench: Bench, driven: int) -> Check:
    """Source and loads return to the reference, so where that lies must change neither the result nor the work."""
    step = min(_STEP, bench.longest_step or np.inf)
    tied = partial(_run_tied, bench, driven, step)
    if not bench.reference_pins:
        tied()
        return Check(NAME, True, 1.0, MOST_WORK, "runs with pins tied and grounded; there is no reference pin to move")
    # States that start charged stall soonest. But they slow any start, so the work is counted from rest.
    charged = partial(_lifted_works, bench, driven, step, _CHARGED_STEPS, is_charged=True)
    steps = int(np.clip(_CARDS_TIMES_STEPS // (1 + bench.netlist.count(b"\n")), _FEWEST_STEPS, _MOST_STEPS))
    *_, works = side_by_side([tied, charged, partial(_lifted_works, bench, driven, step, steps, is_charged=False)])
    worst = int(np.argmax(works))
    if works[worst] > MOST_WORK:
        detail = f"times the work with {_LIFTED[worst].description}, at a step of {quantity(step, 's')}"
    else:
        detail = "times the work with the reference off node 0; runs with pins tied and grounded too"
    return Check(NAME, works[worst] <= MOST_WORK, works[worst], MOST_WORK, detail)


def _run_tied(bench: Bench, driven: int, step: float) -> list[float]:
    """The iterations of each of `_TIED` that the netlist's form allows."""
    hookups = [hookup for hookup in _TIED if bench.subcircuit or hookup.instances == 1]
    runs = side_by_side([partial(_run, bench, hookup, driven, step, _FEWEST_STEPS, True) for hookup in hookups])
    return [run.iterations for run in runs]


def _lifted_works(bench: Bench, driven: int, step: float, steps: int, is_charged: bool) -> list[float]:
    """The iterations of each of `_LIFTED`, over those on node 0."""
    plain, *runs = side_by_side(
        [partial(_run, bench, hookup, driven, step, steps, is_charged) for hookup in (_PLAIN, *_LIFTED)]
    )
    works = []
    for hookup, lifted in zip(_LIFTED, runs, strict=True):
        expected = np.stack([np.interp(lifted.times, plain.times, own) for own in plain.volts.T], axis=1)
        if not (error := np.abs(lifted.volts - expected).max()) <= _SAME_VOLTS:
            raise SimulationError(f"with {hookup.description}, a 1 V edge gives a result {error:.3g} V different")
        works.append(lifted.iterations / plain.iterations)
    return works


def _run(bench: Bench, hookup: _Hookup, driven: int, step: float, steps: int, is_charged: bool) -> _Run:
    stop = steps * step
    deck = render(
        "hookups.sp.j2",
        bench=bench,
        hookup=hookup,
        driven=driven,
        step=step,
        stop=stop,
        levels=(1, 0) if is_charged else (0, 1),
        most_points=_STALLED * steps,
        klu_option=KLU_OPTION,
        netlist_file=NETLIST_FILE,
        result_file=RESULT_FILE,
    )
    try:
        (plot,) = bench.simulator.run(deck, bench.netlist, 1, _STALLED * steps * hookup.instances)
    except SimulationError as error:
        raise SimulationError(f"with {hookup.description}, {error}") from error
    times = plot["time"].real
    if times[-1] < 0.999 * stop:
        raise SimulationError(f"with {hookup.description}, the transient stalls at {quantity(times[-1], 's')}")
    nothing = np.zeros(len(times))
    volts = np.stack([plot.get(node, nothing) - plot.get(bench.reference, nothing) for node in bench.nodes], axis=1)
    return _Run(times, volts.real, float(plot[ITERATIONS][0].real) if ITERATIONS in plot else len(times))

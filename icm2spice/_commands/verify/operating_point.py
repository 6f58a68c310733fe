"""The check at DC: S-parameters where the model has them there, and whether each path blocks or conducts rightly."""

import numpy as np

from icm2spice._commands.verify.bench import Bench
from icm2spice._commands.verify.reference import Reference
from icm2spice._commands.verify.result import Check
from icm2spice._graph.below import Below
from icm2spice._graph.model import Model
from icm2spice._netlist.accuracy import path_name
from icm2spice._response.paths import as_if_returns_grounded, dc_paths, path_resistances
from icm2spice._support.arrays import Bools, Floats
from icm2spice._support.wording import rounded_quantity

NAME = "operating point"
_DC = np.zeros(1)
_BLOCKING = 2e4
"""Times the reference: a megohm in 50 ohms."""
_RESOLVED = 1e-5
"""Times the reference: the resistance that a circuit's margin of passivity may add."""
_OHMS_PER_FLOOR = 4.0
"""Times the reference: what an error of 1 in S is worth in a path's resistance, at the most."""


def check_operating_point(model: Model, below: Below | None, reference: Reference, bench: Bench, strict: bool) -> Check:
    simulated, (tol, rtol) = bench.operating_point(reference.incident)[0].real, reference.contract
    sections = reference.topology.sections
    is_given = not any(len(section.frequencies) and section.frequencies[0] > 0 for section in sections)
    floor = float(reference.data.floor[0].max()) if is_given and reference.data else 0.0
    error, limit, detail = 0.0, tol, "converges, loaded and open; the data has no DC point to compare"
    expected = reference.response(_DC, reference.incident, of_fit=not (is_given or below))[0].real
    judged = np.full(simulated.shape, is_given)
    if is_given:
        error, detail = float(np.abs(simulated - expected).max()), "largest error at DC; converges, loaded and open"
        limit = tol if strict or error <= tol else tol + floor
    elif below and (judged := np.isfinite(below.doubts[0])).any():
        detail = "converges, loaded and open; paths block or conduct as is known"
    if rtol and len(reference.driven) == len(simulated) and error <= limit:
        right = (expected, *(below.extremes if below else ()))
        if fault := _wrong_path(model, simulated, right, judged, rtol, _OHMS_PER_FLOOR * floor + _RESOLVED):
            return Check(NAME, False, error, limit, f"{fault}, by {'the model' if is_given else 'what is known there'}")
    return Check(NAME, error <= limit, error, limit, detail)


def _wrong_path(
    model: Model, simulated: Floats, right: tuple[Floats, ...], judged: Bools, share: float, slack: float
) -> str | None:
    """`right` is S at DC, and at the ends of its range if it has one."""
    simulated, right = as_if_returns_grounded(model, simulated), tuple(as_if_returns_grounded(model, s) for s in right)
    ports, ohms = model.topology.ports, model.topology.port_ohms
    paths = [path for path in dc_paths(model, right[0]) if judged[path[-1], path[0]]]
    ranges = np.array([path_resistances(s, ohms, paths) for s in right]).T
    for path, found, own in zip(paths, path_resistances(simulated, ohms, paths), ranges, strict=True):
        room, blocks = slack * ohms[path[0]], min(found, own[0]) > _BLOCKING * ohms[path[0]]
        if not (blocks or own.min() / (1 + share) - room <= found <= own.max() * (1 + share) + room):
            found_text, right_text = ("open" if np.isinf(x) else rounded_quantity(x, "ohm") for x in (found, own[0]))
            return f"{path_name(path, ports)} is {found_text} at DC and should be {right_text}"
    return None

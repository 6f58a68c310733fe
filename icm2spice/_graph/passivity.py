"""Admits only sections that cannot generate energy, repairing them if asked."""

from contextlib import suppress

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph import definiteness
from icm2spice._graph.element_passivity import admit_couplings
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import MATRIX_NAMES, RlgcSection, ScatteringSection, Section
from icm2spice._support.arrays import Bools, Complexes, Floats
from icm2spice._support.waves import largest_singular_values
from icm2spice._support.wording import counted, listed, percent, quantity, rounded_quantity

PLAINLY_ACTIVE_GAIN = 1.1
"""Calibration errors and noise give passive parts a gain of a few per cent; more is an amplifier or a fault."""

PASSIVE_GAIN = 1 + 1e-6
"""Gain up to this is rounding."""

_HARMLESS_EXTRA_GAIN = 0.01
_LARGEST_BATCHED = 64
_REPAIR_HINT = "correct the data, or pass --repair to use the nearest passive matrix"


def admit(section: Section, repair: bool, reporter: Reporter, top: float = np.inf) -> tuple[Section, list[str]]:
    """The section with every constant matrix positive semidefinite, and what was repaired to make it so.

    S-parameters are judged up to `top`, in Hz. A little gain in them, and tables, are left to their fit.
    """
    if isinstance(section, ScatteringSection):
        return admit_data(section, repair, top, reporter, f"the data of {quoted(section.name)}")
    if isinstance(section, ElementSection):
        return admit_couplings(section, repair, reporter)
    for fault in table_faults(section) if reporter.checking else ():
        reporter.report(Code.IMPERFECT_TABLE, section.where, f"section {quoted(section.name)}: {fault}")
    repairs: list[str] = []
    matrices = [
        _admit_matrix(matrix, name, section, repairs if repair else None, reporter)
        if matrix.frequencies is None
        else matrix
        for name, matrix in zip(MATRIX_NAMES, section.matrices, strict=True)
    ]
    return section.with_matrices(matrices), repairs


def gains(section: ScatteringSection) -> Floats:
    """The largest singular value at each frequency."""
    return largest_singular_values(section.s)


def table_faults(section: RlgcSection) -> list[str]:
    """Says of each table that is indefinite somewhere, where."""
    faults = []
    for name, matrix in zip(MATRIX_NAMES, section.matrices, strict=True):
        if matrix.frequencies is not None and (points := indefinite_points(matrix)):
            first = quantity(matrix.frequencies[points[0]], "Hz")
            share = f"{len(points)} of {counted(len(matrix.frequencies), 'point')}"
            faults.append(f"the {name} table is indefinite (not passive) at {share}, first at {first}")
    return faults


def indefinite_points(table: Matrix) -> list[int]:
    own = ~table.mutual
    if table.size <= _LARGEST_BATCHED and own.sum() == table.touched().sum() and (table.values[:, own] > 0).all():
        # The usual table is sound at every point, which one batched factorization shows.
        dense = table.spread(table.values) + np.diag(~table.touched())
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(dense)
            return []
    points = range(len(table.values))
    return [k for k in points if not definiteness.is_semidefinite(table.point(k), definiteness.ROUNDING)]


def nearest_passive_table(table: Matrix) -> Matrix:
    faulty = [] if table.frequencies is None else indefinite_points(table)
    if not faulty:
        return table
    dense = table.spread(table.values)
    for point in faulty:
        dense[point] = definiteness.nearest_semidefinite(table.point(point)).dense()
    return Matrix.from_dense(dense, table.frequencies)


def _admit_matrix(
    matrix: Matrix, name: str, section: RlgcSection, repairs: list[str] | None, reporter: Reporter
) -> Matrix:
    """Repairs only if given a list to note that in."""
    if definiteness.is_semidefinite(matrix):
        return matrix
    if definiteness.is_semidefinite(matrix, definiteness.ROUNDING):
        return definiteness.lifted(matrix)
    subject = f"the {name} matrix of section {quoted(section.name)}"
    if repairs is not None:
        repaired = definiteness.nearest_semidefinite(matrix)
        change = _largest_change(matrix, repaired) / np.abs(matrix.values).max()
        message = f"{subject} is repaired to be passive; the largest change is {100 * change:.3g}% of its largest term"
        reporter.report(Code.REPAIRED, section.where, message)
        repairs.append(message)
        return repaired
    coupling, diagonal = matrix.coupling(), matrix.diagonal()
    strongest = int(np.argmax(coupling))
    if (diagonal < 0).any():
        rows = listed(np.flatnonzero(diagonal < 0) + 1)
        message = f"{subject} is not passive: the diagonal is negative in row {rows}"
    elif coupling[strongest] > 1 + definiteness.ROUNDING:
        rows = f"rows {matrix.rows[strongest] + 1} and {matrix.columns[strongest] + 1}"
        message = f"{subject} is not passive: {rows} have a coupling of {coupling[strongest]:.4g}, which is over 1"
        reporter.report(Code.COUPLING_OVER_ONE, section.where, message, _REPAIR_HINT)
        return matrix
    else:
        value, vector = definiteness.lowest_mode(matrix)
        order = np.argsort(-np.abs(vector), kind="stable")[:6]
        rows = listed(np.sort(order[np.abs(vector[order]) > 0.3 * np.abs(vector).max()]) + 1)
        message = (
            f"{subject} is not passive: it has a negative eigenvalue ({value:.3g} of its diagonal), "
            f"mostly in rows {rows}"
        )
    reporter.report(Code.NOT_PASSIVE, section.where, message, _REPAIR_HINT)
    return matrix


def _largest_change(before: Matrix, after: Matrix) -> float:
    keys = np.concatenate([matrix.rows * matrix.size + matrix.columns for matrix in (before, after)])
    signed = np.concatenate([before.values[0], -after.values[0]])
    return float(np.abs(np.bincount(np.unique(keys, return_inverse=True)[1], signed)).max())


def is_plainly_active(section: ScatteringSection, top: float) -> bool:
    return bool(section.size) and _is_amplifier(gains(section), _samples_in_band(section, top))


def _samples_in_band(section: ScatteringSection, top: float) -> int:
    return max(int(np.searchsorted(section.frequencies, top * (1 + 1e-9), side="right")), 1)


def _is_amplifier(gain: Floats, inside: int) -> bool:
    """A lone glitch in a long measured sweep is noise; an amplifier has gain over a band."""
    over = np.sum(gain[:inside] > PLAINLY_ACTIVE_GAIN)
    return bool(gain[:inside].max() > 2 * PLAINLY_ACTIVE_GAIN or over > 0.005 * len(gain))


def admit_data(
    section: ScatteringSection, repair: bool, top: float, reporter: Reporter, subject: str
) -> tuple[ScatteringSection, list[str]]:
    """`subject` is what the messages call it."""
    frequencies, gain, inside = section.frequencies, gains(section), _samples_in_band(section, top)
    worst = int(np.argmax(gain[:inside]))
    found = _gain_at(section, gain, worst)
    if _is_amplifier(gain, inside):
        if not repair:
            suspects = (
                "its sources and signs" if section.poles is not None else "the option line's format and reference"
            )
            hint = f"check {suspects}, or pass --repair to use the nearest passive data"
            reporter.report(Code.NOT_PASSIVE, section.where, f"{subject} is active, not passive: it has {found}", hint)
            return section, []
        s = _without_gain(section.s, gain)
        change = np.abs(s - section.s)[:inside].max()
        message = f"{subject} had {found} and is repaired to be passive; the largest change in S is {change:.3g}"
        reporter.report(Code.REPAIRED, section.where, message)
        return section._replace(s=s, plain_file=None), [message]
    if gain[worst] > PASSIVE_GAIN:
        reporter.report(Code.SLIGHTLY_ACTIVE, section.where, f"{subject} has {found}; compiling removes it")
    faulty = gain > max(gain[worst], 1) + _HARMLESS_EXTRA_GAIN
    if not faulty.any():
        return section, []
    kept = _samples_to_keep(faulty, frequencies >= top * (1 - 1e-9))
    message = (
        f"{subject} has {_gain_at(section, gain, int(np.argmax(gain)))}, above the band; "
        f"{counted(int((faulty | ~kept).sum()), 'sample')} there will not be followed"
    )
    reporter.report(Code.SLIGHTLY_ACTIVE, section.where, message)
    s = _without_gain(section.s[kept], np.where(faulty, gain, 0)[kept])
    return section._replace(frequencies=frequencies[kept], s=s, plain_file=None), [message]


def _samples_to_keep(faulty: Bools, reach_top: Bools) -> Bools:
    """A fit goes on past the band, and would bend to follow faults there.

    So a glitch is left out, and the data ends where a longer fault starts. One sample must still reach the band's top.
    """
    kept = ~faulty
    lasting = np.flatnonzero(faulty[:-2] & faulty[1:-1] & faulty[2:])
    if len(lasting):
        kept[lasting[0] :] = False
    if not (kept & reach_top).any():
        kept[np.argmax(reach_top)] = True
    return kept


def _without_gain(s: Complexes, gain: Floats) -> Complexes:
    """Singular values capped at 1 give the nearest passive matrix."""
    passive, active = s.copy(), gain > 1
    left, values, right = np.linalg.svd(s[active])
    passive[active] = (left * np.minimum(values, 1)[:, None, :]) @ right
    return passive


def _gain_at(section: ScatteringSection, gain: Floats, sample: int) -> str:
    return f"a gain of {percent(gain[sample] - 1)} at {rounded_quantity(section.frequencies[sample], 'Hz')}"

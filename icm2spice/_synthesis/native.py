"""Makes sections fit for a simulator's own W and S elements, which take their data as it is."""

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph import passivity
from icm2spice._graph.connectivity import split_coupled
from icm2spice._graph.model import MATRIX_NAMES, PORT_OHMS, Placement, RlgcSection, ScatteringSection, Section, Topology
from icm2spice._response import band, sampling
from icm2spice._response.interpolation import series_and_shunt, values_at
from icm2spice._response.solver import response
from icm2spice._support.arrays import Floats
from icm2spice._support.wording import listed, percent

_LARGEST_UNSPLIT = 32
"""A W element lists whole triangles, so a wider section is cut into its coupled groups."""

_TABLE_ERROR = 1e-5
"""About what the interpolation of a sampled closed form may add to an S-parameter in the band."""
_MOST_POINTS = 2000


def prepare_native(topology: Topology, top: float | None, limits: Limits, reporter: Reporter) -> tuple[Topology, float]:
    """The topology with passive data only, and the error that making it so has caused."""
    changes: list[tuple[Section, str]] = []

    def made_passive(section: Section) -> Section:
        if isinstance(section, ScatteringSection):
            if (gain := passivity.gains(section).max()) <= passivity.PASSIVE_GAIN:
                return section
            changes.append((section, f"the data has a gain of up to {percent(gain - 1)}"))
            left, values, right = np.linalg.svd(section.s)
            return section._replace(s=(left * np.minimum(values, 1)[:, None, :]) @ right, plain_file=None)
        if not (isinstance(section, RlgcSection) and section.distributed):
            return section
        _warn_of_signs(section, reporter)
        if faults := passivity.table_faults(section):
            changes.append((section, listed(faults)))
            return section.map_matrices(passivity.nearest_passive_table)
        return section

    topology = topology.map_sections(_down_to_dc)
    topology, sampling_error = _without_closed_forms(topology, top, limits, reporter)
    passive, error = topology.map_sections(made_passive), 0.0
    if changes:
        band.enforce_solvable(topology, limits, reporter)
        frequencies = np.union1d(
            band.data_frequencies(topology, top or np.inf), [] if topology.has_data else [0.0, top or 0.0]
        )
        error = float(sampling.errors(response(passive, frequencies), response(topology, frequencies)).max(initial=0.0))
    for section, cause in changes:
        message = f"section {quoted(section.name)}: {cause}; the nearest passive values are written (error {error:.3g})"
        reporter.report(Code.REPAIRED, section.where, message)
    placements = (
        piece for p in passive.placements for piece in (split_coupled(p) if _is_wide_line(p.section) else [p])
    )
    return passive._replace(placements=tuple(placements)), sampling_error + error


def _down_to_dc(section: Section) -> Section:
    """With rows for the circuit that acts below the data, which the simulator would not find by itself."""
    if not (isinstance(section, ScatteringSection) and (below := section.below) and below.at and below.acts):
        return section
    added = np.setdiff1d(below.fine_frequencies, section.frequencies)
    frequencies, s = np.append(added, section.frequencies), np.concatenate([below.at(added), section.s])
    rising = np.argsort(frequencies)
    return section._replace(frequencies=frequencies[rising], s=s[rising], plain_file=None)


def _without_closed_forms(
    topology: Topology, top: float | None, limits: Limits, reporter: Reporter
) -> tuple[Topology, float]:
    """The topology with plain tables in their place, and the error that makes between the points."""
    if not (top and any(map(_has_laws, topology.placements))):
        return topology, 0.0
    band.enforce_solvable(topology, limits, reporter)
    tabulated = topology._replace(placements=tuple(_tabulated(placement, top) for placement in topology.placements))
    points = band.data_frequencies(tabulated, top)
    between = (points[1:] + points[:-1]) / 2
    errors = sampling.errors(response(tabulated, between), response(topology, between))
    return tabulated, float(errors.max(initial=0.0))


def _has_laws(placement: Placement) -> bool:
    return isinstance(placement.section, RlgcSection) and any(matrix.law for matrix in placement.section.matrices)


def _tabulated(placement: Placement, top: float) -> Placement:
    """A closed form as a plain table, whose steps are halved until straight lines between its points follow it.

    The W element's own Gd is not causal, so writing that would give another response.
    """
    section = placement.section
    if not (isinstance(section, RlgcSection) and _has_laws(placement)):
        return placement

    def sampled(frequencies: Floats) -> RlgcSection:
        return section.map_matrices(
            lambda m: m._replace(values=values_at(m, frequencies), frequencies=frequencies, law=None) if m.law else m
        )

    points = section.frequencies
    while len(points) < _MOST_POINTS:
        middles = (points[1:] + points[:-1]) / 2
        (series, shunt), exact = series_and_shunt(sampled(points), middles), series_and_shunt(section, middles)
        misfit = np.abs(series - exact[0]) / PORT_OHMS + np.abs(shunt - exact[1]) * PORT_OHMS
        error = placement.scale / 2 * misfit.max(axis=(1, 2)) * band.share_in_band(middles, top) ** 3
        if not (coarse := error > _TABLE_ERROR).any():
            break
        points = np.union1d(points, middles[coarse])
    return placement._replace(section=sampled(points))


def _is_wide_line(section: Section) -> bool:
    return isinstance(section, RlgcSection) and section.distributed and section.size > _LARGEST_UNSPLIT


def _warn_of_signs(section: RlgcSection, reporter: Reporter) -> None:
    unusual = [
        f"{'negative' if sign > 0 else 'positive'} mutual {name}"
        for name, matrix, sign in zip(MATRIX_NAMES, section.matrices, (1, 1, -1, -1), strict=True)
        if (sign * matrix.values[:, matrix.mutual] < 0).any()
    ]
    if unusual:
        message = f"section {quoted(section.name)} has {listed(unusual)}, which some W-element readers refuse"
        reporter.report(Code.HSPICE_SIGNS, section.where, message, "--dialect generic needs no W element")

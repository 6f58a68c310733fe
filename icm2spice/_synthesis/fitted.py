"""Passive, causal stand-ins for tabulated data, made to meet the tolerance of the whole model."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from icm2spice._arrays import Floats, Ints
from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph import passivity
from icm2spice._graph.model import Placement, RlgcSection, ScatteringSection
from icm2spice._progress import Progress
from icm2spice._response.band import points_to_fit
from icm2spice._synthesis.immittance import Rlgc

if TYPE_CHECKING:
    from icm2spice._fitting.network import NetworkFit

_NOTABLE_NONCAUSAL = 1e-3

_GUARD_BAND = 1.5
"""S-parameters are fitted this far beyond the band if the data goes on, since edges reach there."""


class FittedTables(NamedTuple):
    section: RlgcSection
    values: Rlgc
    """For one cell, or one unit of length."""
    faults: list[str]

    def sampled(self, frequencies: Floats) -> RlgcSection:
        return self.section.with_matrices(matrix for part in self.values for matrix in part.tabulated(frequencies))


class FittedScattering(NamedTuple):
    section: ScatteringSection
    fit: NetworkFit

    def sampled(self, frequencies: Floats) -> ScatteringSection:
        return self.section._replace(frequencies=frequencies, s=self.fit.model.response(frequencies))

    @property
    def description(self) -> str:
        fit = self.fit
        excess = f"not passive by {fit.data_gain - 1:.2g}" if fit.data_gain > 1 + 1e-9 else "passive"
        if fit.noncausal_error and fit.noncausal_error > max(fit.rms_error / 2, _NOTABLE_NONCAUSAL):
            excess = f"not causal by {fit.noncausal_error:.2g} RMS, and {excess}"
        return (
            f"a passive rational fit of order {fit.model.order}, RMS error {fit.rms_error:.2g}, worst error "
            f"{fit.worst_error:.2g}; the data is {excess} (largest singular value {fit.data_gain:.6g})"
        )

    @property
    def dc_resistance(self) -> None:
        return None

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        from icm2spice._synthesis.state_space import emit_scattering

        emit_scattering(builder, self.fit.model, nodes, self.section.references)


Fitted = FittedTables | FittedScattering


def needs_fit(placement: Placement) -> bool:
    return isinstance(placement.section, ScatteringSection) or len(placement.section.frequencies) > 0


def fit_placement(placement: Placement, top: float, budget: float, progress: Progress) -> Fitted:
    section = placement.section
    if isinstance(section, RlgcSection):
        from icm2spice._synthesis.table_fit import fit_tables

        progress(f"fitting the tables of {section.name}")
        values, faults = fit_tables(section, placement.scale, top, budget)
        return FittedTables(section, values, [*passivity.table_faults(section), *faults])
    from icm2spice._fitting.network import fit_network

    frequencies = points_to_fit(section.frequencies, top, _GUARD_BAND)
    return FittedScattering(section, fit_network(frequencies, section.s[: len(frequencies)], budget, progress))

"""Passive, causal stand-ins for tabulated data, made to meet the tolerance of the whole model."""

from __future__ import annotations

from icm2spice._accuracy.contract import Contract
from icm2spice._fitting.delays import Delays
from icm2spice._graph.model import Placement, RlgcSection, ScatteringSection
from icm2spice._support.progress import Progress
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.tables.fitted import FittedTables

Fitted = FittedTables | FittedScattering


def needs_fit(placement: Placement) -> bool:
    return isinstance(placement.section, ScatteringSection) or len(placement.section.frequencies) > 0


def fit_placement(placement: Placement, top: float, contract: Contract, delays: Delays, progress: Progress) -> Fitted:
    section = placement.section
    if isinstance(section, RlgcSection):
        from icm2spice._synthesis.tables.table_fit import fit_tables

        progress(f"fitting the tables of {section.name}")
        return FittedTables(section, *fit_tables(section, placement.scale, top, contract))
    from icm2spice._fitting.fit import fit_network

    assert isinstance(section, ScatteringSection)
    fit = fit_network(
        section.frequencies, section.s, contract, section.references, delays, progress, section.below, top
    )
    return FittedScattering(section, fit)

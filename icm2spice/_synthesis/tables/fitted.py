"""A section's tables, replaced by a passive, causal model."""

from typing import NamedTuple

from icm2spice._graph.model import RlgcSection
from icm2spice._graph.passivity import table_faults
from icm2spice._support.arrays import Floats
from icm2spice._synthesis.lumped.immittance import Rlgc


class FittedTables(NamedTuple):
    section: RlgcSection
    values: Rlgc
    """For one cell, or one unit of length."""
    non_causal: list[str]
    """Says where the model had to leave a table by much, because no causal network follows it."""

    @property
    def indefinite(self) -> list[str]:
        return table_faults(self.section)

    def sampled(self, frequencies: Floats) -> RlgcSection:
        return self.section.with_matrices(matrix for part in self.values for matrix in part.tabulated(frequencies))

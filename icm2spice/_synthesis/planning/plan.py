"""A realisation for each placed section, and the error that they make together."""

from typing import NamedTuple

from icm2spice._accuracy.contract import Deviation
from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._diagnostics.reporter import quoted
from icm2spice._graph.elements import ElementSection
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import Placement, RlgcSection, ScatteringSection
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.wording import listed
from icm2spice._synthesis.lumped.cells import LumpedCells
from icm2spice._synthesis.lumped.elements import PlainElements
from icm2spice._synthesis.lumped.immittance import Rlgc
from icm2spice._synthesis.networks.fitted import FittedScattering
from icm2spice._synthesis.realisation import Realisation
from icm2spice._synthesis.tables.fitted import FittedTables


class Step(NamedTuple):
    placement: Placement
    realisation: Realisation
    fit: FittedTables | FittedScattering | None = None
    """The passive, causal model that the realisation follows in place of the section's data."""

    @property
    def tables(self) -> FittedTables | None:
        return self.fit if isinstance(self.fit, FittedTables) else None


class Plan(NamedTuple):
    steps: tuple[Step, ...]
    deviation: Deviation = Deviation()
    """Of the whole model in the band."""
    of_fits: Deviation = Deviation()
    """The part of it that fitting tabulated data makes."""

    @property
    def has_tables(self) -> bool:
        return any(step.tables and step.tables.section.varies for step in self.steps)

    @property
    def noise(self) -> str:
        """Which sections make thermal noise, for the header."""
        noisy = [step.realisation.has_noise for step in self.steps]
        if all(noisy):
            return "the sections' own resistors make thermal noise; helper elements make none"
        if not any(noisy):
            return "none; this circuit leaves out the thermal noise of its loss"
        quiet = dict.fromkeys(step.placement.section.name for step in self.steps if not step.realisation.has_noise)
        return f"none from {listed(map(quoted, quiet), 4)}; the other sections' own resistors make thermal noise"

    def fitted_placements(self, frequencies: Floats) -> tuple[Placement, ...]:
        """The sections with their data replaced by the fits, sampled at `frequencies`."""
        return tuple(p._replace(section=fit.sampled(frequencies)) if fit else p for p, _, fit in self.steps)


def is_approximated(placement: Placement, native: bool) -> bool:
    """False for elements, for constant lumped sections, and for what the simulator has an element of its own for."""
    section = placement.section
    if isinstance(section, RlgcSection) and not section.distributed:
        return len(section.frequencies) > 0
    return not (native or isinstance(section, ElementSection))


def exact_step(placement: Placement) -> Step:
    section = placement.section
    if isinstance(section, ScatteringSection):
        return Step(placement, _NativeScattering(section))
    if isinstance(section, ElementSection):
        return Step(placement, PlainElements(section))
    if section.distributed:
        return Step(placement, _NativeLine(section, placement.scale))
    return Step(placement, LumpedCells(section, Rlgc.of_constant(section), int(placement.scale)))


class _NativeLine(NamedTuple):
    section: RlgcSection
    length: float

    @property
    def description(self) -> str:
        return "the simulator's coupled line" + (", with tables" if len(self.section.frequencies) else "")

    @property
    def dc_resistance(self) -> Matrix:
        return self.section.resistance.point(0).scaled(self.length)

    @property
    def has_noise(self) -> bool:
        return True

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        builder.native_line(self.section, self.length, *nodes.reshape(2, -1))


class _NativeScattering(NamedTuple):
    section: ScatteringSection

    @property
    def description(self) -> str:
        return "the simulator's S-parameter element"

    @property
    def dc_resistance(self) -> None:
        return None

    @property
    def has_noise(self) -> bool:
        return True

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        builder.native_scattering(self.section, nodes)

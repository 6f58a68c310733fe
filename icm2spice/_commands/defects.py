"""Finds the defects of a model's data and tables, for `check` and for the warnings of a compile."""

from collections.abc import Iterator, Mapping

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.defect import Defect, Kind
from icm2spice._accuracy.diagnosis import diagnose
from icm2spice._accuracy.evidence import data_yardstick
from icm2spice._accuracy.phase import phase_defect
from icm2spice._accuracy.wording import describe, remedy
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.model import RlgcSection, ScatteringSection, Section, Topology
from icm2spice._response.band import points_reaching
from icm2spice._response.table_defects import table_defect

_CODES = {
    Kind.UNRESOLVED: Code.COARSE_SWEEP,
    Kind.COARSE_SWEEP: Code.COARSE_SWEEP,
    Kind.NON_RECIPROCAL: Code.NON_RECIPROCAL,
}


def defects_of(
    topology: Topology, top: float, contract: Contract, known: Mapping[int, Yardstick]
) -> Iterator[tuple[Section, Defect]]:
    """Those that are beyond the contract up to `top`. `known` has yardsticks already made, by their section's id."""
    for section in topology.sections:
        if isinstance(section, ScatteringSection) and section.poles is None:
            data = known.get(id(section)) or data_yardstick(contract, section.frequencies, section.s)
            yield from ((section, defect) for defect in diagnose(data.under(contract), top))
        elif isinstance(section, RlgcSection) and section.varies:
            longest = max((own for own in topology.placements if own.section is section), key=lambda own: own.scale)
            if (defect := table_defect(longest, top)).size > contract.tol:
                yield section, defect


def report_rising_phase(section: ScatteringSection, top: float, reporter: Reporter) -> None:
    frequencies = points_reaching(section.frequencies, top)
    if (defect := phase_defect(frequencies, section.s[: len(frequencies)])) and defect.kind.is_non_causal:
        report_defect(section, defect, reporter)


def report_defect(section: Section, defect: Defect, reporter: Reporter) -> None:
    code = Code.NON_CAUSAL if defect.kind.is_non_causal else _CODES.get(defect.kind, Code.NOISY_DATA)
    reporter.report(code, section.where, f"the data of {quoted(section.name)} has {describe(defect)}", remedy(defect))

"""Brings S-parameters of the exp(-jwt) convention, which physics and some solvers use, to the circuit's exp(+jwt)."""

from icm2spice._accuracy.defect import Kind
from icm2spice._accuracy.phase import phase_defect
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.model import ScatteringSection, Section


def with_time_running_forward(section: Section, reporter: Reporter) -> tuple[Section, list[str]]:
    """The section, conjugated if its phase rises and that makes it causal; and a note if it was."""
    if not isinstance(section, ScatteringSection):
        return section, []
    found = phase_defect(section.frequencies, section.s)
    if not found or found.kind is not Kind.CONJUGATED or phase_defect(section.frequencies, section.s.conj()):
        return section, []
    message = f"the data of {quoted(section.name)} had a phase that rises, and is conjugated to be causal"
    hint = "that is right for the exp(-jwt) convention, and wrong for a delay of over half the inverse frequency step"
    reporter.report(Code.REPAIRED, section.where, message, hint)
    return section._replace(s=section.s.conj(), plain_file=None), [message]

"""Values that no interconnect has. They come from a scale letter that was lost, or a length in another unit."""

from collections.abc import Sequence

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph.extent import last_frequency
from icm2spice._graph.model import Model, Placement, RlgcSection
from icm2spice._support.wording import quantity

_HINT = "check the scale letter, as in 0.3p, 400n or 2e-9"

_MOST_LUMPED = {"H": 1e-3, "F": 1e-3}
"""A value that has lost its letter is above these, and a choke or a blocking capacitor far below."""
_MOST_PER_LENGTH = {"H": 1e-2, "F": 1e-5}
"""The unit of length is not stated, so these leave room for a cable's values per mile."""
_LEAST_OHMS, _MOST_OHMS = 1e-3, 1500.0
"""The characteristic impedance of a wide pair of planes is some milliohms, and that of a wire in free air 600 ohms."""

_LONGEST_DELAY, _MOST_EDGES = 25e-9, 250
"""About five metres of cable, whose loss leaves nothing of an edge that is so many times shorter."""

_LOWEST_TOP = 1e3
"""Hz. Below it, a number of gigahertz or megahertz has lost its unit."""
_SLOW_DATA = 1e6


def doubt_cells(models: Sequence[Model], reporter: Reporter) -> None:
    """The lumped sections, for a format that describes no bulk capacitors."""
    for section in _sections(models):
        if not section.distributed:
            _doubt_values(section, reporter)


def doubt_lines(models: Sequence[Model], reporter: Reporter) -> None:
    """The distributed sections, but for those of which their reader has said as much."""
    said = {(found.file, found.line) for found in reporter.diagnostics if found.code == Code.SCALE_SUFFIX.label}
    sound = {
        id(section)
        for section in _sections(models)
        if section.distributed
        and (section.where.source.name, section.where.line) not in said
        and not _doubt_values(section, reporter)
    }
    for model in models:
        for placement in model.topology.placements:
            if model.min_slew_time and id(placement.section) in sound:
                _doubt_length(placement, model.min_slew_time, reporter)


def doubt_band(models: Sequence[Model], fmax: float | None, reporter: Reporter) -> None:
    """Data that is itself of low frequencies makes a low `fmax` plausible."""
    if not models or fmax is None or fmax >= _LOWEST_TOP:
        return
    ends = (last_frequency(section) for model in models for section in model.topology.sections)
    if not any(end and end <= _SLOW_DATA for end in ends):
        message = f"--fmax is {quantity(fmax, 'Hz')}, so nothing is promised above that"
        hint = f"a bare number is in hertz; did you mean {fmax:g}G or {fmax:g}M?"
        reporter.report(Code.SCALE_SUFFIX, models[0].where, message, hint)


def _sections(models: Sequence[Model]) -> list[RlgcSection]:
    sections = {id(section): section for model in models for section in model.topology.sections}
    return [section for section in sections.values() if isinstance(section, RlgcSection)]


def _doubt_values(section: RlgcSection, reporter: Reporter) -> bool:
    """Whether there was anything to report."""
    henries, farads = section.inductance.diagonal(-1), section.capacitance.diagonal(-1)
    most, per = (_MOST_PER_LENGTH, " per unit of length") if section.distributed else (_MOST_LUMPED, "")
    largest = {"H": henries.max(initial=0.0), "F": farads.max(initial=0.0)}
    found = [quantity(value, unit) + per for unit, value in largest.items() if value >= most[unit]]
    if section.distributed and not found:
        both = (henries > 0) & (farads > 0)
        ohms = np.sqrt(henries[both]) / np.sqrt(farads[both])
        found = [f"an impedance of {quantity(z, 'ohm')}" for z in ohms[(ohms < _LEAST_OHMS) | (ohms > _MOST_OHMS)][:1]]
    if found:
        message = f"section {quoted(section.name)} has {' and '.join(found)}, which no interconnect has"
        reporter.report(Code.SCALE_SUFFIX, section.where, message, _HINT)
    return bool(found)


def _doubt_length(placement: Placement, slew_time: float, reporter: Reporter) -> None:
    section, length = placement.section, placement.scale
    assert isinstance(section, RlgcSection)
    delay = length * np.sqrt(np.abs(section.inductance.diagonal(-1) * section.capacitance.diagonal(-1)).max())
    if delay > max(_LONGEST_DELAY, _MOST_EDGES * slew_time):
        message = (
            f"Len={length:g} of section {quoted(section.name)} makes a delay of {quantity(delay, 's')}, "
            f"in a model for edges of {quantity(slew_time, 's')}"
        )
        hint = "Len is in the unit of the section's matrices: with values per metre, 12 mm is 0.012"
        reporter.report(Code.DOUBTFUL_LENGTH, placement.where, message, hint)

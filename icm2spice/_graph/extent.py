"""How far up in frequency a model claims to hold."""

from icm2spice._graph.model import Model, RlgcSection, Section


def last_frequency(section: Section) -> float | None:
    """Where the section's data ends; None if it holds at every frequency."""
    tabulated = section.varies if isinstance(section, RlgcSection) else section.frequencies.any()
    return float(section.frequencies[-1]) if tabulated else None


def default_top(model: Model) -> float | None:
    """Hz: 0.5 / Min_Slew_Time or the format's own default, capped at the end of the data; None if nothing says."""
    of_edges = 0.5 / model.min_slew_time if model.min_slew_time else None
    return min(filter(None, [*map(last_frequency, model.topology.sections), of_edges, model.default_top]), default=None)

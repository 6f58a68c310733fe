"""A defect in an engineer's words: what it is, how large, where, and what to do about it."""

from icm2spice._accuracy.defect import Defect, Kind
from icm2spice._support.wording import decibels, percent, rounded_quantity

_REMEDIES = {
    Kind.ROUNDING: "write the data with more digits",
    Kind.NOISE: "measure with a narrower IF bandwidth, more power or more averaging",
    Kind.UNRESOLVED: "sweep with a finer frequency step; if that changes nothing, it is noise",
    Kind.SPIKE: "measure those frequencies again, or delete their rows",
    Kind.GAIN: "check the calibration or the de-embedding, which has left gain in a passive part",
    Kind.EARLY_ECHO: "calibrate again without moving the cables, or de-embed less",
    Kind.COMPLEX_AT_DC: "delete the row at 0 Hz, or write the true DC values",
    Kind.NON_CAUSAL_IMPEDANCE: "check the fixture's compensation; in a model, R that rises needs L that falls",
    Kind.CONJUGATED: (
        "if the data follows the exp(-jwt) convention, pass --repair to conjugate it; "
        "if the part is very long, the frequency step is too coarse for its delay"
    ),
    Kind.RISING_PHASE: "de-embed less, or take the port extensions back: a reference plane lies beyond the part",
    Kind.NON_RECIPROCAL: "unless this is an isolator or a circulator, calibrate: raw data differs so",
    Kind.ACTIVE_TABLE: "correct the table where its loss is negative",
    Kind.NOISY_TABLE: "smooth the table, or solve it again with more digits or a finer mesh",
    Kind.NON_CAUSAL_TABLE: "R that rises with frequency needs L that falls, and likewise G and C",
}
_NOUNS = {Kind.ROUNDING: "rounding", Kind.NOISE: "noise", Kind.NOISY_TABLE: "noise", Kind.SPIKE: "spikes"}
_STEPS_IN_A_PERIOD = 4
"""A step of this share of the inverse delay leaves room for the echo from the far end."""


def noun(defect: Defect) -> str:
    """Follows "the data's own"."""
    if not defect.size:
        return "error"
    return _NOUNS.get(defect.kind, "non-causal part" if defect.kind.is_non_causal else "gain")


def describe(defect: Defect) -> str:
    """Follows "the data has"."""
    size, seconds = f"{defect.size:.3g}", rounded_quantity(abs(defect.seconds), "s")
    term = f"S({defect.ports[0] + 1},{defect.ports[-1] + 1})" if defect.ports else ""
    at = f"at {rounded_quantity(defect.frequency, 'Hz') if defect.frequency else 'DC'}"
    match defect.kind:
        case Kind.ROUNDING:
            return f"a rounding of {size} in {term} {at}"
        case Kind.NOISE:
            return f"noise of {size} RMS ({decibels(defect.size)}) in {term} {at}"
        case Kind.UNRESOLVED:
            return f"jumps of {size} RMS from sample to sample in {term} {at}, which the sweep does not resolve"
        case Kind.SPIKE if defect.samples > 1:
            return f"lone spikes at {defect.samples:,} frequencies, one of {size} in {term} {at}"
        case Kind.SPIKE:
            return f"a lone spike of {size} in {term} {at}"
        case Kind.GAIN:
            return f"a gain of {percent(defect.size)} {at}"
        case Kind.EARLY_ECHO:
            return f"a non-causal echo at -{seconds} in {term}, of {size} {at}"
        case Kind.COMPLEX_AT_DC:
            return f"a non-causal imaginary part of {size} in {term} at DC"
        case Kind.NON_CAUSAL_IMPEDANCE:
            return f"a non-causal part of {percent(defect.size)} in port {defect.ports[0] + 1}'s impedance {at}"
        case Kind.CONJUGATED:
            return f"a non-causal phase that rises with frequency: {term} comes {seconds} before its stimulus"
        case Kind.RISING_PHASE:
            return f"a non-causal phase that rises in {term} but not in all terms: it comes {seconds} early"
        case Kind.COARSE_SWEEP:
            step, start = rounded_quantity(defect.size, "Hz"), at.replace("at", "from", 1)
            return f"a step of {step} {start}, too coarse for the delay of {seconds} or more in {term}"
        case Kind.NON_RECIPROCAL:
            twin = f"S({defect.ports[1] + 1},{defect.ports[0] + 1})"
            return f"a gap of {size} between {term} and {twin} {at}, so it is far from reciprocal"
        case Kind.ACTIVE_TABLE:
            return f"gain in {defect.tables}, worth {size} in an S-parameter {at}"
        case Kind.NOISY_TABLE:
            return f"noise in {defect.tables}, worth {size} in an S-parameter {at}"
        case Kind.NON_CAUSAL_TABLE:
            return f"{defect.tables} that are not causal together, by {size} in an S-parameter {at}"


def remedy(defect: Defect) -> str:
    if defect.kind is Kind.COARSE_SWEEP:
        step = rounded_quantity(1 / (_STEPS_IN_A_PERIOD * defect.seconds), "Hz")
        return f"sweep with a frequency step of {step} or less"
    return _REMEDIES[defect.kind]

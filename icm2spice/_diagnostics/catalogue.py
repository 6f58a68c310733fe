"""Every finding that icm2spice can report. docs/diagnostics.md has an example of each."""

from enum import Enum


class Level(Enum):
    """A finding's severity when compiling, and under `check`. None is not reported."""

    ERROR = ("error", "error")
    VIOLATION = ("warning", "error")
    FORM = (None, "error")
    WARNING = ("warning", "warning")
    ADVICE = (None, "warning")
    NOTE = ("note", None)
    SCOPE = (None, "note")

    def __init__(self, compiling: str | None, checking: str | None) -> None:
        self._severities = compiling, checking

    def severity(self, checking: bool) -> str | None:
        return self._severities[checking]


class Code(Enum):
    # Files
    UNREADABLE = Level.ERROR, "An input file cannot be read."
    UNWRITABLE = Level.ERROR, "An output cannot be written, or would replace an input."
    UNKNOWN_FORMAT = Level.ERROR, "The file is in none of the formats that are read."
    TRUNCATED = Level.ERROR, "The file stops before it is complete."
    LIMIT = Level.ERROR, "The input is past a stated limit."
    LINE_LENGTH = Level.FORM, "A line has more than 120 characters in ICM, or 1,024 in IBIS."
    CHARACTER_SET = Level.FORM, "The file is not plain ASCII with LF or CRLF line endings."
    FINAL_NEWLINE = Level.ADVICE, "The last line has no line ending."

    # Syntax
    UNKNOWN_KEYWORD = Level.ERROR, "A keyword is not one of the format's."
    SPELLING = (Level.VIOLATION, "A keyword, subparameter or argument is recognised but not written as specified.")
    MISSING_KEYWORD = Level.VIOLATION, "Something required is absent, and the circuit does not depend on it."
    MISSING_DATA = Level.ERROR, "Something is absent that the circuit depends on."
    REPEATED_KEYWORD = Level.VIOLATION, "A descriptive keyword appears twice; the first counts."
    DUPLICATE = Level.ERROR, "Something that the circuit depends on is given twice."
    KEYWORD_ORDER = Level.VIOLATION, "A keyword or subparameter is out of place, and its meaning is clear."
    MISPLACED = Level.ERROR, "A keyword or subparameter belongs to nothing, or contradicts another."
    STRAY_TEXT = Level.VIOLATION, "Text stands where none is allowed, and is skipped."
    SYNTAX = Level.ERROR, "A line cannot be understood."
    BAD_ARGUMENT = Level.VIOLATION, "A descriptive argument is not one of those allowed."
    VERSION = Level.VIOLATION, "The version is unknown, or lacks a feature that the file uses."
    NAME_FORM = Level.FORM, "A name or date breaks the rules for its characters or length."
    RESERVED_WORD = Level.FORM, "POWER, GND, NC or NA names a model, map or section."
    BAD_NUMBER = Level.ERROR, "A value is not a finite number."
    BAD_VALUE = Level.ERROR, "A value is outside its range."
    SCALE_SUFFIX = Level.WARNING, "A suffix is probably not read as its writer meant."

    # Structure
    UNKNOWN_NAME = Level.ERROR, "A name refers to nothing."
    UNUSED = Level.FORM, "No model uses a map or section."
    MODEL_LIST = Level.VIOLATION, "The model list and the models disagree."
    SGR = Level.VIOLATION, "SGR is missing from an SLM_general model, or malformed."
    SGR_IGNORED = Level.WARNING, "SGR is given for another model type."
    SIDE = Level.VIOLATION, "A repeated map has no Side, or two sides share a name."
    PATH_SHAPE = Level.VIOLATION, "A path's sections or pins are not as specified, and its circuit is clear."
    FORK = Level.ERROR, "Fork and Endfork do not pair up."
    PIN_MAP = Level.VIOLATION, "A list of pins is not as specified, or disagrees with another."
    DERIVATION = Level.ERROR, "Mult or Len does not suit the section's derivation method."
    MODEL_TYPE = Level.VIOLATION, "A section does not suit the model type."
    SLM_EMPTY = Level.FORM, "A conductor of a single-line model has no L or no C in any section."
    SIZE_MISMATCH = Level.ERROR, "Matrices, pins or nodes disagree on the number of conductors."
    ROW_LENGTH = Level.ERROR, "A matrix row has too few or too many values."
    ROW_INDEX = Level.ERROR, "A row is out of sequence, or a column is outside the upper triangle."
    MATRIX_LAYOUT = Level.VIOLATION, "A sparse row is left out, or a line holds several diagonal values."
    FREQUENCY_POINTS = Level.VIOLATION, "The tables of one section have different frequencies."
    SWATH = Level.ERROR, "A swath cannot be laid over its pin field."
    SWATH_EDGES = Level.VIOLATION, "A swath's edges are not as specified, and its expansion is clear."
    PORT_ASSIGNMENT = Level.ERROR, "Port_assignment does not match the ports or the nodes."
    OUTSIDE_FOLDER = Level.ERROR, "A file reference leads outside the referring file's folder."

    # Touchstone
    TOUCHSTONE = Level.ERROR, "A Touchstone file's data cannot be determined."
    TOUCHSTONE_RULE = (
        Level.VIOLATION,
        "A Touchstone rule is broken harmlessly; only `check` reports mere spelling.",
    )
    MIXED_MODE = Level.ERROR, "Mixed-mode data does not determine a single-ended network."
    RENORMALISED = Level.NOTE, "Data with complex or varying port impedances was referred to a resistance."
    DOUBTFUL_DATA = Level.WARNING, "Touchstone data is probably not what it seems to be."
    PORT_SIDES = Level.WARNING, "A Touchstone file's near and far ends contradict the ICM's sides."

    # IBIS, EBD and SPICE
    LEFT_OUT = Level.WARNING, "Something in the file is not in the circuit."
    UNSUPPORTED = Level.ERROR, "The circuit depends on a feature that is not supported."
    MISSING_PART = Level.WARNING, "A board's part or an included file is missing or cannot be read."
    CYCLE = Level.ERROR, "A board, a link, a subcircuit, an included file or a parameter contains itself."
    AMBIGUOUS = Level.WARNING, "Simulators read this in different ways, and one is taken."
    DOUBTFUL_LENGTH = Level.WARNING, "A line's length looks like a placeholder, or a slip of its unit."
    DOUBTFUL_PACKAGE = Level.WARNING, "A package is empty, or its package model is unused or does not fit."
    RAIL_NAMES = Level.ADVICE, "The rails and buses of a component do not agree with its signal pins."
    RENAMED = Level.ADVICE, "[File Name] is not the name of the file."
    NOT_CHECKED = Level.SCOPE, "The file has buffer models or parts, which `check` does not cover."

    # Links
    UNREACHED_PART = Level.ERROR, "No row leads from a part of a link to any of its sides."
    CROSSED_PAIR = Level.WARNING, "A link joins one pair's plus pin to another's minus pin."
    NO_PATH = Level.WARNING, "Nothing leads from a side of a link, or from some of its pins, to another side."
    DOUBTFUL_WIRING = (
        Level.WARNING,
        "A link leaves a discrete part loose or shorted, repeats a pin, or mixes up signals.",
    )

    # Physics
    NOT_PASSIVE = Level.ERROR, "A constant matrix or S-parameter data can generate energy."
    COUPLING_OVER_ONE = Level.ERROR, "A mutual term exceeds the geometric mean of its two self terms."
    REPAIRED = Level.WARNING, "Data was moved to the nearest passive data, or conjugated."
    IMPERFECT_TABLE = Level.WARNING, "A table is not passive at some frequencies."
    NON_CAUSAL = Level.WARNING, "Data or a table responds before its stimulus."
    NOISY_DATA = Level.ADVICE, "Data or a table has noise or lone spikes beyond the tolerance."
    COARSE_SWEEP = Level.ADVICE, "The frequency step is too coarse for the delay."
    NON_RECIPROCAL = Level.ADVICE, "Passive data is far from reciprocal, as uncalibrated data is."
    SLIGHTLY_ACTIVE = Level.ADVICE, "S-parameter data has a little gain, or gain only above the band."
    MAXWELL_SIGN = Level.VIOLATION, "A mutual capacitance is positive."
    NEGATIVE_TO_GROUND = Level.ADVICE, "A row of a capacitance matrix sums to less than zero."
    FASTER_THAN_LIGHT = Level.ADVICE, "A wave outruns light, if lengths are in metres."
    UNCONNECTED = Level.WARNING, "A loose node looks like a typo, or two sides are on the same nodes."

    # Compiling
    OPTION = Level.ERROR, "An option cannot be applied to this input."
    IGNORED_OPTION = Level.WARNING, "An option has no effect on this kind of input."
    DOUBTFUL_PAIR = Level.WARNING, "The two pins of a differential pair are ends of one conductor."
    DOUBTFUL_LOAD = Level.WARNING, "By default, --pins terminates a board's pad in the middle of a chosen net."
    TOLERANCE = Level.WARNING, "The netlist misses the tolerance."
    BEYOND_DATA = Level.WARNING, "The band reaches beyond the tabulated frequencies."
    EXTRAPOLATED = Level.WARNING, "Something acts below the first sample of the data, and is not determined."
    DC_CONTRADICTED = Level.ERROR, "The data rules out what `--dc` states."
    HSPICE_SIGNS = Level.WARNING, "A W element has mutual terms of a sign that some readers refuse."
    TOO_MANY_PINS = Level.WARNING, "The subcircuit has more pins than ngspice 39 can load."
    SGR_EXCEEDED = Level.WARNING, "Too few pins are grounded for the model's signal-to-ground ratio."
    NUMERICAL = Level.ERROR, "The values are too extreme to compute with."
    SYNTHESIS = Level.NOTE, "A choice made in synthesis, shown with -v."
    SIMULATOR = Level.ERROR, "ngspice is missing, failed or did not finish."

    def __init__(self, level: Level, summary: str) -> None:
        self.level = level
        self.summary = summary

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

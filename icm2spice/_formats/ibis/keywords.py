"""The keywords of IBIS 7.0 that bear on interconnect, and where each belongs."""

from enum import Enum, auto


class Scope(Enum):
    HEADER = auto()
    COMPONENT = auto()
    PACKAGE = auto()
    BOARD = auto()
    BUFFER = auto()
    """A [Model] or the like. Only a board's series parts look into one."""


TEXT = ("Source", "Notes", "Disclaimer", "Copyright")
MATRICES = ("Resistance Matrix", "Inductance Matrix", "Capacitance Matrix")
SERIES_VALUES = ("R Series", "L Series", "Rl Series", "C Series", "Lc Series", "Rc Series")
INTERCONNECT = ("Interconnect Model Group", "Interconnect Model Set", "Interconnect Model")
CLAMPS = ("GND Clamp", "POWER Clamp")
ON_THE_DIE = ("Circuit Call", "PDN Domain")
"""Circuits between a component's die pads. They are kept with it only to say that they are left out."""

OPENERS = {
    "Component": Scope.COMPONENT,
    "Define Package Model": Scope.PACKAGE,
    "Begin Board Description": Scope.BOARD,
    **dict.fromkeys(
        ("Model", "Model Selector", "Submodel", "External Circuit", "Test Data", "Test Load"), Scope.BUFFER
    ),
    **dict.fromkeys(INTERCONNECT[1:], Scope.BUFFER),
}
CLOSERS = {Scope.PACKAGE: "End Package Model", Scope.BOARD: "End Board Description"}

MEMBERS = {
    Scope.HEADER: ("IBIS Ver", "File Name", "File Rev", "Date", *TEXT),
    Scope.COMPONENT: (
        *("Manufacturer", "Package", "Pin", "Package Model", "Pin Mapping", "Diff Pin", "Series Pin Mapping"),
        *("Alternate Package Models", "End Alternate Package Models"),
    ),
    Scope.PACKAGE: (
        *("Manufacturer", "OEM", "Description", "Number Of Sections", "Number Of Pins", "Pin Numbers", "Merged Pins"),
        *("Model Data", *MATRICES, "Bandwidth", "Row", "End Model Data", "End Package Model"),
    ),
    Scope.BOARD: (
        *("Manufacturer", "Number Of Pins", "Pin List", "Path Description", "Reference Designator Map"),
        "End Board Description",
    ),
}

PASSED_OVER = (
    *("Series Switch Groups", "Bus Label", "Die Supply Pads", "Repeater Pin", "Clock Pins"),
    *("Node Declarations", "End Node Declarations", "End Circuit Call"),
    *("Interconnect Model Group", "End Interconnect Model Group"),
    *("Begin EMI Component", "Pin EMI", "Pin Domain EMI", "End EMI Component"),
    *("PDN Model", "End PDN Model", "End PDN Domain"),
)
"""Keywords of a component that say nothing of its package."""

READ = frozenset(
    {"End", "Comment Char", *(name for members in MEMBERS.values() for name in members)}
    | {name for name, scope in OPENERS.items() if scope is not Scope.BUFFER}
)
"""Those whose spelling is checked."""

_BY_FOLDED = {name.lower(): name for name in (*READ, *OPENERS, *PASSED_OVER, *ON_THE_DIE, *SERIES_VALUES, *CLAMPS)}


def recognise(written: str) -> tuple[str | None, bool]:
    """The keyword meant by the text between brackets, and whether the specification allows that spelling."""
    folded = written.lower().replace("_", " ")
    keyword = _BY_FOLDED.get(folded)
    return (keyword, True) if keyword else (_BY_FOLDED.get(" ".join(folded.split())), False)


def reserved(word: str) -> str:
    """Reserved words may be in any case."""
    upper = word.upper()
    return upper if upper in ("POWER", "GND", "NC", "NA", "CIRCUITCALL") else word

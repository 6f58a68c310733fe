"""What every format is asked, and what it answers."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import Limits
from icm2spice._diagnostics.reporter import Reporter, did_you_mean, quoted
from icm2spice._diagnostics.source import Source
from icm2spice._files.input import InputFile
from icm2spice._graph.model import Model
from icm2spice._support.wording import listed

DEFAULT_TOP = 5e9
"""Hz: the top of the band for a format that states no slew limit."""


class ReadSettings(NamedTuple):
    """The options that decide what a file lowers to."""

    limits: Limits
    models: Sequence[str]
    """Empty for every model of the file."""
    repair: bool
    swath: str
    swath_center: Sequence[str]
    fmax: float | None
    """Hz, if the user named the band."""
    symmetric: bool
    corner: str
    length: float | None
    """Metres."""
    subckts: Sequence[str] = ()
    params: Sequence[tuple[str, float | str]] = ()
    packages: bool = False


class Family(NamedTuple):
    models: tuple[Model, ...]
    """Those asked for."""
    model_names: tuple[str, ...]
    """All in the file, so that a subcircuit's name does not depend on which were asked for."""
    inputs: tuple[Path, ...]
    """Every file read."""
    name: str | None = None
    manufacturer: str | None = None


class Format(Protocol):
    """The module `format` of each format's folder. Every run may import it, so it loads its reader late."""

    SIGN: str
    """What a file of this format is known by, for the message about a file of none."""

    OPTIONS: Sequence[str]
    """Which of the settings `symmetric`, `corner`, `length`, `subckt`, `param` and `packages` it can use."""

    def recognises(self, file: InputFile) -> bool: ...

    def load(self, file: InputFile, settings: ReadSettings, reporter: Reporter) -> Family: ...


def check_model_names(source: Source, wanted: Sequence[str], known: Sequence[str], reporter: Reporter) -> None:
    for name in wanted:
        if name not in known:
            hint = did_you_mean(name, known) or f"the models are {listed(known)}"
            reporter.report(Code.UNKNOWN_NAME, source.at(1), f"there is no model named {quoted(name)}", hint)

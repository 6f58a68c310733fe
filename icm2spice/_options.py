"""What a user can ask of a compile."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, cast, get_args

from icm2spice._diagnostics.limits import Limits
from icm2spice._graph.statements import parse_statement
from icm2spice._netlist.dialects import DIALECTS

Dialect = Literal["ngspice", "hspice", "generic"]
Lines = Literal["auto", "modal", "ladder"]
Others = Literal["terminate", "open", "ground"]
SwathMethod = Literal["full", "window", "expanded-window"]

Corner = Literal["typ", "min", "max"]

CHOICES: dict[str, tuple[str, ...]] = {
    "dialect": tuple(DIALECTS),
    "lines": get_args(Lines),
    "others": get_args(Others),
    "corner": get_args(Corner),
    "swath": get_args(SwathMethod),
}


class Unstated(str):
    """A default, equal to the same choice made on purpose. Only the default can be a mistake to warn of."""


_TERMINATE = cast(Others, Unstated("terminate"))


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the command-line option of the same name. A value out of range raises ValueError."""

    models: Sequence[str] = ()
    """Empty for every model of the family."""
    dialect: Dialect = "ngspice"
    fmax: float | None = None
    """Hz. None for 0.5 / Min_Slew_Time, capped at the last frequency of the data."""
    tol: float = 0.01
    lines: Lines = "auto"
    repair: bool = False
    strict: bool = False
    pins: Sequence[str] = ()
    others: Others = _TERMINATE
    ground: Sequence[str] = ()
    flat: bool = False
    swath: SwathMethod = "full"
    swath_center: Sequence[str] = ()
    limits: Limits = field(default_factory=Limits)
    symmetric: bool = False
    corner: Corner = "typ"
    length: float | None = None
    """Metres."""
    rtol: float | Literal["off"] | None = None
    """None for ten times `tol`."""
    pairs: Sequence[tuple[str, str]] | None = None
    """Names of plus and minus pins. None for the pairs that the file declares or its names suggest."""
    dc: Sequence[str] = ()
    """What lies below S-parameter data, each as `PORTS=VALUE`: "1,2=220nF"."""
    subckts: Sequence[str] = ()
    """Names or globs of SPICE subcircuits. Empty for a file's W models, or else each subcircuit that no other uses."""
    params: Mapping[str, float | str] | Sequence[tuple[str, float | str]] = ()
    """Values for a SPICE file's parameters, by name: numbers, or text such as "50f"."""
    packages: bool = False
    """Whether a board's nets end at the die pads of its parts."""
    name: str | None = None
    """Of the subcircuit, where there is one."""

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in allowed:
                raise ValueError(f"{name} must be one of {', '.join(allowed)}")
        for name in ("models", "pins", "ground", "swath_center", "dc", "subckts"):
            value = getattr(self, name)
            object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value))
        if self.pairs is not None:
            pairs = tuple(tuple(pair) if isinstance(pair, tuple | list) else () for pair in self.pairs)
            if not all(len(pair) == 2 and all(isinstance(name, str) for name in pair) for pair in pairs):
                raise ValueError("pairs needs two names for each pair: plus, then minus")
            object.__setattr__(self, "pairs", pairs)
        for statement in self.dc:
            parse_statement(str(statement))
        object.__setattr__(self, "params", _named_values(self.params))
        if not 0 < self.tol < 1:
            raise ValueError("tol must be between 0 and 1")
        if self.rtol not in (None, "off") and not (isinstance(self.rtol, int | float) and 0 < self.rtol < math.inf):
            raise ValueError("rtol must be a finite number above 0, or off")
        if self.fmax is not None and not 0 < self.fmax < math.inf:
            raise ValueError("fmax must be a finite frequency above 0")
        if self.length is not None and not 0 < self.length < math.inf:
            raise ValueError("length must be finite and above 0")
        if self.name is not None and not (isinstance(self.name, str) and self.name.strip()):
            raise ValueError("name must be text, and not empty")
        if self.others != "terminate" and not self.pins:
            raise ValueError("others needs pins to be chosen")
        if self.swath_center and self.swath == "full":
            raise ValueError("swath-center needs a swath method of window or expanded-window")


def _named_values(params: Mapping[str, float | str] | Sequence[tuple[str, float | str]]) -> tuple[object, ...]:
    """As pairs, so that options stay hashable."""
    try:
        pairs = tuple((name, value if isinstance(value, str) else float(value)) for name, value in dict(params).items())
    except (TypeError, ValueError):
        raise ValueError("param needs a name and a value for each parameter") from None
    for name, value in pairs:
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)):
            raise ValueError(f"param needs the name of a parameter, not {name!r}")
        if not (value.strip() if isinstance(value, str) else math.isfinite(value)):
            raise ValueError(f"param {name} needs a finite value")
    return pairs

"""Names that every SPICE reads the same way: lower case, starting with a letter, and distinct."""

import re
import zlib
from collections.abc import Iterable, Mapping, Sequence

from icm2spice._graph.model import Model, Port

REFERENCE_PIN = "ref"

_LONGEST = 48
_RESERVED = frozenset({"gnd", "ground", "temper", "time", "hertz", "params", "param", "poly", "table", "value"})
_OTHER_CHARACTERS = re.compile(r"[^a-z0-9_]+")
_KEPT_PIN = re.compile(r"[1-9]\d*|(?!n\d+$|step\d$)[a-z]\w*")
_POLARITY = {"+": "_p", "-": "_n"}


def plain(text: str) -> str:
    """Only a-z, 0-9 and _. A closing + or - becomes _p or _n, so that D+ and D- stay apart."""
    name = text.lower()
    if polarity := _POLARITY.get(name[-1:]):
        name = name[:-1] + polarity
    name = _OTHER_CHARACTERS.sub("_", name)
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST - 9]}_{checksum(text)}"


def checksum(text: str) -> str:
    """Eight characters that keep apart what a shortened name no longer would."""
    return f"{zlib.crc32(text.encode(errors='surrogatepass')):08x}"


def distinct(names: Iterable[str]) -> list[str]:
    """The first of each name keeps it; later ones get a number that no other name has."""
    names = list(names)
    taken, uses = set(names), dict.fromkeys(names, 0)
    result = []
    for name in names:
        uses[name] += 1
        while uses[name] > 1 and f"{name}_{uses[name]}" in taken:
            uses[name] += 1
        result.append(name if uses[name] == 1 else f"{name}_{uses[name]}")
        taken.add(result[-1])
    return result


def subcircuit_names(models: Sequence[str]) -> dict[str, str]:
    names = (_starting_with_letter(plain(model), "model") for model in models)
    return dict(zip(models, distinct(f"{n}_model" if n in _RESERVED else n for n in names), strict=True))


def subcircuit_name(model: Model, plain_names: Mapping[str, str]) -> str:
    """A drop-in keeps its own, which its reader has found fit for a netlist."""
    return model.name if model.drop_in else plain_names[model.name]


def terminal_names(model: Model) -> list[str]:
    """A drop-in's pins keep their names, but for those that a simulator misreads or that an inner node may have."""
    ports = model.topology.ports
    if not model.drop_in:
        return pin_names(ports)
    names = (plain(port.pin) for port in ports)
    return distinct(own if _KEPT_PIN.fullmatch(own) and own not in _RESERVED else f"pin_{own}" for own in names)


def pin_names(ports: Sequence[Port]) -> list[str]:
    """Side, then pin. The underscore between keeps them apart from reserved words and internal nodes."""
    sides = list(dict.fromkeys(port.side for port in ports))
    prefix = dict(zip(sides, distinct(_starting_with_letter(plain(side), "side") for side in sides), strict=True))
    return distinct(f"{prefix[port.side]}_{plain(port.pin)}" for port in ports)


def _starting_with_letter(name: str, noun: str) -> str:
    return name if name[:1].isalpha() else f"{noun}_{name.lstrip('_')}"

"""How a bare Touchstone file is recognised and loaded."""

import re

from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.input import InputFile
from icm2spice._formats.family import Family, ReadSettings, check_model_names
from icm2spice._formats.touchstone.extension import EXTENSION

SIGN = "a Touchstone option line"
OPTIONS = ("symmetric",)
_FIRST_LINE = re.compile(r"^[^\S\n]*([^\s!].*)", re.MULTILINE)
_GAP = r'[ \t;,"]'
_WORD = r"(?:[kmgt]?hz|ri|ma|db|[syzhgr])"
# Below a title, only a line that can hardly be anything else counts: other formats may have # comments.
_OPENER = re.compile(
    rf"^{_GAP}*(?:#(?=.*\b(?:[kmgt]?hz|ri|s{_GAP}+(?:ma|db))\b){_GAP}*{_WORD}(?:{_GAP}+(?:{_WORD}|[0-9.]+|ohms?))*"
    rf"{_GAP}*(?:!|$)|\[version\]{_GAP}*2\b)",
    re.IGNORECASE | re.MULTILINE,
)
_LONGEST_TITLE = 1 << 16
_SPICE_CARD = re.compile(
    r"^[^\S\n]*\.(?:model|subckt|macro|inc|lib|end)|^[^!\n]*rlgcfile", re.IGNORECASE | re.MULTILINE
)
"""A deck's title may start with anything."""


def recognises(file: InputFile) -> bool:
    text = file.source.text
    first = _FIRST_LINE.search(text)
    opens_so = first is not None and re.match(r'"?#|\[\s*version\s*\]', first[1], re.IGNORECASE)
    is_sure = EXTENSION.fullmatch(file.source.name) or _OPENER.search(text, 0, _LONGEST_TITLE)
    return bool(is_sure or (opens_so and not _SPICE_CARD.search(text)))


def load(file: InputFile, settings: ReadSettings, reporter: Reporter) -> Family:
    from icm2spice._formats.touchstone import lowering, reader

    network = reader.read_network(file, None, settings, reporter)
    name = file.path.stem if file.path else "stdin"
    check_model_names(file.source, settings.models, [name], reporter)
    return Family((lowering.bare_model(network, name, file.path),), (name,), (file.path,) if file.path else ())

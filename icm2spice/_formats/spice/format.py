"""How a file of SPICE subcircuits or W-element models is recognised and loaded."""

import re

from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.input import InputFile
from icm2spice._formats.family import Family, ReadSettings
from icm2spice._formats.spice.welement.bare import is_bare

SIGN = "a SPICE subcircuit or W-element model"
OPTIONS = ("symmetric", "length", "subckt", "param")

_CARD = re.compile(
    r"\b(?:modeltype|rlgcmodel|tablemodel|rlgcfile|umodel|fsmodel)\s*=|\.model\s+\S+\s+w\b"
    r"|^[^\S\n]*(?:\.(?:subckt|macro|inc|incl|include|lib|prot|protect)\b|\* LTspice Encrypted File)",
    re.IGNORECASE | re.MULTILINE,
)


def recognises(file: InputFile) -> bool:
    return is_bare(file.source.text) or bool(_CARD.search(file.source.text))


def load(file: InputFile, settings: ReadSettings, reporter: Reporter) -> Family:
    from icm2spice._formats.spice.loader import load_spice

    return load_spice(file, settings, reporter)

"""How a board description is recognised and loaded."""

from icm2spice._diagnostics.reporter import Reporter
from icm2spice._files.input import InputFile
from icm2spice._formats.family import Family, ReadSettings
from icm2spice._formats.ibis import format as ibis
from icm2spice._formats.ibis_like.blocks import find_keyword

SIGN = "[Begin Board Description]"
OPTIONS = ("corner", "packages")


def recognises(file: InputFile) -> bool:
    return ibis.recognises(file) and any(find_keyword(file.source.text, "Begin Board Description"))


def load(file: InputFile, settings: ReadSettings, reporter: Reporter) -> Family:
    from icm2spice._formats.ebd.loader import Loader

    return Loader(file, settings, reporter).load()

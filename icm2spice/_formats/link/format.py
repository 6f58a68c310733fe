"""How a link file is recognised."""

import re

from icm2spice._files.input import InputFile

_HEAD = 1 << 20
"""Characters searched, so that a large file of another format costs nothing."""
_FIRST_LINE = re.compile(r"^[^\S\n]*([^\s#].*)", re.MULTILINE)
_TOML = re.compile(r"""\[+[^\]\n]+\]+\s*(#|$)|["']?[\w.-]+["']?\s*=""")
_TABLE = re.compile(
    r"""^[ \t]*(?:\[+[ \t]*["']?parts["']?[ \t]*[\].]|parts[ \t]*(?:\.\w|=[ \t]*\{))""", re.MULTILINE | re.IGNORECASE
)


def is_link(file: InputFile) -> bool:
    """By any two of three signs, so that a link with one slip still gets a link's messages."""
    text = file.source.text
    first = _FIRST_LINE.search(text, 0, _HEAD)
    signs = (first is not None and bool(_TOML.match(first[1]))) + file.source.name.lower().endswith(".toml")
    return signs == 2 or (signs == 1 and _TABLE.search(text, 0, _HEAD) is not None)

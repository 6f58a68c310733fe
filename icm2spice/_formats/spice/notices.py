"""The copyright notices in a deck's comments, which every netlist made from it carries."""

import re
from collections.abc import Iterable
from itertools import groupby

from icm2spice._diagnostics.source import Source

_NOTICE = re.compile(r"copyright|\(c\) *\d|\xa9|all rights reserved", re.IGNORECASE)


def notices_of(sources: Iterable[Source]) -> tuple[tuple[str, str], ...]:
    return tuple(("Copyright", text) for text in dict.fromkeys(text for own in sources for text in _paragraphs(own)))


def _paragraphs(source: Source) -> list[str]:
    if not _NOTICE.search(source.text):
        return []
    comments = (line.strip().lstrip("*$").strip() if line.lstrip()[:1] in ("*", "$") else "" for line in source.lines)
    paragraphs = ("\n".join(lines) for worded, lines in groupby(comments, bool) if worded)
    return [text for text in paragraphs if _NOTICE.search(text)]

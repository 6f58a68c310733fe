"""A finding, and the exception that carries findings."""

from collections.abc import Iterable
from typing import NamedTuple


class Diagnostic(NamedTuple):
    """One finding about the input. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    severity: str
    """One of "error", "warning" and "note"."""
    code: str
    message: str
    hint: str | None = None
    source_line: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.severity}: {self.message} [{self.code}]"


class InputError(Exception):
    """The input cannot be used. `diagnostics` holds the errors and the warnings found with them."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(str(found) for found in self.diagnostics if found.severity == "error")

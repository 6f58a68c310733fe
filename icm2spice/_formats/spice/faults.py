"""A fault that ends the reading of one card, and not of the file."""

from collections.abc import Iterator
from contextlib import contextmanager

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter
from icm2spice._diagnostics.source import Location


class CardError(Exception):
    def __init__(self, code: Code, where: Location, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.where = where
        self.message = message
        self.hint = hint

    def report(self, reporter: Reporter) -> None:
        """A limit ends the run, since going on would take the time that it is there to save."""
        (reporter.fail if self.code is Code.LIMIT else reporter.report)(self.code, self.where, self.message, self.hint)


@contextmanager
def reported(reporter: Reporter) -> Iterator[None]:
    try:
        yield
    except CardError as error:
        error.report(reporter)

"""What is found while a part is read, put in the terms of the link that uses it."""

import re
from collections.abc import Collection, Iterable

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.diagnostic import Diagnostic
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location
from icm2spice._formats.link.document import PartEntry
from icm2spice._formats.link.values import OF_A_FILE

_OPTION = re.compile(r"(?<![\w'-])--([a-z]+(?:-[a-z]+)?)")
_AS_TYPED = re.compile(r"--(length|dc|others|model|subckt) (?!NAME)([\d'][^\s;]*|open|terminate)")
_NAMING_KEYS = ("model", "subckt")


class PartReporter(Reporter):
    """Passes findings on to the link's reporter. One about an option points at the part's key.

    Parts are read as a compile reads them, even under `check`: a vendor's faults of form are none of the link's.
    """

    def __init__(self, link: Reporter, entry: PartEntry, inherited: Collection[str] = ()) -> None:
        """`inherited` are the options that were given for the whole link, which need not suit this part."""
        super().__init__()
        self._link = link
        self._entry = entry
        self._inherited = inherited
        self.unused: set[str] = set()
        """Those of them that did not; a parameter as `param NAME`."""

    def report(self, code: Code, where: Location, message: str, hint: str | None = None) -> None:
        if code.level.severity(checking=False) is None:
            return
        option = found[1] if (found := _OPTION.match(message)) else ""
        if self._is_no_fault(code, option, message):
            return
        if option == "fmax":
            where = self._entry.name.where.source.at(1)
        elif place := self._place_of(code, where, option, message, hint):
            where, message = place, f"part {quoted(self._entry.name.text)}: {_as_keys(message)}"
            hint = hint and _as_keys(hint)
        before = self._link.error_count
        self._link.report(code, where, message, hint)
        self.error_count += self._link.error_count - before

    def _is_no_fault(self, code: Code, option: str, message: str) -> bool:
        if code not in (Code.IGNORED_OPTION, Code.UNKNOWN_NAME):
            return False
        named = re.match(r"--param '(.*?)'", message)
        subjects = [f"param {named[1]}"] if named else [own for own in self._inherited if own.split()[0] == option]
        subjects = [own for own in subjects if own in self._inherited]
        if not (subjects and (named or code is Code.IGNORED_OPTION)):
            return False
        self.unused.update(subjects)
        return option not in self._entry.settings or bool(named)

    def _place_of(self, code: Code, where: Location, option: str, message: str, hint: str | None) -> Location | None:
        """In the link, if that is where it is to be mended."""
        entry = self._entry
        settings = entry.settings
        if (key := option.replace("-", "_")) in settings:
            return settings[key].where
        if code is Code.UNKNOWN_NAME and message.startswith("there is no model named"):
            return next((settings[own].where for own in _NAMING_KEYS if own in settings), None)
        if where.source.name == "--param" and "param" in settings:
            return settings["param"].where
        asks_for_key = any(own.replace("-", "_") in OF_A_FILE for own in _OPTION.findall(hint or ""))
        is_in_a_link = message.startswith("part '")
        if code in (Code.OPTION, Code.DOUBTFUL_LOAD) and (asks_for_key or key in OF_A_FILE) and not is_in_a_link:
            return entry.name.where
        return None

    def is_full(self, code: Code) -> bool:
        return self._link.is_full(code)

    def suggest(self, code: Code, name: str, known: Iterable[str]) -> str | None:
        return self._link.suggest(code, name, known)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return self._link.diagnostics


def _as_keys(words: str) -> str:
    words = words.replace("--pins puts", "the link puts")
    words = _AS_TYPED.sub(
        lambda found: found[1] + (f" {found[2]}" if found[2][0] == "'" else f' = "{found[2]}"'), words
    )
    return _OPTION.sub(lambda found: f"`{found[1]}`" if found[1].replace("-", "_") in OF_A_FILE else found[0], words)

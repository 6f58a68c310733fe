"""Reads an .ebd file with the files of its parts, and lowers the boards asked for."""

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Location
from icm2spice._files.input import InputFile
from icm2spice._formats.ebd.board import read_board
from icm2spice._formats.ebd.lowering import BoardLowering, Lowered
from icm2spice._formats.ebd.parts import Nested, Parts
from icm2spice._formats.family import DEFAULT_TOP, Family, ReadSettings, check_model_names
from icm2spice._formats.ibis import header
from icm2spice._formats.ibis.library import Library
from icm2spice._graph.model import Model
from icm2spice._support.wording import listed

_DEEPEST_NESTING = 50


class Loader:
    def __init__(self, file: InputFile, settings: ReadSettings, reporter: Reporter) -> None:
        self._settings = settings
        self._reporter = reporter
        self._library = Library(file, settings.limits, reporter)
        self._parts = Parts(self._library, settings, reporter)
        self._lowered: dict[Nested, Lowered | None] = {}
        self._enclosing: list[Nested] = []

    def load(self) -> Family:
        main, wanted = self._library.main, self._settings.models
        header.check_file(main, self._reporter)
        if not main.boards:
            self._reporter.fail(Code.MISSING_DATA, main.end.where, "no board is described before [End]")
        for group in (*main.components.values(), *main.packages.values()):
            message = f"a board's file cannot hold a [{group[0].keyword}], so it gets no subcircuit"
            self._reporter.report(Code.STRAY_TEXT, group[0].where, message, "move it to an .ibs file")
        check_model_names(main.file.source, wanted, list(main.boards), self._reporter)
        for block in (block for group in main.boards.values() for block in group):
            if block.keyword == "Reference Designator Map":
                message = "only the board's own description is checked, and not the files of its parts"
                self._reporter.report(Code.NOT_CHECKED, block.where, message, "ibischk checks a whole IBIS file")
        models = [self._model(name) for name in main.boards if name in (wanted or [name])]
        if self._settings.corner != "typ" and any(models) and not self._parts.feel_corner:
            message = "--corner has no effect on this input: no part that is built in has a min or max in its [Package]"
            self._reporter.report(Code.IGNORED_OPTION, main.file.source.at(1), message)
        inputs, maker = tuple(dict.fromkeys(self._library.inputs)), header.manufacturer(main.boards.values())
        return Family(tuple(filter(None, models)), tuple(main.boards), inputs, manufacturer=maker)

    def _model(self, name: str) -> Model | None:
        main = self._library.main
        where = main.boards[name][0].argument.where
        lowered = self._lower(Nested(main, name), where)
        if lowered is None:
            return None
        position = {(port.side, port.pin): index for index, port in enumerate(lowered.topology.ports)}
        remarks = self._on_packages(lowered, where)
        if lowered.built:
            remarks.append(f"series parts built in, with their packages: {listed(lowered.built)}")
        return Model(
            name,
            where,
            lowered.topology,
            "EBD board",
            notices=header.notices(lowered.sources),
            remarks=tuple(remarks),
            default_top=DEFAULT_TOP,
            pairs=tuple((position[p], position[n]) for p, n in lowered.pairs if p in position and n in position),
        )

    def _on_packages(self, lowered: Lowered, where: Location) -> list[str]:
        if not lowered.packaged:
            if self._settings.packages:
                message = "--packages has no effect on this board: no Node is a pin of an IBIS part that could be read"
                self._reporter.report(Code.IGNORED_OPTION, where, message)
            return ["the paths are not coupled, and the parts' own packages and buffers are not included"]
        pads = [(port.side, port.pin) for port in lowered.topology.ports if port.is_pad]
        parts = listed(dict.fromkeys(side for side, pin in pads if (side, pin) in lowered.packaged))
        bare = [f"{side}:{pin}" for side, pin in pads if (side, pin) not in lowered.packaged]
        return [
            "the paths are not coupled, and the parts' buffers are not included",
            f"the Nodes of {parts} are die pads, behind their packages",
            "a package's pins that are in no path are open, but for GND and POWER, which are tied to the reference",
            *([f"no package is known for {listed(bare)}"] if bare else []),
        ]

    def _lower(self, board: Nested, asked_at: Location) -> Lowered | None:
        """Each board is lowered once, however often it is placed."""
        limits, reporter = self._settings.limits, self._reporter
        if board in self._enclosing:
            circle = " > ".join(quoted(own.name) for own in (*self._enclosing[self._enclosing.index(board) :], board))
            reporter.fail(Code.CYCLE, asked_at, f"a board contains itself: {circle}")
        if len(self._enclosing) >= _DEEPEST_NESTING:
            reporter.fail(Code.LIMIT, asked_at, f"the nesting of boards is past the limit of {_DEEPEST_NESTING}")
        if board not in self._lowered:
            read = read_board(board.outline.boards[board.name], limits, reporter)
            self._enclosing.append(board)
            lowering = read and BoardLowering(read, board.outline, self._parts, self._lower, limits, reporter)
            self._lowered[board] = lowering.lower() if lowering else None
            self._enclosing.pop()
        return self._lowered[board]

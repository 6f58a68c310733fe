"""The first steps of every command: loading a file, and connecting its pins as asked."""

from functools import partial
from pathlib import Path

from icm2spice._accuracy.contract import Contract
from icm2spice._commands.naming import renamed
from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.guard import numerically_guarded
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Source
from icm2spice._files.input import InputFile, read_input
from icm2spice._formats.family import DEFAULT_TOP, Family, ReadSettings
from icm2spice._formats.link.format import is_link
from icm2spice._formats.loading import load, load_arrays
from icm2spice._graph.extent import default_top
from icm2spice._graph.model import Model, RlgcSection, ScatteringSection
from icm2spice._graph.pairs import chosen_pairs, found_pairs
from icm2spice._options import Options, Unstated


def load_family(
    source: str | Path,
    options: Options,
    reporter: Reporter,
    admitted: tuple[type, ...] = (RlgcSection, ScatteringSection),
) -> Family:
    """Sections of the `admitted` types must be passive."""
    with numerically_guarded(Source(str(source), "").at(1), reporter):
        file = read_input(source, options.limits, reporter)
    load_file = partial(_load_file, admitted=admitted)
    if not is_link(file):
        return _as_asked(load_file(file, options, reporter), options, reporter)
    from icm2spice._commands.link.loader import load_link

    return _as_asked(load_link(file, load_file, options, reporter), options, reporter)


def _load_file(file: InputFile, options: Options, reporter: Reporter, admitted: tuple[type, ...]) -> Family:
    family = load(file, _settings(options), reporter, admitted)
    if ScatteringSection in admitted or (admitted and options.repair):
        family = family._replace(models=tuple(_with_passive_elements(own, options, reporter) for own in family.models))
        if not reporter.checking:
            reporter.stop_on_errors()
    return family


def _as_asked(family: Family, options: Options, reporter: Reporter) -> Family:
    return _with_pairs(renamed(family, options.name, reporter), options, reporter)


def _with_passive_elements(model: Model, options: Options, reporter: Reporter) -> Model:
    """That may take their response, which a reader cannot compute."""
    if not model.topology.has_elements:
        return model
    from icm2spice._reduction.macromodels import admit_elements

    with numerically_guarded(model.where, reporter):
        return admit_elements(model, options.fmax or default_top(model) or DEFAULT_TOP, options.repair, reporter)


def load_network(
    first: object, s: object, references: object, name: str | None, options: Options, reporter: Reporter
) -> Family:
    return _as_asked(load_arrays(first, s, references, name, _settings(options), reporter), options, reporter)


def _with_pairs(family: Family, options: Options, reporter: Reporter) -> Family:
    if options.pairs is None:
        return family._replace(models=tuple(model._replace(pairs=found_pairs(model)) for model in family.models))
    models = tuple(model._replace(pairs=chosen_pairs(model, options.pairs, reporter)) for model in family.models)
    for model in models:
        _doubt_pairs_along_a_conductor(model, reporter)
    reporter.stop_on_errors()
    return family._replace(models=models)


def _doubt_pairs_along_a_conductor(model: Model, reporter: Reporter) -> None:
    """Four-ports are numbered in two ways, and the wrong guess gives mixed-mode data that looks plausible."""
    from icm2spice._response.paths import through_paths

    ports = model.topology.ports
    if len(ports) <= 2 or not model.pairs:
        return
    with numerically_guarded(model.where, reporter):
        path_of = {port: path for path in through_paths(model) for port in path}
    for pair in model.pairs:
        if path_of[pair[0]] is path_of[pair[1]]:
            plus, minus = (quoted(f"{ports[port].side}:{ports[port].pin}") for port in pair)
            message = f"--pairs joins {plus} and {minus}, which are ends of one conductor"
            reporter.report(Code.DOUBTFUL_PAIR, model.where, message, "`icm2spice info` lists the conductors")


def _settings(options: Options) -> ReadSettings:
    return ReadSettings(
        limits=options.limits,
        models=options.models,
        repair=options.repair,
        swath=options.swath,
        swath_center=options.swath_center or options.pins,
        fmax=options.fmax,
        symmetric=options.symmetric,
        corner=options.corner,
        length=options.length,
        subckts=options.subckts,
        params=tuple(dict(options.params).items()),
        packages=options.packages,
    )


def contract_of(options: Options) -> Contract:
    return Contract(options.tol, None if options.rtol == "off" else options.rtol or 10 * options.tol)


def with_pins_connected(model: Model, options: Options, reporter: Reporter) -> Model:
    if not (options.pins or options.ground):
        return model
    from icm2spice._reduction.pins import PinChoice, connect_pins

    choice = PinChoice(options.pins, options.others, options.ground, not isinstance(options.others, Unstated))
    return connect_pins(model, choice, reporter)


def ready_to_solve(model: Model, options: Options, reporter: Reporter) -> Model:
    """With a circuit below each section of data, and then its pins connected as asked."""
    if model.topology.has_data:
        from icm2spice._commands.below import with_below

        model = with_below(model, options.dc, reporter)
    elif options.dc:
        message = f"--dc has no effect on model {quoted(model.name)}: it applies only to S-parameter data"
        reporter.report(Code.IGNORED_OPTION, model.where, message)
    return with_pins_connected(model, options, reporter)

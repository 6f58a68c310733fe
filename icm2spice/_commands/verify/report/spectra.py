"""The responses that the report draws against frequency: in the band, and below it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._commands.compile.extrapolation import as_built
from icm2spice._commands.verify.bench import one_at_a_time
from icm2spice._commands.verify.checks import Trial
from icm2spice._commands.verify.ngspice import SimulationError
from icm2spice._commands.verify.report.plots import Curve, Shade, Trace
from icm2spice._graph.below import Below, State
from icm2spice._response.below import model_below, sections_below
from icm2spice._support.arrays import Bools, Complexes, Floats
from icm2spice._support.wording import rounded_quantity

_SMOOTH = 300
"""Points that make a smooth curve."""
_POINTS_A_DECADE, _MOST_SIMULATED = 16, 10
_DECADES_SEARCHED = 8
"""Below the first sample: from 100 MHz, that reaches the corner of a millifarad in 50 ohms."""
_SETTLED = 0.02
"""In S. This near to its value at DC, a response has no corner further down."""
_LEAST_REACH = 1 / 30
"""Times the first sample: how far down a plot goes even if nothing happens there."""
_STATES = {
    State.KNOWN: "the lowest samples, or --dc, determine it",
    State.ASSUMED: "the samples show nothing that acts there",
    State.IN_DOUBT: "something acts there that the samples do not determine",
}


class Samples(NamedTuple):
    frequencies: Floats
    s: Complexes
    """Shape (frequencies, ports, sources)."""

    def then(self, other: "Samples") -> "Samples":
        return Samples(np.concatenate([self.frequencies, other.frequencies]), np.concatenate([self.s, other.s]))

    def part(self, points: slice | Bools) -> "Samples":
        return Samples(self.frequencies[points], self.s[points])


class Spectra(NamedTuple):
    sources: tuple[int, ...]
    """The ports whose columns of S these are."""
    exact: Samples
    simulated: Samples
    below: Below | None = None
    """If the data has a first sample, under which the model is not given."""

    def trace(self, label: str, pick: Callable[[Complexes], Complexes | Floats]) -> Trace:
        return Trace(label, *(Curve(own.frequencies, pick(own.s)) for own in (self.exact, self.simulated)))

    def term(self, label: str, end: int, source: int) -> Trace:
        return self.trace(label, lambda s: s[:, end, self.sources.index(source)])

    @property
    def shade(self) -> Shade | None:
        return Shade(self.below.first, self.below.state.value) if self.below else None

    @property
    def shade_words(self) -> str:
        """To follow another sentence."""
        if not self.below:
            return ""
        first, state = rounded_quantity(self.below.first, "Hz"), self.below.state
        return f" The shaded part, below the first sample at {first}, is {state.value}: {_STATES[state]}."


def in_band(trial: Trial, sources: Sequence[int]) -> Spectra:
    """Only a model that has data may be asked for `sources` that were not driven. It then has no simulated part."""
    assert trial.simulated is not None
    reference, driven, tried = trial.reference, trial.verification.driven, trial.yardstick.frequencies
    simulated = exact = _nothing(trial, sources)
    if set(sources) <= set(driven):
        columns = [driven.index(port) for port in sources]
        exact, simulated = (Samples(tried, s[..., columns]) for s in (trial.yardstick.s, trial.simulated))
    if data := reference.data:
        is_shown = (data.frequencies > 0) & (data.frequencies <= tried[-1])
        exact = Samples(data.frequencies, data.s[..., list(sources)]).part(is_shown)
        if trial.model.link and len(exact.frequencies) < _SMOOTH:
            # The link's other parts may well do more between the samples than its data does.
            spacing = np.geomspace if np.median(tried) < tried[-1] / 5 else np.linspace
            exact = _exact(trial, sources, np.union1d(tried, spacing(tried[0], tried[-1], _SMOOTH)))
    return Spectra(tuple(sources), exact, simulated, _below(trial))


def over_decades(trial: Trial, spectra: Spectra, decades: float) -> Spectra:
    """For a model that has no data, and so was compared on an even sweep: a logarithmic one."""
    top = spectra.exact.frequencies[-1]
    grid = np.geomspace(top / 10**decades, top, 3 * _SMOOTH)
    marked = grid[:: len(grid) // (3 * _MOST_SIMULATED)]
    return spectra._replace(
        exact=_exact(trial, spectra.sources, grid), simulated=_simulated(trial, spectra.sources, marked)
    )


def continued_down(trial: Trial, spectra: Spectra, decades: float | None = None) -> Spectra:
    """With so many `decades` below the first frequency; by default, as many as show every corner."""
    first, sources, reach = spectra.exact.frequencies[0], spectra.sources, decades or _DECADES_SEARCHED
    grid = np.geomspace(first / 10**reach, first, int(reach * _POINTS_A_DECADE), endpoint=False)
    if spectra.below and not spectra.below.at:
        # No circuit explains the samples. What the netlist does there is all that there is to show.
        low, grid = _nothing(trial, sources), grid[grid >= _LEAST_REACH * first]
    else:
        low = _exact(trial, sources, grid)
        if decades is None:
            has_moved = np.abs(low.s - low.s[0]).max(axis=(1, 2)) > _SETTLED
            low = low.part(np.logical_or.accumulate(has_moved) | (grid >= _LEAST_REACH * first))
            grid = low.frequencies
    simulated = spectra.simulated
    if len(simulated.frequencies):
        simulated = _simulated(trial, sources, grid[:: 1 + len(grid) // _MOST_SIMULATED]).then(simulated)
    return spectra._replace(exact=low.then(spectra.exact), simulated=simulated)


def _below(trial: Trial) -> Below | None:
    reference = trial.reference
    if not (below := model_below(reference.topology)):
        return None
    is_given = all(section.frequencies[0] == 0 for section, _ in sections_below(reference.topology))
    if is_given and below.state is State.KNOWN and not below.acts:
        return None
    if compiled := reference.compiled:
        return as_built(below, compiled.topology, compiled.plan, reference.contract.tol)
    return below


def _exact(trial: Trial, sources: Sequence[int], frequencies: Floats) -> Samples:
    incident = one_at_a_time(trial.verification.ports, sources)
    return Samples(frequencies, trial.reference.response(frequencies, incident, trial.reference.is_of_fit))


def _simulated(trial: Trial, sources: Sequence[int], frequencies: Floats) -> Samples:
    try:
        return Samples(
            frequencies, trial.bench.reflected(frequencies, one_at_a_time(trial.verification.ports, sources))
        )
    except SimulationError:
        return _nothing(trial, sources)  # The plot then has no circles there, and no check hangs on it.


def _nothing(trial: Trial, sources: Sequence[int]) -> Samples:
    return Samples(np.zeros(0), np.zeros((0, trial.verification.ports, len(sources)), dtype=np.complex128))

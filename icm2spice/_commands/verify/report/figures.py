"""Chooses what the report shows of a model, by what kind of thing it is."""

from typing import NamedTuple

from icm2spice._commands.verify.checks import Trial
from icm2spice._commands.verify.report import plots
from icm2spice._commands.verify.report.channel import Channel
from icm2spice._commands.verify.report.component import component
from icm2spice._commands.verify.report.figure import Fact, Figure
from icm2spice._commands.verify.report.power import power_net
from icm2spice._commands.verify.report.spectra import Spectra, continued_down, in_band, over_decades
from icm2spice._commands.verify.report.subject import Subject, subject_of

_DECADES_BELOW_THE_DATA = 1.5
_DECADES_WITHOUT_DATA = 7
"""From 5 GHz, that reaches well below the self-resonance of a bulk capacitor."""
_EXACT = 1e-3
"""Of the allowed error. A netlist within this has only the simulator's rounding to plot."""


class Contents(NamedTuple):
    subject: str = ""
    facts: tuple[Fact, ...] = ()
    figures: tuple[Figure, ...] = ()


def contents_of(trial: Trial) -> Contents:
    if trial.simulated is None:
        return Contents()
    subject = subject_of(trial)
    with plots.styled():
        if subject is Subject.CHANNEL:
            channel = Channel(trial)
            facts, figures = channel.facts(), channel.figures()
        elif subject is Subject.POWER_NET:
            facts, figures = power_net(trial, _for_impedances(trial))
        else:
            facts, figures = component(trial, _for_impedances(trial), subject is Subject.SERIES_PART)
        return Contents(subject.value, tuple(facts), (*figures, *_errors(trial)))


def _for_impedances(trial: Trial) -> Spectra:
    spectra = in_band(trial, range(trial.verification.ports))
    if not trial.model.topology.has_data:
        return over_decades(trial, spectra, _DECADES_WITHOUT_DATA)
    return continued_down(trial, spectra, _DECADES_BELOW_THE_DATA) if spectra.below else spectra


def _errors(trial: Trial) -> list[Figure]:
    assert trial.simulated is not None
    yardstick = trial.yardstick
    bare, excused = yardstick.bare_strains(trial.simulated), yardstick.strains(trial.simulated)
    if bare.max() < _EXACT:
        return []
    curves = [("against the tolerance", bare)]
    if bare.max() > max(1, excused.max()):
        curves.append(("allowing for the data's own error", excused))
    caption = "The netlist's worst error at each frequency, as a share of what is allowed there."
    shares = [(label, plots.Curve(yardstick.frequencies, 100 * values)) for label, values in curves]
    return [Figure("Error against frequency", caption, plots.errors(shares))]

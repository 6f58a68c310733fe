"""Draws curves as SVG."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from icm2spice._support.arrays import Complexes, Floats

_LEAST_DB, _MOST_DB_SHOWN, _FEWEST_DB_SHOWN = -140.0, 80.0, 0.1
_LEAST_RATIO_SHOWN, _MOST_RATIO_SHOWN = 20.0, 1e12
_FEWEST_OHMS_SHOWN = 0.2
"""Of a profile's first value, so that a matched line looks flat and its ripple is not blown up."""
_LEAST_PERCENT = 0.01
_MOST_TICKS, _MOST_CIRCLES = 20, 45
_WIDTH, _HEIGHT, _LEGEND_ROW = 5.6, 3.0, 0.18
"""Inches."""
_LEGEND_LETTERS = 84
"""That fit in a row."""
_THINNEST_SHADE = 0.005
"""Of an even axis. A thinner one cannot be seen, and its legend would only puzzle."""
_SHADES = {"known": "#e6f2ea", "assumed": "#eceef1", "in doubt": "#fdebd0"}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "icm2spice",
    "text.parse_math": False,
    "font.size": 9,
    "axes.grid": True,
    "grid.color": "#e3e6ea",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.2,
}


class Curve(NamedTuple):
    abscissae: Floats
    values: Complexes | Floats


class Trace(NamedTuple):
    """Against frequency."""

    label: str
    exact: Curve
    simulated: Curve

    def map(self, change: Callable[[Any], Floats]) -> "Trace":
        return Trace(self.label, *(own._replace(values=change(own.values)) for own in (self.exact, self.simulated)))

    def above(self, hertz: float) -> "Trace":
        curves = (Curve(f[f >= hertz], values[f >= hertz]) for f, values in (self.exact, self.simulated))
        return Trace(self.label, *curves)


class Shade(NamedTuple):
    """What lies below the data."""

    first: float
    """Hz."""
    state: str


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # Text stays text in the SVG, so the browser has the glyphs that matplotlib's font lacks.
        warnings.filterwarnings("ignore", message="Glyph|constrained_layout|Attempting to set identical")
        yield


def decibels(values: Complexes | Floats) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(values), 10 ** (_LEAST_DB / 20))))


def magnitudes(traces: Sequence[Trace], shade: Shade | None, is_logarithmic: bool = False) -> str:
    is_logarithmic = is_logarithmic or _is_swept_by_decades(traces[0].exact.abscissae)
    axes = _overlaid([trace.map(decibels) for trace in traces], "Magnitude (dB)", shade, is_logarithmic)
    low, high = axes.get_ylim()
    high = min(high, axes.dataLim.ymax + _MOST_DB_SHOWN / 20)
    axes.set_ylim(min(max(low, high - _MOST_DB_SHOWN), high - _FEWEST_DB_SHOWN), high)
    return _svg(axes)


def logarithmic(traces: Sequence[Trace], quantity: str, unit: str, shade: Shade | None) -> str:
    """On both axes."""
    axes = _overlaid(traces, quantity, shade, is_logarithmic=True)
    _scale_logarithmically(axes)
    axes.yaxis.set_major_formatter(EngFormatter(unit) if unit else "{x:g}")
    return _svg(axes)


def errors(curves: Sequence[tuple[str, Curve]]) -> str:
    """In percent of what is allowed."""
    axes = _axes("Frequency", "Hz", "Error")
    for label, (frequencies, values) in curves:
        axes.plot(frequencies, np.maximum(values.real, _LEAST_PERCENT), marker="." * (len(values) < 30), label=label)
    axes.axhline(100, color="C3", linestyle="--", linewidth=1, label="limit")
    _scale_logarithmically(axes)
    axes.yaxis.set_major_formatter("{x:g}%")
    frequencies = curves[0][1].abscissae
    _scale_frequency(axes, frequencies, _is_swept_by_decades(frequencies))
    return _svg(axes)


def waveforms(curves: Sequence[tuple[str, Curve]], quantity: str) -> str:
    return _svg(_against_time(curves, quantity))


def profile(curves: Sequence[tuple[str, Curve]]) -> str:
    axes = _against_time(curves, "Impedance (Ω)")
    (low, high), least = axes.get_ylim(), _FEWEST_OHMS_SHOWN * abs(curves[0][1].values[0])
    room = max(least - (high - low), 0) / 2
    axes.set_ylim(low - room, high + room)
    return _svg(axes)


def heat_map(peaks: Floats, rows: Sequence[str], columns: Sequence[str]) -> str:
    """`peaks` is NaN where there is nothing to show."""
    figure = Figure(figsize=(_WIDTH, 4.8), layout="constrained")
    axes = figure.subplots()
    colours = mpl.colormaps["YlOrRd"].with_extremes(bad="#c9ced6", under="white")
    image = axes.imshow(decibels(peaks), vmin=-60, vmax=0, cmap=colours, aspect="auto", interpolation="none")
    for axis, labels, title in ((axes.xaxis, columns, "Driven pin"), (axes.yaxis, rows, "Observed pin")):
        ticks = range(0, len(labels), 1 + (len(labels) - 1) // _MOST_TICKS)
        axis.set_ticks(ticks, [labels[tick] for tick in ticks], fontsize=7)
        axis.set_label_text(title)
    axes.tick_params("x", labelrotation=90)
    axes.grid(False)
    figure.colorbar(image, label="Magnitude (dB)")
    return _svg(axes)


def _against_time(curves: Sequence[tuple[str, Curve]], quantity: str) -> Axes:
    axes = _axes("Time", "s", quantity)
    for label, (times, values) in curves:
        axes.plot(times, values, label=_shown(label))
    axes.margins(x=0.02)
    return axes


def _overlaid(traces: Sequence[Trace], quantity: str, shade: Shade | None, is_logarithmic: bool) -> Axes:
    axes, first = _axes("Frequency", "Hz", quantity), shade.first if shade else 0.0
    for index, (label, (frequencies, exact), simulated) in enumerate(traces):
        colour, start = f"C{index}", int(np.searchsorted(frequencies, first))
        axes.plot(frequencies[start:], exact[start:], color=colour, label=_shown(label))
        axes.plot(frequencies[: start + 1], exact[: start + 1], color=colour, linestyle="--")
        marked = _spread_evenly(np.log(simulated.abscissae) if is_logarithmic else simulated.abscissae)
        axes.plot(*(own[marked] for own in simulated), "o", color=colour, markersize=3.5, fillstyle="none")
    _scale_frequency(axes, np.concatenate([own.abscissae for own in traces[0][1:]]), is_logarithmic)
    lowest, highest = axes.get_xlim()
    if shade and first > (lowest if is_logarithmic else _THINNEST_SHADE * highest):
        label = f"below the first sample: {shade.state}"
        axes.axvspan(lowest, first, facecolor=_SHADES[shade.state], zorder=0, label=label)
    return axes


def _spread_evenly(places: Floats) -> list[int]:
    """A few of these rising places."""
    wanted = np.linspace(places[0], places[-1], _MOST_CIRCLES) if len(places) else places
    return sorted(set(np.searchsorted(places, wanted).tolist()))


def _shown(label: str) -> str:
    """matplotlib leaves a label out of the legend if it starts with an underscore."""
    return f" {label}" if label.startswith("_") else label


def _axes(abscissa: str, unit: str, ordinate: str) -> Axes:
    axes = Figure(figsize=(_WIDTH, _HEIGHT), layout="constrained").subplots()
    axes.set(xlabel=abscissa, ylabel=ordinate)
    axes.xaxis.set_major_formatter(EngFormatter(unit))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    return axes


def _is_swept_by_decades(frequencies: Floats) -> bool:
    return bool(np.median(frequencies) < frequencies[-1] / 5)


def _scale_frequency(axes: Axes, frequencies: Floats, is_logarithmic: bool) -> None:
    if is_logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=7))
        axes.xaxis.set_major_formatter(EngFormatter("Hz"))
        is_narrow = frequencies.max() < 10 * frequencies.min()
        axes.xaxis.set_minor_formatter(EngFormatter("Hz") if is_narrow else NullFormatter())
    axes.set_xlim(frequencies.min() if is_logarithmic else 0, frequencies.max())


def _scale_logarithmically(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    room = max(_LEAST_RATIO_SHOWN * low / high, 1) ** 0.5
    axes.set_ylim(max(low / room, high / _MOST_RATIO_SHOWN), high * room)
    axes.yaxis.set_minor_formatter(NullFormatter())


def _svg(axes: Axes) -> str:
    text, figure = io.StringIO(), axes.get_figure()
    assert isinstance(figure, Figure)
    if labels := axes.get_legend_handles_labels()[1]:
        # Under the axes, where it hides no curve. A handle and the gap take the room of seven letters.
        columns = max(_LEGEND_LETTERS // (max(map(len, labels)) + 7), 1)
        figure.set_figheight(_HEIGHT + _LEGEND_ROW * -(-len(labels) // columns))
        figure.legend(loc="outside lower center", ncols=columns)
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()

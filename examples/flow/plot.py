"""Draws ngspice's waveforms: `plot.py crosstalk|eye WAVEFORMS PICTURE [BIT_NS]`."""

import sys
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

SETTLED_NS = 3.0


def crosstalk(axes: Axes, ns: NDArray[np.float64], volts: NDArray[np.float64]) -> str:
    through, near, far = volts
    axes.plot(ns, 1e3 * near, label="near end")
    axes.plot(ns, 1e3 * far, label="far end")
    axes.set(xlabel="Time (ns)", ylabel="Quiet lane (mV)")
    axes.legend()
    near_mv, far_mv = 1e3 * abs(volts[1:]).max(axis=1)
    return f"Crosstalk from a {through[-1]:.2f} V edge: near {near_mv:.0f} mV, far {far_mv:.0f} mV"


def eye(axes: Axes, ns: NDArray[np.float64], volts: NDArray[np.float64], bit_ns: float) -> str:
    offsets = np.linspace(0, 2 * bit_ns, 101)
    starts = np.arange(SETTLED_NS, ns[-1] - 2 * bit_ns, bit_ns)
    traces = np.interp(starts + offsets[:, None], ns, volts[0])
    middle = (traces.max() + traces.min()) / 2
    openings = np.where(traces > middle, traces, np.inf).min(axis=1) - np.where(traces <= middle, traces, -np.inf).max(
        axis=1
    )
    axes.plot(1e3 * offsets, 1e3 * traces, color="C0", linewidth=0.5, alpha=0.6)
    axes.set(xlabel="Time (ps)", ylabel="Receiver (mV)")
    return f"Eye at {1 / bit_ns:g} Gb/s: {1e3 * openings.max():.0f} mV open"


def main(kind: str, waveforms: str, picture: str, bit_ns: str = "0.2") -> None:
    table = np.loadtxt(waveforms).T
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    draw = {"crosstalk": crosstalk, "eye": partial(eye, bit_ns=float(bit_ns))}[kind]
    title = draw(axes, 1e9 * table[0], table[1:])
    axes.set_title(title)
    figure.savefig(picture, dpi=120)
    print(title)


if __name__ == "__main__":
    main(*sys.argv[1:])

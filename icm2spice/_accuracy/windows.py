"""Statistics over runs of neighbouring samples, along the first axis."""

import numpy as np

from icm2spice._support.arrays import Bools, Floats, Ints


def range_maxima(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The largest of `values[start:stop]` for each pair, or 0 if that is empty: two runs of a power of two cover it."""
    maxima = np.zeros((len(starts), *values.shape[1:]))
    lengths, run = stops - starts, 1
    while (lengths >= run).any():
        covered = (lengths >= run) & (lengths < 2 * run)
        maxima[covered] = np.maximum(values[starts[covered]], values[stops[covered] - run])
        values, run = np.maximum(values[:-run], values[run:]), 2 * run
    return maxima


def running_maxima(values: Floats, reach: int) -> Floats:
    return range_maxima(values, *_bounds(len(values), reach))


def running_means(values: Floats, reach: int) -> Floats:
    starts, stops = _bounds(len(values), reach)
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    return np.asarray(((sums[stops] - sums[starts]).T / (stops - starts)).T)


def running_medians(values: Floats, reach: int) -> Floats:
    """Near either end, of as many values as elsewhere."""
    length = min(2 * reach + 1, len(values))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, length, axis=0), axis=-1)
    return np.asarray(medians[np.clip(np.arange(len(values)) - reach, 0, len(medians) - 1)])


def local_maxima(values: Floats) -> Bools:
    padded = np.pad(values, 1, constant_values=-np.inf)
    return (values >= padded[:-2]) & (values >= padded[2:])


def spread_points(omega: Floats, count: int) -> Ints:
    """About `count` positions, two thirds of them evenly spread by rank and the rest on a logarithmic axis."""
    if len(omega) <= count:
        return np.arange(len(omega))
    by_decade = np.searchsorted(omega, np.geomspace(omega[omega > 0][0], omega[-1], count // 3)).clip(
        max=len(omega) - 1
    )
    return np.union1d(by_decade, np.linspace(0, len(omega) - 1, 2 * count // 3).astype(np.int64))


def _bounds(count: int, reach: int) -> tuple[Ints, Ints]:
    index = np.arange(count)
    return np.maximum(index - reach, 0), np.minimum(index + reach + 1, count)

"""How far data is from any circuit: its rounding, noise, gain and non-causal part.

Everything here is computed from the data alone. An allowance taken from a fit would excuse any fit.
"""

import numpy as np

from icm2spice._accuracy.gain import clip_gain
from icm2spice._accuracy.incoherence import incoherent_part
from icm2spice._accuracy.windows import local_maxima, running_maxima, running_means
from icm2spice._support.arrays import Bools, Complexes, Floats

_FEWEST_EVEN = 100
_WINDOW = 16
_PEAK_OVER_RMS = 3.5
_EDGE_FACTOR = 1.5
_IMPLAUSIBLE_NOISE = 0.02
"""More scatter than this is a response that the sweep does not resolve."""
_MOST_REFLECTED, _MOST_TRANSMITTED, _MOST_NARROW = 0.3, 0.1, 0.05
_LATEST_ARRIVAL = 0.38
"""Of the sweep's period. The echo of a later wave falls where early ones are looked for."""
_FEWEST_DIGITS = 4
"""Numbers shorter than this were chosen, not rounded."""
_MOST_DIGITS = 13


def data_floor(frequencies: Floats, s: Complexes, is_component: bool) -> Floats:
    """The error that no passive, causal circuit can be blamed for, in the shape of `s`.

    A component may ring for longer than a sweep's period, so its impulse response says nothing of noise.
    """
    values = s.reshape(len(s), -1)
    even = _longest_even_run(frequencies)
    # A value at 0 Hz may rightly stand apart, as a blocking capacitor's does.
    even = slice(max(even.start, int(frequencies[0] == 0)), even.stop)
    if is_component or even.stop - even.start < _FEWEST_EVEN:
        even = slice(0, 0)
    scatter = np.zeros(values.shape)
    for rest in (slice(even.start), slice(even.stop, None)):
        scatter[rest] = _PEAK_OVER_RMS * local_noise(frequencies[rest], values[rest])
    if even.stop:
        scatter[even] = _incoherence(values[even], np.eye(s.shape[1], dtype=np.bool_).ravel())
    unreal = np.abs(s.imag) * (frequencies == 0)[:, None, None]
    return np.asarray(np.maximum(scatter.reshape(s.shape), rounding(s)) + 2 * _gain(s) + unreal)


def _gain(s: Complexes) -> Floats:
    """The distance to passivity. A small term need give way only in proportion to its size."""
    distance = np.abs(clip_gain(s, 1.0) - s)
    shares = np.maximum(20 * np.abs(s), np.eye(s.shape[1]))
    distance = np.minimum(distance, distance.max(axis=(1, 2), keepdims=True) * shares)
    # A causal correction cannot stop at one sample, so gain counts at its neighbours too.
    return running_maxima(distance, len(s) // 100)


def _incoherence(values: Complexes, is_reflection: Bools) -> Floats:
    """The floor of an even sweep (F, entries)."""
    glitches = lone_glitches(values)
    late, share, arrival = incoherent_part(values - glitches)
    part = np.abs(late)
    reach, unseen = max(8, len(part) // 100), 1 / np.sqrt(max(share, 0.5))
    rms = unseen * np.sqrt(np.abs(running_means(part**2, reach)))
    peaks = np.maximum(running_maxima(part, 3) + _PEAK_OVER_RMS / 2 * rms, _PEAK_OVER_RMS * rms)
    # An early echo has a steady size, and needs none of the room that the peaks of noise do.
    peaks = np.minimum(peaks, 1.7 * unseen * running_maxima(part, 2 * reach))
    # Near its top the estimate runs low, as the continuation there may have more gain than a circuit can.
    edge = 1 + len(part) // 100
    peaks[-edge:] = np.maximum(peaks[-edge:], _EDGE_FACTOR * peaks[-2 * edge :].max(axis=0))

    # A real response that outlasts the sweep's period looks early too. So what is large, or confined to a few
    # samples as ringing is, or due when the main wave's own echo is, is not excused.
    most = (
        np.where(is_reflection, _MOST_REFLECTED, _MOST_TRANSMITTED) if arrival < _LATEST_ARRIVAL else _IMPLAUSIBLE_NOISE
    )
    usual = np.exp(running_means(np.log(peaks + 1e-9), 8 * reach))
    return np.asarray(np.minimum(np.minimum(peaks, most), np.maximum(3 * usual, _MOST_NARROW)) + 3 * np.abs(glitches))


def lone_glitches(values: Complexes) -> Complexes:
    """How far each lone sample stands off a curve through its neighbours that they follow closely; else 0."""
    glitches = np.zeros_like(values)
    bumps = np.pad(np.diff(values, 4, axis=0) / 6, ((2, 2), (0, 0)))
    sizes = np.abs(bumps).max(axis=1)
    for point in 4 + np.flatnonzero((local_maxima(sizes) & (sizes > _MOST_NARROW))[4:-4]):
        pattern = np.array([1, -4, 6, -4, 1])[:, None] / 6
        if np.abs(bumps[point - 2 : point + 3] - pattern * bumps[point]).max() < 0.02 * sizes[point]:
            glitches[point] = bumps[point]
    return glitches


def rounding(s: Complexes) -> Floats:
    """The most that each value moved when it was written, judged by its digits in each of Touchstone's formats."""
    sizes, degrees = np.abs(s), np.degrees(np.angle(s))
    by_angle = sizes * np.radians(_half_step(degrees))
    by_decibels = sizes * _half_step(20 * np.log10(sizes + 1e-300)) / 8.686
    cartesian = _half_step(np.stack([s.real, s.imag])).sum(axis=0)
    return np.asarray(np.maximum(cartesian, by_angle + np.maximum(_half_step(sizes), by_decibels)))


def frequency_rounding(frequencies: Floats, s: Complexes) -> float:
    """About the most that S is off because its frequencies were rounded too. Few digits are taken to be exact."""
    positive, s = frequencies[frequencies > 0], s[frequencies > 0]
    step = float(_half_step(positive / 10 ** np.floor(np.log10(positive))).max(initial=0.0))
    if not 0 < step < 1e-5:
        return 0.0
    slopes = np.abs(np.diff(s, axis=0)).max(axis=(1, 2)) / np.diff(np.log(positive))
    return step * float(np.quantile(slopes, 0.95))


def _half_step(numbers: Floats) -> Floats:
    """Of the last digit, whether the numbers have a fixed count of digits or of decimals; 0 if neither shows."""
    sample = np.abs(numbers.ravel()[:: 1 + numbers.size // 997])
    sample = sample[(sample > 1e-30) & (sample < 1e3)]

    def decade(values: Floats) -> Floats:
        return np.asarray(10 ** np.ceil(np.log10(values + 1e-300)))

    def digits(values: Floats) -> int:
        shifted = values * 10.0 ** np.arange(_MOST_DIGITS)[:, None]
        whole = (np.abs(shifted - np.round(shifted)) < 1e-14 * shifted + 1e-6).mean(axis=1) > 0.95
        return int(np.argmax(whole))

    if len(np.unique(sample)) < 6:
        return np.zeros(numbers.shape)
    significant, decimals = digits(sample / decade(sample)), digits(sample[sample > 1e-5]) if sample.max() > 1e-5 else 0
    steps = np.zeros(numbers.shape)
    if significant >= _FEWEST_DIGITS:
        steps = decade(np.abs(numbers)) * 10.0**-significant
    if decimals + np.log10(decade(sample).max()) >= _FEWEST_DIGITS and decimals:
        steps = np.maximum(steps, 10.0**-decimals)
    return steps / 2


def _longest_even_run(frequencies: Floats) -> slice:
    steps = np.diff(frequencies)
    bounds = np.concatenate([[0], 1 + np.flatnonzero(np.abs(np.diff(steps)) > 0.02 * steps[1:]), [len(steps)]])
    longest = int(np.argmax(np.diff(bounds)))
    run = steps[bounds[longest] : bounds[longest + 1]]
    # A fine logarithmic sweep also changes its step slowly.
    if not len(run) or np.ptp(run) > 0.04 * run.mean():
        return slice(0, 0)
    return slice(int(bounds[longest]), int(bounds[longest + 1]) + 1)


def local_noise(frequencies: Floats, values: Complexes) -> Floats:
    """The RMS scatter about rational functions through a few samples each, which follow resonances and steep slopes.

    It counts as noise only if a higher degree does not remove it.
    """
    if len(values) < _WINDOW:
        return np.zeros(values.shape)
    starts = np.minimum(np.arange(0, len(values), _WINDOW), len(values) - _WINDOW)
    windows = starts[:, None] + np.arange(_WINDOW)
    x = frequencies[windows]
    x = 2 * (x - x[:, :1]) / (x[:, -1:] - x[:, :1]) - 1
    basis = np.linalg.qr(np.polynomial.chebyshev.chebvander(x, _WINDOW - 1)).Q[:, None]
    samples = values[windows].mT[..., None]

    def scatter(terms: int) -> Floats:
        # The least misfit of data times a denominator, outside the span of the numerators.
        misfits = basis[..., terms:].mT @ (samples * basis[..., :terms])
        least = np.linalg.svd(misfits, compute_uv=False)[..., -1]
        return np.asarray(least * np.sqrt(_WINDOW) / (np.sqrt(_WINDOW - terms) - np.sqrt(terms - 1)))

    low, high = scatter(3), scatter(5)
    noise = np.where((low < 4 * high) & (low < _IMPLAUSIBLE_NOISE), np.maximum(low, high), 0.0)
    return running_maxima(np.repeat(noise, _WINDOW, axis=0)[: len(values)], _WINDOW // 2)

"""Noise and lone spikes: what changes from one sample to the next with no pattern.

Two descriptions are tried on each stretch of samples. Echoes follow a long delay, and a rational function follows
resonances and steep slopes. Each leaves the noise plus what it cannot describe, so the lesser remainder counts. Noise
goes on from stretch to stretch and a resonance does not, so the median of neighbouring stretches is taken.
"""

import numpy as np

from icm2spice._accuracy.windows import running_maxima, running_medians
from icm2spice._support.arrays import Complexes, Floats, Ints

PEAK_OVER_RMS = 3.2
"""Complex Gaussian noise passes this once in 30,000 samples."""

_RATIONAL_STRETCH, _RATIONAL_TERMS = 16, 4
"""Samples, and the coefficients of numerator and denominator each: half the numbers are left to show the noise."""
_MORE_TERMS, _STILL_FALLING = 6, 4.0
"""A remainder that this many terms cut by this factor is a smooth curve. Noise stays about the same."""
_ECHO_STRETCH = 64
"""Samples. The taper spreads an echo over a seventh of their period."""
_TAPER = 14.0
"""Of a Kaiser window, whose side lobes are then 105 dB down."""
_QUIET_SHARE = 0.25
"""Of the sweep's period: a response that the sweep resolves leaves at least this much to the noise."""
_QUIETEST_OVER_MEAN = 0.62
"""The RMS of white noise in its quietest such share, over that in all."""
_MOST_NOISE = 0.08
"""RMS, or -22 dB. An analyser at the end of its band has up to 0.05; more is a response that is not resolved."""
_MOST_NOISE_WITHOUT_ECHOES = 0.02
"""In a sweep too short to look for echoes, those of a line are left over too."""
_SMEARING_GROWTH = 0.25
"""Of the step, over a stretch. Logarithmic sweeps of up to 600 points a decade are above this."""
_LEAST_MEASURED_GAP = 1e-6
"""No analyser is this quiet."""
_NEIGHBOURS = 2
"""Stretches on either side that a median takes in."""

_BUMP = np.array([1, -4, 6, -4, 1]) / 6
"""A fourth difference, and so also what it makes of one sample that is off by 1."""
_BUMP_NOISE = float(np.linalg.norm(_BUMP))
"""What it makes of noise."""
_STEADY_STEP = 0.15
"""The most that a step grows over the last, in a logarithmic sweep of 16 points a decade."""
_LONGEST_TAIL = 2.0
"""Times the peaks of the noise. A sample that stands off by more is no part of it."""
_NEIGHBOURS_SHARE = 0.6
"""Of those peaks: the neighbours are noisy too, so how far a sample stands off is known only to about this."""
_SPIKE_MISMATCH = 0.02
"""Of a spike's size. The skirts of a resonance that is not far narrower than the step leave more than this."""
_SPIKE_OVER_PEAKS = 5.0
"""Times the peaks of the noise, so that noise is never taken for a spike."""
_BRIEF, _SPIKE_OVER_GAPS = 8, 6.0
"""Samples that a fault may last, and times the usual gap between twins, which Gaussian noise never reaches."""
_LEAST_SPIKE = 1e-3
"""Less than this is within any usual tolerance, and may be the last digit of a solver."""


def local_noise(frequencies: Floats, values: Complexes) -> Floats:
    """The RMS noise of `values` (F, entries) near each sample; 0 where the samples show none."""
    return noise_and_unresolved(frequencies, values, is_measured=True)[0]


def noise_and_unresolved(frequencies: Floats, values: Complexes, is_measured: bool) -> tuple[Floats, Floats]:
    """The RMS scatter near each sample, as noise or else as too much for that.

    A sweep that does not resolve one entry does not resolve the weaker ones either, so they go together. A solver's
    data may have a long tail that fills the time between its echoes, so there both descriptions must show scatter.
    """
    if len(values) < _RATIONAL_STRETCH:
        return np.zeros(values.shape), np.zeros(values.shape)
    left, with_more = _off_rational(frequencies, values)
    quiet, most = np.full(values.shape, np.inf), _MOST_NOISE_WITHOUT_ECHOES
    if len(values) >= _ECHO_STRETCH:
        quiet, most = _between_echoes(values), _MOST_NOISE
    least = np.minimum(left, quiet)
    scatter = np.where((least if is_measured else left) > _STILL_FALLING * with_more, 0.0, least)
    is_resolved = least.max(axis=1, keepdims=True) <= most
    return scatter * is_resolved, scatter * (scatter > most)


def may_be_measured(s: Complexes) -> bool:
    """An analyser measures the two directions apart, so that they never agree as a solver's do."""
    return s.shape[1] == 1 or bool(np.median(np.abs(s - s.mT).max(axis=(1, 2))) > _LEAST_MEASURED_GAP)


def without_smeared_echoes(frequencies: Floats, noise: Floats, delay: float) -> Floats:
    """A growing step smears a line's echoes over the period. There noise is given no more than its level below."""
    if not noise.any():
        return noise
    steps = np.gradient(frequencies)
    grows = np.gradient(np.log(steps)) * _ECHO_STRETCH > _SMEARING_GROWTH
    is_smeared = running_medians(1.0 * grows, _BRIEF) * steps * delay * _RATIONAL_STRETCH > 1
    if not is_smeared.any():
        return noise
    below = noise[: np.argmax(is_smeared)]
    return np.where(is_smeared[:, None], np.minimum(noise, np.median(below, axis=0) if len(below) else 0), noise)


def peak_scatter(frequencies: Floats, values: Complexes, noise: Floats) -> Floats:
    """How far `noise` of that RMS may have moved each sample.

    Real noise has longer tails than a Gaussian, so a sample that is seen to stand off its neighbours gets more room.
    """
    peaks, heights = PEAK_OVER_RMS * noise, np.abs(_bumps(frequencies, values)[0])
    return np.maximum(peaks, (heights + _NEIGHBOURS_SHARE * peaks) * (heights < _LONGEST_TAIL * peaks))


def lone_spikes(frequencies: Floats, values: Complexes, noise: Floats) -> Complexes:
    """How far each lone sample stands off a curve that its neighbours follow to within the `noise`; else 0.

    The samples at either end have too few neighbours, and a corner below the sweep rightly sets the first ones apart.
    """
    (bumps, turns), peaks, reach = _bumps(frequencies, values), PEAK_OVER_RMS * noise, len(_BUMP) // 2
    is_high = np.abs(bumps) > np.maximum(_SPIKE_OVER_PEAKS * peaks, _LEAST_SPIKE)
    is_high[: 2 * reach] = is_high[-2 * reach :] = False
    points, entries = place = np.nonzero(is_high)
    around = bumps[points[:, None] + np.arange(-reach, reach + 1), entries[:, None]]
    mismatch = np.abs(around - bumps[place][:, None] * _BUMP).max(axis=1)
    is_high[place] = mismatch < _SPIKE_MISMATCH * np.abs(bumps[place]) + _BUMP_NOISE * peaks[place]
    return np.asarray(bumps * turns * is_high)


def unpaired_spikes(s: Complexes) -> Floats:
    """How far each term of `s` (F, N, N) briefly leaves its twin in the other direction; else 0.

    Whatever a reciprocal part does, it does both ways. So this finds faults side by side, or in the first samples.
    """
    gaps, spikes = np.abs(s - s.mT), np.zeros(s.shape)
    terms = gaps.max(axis=0) > _LEAST_SPIKE
    if len(s) > 2 * _BRIEF:
        own = gaps[:, terms]
        spikes[:, terms] = own * (own > np.maximum(_SPIKE_OVER_GAPS * running_medians(own, _BRIEF), _LEAST_SPIKE))
    return spikes


def _bumps(frequencies: Floats, values: Complexes) -> tuple[Complexes, Complexes]:
    """How far each sample stands off a cubic through its neighbours, once the turns of the mean delay are taken out."""
    lag = np.angle((values[1:] * values[:-1].conj()).sum(axis=0))
    turns = np.exp(1j * lag * np.arange(len(values))[:, None])
    bumps, reach = np.zeros_like(values), len(_BUMP) // 2
    bumps[reach:-reach] = np.diff(values / turns, 2 * reach, axis=0) * _BUMP[0]
    # Where the step changes, a smooth response has a kink from sample to sample.
    changes = np.pad(np.abs(np.diff(np.log(np.diff(frequencies)))), 1)[: len(values)]
    return bumps * (running_maxima(changes, reach) < _STEADY_STEP)[:, None], turns


def _off_rational(frequencies: Floats, values: Complexes) -> tuple[Floats, Floats]:
    """The RMS remainder with few terms, and with more."""
    stretches = _stretches(len(values), _RATIONAL_STRETCH, _RATIONAL_STRETCH)
    x = frequencies[stretches]
    x = 2 * (x - x[:, :1]) / (x[:, -1:] - x[:, :1]) - 1
    basis = np.linalg.qr(np.polynomial.chebyshev.chebvander(x, _RATIONAL_STRETCH - 1)).Q[:, None]
    samples = values[stretches].mT[..., None]

    def remainder(terms: int) -> Floats:
        # The least misfit of data times a denominator, outside the span of the numerators.
        misfits = basis[..., terms:].mT @ (samples * basis[..., :terms])
        least = np.linalg.svd(misfits, compute_uv=False)[..., -1]
        of_unit_noise = (np.sqrt(_RATIONAL_STRETCH - terms) - np.sqrt(terms - 1)) / np.sqrt(_RATIONAL_STRETCH)
        return _at_samples(running_medians(least / of_unit_noise, _NEIGHBOURS), stretches)

    return remainder(_RATIONAL_TERMS), remainder(_MORE_TERMS)


def _between_echoes(values: Complexes) -> Floats:
    """The level of each stretch's impulse response where it is quietest. The step may change slowly."""
    stretches, taper = _stretches(len(values), _ECHO_STRETCH, _ECHO_STRETCH // 2), np.kaiser(_ECHO_STRETCH, _TAPER)
    power = np.abs(np.fft.fft(values[stretches].mT * taper)) ** 2 / (taper @ taper)
    later = (np.arange(_ECHO_STRETCH)[:, None] - np.arange(_ECHO_STRETCH)) % _ECHO_STRETCH
    shares = later < _QUIET_SHARE * _ECHO_STRETCH
    quietest = np.sqrt((power @ (shares / shares.sum(axis=0))).min(axis=-1))
    return _at_samples(running_medians(quietest / _QUIETEST_OVER_MEAN, _NEIGHBOURS), stretches)


def _stretches(count: int, length: int, hop: int) -> Ints:
    starts = np.unique(np.minimum(np.arange(0, count, hop), count - length))
    return np.asarray(starts[:, None] + np.arange(length))


def _at_samples(levels: Floats, stretches: Ints) -> Floats:
    """Noise may step up anywhere in a stretch, as where an analyser changes its band, so its neighbours count."""
    middles = stretches.mean(axis=1)
    nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, np.arange(stretches[-1, -1] + 1))
    return running_maxima(levels, 1)[nearest]

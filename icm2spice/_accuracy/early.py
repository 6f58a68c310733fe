"""The part of an evenly swept response that comes before its stimulus.

An even sweep knows time only within one period, the inverse of its step, so the end of the period stands for the time
just before 0. A response that rings for that long is there too, but it is stronger still earlier in the period. So
only what stands clear of the stretch before it counts as early.
"""

import numpy as np

from icm2spice._accuracy.windows import running_maxima, running_means
from icm2spice._support.arrays import Bools, Complexes, Floats

EARLY_FROM = 0.75
"""Of the period: the rest stands for the time before 0."""
LATEST_ARRIVAL = EARLY_FROM / 2
"""The echo of a wave that takes longer falls where early ones are looked for."""

_FEWEST_POINTS = 64
"""With fewer, the freedom to continue the data beyond its edges hides all that is early."""
_UNEVENNESS = 0.02
"""Of the step. Frequencies that were written with few digits vary by this much."""
_CLEAR = 2.0
"""An early part stands this many times above what precedes it. Noise does not, and ringing is below it."""
_REACH_SHARE, _LEAST_REACH = 0.02, 12
"""Of the samples, and in samples: a size is taken over this many to either side, to span the beats of echoes."""
_HIDDEN_TURNS = 1.0
"""Of an early echo's phase, from the edge of the band: so far a causal response can pass for it."""
_GUARD = 2
"""Time steps before 0 that a band-limited edge may spread over."""
_PADDING = 1.5
"""The data is continued to at least this many times its length."""
_CONTINUATION_PRICE = 1e-8
"""Of the continuation's energy. It keeps the values modest, and leaves about 1e-4 of a causal response."""
_PROBES = 40
"""More than the operator below has eigenvalues between 0 and 1."""
_BLOCK_VALUES = 100_000
"""Entries are taken a block at a time, to bound the memory."""


def early_sizes(frequencies: Floats, s: Complexes) -> Floats:
    """How large the early part is near each sample, in the shape of `s` (F, N, N); 0 where nothing shows one."""
    sizes, run = np.zeros(s.shape), _even_run(frequencies)
    s = s[run]
    if not len(s):
        return sizes
    reach = max(_LEAST_REACH, int(_REACH_SHARE * len(s)))
    early = _part_between(s, EARLY_FROM, 1)
    power = np.abs(running_means(np.abs(early) ** 2, reach))
    before = np.abs(running_means(np.abs(_part_between(s, LATEST_ARRIVAL, EARLY_FROM)) ** 2, reach))
    # A wave that is still under way between any two ports can return in this term, as far as the term lets it.
    returning = before.max(axis=(1, 2), keepdims=True) * running_maxima(np.abs(s), reach) ** 2
    unexplained = np.maximum(power - _CLEAR**2 * np.maximum(before, returning), 0)
    shares = np.divide(unexplained, power, out=np.zeros(s.shape), where=power > 0)
    sizes[run] = _out_to_the_edges(running_maxima(np.abs(early) * np.sqrt(shares), reach), early)
    return sizes


def _out_to_the_edges(sizes: Floats, early: Complexes) -> Floats:
    """The continuation hides an echo near either edge of the band, so there it keeps the size that it has inside."""
    lead = np.abs(np.angle((early[1:] * early[:-1].conj()).sum(axis=0)))
    index = np.arange(len(sizes))[:, None, None]
    hidden = (index * lead < 2 * np.pi * _HIDDEN_TURNS) & (index < len(sizes) / 2)
    low, high = (hidden * (own * hidden).max(axis=0) for own in (sizes, sizes[::-1]))
    return np.asarray(np.maximum(sizes, np.maximum(low, high[::-1])))


def early_time(frequencies: Floats, entry: Complexes) -> float:
    """Seconds, below 0: when the early part of one S-parameter is strongest."""
    run = _even_run(frequencies)
    size = _padded_size(run.stop - run.start)
    strongest = np.argmax(np.abs(np.fft.ifft(_part_between(entry[run], EARLY_FROM, 1), size)))
    return float((strongest / size - 1) / np.diff(frequencies[run]).mean())


def _even_run(frequencies: Floats) -> slice:
    """The longest, or none if that is too short. A value at 0 Hz may rightly stand apart, as a capacitor's does."""
    steps = np.diff(frequencies)
    changes = 1 + np.flatnonzero(np.abs(np.diff(steps)) > _UNEVENNESS * steps[1:])
    bounds = np.concatenate([[0], changes, [len(steps)]])
    longest = int(np.argmax(np.diff(bounds)))
    start, stop = int(bounds[longest]), int(bounds[longest + 1])
    # A fine logarithmic sweep also changes its step slowly.
    if stop - start < _FEWEST_POINTS or np.ptp(steps[start:stop]) > 2 * _UNEVENNESS * steps[start]:
        return slice(0, 0)
    return slice(start + int(frequencies[start] == 0), stop + 1)


def _padded_size(count: int) -> int:
    """One for which the Fourier transform is quick."""
    return min(odd << int(np.ceil(np.log2(_PADDING * count / odd))) for odd in (1, 3, 5))


def _part_between(values: Complexes, start: float, stop: float) -> Complexes:
    """What `values` (F, ...) hold between two times, as shares of the period.

    The band's edges would leak into any time. So the data is first continued beyond them, with the values of modest
    size that leave least there.
    """
    count, size = len(values), _padded_size(len(values))
    times = np.arange(size)
    gate: Bools = (times >= start * size) & (times < min(stop * size, size - _GUARD))

    def gated(spectra: Complexes) -> Complexes:
        return np.fft.fft(np.fft.ifft(spectra) * gate)

    def beyond(continuation: Complexes) -> Complexes:
        return np.pad(continuation, ((0, 0), (count, 0)))

    def curvature(continuation: Complexes) -> Complexes:
        return gated(beyond(continuation))[:, count:]

    # This operator's eigenvalues are 0 or 1 but for a few dozen (Slepian), which random probes find.
    probes = curvature(np.random.default_rng(0).standard_normal((_PROBES, size - count)).astype(np.complex128))
    span = np.linalg.qr((probes - curvature(probes)).T).Q.T
    strengths, mixtures = np.linalg.eigh(curvature(span) @ span.conj().T)
    span = mixtures.conj().T @ span

    def part_of(some: Complexes) -> Complexes:
        known = gated(np.pad(some.T, ((0, 0), (0, size - count))))
        pull = -known[:, count:]
        continuation = pull + ((pull @ span.conj().T) * (1 / (strengths + _CONTINUATION_PRICE) - 1)) @ span
        return (known + gated(beyond(continuation)))[:, :count].T.copy()

    entries = values.reshape(count, -1)
    blocks = np.array_split(entries, min(1 + entries.size // _BLOCK_VALUES, entries.shape[1]), axis=1)
    return np.hstack([part_of(block) for block in blocks]).reshape(values.shape)

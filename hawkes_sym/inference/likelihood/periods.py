"""The frequencies at which the rate of some events most plainly repeats."""

from __future__ import annotations

import numpy as np
import scipy

from hawkes_sym.intensity.instants import EventSet

#: The events are counted in this many bins for each, and in at most this many.
_BINS_PER_EVENT, _MOST_BINS = 4, 2**20
#: The counts are padded to this many times their length, so that the periodogram misses no peak's top.
_PADDING = 8
#: A peak is measured against the median of its octave, since excitation raises all the low frequencies. The lowest
#: frequencies, up to this many cycles in the span, count as one octave.
_FIRST_OCTAVE = 16
#: The number of frequencies to try.
_COUNT = 4


def strongest_frequencies(events: EventSet) -> np.ndarray:
    """The angular frequencies of the highest peaks of the periodogram, the highest first."""
    low, high = events.span
    times = events.merged.instants.times
    bins = scipy.fft.next_fast_len(min(_BINS_PER_EVENT * len(times) + 2 * _FIRST_OCTAVE, _MOST_BINS))
    counts, edges = np.histogram(times, bins, (low, high))
    # The number of recordings that are running, at the middle of each bin.
    middles = (edges[1:] + edges[:-1]) / 2
    running = np.searchsorted(np.sort(events.begins), middles) - np.searchsorted(np.sort(events.ends), middles)
    power = np.abs(scipy.fft.rfft(counts - running * counts.sum() / max(running.sum(), 1), _PADDING * bins)) ** 2

    peaks = 1 + np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:]))
    first = _FIRST_OCTAVE * _PADDING
    cuts = first * 2 ** np.arange(int(np.log2(len(power) / first)))
    levels = np.array([np.median(octave) for octave in np.split(power, cuts)])
    heights = power[peaks] / (levels[np.searchsorted(cuts, peaks, "right")] + np.finfo(float).tiny)
    best = peaks[np.argsort(-heights)[:_COUNT]] if len(peaks) else np.array([_PADDING])
    return 2 * np.pi * best / (_PADDING * (high - low))

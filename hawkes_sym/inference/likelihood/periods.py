"""The frequencies at which the rate of some events most plainly repeats."""

from __future__ import annotations

import numpy as np
import scipy

from hawkes_sym.intensity.instants import EventSet

#: The events are counted in this many bins for each, but in no fewer and no more than these in all.
_BINS_PER_EVENT, _FEWEST_BINS, _MOST_BINS = 4, 2**16, 2**20
#: For a line, the counts are padded to this many times their length, so that the periodogram does not miss its top.
_PADDING = 8
#: A peak is measured against the median of its octave, since excitation raises all the low frequencies. The lowest
#: frequencies, up to this many cycles in the span, count as one octave.
_FIRST_OCTAVE = 16
#: The number of lines to try.
_LINES = 4
#: Bumps are looked for with these widths, in cycles in the span, and this many are tried for each.
_WIDTHS, _BUMPS = (4, 16, 64, 256, 1024), 3


def _relative_periodogram(events: EventSet, padding: int) -> np.ndarray:
    """The periodogram over the median of its octave. Entry k is at k / padding cycles in the span."""
    times = events.merged.instants.times
    bins = scipy.fft.next_fast_len(int(np.clip(_BINS_PER_EVENT * len(times), _FEWEST_BINS, _MOST_BINS)))
    counts, edges = np.histogram(times, bins, events.span)
    # The number of recordings that are running, at the middle of each bin.
    middles = (edges[1:] + edges[:-1]) / 2
    running = np.searchsorted(np.sort(events.begins), middles) - np.searchsorted(np.sort(events.ends), middles)
    power = np.abs(scipy.fft.rfft(counts - running * counts.sum() / max(running.sum(), 1), padding * bins)) ** 2
    first = _FIRST_OCTAVE * padding
    cuts = first * 2 ** np.arange(int(np.log2(len(power) / first)))
    return np.concatenate([octave / (np.median(octave) or 1) for octave in np.split(power, cuts)])


def _highest_peaks(values: np.ndarray, count: int, distance: int) -> list[int]:
    """The positions of the highest values that are more than a distance from each other, and from 0."""
    left = np.where(np.arange(len(values)) > distance, values, -np.inf)
    peaks = []
    for _ in range(count):
        peaks.append(int(left.argmax()))
        left[max(0, peaks[-1] - distance) : peaks[-1] + distance + 1] = -np.inf
    return peaks


def strongest_frequencies(events: EventSet) -> np.ndarray:
    """The angular frequencies of the highest lines, as a cycle in a baseline gives. The highest comes first."""
    peaks = _highest_peaks(_relative_periodogram(events, _PADDING), _LINES, _PADDING // 2)
    return 2 * np.pi * np.array(peaks) / (_PADDING * np.ptp(events.span))


def bump_frequencies(events: EventSet) -> np.ndarray:
    """The angular frequencies of the highest bumps of several widths, as a kernel that oscillates gives."""
    power = _relative_periodogram(events, 1)
    peaks = [
        peak
        for width in _WIDTHS
        for peak in _highest_peaks(scipy.ndimage.uniform_filter1d(power, width), _BUMPS, width)
    ]
    return 2 * np.pi * np.unique(peaks) / np.ptp(events.span)

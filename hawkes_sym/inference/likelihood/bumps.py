"""Narrow excesses of events: at some time on the clock, or at some delay after other events."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from hawkes_sym.intensity.instants import EventSet

#: The events are counted in this many bins.
_BINS = 2**18
#: The widths that are tried, in bins. Each is compared with a surrounding that is this many times as wide.
_WIDTHS, _SURROUNDING = 2 ** np.arange(14), 12
#: The number of bumps that are returned.
_COUNT = 4


class Bump(NamedTuple):
    """Its middle, and about its standard deviation."""

    place: float
    width: float


def bumps_in_time(events: EventSet) -> list[Bump]:
    low, high = events.span
    counts, _ = np.histogram(events.merged.instants.times, _BINS, (low, high))
    return [Bump(low + place, width) for place, width in _strongest(counts.astype(float), (high - low) / _BINS)]


def bumps_in_delay(events: EventSet) -> list[Bump]:
    """From the histogram of the delays between all pairs of events, which is the autocorrelation of their counts."""
    merged = events.merged.instants
    # The recordings are laid end to end, so far apart that no delay between two of them is counted.
    lengths = events.ends - events.begins + events.longest / 2
    counts, _ = np.histogram(merged.times + merged.own(np.cumsum(lengths) - events.ends), _BINS, (0, lengths.sum()))
    pairs = scipy.fft.irfft(np.abs(scipy.fft.rfft(counts, 2 * _BINS)) ** 2).round()
    pairs[0] = pairs[1]  # in place of each event with itself
    width = lengths.sum() / _BINS
    return _strongest(pairs[: 1 + int(events.longest / 2 / width)], width)


def _strongest(counts: np.ndarray, bin_width: float) -> list[Bump]:
    """The best bump of each width, by how many Poisson errors it stands above its surrounding. The best come first."""
    scores = {}
    for size in _WIDTHS[len(counts) >= _WIDTHS]:
        inside, around = (size * scipy.ndimage.uniform_filter1d(counts, own) for own in (size, _SURROUNDING * size))
        # The root of a Poisson count has the variance 1/4, whatever its mean.
        excess = np.sqrt(inside + 1) - np.sqrt(around + 1)
        scores[Bump((excess.argmax() + 0.5) * bin_width, size * bin_width / 2)] = excess.max()
    return sorted(scores, key=scores.__getitem__, reverse=True)[:_COUNT]

"""The warning about a cycle in the rate, of any period, that the fitted model does not explain.

A cycle puts a line into the periodogram, where excitation gives a smooth spectrum. So each peak is compared with the
frequencies around it (Whittle 1952, "The simultaneous estimation of a time series harmonic components and covariance
structure"). The fitted model only says how far it expects a peak to stand above those. Its level is not used, since
the fit raises that to cover the cycle.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hawkes_sym.cumulants.quantities import polyspectrum
from hawkes_sym.errors import HawkesError
from hawkes_sym.hawkes import Hawkes
from hawkes_sym.inference.fitting.advice import USE_LIKELIHOOD
from hawkes_sym.inference.fitting.samples import Stream, total_events, total_length
from hawkes_sym.inference.fitting.scales import typical_length

#: The chance that a record without a cycle is said to have one.
_LEVEL = 0.001
#: A recording is counted in this many bins for each event, but in no fewer and no more than these in all.
_BINS_PER_EVENT, _FEWEST_BINS, _MOST_BINS = 2, 128, 2**17
#: Frequencies lie this many times closer than one cycle per recording, so that no line falls between them.
_PADDING = 2
#: A peak is compared with up to this many frequencies on each side, and needs this many in all.
_NEIGHBOURS, _FEWEST_NEIGHBOURS = 32, 6
#: A line spills into the frequencies that are nearer than this, in cycles per recording. A slower cycle is a drift.
_LINE_WIDTH = 2
#: A peak stands this many times above each side. Many recordings would make any bend in the spectrum significant.
_LEAST_HEIGHT = 3
#: The spectrum is at most this many times the median of the slower neighbours, which may be few, and low by chance.
_ROOM_ABOVE_SLOWER = 2
#: The median of exponential variables scatters as the mean of this share of them does.
_EFFICIENCY_OF_MEDIAN = 0.48
#: The most peaks of one periodogram that are looked at closely, highest first.
_MOST_PEAKS = 4


class _Periodogram(NamedTuple):
    """The mean over some segments of one length. Entry k is at k / `_PADDING` cycles per segment."""

    power: np.ndarray
    segments: int
    length: float

    def frequencies(self, positions: np.ndarray) -> np.ndarray:
        return 2 * math.pi * positions / (_PADDING * self.length)


def about_cycles(fitted: Hawkes, streams: Sequence[Stream], resolution: float | None) -> Iterator[str]:
    """Looks at all types together, and then at each, since their cycles may cancel."""
    choices = [list(range(fitted.dim))]
    if fitted.dim > 1:
        choices += [[k] for k in range(fitted.dim)]
    for types in choices:
        periodogram = _periodogram(streams, types, resolution)
        level = _LEVEL / (len(choices) * len(periodogram.power))
        for peak in _highest_peaks(periodogram.power):
            if _is_line(fitted, types, periodogram, peak, level):
                yield (
                    f"the rate has a cycle with a period of about {_PADDING * periodogram.length / peak:.3g}, which "
                    f"the model does not explain and may take for excitation; {USE_LIKELIHOOD} with that cycle in the "
                    "baseline, or else fit the same part of each cycle as separate recordings"
                )
                return


def _periodogram(streams: Sequence[Stream], types: list[int], resolution: float | None) -> _Periodogram:
    """Of the count of these types. Recordings are cut into segments of one length, whose phases may differ."""
    length = typical_length(streams)
    events_in_segment = length * total_events(streams) / total_length(streams)
    bins = 2 ** math.ceil(math.log2(np.clip(_BINS_PER_EVENT * events_in_segment, _FEWEST_BINS, _MOST_BINS)))
    width = length / bins
    if resolution:  # bins of any other width would beat against those of the data
        width = resolution * math.ceil(width / resolution)
        bins = int(length / width)
    powers: list[np.ndarray] = []
    for stream in streams:
        size = bins * int(stream.length / (bins * width) + 1e-9)
        positions = (stream.times[np.isin(stream.types, types)] / width).astype(int)
        counts = np.bincount(positions, minlength=size)[:size].reshape(-1, bins)
        centred = counts - counts.mean(axis=1, keepdims=True)
        powers.extend(np.abs(np.fft.rfft(centred, _PADDING * bins)) ** 2)
    return _Periodogram(np.mean(powers, axis=0), len(powers), bins * width)


def _highest_peaks(power: np.ndarray) -> list[int]:
    """The positions of the peaks that stand highest above the median of their band of frequencies."""
    heights = {}
    band = 2 * _NEIGHBOURS * _PADDING
    for first in range(0, len(power), band):
        own = power[first : first + band]
        peak = first + int(own.argmax())
        median = np.sort(own)[len(own) // 2]
        if peak >= _LINE_WIDTH * _PADDING and median > 0:
            heights[peak] = power[peak] / median
    return sorted(heights, key=heights.__getitem__, reverse=True)[:_MOST_PEAKS]


def _is_line(fitted: Hawkes, types: list[int], periodogram: _Periodogram, peak: int, level: float) -> bool:
    """Whether a peak stands too far above its neighbours for chance at this level, by an F test."""
    power = periodogram.power
    offsets = _PADDING * (_LINE_WIDTH + np.arange(_NEIGHBOURS))
    below = peak - offsets[peak - offsets >= _PADDING]
    above = peak + offsets[peak + offsets < len(power)]
    neighbours = np.concatenate([below, above])
    sides = [np.median(power[side]) for side in (below, above) if len(side)]
    if len(neighbours) < _FEWEST_NEIGHBOURS or power[peak] < _LEAST_HEIGHT * max(sides):
        return False

    segments = periodogram.segments
    median_over_mean = scipy.special.gammaincinv(segments, 0.5) / segments
    background = np.median(power[neighbours]) / median_over_mean
    freedom = 2 * segments
    height = scipy.special.fdtri(freedom, freedom * _EFFICIENCY_OF_MEDIAN * len(neighbours), 1 - level)
    if power[peak] <= height * background:
        return False
    spectrum = _spectrum(fitted, types, periodogram.frequencies(np.append(peak, neighbours)))
    shape = spectrum[1:] / spectrum[0]
    expected = background / np.median(shape)
    if len(below):  # a fit that takes a slow cycle for excitation raises the frequencies below it, and the data do not
        expected = min(expected, _ROOM_ABOVE_SLOWER * np.median(power[below] / shape[: len(below)]))
    return bool(power[peak] > max(height, _LEAST_HEIGHT) * expected)


def _spectrum(fitted: Hawkes, types: list[int], frequencies: np.ndarray) -> np.ndarray:
    """The model's spectrum of the count of these types, or a flat one if it has none."""
    weights = {fitted.names[k]: 1 for k in types}
    try:
        return np.real(polyspectrum(fitted, types=[weights, weights])(frequencies))
    except HawkesError:
        return np.ones(len(frequencies))

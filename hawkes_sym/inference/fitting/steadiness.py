"""Warnings about a record that is too short, that drifts, or whose recordings start empty."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from hawkes_sym.errors import HawkesError
from hawkes_sym.hawkes import Hawkes
from hawkes_sym.inference.fitting.advice import USE_LIKELIHOOD
from hawkes_sym.inference.fitting.noise import fano_factors
from hawkes_sym.inference.fitting.samples import Stream, total_events, total_length
from hawkes_sym.inference.fitting.scales import typical_length
from hawkes_sym.inference.fitting.statistics import Statistics

#: Correlations have ended within a window whose Fano factor is this share of the whole record's. With an exponential
#: kernel, such a window is about four times their length.
_SETTLED_SHARE = 0.75
#: A record is too short if it holds fewer such windows than this; or fewer events than this many times the Fano
#: factor, which is about its number of independent clusters. From there on, the bias nears the standard error.
_FEWEST_SETTLED, _FEWEST_CLUSTERS = 8, 10
#: Past this Fano factor a model is near instability, where a short record hides how long correlations last.
_NEAR_CRITICAL, _FEWEST_SETTLED_NEAR_CRITICAL = 15, 12

#: A drift is looked for in the counts of this many equal parts.
_PARTS = 32
#: With fewer events than this, the counts of the parts are too small to test for a drift.
_FEWEST_FOR_DRIFT = 200
#: A drift is reported below this p-value. It is small, since the tests treat the parts as independent.
_DRIFT_LEVEL = 1e-6
#: Among many short recordings, one large burst looks like a drift. So this share of them must show one.
_DRIFTING_SHARE = 0.1

#: The openings of the recordings that are tested for a lack of events, as shares of a typical recording.
_OPENINGS = (0.4, 0.2, 0.1, 0.05)
#: Each is compared with a stretch that ends at this share of its recording. The very end may be that of a cluster.
_LATE = 0.85
#: The chance that stationary recordings are said to start empty.
_RISE_LEVEL = 0.005


def about_record(fitted: Hawkes, statistics: Statistics, streams: Sequence[Stream]) -> Iterator[str]:
    """Warnings about a record that is too short, or not stationary."""
    total = total_length(streams)
    openings = _in_whole_bins(typical_length(streams) * np.array(_OPENINGS), statistics.resolution)
    try:
        fano, fano_of_warm_up, *opening_fanos = fano_factors(fitted, [total, statistics.warm_up, *openings])
        parts = _FEWEST_SETTLED if fano < _NEAR_CRITICAL else _FEWEST_SETTLED_NEAR_CRITICAL
        (fano_of_part,) = fano_factors(fitted, [total / parts])
    except HawkesError:
        fano, fano_of_part, fano_of_warm_up = 1, 0, 0
        opening_fanos = [math.inf] * len(openings)

    if fano_of_part < _SETTLED_SHARE * fano or total_events(streams) < _FEWEST_CLUSTERS * fano:
        yield (
            "the record is too short for its correlations, so the fit may be biased and its errors too small; "
            f"give a longer one, or, {USE_LIKELIHOOD}"
        )
    # An empty start does no harm if it is forgotten within the warm-up, which the statistics leave out.
    if len(streams) > 1 and fano_of_warm_up < _SETTLED_SHARE * fano:
        chances = [_chance_of_rise(streams, *pair, statistics.resolution) for pair in zip(openings, opening_fanos)]
        if min(chances) < _RISE_LEVEL / len(chances):
            yield (
                "the rate rises from the beginning of each recording, as when recordings start empty, and a fit by "
                f"cumulants takes them to be stationary, so it may be biased; {USE_LIKELIHOOD}, "
                "or else leave out the rise, with begin"
            )
    if np.mean([_drifts(stream) for stream in streams]) >= _DRIFTING_SHARE or _rates_differ(streams, fano):
        yield (
            "the rate drifts, which a stationary model takes for excitation; fit a steady stretch, with begin and end, "
            f"or, {USE_LIKELIHOOD} with a baseline that varies"
        )


def _in_whole_bins(lengths: np.ndarray, resolution: float | None) -> np.ndarray:
    if not resolution:
        return lengths
    return resolution * np.maximum(1, np.floor(lengths / resolution))


def _chance_of_rise(streams: Sequence[Stream], opening: float, fano: float, resolution: float | None) -> float:
    """The p-value of the lack of events in the recordings' openings, beside as long a stretch late in each.

    If they are stationary, each difference is as likely to be negative as positive. So its square stands for its
    variance, unless the model gives a smaller one, as it does for a few recordings that all rise steeply.
    """
    begin = resolution or 0.0  # rounding may leave the first bin half empty
    ends = _in_whole_bins(_LATE * np.array([stream.length for stream in streams]), resolution)
    early_and_late = []
    for stream, end in zip(streams, ends):
        if end - opening >= opening:
            ranks = np.searchsorted(stream.times, [begin, begin + opening, end - opening, end], "right")
            early_and_late.append(np.diff(ranks)[::2])
    if not np.any(early_and_late):
        return 1.0
    rises = np.diff(early_and_late)
    variance = min(np.sum(rises**2), fano * np.sum(early_and_late))
    return float(scipy.special.ndtr(-rises.sum() / math.sqrt(max(variance, 1))))


def _drifts(stream: Stream) -> bool:
    """Whether a cubic explains the counts in the parts of the record far better than chance allows, by an F test."""
    if len(stream.times) < _FEWEST_FOR_DRIFT:
        return False
    counts, _ = np.histogram(stream.times, _PARTS, (0, stream.length))
    x = np.linspace(-1, 1, _PARTS)
    degree = 3
    freedom = _PARTS - degree - 1
    trend = np.polyval(np.polyfit(x, counts, degree), x)
    explained = np.var(trend) / degree
    # The noise is taken to be at least half that of Poisson counts.
    unexplained = max(np.var(counts - trend) / freedom, counts.mean() / (2 * _PARTS))
    return bool(scipy.special.fdtrc(degree, freedom, explained / unexplained) < _DRIFT_LEVEL)


def _rates_differ(streams: Sequence[Stream], fano: float) -> bool:
    """Whether the recordings' rates are far apart, by a chi-squared test that allows twice the model's variance."""
    if len(streams) < 2:
        return False
    counts, lengths = np.array([(len(stream.times), stream.length) for stream in streams]).T
    expected = lengths * counts.sum() / lengths.sum()
    misfit = np.sum((counts - expected) ** 2 / expected) / (2 * fano)
    return bool(scipy.special.chdtrc(len(streams) - 1, misfit) < _DRIFT_LEVEL)

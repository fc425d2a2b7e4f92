"""The windows of a fit, chosen from the data's own time scales, so that the unit of time does not matter."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.inference.fitting.samples import Stream, total_length
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.scalars.arrays import as_floats

#: Each window adds a pass over the events, and a statistic for each pair of types.
MAX_WINDOWS = 40
#: The longest window is the record's length over this, which is also the number of blocks that show its scatter.
_BLOCKS = 64
#: A chosen window is also at most this share of a typical recording, so that the warm-up leaves most of it.
_SHARE_OF_RECORDING = 1 / 8
#: A given window may be longer: up to this share of a typical recording, and the whole length over this.
_GIVEN_SHARE, _FEWEST_GIVEN = 1 / 4, 10
#: The shortest window aims to hold this many pairs of neighbouring events for each pair of types.
_CLOSE_PAIRS = 30
#: It is shortened if the gaps within it crowd towards 0 with a p-value below this, but not to fewer gaps than this.
_CROWDING_LEVEL, _FEWEST_CLOSE_GAPS = 0.005, 6
#: No window is shorter than this share of the mean gap, where the running sums would have too few digits.
_LEAST_SHARE_OF_GAP = 1e-6
#: A covariance is plainly there if it is this many standard errors from 0.
_SIGNIFICANT = 3
#: The windows span at least this many mean gaps. The simulation for the weights grows in proportion.
_GAPS_FOR_ONE_SCALE, _GAPS_FOR_SEVERAL_SCALES = 2, 64
#: At least this many windows are kept, if the record has room for them.
_FEWEST_WINDOWS = 5
#: How far a given window may be from a whole number of bins, as a share of it.
_BIN_TOLERANCE = 0.02


def typical_length(streams: Sequence[Stream]) -> float:
    """A length such that three quarters of the observed time lies in recordings at least that long."""
    lengths = np.sort([stream.length for stream in streams])
    return float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 4)])


def chosen_windows(
    streams: Sequence[Stream], dim: int, resolution: float | None, time_scales: int
) -> tuple[float, ...]:
    """Doubling, from the gap of the closest events to twice the longest window in which counts plainly correlate.

    A model with several `time_scales` gets longer ones, since a slow kernel may be plain in no single window.
    """
    gaps = np.concatenate([np.diff(stream.times) for stream in streams])
    total = total_length(streams)
    mean_gap = total / max(1, len(gaps))
    longest = min(total / _BLOCKS, typical_length(streams) * _SHARE_OF_RECORDING)
    shortest = min(_close_gap(gaps, mean_gap, dim, resolution), longest / 2 ** (_FEWEST_WINDOWS - 1))
    # The small terms keep an exact power of 2 from being rounded down.
    if resolution:
        shortest = resolution * 2 ** math.floor(math.log2(max(1, shortest / resolution) + 1e-6))
    doublings = math.floor(math.log2(longest / shortest) + 1e-9)
    windows = tuple(shortest * 2.0 ** np.arange(max(3, 1 + doublings)))

    past_correlations = _last_correlated(windows, streams, resolution) + 2
    gaps_spanned = _GAPS_FOR_SEVERAL_SCALES if time_scales > 1 else _GAPS_FOR_ONE_SCALE
    past_mean_gap = int(np.searchsorted(windows, gaps_spanned * mean_gap)) + 1
    return windows[: max(past_correlations, past_mean_gap, _FEWEST_WINDOWS)]


def _close_gap(gaps: np.ndarray, mean_gap: float, dim: int, resolution: float | None) -> float:
    """A gap that between 5% and half of the gaps are below. Ties count only if the times are binned."""
    if not resolution:
        gaps = gaps[gaps > 0]
    gaps = np.append(gaps, mean_gap)
    share = np.clip(_CLOSE_PAIRS * dim**2 / len(gaps), 0.05, 0.5)
    close = float(np.quantile(gaps, share))
    if not resolution:
        close = _below_crowding(np.sort(gaps[gaps <= close]), close)
    return max(close, _LEAST_SHARE_OF_GAP * mean_gap)


def _below_crowding(gaps: np.ndarray, window: float) -> float:
    """The window, halved until the sorted gaps within it are spread evenly. Until then it hides a faster time scale."""
    count = np.searchsorted(gaps, window, "right")
    shares = 0.5 ** np.arange(1, MAX_WINDOWS)
    within = np.searchsorted(gaps, window * shares, "right")
    chances = scipy.special.bdtrc(within - 1, count, shares)
    is_crowded = (within >= _FEWEST_CLOSE_GAPS) & (chances < _CROWDING_LEVEL)
    return _below_crowding(gaps, window / 2) if is_crowded.any() else window


def _last_correlated(windows: tuple[float, ...], streams: Sequence[Stream], resolution: float | None) -> int:
    """The position of the longest window whose pooled count plainly correlates with the next one's, or 0."""
    statistics = Statistics(1, (), windows, resolution=resolution)
    pooled = [stream.pooled() for stream in statistics.long_enough(streams)]
    if not pooled:
        raise HawkesError("the recordings have too few bins to show any correlation; give at least 16 in each")
    blocks = statistics.measure(pooled, total_length(streams) / _BLOCKS)
    errors = np.linalg.norm(blocks.scatter(), axis=0) / math.sqrt(blocks.lengths.sum())
    is_significant = np.abs(blocks.mean()) > _SIGNIFICANT * errors
    is_lagged = [label.kind == "lagged" for label in statistics.labels]
    return int(np.flatnonzero(is_significant[is_lagged]).max(initial=0))


def given_windows(windows: ArrayLike, streams: Sequence[Stream], resolution: float | None) -> tuple[float, ...]:
    """The user's windows: checked, sorted, and rounded to whole bins."""
    lengths = np.atleast_1d(as_floats(windows, "windows")).astype(float)
    if lengths.ndim != 1 or not 0 < len(lengths) <= MAX_WINDOWS or not (lengths > 0).all():
        raise HawkesError(f"windows={brief(windows)} is not understood; give 1 to {MAX_WINDOWS} positive lengths")
    longest = min(typical_length(streams) * _GIVEN_SHARE, total_length(streams) / _FEWEST_GIVEN)
    if lengths.max() > longest:
        raise HawkesError(f"a window of {lengths.max():g} is too long for this record; give none over {longest:.3g}")
    if resolution:
        steps = np.maximum(1, np.round(lengths / resolution))
        if not np.allclose(steps, lengths / resolution, rtol=_BIN_TOLERANCE):
            raise HawkesError(f"the events are known to steps of {resolution:g}; give windows that are multiples of it")
        lengths = resolution * steps
    return tuple(np.unique(lengths))


def windows_for_higher_orders(windows: tuple[float, ...], mean_gap: float) -> tuple[float, ...]:
    """Higher cumulants are noisy in the longest windows, and costly in those far shorter than the mean gap."""
    usable = tuple(window for window in windows[:-2] if window >= mean_gap / 8)
    return usable or windows[-1:]

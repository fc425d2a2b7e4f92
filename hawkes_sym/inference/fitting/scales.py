"""The windows of a fit, chosen from the data's own time scales, so that the unit of time does not matter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.inference.fitting.samples import Stream
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.scalars.exact import as_floats

MAX_WINDOWS = 40


def _typical_length(streams: Sequence[Stream]) -> float:
    lengths = np.sort([stream.length for stream in streams])
    return float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 4)])


def chosen_windows(streams: Sequence[Stream], dim: int, resolution: float | None) -> tuple[float, ...]:
    """Doubling, from the gap of the closest events to twice the longest window in which counts plainly correlate."""
    gaps, total = np.concatenate([np.diff(stream.times) for stream in streams]), sum(x.length for x in streams)
    mean_gap, longest = total / max(1, len(gaps)), min(total / 64, _typical_length(streams) / 8)
    apart = np.append(gaps if resolution else gaps[gaps > 0], mean_gap)
    shortest = float(np.quantile(apart, min(0.5, max(0.05, 30 * dim**2 / len(apart)))))
    shortest = min(max(shortest, 1e-6 * mean_gap), longest / 16)
    if resolution:
        shortest = resolution * 2 ** math.floor(math.log2(max(1, shortest / resolution) + 1e-6))
    windows = tuple(shortest * 2.0 ** np.arange(max(3, 1 + math.floor(math.log2(longest / shortest) + 1e-9))))
    statistics = Statistics(1, (), windows, resolution=resolution)
    pooled = [stream.pooled() for stream in streams if stream.length > 1.5 * statistics.warm_up]
    if not pooled:
        raise HawkesError("the recordings have too few bins to show any correlation; give at least 16 in each")
    blocks = statistics.measure(pooled, total / 64)
    errors = np.linalg.norm(blocks.scatter(), axis=0) / math.sqrt(blocks.lengths.sum())
    (correlated,) = np.nonzero((np.abs(blocks.mean()) > 3 * errors)[2:])
    return windows[: max(correlated.max(initial=0) + 2, int(np.searchsorted(windows, 2 * mean_gap)) + 1, 5)]


def given_windows(windows: Any, streams: Sequence[Stream], resolution: float | None) -> tuple[float, ...]:
    lengths = np.atleast_1d(as_floats(windows, "windows")).astype(float)
    if lengths.ndim != 1 or not 0 < len(lengths) <= MAX_WINDOWS or not (lengths > 0).all():
        raise HawkesError(f"windows={brief(windows)} is not understood; give 1 to {MAX_WINDOWS} positive lengths")
    if lengths.max() > (longest := min(_typical_length(streams) / 4, sum(x.length for x in streams) / 10)):
        raise HawkesError(f"a window of {lengths.max():g} is too long for this record; give none over {longest:.3g}")
    if resolution:
        steps = np.maximum(1, np.round(lengths / resolution))
        if not np.allclose(steps, lengths / resolution, rtol=0.02):
            raise HawkesError(f"the events are known to steps of {resolution:g}; give windows that are multiples of it")
        lengths = resolution * steps
    return tuple(np.unique(lengths))

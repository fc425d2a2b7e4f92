"""Cumulants of counts in windows, estimated from events."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np
import scipy
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from sympy.functions.combinatorial.numbers import stirling

from hawkes_sym.errors import AccuracyWarning, HawkesError, TooLargeError, brief, warn
from hawkes_sym.inference.recordings import Recording, read_recordings
from hawkes_sym.memory import require_memory
from hawkes_sym.model.weights import Weights, read_types
from hawkes_sym.progress import progress
from hawkes_sym.scalars.exact import as_floats, is_sequence
from hawkes_sym.simulation.simulate import positive_number
from hawkes_sym.tree_engine.fold import Leaves, number_alike, partitions

MAX_ORDER = 8


@dataclass(frozen=True)
class Estimate:
    """Floats, or for an array of windows, arrays."""

    value: Any
    stderr: Any


def k_statistic(leaves: Leaves, power_sum: Callable[[Leaves], Any], count: Any) -> Any:
    """The unbiased estimate of a joint cumulant from the sums of products of `count` samples.

    Products of moments are estimated without bias by sums over distinct samples. Writing those in
    power sums gives each set partition a weight that depends only on the sizes of its blocks.
    """

    @cache
    def weight(sizes: tuple[int, ...]) -> Any:
        by_blocks = np.ones(1)
        for size in sizes:
            ways = [float(stirling(size, k)) * (-1) ** (k - 1) * math.factorial(k - 1) for k in range(1, size + 1)]
            by_blocks = polynomial.polymul(by_blocks, [0, *ways])
        # by_blocks[k] weighs the ways to refine the blocks into k parts, which need k distinct samples.
        terms = (
            c * (-1) ** (k - 1) * math.factorial(k - 1) / math.prod(count - j for j in range(k))
            for k, c in enumerate(by_blocks)
            if k
        )
        return sum(terms)

    known = cache(power_sum)
    return sum(
        weight(tuple(sorted(map(len, blocks)))) * math.prod(known(tuple(sorted(block))) for block in blocks)
        for blocks in partitions(leaves)
    )


def jackknife(values: np.ndarray) -> float:
    """The standard error, from the estimates that each leave out one block."""
    return float(np.sqrt((len(values) - 1) * np.var(values)))


def estimate_cumulant(
    events: Any,
    order: int | None = None,
    *,
    types: Any = None,
    window: ArrayLike | None = None,
    windows: Any = None,
    begin: float | None = None,
    end: float | None = None,
) -> Estimate:
    """The joint k-statistic of counts in windows, which estimates ``count_cumulant``.

    The standard error is a jackknife over long blocks of the record, so it allows for dependence. It is widened
    where a few blocks carry the estimate, so that two standard errors still cover the truth about 95% of the time.

    Parameters
    ----------
    events : result of `simulate` or `read_events`, one array of times for each type, or a list of recordings
        A user's arrays may be unsorted and may have ties.
    order, types
        As for `cumulant_density`, up to order 8. Weights may hold the events' marks.
    window : float or array
        The length of a window that all the counts share.
    windows : one (a, b) for each count
        In place of `window`, for lagged or nested counts. The ends may be arrays.
    begin, end : float, optional
        The observed span. For arrays it runs by default to the last event, from 0, or from the
        first event if the times plainly do not count from 0.

    Examples
    --------
    >>> estimate_cumulant([[0.5, 1.2, 1.7, 3.1]], 1, window=1, end=4).value
    1.0
    """
    if (window is None) == (windows is None):
        raise HawkesError("give one of window (a length) and windows (one (a, b) for each count)")
    if windows is not None and not (is_sequence(windows) and all(is_sequence(x) and len(x) == 2 for x in windows)):
        raise HawkesError(f"windows={brief(windows)} is not a list of pairs; give one such as [(0, 1), (3, 4)]")
    if window is not None and np.ndim(window) == 0:
        window = positive_number(window, "window")
    ends = [as_floats(x, "window") for pair in ([(0, window)] if windows is None else windows) for x in pair]
    table = np.stack(np.broadcast_arrays(*ends), axis=-1).astype(float)
    if not (np.isfinite(table).all() and (table[..., 1::2] > table[..., ::2]).all()):
        raise HawkesError("a window is empty, reversed or not finite; give each a positive length")
    recordings = read_recordings(events, begin, end, float((table[..., 1] - table[..., 0]).min(initial=np.inf)))
    order = len(windows) if order is None and types is None and windows is not None else order
    weights = read_types(order, types, len(recordings[0].times), recordings[0].names)
    if len(weights) > MAX_ORDER:
        raise TooLargeError(f"order={len(weights)} is past the estimator's limit of {MAX_ORDER}; lower it")
    if windows is not None and len(windows) != len(weights):
        raise HawkesError(f"there are {len(windows)} windows for {len(weights)} counts; give one for each")
    found = [
        _estimate(recordings, weights, np.broadcast_to(row.reshape(-1, 2), (len(weights), 2)))
        for row in progress(table.reshape(-1, table.shape[-1]), "estimating")
    ]
    values, errors = np.reshape(found, (-1, 2)).T.reshape(2, *table.shape[:-1])
    return Estimate(float(values), float(errors)) if table.ndim == 1 else Estimate(values, errors)


def _estimate(recordings: Sequence[Recording], weights: Sequence[Weights], windows: np.ndarray) -> tuple[float, float]:
    """The windows are moved along each record in steps of the shortest."""
    windows, order = windows - windows.min(), len(weights)
    step, span = float(np.diff(windows).min()), float(windows.max())
    numbers = number_alike([(own, *window) for own, window in zip(weights, windows)])
    sizes = [max(0, int((record.end - record.begin - span) / step + 1 + 1e-9)) for record in recordings]
    if sum(sizes) < order + 1:
        first = recordings[0]
        raise HawkesError(
            f"a window of {span:g} leaves fewer than {order + 1} bins in ({first.begin:g}, {first.end:g}]; "
            "give a shorter window"
        )
    require_memory(8 * (len(set(numbers)) + 4) * sum(sizes), "the bins", "give a longer window")
    counts = {
        k: np.concatenate(
            [
                record.counts(weights[k], windows[k, 0], windows[k, 1], step, size)
                for record, size in zip(recordings, sizes)
            ]
        )
        for k in set(numbers)
    }
    if order > 1:  # a shift changes nothing but the rounding
        counts = {k: column - column.mean() for k, column in counts.items()}
    bins = sum(sizes)
    blocks = _block_count(list(counts.values()), span / step)
    starts = np.arange(blocks) * bins // blocks

    def leaving_out(values: np.ndarray) -> np.ndarray:
        """The sum without each block in turn, and last the whole sum."""
        sums = np.add.reduceat(values, starts)
        return sums.sum() - np.append(sums, 0)

    with np.errstate(all="ignore"):
        estimates = k_statistic(
            numbers,
            lambda block: leaving_out(reduce(np.multiply, (counts[k] for k in block))),
            leaving_out(np.ones(bins)),
        )
    stderr = jackknife(estimates[:-1])
    if not stderr > 0 and not all(column.any() for column in counts.values()):
        warn("the counts never vary, so the data give no standard error", AccuracyWarning)
    return float(estimates[-1]), stderr * _widening(estimates[:-1]) if stderr > 0 else stderr


def _widening(estimates: np.ndarray) -> float:
    """By how much a jackknife error must grow for its interval to cover, given how few and how skewed its blocks are.

    A high cumulant is carried by rare bursts. A record that lacks them has both a low estimate and a low error.
    """
    count, scaled = len(estimates), (estimates - estimates.mean()) / estimates.std()
    skewness = abs(np.mean(scaled**3)) / math.sqrt(count)
    return float(scipy.special.stdtrit(count - 1, 0.975) / 1.96 * (1 + skewness))


def _block_count(columns: Sequence[np.ndarray], overlap: float) -> int:
    """As many blocks, up to 64, as leave each of them long beside the memory of the counts."""
    bins = len(columns[0])
    if bins < 64 and overlap <= 1:
        return bins
    for blocks in (64, 32, 16, 8):
        # Parts an eighth of a block long must be no more than weakly correlated.
        parts = min(bins, 8 * blocks)
        sums = [np.add.reduceat(x - x.mean(), np.arange(parts) * bins // parts) for x in columns]
        is_sparse = all(np.count_nonzero(x != np.median(x)) < 8 for x in columns)
        if bins >= 4 * blocks * (overlap - 1) and (is_sparse or all(x[1:] @ x[:-1] <= 0.35 * (x @ x) for x in sums)):
            return min(bins, blocks)
    warn(
        "the counts stay correlated over much of the record, so the standard error may be too small",
        AccuracyWarning,
    )
    return min(bins, 8)

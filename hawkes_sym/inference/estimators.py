"""Cumulants of binned counts, estimated from event times."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from sympy.functions.combinatorial.numbers import stirling

from hawkes_sym.errors import AccuracyWarning, HawkesError, TooLargeError, warn
from hawkes_sym.memory import require_memory
from hawkes_sym.model.events import read_times
from hawkes_sym.model.weights import read_types
from hawkes_sym.scalars.exact import as_floats
from hawkes_sym.simulation.events import Events
from hawkes_sym.simulation.simulate import positive_number
from hawkes_sym.tree_engine.fold import Leaves, number_alike, partitions

MAX_ORDER = 8


@dataclass(frozen=True)
class Estimate:
    value: float
    stderr: float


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


def _span(events: Any, times: Sequence[np.ndarray], window: float, begin: Any, end: Any) -> tuple[float, float]:
    if isinstance(events, Events):
        first, last = events.begin, events.end
    else:
        filled = [row for row in times if len(row)]
        if not filled and end is None:
            raise HawkesError("there are no events to tell the observed span from; give end")
        first, last = (
            min((row.min() for row in filled), default=0.0),
            max((row.max() for row in filled), default=0.0),
        )
        # Times count from 0, unless the silence before the first event is far too long for that.
        length = (last if end is None else float(as_floats(end, "end"))) - first
        if 0 <= first <= max(window, 0.01 * length, 30 * length / max(1, sum(map(len, filled)))):
            first = 0.0
        elif begin is None and 0 < first < min(1e8, 100 * length):
            raise HawkesError(
                f"the first event is at {first:g}, and the record may begin there or at 0; give begin to say which"
            )
    return float(as_floats(first if begin is None else begin, "begin")), float(
        as_floats(last if end is None else end, "end")
    )


def estimate_cumulant(
    events: Any,
    order: int | None = None,
    *,
    types: Any = None,
    window: float,
    begin: float | None = None,
    end: float | None = None,
) -> Estimate:
    """The joint k-statistic of counts in bins of length `window`, which estimates ``count_cumulant(...)(window)``.

    The standard error is a jackknife over long blocks of bins, so it allows for their dependence.

    Parameters
    ----------
    events : result of `simulate`, or one array of times for each type
        A user's arrays may be unsorted and may have ties.
    order, types
        As for `cumulant_density`, up to order 8.
    window : float
    begin, end : float, optional
        The observed span. For arrays it runs by default to the last event, from 0, or from the
        first event if the times plainly do not count from 0.

    Examples
    --------
    >>> estimate_cumulant([[0.5, 1.2, 1.7, 3.1]], 1, window=1, end=4).value
    1.0
    """
    (times, names), window = read_times(events), positive_number(window, "window")
    leaves = read_types(order, types, len(times), names)
    if len(leaves) > MAX_ORDER:
        raise TooLargeError(f"order={len(leaves)} is past the estimator's limit of {MAX_ORDER}; lower it")
    if any(leaf.symbols for leaf in leaves):
        raise HawkesError("types holds symbolic weights; an estimate needs numbers")
    first, last = _span(events, times, window, begin, end)
    if not (last - first) / window >= len(leaves) + 1:
        raise HawkesError(
            f"window={window:g} leaves fewer than {len(leaves) + 1} bins in ({first:g}, {last:g}]; "
            "give a shorter window"
        )
    numbers = number_alike(leaves)
    require_memory(8 * (len(set(numbers)) + 3) * (last - first) / window, "the bins", "give a longer window")
    bins = int((last - first) / window + 1e-9)
    counts = {k: _binned(times, leaves[k].floats(len(times)), first, window, bins) for k in set(numbers)}
    if len(leaves) > 1:  # a shift changes nothing but the rounding
        counts = {k: column - column.mean() for k, column in counts.items()}
    blocks = _block_count(list(counts.values()))
    starts = np.arange(blocks) * bins // blocks

    def leaving_out(values: np.ndarray) -> np.ndarray:
        """The sum without each block in turn, and last the whole sum."""
        sums = np.add.reduceat(values, starts)
        return sums.sum() - np.append(sums, 0)

    estimates = k_statistic(
        numbers, lambda block: leaving_out(reduce(np.multiply, (counts[k] for k in block))), leaving_out(np.ones(bins))
    )
    return Estimate(float(estimates[-1]), jackknife(estimates[:-1]))


def _binned(times: Sequence[np.ndarray], weights: np.ndarray, first: float, window: float, bins: int) -> np.ndarray:
    counts = np.zeros(bins)
    for row, weight in zip(times, weights):
        if weight:
            # Bins are (a, b], and an event at the very beginning goes in the first.
            index = np.maximum(np.ceil((row[row >= first] - first) / window) - 1, 0)
            counts += weight * np.bincount(index[index < bins].astype(int), minlength=bins)
    return counts


def _block_count(columns: Sequence[np.ndarray]) -> int:
    """As many blocks, up to 64, as leave each of them long beside the memory of the counts."""
    bins = len(columns[0])
    if bins < 64:
        return bins
    for blocks in (64, 32, 16, 8):
        # Parts an eighth of a block long must be no more than weakly correlated.
        parts = min(bins, 8 * blocks)
        sums = [np.add.reduceat(x - x.mean(), np.arange(parts) * bins // parts) for x in columns]
        if all(x[1:] @ x[:-1] <= 0.35 * (x @ x) for x in sums):
            return blocks
    warn(
        "the counts stay correlated over much of the record, so the standard error may be too small",
        AccuracyWarning,
    )
    return 8

"""`estimate_cumulant`: cumulants of counts in windows, estimated from events.

The windows are moved along the record in steps of the shortest of them. Each position, called a bin, gives one sample
of the counts. The estimate is the k-statistic of those samples, and its error is a jackknife over blocks of bins.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from hawkes_sym.errors import AccuracyWarning, HawkesError, TooLargeError, brief, warn
from hawkes_sym.inference.jackknife import block_count, block_sums, jackknife, widening
from hawkes_sym.inference.k_statistics import k_statistic
from hawkes_sym.inference.recordings import OneOrMoreRecordings, Recording, read_recordings
from hawkes_sym.memory import require_memory
from hawkes_sym.model.weights import Weights, read_types
from hawkes_sym.progress import progress
from hawkes_sym.scalars.arrays import as_floats, is_sequence
from hawkes_sym.scalars.types import TypeWeights
from hawkes_sym.simulation.arguments import positive_number
from hawkes_sym.tree_engine.fold import Leaves, number_alike

#: The highest order. A k-statistic has a term for each set partition, and at order 8 there are 4,140.
MAX_ORDER = 8
#: A record that is a whole number of steps but for rounding has that number.
_ROUNDING = 1e-9
_BYTES_PER_COUNT = 8
#: The arrays of one number for each bin that are allowed for, beside the counts themselves.
_WORKING_ARRAYS = 4


@dataclass(frozen=True)
class Estimate:
    """A cumulant estimated from events, as `estimate_cumulant` returns it.

    Attributes
    ----------
    value : float or numpy.ndarray
        The estimate. It is an array, of the same shape, if the windows are arrays.
    stderr : float or numpy.ndarray
        Its standard error.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> estimate = hs.estimate_cumulant([[0.5, 1.2, 1.7, 3.1]], 1, window=1, end=4)
    >>> estimate.value, round(estimate.stderr, 2)
    (1.0, 0.66)
    """

    value: float | np.ndarray
    stderr: float | np.ndarray


def estimate_cumulant(
    events: OneOrMoreRecordings,
    order: int | None = None,
    *,
    types: Sequence[TypeWeights] | None = None,
    window: ArrayLike | None = None,
    windows: Sequence[tuple[ArrayLike, ArrayLike]] | None = None,
    begin: float | None = None,
    end: float | None = None,
) -> Estimate:
    """Estimate a joint cumulant of counts in windows from events. Its model value is `count_cumulant`.

    The estimate is the k-statistic of the counts, as the windows move along the record. The standard error is a
    jackknife over long blocks of the record, so it allows for dependence. It is widened where a few blocks carry the
    estimate, so that two standard errors still cover the truth about 95% of the time.

    Parameters
    ----------
    events : Events, list of arrays, dict, or a list of those
        The result of `simulate` or `read_events`; or one array of times for each type, in a list or in a dict by
        name; or a list of several recordings. Arrays may be unsorted and may have ties.
    order : int, optional
        The order of the cumulant, up to 8, with all types pooled. `types` or `windows` may tell it instead.
    types : sequence, optional
        What each count counts: a type's number or name, or a dict of weights by type. A weight may hold the names of
        the events' marks. With an order, a single entry is repeated.
    window : float or array, optional
        The length of a window that all the counts share. Give this or `windows`.
    windows : sequence of pairs, optional
        One window (a, b] for each count, for lagged or nested counts. The ends may be arrays, which are broadcast.
    begin, end : float, optional
        The observed span. By default it is that of an ``Events``. For arrays it runs to the last event, from 0, or
        from the first event if the times plainly do not count from 0.

    Returns
    -------
    Estimate
        The ``value`` and its ``stderr``: floats, or arrays for arrays of windows.

    Raises
    ------
    HawkesError
        If the events, the types or the windows are not valid; if the windows are too long for the record, or are no
        multiples of the bins that it was counted in; or if it is in doubt where the record begins.
    TooLargeError
        If the order is over 8, or the bins would not fit in memory.

    Warns
    -----
    AccuracyWarning
        If the counts never vary, or stay correlated over so much of the record that the error may be too small.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> hs.estimate_cumulant([[0.5, 1.2, 1.7, 3.1]], 1, window=1, end=4).value
    1.0
    >>> events = hs.simulate(hs.Hawkes.exponential(1, branching=0.5, beta=1), 50_000, seed=1)
    >>> hs.estimate_cumulant(events, 1, window=[1, 5]).value.round().tolist()
    [2.0, 10.0]
    """
    ends = _read_windows(window, windows)
    first_lengths = ends[..., 0, 1] - ends[..., 0, 0]
    recordings = read_recordings(events, begin, end, float(first_lengths.min(initial=np.inf)))
    if windows is not None and order is None and types is None:
        order = len(windows)
    weights = read_types(order, types, len(recordings[0].times), recordings[0].names)
    if len(weights) > MAX_ORDER:
        raise TooLargeError(f"order={len(weights)} is past the estimator's limit of {MAX_ORDER}; lower it")
    if windows is not None and len(windows) != len(weights):
        raise HawkesError(f"there are {len(windows)} windows for {len(weights)} counts; give one for each")

    shape = ends.shape[:-2]
    values, errors = np.empty(shape), np.empty(shape)
    for index in progress(list(np.ndindex(shape)), "estimating"):
        one_for_each_count = np.broadcast_to(ends[index], (len(weights), 2))
        values[index], errors[index] = _estimate(recordings, weights, one_for_each_count)
    if not shape:
        return Estimate(float(values), float(errors))
    return Estimate(values, errors)


def _read_windows(window: ArrayLike | None, windows: Sequence[tuple[ArrayLike, ArrayLike]] | None) -> np.ndarray:
    """The ends of the windows. The last two axes are the window and its end, and any others those of the arrays."""
    if window is not None and windows is None:
        length = positive_number(window, "window") if np.ndim(window) == 0 else window
        windows = [(0, length)]
    elif window is not None or windows is None:
        raise HawkesError("give one of window (a length) and windows (one (a, b) for each count)")
    if (
        not is_sequence(windows)
        or not len(windows)
        or not all(is_sequence(pair) and len(pair) == 2 for pair in windows)
    ):
        raise HawkesError(f"windows={brief(windows)} is not a list of pairs; give one such as [(0, 1), (3, 4)]")
    arrays = np.broadcast_arrays(*(as_floats(end, "window") for pair in windows for end in pair))
    ends = np.stack(arrays, axis=-1).astype(float).reshape(*arrays[0].shape, len(windows), 2)
    if not np.isfinite(ends).all() or (ends[..., 1] <= ends[..., 0]).any():
        raise HawkesError("a window is empty, reversed or not finite; give each a positive length")
    return ends


def _estimate(recordings: Sequence[Recording], weights: Sequence[Weights], windows: np.ndarray) -> tuple[float, float]:
    """The estimate and its standard error, for one window for each count."""
    windows = windows - windows.min()
    step = float(np.diff(windows).min())
    leaves = number_alike([(weight, *window) for weight, window in zip(weights, windows)])
    counts = _counts_in_bins(recordings, weights, windows, step, leaves)
    if len(leaves) > 1:  # a shift changes no higher cumulant, and keeps the power sums from cancelling
        counts = {k: column - column.mean() for k, column in counts.items()}
    columns = list(counts.values())
    blocks = block_count(columns, float(windows.max()) / step)

    def leaving_out(values: np.ndarray) -> np.ndarray:
        """The sum without each block in turn, and last the whole sum."""
        sums = block_sums(values, blocks)
        return sums.sum() - np.append(sums, 0)

    def power_sums(some: Leaves) -> np.ndarray:
        return leaving_out(reduce(np.multiply, (counts[k] for k in some)))

    # In a very short record, too few bins may be left without a block. The error is then NaN.
    with np.errstate(all="ignore"):
        estimates = k_statistic(leaves, power_sums, leaving_out(np.ones(len(columns[0]))))
    value, without_each_block = float(estimates[-1]), estimates[:-1]
    stderr = jackknife(without_each_block)
    if stderr > 0:
        return value, stderr * widening(without_each_block)
    if not all(column.any() for column in columns):
        warn("the counts never vary, so the data give no standard error", AccuracyWarning)
    return value, stderr


def _counts_in_bins(
    recordings: Sequence[Recording], weights: Sequence[Weights], windows: np.ndarray, step: float, leaves: Leaves
) -> dict[int, np.ndarray]:
    """For each distinct leaf, its count in every bin of every recording."""
    span = float(windows.max())
    sizes = [max(0, int((recording.end - recording.begin - span) / step + 1 + _ROUNDING)) for recording in recordings]
    fewest = len(leaves) + 1
    if sum(sizes) < fewest:
        first = recordings[0]
        raise HawkesError(
            f"a window of {span:g} leaves fewer than {fewest} bins in ({first.begin:g}, {first.end:g}]; "
            "give a shorter window"
        )
    distinct = set(leaves)
    arrays = len(distinct) + _WORKING_ARRAYS
    require_memory(_BYTES_PER_COUNT * arrays * sum(sizes), "the bins", "give a longer window")
    counts = {}
    for k in distinct:
        low, high = windows[k]
        by_recording = [recording.counts(weights[k], low, high, step, n) for recording, n in zip(recordings, sizes)]
        counts[k] = np.concatenate(by_recording)
    return counts

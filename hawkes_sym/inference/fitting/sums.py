"""The sums of statistics that the second stage of a fit matches, each as a row of coefficients."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from hawkes_sym.inference.fitting.search import Solution
from hawkes_sym.inference.fitting.statistics import Statistic, Statistics


def separate_statistics(weights: np.ndarray) -> np.ndarray:
    """Each statistic that has a weight, by itself."""
    is_member = np.flatnonzero(weights)[:, None] == np.arange(len(weights))
    return np.where(is_member, weights, 0)


def deciding_sums(solution: Solution, weights: np.ndarray) -> np.ndarray:
    """For each parameter, the sum of the residuals that a fit with these plain weights sets to 0."""
    return solution.jacobian.T * weights**2


def summed_statistics(
    statistics: Statistics, solution: Solution, fitted: np.ndarray, weights: np.ndarray, most: int
) -> np.ndarray:
    """The sums that matter, where the statistics are too many to weigh one by one.

    One for each parameter decides its value. The rates, and for each window one sum within the types and one between
    them, test the shape of the kernels. In a sparse network the absent pairs drown the others, so each window also has
    a sum in which the pairs count by their `fitted` covariance. One for each pair of types tests who excites whom, if
    the parameters leave that open and the sums stay within `most`.
    """
    labels = statistics.labels
    rows = np.vstack([deciding_sums(solution, weights), _sums_by_key(list(map(_window_key, labels)), weights)])
    windows = [label.window if label.kind == "lagged" else None for label in labels]
    rows = np.vstack([rows, _sums_by_key(windows, fitted * weights**2)])
    pairs = statistics.dim**2
    if len(solution.point) < pairs <= most - len(rows):
        keys = [label.channels if label.kind == "lagged" else None for label in labels]
        rows = np.vstack([rows, _sums_by_key(keys, weights)])
    return rows


def _window_key(label: Statistic) -> Hashable:
    """A key that statistics share if they differ only in their types."""
    if label.kind == "rate":
        return label
    return label.kind, label.window, len(label.channels), len(set(label.channels))


def _sums_by_key(keys: Sequence[Hashable], weights: np.ndarray) -> np.ndarray:
    """A weighted sum of the statistics with each key, other than None."""
    groups = [key for key in dict.fromkeys(keys) if key is not None]
    is_member = np.array([[key == group for key in keys] for group in groups])
    return np.where(is_member, weights, 0)

"""Which time scales the windows of a fit can see, and the limits that this puts on the parameters.

A kernel that is far slower than the longest window adds to the mean rate and to no covariance, so any share of the
events could be put down to it. One that is far faster than the shortest looks the same at any speed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.inference.fitting.noise import Noise
from hawkes_sym.inference.fitting.statistics import Statistics
from hawkes_sym.inference.targets import STEEPEST, range_of_symbol

#: The chance that Poisson events are taken to be correlated.
_LEVEL = 0.005
#: Correlations outlast the windows if the covariance in the longest is this many standard errors above 0.
_OUTLASTING = 2.5
#: A kernel's time scale is at most this many longest windows: if correlations end within them, and if they go on.
_LONGEST_IF_ENDED, _LONGEST_IF_OUTLASTING = 2, 100
#: It is at least this share of the shortest window. Bins still show a shorter one, by the pairs that straddle an edge.
_SHORTEST = 1e-3
#: With a lower exponent much of a power law lies beyond any window, so the data must show some correlation first.
_FLATTEST_IF_UNCORRELATED = 2
#: The limits leave this factor of room around a starting value that the user gave.
_ROOM_AROUND_GIVEN = 4


class Visibility(NamedTuple):
    """What the measured covariances show, before any model is fitted."""

    #: Whether the events differ from Poisson events at all.
    is_correlated: bool
    #: The time scales that a kernel may have.
    shortest: float
    longest: float

    @staticmethod
    def of(statistics: Statistics, measured: np.ndarray, noise: Noise, length: float) -> Visibility:
        """From the statistics of a record of this length, and their scatter in it."""
        labels = statistics.labels
        is_pair = np.array([label.counts_pairs(statistics.dim) for label in labels])
        by_chance = _poisson_variances(statistics, measured, length)
        scores = list(measured[is_pair] / np.sqrt(by_chance[is_pair]))

        kinds = [("close", statistics.windows[0]), *(("lagged", window) for window in statistics.windows)]
        pools = [is_pair & [(label.kind, label.window) == kind for label in labels] for kind in kinds]
        if statistics.dim > 1:
            scores += [measured[pool].sum() / math.sqrt(by_chance[pool].sum()) for pool in pools]
        is_correlated = np.abs(scores).max() > -scipy.special.ndtri(_LEVEL / (2 * len(scores)))

        last = pools[-1]
        outlasts = measured[last].sum() > _OUTLASTING * np.linalg.norm(noise.rows[:, last].sum(axis=1))
        longest = _LONGEST_IF_OUTLASTING if is_correlated and outlasts else _LONGEST_IF_ENDED
        return Visibility(bool(is_correlated), _SHORTEST * statistics.windows[0], longest * statistics.windows[-1])

    def limits(self, model: Hawkes, given: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value of each parameter. Only those that set a time scale or a tail have any."""
        ranges: dict[sp.Expr, tuple[float, float]] = {}
        for part in process_of(model).pairs.parts():
            longest = self.longest
            if part.tail_exponent is not None:
                flattest = -math.inf if self.is_correlated else _FLATTEST_IF_UNCORRELATED
                ranges[part.tail_exponent] = (flattest, STEEPEST)
                if self.is_correlated:  # a steep power law fades in its cutoff over its exponent
                    longest *= STEEPEST
            # Only the first is a rate of fading. A frequency may well be 0.
            for speed in part.inverse_times()[:1]:
                ranges.update(range_of_symbol(speed, 1 / longest, 1 / self.shortest))

        lowest, highest = np.transpose([ranges.get(symbol, (-math.inf, math.inf)) for symbol in model.parameters])
        for k, symbol in enumerate(model.parameters):
            if symbol.name in given and not lowest[k] < given[symbol.name] < highest[k]:
                lowest[k] = min(lowest[k], given[symbol.name] / _ROOM_AROUND_GIVEN)
                highest[k] = max(highest[k], given[symbol.name] * _ROOM_AROUND_GIVEN)
        return lowest, highest


def _poisson_variances(statistics: Statistics, measured: np.ndarray, length: float) -> np.ndarray:
    """The variance of each count of pairs among Poisson events with the measured rates.

    It is the rate of pairs times the integral of a pair's squared weight. One more pair allows for small counts.
    """
    variances = np.zeros(len(measured))
    for k, label in enumerate(statistics.labels):
        if not label.counts_pairs(statistics.dim):
            continue
        later, earlier = label.channels
        window = label.window
        squared_weight = 2 * window**3 / 3
        if statistics.resolution:  # a sum over whole bins takes the place of the integral
            squared_weight += window * statistics.resolution**2 / 3
        one_pair = window / length
        variances[k] = measured[later] * measured[earlier] * squared_weight / length + one_pair**2
        if label.kind == "close" and later == earlier:  # each pair counts in both orders
            variances[k] *= 2
    return variances

"""Sums over earlier events of a kernel that is a sum of exponentials times powers, in linear time.

For a rate r, and its size u, the kernel is made of the *stages*

    stage_m(t) = (u t)^m / m! * exp(-r t),   for which   stage_m(t + s) = sum over l of stage_l(t) * stage_(m-l)(s).

So the sum of a stage over all earlier events follows from the sums at the event before (Ozaki 1979, "Maximum likelihood
estimation of Hawkes' self-exciting point processes"). That recursion is a bidiagonal system, which BLAS solves. Only
delays are exponentiated, so nothing overflows or cancels. A derivative by r is the next stage.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from hawkes_sym.intensity.derivatives import Derivatives, add_to, factors_of
from hawkes_sym.intensity.instants import Instants

#: Rates are taken together in batches of about this many values, which stay in the processor's cache.
_BATCH = 2**16
#: After this many decay times, and twice as many more as its number, a stage's integral is complete to rounding.
_LIFETIME = 45
#: The terms of the series for a stage's integral, beyond the stage's number. The last is then below rounding.
_SERIES_TERMS = 24


@dataclass(frozen=True)
class Stages:
    """Some rates, which may be complex, and their sizes. Both are columns."""

    rates: np.ndarray
    sizes: np.ndarray

    def at(self, delays: np.ndarray, count: int) -> list[np.ndarray]:
        """The first `count` stages, each with a row for each rate."""
        first = -self.rates * delays
        stages = [np.exp(first, out=first)]
        for m in range(1, count):
            stages.append(stages[-1] * (self.sizes / m * delays))
        return stages

    def integrals(self, delays: np.ndarray, count: int) -> list[np.ndarray]:
        """The integrals of the first `count` stages from 0 to each delay."""
        is_flat = self.rates == 0
        rates = np.where(is_flat, self.sizes, self.rates)
        first = -np.expm1(-rates * delays) / rates
        integrals = [np.where(is_flat, delays, first) if is_flat.any() else first]
        if count == 1:
            return integrals
        stages = self.at(delays, count)
        exponents = self.rates * delays
        for m in range(1, count):
            # Integration by parts cancels at short delays, where a series takes over.
            integral = (self.sizes * integrals[-1] - stages[m]) / rates
            is_short = np.abs(exponents) < m + 1
            integral[is_short] = (stages[m] * delays)[is_short] * _series(exponents[is_short], m)
            integrals.append(integral)
        return integrals

    def lifetime(self, count: int) -> float:
        """A delay from which on the integrals of the first `count` stages no longer change."""
        slowest = self.rates.real.min()
        return (_LIFETIME + 2 * count) / slowest if slowest > 0 else np.inf


def _series(x: np.ndarray, m: int) -> np.ndarray:
    """The sum over k of x^k / ((m + 1) (m + 2) ... (m + 1 + k)), by Horner's rule."""
    total = np.zeros_like(x)
    for k in range(_SERIES_TERMS + m, -1, -1):
        total = (1 + x * total) / (m + 1 + k)
    return total


class _Recursion:
    """The sums of the stages over the sources, at the sources themselves."""

    def __init__(self, stages: Stages, sources: Instants, count: int) -> None:
        #: Each stage at the gap before each source, and 0 where a recording opens.
        self.steps = stages.at(sources.gaps, count)
        for step in self.steps:
            step[:, sources.openings] = 0
        # The rows are solved as one long system, since each begins with a step of 0. Its diagonal is 1, and not stored.
        first = self.steps[0].ravel()
        self.band = np.empty((2, len(first)), first.dtype, order="F")
        np.negative(first[1:], out=self.band[1, :-1])
        self.solve = scipy.linalg.get_blas_funcs("tbsv", dtype=first.dtype)

    def before(self, weights: np.ndarray, count: int) -> list[np.ndarray]:
        """For each stage, its weighted sum over the sources that stand before each source."""
        sums: list[np.ndarray] = []
        for m in range(count):
            inflow = np.empty_like(self.steps[0])
            inflow[:, 0] = 0
            np.multiply(self.steps[m][:, 1:], weights[:-1], out=inflow[:, 1:])
            for lower, earlier in enumerate(sums):
                inflow[:, 1:] += self.steps[m - lower][:, 1:] * earlier[:, :-1]
            solution = self.solve(1, self.band, inflow.ravel(), lower=1, diag=1, overwrite_x=1)
            sums.append(solution.reshape(inflow.shape))
        return sums

    def through(self, weights: np.ndarray, count: int) -> list[np.ndarray]:
        """The same with each source itself, which adds only to the first stage."""
        sums = self.before(weights, count)
        sums[0] += weights
        return sums


def _carried(sums: list[np.ndarray], last: np.ndarray, onward: list[np.ndarray]) -> list[np.ndarray]:
    """Sums at the sources `last`, carried on by the stages, or by their integrals, at the delays since then."""
    taken = [row.take(last, axis=1) for row in sums]
    carried = []
    for m in range(len(taken)):
        total = taken[0] * onward[m]
        for lower in range(1, m + 1):
            total += taken[lower] * onward[m - lower]
        carried.append(total)
    return carried


def _weighted(heights: np.ndarray, by_stage: list[np.ndarray]) -> np.ndarray:
    """The sum over the rates and the stages."""
    used = [m for m in range(heights.shape[1]) if heights[:, m].any()] or [0]
    if heights.shape == (1, 1) and heights.item() == 1:
        return by_stage[0][0].real
    if len(heights) == 1:  # BLAS takes twice as long for a matrix of one row
        first, *others = ((heights[0, m] * by_stage[m][0]).real for m in used)
    else:
        first, *others = ((heights[:, m] @ by_stage[m]).real for m in used)
    return sum(others, first)


@dataclass(frozen=True)
class ExponentialEffect:
    """The real part of the sum over k and m of ``heights[k, m]`` times stage m of the rate k."""

    rates: np.ndarray
    sizes: np.ndarray
    #: A derivative may have more columns than the value.
    heights: Derivatives
    doubt: float = 0.0

    @property
    def _count(self) -> int:
        return max(heights.shape[1] for heights in self.heights.values())

    def _batches(self, length: int) -> Iterator[tuple[Stages, Derivatives]]:
        step = max(1, _BATCH // max(length, 1))
        for first in range(0, len(self.rates), step):
            rows = slice(first, first + step)
            heights = {key: value[rows] for key, value in self.heights.items()}
            yield Stages(self.rates[rows, None], self.sizes[rows, None]), heights

    def sums(self, sources: Instants, weights: Derivatives, targets: Instants) -> Derivatives:
        is_own = targets is sources and not sources.count_ties
        if not is_own:
            last, exists = sources.last_before(targets)
            delays = np.where(exists, targets.times - sources.times[last], 0)
        total: Derivatives = {}
        for stages, all_heights in self._batches(max(len(sources), len(targets))):
            recursion = _Recursion(stages, sources, self._count)
            onward = [] if is_own else [stage * exists for stage in stages.at(delays, self._count)]
            for own, weight in weights.items():
                factors = list(factors_of(own, all_heights))
                count = max(heights.shape[1] for _, heights in factors)
                if is_own:
                    by_stage = recursion.before(weight, count)
                else:
                    by_stage = _carried(recursion.through(weight, count), last, onward)
                for key, heights in factors:
                    add_to(total, key, _weighted(heights, by_stage))
        return total

    def integrated_sums(self, sources: Instants, weights: np.ndarray, targets: Instants) -> np.ndarray:
        last, exists = sources.last_before(targets)
        delays = np.where(exists, targets.times - sources.times[last], 0)
        previous = np.arange(len(sources)) - 1
        in_gaps = np.zeros(len(sources))
        since_last = np.zeros(len(targets))
        for stages, heights in self._batches(max(len(sources), len(targets))):
            count = heights[()].shape[1]
            sums = _Recursion(stages, sources, count).through(weights, count)
            in_gaps += _weighted(heights[()], _carried(sums, previous, stages.integrals(sources.gaps, count)))
            since_last += _weighted(heights[()], _carried(sums, last, stages.integrals(delays, count)))
        running = np.cumsum(in_gaps)
        lengths = np.diff(sources.openings, append=len(sources))
        running -= np.repeat(running[sources.openings], lengths)
        return np.where(exists, running[last] + since_last, 0)

    def total(self, ages: np.ndarray, weights: Derivatives) -> Derivatives:
        total: Derivatives = {}
        whole_weights = {key: weight.sum() for key, weight in weights.items()}
        for stages, all_heights in self._batches(len(ages)):
            # The events that have outlived the stages count as one, whose age is the lifetime.
            lifetime = stages.lifetime(self._count)
            youngest = np.flatnonzero(ages < lifetime)
            oldest = 0.0 if len(youngest) == len(ages) else lifetime
            integrals = stages.integrals(np.append(ages[youngest], oldest), self._count)
            for own, weight in weights.items():
                young = weight[youngest]
                lumped = np.append(young, whole_weights[own] - young.sum())
                by_stage = [integral @ lumped for integral in integrals]
                for key, heights in factors_of(own, all_heights):
                    add_to(total, key, _weighted(heights, by_stage))
        return total

"""The maximum of a likelihood whose rates are linear in its parameters. It is concave, so Newton's method finds it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkes_sym.inference.likelihood.scoring import sum_of_logs
from hawkes_sym.inference.likelihood.steps import bounded_step, predicted_gain

#: A step that promises less than this is the last. Newton's method squares the error, so it leaves only rounding.
_LAST_GAIN = 1e-7
#: A search that has a maximum takes about ten steps.
_MOST_STEPS = 100
#: A step is halved at most this often, and taken once it gives this share of what it promised.
_MOST_HALVINGS, _ENOUGH = 40, 0.1
#: The steps of expectation maximisation that come first. They are cheap, and never overshoot to a rate near 0.
_OPENING_STEPS = 3


class LinearRates(NamedTuple):
    """The rate of one type at some times: ``offset + amplitudes[positions] @ columns``."""

    positions: np.ndarray
    columns: np.ndarray
    offset: np.ndarray | float
    #: What each logarithm counts for. It is 1 for events.
    weight: float

    def at(self, amplitudes: np.ndarray) -> np.ndarray:
        return amplitudes[self.positions] @ self.columns + self.offset


class Amplitudes(NamedTuple):
    """Where a search ended."""

    values: np.ndarray
    #: Minus infinity if no values were found at which all rates are positive.
    log_likelihood: float
    is_settled: bool


class LinearLikelihood(NamedTuple):
    """The weighted logarithms of all the rates, less ``integrals @ amplitudes``."""

    rates: Sequence[LinearRates]
    integrals: np.ndarray
    #: 0, or minus infinity for an amplitude that may have any sign.
    lowest: np.ndarray

    def value(self, amplitudes: np.ndarray) -> float:
        return sum(own.weight * sum_of_logs(own.at(amplitudes)) for own in self.rates) - self.integrals @ amplitudes

    def opening(self) -> np.ndarray:
        """Amplitudes that share the events among the columns that are never negative. The others are 0."""
        is_usable = self.integrals > 0
        counts = np.zeros(len(self.integrals))
        for own in self.rates:
            is_usable[own.positions] &= own.columns.min(axis=1, initial=0) >= 0
            counts[own.positions] += own.weight * own.columns.shape[1] / max(1, len(own.positions))
        integrals = np.where(is_usable, self.integrals, np.inf)
        amplitudes = counts / integrals
        for _ in range(_OPENING_STEPS):
            counts = np.zeros(len(amplitudes))
            for own in self.rates:
                rates = own.at(amplitudes)
                if not rates.min(initial=1) > 0:
                    return amplitudes
                counts[own.positions] += own.columns @ (own.weight / rates)
            amplitudes = amplitudes * counts / integrals
        return amplitudes

    def _slopes(self, amplitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and minus the second derivatives."""
        gradient = -self.integrals
        curvature = np.zeros((len(gradient), len(gradient)))
        for own in self.rates:
            scores = own.columns * (1 / own.at(amplitudes))
            gradient[own.positions] += own.weight * scores.sum(axis=1)
            curvature[np.ix_(own.positions, own.positions)] += own.weight * (scores @ scores.T)
        return gradient, curvature

    def maximum(self, amplitudes: np.ndarray) -> Amplitudes:
        value = self.value(amplitudes)
        if not np.isfinite(value):
            return Amplitudes(amplitudes, -np.inf, True)
        for _ in range(_MOST_STEPS):
            gradient, curvature = self._slopes(amplitudes)
            step = bounded_step(gradient, curvature, self.lowest - amplitudes, np.full(len(gradient), np.inf))
            is_last = not predicted_gain(gradient, curvature, step) > _LAST_GAIN
            for _ in range(_MOST_HALVINGS):
                moved = self.value(amplitudes + step)
                least_gain = -_LAST_GAIN if is_last else _ENOUGH * predicted_gain(gradient, curvature, step)
                if moved >= value + least_gain:
                    amplitudes, value = amplitudes + step, moved
                    break
                step /= 2
            else:  # rounding hides any further gain
                is_last = True
            if is_last:
                return Amplitudes(amplitudes, value, True)
        return Amplitudes(amplitudes, value, False)

"""The mean of a function of one mark or of two independent ones, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
import sympy as sp

from hawkes_sym.errors import AccuracyWarning, HawkesError, without_warning
from hawkes_sym.laws.by_density import ByDensity
from hawkes_sym.laws.integrands import Features, Pointwise, Symbolic, features_of
from hawkes_sym.laws.law import Law
from hawkes_sym.laws.listed import FEW_VALUES
from hawkes_sym.laws.quadrature import UNDERFLOW
from hawkes_sym.scalars.exact import exact, switching_points
from hawkes_sym.scalars.opaque import vectorised
from hawkes_sym.scalars.powers import substitute

#: The quantiles of a law's spread of values at which the function is looked at before any quadrature.
_PROBES = np.array([0.23, 0.37, 0.44, 0.48, 0.52, 0.56, 0.63, 0.77])
#: At how many of the outer values that a quadrature used, the quick inner mean is checked afterwards.
_CHECKS = 32
#: Beyond this factor above or below a mark's usual size, the inner mean is continued as a power.
_RANGE = 2.0**60
#: Below this share of its usual size, the inner mean's own warnings are left out.
_SMALL = 1e-4

_Mark = tuple[sp.Symbol, Law]


def joint_mean(function: sp.Expr, laws: Sequence[_Mark]) -> float:
    """It is infinite if it does not exist, and NaN if it is not real."""
    if function.has(sp.zoo, sp.nan):
        return math.nan
    if len(laws) == 1:
        ((mark, law),) = laws
        return law.numeric_mean(Symbolic(function, mark))
    if len(laws) > 2:
        raise HawkesError(f"{function} ties three or more marks together; write it as sums and products of functions")
    # The inner mean is taken of the function itself, whose peaks can be found. It smooths what the outer one gets.
    (outer, outer_law), (inner, inner_law) = sorted(laws, key=lambda pair: _fineness(pair[1]))
    if _has_infinite_section(function, (outer, outer_law), (inner, inner_law)):
        return math.inf
    inner_mean = _InnerMean(function, outer, inner, inner_law)
    outer_mean = partial(_outer_mean, function, (outer, outer_law), (inner, inner_law))
    is_few = len(outer_law.spread()) <= FEW_VALUES
    if not is_few and inner_mean.kinks_suffice(_probes(outer_law)):
        value = outer_mean(inner_mean.by_kinks)
        if inner_mean.kinks_sufficed(outer_law):
            return value
    return outer_mean(inner_mean.by_mesh)


def _probes(law: Law) -> np.ndarray:
    return np.unique(np.quantile(law.spread(), _PROBES, method="nearest"))


def _has_infinite_section(function: sp.Expr, outer_mark: _Mark, inner_mark: _Mark) -> bool:
    """Whether the mean over the outer mark alone is infinite, as it may be where doubles cannot hold the inner mean."""
    (outer, outer_law), (inner, inner_law) = outer_mark, inner_mark
    sections = (substitute(function, {inner: exact(value, "a mark")}) for value in _probes(inner_law))
    with without_warning(AccuracyWarning):
        count = sum(math.isinf(joint_mean(section, [(outer, outer_law)])) for section in sections if section.has(outer))
    # One value of a continuous mark has no weight.
    return count > (0 if inner_law.is_discrete else 1)


def _outer_mean(function: sp.Expr, outer_mark: _Mark, inner_mark: _Mark, mean_at: Callable[[float], float]) -> float:
    """`mean_at` gives the mean over the inner mark at a value of the outer one."""
    (outer, outer_law), (inner, inner_law) = outer_mark, inner_mark
    if not outer_law.is_discrete:
        mean_at = _continued_as_power(mean_at, float(np.abs(_probes(outer_law)).max()))

    def where_it_counts(value: float) -> float:
        is_beyond_doubles = outer_law.log_chance(np.array([value]))[0] < 2 * UNDERFLOW
        return 0.0 if is_beyond_doubles else mean_at(value)

    def outer_features(low: float, high: float) -> Features:
        typical = sp.Rational(float(np.median(inner_law.spread())))
        return Features(features_of(substitute(function, {inner: typical}), outer, low, high).edges, np.zeros(0))

    return outer_law.numeric_mean(Pointwise(np.vectorize(where_it_counts, otypes=[float]), outer_features))


def _fineness(law: Law) -> int:
    """0 for listed values, 1 for a law on the whole numbers, and 2 for a density."""
    if not isinstance(law, ByDensity):
        return 0
    return 1 if law.is_discrete else 2


class _InnerMean:
    """The mean over the inner mark, at one value of the outer one."""

    def __init__(self, function: sp.Expr, outer: sp.Symbol, inner: sp.Symbol, law: Law) -> None:
        self._function, self._outer, self._inner, self._law = function, outer, inner, law
        self._values = vectorised(function, (outer, inner))
        self._kinks = [vectorised(point, (outer,)) for point in switching_points(function, inner)]
        #: The quick means so far, by the outer value.
        self._quick: dict[float, float] = {}

    def _mean(self, value: float, features: Callable[[float, float], Features]) -> float:
        return self._law.numeric_mean(Pointwise(partial(self._values, np.float64(value)), features))

    def by_kinks(self, value: float) -> float:
        """Quick, but it could step over a narrow peak."""
        with np.errstate(all="ignore"):
            kinks = np.array([kink(np.float64(value)) for kink in self._kinks], float)
        self._quick[value] = self._mean(value, lambda low, high: Features(kinks, np.zeros(0)))
        return self._quick[value]

    def by_mesh(self, value: float) -> float:
        section = substitute(self._function, {self._outer: sp.Rational(float(value))})
        if section.has(sp.nan, sp.zoo, sp.I):
            return self.by_kinks(value)
        return self._mean(value, partial(features_of, section, self._inner))

    def kinks_suffice(self, probes: np.ndarray) -> bool:
        return all(math.isclose(self.by_kinks(x), self.by_mesh(x), rel_tol=1e-10) for x in probes)

    def kinks_sufficed(self, outer_law: Law) -> bool:
        """Whether the mesh confirms the quick means, at values from all over those that were used."""
        values, means = np.array(sorted(self._quick.items())).T
        # Panels are about as wide as their distance from 0.
        weights = np.exp(outer_law.log_chance(values)) * np.abs(values).clip(float(outer_law.is_discrete))
        if not np.isfinite(allowed := 1e-10 * np.max(weights * np.abs(means))):
            return True
        counted = np.flatnonzero(weights > allowed / max(np.abs(means).max(), 1))
        chosen = counted[:: 1 + len(counted) // _CHECKS]
        with without_warning(AccuracyWarning):
            return all(weights[k] * abs(self.by_mesh(values[k]) - means[k]) <= allowed for k in chosen)


def _continued_as_power(function: Callable[[float], float], scale: float) -> Callable[[float], float]:
    """A function that goes on as a power, far above and below a scale. An inner mean is slow and rough out there."""
    anchored = cache(function)

    def continued(value: float) -> float:
        size = float(np.clip(abs(value), scale / _RANGE, scale * _RANGE))
        is_in_range = size == abs(value)
        if is_in_range and size > _SMALL * scale:
            return function(value)
        # Rounding in a function such as log(1 + y z) is harmless here, and the outer quadrature would show it.
        with without_warning(AccuracyWarning):
            if is_in_range:
                return function(value)
            here, at_double = (anchored(math.copysign(factor * size, value)) for factor in (1, 2))
        if not here or not 0 < at_double / here < math.inf:
            return here
        with np.errstate(all="ignore"):
            return here * np.float64(abs(value) / size) ** math.log2(at_double / here)

    return continued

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
from hawkes_sym.scalars.exact import switching_points
from hawkes_sym.scalars.opaque import vectorised
from hawkes_sym.scalars.powers import substitute

#: The shares of the outer mark's range at which the quick inner mean is checked against the sure one.
_PROBES = np.array([0.23, 0.37, 0.44, 0.48, 0.52, 0.56, 0.63, 0.77])
#: A factor of this from its usual size, a mark is so small or so large that one power of it is all that shows.
_RANGE = 2.0**60
#: Below this share of its usual size, the inner mean's own warnings are left out.
_SMALL = 1e-4


def joint_mean(function: sp.Expr, laws: Sequence[tuple[sp.Symbol, Law]]) -> float:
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
    inner_mean = _InnerMean(function, outer, inner, inner_law)
    probes = np.quantile(outer_law.spread(), _PROBES, method="nearest")
    is_quick = len(outer_law.spread()) > FEW_VALUES and inner_mean.kinks_suffice(probes)
    mean_at: Callable[[float], float] = inner_mean.by_kinks if is_quick else inner_mean.by_mesh
    if not outer_law.is_discrete:
        mean_at = _continued_as_power(mean_at, float(np.abs(probes).max()))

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

    def _mean(self, value: float, features: Callable[[float, float], Features]) -> float:
        return self._law.numeric_mean(Pointwise(partial(self._values, np.float64(value)), features))

    def by_kinks(self, value: float) -> float:
        """Quick, but it could step over a narrow peak."""
        with np.errstate(all="ignore"):
            kinks = np.array([kink(np.float64(value)) for kink in self._kinks], float)
        return self._mean(value, lambda low, high: Features(kinks, np.zeros(0)))

    def by_mesh(self, value: float) -> float:
        section = substitute(self._function, {self._outer: sp.Rational(float(value))})
        if section.has(sp.nan, sp.zoo, sp.I):
            return self.by_kinks(value)
        return self._mean(value, partial(features_of, section, self._inner))

    def kinks_suffice(self, probes: np.ndarray) -> bool:
        return all(math.isclose(self.by_kinks(x), self.by_mesh(x), rel_tol=1e-10) for x in np.unique(probes))


def _continued_as_power(function: Callable[[float], float], scale: float) -> Callable[[float], float]:
    """A function that goes on as a power, far above and below a scale. An inner mean is slow and rough out there."""
    anchored = cache(function)

    def continued(value: float) -> float:
        size = float(np.clip(abs(value), scale / _RANGE, scale * _RANGE))
        if size == abs(value) > _SMALL * scale:
            return function(value)
        # Rounding in a function such as log(1 + y z) is harmless here, and the outer quadrature would show it.
        with without_warning(AccuracyWarning):
            if size == abs(value):
                return function(value)
            here, at_double = (anchored(math.copysign(factor * size, value)) for factor in (1, 2))
        if not here or not 0 < at_double / here < math.inf:
            return here
        with np.errstate(all="ignore"):
            return here * np.float64(abs(value) / size) ** math.log2(at_double / here)

    return continued

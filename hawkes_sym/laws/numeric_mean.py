"""The mean of a function of marks that has no closed form, as a function of the parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.laws.distribution import checked_mean
from hawkes_sym.laws.joint import joint_mean
from hawkes_sym.laws.law import Law
from hawkes_sym.scalars.differences import derivative_at_zero
from hawkes_sym.scalars.exact import STEPS, step_tests
from hawkes_sym.scalars.meshes import NODES_FOR_INTERPOLATION, gauss_rule, legendre_series
from hawkes_sym.scalars.opaque import Procedure, derivatives_at
from hawkes_sym.scalars.powers import substitute

_Values = Mapping[sp.Symbol, sp.Expr]
_Laws = tuple[tuple[sp.Symbol, Law], ...]
#: The relative error that a derivative by differences aims at.
_TOLERANCE_OF_SLOPE = 1e-9


def _is_smooth_around(law: Law, value: float) -> bool:
    """Whether a law has no atom at a value, and no end, jump or corner of its density."""
    if law.is_discrete:
        return bool(law.log_chance(np.array([value]))[0] == -math.inf)
    width = 1e-3 * (abs(value) or float(np.ptp(law.spread())))
    nodes, _ = gauss_rule(np.array([value - width, value + width]), NODES_FOR_INTERPOLATION)
    series = np.abs(legendre_series(np.exp(law.log_chance(nodes))))[0]
    return bool(series[-2:].sum() <= 1e-11 * series[0])


class NumericMean(Procedure):
    """`by` lists the symbols by which it has been differentiated."""

    def __init__(self, function: sp.Expr, laws: _Laws, by: tuple[sp.Symbol, ...] = ()) -> None:
        self._marks = {mark for mark, _ in laws}
        symbols = (function.free_symbols - self._marks).union(*(law.symbols for _, law in laws))
        super().__init__("_".join(["mean", *map(str, by)]), symbols)
        self.function, self.laws, self.by = function, laws, by
        self.subject, self.given = function, ", ".join(str(law) for _, law in laws)
        if by:
            self.noise = 10 * _TOLERANCE_OF_SLOPE

    def _laws_at(self, values: _Values) -> _Laws:
        return tuple((mark, law.subs(values)) for mark, law in self.laws)

    def closed_form(self, values: _Values) -> sp.Expr | None:
        """As for Y^a at a = 0 or 1. A derivative may be taken under the mean, if it moves no law and no step."""
        if self.by and self.function.has(*STEPS):
            return None
        if any(law.symbols & {*self.by} for _, law in self.laws):
            return self._at_no_spread(values)
        function = substitute(self.function.diff(*self.by) if self.by else self.function, values)
        constant, varying = function.as_independent(*self._marks, as_Add=False)
        with suppress(HawkesError):  # values outside the range of a law
            (mark, law), *others = self._laws_at(values)
            if not varying.has(*self._marks):
                return sp.nan if function.has(sp.zoo) else function
            if not others and not varying.has(sp.zoo, sp.nan) and (closed := law.closed_mean(varying, mark)):
                mean, requires = closed
                return constant * mean if all(value.is_positive for value in requires) else None
        return None

    def _at_no_spread(self, values: _Values) -> sp.Expr | None:
        """Derivatives by a law's scale where it is 0. The function's Taylor polynomial and the moments give them."""
        (mark, law), scale = self.laws[0], self.by[0]
        is_by_scale = set(self.by) == {scale} and law.is_only_scaled_by(scale) and not self.function.has(scale)
        if len(self.laws) > 1 or not is_by_scale or values[scale] != 0:
            return None
        powers = range(len(self.by) + 1)
        closed = [law.closed_mean(mark**k, mark) for k in powers[1:]]
        if not all(closed):
            return None
        moments = [sp.S.One, *(found[0] for found in closed if found)]
        centre = substitute(moments[1], {scale: sp.S.Zero})
        mean = sp.S.Zero
        for k in powers:
            around_centre = sum(sp.binomial(k, j) * moments[j] * (-centre) ** (k - j) for j in range(k + 1))
            mean += substitute(self.function.diff(mark, k), {mark: centre}) * around_centre / sp.factorial(k)
        found = substitute(mean.diff(*self.by), values)
        return None if found.has(sp.nan, sp.zoo, sp.oo) else found

    def may_be_smooth(self, symbol: sp.Symbol, values: _Values) -> bool:
        """Not where the ends of a law may pass a step, nor at the border of a law's parameter other than its scale."""
        moved = [law for _, law in self.laws if symbol in law.symbols]
        borders = (substitute(condition.value, values) for law in moved for condition in law.conditions())
        if any(value == 0 for value in borders):
            is_one_scaled_mark = len(self.laws) == 1 and moved[0].is_only_scaled_by(symbol)
            return is_one_scaled_mark and not self.function.has(*STEPS) and not self.function.has(symbol)
        return not self.function.has(*STEPS) or all(law.has_fixed_support for law in moved)

    def _has_step_in_the_way(self, symbol: sp.Symbol, values: _Values) -> bool:
        """A step that moves with a symbol does no harm while it meets no other, and the law is smooth there."""
        tests = step_tests(self.function)
        if not any(test.has(symbol) for test in tests):
            return False
        (mark, law), *others = self._laws_at(values)
        if others or any(test.diff(mark).has(mark) or not test.has(mark) for test in tests):
            return True
        places = {sp.cancel(-substitute(test, {mark: sp.S.Zero}) / test.diff(mark)) for test in tests}
        numbers = {place: substitute(place, values) for place in places}
        if len(set(numbers.values())) < len(places) or not all(x.is_real for x in numbers.values()):
            return True
        return not all(_is_smooth_around(law, float(x)) for place, x in numbers.items() if place.has(symbol))

    def of_derivatives(self, symbol: sp.Symbol, values: _Values, order: int) -> Iterator[float]:
        if self._has_step_in_the_way(symbol, values):
            yield math.nan
        (mark, law), *_ = self.laws
        if values[symbol] == 0 and symbol in law.symbols and law.is_only_scaled_by(symbol):
            symbol = mark  # the mean is a Taylor series of the function, around the one value that is left
        for derivative in derivatives_at(self.function, symbol, values, order + len(self.by)):
            yield 0.0 if derivative == 0 else joint_mean(derivative, self._laws_at(values))

    def derivative(self, symbol: sp.Symbol) -> Procedure:
        return NumericMean(self.function, self.laws, (*self.by, symbol))

    def _slope(self, values: _Values) -> float:
        symbol, lower = self.by[-1], NumericMean(self.function, self.laws, self.by[:-1])
        here = values[symbol]

        def shifted(shift: float) -> np.ndarray:
            return np.array([lower.value({**values, symbol: here + sp.Rational(shift)})])

        slope = derivative_at_zero(shifted, 0.1 * (abs(float(here)) or 1), _TOLERANCE_OF_SLOPE)
        value, error, size = (float(column[0]) for column in slope)
        checked = checked_mean(value, error / 100, abs(value) + size)
        return 0.0 if abs(value) <= self.noise * size else checked

    def value(self, values: _Values) -> float:
        if self.by:
            return self._slope(values)
        try:
            laws = self._laws_at(values)
        except HawkesError:
            return math.nan
        return joint_mean(substitute(self.function, values), laws)

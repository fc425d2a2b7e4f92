"""Series of a closed form in a small positive number, with exact fractions for coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, reduce
from typing import TypeAlias

import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.polynomials.fractions import Fraction, Ring
from hawkes_sym.polynomials.radicals import ZeroTest
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.exppoly import accumulate

#: The small number. No text parses to its name.
SMALL_NUMBER = sp.Symbol("epsilon'", positive=True)
#: A power, or infinity.
Power: TypeAlias = sp.Expr


class NeedsGenerator(Exception):
    """A coefficient is outside the ring. The work starts again in a larger one."""


class NeedsDepth(Exception):
    """Everything that was kept has cancelled."""


class Unknown(sp.Function):
    """``Unknown(k, tag)`` stands for all that is of order k or higher in the small number."""


def unknown(order: Power) -> sp.Expr:
    """A remainder that cancels no other."""
    return Unknown(order, sp.Dummy())


@dataclass(frozen=True)
class Asymptotic:
    """exp(rate / small) times a sum of powers of the small number, which is right below the power `order`."""

    terms: dict[Power, Fraction]
    order: Power = sp.oo
    rate: sp.Expr = sp.S.Zero

    @property
    def lowest(self) -> Power:
        return min(self.terms, default=self.order)


class Expander:
    """`depth` is how many orders past the first are kept of a series without an end.

    `sign` gives the sign of the real part of an expression in the other symbols, or raises if that is not known.
    """

    def __init__(self, ring: Ring, depth: int, sign: Callable[[sp.Expr], int]) -> None:
        self.ring, self.depth, self.sign, self.is_zero = ring, depth, sign, ZeroTest(ring)
        self.expand = cache(self._expand)
        self._varies: Callable[[sp.Basic], bool] = cache(
            lambda x: x == SMALL_NUMBER or isinstance(x, Unknown) or any(map(self._varies, x.args))
        )

    def _lift(self, expr: sp.Expr) -> Fraction:
        if not set(Ring([expr], set()).generators) <= set(self.ring.generators):
            raise NeedsGenerator(expr)
        return self.ring.lift(expr)

    def _of(self, terms: Mapping[Power, Fraction], order: Power = sp.oo, rate: sp.Expr = sp.S.Zero) -> Asymptotic:
        kept = ((power, c.reduced()) for power, c in terms.items() if power < order)
        return Asymptotic({power: c for power, c in kept if not self.is_zero(c)}, order, rate)

    def _constant(self, expr: sp.Expr) -> Asymptotic:
        return self._of({sp.S.Zero: self._lift(expr)})

    def add(self, a: Asymptotic, b: Asymptotic) -> Asymptotic:
        for one, other in ((a, b), (b, a)):
            if not one.terms and one.order == sp.oo and one.rate == 0:
                return other
        if (gap := sp.expand(a.rate - b.rate)) != 0:
            if not (sign := self.sign(gap)):
                raise HawkesError("the formula keeps oscillating, so it has no such limit or series")
            larger = a if sign > 0 else b
            # What is dropped is smaller than any power, but it is not zero.
            order = larger.order if larger.order != sp.oo else max(larger.terms, default=0) + sp.S(self.depth)
            return Asymptotic(larger.terms, order, larger.rate)
        return self._of(accumulate(dict(a.terms), b.terms.items()), min(a.order, b.order), a.rate)

    def multiply(self, a: Asymptotic, b: Asymptotic) -> Asymptotic:
        order = min(a.order + b.lowest, b.order + a.lowest)
        products = ((p + q, x * y) for p, x in a.terms.items() for q, y in b.terms.items() if p + q < order)
        return self._of(accumulate({}, products), order, a.rate + b.rate)

    def _composed(self, coefficient: Callable[[int], sp.Expr], small: Asymptotic) -> Asymptotic:
        """The sum of coefficient(k) * small^k, where `small` tends to 0."""
        if not small.lowest > 0:
            raise NeedsDepth
        if small.lowest == sp.oo:
            return self._constant(coefficient(0))
        small = self._of(small.terms, order := min(small.order, sp.S(self.depth)))
        total, power = self._of({sp.S.Zero: self._lift(coefficient(0))}, order), self._constant(sp.S.One)
        for k in range(1, math.ceil(order / small.lowest) if small.terms else 1):
            power = self._of(self.multiply(power, small).terms, order)
            total = self.add(total, self.multiply(power, self._constant(coefficient(k))))
        return total

    def _power(self, base: Asymptotic, exponent: sp.Expr) -> Asymptotic:
        if exponent.is_Integer and exponent > 0:
            half = self._power(base, exponent // 2) if exponent > 1 else self._constant(sp.S.One)
            square = self.multiply(half, half)
            return self.multiply(square, base) if exponent % 2 else square
        if not base.terms:
            raise NeedsDepth
        lowest, lead = base.lowest, base.terms[base.lowest]
        if not (lowest * exponent).is_Rational:
            raise HawkesError(f"the answer depends on the exponent {exponent}; give it a rational value with subs")
        inverse = 1 / lead
        rest = self._of({p - lowest: c * inverse for p, c in base.terms.items() if p != lowest}, base.order - lowest)
        factor = lead ** int(exponent) if exponent.is_Integer else self._lift(self._root(lead, exponent))
        series = self._composed(lambda k: sp.expand_func(sp.binomial(exponent, k)), rest)
        return self.multiply(Asymptotic({lowest * exponent: factor}, sp.oo, base.rate * exponent), series)

    def _root(self, value: Fraction, exponent: sp.Expr) -> sp.Expr:
        """A power, taken factor by factor where the factors are positive."""
        outside, inside = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(self.ring.expr(value)):
            base, power = factor.as_base_exp()
            with suppress(HawkesError):
                if self.sign(base) > 0 and not base.has(sp.I):
                    whole, part = divmod(power * exponent, 1) if exponent.is_Rational else (0, power * exponent)
                    outside *= base**whole * base**part
                    continue
            inside *= factor
        return outside * inside**exponent

    def _split(self, argument: Asymptotic) -> tuple[sp.Expr, sp.Expr, Asymptotic]:
        """The coefficient of 1/small, the constant, and the part that tends to 0."""
        if argument.rate != 0 or any(power < 0 and power != -1 for power in argument.terms):
            raise HawkesError("the formula grows in a way that has no series here; evaluate it at large values instead")
        if not argument.order > 0:
            raise NeedsDepth
        rate, constant = (self.ring.expr(argument.terms.get(sp.S(k), self.ring.constant(0))) for k in (-1, 0))
        return rate, constant, Asymptotic({p: c for p, c in argument.terms.items() if p > 0}, argument.order)

    def _sign_nearby(self, expr: sp.Expr) -> int:
        series = self.expand(expr)
        if not series.terms and series.order != sp.oo:
            raise NeedsDepth
        return self.sign(self.ring.expr(series.terms[series.lowest])) if series.terms else 0

    def _expand(self, expr: sp.Expr) -> Asymptotic:
        if not self._varies(expr):
            return self._constant(expr)
        if expr == SMALL_NUMBER:
            return Asymptotic({sp.S.One: self.ring.constant(1)})
        if isinstance(expr, Unknown):
            return Asymptotic({}, expr.args[0])
        if expr.is_Add or expr.is_Mul:
            return reduce(self.add if expr.is_Add else self.multiply, map(self.expand, expr.args))
        if expr.is_Pow and not self._varies(expr.exp):
            return self._power(self.expand(expr.base), expr.exp)
        if expr.is_Pow or isinstance(expr, sp.exp):
            rate, constant, small = self._split(self.expand(expr.exp * sp.log(expr.base) if expr.is_Pow else expr.exp))
            series = self._composed(lambda k: sp.exp(constant) / sp.factorial(k), small)
            return Asymptotic(series.terms, series.order, rate)
        if isinstance(expr, sp.Max | sp.Min):
            side = 1 if isinstance(expr, sp.Max) else -1
            return self.expand(reduce(lambda a, b: a if side * self._sign_nearby(a - b) > 0 else b, expr.args))
        if isinstance(expr, sp.Heaviside):
            return self._constant(expr.func(self._sign_nearby(expr.args[0]), *expr.args[1:]))
        if isinstance(expr, sp.Abs):
            (inner,) = expr.args
            if not inner.has(sp.I):
                return self.expand(inner * self._sign_nearby(inner))
            return self._power(self.expand(inner * substitute(inner, {sp.I: -sp.I})), sp.S.Half)
        return self._function(expr)

    def _function(self, expr: sp.Expr) -> Asymptotic:
        """Any other function of one varying argument, by its derivatives."""
        varying = [k for k, argument in enumerate(expr.args) if self._varies(argument)]
        cannot = HawkesError(
            f"the formula holds {type(expr).__name__}, which has no series at this point; call it nearby"
        )
        if len(varying) != 1 or not isinstance(expr, sp.Function):
            raise cannot
        rate, constant, small = self._split(self.expand(expr.args[varying[0]]))
        if rate != 0 and not isinstance(expr, sp.sin | sp.cos):
            raise cannot
        x = sp.Dummy()
        function = expr.func(*(x if k in varying else argument for k, argument in enumerate(expr.args)))

        def coefficient(k: int) -> sp.Expr:
            # A wave of a large argument stays in the coefficients, since it is bounded.
            value = function.diff(x, k).subs(x, constant + rate / SMALL_NUMBER) / sp.factorial(k)
            if value.has(sp.nan, sp.zoo, sp.oo, sp.Derivative):
                raise cannot
            return value

        return self._composed(coefficient, small)

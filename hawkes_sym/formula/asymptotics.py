"""Series of a closed form in a small positive number, with exact fractions for coefficients."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, reduce
from typing import Protocol, TypeAlias

import sympy as sp

from hawkes_sym.display.algebraic import Constant, RealPart, Root
from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.regularity import Continuity, Neighbourhood, Smoothness
from hawkes_sym.polynomials.fractions import Fraction, Ring
from hawkes_sym.polynomials.radicals import without_roots_below
from hawkes_sym.scalars.exact import Ramp, Switch, exact
from hawkes_sym.scalars.opaque import Computed, Handle, Procedure
from hawkes_sym.scalars.powers import exponential, power, released, substitute
from hawkes_sym.simplify.exppoly import accumulate

#: The small number. No text parses to its name.
SMALL_NUMBER = sp.Symbol("epsilon'", positive=True)
#: The order of a remainder of which it is known only that it vanishes. It is below any power that a user writes, so
#: the terms below half of it are those that do not vanish.
INFINITESIMAL = sp.Rational(1, 10**30)
#: The order that is given to an exponential that vanishes faster than any power. Products with the few powers that
#: occur keep it above half of this.
BEYOND_POWERS = sp.Integer(10**6)
#: A power, or infinity.
Power: TypeAlias = sp.Expr


#: Functions that are analytic wherever they and their derivatives are finite.
_ANALYTIC = (
    *(sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.log, sp.erf, sp.erfc),
    *(sp.gamma, sp.loggamma, sp.polygamma, sp.uppergamma, sp.lowergamma, sp.expint, sp.rf, Root),
)


class NeedsGenerator(Exception):
    """A coefficient is outside the ring. The work starts again in a larger one."""


class NeedsDepth(Exception):
    """Everything that was kept has cancelled."""


class NeedsExponentials(NeedsDepth):
    """All the powers have cancelled, so the exponentials that were dropped decide."""


class Fading(sp.Function):
    """exp(x), where the real part of x is known to tend to minus infinity unless it stays as it is."""


class Signs(Protocol):
    """What is known of expressions in the other symbols."""

    def sign(self, expr: sp.Expr) -> int:
        """The sign of the real part, which is assumed if need be. Raises if even that cannot be done."""

    def known_sign(self, expr: sp.Expr) -> int | None:
        """The sign, if it needs no assumption."""

    def is_imaginary(self, rate: sp.Expr) -> bool:
        """For a rate whose real part is known to be 0 everywhere or nowhere: whether it is 0."""

    def divides_by(self, lead: Fraction) -> None:
        """Note that this is taken not to be 0: the first term of a divisor, or the frequency of a wave."""

    def assumes(self, positive: sp.Expr) -> None:
        """Note that this is taken to be positive."""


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

    def shortfall(self) -> NeedsDepth:
        """Why nothing is known of a series without terms."""
        return NeedsExponentials() if self.order > BEYOND_POWERS / 2 else NeedsDepth()


class Expander:
    """`depth` is how many orders past the first are kept of a series without an end.

    An exponential that vanishes is dropped at once, so that such terms need not be compared with each other.
    """

    def __init__(self, ring: Ring, depth: int, signs: Signs) -> None:
        self.ring, self.depth, self.signs = ring, depth, signs
        #: The rates of exponentials that are known to vanish.
        self._fading: set[sp.Expr] = set()
        #: The share of a coefficient that may be error, once numeric means or sums have come in.
        self._noise = 0.0
        self.expand = cache(self._expand)
        self._varies: Callable[[sp.Basic], bool] = cache(
            lambda x: x == SMALL_NUMBER or isinstance(x, Unknown) or any(map(self._varies, x.args))
        )

    def _lift(self, expr: sp.Expr) -> Fraction:
        if not set(Ring([expr], set()).generators) <= set(self.ring.generators):
            raise NeedsGenerator(expr)
        return self.ring.lift(expr)

    def _reduced(self, value: Fraction) -> Fraction:
        """In lowest terms. Waves of a large argument must be seen to cancel, so their squares add up to 1 here."""
        if not any(isinstance(x, sp.sin) and x.has(SMALL_NUMBER) for x in self.ring.generators):
            return value.reduced()

        def square(generator: sp.Expr) -> sp.Expr | None:
            if isinstance(generator, sp.sin) and sp.cos(*generator.args) in self.ring.generators:
                return 1 - sp.cos(*generator.args) ** 2
            return sp.S.NegativeOne if generator is sp.I else None

        return without_roots_below(value.reduced(), square)

    def _of(self, terms: Mapping[Power, Fraction], order: Power = sp.oo, rate: sp.Expr = sp.S.Zero) -> Asymptotic:
        kept = ((k, self._reduced(c)) for k, c in terms.items() if k < order)
        return Asymptotic({k: c for k, c in kept if not self.ring.is_zero(c.top)}, order, rate)

    def _constant(self, expr: sp.Expr) -> Asymptotic:
        return self._of({sp.S.Zero: self._lift(expr)})

    def _gap(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        if a == b or b == 0 or a == 0:
            return a - b
        gap = self._lift(a) - self._lift(b)
        return sp.S.Zero if self.ring.is_zero(gap.top) else self.ring.expr(gap)

    def _sign_of_rate(self, rate: sp.Expr) -> int:
        if rate in self._fading or -rate in self._fading:
            return -1 if rate in self._fading else 1
        return self.signs.sign(rate)

    def _collected(self, terms: Iterable[tuple[Power, Fraction]]) -> dict[Power, Fraction]:
        """The sum of the coefficients of each power. One that cancels to within the error of numeric values is 0."""
        if not self._noise:
            return accumulate({}, terms)
        sums: dict[Power, Fraction] = {}
        sizes: dict[Power, float] = defaultdict(float)
        for key, value in terms:
            sums[key] = sums[key] + value if key in sums else value
            sizes[key] += self.ring.typical_size(value)
        return {key: x for key, x in sums.items() if not self.ring.typical_size(x) < self._noise * sizes[key]}

    def _sum(self, terms: list[Asymptotic]) -> Asymptotic:
        """Terms with the same exponential are added first, since they may cancel."""
        by_rate: dict[sp.Expr, Asymptotic] = {}
        for term in sorted(terms, key=lambda term: term.rate != 0):
            rate = next((rate for rate in by_rate if self._gap(rate, term.rate) == 0), term.rate)
            by_rate[rate] = self.add(by_rate[rate], term) if rate in by_rate else term
        return reduce(self.add, (x for x in by_rate.values() if x.terms or x.order != sp.oo), Asymptotic({}))

    def add(self, a: Asymptotic, b: Asymptotic) -> Asymptotic:
        for one, other in ((a, b), (b, a)):
            if not one.terms and one.order == sp.oo and one.rate == 0:
                return other
        if (gap := self._gap(a.rate, b.rate)) != 0:
            if not (sign := self._sign_of_rate(gap)):
                raise HawkesError("the formula keeps oscillating, so it has no such limit or series")
            larger = a if sign > 0 else b
            # What is dropped is smaller than any power, but it is not zero.
            order = larger.order if larger.order != sp.oo else max(larger.terms, default=0) + sp.S(self.depth)
            return Asymptotic(larger.terms, order, larger.rate)
        return self._of(self._collected([*a.terms.items(), *b.terms.items()]), min(a.order, b.order), a.rate)

    def multiply(self, a: Asymptotic, b: Asymptotic) -> Asymptotic:
        order = min(a.order + b.lowest, b.order + a.lowest)
        products = ((p + q, x * y) for p, x in a.terms.items() for q, y in b.terms.items() if p + q < order)
        return self._of(self._collected(products), order, a.rate + b.rate)

    def _composed(self, coefficient: Callable[[int], sp.Expr], small: Asymptotic) -> Asymptotic:
        """The sum of coefficient(k) * small^k, where `small` tends to 0."""
        if not small.lowest > 0:
            raise NeedsDepth
        if small.lowest == sp.oo:
            return self._constant(coefficient(0))
        # With nothing but a remainder, the result is as exact as that remainder is small.
        order = min(small.order, self.depth * min(sp.S.One, small.lowest)) if small.terms else small.order
        small = self._of(small.terms, order)
        total, raised = self._of({sp.S.Zero: self._lift(coefficient(0))}, order), self._constant(sp.S.One)
        for k in range(1, math.ceil(order / small.lowest) if small.terms else 1):
            raised = self._of(self.multiply(raised, small).terms, order)
            total = self.add(total, self.multiply(raised, self._constant(coefficient(k))))
        return total

    def _power(self, base: Asymptotic, exponent: sp.Expr) -> Asymptotic:
        if exponent.is_Integer and exponent > 0:
            half = self._power(base, exponent // 2) if exponent > 1 else self._constant(sp.S.One)
            square = self.multiply(half, half)
            return self.multiply(square, base) if exponent % 2 else square
        if not base.terms:
            return self._power_of_remainder(base, exponent)
        lowest, lead = base.lowest, base.terms[base.lowest]
        if not (lowest * exponent).is_Rational:
            raise HawkesError(f"the answer depends on the exponent {exponent}; give it a rational value with subs")
        if len(base.terms) > 1 or base.order != sp.oo or self.ring.expr(lead).has(SMALL_NUMBER):
            self.signs.divides_by(lead)
        inverse = 1 / lead
        rest = self._of({p - lowest: c * inverse for p, c in base.terms.items() if p != lowest}, base.order - lowest)
        factor = lead ** int(exponent) if exponent.is_Integer else self._lift(self._root(lead, exponent))
        series = self._composed(lambda k: sp.expand_func(sp.binomial(exponent, k)), rest)
        return self.multiply(Asymptotic({lowest * exponent: factor}, sp.oo, base.rate * exponent), series)

    def _power_of_remainder(self, base: Asymptotic, exponent: sp.Expr) -> Asymptotic:
        if base.order != sp.oo:
            raise base.shortfall()
        if not exponent.is_positive:
            raise HawkesError("the formula divides by something that is 0 all the way to the point; check it")
        return base

    def _root(self, value: Fraction, exponent: sp.Expr) -> sp.Expr:
        """A power, taken factor by factor where the factors are positive."""
        outside, inside = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(self.ring.expr(value)):
            base, own = factor.as_base_exp()
            if own.is_even and not base.has(sp.I, SMALL_NUMBER) and self.signs.known_sign(base) is None:
                with suppress(HawkesError):  # with no sign to assume, the result holds an absolute value
                    outside *= power(self.signs.sign(base) * base, own * exponent)
                    continue
            if not base.has(sp.I) and self.signs.known_sign(base) == 1:
                whole, part = divmod(own * exponent, 1) if (own * exponent).is_Rational else (0, own * exponent)
                outside *= base**whole * power(base, part)
            else:
                inside *= factor
        return outside * power(inside, exponent)

    def _split(self, argument: Asymptotic) -> tuple[sp.Expr, sp.Expr, Asymptotic]:
        """The coefficient of 1/small, the constant, and the part that tends to 0."""
        if argument.rate != 0 or any(k < 0 and k != -1 for k in argument.terms):
            raise HawkesError("the formula grows in a way that has no series here; evaluate it at large values instead")
        if not argument.order > 0:
            raise NeedsDepth
        rate, constant = (self.ring.expr(argument.terms.get(sp.S(k), self.ring.constant(0))) for k in (-1, 0))
        return rate, constant, Asymptotic({p: c for p, c in argument.terms.items() if p > 0}, argument.order)

    def _sign_nearby(self, expr: sp.Expr) -> int:
        series = self.expand(expr)
        if not series.terms and series.order != sp.oo:
            raise series.shortfall()
        return self.signs.sign(self.ring.expr(series.terms[series.lowest])) if series.terms else 0

    def _expand(self, expr: sp.Expr) -> Asymptotic:
        if not self._varies(expr):
            return self._constant(expr)
        if expr == SMALL_NUMBER:
            return Asymptotic({sp.S.One: self.ring.constant(1)})
        if isinstance(expr, Unknown):
            return Asymptotic({}, expr.args[0])
        if expr.is_Add:
            return self._sum(list(map(self.expand, expr.args)))
        if expr.is_Mul:
            return reduce(self.multiply, map(self.expand, expr.args))
        if expr.is_Pow and not self._varies(expr.exp):
            return self._power(self.expand(expr.base), released(expr.exp))
        if expr.is_Pow:
            return self._exponential(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        if isinstance(expr, sp.exp | Fading):
            return self._exponential(expr)
        if isinstance(expr, sp.expint) and not self._varies(expr.args[0]):
            return self._exponential_integral(expr)
        if isinstance(expr, Ramp | Switch | sp.sign):
            (inner,), sign = expr.args, self._sign_nearby(expr.args[0])
            return self.expand(inner * int(sign > 0) if isinstance(expr, Ramp) else expr.func(sp.S(sign)))
        if isinstance(expr, RealPart):
            return self.expand(expr.args[0])
        if isinstance(expr, sp.Max | sp.Min):
            side = 1 if isinstance(expr, sp.Max) else -1
            return self.expand(reduce(lambda a, b: a if side * self._sign_nearby(a - b) > 0 else b, expr.args))
        if isinstance(expr, sp.Heaviside):
            return self._constant(expr.func(self._sign_nearby(expr.args[0]), *expr.args[1:]))
        if isinstance(expr, sp.Abs):
            (inner,) = expr.args
            if inner.has(Root) or any(not x.is_real for x in inner.atoms(Constant)):
                return self._function(expr)
            if not inner.has(sp.I):
                return self.expand(inner * self._sign_nearby(inner))
            return self._power(self.expand(inner * substitute(inner, {sp.I: -sp.I})), sp.S.Half)
        return self._function(expr)

    def _exponential(self, expr: sp.Expr) -> Asymptotic:
        rate, constant, small = self._split(self.expand(expr.args[0]))
        rate, frequency = self._real_and_imaginary(rate)
        if rate != 0 and (rate.is_number or isinstance(expr, Fading)) and self.signs.is_imaginary(rate):
            rate, frequency = sp.S.Zero, frequency + rate / sp.I
        if rate != 0 and isinstance(expr, Fading):
            self._fading.add(rate)
        if rate != 0 and self._is_dropped(rate):
            return Asymptotic({}, BEYOND_POWERS)
        if frequency != 0:
            self.signs.divides_by(self._lift(frequency))
        # A wave of a large argument stays in the coefficients, since it is bounded.
        wave = sp.cos(frequency / SMALL_NUMBER) + sp.I * sp.sin(frequency / SMALL_NUMBER)
        series = self._composed(lambda k: exponential(constant) * wave / sp.factorial(k), small)
        return Asymptotic(series.terms, series.order, rate)

    def _is_dropped(self, rate: sp.Expr) -> bool:
        return self._sign_of_rate(rate) < 0

    def _real_and_imaginary(self, rate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A rate as a + ib, as far as that shows. What is left in `a` may still be complex."""
        if not rate.has(sp.I) or any(x.has(sp.I) for x in rate.atoms(sp.Pow, sp.Function)):
            return rate, sp.S.Zero
        real, imaginary = sp.expand_mul(rate).as_independent(sp.I, as_Add=True)
        frequency = sp.expand_mul(imaginary / sp.I)
        has_roots = any(not x.exp.is_Integer and x.free_symbols for x in frequency.atoms(sp.Pow))
        if has_roots or frequency.has(Root, Constant):
            return rate, sp.S.Zero
        return real, frequency

    def _exponential_integral(self, expr: sp.Expr) -> Asymptotic:
        """E_p(z) for a small or a large z (DLMF 8.19.10 and 8.20.2). In a power law's spectrum, z is imaginary."""
        order, z = released(expr.args[0]), expr.args[1]
        series = self.expand(z)
        if not series.terms:
            raise series.shortfall()
        if series.lowest == 0 or series.rate != 0:
            return self._function(expr)
        if series.lowest > 0:
            return self._exponential_integral_at_zero(order, z)
        tail = self._composed(lambda k: (-1) ** k * sp.rf(order, k), self.expand(1 / z))
        return self.multiply(self.expand(sp.exp(-z, evaluate=False) / z), tail)

    def _exponential_integral_at_zero(self, order: sp.Expr, z: sp.Expr) -> Asymptotic:
        """A power series, plus Gamma(1 - p) z^(p - 1). For a whole p, a logarithm takes the place of that term."""
        series = self.expand(z)

        def coefficient(k: int) -> sp.Expr:
            return sp.S.Zero if k == order - 1 else (-1) ** k / (sp.factorial(k) * (order - 1 - k))

        if not order.is_Rational:
            if self.signs.sign(order - 1) <= 0:
                raise HawkesError(f"the answer depends on the exponent {order}; give it a rational value with subs")
            return self._of({sp.S.Zero: self._lift(1 / (order - 1))}, INFINITESIMAL)
        regular = self._composed(coefficient, series)
        if order.is_Integer and order > 0:  # x^k log(x) is larger than x^k, and smaller than any lower power
            return self._of(regular.terms, min(regular.order, (order - 1) * series.lowest - INFINITESIMAL / 4))
        turn = self._sign_nearby(z / sp.I) if z.has(sp.I) else 0
        angle = turn * sp.pi * (order - 1) / 2
        factor = sp.gamma(1 - order) * (sp.cos(angle) + sp.I * sp.sin(angle))
        size = self.expand(z / (sp.I * turn) if turn else z)
        return self.add(regular, self.multiply(self._constant(factor), self._power(size, order - 1)))

    def _first_term_if_rough(self, expr: Computed, place: int, point: sp.Expr, small: Asymptotic) -> Asymptotic | None:
        """The first term of a numeric mean or sum, or None if it has more. `place` is that of its varying argument."""
        handle, *arguments = expr.args
        procedure, symbol = handle.procedure, handle.procedure.symbols[place - 1]
        values = dict(zip(procedure.symbols, arguments)) | {symbol: point}
        self._noise = max(self._noise, procedure.noise)
        if procedure.is_entire(symbol) or self._is_taken_as_smooth(procedure, symbol, values):
            self._noise = max(self._noise, procedure.derivative(symbol).noise)
            return None
        if not small.terms:
            raise small.shortfall()
        side = self.signs.sign(self.ring.expr(small.terms[small.lowest]))
        return self._of({sp.S.Zero: self._lift(self._limit_of(handle, symbol, values, side))}, INFINITESIMAL)

    def _is_taken_as_smooth(self, procedure: Procedure, symbol: sp.Symbol, values: dict[sp.Symbol, sp.Expr]) -> bool:
        wants_one_term = self.depth == 1  # for which continuity is enough
        if wants_one_term or not procedure.may_be_smooth(symbol, values):
            return False
        test = Smoothness(procedure, symbol, self.depth).at(values)
        if test.free_symbols:
            self.signs.assumes(test)
        return bool(test.free_symbols or test == 1)

    def _limit_of(self, handle: Handle, symbol: sp.Symbol, values: dict[sp.Symbol, sp.Expr], side: int) -> sp.Expr:
        """The limit of a numeric mean or sum, as one of its symbols nears its entry in `values`."""
        procedure = handle.procedure
        continuity = Continuity(procedure, symbol, side).at(values)
        if continuity.free_symbols:
            self.signs.assumes(continuity)
        if continuity.free_symbols or continuity == 1:
            return Computed(handle, *values.values())
        if not math.isfinite(limit := Neighbourhood(procedure, symbol, values).beside_jump(side)):
            raise HawkesError(
                f"the formula holds {procedure}, which is found numerically and is not seen to have a limit at "
                "this point; call the formula nearby"
            )
        return exact(limit, procedure.name)

    def _function(self, expr: sp.Expr) -> Asymptotic:
        """Any other function of one varying argument, by its derivatives."""
        varying = [k for k, argument in enumerate(expr.args) if self._varies(argument)]
        cannot = HawkesError(
            f"the formula holds {type(expr).__name__}, which has no series at this point; call it nearby"
        )
        if len(varying) != 1 or not isinstance(expr, (Computed, *_ANALYTIC)):
            raise cannot
        rate, constant, small = self._split(self.expand(expr.args[varying[0]]))
        if rate != 0 and not isinstance(expr, sp.sin | sp.cos):
            raise cannot
        if rate != 0:
            self.signs.divides_by(self._lift(rate))
        if isinstance(expr, Computed) and (first := self._first_term_if_rough(expr, varying[0], constant, small)):
            return first
        x = sp.Dummy()
        function = expr.func(*(x if k in varying else argument for k, argument in enumerate(expr.args)))

        def coefficient(k: int) -> sp.Expr:
            # A wave of a large argument stays in the coefficients, since it is bounded.
            value = function.diff(x, k).subs(x, constant + rate / SMALL_NUMBER) / sp.factorial(k)
            if value.has(sp.nan, sp.zoo, sp.oo, sp.Derivative):
                raise cannot
            return value

        return self._composed(coefficient, small)


class ExactExpander(Expander):
    """The same with every exponential kept, for a formula that is nothing but vanishing ones."""

    def _is_dropped(self, rate: sp.Expr) -> bool:
        return False

"""Writing an expression with exponentials and square roots as a rational function of new symbols, and back.

To a polynomial ring, exp(-x) and exp(-2x) are unrelated, as are n and sqrt(n). With E for exp(-x) and r for sqrt(n),
they are E, E^2, r^2 and r, and the ring can find factors such as (1 - E)^2.

>>> t, n = sp.symbols("t n", positive=True)
>>> stand_ins = StandIns(variables=[t], large=set())
>>> hidden = stand_ins.hidden(sp.exp(-n * t) + sp.exp(-2 * n * t))
>>> hidden
_E0**2 + _E0
>>> stand_ins.shown(hidden)
exp(-n*t) + exp(-2*n*t)
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from hawkes_sym.display.factoring import PowerProduct
from hawkes_sym.display.lengths import kept_product
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import Ring
from hawkes_sym.polynomials.radicals import is_half_power
from hawkes_sym.scalars.symbols import by_name

#: Exponentials that would be higher powers than this of a common one are taken to be unrelated.
_HIGHEST_POWER = 12


class _Multiple(NamedTuple):
    """One term of an exponent, as a number times a `unit`, which is a positive rate times one time."""

    number: sp.Rational
    unit: sp.Expr


class _DecayExponent(NamedTuple):
    """The exponent number * rate * time of an exponential that a symbol stands in for."""

    number: sp.Rational
    rate: sp.Expr
    time: sp.Expr


class StandIns:
    """New symbols for the exponentials in the `variables`, and for the square roots of positive symbols.

    The `large` symbols decide signs, as in a `Ring`. The stand-in for the root of a variable is a variable too, and
    likewise for a large symbol.
    """

    def __init__(self, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> None:
        self.variables = set(variables)
        self.large = set(large)
        #: The symbols that stand in for exponentials.
        self.decays: dict[sp.Symbol, _DecayExponent] = {}
        self._roots: dict[sp.Symbol, sp.Expr] = {}

    def hidden(self, expr: sp.Expr) -> sp.Expr:
        """The expression in the stand-ins. An imaginary exponent becomes a cosine and a sine."""
        return self._with_exponentials_hidden(self._with_roots_hidden(expr))

    def shown(self, expr: sp.Expr) -> sp.Expr:
        """The expression with the stand-ins written out, and the exponentials of each product joined."""
        if expr in self._roots:
            return self._roots[expr]
        factors = sp.Mul.make_args(expr)
        exponentials = [factor for factor in factors if factor.as_base_exp()[0] in self.decays]
        if exponentials:
            others = [self.shown(factor) for factor in factors if factor not in exponentials]
            return kept_product([*others, self._one_exponential(exponentials)])
        if not expr.args or (isinstance(expr, sp.Function) and not expr.has(*self.decays)):
            return expr.xreplace(self._roots)
        args = [self.shown(argument) for argument in expr.args]
        if expr.is_Mul:
            return _with_conjugates_joined(kept_product(args))
        return expr.func(*args)

    def _with_roots_hidden(self, expr: sp.Expr) -> sp.Expr:
        """Factor what stands under each square root. Then write each symbol that is left under one as a square."""
        # A sum of exponentials has been arranged already, and factoring would only multiply it out.
        roots = [root for root in expr.atoms(sp.Pow) if is_half_power(root) and not root.has(sp.exp)]
        expr = expr.xreplace({root: sp.sqrt(factored(root.base, self.large)) ** (2 * root.exp) for root in roots})
        radicands = [root.base for root in expr.atoms(sp.Pow) if is_half_power(root)]
        squares = {}
        for symbol in by_name(x for x in radicands if x.is_Symbol and x.is_positive):
            stand_in = sp.Dummy(symbol.name, positive=True)
            squares[symbol] = stand_in**2
            self._roots[stand_in] = sp.sqrt(symbol)
            if symbol in self.large:
                self.large.add(stand_in)
            if symbol in self.variables:
                self.variables.add(stand_in)
        return expr.xreplace(squares)

    def _with_exponentials_hidden(self, expr: sp.Expr) -> sp.Expr:
        """Write each exponential as a product of powers of a few basic ones."""
        waves = {}
        multiples: dict[sp.Expr, list[_Multiple]] = {}
        for exponential in expr.atoms(sp.exp):
            if exponential.has(*self.variables):
                real, imaginary = _real_and_imaginary(exponential.exp)
                waves[exponential] = sp.cos(imaginary) + sp.I * sp.sin(imaginary)
                terms = [term for term in sp.Add.make_args(real) if term != 0]
                multiples[exponential] = [multiple for term in terms for multiple in self._multiples(term)]
        powers = self._as_powers(itertools.chain(*multiples.values()))
        products = {
            exponential: waves[exponential] * sp.Mul(*(powers[multiple] for multiple in own))
            for exponential, own in multiples.items()
        }
        return expr.xreplace(products)

    def _multiples(self, term: sp.Expr) -> list[_Multiple]:
        """A rate times a sum of times, as multiples of the rate times each of them."""
        rate, times = term.as_independent(*self.variables, as_Add=False)
        if rate.is_number:
            number, rate = rate.as_coeff_Mul(rational=True)
        else:
            positive = _positive_factors(rate, self.large)
            number = factored(rate / positive)
            rate = positive
        multiples = []
        for summand in sp.Add.make_args(times):
            coefficient, time = summand.as_coeff_Mul(rational=True)
            multiples.append(_Multiple(number * coefficient, rate * time))
        return multiples

    def _as_powers(self, multiples: Iterable[_Multiple]) -> dict[_Multiple, sp.Expr]:
        """The exponential of each multiple, as a power of a stand-in that those with the same unit share."""
        numbers_by_unit = defaultdict(list)
        for number, unit in multiples:
            numbers_by_unit[unit].append(number)
        powers = {}
        for unit in sorted(numbers_by_unit, key=sp.default_sort_key):
            numbers = numbers_by_unit[unit]
            step = _common_step(numbers)
            if max(abs(number / step) for number in numbers) > _HIGHEST_POWER:
                for number in sorted(set(numbers)):
                    powers[_Multiple(number, unit)] = self._new_decay(number, unit)
            else:
                decay = self._new_decay(step, unit)
                for number in numbers:
                    powers[_Multiple(number, unit)] = decay ** (number / step)
        return powers

    def _new_decay(self, number: sp.Rational, unit: sp.Expr) -> sp.Symbol:
        """A stand-in for exp(number * unit)."""
        symbol = sp.Dummy(f"E{len(self.decays)}", positive=True)
        rate, time = unit.as_independent(*self.variables, as_Add=False)
        self.decays[symbol] = _DecayExponent(number, rate.xreplace(self._roots), time.xreplace(self._roots))
        return symbol

    def _one_exponential(self, factors: Iterable[sp.Expr]) -> sp.Expr:
        """A product of powers of stand-ins as exp(-rate * (a sum of times) - ...)."""
        times: dict[sp.Expr, sp.Expr] = defaultdict(int)
        for factor in factors:
            decay, power = factor.as_base_exp()
            number, rate, time = self.decays[decay]
            times[rate] -= number * power * time
        exponent = sp.Add(*(sp.Mul(-1, rate, time) for rate, time in times.items()))
        return sp.exp(exponent, evaluate=False)


def _real_and_imaginary(exponent: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The parts of an exponent whose symbols are real."""
    real = imaginary = sp.S.Zero
    for term in sp.Add.make_args(exponent):
        if term.has(sp.I):
            without_i, with_i = sp.expand_mul(term).as_independent(sp.I, as_Add=True)
            real += without_i
            imaginary += sp.expand_mul(with_i / sp.I)
        else:
            real += term
    return real, imaginary


def _positive_factors(rate: sp.Expr, large: set[sp.Symbol]) -> sp.Expr:
    """A rate without its numeric factor, and with each other factor signed to be positive in a weakly coupled model."""
    ring = Ring([rate], large)
    _, exponents = ring.factored(ring.lift(rate))
    factors = []
    for number, exponent in exponents.items():
        sign = 1 if ring.is_positive(ring.factors[number]) else -1
        factors.append(ring.assemble(fmpq(sign), {number: 1}) ** int(exponent))
    return sp.Mul(*factors)


def _common_step(numbers: list[sp.Rational]) -> sp.Rational:
    """The largest number of which all are whole multiples, with the sign of their sum."""
    step = sp.Rational(math.gcd(*(x.p for x in numbers)), math.lcm(*(x.q for x in numbers)))
    return -step if sum(numbers) < 0 else step


def _with_conjugates_joined(product: sp.Expr) -> sp.Expr:
    """(1 - sqrt(n)) (1 + sqrt(n)) as 1 - n."""
    number, powers = PowerProduct.of(product)
    binomials = [base for base in powers if base.is_Add and len(base.args) == 2 and base.has(sp.S.Half)]
    if not binomials:
        return product
    for a, b in itertools.combinations(binomials, 2):
        if powers[a] * powers[b] <= 0:  # on opposite sides of the bar, or used up
            continue
        joined = sp.expand(a * b)
        if len(sp.Add.make_args(joined)) == 2 and not joined.has(sp.S.Half):
            shared = min(powers[a], powers[b], key=abs)
            powers[a] -= shared
            powers[b] -= shared
            powers[joined] = powers.get(joined, 0) + shared
    return PowerProduct(number, powers).expr()

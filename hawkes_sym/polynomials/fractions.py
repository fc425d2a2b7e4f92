"""Rational functions of the parameters, with their denominators kept factored.

The denominators in a cumulant are high powers of a few polynomials, such as beta - alpha. So a `Ring` numbers each
irreducible factor that it meets, and a `Fraction` holds an expanded numerator and an exponent for each such number.
A common denominator is then a maximum of exponents, and cancelling is trial division. No greatest common divisor
is ever computed.

`Ring.lift` takes a SymPy expression into the ring, and `Ring.expr` brings a fraction back as a product of factors.

>>> alpha, beta = sp.symbols("alpha beta")
>>> ring = Ring([alpha, beta], large={beta})
>>> ring.expr(ring.lift(1 / (1 - alpha / beta)) - 1)
alpha/(-alpha + beta)
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.polynomials import build
from hawkes_sym.polynomials.sample import SamplePoint

#: FLINT's polynomials in many variables, with rational coefficients.
Polynomial: TypeAlias = fmpq_mpoly
#: A product of a ring's irreducible factors, as the exponent for the number of each.
FactorPowers: TypeAlias = dict[int, int]

#: Like terms make a product shorter than the number of pairs of monomials. One with this many pairs for each
#: monomial that is allowed is taken to be too long, and is not computed.
_PAIRS_PER_MONOMIAL = 200


class OverBudget(Exception):
    """The polynomials have outgrown what the caller was willing to spend."""


def rational(number: fmpq) -> sp.Rational:
    """FLINT's rational number as SymPy's."""
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


def _find_generators(expr: sp.Expr, found: dict[sp.Expr, None]) -> None:
    """Add to `found` the parts from which the expression is made by the four operations of arithmetic."""
    if expr.is_Add or expr.is_Mul:
        for arg in expr.args:
            _find_generators(arg, found)
    elif expr.is_Pow and expr.exp.is_Integer:
        _find_generators(expr.base, found)
    elif not expr.is_Rational:
        found[expr] = None


class Ring:
    """The fractions in the generators of `exprs`: their symbols, and anything else that is not rational.

    Factors are written with the sign that makes them positive in a weakly coupled model, where the `large` symbols
    (the decays) are of order 1 and the others are small. A product with more than `longest` monomials raises
    `OverBudget`.
    """

    def __init__(self, exprs: Iterable[sp.Expr], large: set[sp.Symbol], longest: float = math.inf) -> None:
        found: dict[sp.Expr, None] = {}
        for expr in exprs:
            _find_generators(expr, found)
        self.generators = sorted(found, key=sp.default_sort_key)
        #: FLINT's ring, whose k-th variable stands for the k-th generator.
        self.context = fmpq_mpoly_ctx.get(("x", max(1, len(found))), "lex")
        self.large = large
        self.longest = longest
        #: The irreducible polynomials met so far. A factor's number is its position here.
        self.factors: list[Polynomial] = []
        self._factor_numbers: dict[str, int] = {}
        self._factor_powers: dict[tuple[int, int], Polynomial] = {}
        self._written_factors: dict[int, tuple[int, sp.Expr]] = {}
        self._written_monomials: dict[tuple[int, ...], sp.Expr] = {}
        self._lifted = {g: Fraction(self, self.context.gen(k), {}) for k, g in enumerate(self.generators)}

    # Into the ring

    def constant(self, number: int | fmpq) -> Fraction:
        """A rational number as a fraction."""
        return Fraction(self, self.context.constant(number), {})

    def lift(self, expr: sp.Expr) -> Fraction:
        """An expression in the generators as a fraction in lowest terms."""
        if expr not in self._lifted:
            if expr.is_Rational:
                value = self.constant(fmpq(expr.p, expr.q))
            elif expr.is_Pow:
                value = self.lift(expr.base) ** int(expr.exp)
            else:
                first, *rest = [self.lift(arg) for arg in expr.args]
                value = sum(rest, start=first) if expr.is_Add else math.prod(rest, start=first)
            self._lifted[expr] = value.reduced()
        return self._lifted[expr]

    # Polynomials

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """The product, if it is within the budget."""
        if len(a) * len(b) > _PAIRS_PER_MONOMIAL * self.longest:
            raise OverBudget
        product = a * b
        if len(product) > self.longest:
            raise OverBudget
        return product

    def factor(self, polynomial: Polynomial) -> tuple[fmpq, FactorPowers]:
        """A polynomial as a constant times irreducible factors. Those that are new get their numbers."""
        constant, found = polynomial.factor()
        exponents = {}
        for factor, exponent in found:
            text = str(factor)  # FLINT's polynomials cannot be hashed
            if text not in self._factor_numbers:
                self._factor_numbers[text] = len(self.factors)
                self.factors.append(factor)
            exponents[self._factor_numbers[text]] = exponent
        return constant, exponents

    def power(self, number: int, exponent: int) -> Polynomial:
        """A positive power of the factor with this number, multiplied out."""
        if (number, exponent) not in self._factor_powers:
            lower = self.power(number, exponent - 1) if exponent > 1 else self.context.constant(1)
            self._factor_powers[number, exponent] = self.multiply(lower, self.factors[number])
        return self._factor_powers[number, exponent]

    # Values at the sample point

    @cached_property
    def _point(self) -> SamplePoint:
        return SamplePoint(self.generators, self.large)

    @property
    def sample(self) -> dict[sp.Symbol, fmpq]:
        """The value of each symbol at a weakly coupled point where no accidental relation holds."""
        return self._point.coordinates

    def is_positive(self, polynomial: Polynomial) -> bool:
        """Whether it is 0 or more at the sample. This chooses how a factor is written, and proves nothing."""
        return bool(self._point.value_of(polynomial) >= 0)

    def typical_size(self, value: Fraction) -> float:
        """The absolute value at the sample. It is NaN at a pole, and beyond the range of doubles."""
        bottom = fmpq(1)
        for number, exponent in value.bottom.items():
            bottom *= self._point.value_of(self.factors[number]) ** exponent
        try:
            return abs(float(self._point.value_of(value.top) / bottom))
        except (ZeroDivisionError, OverflowError):
            return math.nan

    def is_zero(self, polynomial: Polynomial) -> bool:
        """Whether it is 0 for all values of the symbols.

        Generators such as sqrt(2) obey relations that FLINT does not know of. With those, the sample decides.
        """
        if polynomial.is_zero():
            return True
        if all(generator.is_Symbol for generator in self.generators):
            return False
        return self._point.is_root_of(polynomial)

    def require_nonzero(self, polynomial: Polynomial) -> None:
        """Refuse a divisor that a relation between the generators makes zero."""
        if self.is_zero(polynomial):
            raise NoClosedFormError(
                "modes coincide through a relation between irrational parameters; "
                "derive the formula with a symbol in their place, and call it with the numbers"
            )

    # Back to SymPy

    def expr(self, value: Fraction) -> sp.Expr:
        """A fraction in lowest terms, as a product of powers of irreducible factors."""
        return self.assemble(*self.factored(value))

    def factored(self, value: Fraction) -> tuple[fmpq, FactorPowers]:
        """A fraction as a constant times irreducible factors. Those of the denominator have negative exponents."""
        value = value.reduced()
        constant, exponents = self.factor(value.top)
        return constant, exponents | {number: -exponent for number, exponent in value.bottom.items()}

    def assemble(self, constant: fmpq, exponents: Mapping[int, int]) -> sp.Expr:
        """A constant times powers of numbered factors, each of which is written with its usual sign."""
        factors = []
        for number, exponent in exponents.items():
            sign, written = self._written_factor(number)
            if sign < 0 and exponent % 2:
                constant = -constant
            factors.append(build.power(written, int(exponent)))
        return build.product([rational(constant), *factors])

    def _written_factor(self, number: int) -> tuple[int, sp.Expr]:
        """The sign that makes a factor positive at the sample, and the factor times that. A generator keeps its own."""
        if number not in self._written_factors:
            factor = self.factors[number]
            sign = 1 if len(factor) == 1 or self.is_positive(factor) else -1
            self._written_factors[number] = sign, self.expanded(factor * sign)
        return self._written_factors[number]

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        """A polynomial as a sum of monomials in the generators."""
        terms = []
        for exponents, coefficient in polynomial.terms():
            if exponents not in self._written_monomials:
                powers = (build.power(g, int(exponent)) for g, exponent in zip(self.generators, exponents) if exponent)
                self._written_monomials[exponents] = build.product(powers)
            terms.append(build.product([rational(coefficient), self._written_monomials[exponents]]))
        return build.total(terms)


class Fraction:
    """A polynomial `top` over a product `bottom` of the ring's numbered factors.

    Sums and products cancel nothing; `reduced` does. To divide, multiply by ``1 / fraction``, which factors the
    divisor's numerator.
    """

    __slots__ = ("bottom", "ring", "top")

    def __init__(self, ring: Ring, top: Polynomial, bottom: FactorPowers) -> None:
        self.ring = ring
        self.top = top
        self.bottom = bottom

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __add__(self, other: Fraction | int | fmpq) -> Fraction:
        if not isinstance(other, Fraction):
            other = self.ring.constant(other)
        if self.bottom == other.bottom:
            return Fraction(self.ring, self.top + other.top, self.bottom)
        if not self:
            return other
        if not other:
            return self
        common = {n: max(self.bottom.get(n, 0), other.bottom.get(n, 0)) for n in self.bottom | other.bottom}
        return Fraction(self.ring, self.top_over(common) + other.top_over(common), common)

    def __mul__(self, other: Fraction | int | fmpq) -> Fraction:
        if not isinstance(other, Fraction):
            return Fraction(self.ring, self.top * other, self.bottom)
        bottom = dict(self.bottom)
        for number, exponent in other.bottom.items():
            bottom[number] = bottom.get(number, 0) + exponent
        return Fraction(self.ring, self.ring.multiply(self.top, other.top), bottom)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Fraction:
        return self * -1

    def __sub__(self, other: Fraction | int | fmpq) -> Fraction:
        return self + -other

    def __rsub__(self, other: int | fmpq) -> Fraction:
        return -self + other

    def __rtruediv__(self, other: int | fmpq) -> Fraction:
        if not self:
            raise ZeroDivisionError
        self.ring.require_nonzero(self.top)
        constant, bottom = self.ring.factor(self.top)
        top = self.ring.constant(1 / constant).top_over(self.bottom)
        return Fraction(self.ring, top, bottom).reduced() * other

    def __pow__(self, exponent: int) -> Fraction:
        base = self if exponent >= 0 else 1 / self
        return math.prod([base] * abs(exponent), start=self.ring.constant(1))

    def denominator(self) -> Polynomial:
        """The product of the factors in `bottom`, multiplied out."""
        powers = (self.ring.power(number, exponent) for number, exponent in self.bottom.items())
        return math.prod(powers, start=self.ring.context.constant(1))

    def top_over(self, bottom: FactorPowers) -> Polynomial:
        """The numerator that the fraction has over this multiple of its denominator."""
        top = self.top
        for number, exponent in bottom.items():
            if missing := exponent - self.bottom.get(number, 0):
                top = self.ring.multiply(top, self.ring.power(number, missing))
        return top

    def reduced(self) -> Fraction:
        """The fraction in lowest terms, by trial division by each factor of the denominator."""
        if not self:
            return Fraction(self.ring, self.top, {})
        top = self.top
        bottom = {}
        for number, exponent in self.bottom.items():
            while exponent:
                quotient, remainder = divmod(top, self.ring.factors[number])
                if not remainder.is_zero():
                    bottom[number] = exponent
                    break
                top = quotient
                exponent -= 1
        return Fraction(self.ring, top, bottom)

    def compose(self, images: list[Polynomial]) -> Fraction:
        """The fraction with each generator replaced by a polynomial."""
        value = Fraction(self.ring, self.top.compose(*images), {})
        for number, exponent in self.bottom.items():
            value *= Fraction(self.ring, self.ring.factors[number].compose(*images), {}) ** -exponent
        return value.reduced()

    def number(self) -> fmpq:
        """The value of a fraction in which no generator is left."""
        return self.reduced().top.leading_coefficient() if self else fmpq(0)


def invert(matrix: list[list[Fraction]]) -> list[list[Fraction]]:
    """The inverse by Gauss-Jordan elimination, which leaves block structure, and so the factors of modes, intact."""
    size = len(matrix)
    ring = matrix[0][0].ring
    identity = [[ring.constant(1 if i == j else 0) for j in range(size)] for i in range(size)]
    rows = [[*left, *right] for left, right in zip(matrix, identity)]
    for k in range(size):
        pivot = next(i for i in range(k, size) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        scale = 1 / rows[k][k]
        rows[k] = [(entry * scale).reduced() if entry else entry for entry in rows[k]]
        for i, row in enumerate(rows):
            multiple = row[k]
            if i != k and multiple:
                rows[i] = [(a - multiple * b).reduced() if b else a for a, b in zip(row, rows[k])]
    return [row[size:] for row in rows]

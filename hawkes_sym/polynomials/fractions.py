"""Rational functions of the parameters, with their denominators kept factored.

>>> alpha, beta = sp.symbols("alpha beta")
>>> ring = Ring([alpha, beta], large={beta})
>>> ring.expr(ring.lift(1 / (1 - alpha / beta)) - 1)
alpha/(-alpha + beta)
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, fmpq, fmpq_mpoly_ctx

from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.polynomials import build
from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tape.balls import Evaluator, precision
from hawkes_sym.tape.generic import GenericEvaluator
from hawkes_sym.tape.nodes import Tape

#: An fmpq_mpoly.
Polynomial: TypeAlias = Any


class OverBudget(Exception):
    """The polynomials have outgrown what the caller was willing to spend."""


def _generators(expr: sp.Expr, found: dict[sp.Expr, None]) -> None:
    if expr.is_Add or expr.is_Mul:
        for arg in expr.args:
            _generators(arg, found)
    elif expr.is_Pow and expr.exp.is_Integer:
        _generators(expr.base, found)
    elif not expr.is_Rational:
        found[expr] = None


class Ring:
    """The fractions in the generators of `exprs`: their symbols, and anything else that is not rational.

    Factors are written with the sign that makes them positive in a weakly coupled model, where
    the `large` symbols (the decays) are near 1 and the others are small.
    """

    def __init__(self, exprs: Iterable[sp.Expr], large: set[sp.Symbol], longest: float = math.inf) -> None:
        found: dict[sp.Expr, None] = {}
        for expr in exprs:
            _generators(expr, found)
        self.generators = sorted(found, key=sp.default_sort_key)
        self.context = fmpq_mpoly_ctx.get(("x", max(1, len(found))), "lex")
        self.large = large
        #: The most monomials that a polynomial may have.
        self.longest = longest
        self.factors: list[Polynomial] = []
        self._numbers: dict[str, int] = {}
        self._written: dict[int, tuple[int, sp.Expr]] = {}
        self._monomials: dict[tuple[int, ...], sp.Expr] = {}
        self._powers: dict[tuple[int, int], Polynomial] = {}
        self._lifted = {g: Fraction(self, self.context.gen(k), {}) for k, g in enumerate(self.generators)}

    @cached_property
    def sample(self) -> dict[sp.Symbol, fmpq]:
        """A weakly coupled point at which no accidental relation holds."""
        symbols = sorted({s for g in self.generators for s in g.free_symbols}, key=lambda s: s.name)
        prime = 2**89 - 1
        return {
            symbol: fmpq(prime + pow(5, 99 + 41 * k, prime), prime) * (2 if symbol in self.large else fmpq(1, 256))
            for k, symbol in enumerate(symbols)
        }

    @cached_property
    def _values(self) -> list[fmpq]:
        """The generators at the sample, to 200 bits."""
        tape, evaluator = Tape(), Evaluator(self.sample)
        values = []
        for generator in self.generators:
            if generator.is_Symbol:
                values.append(self.sample[generator])
            elif generator.has(sp.I, sp.Integral, Computed):
                values.append(fmpq(1, 97 + len(values)))
            else:
                ball = evaluator.balls([tape.convert(generator)], 200)[0].real.mid()
                values.append(ball.fmpq() if ball.is_finite() else fmpq(1, 97 + len(values)))
        return values or [fmpq(0)]

    def typical_size(self, value: Fraction) -> float:
        """The absolute value at the sample. It is NaN at a pole, and beyond the range of doubles."""
        bottom = math.prod((self.factors[k](*self._values) ** n for k, n in value.bottom.items()), start=fmpq(1))
        with suppress(ZeroDivisionError, OverflowError):
            return abs(float(value.top(*self._values) / bottom))
        return math.nan

    def constant(self, number: Any) -> Fraction:
        return Fraction(self, self.context.constant(number), {})

    def lift(self, expr: sp.Expr) -> Fraction:
        if expr not in self._lifted:
            if expr.is_Rational:
                value = self.constant(fmpq(expr.p, expr.q))
            elif expr.is_Pow:
                value = self.lift(expr.base) ** int(expr.exp)
            else:
                parts = [self.lift(arg) for arg in expr.args]
                value = sum(parts[1:], parts[0]) if expr.is_Add else math.prod(parts[1:], start=parts[0])
            self._lifted[expr] = value.reduced()
        return self._lifted[expr]

    def factor(self, polynomial: Polynomial) -> tuple[fmpq, dict[int, int]]:
        """The constant, and the exponent of each numbered irreducible factor."""
        constant, found = polynomial.factor()
        exponents = {}
        for factor, exponent in found:
            number = self._numbers.setdefault(str(factor), len(self.factors))
            if number == len(self.factors):
                self.factors.append(factor)
            exponents[number] = exponent
        return constant, exponents

    def power(self, number: int, exponent: int) -> Polynomial:
        if (number, exponent) not in self._powers:
            lower = self.power(number, exponent - 1) if exponent > 1 else self.context.constant(1)
            self._powers[number, exponent] = self.multiply(lower, self.factors[number])
        return self._powers[number, exponent]

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if len(a) * len(b) > 200 * self.longest or len(result := a * b) > self.longest:
            raise OverBudget
        return result

    def require_nonzero(self, polynomial: Polynomial) -> None:
        """Generators such as sqrt(2) obey relations that the ring does not know of."""
        if self.is_zero(polynomial):
            raise NoClosedFormError(
                "modes coincide through a relation between irrational parameters; "
                "derive the formula with a symbol in their place, and call it with the numbers"
            )

    @cached_property
    def _generic_values(self) -> list[acb]:
        """The generators at the sample. An integral is given an arbitrary value, which spares its quadrature."""
        tape = Tape(may_be_complex=True)
        integrals = sorted(sp.Tuple(*self.generators).atoms(sp.Integral), key=str)
        stand_ins = {integral: sp.Rational(1, 97 + k) for k, integral in enumerate(integrals)}
        nodes = [tape.convert(substitute(generator, stand_ins)) for generator in self.generators]
        balls = map(acb, GenericEvaluator(self.sample).balls(nodes, 800))
        return [ball if ball.is_finite() else acb(fmpq(1, 101 + k)) for k, ball in enumerate(balls)]

    def is_zero(self, polynomial: Polynomial) -> bool:
        """Whether it is 0 for all values of the symbols, as its value at a generic point shows to hundreds of bits."""
        if polynomial.is_zero() or all(generator.is_Symbol for generator in self.generators):
            return polynomial.is_zero()
        symbols = {k: self.sample[g] for k, g in enumerate(self.generators) if g.is_Symbol}
        polynomial = polynomial.subs(symbols) if symbols else polynomial  # in FLINT, which leaves few terms
        with precision(800):
            terms = [
                math.prod((x ** int(e) for x, e in zip(self._generic_values, exponents) if e), start=acb(c))
                for exponents, c in polynomial.terms()
            ]
            return not terms or bool(abs(sum(terms)) * 2**500 < sum(map(abs, terms)))

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        terms = []
        for exponents, coefficient in polynomial.terms():
            if exponents not in self._monomials:
                powers = (g ** int(e) for g, e in zip(self.generators, exponents) if e)
                self._monomials[exponents] = build.product(powers)
            terms.append(build.product([rational(coefficient), self._monomials[exponents]]))
        return build.total(terms)

    def is_positive(self, polynomial: Polynomial) -> bool:
        return bool(polynomial(*self._values) >= 0)

    def assemble(self, constant: fmpq, exponents: Mapping[int, int]) -> sp.Expr:
        factors = []
        for number, exponent in exponents.items():
            if number not in self._written:
                factor = self.factors[number]
                sign = 1 if len(factor) == 1 or self.is_positive(factor) else -1
                self._written[number] = sign, self.expanded(factor * sign)
            sign, written = self._written[number]
            constant = -constant if sign < 0 and exponent % 2 else constant
            factors.append(build.power(written, int(exponent)))
        return build.product([rational(constant), *factors])

    def factored(self, value: Fraction) -> tuple[fmpq, dict[int, int]]:
        value = value.reduced()
        constant, exponents = self.factor(value.top)
        return constant, exponents | {number: -exponent for number, exponent in value.bottom.items()}

    def expr(self, value: Fraction) -> sp.Expr:
        return self.assemble(*self.factored(value))


def rational(number: fmpq) -> sp.Rational:
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


class Fraction:
    """A polynomial over a product of the ring's numbered factors. Only `reduced` cancels."""

    __slots__ = ("bottom", "ring", "top")

    def __init__(self, ring: Ring, top: Polynomial, bottom: dict[int, int]) -> None:
        self.ring, self.top, self.bottom = ring, top, bottom

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __add__(self, other: Any) -> Fraction:
        if not isinstance(other, Fraction):
            other = self.ring.constant(other)
        if self.bottom == other.bottom:
            return Fraction(self.ring, self.top + other.top, self.bottom)
        if not self or not other:
            return self or other
        bottom = {n: max(self.bottom.get(n, 0), other.bottom.get(n, 0)) for n in self.bottom | other.bottom}
        return Fraction(self.ring, self._over(bottom) + other._over(bottom), bottom)

    def _over(self, bottom: dict[int, int]) -> Polynomial:
        top = self.top
        for number, exponent in bottom.items():
            if missing := exponent - self.bottom.get(number, 0):
                top = self.ring.multiply(top, self.ring.power(number, missing))
        return top

    def __mul__(self, other: Any) -> Fraction:
        if not isinstance(other, Fraction):
            return Fraction(self.ring, self.top * other, self.bottom)
        bottom = dict(self.bottom)
        for number, exponent in other.bottom.items():
            bottom[number] = bottom.get(number, 0) + exponent
        return Fraction(self.ring, self.ring.multiply(self.top, other.top), bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Fraction:
        return self * -1

    def __sub__(self, other: Any) -> Fraction:
        return self + -other

    def __rsub__(self, other: Any) -> Fraction:
        return -self + other

    def __rtruediv__(self, other: Any) -> Fraction:
        if not self:
            raise ZeroDivisionError
        self.ring.require_nonzero(self.top)
        constant, bottom = self.ring.factor(self.top)
        top = self.ring.constant(1 / constant)._over(self.bottom)
        return Fraction(self.ring, top, bottom).reduced() * other

    def __pow__(self, exponent: int) -> Fraction:
        base = self if exponent >= 0 else 1 / self
        return math.prod([base] * abs(exponent), start=self.ring.constant(1))

    def reduced(self) -> Fraction:
        top, bottom = self.top, {}
        for number, exponent in self.bottom.items() if self else ():
            while exponent:
                quotient, remainder = divmod(top, self.ring.factors[number])
                if not remainder.is_zero():
                    bottom[number] = exponent
                    break
                top, exponent = quotient, exponent - 1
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
    """Gauss-Jordan elimination, which leaves block structure, and so the factors of modes, intact."""
    size, ring = len(matrix), matrix[0][0].ring
    rows = [[*row, *(ring.constant(int(i == j)) for j in range(size))] for i, row in enumerate(matrix)]
    for k in range(size):
        pivot = next(i for i in range(k, size) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        scale = 1 / rows[k][k]
        rows[k] = [(entry * scale).reduced() if entry else entry for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and (multiple := row[k]):
                rows[i] = [(a - multiple * b).reduced() if b else a for a, b in zip(row, rows[k])]
    return [row[size:] for row in rows]

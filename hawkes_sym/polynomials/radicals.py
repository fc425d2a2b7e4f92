"""Fractions whose generators include square roots, and so obey relations that the ring does not know."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from functools import cache, reduce

import sympy as sp

from hawkes_sym.polynomials.fractions import Fraction, Polynomial, Ring


def radicand(generator: sp.Expr) -> sp.Expr | None:
    if generator is sp.I:
        return sp.S.NegativeOne
    return generator.base if generator.is_Pow and generator.exp == sp.S.Half else None


def ring_with_radicands(exprs: Iterable[sp.Expr], large: set[sp.Symbol], longest: float) -> Ring:
    generators = Ring(exprs, large).generators
    return Ring([*generators, *(x for g in generators if (x := radicand(g)) is not None)], large, longest)


def without_roots_below(value: Fraction, square_of: Callable[[sp.Expr], sp.Expr | None] = radicand) -> Fraction:
    """The same value as a + b * root for each square root, which drops a root that cancels."""
    ring = value.ring
    for k, generator in enumerate(ring.generators):
        if (inside := square_of(generator)) is None:
            continue
        square, root = ring.lift(inside), ring.lift(generator)

        def split(polynomial: Polynomial, k: int = k, square: Fraction = square) -> tuple[Fraction, Fraction]:
            parts, power, weight = [ring.constant(0), ring.constant(0)], 0, ring.constant(1)
            while not polynomial.is_zero():
                parts[power % 2] += Fraction(ring, polynomial.subs({k: 0}), {}) * weight
                power += 1
                polynomial, weight = polynomial.derivative(k) / power, weight if power % 2 else weight * square
            return parts[0], parts[1]

        (a, b), below = split(value.top), ring.constant(1)
        for number, exponent in value.bottom.items():
            c, d = split(ring.factors[number])
            if d and not (c * c - d * d * square):  # the radicand is a square, of a sign that is not known
                break
            inverse = 1 / (c * c - d * d * square if d else c)
            for _ in range(exponent):
                a, b = (a * c - b * d * square, b * c - a * d) if d else (a, b)
                below = below * inverse
        else:
            value = ((a + b * root) * below).reduced()
    return value


def lifted_without_roots(expr: sp.Expr, ring: Ring) -> Fraction:
    """As `Ring.lift`, but clearing the roots at every step, before the fractions grow."""

    @cache
    def lift(part: sp.Expr) -> Fraction:
        if part.is_Add or part.is_Mul:
            return without_roots_below(reduce(operator.add if part.is_Add else operator.mul, map(lift, part.args)))
        if part.is_Pow and part.exp.is_Integer:
            base = lift(part.base) if part.exp > 0 else without_roots_below(1 / lift(part.base))
            return without_roots_below(base ** abs(int(part.exp)))
        if part.is_Pow and part.exp.is_Rational and part.exp.q == 2 and sp.sqrt(part.base) in ring.generators:
            return without_roots_below(ring.lift(sp.sqrt(part.base)) ** part.exp.p)
        return ring.lift(part)

    return lift(expr)

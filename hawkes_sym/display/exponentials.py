"""Finding the products, and the factors 1 - exp(...), that a sum of exponentials hides.

The whole expression is brought over one denominator, in a ring where its exponentials are powers of a few symbols
(`stand_ins`). From there it is written in three ways, for the caller to choose among.

>>> t, n = sp.symbols("t n", positive=True)
>>> for terms in real_forms(n - 2 * n * sp.exp(-t) + n * sp.exp(-2 * t), [t], large=set()):
...     print(terms)
[n*(1 - exp(-t))**2]
[n*(1 - exp(-t))**2]
[n, -2*n*exp(-t), n*exp(-2*t)]
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import TypeAlias

import sympy as sp
from flint import fmpq

from hawkes_sym.display.factoring import with_common_factors
from hawkes_sym.display.lengths import awkwardness, kept_product, terms_length
from hawkes_sym.display.stand_ins import StandIns
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.polynomials.fractions import Fraction, OverBudget, Polynomial
from hawkes_sym.polynomials.radicals import ring_with_radicands, without_roots_below
from hawkes_sym.typesetting.symbols import RealPart

#: A formula that prints longer than this is not worth bringing over one denominator.
LONGEST_REARRANGED = 8000
#: The most monomials in a polynomial that is still worth arranging.
_MOST_MONOMIALS = 4000
#: Takes an exponential at the ring's sample from a small value to between 1/4 and 1/2. That is its usual size, and
#: gives a factor such as 1 - exp(...) its usual sign.
_DECAY_SAMPLE_SCALE = 64
#: Powers of 1 - exp(...) are given up if they take more than twice the terms that powers of exp(...) do, and this many.
_SPARE_TERMS = 4

#: The exponents of a ring's generators, or of some of them, in one monomial.
_Degrees: TypeAlias = tuple[int, ...]


def real_forms(expr: sp.Expr, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> list[list[sp.Expr]]:
    """Ways to write an expression as terms without the imaginary unit. There are none if it is too long or unsuited.

    The `large` symbols decide the signs of factors, as in a `Ring`.
    """
    return _arranged(expr, variables, large, lambda whole: [[whole.as_product()], *whole.as_sums()])


def real_sums(expr: sp.Expr, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> list[list[sp.Expr]]:
    """The same without the first way, which is a single product."""
    return _arranged(expr, variables, large, _InExponentials.as_sums)


def _arranged(
    expr: sp.Expr,
    variables: Collection[sp.Symbol],
    large: set[sp.Symbol],
    arrange: Callable[[_InExponentials], list[list[sp.Expr]]],
) -> list[list[sp.Expr]]:
    if expr.is_number or expr.has(sp.Abs, sp.re, sp.im, sp.Integral, sp.Piecewise, RealPart):
        return []
    try:
        forms = arrange(_InExponentials(expr, variables, large))
    except (OverBudget, NoClosedFormError, ZeroDivisionError):
        return []
    return [terms for terms in forms if not any(term.has(sp.I) for term in terms)]


class _InExponentials:
    """An expression as one fraction, in which each exponential is a product of a few basic ones."""

    def __init__(self, expr: sp.Expr, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> None:
        self.stand_ins = StandIns(variables, large)
        hidden = self.stand_ins.hidden(expr)
        self.decays = self.stand_ins.decays.keys()
        self.ring = ring_with_radicands([hidden], self.stand_ins.large, _MOST_MONOMIALS)
        for decay in self.decays & self.ring.sample.keys():
            self.ring.sample[decay] *= _DECAY_SAMPLE_SCALE
        self.value = without_roots_below(self.ring.lift(hidden)).reduced()
        #: The generators that depend on the variables, by their index. The others make up the coefficients.
        self.varying = {k: generator for k, generator in enumerate(self.ring.generators) if self._varies(generator)}

    def _varies(self, generator: sp.Expr) -> bool:
        if generator in self.decays or isinstance(generator, sp.sin | sp.cos):
            return True
        return generator.has(*self.stand_ins.variables)

    def as_sums(self) -> list[list[sp.Expr]]:
        """The expression in powers of 1 - exp(...), and in powers of exp(...)."""
        return [self._in_complements(self.value), self._in_exponentials(self.value)]

    def as_product(self) -> sp.Expr:
        """A product of irreducible factors. Those with three or more terms are arranged in their turn."""
        constant, exponents = self.ring.factored(self.value)
        short = {}
        long = []
        for number, exponent in exponents.items():
            polynomial = self.ring.factors[number]
            if len(polynomial) <= 2:
                short[number] = exponent
                continue
            if not self.ring.is_positive(polynomial):
                polynomial = -polynomial
                constant *= (-1) ** abs(int(exponent))
            long.append(self._as_factor(polynomial) ** int(exponent))
        return kept_product([self.stand_ins.shown(self.ring.assemble(constant, short)), *long])

    def _as_factor(self, polynomial: Polynomial) -> sp.Expr:
        value = Fraction(self.ring, polynomial, {})
        terms = self._in_exponentials(value)
        if terms_length(terms) >= LONGEST_REARRANGED:
            return sp.Add(*terms)
        in_exponentials = sp.Add(*with_common_factors(terms))
        in_complements = sp.Add(*with_common_factors(self._in_complements(value)))
        return min(in_complements, in_exponentials, key=awkwardness)

    def _in_exponentials(self, value: Fraction) -> list[sp.Expr]:
        """One term, with a factored coefficient, for each product of powers of the variables and of exp(...)."""
        return self._terms(self._coefficients(value.top), value, list(self.varying.values()))

    def _in_complements(self, value: Fraction) -> list[sp.Expr]:
        """The same with powers of 1 - exp(...), unless that only multiplies the terms."""
        # Putting 1 - E for E gives the polynomial in 1 - E, since E = 1 - (1 - E).
        pairs = zip(self.ring.generators, self.ring.context.gens())
        images = [1 - x if generator in self.decays else x for generator, x in pairs]
        coefficients = self._coefficients(value.top.compose(*images) if images else value.top)
        if len(coefficients) > _SPARE_TERMS + 2 * len(self._coefficients(value.top)):
            return self._in_exponentials(value)
        bases = [1 - generator if generator in self.decays else generator for generator in self.varying.values()]
        return self._terms(coefficients, value, bases)

    def _coefficients(self, polynomial: Polynomial) -> dict[_Degrees, dict[_Degrees, fmpq]]:
        """For each monomial in the varying generators, the terms of its coefficient."""
        coefficients: dict[_Degrees, dict[_Degrees, fmpq]] = defaultdict(dict)
        for degrees, number in polynomial.terms():
            varying = tuple(degrees[k] for k in self.varying)
            constant = tuple(0 if k in self.varying else degree for k, degree in enumerate(degrees))
            coefficients[varying][constant] = number
        return coefficients

    def _terms(
        self, coefficients: dict[_Degrees, dict[_Degrees, fmpq]], value: Fraction, bases: list[sp.Expr]
    ) -> list[sp.Expr]:
        """Each coefficient over the value's denominator, times its powers of the bases."""
        terms = []
        for degrees in sorted(coefficients, key=self._reading_order):
            top = self.ring.context.from_dict(coefficients[degrees])
            coefficient = self.ring.expr(Fraction(self.ring, top, value.bottom))
            powers = [base ** int(degree) for base, degree in zip(bases, degrees)]
            terms.append(self.stand_ins.shown(kept_product([coefficient, *powers])))
        return terms

    def _reading_order(self, degrees: _Degrees) -> tuple[int, int]:
        """Slow decays come first, and then high powers of the variables."""
        pairs = zip(self.varying.values(), degrees)
        return sum(degree for generator, degree in pairs if generator in self.decays), -sum(degrees)

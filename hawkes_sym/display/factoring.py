"""Pulling common factors out of a sum, wherever that makes it shorter.

This is a greedy form of Horner's scheme in many variables. It takes out the factor that all the terms share. Then it
joins the terms that share the longest other factor, and treats them and the rest in the same way. No polynomial is
expanded or factored, so it is cheap enough for long formulas.

>>> alpha, beta, mu = sp.symbols("alpha beta mu")
>>> with_common_factors([mu * alpha / beta**2, mu * alpha**2 / beta**2])
[alpha*mu*(alpha + 1)/beta**2]
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import sympy as sp

from hawkes_sym.display.lengths import factor_length, kept_product, printed_length, terms_length

#: The most levels of brackets that joining terms may add.
_DEEPEST = 4
#: Joining some of the terms adds brackets, and is done only to save at least this many characters.
_LEAST_SAVING = 16
#: What it counts for, in characters, to multiply a denominator into a term. A reader would rather not see that.
_MULTIPLIED_IN_PENALTY = 12
#: The sums inside a term are looked into only if the term is longer than this.
_LONG_TERM = 60
#: Such a sum is rewritten only if that brings it below this share of its length.
_WORTHWHILE_SHARE = 0.8


class PowerProduct(NamedTuple):
    """A term as a rational number times rational powers of some bases."""

    number: sp.Rational
    powers: dict[sp.Expr, sp.Rational]

    @staticmethod
    def of(expr: sp.Expr) -> PowerProduct:
        """Split a term. A root of a number, or a power with a symbolic exponent, is a base of its own."""
        number, rest = expr.as_coeff_Mul(rational=True)
        if rest == 1:
            return PowerProduct(number, {})
        powers: dict[sp.Expr, sp.Rational] = defaultdict(int)
        for factor in sp.Mul.make_args(rest):
            if factor.is_Pow and factor.exp.is_Rational and not factor.base.is_number:
                powers[factor.base] += factor.exp
            else:
                powers[factor] += 1
        return PowerProduct(number, dict(powers))

    def over(self, other: PowerProduct) -> PowerProduct:
        """The quotient."""
        powers = {base: self.powers.get(base, 0) - other.powers.get(base, 0) for base in self.powers | other.powers}
        return PowerProduct(self.number / other.number, {base: power for base, power in powers.items() if power})

    def expr(self) -> sp.Expr:
        return kept_product([self.number, *(base**power for base, power in self.powers.items())])


def with_common_factors(terms: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Terms with the same sum, with common factors pulled out at every depth."""

    @cache
    def with_inner_sums_shortened(expr: sp.Expr) -> sp.Expr:
        if expr.is_Add:
            shorter = sp.Add(*with_common_factors(expr.args))
            return shorter if printed_length(shorter) < _WORTHWHILE_SHARE * printed_length(expr) else expr
        if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
            return with_inner_sums_shortened(expr.base) ** expr.exp
        if expr.is_Mul:
            return kept_product(map(with_inner_sums_shortened, expr.args))
        return expr

    products = []
    for part in (part for term in terms for part in sp.Add.make_args(term) if part != 0):
        if printed_length(part) > _LONG_TERM:
            part = with_inner_sums_shortened(part)
        products.append(PowerProduct.of(part))
    return _nested(products, depth=0)


def with_factor_in_front(terms: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The same sum as one product, of the factor that the terms share and of the terms as they then are."""
    products = [PowerProduct.of(part) for term in terms for part in sp.Add.make_args(term) if part != 0]
    if len(products) < 2:
        return list(terms)
    common = _common_factor(products)
    # Only what every term has is taken out, so that no denominator is multiplied into one.
    shared = {}
    for base in common.powers:
        powers = [product.powers.get(base, 0) for product in products]
        if min(powers) > 0 or max(powers) < 0:
            shared[base] = min(powers, key=abs)
    common = common._replace(powers=shared)
    return [kept_product([common.expr(), sp.Add(*(product.over(common).expr() for product in products))])]


def _nested(terms: Sequence[PowerProduct], depth: int) -> list[sp.Expr]:
    """Terms with the same sum: a single one if taking out their common factor shortens them."""
    plain = [term.expr() for term in terms]
    if len(terms) < 2:
        return plain
    common = _common_factor(terms)
    if common.powers or abs(common.number) != 1:
        inner = _partly_nested([term.over(common) for term in terms], depth)
        joined = [kept_product([common.expr(), sp.Add(*inner)])]
        if terms_length(joined) < terms_length(plain):
            return joined
    return _partly_nested(terms, depth)


def _partly_nested(terms: Sequence[PowerProduct], depth: int) -> list[sp.Expr]:
    """Terms with the same sum, in which some that share a long factor have been joined."""
    saving, chosen = _best_to_join(terms)
    bases = {base for term in terms for base in term.powers}
    # A polynomial in one or two symbols reads best term by term.
    is_simple_polynomial = len(bases) <= 2 and all(base.is_Symbol for base in bases)
    if saving < _LEAST_SAVING or depth >= _DEEPEST or is_simple_polynomial:
        return [term.expr() for term in terms]
    joined = _nested([terms[k] for k in chosen], depth + 1)
    others = _nested([term for k, term in enumerate(terms) if k not in chosen], depth)
    return joined + others if chosen[0] == 0 else others + joined  # the first term stays first


def _best_to_join(terms: Sequence[PowerProduct]) -> tuple[int, list[int]]:
    """The most that writing one base just once would save, and the positions of the terms that hold that base.

    They are some of the terms but not all, and they hold it on the same side of the fraction bar.
    """
    holders = defaultdict(list)
    for k, term in enumerate(terms):
        for base, power in term.powers.items():
            is_on_top = bool(power > 0)
            holders[base, is_on_top].append(k)
    options = [
        (factor_length(base) * (len(positions) - 1), positions)
        for (base, _), positions in holders.items()
        if 1 < len(positions) < len(terms)
    ]
    return max(options, default=(0, []))


def _common_factor(terms: Sequence[PowerProduct]) -> PowerProduct:
    """The factor whose removal shortens the terms most."""
    powers = {}
    for base in dict.fromkeys(base for term in terms for base in term.powers):
        if power := _common_power(base, [term.powers.get(base, 0) for term in terms]):
            powers[base] = power
    return PowerProduct(_common_number([term.number for term in terms]), powers)


def _common_power(base: sp.Expr, powers: Sequence[sp.Rational]) -> sp.Rational:
    """The power of a base to take out of terms that hold it to these powers."""
    if all(power > 0 for power in powers):
        return min(powers)
    if min(powers) >= 0 or isinstance(base, sp.exp):
        return 0

    def cost(taken_out: sp.Rational) -> int:
        left = [power - taken_out for power in powers]
        multiplied_in = [power for power in left if power > 0]
        length = sum(_power_length(base, power) for power in [taken_out, *left])
        return length + _MULTIPLIED_IN_PENALTY * len(multiplied_in)

    choices = sorted({0, *(power for power in powers if power < 0)}, reverse=True)
    return min(choices, key=cost)


def _power_length(base: sp.Expr, power: sp.Rational) -> int:
    if not power:
        return 0
    length = len("*") + factor_length(base)
    return length if abs(power) == 1 else length + len("**2")


def _common_number(numbers: Sequence[sp.Rational]) -> sp.Rational:
    """The number to take out of terms with these coefficients. It is negative if they all are."""

    def cost(taken_out: sp.Rational) -> int:
        written = [taken_out, *(number / taken_out for number in numbers)]
        return sum(printed_length(number) + len("*") for number in written if abs(number) != 1)

    top = math.gcd(*(number.p for number in numbers))
    bottoms = [number.q for number in numbers]
    best = min(sp.S.One, sp.Rational(top, math.gcd(*bottoms)), sp.Rational(top, math.lcm(*bottoms)), key=cost)
    return -best if all(number < 0 for number in numbers) else best

"""The order in which a person writes terms and factors. Plain text and LaTeX both follow it.

The `variables` are a formula's times or frequencies. Its other symbols are parameters.

>>> alpha, beta = sp.symbols("alpha beta")
>>> ordered_terms(-alpha + beta, variables=())
[beta, -alpha]
"""

from __future__ import annotations

import math
import sys
from collections.abc import Collection
from typing import NamedTuple

import sympy as sp

#: Sorts after any symbol and its power, so that a*b comes before a, and a constant comes last.
_AFTER_EVERY_SYMBOL = (chr(sys.maxunicode), 0)


def is_negative(term: sp.Expr) -> bool:
    """Whether a term is written with a minus sign, whatever its value."""
    return bool(term.as_coeff_Mul()[0].is_negative)


def degree_in(term: sp.Expr, symbols: Collection[sp.Symbol]) -> int:
    """The total power of the factors of a product that hold any of these symbols."""
    if not symbols:
        return 0
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return sum(int(power) for base, power in powers if power.is_Integer and base.has_xfree(set(symbols)))


def _without_number(term: sp.Expr) -> sp.Expr:
    return term.as_coeff_Mul()[1]


def _is_linear(total: sp.Expr) -> bool:
    """Whether each term of a sum is a number times a single symbol, or just a number."""
    return all(_without_number(term).is_Atom for term in total.args)


def _is_root(expr: sp.Expr) -> bool:
    return expr.is_Pow and expr.exp == sp.S.Half


def _is_decay(term: sp.Expr) -> bool:
    return str(_without_number(term)).startswith(("beta", "β"))


def _speed_of_decay(term: sp.Expr) -> float:
    """The sum of the numbers in a term's exponents: 2 for exp(-2 kappa T), and 3 for exp(-kappa (2 tau_1 + tau_2))."""
    summands = [summand for exponential in term.atoms(sp.exp) for summand in sp.Add.make_args(exponential.exp)]
    return math.fsum(float(abs(summand.as_coeff_Mul()[0]) * _count_lags(summand)) for summand in summands)


def _count_lags(product: sp.Expr) -> sp.Expr:
    """The total of the coefficients in its first sum without a minus sign, or 1 if it has none."""
    for factor in sp.Mul.make_args(product):
        if factor.is_Add and not any(map(is_negative, factor.args)):
            return sp.Add(*(lag.as_coeff_Mul()[0] for lag in factor.args))
    return sp.S.One


def _term_rank(term: sp.Expr, variables: Collection[sp.Symbol]) -> tuple[bool, float, int, int]:
    """Real terms come first, then slow decays, high powers of the variables, and few brackets and functions."""
    bases = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(term)]
    compound_factors = sum(1 for base in bases if not (base.is_Symbol or base.is_Rational))
    return term.has(sp.I), _speed_of_decay(term), -degree_in(term, variables), compound_factors


def _alphabetical(term: sp.Expr) -> list[tuple[str, int]]:
    """The lexicographic order of monomials: a^2, a b, a, b."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    symbols = sorted((base.name, -int(power)) for base, power in powers if base.is_Symbol and power.is_Integer)
    return [*symbols, _AFTER_EVERY_SYMBOL]


def ordered_terms(expr: sp.Expr, variables: Collection[sp.Symbol]) -> list[sp.Expr]:
    """A sum's terms, starting with a positive one: beta - alpha, and t2 + t3 - 2 t1."""
    terms = sorted(expr.args, key=lambda term: (_term_rank(term, variables), _alphabetical(term)))
    roots = [term for term in terms if _is_root(_without_number(term))]
    if len(roots) == 1 and len(terms) > 2 and _is_linear(expr - roots[0]):  # as in the formula for a quadratic
        return [*ordered_terms(expr - roots[0], variables), *roots]
    if _is_linear(expr):
        if any(map(is_negative, terms)):  # a decay leads a difference, as in beta - alpha
            terms.sort(key=lambda term: (is_negative(term), not _is_decay(term)))
        return terms
    first, last = terms[0], terms[-1]
    if is_negative(first) and not is_negative(last) and _term_rank(first, variables) == _term_rank(last, variables):
        terms.reverse()  # rising powers, as in 1 - n - n^2
    first_positive = next((k for k, term in enumerate(terms) if not is_negative(term)), 0)
    terms.insert(0, terms.pop(first_positive))
    return terms


def with_content_in_front(expr: sp.Expr) -> sp.Expr:
    """A function's argument as -3 (t2 - t1) / 4, where SymPy keeps 3 t1 / 4 - 3 t2 / 4.

    The content of a sum is the greatest common divisor of its coefficients.
    """
    number, rest = expr.as_coeff_Mul()
    factors = sp.Mul.make_args(rest)
    sums = [factor for factor in factors if factor.is_Add and not factor.is_number]
    if len(sums) != 1 or not _is_linear(sums[0]):
        return expr
    content, primitive = sums[0].primitive()
    last_term = max(primitive.args, key=lambda term: sp.default_sort_key(_without_number(term)))
    if expr.is_Add and is_negative(last_term):  # t2 - t1 is a lag, and t1 - t2 is not
        content, primitive = -content, -primitive
    written = [number * content, *(primitive if factor is sums[0] else factor for factor in factors)]
    return sp.Mul(*(factor for factor in written if factor != 1), evaluate=False)


class OrderedProduct(NamedTuple):
    """sign * (top / bottom) * after, where `after` holds the exponentials, sines and cosines."""

    is_negative: bool
    top: list[sp.Expr]
    bottom: list[sp.Expr]
    after: list[sp.Expr]


def _factor_rank(factor: sp.Expr, variables: Collection[sp.Symbol]) -> tuple[bool, bool, bool, bool, int, str]:
    """Numbers, then parameters, then variables. Within each: symbols, exponentials, and the rest by length."""
    base = factor.base if factor.is_Pow else factor
    is_number = base.is_Rational or base is sp.I or base is sp.pi
    varies = (base.is_Add and base.has(sp.exp)) or (bool(variables) and not base.free_symbols.isdisjoint(variables))
    name = str(getattr(base, "name", ""))
    return not is_number, varies, not base.is_Atom, not isinstance(base, sp.exp), len(base.args), name


def ordered_factors(expr: sp.Expr, variables: Collection[sp.Symbol]) -> OrderedProduct:
    """A product's factors in reading order, sorted into those above, below and after a fraction bar."""
    number, rest = expr.as_coeff_Mul()
    size = abs(number)
    numerator, denominator = sp.fraction(size) if size.is_Rational else (size, sp.S.One)
    product = OrderedProduct(bool(number.is_negative), top=[], bottom=[], after=[])
    if numerator != 1:
        product.top.append(numerator)
    if denominator != 1:
        product.bottom.append(denominator)
    if rest == 1:
        return product
    for factor in sorted(sp.Mul.make_args(rest), key=lambda factor: _factor_rank(factor, variables)):
        if factor.is_Pow and factor.exp == -1:
            product.bottom.append(factor.base)
        elif factor.is_Pow and is_negative(factor.exp):
            product.bottom.append(sp.Pow(factor.base, -factor.exp, evaluate=False))
        elif isinstance(factor, sp.exp | sp.sin | sp.cos):
            product.after.append(factor)
        else:
            product.top.append(factor)
    return product._replace(top=_under_one_root(product.top), bottom=_under_one_root(product.bottom))


def _under_one_root(factors: list[sp.Expr]) -> list[sp.Expr]:
    """The square roots of positive symbols, with at most one other, joined in the place of the last of them."""
    roots = [factor for factor in factors if _is_root(factor) and not factor.is_number]
    positive = [root for root in roots if root.base.is_Symbol and root.base.is_positive]
    others = [root for root in roots if root not in positive]
    joined = [*positive, *others] if len(others) == 1 else positive
    if len(joined) < 2:
        return factors
    radicands = [radicand for root in joined for radicand in sp.Mul.make_args(root.base)]
    whole = sp.Pow(sp.Mul(*radicands, evaluate=False), sp.S.Half, evaluate=False)
    last = max(map(factors.index, joined))
    return [whole if k == last else factor for k, factor in enumerate(factors) if k == last or factor not in joined]

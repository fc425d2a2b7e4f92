"""Building SymPy sums and products quickly, when their arguments do not combine.

``Add`` and ``Mul`` spend most of their time finding out that nothing combines. Here a cheap test shows that, and
the arguments are only sorted. Otherwise SymPy does the work, so the results equal SymPy's either way.

>>> a, b = sp.symbols("a b")
>>> product([b, sp.Integer(2), a]) == 2 * a * b
True
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cmp_to_key

import sympy as sp

#: The order in which SymPy keeps the arguments of a sum or a product.
_CANONICAL = cmp_to_key(sp.Basic.compare)


def product(factors: Iterable[sp.Expr]) -> sp.Expr:
    """The same as ``sp.Mul(*factors)``."""
    number = sp.S.One
    others = []
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            if not part.is_Rational:
                others.append(part)
            elif number is sp.S.One:
                number = part
            else:
                number *= part
    is_multiple_of_sum = len(others) == 1 and others[0].is_Add  # which SymPy multiplies out
    if not number.p or is_multiple_of_sum or _may_combine(others):
        return sp.Mul(number, *others)
    if len(others) > 1:
        others.sort(key=_CANONICAL)
    if number is not sp.S.One:
        others.insert(0, number)
    return sp.Mul._from_args(others, is_commutative=True)  # noqa: SLF001


def _may_combine(factors: list[sp.Expr]) -> bool:
    """Whether two factors share a base, or one is a float, a number's root or i, which have rules of their own."""
    bases = set()
    for factor in factors:
        if factor.is_Number or factor.is_Mul or factor is sp.zoo:
            return True
        if factor.is_Pow:
            if not factor.exp.is_Integer and factor.base.is_number:
                return True
            base = factor.base
        else:
            base = sp.E if isinstance(factor, sp.exp) else factor
        if base in bases or base is sp.I:
            return True
        bases.add(base)
    return False


def total(terms: Iterable[sp.Expr]) -> sp.Expr:
    """The same as ``sp.Add(*terms)``."""
    parts = [part for term in terms for part in sp.Add.make_args(term) if part is not sp.S.Zero]
    has_like_terms = len(set(map(_factors_but_number, parts))) < len(parts)
    if has_like_terms:
        return sp.Add(*parts)
    numbers = [part for part in parts if part.is_Rational]
    others = sorted((part for part in parts if not part.is_Rational), key=_CANONICAL)
    return sp.Add._from_args([*numbers, *others], is_commutative=True)  # noqa: SLF001


def _factors_but_number(term: sp.Expr) -> tuple[sp.Expr, ...]:
    factors = sp.Mul.make_args(term)
    return factors[1:] if factors[0].is_Rational else factors


def power(base: sp.Expr, exponent: int) -> sp.Expr:
    """The same as ``base**exponent``."""
    if exponent not in (0, 1) and (base.is_Symbol or base.is_Add) and base.free_symbols:
        return sp.Pow(base, exponent, evaluate=False)
    return base**exponent


def exponential(argument: sp.Expr) -> sp.Expr:
    """``sp.exp(argument)``, which is simplified only if it is a number."""
    return sp.exp(argument, evaluate=not argument.free_symbols)

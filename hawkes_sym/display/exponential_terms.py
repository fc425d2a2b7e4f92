"""Taking an exponential polynomial in one variable apart again, once it has been written as SymPy.

>>> a, t = sp.symbols("a t")
>>> by_exponential(3 * (1 + t) * sp.exp(-a * t), t)
{(a, 0): 3, (a, 1): 3}
"""

from __future__ import annotations

from collections import defaultdict
from functools import reduce
from typing import TypeAlias

import sympy as sp

#: The coefficient of t^power exp(-rate t), by (rate, power).
ExponentialTerms: TypeAlias = dict[tuple[sp.Expr, int], sp.Expr]


def by_exponential(expr: sp.Expr, t: sp.Symbol) -> ExponentialTerms:
    """The terms of an expression in t, exponentials, sines and cosines. A wave gives two complex rates."""
    if not expr.has(t):
        return {(sp.S.Zero, 0): expr} if expr != 0 else {}
    if expr == t:
        return {(sp.S.Zero, 1): sp.S.One}
    if isinstance(expr, sp.exp):
        return {(-expr.exp.diff(t), 0): sp.exp(expr.exp.xreplace({t: 0}))}
    if isinstance(expr, sp.sin | sp.cos):
        return by_exponential(expr.rewrite(sp.exp, deep=False), t)
    if expr.is_Add:
        return _collected([term for summand in expr.args for term in by_exponential(summand, t).items()])
    factors = [expr.base] * int(expr.exp) if expr.is_Pow else expr.args
    return reduce(_product, (by_exponential(factor, t) for factor in factors))


def _product(left: ExponentialTerms, right: ExponentialTerms) -> ExponentialTerms:
    return _collected([((r + s, p + q), a * b) for (r, p), a in left.items() for (s, q), b in right.items()])


def _collected(terms: list[tuple[tuple[sp.Expr, int], sp.Expr]]) -> ExponentialTerms:
    collected: ExponentialTerms = defaultdict(int)
    for key, coefficient in terms:
        collected[key] += coefficient
    return dict(collected)

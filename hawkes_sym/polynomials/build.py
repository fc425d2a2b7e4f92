"""Building SymPy sums and products whose arguments are known not to combine.

The results equal those of ``Add`` and ``Mul``, which spend most of their time finding that out.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cmp_to_key

import sympy as sp

_CANONICAL = cmp_to_key(sp.Basic.compare)


def product(factors: Iterable[sp.Expr]) -> sp.Expr:
    number, others, bases = sp.S.One, [], set()
    plain = True
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            if part.is_Rational:
                number = part if number is sp.S.One else number * part
                continue
            base = part.base if part.is_Pow else sp.E if isinstance(part, sp.exp) else part
            plain = plain and base not in bases and (not part.is_Pow or part.exp.is_Integer) and base is not sp.I
            bases.add(base)
            others.append(part)
    if not plain or number == 0 or (len(others) == 1 and others[0].is_Add):
        return sp.Mul(number, *others)
    others.sort(key=_CANONICAL)
    return sp.Mul(*(others if number is sp.S.One else [number, *others]), evaluate=False)


def total(terms: Iterable[sp.Expr]) -> sp.Expr:
    parts = [part for term in terms for part in sp.Add.make_args(term) if part is not sp.S.Zero]
    shapes = {part.args[1:] if part.is_Mul and part.args[0].is_Rational else _shape(part) for part in parts}
    if len(shapes) < len(parts):
        return sp.Add(*parts)
    others = sorted((part for part in parts if not part.is_Rational), key=_CANONICAL)
    return sp.Add(*(part for part in parts if part.is_Rational), *others, evaluate=False)


def _shape(term: sp.Expr) -> tuple[sp.Expr, ...]:
    return () if term.is_Rational else sp.Mul.make_args(term)


def power(base: sp.Expr, exponent: int) -> sp.Expr:
    if exponent not in (0, 1) and (base.is_Symbol or base.is_Add) and base.free_symbols:
        return sp.Pow(base, exponent, evaluate=False)
    return base**exponent


def exponential(argument: sp.Expr) -> sp.Expr:
    return sp.exp(argument, evaluate=not argument.free_symbols)

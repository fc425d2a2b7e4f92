"""How long an expression prints, and products that SymPy leaves as they are."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=200_000)
def printed_length(expr: sp.Expr) -> int:
    """About the number of characters in the text, found without printing."""
    if expr.is_Rational:
        return 1 + int(0.302 * abs(expr.p).bit_length()) + (expr.q > 1) * (2 + int(0.302 * expr.q.bit_length()))
    if expr.is_Atom:
        return len(str(getattr(expr, "name", expr)))
    if expr.is_Add:
        return sum(printed_length(term) + 3 for term in expr.args) - 3
    if expr.is_Mul:
        return sum(factor_length(factor) + 1 for factor in expr.args if factor != -1) - 1
    if expr.is_Pow:
        power = 4 if abs(expr.exp) == sp.S.Half else 0 if expr.exp == -1 else 2 + factor_length(expr.exp)
        return factor_length(expr.base) + power
    return len(type(expr).__name__) + sum(printed_length(argument) + 2 for argument in expr.args)


def factor_length(expr: sp.Expr) -> int:
    return printed_length(expr) + 2 * expr.is_Add


def kept_product(factors: Iterable[sp.Expr]) -> sp.Expr:
    """The product, without multiplying a number into a sum."""
    parts = [part for factor in factors for part in sp.Mul.make_args(factor)]
    number, rest = sp.Mul(*(x for x in parts if x.is_Rational)), sp.Mul(*(x for x in parts if not x.is_Rational))
    if rest.is_Add and abs(number) not in (0, 1):
        return sp.Mul(number, rest, evaluate=False)
    return number * rest


def replaced(expr: sp.Expr, names: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """As `xreplace`, but products stay products."""
    if expr in names:
        return names[expr]
    args = [replaced(argument, names) for argument in expr.args]
    if all(a is b for a, b in zip(args, expr.args)):
        return expr
    if isinstance(expr, sp.Abs | sp.exp):
        return expr.func(*args, evaluate=False)
    return kept_product(args) if expr.is_Mul else expr.func(*args)


def awkwardness(expr: sp.Expr) -> int:
    """The length, and more for each exp(...) - 1, which an author would turn around."""
    turned = [x for x in expr.atoms(sp.Add) if len(x.args) == 2 and x.args[0] == -1 and isinstance(x.args[1], sp.exp)]
    return printed_length(expr) + 15 * len(turned)

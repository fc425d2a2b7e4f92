"""Walks over a closed form for its series. Each visits a shared part once, where SymPy's own would take too long."""

from __future__ import annotations

from functools import cache

import sympy as sp

from hawkes_sym.display.algebraic import Constant
from hawkes_sym.formula.asymptotics import SMALL_NUMBER, Fading, Unknown


def with_fading_exponentials(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The expression with each exponential that holds a symbol marked as one that cannot grow."""

    @cache
    def of(part: sp.Expr) -> sp.Expr:
        if isinstance(part, sp.exp):
            return Fading(part.exp) if part.has(symbol) else part
        return _rebuilt(part, tuple(map(of, part.args)))

    return of(expr)


def _rebuilt(expr: sp.Expr, args: tuple[sp.Expr, ...]) -> sp.Expr:
    if all(a is b for a, b in zip(args, expr.args)):
        return expr
    is_plain = isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.Abs)
    return expr.func(*args, evaluate=False) if is_plain else expr.func(*args)


def substituted(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """As `substitute`, but visiting each shared part once, and simplifying nothing."""

    @cache
    def of(part: sp.Expr) -> sp.Expr:
        return value if part == symbol else _rebuilt(part, tuple(map(of, part.args)))

    return of(expr)


def generators_of(expr: sp.Expr) -> list[sp.Expr]:
    """The parts of an expression in which it is a rational function."""
    found: list[sp.Expr] = []

    @cache
    def visit(part: sp.Expr) -> None:
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            list(map(visit, part.args))
        else:
            found.append(part)

    visit(expr)
    return found


def constants_in(expr: sp.Expr) -> list[sp.Expr]:
    """The roots and functions in an expression that do not depend on the small number."""
    found: list[sp.Expr] = []

    @cache
    def varies(part: sp.Expr) -> bool:
        if any(list(map(varies, part.args))) or part == SMALL_NUMBER or isinstance(part, Unknown):
            return True
        if isinstance(part, sp.Function | Constant) or (part.is_Pow and not part.exp.is_Integer):
            found.append(part)
        return False

    varies(expr)
    return found

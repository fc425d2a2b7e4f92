"""How long an expression prints, and ways to rebuild one without SymPy making it longer.

All lengths are in characters of plain text. They are estimates, good enough to compare two forms of one value.

>>> a, b = sp.symbols("a b")
>>> kept_product([sp.Integer(2), a + b]), 2 * (a + b)
(2*(a + b), 2*a + 2*b)
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache

import sympy as sp

from hawkes_sym.polynomials import build
from hawkes_sym.typesetting.decimals import decimal_text

#: The " + " or " - " between two terms.
SIGN_LENGTH = 3
#: log10(2), rounded up.
_DIGITS_PER_BIT = 0.302
#: What exp(...) - 1 counts for beyond its length, so that 1 - exp(...) is preferred even where it is a little longer.
_TURNED_DECAY_PENALTY = 15
#: SymPy simplifies a root only if what stands under it is at most this long.
_LONG_RADICAND = 400


def _digit_count(number: int) -> int:
    return 1 + int(_DIGITS_PER_BIT * number.bit_length())


@lru_cache(maxsize=200_000)
def printed_length(expr: sp.Expr) -> int:
    """About the number of characters in the text, found without printing. A leading minus sign is not counted."""
    if expr.is_Integer:
        return _digit_count(expr.p)
    if expr.is_Rational:
        return _digit_count(expr.p) + len("/") + _digit_count(expr.q)
    if expr.is_Float:
        return len(decimal_text(abs(expr)))
    if expr.is_Atom:
        return len(str(getattr(expr, "name", expr)))
    if expr.is_Add:
        return terms_length(expr.args) - SIGN_LENGTH
    if expr.is_Mul:
        return sum(factor_length(factor) + len("*") for factor in expr.args if factor != -1) - len("*")
    if expr.is_Pow:
        return factor_length(expr.base) + _exponent_length(expr.exp)
    return len(type(expr).__name__) + sum(printed_length(argument) + len(", ") for argument in expr.args)


def _exponent_length(exponent: sp.Expr) -> int:
    if abs(exponent) == sp.S.Half:
        return len("sqrt")
    if exponent == -1:
        return 0  # a "/" takes the place of the "*"
    return len("**") + factor_length(exponent)


def factor_length(expr: sp.Expr) -> int:
    """The length within a product, where a sum needs brackets."""
    length = printed_length(expr)
    return length + len("()") if expr.is_Add else length


def terms_length(terms: Iterable[sp.Expr]) -> int:
    """The length of these terms, with a sign before each."""
    return sum(printed_length(term) + SIGN_LENGTH for term in terms)


def awkwardness(expr: sp.Expr) -> int:
    """The length, and more for each exp(...) - 1, which an author would turn around."""
    turned = [x for x in expr.atoms(sp.Add) if len(x.args) == 2 and x.args[0] == -1 and isinstance(x.args[1], sp.exp)]
    return printed_length(expr) + _TURNED_DECAY_PENALTY * len(turned)


def kept_product(factors: Iterable[sp.Expr]) -> sp.Expr:
    """The product, without multiplying a number into a sum."""
    parts = [part for factor in factors for part in sp.Mul.make_args(factor)]
    number = build.product(part for part in parts if part.is_Rational)
    rest = build.product(part for part in parts if not part.is_Rational)
    if rest.is_Add and abs(number) not in (0, 1):
        return sp.Mul(number, rest, evaluate=False)
    return rest if number is sp.S.One else build.product([number, rest])


def kept_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The power. A root of a long base stays as it is, since SymPy would take long to look for the signs in it."""
    if not exponent.is_Integer and not base.is_Pow and printed_length(base) > _LONG_RADICAND:
        return sp.Pow(base, exponent, evaluate=False)
    return base**exponent


def replaced(expr: sp.Expr, replacements: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """As `xreplace`, but products stay products, and absolute values and exponentials are not simplified."""
    if expr in replacements:
        return replacements[expr]
    args = [replaced(argument, replacements) for argument in expr.args]
    if all(new is old for new, old in zip(args, expr.args)):
        return expr
    if isinstance(expr, sp.Abs | sp.exp):
        return expr.func(*args, evaluate=False)
    if expr.is_Mul:
        return kept_product(args)
    if expr.is_Pow:
        return kept_power(*args)
    return expr.func(*args)

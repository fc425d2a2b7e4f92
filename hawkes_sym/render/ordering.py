"""The order in which a person writes terms and factors."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import sympy as sp

from hawkes_sym.display.written import degree_in


def is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _is_decay(term: sp.Expr) -> bool:
    return str(term.as_coeff_Mul()[1]).startswith(("beta", "β"))


def ordered_terms(expr: sp.Expr, variables: Collection[sp.Symbol]) -> list[sp.Expr]:
    """A sum's terms, starting with a positive one: beta - alpha, and t2 + t3 - 2 t1."""

    def degrees(term: sp.Expr) -> tuple[Any, ...]:
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(term)]
        plain = sorted((base.name, -int(e)) for base, e in powers if base.is_Symbol and e.is_Integer)
        others = sum(not (base.is_Symbol or base.is_Rational) for base, _ in powers)
        return term.has(sp.I), -degree_in(term, variables), others, [*plain, ("\U0010ffff", 0)]

    terms = sorted(expr.args, key=degrees)
    if all(term.as_coeff_Mul()[1].is_Atom for term in terms):
        is_difference = any(map(is_negative, terms))
        return sorted(terms, key=lambda term: (is_negative(term), not (is_difference and _is_decay(term))))
    if is_negative(terms[0]) and not is_negative(terms[-1]) and degrees(terms[0])[:3] == degrees(terms[-1])[:3]:
        terms.reverse()
    first = next((k for k, term in enumerate(terms) if not is_negative(term)), 0)
    return [terms.pop(first), *terms]


def with_content_in_front(expr: sp.Expr) -> sp.Expr:
    """A function's argument as -3 (t2 - t1) / 4, where SymPy keeps 3 t1 / 4 - 3 t2 / 4."""
    number, rest = expr.as_coeff_Mul()
    sums = [factor for factor in sp.Mul.make_args(rest) if factor.is_Add and not factor.is_number]
    if len(sums) != 1 or not all(term.as_coeff_Mul()[1].is_Atom for term in sums[0].args):
        return expr
    content, primitive = sums[0].primitive()
    last = max(primitive.args, key=lambda term: sp.default_sort_key(term.as_coeff_Mul()[1]))
    if expr.is_Add and is_negative(last):
        content, primitive = -content, -primitive
    factors = [
        number * content,
        *(primitive if factor is sums[0] else factor for factor in sp.Mul.make_args(rest)),
    ]
    return sp.Mul(*(factor for factor in factors if factor != 1), evaluate=False)


class Product(NamedTuple):
    """sign * (top / bottom) * after, where `after` holds the exponentials and other functions."""

    is_negative: bool
    top: list[sp.Expr]
    bottom: list[sp.Expr]
    after: list[sp.Expr]


def ordered_factors(expr: sp.Expr, variables: Collection[sp.Symbol]) -> Product:
    number, rest = expr.as_coeff_Mul()
    size = abs(number)
    top, bottom = ([x] * (x != 1) for x in (sp.fraction(size) if size.is_Rational else (size, sp.S.One)))
    after = []

    def rank(factor: sp.Expr) -> tuple[Any, ...]:
        base = factor.base if factor.is_Pow else factor
        varies = any(symbol in variables for symbol in base.free_symbols) if variables else False
        name = getattr(base, "name", "")
        is_number = base.is_Rational or base is sp.I or base is sp.pi
        return (
            not is_number,
            varies,
            not base.is_Atom,
            not isinstance(base, sp.exp),
            len(base.args),
            str(name),
        )

    for factor in sorted(sp.Mul.make_args(rest), key=rank) if rest != 1 else ():
        if factor.is_Pow and is_negative(factor.exp):
            bottom.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
        elif isinstance(factor, sp.exp | sp.sin | sp.cos):
            after.append(factor)
        else:
            top.append(factor)
    return Product(bool(number.is_negative), top, bottom, after)

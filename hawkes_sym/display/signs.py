"""Taking out of roots and absolute values the factors whose signs are known, so that they can cancel.

>>> n, x = sp.symbols("n x", real=True)
>>> with_known_signs(sp.sqrt(x / (n - 1) ** 2), {n - 1: -1, 1 - n: 1}.get)
sqrt(x)/(1 - n)
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import sympy as sp

from hawkes_sym.display.lengths import kept_product, replaced
from hawkes_sym.display.written import Display
from hawkes_sym.polynomials.factoring import factored

#: Gives 1 or -1 where the sign of an expression is proved, and otherwise None.
SignProver: TypeAlias = Callable[[sp.Expr], int | None]


def in_names(sign: SignProver, display: Display) -> SignProver:
    """The prover for expressions in a display's names, which have no sign but that of what they stand for."""

    def of_written_out(expr: sp.Expr) -> int | None:
        written_out = expr.xreplace(display.meanings)
        return None if written_out.has(*display.meanings) else sign(written_out)

    return of_written_out


def with_known_signs(expr: sp.Expr, sign: SignProver) -> sp.Expr:
    """The same value wherever those signs hold."""
    changed: dict[sp.Expr, sp.Expr] = {}
    for part in sp.postorder_traversal(expr):
        if isinstance(part, sp.Abs):
            known, rest = _split(replaced(part.args[0], changed), sign)
            changed[part] = kept_product([*(base**power for base, power in known), _modulus(rest)])
        elif part.is_Pow and part.exp.is_Rational and not part.exp.is_Integer and not part.base.is_Atom:
            known, rest = _split(replaced(part.base, changed), sign)
            changed[part] = kept_product([*(base ** (power * part.exp) for base, power in known), rest**part.exp])
    return replaced(expr, changed)


def _split(product: sp.Expr, sign: SignProver) -> tuple[list[tuple[sp.Expr, sp.Expr]], sp.Expr]:
    """Positive bases with their powers, and what is left of the product."""
    known = []
    rest = []
    for factor in sp.Mul.make_args(product if product.has(sp.exp, sp.I) else factored(product)):
        base, power = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
        own = sign(base) if power.is_Rational and not base.has(sp.I) else None
        if own == 1:
            known.append((base, power))
        elif own == -1 and power.is_Integer:
            known.append((-base, power))
            rest.append(sp.S.NegativeOne**power)
        else:
            rest.append(factor)
    return known, sp.Mul(*rest)


def _modulus(expr: sp.Expr) -> sp.Expr:
    """|expr|, which SymPy would multiply out if it is complex."""
    if expr.is_number:
        return abs(expr)
    return sp.Abs(-expr if expr.as_coeff_Mul()[0] == -1 else expr, evaluate=False)

"""Turning around the sums that are written with the wrong sign, such as -a - b and exp(-x) - 1.

>>> a, b, x = sp.symbols("a b x")
>>> oriented(sp.Mul(x, -a - b, evaluate=False), modes=[])
-x*(a + b)
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from hawkes_sym.display.lengths import kept_product, replaced
from hawkes_sym.typesetting.ordering import is_negative


def oriented(expr: sp.Expr, modes: Sequence[sp.Symbol]) -> sp.Expr:
    """The same value. A named mode is subtracted from a decay, or from a later one of the `modes`."""
    changed: dict[sp.Expr, sp.Expr] = {}
    for part in sp.postorder_traversal(expr):
        if part.is_Mul and part not in changed:
            factors = [replaced(factor, changed) for factor in part.args]
            turned = [_turned(factor, modes) for factor in factors]
            if any(new is not old for new, old in zip(turned, part.args)):
                changed[part] = kept_product(turned)
    return replaced(expr, changed)


def _turned(factor: sp.Expr, modes: Sequence[sp.Symbol]) -> sp.Expr:
    base, power = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
    if base.is_Add and power.is_Integer and _is_backwards(base, modes):
        return sp.Mul(sp.S.NegativeOne**power, (-base) ** power, evaluate=False)
    return factor


def _is_backwards(total: sp.Expr, modes: Sequence[sp.Symbol]) -> bool:
    added = [term for term in total.args if not is_negative(term)]
    if not added:
        return True
    if len(total.args) != 2 or len(added) != 1:
        return False
    subtracted = added[0] - total
    if isinstance(added[0], sp.exp):
        return subtracted == 1 and is_negative(added[0].exp)
    first, second = (term.as_base_exp()[0] for term in (added[0], subtracted))
    return first in modes and second.is_Symbol and second not in modes[: modes.index(first)]

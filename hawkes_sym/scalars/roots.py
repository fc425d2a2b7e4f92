"""Keeps SymPy from simplifying very high roots of whole numbers.

A fitted exponent such as 1.4213371 is an exact fraction here. To tidy 12**(14213371/10000000), SymPy would build a
number with millions of digits, and with a double's digits it never ends. Such a power can arise in any substitution or
product, so the one method that does it is wrapped. The power then stays as written, with the same value.
"""

from __future__ import annotations

import sympy as sp

_HIGHEST_ROOT = 1000
_simplified_power = sp.Integer._eval_power


def _power(base: sp.Integer, exponent: sp.Expr) -> sp.Expr | None:
    is_too_high = exponent.is_Rational and exponent.q > _HIGHEST_ROOT and base.p > 1
    return None if is_too_high else _simplified_power(base, exponent)


def leave_high_roots_alone() -> None:
    sp.Integer._eval_power = _power

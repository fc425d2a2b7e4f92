"""Telling whether a long expression is 0, without simplifying it."""

from __future__ import annotations

import sympy as sp

from hawkes_sym.scalars.symbols import by_name, symbols_of
from hawkes_sym.tape.generic import GenericEvaluator, generic_point
from hawkes_sym.tape.nodes import Tape

# A sum is taken to be zero if, at one arbitrary point and with this precision, it is a narrow ball around 0.
_BITS, _RADIUS = 400, 1e-60


def is_zero(expr: sp.Expr) -> bool:
    """Whether an expression vanishes for all values of its symbols, as its value at one arbitrary point shows."""
    point = generic_point(by_name(symbols_of([expr])))
    (ball,) = GenericEvaluator(point).balls([Tape(may_be_complex=True).convert(expr)], _BITS)
    return ball.is_finite() and ball.contains(0) and ball.rad() < _RADIUS

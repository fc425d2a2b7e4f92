"""Signs of expressions, and the conditions that parameters must meet.

A parameter whose sign was not declared is taken to be positive:

>>> a, b = sp.symbols("a b")
>>> compare(a + b, a)
1
>>> compare(a, b) is None
True
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.scalars.expanding import difference
from hawkes_sym.scalars.powers import substitute


class Condition(NamedTuple):
    """The requirement ``value > 0`` if it is `strict`, and otherwise ``value >= 0``."""

    value: sp.Expr
    strict: bool
    #: The text of the error if it is not met.
    message: str

    @property
    def fails(self) -> bool:
        """Whether it is false for all positive values of the symbols."""
        if self.value.is_Rational:  # SymPy would deduce all that it can of the number, which takes far longer
            return self.value.p <= 0 if self.strict else self.value.p < 0
        value = as_positive(self.value)
        return bool(value.is_negative or (self.strict and value.is_nonpositive))

    def check(self) -> None:
        """Raise HawkesError if it is sure to fail. A condition that depends on its symbols passes."""
        if self.fails:
            raise HawkesError(self.message)


def as_positive(expr: sp.Expr) -> sp.Expr:
    """The expression with every symbol of undeclared sign taken as positive."""
    unsigned = [symbol for symbol in expr.free_symbols if symbol.is_positive is None]
    return substitute(expr, {symbol: sp.Symbol(symbol.name, positive=True) for symbol in unsigned})


def compare(a: sp.Expr, b: sp.Expr) -> int | None:
    """The sign of a - b for positive symbols, or None if that depends on their values."""
    gap = as_positive(difference(a, b))
    if gap == 0 or gap.is_zero:
        return 0
    if gap.is_nonnegative:
        return 1
    if gap.is_nonpositive:
        return -1
    return None

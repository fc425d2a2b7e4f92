"""SymPy objects of our own that the typesetter must recognise."""

from __future__ import annotations

import sympy as sp

#: `evalf` counts digits and its hook counts bits. A digit holds more than three bits, and a few digits are spare.
_BITS_PER_DIGIT, _SPARE_DIGITS = 3, 5


class NamedNumber(sp.AtomicExpr):
    """A number that is written by its name, as a symbol is. A subclass says what its value is."""

    __slots__ = ("name",)
    name: str


class RealPart(sp.Function):
    """A sum over conjugate modes, which is real: evaluating it drops the rounding in its imaginary part."""

    is_extended_real = True

    @classmethod
    def eval(cls, value: sp.Expr) -> sp.Expr | None:
        return value if value.is_Number else None

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not self.is_number:
            return None
        return sp.re(self.args[0].evalf(prec // _BITS_PER_DIGIT + _SPARE_DIGITS))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return RealPart(self.args[0].diff(symbol))

    @staticmethod
    def _imp_(value: complex) -> float:
        """What `sympy.lambdify` calls in its place."""
        return value.real


class exp(sp.exp):
    """An exponential that stays whole. SymPy's own would write exp(1600.5 - t) as 1.2e695 exp(-t)."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> None:
        return None

    def as_base_exp(self) -> tuple[sp.Expr, sp.Expr]:
        return self, sp.S.One

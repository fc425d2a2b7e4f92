"""What a limit or a series takes to be true of the other symbols."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy as sp

from hawkes_sym.display.algebraic import Constant, RealPart, Root
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.scalars.exact import as_positive
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.expressions import as_expr
from hawkes_sym.tape.nodes import Node, Tape
from hawkes_sym.tape.rewriting import replayed


def on_tape(expr: sp.Expr, tape: Tape) -> Node:
    """The expression as a node. The roots in it may be complex, although the whole is real."""
    other = Tape(tape.variables, may_be_complex=expr.has(RealPart, Root, Constant))
    return replayed([other.convert(expr.replace(RealPart, lambda x: x))], tape, {})[0]


def sign_of_number(number: sp.Expr) -> int:
    """The sign of the real part, which is 0 if hundreds of bits cannot tell it from that."""
    if number.is_Rational:
        return int(sp.sign(number))
    (ball,) = Evaluator().balls([on_tape(RealPart(number), Tape()).apply("real")], 512)
    return int(ball > 0) - int(ball < 0)


class Premise(NamedTuple):
    """That the real part of `value` is ">" or ">=" 0, or that the value is "!=" 0."""

    value: sp.Expr
    relation: str
    #: Whether it is printed. One that the model's own conditions or a symbol's being positive imply is only enforced.
    is_shown: bool = False

    @staticmethod
    def of(condition: Node) -> Premise:
        """From a comparison of two nodes."""
        low, high = map(as_expr, condition.args)
        return Premise(high - low, ">" if condition.op == "lt" else ">=")

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Premise:
        return self._replace(value=substitute(self.value, values))

    @property
    def fails(self) -> bool:
        """Whether it has no symbols left and is false."""
        if self.value.free_symbols:
            return False
        if self.value.has(sp.nan, sp.zoo):
            return True
        sign = sign_of_number(self.value)
        if self.relation == "!=":
            return not sign and not sign_of_number(sp.I * self.value)
        return sign < 0 or (sign == 0 and self.relation == ">")

    def node(self, tape: Tape) -> Node:
        value = on_tape(self.value, tape).apply("abs" if self.relation == "!=" else "real")
        return tape.node(0).apply("le" if self.relation == ">=" else "lt", value)

    def as_relation(self) -> sp.Basic:
        return sp.Rel(self.value, 0, self.relation, evaluate=False)


#: SymPy is asked for the sign of an expression only up to this many operations, since it can take long over it.
_LONGEST_PLAIN = 30


def plain_sign(expr: sp.Expr) -> int | None:
    """The sign, if it is the same for all positive symbols and that is plain to see."""
    if expr.is_number:
        return sign_of_number(expr)
    known = as_positive(expr) if sp.count_ops(expr) < _LONGEST_PLAIN else sp.Dummy()
    return 1 if known.is_positive else -1 if known.is_negative else None


class Facts:
    """Signs that follow from expressions which are known to be positive."""

    def __init__(self, positive: Iterable[sp.Expr]) -> None:
        self._signs: dict[sp.Expr, int] = {}
        for fact in positive:
            sign, rest = self._by_factors(fact)
            if len(rest) == 1:
                self._signs[rest[0]] = sign

    def _by_factors(self, expr: sp.Expr) -> tuple[int, list[sp.Expr]]:
        """The product of the signs that are known, and the factors with an odd power whose signs are not."""
        sign, rest = 1, []
        for factor in sp.Mul.make_args(factored(expr)):
            base, exponent = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
            own = self._signs.get(base) or plain_sign(base)
            if own is None or (own < 0 and not exponent.is_Integer):
                rest.append(base if exponent.is_odd else factor)
            elif exponent.is_odd or own == 0:
                sign *= own
        return sign, rest

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign of a real expression, if it follows."""
        if (sign := plain_sign(expr)) is not None or expr.has(sp.I, Root, Constant):
            return sign
        sign, rest = self._by_factors(expr)
        return None if rest else sign

"""Conditions on symbols: those under which a formula holds, and the signs that follow from them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import arb

from hawkes_sym.display.algebraic import Constant, Root
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.scalars.conditions import as_positive
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.expressions import as_expr
from hawkes_sym.tape.nodes import Node, Tape
from hawkes_sym.tape.rewriting import replayed
from hawkes_sym.typesetting.symbols import RealPart

#: An order of times. Each inner tuple is increasing, so ((t1, t2, t3),) means t1 <= t2 <= t3.
Chains: TypeAlias = tuple[tuple[sp.Expr, ...], ...]

#: A number counts as 0 if ball arithmetic with this many bits cannot tell it from 0.
BITS_FOR_ZERO = 512

#: SymPy is asked for the sign of an expression only below this many operations, since it can take long over it.
_MOST_OPERATIONS_FOR_SIGN = 30


def gaps_in(chains: Chains) -> list[sp.Expr]:
    """The differences of neighbouring times, none of which is negative where the order holds."""
    return [later - earlier for chain in chains for earlier, later in itertools.pairwise(chain)]


def relations_in(chains: Chains) -> list[sp.Basic]:
    """The order as SymPy relations between neighbouring times."""
    return [earlier <= later for chain in chains for earlier, later in itertools.pairwise(chain)]


def on_tape(expr: sp.Expr, tape: Tape) -> Node:
    """The expression as a node of the tape. The roots in it may be complex, although the whole is real."""
    scratch = Tape(tape.variables, may_be_complex=expr.has(RealPart, Root, Constant))
    node = scratch.convert(expr.replace(RealPart, lambda argument: argument))
    return replayed([node], tape, {})[0]


def sign_of_ball(ball: arb) -> int:
    """The sign that all of a real ball has, or 0 if it holds 0."""
    if ball > 0:
        return 1
    if ball < 0:
        return -1
    return 0


def _sign_of_number(number: sp.Expr) -> int:
    """The sign of the real part."""
    if number.is_Rational:
        return int(sp.sign(number))
    real_part = on_tape(RealPart(number), Tape()).apply("real")
    (ball,) = Evaluator().balls([real_part], BITS_FOR_ZERO)
    return sign_of_ball(ball)


class Premise(NamedTuple):
    """The condition ``value > 0``, ``value >= 0`` or ``value != 0``. The first two are on the real part."""

    value: sp.Expr
    #: ">", ">=" or "!=".
    relation: str
    #: Whether it is printed with the formula. One that follows from the model's own conditions, or from the symbols
    #: being positive, is enforced in calls but not printed.
    is_shown: bool = False

    @staticmethod
    def of(comparison: Node) -> Premise:
        """The premise that a node "lt" or "le" stands for."""
        low, high = map(as_expr, comparison.args)
        relation = ">" if comparison.op == "lt" else ">="
        return Premise(high - low, relation)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Premise:
        return self._replace(value=substitute(self.value, values))

    @property
    def gives_sign(self) -> bool:
        """Whether it says on which side of 0 the value lies."""
        return self.relation != "!="

    @property
    def fails(self) -> bool:
        """Whether it has no symbols left and is false."""
        if self.value.free_symbols:
            return False
        if self.value.has(sp.nan, sp.zoo):
            return True
        sign = _sign_of_number(self.value)
        if self.relation == ">":
            return sign <= 0
        if self.relation == ">=":
            return sign < 0
        return sign == 0 and _sign_of_number(sp.I * self.value) == 0

    def node(self, tape: Tape) -> Node:
        """The test as a node of the tape."""
        value = on_tape(self.value, tape)
        size = value.apply("real" if self.gives_sign else "abs")
        comparison = "le" if self.relation == ">=" else "lt"
        return tape.node(0).apply(comparison, size)

    def as_relation(self) -> sp.Basic:
        return sp.Rel(self.value, 0, self.relation, evaluate=False)


def _plain_sign(expr: sp.Expr) -> int | None:
    """The sign, if it is the same for all positive symbols and SymPy sees that at once."""
    if expr.is_number:
        return _sign_of_number(expr)
    if sp.count_ops(expr) >= _MOST_OPERATIONS_FOR_SIGN:
        return None
    with_positive_symbols = as_positive(expr)
    if with_positive_symbols.is_positive:
        return 1
    if with_positive_symbols.is_negative:
        return -1
    return None


class Facts:
    """Proves signs factor by factor, from positive symbols and from expressions that are known to be positive.

    >>> alpha, beta = sp.symbols("alpha beta", positive=True)
    >>> Facts([1 - alpha / beta]).sign(alpha**2 - beta**2)
    -1
    """

    def __init__(self, positive: Iterable[sp.Expr]) -> None:
        self._signs: dict[sp.Expr, int] = {}
        for fact in positive:
            # If a positive product has just one factor of unknown sign, that has the sign of the others together.
            sign, unknown_factors = self._by_factors(fact)
            if len(unknown_factors) == 1:
                self._signs[unknown_factors[0]] = sign

    def _by_factors(self, expr: sp.Expr) -> tuple[int, list[sp.Expr]]:
        """The sign of the product of the factors whose signs are known, and the other factors."""
        sign = 1
        unknown_factors = []
        for factor in sp.Mul.make_args(factored(expr)):
            base, exponent = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
            sign_of_base = self._signs.get(base) or -self._signs.get(-base, 0) or _plain_sign(base)
            if sign_of_base is None or (sign_of_base < 0 and not exponent.is_Integer):
                # An odd power has the sign of its base.
                unknown_factors.append(base if exponent.is_odd else factor)
            elif exponent.is_odd or sign_of_base == 0:
                sign *= sign_of_base
        return sign, unknown_factors

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign of a real expression, or None if it does not follow."""
        sign = _plain_sign(expr)
        if sign is not None:
            return sign
        if expr.has(sp.I, Root, Constant):  # its factors may be complex
            return None
        sign, unknown_factors = self._by_factors(expr)
        return None if unknown_factors else sign


def sign_for_any(expr: sp.Expr, unsigned: Sequence[sp.Symbol]) -> int | None:
    """The sign, if it is the same whichever signs these symbols have. All others are positive."""
    choices = itertools.product(*([(symbol, symbol), (symbol, -symbol)] for symbol in unsigned))
    signs = {_plain_sign(substitute(expr, dict(choice))) for choice in choices}
    return signs.pop() if len(signs) == 1 else None


def plainly_written(chain: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
    """An order of two times with no term on both sides and none subtracted: D <= t for 0 <= t - D."""
    if len(chain) != 2:
        return chain
    terms = sp.Add.make_args(chain[1] - chain[0])
    subtracted = [term for term in terms if term.could_extract_minus_sign()]
    return -sp.Add(*subtracted), sp.Add(*(term for term in terms if term not in subtracted))

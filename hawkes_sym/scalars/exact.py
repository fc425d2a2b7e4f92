"""Users' numbers, text and symbols as exact SymPy values, and symbols matched by name."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.errors import HawkesError, brief, suggest
from hawkes_sym.scalars.parsing import parse, plain_name
from hawkes_sym.scalars.powers import LongFraction, substitute, with_held_exponents

#: Functions that change form where their argument changes sign.
STEPS = (sp.Piecewise, sp.Heaviside, sp.Abs, sp.Min, sp.Max, sp.sign)
#: The most terms that SymPy is asked to multiply out, which takes it about a second.
MOST_EXPANDED_TERMS = 2000


class Condition(NamedTuple):
    """That `value` is positive, or if not `strict` that it is not negative."""

    value: sp.Expr
    strict: bool
    message: str

    @property
    def fails(self) -> bool:
        """Whether it is false for all positive values of the symbols."""
        value = as_positive(self.value)
        return bool(value.is_negative or (self.strict and value.is_nonpositive))

    def check(self) -> None:
        if self.fails:
            raise HawkesError(self.message)


def show(value: sp.Expr) -> str:
    """A value for a message: a short decimal if it is a number."""
    return f"{float(value):.10g}" if value.is_number and value.is_real else str(with_short_numbers(value))


def with_short_numbers(expr: sp.Expr) -> sp.Expr:
    """An expression for a message, with its long fractions as decimals."""
    long = (number for number in expr.atoms(sp.Rational) if number.q > 1000)
    held = {number: sp.Symbol(show(number)) for number in expr.atoms(LongFraction)}
    return substitute(expr, held | {number: sp.sign(number) * sp.Symbol(show(abs(number))) for number in long})


def exact(value: Any, what: str) -> sp.Expr:
    """One parameter, exactly. A float means the decimal that was typed."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if type(value) in (float, np.float64) and math.isfinite(value):
        return sp.Rational.from_coprime_ints(*Decimal(repr(float(value))).as_integer_ratio())
    if isinstance(value, sp.Basic) and any(
        type(atom).__name__ == "RandomSymbol" for atom in sp.preorder_traversal(value)
    ):
        raise HawkesError(
            f"{what} = {brief(value)} is a random variable; write a name in its place, such as Y, "
            'and give the model marks={"Y": variable}'
        )
    if isinstance(value, str):
        expr = parse(value, what)
    elif isinstance(value, sp.Expr) and not value.is_Matrix and not value.has(AppliedUndef):
        expr = with_held_exponents(substitute(value, {number: _decimal(number) for number in value.atoms(sp.Float)}))
    elif isinstance(value, numbers.Rational) and not isinstance(value, bool):
        expr = sp.Rational(int(value.numerator), int(value.denominator))
    elif isinstance(value, float | np.floating | Decimal | mpmath.mpf):
        expr = sp.Rational(Fraction(str(value))) if math.isfinite(value) else sp.nan
    else:
        raise HawkesError(
            f"{what} = {brief(value)} is not a parameter; give a real number, a SymPy expression, "
            'or text such as "1/2" or "beta"'
        )
    return require_real(expr, f"{what} = {brief(value)}")


def require_real(expr: sp.Expr, subject: str) -> sp.Expr:
    if expr.is_Rational:
        return expr
    if expr.has(sp.nan, sp.zoo) or (expr.has(sp.oo, -sp.oo) and not expr.has(sp.Integral, sp.Piecewise)):
        raise HawkesError(f"{subject} is NaN or infinite; give a finite number")
    if expr.has(sp.I) or (expr.is_number and expr.is_real is False):
        raise HawkesError(f"{subject} is complex; give a real value")
    return expr


def _decimal(number: sp.Float) -> sp.Rational:
    return sp.Rational(Fraction(repr(float(number)) if number._prec <= 53 else str(number)))


def as_positive(expr: sp.Expr) -> sp.Expr:
    """`expr` with every symbol of undeclared sign taken as positive."""
    unsigned = [symbol for symbol in expr.free_symbols if symbol.is_positive is None]
    return substitute(expr, {symbol: sp.Symbol(symbol.name, positive=True) for symbol in unsigned})


def difference(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """a - b, multiplied out so that equal terms cancel, unless that would be too long."""
    gap = a - b
    return sp.expand(gap) if count_expanded_terms(sp.S(gap)) <= MOST_EXPANDED_TERMS else gap


def compare(a: sp.Expr, b: sp.Expr) -> int | None:
    """The sign of a - b for positive symbols, or None if that depends on their values."""
    gap = as_positive(difference(a, b))
    if gap == 0 or gap.is_zero:
        return 0
    return 1 if gap.is_nonnegative else -1 if gap.is_nonpositive else None


def maximum(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """The larger of two values, without taking their symbols to be positive."""
    gap = difference(a, b)
    return (a if gap >= 0 else b) if gap.is_number else b + Ramp(gap)


class Ramp(sp.Function):
    """max(x, 0), which unlike SymPy's own is left alone until x is a number."""

    is_extended_real = True

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.Max(x, 0) if x.is_number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Switch(self.args[0])

    _imp_ = staticmethod(lambda x: np.maximum(x, 0))


class Switch(sp.Function):
    """1 for x >= 0 and else 0, left alone until x is a number. Its derivative is that away from 0."""

    is_extended_real = True

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.Heaviside(x, 1) if x.is_number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero

    _imp_ = staticmethod(lambda x: np.heaviside(x, 1))


def with_usual_steps(expr: sp.Expr) -> sp.Expr:
    """The expression with SymPy's own Max and Heaviside, for users."""
    if not expr.has(Ramp, Switch):
        return expr
    return expr.replace(Ramp, lambda x: sp.Max(x, 0)).replace(Switch, lambda x: sp.Heaviside(x, 1))


def as_steps(piecewise: sp.Piecewise) -> sp.Expr:
    """The same as a sum of products with Heaviside steps."""

    def indicator(test: sp.Basic) -> sp.Expr:
        if isinstance(test, sp.And):
            return sp.Mul(*map(indicator, test.args))
        if isinstance(test, sp.Or):
            return 1 - sp.Mul(*(1 - indicator(part) for part in test.args))
        if isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            return sp.Heaviside(test.gts - test.lts)
        if isinstance(test, sp.Not):
            return 1 - indicator(test.args[0])
        return sp.S.Zero if test == sp.false or isinstance(test, sp.Eq) else sp.S.One

    total, left = sp.S.Zero, sp.S.One
    for value, test in piecewise.args:
        total, left = total + left * indicator(test) * value, left * (1 - indicator(test))
    return total


def with_closed_steps(expr: sp.Expr) -> sp.Expr:
    """The expression with each Heaviside step equal to 1 at 0, where SymPy's is a half."""
    halves = (step for step in expr.atoms(sp.Heaviside) if step.args[1] == sp.S.Half)
    return substitute(expr, {step: sp.Heaviside(with_closed_steps(step.args[0]), 1) for step in halves})


def count_expanded_terms(expr: sp.Expr) -> int:
    """A bound on the terms of an expression once it is multiplied out, with each sine as two exponentials."""
    if expr.is_Add:
        return sum(map(count_expanded_terms, expr.args))
    if expr.is_Mul:
        return math.prod(map(count_expanded_terms, expr.args))
    if expr.is_Pow and expr.exp.is_Rational:
        whole = abs(int(expr.exp))
        return math.comb(count_expanded_terms(expr.base) + whole - 1, whole)
    return 2 if isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh) else 1


def multiplied_out(expr: sp.Expr, symbols: Iterable[sp.Symbol]) -> sp.Expr | None:
    """The expression as a sum of products, or None if that would be too long.

    Only the sums that hold these symbols are multiplied out, and functions are not looked into.
    """
    hidden: dict[sp.Expr, sp.Expr] = {}
    varying = tuple(symbols)

    def hide(part: sp.Expr) -> sp.Expr:
        if part.is_Atom:
            return part
        if part.has(*varying) and (
            part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer and part.exp > 0)
        ):
            return part.func(*map(hide, part.args))
        return hidden.setdefault(part, sp.Dummy())

    plain = hide(expr)
    if count_expanded_terms(plain) > MOST_EXPANDED_TERMS:
        return None
    return substitute(sp.expand(plain), {dummy: part for part, dummy in hidden.items()})


def is_analytic(expr: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether a symbol stands only in sums, products, whole powers and functions that are analytic everywhere."""
    if expr.is_Atom or not expr.has(symbol):
        return True
    is_whole_power = expr.is_Pow and (expr.exp.is_Integer or not expr.base.has(symbol))
    is_plain = expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp | sp.sin | sp.cos | sp.sinh | sp.cosh | sp.erf)
    return bool(is_plain or is_whole_power) and all(is_analytic(argument, symbol) for argument in expr.args)


#: The most forms of one test that are solved. A mesh finds what lies beyond them, more slowly.
_MOST_SIDES = 16


def _sides(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The forms that an expression takes, as each absolute value, minimum and maximum goes one way or another."""
    kink = next((part for part in sp.preorder_traversal(expr) if isinstance(part, sp.Abs | sp.Min | sp.Max)), None)
    if kink is None:
        yield expr
        return
    for side in (kink.args[0], -kink.args[0]) if isinstance(kink, sp.Abs) else kink.args:
        yield from _sides(substitute(expr, {kink: side}))


def step_tests(expr: sp.Expr) -> list[sp.Expr]:
    """Expressions that are 0 where this one may change form."""
    tests = [step.args[0] for step in expr.atoms(sp.Heaviside, sp.Abs, sp.sign)]
    tests += [a - b for step in expr.atoms(sp.Min, sp.Max) for a, b in itertools.combinations(step.args, 2)]
    return tests + [test.lhs - test.rhs for test in expr.atoms(sp.core.relational.Relational)]


def switching_points(expr: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """The values of a symbol at which an expression may change form, as far as linear equations give them."""
    tests = step_tests(expr)
    sides = dict.fromkeys(side for test in tests for side in itertools.islice(_sides(test), _MOST_SIDES))
    lines = [(substitute(side, {symbol: sp.S.Zero}), side.diff(symbol)) for side in sides]
    return [-at_zero / slope for at_zero, slope in lines if slope != 0 and not slope.has(symbol)]


def symbols_of(exprs: Iterable[sp.Expr]) -> set[sp.Symbol]:
    return {symbol for expr in exprs for symbol in expr.free_symbols}


def by_name(symbols: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    return tuple(sorted(set(symbols), key=lambda symbol: symbol.name))


def unify(symbols: Iterable[sp.Symbol], known: Iterable[sp.Symbol] = ()) -> dict[sp.Symbol, sp.Symbol]:
    """The replacements that leave one symbol for each name.

    A `known` symbol wins, and then a user's own symbol over one that was made from text.
    """
    chosen = {plain_name(symbol.name): symbol for symbol in known}
    ordered = sorted(symbols, key=lambda s: (s == sp.Symbol(s.name, positive=True), sp.srepr(s)))
    return {s: first for s in ordered if (first := chosen.setdefault(plain_name(s.name), s)) != s}


def find_symbol(key: Any, known: Iterable[sp.Symbol]) -> sp.Symbol:
    """The known symbol with the name of `key`, which is a symbol or a name."""
    names = {plain_name(symbol.name): symbol for symbol in known}
    name = key.name if isinstance(key, sp.Symbol) else key
    if not isinstance(name, str) or plain_name(name) not in names:
        raise HawkesError(f"{brief(name)} is not a parameter or variable here; {suggest(name, names)}")
    return names[plain_name(name)]


def substitution(
    arguments: tuple[Any, ...], keywords: Mapping[str, Any], known: tuple[sp.Symbol, ...]
) -> dict[sp.Symbol, sp.Expr]:
    """The arguments of a `subs` call: a dict, a list of pairs, one old and one new, or keywords."""
    pairs: list[Any]
    if len(arguments) == 1 and isinstance(arguments[0], Mapping):
        pairs = list(arguments[0].items())
    elif len(arguments) == 1 and isinstance(arguments[0], list | tuple | zip):
        pairs = list(arguments[0])
    else:
        pairs = [arguments] if arguments else []
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise HawkesError(f"subs got {brief(arguments)}; write subs(alpha=0.5) or subs({{alpha: 0.5}})")
    values: dict[sp.Symbol, sp.Expr] = {}
    for key, value in [*pairs, *keywords.items()]:
        symbol = find_symbol(key, known)
        if symbol in values:
            raise HawkesError(f"{symbol} is given twice; give it one value")
        values[symbol] = exact(value, symbol.name)
    # A symbol inside abs or a step may be negative, so it takes the place of a positive one with its name.
    signed = [s for value in values.values() for s in value.free_symbols if s.is_positive is None and value.has(*STEPS)]
    same = unify([*symbols_of(values.values()), *known], [*known, *signed])
    renamed = {symbol: same[symbol] for symbol in known if symbol in same}
    return renamed | {symbol: substitute(value, same) for symbol, value in values.items()}


def is_sequence(value: Any) -> bool:
    """Whether a value holds several entries, as a list, an array or a matrix does."""
    return isinstance(value, list | tuple | range) or len(getattr(value, "shape", ())) > 0


def as_floats(value: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO" and value is not None:
            return array if array.dtype.kind != "O" else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise HawkesError(f"{name} = {brief(value)} is not a real number or an array of them; for symbols use subs")


def exact_ratio(value: Any) -> Fraction:
    """The number received, to its last digit."""
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(*(value if hasattr(value, "as_integer_ratio") else float(value)).as_integer_ratio())


def loses_digits(value: Any) -> bool:
    """Whether a time, or an array of them, is so far from 0 that rounding it to a double could matter."""
    array = np.asarray(value)
    if array.dtype.kind in "iu":
        return bool(array.size) and max(int(array.max()), -int(array.min())) > 2**53
    if array.dtype.kind == "O" or array.dtype.itemsize > 8:
        return np.isfinite(array.astype(float)).all() and any(abs(x) > 1e4 and x != float(x) for x in array.flat)
    return False

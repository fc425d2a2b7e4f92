"""Reading the values that users give, as exact SymPy expressions.

A float means the decimal that was typed, and not the nearest binary fraction. Text is parsed, and never run:

>>> exact(0.1, "alpha")
1/10
>>> exact("beta/2", "alpha")
beta/2

Here and throughout the package, the argument ``what`` is the name by which an error message calls the value.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.scalars.parsing import parse
from hawkes_sym.scalars.powers import substitute, with_held_exponents
from hawkes_sym.scalars.steps import STEPS
from hawkes_sym.scalars.symbols import find_symbols, symbols_of, unify

#: The precision of a double.
_DOUBLE_BITS = 53


def exact(value: object, what: str) -> sp.Expr:
    """One parameter as an exact expression. Raises HawkesError unless it is real and finite."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, float) and type(value) in (float, np.float64) and math.isfinite(value):
        # A table may hold many thousands of doubles, so they skip the checks and SymPy's reduction of the fraction.
        return sp.Rational.from_coprime_ints(*Decimal(repr(float(value))).as_integer_ratio())
    if _holds_random_variable(value):
        raise HawkesError(
            f"{what} = {brief(value)} is a random variable; write a name in its place, such as Y, "
            'and give the model marks={"Y": variable}'
        )
    return require_real(_as_expression(value, what), f"{what} = {brief(value)}")


def is_infinity(value: object) -> bool:
    """Whether it is SymPy's infinity, a float's, or text for either, with any sign."""
    is_scalar = isinstance(value, str | numbers.Number | sp.Number)
    return is_scalar and str(value).strip().lower().lstrip("+-") in ("oo", "inf", "infinity")


def read_end(value: object, what: str) -> sp.Expr:
    """The end of a window, which is `exact` or else infinite."""
    if is_infinity(value) and "-" not in str(value):
        return sp.oo
    return exact(value, what)


def is_random_variable(value: object) -> bool:
    """Whether a value is a variable of `sympy.stats`. The test is by name, since that module is slow to import."""
    return type(value).__name__ == "RandomSymbol"


def _holds_random_variable(value: object) -> bool:
    return isinstance(value, sp.Basic) and any(map(is_random_variable, sp.preorder_traversal(value)))


def _as_expression(value: object, what: str) -> sp.Expr:
    """The value as an expression without floats, which may still be complex or infinite."""
    if isinstance(value, str):
        return parse(value, what)
    if isinstance(value, sp.Expr) and not value.is_Matrix and not value.has(AppliedUndef):
        decimals = {number: _typed_decimal(number) for number in value.atoms(sp.Float)}
        return with_held_exponents(substitute(value, decimals))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating | Decimal | mpmath.mpf):
        return sp.Rational(Fraction(str(value))) if math.isfinite(value) else sp.nan
    raise HawkesError(
        f"{what} = {brief(value)} is not a parameter; give a real number, a SymPy expression, "
        'or text such as "1/2" or "beta". For a Formula, give its expr'
    )


def _typed_decimal(number: sp.Float) -> sp.Rational:
    """The decimal that a SymPy float stands for. SymPy prints a double with 15 digits, which may be too few."""
    digits = repr(float(number)) if number._prec <= _DOUBLE_BITS else str(number)
    return sp.Rational(Fraction(digits))


def require_real(expr: sp.Expr, subject: str) -> sp.Expr:
    """The expression itself, unless it is complex or not finite. `subject` begins the error message."""
    if expr.is_Rational:
        return expr
    # Infinity is in order as a limit of integration, or in the condition of a piece.
    is_infinite = expr.has(sp.oo, -sp.oo) and not expr.has(sp.Integral, sp.Piecewise)
    if is_infinite or expr.has(sp.nan, sp.zoo):
        raise HawkesError(f"{subject} is NaN or infinite; give a finite number")
    if expr.has(sp.I) or (expr.is_number and expr.is_real is False):
        raise HawkesError(f"{subject} is complex; give a real value")
    return expr


def substitution(
    arguments: tuple[object, ...], keywords: Mapping[str, object], known: tuple[sp.Symbol, ...]
) -> dict[sp.Symbol, sp.Expr]:
    """The replacements that a user's call of ``subs(*arguments, **keywords)`` makes among the `known` symbols.

    >>> substitution((), {"alpha": 0.5}, sp.symbols("alpha beta", positive=True))
    {alpha: 1/2}
    """
    values: dict[sp.Symbol, sp.Expr] = {}
    pairs = [*_positional_pairs(arguments), *keywords.items()]
    for symbol, (_, value) in zip(find_symbols((key for key, _ in pairs), known), pairs):
        if symbol in values:
            raise HawkesError(f"{symbol} is given twice; give it one value")
        values[symbol] = exact(value, symbol.name)
    return _with_one_symbol_for_each_name(values, known)


def _positional_pairs(arguments: tuple[object, ...]) -> list[Sequence[object]]:
    """The pairs (old, new) in the forms that SymPy's `subs` takes: a dict, a list of pairs, or one old and one new."""
    if not arguments:
        return []
    first = arguments[0]
    entries: list[object]
    if len(arguments) == 1 and isinstance(first, Mapping):
        entries = list(first.items())
    elif len(arguments) == 1 and isinstance(first, list | tuple | zip):
        entries = list(first)
    else:
        entries = [arguments]
    pairs: list[Sequence[object]] = []
    for entry in entries:
        if not isinstance(entry, list | tuple) or len(entry) != 2:
            raise HawkesError(f"subs got {brief(arguments)}; write subs(alpha=0.5) or subs({{alpha: 0.5}})")
        pairs.append(entry)
    return pairs


def _with_one_symbol_for_each_name(
    values: Mapping[sp.Symbol, sp.Expr], known: tuple[sp.Symbol, ...]
) -> dict[sp.Symbol, sp.Expr]:
    """The replacements, made such that the new values and the known symbols use one symbol for each name."""
    # A symbol inside abs or a step may be negative, so it takes the place of a positive one with its name.
    with_steps = [value for value in values.values() if value.has(*STEPS)]
    signed = [symbol for value in with_steps for symbol in value.free_symbols if symbol.is_positive is None]
    same = unify([*symbols_of(values.values()), *known], [*known, *signed])
    renamed = {symbol: same[symbol] for symbol in known if symbol in same}
    return renamed | {symbol: substitute(value, same) for symbol, value in values.items()}

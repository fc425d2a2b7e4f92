"""How many digits a printed formula needs, where its terms cancel.

Near criticality the terms of a count cumulant are millions of times larger than their sum in a short window, and six
digits in each would leave none in the value. So the formula is evaluated as a reader would, from the digits shown.

>>> T = sp.Symbol("T")
>>> [digits_needed(Display([T * size / 7, -T**2 * (size - 1) / 7]), [T], timescale=1.0) for size in (2, 10**4)]
[6, 9]
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import sympy as sp
from flint import fmpq

from hawkes_sym.display.decimals import DOUBLE_DIGITS, USUAL_DIGITS, in_decimals
from hawkes_sym.display.tidying import LONGEST_TIDIED
from hawkes_sym.display.written import Display
from hawkes_sym.scalars.symbols import by_name, symbols_of
from hawkes_sym.tape.balls import Ball
from hawkes_sym.tape.generic import GenericEvaluator, generic_point
from hawkes_sym.tape.nodes import Tape
from hawkes_sym.typesetting.decimals import decimal_text

#: The relative error that rounding may cause at the points that are tried.
_TOLERATED_ERROR = 1e-4
_MORE_DIGITS, _MOST_DIGITS = 3, 60
#: The spacings of the variables at those points, in units of the model's time scale.
_SPACINGS = (fmpq(1), fmpq(17, 10))
_BITS = 400


def digits_needed(display: Display, variables: Sequence[sp.Symbol], timescale: float) -> int:
    """The usual digits, or more if the value would then have fewer than four at times of about `timescale`."""
    if display.length() >= LONGEST_TIDIED:  # nobody reads it, and trying would take long
        return DOUBLE_DIGITS
    scale = fmpq(*timescale.as_integer_ratio())
    for digits in range(USUAL_DIGITS, _MOST_DIGITS, _MORE_DIGITS):
        decimals = in_decimals(display, digits, variables)
        shown = _values(decimals, decimal_text, variables, scale)
        held = _values(decimals, str, variables, scale)
        if not any(abs(a - b) > _TOLERATED_ERROR * abs(b) for a, b in zip(shown, held)):
            return digits
    return _MOST_DIGITS


def _values(
    display: Display, text_of: Callable[[sp.Float], str], variables: Sequence[sp.Symbol], scale: fmpq
) -> list[Ball]:
    """The value at each of the points, with every decimal read from its text. Parameters get arbitrary values."""

    @cache
    def read(expr: sp.Expr) -> sp.Expr:
        if expr.is_Float:
            return sp.Rational(text_of(expr))
        return expr.func(*map(read, expr.args)) if expr.has(sp.Float) else expr

    exact = display.mapped(read)
    defined = {note.names[0]: note.value for note in exact.notes if note.relation == "=" and note.names[0].is_Symbol}
    expr = replace(exact, meanings=display.meanings | defined, take_real_part=False).expr(fold=False)
    node = Tape(may_be_complex=True).convert(expr)
    parameters = generic_point(by_name(symbols_of([expr])))
    points = [{symbol: k * spacing * scale for k, symbol in enumerate(variables, 1)} for spacing in _SPACINGS]
    return [GenericEvaluator(parameters | point).balls([node], _BITS)[0] for point in points]

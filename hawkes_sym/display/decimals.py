"""A display with decimals in place of fractions.

Exact arithmetic clears denominators, which can leave 9.1e20 in one sum and 1e-21 in front of it. So each sum that is a
factor is first divided by the coefficient of its leading term. Then the numbers of a product are multiplied. Only
the printer rounds.

>>> T = sp.Symbol("T")
>>> from hawkes_sym.typesetting.text import expr_text
>>> expr_text(*in_decimals(Display([(9100001 * T + 1234567) / (7000001 * T + 9100001)]), 3, [T]).terms)
'1.30*(T + 0.136)/(T + 1.30)'
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cache

import sympy as sp

from hawkes_sym.display.lengths import kept_product
from hawkes_sym.display.written import Display
from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.typesetting.decimals import SPARE_DIGITS, decimal
from hawkes_sym.typesetting.ordering import is_negative, ordered_terms
from hawkes_sym.typesetting.symbols import NamedNumber, exp

#: The digits for a model that was given in decimals, unless others are asked for.
USUAL_DIGITS = 6
#: Those of a formula that is just one number, and of a fraction that would fill lines.
DIGITS_OF_NUMBER = 15
#: The digits that tell any two doubles apart.
DOUBLE_DIGITS = 17
#: An exact form is short if no numerator or denominator in it reaches this.
_LONG_INTEGER = 10**5
#: A fraction is unreadable if its numerator and its denominator both exceed the first, or either exceeds the second.
_LARGEST_IN_BOTH, _LARGEST_IN_EITHER = 10**60, 10**1000
#: A sum whose coefficients are whole numbers up to this, as in 2 beta - alpha, is not divided by any of them.
_SMALL_INTEGER = 99


def _fractions(display: Display) -> set[sp.Rational]:
    return {number for expr in display.expressions() for number in expr.atoms(sp.Rational)}


def has_long_numbers(display: Display) -> bool:
    """Whether it holds a long fraction, or a number that has no formula and so is given by its digits anyway."""
    if any(max(abs(number.p), number.q) >= _LONG_INTEGER for number in _fractions(display)):
        return True
    return any(expr.has(NamedNumber) for expr in display.terms)


def has_doubles(display: Display) -> bool:
    """Whether it holds a decimal with all the digits of a double, as the float 1/60 becomes."""
    return any(number.q % 5 ** (DIGITS_OF_NUMBER - 1) == 0 for number in _fractions(display))


def readable(display: Display) -> Display:
    """The display in exact numbers, except for fractions that would fill lines."""

    def is_unreadable(number: sp.Rational) -> bool:
        smaller, larger = sorted([abs(number.p), number.q])
        return smaller > _LARGEST_IN_BOTH or larger > _LARGEST_IN_EITHER

    decimals = {number: decimal(number, DIGITS_OF_NUMBER) for number in filter(is_unreadable, _fractions(display))}
    return display.mapped(lambda expr: expr.xreplace(decimals)) if decimals else display


def in_decimals(display: Display, digits: int, variables: Collection[sp.Symbol]) -> Display:
    """The display with this many digits in every number. Short integers and the exponents of powers stay exact."""
    rounder = _Rounder(digits, variables)
    terms = [summand for term in display.terms for summand in rounder.summands(term)]
    # Named numbers become decimals, so the notes that give their values are of no use.
    notes = [note for note in display.notes if note.relation == "=" or note.value.free_symbols - {*note.names}]
    notes = [note._replace(value=rounder.whole(note.value)) for note in notes]
    return replace(display, terms=terms, notes=notes)


class _Rounder:
    """Writes expressions with decimals of so many digits."""

    def __init__(self, digits: int, variables: Collection[sp.Symbol]) -> None:
        self._digits = digits
        self._variables = variables
        #: An expression as a number, which is exact or has spare digits, and a rest that has been rounded.
        self._split = cache(self._number_and_rest)

    def whole(self, expr: sp.Expr) -> sp.Expr:
        return sp.Add(*self.summands(expr))

    def summands(self, expr: sp.Expr, scale: sp.Expr = sp.S.One) -> list[sp.Expr]:
        """The rounded terms of scale * expr. A number in front of a long sum is multiplied into it."""
        if _is_real_number(expr):
            return [self._rounded(scale * self._precise(expr))]
        if expr.is_Add:
            return [summand for term in self._terms(expr) for summand in self.summands(term, scale)]
        numbers = [factor for factor in sp.Mul.make_args(expr) if _is_real_number(factor)]
        others = [factor for factor in sp.Mul.make_args(expr) if factor not in numbers]
        if len(others) == 1 and others[0].is_Add and not _has_small_integers(others[0]):
            return self.summands(others[0], scale * self._precise(sp.Mul(*numbers)))
        number, rest = self._split(expr)
        return [self._product(scale * number, rest)]

    def _terms(self, total: sp.Expr) -> list[sp.Expr]:
        """The terms of a sum in reading order, with those that differ only by a number joined."""
        numbers_by_rest: dict[sp.Expr, list[sp.Expr]] = {}
        for term in ordered_terms(total, self._variables):
            factors = sp.Mul.make_args(term)
            rest = kept_product(factor for factor in factors if not _is_real_number(factor))
            numbers_by_rest.setdefault(rest, []).append(sp.Mul(*filter(_is_real_number, factors)))
        return [_in_front(self._precise(sp.Add(*numbers)), rest) for rest, numbers in numbers_by_rest.items()]

    def _number_and_rest(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if _is_real_number(expr):
            return self._precise(expr), sp.S.One
        if expr.is_Mul:
            numbers, rests = zip(*map(self._split, expr.args))
            return self._precise(sp.Mul(*numbers)), sp.Mul(*rests)
        if expr.is_Add:
            expr = _multiplied_out(expr)
            leading = sp.S.One if _has_small_integers(expr) else abs(self._split(self._terms(expr)[0])[0]) or sp.S.One
            return leading, sp.Add(*self.summands(expr, 1 / leading))
        if expr.is_Pow and expr.exp.is_Rational:
            number, rest = self._split(expr.base)
            if number < 0 and not expr.exp.is_Integer:
                number, rest = -number, -rest
            return self._precise(number**expr.exp), rest**expr.exp
        if isinstance(expr, sp.exp):
            return sp.S.One, exp(self._argument(expr.args[0]))
        if isinstance(expr, sp.sin | sp.cos | sp.Abs | sp.re | sp.im):
            return sp.S.One, expr.func(self._argument(expr.args[0]), evaluate=False)
        if isinstance(expr, sp.Pow | sp.Max | sp.Min | sp.Function) and not isinstance(expr, sp.Piecewise | Computed):
            return sp.S.One, expr.func(*map(self.whole, expr.args))
        return sp.S.One, expr

    def _argument(self, expr: sp.Expr) -> sp.Expr:
        """An exponent or a phase, in which a rate stays in front of its lag."""
        return sp.Add(*(self._product(*self._split(term)) for term in sp.Add.make_args(expr)))

    def _precise(self, number: sp.Expr) -> sp.Expr:
        return number if number.is_Rational else decimal(number, self._digits)

    def _product(self, number: sp.Expr, rest: sp.Expr) -> sp.Expr:
        return _in_front(self._rounded(number), rest)

    def _rounded(self, number: sp.Expr) -> sp.Expr:
        """A short whole number stays exact, and so does 1 after a division of a number by itself."""
        if abs(abs(number) - 1) < sp.Rational(10) ** (-self._digits - SPARE_DIGITS // 2):
            return sp.Integer(-1 if is_negative(number) else 1)
        if number == 0 or (number.is_Integer and abs(number) < 10**self._digits):
            return number
        return decimal(number, self._digits)


def _is_real_number(expr: sp.Expr) -> bool:
    return expr.is_number and not expr.has(sp.I) and (expr.is_Number or bool(expr.evalf(USUAL_DIGITS).is_real))


def _multiplied_out(total: sp.Expr) -> sp.Expr:
    """A polynomial in one symbol as a sum of its powers, so that the highest one leads. Any other sum as it is."""
    if (
        len(total.free_symbols) == 1
        and not total.has(sp.I)
        and total.is_polynomial()
        and not _has_small_integers(total)
    ):
        return sp.expand(total)
    return total


def _has_small_integers(total: sp.Expr) -> bool:
    """Whether each term of a sum has a small whole number in front, and no other number among its factors."""
    numbers = [factor for term in total.args for factor in sp.Mul.make_args(term) if _is_real_number(factor)]
    if total.is_polynomial() and len(total.free_symbols) == 1:
        numbers += total.atoms(sp.Number)
    return all(number.is_Integer and abs(number) <= _SMALL_INTEGER for number in numbers)


def _in_front(number: sp.Expr, rest: sp.Expr) -> sp.Expr:
    """The product, without multiplying the number into a sum."""
    if rest.is_Add and number not in (0, 1, -1):
        return sp.Mul(number, rest, evaluate=False)
    return number * rest

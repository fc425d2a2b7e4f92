"""Cutting an expression that is wider than a line into pieces that each fit.

A sum is cut between its terms and a product between its factors. What is still too wide is cut in the same way, one
level deeper. A fraction bar cannot be broken, so a long denominator becomes a factor with a negative power.

>>> a, b = sp.symbols("a b")
>>> [piece.box.text for piece in Typesetter().pieces(a**2 + b**2, room=2, depth=0)]
['a^{2}', 'b^{2}']
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from hawkes_sym.typesetting.boxes import (
    BLANK,
    DIGIT_WIDTH,
    FRACTION_MARGIN,
    MINUS,
    NOTHING,
    PLUS,
    THIN,
    TIGHT_MINUS,
    TIMES,
    Box,
    bracket_pair,
    digits,
    row,
    scripts,
)
from hawkes_sym.typesetting.inline import InlineTypesetter, is_call, is_reciprocal
from hawkes_sym.typesetting.ordering import OrderedProduct, is_negative, ordered_factors, ordered_terms
from hawkes_sym.typesetting.pieces import Piece, enclosed, prefixed, separated, started, suffixed, text_pieces

#: The most that one large bracket adds to the width of a piece.
_LARGE_BRACKET_WIDTH = 0.75
#: The ems that a block of a long number leaves for its power of ten and its sign, and the fewest digits in a block.
_POWER_OF_TEN_WIDTH, _FEWEST_DIGITS = 6, 4
#: A name that is longer than a line is cut every few characters.
_NAME_CHUNK = 3

# What a break adds to the depth. One before a factor is a little worse than one in a sum of that factor, and a break
# inside a name is the last resort.
_BEFORE_FACTOR = 0.4
_INSIDE_NAME = 9
#: A sum in brackets can be broken if it has more ems than this, even though it would fit a line.
_LONG_SUM = 11


class Typesetter(InlineTypesetter):
    """Sets the expressions of one formula, in several pieces where one would be too wide.

    In every method, `room` is the greatest width of a piece, and `depth` is that of the outermost breaks.
    """

    def pieces(self, expr: sp.Expr, room: float, depth: float) -> list[Piece]:
        """The expression in pieces. It is one piece if it fits, or if there is no way to cut it."""
        whole = self.box(expr)
        if whole.width <= room:
            return [Piece(whole, depth)]
        if expr.is_Add:
            return self.sum_pieces(ordered_terms(expr, self.variables), room, depth)
        if expr.is_Integer and expr > 0:
            return _integer_pieces(str(expr), room, depth)
        if expr.is_Mul or (expr.is_Rational and expr != 0) or is_reciprocal(expr):
            return self._product_pieces(expr, room, depth)
        if expr.is_Pow:
            return self._power_pieces(expr.base, expr.exp, room, depth)
        if isinstance(expr, sp.Abs):
            return self._bracketed_pieces(expr.args, room, depth + 1, ("|", "|"))
        if is_call(expr):
            head, arguments = self._head_and_arguments(expr)
            return prefixed(self._bracketed_pieces(arguments, room - head.width, depth + 1, ("(", ")")), head)
        if expr.is_Symbol:
            return text_pieces(expr.name, _NAME_CHUNK, depth + _INSIDE_NAME)
        return [Piece(whole, depth)]

    def sum_pieces(self, terms: Sequence[sp.Expr], room: float, depth: float) -> list[Piece]:
        """The sum of these terms in the given order, with a break before each sign."""
        pieces = self._term_pieces(terms[0], room, depth + 1)
        for term in terms[1:]:
            sign, size = (MINUS, -term) if is_negative(term) else (PLUS, term)
            pieces += started(self._term_pieces(size, room, depth + 1), depth, sign)
        return pieces

    def _term_pieces(self, term: sp.Expr, room: float, depth: float) -> list[Piece]:
        """One term. It can be broken in a long sum, so that what stands before it need not be left alone on a line."""
        whole = self.factor(term)
        if not term.is_Mul or whole.width > room:
            return self._factor_pieces(term, room, depth)
        product = self._as_written(term)
        beside_bar = product.after if product.bottom else [*product.top, *product.after]
        if not any(map(self._is_long_sum, beside_bar)):
            return [Piece(whole, depth)]
        return self._product_pieces(term, room, depth)

    def _is_long_sum(self, expr: sp.Expr) -> bool:
        return expr.is_Add and self.box(expr).width > _LONG_SUM

    def _bracketed_pieces(
        self, exprs: Sequence[sp.Expr], room: float, depth: float, shape: tuple[str, str] | None = None
    ) -> list[Piece]:
        """A list in brackets. A sum in it can be broken between any of its terms, even if it would fit a line."""
        inner_room = room - 2 * _LARGE_BRACKET_WIDTH
        items = []
        for expr in exprs:
            terms = ordered_terms(expr, self.variables) if expr.is_Add else [expr]
            items.append(self.sum_pieces(terms, inner_room, depth))
        pieces = separated(items)
        return enclosed(pieces, *bracket_pair([piece.box for piece in pieces], shape))

    def _power_pieces(self, base: sp.Expr, exponent: sp.Expr, room: float, depth: float) -> list[Piece]:
        """The base in pieces, with the exponent on the last."""
        upper = scripts(NOTHING, upper=self.script(exponent))
        room -= upper.width
        if isinstance(base, sp.Abs):
            pieces = self.pieces(base, room, depth)
        elif base.is_Integer and self.box(base).width > room:
            pieces = _integer_pieces(str(base), room, depth)
        else:
            pieces = self._bracketed_pieces([base], room, depth)
        return suffixed(pieces, upper)

    def _factor_pieces(self, expr: sp.Expr, room: float, depth: float) -> list[Piece]:
        whole = self.factor(expr)
        if expr.is_Add and (whole.width > room or self._is_long_sum(expr)):
            return self._bracketed_pieces([expr], room, depth)
        if whole.width <= room:
            return [Piece(whole, depth)]
        return self.pieces(expr, room, depth)

    def _product_pieces(self, expr: sp.Expr, room: float, depth: float) -> list[Piece]:
        """Fractions of as much as fits, and then the other factors, with those from below as negative powers."""
        has_minus, top, bottom, after = self._as_written(expr)
        if has_minus:
            room -= TIGHT_MINUS.width
        if bottom and self._would_trail(top, bottom, after, room):
            top, after = self._with_short_factors_first([*top, *after]), []
        factors: list[list[Piece]] = []
        while True:
            below, bottom = self._fitting_in_fraction(bottom, room)
            if not below:
                break
            above, top = self._fitting_in_fraction(top, room)
            factors.append([Piece(self._fraction(above, below), depth)])
        factors += [self._factor_pieces(factor, room, depth) for factor in top]
        for factor in bottom:
            base, exponent = factor.as_base_exp()
            factors.append(self._power_pieces(base, -exponent, room, depth + 1))
        factors += [self._factor_pieces(factor, room, depth) for factor in after]
        pieces = _multiplied(factors, depth)
        return prefixed(pieces, TIGHT_MINUS) if has_minus else pieces

    def _would_trail(self, top: list[sp.Expr], bottom: list[sp.Expr], after: list[sp.Expr], room: float) -> bool:
        """Whether a fraction fits a line and leaves one short sum, such as 1 - exp(...), for a line of its own."""
        if len(after) != 1 or not after[0].is_Add or self._is_long_sum(after[0]):
            return False
        width = self._fraction(top, bottom).width
        return width <= room < width + self.factor(after[0]).width

    def _with_short_factors_first(self, factors: list[sp.Expr]) -> list[sp.Expr]:
        """The same with the widest sum last, so that it is the one to be moved out of a full numerator."""
        widest = max((factor for factor in factors if factor.is_Add), key=lambda factor: self.box(factor).width)
        if not self._is_long_sum(widest):
            return factors
        return [*(factor for factor in factors if factor != widest), widest]

    def _as_written(self, expr: sp.Expr) -> OrderedProduct:
        product = ordered_factors(expr, self.variables)
        return self._with_flat_numerator(product) if product.bottom else product

    def _fitting_in_fraction(self, factors: list[sp.Expr], room: float) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The flat factors that fit together on one side of a fraction bar, and the others."""
        kept: list[sp.Expr] = []
        for factor in factors:
            width = self._side_by_side([*kept, factor]).width + FRACTION_MARGIN
            if width <= room and not self.box(factor).is_tall:
                kept.append(factor)
        return kept, [factor for factor in factors if factor not in kept]


def _multiplied(factors: Sequence[list[Piece]], depth: float) -> list[Piece]:
    """Factors in a row. One that opens a line, or starts with a digit, follows a multiplication sign."""
    pieces = list(factors[0])
    for factor in factors[1:]:
        joint = THIN if pieces[-1].box.is_tall or factor[0].box.text.startswith("e^") else BLANK
        if factor[0].box.text[0].isdigit():
            joint = TIMES
        pieces += started(factor, depth + _BEFORE_FACTOR, joint, lead=TIMES)
    return pieces


def _integer_pieces(number: str, room: float, depth: float) -> list[Piece]:
    """A number that is longer than a line, as a sum of blocks of digits times powers of ten."""
    block_size = max(_FEWEST_DIGITS, int((room - _POWER_OF_TEN_WIDTH) / DIGIT_WIDTH))
    pieces = []
    for start in range(0, len(number), block_size):
        block = digits(number[start : start + block_size].lstrip("0") or "0")
        digits_after = len(number) - start - block_size
        if digits_after > 0:
            block = row(block, TIMES, scripts(digits("10"), upper=digits(str(digits_after))))
        pieces.append(Piece(block, depth + 1, PLUS, PLUS))
    return enclosed(started(pieces, depth), Box(r"\bigl(", 0.46), Box(r"\bigr)", 0.46))

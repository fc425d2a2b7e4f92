"""The forms in which one formula is written: as SymPy, as text and as LaTeX. Each is derived once, on demand."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import sympy as sp

from hawkes_sym.display.decimals import DIGITS_OF_NUMBER, has_doubles, has_long_numbers, in_decimals, readable
from hawkes_sym.display.definitions import in_reading_order
from hawkes_sym.display.rounding import digits_needed
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.left_sides import LeftSide
from hawkes_sym.formula.premises import plainly_written, relations_in
from hawkes_sym.formula.source import Source
from hawkes_sym.progress import working
from hawkes_sym.render import latex
from hawkes_sym.render.statement import Heading, Statement, told_apart
from hawkes_sym.render.text import heading_text, statement_text
from hawkes_sym.typesetting.decimals import decimal

#: The most terms and definitions that a notebook is asked to typeset. A longer formula is shown there as text.
_MOST_ITEMS_IN_NOTEBOOK = 300


class WrittenForms:
    """The written forms of a source. Its left side is its own heading, unless another is given."""

    def __init__(self, source: Source, left: LeftSide | None) -> None:
        self.source = source
        self.left = left

    def heading(self) -> Heading:
        heading = told_apart(self.source.heading())
        if self.left is None:
            return heading
        return replace(heading, written=told_apart(self.left.heading()))

    def domain(self) -> sp.Basic:
        return sp.And(*relations_in(self.source.chains()), *self.source.premises())

    @cached_property
    def display(self) -> Display:
        """The closed form as it was derived."""
        with working("deriving"):
            return self.source.display()

    @cached_property
    def expr(self) -> sp.Expr:
        with working("deriving"):
            return self.display.expr()

    @cached_property
    def full_expr(self) -> sp.Expr:
        with working("deriving"):
            return self.source.full_expr(lambda: self.expr)

    @cached_property
    def arranged(self) -> Display:
        """The closed form as it is printed, in exact numbers."""
        with working("arranging"):
            return in_reading_order(self.source.arranged(lambda: self.display), self.source.symbols)

    @cached_property
    def _default_digits(self) -> int | None:
        """Only long numbers bring decimals, and only to a model that was given in decimals."""
        if not has_long_numbers(self.arranged):
            return None
        words = self.source.vocabulary()
        if not words.is_decimal and not has_doubles(self.arranged):
            return None
        if not self.source.symbols:
            return DIGITS_OF_NUMBER
        return digits_needed(self.arranged, self.source.variables, words.timescale or 1.0)

    def statement(self, digits: int | None = None) -> Statement:
        """What is printed, with decimals of this many digits."""
        source = self.source
        display = self.arranged
        if digits is None:
            digits = self._default_digits
        display = readable(display) if digits is None else in_decimals(display, digits, source.variables)
        chains = tuple(map(plainly_written, source.chains()))
        heading = self.heading() if digits is None else _with_decimal_caption(self.heading(), digits)
        return Statement(heading, display, chains, premises=source.premises(), remainder=source.remainder())

    def text(self, digits: int | None = None) -> str:
        return statement_text(self.statement(digits), self.source.variables)

    def text_or_reason(self) -> str:
        """The text, or the left side and the reason why it has no right side."""
        try:
            return self.text()
        except HawkesError as error:
            return f"{heading_text(self.heading())}, not written out: {error}"

    def notebook_latex(self) -> str | None:
        """LaTeX for a notebook, or None to have it show the text."""
        try:
            statement = self.statement()
        except HawkesError:
            return None
        if len(statement.display.terms) + len(statement.display.notes) > _MOST_ITEMS_IN_NOTEBOOK:
            return None
        return latex.notebook(statement, self.source.variables)


def _with_decimal_caption(heading: Heading, digits: int) -> Heading:
    """The heading with each long float in its caption, such as a width of 1/60, as a decimal again."""
    words, values = heading.caption
    shown = (decimal(value, digits) if value.is_number and has_doubles(Display([value])) else value for value in values)
    return replace(heading, caption=(words, tuple(shown)))

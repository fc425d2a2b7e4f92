"""Arranging a statement in the rows of a LaTeX alignment, so that every row fits the page.

A statement takes the first of these forms that suits it, and then the definitions of its named parts follow.

    left = right, conditions        left = right ...        left
                                           ... right        = right ...
                                           conditions         ... right
                                                              conditions
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.display.written import Namer, Note
from hawkes_sym.model.notation import AGE
from hawkes_sym.render.formal import term_pieces
from hawkes_sym.render.headings import HeadingSetter
from hawkes_sym.render.statement import Statement
from hawkes_sym.typesetting.boxes import (
    BLANK,
    COMMA,
    DOTS,
    EQUALS,
    NOTHING,
    PLUS,
    QUAD,
    Box,
    brackets,
    digits,
    joined,
    row,
)
from hawkes_sym.typesetting.breaking import Typesetter
from hawkes_sym.typesetting.pieces import (
    Piece,
    fill_lines,
    on_one_line,
    prefixed,
    separated,
    started,
    suffixed,
    text_pieces,
)

_ABOUT = Box(r" \approx ", 1.34)
_AT_MOST = Box(r" \le ", 1.34)
_RELATIONS = {">": ">", ">=": r"\ge", "!=": r"\ne"}
#: The ems that indentation and a sign may take at the start of a line.
_LEAD_WIDTH = 3.3
#: The ems to keep for a name such as C_12, in case a coefficient is given one.
_COEFFICIENT_NAME_WIDTH = 1.6
#: A left side stands beside a right side of several lines only if it takes at most this share of each.
_LEFT_SIDE_SHARE = 0.24
#: From this many long coefficients on, a list of them is no easier to read than the formula.
_TOO_MANY_COEFFICIENTS = 100
#: A left side of at most this many ems is a single symbol, which never gets a line to itself.
_SYMBOL_WIDTH = 2
#: More roots than this are written as the first, dots and the last.
_MOST_ROOTS_LISTED = 3
#: The characters in one unbreakable piece of a caption.
_CAPTION_CHUNK = 20
#: Ems for each character of the words in a caption, and for the space after them.
_TEXT_LETTER, _TEXT_SPACE = 0.46, 0.3


def alignment_rows(statement: Statement, variables: Collection[sp.Symbol], width: float) -> tuple[list[str], list[str]]:
    """The rows of the equation, and those of the definitions that follow it, for lines of this many ems."""
    return _StatementSetter(statement, variables, width).rows()


def _rows(lines: Sequence[Box]) -> list[str]:
    """Lines that start at the point of alignment."""
    return [f"&{line.text.lstrip()}" for line in lines]


def _awkwardness(rows: Sequence[str]) -> int:
    """The number of rows, in which one that breaks a product counts twice."""
    return sum(2 if r"{}\times" in row else 1 for row in rows)


class _StatementSetter:
    """Sets one statement. It may name long coefficients, so it has its own copies of the terms and the notes."""

    def __init__(self, statement: Statement, variables: Collection[sp.Symbol], width: float) -> None:
        self.statement = statement
        self.width = width
        self.terms = list(statement.terms) or [sp.S.Zero]
        self.notes = list(statement.display.notes)
        exprs = [*self.terms, *(expr for note in self.notes for expr in (*note.names, note.value))]
        symbols = {symbol for expr in exprs for symbol in expr.atoms(sp.Symbol)} | set(variables)
        self.typesetter = Typesetter([*statement.display.with_lags(variables), AGE], symbols)
        self.namer = Namer(symbols)
        self.headings = HeadingSetter(self.typesetter, width, statement.heading.primes(), self.namer)
        self.relation = _ABOUT if statement.is_approximate else EQUALS
        self.left = self.headings.heading(statement.heading)
        self.conditions = self._conditions()

    def rows(self) -> tuple[list[str], list[str]]:
        """Choose a form for the equation. The definitions get as much room as its right side has."""
        left = on_one_line(self.left)
        right = self._right_side_on_one_line()
        names_width = self._names_width()
        margin = max(names_width, left.width)
        room_beside = self.width - margin
        room_below = self.width - names_width
        fits = margin + EQUALS.width + right.width <= self.width
        is_left_short = left.width <= _LEFT_SIDE_SHARE * self.width

        if fits and (is_left_short or not self.notes):
            return [f"{left.text} &{self.relation.text.lstrip()}{right.text}"], self._definitions(room_beside)

        self._name_long_coefficients(room_beside if is_left_short else room_below)
        rows = _rows([*fill_lines(self.left, room_below), *self._right_side(room_below)])
        together = on_one_line([*self.left, *prefixed(self._unbroken_sum(), self.relation)])
        if together.width <= room_below:
            rows = _rows([together])
        room = room_below
        if is_left_short:
            beside = _rows(self._right_side(room_beside))
            if left.width <= _SYMBOL_WIDTH or _awkwardness(beside) <= _awkwardness(rows):
                rows = [f"{left.text} {beside[0]}", *beside[1:]]
                room = room_beside
        if self.conditions:
            rows += _rows(fill_lines(prefixed(self.conditions, QUAD), room))
        return rows, self._definitions(room)

    def _names_width(self) -> float:
        """The room that the names of definitions need to the left of the point of alignment."""
        widths = [self.typesetter.box(note.names[0]).width for note in self.notes if note.relation != "roots"]
        if len(self.terms) > 1:
            widths.append(_COEFFICIENT_NAME_WIDTH)
        return max(widths, default=0)

    # The right side

    def _right_side_on_one_line(self) -> Box:
        pieces = self._unbroken_sum()
        if self.conditions:
            pieces += [Piece(Box(r",\qquad ", 2.5), 0), *self.conditions]
        return on_one_line(pieces)

    def _right_side(self, room: float) -> list[Box]:
        return fill_lines(prefixed(self._sum(room - _LEAD_WIDTH), self.relation), room)

    def _is_tree_expansion(self) -> bool:
        return self.terms[0].has(sp.Sum) or isinstance(self.terms[0], AppliedUndef)

    def _unbroken_sum(self) -> list[Piece]:
        return self._sum_of_trees() if self._is_tree_expansion() else [Piece(self.typesetter.sum_box(self.terms), 0)]

    def _sum(self, room: float) -> list[Piece]:
        if self._is_tree_expansion():
            return self._sum_of_trees()
        return self.typesetter.sum_pieces(self.terms, room, depth=0)

    def _sum_of_trees(self) -> list[Piece]:
        """Formal terms, each followed by its number of labellings in square brackets if it has several."""
        pieces: list[Piece] = []
        for term, labellings in itertools.zip_longest(self.terms, self.statement.labellings, fillvalue=1):
            part = term_pieces(term, self.typesetter)
            if labellings > 1:
                part = suffixed(part, row(Box(r"\;", 0.3), brackets(digits(str(labellings)), "[", "]")))
            pieces += started(part, 0, PLUS if pieces else NOTHING)
        return pieces

    def _name_long_coefficients(self, room: float) -> None:
        """Where several exponentials have coefficients that fill a line, list those after the formula."""
        long = []
        for k, term in enumerate(self.terms):
            coefficient, rest = term.as_independent(sp.exp, sp.sin, sp.cos, as_Add=False)
            if rest != 1 and self.typesetter.box(coefficient).width > room - _LEAD_WIDTH:
                long.append((k, coefficient, rest))
        if not 1 < len(long) < _TOO_MANY_COEFFICIENTS:
            return
        notes = []
        for number, (k, coefficient, rest) in enumerate(long, 1):
            name = self.namer.symbol("C", number)
            notes.append(Note((name,), "=", coefficient))
            self.terms[k] = name * rest
        self.notes = notes + self.notes

    # The conditions

    def _conditions(self) -> list[Piece]:
        """All that is said after the equation, as clauses with commas between them."""
        clauses = [*self._domain(), *self.headings.definitions]
        for symbol, point in dict.fromkeys(self.statement.heading.approaches()):
            clauses.append([Piece(row(Box(r"\text{as }", 1.3), self.headings.approach(symbol, point)), 0)])
        if caption := self._caption():
            clauses.append(caption)
        clauses += self.headings.details()
        if any(labellings > 1 for labellings in self.statement.labellings):
            clauses.append([Piece(Box(r"[k]\text{: summed over }k\text{ labellings}", 13), 0)])
        if not clauses:
            return []
        return separated([started(clause, depth=0) for clause in clauses], Box(r",\ ", 0.8))

    def _domain(self) -> list[list[Piece]]:
        """The inequalities under which the formula holds, after the word "for"."""
        clauses = []
        for smallest, *others in self.statement.chains:
            clause = self.headings.value(smallest)
            for expr in others:
                clause += started(self.headings.value(expr), 1, _AT_MOST)
            clauses.append(clause)
        for premise in self.statement.premises:
            comparison = Box(f" {_RELATIONS[premise.rel_op]} 0", 1.9)
            clauses.append(suffixed(self.headings.value(premise.lhs), comparison))
        if clauses:
            clauses[0] = prefixed(clauses[0], Box(r"\text{for } ", 1.55))
        return clauses

    def _caption(self) -> list[Piece]:
        """How the process starts. There are no pieces if it is stationary."""
        words, values = self.statement.heading.caption
        if not words:
            return []
        if not values:
            return text_pieces(words, _CAPTION_CHUNK, depth=1)
        opening = Box(rf"\text{{{words} }}", _TEXT_LETTER * len(words) + _TEXT_SPACE)
        return [Piece(opening, 0), *started(separated([self.headings.value(x) for x in values]), 1, BLANK)]

    # The definitions

    def _definitions(self, room: float) -> list[str]:
        """The rows for the notes, each with its name before the point of alignment."""
        rows = []
        for note in self.notes:
            names = [self.typesetter.box(name) for name in note.names]
            value = self.typesetter.pieces(note.value, room - _LEAD_WIDTH, depth=0)
            if note.relation == "roots":
                rows += _rows(fill_lines([Piece(_are_the_roots(names), 0), *started(value, depth=0)], room))
            else:
                relation = EQUALS if note.relation == "=" else _ABOUT
                first, *rest = _rows(fill_lines(prefixed(value, relation), room))
                rows += [f"{names[0].text} {first}", *rest]
        return rows


def _are_the_roots(names: list[Box]) -> Box:
    """The words that come before a polynomial. The last name is that of its unknown."""
    *roots, unknown = names
    if len(roots) > _MOST_ROOTS_LISTED:
        roots = [roots[0], DOTS, roots[-1]]
    return row(joined(COMMA, roots), Box(r"\text{ are the roots }", 6.4), unknown, Box(r"\text{ of }", 1.5))

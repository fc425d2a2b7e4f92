"""A SymPy expression as plain text, in Python's notation, with terms and factors in the order of the LaTeX.

>>> alpha, beta = sp.symbols("alpha beta")
>>> expr_text(alpha / (-alpha + beta))
'alpha/(beta - alpha)'
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator

import sympy as sp
from sympy.printing.str import StrPrinter

from hawkes_sym.typesetting.decimals import decimal_text
from hawkes_sym.typesetting.line_breaks import Run, best_breaks
from hawkes_sym.typesetting.ordering import ordered_factors, ordered_terms, with_content_in_front

#: Brackets that hold fewer characters than this are never broken.
_SHORTEST_BROKEN = 45
#: What a break adds to the depth of its brackets: before a fraction bar, and between two factors.
_BEFORE_BAR, _BETWEEN_FACTORS = 0.3, 1.5


class ReadingOrderPrinter(StrPrinter):
    """SymPy's printer of plain text, with the order of `ordering`. The `variables` come after the parameters."""

    def __init__(self, variables: Collection[sp.Symbol] = ()) -> None:
        super().__init__()
        self.variables = variables

    def signed(self, terms: list[sp.Expr]) -> list[str]:
        """The terms of a sum, each but the first after "+ " or "- "."""
        first, *rest = map(self._print, terms or [sp.S.Zero])
        return [first, *(f"- {text[1:]}" if text.startswith("-") else f"+ {text}" for text in rest)]

    def _factors(self, factors: Iterable[sp.Expr]) -> list[str]:
        return [f"({self._print(factor)})" if factor.is_Add else self._print(factor) for factor in factors]

    def _print_Add(self, expr: sp.Expr, order: object = None) -> str:
        return " ".join(self.signed(ordered_terms(expr, self.variables)))

    def _print_Mul(self, expr: sp.Expr) -> str:
        """top/bottom*after. With nothing on top, the exponentials stand there in place of a 1."""
        is_negative, top, bottom, after = ordered_factors(expr, self.variables)
        if not top:
            top, after = after, []
        text = "*".join(self._factors(top or [sp.S.One]))
        if bottom:
            denominator = "*".join(self._factors(bottom))
            text += f"/{denominator}" if len(bottom) == 1 else f"/({denominator})"
        text = "*".join([text, *self._factors(after)])
        return f"-{text}" if is_negative else text

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        if expr.exp.is_Rational and expr.exp < 0:
            return self._print_Mul(expr)
        return super()._print_Pow(expr, rational)

    def _print_Float(self, expr: sp.Float) -> str:
        return decimal_text(expr)

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_exp(self, expr: sp.Expr) -> str:
        return f"{expr.func}({self._print(with_content_in_front(expr.args[0]))})"

    _print_sin = _print_cos = _print_exp


def expr_text(expr: sp.Expr) -> str:
    """An expression on one line."""
    return ReadingOrderPrinter().doprint(expr)


def text_lines(text: str, width: int) -> list[str]:
    """The text of an expression in lines of about this width. Each but the first begins with an operator."""
    if len(text) <= width:
        return [text]
    breaks = [(0, 0.0), *_places_to_break(text)]
    ends = [position for position, _ in breaks[1:]] + [len(text)]
    runs = [Run(end - position, depth) for (position, depth), end in zip(breaks, ends)]
    starts = [breaks[k][0] for k in best_breaks(runs, width)]
    return [text[start:end].lstrip(" " if start else "") for start, end in itertools.pairwise([*starts, len(text)])]


def _places_to_break(text: str) -> Iterator[tuple[int, float]]:
    """The position and the depth of each sign, and of each operator before a bracket, outside short brackets."""
    closing = {}
    opened = []
    for position, character in enumerate(text):
        if character == "(":
            opened.append(position)
        elif character == ")" and opened:
            closing[opened.pop()] = position

    depth = 0
    position = 0
    while position < len(text):
        character = text[position]
        if character == "(" and closing.get(position, len(text)) - position < _SHORTEST_BROKEN:
            position = closing.get(position, len(text))
        elif character in "()":
            depth += 1 if character == "(" else -1
        elif text.startswith((" + ", " - "), position):
            yield position, depth
        elif character == "/":
            yield position, depth + _BEFORE_BAR
        elif text.startswith("*(", position) and text[position - 1] != "*":
            yield position, depth + _BETWEEN_FACTORS
        position += 1

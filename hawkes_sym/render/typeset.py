"""SymPy expressions as LaTeX: in one piece if that fits, and else in pieces with breaks between them."""

from __future__ import annotations

import itertools
import textwrap
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.display.algebraic import Constant, RealPart
from hawkes_sym.render import boxes
from hawkes_sym.render.boxes import COMMA, THIN, Box, brackets, digits, fraction, joined, row, scripts
from hawkes_sym.render.ordering import is_negative, ordered_factors, ordered_terms, with_content_in_front
from hawkes_sym.scalars.opaque import Computed, Procedure


class Piece(NamedTuple):
    """An unbreakable part of a line. A break before it is better the lower its `depth`."""

    box: Box
    depth: float
    #: What goes before it within a line, and what goes before it at the start of one.
    joint: Box = Box("", 0)
    lead: Box = Box("", 0)


PLUS, MINUS, TIMES = Box(" + ", 1.23), Box(" - ", 1.23), Box(r"\times ", 1.23)
_NEGATE = Box("-", 0.78)
#: The most that signs and brackets add to a piece at one level of nesting.
_MARGIN = 0.75


def prefixed(pieces: list[Piece], box: Box) -> list[Piece]:
    return [pieces[0]._replace(box=row(box, pieces[0].box)), *pieces[1:]]


def suffixed(pieces: list[Piece], box: Box) -> list[Piece]:
    return [*pieces[:-1], pieces[-1]._replace(box=row(pieces[-1].box, box))]


def started(pieces: list[Piece], depth: float, joint: Box, lead: Box | None = None) -> list[Piece]:
    return [pieces[0]._replace(depth=depth, joint=joint, lead=joint if lead is None else lead), *pieces[1:]]


class Typesetter:
    def __init__(self, variables: Collection[sp.Symbol], symbols: Iterable[sp.Symbol]) -> None:
        self.variables = variables
        self._names = {symbol.name for symbol in symbols}
        spellings = Counter(scripts(*boxes.symbol(name)).text for name in self._names)
        # Two symbols, such as t1 and t_1, must not look the same.
        self._ambiguous = {name for name in self._names if spellings[scripts(*boxes.symbol(name)).text] > 1}
        self._defined: dict[sp.Symbol, Box] = {}
        self._known: dict[tuple[sp.Expr, bool], Box] = {}

    def define(self, symbol: sp.Symbol, box: Box) -> None:
        """Set a symbol as something else."""
        self._defined[symbol] = box

    def _constant(self, letter: str) -> Box:
        return Box(rf"\mathrm{{{letter}}}" if letter in self._names else letter, 0.47)

    def _named(self, name: str, upper: Box | None = None) -> Box:
        stem, lower = boxes.symbol(name)
        if name in self._ambiguous and name.isascii():
            stem, lower = boxes.plain_text(name), None
        return scripts(stem, lower, upper)

    def box(self, expr: sp.Expr, small: bool = False) -> Box:
        """The expression in one piece. `small` is for a script, where fractions take a slash."""
        if (expr, small) not in self._known:
            self._known[expr, small] = self._box(expr, small)
        return self._known[expr, small]

    def _box(self, expr: sp.Expr, small: bool) -> Box:
        if expr in self._defined:
            return self._defined[expr]
        if expr.is_Symbol or isinstance(expr, Constant):
            return self._named(expr.name)
        if expr.is_Add:
            plus, minus = (Box("+", 0.78), _NEGATE) if small else (PLUS, MINUS)
            first, *rest = ordered_terms(expr, self.variables)
            signed = [(minus, -term) if is_negative(term) else (plus, term) for term in rest]
            return row(
                self.box(first, small),
                *(b for sign, term in signed for b in (sign, self._factor(term, small))),
            )
        if expr.is_Integer and expr >= 0:
            return digits(str(expr))
        if expr.is_Float and expr >= 0:
            mantissa, _, exponent = sp.sstr(expr, full_prec=False).partition("e")
            power = scripts(digits("10"), upper=self.box(sp.Integer(exponent or 0), True))
            return row(digits(mantissa), TIMES, power) if exponent else digits(mantissa)
        if expr.is_Mul or expr.is_Number or (expr.is_Pow and is_negative(expr.exp)):
            return self._product(expr, small)
        if expr.is_Pow:
            return self._power(expr.base, expr.exp, small)
        if isinstance(expr, sp.exp):
            upper = self.box(with_content_in_front(expr.exp), True)
            if upper.width < 17 and not small:
                return scripts(self._constant("e"), upper=upper)
        if isinstance(expr, sp.Abs):
            return brackets(self.box(expr.args[0], small), "|", "|")
        if isinstance(expr, RealPart):
            return row(Box(r"\operatorname{Re}", 1.2), brackets(self.box(expr.args[0], small)))
        if isinstance(expr, sp.Max | sp.Min):
            head = Box(r"\max" if isinstance(expr, sp.Max) else r"\min", 1.9)
            return row(head, brackets(joined(COMMA, (self.box(x, small) for x in expr.args))))
        if expr is sp.I:
            return self._constant("i")
        if isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise | sp.meijerg | sp.hyper):
            head, arguments = self._call(expr)
            return row(head, brackets(joined(COMMA, (self.box(x, small) for x in arguments))))
        text = sp.latex(expr, symbol_names={symbol: self.box(symbol).text for symbol in expr.free_symbols})
        return Box(text, 0.45 * len(str(expr)), not expr.is_Atom)

    def _call(self, expr: sp.Expr) -> tuple[Box, Sequence[sp.Expr]]:
        name = type(expr).__name__
        if isinstance(expr, AppliedUndef):
            return self._named(name), expr.args
        if name == "expint":
            return scripts(Box("E", 0.8), self.box(expr.args[0], True)), expr.args[1:]
        if isinstance(expr, sp.Heaviside):
            return boxes.word("Theta"), expr.args[:1]
        if isinstance(expr, Computed):
            return self._procedure(expr.args[0].procedure), expr.args[1:]
        if name == "gamma":
            return boxes.word("Gamma"), expr.args
        spelt = "\\" + name if name in ("exp", "sin", "cos", "log") else rf"\operatorname{{{name}}}"
        return Box(spelt, 0.55 * len(name) + 0.2), list(map(with_content_in_front, expr.args))

    def _procedure(self, procedure: Procedure) -> Box:
        name = self._named(procedure.name)
        if procedure.subject is None:
            return name
        inner = row(self.box(procedure.subject), Box(r" \mid ", 0.85), boxes.plain_text(procedure.given))
        return row(name, brackets(inner, "[", "]"))

    def _factor(self, expr: sp.Expr, small: bool = False) -> Box:
        return brackets(self.box(expr, small)) if expr.is_Add else self.box(expr, small)

    def _power(self, base: sp.Expr, exponent: sp.Expr, small: bool) -> Box:
        upper = self.box(exponent, True)
        if exponent == sp.S.Half:
            inner = self.box(base, small)
            return Box(rf"\sqrt{{{inner.text}}}", inner.width + 1.05, inner.is_tall)
        if base in self._defined:
            return scripts(row(Box("{", 0), self._defined[base], Box("}", 0)), upper=upper)
        if base.is_Symbol or isinstance(base, Constant):
            return self._named(base.name, upper)
        bare = isinstance(base, sp.Abs) or base is sp.pi or (base.is_Integer and base > 0)
        return scripts(self.box(base, small) if bare else brackets(self.box(base, small)), upper=upper)

    def _run(self, factors: Sequence[sp.Expr], small: bool, is_alone: bool = False) -> Box:
        if not factors:
            return digits("1")
        if is_alone and len(factors) == 1:
            return self.box(factors[0], small)
        parts = [self._factor(factor, small) for factor in factors]
        spaced = parts[:1]
        for before, part in itertools.pairwise(parts):
            is_word = r"\text" in before.text[:5] + part.text[:5]
            spaced += [
                Box(r" \cdot ", 0.75) if part.text[0].isdigit() else THIN if is_word else Box(" ", 0),
                part,
            ]
        return row(*spaced)

    def _product(self, expr: sp.Expr, small: bool) -> Box:
        negative, top, bottom, after = ordered_factors(expr, self.variables)
        parts = [_NEGATE] * negative
        if bottom and small:
            lower = self._run(bottom, True)
            return row(*parts, self._run(top + after, True), Box("/", 0.5), brackets(lower) if bottom[1:] else lower)
        if bottom:
            # Only what is flat stays above the bar, and the variables follow it if only parameters are below.
            is_constant = not any(x.free_symbols & set(self.variables) for x in bottom)
            moved = [x for x in top if self.box(x).is_tall or (is_constant and x.free_symbols & set(self.variables))]
            top, after = [x for x in top if x not in moved], moved + after
            parts.append(fraction(self._run(top, False, True), self._run(bottom, False, True)))
        elif top or not after:
            parts.append(self._run(top, small))
        if after:
            parts += [THIN] * bool(top or bottom) + [self._run(after, small)]
        return row(*parts)

    def sum(self, terms: Sequence[sp.Expr], room: float, depth: float) -> list[Piece]:
        pieces = self.pieces(terms[0], room, depth + 1)
        for term in terms[1:]:
            sign, size = (MINUS, -term) if is_negative(term) else (PLUS, term)
            pieces += started(self._factor_pieces(size, room, depth + 1), depth, sign)
        return pieces

    def pieces(self, expr: sp.Expr, room: float, depth: float) -> list[Piece]:
        """The expression in pieces that are each no wider than `room`."""
        if self.box(expr).width <= room:
            return [Piece(self.box(expr), depth)]
        if expr.is_Add:
            return self.sum(ordered_terms(expr, self.variables), room, depth)
        if expr.is_Integer and expr > 0:
            return self._long_integer(str(expr), room, depth)
        if expr.is_Mul or (expr.is_Rational and expr != 0) or (expr.is_Pow and is_negative(expr.exp)):
            return self._product_pieces(expr, room, depth)
        if expr.is_Pow:
            return self._raised(expr.base, expr.exp, room, depth)
        if isinstance(expr, sp.Abs):
            return self._bracketed(expr.args, room, depth, "|", "|")
        if isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise | sp.meijerg | sp.hyper):
            head, arguments = self._call(expr)
            return prefixed(self._bracketed(arguments, room - head.width, depth), head)
        if expr.is_Symbol:
            return [
                Piece(boxes.plain_text(part), depth + 9) for part in textwrap.wrap(expr.name, 3, drop_whitespace=False)
            ]
        return [Piece(self.box(expr), depth)]

    def _long_integer(self, text: str, room: float, depth: float) -> list[Piece]:
        """A number that is longer than a line, as a sum of blocks of digits."""
        size = max(4, int(2 * (room - 6)))
        pieces = []
        for start in range(0, len(text), size):
            power = scripts(digits("10"), upper=digits(str(shift := len(text) - start - size)))
            block = digits(text[start : start + size].lstrip("0") or "0")
            pieces.append(Piece(row(block, TIMES, power) if shift > 0 else block, depth + 1, PLUS, PLUS))
        pieces = started(pieces, depth, Box("", 0))
        return suffixed(prefixed(pieces, Box(r"\bigl(", 0.46)), Box(r"\bigr)", 0.46))

    def _bracketed(
        self, exprs: Sequence[sp.Expr], room: float, depth: float, opening: str = "(", closing: str = ")"
    ) -> list[Piece]:
        pieces: list[Piece] = []
        for k, expr in enumerate(exprs, 1):
            part = self.pieces(expr, room - 2 * _MARGIN, depth + 1)
            pieces += suffixed(part, COMMA) if k < len(exprs) else part
        size = "bigg" if any(piece.box.is_tall for piece in pieces) else "big"
        return suffixed(prefixed(pieces, Box(rf"\{size}l{opening}", _MARGIN)), Box(rf"\{size}r{closing}", _MARGIN))

    def _raised(self, base: sp.Expr, exponent: sp.Expr, room: float, depth: float) -> list[Piece]:
        upper = scripts(Box("", 0), upper=self.box(exponent, True))
        if isinstance(base, sp.Abs):
            return suffixed(self.pieces(base, room - upper.width, depth), upper)
        if base.is_Integer and self.box(base).width > room - upper.width:
            return suffixed(self._long_integer(str(base), room - upper.width, depth), upper)
        return suffixed(self._bracketed([base], room - upper.width, depth), upper)

    def _factor_pieces(self, expr: sp.Expr, room: float, depth: float) -> list[Piece]:
        if self._factor(expr).width <= room:
            return [Piece(self._factor(expr), depth)]
        return self._bracketed([expr], room, depth) if expr.is_Add else self.pieces(expr, room, depth)

    def _product_pieces(self, expr: sp.Expr, room: float, depth: float) -> list[Piece]:
        """A fraction of as much as fits, and then the other factors, with those from below as powers."""
        negative, top, bottom, after = ordered_factors(expr, self.variables)
        room -= _NEGATE.width * negative

        def fitting(factors: list[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
            kept: list[sp.Expr] = []
            for factor in factors:
                if self._run([*kept, factor], False).width + 0.3 <= room and not self.box(factor).is_tall:
                    kept.append(factor)
            return kept, [factor for factor in factors if factor not in kept]

        groups = []
        while (below := fitting(bottom))[0]:
            above, top = fitting(top)
            groups.append([Piece(fraction(self._run(above, False, True), self._run(below[0], False, True)), depth)])
            bottom = below[1]
        groups += [self._factor_pieces(factor, room, depth + 1) for factor in top]
        groups += [self._raised(x.as_base_exp()[0], -x.as_base_exp()[1], room, depth + 1) for x in bottom]
        groups += [self._factor_pieces(factor, room, depth + 1) for factor in after]
        pieces = groups[0]
        for group in groups[1:]:
            # A factor that will be broken anyway starts on the same line, if there is room.
            joint = TIMES if group[0].box.text[0].isdigit() else THIN
            pieces += started(group, depth + (0.5 if len(group) == 1 else 3), joint, TIMES)
        return prefixed(pieces, _NEGATE) if negative else pieces

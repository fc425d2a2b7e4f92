"""A closed form as it is printed: terms in reading order, and the parts that have been given names."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from hawkes_sym.simplify import build
from hawkes_sym.simplify.algebraic import RealPart


class Note(NamedTuple):
    """One line of a "where" clause."""

    names: tuple[sp.Expr, ...]
    #: "=", "~" for a rounded value, or "roots" when `value` is a polynomial with the names as roots.
    relation: str
    value: sp.Expr


@dataclass
class Display:
    terms: list[sp.Expr] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    #: What each placeholder stands for, in an order where none is used before it is defined.
    meanings: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    #: Whether the terms may be complex, with a real sum.
    take_real_part: bool = False

    def expr(self) -> sp.Expr:
        """The sum of the terms, with every placeholder written out."""
        done: dict[sp.Expr, sp.Expr] = {}

        def inline(expr: sp.Expr) -> sp.Expr:
            if expr not in done:
                if expr in self.meanings:
                    done[expr] = inline(self.meanings[expr])
                else:
                    args = tuple(map(inline, expr.args))
                    done[expr] = (
                        expr if all(a is b for a, b in zip(args, expr.args)) else _rebuild(expr, args)
                    )
            return done[expr]

        for placeholder in self.meanings:
            inline(placeholder)
        value = build.total(map(inline, self.terms) if self.meanings else self.terms)
        return RealPart(value) if self.take_real_part else value


def _rebuild(expr: sp.Expr, args: tuple[sp.Expr, ...]) -> sp.Expr:
    if expr.is_Add:
        return build.total(args)
    if expr.is_Mul:
        return build.product(args)
    if isinstance(expr, sp.Abs):
        return sp.Abs(*args, evaluate=False)
    return build.exponential(*args) if isinstance(expr, sp.exp) else expr.func(*args)


class Namer:
    """Makes names for parts of a formula that differ from the user's names."""

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._taken = {
            symbol.name.replace("_", "").replace("κ", "kappa").replace("λ", "lambda") for symbol in taken
        }

    def __call__(self, stem: str, index: object = "") -> str:
        while f"{stem}{index}".replace("_", "") in self._taken:
            stem += "'"
        return f"{stem}_{index}" if index != "" else stem

    def symbol(self, stem: str, index: object = "") -> sp.Symbol:
        return sp.Symbol(self(stem, index))

"""Left sides that a source would not write by itself: a user's label, and what has been done to it since.

A source knows only what it computes. For the derivative of a ratio that is the quotient rule, and it knows no labels.
So a formula may carry one of these beside its source.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from hawkes_sym.formula.limits.questions import Question
from hawkes_sym.formula.source import Computable
from hawkes_sym.render.statement import Heading
from hawkes_sym.scalars.powers import substitute


class LeftSide(ABC):
    """What stands to the left of a formula's equals sign."""

    @abstractmethod
    def heading(self) -> Heading: ...

    @abstractmethod
    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> LeftSide:
        """The left side after a substitution. Symbols match by name, and it may lack some of them."""


def for_same_names(values: Mapping[sp.Symbol, sp.Expr], symbols: Collection[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The value for each of these symbols that has one under its name."""
    by_name = {symbol.name: value for symbol, value in values.items()}
    return {symbol: by_name[symbol.name] for symbol in symbols if symbol.name in by_name}


@dataclass(frozen=True)
class Labelled(LeftSide):
    """The user's own text."""

    label: str
    #: What each symbol of the formula has become since it was labelled.
    values: tuple[tuple[sp.Symbol, sp.Expr], ...]
    #: Tells it from any other formula that is given the same text.
    identity: object = field(default_factory=object)

    def heading(self) -> Heading:
        """In a larger formula, F(T) must say so if T has been given a value."""
        words = re.findall(r"\w+", self.label)
        arguments = tuple((symbol, value) for symbol, value in self.values if symbol.name in words and value != symbol)
        return Heading("", (), label=self.label, model=self.identity, values=self.values, operand_settings=arguments)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Labelled:
        now = [(symbol, substitute(value, for_same_names(values, value.free_symbols))) for symbol, value in self.values]
        return replace(self, values=tuple(now))


@dataclass(frozen=True)
class OfSource(LeftSide):
    """What a source writes by itself, as a part of one of the others."""

    source: Computable

    def heading(self) -> Heading:
        return self.source.heading()

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> OfSource:
        return OfSource(self.source.subs(for_same_names(values, self.source.symbols)))


@dataclass(frozen=True)
class Operated(LeftSide):
    """An expression in other left sides, or a derivative of that."""

    #: An expression in the placeholders of `parts`, and in other symbols.
    shape: sp.Expr
    parts: tuple[tuple[sp.Symbol, LeftSide], ...]
    derivatives: tuple[sp.Symbol, ...] = ()

    @staticmethod
    def of(operation: Callable[..., sp.Expr], operands: Sequence[LeftSide | sp.Expr]) -> Operated:
        """The result of an operation on left sides and plain expressions."""
        placeholders = {operand: sp.Dummy("f") for operand in operands if isinstance(operand, LeftSide)}
        shape = operation(*(placeholders.get(operand, operand) for operand in operands))
        return Operated(shape, tuple((key, operand) for operand, key in placeholders.items()))

    def heading(self) -> Heading:
        parts = tuple((key, part.heading()) for key, part in self.parts)
        return Heading("", (), derivatives=self.derivatives, shape=self.shape, parts=parts)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Operated:
        symbols = self.shape.free_symbols - {key for key, _ in self.parts}
        shape = substitute(self.shape, for_same_names(values, symbols))
        return replace(self, shape=shape, parts=tuple((key, part.subs(values)) for key, part in self.parts))


def differentiated(left: LeftSide, symbols: Sequence[sp.Symbol]) -> Operated:
    """The derivative of a left side. Derivatives that are taken in turn are written together."""
    if isinstance(left, Operated) and left.derivatives:
        return replace(left, derivatives=(*left.derivatives, *symbols))
    return replace(Operated.of(lambda whole: whole, [left]), derivatives=tuple(symbols))


@dataclass(frozen=True)
class Approached(LeftSide):
    """A limit or a series of another left side."""

    inner: LeftSide
    question: Question
    point: sp.Expr

    def heading(self) -> Heading:
        return self.question.marked(Operated.of(lambda whole: whole, [self.inner]).heading(), self.point)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Approached:
        point = substitute(self.point, for_same_names(values, self.point.free_symbols))
        return replace(self, inner=self.inner.subs(values), point=point)

"""What a printed formula says: which quantity it is, what it equals, and where.

A `Statement` holds all of that, with no notation chosen yet. Its `Heading` is the left side of the equation.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from hawkes_sym.display.written import Display
from hawkes_sym.model.notation import Label, Primes, Term, primes_by_detail

#: The letter for each kind of quantity that is indexed by types, as in k[0, 1](t1, t2).
KIND_LETTERS = {"density": "k", "integrated": "K", "spectrum": "S"}
#: A user's label that reads as mathematics: a short name, perhaps with short arguments.
MATHEMATICAL_LABEL = re.compile(r"(?P<name>\w{1,12})(?:\((?P<arguments>\w{1,8}(?:, ?\w{1,8})*)\))?")


@dataclass(frozen=True)
class Heading:
    """The left side of a formula.

    It is one of three things: the user's own `label`; arithmetic on other headings (`shape` and `parts`); or a single
    quantity, which has either `observables`, as in Var[N(T)], or types and `arguments`, as in k[0, 1](t1, t2).
    """

    #: "density", "integrated", "spectrum", "counts" or "moments".
    kind: str
    #: The types that each leaf counts.
    labels: tuple[Label, ...]
    #: Times or frequencies.
    arguments: tuple[sp.Expr, ...] = ()
    #: For "counts" and "moments", the terms of each observable.
    observables: tuple[tuple[Term, ...], ...] = ()
    #: The symbols that it is differentiated by.
    derivatives: tuple[sp.Symbol, ...] = ()
    #: Words that say how the process starts, and the values that follow them.
    caption: tuple[str, tuple[sp.Expr, ...]] = ("", ())
    #: Whether it is a chosen combination of trees, and so perhaps not the whole cumulant.
    is_partial: bool = False
    #: For arithmetic: an expression in symbols, each of which stands for another heading.
    shape: sp.Expr | None = None
    parts: tuple[tuple[sp.Symbol, Heading], ...] = ()
    #: The symbol and the point of a limit, or of a series.
    limit: tuple[sp.Symbol, sp.Expr] | None = None
    series: tuple[sp.Symbol, sp.Expr] | None = None
    #: The user's own text.
    label: str | None = None
    #: What is written in its place. The heading itself then only says how the process starts, and what X and Q are.
    written: Heading | None = None
    #: For a quantity: its model and its start, and the value of each parameter. They are shown only by `told_apart`.
    model: Hashable = field(default=None, compare=False)
    values: tuple[tuple[sp.Symbol, sp.Expr], ...] = field(default=(), compare=False)
    #: What tells it from another quantity in the same formula: some of those values, or a number for its model.
    settings: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    model_number: int | None = None
    #: Values that it is marked with wherever it is a part of a larger formula, such as the width of its bins.
    operand_settings: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()

    @property
    def has_free_text(self) -> bool:
        """Whether its label does not read as one symbol, and so needs brackets within a larger formula."""
        return bool(self.label) and not MATHEMATICAL_LABEL.fullmatch(self.label or "")

    def quantities(self) -> list[Heading]:
        """The single quantities that it is made of."""
        if self.shape is None:
            return [self]
        return [quantity for _, part in self.parts for quantity in part.quantities()]

    def terms(self) -> list[Term]:
        """The terms of every observable in it."""
        own = [term for terms in self.observables for term in terms]
        return own + [term for _, part in self.parts for term in part.terms()]

    def approaches(self) -> list[tuple[sp.Symbol, sp.Expr]]:
        """The symbol and the point of every series in it, which make it approximate."""
        own = [self.series] if self.series else []
        return own + [approach for _, part in self.parts for approach in part.approaches()]

    def primes(self) -> Primes:
        """The primes that tell its shot noises apart, and its queues."""
        return primes_by_detail((self.written.terms() if self.written else []) + self.terms())


def told_apart(whole: Heading) -> Heading:
    """The heading with each quantity marked by what it does not share with the others that are written alike.

    Without this, the difference of two variances at different parameters would read Var[N(T)] - Var[N(T)].
    """
    quantities = whole.quantities()

    def marked(heading: Heading) -> Heading:
        if heading.shape is None:
            return _marked_among(heading, quantities)
        return replace(heading, parts=tuple((key, marked(part)) for key, part in heading.parts))

    return whole if whole.shape is None else marked(whole)


def _marked_among(quantity: Heading, quantities: Sequence[Heading]) -> Heading:
    """One quantity with the number of its model and the values of its parameters, where those differ."""
    alike = [other for other in quantities if _without_caption(other) == _without_caption(quantity)]
    models = list(dict.fromkeys(other.model for other in alike))
    model_number = models.index(quantity.model) + 1 if len(models) > 1 else None

    values_in_same_model = [dict(other.values) for other in alike if other.model == quantity.model]
    settings = list(quantity.operand_settings)
    for symbol, value in quantity.values:
        differs = any(values.get(symbol, value) != value for values in values_in_same_model)
        if differs and value != symbol and (symbol, value) not in settings:
            settings.append((symbol, value))
    return replace(quantity, settings=tuple(settings), model_number=model_number)


def _without_caption(heading: Heading) -> Heading:
    return replace(heading, caption=("", ()))


@dataclass(frozen=True)
class Statement:
    """An equation with the conditions under which it holds."""

    heading: Heading
    display: Display
    #: Chains of expressions, each in increasing order where the formula holds.
    chains: tuple[tuple[sp.Expr, ...], ...] = ()
    #: For a formal expansion by shape, the number of labellings that each term stands for.
    labellings: tuple[int, ...] = ()
    #: Other relations that hold there.
    premises: tuple[sp.Basic, ...] = ()
    #: For a series, the order of what is left out.
    remainder: sp.Expr | None = None

    @property
    def terms(self) -> list[sp.Expr]:
        """Those of the right side, with the remainder last."""
        return self.display.terms if self.remainder is None else [*self.display.terms, self.remainder]

    @property
    def is_approximate(self) -> bool:
        """Whether a series stands in it without its remainder."""
        return self.remainder is None and bool(self.heading.approaches())

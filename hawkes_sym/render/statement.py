"""What a printed formula says: which quantity it is, what it equals, and where."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import sympy as sp

from hawkes_sym.display.written import Display

#: The names and weights of the types that a leaf counts, or None if it counts them all.
Label: TypeAlias = tuple[tuple[Hashable, sp.Expr], ...] | None


DETAILS = {"X": "response", "Q": "service law"}


class Term(NamedTuple):
    """One term of an observable, such as 2 N_up(0, T]."""

    letter: str
    label: Label
    times: tuple[sp.Expr, ...]
    factor: sp.Expr
    #: A shot noise's response or a queue's service law.
    detail: sp.Expr | str | None


@dataclass(frozen=True)
class Heading:
    #: "density", "integrated", "spectrum", "counts" or "moments".
    kind: str
    labels: tuple[Label, ...]
    #: Times or frequencies; or for "counts" and "moments", the observables.
    arguments: tuple[sp.Expr, ...] = ()
    observables: tuple[tuple[Term, ...], ...] = ()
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
    #: The user's own text, in place of all the rest.
    label: str | None = None
    #: For a quantity: its model and its start, and the value of each parameter. They are shown only by `told_apart`.
    model: Hashable = field(default=None, compare=False)
    values: tuple[tuple[sp.Symbol, sp.Expr], ...] = field(default=(), compare=False)
    #: What tells it from another quantity in the same formula: some of those values, or a number for its model.
    settings: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    model_number: int | None = None

    def quantities(self) -> list[Heading]:
        return [self] if self.shape is None else [x for _, part in self.parts for x in part.quantities()]

    def terms(self) -> list[Term]:
        own = [term for terms in self.observables for term in terms]
        return own + [term for _, part in self.parts for term in part.terms()]

    def approaches(self) -> list[tuple[sp.Symbol, sp.Expr]]:
        """The symbol and the point of every series in it, which make it approximate."""
        return ([self.series] if self.series else []) + [x for _, part in self.parts for x in part.approaches()]

    def variants(self) -> dict[tuple[str, sp.Expr | str], str]:
        """A suffix for each letter and detail, which is empty unless the letter has several details."""
        pairs = list(dict.fromkeys((t.letter, t.detail) for t in self.terms() if t.detail is not None))
        own = {letter: [detail for other, detail in pairs if other == letter] for letter, _ in pairs}
        return {(letter, detail): "'" * own[letter].index(detail) for letter, detail in pairs}


def told_apart(whole: Heading) -> Heading:
    """The heading with each quantity marked by what it does not share with the others that are written alike."""

    def is_alike(a: Heading, b: Heading) -> bool:
        return replace(a, caption=("", ())) == replace(b, caption=("", ()))

    def marked(heading: Heading) -> Heading:
        if heading.shape is not None:
            return replace(heading, parts=tuple((key, marked(part)) for key, part in heading.parts))
        alike = [other for other in whole.quantities() if is_alike(other, heading)]
        models = list(dict.fromkeys(other.model for other in alike))
        siblings = [dict(other.values) for other in alike if other.model == heading.model]
        settings = tuple((s, x) for s, x in heading.values if any(other.get(s, x) != x for other in siblings))
        number = models.index(heading.model) + 1 if len(models) > 1 else None
        return replace(heading, settings=tuple((s, x) for s, x in settings if s != x), model_number=number)

    return marked(whole)


@dataclass(frozen=True)
class Statement:
    heading: Heading
    display: Display
    #: Chains of expressions, each in increasing order where the formula holds.
    chains: tuple[tuple[sp.Expr, ...], ...] = ()
    #: For a formal expansion by shape, the number of labellings that each term stands for.
    labellings: tuple[int, ...] = ()
    #: Other relations that hold there.
    premises: tuple[sp.Basic, ...] = ()

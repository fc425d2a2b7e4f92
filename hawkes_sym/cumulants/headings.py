"""The left side of a cumulant or a moment of observables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from hawkes_sym.cumulants.request import Request
from hawkes_sym.formula.left_sides import LeftSide, for_same_names
from hawkes_sym.model.notation import Term
from hawkes_sym.model.readings import Reading
from hawkes_sym.render.statement import Heading
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import symbols_of


def observables_heading(request: Request) -> Heading:
    """A heading such as Cov[N(T), lambda(T)], with the words that say how the process starts."""

    def as_term(reading: Reading) -> Term:
        detail = request.detail(reading)
        return Term(reading.letter, request.label(reading), reading.given_times, reading.factor, detail)

    observables = tuple(tuple(map(as_term, leaf)) for leaf in request.leaves)
    return Heading(
        "moments" if request.is_moment else "counts",
        tuple(terms[0].label for terms in observables),
        observables=observables,
        caption=request.start.caption,
    )


@dataclass(frozen=True)
class AsAsked(LeftSide):
    """The observables as they were given, for a formula that is computed from others: by a limit, or by arithmetic."""

    request: Request
    #: What is added to each leaf.
    constants: tuple[sp.Expr, ...]

    def heading(self) -> Heading:
        heading = observables_heading(self.request)
        observables = tuple(
            terms if constant == 0 else (*terms, *map(Term.constant, sp.Add.make_args(constant)))
            for terms, constant in zip(heading.observables, self.constants)
        )
        return replace(heading, observables=observables)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> AsAsked:
        request = self.request
        own = for_same_names(values, {*request.parameters(), *symbols_of([*request.times, *self.constants])})
        return AsAsked(request.subs(own), tuple(substitute(constant, own) for constant in self.constants))

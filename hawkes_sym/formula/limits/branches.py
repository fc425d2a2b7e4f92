"""The terms of a limit or a series for one order of the times, with the conditions under which they hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from hawkes_sym.formula.premises import Chains, Premise, gaps_in, relations_in
from hawkes_sym.scalars.powers import substitute

_NEVER = Premise(sp.S.Zero, ">")


class Branch(NamedTuple):
    """One piece of a limit or a series that is defined piecewise in the times."""

    terms: tuple[sp.Expr, ...]
    chains: Chains
    premises: tuple[Premise, ...] = ()
    #: Differences of times that must be 0, in a branch for times that coincide.
    ties: tuple[sp.Expr, ...] = ()
    #: For a series, the order of the terms that are left out, if that is known.
    remainder: sp.Expr | None = None

    @property
    def expr(self) -> sp.Expr:
        return sp.Add(*self.terms)

    @property
    def conditions(self) -> list[Premise]:
        """All that it needs: its order, its ties (each as two inequalities), and its premises."""
        ordered = [Premise(gap, ">=") for gap in gaps_in(self.chains)]
        tied = [Premise(sign * tie, ">=") for tie in self.ties for sign in (1, -1)]
        return [*ordered, *tied, *self.premises]

    @property
    def order(self) -> sp.Basic:
        """The order and the ties of the times, as one SymPy condition."""
        return sp.And(*relations_in(self.chains), *(sp.Eq(tie, 0) for tie in self.ties))

    @property
    def fails(self) -> bool:
        """Whether one of its conditions is false, whatever the remaining symbols are."""
        return any(condition.fails for condition in self.conditions)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Branch:
        def substituted(expressions: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
            return tuple(substitute(expr, values) for expr in expressions)

        return Branch(
            terms=substituted(self.terms),
            chains=tuple(substituted(chain) for chain in self.chains),
            premises=tuple(premise.subs(values) for premise in self.premises),
            ties=substituted(self.ties),
            remainder=None if self.remainder is None else substitute(self.remainder, values),
        )

    def diff(self, symbol: sp.Symbol) -> Branch:
        if any(tie.has(symbol) for tie in self.ties):
            # To move one of two tied times is to leave this branch, so its terms say nothing of the derivative.
            return self._replace(premises=(_NEVER,))
        terms = tuple(term.diff(symbol) for term in self.terms)
        keeps_order = self.remainder is not None and not self.remainder.has(symbol)
        return self._replace(terms=terms, remainder=self.remainder if keeps_order else None)

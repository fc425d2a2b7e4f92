"""A limit or a series as it was asked for, and its answer for each order of the times.

A density, or a count over nested windows, has another closed form for each order of its times, and so has its limit.
One order is answered at once, and is printed. The others are derived when a call needs them.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.limits.analysis import LocalAnalysis, OutsideDomain, SeriesCoefficients
from hawkes_sym.formula.limits.approach import Approach
from hawkes_sym.formula.limits.branches import Branch
from hawkes_sym.formula.limits.series import SMALL_NUMBER, Exponent
from hawkes_sym.formula.premises import Premise, gaps_in
from hawkes_sym.formula.source import Operand
from hawkes_sym.render.statement import Heading
from hawkes_sym.scalars.powers import power, substitute
from hawkes_sym.scalars.symbols import by_name

#: Landau's symbols. SymPy's own would swallow the terms beside them.
_AT_MOST, _LESS_THAN = sp.Function("O"), sp.Function("o")


class Diverges(HawkesError):
    """A limit is infinite."""


@dataclass(frozen=True, eq=False)
class Question(ABC):
    """A limit or a series as it was asked for, before any later substitution."""

    source: Operand
    symbol: sp.Symbol
    point: sp.Expr
    #: The power of the small number below which terms are wanted, or None for the first term alone.
    below: Exponent | None

    #: What the answer is, in words.
    description: ClassVar[str]

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.source, self.symbol, self.point, self.below)

    @property
    @abstractmethod
    def removed_symbols(self) -> tuple[sp.Symbol, ...]:
        """The symbols of the source that the answer does not have."""

    @abstractmethod
    def marked(self, heading: Heading, point: sp.Expr) -> Heading:
        """The heading, marked as that of a limit or of a series at a point."""

    @abstractmethod
    def _as_branch(self, approach: Approach, coefficients: SeriesCoefficients) -> Branch:
        """The answer in the source's own symbols, without its premises."""

    @cached_property
    def has_one_order(self) -> bool:
        return next(self.source.other_orders(), None) is None

    def _orders(self) -> Iterator[Operand]:
        """The source for each order of its times, with the printed order first."""
        yield self.source
        yield from self.source.other_orders()

    def _orders_for_printing(self) -> Iterator[Operand]:
        """The same, but last those that need a positive symbol to be negative at the point, as s <= t does at t = 0."""
        unlikely = []
        for source in self._orders():
            gaps = [substitute(gap, {self.symbol: self.point}) for gap in gaps_in(source.chains())]
            if self.point.is_finite and any(gap.is_negative for gap in gaps):
                unlikely.append(source)
            else:
                yield source
        yield from unlikely

    @cached_property
    def first(self) -> Branch:
        """The answer for the first order of the times in which the point can be reached."""
        failures = []
        for source in self._orders_for_printing():
            try:
                return self._answer(source)
            except OutsideDomain as error:
                failures.append(error)
        raise failures[0]

    @cached_property
    def branches(self) -> list[Branch]:
        """The answers for every order that has one, and for the coinciding times that those answers leave out."""
        found = [self.first]
        if self.has_one_order:
            return found
        seen: set[Hashable] = set()
        pending: deque[tuple[Operand, tuple[sp.Expr, ...]]] = deque((source, ()) for source in self._orders())
        while pending:
            source, ties = pending.popleft()
            with suppress(HawkesError):  # an order without an answer has no branch, and so calls refuse it
                branch = self._answer(source)._replace(ties=ties)
                found.append(branch)
                for kept, dropped in self._excluded_ties(branch):
                    tied_source = source.subs({dropped: kept})
                    more_ties = (*ties, dropped - kept)
                    key = (tied_source.chains(), frozenset(more_ties))
                    if key not in seen:
                        seen.add(key)
                        pending.append((tied_source, more_ties))
        return list(dict.fromkeys(found))

    def _excluded_ties(self, branch: Branch) -> Iterator[tuple[sp.Symbol, ...]]:
        """The pairs of neighbouring times that a branch needs to be apart, each sorted by name."""
        for chain in branch.chains:
            for earlier, later in itertools.pairwise(chain):
                are_free = all(time.is_Symbol and time != self.symbol for time in (earlier, later))
                if are_free and any(premise.subs({earlier: later}).fails for premise in branch.premises):
                    yield by_name([earlier, later])

    def _answer(self, source: Operand) -> Branch:
        """The answer for one order of the times."""
        analysis = self._from_valid_side(source)
        branch = self._as_branch(analysis.approach, analysis.coefficients(self.below))
        # What the closed form assumed of the other symbols, its limit assumes too.
        assumed = [Premise.of(node) for node in source.conditions().assumed]
        inherited = [premise for premise in assumed if not premise.value.has(self.symbol)]
        return branch._replace(premises=_needed([*analysis.premises, *inherited], branch))

    def _from_valid_side(self, source: Operand) -> LocalAnalysis:
        """The analysis from the side on which the source is valid, which is from above if it is on both."""
        if self.point.is_infinite:
            return LocalAnalysis(Approach(source, self.symbol, self.point, int(sp.sign(self.point))))
        preferred = Approach(source, self.symbol, self.point, side=1)
        other = Approach(source, self.symbol, self.point, side=-1)
        if not any(preferred.samples()) and any(other.samples()):
            preferred, other = other, preferred
        with suppress(OutsideDomain):
            return LocalAnalysis(preferred)
        return LocalAnalysis(other)


def _needed(premises: list[Premise], branch: Branch) -> tuple[Premise, ...]:
    """The premises that have symbols, less those which only say that a denominator of the branch is not 0."""
    bases = [part.base for term in branch.terms for part in term.atoms(sp.Pow) if part.exp.is_negative]
    denominators = {factor for base in bases for factor in sp.Mul.make_args(base)}

    def goes_without_saying(premise: Premise) -> bool:
        return premise.relation == "!=" and bool({premise.value, -premise.value} & denominators)

    return tuple(premise for premise in premises if premise.value.free_symbols and not goes_without_saying(premise))


class LimitQuestion(Question):
    """A limit: the constant term, where no term grows."""

    description = "a limit"

    @property
    def removed_symbols(self) -> tuple[sp.Symbol, ...]:
        return (self.symbol,)

    def marked(self, heading: Heading, point: sp.Expr) -> Heading:
        return replace(heading, limit=(self.symbol, point))

    def _as_branch(self, approach: Approach, coefficients: SeriesCoefficients) -> Branch:
        """The constant term, with what is left of the order of the times."""
        if any(exponent < 0 for exponent in coefficients):
            raise Diverges(
                f"the formula grows like {self._growth(min(coefficients))}, so it has no finite limit; divide by that, "
                "or use series"
            )
        value = coefficients.get(sp.S.Zero, sp.S.Zero)
        if value.has(SMALL_NUMBER):
            raise HawkesError("the formula keeps oscillating, so it has no limit; use series")
        chains = [self._at_point(chain) for chain in approach.source.chains()]
        return Branch((value,), tuple(chain for chain in chains if len(chain) > 1))

    def _growth(self, exponent: Exponent) -> sp.Expr:
        """A negative power of the small number, in terms of the symbol and up to its sign."""
        if self.point.is_infinite:
            return power(self.symbol, -exponent)
        return power(self.symbol - self.point, exponent)

    def _at_point(self, chain: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
        """What is left of a chain of times in the limit: those that stay finite, each once."""
        if self.point.is_infinite:
            times = [time for time in chain if not time.has(self.symbol)]
        else:
            times = [substitute(time, {self.symbol: self.point}) for time in chain]
        return tuple(dict.fromkeys(time for time in times if time.is_finite is not False))


class SeriesQuestion(Question):
    """A series: its first terms, written in the symbol again."""

    description = "the first terms of a series"

    @property
    def removed_symbols(self) -> tuple[sp.Symbol, ...]:
        return ()

    def marked(self, heading: Heading, point: sp.Expr) -> Heading:
        return replace(heading, series=(self.symbol, point))

    def _as_branch(self, approach: Approach, coefficients: SeriesCoefficients) -> Branch:
        small = approach.small_number
        terms = tuple(
            substitute(coefficient, {SMALL_NUMBER: small}) * power(small, exponent)
            for exponent, coefficient in coefficients.items()
        )
        return Branch(terms, approach.source.chains(), remainder=self._remainder(small, coefficients))

    def _remainder(self, small: sp.Expr, coefficients: SeriesCoefficients) -> sp.Expr | None:
        """O(x^n) for the terms below the power n. What follows a leading term is only known to be smaller."""
        if self.below is not None:
            return _AT_MOST(power(small, self.below))
        return _LESS_THAN(power(small, min(coefficients))) if coefficients else None

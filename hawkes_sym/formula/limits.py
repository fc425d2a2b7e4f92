"""Limits and series of formulas.

A density or a count over nested windows has another closed form for each order of its times, and so has its limit. One
order is printed, and the others are derived when a call needs them.
"""

from __future__ import annotations

import dataclasses
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.codegen.floating import NumpyFunction
from hawkes_sym.codegen.routine import Case, Pattern, Plan, all_of
from hawkes_sym.display.algebraic import Constant
from hawkes_sym.display.tidying import Vocabulary
from hawkes_sym.display.written import Display, Note
from hawkes_sym.errors import HawkesError, NoClosedFormError
from hawkes_sym.formula.approach import Approach, OutsideDomain, Terms, UnknownSign
from hawkes_sym.formula.asymptotics import INFINITESIMAL, SMALL_NUMBER
from hawkes_sym.formula.position import substituted_symbols
from hawkes_sym.formula.premises import Premise, on_tape
from hawkes_sym.formula.source import Source
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.render.statement import Heading, told_apart
from hawkes_sym.render.text import expr_text, heading_text
from hawkes_sym.scalars.exact import by_name
from hawkes_sym.scalars.powers import power, substitute
from hawkes_sym.tape.nodes import Node, schedule
from hawkes_sym.tape.rewriting import replayed

MAX_POWER = 20


class Branch(NamedTuple):
    """The terms for one order of the times, and where they hold."""

    terms: tuple[sp.Expr, ...]
    chains: tuple[tuple[sp.Expr, ...], ...]
    premises: tuple[Premise, ...]
    #: Differences of times that must be 0.
    ties: tuple[sp.Expr, ...] = ()

    @property
    def expr(self) -> sp.Expr:
        return sp.Add(*self.terms)

    @property
    def conditions(self) -> list[Premise]:
        gaps = (Premise(b - a, ">=") for chain in self.chains for a, b in itertools.pairwise(chain))
        ties = (Premise(side * tie, ">=") for tie in self.ties for side in (1, -1))
        return [*gaps, *ties, *self.premises]

    @property
    def order(self) -> sp.Basic:
        """How the times lie, as one relation."""
        rising = (a <= b for chain in self.chains for a, b in itertools.pairwise(chain))
        return sp.And(*rising, *(sp.Eq(tie, 0) for tie in self.ties))

    @property
    def fails(self) -> bool:
        return any(condition.fails for condition in self.conditions)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Branch:
        groups = (self.terms, self.ties, *self.chains)
        terms, ties, *chains = (tuple(substitute(x, values) for x in group) for group in groups)
        return Branch(terms, tuple(chains), tuple(premise.subs(values) for premise in self.premises), ties)

    def diff(self, symbol: sp.Symbol) -> Branch:
        if any(tie.has(symbol) for tie in self.ties):  # the times part, so these terms do not tell
            return self._replace(premises=(Premise(sp.S.Zero, ">"),))
        return self._replace(terms=tuple(term.diff(symbol) for term in self.terms))


@dataclass(frozen=True, eq=False)
class _Question(ABC):
    """The limit or series as it was asked for, before any later substitution."""

    source: Source
    symbol: sp.Symbol
    point: sp.Expr
    #: The power of the small number below which terms are wanted, or None for the first alone.
    below: sp.Expr | None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.source, self.symbol, self.point, self.below)

    @abstractmethod
    def _written(self, approach: Approach, terms: Terms) -> Branch: ...

    def _orders(self) -> Iterator[Source]:
        yield self.source
        yield from self.source.other_orders()

    @cached_property
    def has_one_order(self) -> bool:
        return next(self.source.other_orders(), None) is None

    def _approach(self, source: Source) -> Approach:
        """From the side where the formula is valid, which is from above if both are."""
        sides = [int(sp.sign(self.point))] if self.point.is_infinite else [1, -1]
        approaches = [Approach(source, self.symbol, self.point, side) for side in sides]
        if len(sides) > 1 and not any(approaches[0].samples()) and any(approaches[1].samples()):
            approaches.reverse()
        for approach in approaches[:-1]:
            with suppress(OutsideDomain):
                approach.require_inside_domain()
                return approach
        approaches[-1].require_inside_domain()
        return approaches[-1]

    def _branch(self, source: Source) -> Branch:
        approach = self._approach(source)
        branch = self._written(approach, approach.terms(self.below))
        # Where a factor of a denominator vanishes, the formula shows it by itself.
        divisors = {x.base for term in branch.terms for x in term.atoms(sp.Pow) if x.exp.is_negative}
        assumed = (x for x in map(Premise.of, source.conditions().assumed) if not x.value.has(self.symbol))
        kept = (x for x in (*approach.premises, *assumed) if x.value.free_symbols)
        needed = (x for x in kept if x.relation != "!=" or not {x.value, -x.value} & divisors)
        return branch._replace(premises=tuple(needed))

    @cached_property
    def first(self) -> Branch:
        """For the first order of the times in which the point can be reached."""
        failures = []
        for source in self._orders():
            try:
                return self._branch(source)
            except OutsideDomain as error:
                failures.append(error)
        raise failures[0]

    @cached_property
    def branches(self) -> list[Branch]:
        """For every order in which there is an answer, and for the ties that those answers leave out."""
        if self.has_one_order:
            return [self.first]
        found = [self.first]
        seen: set[Hashable] = set()
        pending: list[tuple[Source, tuple[sp.Expr, ...]]] = [(source, ()) for source in self._orders()]
        while pending:
            source, ties = pending.pop(0)
            with suppress(HawkesError):
                found.append(self._branch(source)._replace(ties=ties))
                for kept, dropped in self._excluded_ties(found[-1]):
                    tied = source.subs({dropped: kept})
                    more = (*ties, dropped - kept)
                    if (key := (tied.chains(), frozenset(more))) not in seen:
                        seen.add(key)
                        pending.append((tied, more))
        return list(dict.fromkeys(found))

    def _excluded_ties(self, branch: Branch) -> Iterator[tuple[sp.Symbol, ...]]:
        """Pairs of neighbouring times that a branch needs to be apart."""
        for pair in (pair for chain in branch.chains for pair in itertools.pairwise(chain)):
            are_free = all(time.is_Symbol and time != self.symbol for time in pair)
            if are_free and any(premise.subs({pair[0]: pair[1]}).fails for premise in branch.premises):
                yield by_name(pair)


class _Limit(_Question):
    def _written(self, approach: Approach, terms: Terms) -> Branch:
        symbol, point = self.symbol, self.point
        if any(exponent < 0 for exponent in terms):
            growth = power(symbol, -min(terms)) if point.is_infinite else power(symbol - point, min(terms))
            raise HawkesError(
                f"the formula grows like {growth}, so it has no finite limit; divide by that, or use series"
            )
        if (value := terms.get(sp.S.Zero, sp.S.Zero)).has(SMALL_NUMBER):
            raise HawkesError("the formula keeps oscillating, so it has no limit; use series")
        chains = (map(self._at_point, chain) for chain in approach.source.chains())
        finite = (tuple(dict.fromkeys(time for time in chain if time.is_finite is not False)) for chain in chains)
        return Branch((value,), tuple(chain for chain in finite if len(chain) > 1), ())

    def _at_point(self, time: sp.Expr) -> sp.Expr:
        if self.point.is_infinite:
            return sp.oo if time.has(self.symbol) else time
        return substitute(time, {self.symbol: self.point})


class _Series(_Question):
    def _written(self, approach: Approach, terms: Terms) -> Branch:
        side, symbol, point = approach.side, self.symbol, self.point
        small = side / symbol if point.is_infinite else side * (symbol - point)
        written = tuple(substitute(c, {SMALL_NUMBER: small}) * power(small, k) for k, c in terms.items())
        return Branch(written, approach.source.chains(), ())


def _answered(question: _Question) -> Expanded:
    """A process with a start may be unstable. Where that matters, the result is for stable ones and refuses others."""
    is_for_stable = False
    try:
        branch = question.first
    except UnknownSign:
        question, is_for_stable = replace(question, source=question.source.if_stable()), True
        branch = question.first
    source, hidden = question.source, {question.symbol} if isinstance(question, _Limit) else set()
    variables, parameters = (
        tuple(s for s in group if s not in hidden) for group in (source.variables, source.parameters)
    )
    return Expanded(question, branch, source, question.point, variables, parameters, is_for_stable)


def limit_of(source: Source, symbol: sp.Symbol, point: sp.Expr) -> Expanded:
    return _answered(_Limit(source, symbol, point, INFINITESIMAL / 2))


def series_of(source: Source, symbol: sp.Symbol, point: sp.Expr, below: sp.Expr | None) -> Expanded:
    return _answered(_Series(source, symbol, point, below))


@dataclass(frozen=True, eq=False)
class Expanded(Source):
    """A limit or a series."""

    question: _Question
    #: The branch that is printed.
    branch: Branch
    #: What it came from, which still says which arguments are valid, and the point. Both follow substitutions.
    origin: Source
    point: sp.Expr
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    is_for_stable: bool
    #: What has been done since: each a substitution, or the symbol of a derivative.
    steps: tuple[dict[sp.Symbol, sp.Expr] | sp.Symbol, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def _is_limit(self) -> bool:
        return isinstance(self.question, _Limit)

    @cached_property
    def _branches(self) -> list[Branch]:
        """All that may still hold, with the printed one first."""

        def after(branch: Branch, step: dict[sp.Symbol, sp.Expr] | sp.Symbol) -> Branch:
            return branch.subs(step) if isinstance(step, dict) else branch.diff(step)

        moved = (reduce(after, self.steps, branch) for branch in self.question.branches)
        return [branch for branch in dict.fromkeys([self.branch, *moved]) if not branch.fails]

    @property
    def is_complex(self) -> bool:
        return self.origin.is_complex

    def heading(self) -> Heading:
        inner, key = self.origin.heading(), sp.Dummy("f")
        words, values = inner.caption
        approach = self.question.symbol, self.point
        return Heading(
            inner.kind,
            (),
            inner.arguments,
            derivatives=tuple(step for step in self.steps if not isinstance(step, dict)),
            caption=(f"for a stable model {words}" if self.is_for_stable and words else words, values),
            shape=key,
            parts=((key, inner),),
            limit=approach if self._is_limit else None,
            series=None if self._is_limit else approach,
        )

    def describe(self) -> list[str]:
        what = "a limit" if self._is_limit else "the first terms of a series"
        where = f" It holds for {' and '.join(map(expr_text, self.premises()))}." if self.premises() else ""
        return [
            f"Computes {what}: {heading_text(told_apart(self.heading()))}.{where}",
            *(text.replace("Computes", "It is of", 1) for text in self.origin.describe()),
        ]

    def display(self) -> Display:
        expr = self.branch.expr
        if expr.has(sp.nan, sp.zoo):
            raise NoClosedFormError("the closed form is 0/0 at these values; substitute them before taking the limit")
        notes = [Note((constant,), "~", constant.evalf(12)) for constant in sorted(expr.atoms(Constant), key=str)]
        return Display([term for term in self.branch.terms if term != 0], notes, is_series=not self._is_limit)

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        if len(self._branches) == 1:
            return expr()
        most_tied_first = sorted(self._branches, key=lambda branch: -len(branch.ties))
        return sp.Piecewise(*((branch.expr, branch.order) for branch in most_tied_first))

    def vocabulary(self) -> Vocabulary:
        return self.origin.vocabulary()

    @property
    def _special(self) -> list[Premise]:
        """The premises that exclude only special values of the parameters. For those the question is asked again."""
        if not self.question.has_one_order or not all(isinstance(step, dict) for step in self.steps):
            return []
        return [x for x in self.branch.premises if x.relation == "!=" and not x.value.has(*self.variables)]

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Expanded:
        variables, parameters = substituted_symbols(self.variables, self.parameters, values)
        found = replace(
            self,
            branch=self.branch.subs(values),
            origin=self.origin.subs(values),
            point=substitute(self.point, values),
            variables=variables,
            parameters=parameters,
            steps=(*self.steps, values),
        )
        if not found.branch.fails:
            return found
        if found._branches:
            return replace(found, branch=found._branches[0])
        failures = [x for x in self.branch.conditions if x.subs(values).fails]
        if set(failures) <= set(self._special):
            return _answered(replace(self.question, source=found.origin, point=found.point))
        failed = next(x for x in failures if x not in self._special)
        raise HawkesError(
            f"the limit or series holds only for {expr_text(failed.as_relation())}; "
            "for other values, substitute them before taking it"
        )

    def diff(self, symbol: sp.Symbol) -> Expanded:
        return replace(self, branch=self.branch.diff(symbol), steps=(*self.steps, symbol))

    def chains(self) -> tuple[tuple[sp.Expr, ...], ...]:
        return tuple(chain for chain in self.branch.chains if any(time.free_symbols for time in chain))

    def other_orders(self) -> Iterator[Expanded]:
        return (replace(self, branch=branch) for branch in self._branches[1:] if not branch.ties)

    def premises(self) -> tuple[sp.Basic, ...]:
        own = (x.as_relation() for x in self.branch.premises if x.is_shown and x.value.free_symbols)
        inherited = (x for x in self.origin.premises() if not self._is_limit or not x.has(self.question.symbol))
        return tuple(dict.fromkeys([*inherited, *own]))

    def requirements(self) -> list[Premise]:
        inherited = (
            x for x in self.origin.requirements() if not self._is_limit or not x.value.has(self.question.symbol)
        )
        return [*inherited, *self.branch.premises]

    def _own(self, nodes: list[Node]) -> list[Node]:
        """The conditions that do not involve the symbol of a limit. The others are among the premises."""
        hidden = [self.question.symbol] if self._is_limit else []
        kept = [node for node in nodes if not any(x.op == "symbol" and x.data in hidden for x in schedule([node]))]
        return replayed(kept, self.tape, {})

    def _tests(self, branch: Branch) -> tuple[Node, ...]:
        return tuple(x.node(self.tape) for x in branch.conditions if x.value.free_symbols and x not in self._special)

    def inside(self) -> list[Node]:
        tests = [all_of(self._tests(branch)) for branch in self._branches]
        known = [test for test in tests if test is not None]
        own = [reduce(lambda a, b: a.apply("or", b), known)] if len(known) == len(tests) else []
        return self._own(self.origin.inside()) + own

    def conditions(self) -> Plan:
        plan = self.origin.conditions()
        valid, assumed = self._own(plan.valid), [x.node(self.tape) for x in self._special if x.value.free_symbols]
        return replace(plan, valid=valid, assumed=assumed, inside=self.inside(), exact=self.tape.node(0))

    def plan(self, pattern: Pattern | None) -> Plan:
        values = [on_tape(branch.expr, self.tape) for branch in self._branches]
        values = values if self.is_complex else [value.apply("real") for value in values]
        value = values[-1]
        for branch, own in reversed(list(zip(self._branches, values))[:-1]):
            test = all_of(self._tests(branch))
            value = own if test is None else test.apply("select", own, value)
        return replace(self.conditions(), cases=[Case((), value)], exact=value)

    def timescale(self) -> float:
        return 1.0 if self.origin.parameters else self.origin.timescale()

    def approximate(self, points: np.ndarray) -> Approximation:
        values = NumpyFunction(self, "raise")(*points.T) + np.zeros(len(points))
        return Approximation(values, 1e-13 * np.abs(values), 1e-10 * np.abs(values))

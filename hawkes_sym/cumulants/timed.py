"""Quantities in the time domain whose times have a known order: cumulants and moments of any observables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Costs, Pattern, Plan
from hawkes_sym.cumulants import ends
from hawkes_sym.cumulants.arrangement import Arrangement, GeneralArrangement, OrderedQuantity
from hawkes_sym.cumulants.headings import observables_heading
from hawkes_sym.cumulants.numerically import PointsInOrder, approximate_in_time
from hawkes_sym.cumulants.one_exponential import OneExponential
from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.steady_mean import SteadyMean, is_steady_mean
from hawkes_sym.cumulants.time_orders import TimeOrders
from hawkes_sym.cumulants.windows import Order, check_times
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError, NoClosedFormError
from hawkes_sym.formula.premises import Chains
from hawkes_sym.formula.source import KnownAtEnds
from hawkes_sym.model.problem import Problem
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.polynomials.fractions import OverBudget
from hawkes_sym.render.statement import Heading
from hawkes_sym.scalars.conditions import compare
from hawkes_sym.scalars.expanding import difference
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.window_ends import LENGTH, over_long_gap, over_short_gap
from hawkes_sym.tape.nodes import Node

#: A function that gives the cases of an arrangement from the gaps between its times.
CaseMaker: TypeAlias = Callable[[Arrangement, Sequence[Node]], list[Case]]

#: The digits of a time in a message.
_DIGITS_IN_MESSAGE = 8

_MEANING_OF_LETTER = {
    "N": "N(T) counts the events in (0, T]",
    "lambda": "lambda is the conditional intensity",
    "Lambda": "Lambda is the integral of the intensity",
    "X": "X is a shot noise with the given response",
    "Q": "Q is the number in service",
}


def arrange(quantity: Quantity, order: Order) -> Arrangement:
    """The closed form of a quantity for one order of its times, by the quickest way. Raises NoClosedFormError."""
    ordered = OrderedQuantity(quantity, order)
    cause = ordered.missing_closed_form()
    scaled = OneExponential.of(ordered) if cause is None else None
    if cause is None and scaled is None:
        return GeneralArrangement(ordered)
    if is_steady_mean(quantity.now):
        return SteadyMean(quantity)
    if scaled is not None:
        return scaled
    raise NoClosedFormError(
        f"there is no closed form, as {cause}; call the formula (--at on the command line) to evaluate "
        "it numerically, or see tree_expansion for the general sum over trees"
    )


class Timed(Quantity, KnownAtEnds):
    """A joint cumulant or moment of observables. Its times keep the order that they have for positive symbols."""

    # Words

    @property
    def name(self) -> str:
        name = "moment" if self.asked.is_moment else "cumulant"
        if self.asked.are_counts:
            name = "count_" + name
        return name

    @property
    def meaning(self) -> str:
        letters = {reading.letter for reading in self.asked.readings}
        kind = "raw moment" if self.asked.is_moment else "joint cumulant"
        what = "counts" if letters == {"N"} else "observables"
        where = "; ".join(text for letter, text in _MEANING_OF_LETTER.items() if letter in letters)
        return f"a {kind} of {what}, where {where}"

    def _plain_heading(self) -> Heading:
        return replace(observables_heading(self.now), derivatives=self.position.derivatives)

    # The order of the times

    @cached_property
    def asked_orders(self) -> TimeOrders:
        """The orders that the times could have when the quantity was asked for."""
        return TimeOrders(self.asked.leaves, self.asked.start.origin)

    @cached_property
    def _order(self) -> Order:
        """The order for which the closed form is printed."""
        return self.asked_orders.order(range(len(self.asked_orders.times)))

    def _ordered_pairs(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The present values of the neighbouring times whose order was settled when the quantity was asked for."""
        point = self.position.point
        pairs = self.asked_orders.settled_pairs()
        return [(substitute(earlier, point), substitute(later, point)) for earlier, later in pairs]

    def _settled_gaps(self) -> list[sp.Expr]:
        """The gaps of those pairs, none of which may be negative."""
        return [difference(later, earlier) for earlier, later in self._ordered_pairs()]

    def validate(self) -> None:
        super().validate()
        check_times(self.now.readings, self.now.start.origin)
        for earlier, later in self._ordered_pairs():
            if compare(later, earlier) == -1:
                raise HawkesError(
                    f"these values put the time {sp.N(later, _DIGITS_IN_MESSAGE)} before "
                    f"{sp.N(earlier, _DIGITS_IN_MESSAGE)}, but the formula is for "
                    "positive variables; ask again with the times in their new order"
                )

    def inside(self) -> list[Node]:
        tape = self.tape
        return [tape.node(0).apply("le", tape.convert(gap)) for gap in self._settled_gaps() if gap.free_symbols]

    def chains(self) -> Chains:
        """The pairs whose order no longer follows from their symbols being positive."""
        return tuple((earlier, later) for earlier, later in self._ordered_pairs() if compare(later, earlier) is None)

    # The closed form

    @cached_property
    def arrangement(self) -> Arrangement:
        """The closed form on the formula's domain. Raises NoClosedFormError."""
        return arrange(self, self._order)

    @cached_property
    def _has_arrangement(self) -> bool:
        try:
            return self.arrangement is not None
        except NoClosedFormError:
            return False

    def has_closed_form(self) -> bool:
        may_have_one = super().has_closed_form() or is_steady_mean(self.now)
        return may_have_one and self._has_arrangement

    def costs(self) -> Costs:
        if not self.has_closed_form():
            return Costs(deriving=math.inf, each_point=1)
        return self.arrangement.costs()

    def size(self) -> int:
        return self.arrangement.size()

    def display(self) -> Display:
        return self.arrangement.display(self._order)

    def other_displays(self) -> list[Display]:
        return self.arrangement.other_displays(self._order)

    def _cases_by_order(self, pattern: Pattern | None, make: CaseMaker) -> list[list[Case]]:
        """For each order of the times that a plan must cover, the cases that `make` gives. Here there is one order."""
        times = [substitute(time, self.position.point) for time in self._order.times]
        gaps = [self.tape.convert(difference(later, earlier)) for earlier, later in itertools.pairwise(times)]
        return [make(self.arrangement, gaps)]

    def plan(self, pattern: Pattern | None) -> Plan:
        """The cases of every order of the times that is asked for, one order after another."""
        by_order = self._cases_by_order(pattern, lambda arrangement, gaps: arrangement.cases(gaps))
        cases = [case for own in by_order for case in own]
        # Over an empty window the terms cancel exactly, which no error bound can show. So that gets a case of its own,
        # unless there are series for short windows, or a derivative by a time makes the value other than 0.
        empty_windows = self._tests_for_empty_window()
        has_series = any(len(own) > 1 for own in by_order)
        if empty_windows and not has_series and not self.position.has_derivative_by(self.original_variables):
            cases.insert(0, Case((_joined("or", empty_windows),), self.tape.node(0), trusted_with=()))
        return replace(self._plan_with(cases, _exact_value(by_order)), may_resonate=self.arrangement.may_resonate)

    def _tests_for_empty_window(self) -> list[Node]:
        """For each leaf that is one reading over a window of varying length, the test that this length is 0."""
        windows = [leaf[0].times for leaf in self.now.leaves if len(leaf) == 1 and len(leaf[0].times) == 2]
        lengths = sorted({difference(end, begin) for begin, end in windows}, key=str)
        return [self.tape.convert(length).apply("eq", 0) for length in lengths if length.free_symbols]

    def stepwise_plan(self) -> Plan | None:
        try:
            by_order = self._cases_by_order(None, lambda arrangement, gaps: [arrangement.stepwise_case(gaps)])
        except OverBudget:
            return None
        cases = [case for (case,) in by_order]
        has_sums = any(len(leaf) > 1 for leaf in self.asked.leaves)
        may_cancel = has_sums or bool(self.position.derivatives)
        return replace(self._plan_with(cases, cases[-1].value), may_cancel=may_cancel)

    # Values without the closed form

    def _group_by_order(self, points: np.ndarray) -> list[list[PointsInOrder]]:
        """The points by the order of their times. Orders that share a closed form are in one list."""
        return [[PointsInOrder(self._order, np.arange(len(points)))]]

    def approximate(self, points: np.ndarray) -> Approximation:
        return approximate_in_time(self, self._group_by_order(points), points)

    # Limits without the closed form

    def leading_term(self, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
        if self.position.derivatives:
            return None
        return ends.leading_term_of_counts(self.now, symbol, point)

    def exponentials_fade(self, symbol: sp.Symbol) -> bool:
        return ends.exponentials_fade(self.now, symbol)

    def near_zero(self, symbol: sp.Symbol, count: int) -> sp.Expr | None:
        return self._polynomial_in_gap(symbol, lambda problem: over_short_gap(problem, count))

    def asymptote(self, symbol: sp.Symbol) -> sp.Expr | None:
        if not self.exponentials_fade(symbol):
            return None
        return self._polynomial_in_gap(symbol, over_long_gap)

    def _polynomial_in_gap(self, symbol: sp.Symbol, polynomial: Callable[[Problem], sp.Expr]) -> sp.Expr | None:
        """A polynomial from `simplify/window_ends.py`, which needs no modes, in the cases that it covers."""
        gap = self._only_gap(symbol)
        if gap is None or not self.has_closed_form() or not self.now.immigration.is_constant:
            return None
        problem = self.arrangement.problem_with_roots()
        if problem is None:
            return None
        try:
            return substitute(polynomial(problem), {LENGTH: gap})
        except (OverBudget, NoClosedFormError):
            return None

    def _only_gap(self, symbol: sp.Symbol) -> sp.Expr | None:
        """The gap, if there is just one, it is a multiple of the symbol, and nothing else depends on the symbol."""
        gaps = self._order.gaps
        if len(gaps) != 1 or self.position.derivatives or symbol in self.now.parameters():
            return None
        gap = substitute(gaps[0], self.position.point)
        return gap if (gap / symbol).is_number else None


def _joined(operation: str, conditions: Sequence[Node]) -> Node:
    """Conditions joined by "and" or by "or"."""
    return reduce(lambda a, b: a.apply(operation, b), conditions)


def _exact_value(by_order: Sequence[Sequence[Case]]) -> Node:
    """The exact value for any order of the times. That of each order is its last case, whose conditions pick it."""
    *others, last = [cases[-1] for cases in by_order]
    value = last.value
    for case in others:
        value = _joined("and", case.conditions).apply("select", case.value, value)
    return value

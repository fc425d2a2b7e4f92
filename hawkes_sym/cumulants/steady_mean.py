"""The mean of an observable in a stationary process with a constant baseline.

By Campbell's theorem it is each type's rate times the area under one event's effect. So it needs only the kernels'
integrals, and has a closed form for any kernel and service law.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from hawkes_sym.codegen.routine import Case
from hawkes_sym.cumulants.arrangement import Arrangement
from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.request import Request
from hawkes_sym.cumulants.spectral import integrated_expr
from hawkes_sym.cumulants.windows import Order
from hawkes_sym.display.written import Display
from hawkes_sym.model.readings import Filtered, Wave
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import OverBudget
from hawkes_sym.tape.nodes import Node


def is_steady_mean(request: Request) -> bool:
    """Whether the request is such a mean, and its closed form may be used."""
    if len(request.leaves) != 1 or not request.immigration.is_steady:
        return False
    if not request.process.is_exact or not request.options.allows_closed_form:
        return False
    # The formula for an area may have a value where the integral does not exist, so its conditions must be known.
    responses = [reading.response for reading in request.readings if isinstance(reading, Filtered)]
    return all(part.has_known_conditions for response in responses for part in response)


def _mean(request: Request) -> sp.Expr:
    """The mean, as an integrated cumulant of order 1 in which each reading is weighted by its area."""
    waves = tuple(
        Wave(times=(sp.S.Zero,), weights=reading.weights, factor=reading.factor * reading.area)
        for reading in request.readings
    )
    return integrated_expr(request, [waves])


class SteadyMean(Arrangement):
    """The arrangement of such a mean, as one product. It needs neither modes nor series."""

    def __init__(self, quantity: Quantity) -> None:
        self.quantity = quantity

    @cached_property
    def _value(self) -> sp.Expr:
        quantity = self.quantity
        if not quantity.position.derivatives:
            return _mean(quantity.now)
        quantity.require_assumptions()
        derivative = quantity.position.applied_to(_mean(quantity.asked))
        return factored(derivative, quantity.vocabulary().decays)

    @property
    def may_resonate(self) -> bool:
        return False

    def size(self) -> int:
        return 1

    def display(self, order: Order) -> Display:
        return Display([self._value])

    def cases(self, gaps: Sequence[Node]) -> list[Case]:
        return [Case((), self.quantity.tape.convert(self._value))]

    def stepwise_case(self, gaps: Sequence[Node]) -> Case:
        """It has no exponentials to step through, and its kernels need not be exponential polynomials."""
        raise OverBudget

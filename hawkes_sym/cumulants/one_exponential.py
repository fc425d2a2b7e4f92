"""The closed form for one type with the kernel alpha * exp(-beta * t), from the scaled form of `simplify/one_type.py`.

That form is derived once for all mu, alpha and beta. For densities that is several times quicker than the general
way. For counts the gain is in the generated code, which has series for short windows.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from hawkes_sym.codegen.densities import density_cases
from hawkes_sym.codegen.routine import Case
from hawkes_sym.codegen.series import WindowInputs, window_cases
from hawkes_sym.cumulants.arrangement import OrderedQuantity, SumOverTrees
from hawkes_sym.cumulants.sizes import closed_form_size, density_terms
from hawkes_sym.cumulants.windows import Order
from hawkes_sym.display.time_domain import one_type_display
from hawkes_sym.display.written import Display
from hawkes_sym.model.readings import Instant, SharedInstant
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import Ring
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.jets import Jet, change_coordinates
from hawkes_sym.simplify.one_type import (
    Scaled,
    one_type_parameters,
    scaled_density,
    scaled_fold,
    scaled_weight,
)
from hawkes_sym.simplify.resolvent import decay_symbols
from hawkes_sym.tape.nodes import Node


class OneExponential(SumOverTrees):
    """An arrangement in the scaled form.

    `parameters` are the present mu, alpha and beta. `jet` has the derivatives by the gaps and then by those three,
    with the product of the leaves' weights as a factor.
    """

    def __init__(self, ordered: OrderedQuantity, parameters: tuple[sp.Expr, ...], jet: Jet) -> None:
        super().__init__(ordered)
        self._parameters = parameters
        self._jet = jet

    @classmethod
    def of(cls, ordered: OrderedQuantity) -> OneExponential | None:
        """The arrangement, or None where the scaled form does not apply."""
        asked = ordered.asked
        original = one_type_parameters(asked.process)
        if original is None:
            return None
        weight = scaled_weight(asked)
        if weight is None:
            return None
        position = ordered.quantity.position
        mu, alpha, beta = (substitute(value, position.point) for value in original)
        ring = Ring([alpha, beta], large=set())
        if not (ring.lift(beta) - ring.lift(alpha)):  # it is critical, so 1/(beta - alpha) is no unit of time
            return None
        jet = change_coordinates(position.jet, position.point, [*asked.gaps, *original], weight)
        return cls(ordered, (mu, alpha, beta), jet)

    @property
    def _is_whole_density(self) -> bool:
        """Whether it is a density over all trees. That is summed gap by gap, and not by the fold."""
        asked = self.ordered.asked
        return asked.fold.terms is None and all(type(reading) is Instant for reading in asked.readings)

    @property
    def _is_one_window(self) -> bool:
        """Whether it has a single gap, and is not a density."""
        asked = self.ordered.asked
        has_instants = any(type(reading) in (Instant, SharedInstant) for reading in asked.readings)
        return len(asked.times) == 2 and not has_instants

    @property
    def may_resonate(self) -> bool:
        """It divides only by its one mode, which is positive in a stationary process."""
        return not self.ordered.asked.immigration.has_past

    def size(self) -> int:
        if self._is_whole_density:
            order = len(self.ordered.problem.leaves)
            return density_terms(order, modes=1) * order ** len(self.quantity.position.derivatives)
        return closed_form_size(self.ordered.now, self.ordered.orders_by_parameters(), is_scaled=True)

    @cached_property
    def _scaled(self) -> Scaled:
        self._require_small()
        if self._is_whole_density:
            return scaled_density(len(self.ordered.asked.leaves))
        return scaled_fold(self.ordered.asked)

    def display(self, order: Order) -> Display:
        decays = decay_symbols(self.quantity.asked.process, self.quantity.position.point)
        return one_type_display(self._scaled, self._jet, self._parameters, self.ordered.present_gaps(order), decays)

    def cases(self, gaps: Sequence[Node]) -> list[Case]:
        """The closed form and, for one window, series that take its place where its terms would cancel."""
        tape = self.quantity.tape
        mu, alpha, beta = self._parameters
        rates = tape.convert(mu), tape.convert(alpha), tape.convert(factored(beta - alpha))
        weights = {orders: tape.convert(weight) for orders, weight in self._jet.items()}
        zero = tape.node(0)

        has_derivatives = any(any(orders) for orders in weights)
        if self._is_whole_density and not has_derivatives:
            # The recursion over the gaps needs no list of terms, so it has no limit on the order.
            return density_cases(*rates, gaps, weight=sum(weights.values(), zero))

        value = zero
        for orders, weight in weights.items():
            value = value + weight * self._scaled.partial(orders).node(*rates, gaps)
        if not self._is_one_window or not value:
            return [Case((), value)]
        has_past = self.ordered.asked.immigration.has_past
        return window_cases(self._scaled, weights, WindowInputs(*rates, gaps[0]), has_past, value)

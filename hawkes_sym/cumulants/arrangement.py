"""A density or a count for one order of its times: its size, its closed form, and its code."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from hawkes_sym.codegen.routine import Case
from hawkes_sym.codegen.series import Window, window_cases
from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.sizes import count_terms, count_work, density_terms, require_small, resolvent_size, too_large
from hawkes_sym.display.time_domain import closed_form_display, one_type_display
from hawkes_sym.display.written import Display, Namer
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.model.weights import Weights
from hawkes_sym.simplify.closed_form import ClosedForm, Task
from hawkes_sym.simplify.fractions import OverBudget
from hawkes_sym.simplify.jets import Jet, change_coordinates, lower_orders
from hawkes_sym.simplify.one_type import (
    Scaled,
    density_node,
    one_type_parameters,
    scaled_density,
    scaled_fold,
)
from hawkes_sym.simplify.resolvent import count_modes, decay_symbols
from hawkes_sym.tape.nodes import Node
from hawkes_sym.tree_engine.fold import Fold, Support, count_products, number_alike
from hawkes_sym.tree_engine.tree import Nested


@dataclass
class Arrangement:
    """Leaves and gaps are in the symbols that the quantity first had."""

    quantity: Quantity
    leaves: Sequence[Weights]
    supports: tuple[Support, ...]
    gaps: Sequence[sp.Expr]

    def __post_init__(self) -> None:
        quantity = self.quantity
        if not quantity.process.coupling.is_exponential or quantity.options.method == "grid":
            cause = (
                'method="grid" was asked for'
                if quantity.options.method == "grid"
                else "a kernel is not an exponential polynomial"
            )
            raise NoClosedFormError(
                f"there is no closed form, as {cause}; call the formula (--at on the command line) to evaluate "
                "it numerically, or see tree_expansion for the general sum over trees"
            )

    def _task(self, terms: tuple[tuple[sp.Expr, Nested], ...] | None) -> Task:
        numbers = number_alike(list(zip(self.leaves, self.supports)))
        fold = Fold(numbers, terms, self.quantity.kind == "moments")
        return Task(self.supports, len(self.gaps), self.quantity.stationary, fold)

    @cached_property
    def _one_type(self) -> tuple[tuple[sp.Expr, ...], Jet] | None:
        """mu, alpha and beta, and the jet by the gaps and by those, where the scaled closed form applies."""
        quantity = self.quantity
        parameters = one_type_parameters(quantity.base)
        if parameters is None or not all(c.is_Rational for c, _ in quantity.base_terms or ()):
            return None
        now = tuple(value.xreplace(quantity.point) for value in parameters)
        if sp.cancel(now[2] - now[1]) == 0:
            return None
        weight = sp.Mul(*(leaf.exact(1)[0] for leaf in self.leaves))
        return now, change_coordinates(quantity.jet, quantity.point, [*self.gaps, *parameters], weight)

    @property
    def _is_sweep(self) -> bool:
        return bool(self._one_type) and self.quantity.kind == "density" and self.quantity.base_terms is None

    def size(self) -> int:
        """The terms of the closed form, or the work of deriving them if that is more.

        The constants are fitted so that the default limit is under a minute's work.
        """
        quantity, order = self.quantity, len(self.leaves)
        process = quantity.process
        count = len(quantity.base_variables)
        orders = lower_orders(key[count:] for key in quantity.jet)
        modes = count_modes(process) * (1 + max(map(sum, orders), default=0) * (not self._one_type))
        is_density = quantity.kind == "density"
        terms = density_terms(order, modes) if is_density else count_terms(self.supports, len(self.gaps), modes)
        if self._is_sweep:
            return terms * order ** len(quantity.derivatives)
        products = len(quantity.base_terms or ()) or count_products(self._task(None).fold.leaves)
        is_symbolic = not self._one_type and bool(process.coupling.symbols)
        weight = max(1, process.dim * modes // 2) * (1 + is_symbolic)
        if is_density:
            work = weight * products * terms * (5 if is_symbolic else 1) // 300
        else:
            work = process.dim * products * count_work(terms, order, len(self.gaps), modes, quantity.stationary)
            work = work * (25 if is_symbolic else 1) // 2500
        return max(resolvent_size(process, modes), max(1, len(orders)) * max(weight * terms, work))

    @cached_property
    def _scaled(self) -> Scaled:
        require_small(self.size(), self.quantity.options.max_terms)
        return scaled_density(len(self.leaves)) if self._is_sweep else scaled_fold(self._task(self.quantity.base_terms))

    @cached_property
    def _general(self) -> ClosedForm:
        quantity, limit = self.quantity, self.quantity.options.max_terms
        require_small(self.size(), limit)
        count = len(quantity.base_variables)
        moving = any(any(orders[count:]) for orders in quantity.jet)
        point: Mapping[sp.Symbol, sp.Expr] = dict(list(quantity.point.items())[count:]) if moving else {}
        jet = change_coordinates(quantity.jet, quantity.point, [*self.gaps, *point])
        process, terms = (quantity.base, quantity.base_terms) if moving else (quantity.process, quantity.terms)
        leaves = self.leaves if moving else [leaf.subs(quantity.point) for leaf in self.leaves]
        try:
            return ClosedForm(process, leaves, point, jet, self._task(terms), quantity.tape, limit)
        except OverBudget:
            raise too_large(None, limit) from None

    def display(self, gaps: Sequence[sp.Expr]) -> Display:
        quantity = self.quantity
        if self._one_type is None:
            return closed_form_display(self._general, gaps, Namer([*quantity.variables, *quantity.parameters]))
        parameters, jet = self._one_type
        return one_type_display(self._scaled, jet, parameters, gaps, decay_symbols(quantity.base, quantity.point))

    def cases(self, gaps: Sequence[Node]) -> list[Case]:
        """How to compute the value from the gaps. The last case always applies, and is exact."""
        if self._one_type is None:
            return [Case((), self._general.node(gaps))]
        (mu, alpha, beta), jet = self._one_type
        tape = self.quantity.tape
        rates = tape.convert(mu), tape.convert(alpha), tape.convert(sp.factor(beta - alpha))
        weights = {orders: tape.convert(weight) for orders, weight in jet.items()}
        zero = tape.node(0)
        if self._is_sweep and not any(map(any, jet)):
            return [Case((), density_node(*rates, gaps) * sum(weights.values(), zero))]
        closed = sum((w * self._scaled.partial(orders).node(*rates, gaps) for orders, w in weights.items()), zero)
        if self.quantity.kind == "density" or len(gaps) != 1 or not closed:
            return [Case((), closed)]
        return window_cases(self._scaled, weights, Window(*rates, gaps[0]), self.quantity.stationary, closed)

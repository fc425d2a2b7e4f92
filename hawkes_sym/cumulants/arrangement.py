"""The closed form of a quantity in time for one order of its times: its size, its display and its code."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from hawkes_sym.codegen.routine import Case, Costs
from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.sizes import closed_form_size, require_small, too_large
from hawkes_sym.cumulants.windows import Order, problem_of
from hawkes_sym.display.modal import in_named_modes
from hawkes_sym.display.time_domain import closed_form_display
from hawkes_sym.display.written import Display, Namer
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.formula.source import DERIVE_AT_ONCE
from hawkes_sym.model.problem import Problem
from hawkes_sym.numeric import routes
from hawkes_sym.polynomials.fractions import OverBudget
from hawkes_sym.scalars.expanding import difference
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.closed_form import ClosedForm, ClosedFormInModes
from hawkes_sym.simplify.jets import Jet, Orders, change_coordinates, lower_orders
from hawkes_sym.simplify.linear_system import by_linear_system
from hawkes_sym.simplify.named_modes import has_modes_to_name
from hawkes_sym.simplify.resolvent import count_modes
from hawkes_sym.tape.nodes import Node
from hawkes_sym.tree_engine.fold import count_products

# Rough times in seconds, fitted to measurements. They decide only when a call turns to the closed form.
#: To derive a closed form: for each of its terms, and for the cube of the number of modes.
_SECONDS_PER_TERM = 0.002
_SECONDS_PER_CUBED_MODE = 1e-4
#: A closed form that takes less than this is derived at once.
_SECONDS_NOT_WORTH_AVOIDING = 0.05
#: To evaluate one point in the state space: at least, and for each product of the fold at each time.
_SECONDS_PER_POINT = 0.01
_SECONDS_PER_PRODUCT = 0.0005
#: That time grows by as much again with every so many types.
_TYPES_PER_EXTRA_COST = 5


class Arrangement(ABC):
    """The closed form of a quantity for one order of its times, as a function of the gaps between them."""

    @abstractmethod
    def size(self) -> int:
        """The terms of the closed form, or the work of deriving them if that is more."""

    def costs(self) -> Costs:
        """The estimates by which a call chooses between the closed form and a numeric route."""
        return DERIVE_AT_ONCE

    @property
    def may_resonate(self) -> bool:
        """Whether the closed form may be 0/0 for valid parameters."""
        return True

    def problem_with_roots(self) -> Problem | None:
        """The problem, if the closed form may hold roots that a limit does better to avoid."""
        return None

    @abstractmethod
    def display(self, order: Order) -> Display:
        """The closed form for its own order of the times, or for one in which leaves that are alike trade places."""

    def other_displays(self, order: Order) -> list[Display]:
        """Other ways to write it, which may read better."""
        return []

    @abstractmethod
    def cases(self, gaps: Sequence[Node]) -> list[Case]:
        """How to compute the value from the gaps. The last case always applies, and is exact."""

    @abstractmethod
    def stepwise_case(self, gaps: Sequence[Node]) -> Case:
        """The same by matrix exponentials. Raises OverBudget if there is no linear system of a usable size."""


class OrderedQuantity:
    """A quantity with its times in one order, as the problems that the exact algebras take."""

    def __init__(self, quantity: Quantity, order: Order) -> None:
        self.quantity = quantity
        #: The problem as it was first asked for, and with the present parameters. Both have the original times.
        self.asked = problem_of(quantity.asked, order)
        self.now = problem_of(quantity.now, order)

        # A derivative by a parameter needs the original symbols. Otherwise present values are quicker, and never 0/0.
        position = quantity.position
        if position.has_derivative_by(quantity.original_parameters):
            problem, symbols = self.asked, tuple(position.point)
        else:
            problem, symbols = self.now, quantity.original_variables
        #: The problem to derive, the present value of each original symbol that is left in it, and the derivatives.
        self.problem = problem
        self._point = {symbol: position.point[symbol] for symbol in symbols}
        self._jet = {orders[: len(symbols)]: weight for orders, weight in position.jet.items()}

    def missing_closed_form(self) -> str | None:
        """Why the sum over trees has no closed form, if it has none."""
        if not self.quantity.asked.options.allows_closed_form:
            return 'method="grid" was asked for'
        try:
            return self.problem.missing_closed_form()
        except NoClosedFormError:
            return "a survival function is not an exponential polynomial"

    def orders_by_parameters(self) -> list[Orders]:
        """The orders of the derivatives by the original parameters that are needed, with all lower ones."""
        variable_count = len(self.quantity.original_variables)
        return lower_orders(orders[variable_count:] for orders in self._jet)

    def expansion_point(self) -> tuple[dict[sp.Symbol, sp.Expr], Jet]:
        """The values around which the coefficients are expanded, and the derivatives by the gaps and by those symbols.

        With constant immigration the times enter only through the gaps. Otherwise the coefficients hold them too.
        """
        problem = self.problem
        point = self._point
        if problem.immigration.is_constant:
            point = {symbol: value for symbol, value in point.items() if symbol not in self.quantity.original_variables}
        coordinates = [*problem.gaps, *problem.step_gaps, *point]
        return point, change_coordinates(self._jet, self._point, coordinates)

    def present_gaps(self, order: Order) -> list[sp.Expr]:
        """The gaps between the times of an order, after the substitutions."""
        times = [substitute(time, self.quantity.position.point) for time in order.times]
        return [difference(later, earlier) for earlier, later in itertools.pairwise(times)]

    def step_gaps(self) -> list[sp.Expr]:
        """The lengths that lie after each step of the baseline. The closed form takes them after the gaps."""
        return [substitute(gap, self._point) for gap in self.problem.step_gaps]


class SumOverTrees(Arrangement):
    """An arrangement that sums the trees in exponential polynomials. It also has a linear system."""

    def __init__(self, ordered: OrderedQuantity) -> None:
        self.ordered = ordered
        self.quantity = ordered.quantity

    def _require_small(self) -> None:
        require_small(self.size(), self.quantity.asked.options.max_terms)

    def _with_step_gaps(self, gaps: Sequence[Node]) -> list[Node]:
        return [*gaps, *map(self.quantity.tape.convert, self.ordered.step_gaps())]

    def stepwise_case(self, gaps: Sequence[Node]) -> Case:
        self._require_small()
        lengths = self._with_step_gaps(gaps)
        point, jet = self.ordered.expansion_point()
        return Case((), by_linear_system(self.ordered.problem, point, jet, lengths, self.quantity.tape))


class GeneralArrangement(SumOverTrees):
    """The closed form for any model whose kernels are exponential polynomials, written in its modes."""

    def size(self) -> int:
        return closed_form_size(self.ordered.now, self.ordered.orders_by_parameters(), is_scaled=False)

    def costs(self) -> Costs:
        if not self._has_quick_numeric_route():
            return DERIVE_AT_ONCE
        problem = self.ordered.now
        deriving = _SECONDS_PER_TERM * self.size() + _SECONDS_PER_CUBED_MODE * count_modes(problem.process) ** 3
        if deriving < _SECONDS_NOT_WORTH_AVOIDING:
            deriving = 0
        products = count_products(problem.fold.leaves)
        each_point = _SECONDS_PER_POINT + _SECONDS_PER_PRODUCT * products * len(problem.times)
        each_point *= 1 + problem.process.dim / _TYPES_PER_EXTRA_COST
        # A derivative takes about three times as long as a value.
        each_point *= 1 + 2 * len(self.quantity.position.derivatives)
        return Costs(deriving, each_point)

    def _has_quick_numeric_route(self) -> bool:
        """Whether the state space can give values while the closed form waits. It carries one derivative at most."""
        problem = self.ordered.now
        if not problem.immigration.is_constant or not routes.has_state_space(problem):
            return False
        is_low_order = count_products(problem.fold.leaves) <= routes.MAX_PRODUCTS_IN_TIME
        return is_low_order and len(self.quantity.position.derivatives) <= 1

    def problem_with_roots(self) -> Problem:
        return self.ordered.problem

    @cached_property
    def _closed_form(self) -> ClosedForm:
        self._require_small()
        limit = self.quantity.asked.options.max_terms
        try:
            point, jet = self.ordered.expansion_point()
            return ClosedForm(self.ordered.problem, point, jet, self.quantity.tape, limit)
        except OverBudget:
            raise too_large(None, limit) from None

    @cached_property
    def _displays(self) -> dict[Order, Display]:
        """Those that have been written so far. Printing asks for one several times."""
        return {}

    def display(self, order: Order) -> Display:
        if order not in self._displays:
            lengths = self.ordered.present_gaps(order) + self.ordered.step_gaps()
            self._displays[order] = closed_form_display(self._closed_form, lengths, Namer(self.quantity.symbols))
        return self._displays[order]

    def other_displays(self, order: Order) -> list[Display]:
        """For a mean or a covariance of a small symbolic model, the form in named modes and rates."""
        problem = self.ordered.problem
        if len(problem.leaves) > 2 or self.quantity.position.derivatives or not has_modes_to_name(problem.process):
            return []
        namer = Namer(self.quantity.symbols)
        lengths = self.ordered.present_gaps(order) + self.ordered.step_gaps()
        try:
            form = ClosedFormInModes(problem, {(0,) * len(lengths): sp.S.One}, namer.symbol)
        except (OverBudget, NoClosedFormError):
            return []
        return in_named_modes(closed_form_display(form, lengths, namer).terms, form.names, self.display(order), namer)

    def cases(self, gaps: Sequence[Node]) -> list[Case]:
        return [Case((), self._closed_form.node(self._with_step_gaps(gaps)))]

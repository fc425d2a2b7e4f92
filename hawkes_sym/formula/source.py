"""What a Formula needs of whatever stands behind it."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Costs, Pattern, Plan
from hawkes_sym.display.tidying import Vocabulary
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.premises import Premise
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.render.statement import Heading, Statement
from hawkes_sym.scalars.exact import symbols_of
from hawkes_sym.scalars.opaque import vectorised
from hawkes_sym.tape.nodes import Node, Tape

#: The seconds that may go into finding out whether an argument that was left out is needed.
_PATIENCE = 1.0

#: With more times than this, a limit holds in its printed order of them only.
_MOST_UNORDERED = 4


class Source(ABC):
    """A quantity, a combination of quantities, or an expansion. Subclasses override what differs."""

    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]

    @property
    def name(self) -> str:
        """The default name of a generated function."""
        return "formula"

    @property
    def is_complex(self) -> bool:
        return False

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.variables)

    @abstractmethod
    def heading(self) -> Heading: ...

    @abstractmethod
    def describe(self) -> list[str]:
        """Sentences that state the quantity and its conventions."""

    @abstractmethod
    def display(self) -> Display:
        """The closed form, as it was derived."""

    def other_displays(self) -> list[Display]:
        """Other ways to write it, which may read better."""
        return []

    def vocabulary(self) -> Vocabulary:
        return Vocabulary()

    def by_shape(self) -> Statement:
        raise HawkesError("by_shape is for a formula of tree_expansion; this one has been summed over trees")

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        """The formula everywhere, given a way to get it on its domain."""
        return expr()

    def chains(self) -> tuple[tuple[sp.Expr, ...], ...]:
        """The domain, as chains of expressions in increasing order."""
        return ()

    def premises(self) -> tuple[sp.Basic, ...]:
        """Further relations that the formula needs, which are printed with it."""
        return ()

    def requirements(self) -> list[Premise]:
        """All that its arguments must satisfy, except for the order of `chains`."""
        plan = self.conditions()
        return [Premise.of(node) for node in (*plan.valid, *plan.assumed, *plan.inside)]

    def free_times(self) -> tuple[sp.Expr, ...]:
        """The times that a call takes in any order."""
        return ()

    def in_order(self, times: Sequence[sp.Expr]) -> Self:
        """The same formula, with its closed form for this order of `free_times`."""
        return self

    def other_orders(self) -> Iterator[Self]:
        """The same formula, with its closed form for each other order of its times, unless there are too many."""
        times = self.free_times()
        if 1 < len(times) <= _MOST_UNORDERED:
            others = map(self.in_order, itertools.permutations(times))
            yield from (other for other in others if other.chains() != self.chains())

    def inside(self) -> list[Node]:
        """Conditions on the point."""
        return []

    def unordered(self) -> tuple[Sequence[Node], Sequence[int]]:
        return [], []

    @abstractmethod
    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self: ...

    @abstractmethod
    def diff(self, symbol: sp.Symbol) -> Self: ...

    @abstractmethod
    def conditions(self) -> Plan:
        """A plan with no cases, which only says which arguments are valid."""

    @abstractmethod
    def plan(self, pattern: Pattern | None) -> Plan: ...

    def stepwise_plan(self) -> Plan | None:
        return None

    def has_closed_form(self) -> bool:
        """Whether values come from a formula, and so are cheap."""
        return True

    def costs(self) -> Costs:
        return Costs(0, 1)

    def idle_parameters(self) -> set[sp.Symbol]:
        """The parameters that the closed form does not contain, if it is quick to derive and holds everywhere."""
        if self.free_times() or not self.has_closed_form() or self.costs().deriving > _PATIENCE:
            return set()
        try:
            used = self.display().expr(fold=False).free_symbols
        except HawkesError:
            return set()
        return set(self.parameters) - used - symbols_of(self.premises())

    @abstractmethod
    def approximate(self, points: np.ndarray) -> Approximation: ...

    def with_tolerance(self, tolerance: float) -> Self:
        """The same, with numeric routes that aim for this relative error."""
        return self

    def if_stable(self) -> Self:
        """The same, but valid only for a stable model."""
        return self

    @abstractmethod
    def timescale(self) -> float:
        """Roughly how long correlations last, for a source without parameters."""

    def as_arithmetic(self) -> tuple[sp.Expr, dict[sp.Symbol, Source]]:
        """An expression in symbols that stand for sources, and those sources."""
        placeholder = sp.Dummy("f")
        return placeholder, {placeholder: self}

    def leading_term(self, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
        """The first term as a variable tends to 0 or to infinity, where it is known without the closed form."""
        return None

    def is_smooth_at(self, symbol: sp.Symbol, point: sp.Expr) -> bool:
        """Whether it is known to be analytic in a symbol around a finite point, as far as it is valid there."""
        return False

    def near_zero(self, symbol: sp.Symbol, count: int) -> sp.Expr | None:
        """A polynomial that is right below a power of a small variable, where that needs no closed form."""
        return None

    def asymptote(self, symbol: sp.Symbol) -> sp.Expr | None:
        """The formula without the exponentials that vanish as a variable grows, where that needs no closed form."""
        return None

    def exponentials_fade(self, symbol: sp.Symbol) -> bool:
        """Whether each exponential of the closed form is known to vanish, or only to turn, as a variable grows."""
        return False

    def on_points(self, expr: sp.Expr, points: np.ndarray) -> np.ndarray:
        """An expression in the variables, at rows of their values."""
        if expr.is_number:
            return np.full(len(points), float(expr))
        if expr.is_Symbol:
            return points[:, self.variables.index(expr)]
        return vectorised(expr, self.variables)(*points.T)

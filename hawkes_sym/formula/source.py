"""What can stand behind a `Formula`: a few small interfaces, of which a source implements only those that it can.

Each of the first three extends the one before it.

=================  ===========================================================================
`Source`           has symbols and can be printed. A tree expansion is no more than this.
`Computable`       has values, `subs` and `diff`, so it can be called, plotted and exported.
`Operand`          can stand in arithmetic, in a limit or in a series.
=================  ===========================================================================

A new kind of formula subclasses `Operand` and writes its abstract methods. Everything that `Formula` offers then
works, with limits taken from the closed form. The remaining interfaces are optional, and are mixed in where they apply.

=================  ===========================================================================
`TimesInAnyOrder`  has one closed form for each order of its times, as a density does.
`KnownSmooth`      can tell where it is analytic.
`KnownAtEnds`      knows how it behaves at 0 and at infinity without its closed form.
`SumOverShapes`    can be written with one term for each shape of tree.
=================  ===========================================================================
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Costs, Pattern, Plan
from hawkes_sym.display.exponentials import LONGEST_REARRANGED
from hawkes_sym.display.signs import in_names, with_known_signs
from hawkes_sym.display.tidying import tidied
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError
from hawkes_sym.formula.premises import Chains, Facts, Premise, sign_for_any
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.render.statement import Heading, Statement
from hawkes_sym.scalars.symbols import symbols_of
from hawkes_sym.tape.nodes import Node, Tape

#: The costs that make a call derive the closed form at once, without first trying a numeric route.
DERIVE_AT_ONCE = Costs(deriving=0, each_point=1)

#: The estimated seconds of derivation that a call may spend to learn whether an omitted argument is needed.
_MOST_SECONDS_FOR_IDLE_PARAMETERS = 1.0

#: A limit is taken once for each of the n! orders of n times. With more times, it holds in the printed order only.
_MOST_UNORDERED_TIMES = 4


class Source(ABC):
    """Something with symbols that can be printed. Sources are immutable, and they pickle."""

    #: The times, windows or frequencies.
    variables: tuple[sp.Symbol, ...]
    #: All other symbols, sorted by name.
    parameters: tuple[sp.Symbol, ...]

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The variables and then the parameters, which is the order of the arguments in a call."""
        return self.variables + self.parameters

    @abstractmethod
    def heading(self) -> Heading:
        """The left side of the printed formula."""

    @abstractmethod
    def display(self) -> Display:
        """The closed form, as it was derived. Raises NoClosedFormError or TooLargeError."""

    def other_displays(self) -> list[Display]:
        """Other ways to write the closed form, which may read better."""
        return []

    def arranged(self, derived: Callable[[], Display]) -> Display:
        """The form to print. `derived` gives the result of `display`."""
        chains = self.chains()
        is_one_chain = len(chains) == 1 and len(set(chains[0]) & set(self.variables)) == len(chains[0])
        displays = [self._with_known_signs(display) for display in (derived(), *self.other_displays())]
        return tidied(displays, self.symbols, self.variables, self.vocabulary(), chains[0] if is_one_chain else ())

    def _with_known_signs(self, display: Display) -> Display:
        if display.length() >= LONGEST_REARRANGED:
            return display
        sign = in_names(self.sign, display)
        return replace(display, terms=[with_known_signs(term, sign) for term in display.terms])

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign that an expression in its symbols has wherever the formula is valid, if that can be proved."""
        return None

    def remainder(self) -> sp.Expr | None:
        """For a series, the order of what it leaves out, such as O(T**3)."""
        return None

    def vocabulary(self) -> Vocabulary:
        """What the symbols mean in the model, from which parts of the formula get their names."""
        return Vocabulary()

    def chains(self) -> Chains:
        """The order of the times for which the closed form holds."""
        return ()

    def premises(self) -> tuple[sp.Basic, ...]:
        """Further relations that the closed form needs, which are printed with it."""
        return ()

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        """The closed form for every order of the times. `expr` gives the one for the order of `chains`."""
        return expr()


class Computable(Source):
    """A source that has values. It provides what the back ends ask for in `codegen.routine.Evaluable`.

    Values come from the closed form by `plan`, or without it by `approximate`.
    """

    @abstractmethod
    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        """The source with these values for some of its symbols. Raises HawkesError if they are not valid."""

    @abstractmethod
    def diff(self, symbol: sp.Symbol) -> Self:
        """The derivative by one of its symbols."""

    @property
    def name(self) -> str:
        """The default name of a generated function."""
        return "formula"

    @property
    def is_complex(self) -> bool:
        """Whether values may have an imaginary part."""
        return False

    @cached_property
    def tape(self) -> Tape:
        """The tape that holds the nodes of all its plans and conditions."""
        return Tape(self.variables)

    @abstractmethod
    def describe(self) -> list[str]:
        """Sentences that state the quantity and its conventions, for the header of generated code."""

    @abstractmethod
    def conditions(self) -> Plan:
        """A plan with no cases, which only says which arguments are valid."""

    def inside(self) -> list[Node]:
        """Those conditions that are on the variables."""
        return []

    def unordered(self) -> tuple[Sequence[Node], Sequence[int]]:
        """The times whose order picks the closed form, and a label for each. A `Pattern` is the labels in order."""
        return [], []

    @abstractmethod
    def plan(self, pattern: Pattern | None) -> Plan:
        """How to compute the closed form: for one order of the `unordered` times, or with None for every order."""

    def stepwise_plan(self) -> Plan | None:
        """A slower plan by matrix exponentials, which needs no modes, if there is one."""
        return None

    def has_closed_form(self) -> bool:
        """Whether values come from a closed form, and so are cheap."""
        return True

    def size(self) -> int:
        """Roughly the number of terms in the closed form, where that may be large and is known without deriving it."""
        return 1

    def costs(self) -> Costs:
        """The estimates by which a call chooses between deriving the closed form and `approximate`."""
        return DERIVE_AT_ONCE

    def idle_parameters(self) -> set[sp.Symbol]:
        """The parameters that a call may omit, since the closed form lacks them, if that is quick to find out."""
        if not self.has_closed_form() or self.costs().deriving > _MOST_SECONDS_FOR_IDLE_PARAMETERS:
            return set()
        try:
            used = self.display().expr(fold=False).free_symbols
        except HawkesError:
            return set()
        return set(self.parameters) - used - symbols_of(self.premises())

    @abstractmethod
    def approximate(self, points: np.ndarray) -> Approximation:
        """Values by a numeric route, for a source without parameters. Each row of `points` holds the variables."""

    @abstractmethod
    def timescale(self) -> float:
        """Roughly how long correlations last, for a source without parameters. It sets the range of a plot."""


class Operand(Computable):
    """A source that can stand in arithmetic, in a limit or in a series."""

    def as_arithmetic(self) -> tuple[sp.Expr, dict[sp.Symbol, Operand]]:
        """An expression in fresh placeholders, and the operand that each stands for, none of them a combination."""
        placeholder = new_placeholder(self)
        return placeholder, {placeholder: self}

    def with_tolerance(self, tolerance: float) -> Self:
        """The same, with numeric routes that aim for this relative error. Operands that cancel need more digits."""
        return self

    def requirements(self) -> list[Premise]:
        """All that its arguments must satisfy, except for the order of `chains`. A limit draws signs from these."""
        plan = self.conditions()
        return [Premise.of(node) for node in (*plan.valid, *plan.assumed, *plan.inside)]

    @cached_property
    def _never_negative(self) -> list[sp.Expr]:
        return [premise.value for premise in self.requirements() if premise.gives_sign]

    @cached_property
    def _facts(self) -> Facts:
        return Facts(self._never_negative)

    @property
    def _unsigned_variables(self) -> list[sp.Symbol]:
        """Those that may be negative, as a frequency may."""
        return [symbol for symbol in self.variables if symbol not in self._never_negative]

    def sign(self, expr: sp.Expr) -> int | None:
        unsigned = [symbol for symbol in self._unsigned_variables if expr.has(symbol)]
        return sign_for_any(expr, unsigned) if unsigned else self._facts.sign(expr)

    @property
    def is_nonnegative(self) -> bool:
        """Whether it is a variance or the like, which cannot be negative."""
        return False

    def if_stable(self) -> Self:
        """The same, but valid only for a stable model. A limit falls back on it when it cannot tell a sign."""
        return self

    def other_orders(self) -> Iterator[Self]:
        """The same formula, with its closed form for each other order of its times."""
        return iter(())


def new_placeholder(operand: Operand) -> sp.Symbol:
    """A symbol to stand for an operand in an expression."""
    return sp.Dummy("f") if operand.is_complex else sp.Dummy("f", real=True)


class TimesInAnyOrder(Operand):
    """An operand whose times may come in any order, with another closed form for each order."""

    @abstractmethod
    def free_times(self) -> tuple[sp.Expr, ...]:
        """The times that a call takes in any order. There are none once substitutions have settled their order."""

    @abstractmethod
    def in_order(self, times: Sequence[sp.Expr]) -> Self:
        """The same formula, with its closed form for this order of `free_times`."""

    def other_orders(self) -> Iterator[Self]:
        times = self.free_times()
        if not 1 < len(times) <= _MOST_UNORDERED_TIMES:
            return
        for order in itertools.permutations(times):
            other = self.in_order(order)
            if other.chains() != self.chains():
                yield other

    def idle_parameters(self) -> set[sp.Symbol]:
        # A parameter that the printed order lacks may still stand in the closed form of another order.
        if self.free_times():
            return set()
        return super().idle_parameters()


class KnownSmooth(Operand):
    """An operand that can tell where it is analytic. A series there may then be built from its derivatives."""

    @abstractmethod
    def is_smooth_at(self, symbol: sp.Symbol, point: sp.Expr) -> bool:
        """Whether it is known to be analytic in a symbol around a finite point, as far as it is valid there."""


class KnownAtEnds(Operand):
    """An operand that knows how it behaves as a variable tends to 0 or to infinity, without its closed form.

    A method returns None for a case that it does not cover. The limit is then taken from the closed form.
    """

    @abstractmethod
    def leading_term(self, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
        """The first term as the symbol tends to the point."""

    @abstractmethod
    def near_zero(self, symbol: sp.Symbol, count: int) -> sp.Expr | None:
        """A polynomial in the symbol that is right below the power `count`."""

    @abstractmethod
    def asymptote(self, symbol: sp.Symbol) -> sp.Expr | None:
        """The formula without the exponentials that vanish as the symbol grows."""

    @abstractmethod
    def exponentials_fade(self, symbol: sp.Symbol) -> bool:
        """Whether each exponential of the closed form is known to vanish or to oscillate as the symbol grows."""


class SumOverShapes(Source):
    """A source that is a sum over labelled trees, and can group them by shape."""

    @abstractmethod
    def by_shape(self) -> Statement:
        """The sum with one term for each shape, and the number of labellings that each stands for."""


# What `Formula` says when a source lacks an interface. A tree expansion is the one source that has no values.

_NEEDS_MODEL = "a tree expansion is for any kernel, so it has no values; use collapse(formula, model) first"


def as_computable(source: Source) -> Computable:
    if not isinstance(source, Computable):
        raise HawkesError(_NEEDS_MODEL)
    return source


def as_operand(source: Source) -> Operand:
    if not isinstance(source, Operand):
        raise HawkesError(_NEEDS_MODEL)
    return source


def as_sum_over_shapes(source: Source) -> SumOverShapes:
    if not isinstance(source, SumOverShapes):
        raise HawkesError("by_shape is for a formula of tree_expansion; this one has been summed over trees")
    return source

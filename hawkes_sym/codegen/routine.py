"""What code is generated from: a quantity's plan, and the routine that is made of it.

A `Plan` says how to compute a formula in exact arithmetic: one or more cases, each with its conditions. A `Routine` is
the same with checks on rounding added (by `finishing`), and is what every printer prints.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple, Protocol, Self, TypeAlias

import numpy as np
import sympy as sp

from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.tape.nodes import CONSTANT, PARAMETER, Node, Tape, schedule

#: Some formulas have one closed form for each order of their times. A pattern picks one: it lists the labels of the
#: times, earliest first. It is empty for a formula with a single closed form.
Pattern: TypeAlias = tuple[int, ...]


class Case(NamedTuple):
    """One way to compute a formula, and when it applies."""

    conditions: tuple[Node, ...]
    value: Node
    #: None, unless the value is known not to cancel. Then only these inputs to it are checked for rounding error.
    trusted_with: tuple[Node, ...] | None = None
    #: Whether the error may be judged against the value at a neighbouring point, as it must be near a zero.
    near_zero: bool = False


class Costs(NamedTuple):
    """Estimated seconds: to derive the closed form, and to evaluate one point without it."""

    deriving: float
    each_point: float


@dataclass(kw_only=True)
class Plan:
    """The ways to compute a formula, and the conditions under which it has a value."""

    #: Conditions on the parameters, such as stability, without which there is no result.
    valid: list[Node]
    #: Conditions on the point, such as that no window is reversed, without which there is no result.
    inside: list[Node]
    #: Conditions on the parameters that the derivation relied on. Without them it must be done again with numbers.
    assumed: list[Node]
    #: The first case whose conditions hold is used.
    cases: list[Case]
    #: The value by a formula that is exact, however badly it rounds.
    exact: Node
    #: Whether parameters that fail `valid` are surely invalid.
    is_necessary: bool = True
    #: Whether parameters that pass `valid` are surely valid.
    is_sufficient: bool = True
    #: Whether valid parameters may call for a warning, which only substituting them can find.
    may_warn: bool = False
    #: Whether the value is a difference or a derivative, which can cancel however accurate its parts are.
    may_cancel: bool = False
    #: Whether the closed form may be 0/0 for valid parameters, as it is where two modes meet.
    may_resonate: bool = True


class Evaluable(Hashable, Protocol):
    """What the back ends need of a quantity. Its functions take the variables, and then the parameters."""

    @property
    def variables(self) -> tuple[sp.Symbol, ...]: ...

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]: ...

    @property
    def is_complex(self) -> bool: ...

    @property
    def tape(self) -> Tape:
        """The tape that holds the nodes of all its plans."""

    @property
    def name(self) -> str:
        """The default name of a generated function."""

    def describe(self) -> list[str]:
        """Sentences that state the quantity and its conventions."""

    def unordered(self) -> tuple[Sequence[Node], Sequence[int]]:
        """The times whose order picks the closed form, and the label that stands for each in a pattern."""

    def inside(self) -> list[Node]:
        """The conditions on the point, which are known without deriving a plan."""

    def diff(self, symbol: sp.Symbol) -> Self: ...

    def plan(self, pattern: Pattern | None) -> Plan:
        """The plan by the closed form, for one order of the times. With None, the plan sorts the times itself.

        Raises NoClosedFormError or TooLargeError.
        """

    def stepwise_plan(self) -> Plan | None:
        """The plan by a linear system and matrix exponentials, if there is one. It is slower, but needs no modes."""

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        """The quantity at these values. Raises HawkesError if they are not allowed."""

    def costs(self) -> Costs: ...

    def idle_parameters(self) -> set[sp.Symbol]:
        """The parameters that the value is known not to depend on."""

    def approximate(self, points: np.ndarray) -> Approximation:
        """The values by a numeric route, for a quantity with no parameters. A row of `points` has the variables."""


class RoutineBranch(NamedTuple):
    #: None for a branch that always applies.
    condition: Node | None
    result: Node


@dataclass
class Routine:
    """A list of branches, of which the first whose condition holds gives the result.

    The result is NaN if none holds, or if the bound on its rounding error is too large. NaN thus means that the input
    is invalid or that another method must be tried.
    """

    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    branches: list[RoutineBranch]
    is_complex: bool

    @property
    def outputs(self) -> list[Node]:
        """Every condition and every result."""
        return [node for branch in self.branches for node in branch if node is not None]

    def rewritten(self, rewrite: Callable[[list[Node]], list[Node]]) -> Routine:
        """The routine after a pass that takes a list of nodes and gives a new node for each."""
        new = dict(zip(self.outputs, rewrite(self.outputs)))
        branches = [
            RoutineBranch(None if condition is None else new[condition], new[result])
            for condition, result in self.branches
        ]
        return replace(self, branches=branches)


def hoisted_nodes(outputs: Sequence[Node]) -> list[Node]:
    """The nodes that depend on the parameters alone, and are outputs or are read by the work on each point."""
    on_each_point = schedule(outputs, lambda node: node.level <= PARAMETER)
    read = {arg for node in on_each_point for arg in node.args} | set(outputs)
    return sorted((node for node in read if node.level == PARAMETER), key=lambda node: node.serial)


def all_of(conditions: Iterable[Node]) -> Node | None:
    """The condition that all hold, or None if there are none. Those on parameters are joined first, to be hoisted."""
    ordered = sorted(set(conditions), key=lambda node: (node.level, node.serial))
    if not ordered:
        return None
    return reduce(lambda a, b: a.apply("and", b), ordered)


def special_level(nodes: Iterable[Node]) -> int:
    """The highest level at which the nodes need a special function, which only ball arithmetic can evaluate."""
    return max((node.level for node in schedule(nodes) if node.op == "special"), default=CONSTANT)

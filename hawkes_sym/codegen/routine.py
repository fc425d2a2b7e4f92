"""From a plan (what to compute, and when) to a routine (what every printer prints).

A routine is a list of branches. The first whose condition holds gives the result, and a result of
NaN means that the input is invalid or that the error bound is too large. The point is then
tried by another method.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Protocol, Self

import numpy as np
import sympy as sp
from flint import fmpq

from hawkes_sym.codegen.bounds import UNIT, Bounds, size
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.tape.balls import Evaluator, to_float
from hawkes_sym.tape.nodes import CONSTANT, PARAMETER, Node, Tape, schedule
from hawkes_sym.tape.rewriting import replayed

#: The leaves in order of time, where that order matters; otherwise empty.
Pattern = tuple[int, ...]


class Case(NamedTuple):
    conditions: tuple[Node, ...]
    value: Node
    #: If given, the value needs no error bound, provided that these inputs to it are accurate.
    trusted_with: tuple[Node, ...] | None = None
    #: Whether the error may be judged against the value at a neighbouring point, as it must be near a zero.
    near_zero: bool = False


class Costs(NamedTuple):
    """Estimated seconds: to derive the closed form, and to evaluate one point without it."""

    deriving: float
    each_point: float


@dataclass(kw_only=True)
class Plan:
    #: Conditions on the parameters, and on the point, without which there is no result.
    valid: list[Node]
    inside: list[Node]
    #: Conditions on the parameters that the derivation relied on. Without them it must be done again with numbers.
    assumed: list[Node]
    cases: list[Case]
    #: The value by a formula that is exact, however badly it rounds.
    exact: Node
    #: Whether parameters that fail `valid` are surely invalid, and whether those that pass are surely valid.
    is_necessary: bool = True
    is_sufficient: bool = True
    #: Whether the value is a difference or a derivative, which can cancel however accurate its parts are.
    may_cancel: bool = False


class Evaluable(Hashable, Protocol):
    """What the back ends need of a quantity."""

    @property
    def variables(self) -> tuple[sp.Symbol, ...]: ...

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]: ...

    @property
    def is_complex(self) -> bool: ...

    @property
    def tape(self) -> Tape: ...

    @property
    def name(self) -> str:
        """The default name of a generated function."""

    def describe(self) -> list[str]:
        """Sentences that state the quantity and its conventions."""

    def unordered(self) -> tuple[Sequence[Node], Sequence[int]]:
        """The times whose order picks the closed form, and for each its entry in a pattern."""

    def inside(self) -> list[Node]:
        """Conditions on the point."""

    def diff(self, symbol: sp.Symbol) -> Self: ...

    def plan(self, pattern: Pattern | None) -> Plan:
        """The plan for one pattern or for all. Raises NoClosedFormError or TooLargeError."""

    def stepwise_plan(self) -> Plan | None:
        """A slower plan that needs no modes, if there is one."""

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        """The quantity at these values. Raises HawkesError if they are not allowed."""

    def costs(self) -> Costs: ...

    def idle_parameters(self) -> set[sp.Symbol]:
        """The parameters that the value is known not to depend on."""

    def approximate(self, points: np.ndarray) -> Approximation:
        """Values at rows of variables, without a plan, for a quantity with no parameters."""


class Policy(NamedTuple):
    """How much error a target accepts."""

    tolerance: fmpq
    #: The error of an underflow, in units of 2^-53.
    underflow: fmpq
    #: The size below which a result may be any other as small.
    negligible: fmpq
    #: The highest level whose nodes are computed in ball arithmetic.
    rounded: int = CONSTANT


OWN = Policy(fmpq(5, 10**11), fmpq(5, 10**308), fmpq(1, 2**1022))
OWN_HOISTED = OWN._replace(rounded=PARAMETER)
EXPORTED = Policy(fmpq(1, 10**8), fmpq(5, 10**308), fmpq(1, 10**300))
#: XLA flushes subnormal numbers to zero.
JAX = Policy(fmpq(1, 10**8), fmpq(3, 10**292), fmpq(1, 10**280))


@dataclass
class Routine:
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    #: A condition, or None for always, and a result.
    branches: list[tuple[Node | None, Node]]
    is_complex: bool

    @property
    def outputs(self) -> list[Node]:
        return [node for branch in self.branches for node in branch if node is not None]

    def hoisted(self) -> list[Node]:
        """The nodes that depend on parameters alone and that the work on points needs."""
        inner = schedule(self.outputs, lambda node: node.level <= PARAMETER)
        used = {arg for node in inner for arg in node.args} | set(self.outputs)
        return sorted((node for node in used if node.level == PARAMETER), key=lambda node: node.serial)


def all_of(conditions: Iterable[Node]) -> Node | None:
    ordered = sorted(set(conditions), key=lambda node: (node.level, node.serial))
    return reduce(lambda a, b: a.apply("and", b), ordered) if ordered else None


def constant_values(nodes: Sequence[Node], evaluator: Evaluator | None = None) -> list[float | complex | bool]:
    """Correctly rounded values of nodes that do not depend on the point; NaN where one is singular."""
    evaluator = evaluator or Evaluator()
    balls = evaluator.accurate(nodes, 56)
    if balls is None:
        balls = [b if isinstance(b, bool) or b.rel_accuracy_bits() > 56 else None for b in evaluator.balls(nodes, 1024)]
    return [np.nan if ball is None else ball if isinstance(ball, bool) else to_float(ball) for ball in balls]


def finish(source: Evaluable, plan: Plan, policy: Policy) -> Routine:
    """Attach the error bounds, and drop the branches that constants rule out."""
    tape = source.tape
    bounds, nan = Bounds(tape, policy.rounded, policy.underflow), tape.convert(sp.nan)
    branches: list[tuple[Node | None, Node]] = []
    for case in plan.cases:
        conditions, result = [*plan.valid, *plan.assumed, *plan.inside, *case.conditions], case.value
        if case.trusted_with is None:
            error = bounds(result) * UNIT
            scale = size(result)
            if case.near_zero:
                neighbour = _neighbour(source, result)
                nearby = size(neighbour) - bounds(neighbour) * UNIT
                scale = scale.apply("lt", nearby).apply("select", nearby, scale)
            is_close = error.apply("le", scale * policy.tolerance)
            is_tiny = (size(result) + error).apply("lt", policy.negligible)
            is_finite = size(result).apply("lt", 10**308)
            result = is_close.apply("or", is_tiny).apply("and", is_finite).apply("select", result, nan)
        else:
            inputs = [node for node in case.trusted_with if node.level > policy.rounded and bounds(node)]
            conditions += [bounds(node).apply("le", size(node) * 64 + bounds.floor * 8) for node in inputs]
        if all(constant_values([node for node in conditions if node.level == CONSTANT])):
            branches.append((all_of(node for node in conditions if node.level > CONSTANT), result))
            if branches[-1][0] is None:
                break
    return Routine(source.variables, source.parameters, branches, source.is_complex)


def _neighbour(source: Evaluable, value: Node) -> Node:
    """The value with every argument about a thousandth larger."""
    symbols = [source.tape.convert(symbol) for symbol in (*source.variables, *source.parameters)]
    moved = {node: node * (1 + fmpq(1 + pow(7, k + 1, 11), 8192)) for k, node in enumerate(symbols)}
    return replayed([value], source.tape, moved)[0]


def special_level(nodes: Iterable[Node]) -> int:
    """The highest level at which a function without a floating-point form is needed."""
    return max((node.level for node in schedule(nodes) if node.op == "special"), default=CONSTANT)


def sort(times: Sequence[Node], labels: Sequence[Node] = ()) -> tuple[list[Node], list[Node]]:
    """A stable sorting network. Labels, if given, travel with their times."""
    times, labels = list(times), list(labels)
    for end in range(1, len(times)):
        for k in range(end, 0, -1):
            a, b = times[k - 1 : k + 1]
            times[k - 1 : k + 1] = a.apply("min", b), a.apply("max", b)
            if labels:
                swap, (x, y) = b.apply("lt", a), labels[k - 1 : k + 1]
                labels[k - 1 : k + 1] = swap.apply("select", y, x), swap.apply("select", x, y)
    return times, labels

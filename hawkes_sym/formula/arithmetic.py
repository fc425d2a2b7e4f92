"""Sums, products and powers of formulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from hawkes_sym.codegen.floating import NumpyFunction
from hawkes_sym.codegen.routine import Case, Costs, Pattern, Plan, all_of, special_level
from hawkes_sym.display.tidying import Vocabulary, combined_display
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError, NoClosedFormError
from hawkes_sym.formula.limits import limit_of
from hawkes_sym.formula.position import substituted_symbols
from hawkes_sym.formula.premises import Premise
from hawkes_sym.formula.source import Source
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.render.statement import Heading, told_apart
from hawkes_sym.render.text import heading_text
from hawkes_sym.scalars.exact import by_name, symbols_of, unify
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import CONSTANT, Node
from hawkes_sym.tape.rewriting import replayed


def combined(operation: Callable[..., sp.Expr], operands: Sequence[Source | sp.Expr]) -> Combination:
    """The operation on sources and plain expressions, whose symbols match by name."""
    sources = [operand for operand in operands if isinstance(operand, Source)]
    variables = [symbol for source in sources for symbol in source.variables]
    known = [*variables, *(symbol for source in sources for symbol in source.parameters)]
    symbols = [*known, *symbols_of(operand for operand in operands if not isinstance(operand, Source))]
    among_known = unify(known)
    same = unify(symbols, [among_known.get(symbol, symbol) for symbol in known])
    shapes = []
    placeholders: dict[Any, Any] = {}
    for operand in operands:
        if not isinstance(operand, Source):
            shapes.append(substitute(operand, same))
            continue
        own = (*operand.variables, *operand.parameters)
        shape, parts = operand.subs({symbol: same[symbol] for symbol in own if symbol in same}).as_arithmetic()
        # A formula that stands twice is one operand, so that f - f is 0.
        shapes.append(substitute(shape, {key: placeholders.setdefault(part, key) for key, part in parts.items()}))
    names = by_name(same.get(symbol, symbol) for symbol in variables)
    others = by_name({same.get(symbol, symbol) for symbol in symbols} - set(names))
    return Combination(operation(*shapes), {key: part for part, key in placeholders.items()}, names, others)


@dataclass(frozen=True, eq=False)
class Combination(Source):
    #: An expression in the keys of `operands`, the variables and the parameters.
    shape: sp.Expr
    operands: Mapping[sp.Symbol, Source]
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return Combination, (self.shape, self.operands, self.variables, self.parameters)

    def as_arithmetic(self) -> tuple[sp.Expr, dict[sp.Symbol, Source]]:
        fresh = {key: sp.Dummy("f") for key in self.operands}
        return substitute(self.shape, fresh), {fresh[key]: part for key, part in self.operands.items()}

    @cached_property
    def _used(self) -> dict[sp.Symbol, Source]:
        return {key: part for key, part in self.operands.items() if self.shape.has(key)}

    @property
    def is_complex(self) -> bool:
        return any(part.is_complex for part in self.operands.values())

    def heading(self) -> Heading:
        parts = tuple((key, part.heading()) for key, part in self.operands.items())
        first = parts[0][1]
        captions = {heading.caption for _, heading in parts}
        caption = first.caption if len(captions) == 1 else ("with the start of each part as it was given", ())
        return Heading(first.kind, (), first.arguments, caption=caption, shape=self.shape, parts=parts)

    def describe(self) -> list[str]:
        sentences = [text.replace("Computes", "It uses", 1) for part in self._used.values() for text in part.describe()]
        return [f"Computes {heading_text(told_apart(self.heading()))}.", *dict.fromkeys(sentences)]

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Combination:
        if not values:
            return self
        operands = {
            key: part.subs({s: values[s] for s in (*part.variables, *part.parameters) if s in values})
            for key, part in self.operands.items()
        }
        variables, parameters = substituted_symbols(self.variables, self.parameters, values)
        shape = substitute(self.shape, values)
        return Combination(shape, operands, variables, parameters)

    def diff(self, symbol: sp.Symbol) -> Combination:
        shape, operands = self.shape.diff(symbol), dict(self.operands)
        for key, part in self._used.items():
            if symbol in (*part.variables, *part.parameters):
                operands[slope := sp.Dummy("f")] = part.diff(symbol)
                shape += self.shape.diff(key) * slope
        return replace(self, shape=shape, operands=operands)

    def with_tolerance(self, tolerance: float) -> Combination:
        return replace(self, operands={key: part.with_tolerance(tolerance) for key, part in self.operands.items()})

    def if_stable(self) -> Combination:
        return replace(self, operands={key: part.if_stable() for key, part in self.operands.items()})

    def chains(self) -> tuple[tuple[sp.Expr, ...], ...]:
        return tuple(dict.fromkeys(chain for part in self.operands.values() for chain in part.chains()))

    def premises(self) -> tuple[sp.Basic, ...]:
        return tuple(dict.fromkeys(x for part in self.operands.values() for x in part.premises()))

    def requirements(self) -> list[Premise]:
        return list(dict.fromkeys(x for part in self.operands.values() for x in part.requirements()))

    def free_times(self) -> tuple[sp.Expr, ...]:
        return tuple(dict.fromkeys(time for part in self.operands.values() for time in part.free_times()))

    def in_order(self, times: Sequence[sp.Expr]) -> Combination:
        return replace(self, operands={key: part.in_order(times) for key, part in self.operands.items()})

    def vocabulary(self) -> Vocabulary:
        return reduce(Vocabulary.joined, (part.vocabulary() for part in self.operands.values()))

    def display(self) -> Display:
        if self.shape.has(sp.zoo, sp.nan):
            raise NoClosedFormError("the formula is 0/0 or infinite at these values; take its limit instead")
        displays = {key: part.display() for key, part in self._used.items()}
        return combined_display(self.shape, displays, self.variables, self.parameters, self.vocabulary())

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        if not self.chains():
            return expr()
        parts = {key: part.full_expr(lambda part=part: part.display().expr()) for key, part in self._used.items()}  # type: ignore[misc]
        if any(part.has(sp.DiracDelta) for part in parts.values()) and any(
            self.shape.diff(key).has(*parts) for key in parts
        ):
            raise HawkesError("a product or ratio of densities has no Dirac terms; use expr, on its domain")
        return substitute(self.shape, parts)

    def _own(self, nodes: Sequence[Node]) -> list[Node]:
        return replayed(nodes, self.tape, {})

    def inside(self) -> list[Node]:
        return self._own([node for part in self.operands.values() for node in part.inside()])

    def conditions(self) -> Plan:
        plans = [part.conditions() for part in self.operands.values()]
        return Plan(
            valid=self._own([node for plan in plans for node in plan.valid]),
            assumed=self._own([node for plan in plans for node in plan.assumed]),
            inside=self.inside(),
            cases=[],
            exact=self.tape.node(0),
            is_necessary=all(plan.is_necessary for plan in plans),
            is_sufficient=all(plan.is_sufficient for plan in plans),
        )

    def _of(self, values: Sequence[Node]) -> Node:
        placeholders = map(self.tape.convert, self._used)
        return replayed([self.tape.convert(self.shape)], self.tape, dict(zip(placeholders, self._own(values))))[0]

    def plan(self, pattern: Pattern | None) -> Plan:
        plans = [part.plan(None) for part in self._used.values()]
        # Cases that need no error bound of their own are left out: what they leave in could be amplified here.
        values = [_chosen([case for case in plan.cases if case.trusted_with is None]) for plan in plans]
        value, exact = self._of(values), self._of([plan.exact for plan in plans])
        if self._is_zero(exact):
            value = exact = self.tape.node(0)
        return replace(self.conditions(), cases=[Case((), value)], exact=exact)

    def _is_zero(self, value: Node) -> bool:
        """Whether the operands cancel exactly. One point suggests it, and the closed form then has to show it."""
        if self.chains() or special_level([value]) > CONSTANT:
            return False
        symbols = (*self.variables, *self.parameters)
        point = {symbol: fmpq(pow(5, 7 + k, 1009), 1009) for k, symbol in enumerate(symbols)}
        (ball,) = Evaluator(point).balls([value], 256)
        with suppress(HawkesError):
            return ball.is_finite() and ball.contains(0) and all(term == 0 for term in self.display().terms)
        return False

    def stepwise_plan(self) -> Plan | None:
        plans = [part.stepwise_plan() or part.plan(None) for part in self._used.values()]
        value = self._of([_chosen(plan.cases) for plan in plans])
        return replace(self.conditions(), cases=[Case((), value)], exact=value, may_cancel=True)

    def has_closed_form(self) -> bool:
        return all(part.has_closed_form() for part in self._used.values())

    def costs(self) -> Costs:
        costs = [part.costs() for part in self._used.values()]
        return Costs(sum(cost.deriving for cost in costs), sum(cost.each_point for cost in costs if cost.deriving) or 1)

    def timescale(self) -> float:
        return max((part.timescale() for part in self.operands.values() if not part.parameters), default=1.0)

    def approximate(self, points: np.ndarray) -> Approximation:
        found = self._approximate(points)
        if (rough := ~found.converged).any():  # the operands cancel, so they need more digits
            for column, values in zip(found, self.with_tolerance(1e-12)._approximate(points[rough])):
                column[rough] = values
        for k in np.flatnonzero(~np.isfinite(found.values) & (points == 0).any(axis=1)) if points.shape[1] == 1 else ():
            with suppress(HawkesError):
                value = limit_of(self, self.variables[0], sp.S.Zero).branch.expr
                found.values[k], found.errors[k], found.allowed[k] = float(value), 0, 0
        return found

    def _approximate(self, points: np.ndarray) -> Approximation:
        parts = [_values(part, dict(zip(self.variables, points.T)), len(points)) for part in self._used.values()]
        symbols, columns = (*self._used, *self.variables), [*(part.values for part in parts), *points.T]

        def at_points(expr: sp.Expr) -> np.ndarray:
            with np.errstate(all="ignore"):
                return numpy_function(symbols, expr)(*columns) + np.zeros(len(points))

        values, slopes = at_points(self.shape), [np.abs(at_points(self.shape.diff(key))) for key in self._used]
        with np.errstate(all="ignore"):
            errors = sum(
                (slope * (x.errors + 4e-16 * np.abs(x.values)) for slope, x in zip(slopes, parts)), 0 * values.real
            )
            aim = 1e-10 if self.has_closed_form() else 1e-6
            return Approximation(
                values, np.nan_to_num(errors, nan=np.inf), np.nan_to_num(aim * np.abs(values)) + 1e-300
            )


def _chosen(cases: Sequence[Case]) -> Node:
    """The value of the first case whose conditions hold."""
    value = cases[-1].value
    for case in reversed(cases[:-1]):
        test = all_of(case.conditions)
        value = case.value if test is None else test.apply("select", case.value, value)
    return value


def _values(part: Source, columns: Mapping[sp.Symbol, np.ndarray], count: int) -> Approximation:
    """An operand at some points. What is a variable of the combination may be a parameter of the operand."""
    points = np.column_stack([np.zeros((count, 0)), *(columns[symbol] for symbol in part.variables)])
    if part.has_closed_form() and not part.costs().deriving:
        arguments = [columns[symbol] for symbol in (*part.variables, *part.parameters)]
        values = NumpyFunction(part, "raise")(*arguments) + np.zeros(count)
        return Approximation(values, 1e-13 * np.abs(values), 1e-10 * np.abs(values))
    if not part.parameters:
        return part.approximate(points)
    rows = (
        part.subs({symbol: sp.Rational(columns[symbol][k]) for symbol in part.parameters}).approximate(
            points[k : k + 1]
        )
        for k in range(count)
    )
    return Approximation(*map(np.concatenate, zip(*rows)))

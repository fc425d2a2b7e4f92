"""Sums, products and powers of formulas.

The result is a `Combination`: an expression in placeholders, each of which stands for a source. The ratio of a
variance and a mean is f1/f2, with one source for each. Nothing is derived when it is built, so operands need no closed
form. Each later request is passed on to the operands, and their answers are put into the expression.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Costs, Pattern, Plan, all_of, special_level
from hawkes_sym.display.combining import Arithmetic
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError, NoClosedFormError
from hawkes_sym.formula.arranging import arranged_arithmetic
from hawkes_sym.formula.complex_parts import IN_PARTS, ImaginaryPartOf, RealPartOf
from hawkes_sym.formula.limits.results import limit_of
from hawkes_sym.formula.position import substituted_symbols
from hawkes_sym.formula.premises import Chains, Premise
from hawkes_sym.formula.source import DERIVE_AT_ONCE, Operand, Source, TimesInAnyOrder, as_operand, new_placeholder
from hawkes_sym.formula.values import of_expression, overwrite, slope_of
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.numeric.routes import TOLERANCE_WITH_CLOSED_FORM, TOLERANCE_WITHOUT_CLOSED_FORM
from hawkes_sym.render.statement import Heading, told_apart
from hawkes_sym.render.text import heading_text
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import by_name, symbols_of, unify
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.generic import generic_point
from hawkes_sym.tape.nodes import CONSTANT, Node
from hawkes_sym.tape.rewriting import replayed

#: The relative error that operands aim for at points where they cancel. It leaves a few digits above rounding.
_TOLERANCE_WHERE_OPERANDS_CANCEL = 1e-12

_BITS_OF_TRIAL = 256


def combined(operation: Callable[..., sp.Expr], operands: Sequence[Source | sp.Expr]) -> Combination:
    """The result of an operation on sources and plain expressions.

    Symbols match by name. One that is a variable of any source is a variable of the result.
    """
    sources = [operand for operand in operands if isinstance(operand, Source)]
    expressions = [operand for operand in operands if not isinstance(operand, Source)]
    variables = [symbol for source in sources for symbol in source.variables]
    in_sources = [*variables, *(symbol for source in sources for symbol in source.parameters)]
    symbols = [*in_sources, *symbols_of(expressions)]
    renaming = _one_symbol_for_each_name(symbols, in_sources)

    placeholders: dict[Operand, sp.Symbol] = {}
    shapes = []
    for operand in operands:
        if isinstance(operand, Source):
            shapes.append(_in_placeholders(_substituted(as_operand(operand), renaming), placeholders))
        else:
            shapes.append(substitute(operand, renaming))

    new_variables = by_name(renaming.get(symbol, symbol) for symbol in variables)
    new_parameters = by_name({renaming.get(symbol, symbol) for symbol in symbols} - set(new_variables))
    shape = operation(*shapes)
    if shape.has(sp.zoo, sp.nan):
        raise HawkesError("the formula is divided by zero, or is the logarithm of zero; give another operand")
    by_placeholder = {placeholder: operand for operand, placeholder in placeholders.items()}
    return Combination(shape, by_placeholder, new_variables, new_parameters)


def in_parts(function: Callable[..., sp.Expr], source: Source) -> Combination:
    """The real part, the imaginary part, the modulus or the conjugate of a source, given SymPy's function for it."""
    operand = as_operand(source)
    if operand.is_complex:
        return combined(IN_PARTS[function], [RealPartOf(operand), ImaginaryPartOf(operand)])
    if function is sp.Abs:
        shape, _ = operand.as_arithmetic()
        if shape.has(*operand.symbols):  # SymPy would take them out as positive, which a time need not be
            operand = RealPartOf(operand)
        return combined(sp.Abs, [operand])
    return combined(lambda value: IN_PARTS[function](value, sp.S.Zero), [operand])


def _one_symbol_for_each_name(
    symbols: Sequence[sp.Symbol], preferred: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Symbol]:
    """A renaming that leaves one symbol of each name, which is one of `preferred` if it can be."""
    among_preferred = unify(preferred)
    return unify(symbols, [among_preferred.get(symbol, symbol) for symbol in preferred])


def _substituted(operand: Operand, values: Mapping[sp.Symbol, sp.Expr]) -> Operand:
    """The operand with those of the values that are for its own symbols."""
    return operand.subs({symbol: values[symbol] for symbol in operand.symbols if symbol in values})


def _in_placeholders(operand: Operand, placeholders: dict[Operand, sp.Symbol]) -> sp.Expr:
    """The operand as an expression in placeholders. New ones are added to `placeholders`.

    A source that stands twice gets one placeholder, so that f - f is 0.
    """
    shape, parts = operand.as_arithmetic()
    shared = {fresh: placeholders.setdefault(part, fresh) for fresh, part in parts.items()}
    return substitute(shape, shared)


@dataclass(frozen=True, eq=False)
class Combination(TimesInAnyOrder):
    """An expression in other sources. It is valid where all of them are, even those that have cancelled from it."""

    #: An expression in the keys of `operands`, the variables and the parameters.
    shape: sp.Expr
    operands: Mapping[sp.Symbol, Operand]
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]

    def __reduce__(self) -> tuple[object, ...]:
        return Combination, (self.shape, self.operands, self.variables, self.parameters)

    @cached_property
    def _used(self) -> dict[sp.Symbol, Operand]:
        """The operands that have not cancelled, and whose values are therefore needed."""
        return {key: operand for key, operand in self.operands.items() if self.shape.has(key)}

    def _with_each_operand(self, change: Callable[[Operand], Operand]) -> Combination:
        return replace(self, operands={key: change(operand) for key, operand in self.operands.items()})

    # Printing

    def heading(self) -> Heading:
        parts = tuple((key, operand.heading()) for key, operand in self.operands.items())
        _, first = parts[0]
        captions = {heading.caption for _, heading in parts if not heading.operand_settings} or {("", ())}
        caption = captions.pop() if len(captions) == 1 else ("with the start of each part as it was given", ())
        return Heading(first.kind, (), first.arguments, caption=caption, shape=self.shape, parts=parts)

    def display(self) -> Display:
        if self.shape.has(sp.zoo, sp.nan):
            raise NoClosedFormError("the formula is 0/0 or infinite at these values; take its limit instead")
        return self._arithmetic().cancelled({key: operand.display() for key, operand in self._used.items()})

    def arranged(self, derived: Callable[[], Display]) -> Display:
        if not self._used or self.shape.has(sp.zoo, sp.nan):
            return super().arranged(derived)
        return arranged_arithmetic(self._arithmetic(), self._used, derived)

    def _arithmetic(self) -> Arithmetic:
        nonnegative = [key for key, operand in self._used.items() if operand.is_nonnegative]
        return Arithmetic(self.shape, self.variables, self.parameters, self.vocabulary(), self.sign, nonnegative)

    def vocabulary(self) -> Vocabulary:
        return reduce(Vocabulary.joined, (operand.vocabulary() for operand in self.operands.values()))

    def chains(self) -> Chains:
        return tuple(dict.fromkeys(chain for operand in self.operands.values() for chain in operand.chains()))

    def premises(self) -> tuple[sp.Basic, ...]:
        return tuple(dict.fromkeys(premise for operand in self.operands.values() for premise in operand.premises()))

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        if not self.chains():
            return expr()
        everywhere = {key: _full_expr_of(operand) for key, operand in self._used.items()}
        has_dirac_terms = any(value.has(sp.DiracDelta) for value in everywhere.values())
        if has_dirac_terms and not self._is_linear():
            raise HawkesError("a product or ratio of densities has no Dirac terms; use expr, on its domain")
        return substitute(self.shape, everywhere)

    def _is_linear(self) -> bool:
        """Whether the expression is linear in the operands."""
        return not any(self.shape.diff(key).has(*self._used) for key in self._used)

    # Substitution and derivatives

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Combination:
        if not values:
            return self
        operands = {key: _substituted(operand, values) for key, operand in self.operands.items()}
        variables, parameters = substituted_symbols(self.variables, self.parameters, values)
        return Combination(substitute(self.shape, values), operands, variables, parameters)

    def diff(self, symbol: sp.Symbol) -> Combination:
        """By the chain rule. The derivative of each operand becomes a further operand."""
        shape = slope_of(self.shape, symbol)
        operands = dict(self.operands)
        for key, operand in self._used.items():
            if symbol in operand.symbols:
                slope = new_placeholder(operand)
                operands[slope] = operand.diff(symbol)
                shape += slope_of(self.shape, key) * slope
        return replace(self, shape=shape, operands=operands)

    # Values from the closed form

    @property
    def is_complex(self) -> bool:
        return self.shape.has(sp.I) or any(operand.is_complex for operand in self.operands.values())

    def describe(self) -> list[str]:
        of_operands = [sentence for operand in self._used.values() for sentence in operand.describe()]
        uses = dict.fromkeys(sentence.replace("Computes", "It uses", 1) for sentence in of_operands)
        return [f"Computes {heading_text(told_apart(self.heading()))}.", *uses]

    def _copied(self, by_operand: Iterable[Sequence[Node]]) -> list[Node]:
        """The nodes of each operand, copied to this source's own tape.

        They are copied one tape at a time. Nodes of different tapes have no order among them, so together they would
        be copied in an order that changes from run to run, and so would the generated code.
        """
        return [copy for nodes in by_operand for copy in replayed(nodes, self.tape, {})]

    def _node_from(self, values: Sequence[Node]) -> Node:
        """The whole expression as a node, given a node for each operand in use."""
        shape = self.tape.convert(self.shape)
        copies = self._copied([value] for value in values)
        placeholders = [self.tape.convert(key) for key in self._used]
        return replayed([shape], self.tape, dict(zip(placeholders, copies)))[0]

    def inside(self) -> list[Node]:
        return self._copied(operand.inside() for operand in self.operands.values())

    def conditions(self) -> Plan:
        plans = [operand.conditions() for operand in self.operands.values()]
        return Plan(
            valid=self._copied(plan.valid for plan in plans),
            assumed=self._copied(plan.assumed for plan in plans),
            inside=self.inside(),
            cases=[],
            exact=self.tape.node(0),
            is_necessary=all(plan.is_necessary for plan in plans),
            may_warn=any(plan.may_warn for plan in plans),
            is_sufficient=all(plan.is_sufficient for plan in plans),
        )

    def plan(self, pattern: Pattern | None) -> Plan:
        """One case for the whole expression, so that its error bound sees the operands cancel."""
        plans = [operand.plan(None) for operand in self._used.values()]
        # A case that is trusted without an error bound is accurate enough for its own value. The arithmetic here
        # could amplify its error unnoticed, so such cases are left out.
        bounded_cases = [[case for case in plan.cases if case.trusted_with is None] for plan in plans]
        value = self._node_from([_first_that_applies(cases) for cases in bounded_cases])
        exact = self._node_from([plan.exact for plan in plans])
        if self._is_zero(exact):
            value = exact = self.tape.node(0)
        may_resonate = any(plan.may_resonate for plan in plans)
        return replace(self.conditions(), cases=[Case((), value)], exact=exact, may_resonate=may_resonate)

    def _is_zero(self, value: Node) -> bool:
        """Whether the operands cancel exactly, which no error bound could show.

        The value at one arbitrary point suggests it, and the closed form then has to confirm it.
        """
        if self.chains() or special_level([value]) > CONSTANT:
            return False
        (ball,) = Evaluator(generic_point(self.symbols)).balls([value], _BITS_OF_TRIAL)
        if not ball.is_finite() or not ball.contains(0):
            return False
        try:
            return all(term == 0 for term in self.display().terms)
        except HawkesError:
            return False

    def stepwise_plan(self) -> Plan | None:
        plans = [operand.stepwise_plan() or operand.plan(None) for operand in self._used.values()]
        value = self._node_from([_first_that_applies(plan.cases) for plan in plans])
        return replace(self.conditions(), cases=[Case((), value)], exact=value, may_cancel=True)

    def has_closed_form(self) -> bool:
        return all(operand.has_closed_form() for operand in self._used.values())

    def size(self) -> int:
        return max((operand.size() for operand in self._used.values()), default=1)

    def costs(self) -> Costs:
        costs = [operand.costs() for operand in self._used.values()]
        deriving = sum(cost.deriving for cost in costs)
        # An operand that is derived at once never takes a numeric route.
        each_point = sum(cost.each_point for cost in costs if cost.deriving)
        return Costs(deriving, each_point or DERIVE_AT_ONCE.each_point)

    # Values by numeric routes

    def timescale(self) -> float:
        return max((operand.timescale() for operand in self.operands.values() if not operand.parameters), default=1.0)

    def approximate(self, points: np.ndarray) -> Approximation:
        found = self.from_operands(points)
        is_rough = ~found.converged
        if is_rough.any():  # the operands cancel there, so they need more digits
            finer = self.with_tolerance(_TOLERANCE_WHERE_OPERANDS_CANCEL)
            overwrite(found, is_rough, finer.from_operands(points[is_rough]))
        if len(self.variables) == 1:
            self._fill_in_limit_at_zero(found, points[:, 0])
        return found

    def from_operands(self, points: np.ndarray) -> Approximation:
        """The values from those of the operands, each found once at its present tolerance."""
        tolerance = TOLERANCE_WITH_CLOSED_FORM if self.has_closed_form() else TOLERANCE_WITHOUT_CLOSED_FORM
        return of_expression(self.shape, self._used, self.variables, points, tolerance)

    def _fill_in_limit_at_zero(self, found: Approximation, points: np.ndarray) -> None:
        """Where the one variable is 0 and the value is 0/0, as for a Fano factor, put in the limit if there is one."""
        is_undefined = (points == 0) & ~np.isfinite(found.values)
        if not is_undefined.any():
            return
        with suppress(HawkesError):
            limit = limit_of(self, self.variables[0], sp.S.Zero)
            found.values[is_undefined] = float(limit.branch.expr)
            found.errors[is_undefined] = 0
            found.allowed[is_undefined] = 0

    # As an operand of further arithmetic, or of a limit

    def as_arithmetic(self) -> tuple[sp.Expr, dict[sp.Symbol, Operand]]:
        fresh = {key: new_placeholder(operand) for key, operand in self.operands.items()}
        return substitute(self.shape, fresh), {fresh[key]: operand for key, operand in self.operands.items()}

    def with_tolerance(self, tolerance: float) -> Combination:
        return self._with_each_operand(lambda operand: operand.with_tolerance(tolerance))

    def if_stable(self) -> Combination:
        return self._with_each_operand(lambda operand: operand.if_stable())

    def requirements(self) -> list[Premise]:
        return list(dict.fromkeys(premise for operand in self.operands.values() for premise in operand.requirements()))

    def free_times(self) -> tuple[sp.Expr, ...]:
        unordered = [operand for operand in self.operands.values() if isinstance(operand, TimesInAnyOrder)]
        return tuple(dict.fromkeys(time for operand in unordered for time in operand.free_times()))

    def in_order(self, times: Sequence[sp.Expr]) -> Combination:
        def ordered(operand: Operand) -> Operand:
            return operand.in_order(times) if isinstance(operand, TimesInAnyOrder) else operand

        return self._with_each_operand(ordered)


def _full_expr_of(source: Source) -> sp.Expr:
    return source.full_expr(lambda: source.display().expr())


def _first_that_applies(cases: Sequence[Case]) -> Node:
    """The value of the first case whose conditions hold, as one node. The last case needs none."""
    value = cases[-1].value
    for case in reversed(cases[:-1]):
        test = all_of(case.conditions)
        value = case.value if test is None else test.apply("select", case.value, value)
    return value

"""The real and the imaginary part of a complex formula, and the modulus and the conjugate that follow from them.

These are not analytic functions, so the chain rule and series do not hold for them. But each part is a real formula in
its own right, whose derivative is the part of the derivative. So they are operands, and arithmetic needs nothing new.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Costs, Pattern, Plan
from hawkes_sym.display.complex_values import part_of_display
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display
from hawkes_sym.formula.premises import Chains, Premise
from hawkes_sym.formula.source import Operand
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.render.statement import Heading
from hawkes_sym.tape.nodes import Node, Tape


@dataclass(frozen=True)
class ComplexPart(Operand):
    """One part of a complex operand. It has the same symbols, conditions and tape."""

    whole: Operand

    #: The name of the part, as an operation on a tape and as an attribute of an array; and its function in SymPy.
    operation: ClassVar[str]
    function: ClassVar[Callable[..., sp.Expr]]

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.whole,)

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:  # type: ignore[override]
        return self.whole.variables

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:  # type: ignore[override]
        return self.whole.parameters

    @property
    def tape(self) -> Tape:
        return self.whole.tape

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        return replace(self, whole=self.whole.subs(values))

    def diff(self, symbol: sp.Symbol) -> Self:
        return replace(self, whole=self.whole.diff(symbol))

    def with_tolerance(self, tolerance: float) -> Self:
        return replace(self, whole=self.whole.with_tolerance(tolerance))

    # Printing

    def heading(self) -> Heading:
        inner = self.whole.heading()
        key = sp.Dummy("f")
        shape = self.function(key)
        return Heading(inner.kind, (), inner.arguments, caption=inner.caption, shape=shape, parts=((key, inner),))

    def display(self) -> Display:
        return part_of_display(self.whole.display(), self.function, self.vocabulary())

    def other_displays(self) -> list[Display]:
        words = self.vocabulary()
        return [part_of_display(other, self.function, words) for other in self.whole.other_displays()]

    def vocabulary(self) -> Vocabulary:
        return self.whole.vocabulary()

    def chains(self) -> Chains:
        return self.whole.chains()

    def premises(self) -> tuple[sp.Basic, ...]:
        return self.whole.premises()

    def describe(self) -> list[str]:
        return self.whole.describe()

    # Values

    def conditions(self) -> Plan:
        return self.whole.conditions()

    def requirements(self) -> list[Premise]:
        return self.whole.requirements()

    def inside(self) -> list[Node]:
        return self.whole.inside()

    def plan(self, pattern: Pattern | None) -> Plan:
        """The cases of the whole. None is trusted, since a part can be far smaller than the whole."""
        plan = self.whole.plan(None)
        cases = [case._replace(value=case.value.apply(self.operation), trusted_with=None) for case in plan.cases]
        return replace(plan, cases=cases, exact=plan.exact.apply(self.operation))

    def has_closed_form(self) -> bool:
        return self.whole.has_closed_form()

    def costs(self) -> Costs:
        return self.whole.costs()

    def approximate(self, points: np.ndarray) -> Approximation:
        found = self.whole.approximate(points)
        return found._replace(values=np.array(getattr(found.values, self.operation)))

    def timescale(self) -> float:
        return self.whole.timescale()


class RealPartOf(ComplexPart):
    operation = "real"
    function = sp.re


class ImaginaryPartOf(ComplexPart):
    operation = "imag"
    function = sp.im


#: Each function that is not analytic, in terms of the real and the imaginary part of its argument.
IN_PARTS: dict[Callable[..., sp.Expr], Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    sp.re: lambda x, y: x,
    sp.im: lambda x, y: y,
    sp.Abs: lambda x, y: sp.sqrt(x**2 + y**2),
    sp.conjugate: lambda x, y: x - sp.I * y,
}

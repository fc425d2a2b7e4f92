"""What every cumulant, moment and spectrum shares: a request, and what has been done to it since.

A quantity keeps its request as it was first made, in the *original* symbols. `subs` and `diff` only change its
`Position`, which gives the *present* value of each original symbol, and the derivatives to take. The closed form is
derived when it is needed. Without derivatives it is derived from the present values, so it is never 0/0.

>>> import hawkes_sym as hs
>>> from hawkes_sym.formula.formula import source_of
>>> quantity = source_of(hs.count_cumulant(hs.Hawkes("mu", 0), 1).subs(T="2*L"))
>>> quantity.asked.times, quantity.now.times
([0, T], [0, 2*L])
>>> quantity.original_variables, quantity.variables
((T,), (L,))
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from hawkes_sym.codegen.guards import guard
from hawkes_sym.codegen.routine import Case, Plan
from hawkes_sym.cumulants.request import Options, Request
from hawkes_sym.cumulants.vocabulary import vocabulary_of
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.errors import InhibitionWarning, NoClosedFormError, without_warning
from hawkes_sym.formula.position import Position
from hawkes_sym.formula.source import KnownSmooth
from hawkes_sym.kernels.part import describe
from hawkes_sym.linalg.eigenvalues import spectral_radius
from hawkes_sym.model.baselines import may_step_at
from hawkes_sym.numeric.estimates import Axis
from hawkes_sym.render.statement import Heading
from hawkes_sym.render.text import caption_text, heading_text
from hawkes_sym.scalars.in_numpy import vectorised
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.steps import STEPS, is_analytic
from hawkes_sym.scalars.symbols import by_name, symbols_of
from hawkes_sym.tape.nodes import Node

#: A numerical derivative starts with steps of this share of the scale of its coordinate, and then shrinks them.
FIRST_STEP = 0.1
#: The scale that is taken for a parameter whose value is 0.
_SCALE_OF_ZERO = 0.1
#: The most types whose kernels are listed in the header of generated code.
_MOST_TYPES_DESCRIBED = 4

_CONVENTION = (
    "Convention: the rate of type i is baseline[i] plus kernel[i][j](t - u) for each earlier type-j event "
    "at u. Types count from 0, and are pooled where none is named."
)


@dataclass(frozen=True, eq=False)
class Quantity(KnownSmooth):
    """A sum over trees for a model. A subclass says how it is written, derived and evaluated."""

    #: The request as it was first made, in the original symbols.
    asked: Request
    position: Position

    @classmethod
    def create(cls, request: Request, variables: Sequence[sp.Symbol] | None = None) -> Self:
        """The quantity for a request, once checked. By default its variables are the times' symbols, sorted by name.

        A symbol of the times that is no variable is a parameter.
        """
        request = request.matched_by_name()
        if variables is None:
            variables = by_name(symbols_of(request.times))
        parameters = by_name({*request.parameters(), *(symbols_of(request.times) - set(variables))})
        quantity = cls(request, Position.at_start(variables, parameters))
        quantity.validate()
        return quantity

    def __getstate__(self) -> dict[str, object]:
        return {"asked": self.asked, "position": self.position}

    @cached_property
    def now(self) -> Request:
        """The request with the substitutions made."""
        return self.asked.subs(self.position.point)

    @property
    def is_nonnegative(self) -> bool:
        return self.now.is_variance and not self.position.derivatives

    def validate(self) -> None:
        """Raise HawkesError if the present values are not valid."""
        self.now.validate()

    # Symbols

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:  # type: ignore[override]
        return self.position.variables

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:  # type: ignore[override]
        return self.position.parameters

    @cached_property
    def original_variables(self) -> tuple[sp.Symbol, ...]:
        in_times = symbols_of(self.asked.times)
        return tuple(symbol for symbol in self.position.point if symbol in in_times)

    @property
    def original_parameters(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.position.point)[len(self.original_variables) :]

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        if not values:
            return self
        quantity = replace(self, position=self.position.subs(values))
        quantity.validate()
        return quantity

    def diff(self, symbol: sp.Symbol) -> Self:
        return replace(self, position=self.position.diff(symbol))

    def with_tolerance(self, tolerance: float) -> Self:
        return self._with_options(replace(self.asked.options, tolerance=tolerance))

    def if_stable(self) -> Self:
        return self._with_options(replace(self.asked.options, is_stable=True))

    def _with_options(self, options: Options) -> Self:
        return replace(self, asked=replace(self.asked, options=options))

    # Words

    @property
    @abstractmethod
    def meaning(self) -> str:
        """What the quantity is, in words."""

    @abstractmethod
    def _plain_heading(self) -> Heading:
        """The left side, without what tells this quantity from a similar one of another model."""

    def heading(self) -> Heading:
        asked = self.asked
        values = tuple((symbol, self.position.point[symbol]) for symbol in self.original_parameters)
        return replace(self._plain_heading(), model=(asked.process, asked.start, asked.terms), values=values)

    def vocabulary(self) -> Vocabulary:
        return vocabulary_of(self.now)

    def describe(self) -> list[str]:
        heading = self.heading()
        words_for_start, _ = heading.caption
        start = f"It is taken {caption_text(heading)}." if words_for_start else "The process is stationary."
        return [f"Computes {heading_text(heading)}: {self.meaning}. {start}", _CONVENTION, *self._describe_model()]

    def _describe_model(self) -> list[str]:
        """A sentence that lists the model, or none if that is large or was given as arrays."""
        process = self.now.process
        if process.coupling.is_floating or process.dim > _MOST_TYPES_DESCRIBED:
            return []
        kernels = [f"kernel[{i}][{j}](t) = {describe(parts)}" for (i, j), parts in process.kernels().items()]
        marks = [f"{mark} ~ {law}" for mark, law in process.marks.laws]
        return ["; ".join([f"Model: baseline = {process.baseline_text()}", *kernels, *marks]) + "."]

    # The closed form

    @property
    def _has_exact_exponential_kernels(self) -> bool:
        process = self.now.process
        return process.is_exact and process.coupling.is_exponential

    def has_closed_form(self) -> bool:
        return self._has_exact_exponential_kernels and self.asked.options.allows_closed_form

    def is_smooth_at(self, symbol: sp.Symbol, point: sp.Expr) -> bool:
        """With exponential kernels it is analytic wherever its inputs are, away from any step of the baseline."""
        if not self._has_exact_exponential_kernels:
            return False
        now = self.now
        moving_times = [substitute(time, {symbol: point}) for time in now.times if time.has(symbol)]
        stepped_baselines = [rate for rate in now.process.varying_baselines if rate.has(*STEPS)]
        if any(rate.has(symbol) or may_step_at(rate, moving_times) for rate in stepped_baselines):
            return False
        return all(is_analytic(expr, symbol) for expr in (*now.expressions(), *self.position.jet.values()))

    def require_assumptions(self) -> None:
        """Refuse present values for which a closed form in the original symbols does not hold."""
        for symbol in self.asked.process.assumptions():
            if self.position.point[symbol].is_nonpositive:
                raise NoClosedFormError(f"the closed form takes {symbol} to be positive; call the formula")

    def conditions(self) -> Plan:
        """The conditions of the model and of the request, and the signs that the closed form takes for granted."""
        now = self.now
        zero = self.tape.node(0)
        must_be_stable = now.immigration.has_past or now.options.is_stable
        checks = guard(now.immigration, must_be_stable, now.conditions(), self.tape)
        positive = list(now.process.assumptions())
        if self.position.derivatives:  # then the closed form may have been derived in the original symbols
            positive += [self.position.point[symbol] for symbol in self.asked.process.assumptions()]
        return Plan(
            valid=checks.conditions,
            assumed=[zero.apply("lt", self.tape.convert(value)) for value in positive if value.free_symbols],
            inside=self.inside(),
            cases=[],
            exact=zero,
            is_necessary=checks.is_necessary,
            is_sufficient=checks.is_sufficient,
            may_warn=now.start.may_turn_negative(now.process),
        )

    def _plan_with(self, cases: list[Case], exact: Node) -> Plan:
        return replace(self.conditions(), cases=cases, exact=exact)

    # For the numeric routes, where every parameter has a value

    def timescale(self) -> float:
        """The longest time scale of a kernel, over 1 - (spectral radius): a cluster has about so many generations."""
        coupling = self.now.process.coupling
        edges = coupling.edges
        distinct, _ = edges.distinct
        delays = [max(edges.profiles[edges.kind[edge]].landmarks) / edges.rate[edge] for edge in distinct]
        longest = max(delays, default=1.0)
        radius = spectral_radius(coupling.branching)
        if radius < 1 and coupling.is_nonnegative:
            return longest / (1 - radius)
        return longest

    def on_points(self, expr: sp.Expr, points: np.ndarray) -> np.ndarray:
        """An expression in the variables, at rows of their values."""
        if expr.is_number:
            return np.full(len(points), float(expr))
        if expr.is_Symbol:
            return points[:, self.variables.index(expr)]
        return vectorised(expr, self.variables)(*points.T)

    def parameter_axes(self) -> list[Axis]:
        """How to step in each original parameter for a numerical derivative."""
        scales = [abs(float(self.position.point[symbol])) or _SCALE_OF_ZERO for symbol in self.original_parameters]
        return [Axis(FIRST_STEP * scale) for scale in scales]

    def shifted_parameters(self, shifts: Sequence[float]) -> dict[sp.Symbol, sp.Expr]:
        """The original parameters, each moved from its present value by a shift."""
        point = self.position.point
        return {symbol: point[symbol] + sp.Rational(shift) for symbol, shift in zip(self.original_parameters, shifts)}

    def request_at(self, shifts: Sequence[float]) -> Request:
        """The request at `shifted_parameters`. Raises HawkesError if those are not valid."""
        if not any(shifts):
            return self.now
        with without_warning(InhibitionWarning):  # the user never asked for these values
            request = self.asked.subs(self.position.point | self.shifted_parameters(shifts))
            request.validate()
        return request

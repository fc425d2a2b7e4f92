"""What every quantity shares: a model, and the substitutions and derivatives applied since it was asked for."""

from __future__ import annotations

import dataclasses
import itertools
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy as sp

from hawkes_sym.codegen.guards import guard
from hawkes_sym.codegen.routine import Case, Plan
from hawkes_sym.errors import AccuracyWarning, HawkesError, brief, require_choice, require_integer, warn
from hawkes_sym.kernels.constructors import describe
from hawkes_sym.model.couplings import PairCoupling
from hawkes_sym.model.process import Process
from hawkes_sym.model.solver import spectral_radius
from hawkes_sym.model.weights import Weights
from hawkes_sym.numeric.differences import differences
from hawkes_sym.render.statement import Heading, Label, Statement
from hawkes_sym.render.text import heading_text
from hawkes_sym.scalars.exact import by_name, require_real, symbols_of, unify
from hawkes_sym.scalars.parsing import plain_name
from hawkes_sym.simplify.jets import Jet, differentiate
from hawkes_sym.tape.nodes import Node, Tape
from hawkes_sym.tree_engine.enumeration import count_trees
from hawkes_sym.tree_engine.tree import Nested

MAX_TERMS = 50_000
_MEANINGS = {
    "density": "a cumulant density without its Dirac terms. Times may come in any order; at a tie, the "
    "earlier argument counts as the earlier time",
    "integrated": "an integrated cumulant, the limit of cumulant(N(T), ..., N(T))/T",
    "spectrum": "a polyspectrum, the integral of k(tau_1, ..., 0) exp(-i sum omega_k tau_k) with no 2 pi",
    "counts": "a joint cumulant of counts, where N(T) counts the events in (0, T]",
    "moments": "a raw moment of counts, where N(T) counts the events in (0, T]",
}


@dataclass(frozen=True)
class Options:
    max_terms: int = MAX_TERMS
    tolerance: float | None = None
    method: str = "auto"

    def __post_init__(self) -> None:
        limit: Any = self.max_terms
        limit = int(limit) if isinstance(limit, float) and limit.is_integer() else limit
        object.__setattr__(self, "max_terms", require_integer("max_terms", limit))
        require_choice("method", self.method, ("auto", "grid"))
        tolerance = self.tolerance
        if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 < tolerance < 1):
            raise HawkesError(f"tolerance={brief(tolerance)} is not allowed; give a relative error such as 1e-6")


@dataclass(frozen=True, eq=False)
class Quantity(ABC):
    """The sum of weight * (a partial derivative of the quantity as first asked for), taken at `point`."""

    kind: str
    base: Process
    base_leaves: tuple[Weights, ...]
    #: Coefficients and trees, or None for the sum over all trees.
    base_terms: tuple[tuple[sp.Expr, Nested], ...] | None
    base_variables: tuple[sp.Symbol, ...]
    options: Options
    stationary: bool
    #: The present value of each of the first variables, and then of each of the first parameters.
    point: dict[sp.Symbol, sp.Expr]
    jet: Jet
    derivatives: tuple[sp.Symbol, ...]
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]

    @classmethod
    def create(
        cls,
        kind: str,
        process: Process,
        leaves: Sequence[Weights],
        variables: Sequence[sp.Symbol],
        options: Options,
        terms: Sequence[tuple[sp.Expr, Nested]] | None = None,
        stationary: bool = True,
        **more: Any,
    ) -> Self:
        others = {s for leaf in leaves for s in leaf.symbols} | symbols_of(c for c, _ in terms or ())
        same = unify(others, process.symbols)
        parameters = by_name(process.symbols | {same.get(symbol, symbol) for symbol in others})
        _refuse_clash(variables, parameters)
        point = {symbol: symbol for symbol in (*variables, *parameters)}
        renamed = None if terms is None else tuple((c.xreplace(same), root) for c, root in terms)
        first = (kind, process, tuple(leaf.subs(same) for leaf in leaves), renamed, tuple(variables), options)
        quantity = cls(
            *first, stationary, point, {(0,) * len(point): sp.S.One}, (), tuple(variables), parameters, **more
        )
        quantity.validate()
        return quantity

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def process(self) -> Process:
        return self.base.subs(self.point)

    @cached_property
    def leaves(self) -> tuple[Weights, ...]:
        return tuple(leaf.subs(self.point) for leaf in self.base_leaves)

    @cached_property
    def terms(self) -> tuple[tuple[sp.Expr, Nested], ...] | None:
        return self.base_terms and tuple((c.xreplace(self.point), root) for c, root in self.base_terms)

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.variables)

    @property
    def is_plain(self) -> bool:
        """Whether no derivative has been taken."""
        return not self.derivatives

    @property
    def is_partial(self) -> bool:
        """Whether it is a combination of trees other than each tree once."""
        if self.terms is None:
            return False
        trees = {root for coefficient, root in self.terms if coefficient == 1}
        return not len(trees) == len(self.terms) == count_trees(len(self.leaves))

    def validate(self) -> None:
        weights = [weight for leaf in self.leaves for _, weight in leaf.weights or ()]
        for value in (*self.point.values(), *self.jet.values(), *weights, *(c for c, _ in self.terms or ())):
            require_real(value, f"after substitution, {brief(value)}")
        process = self.process
        if self.stationary:
            process.require_stationary()

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        if not values:
            return self
        parameters = by_name(symbols_of(values.get(symbol, symbol) for symbol in self.parameters))
        _refuse_clash([symbol for symbol in self.variables if symbol not in values], parameters)
        found = [s for symbol in self.variables for s in by_name(values.get(symbol, symbol).free_symbols)]
        kept = [symbol for symbol in self.variables if symbol in found]
        quantity = dataclasses.replace(
            self,
            point={symbol: value.xreplace(values) for symbol, value in self.point.items()},
            jet={orders: new for orders, weight in self.jet.items() if (new := weight.xreplace(values)) != 0},
            variables=tuple(s for s in dict.fromkeys([*kept, *found]) if s not in parameters),
            parameters=parameters,
        )
        quantity.validate()
        return quantity

    def diff(self, symbol: sp.Symbol) -> Self:
        jet = differentiate(self.jet, symbol, list(self.point.values()))
        return dataclasses.replace(self, jet=jet, derivatives=(*self.derivatives, symbol))

    def at(self, point: dict[sp.Symbol, sp.Expr]) -> Self:
        """The quantity as first asked for, without derivatives, at another point."""
        symbols = [by_name(point[symbol].free_symbols) for symbol in self.point]
        count = len(self.base_variables)
        variables, parameters = (tuple(itertools.chain(*part)) for part in (symbols[:count], symbols[count:]))
        plain = {(0,) * len(point): sp.S.One}
        return dataclasses.replace(
            self, point=point, jet=plain, derivatives=(), variables=variables, parameters=parameters
        )

    @property
    def name(self) -> str:
        names = {
            "density": "cumulant_density",
            "integrated": "integrated_cumulant",
            "spectrum": "polyspectrum",
        }
        return (names | {"counts": "count_cumulant", "moments": "count_moment"})[self.kind]

    def labels(self) -> tuple[Label, ...]:
        names: Sequence[Any] = self.base.names or range(self.base.dim)
        return tuple(
            None
            if leaf.weights is None or (self.base.dim == 1 and leaf.weights[0][1] == 1 and not self.base.names)
            else tuple((names[k], weight) for k, weight in leaf.weights)
            for leaf in self.leaves
        )

    @abstractmethod
    def heading(self) -> Heading: ...

    def describe(self) -> list[str]:
        process = self.process
        start = "The process is stationary." if self.stationary else "There are no events before time 0."
        sentences = [
            f"Computes {heading_text(self.heading())}: {_MEANINGS[self.kind]}. {start}",
            "Convention: the rate of type i is baseline[i] plus kernel[i][j](t - u) for each earlier type-j event "
            "at u. Types count from 0, and are pooled where none is named.",
        ]
        if isinstance(process.coupling, PairCoupling) and process.dim <= 4:
            kernels = [f"kernel[{i}][{j}](t) = {describe(parts)}" for (i, j), parts in process.coupling.pairs.items()]
            sentences.append("; ".join([f"Model: baseline = {list(process.baseline)}", *kernels]) + ".")
        return sentences

    def by_shape(self) -> Statement:
        raise HawkesError("by_shape is for a formula of tree_expansion; this one has been summed over trees")

    def has_closed_form(self) -> bool:
        return self.process.is_exact and self.process.coupling.is_exponential and self.options.method == "auto"

    def timescale(self) -> float:
        edges = self.process.coupling.edges
        first, _ = edges.distinct
        marks = [max(edges.profiles[edges.kind[e]].landmarks) / edges.rate[e] for e in first]
        radius = spectral_radius(self.process.coupling.branching)
        return max(marks, default=1.0) / (1 - radius if radius < 1 and self.process.coupling.is_nonnegative else 1)

    def _plan(self, cases: list[Case], exact: Node, inside: list[Node]) -> Plan:
        checks = guard(self.process, self.stationary, self.tape)
        return Plan(checks.conditions, inside, cases, exact, checks.is_necessary, checks.is_sufficient)

    @abstractmethod
    def _numeric(self, values: np.ndarray, tolerance: float | None) -> np.ndarray:
        """The plain quantity, for a numeric model, at rows of the first variables."""

    def approximate(self, points: np.ndarray) -> np.ndarray:
        def on_points(expr: sp.Expr) -> np.ndarray:
            function: Callable[..., Any] = sp.lambdify(self.variables, expr, ["scipy", "numpy"], dummify=True)
            return np.broadcast_to(np.asarray(function(*points.T), float), len(points))

        values = np.column_stack([points[:, :0], *(on_points(self.point[symbol]) for symbol in self.base_variables)])
        if self.is_plain:
            return self._numeric(values, self.options.tolerance)
        total = np.zeros((2, len(points)), complex if self.is_complex else float)
        for orders, weight in self.jet.items():
            total += on_points(weight) * differences(self._moved(values), orders, self._steps())
        error = np.max(np.abs(total[1] - total[0]) / np.maximum(np.abs(total[1]), 1e-300), initial=0)
        if error > (self.options.tolerance or 1e-6):
            warn(
                f"a derivative by finite differences has an estimated relative error of {error:.1e}",
                AccuracyWarning,
            )
        return total[1]

    def _moved(self, values: np.ndarray) -> Callable[[Sequence[float]], np.ndarray]:
        """The plain quantity as a function of shifts in the first variables and parameters."""

        def function(shifts: Sequence[float]) -> np.ndarray:
            point = {symbol: x + sp.Rational(shift) for (symbol, x), shift in zip(self.point.items(), shifts)}
            moved = self.at(point | {symbol: symbol for symbol in self.base_variables})
            return moved._numeric(values + shifts[: len(self.base_variables)], 1e-9)

        return function

    def _steps(self) -> list[float]:
        """For each first variable and parameter, a distance over which the quantity changes little."""
        count, scale = len(self.base_variables), self.timescale()
        sizes = [0.1 / scale if self.kind == "spectrum" else 0.1 * scale] * count
        sizes += [abs(float(value)) or 0.1 for value in list(self.point.values())[count:]]
        room = min(1.0, abs(1 - spectral_radius(self.process.coupling.branching))) if self.stationary else 1.0
        return [0.04 * room * size for size in sizes]

    @property
    @abstractmethod
    def is_complex(self) -> bool: ...


def _refuse_clash(variables: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol]) -> None:
    if shared := {plain_name(s.name) for s in variables} & {plain_name(s.name) for s in parameters}:
        raise HawkesError(
            f"the parameter {min(shared)} has the name of one of the variables "
            f"({', '.join(map(str, variables))}); rename the parameter"
        )

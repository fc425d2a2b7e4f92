"""Choosing a floating-point algebra for a quantity in time, and running it until two resolutions agree."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.errors import TooLargeError
from hawkes_sym.kernels.summands import Decay, Part
from hawkes_sym.model.averaging import OverMarks
from hawkes_sym.model.problem import Problem
from hawkes_sym.numeric import collocation, grid
from hawkes_sym.numeric.estimates import Approximation, Trial, refine
from hawkes_sym.numeric.filters import Expansion, ToNumber, is_filterable
from hawkes_sym.numeric.immigration import ArrivalRate, Immigration
from hawkes_sym.progress import progress
from hawkes_sym.tree_engine.fold import count_products

#: The most products of the sum over trees that a numeric route takes on: order 8 with leaves all different.
MAX_PRODUCTS_IN_TIME = 3500
MAX_GRID_TYPES = 20_000
#: Past this, the dense solves of the state-space algebra cost more than the grid's iterations.
_MAX_STATE_SPACE_TYPES = 30
#: The imaginary part that carries a derivative.
_TINY = 1e-60


@dataclass(frozen=True)
class Points:
    """Where a problem is evaluated. Its `times` are a first one and then sums of the symbols of the gaps."""

    symbols: tuple[sp.Symbol, ...]
    #: By point and gap.
    gaps: np.ndarray
    #: For each point the first time, which matters only if the baseline varies.
    firsts: Sequence[sp.Expr]


def require_feasible(problem: Problem) -> None:
    order, dim = len(problem.leaves), problem.process.dim
    if count_products(problem.fold.leaves) > MAX_PRODUCTS_IN_TIME or order > 20 or dim > MAX_GRID_TYPES:
        raise TooLargeError(
            f"order {order} with {dim} types is past the grid's limits: order 8, or 20 over one "
            f"window, and {MAX_GRID_TYPES} types; lower the order, or raise max_terms if there is a closed form"
        )


def _parts(problem: Problem) -> list[Part]:
    return [part for parts in (*problem.process.pairs.pairs.values(), *problem.responses) for part in parts]


def has_state_space(problem: Problem) -> bool:
    if problem.process.dim > _MAX_STATE_SPACE_TYPES:
        return False
    parts = _parts(problem)
    states = sum(part.power + 1 if isinstance(part, Decay) else 120 for part in set(parts))
    return all(map(is_filterable, parts)) and states <= 2000


def carries_derivatives(problem: Problem) -> bool:
    """Whether `first_derivative` applies. Oscillating kernels have imaginary parts of their own."""
    if not problem.is_homogeneous or not has_state_space(problem):
        return False
    return not any(isinstance(part, Decay) and part.frequency != 0 for part in _parts(problem))


def evaluate(problem: Problem, points: Points, tolerance: float) -> Approximation:
    """The quantity, for a problem without parameters, by the quickest route that applies."""
    require_feasible(problem)
    run = _Run(problem, points, tolerance, to_float)
    with np.errstate(all="ignore"):
        if has_state_space(problem):
            return refine(run.in_state_space, len(points.gaps), 6, tolerance)
        return refine(run.on_grid, len(points.gaps), len(grid.FLOORS), tolerance)


def to_float(value: sp.Expr) -> float:
    return value.p / value.q if value.is_Rational else float(value)


def first_derivative(
    problem: Problem, points: Points, values: Mapping[sp.Symbol, sp.Expr], symbol: sp.Symbol, tolerance: float
) -> Approximation:
    """The derivative by a gap or a parameter, for a problem whose parameters have these values."""
    require_feasible(problem)
    scale = abs(float(values.get(symbol, 1))) or 1.0

    @cache
    def number(expr: sp.Expr) -> float | complex:
        value = to_float(sp.S(expr.xreplace(values)))
        return complex(value, _TINY * scale * float(expr.diff(symbol).xreplace(values))) if expr.has(symbol) else value

    shift = np.array([1j * _TINY * (gap == symbol) for gap in points.symbols])
    run = _Run(
        problem, Points(points.symbols, points.gaps + shift if shift.any() else points.gaps, ()), tolerance, number
    )

    def attempt(level: int, chosen: np.ndarray) -> Trial:
        value, magnitude, doubt = run.in_state_space(level, chosen, np.asarray)
        slope = np.imag(value) / (_TINY * scale)
        unit = scale if symbol in values else np.maximum(points.gaps[chosen].sum(axis=1), 1 / run.fastest)
        return Trial(slope, magnitude / unit, doubt * np.abs(slope) / np.maximum(np.abs(value), 1e-300))

    with np.errstate(all="ignore"):
        return refine(attempt, len(points.gaps), 6, tolerance)


class _Run:
    def __init__(self, problem: Problem, points: Points, tolerance: float, number: ToNumber) -> None:
        self.problem, self.points, self.tolerance, self.number = problem, points, tolerance, number
        self._arrival_rate = cache(lambda first: ArrivalRate(problem.process, problem.start, first))
        self.fastest = 1.0

    @cached_property
    def _memory(self) -> float:
        edges = self.problem.process.coupling.edges
        return max(
            (max(edges.profiles[edges.kind[e]].landmarks) / edges.rate[e] for e in edges.distinct[0]), default=1.0
        )

    def _immigration(self, point: int, level: int) -> Immigration | None:
        if self.problem.is_homogeneous:
            return None
        rate, span = self._arrival_rate(self.points.firsts[point]), float(self.points.gaps[point].sum())
        return Immigration(rate, span, self._memory if self.problem.is_stationary else None, level, self.tolerance)

    def _fold(self, algebra: Any, point: int) -> Any:
        problem, constants = self.problem, self.problem.constants
        if any(constants):
            gaps = dict(zip(self.points.symbols, map(sp.Rational, self.points.gaps[point])))
            constants = [constant.xreplace(gaps) for constant in constants]
        return OverMarks(algebra, problem.leaves, problem.process).run(
            problem.fold, algebra.close, self.number, constants
        )

    def in_state_space(self, level: int, chosen: np.ndarray, finish: Callable[[Any], np.ndarray] = np.real) -> Trial:
        problem, gaps = self.problem, self.points.gaps
        immigrations = [self._immigration(point, level) for point in chosen]
        span = max(gaps[chosen].real.sum(axis=1).max(), *(i.reach if i else 0 for i in immigrations))
        expansion = Expansion(self.number, max(self.tolerance * 0.2 * 0.05**level, 1e-16), span * 30.0**level)
        resolution = collocation.Level(problem, expansion, level, self.tolerance < 1e-7)
        self.fastest, rows = resolution.fastest, []
        for point, immigration in zip(progress(chosen, "evaluating"), immigrations):
            algebra = collocation.Collocation(resolution, gaps[point].tolist(), immigration)
            value = self._fold(algebra, point)
            # Every level starts from the same rounded parameters, and near criticality that rounding is amplified.
            reach = np.inf if problem.is_stationary else 1 + resolution.fastest * gaps[point].real.sum()
            doubt = 2e-16 * len(problem.leaves) * min(resolution.amplification, reach) * abs(value)
            is_rough = algebra.is_cut_short or (immigration is not None and immigration.is_rough)
            rows.append((value, algebra.magnitude, np.inf if is_rough else doubt))
        values, magnitudes, doubts = map(np.array, zip(*rows))
        return Trial(finish(values), magnitudes, doubts)

    def on_grid(self, level: int, chosen: np.ndarray) -> Trial:
        gaps = self.points.gaps
        immigrations = [self._immigration(point, level) for point in chosen]
        span = gaps[chosen].sum(axis=1).max() + max(i.reach if i else 0 for i in immigrations)
        resolution, rows = grid.Level(self.problem, level, self.tolerance, span), []
        for point, immigration in zip(progress(chosen, "evaluating"), immigrations):
            algebra = grid.Grid(resolution, gaps[point], immigration)
            value = self._fold(algebra, point)
            rows.append((value, algebra.magnitude, immigration is not None and immigration.is_rough))
        values, magnitudes, is_rough = map(np.array, zip(*rows))
        doubt = (10 * self.tolerance * (is_rough | resolution.is_rough) + resolution.lost_mass) * np.abs(values)
        return Trial(values, magnitudes, doubt)

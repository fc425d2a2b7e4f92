"""One problem at many points, by each of the floating-point algebras at a given level of resolution."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.kernels.exponential_sums import Conversion, ToNumber
from hawkes_sym.model.averaging import OverMarks
from hawkes_sym.model.problem import Problem
from hawkes_sym.model.state_space import Side, StateSpace
from hawkes_sym.numeric.collocation import Collocation
from hawkes_sym.numeric.collocation_level import CollocationLevel
from hawkes_sym.numeric.densities import Eigenvectors, ModalDensities
from hawkes_sym.numeric.estimates import Trial
from hawkes_sym.numeric.filters import FilterBank, longest_response
from hawkes_sym.numeric.grid import Grid
from hawkes_sym.numeric.grid_level import GridLevel
from hawkes_sym.numeric.lattice import Lattice, TooManyCells
from hawkes_sym.numeric.lyapunov import count_covariance
from hawkes_sym.numeric.poles import share_lost_at_poles
from hawkes_sym.numeric.roots import Closed, NumericAlgebra, Roots
from hawkes_sym.numeric.tables import Tables
from hawkes_sym.progress import progress
from hawkes_sym.scalars.powers import substitute

T = TypeVar("T")

#: The relative rounding of a parameter, and that of an eigenvalue beside the largest.
ROUNDING_OF_PARAMETERS = 2e-16
_ROUNDING_OF_MODES = 1e-15
#: A power law becomes a sum of exponentials with this share of the tolerance for its error, down to rounding. Each
#: level cuts that error and lengthens the delays for which it holds, so that both show in the change between levels.
_CONVERSION_SHARE = 0.2
_CONVERSION_CUT = 0.05
_LEAST_CONVERSION_ERROR = 1e-16
_LONGER_BY_LEVEL = 30.0
#: A grid that could not follow some function is taken to be off by this many tolerances, which ensures a warning.
_ROUGH = 10


@dataclass(frozen=True)
class Points:
    """Where a problem is evaluated. Its `times` are a first one and then sums of the symbols of the gaps."""

    symbols: tuple[sp.Symbol, ...]
    #: By point and gap.
    gaps: np.ndarray
    #: For each point the first time, which matters only if the baseline varies.
    firsts: Sequence[sp.Expr]
    #: Work that other orders of the same times can use again, and the longest span of time among them all.
    shared: dict[Hashable, Any] = field(default_factory=dict)
    span: float = 0.0


class Evaluation:
    """The methods that return a `Trial` take a level and the numbers of the chosen points, as `refine` asks."""

    def __init__(self, problem: Problem, points: Points, tolerance: float, number: ToNumber) -> None:
        self.problem = problem
        self.points = points
        self.tolerance = tolerance
        self.number = number
        self.roots = Roots(problem.immigration, points.firsts)
        #: For each point, the time from the first of its times to the last.
        self._spans = points.gaps.real.sum(axis=1)

    def by_modes(self, level: int, chosen: np.ndarray) -> Trial:
        """By the densities of `densities.py`."""
        process, gaps = self.problem.process, self.points.gaps[chosen]
        conversion = self._conversion(level, self._shared_span(chosen))
        is_exact = process.coupling.is_exponential
        key = ("modes", 0 if is_exact else level)
        eigenvectors = self._shared(key, lambda: Eigenvectors.of(FilterBank(process, conversion)))
        values, magnitudes, doubts = ModalDensities(self.problem, eigenvectors, level, self.tolerance).evaluate(gaps)
        if is_exact:  # then every level has the same modes, with the same errors
            fastest = np.abs(eigenvectors.modes).max()
            spread = fastest / np.abs(eigenvectors.modes.real).min()
            doubts = doubts + _ROUNDING_OF_MODES * (spread + fastest * self._spans[chosen]) * np.abs(values)
        return Trial(values, magnitudes, doubts)

    def by_lyapunov(self, level: int, chosen: np.ndarray) -> Trial:
        """By the covariance of `lyapunov.py`."""
        return count_covariance(self.problem, self._space_of_sources, self.points.gaps[chosen, 0], level)

    @cached_property
    def _space_of_sources(self) -> StateSpace:
        conversion = self._conversion(0, self._spans.max())
        return StateSpace.of([self.problem.process.coupling], Side.SOURCES, conversion).rescaled()

    def on_lattice(self, tables: Tables, level: int, chosen: np.ndarray) -> Trial:
        """By the lattice algebra. A point that would take too many cells is NaN."""
        values = np.full(len(chosen), np.nan)
        doubts = np.full(len(chosen), np.inf)
        for place, point in self._longest_first(chosen):
            with suppress(TooManyCells):
                gaps, root = self.points.gaps[point], self.roots[point]
                algebra = Lattice(self.problem, tables, gaps, root, level, self.tolerance)
                values[place] = self.fold(algebra, point)
                doubts[place] = self._doubt_of_result(algebra.doubt, values[place])
        return Trial(values, np.zeros(len(chosen)), doubts)

    def collocation_level(self, level: int, chosen: np.ndarray) -> CollocationLevel:
        """The resolution of the state-space algebra that serves all the chosen points."""
        span = self._spans[chosen].max() + self._reach(chosen) + longest_response(self.problem)
        return CollocationLevel(self.problem, self._conversion(level, span), level, self.tolerance)

    def in_state_space(self, level: int, chosen: np.ndarray) -> Trial:
        """By the state-space algebra."""
        values, magnitudes, doubts = self.collocated(self.collocation_level(level, chosen), chosen)
        return Trial(np.real(values), magnitudes, doubts)

    def collocated(self, resolution: CollocationLevel, chosen: np.ndarray) -> Trial:
        """The same for a given resolution, with the imaginary parts that carry a derivative."""
        values = np.zeros(len(chosen), complex)
        magnitudes, doubts = np.zeros((2, len(chosen)))
        for place, point in self._longest_first(chosen):
            algebra = Collocation(resolution, self.points.gaps[point].tolist(), self.roots[point])
            values[place] = self.fold(algebra, point)
            magnitudes[place] = algebra.magnitude
            doubts[place] = self._doubt_from_parameters(resolution, point) * abs(values[place])
            doubts[place] += self._doubt_of_result(algebra.doubt, values[place])
            if algebra.is_cut_short:
                doubts[place] = np.inf
        return Trial(values, magnitudes, doubts)

    def on_grid(self, level: int, chosen: np.ndarray) -> Trial:
        """By the grid algebra."""
        span = self._shared_span(chosen) + self._reach(chosen)
        resolution = self._shared(("grid", level, span), lambda: GridLevel(self.problem, level, self.tolerance, span))
        values, magnitudes, shares, doubts = np.zeros((4, len(chosen)))
        for place, point in self._longest_first(chosen):
            gaps = self.points.gaps[point]
            lost = share_lost_at_poles(self.problem, gaps, resolution.kernel.scale)
            algebra = Grid(self.problem, resolution, gaps)
            values[place] = self.fold(algebra, point)
            magnitudes[place] = algebra.magnitude
            shares[place] = algebra.blur + lost / (1 - lost)
            doubts[place] = self._doubt_of_result(algebra.doubt, values[place])
        if resolution.is_rough:
            shares += _ROUGH * self.tolerance
        return Trial(values, magnitudes, doubts + (shares + resolution.lost_mass) * np.abs(values))

    def fold(self, algebra: NumericAlgebra[T], point: int) -> Closed:
        """The sum over trees in an algebra that was made for this point."""
        problem = self.problem
        close = partial(self.roots[point].close, algebra)
        over_marks = OverMarks(algebra, problem.leaves, problem.process)
        return over_marks.run(problem.fold, close, self.number, self._constants(point))

    def _constants(self, point: int) -> Sequence[sp.Expr]:
        """What the events before the start add to each leaf, at a point."""
        if not any(self.problem.constants):
            return ()
        gaps = dict(zip(self.points.symbols, map(sp.Rational, self.points.gaps[point])))
        constants = [substitute(constant, gaps) for constant in self.problem.constants]
        if any(constant.has(sp.zoo, sp.nan) for constant in constants):
            raise HawkesError(
                "the value is infinite, since a past event is at the pole of a response; give a later time"
            )
        return constants

    def _longest_first(self, chosen: np.ndarray) -> Iterator[tuple[int, int]]:
        """The place and the number of each point. The work on a history for the longest span serves the others."""
        places = np.argsort(-self._spans[chosen], kind="stable")
        return ((place, chosen[place]) for place in progress(places, "evaluating"))

    def _shared(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self.points.shared:
            self.points.shared[key] = make()
        return self.points.shared[key]

    def _shared_span(self, chosen: np.ndarray) -> float:
        """A span that also covers the other orders of the times, so that they can share work."""
        return max(self.points.span, float(self._spans[chosen].max()))

    def _reach(self, chosen: np.ndarray) -> float:
        """How far before the first time the immigration still changes."""
        return max(self.roots[point].reach for point in chosen)

    def _conversion(self, level: int, span: float) -> Conversion:
        error = max(self.tolerance * _CONVERSION_SHARE * _CONVERSION_CUT**level, _LEAST_CONVERSION_ERROR)
        return Conversion(self.number, error, span * _LONGER_BY_LEVEL**level)

    def _doubt_from_parameters(self, resolution: CollocationLevel, point: int) -> float:
        """The relative error from the rounding of the parameters, which every level shares.

        Each generation multiplies it. There are no more of those than a cluster has events, or than there is time for.
        """
        duration = self._spans[point] + self.problem.immigration.lookback
        generations = min(resolution.amplification, 1 + resolution.fastest * duration)
        return ROUNDING_OF_PARAMETERS * len(self.problem.leaves) * generations

    def _doubt_of_result(self, doubt: float, value: complex) -> float:
        """The error of a value from that of the cumulants in it.

        A raw moment of order n is a sum of products, in which each error is multiplied by up to n - 1 other factors.
        Each of those is about the n-th root of the value.
        """
        if not self.problem.fold.is_moment or not doubt:
            return doubt
        order = len(self.problem.leaves)
        return doubt * order * max(1.0, abs(value) ** (1 - 1 / order))

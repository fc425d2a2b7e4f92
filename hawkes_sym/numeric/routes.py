"""Choosing a floating-point algebra for a quantity in time, and running it until two resolutions agree.

The routes are tried in this order. Points that one cannot settle go on to the next.

=============  ===================  ==================================================================
modes          `densities.py`       stationary densities of orders 2 and 3 at many points
Lyapunov       `lyapunov.py`        covariances of stationary counts over one window
state space    `collocation.py`     kernels and responses that are, or are close to, sums of exponentials
lattice        `lattice.py`         kernels that are tables on one step
adaptive grid  `grid.py`            everything
=============  ===================  ==================================================================
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.errors import TooLargeError
from hawkes_sym.kernels.exponential_sums import ToNumber, as_double
from hawkes_sym.model.problem import Problem
from hawkes_sym.model.weights import Weights
from hawkes_sym.numeric import collocation_level, densities, grid_level, lyapunov
from hawkes_sym.numeric.blocks import blocks_of, unit_columns
from hawkes_sym.numeric.collocation import Collocation
from hawkes_sym.numeric.collocation_level import CollocationLevel
from hawkes_sym.numeric.estimates import TINY, Approximation, Attempt, Trial, refine
from hawkes_sym.numeric.evaluation import ROUNDING_OF_PARAMETERS, Evaluation, Points
from hawkes_sym.numeric.filters import count_corners, count_states
from hawkes_sym.numeric.roots import NumericRoot
from hawkes_sym.numeric.tables import Tables
from hawkes_sym.progress import working
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tree_engine.fold import count_products

#: The most products of the sum over trees that a numeric route takes on: order 8 with leaves all different.
MAX_PRODUCTS_IN_TIME = 3500
#: The highest order, which only leaves that are alike can reach, and the most types.
_MAX_ORDER = 20
MAX_GRID_TYPES = 20_000
#: Past these, the dense solves of the state-space algebra cost more than the grid's iterations.
_MAX_STATE_SPACE_TYPES = 30
_MAX_STATES = 1500
#: Past this, the dense matrix exponentials of the Lyapunov route cost more than the state-space algebra.
_MAX_LYAPUNOV_STATES = 150
#: For a whole tensor those solves serve every entry, and so pay up to more types.
_MAX_TENSOR_TYPES = 100
#: The most entries of a tensor times types that are computed at once, which bounds the memory of a value.
_TENSOR_BLOCK = 20_000
#: Each corner of a tabulated response takes a panel with a matrix of its own. This many are a few seconds' work.
_MAX_CORNERS_TIMES_STATES = 300_000
#: The adaptive grid takes time quadratic in those corners.
_MAX_GRID_CORNERS = 20_000
#: Up to this many points, finding the eigenvectors costs more than it saves.
_FEW_POINTS = 3
#: The lattice gains a degree with each level. What has not converged after this many is left to the grid.
_LATTICE_LEVELS = 5
#: The relative error that calls aim for unless told otherwise: where there is a closed form, and where there is none.
TOLERANCE_WITH_CLOSED_FORM = 1e-10
TOLERANCE_WITHOUT_CLOSED_FORM = 1e-6
#: The tightest tolerance that the adaptive grid is given by default.
GRID_TOLERANCE = 1e-9
#: The imaginary part that carries a derivative. Its square is lost beside any value, and it is far from underflow.
_STEP = 1e-60


def require_feasible(problem: Problem) -> None:
    """Raise if no numeric route can take a problem of this size."""
    order, dim = len(problem.leaves), problem.process.dim
    if count_products(problem.fold.leaves) > MAX_PRODUCTS_IN_TIME or order > _MAX_ORDER or dim > MAX_GRID_TYPES:
        raise TooLargeError(
            f"order {order} with {dim} types is past the grid's limits: order 8, or {_MAX_ORDER} over one "
            f"window, and {MAX_GRID_TYPES} types; lower the order, or raise max_terms if there is a closed form"
        )


def has_state_space(problem: Problem) -> bool:
    """Whether the state-space algebra applies, and is quicker than the grid."""
    states = count_states(problem)
    is_small = states <= _MAX_STATES and count_corners(problem) * states <= _MAX_CORNERS_TIMES_STATES
    return problem.process.dim <= _MAX_STATE_SPACE_TYPES and is_small


def carries_derivatives(problem: Problem) -> bool:
    """Whether `first_derivative` applies. Oscillating kernels have imaginary parts of their own."""
    if not problem.immigration.is_constant or not has_state_space(problem) or count_corners(problem):
        return False
    response_oscillates = any(part.oscillates for parts in problem.responses for part in parts)
    return not problem.process.coupling.oscillates and not response_oscillates


class _Route(NamedTuple):
    """A way to evaluate, with its number of levels and the tolerance that it aims at."""

    attempt: Attempt
    levels: int
    tolerance: float

    def run(self, points: np.ndarray) -> Approximation:
        """The values at the points with these numbers."""

        def on_some(level: int, chosen: np.ndarray) -> Trial:
            return self.attempt(level, points[chosen])

        return refine(on_some, len(points), self.levels, self.tolerance)


def _routes(evaluation: Evaluation, tightest_on_grid: float) -> Iterator[_Route]:
    """The routes that apply, quickest first."""
    problem, tolerance = evaluation.problem, evaluation.tolerance
    if _is_worth_modes(problem, len(evaluation.points.gaps)):
        yield _Route(evaluation.by_modes, densities.LEVEL_COUNT, tolerance)
    if lyapunov.applies_to(problem) and 0 < count_states(problem) <= _MAX_LYAPUNOV_STATES:
        yield _Route(evaluation.by_lyapunov, lyapunov.LEVEL_COUNT, tolerance)
    if has_state_space(problem):
        yield _Route(evaluation.in_state_space, collocation_level.LEVEL_COUNT, tolerance)
        return
    if tables := Tables.of(problem):
        yield _Route(partial(evaluation.on_lattice, tables), _LATTICE_LEVELS, tolerance)
    _require_few_corners(problem)
    yield _Route(evaluation.on_grid, len(grid_level.LEVELS), max(tolerance, tightest_on_grid))


def _is_worth_modes(problem: Problem, count: int) -> bool:
    """Whether `densities.py` applies, and beats the next route at this many points."""
    if not densities.applies_to(problem) or count_states(problem) > _MAX_STATES:
        return False
    if has_state_space(problem):
        return count > _FEW_POINTS
    return problem.process.dim > _MAX_STATE_SPACE_TYPES


def _require_few_corners(problem: Problem) -> None:
    """Raise if the responses are too long for the grid. A mean over an endless past takes only their areas."""
    needs_only_areas = len(problem.leaves) == 1 and problem.immigration.has_past
    if count_corners(problem) > _MAX_GRID_CORNERS and not needs_only_areas:
        raise TooLargeError(
            f"a response or a service law has {count_corners(problem)} distinct values, which is past the limit for "
            "this model; round them, or give a smooth law"
        )


def evaluate(problem: Problem, points: Points, tolerance: float, tightest_on_grid: float = 0.0) -> Approximation:
    """The quantity, for a problem without parameters. Each point has the best value that any route found.

    The adaptive grid aims at `tightest_on_grid` if that is looser than the tolerance.
    """
    require_feasible(problem)
    evaluation = Evaluation(problem, points, tolerance, as_double)
    result = Approximation.unknown(len(points.gaps))
    # Several points show their own progress.
    reporting = working("evaluating") if len(points.gaps) == 1 else nullcontext()
    with np.errstate(all="ignore"), reporting:
        for route in _routes(evaluation, tightest_on_grid):
            pending = np.flatnonzero(~result.converged)
            found = route.run(pending)
            is_better = ~(found.errors >= result.errors[pending]) | np.isnan(result.values[pending])
            for column, new in zip(result, found):
                column[pending[is_better]] = new[is_better]
            if result.converged.all():
                break
    return result


class _EveryType(Collocation):
    """The state-space algebra with an axis for each index of a tensor, over one block of types for each."""

    def __init__(self, level: CollocationLevel, window: float, root: NumericRoot, blocks: Sequence[slice]) -> None:
        super().__init__(level, [window], root)
        self._blocks = blocks

    def vector(self, weights: Weights) -> np.ndarray:
        return unit_columns(self.dim, self._blocks, weights)


def count_tensor(problem: Problem, window: float, tolerance: float) -> Approximation | None:
    """A stationary count cumulant for every type of each index, if the state space can do that at once.

    The weights of the problem's leaves are those of `index_weights`.
    """
    dim = problem.process.dim
    rank = len({reading.weights for reading in problem.readings})
    if dim > _MAX_TENSOR_TYPES or count_states(problem) > _MAX_STATES:
        return None
    require_feasible(problem)
    evaluation = Evaluation(problem, Points((), np.array([[window]]), ()), tolerance, as_double)

    def attempt(level: int, chosen: np.ndarray) -> Trial:
        resolution = evaluation.collocation_level(level, np.array([0]))
        values, magnitudes = np.zeros((2, *(dim,) * rank))
        for blocks in blocks_of(dim, rank, _TENSOR_BLOCK // dim):
            algebra = _EveryType(resolution, window, evaluation.roots[0], blocks)
            values[tuple(blocks)] = np.real(evaluation.fold(algebra, 0))
            magnitudes[tuple(blocks)] = algebra.magnitude
        doubts = ROUNDING_OF_PARAMETERS * len(problem.leaves) * resolution.amplification * np.abs(values)
        return Trial(*(column.ravel()[chosen] for column in (values, magnitudes, doubts)))

    with np.errstate(all="ignore"):
        return refine(attempt, dim**rank, collocation_level.LEVEL_COUNT, tolerance)


def _with_imaginary_step(values: Mapping[sp.Symbol, sp.Expr], symbol: sp.Symbol, step: float) -> ToNumber:
    """A function that gives an expression's value with i * step added to one symbol."""

    @cache
    def number(expr: sp.Expr) -> float | complex:
        value = as_double(substitute(expr, values))
        if not expr.has(symbol):
            return value
        return complex(value, step * float(substitute(expr.diff(symbol), values)))

    return number


def first_derivative(
    problem: Problem, points: Points, values: Mapping[sp.Symbol, sp.Expr], symbol: sp.Symbol, tolerance: float
) -> Approximation:
    """The derivative by a gap or a parameter, for a problem whose parameters have these values.

    It is Im f(x + i h) / h, in which nothing cancels (Squire and Trapp, SIAM Review 40, 1998).
    """
    require_feasible(problem)
    scale = abs(float(values.get(symbol, 1))) or 1.0
    step = _STEP * scale
    gaps = points.gaps
    if symbol in points.symbols:
        gaps = gaps.astype(complex)
        gaps[:, points.symbols.index(symbol)] += 1j * step
    number = _with_imaginary_step(values, symbol, step)
    evaluation = Evaluation(problem, Points(points.symbols, gaps, ()), tolerance, number)

    def attempt(level: int, chosen: np.ndarray) -> Trial:
        resolution = evaluation.collocation_level(level, chosen)
        value, magnitude, doubt = evaluation.collocated(resolution, chosen)
        slope = np.imag(value) / step
        # The change over which the slope has about the size of the value.
        unit = scale if symbol in values else np.maximum(points.gaps[chosen].sum(axis=1), 1 / resolution.fastest)
        return Trial(slope, magnitude / unit, doubt * np.abs(slope) / np.maximum(np.abs(value), TINY))

    with np.errstate(all="ignore"):
        return refine(attempt, len(points.gaps), collocation_level.LEVEL_COUNT, tolerance)

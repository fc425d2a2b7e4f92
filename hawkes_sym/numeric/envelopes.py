"""The factors of an immigration rate that do not repeat. Each is a function of the time since an origin."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.kernels.piecewise import Panels, fit
from hawkes_sym.kernels.sampled import geometric_mesh
from hawkes_sym.kernels.summands import Part, sum_curve
from hawkes_sym.model.baselines import CLOCK, REPEATING, rate_function
from hawkes_sym.model.starts import Echo
from hawkes_sym.numeric.filters import is_filterable
from hawkes_sym.scalars.meshes import FAR, NODES_FOR_ROUNDING, Mesh, gauss_rule, smooth_mesh
from hawkes_sym.scalars.powers import substitute


class Past(NamedTuple):
    """How an envelope behaves long before its origin."""

    #: Further back than this it keeps to `level`, give or take `swing`.
    reach: float
    level: float = 0.0
    swing: float = 0.0


class Envelope(ABC):
    @abstractmethod
    def __call__(self, times: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def mesh(self, low: float, high: float) -> Mesh:
        """Panels on which it is smooth."""

    def on_mesh(self, times: np.ndarray) -> np.ndarray:
        """The values within the last `mesh`, perhaps by a quicker way."""
        return self(times)

    @property
    def past(self) -> Past:
        return Past(0.0)


def _between(knots: np.ndarray, low: float, high: float) -> Mesh:
    edges = np.unique([low, high, *knots[(low < knots) & (knots < high)]])
    unbounded = np.full(len(edges) - 1, np.inf)
    return Mesh(edges, -unbounded, unbounded, unbounded > 0)


class Written(Envelope):
    """An expression in the time on the clock."""

    def __init__(self, expr: sp.Expr, origin: sp.Expr) -> None:
        self._on_clock, self._origin = expr, float(origin)
        self._expr = _moved(expr, origin)
        self._function = rate_function(self._expr)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        return self._function(np.maximum(times, -FAR))

    def mesh(self, low: float, high: float) -> Mesh:
        return smooth_mesh(self._expr, CLOCK, max(low, -FAR), high)

    @property
    def past(self) -> Past:
        past = _distant_past(self._on_clock)
        return past._replace(reach=max(0.0, self._origin + past.reach))


def _moved(rate: sp.Expr, origin: sp.Expr) -> sp.Expr:
    """A baseline in the time since an origin. Phases are reduced exactly, since the origin may be a Unix time."""

    def reduced(wave: sp.Expr) -> sp.Expr:
        phase, rest = sp.expand_mul(wave.args[0]).as_independent(CLOCK, as_Add=True)
        return wave.func(rest + (phase.evalf(60) % (2 * sp.pi).evalf(60)).evalf(20))

    moved = substitute(rate, {CLOCK: origin + CLOCK})
    return moved.replace(lambda part: isinstance(part, sp.sin | sp.cos) and part.has(CLOCK), reduced)


#: An envelope has settled where it differs from its limit by less than this share of its greatest size.
_SETTLED = 1e-13


#: Times at which to see the level and the swing of an envelope that keeps waving, and of one that settles.
_LONG_AGO, _FURTHEST = -np.geomspace(1e3, 1e12, 4001), -np.geomspace(FAR, FAR**0.8, 9)


@lru_cache(maxsize=256)
def _distant_past(expr: sp.Expr) -> Past:
    """With time 0 on the clock for the origin. The reach is negative if the first change comes after that."""
    function = rate_function(expr)
    if expr.has(*REPEATING):  # it need never settle, so the swing counts as error wherever it is not followed
        values = function(_LONG_AGO)
        return Past(-np.inf, float(values.mean()), float(np.ptp(values)))
    edges = smooth_mesh(expr, CLOCK, -FAR, FAR).edges
    times = gauss_rule(edges, NODES_FOR_ROUNDING)[0]
    values, furthest = function(times), function(_FURTHEST)
    size = np.abs(values[times < 0]).max(initial=0)
    has_settled = (np.abs(values - furthest[0]) <= _SETTLED * size).all(axis=1)
    first_change = float(edges[:-1][~has_settled].min(initial=np.inf))
    return Past(-first_change, float(furthest[0]), float(np.ptp(furthest)))


class Tabled(Envelope):
    """A table that begins at time 0 on the clock."""

    def __init__(self, parts: tuple[Part, ...], origin: sp.Expr) -> None:
        self._curve, self._origin = sum_curve(parts), float(origin)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        on_clock = times + self._origin
        return np.where(on_clock >= 0, self._curve(np.maximum(on_clock, 0)), 0)

    def mesh(self, low: float, high: float) -> Mesh:
        return _between(np.array([0, *(position for position, _ in self._curve.knots)]) - self._origin, low, high)

    @property
    def past(self) -> Past:
        return Past(max(0.0, self._origin))


#: The relative error of the polynomials that stand in for a sum over a history, and the values taken at a time.
_ECHO_TOLERANCE, _ECHO_CHUNK = 1e-10, 200_000


class Echoes(Envelope):
    """What the events of a history add to one type's rate. That sum is long, so it is done once, on a mesh."""

    def __init__(self, echoes: Sequence[Echo]) -> None:
        self._echoes = [(echo, sum_curve((echo.part,))) for echo in echoes]
        self._panels: Panels | None = None

    def __call__(self, times: np.ndarray) -> np.ndarray:
        total = np.zeros(times.shape)
        for echo, curve in self._echoes:
            for chunk in np.array_split(np.arange(len(echo.ages)), 1 + len(echo.ages) * times.size // _ECHO_CHUNK):
                total += curve(times[..., None] + echo.ages[chunk]) @ echo.factors[chunk]
        return total

    def _knots(self) -> np.ndarray:
        found = []
        for echo, curve in self._echoes:
            bumps = () if is_filterable(echo.part) else curve.landmarks
            delays = np.array([*(position for position, _ in curve.knots), *bumps])
            found.append(np.subtract.outer(delays, echo.ages[echo.ages < delays.max()]).ravel())
        return np.concatenate(found)

    def mesh(self, low: float, high: float) -> Mesh:
        if self._panels is None or self._panels.edges[-1] < high:
            shortest = min(high, *(mark for _, curve in self._echoes for mark in curve.landmarks))
            edges = _between(np.append(self._knots(), geometric_mesh(shortest / 4, high)), 0.0, high).edges
            self._panels = fit(self, edges, _ECHO_TOLERANCE, 1e-5 * _ECHO_TOLERANCE)
        mesh = _between(self._panels.edges, low, high)
        return mesh._replace(is_smooth=mesh.is_smooth & (not self._panels.is_rough))

    def on_mesh(self, times: np.ndarray) -> np.ndarray:
        assert self._panels is not None
        return self._panels(times.ravel()).reshape(times.shape)

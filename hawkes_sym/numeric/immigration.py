"""Immigration that varies in time, in floating point, and its integral against the value at the root."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.kernels.piecewise import Panels, fit
from hawkes_sym.kernels.sampled import geometric_mesh
from hawkes_sym.kernels.summands import DELAY, sum_curve
from hawkes_sym.model.baselines import CLOCK, bump_centres
from hawkes_sym.model.process import Process
from hawkes_sym.model.starts import Start
from hawkes_sym.numeric.filters import is_filterable
from hawkes_sym.scalars.exact import switching_points
from hawkes_sym.scalars.opaque import vectorised
from hawkes_sym.scalars.powers import substitute


class ArrivalRate:
    """The baseline and what the start adds to it, as functions of the time since `origin`."""

    def __init__(self, process: Process, start: Start, origin: sp.Expr) -> None:
        self.process, self.origin = process, float(origin)
        x = sp.Dummy(real=True)
        pairs = list(zip(process.exact_baseline, start._excitation(process)))
        exprs = {pair: _moved(pair[0], origin, x) + substitute(pair[1], {DELAY: x}) for pair in dict.fromkeys(pairs)}
        self._functions = [
            (vectorised(expr, (x,)), [i for i, other in enumerate(pairs) if other == pair])
            for pair, expr in exprs.items()
        ]
        self._echoes = [(echo, sum_curve((echo.part,))) for echo in start._echoes(process)]
        on_clock = [substitute(expr, {x: CLOCK}) for expr in exprs.values()]
        self._knots = [float(t) for expr in on_clock for t in (*switching_points(expr, CLOCK), *bump_centres(expr))]
        slopes = [wave.args[0].diff(x) for expr in exprs.values() for wave in expr.atoms(sp.sin, sp.cos)]
        periods = [2 * math.pi / abs(float(slope)) for slope in slopes if slope.is_number and slope != 0]
        self.periods = periods + [schedule.period for schedule in process.schedules if schedule.period]

    def __call__(self, times: np.ndarray) -> np.ndarray:
        rates = np.zeros((len(times), self.process.dim))
        for function, types in self._functions:
            rates[:, types] = function(times)[:, None]
        for schedule in self.process.schedules:
            rates[:, schedule.type] += schedule(times + self.origin)
        for echo, curve in self._echoes:
            for chunk in np.array_split(np.arange(len(echo.ages)), 1 + len(echo.ages) * len(times) // 200_000):
                rates[:, echo.receiver] += curve(times[:, None] + echo.ages[chunk]) @ echo.factors[chunk]
        return rates

    def knots(self, low: float, high: float) -> np.ndarray:
        """The times between two others at which the rate is not smooth, or has a narrow feature."""
        found = [np.array(self._knots)]
        found += [table.knots(low + self.origin, high + self.origin) - self.origin for table in self.process.schedules]
        for echo, curve in self._echoes:
            delays = np.array(
                [position for position, _ in curve.knots] + list(curve.landmarks) * (not is_filterable(echo.part))
            )
            found.append(np.subtract.outer(delays, echo.ages[echo.ages < delays.max()]).ravel())
        knots = np.concatenate(found)
        return knots[(low < knots) & (knots < high)]

    @property
    def earliest_change(self) -> float:
        tables = [-self.origin for schedule in self.process.schedules if not schedule.period]
        return min([0.0, *self._knots, *tables])


def _moved(rate: sp.Expr, origin: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A baseline at origin + x. Phases are reduced exactly, since the origin may be a Unix time."""
    rate = substitute(rate.replace(sp.Heaviside, lambda argument, *_: sp.Heaviside(argument, 1)), {CLOCK: origin + x})

    def reduced(wave: sp.Expr) -> sp.Expr:
        phase, rest = sp.expand(wave.args[0]).as_independent(x, as_Add=True)
        return wave.func(rest + (phase.evalf(60) % (2 * sp.pi).evalf(60)).evalf(20))

    return rate.replace(lambda e: isinstance(e, sp.sin | sp.cos) and e.has(x), reduced)


class Immigration:
    """The same at one resolution, for times up to `span` after the origin.

    In the distant past only the mean rate counts, and that part is closed exactly by the caller. What is
    integrated here is the rest, faded out smoothly before `reach`, which grows with the level.
    """

    def __init__(self, rate: ArrivalRate, span: float, memory: float | None, level: int, tolerance: float) -> None:
        """`memory` is the longest time scale of the kernels for a stationary start, and else None."""
        self.rate, self.span, self.level, self.tolerance = rate, span, level, min(1e-7, 10 * tolerance)
        self.reach = 0.0
        if memory is not None:
            self.reach = max(30 * max(rate.periods, default=memory), -4 * rate.earliest_change) * 2.5**level
        self.is_rough = False

    def _integrate(
        self, function: Callable[[np.ndarray], np.ndarray], low: float, high: float, edges: np.ndarray
    ) -> Panels:
        count = int(min(2e4, 40 + 17 * self.level + (high - low) / min(self.rate.periods, default=math.inf)))
        after_origin: Any = geometric_mesh(1e-12 * high, high, 6 - self.level % 3) if low == 0 else []
        mesh = np.concatenate([np.linspace(low, high, count), edges, after_origin, self.rate.knots(low, high)])
        panels = fit(function, mesh[(low <= mesh) & (mesh <= high)], self.tolerance, 1e-4 * self.tolerance)
        self.is_rough |= panels.is_rough
        return panels

    @cached_property
    def mean(self) -> np.ndarray:
        if not self.reach:
            return np.zeros(self.rate.process.dim)
        centre, width = -0.65 * self.reach, 0.05 * self.reach

        def weighted(times: np.ndarray) -> np.ndarray:
            return self.rate(times) * np.exp(-(((times - centre) / width) ** 2))[:, None] / (width * math.sqrt(math.pi))

        panels = self._integrate(weighted, -self.reach, -0.3 * self.reach, np.zeros(0))
        return panels.widths @ panels.series[:, 0]

    def integral(
        self, function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, atoms: Sequence[tuple[float, np.ndarray]]
    ) -> tuple[float, float]:
        """The integral against a function that is smooth between `edges`, with Dirac masses; and of its size."""
        total = sum(float((self.rate(np.array([time]))[0] - self.mean) @ atom) for time, atom in atoms)
        low = max(-self.reach, edges.min())
        if low >= self.span:
            return total, abs(total)

        def integrand(times: np.ndarray) -> np.ndarray:
            rates, values = self.rate(times), function(times)
            fading = scipy.special.erfc((-times / self.reach - 0.6) / 0.06) / 2 if self.reach else 1
            # The second column sets the scale of the error, where the first is all rounding.
            plain, steady = (rates * values).sum(axis=1) * fading, values @ self.mean * fading
            return np.column_stack([plain, steady])

        panels = self._integrate(integrand, low, self.span, edges)
        plain, steady = panels.widths @ panels.series[:, 0]
        return total + plain - steady, abs(total) + float(panels.mass().sum())

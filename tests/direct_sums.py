"""Rates and compensators by the sum over all pairs of events, from plain functions. It uses none of the package."""

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.integrate import quad


class Function:
    """A function of time, which is smooth but at its `breaks`. Its integral from 0 is by quadrature."""

    def __init__(self, function, breaks=()):
        self.function, self.breaks = function, breaks

    @staticmethod
    @lru_cache
    def of_text(text, breaks=(), **values):
        names = {"x": sp.Symbol("x", real=True), "max": sp.Max, "min": sp.Min}
        expr = sp.sympify(text, names | {name: sp.Rational(value) for name, value in values.items()})
        # A root stands only behind a step that is off where its argument is negative.
        expr = expr.replace(lambda part: part.is_Pow and part.exp == sp.S.Half, lambda root: sp.sqrt(abs(root.base)))
        function = sp.lambdify(names["x"], expr, ["scipy", "numpy"])
        return Function(function, breaks)

    def __call__(self, x):
        with np.errstate(all="ignore"):
            return self.function(np.asarray(x, float)) + 0 * x

    def integral(self, x):
        edges = np.unique([0, *np.ravel(x), *(point for point in self.breaks if point < np.max(x, initial=0))])
        steps = [
            quad(self, a, b, epsabs=1e-15, epsrel=1e-13, limit=200, full_output=1)[0]
            for a, b in itertools.pairwise(edges)
        ]
        running = np.cumsum([0, *steps])
        return running[np.searchsorted(edges, x)] - running[np.searchsorted(edges, 0)]


@dataclass
class Direct:
    """`kernels[i][j]` is a list of (weight of each event of type j, `Function`)."""

    baselines: list
    kernels: list
    times: list
    begin: float
    end: float

    def rates(self, i, at):
        total = self.baselines[i](at)
        for times, parts in zip(self.times, self.kernels[i]):
            ages = at[:, None] - times
            for weights, kernel in parts:
                total = total + (np.where(ages > 0, kernel(np.where(ages > 0, ages, 1)), 0) * weights).sum(axis=1)
        return total

    def compensators(self, i, at):
        total = self.baselines[i].integral(at) - self.baselines[i].integral(np.array([self.begin]))
        for times, parts in zip(self.times, self.kernels[i]):
            for weights, kernel in parts:
                total = total + (kernel.integral(np.maximum(at[:, None] - times, 0)) * weights).sum(axis=1)
        return total

    def log_likelihood(self, since=None):
        total = 0.0
        for i, times in enumerate(self.times):
            first, last = self.compensators(i, np.array([self.begin if since is None else since, self.end]))
            total += np.log(self.rates(i, times if since is None else times[times > since])).sum() - (last - first)
        return total

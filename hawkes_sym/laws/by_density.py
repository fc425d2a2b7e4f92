"""Laws whose numerical work is done from a density or from chances: SciPy's and SymPy's."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.kernels.sampled import Curve
from hawkes_sym.kernels.summands import Part, Sampled
from hawkes_sym.laws.distribution import Continuous, Discrete, Distribution
from hawkes_sym.laws.integrands import Integrand, Logs, Symbolic
from hawkes_sym.laws.law import Law, survival_in_steps
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.meshes import FAR, smooth_mesh

#: The shares of a law at which SciPy is asked where it lies. Its quantiles are sound, and quick, this near the middle.
_HINTS = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])


class ByDensity(Law):
    @property
    @abstractmethod
    def distribution(self) -> Distribution:
        """The law in floating point, once it has no symbols."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("distribution", "_frozen")}

    @property
    def may_be_negative(self) -> bool:
        return self.distribution.support[0] < 0

    @property
    def is_discrete(self) -> bool:
        return isinstance(self.distribution, Discrete)

    def log_chance(self, values: np.ndarray) -> np.ndarray:
        return self.distribution.log_weight(values)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.distribution.highest(1 - rng.random(count))

    def weighted_sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        even = (np.arange(count // 2) + 1 - rng.random(count // 2)) / (count // 2)
        values = np.concatenate([self.distribution.lowest(even**3 / 2), self.distribution.highest(even**3 / 2)])
        order = rng.permutation(count)
        return values[order], np.tile(even**2, 2)[order]

    def spread(self) -> np.ndarray:
        shares = np.geomspace(1e-12, 0.49, 100)
        return np.concatenate([self.distribution.lowest(shares), self.distribution.highest(shares)])

    def numeric_mean(self, function: Integrand) -> float:
        return self.distribution.mean(function)

    def survival(self) -> tuple[Part, ...]:
        if self.symbols:
            raise NoClosedFormError(f"the survival function of {self} is no exponential polynomial; call the formula")
        return _survival(self)


@lru_cache(maxsize=64)
def _survival(law: ByDensity) -> tuple[Part, ...]:
    distribution = law.distribution
    if isinstance(distribution, Discrete):
        values, chances = ([exact(x, f"the law {law}") for x in column] for column in distribution.atoms())
        return survival_in_steps(values, chances)
    assert isinstance(distribution, Continuous)
    knots = tuple((float(x), int(x > 0)) for x in {0, *distribution.support} if 0 <= x < math.inf)
    marks = distribution.lowest(np.array([0.001, 0.1, 0.5, 0.9, 0.999]))
    landmarks = tuple(marks[marks > 1e-6 * marks[3]].tolist())
    mean = law.numeric_mean(Symbolic(VALUE, VALUE))
    area = mean if math.isfinite(mean) else math.nan
    return (Sampled(sp.S.One, Curve(distribution.survival, area, knots, landmarks)),)


def of_scipy(name: str, frozen: Any) -> Distribution:
    """For a frozen distribution of scipy.stats, or one of its newer classes such as `Normal`."""
    low, high = map(float, frozen.support())
    with np.errstate(all="ignore"):
        hints = frozen.ppf(_HINTS) if hasattr(frozen, "ppf") else frozen.icdf(_HINTS)
    # The newer classes all have both functions, and SciPy does not export their base for discrete laws.
    is_discrete = any(base.__name__ == "DiscreteDistribution" for base in type(frozen).__mro__)
    if is_discrete or not hasattr(frozen, "logpdf") or hasattr(getattr(frozen, "dist", None), "pmf"):
        return Discrete(name, frozen.logpmf, (low, high), hints)
    return Continuous(name, frozen.logpdf, (low, high), hints)


@dataclass(frozen=True)
class Frozen(ByDensity):
    """A law of SciPy's. Two are equal as objects only if they hold the same one; `same_law` compares their values."""

    frozen: Any

    def __str__(self) -> str:
        if not hasattr(self.frozen, "dist"):
            return f"scipy.stats.{self.frozen!r}" if hasattr(self.frozen, "icdf") else "scipy.stats.distribution"
        given = [*(str(x) for x in self.frozen.args), *(f"{k}={x}" for k, x in self.frozen.kwds.items())]
        return f"scipy.stats.{self.frozen.dist.name}({', '.join(given)})"

    @cached_property
    def distribution(self) -> Distribution:
        return of_scipy(str(self), self.frozen)


#: The value of a law that is given by its density.
VALUE = sp.Symbol("y'", real=True)


@dataclass(frozen=True)
class Density(ByDensity):
    """A law whose density, or chance at each whole number, is an expression in `VALUE`."""

    name: str
    weight: sp.Expr
    support: tuple[float, float]
    has_atoms: bool

    def __str__(self) -> str:
        return self.name

    @cached_property
    def distribution(self) -> Distribution:
        function = Symbolic(self.weight, VALUE)

        def log_weight(values: np.ndarray) -> np.ndarray:
            sign, size = function.logs(values)
            return np.where(sign > 0, size, -np.inf)

        kind = Discrete if self.has_atoms else Continuous
        return kind(self.name, log_weight, self.support, self._hints(function))

    def _hints(self, function: Symbolic) -> np.ndarray:
        """Points of a mesh for the density, around those of its panels that hold the mass."""
        low, high = max(self.support[0], -FAR), min(self.support[1], FAR)
        if self.has_atoms:
            edges = np.unique(np.clip(np.round(np.sinh(np.linspace(-25, 25, 5001))), low, high))
        else:
            edges = smooth_mesh(self.weight, VALUE, low, high).edges
        middles = edges[:-1] if self.has_atoms else (edges[:-1] + edges[1:]) / 2
        masses = np.nan_to_num(function.logs(middles).times(Logs.of(np.diff(edges))).values, posinf=0)
        heavy = np.flatnonzero(masses > 1e-9 * masses.max())
        return edges[np.union1d(heavy, heavy + 1)]

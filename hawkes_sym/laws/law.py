"""The law of a mark or a service time: its moments, its samples and its survival function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
import sympy as sp

from hawkes_sym.kernels.summands import Bins, Part
from hawkes_sym.laws.integrands import Integrand
from hawkes_sym.scalars.exact import Condition
from hawkes_sym.scalars.powers import substitute


class Law(ABC):
    @property
    def symbols(self) -> set[sp.Symbol]:
        return set()

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Law:
        return self

    def conditions(self) -> list[Condition]:
        """What the law's own arguments must satisfy."""
        return []

    def closed_mean(self, function: sp.Expr, mark: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]] | None:
        """The mean of a function of the mark, and expressions that must be positive for it to exist."""
        return None

    @property
    @abstractmethod
    def may_be_negative(self) -> bool: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray: ...

    def weighted_sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Values with weights, which may reach further into the tails than a plain sample."""
        return self.sample(rng, count), np.ones(count)

    @abstractmethod
    def numeric_mean(self, function: Integrand) -> float:
        """The mean by a sum or by quadrature; infinite if it does not exist, and NaN if it is not real."""

    @abstractmethod
    def survival(self) -> tuple[Part, ...]:
        """The chance of exceeding a delay, as the summands of a kernel."""

    @abstractmethod
    def spread(self) -> np.ndarray:
        """Values from all over the law's range."""

    @abstractmethod
    def log_chance(self, values: np.ndarray) -> np.ndarray:
        """The logarithm of the chance of each value, or for a continuous law of its density."""

    def canonical(self) -> object:
        """Equal for laws with symbols that differ only in spelling, as gamma(1, s) and exponential(s) do."""
        return self

    @property
    def has_fixed_support(self) -> bool:
        """Whether the values that it can take are known not to depend on its symbols."""
        return not self.symbols

    def is_only_scaled_by(self, symbol: sp.Symbol) -> bool:
        """Whether a symbol stands only as a factor of the spread, so that at 0 the law closes in on one value."""
        return False

    @property
    def is_discrete(self) -> bool:
        return True


def same_law(a: Law, b: Law) -> bool:
    """Whether two laws are equal, however each was given. Numeric ones are compared all over their range."""
    if a == b or a.symbols or b.symbols:
        return a.canonical() == b.canonical()
    if a.is_discrete != b.is_discrete:
        return False
    values = np.concatenate([a.spread(), b.spread()])
    return bool(np.allclose(a.log_chance(values), b.log_chance(values), rtol=1e-12, atol=1e-12))


def as_power_times_exponential(function: sp.Expr, mark: sp.Symbol) -> tuple[int, sp.Expr] | None:
    """k and s, if the function is mark^k exp(s mark)."""
    power, rate = 0, sp.S.Zero
    for factor in sp.Mul.make_args(function):
        base, exponent = factor.as_base_exp()
        if base == mark and exponent.is_Integer and exponent > 0:
            power += int(exponent)
        elif (
            not base.has(mark) and not (slope := exponent.diff(mark)).has(mark) and substitute(exponent, {mark: 0}) == 0
        ):
            rate += slope * sp.log(base)
        else:
            return None
    return power, rate


def survival_in_steps(values: list[sp.Expr], chances: list[sp.Expr]) -> tuple[Part, ...]:
    """The survival function of a law on these sorted values."""
    beyond = np.cumsum(np.array(chances[::-1], object))[::-1]
    kept = [k for k, value in enumerate(values) if value > 0]
    return (Bins(sp.S.One, (sp.S.Zero, *(values[k] for k in kept)), tuple(beyond[kept])),) if kept else ()

"""A law on the whole numbers, moved off them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from hawkes_sym.kernels.summands import Part
from hawkes_sym.laws.by_density import ByDensity
from hawkes_sym.laws.distribution import Discrete
from hawkes_sym.laws.integrands import Features, Integrand, Logs
from hawkes_sym.laws.law import Law, survival_in_steps
from hawkes_sym.scalars.exact import exact, show


def _moved(whole: np.ndarray, shift: sp.Expr) -> np.ndarray:
    """The nearest doubles to whole numbers plus a shift. Added as doubles, 1 and 0.36 would fall short of 1.36."""
    if not shift.is_Rational or shift.q > 2**40:
        return whole + float(shift)
    return (whole * float(shift.q) + float(shift.p)) / shift.q


@dataclass(frozen=True)
class _Moved:
    """A function of y + shift, as one of y."""

    function: Integrand
    shift: sp.Expr

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self.function(_moved(values, self.shift))

    def logs(self, values: np.ndarray) -> Logs:
        return self.function.logs(_moved(values, self.shift))

    def features(self, low: float, high: float) -> Features:
        shift = float(self.shift)
        edges, poles = self.function.features(low + shift, high + shift)
        # Rounding may put an edge on either side of a whole number, so both sides get one.
        return Features(np.union1d(edges - shift, np.round(edges - shift)), poles - shift)


@dataclass(frozen=True)
class Shifted(Law):
    law: ByDensity
    shift: sp.Expr

    def __str__(self) -> str:
        return f"{self.law} + {show(self.shift)}"

    @property
    def may_be_negative(self) -> bool:
        return bool(self.law.distribution.support[0] + self.shift < 0)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return _moved(self.law.sample(rng, count), self.shift)

    def numeric_mean(self, function: Integrand) -> float:
        return self.law.numeric_mean(_Moved(function, self.shift))

    def survival(self) -> tuple[Part, ...]:
        assert isinstance(self.law.distribution, Discrete)
        values, chances = ([exact(x, f"the law {self}") for x in column] for column in self.law.distribution.atoms())
        return survival_in_steps([value + self.shift for value in values], chances)

    def spread(self) -> np.ndarray:
        return _moved(self.law.spread(), self.shift)

    def log_chance(self, values: np.ndarray) -> np.ndarray:
        whole = np.round(values - float(self.shift))
        return np.where(_moved(whole, self.shift) == values, self.law.log_chance(whole), -np.inf)

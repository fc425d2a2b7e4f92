"""The model as the rest of the package sees it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.errors import (
    AccuracyWarning,
    HawkesError,
    InhibitionWarning,
    TooLargeError,
    warn,
)
from hawkes_sym.model.couplings import Coupling, PairCoupling
from hawkes_sym.model.solver import Solver
from hawkes_sym.model.stability import EXACT, require_stable
from hawkes_sym.scalars.exact import Condition, exact, require_real, show, symbols_of


@dataclass(frozen=True, eq=False)
class Process:
    baseline: tuple[sp.Expr, ...] | np.ndarray
    coupling: Coupling
    names: tuple[Hashable, ...] | None

    def __post_init__(self) -> None:
        for condition in self.baseline_conditions():
            require_real(condition.value, f"baseline = {condition.value}")
            condition.check()

    def __reduce__(self) -> tuple[Any, ...]:
        return Process, (self.baseline, self.coupling, self.names)

    def baseline_conditions(self) -> list[Condition]:
        rates = self._distinct_baselines
        return [Condition(x, False, f"baseline = {show(x)} is negative; give a rate of 0 or more") for x in rates]

    @cached_property
    def _distinct_baselines(self) -> tuple[sp.Expr, ...]:
        if isinstance(self.baseline, np.ndarray):
            return (exact(self.baseline.min(), "baseline"),)
        return tuple(dict.fromkeys(self.baseline))

    @property
    def dim(self) -> int:
        return self.coupling.dim

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        return self.coupling.symbols | symbols_of(self._distinct_baselines)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Process:
        if not any(values.get(symbol, symbol) != symbol for symbol in self.symbols):
            return self
        baseline = self.baseline
        if isinstance(baseline, tuple):
            replaced = {rate: rate.xreplace(values) for rate in self._distinct_baselines}
            baseline = tuple(replaced[rate] for rate in baseline)
        process = Process(baseline, self.coupling.subs(values), self.names)
        if process.coupling.negative_pair() and not self.coupling.negative_pair():
            process.warn_if_inhibitory()
        return process

    def warn_if_inhibitory(self) -> None:
        if pair := self.coupling.negative_pair():
            warn(
                f"kernel[{pair[0]}][{pair[1]}] is negative: results are those of the linear model, "
                "which approximates the process only while its rates stay positive",
                InhibitionWarning,
            )

    def require_stationary(self) -> None:
        if "_is_stable" not in self.coupling.__dict__:
            require_stable(self.coupling)
            self.coupling.__dict__["_is_stable"] = True

    def require_numeric(self, task: str) -> None:
        if self.symbols:
            names = sorted(symbol.name for symbol in self.symbols)
            raise HawkesError(
                f"{task} needs numbers, and the model has the parameters {', '.join(names)}; "
                f"set them with subs({names[0]}=...)"
            )

    @property
    def is_exact(self) -> bool:
        """Whether exact arithmetic is on offer, which it is not for a large numeric network."""
        if isinstance(self.coupling, PairCoupling):
            return self.dim <= EXACT or bool(self.coupling.symbols)
        return self.dim <= EXACT // 2

    @property
    def pairs(self) -> PairCoupling:
        """The kernels, exactly."""
        if isinstance(self.coupling, PairCoupling):
            return self.coupling
        if not self.is_exact:
            raise TooLargeError(
                f"a network of {self.dim} types is held in floating point, and has no closed form whatever "
                "max_terms is; call the formula to evaluate it numerically"
            )
        return self.coupling.as_pairs

    @cached_property
    def exact_baseline(self) -> tuple[sp.Expr, ...]:
        return tuple(rate if isinstance(rate, sp.Expr) else exact(rate, "baseline") for rate in self.baseline)

    @cached_property
    def float_baseline(self) -> np.ndarray:
        if isinstance(self.baseline, np.ndarray):
            return self.baseline
        floats = {rate: float(rate) for rate in self._distinct_baselines}
        return np.array([floats[rate] for rate in self.baseline])

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.coupling.branching)

    @cached_property
    def float_rates(self) -> np.ndarray:
        self.require_stationary()
        rates = self.solver.solve(self.float_baseline)
        if (error := 1e-15 * np.abs(rates).max()) > 1e-8 * self.float_baseline.max():
            relative = error / self.float_baseline.max()
            warn(f"the network is nearly critical; expect relative errors near {relative:.0e}", AccuracyWarning)
        return rates

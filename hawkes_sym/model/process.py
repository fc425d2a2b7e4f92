"""The model as the rest of the package sees it, and the types that a quantity counts."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.errors import (
    AccuracyWarning,
    HawkesError,
    InhibitionWarning,
    TooLargeError,
    brief,
    require_integer,
    suggest,
    warn,
)
from hawkes_sym.model.couplings import Coupling, PairCoupling
from hawkes_sym.model.solver import Solver
from hawkes_sym.model.stability import EXACT, require_stable
from hawkes_sym.model.values import Condition, exact, is_sequence, require_real, show, symbols_of

MAX_ORDER = 100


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
        return [
            Condition(x, False, f"baseline = {show(x)} is negative; give a rate of 0 or more") for x in rates
        ]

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
            warn(
                f"the network is nearly critical; expect relative errors near {relative:.0e}", AccuracyWarning
            )
        return rates


class Leaf(NamedTuple):
    """What one argument of a cumulant counts: a weighted sum of types, or all of them pooled."""

    #: Pairs of type and weight, or None for a weight of 1 on every type.
    weights: tuple[tuple[int, sp.Expr], ...] | None

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of(weight for _, weight in self.weights or ())

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Leaf:
        if not self.symbols:
            return self
        return Leaf(tuple((k, weight.xreplace(values)) for k, weight in self.weights or ()))

    def exact(self, dim: int) -> list[sp.Expr]:
        weights = dict(self.weights or ())
        return [sp.S.One if self.weights is None else weights.get(k, sp.S.Zero) for k in range(dim)]

    def floats(self, dim: int) -> np.ndarray:
        vector = np.full(dim, float(self.weights is None))
        for k, weight in self.weights or ():
            vector[k] = float(weight)
        return vector

    def times(self, other: Leaf) -> Leaf:
        """The weights of one event counted by both leaves."""
        if self.weights is None or other.weights is None:
            return other if self.weights is None else self
        theirs = dict(other.weights)
        return Leaf(tuple((k, weight * theirs[k]) for k, weight in self.weights if k in theirs))


def read_leaves(order: Any, types: Any, dim: int, names: tuple[Hashable, ...] | None) -> tuple[Leaf, ...]:
    """The leaves for the `order` and `types` arguments of a quantity."""
    if types is None:
        if order is None:
            raise HawkesError("give order (such as 3) or types (such as (0, 0, 1))")
        if is_sequence(order):
            raise HawkesError(f"order={brief(order)} is a list; write types={brief(order)}")
        count = require_integer("order", order)
    else:
        if not is_sequence(types) or not len(types):
            raise HawkesError(f"types={brief(types)} is not a list of types; give one such as (0, 0, 1)")
        count = len(types)
        if order is not None and require_integer("order", order) != count:
            raise HawkesError(f"order={order} but types has {count} entries; give only one of them")
    if count > MAX_ORDER:
        raise TooLargeError(f"order={count} is past the limit of {MAX_ORDER}; give a lower order")
    if types is None:
        return (Leaf(None),) * count
    positions = {name: k for k, name in enumerate(names or ())}
    # Where names are integers themselves, a number could mean either, so it means the name.
    by_number = not any(isinstance(name, numbers.Integral) for name in positions)

    def find(key: Any) -> int:
        if isinstance(key, Hashable) and not isinstance(key, bool) and key in positions:
            return positions[key]
        if (
            by_number
            and isinstance(key, numbers.Integral)
            and not isinstance(key, bool)
            and 0 <= int(key) < dim
        ):
            return int(key)
        known = suggest(key, names) if names else f"the types are numbered from 0 to {dim - 1}"
        raise HawkesError(f"unknown type {brief(key)}; {known}")

    def read(entry: Any) -> Leaf:
        weights: dict[int, sp.Expr] = {}
        for key, weight in entry.items() if isinstance(entry, Mapping) else [(entry, 1)]:
            weights[find(key)] = weights.get(find(key), 0) + exact(weight, f"the weight of type {brief(key)}")
        if not weights:
            raise HawkesError('types holds an empty dict; give weights such as {"up": 1, "down": -1}')
        return Leaf(tuple(sorted(weights.items())))

    return tuple(map(read, types))

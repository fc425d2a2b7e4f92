"""The frequency algebra in floating point, by solves: for large networks, and for any kernel."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np

from hawkes_sym.model.process import Process
from hawkes_sym.model.solver import Solver
from hawkes_sym.model.weights import Weights
from hawkes_sym.tree_engine.fold import Fold, Leaves


@dataclass
class Arrays:
    """A value is an array whose first axis is the node's type. Further axes broadcast."""

    weights: Sequence[np.ndarray]
    solver: Callable[[Leaves], Solver]

    def source(self, k: int) -> np.ndarray:
        return self.weights[k]

    def leaf(self, k: int) -> np.ndarray:
        return self.weights[k] + self.climb(self.weights[k], (k,))

    def add(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a + b

    def products(self, terms: Sequence[tuple[int, np.ndarray, np.ndarray]]) -> Any:
        return reduce(operator.add, (a * b if count == 1 else a * b * count for count, a, b in terms))

    def climb(self, value: np.ndarray, leaves: Leaves) -> np.ndarray:
        columns = value if value.ndim < 3 else value.reshape(len(value), -1)
        return self.solver(leaves).psi(columns, transpose=True).reshape(value.shape)


def spectrum(process: Process, leaves: Sequence[Weights], frequencies: Sequence[float], fold: Fold) -> Any:
    """A polyspectrum at one frequency for each leaf."""

    @cache
    def at(frequency: float) -> Solver:
        return Solver(process.coupling.edges.fourier(frequency)) if frequency else process.solver

    weights = {k: leaves[k].floats(process.dim) for k in set(range(len(leaves)) if fold.terms else fold.leaves)}
    algebra = Arrays(
        [weights.get(k, weights[0]) for k in range(len(leaves))],
        lambda some: at(sum(frequencies[k] for k in some)),
    )
    return fold.run(algebra, lambda top: top @ process.float_rates, float)

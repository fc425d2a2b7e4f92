"""Derivatives of what has no closed form."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np


def differences(
    function: Callable[[Sequence[float]], np.ndarray], orders: Sequence[int], steps: Sequence[float]
) -> np.ndarray:
    """A partial derivative at 0 by extrapolated central differences: a rougher estimate, and a finer one."""

    def central(shrink: int) -> np.ndarray:
        terms = []
        for taken in itertools.product(*(range(order + 1) for order in orders)):
            axes = [(k, order, step / shrink) for k, order, step in zip(taken, orders, steps)]
            weight = math.prod(math.comb(n, k) * (-1) ** (n - k) / h**n for k, n, h in axes)
            terms.append(weight * function([(k - n / 2) * h for k, n, h in axes]))
        return np.sum(terms, axis=0)

    coarse, middle, fine = map(central, (1, 2, 4))
    return np.array([(4 * middle - coarse) / 3, (4 * fine - middle) / 3])

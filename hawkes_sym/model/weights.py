"""Which types an argument of a cumulant counts, and with which weights."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.errors import (
    HawkesError,
    TooLargeError,
    brief,
    require_integer,
    suggest,
)
from hawkes_sym.scalars.exact import exact, is_sequence, symbols_of
from hawkes_sym.scalars.powers import substitute

MAX_ORDER = 100


class Weights(NamedTuple):
    """What one argument of a cumulant counts: a weighted sum of types, or all of them pooled."""

    #: Pairs of type and weight, or None for a weight of 1 on every type.
    weights: tuple[tuple[int, sp.Expr], ...] | None

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of(weight for _, weight in self.weights or ())

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Weights:
        if not self.symbols:
            return self
        return Weights(tuple((k, substitute(weight, values)) for k, weight in self.weights or ()))

    def exact(self, dim: int) -> list[sp.Expr]:
        weights = dict(self.weights or ())
        return [sp.S.One if self.weights is None else weights.get(k, sp.S.Zero) for k in range(dim)]

    def floats(self, dim: int) -> np.ndarray:
        vector = np.full(dim, float(self.weights is None))
        for k, weight in self.weights or ():
            vector[k] = float(weight)
        return vector

    def times(self, other: Weights) -> Weights:
        """The weights of one event counted by both leaves."""
        if self.weights is None or other.weights is None:
            return other if self.weights is None else self
        theirs = dict(other.weights)
        return Weights(tuple((k, weight * theirs[k]) for k, weight in self.weights if k in theirs))


ALL_TYPES = Weights(None)


def read_types(order: Any, types: Any, dim: int, names: tuple[Hashable, ...] | None) -> tuple[Weights, ...]:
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
        return (ALL_TYPES,) * count
    positions = {name: k for k, name in enumerate(names or ())}
    # Where names are integers themselves, a number could mean either, so it means the name.
    by_number = not any(isinstance(name, numbers.Integral) for name in positions)

    def find(key: Any) -> int:
        if isinstance(key, Hashable) and not isinstance(key, bool) and key in positions:
            return positions[key]
        if by_number and isinstance(key, numbers.Integral) and not isinstance(key, bool) and 0 <= int(key) < dim:
            return int(key)
        known = suggest(key, names) if names else f"the types are numbered from 0 to {dim - 1}"
        raise HawkesError(f"unknown type {brief(key)}; {known}")

    def read(entry: Any) -> Weights:
        weights: dict[int, sp.Expr] = {}
        for key, weight in entry.items() if hasattr(entry, "items") else [(entry, 1)]:
            weights[find(key)] = weights.get(find(key), 0) + exact(weight, f"the weight of type {brief(key)}")
        if not weights:
            raise HawkesError('types holds an empty dict; give weights such as {"up": 1, "down": -1}')
        return Weights(tuple(sorted(weights.items())))

    return tuple(map(read, types))

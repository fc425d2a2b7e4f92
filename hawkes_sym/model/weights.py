"""Which types an argument of a cumulant counts, and with which weights."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import sympy as sp

from hawkes_sym.errors import (
    HawkesError,
    TooLargeError,
    brief,
    require_integer,
    suggest,
)
from hawkes_sym.scalars.arrays import is_sequence
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import symbols_of

#: The most arguments that a cumulant may have. It refuses an absurd order before any work starts.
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
        """The weight of each of the types."""
        if self.weights is None:
            return [sp.S.One] * dim
        weights = dict(self.weights)
        return [weights.get(k, sp.S.Zero) for k in range(dim)]

    def floats(self, dim: int) -> np.ndarray:
        """The same in numbers."""
        if self.weights is None:
            return np.ones(dim)
        vector = np.zeros(dim)
        for k, weight in self.weights:
            vector[k] = float(weight)
        return vector

    def times(self, other: Weights) -> Weights:
        """The weights of one event counted by both leaves."""
        if self.weights is None:
            return other
        if other.weights is None:
            return self
        theirs = dict(other.weights)
        return Weights(tuple((k, weight * theirs[k]) for k, weight in self.weights if k in theirs))


ALL_TYPES = Weights(None)


def read_types(order: object, types: object, dim: int, names: tuple[Hashable, ...] | None) -> tuple[Weights, ...]:
    """The weights of each leaf, from the `order` and `types` arguments of a quantity."""
    entries = _entries(order, types)
    count = _count_leaves(order, entries)
    if count > MAX_ORDER:
        raise TooLargeError(f"order={count} is past the limit of {MAX_ORDER}; give a lower order")
    if entries is None:
        return (ALL_TYPES,) * count
    directory = _TypeDirectory(dim, names)
    return tuple(_read_weights(entry, directory) for entry in entries) * (count // len(entries))


def _entries(order: object, types: object) -> Sequence[object] | None:
    """The entries of `types`. With an order, one may stand alone."""
    if types is None:
        return None
    if not is_sequence(types) and order is not None:
        return [types]
    if not is_sequence(types) or not len(cast(Sequence[object], types)):
        raise HawkesError(f"types={brief(types)} is not a list of types; give one such as (0, 0, 1), or give an order")
    return cast(Sequence[object], types)


def _count_leaves(order: object, entries: Sequence[object] | None) -> int:
    if order is None:
        if entries is None:
            raise HawkesError("give order (such as 3) or types (such as (0, 0, 1))")
        return len(entries)
    if is_sequence(order):
        raise HawkesError(f"order={brief(order)} is a list; write types={brief(order)}")
    count = require_integer("order", order)
    if entries is not None and len(entries) not in (1, count):
        raise HawkesError(f"order={order} but types has {len(entries)} entries; give only one of them")
    return count


class _TypeDirectory:
    """Finds a type by its name or by its number."""

    def __init__(self, dim: int, names: tuple[Hashable, ...] | None) -> None:
        self.dim = dim
        self.names = names
        self.positions = {name: k for k, name in enumerate(names or ())}
        # Where names are integers themselves, a number could mean either, so it means the name.
        self.takes_numbers = not any(isinstance(name, numbers.Integral) for name in self.positions)

    def find(self, key: object) -> int:
        if not isinstance(key, bool):
            if isinstance(key, Hashable) and key in self.positions:
                return self.positions[key]
            if self.takes_numbers and isinstance(key, numbers.Integral) and 0 <= int(key) < self.dim:
                return int(key)
        known = suggest(key, self.names) if self.names else f"the types are numbered from 0 to {self.dim - 1}"
        raise HawkesError(f"unknown type {brief(key)}; {known}")


def _read_weights(entry: object, directory: _TypeDirectory) -> Weights:
    """One type, or a mapping from types to their weights."""
    given = entry.items() if hasattr(entry, "items") else [(entry, 1)]
    weights: dict[int, sp.Expr] = {}
    for key, weight in given:
        type_ = directory.find(key)
        weights[type_] = weights.get(type_, 0) + exact(weight, f"the weight of type {brief(key)}")
    if not weights:
        raise HawkesError('types holds an empty dict; give weights such as {"up": 1, "down": -1}')
    return Weights(tuple(sorted(weights.items())))

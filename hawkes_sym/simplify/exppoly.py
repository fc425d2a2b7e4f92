"""The algebra of exponential polynomials: a node's value as an exact function of its time.

The times that matter (the leaves of a density, the ends of windows) cut the line into pieces.
Piece 0 is the past, and piece k >= 1 is gap k, of length s_k. Within piece k, the variable s_k
stands for the time left until the piece ends; so at the piece's start no substitution is needed.
A value is a sum of monomials in every s_k and exp(-kappa_a s_k), whose exponents are packed into
one integer. The coefficients may come from any field.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import fmpq

from hawkes_sym.simplify.jets import Orders
from hawkes_sym.tree_engine.fold import Leaves, Support

Poly: TypeAlias = dict[int, Any]
#: Place 2k is piece k, and place 2k + 1 is a Dirac mass at its end.
Function: TypeAlias = dict[int, Poly]
#: A function for each type.
Value: TypeAlias = dict[int, Function]
#: For each gap, its power followed by the multiplicity of each mode in its exponential.
Monomial: TypeAlias = tuple[tuple[int, ...], ...]

_BITS = 12
_MASK = (1 << _BITS) - 1


@dataclass
class Dynamics:
    """A model in some field. Each scalar is a Taylor series in the parameters, by order."""

    modes: Sequence[Any]
    #: Whether a whole-number combination of the modes is zero.
    vanishes: Callable[[Sequence[int]], bool]
    #: amplitudes[a, q][i, j] multiplies t^q / q! exp(-kappa_a t) in Psi_ij.
    amplitudes: dict[tuple[int, int], dict[tuple[int, int], dict[Orders, Any]]]
    #: The root's weight for each type: the stationary rates, or the baseline for an empty start.
    root: Sequence[dict[Orders, Any]]
    #: For each leaf, the weight of each type.
    weights: Sequence[Sequence[dict[Orders, Any]]]
    orders: Sequence[Orders] = ((),)
    tidy: Callable[[Any], Any] = lambda value: value


def accumulate(target: dict[Any, Any], terms: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    for key, value in terms:
        old = target.get(key)
        target[key] = value if old is None else old + value
    return target


@dataclass
class Total:
    """A value that has been closed at the root."""

    algebra: ExpPolynomials
    poly: Poly

    def __add__(self, other: Total) -> Total:
        return Total(self.algebra, accumulate(dict(self.poly), other.poly.items()))

    def __mul__(self, other: Total | int) -> Total:
        factor = other.poly if isinstance(other, Total) else {0: other}
        return Total(self.algebra, self.algebra.add_product({}, self.poly, factor))


class ExpPolynomials:
    def __init__(self, dynamics: Dynamics, supports: Sequence[Support], gaps: int, stationary: bool) -> None:
        self.dynamics, self.supports, self.gaps, self.stationary = dynamics, supports, gaps, stationary
        self._width = _BITS * (len(dynamics.modes) + 1)
        self._jet_shift = self._width * (gaps + 1)
        self._orders = {self._pack(orders) for orders in dynamics.orders}
        self._integrals: dict[tuple[int, int | None], list[tuple[int, Any]]] = {}

    @staticmethod
    def _pack(numbers: Sequence[int]) -> int:
        return sum(number << (_BITS * k) for k, number in enumerate(numbers))

    def _unpack(self, local: int) -> tuple[int, ...]:
        return tuple((local >> shift) & _MASK for shift in range(0, self._width, _BITS))

    def scalar(self, series: dict[Orders, Any]) -> Poly:
        return {self._pack(orders) << self._jet_shift: value for orders, value in series.items() if value}

    def _tidy(self, poly: Poly) -> Poly:
        return {key: self.dynamics.tidy(value) for key, value in poly.items() if value}

    def add_product(self, target: Poly, a: Poly, b: Poly, count: Any = 1) -> Poly:
        if len(a) > len(b):
            a, b = b, a
        is_truncated = len(self._orders) > 1
        for first, x in a.items():
            scaled = x if count == 1 else x * count
            for second, y in b.items():
                key = first + second
                if not is_truncated or key >> self._jet_shift in self._orders:
                    old = target.get(key)
                    target[key] = scaled * y if old is None else old + scaled * y
        return target

    def source(self, k: int) -> Value:
        """Leaf k itself, before any edge."""
        support = self.supports[k]
        places = (
            [2 * support.first + 1] if support.is_instant else range(2 * support.first + 2, 2 * support.last + 1, 2)
        )
        weights = {i: self.scalar(series) for i, series in enumerate(self.dynamics.weights[k])}
        return {i: dict.fromkeys(places, weight) for i, weight in weights.items() if weight}

    def leaf(self, k: int) -> Value:
        source = self.source(k)
        return source if self.supports[k].is_tied else self.add(source, self.climb(source, (k,)))

    def add(self, a: Value, b: Value) -> Value:
        result: Value = {}
        for value in (a, b):
            for i, function in value.items():
                for place, poly in function.items():
                    accumulate(result.setdefault(i, {}).setdefault(place, {}), poly.items())
        return result

    def products(self, terms: Sequence[tuple[int, Value, Value]]) -> Value:
        result: Value = {}
        for count, a, b in terms:
            for i in a.keys() & b.keys():
                target = result.setdefault(i, {})
                for place in a[i].keys() | b[i].keys():
                    # A Dirac mass meets the other factor's limit from later times.
                    pairs = [(place, place), (place, place + 1), (place + 1, place)][: 3 if place % 2 else 1]
                    for x, y in pairs:
                        if x in a[i] and y in b[i]:
                            self.add_product(target.setdefault(place, {}), a[i][x], b[i][y], count)
        return {i: {place: self._tidy(poly) for place, poly in f.items()} for i, f in result.items()}

    def _mix(self, target: Function, function: Function, series: dict[Orders, Any]) -> Function:
        scalar = self.scalar(series)
        for place, poly in function.items():
            self.add_product(target.setdefault(place, {}), scalar, poly)
        return target

    def climb(self, value: Value, leaves: Leaves) -> Value:
        result: Value = {}
        amplitudes = self.dynamics.amplitudes
        for mode in range(len(self.dynamics.modes)):
            # t^q / q! exp(-kappa t) is q + 1 passes through the filter exp(-kappa t).
            passed: Value = {}
            for q in range(max((q for a, q in amplitudes if a == mode), default=-1), -1, -1):
                for (i, j), series in amplitudes.get((mode, q), {}).items():
                    if i in value:
                        self._mix(passed.setdefault(j, {}), value[i], series)
                passed = {j: self._filter(function, mode) for j, function in passed.items()}
            result = self.add(result, passed)
        return result

    def _filter(self, function: Function, mode: int | None) -> Function:
        """The integral over all later times against exp(-kappa (later - now)), or against 1."""
        result: Function = {}
        carry: Poly = {}
        for piece in range(self.gaps, -1 if self.stationary and mode is not None else 0, -1):
            shift = piece * self._width
            step = 0 if mode is None else 1 << (shift + _BITS * (mode + 1))
            entering = accumulate(dict(carry), function.get(2 * piece + 1, {}).items())
            carry = {key + step: value for key, value in entering.items()}
            for key, value in function.get(2 * piece, {}).items():
                local = (key >> shift) & ((1 << self._width) - 1)
                rest = key - (local << shift)
                accumulate(carry, ((rest + (new << shift), value * c) for new, c in self._integral(local, mode)))
            if carry := self._tidy(carry):
                result[2 * piece] = carry
        return result

    def _rate(self, counts: Sequence[int]) -> Any:
        return sum(mode * count for mode, count in zip(self.dynamics.modes, counts) if count)

    def _integral(self, local: int, mode: int | None) -> list[tuple[int, Any]]:
        """The integral over (0, x) of exp(-kappa (x - y)) times the monomial y^p exp(-rho y)."""
        if (local, mode) not in self._integrals:
            power, *counts = self._unpack(local)
            own = 0
            if mode is not None:
                counts[mode] -= 1
                own = 1 << (_BITS * (mode + 1))
            if not any(counts) or self.dynamics.vanishes(counts):
                terms = [(own + power + 1, fmpq(1, power + 1))]
            else:
                inverse = 1 / self._rate(counts)
                terms, factor = [], inverse
                for lower in range(power, -1, -1):
                    terms.append((local - power + lower, -factor))
                    factor = factor * inverse * lower if lower else factor
                terms.append((own, factor))
            self._integrals[local, mode] = terms
        return self._integrals[local, mode]

    def close(self, value: Value) -> Total:
        """Weight the top node by the mean rate at its time, sum over its type, and integrate."""
        if not self.stationary:
            # The mean rate is R * mu, and R is moved onto the tree.
            value = self.add(value, self.climb(value, ()))
        function: Function = {}
        for i, part in value.items():
            self._mix(function, part, self.dynamics.root[i])
        total = accumulate(self._filter(function, None).get(2, {}), function.get(1, {}).items())
        for key, coefficient in function.get(0, {}).items():
            local = key & ((1 << self._width) - 1)
            # Of the antiderivative over the past, only the constant is left at infinity.
            accumulate(total, [(key - local, coefficient * self._integral(local, None)[-1][1])])
        return Total(self, self._tidy(total))

    def differentiate(self, poly: Poly, gap: int) -> Poly:
        """The derivative by the length of a gap, counted from 0."""
        result: Poly = {}
        shift = (gap + 1) * self._width
        for key, value in poly.items():
            power, *counts = self._unpack(key >> shift)
            if power:
                accumulate(result, [(key - (1 << shift), value * power)])
            if any(counts):
                accumulate(result, [(key, -value * self._rate(counts))])
        return result

    def coefficient(self, poly: Poly, orders: Orders) -> Poly:
        """One Taylor coefficient in the parameters."""
        offset = self._pack(orders)
        return {key - (offset << self._jet_shift): v for key, v in poly.items() if key >> self._jet_shift == offset}

    def monomial(self, key: int) -> Monomial:
        return tuple(self._unpack(key >> (piece * self._width)) for piece in range(1, self.gaps + 1))

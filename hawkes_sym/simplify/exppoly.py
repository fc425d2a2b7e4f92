"""The algebra of exponential polynomials: a node's value as an exact function of its time.

The times that matter (instants, the ends of windows) cut the line into pieces.
Piece 0 is the past, and piece k >= 1 is gap k, of length s_k. Within piece k, the variable s_k
stands for the time left until the piece ends; so at the piece's start no substitution is needed.
A value is a sum of monomials in every s_k and exp(-kappa_a s_k), whose exponents are packed into
one integer. The coefficients may come from any field.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq

from hawkes_sym.kernels.summands import Part
from hawkes_sym.model.averaging import OverMarks
from hawkes_sym.model.observables import Box, Response, Shape
from hawkes_sym.model.problem import Problem
from hawkes_sym.model.weights import Weights
from hawkes_sym.simplify.jets import Orders
from hawkes_sym.tree_engine.fold import Leaves

Poly: TypeAlias = dict[int, Any]
#: Place 2k is piece k, and place 2k + 1 is a Dirac mass at its end.
Function: TypeAlias = dict[int, Poly]
#: A function for each type.
Value: TypeAlias = dict[int, Function]
#: For each gap, its power followed by the multiplicity of each mode in its exponential.
Monomial: TypeAlias = tuple[tuple[int, ...], ...]

Series: TypeAlias = dict[Orders, Any]
#: A matrix of functions: entry [a, q][i, j] multiplies t^q / q! exp(-kappa_a t) in row i and column j.
Transfer: TypeAlias = Mapping[tuple[int, int], Mapping[tuple[int, int], Series]]

_BITS = 12
_MASK = (1 << _BITS) - 1


class Source(NamedTuple):
    """One part of the immigration. For each type it has a constant, and amplitudes as for a `Transfer`."""

    constant: Sequence[Series]
    amplitudes: Transfer = {}  # noqa: RUF012
    #: For a part that is switched on at some time: at each of the sorted times, 1 if it is on by then, or else 0.
    gates: Sequence[Series] = ()


@dataclass(kw_only=True)
class Dynamics:
    """A model in some field. Each scalar is a Taylor series in the parameters, by order."""

    dim: int
    modes: Sequence[Any]
    #: Whether a whole-number combination of the modes is zero.
    vanishes: Callable[[Sequence[int]], bool]
    lift: Callable[[sp.Expr], Series]
    psi: Transfer
    #: R followed by each component of a marked kernel.
    components: Sequence[Transfer] = ()
    responses: Mapping[tuple[Part, ...], Transfer] = field(default_factory=dict)
    #: The stationary rates if those are constant, and else the parts of the immigration.
    rates: Sequence[Series] = ()
    sources: Sequence[Source] = ()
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
    def __init__(self, dynamics: Dynamics, gaps: int, stationary: bool) -> None:
        self.dynamics, self.gaps, self.stationary = dynamics, gaps, stationary
        #: In a closed value, each later part of the immigration has its own lengths for the past and for the gaps.
        self.lengths = gaps + (gaps + 1) * max(0, len(dynamics.sources) - 1)
        self._width = _BITS * (len(dynamics.modes) + 1)
        self._jet_shift = self._width * (self.lengths + 1)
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

    def source(self, shape: Shape, weights: Weights) -> Value:
        assert shape is not None
        places: Sequence[int] = [2 * shape.last + 1]
        if isinstance(shape, Box):
            places = range(
                2 * int(not self.stationary) if shape.first is None else 2 * shape.first + 2, 2 * shape.last + 1, 2
            )
        scalars = {i: self.scalar(self.dynamics.lift(w)) for i, w in enumerate(weights.exact(self.dynamics.dim))}
        value = {i: dict.fromkeys(places, weight) for i, weight in scalars.items() if weight}
        if not isinstance(shape, Response):
            return value
        transfer = self.dynamics.responses[shape.parts]
        return {i: self._transfer({0: function}, transfer).get(0, {}) for i, function in value.items()}

    def scale(self, value: Value, factor: sp.Expr) -> Value:
        return {i: self._mix({}, function, self.dynamics.lift(factor)) for i, function in value.items()}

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
        return self._transfer(value, self.dynamics.psi)

    def climb_components(self, value: Value, leaves: Leaves) -> list[Value]:
        return [self._transfer(value, component) for component in self.dynamics.components]

    def _transfer(self, value: Value, amplitudes: Transfer, with_past: bool = True) -> Value:
        result: Value = {}
        for mode in sorted({a for a, _ in amplitudes}):
            # t^q / q! exp(-kappa t) is q + 1 passes through the filter exp(-kappa t).
            passed: Value = {}
            for q in range(max(q for a, q in amplitudes if a == mode), -1, -1):
                for (i, j), series in amplitudes.get((mode, q), {}).items():
                    if i in value:
                        self._mix(passed.setdefault(j, {}), value[i], series)
                passed = {j: self._filter(function, mode, with_past) for j, function in passed.items()}
            result = self.add(result, passed)
        return result

    def _filter(self, function: Function, mode: int | None, with_past: bool) -> Function:
        """The integral over all later times against exp(-kappa (later - now)), or against 1."""
        result: Function = {}
        carry: Poly = {}
        for piece in range(self.gaps, -1 if self.stationary and with_past else 0, -1):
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
        if self.dynamics.rates:
            return Total(self, self._tidy(self._against(value, Source(self.dynamics.rates))))
        # The mean rate is R * mu, and R is moved onto the tree.
        value = self.add(value, self.climb(value, ()))
        total: Poly = {}
        lengths = (1 << self._width * (self.gaps + 1)) - 1
        for k, source in enumerate(self.dynamics.sources):
            shift, part = k * self._width * (self.gaps + 1), self._against(value, source)
            accumulate(total, ((key - (key & lengths) + ((key & lengths) << shift), c) for key, c in part.items()))
        return Total(self, self._tidy(total))

    def _against(self, value: Value, source: Source) -> Poly:
        """The integral against one part of the immigration. For a step, the past is one more gap."""
        is_step = bool(source.gates)
        if is_step:
            value = {i: dict(function) for i, function in value.items()}
            for function, place in ((f, place) for f in value.values() for place in f if place % 2):
                function[place] = self.add_product({}, function[place], self.scalar(source.gates[place // 2]))
        steady: Function = {}
        for i, function in value.items():
            self._mix(steady, function, source.constant[i])
        first = 0 if is_step and self.stationary else 2
        total = self._filter(steady, None, is_step).get(first, {})
        accumulate(total, self._transfer(value, source.amplitudes, is_step).get(0, {}).get(first, {}).items())
        if first:
            self._add_beginning(total, steady, None, 0)
            for (mode, power), entries in source.amplitudes.items():
                for (i, _), series in entries.items():
                    self._add_beginning(total, self._mix({}, value.get(i, {}), series), mode, power)
        return total

    def _add_beginning(self, total: Poly, function: Function, mode: int | None, power: int) -> None:
        """Add the integral against t^power / power! exp(-kappa t) up to the first time, where t is 0."""
        if not power:
            accumulate(total, function.get(1, {}).items())
        for key, coefficient in function.get(0, {}).items():
            local = key & ((1 << self._width) - 1)
            own, *counts = self._unpack(local)
            if mode is not None:
                counts[mode] -= 1
            inverse = 1 / self._rate(counts)
            factor = inverse * ((-1) ** power * math.factorial(own + power) // math.factorial(power))
            accumulate(total, [(key - local, coefficient * math.prod([inverse] * (own + power), start=factor))])

    def run(self, problem: Problem) -> Total:
        def lift(scalar: sp.Expr) -> Total:
            return Total(self, self.scalar(self.dynamics.lift(scalar)))

        return OverMarks(self, problem.leaves, problem.process).run(problem.fold, self.close, lift, problem.constants)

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
        return tuple(self._unpack(key >> (piece * self._width)) for piece in range(1, self.lengths + 1))

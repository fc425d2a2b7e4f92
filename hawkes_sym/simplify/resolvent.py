"""R(s) = (I - g(s))^-1 for a model's Laplace transform, as exact fractions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.model.couplings import PairCoupling
from hawkes_sym.model.process import Process
from hawkes_sym.polynomials.fractions import Fraction, Polynomial, Ring, invert
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import symbols_of
from hawkes_sym.simplify.jets import Orders
from hawkes_sym.simplify.taylor import splits, taylor_coefficient

#: The Laplace variable. No text parses to its name.
S = sp.Symbol("s'")
#: Taylor coefficients in the parameters, by order. Without derivatives there is only the first.
FractionSeries: TypeAlias = dict[Orders, Fraction]


def transforms(coupling: PairCoupling, s: sp.Expr) -> dict[tuple[int, int], sp.Expr]:
    """The Laplace transform of each kernel. Raises if one is not known."""
    result = {}
    for pair, parts in coupling.pairs.items():
        known = [part.transform(s) if s != 0 else part.integral() for part in parts]
        if any(value is None for value in known):
            raise NoClosedFormError(
                f"the Laplace transform of kernel[{pair[0]}][{pair[1]}] is not known; call the formula to "
                "evaluate it numerically, or see tree_expansion for the general sum over trees"
            )
        result[pair] = sp.Add(*known)
    return result


def decay_symbols(process: Process, point: Mapping[sp.Symbol, sp.Expr]) -> set[sp.Symbol]:
    """The symbols in the kernels' decays and exponents, which come first in a difference such as beta - alpha."""
    return symbols_of(substitute(scale, point) for part in process.pairs.parts() for scale in part.scales())


def count_modes(process: Process) -> int:
    """An upper bound on the number of modes, from the filters that the receivers need, or the sources."""
    counts = []
    for side in (0, 1):
        degrees: dict[tuple[object, ...], int] = {}
        for pair, parts in process.pairs.pairs.items():
            for part in parts:
                factor, degree = part.denominator()
                degrees[pair[side], factor] = max(degrees.get((pair[side], factor), 0), degree)
        counts.append(sum(degrees.values()))
    return min(counts)


class Resolvent:
    """The resolvent at `point`, with its Taylor coefficients of the given `orders` in the parameters.

    Expanding before any mode is found keeps derivatives exact where modes meet. `others` are the
    expressions in the parameters, and `extras` those already at the point, that the ring must hold.
    `kernels` may stand in for the transforms of the model's kernels at `s`.
    """

    def __init__(
        self,
        process: Process,
        s: sp.Expr,
        point: Mapping[sp.Symbol, sp.Expr],
        orders: Sequence[Orders],
        others: Iterable[sp.Expr],
        extras: Iterable[sp.Expr],
        longest: int,
        kernels: dict[tuple[int, int], sp.Expr] | None = None,
    ) -> None:
        self.process = process
        self.point = point
        self.orders = orders
        self._kernels = kernels or transforms(process.pairs, s)
        self._components = [transforms(coupling, s) for _, coupling in process.marks.components]
        constant_baseline = () if process.varies else process.exact_baseline
        exprs = {*self._kernels.values(), *constant_baseline, *others}
        exprs |= {entry for component in self._components for entry in component.values()}
        self._taylor = {expr: [taylor_coefficient(expr, point, k) for k in orders] for expr in exprs}
        if any(value.has(sp.nan, sp.zoo) for values in self._taylor.values() for value in values):
            raise NoClosedFormError("the closed form is 0/0 at these values; call the formula to evaluate it")
        every = [s, *extras, *(value for values in self._taylor.values() for value in values)]
        self.ring = Ring(every, decay_symbols(process, point), longest)

    def series(self, expr: sp.Expr) -> FractionSeries:
        """The Taylor coefficients of one of the expressions that the ring was made to hold."""
        return {orders: self.ring.lift(value) for orders, value in zip(self.orders, self._taylor[expr])}

    @cached_property
    def matrices(self) -> dict[Orders, list[list[Fraction]]]:
        """R, by order."""
        return self._inverted()

    def _inverted(self) -> dict[Orders, list[list[Fraction]]]:
        types = range(self.process.dim)
        zero = self.ring.constant(0)
        kernels = {pair: self.series(expr) for pair, expr in self._kernels.items()}
        base = self.orders[0]
        system = [[int(i == j) - kernels.get((i, j), {}).get(base, zero) for j in types] for i in types]
        found = {base: invert(system)}
        for orders in self.orders[1:]:
            # From (I - g) R = I: R_k = R_0 * sum of g_a R_(k - a) over a > 0.
            inner = [[zero for _ in types] for _ in types]
            for (i, m), kernel in kernels.items():
                for j in types:
                    terms = (kernel[a] * found[b][m][j] for a, b in splits(orders) if a != base)
                    inner[i][j] = sum(terms, inner[i][j]).reduced()
            found[orders] = [
                [sum((found[base][i][m] * inner[m][j] for m in types), zero).reduced() for j in types] for i in types
            ]
        return found

    @cached_property
    def psi(self) -> dict[Orders, list[list[Fraction]]]:
        """R - I, by order."""
        base = self.orders[0]
        first = [[(x - int(i == j)).reduced() for j, x in enumerate(row)] for i, row in enumerate(self.matrices[base])]
        return self.matrices | {base: first}

    @cached_property
    def components(self) -> list[dict[Orders, list[list[Fraction]]]]:
        """R times each component of a marked kernel, by order."""
        types = range(self.process.dim)
        zero = self.ring.constant(0)

        def entry(kernels: dict[tuple[int, int], sp.Expr], orders: Orders, i: int, j: int) -> Fraction:
            column = [(m, self.series(kernels[m, j])) for m in types if (m, j) in kernels]
            terms = (self.matrices[a][i][m] * series[b] for a, b in splits(orders) for m, series in column)
            return sum(terms, zero).reduced()

        return [
            {orders: [[entry(kernels, orders, i, j) for j in types] for i in types] for orders in self.orders}
            for kernels in self._components
        ]

    def poles(self, others: Sequence[Fraction] = ()) -> list[int]:
        """The numbers of the ring's factors in the Laplace variable that divide a denominator of Psi or `others`."""
        s = self.ring.generators.index(S)
        entries = [entry for matrix in self.psi.values() for row in matrix for entry in row] + list(others)
        return sorted({n for entry in entries for n in entry.bottom if self.ring.factors[n].degrees()[s] > 0})

    def coefficients(self, polynomial: Polynomial) -> list[Fraction]:
        """The coefficients of s^0, s^1, ..."""
        s = self.ring.generators.index(S)
        found: list[Fraction] = []
        while not polynomial.is_zero():
            found.append(Fraction(self.ring, polynomial.subs({s: 0}), {}))
            polynomial = polynomial.derivative(s) / len(found)
        return found

    def at(self, value: Fraction, image: Fraction) -> Fraction:
        """A fraction with the polynomial `image` in place of the Laplace variable."""
        generators = self.ring.generators
        if S not in generators:
            return value
        return value.compose([image.top if g == S else self.ring.lift(g).top for g in generators])

    def rates(self) -> list[FractionSeries]:
        """The stationary rates R(0) mu."""
        zero = self.ring.constant(0)
        baseline = [self.series(rate) for rate in self.process.exact_baseline]

        def rate(i: int, orders: Orders) -> Fraction:
            pairs = ((r, mu[b]) for a, b in splits(orders) for r, mu in zip(self.matrices[a][i], baseline))
            return sum((self.at(r, zero) * mu for r, mu in pairs), zero).reduced()

        return [{orders: rate(i, orders) for orders in self.orders} for i in range(self.process.dim)]

"""The frequency algebra, exactly: polyspectra, and at frequency zero the integrated cumulants.

In frequency a convolution is a product. So a value is one scalar for each type, and to climb an edge is to multiply by
Psi at the sum of the frequencies of the leaves below.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import sympy as sp
from flint import fmpq_mat

from hawkes_sym.model.averaging import OverMarks, Survey
from hawkes_sym.model.couplings import PairCoupling
from hawkes_sym.model.marks import Marks
from hawkes_sym.model.process import Process
from hawkes_sym.model.readings import Leaf, Shape
from hawkes_sym.model.weights import Weights
from hawkes_sym.polynomials.fractions import Fraction, OverBudget, rational
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.fields import Element
from hawkes_sym.simplify.imaginary import with_imaginary_unit
from hawkes_sym.simplify.named_modes import NamedModes, ResolventInModes
from hawkes_sym.simplify.resolvent import Resolvent, S, transforms
from hawkes_sym.tree_engine.fold import Fold, Leaves

Vector: TypeAlias = list[Element]
Rows: TypeAlias = Sequence[Sequence[Element]]

#: Past this many monomials a single fraction is unreadable, and R and Psi are named instead.
LONGEST_INTEGRATED = 3000
LONGEST_SPECTRUM = 300
#: A polyspectrum has a denominator for each subset of its leaves, so past this order one fraction is not even tried.
_HIGHEST_SPECTRUM = 4


@dataclass
class Vectors:
    """A value is one scalar for each type. Edges are matrices, which may depend on the leaves below."""

    lift: Callable[[sp.Expr], Element]
    dim: int
    psi: Callable[[Leaves], Rows]
    #: R times each component of a marked kernel.
    components: Callable[[Leaves], Sequence[Rows]]
    tidy: Callable[[Element], Element] = lambda value: value

    def source(self, shape: Shape, weights: Weights) -> Vector:
        return list(map(self.lift, weights.exact(self.dim)))

    def add(self, a: Vector, b: Vector) -> Vector:
        return [self.tidy(x + y) for x, y in zip(a, b)]

    def scale(self, value: Vector, factor: sp.Expr) -> Vector:
        return [x * self.lift(factor) for x in value]

    def products(self, terms: Sequence[tuple[int, Vector, Vector]]) -> Vector:
        return [self.tidy(sum(a[m] * b[m] * count for count, a, b in terms)) for m in range(self.dim)]

    def climb(self, value: Vector, leaves: Leaves) -> Vector:
        return self.carry(value, self.psi(leaves))

    def climb_components(self, value: Vector, leaves: Leaves) -> list[Vector]:
        return [self.carry(value, matrix) for matrix in self.components(leaves)]

    def carry(self, value: Sequence[Element], matrix: Rows) -> Vector:
        """The value, as a row, times a matrix."""
        return [self.tidy(dot(value, column)) for column in zip(*matrix)]


def dot(a: Sequence[Element], b: Sequence[Element]) -> Element:
    return sum(x * y for x, y in zip(a, b))


class Statics:
    """R, Psi and the rates at frequency zero, as rationals where the model allows and else as fractions.

    `others` are the further expressions that `lift` will be given, and `longest` the most monomials in a fraction.
    """

    def __init__(self, process: Process, others: Sequence[sp.Expr], longest: int) -> None:
        exact = Resolvent(process, sp.S.Zero, {}, [()], others, (), longest)
        self.ring = exact.ring
        self.process = process
        self.dim = process.dim
        if self.ring.generators:
            self._solve_in_fractions(exact)
        else:
            self._solve_in_rationals()

    def _solve_in_fractions(self, exact: Resolvent) -> None:
        self.resolvent: Rows = exact.matrices[()]
        self.psi: Rows = exact.psi[()]
        self.rates = [series[()] for series in exact.rates()]
        #: R times each component of a marked kernel.
        self.components: Sequence[Rows] = [part[()] for part in exact.components]

    def _solve_in_rationals(self) -> None:
        """The same by FLINT's matrices, which reach far more types."""
        types = range(self.dim)
        identity = fmpq_mat([[int(i == j) for j in types] for i in types])
        inverse = (identity - fmpq_mat(self.integrals(self.process.pairs))).inv()
        baseline = list(map(self.lift, self.process.exact_baseline))
        self.resolvent = inverse.tolist()
        self.psi = (inverse - identity).tolist()
        self.rates = [dot(row, baseline) for row in self.resolvent]
        components = (fmpq_mat(self.integrals(kernels)) for _, kernels in self.process.marks.components)
        self.components = [(inverse * component).tolist() for component in components]

    def integrals(self, coupling: PairCoupling) -> list[list[Element]]:
        """The matrix of the integrals of some kernels."""
        types = range(self.dim)
        return [[self.lift(coupling.integrals.get((i, j), sp.S.Zero)) for j in types] for i in types]

    def lift(self, expr: sp.Expr) -> Element:
        return self.ring.lift(expr) if self.ring.generators else self.ring.lift(expr).number()

    def tidy(self, value: Element) -> Element:
        return value.reduced() if self.ring.generators else value

    def expr(self, value: Element) -> sp.Expr:
        return self.ring.expr(value) if self.ring.generators else rational(value)

    def cumulant(self, leaves: Sequence[Leaf], fold: Fold) -> Element:
        """One fraction. Raises OverBudget if that is too long to read."""
        longest = self.ring.longest
        self.ring.longest = min(longest, LONGEST_INTEGRATED)
        try:
            algebra = Vectors(self.lift, self.dim, lambda _: self.psi, lambda _: self.components, self.tidy)
            return OverMarks(algebra, leaves, self.process).run(fold, lambda top: dot(top, self.rates), self.lift)
        finally:
            self.ring.longest = longest


def _generators(frequencies: Sequence[sp.Expr]) -> list[sp.Symbol]:
    """A symbol z_k for each i omega_k but the last, in which a polyspectrum has real coefficients."""
    return [sp.Symbol(f"z'{k}") for k in range(len(frequencies) - 1)]


class Spectrum:
    """A polyspectrum at the frequencies of its leaves, which are all zero for an integrated cumulant."""

    def __init__(self, process: Process, leaves: Sequence[Leaf], fold: Fold, longest: int) -> None:
        self.process = process
        self.leaves = leaves
        self.fold = fold
        self.longest = longest
        self.scalars = [*fold.scalars, *Survey(leaves, process, fold).scalars]
        self.statics = Statics(process, self.scalars, longest)

    def factored(self, frequencies: Sequence[sp.Expr]) -> sp.Expr | None:
        """One factored fraction, if the transform is rational and the fraction is short enough to read."""
        try:
            if not any(frequencies):
                return self.statics.expr(self.statics.cumulant(self.leaves, self.fold))
            if self.process.pairs.is_exponential and len(frequencies) <= _HIGHEST_SPECTRUM:
                free = _generators(frequencies)
                exact = Resolvent(self.process, S, {}, [()], self.scalars, free, LONGEST_SPECTRUM)
                return self._rational(frequencies, exact)
        except OverBudget:
            pass
        return None

    def in_modes(
        self, frequencies: Sequence[sp.Expr], name: Callable[[str, object], sp.Symbol]
    ) -> tuple[sp.Expr, NamedModes]:
        """One fraction in named modes and rates, with their definitions. Raises OverBudget if it is long."""
        exact = ResolventInModes(self.process, name, self.scalars, _generators(frequencies))
        return self._rational(frequencies, exact), exact.names

    def _rational(self, frequencies: Sequence[sp.Expr], exact: Resolvent) -> sp.Expr:
        """The polyspectrum as a fraction."""
        free = _generators(frequencies)
        ring = exact.ring
        zero = ring.constant(0)
        zs = [zero if omega == 0 else ring.lift(z) for z, omega in zip(free, frequencies)]
        zs.append(-sum(zs, zero))

        def at(matrix: Rows, some: Leaves) -> Rows:
            z = sum((zs[k] for k in some), zero)
            return [[exact.at(entry, z) for entry in row] for row in matrix]

        def components(some: Leaves) -> list[Rows]:
            return [at(part[()], some) for part in exact.components]

        rates = [series[()] for series in exact.rates()]
        algebra = Vectors(ring.lift, self.process.dim, partial(at, exact.psi[()]), components, Fraction.reduced)
        value = OverMarks(algebra, self.leaves, self.process).run(self.fold, lambda top: dot(top, rates), ring.lift)
        return substitute(with_imaginary_unit(ring, value, free), dict(zip(free, frequencies)))

    def at_frequency(self, omega: sp.Symbol) -> tuple[Rows, Rows]:
        """R and Psi as functions of the frequency."""
        kernels = transforms(self.process.pairs, S)
        hidden = {S: sp.I * omega}
        if not self.process.pairs.is_exponential:
            # Such transforms read best as they are, so the ring sees only a symbol for each.
            symbols = {value: sp.Symbol(f"g'{k}") for k, value in enumerate(dict.fromkeys(kernels.values()))}
            hidden |= {symbol: substitute(value, {S: sp.I * omega}) for value, symbol in symbols.items()}
            kernels = {pair: symbols[value] for pair, value in kernels.items()}
        exact = Resolvent(replace(self.process, marks=Marks()), S, {}, [()], (), (), self.longest, kernels)

        def written(matrix: Rows) -> Rows:
            return [[substitute(exact.ring.expr(entry), hidden) for entry in row] for row in matrix]

        return written(exact.matrices[()]), written(exact.psi[()])

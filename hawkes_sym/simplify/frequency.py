"""The frequency algebra, exactly: polyspectra, and at frequency zero the integrated cumulants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq_mat

from hawkes_sym.model.averaging import OverMarks, Survey
from hawkes_sym.model.couplings import PairCoupling
from hawkes_sym.model.marks import Marks
from hawkes_sym.model.observables import Leaf, Shape
from hawkes_sym.model.process import Process
from hawkes_sym.model.weights import Weights
from hawkes_sym.polynomials import build
from hawkes_sym.polynomials.fractions import Fraction, OverBudget, Polynomial, Ring, rational
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.resolvent import Resolvent, S, transforms
from hawkes_sym.tree_engine.fold import Fold, Leaves

Vector: TypeAlias = list[Any]
Rows: TypeAlias = Sequence[Sequence[Any]]

#: Past this many monomials a single fraction is unreadable, and R and Psi are named instead.
LONGEST_INTEGRATED, LONGEST_SPECTRUM = 3000, 300


@dataclass
class Vectors:
    """A value is one scalar for each type. Edges are matrices, which may depend on the leaves below."""

    lift: Callable[[sp.Expr], Any]
    dim: int
    psi: Callable[[Leaves], Rows]
    #: R times each component of a marked kernel.
    components: Callable[[Leaves], Sequence[Rows]]
    tidy: Callable[[Any], Any] = lambda value: value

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

    def carry(self, value: Sequence[Any], matrix: Rows) -> Vector:
        return [self.tidy(dot(value, column)) for column in zip(*matrix)]


def dot(a: Sequence[Any], b: Sequence[Any]) -> Any:
    return sum(x * y for x, y in zip(a, b))


class Statics:
    """R, Psi and the rates at frequency zero, as rationals where the model allows and else as fractions."""

    def __init__(self, process: Process, others: Sequence[sp.Expr], longest: int) -> None:
        self.exact = exact = Resolvent(process, sp.S.Zero, {}, [()], others, (), longest)
        self.ring = ring = exact.ring
        self.process, self.dim = process, process.dim
        self.components: Sequence[Rows]
        self.resolvent: Rows
        self.psi: Rows
        if ring.generators:
            self.resolvent, self.psi = exact.matrices[()], exact.psi[()]
            self.rates = [series[()] for series in exact.rates()]
            self.components = [part[()] for part in exact.components]
        else:
            identity = fmpq_mat([[int(i == j) for j in range(self.dim)] for i in range(self.dim)])
            system = fmpq_mat(identity)
            for pair, value in process.pairs.integrals.items():
                system[pair] -= self.lift(value)
            inverse = system.inv()
            self.resolvent, self.psi = inverse.tolist(), (inverse - identity).tolist()
            self.rates = [dot(row, list(map(self.lift, process.exact_baseline))) for row in self.resolvent]
            self.components = [(inverse * fmpq_mat(self.integrals(c))).tolist() for _, c in process.marks.components]

    def integrals(self, coupling: PairCoupling) -> list[list[Any]]:
        types = range(self.dim)
        return [[self.lift(coupling.integrals.get((i, j), sp.S.Zero)) for j in types] for i in types]

    def lift(self, expr: sp.Expr) -> Any:
        return self.ring.lift(expr) if self.ring.generators else self.ring.lift(expr).number()

    def tidy(self, value: Any) -> Any:
        return value.reduced() if self.ring.generators else value

    def expr(self, value: Any) -> sp.Expr:
        return self.ring.expr(value) if self.ring.generators else rational(value)

    def cumulant(self, leaves: Sequence[Leaf], fold: Fold) -> Any:
        """One fraction. Raises OverBudget if that is too long to read."""
        longest, self.ring.longest = self.ring.longest, min(self.ring.longest, LONGEST_INTEGRATED)
        try:
            algebra = Vectors(self.lift, self.dim, lambda _: self.psi, lambda _: self.components, self.tidy)
            return OverMarks(algebra, leaves, self.process).run(fold, lambda top: dot(top, self.rates), self.lift)
        finally:
            self.ring.longest = longest


class Spectrum:
    """A polyspectrum at the frequencies of its leaves, which are all zero for an integrated cumulant."""

    def __init__(self, process: Process, leaves: Sequence[Leaf], fold: Fold, longest: int) -> None:
        self.process, self.leaves, self.fold, self.longest = process, leaves, fold, longest
        self.scalars = [*fold.scalars, *Survey(leaves, process, fold).scalars]
        self.statics = Statics(process, self.scalars, longest)

    def factored(self, frequencies: Sequence[sp.Expr]) -> sp.Expr | None:
        """One factored fraction, if the transform is rational and the fraction is short enough to read."""
        try:
            if not any(frequencies):
                return self.statics.expr(self.statics.cumulant(self.leaves, self.fold))
            if self.process.pairs.is_exponential and len(frequencies) <= 4:
                return self._rational(frequencies)
        except OverBudget:
            pass
        return None

    def _rational(self, frequencies: Sequence[sp.Expr]) -> sp.Expr:
        # The generator z_k stands for i omega_k, which keeps the coefficients real.
        free = [sp.Symbol(f"z'{k}") for k in range(len(frequencies) - 1)]
        exact = Resolvent(self.process, S, {}, [()], self.scalars, free, LONGEST_SPECTRUM)
        ring = exact.ring
        zs = [ring.lift(z) * int(omega != 0) for z, omega in zip(free, frequencies)]
        zero = ring.constant(0)
        zs.append(-sum(zs, zero))

        def at(matrix: Rows) -> Callable[[Leaves], Rows]:
            return lambda some: [[exact.at(x, sum((zs[k] for k in some), zero)) for x in row] for row in matrix]

        def components(some: Leaves) -> list[Rows]:
            return [at(part[()])(some) for part in exact.components]

        rates = [series[()] for series in exact.rates()]
        algebra = Vectors(ring.lift, self.process.dim, at(exact.psi[()]), components, Fraction.reduced)
        value = OverMarks(algebra, self.leaves, self.process).run(self.fold, lambda top: dot(top, rates), ring.lift)
        return substitute(_with_imaginary_unit(ring, value, free), dict(zip(free, frequencies)))

    def at_frequency(self, omega: sp.Symbol) -> tuple[Rows, Rows]:
        """R and Psi as functions of the frequency."""
        kernels, hidden = transforms(self.process.pairs, S), {S: sp.I * omega}
        if not self.process.pairs.is_exponential:
            # Such transforms read best as they are, so the ring sees only a symbol for each.
            symbols = {value: sp.Symbol(f"g'{k}") for k, value in enumerate(dict.fromkeys(kernels.values()))}
            hidden |= {symbol: substitute(value, {S: sp.I * omega}) for value, symbol in symbols.items()}
            kernels = {pair: symbols[value] for pair, value in kernels.items()}
        exact = Resolvent(replace(self.process, marks=Marks()), S, {}, [()], (), (), self.longest, kernels)
        resolvent, psi = (
            [[substitute(exact.ring.expr(x), hidden) for x in row] for row in matrices[()]]
            for matrices in (exact.matrices, exact.psi)
        )
        return resolvent, psi


def _with_imaginary_unit(ring: Ring, value: Fraction, zs: Sequence[sp.Symbol]) -> sp.Expr:
    """The fraction at i times each z, with conjugate factors joined into real ones."""
    positions = [ring.generators.index(z) for z in zs]

    def parts(polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
        found: tuple[dict[Any, Any], ...] = ({}, {})
        for exponents, c in polynomial.terms():
            degree = int(sum(exponents[k] for k in positions))
            found[degree % 2][exponents] = c * (-1) ** (degree // 2)
        return ring.context.from_dict(found[0]), ring.context.from_dict(found[1])

    def write(polynomial: Polynomial) -> sp.Expr:
        return ring.expr(Fraction(ring, polynomial, {}))

    constant, exponents = ring.factored(value)
    split = {number: parts(ring.factors[number]) for number in exponents}
    factors = []
    for number, (real, imaginary) in split.items():
        if not (exponent := int(exponents[number])):
            continue
        sign, turn = (1 if ring.is_positive(part) else -1 for part in (real, imaginary))
        if imaginary.is_zero():
            factors += [sp.S(sign) ** exponent, write(real * sign) ** exponent]
            continue
        mirrors = [(other, s) for other in split for s in (1, -1) if split[other] == (real * s, -imaginary * s)]
        if mirrors and mirrors[0][0] != number and exponents[mirrors[0][0]] == exponent:
            exponents[mirrors[0][0]] = 0
            factors += [
                sp.S(mirrors[0][1]) ** exponent,
                (write(real * sign) ** 2 + write(imaginary * turn) ** 2) ** exponent,
            ]
        else:
            factor = write(real * sign) + sign * turn * sp.I * write(imaginary * turn)
            factors += [sp.S(sign) ** exponent, factor**exponent]
    return build.product([rational(constant), *factors])

"""One type with one exponential, which is derived once for all parameters.

With time measured in units of 1/kappa, kappa = beta - alpha, only m = mu/kappa and r = alpha/kappa
are left. Every quantity is then kappa^degree times a polynomial in m, r, x_k and exp(-x_k), where
x_k is kappa times gap k. That is the form from which `codegen/series.py` builds its series, and in which
the result is printed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from hawkes_sym.model.marks import Mark
from hawkes_sym.model.problem import Problem
from hawkes_sym.model.process import Process
from hawkes_sym.model.readings import SharedInstant
from hawkes_sym.polynomials.fractions import Polynomial
from hawkes_sym.simplify.exppoly import Dynamics, ExactRoot, ExpPolynomials, Inflows, LiftedRate, MeanRates
from hawkes_sym.simplify.jets import Orders
from hawkes_sym.simplify.packed import Monomial, accumulate
from hawkes_sym.tape.nodes import Node
from hawkes_sym.tree_engine.fold import number_alike

_CONTEXT = fmpq_mpoly_ctx.get(("m", "r"), "lex")
M, R = _CONTEXT.gens()
ZERO = _CONTEXT.constant(0)
ONE = _CONTEXT.constant(1)

_ScaledTerms = Iterator[tuple[Monomial, Polynomial]]


def one_type_parameters(process: Process) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """mu, alpha and beta, if the model has one type and one exponential."""
    if process.dim > 1 or not process.pairs.pairs:
        return None
    parts = process.pairs.pairs[0, 0]
    decays = {part.plain_decay for part in parts}
    if len(decays) > 1 or None in decays:
        return None
    return process.exact_baseline[0], sp.Add(*(part.coefficient for part in parts)), decays.pop()


def _with_power_changed(monomial: Monomial, gap: int, change: int) -> Monomial:
    power, count = monomial[gap]
    return (*monomial[:gap], (power + change, count), *monomial[gap + 1 :])


@dataclass(frozen=True)
class Scaled:
    """kappa^degree times the sum of coefficient(m, r) * monomial(x)."""

    degree: int
    terms: dict[Monomial, Polynomial]

    def partial(self, orders: Orders) -> Scaled:
        """A derivative, with an order for each gap and then for mu, alpha and beta."""
        gaps = len(orders) - 3
        steps: list[Callable[[Scaled], Scaled]] = [partial(Scaled.by_gap, gap=gap) for gap in range(gaps)]
        steps += [Scaled.by_mu, Scaled.by_alpha, Scaled.by_beta]
        result = self
        for step, order in zip(steps, orders):
            for _ in range(order):
                result = step(result)
        return result

    def by_gap(self, gap: int) -> Scaled:
        """The derivative by a gap, which is kappa times that by its x."""

        def terms(monomial: Monomial, coefficient: Polynomial) -> _ScaledTerms:
            power, count = monomial[gap]
            yield _with_power_changed(monomial, gap, -1), coefficient * power
            yield monomial, coefficient * -count

        return self._mapped(terms, self.degree + 1)

    def by_mu(self) -> Scaled:
        def terms(monomial: Monomial, coefficient: Polynomial) -> _ScaledTerms:
            yield monomial, coefficient.derivative("m")

        return self._mapped(terms, self.degree - 1)

    def by_alpha(self) -> Scaled:
        """Alpha moves r, and also moves kappa the other way."""

        def terms(monomial: Monomial, coefficient: Polynomial) -> _ScaledTerms:
            yield monomial, coefficient.derivative("r")
            yield from self._by_kappa(monomial, -coefficient)

        return self._mapped(terms, self.degree - 1)

    def by_beta(self) -> Scaled:
        return self._mapped(self._by_kappa, self.degree - 1)

    def _by_kappa(self, monomial: Monomial, coefficient: Polynomial) -> _ScaledTerms:
        """The terms of kappa d/dkappa of one term. Each x is proportional to kappa, and m and r to its inverse."""
        powers = self.degree + sum(power for power, _ in monomial)
        yield monomial, coefficient * powers - M * coefficient.derivative("m") - R * coefficient.derivative("r")
        for gap, (_, count) in enumerate(monomial):
            yield _with_power_changed(monomial, gap, 1), coefficient * -count

    def _mapped(self, function: Callable[[Monomial, Polynomial], _ScaledTerms], degree: int) -> Scaled:
        """The sum of what a function gives for each term."""
        terms = accumulate({}, (new for term in self.terms.items() for new in function(*term)))
        return Scaled(degree, {monomial: coefficient for monomial, coefficient in terms.items() if coefficient})

    def node(self, mu: Node, alpha: Node, kappa: Node, gaps: Sequence[Node]) -> Node:
        """The value, by Horner's rule."""
        tape = kappa.tape
        ratios = [mu / kappa, alpha / kappa]
        scale = kappa**self.degree
        bases = [base for gap in gaps for base in ((-(kappa * gap)).apply("exp"), kappa * gap)]
        terms = []
        for monomial, coefficient in self.terms.items():
            exponents = [exponent for power, count in monomial for exponent in (count, power)]
            terms.append((exponents, tape.horner(ratios, monomials(coefficient)) * scale))
        return tape.horner(bases, terms)


def monomials(polynomial: Polynomial) -> list[tuple[tuple[int, ...], fmpq]]:
    """The terms of a polynomial, with its exponents as Python's integers."""
    return [(tuple(map(int, exponents)), coefficient) for exponents, coefficient in polynomial.terms()]


def scaled_weight(problem: Problem) -> sp.Expr | None:
    """The product of the leaves' weights, if apart from it the problem has no scale but the model's. Else None."""
    if not problem.immigration.is_constant or problem.process.marks.components or problem.responses:
        return None
    if any(len(leaf) > 1 for leaf in problem.leaves):
        return None
    if not all(scalar.is_Rational for scalar in problem.fold.scalars):
        return None
    factors = [(reading.factor, reading.weights.exact(1)[0]) for reading in problem.readings]
    if any(factor.has(Mark) or weight.has(Mark) for factor, weight in factors):
        return None
    return sp.Mul(*(factor * weight for factor, weight in factors))


def _scaled_root(problem: Problem) -> ExactRoot:
    """The constant immigration m. The mean rate is m/(1 - alpha/beta), which is m (1 + r)."""
    if problem.immigration.is_steady:
        return MeanRates([{(): M * (1 + R)}])
    return Inflows([LiftedRate([{(): M}])])


def scaled_fold(problem: Problem) -> Scaled:
    """The sum over trees with every weight 1. Here Psi is r exp(-x)."""
    leaves = tuple((type(reading)(times=reading.times),) for reading in problem.readings)
    fold = replace(problem.fold, leaves=number_alike(leaves))
    dynamics = Dynamics(
        dim=1,
        modes=[fmpq(1)],
        vanishes=lambda counts: False,
        lift=lambda number: {(): ONE * fmpq(number.p, number.q)},
        psi={(0, 0): {(0, 0): {(): R}}},
    )
    algebra = ExpPolynomials(dynamics, problem.stretches, _scaled_root(problem))
    whole = algebra.run(replace(problem, leaves=leaves, fold=fold))
    terms = {algebra.monomial(key): coefficient for key, coefficient in whole.items() if coefficient}
    return Scaled(_count_rates(problem), terms)


def _count_rates(problem: Problem) -> int:
    """The power of 1/time in the quantity's unit. Instants that share an event share its Dirac mass."""
    rates = [reading for reading in problem.readings if reading.is_rate]
    shared = [reading.times for reading in rates if isinstance(reading, SharedInstant)]
    return len(rates) - len(shared) + len(set(shared))


@cache
def lineage_weights(order: int) -> tuple[list[Polynomial], list[Polynomial]]:
    """The weights of the sum over trees gap by gap, in which the state is the number of lineages.

    This is a shortcut beside the fold, for densities: it takes no products of subsets of the leaves.

    Back in time, the trees' generating function obeys phi' = -phi + r (exp(phi) - 1 - phi). It is
    a series phi(y) in a y that just decays as exp(-x), so y^k stands for k lineages. Passing a leaf
    applies r q(y) d/dy, with q = exp(phi) / phi'(y), and the first leaf starts from
    m (1 + r) q(y) phi(y) / y. Returns the coefficients of that start, and of r q.
    """
    phi = [ZERO, ONE]
    exponential = [ONE, ONE]
    for k in range(2, order + 1):
        # The coefficient of y^k in exp(phi) - 1 - phi, from (exp(phi))' = phi' exp(phi).
        higher = sum((phi[j] * exponential[k - j] * j for j in range(1, k)), ZERO) / k
        phi.append(R * higher / (1 - k))
        exponential.append(phi[k] + higher)
    q: list[Polynomial] = []
    for k in range(order):
        q.append(exponential[k] - sum(q[j] * phi[k - j + 1] * (k - j + 1) for j in range(k)))
    start = [M * (1 + R) * sum(q[j] * phi[k - j + 1] for j in range(k + 1)) for k in range(order)]
    return start, [R * coefficient for coefficient in q]


def scaled_density(order: int) -> Scaled:
    """The stationary density, as a sum over the number of lineages that cross each gap."""
    start, passing = lineage_weights(order)
    if order == 1:
        return Scaled(1, {(): start[0]})
    # A gap that k lineages cross has the monomial exp(-k x).
    paths: dict[Monomial, Polynomial] = {((0, k),): start[k] for k in range(1, order)}
    for leaves_to_come in range(order - 2, 0, -1):
        longer = {}
        for path, weight in paths.items():
            _, before = path[-1]
            for after in range(max(before - 1, 1), leaves_to_come + 1):
                longer[(*path, (0, after))] = weight * passing[after - before + 1] * before
        paths = longer
    # One lineage crosses the last gap, and ends in the last leaf.
    return Scaled(order, {path: weight * passing[0] for path, weight in paths.items()})


class DensitySweep:
    """The density by the same sweep as nodes, in a number of operations that is cubic in the order."""

    def __init__(self, mu: Node, alpha: Node, kappa: Node, order: int) -> None:
        self._kappa = kappa
        self._ratios = [mu / kappa, alpha / kappa]
        self._order = order

    def value(self, gaps: Sequence[Node]) -> Node:
        return self._swept([(-self._kappa * gap).apply("exp") for gap in gaps], lambda number: number)

    def sum_of_terms(self) -> Node:
        """The value where all the times coincide."""
        return self._swept([self._kappa.tape.node(1)] * (self._order - 1), lambda number: number)

    def sum_of_sizes(self) -> Node:
        """The same with every number in the weights taken as positive. For alpha >= 0 it bounds the sizes."""
        return self._swept([self._kappa.tape.node(1)] * (self._order - 1), abs)

    def slowest_term(self) -> Node:
        """The coefficient of the term in which one lineage crosses every gap. Every other term decays faster."""
        start, passing = self._weights(lambda number: number)
        return start[1] * passing[1] ** (self._order - 2) * passing[0]

    def _weights(self, signed: Callable[[fmpq], fmpq]) -> list[list[Node]]:
        def as_node(weight: Polynomial) -> Node:
            terms = [(powers, signed(number)) for powers, number in monomials(weight)]
            return self._kappa.tape.horner(self._ratios, terms) * self._kappa

        return [list(map(as_node, weights)) for weights in lineage_weights(self._order)]

    def _swept(self, decays: Sequence[Node], signed: Callable[[fmpq], fmpq]) -> Node:
        by_lineages, passing = self._weights(signed)
        for decay in decays:
            following = []
            for after in range(len(by_lineages) - 1):
                terms = [by_lineages[k] * (passing[after - k + 1] * k) for k in range(1, after + 2)]
                following.append(decay.tape.polynomial(decay, [0, *terms]))
            by_lineages = following
        return by_lineages[0]

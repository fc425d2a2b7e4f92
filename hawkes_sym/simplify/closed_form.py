"""A density or a count cumulant in closed form, for any exponential-polynomial model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from hawkes_sym.model.process import Process
from hawkes_sym.model.weights import Weights
from hawkes_sym.simplify.exppoly import Dynamics, ExpPolynomials, Monomial, Poly, Total, accumulate
from hawkes_sym.simplify.fields import Taped
from hawkes_sym.simplify.fractions import OverBudget
from hawkes_sym.simplify.jets import Jet, Orders, factorial, lower_orders
from hawkes_sym.simplify.modes import Modes
from hawkes_sym.simplify.resolvent import Resolvent, S
from hawkes_sym.tape.nodes import Node, Tape
from hawkes_sym.tree_engine.fold import Fold, Support

#: Fractions longer than this are no longer readable, so the parts of the formula are named instead.
LONGEST_FRACTION = 600


@dataclass(frozen=True)
class Task:
    """What to compute, apart from the model."""

    supports: tuple[Support, ...]
    gaps: int
    stationary: bool
    fold: Fold

    def run(self, dynamics: Dynamics, lift: Callable[[sp.Expr], dict[Orders, Any]]) -> Total:
        algebra = ExpPolynomials(dynamics, self.supports, self.gaps, self.stationary)
        return self.fold.run(algebra, algebra.close, lambda c: Total(algebra, algebra.scalar(lift(c))))


class ClosedForm:
    """Coefficients of monomials in the gaps and in the exponential of each mode over each gap.

    `jet` is by the gaps and then by the parameters in `point`.
    """

    def __init__(
        self,
        process: Process,
        leaves: Sequence[Weights],
        point: Mapping[sp.Symbol, sp.Expr],
        jet: Jet,
        task: Task,
        tape: Tape,
        longest: int,
    ) -> None:
        weights = [leaf.exact(process.dim) for leaf in leaves]
        orders = lower_orders([(0,) * len(point), *(key[task.gaps :] for key in jet)])
        scalars = [*task.fold.scalars, *(weight for row in weights for weight in row)]
        resolvent = Resolvent(process, S, point, orders, scalars, jet.values(), longest)
        rates = resolvent.rates() if task.stationary else list(map(resolvent.series, process.exact_baseline))
        for force_tape in (False, True):
            self.modes = Modes(resolvent, tape, force_tape)
            self.field = self.modes.field
            resolvent.ring.longest = longest if isinstance(self.field, Taped) else LONGEST_FRACTION
            try:
                self.terms = self._merge(self._derive(resolvent, rates, weights, jet, task))
                break
            except OverBudget:
                if isinstance(self.field, Taped):
                    raise
            finally:
                resolvent.ring.longest = longest

    def _derive(
        self, resolvent: Resolvent, rates: list[Any], weights: list[list[sp.Expr]], jet: Jet, task: Task
    ) -> dict[Monomial, Any]:
        field = self.field
        joint = "" if len(rates) <= 10 else "_"

        def lift(series: dict[Any, Any]) -> dict[Any, Any]:
            return {orders: field.lift(value) for orders, value in series.items()}

        amplitudes: Any = defaultdict(lambda: defaultdict(dict))
        for orders, matrix in resolvent.psi.items():
            for i, row in enumerate(matrix):
                for j, entry in enumerate(row):
                    for (a, q), value in self.modes.residues(entry).items():
                        amplitudes[a, q][i, j][orders] = value
                        if not any(orders) and not q:
                            field.label(value, "A", f"{a + 1}_{i}{joint}{j}" if len(row) > 1 else str(a + 1))
        root = list(map(lift, rates))
        for i, series in enumerate(root if task.stationary else ()):
            field.label(series[resolvent.orders[0]], "lambda", str(i))
        lifted = [[lift(resolvent.series(weight)) for weight in row] for row in weights]
        modes = self.modes
        dynamics = Dynamics(modes.values, modes.vanishes, amplitudes, root, lifted, resolvent.orders, field.tidy)
        whole = task.run(dynamics, lambda c: lift(resolvent.series(c)))
        algebra = whole.algebra
        result: Poly = {}
        for key, weight in jet.items():
            part = algebra.coefficient(whole.poly, key[task.gaps :])
            for gap, order in enumerate(key[: task.gaps]):
                for _ in range(order):
                    part = algebra.differentiate(part, gap)
            scale = field.lift(resolvent.ring.lift(weight)) * factorial(key[task.gaps :])
            accumulate(result, ((monomial, value * scale) for monomial, value in part.items()))
        return {algebra.monomial(key): value for key, value in result.items()}

    def _merge(self, terms: dict[Monomial, Any]) -> dict[Monomial, Any]:
        """Join exponentials whose rates are equal, and drop the terms that cancel."""
        rates = {(0,) * len(self.modes), *(gap[1:] for monomial in terms for gap in monomial)}
        first: dict[Any, tuple[int, ...]] = {}
        ordered = sorted(rates, key=lambda counts: (sum(counts), counts))
        same = {counts: first.setdefault(self.modes.signature(counts), counts) for counts in ordered}
        merged: dict[Any, Any] = {}
        accumulate(merged, ((tuple((gap[0], *same[gap[1:]]) for gap in m), c) for m, c in terms.items()))
        merged = {monomial: self.field.tidy(value) for monomial, value in merged.items() if value}
        if isinstance(self.field, Taped):
            doubtful = list(merged)
            for bits in (2 * self.modes.bits, 8 * self.modes.bits):
                balls = self.modes.sampler.balls([merged[monomial] for monomial in doubtful], bits)
                doubtful = [m for m, ball in zip(doubtful, balls) if ball.is_finite() and ball.contains(0)]
            for monomial in doubtful:
                del merged[monomial]
        return merged

    def node(self, gaps: Sequence[Node]) -> Node:
        """The value, with each distinct exponential computed once and Horner's rule over all of them."""
        bases = [b for gap in gaps for b in (*((-mode * gap).apply("exp") for mode in self.modes.nodes), gap)]
        terms = (([e for gap in m for e in (*gap[1:], gap[0])], self.field.node(c)) for m, c in self.terms.items())
        return self.field.tape.horner(bases, terms).apply("real")

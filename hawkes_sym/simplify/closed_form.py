"""A quantity in time in closed form, for any exponential-polynomial model.

1. The Laplace transforms of Psi, of the responses and of the immigration are found as exact fractions (`resolvent.py`).
2. Their poles are the modes, which fix the field of the coefficients (`modes.py`, `fields.py`).
3. The sum over trees is run on exponential polynomials in that field (`exppoly.py`).
4. Exponentials with equal rates are joined, and the terms that cancel are dropped.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import sympy as sp

from hawkes_sym.kernels.part import Part
from hawkes_sym.model.immigration import Inflow
from hawkes_sym.model.problem import Problem
from hawkes_sym.polynomials.fractions import Fraction, OverBudget
from hawkes_sym.simplify.exppoly import Dynamics, ExactRoot, ExpPolynomials, Inflows, LiftedRate, MeanRates, Transfer
from hawkes_sym.simplify.fields import Element, Fractions, Taped
from hawkes_sym.simplify.jets import Jet, Orders, factorial, lower_orders
from hawkes_sym.simplify.modes import Modes
from hawkes_sym.simplify.named_modes import NamedModes, ResolventInModes
from hawkes_sym.simplify.packed import ByOrder, Monomial, Packed, accumulate
from hawkes_sym.simplify.resolvent import Resolvent, S
from hawkes_sym.tape.nodes import Node, Tape

#: Fractions longer than this are no longer readable, so the parts of the formula are named instead.
LONGEST_FRACTION = 600
#: Up to this many types each has one digit, so that A_1_01 can be read without a mark between the two.
_ONE_DIGIT = 10
#: A coefficient on the tape is 0 if it cannot be told from 0 at each of these multiples of the modes' precision.
_PRECISIONS_OF_ZERO = (2, 8)


def _transform(parts: Sequence[Part]) -> sp.Expr:
    return sp.Add(*(part.transform(S) for part in parts))


class _Lifter:
    """Takes expressions that the resolvent knows into the field of the modes."""

    def __init__(self, resolvent: Resolvent, modes: Modes) -> None:
        self.resolvent = resolvent
        self.modes = modes
        self.field = modes.field
        #: The order of the plain value among the Taylor coefficients.
        self.plain = resolvent.orders[0]
        self.scalar = cache(lambda expr: self.series(resolvent.series(expr)))

    def series(self, series: Mapping[Orders, Fraction]) -> ByOrder:
        return {orders: self.field.lift(value) for orders, value in series.items()}

    def matrix(self, transforms: Mapping[Orders, Sequence[Sequence[Fraction]]]) -> Transfer:
        """The inverse Laplace transform of a matrix, by partial fractions."""
        amplitudes: dict[tuple[int, int], dict[tuple[int, int], dict[Orders, Element]]] = {}
        for orders, matrix in transforms.items():
            for i, row in enumerate(matrix):
                for j, entry in enumerate(row):
                    for mode_and_power, value in self.modes.residues(entry).items():
                        amplitudes.setdefault(mode_and_power, defaultdict(dict))[i, j][orders] = value
        return amplitudes

    def column(self, transforms: Sequence[sp.Expr]) -> Transfer:
        """The same for one column of expressions."""
        entries = [self.resolvent.series(transform) for transform in transforms]
        return self.matrix({orders: [[entry[orders]] for entry in entries] for orders in self.resolvent.orders})


class _TransformedInflow(NamedTuple):
    """An inflow with, for each type, its constant term and the Laplace transform of its other terms."""

    inflow: Inflow
    constants: list[sp.Expr]
    transforms: list[sp.Expr]


class _RootSource(Protocol):
    """The immigration on its way into the field. It names the expressions that the ring must hold for it."""

    transforms: Sequence[sp.Expr]
    scalars: Sequence[sp.Expr]

    def solved(self, resolvent: Resolvent) -> Callable[[_Lifter], ExactRoot]:
        """Do what is the same in every field. The result gives the root in any one of them."""


class _ByInflows:
    """Any immigration that has a closed form."""

    def __init__(self, inflows: Sequence[Inflow]) -> None:
        self._parts = []
        for inflow in inflows:
            types = range(len(inflow.rates))
            constants = [inflow.constant(i) for i in types]
            transforms = [_transform(inflow.varying_parts(i)) for i in types]
            self._parts.append(_TransformedInflow(inflow, constants, transforms))
        self.transforms: Sequence[sp.Expr] = [transform for part in self._parts for transform in part.transforms]
        self.scalars: Sequence[sp.Expr] = [x for part in self._parts for x in (*part.constants, *part.inflow.gates)]

    def solved(self, resolvent: Resolvent) -> Callable[[_Lifter], ExactRoot]:
        return self._root

    def _root(self, lift: _Lifter) -> ExactRoot:
        lifted = []
        for inflow, constants, transforms in self._parts:
            in_field = list(map(lift.scalar, constants))
            amplitudes = lift.column(transforms)
            lifted.append(LiftedRate(in_field, amplitudes, inflow.since, list(map(lift.scalar, inflow.gates))))
        return Inflows(lifted)


class _ByMeanRates:
    """Steady immigration needs only the mean rates, which also get a name in the formula."""

    transforms: Sequence[sp.Expr] = ()
    scalars: Sequence[sp.Expr] = ()

    def solved(self, resolvent: Resolvent) -> Callable[[_Lifter], ExactRoot]:
        exact_rates = resolvent.rates()

        def root(lift: _Lifter) -> ExactRoot:
            rates = list(map(lift.series, exact_rates))
            for i, rate in enumerate(rates):
                lift.field.label(rate[lift.plain], "lambda", str(i))
            return MeanRates(rates)

        return root


class ClosedForm:
    """Coefficients of monomials in the gaps and in the exponential of each mode over each gap.

    It is the derivative `jet`, which is by the gaps and then by the parameters in `point`, at that point. Raises
    OverBudget if a fraction has more than `longest` monomials.
    """

    def __init__(
        self, problem: Problem, point: Mapping[sp.Symbol, sp.Expr], jet: Jet, tape: Tape, longest: int
    ) -> None:
        self.problem = problem
        self._jet = jet
        self._lengths = len(problem.gaps) + len(problem.step_gaps)
        self._immigration: _RootSource
        self._immigration = _ByMeanRates() if problem.immigration.is_steady else _ByInflows(problem.inflows)
        self._responses = {parts: _transform(parts) for parts in problem.responses}
        filters = [*self._responses.values(), *self._immigration.transforms]
        self._resolvent = resolvent = self._new_resolvent(point, filters, longest)
        self._root_in_field = self._immigration.solved(resolvent)

        others = [fraction for transform in filters for fraction in resolvent.series(transform).values()]
        for component in resolvent.components:
            others += [fraction for matrix in component.values() for row in matrix for fraction in row]
        poles = resolvent.poles(others)
        self.modes = Modes(resolvent, poles, tape, force_tape=False)
        if not isinstance(self.modes.field, Taped):
            resolvent.ring.longest = LONGEST_FRACTION
            try:
                self.terms = self._derive()
                return
            except OverBudget:
                pass
            finally:
                resolvent.ring.longest = longest
            self.modes = Modes(resolvent, poles, tape, force_tape=True)
        self.terms = self._derive()

    @property
    def field(self) -> Fractions:
        return self.modes.field

    def _new_resolvent(self, point: Mapping[sp.Symbol, sp.Expr], filters: list[sp.Expr], longest: int) -> Resolvent:
        """The resolvent, in a ring that holds every scalar that the sum over trees will meet."""
        orders = lower_orders([(0,) * len(point), *(key[self._lengths :] for key in self._jet)])
        return Resolvent(self.problem.process, S, point, orders, self._scalars(filters), self._jet.values(), longest)

    def _scalars(self, filters: list[sp.Expr]) -> list[sp.Expr]:
        problem = self.problem
        scalars = [sp.S.Zero, sp.S.One, *problem.fold.scalars, *problem.survey.scalars, *problem.constants]
        return [*scalars, *filters, *self._immigration.scalars]

    def _dynamics(self, lift: _Lifter, psi: Transfer) -> Dynamics:
        return Dynamics(
            dim=self.problem.process.dim,
            modes=self.modes.values,
            vanishes=self.modes.vanishes,
            lift=lift.scalar,
            psi=psi,
            components=list(map(lift.matrix, self._resolvent.components)),
            responses={parts: lift.column([transform]) for parts, transform in self._responses.items()},
            orders=self._resolvent.orders,
            tidy=self.field.tidy,
        )

    def _name_amplitudes(self, psi: Transfer, plain: Orders) -> None:
        """Offer the name A, with the mode and the two types, for the amplitude of each plain exponential in Psi."""
        dim = self.problem.process.dim
        between = "" if dim <= _ONE_DIGIT else "_"
        for (mode, power), entries in psi.items():
            for (i, j), amplitude in entries.items():
                if power == 0 and plain in amplitude:
                    types = f"_{i}{between}{j}" if dim > 1 else ""
                    self.field.label(amplitude[plain], "A", f"{mode + 1}{types}")

    def _derive(self) -> dict[Monomial, Element]:
        """The terms, in the field of the present modes."""
        lift = _Lifter(self._resolvent, self.modes)
        psi = lift.matrix(self._resolvent.psi)
        self._name_amplitudes(psi, lift.plain)
        root = self._root_in_field(lift)
        algebra = ExpPolynomials(self._dynamics(lift, psi), self.problem.stretches, root)
        derivative = self._differentiated(algebra, algebra.run(self.problem))
        terms = self._merged({algebra.monomial(key): value for key, value in derivative.items()})
        return self._without_zeros(terms) if isinstance(self.field, Taped) else terms

    def _differentiated(self, algebra: ExpPolynomials, whole: Packed) -> Packed:
        """The jet's sum of derivatives. Those by parameters are Taylor coefficients, and those by gaps are taken."""
        result: Packed = {}
        for orders, weight in self._jet.items():
            by_gaps, by_parameters = orders[: self._lengths], orders[self._lengths :]
            part = algebra.packing.coefficient(whole, by_parameters)
            for gap, order in enumerate(by_gaps):
                for _ in range(order):
                    part = algebra.differentiate(part, gap)
            scale = self.field.lift(self._resolvent.ring.lift(weight)) * factorial(by_parameters)
            accumulate(result, ((monomial, value * scale) for monomial, value in part.items()))
        return result

    def _merged(self, terms: dict[Monomial, Element]) -> dict[Monomial, Element]:
        """Join exponentials whose rates are equal. Each rate is written with the fewest modes that give it."""
        rates = {(0,) * len(self.modes), *(gap[1:] for monomial in terms for gap in monomial)}
        first_with_value: dict[Hashable, tuple[int, ...]] = {}
        shortest = {}
        for counts in sorted(rates, key=lambda counts: (sum(counts), counts)):
            shortest[counts] = first_with_value.setdefault(self.modes.signature(counts), counts)

        def rewritten(monomial: Monomial) -> Monomial:
            return tuple((gap[0], *shortest[gap[1:]]) for gap in monomial)

        merged = accumulate({}, ((rewritten(monomial), value) for monomial, value in terms.items()))
        return {monomial: self.field.tidy(value) for monomial, value in merged.items() if value}

    def _without_zeros(self, terms: dict[Monomial, Node]) -> dict[Monomial, Node]:
        """Drop the coefficients on the tape that cancel, which only their values at a generic point can show."""
        zeros = list(terms)
        for multiple in _PRECISIONS_OF_ZERO:
            balls = self.modes.sampler.balls([terms[monomial] for monomial in zeros], multiple * self.modes.bits)
            zeros = [monomial for monomial, ball in zip(zeros, balls) if ball.is_finite() and ball.contains(0)]
        dropped = set(zeros)
        return {monomial: value for monomial, value in terms.items() if monomial not in dropped}

    def node(self, gaps: Sequence[Node]) -> Node:
        """The value, with each distinct exponential computed once and Horner's rule over all of them."""
        bases = []
        for gap in gaps:
            bases += [(-mode * gap).apply("exp") for mode in self.modes.nodes]
            bases.append(gap)

        def exponents(monomial: Monomial) -> list[int]:
            return [exponent for power, *counts in monomial for exponent in (*counts, power)]

        terms = ((exponents(monomial), self.field.node(value)) for monomial, value in self.terms.items())
        return self.field.tape.horner(bases, terms).apply("real")


class ClosedFormInModes(ClosedForm):
    """The same with a symbol for each irrational mode and each mean rate, for a `jet` that is by the gaps alone.

    `name` makes those symbols, and `names` says what they are. Raises OverBudget if that form is long.
    """

    def __init__(self, problem: Problem, jet: Jet, name: Callable[[str, object], sp.Symbol]) -> None:
        self._name = name
        super().__init__(problem, {}, jet, Tape(), LONGEST_FRACTION)

    def _new_resolvent(self, point: Mapping[sp.Symbol, sp.Expr], filters: list[sp.Expr], longest: int) -> Resolvent:
        resolvent = ResolventInModes(self.problem.process, self._name, self._scalars(filters), self._jet.values())
        self.names: NamedModes = resolvent.names
        return resolvent

    def _derive(self) -> dict[Monomial, Element]:
        if isinstance(self.field, Taped):
            raise OverBudget
        return super()._derive()

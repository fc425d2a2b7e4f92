"""Limits and series of formulas."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from hawkes_sym.codegen.routine import Case, Pattern, Plan
from hawkes_sym.display.algebraic import Constant, RealPart, Root
from hawkes_sym.display.lengths import printed_length
from hawkes_sym.display.tidying import Vocabulary
from hawkes_sym.display.written import Display, Note
from hawkes_sym.errors import HawkesError, NoClosedFormError, TooLargeError, brief
from hawkes_sym.formula.position import substituted_symbols
from hawkes_sym.formula.source import Source
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.polynomials.fractions import Fraction, OverBudget
from hawkes_sym.polynomials.radicals import lifted_without_roots, ring_with_radicands, without_roots_below
from hawkes_sym.render.statement import Heading
from hawkes_sym.render.text import heading_text
from hawkes_sym.scalars.exact import as_positive, by_name, compare
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.asymptotics import SMALL_NUMBER, Expander, NeedsDepth, NeedsGenerator, Unknown, unknown
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import Node, Tape, schedule
from hawkes_sym.tape.rewriting import replayed

MAX_POWER = 20
_LONGEST = 20_000
_DEPTHS = (1, 2, 3, 5, 8, 12, 18, 28, 44)


class _UnknownSign(HawkesError):
    pass


class _Approach:
    """One symbol on its way to a point, from the side where the formula is valid."""

    def __init__(self, source: Source, symbol: sp.Symbol, point: sp.Expr) -> None:
        self.source, self.symbol, self.point = source, symbol, point
        self.shape, self.parts = source.as_arithmetic()
        self._tape = Tape(may_be_complex=True)
        conditions = source.conditions()
        chains = (b - a for chain in source.chains() for a, b in itertools.pairwise(chain))
        ordered = [self._tape.node(0).apply("le", self._tape.convert(gap)) for gap in chains]
        self._valid = [*replayed([*conditions.valid, *conditions.inside], self._tape, {}), *ordered]
        self.side = -1 if point == -sp.oo else 1
        if point.is_infinite is not True and not any(self._samples(1)) and any(self._samples(-1)):
            self.side = -1
        self.sign, self._closed = cache(self._sign), cache(self._closed_form)
        self._derivative, self._display = cache(self._derivative_at_point), cache(lambda part: part.display())

    def moved(self, small: sp.Expr, side: int) -> sp.Expr:
        return side / small if self.point.is_infinite else self.point + side * small

    def _samples(self, side: int) -> Iterator[Evaluator]:
        """Valid positive values of the other symbols, over many decades, with the symbol close to its point."""
        symbols = by_name({*self.source.variables, *self.source.parameters} - {self.symbol})
        large, rng = self.source.vocabulary().decays, np.random.default_rng(0)
        close = self._tape.convert(self.moved(sp.Rational(1, 10**30), side))
        for k in range(240):
            exponents = rng.uniform(-1, 1, len(symbols)) * (1, 2.5, 6)[k % 3]
            values = {
                s: fmpq(*float(10**e * (5 if s in large else 0.3)).as_integer_ratio())
                for s, e in zip(symbols, exponents)
            }
            place = Evaluator(values).balls([close], 256)[0].real.mid()
            evaluator = Evaluator(values | {self.symbol: place, SMALL_NUMBER: fmpq(1, 10**30)})
            if all(evaluator.balls(self._valid, 256)):
                yield evaluator

    def _sign(self, expr: sp.Expr) -> int:
        known = as_positive(expr) if sp.count_ops(expr) < 30 else sp.Dummy()
        if known.is_positive or known.is_negative:
            return 1 if known.is_positive else -1
        node = self._tape.convert(expr).apply("real")
        samples = self._samples(self.side) if expr.free_symbols else [Evaluator()]
        signs = {int(ball > 0) - int(ball < 0) for sample in samples for ball in sample.balls([node], 256)}
        if len(signs) != 1:
            shown = -expr if expr.could_extract_minus_sign() else expr
            raise _UnknownSign(
                f"the answer depends on the sign of {brief(shown)}, which is not known; fix it with subs, "
                "by giving numbers or by writing one symbol as another plus a positive one"
            )
        return signs.pop()

    def _closed_form(self, part: Source) -> sp.Expr:
        display = replace(self._display(part), take_real_part=False)
        return _substituted(display.expr(fold=False), self.symbol, self.moved(SMALL_NUMBER, self.side))

    def _derivative_at_point(self, part: Source, order: int) -> sp.Expr:
        for _ in range(order):
            part = part.diff(self.symbol)
        value = replace(part.subs({self.symbol: self.point}).display(), take_real_part=False).expr(fold=False)
        if self.symbol in part.variables:
            with suppress(OverBudget):
                ring = ring_with_radicands(_generators_of(value), self.source.vocabulary().decays, _LONGEST)
                return ring.expr(lifted_without_roots(value, ring))
        return value

    def _written(self, part: Source, depth: int) -> sp.Expr:
        """A part in the small number, by the cheapest way that gives about this many terms."""
        if self.symbol not in (*part.variables, *part.parameters):
            return self._closed(part)
        if (depth == 1 or not part.has_closed_form()) and (lead := part.leading_term(self.symbol, self.point)):
            return substitute(lead, {self.symbol: self.moved(SMALL_NUMBER, self.side)}) * (
                1 + unknown(sp.Rational(1, 1000))
            )
        if self._display(part).meanings and not self.point.is_infinite and depth <= 5:
            # Where the model is valid, its own derivatives need no modes that meet or part at the point. And the
            # square roots in the modes cancel from each of them, which keeps all later work small.
            with suppress(HawkesError):
                small, count = self.side * SMALL_NUMBER, depth + (self.symbol in part.variables)
                terms = (self._derivative(part, k) * small**k / sp.factorial(k) for k in range(count))
                return sp.Add(*terms, unknown(count))
        return self._closed(part)

    def terms(self, below: sp.Expr | None) -> dict[sp.Expr, sp.Expr]:
        """The coefficient of each power of the small number below a given one, or else of the first alone."""
        shape = substitute(self.shape, {self.symbol: self.moved(SMALL_NUMBER, self.side)})
        generators: list[sp.Expr] = [*self.source.variables, *self.source.parameters]
        for depth in _DEPTHS:
            expr = substitute(
                shape, {key: self._written(part, depth) for key, part in self.parts.items() if shape.has(key)}
            )
            while True:
                ring = ring_with_radicands(generators, self.source.vocabulary().decays, _LONGEST)
                try:
                    series = Expander(ring, depth, self.sign).expand(expr)
                    if series.rate != 0 and self.sign(series.rate) < 0 and below is not None:
                        return {}
                    if series.rate != 0 and series.terms:
                        raise HawkesError(
                            f"the formula changes exponentially with {self.symbol}, so it has no such limit or series"
                        )
                    if series.rate != 0 or (
                        not series.terms and series.order != sp.oo if below is None else series.order < below
                    ):
                        raise NeedsDepth
                    wanted = [p for p in sorted(series.terms) if below is None or p < below][
                        : 1 if below is None else None
                    ]
                    return {power: _tidy(series.terms[power]) for power in wanted}
                except NeedsGenerator as error:
                    generators += [*error.args, *_constants_in(expr)]
                except NeedsDepth:
                    break
                except OverBudget:
                    raise TooLargeError(
                        "the coefficients of this series are too long; give some symbols numbers"
                    ) from None
            if not self.source.has_closed_form():
                raise NoClosedFormError(
                    "without a closed form only the first term of a series is known; call the formula"
                )
        raise HawkesError(f"the terms cancel beyond power {_DEPTHS[-1]}; evaluate the formula near the point instead")


def _substituted(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """As `xreplace`, but visiting each shared part once."""

    @cache
    def of(part: sp.Expr) -> sp.Expr:
        args = tuple(map(of, part.args))
        if all(a is b for a, b in zip(args, part.args)):
            return value if part == symbol else part
        return (
            part.func(*args, evaluate=False)
            if isinstance(part, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.Abs)
            else part.func(*args)
        )

    return of(expr)


def _generators_of(expr: sp.Expr) -> list[sp.Expr]:
    found: list[sp.Expr] = []

    @cache
    def visit(part: sp.Expr) -> None:
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            list(map(visit, part.args))
        else:
            found.append(part)

    visit(expr)
    return found


def _constants_in(expr: sp.Expr) -> list[sp.Expr]:
    """The roots and functions in an expression that do not depend on the small number."""
    found: list[sp.Expr] = []

    @cache
    def varies(part: sp.Expr) -> bool:
        if any(list(map(varies, part.args))) or part == SMALL_NUMBER or isinstance(part, Unknown):
            return True
        found.extend([part] * (isinstance(part, sp.Function | Constant) or (part.is_Pow and not part.exp.is_Integer)))
        return False

    varies(expr)
    return found


def _tidy(value: Fraction) -> sp.Expr:
    forms = [value.ring.expr(value)]
    with suppress(OverBudget, NoClosedFormError):
        forms.append(value.ring.expr(without_roots_below(value)))
    best = min(forms, key=printed_length)
    if best.is_number and best.has(Constant):  # a sum over conjugate modes
        return RealPart(best) if best.has(sp.I) or not best.evalf().is_real else best
    return best


def _expand(
    source: Source, symbol: sp.Symbol, point: sp.Expr, below: sp.Expr | None
) -> tuple[_Approach, dict[sp.Expr, sp.Expr]]:
    """A process with a start may be unstable. Where that matters, the result is for stable ones and refuses others."""
    try:
        return (approach := _Approach(source, symbol, point)), approach.terms(below)
    except _UnknownSign:
        return (approach := _Approach(source.if_stable(), symbol, point)), approach.terms(below)


def limit_of(source: Source, symbol: sp.Symbol, point: sp.Expr) -> Expanded:
    approach, terms = _expand(source, symbol, point, sp.Rational(1, 2000))
    if any(power < 0 for power in terms):
        growth = symbol ** -min(terms) if point.is_infinite else (symbol - point) ** min(terms)
        raise HawkesError(f"the formula grows like {growth}, so it has no finite limit; divide by that, or use series")
    if (value := terms.get(sp.S.Zero, sp.S.Zero)).has(SMALL_NUMBER):
        raise HawkesError("the formula keeps oscillating, so it has no limit; use series")
    variables, parameters = (tuple(s for s in group if s != symbol) for group in (source.variables, source.parameters))
    return Expanded((value,), approach.source, (symbol, point), True, variables, parameters)


def series_of(source: Source, symbol: sp.Symbol, point: sp.Expr, below: sp.Expr | None) -> Expanded:
    approach, found = _expand(source, symbol, point, below)
    small = approach.side / symbol if point.is_infinite else approach.side * (symbol - point)
    terms = tuple(substitute(c, {SMALL_NUMBER: small}) * small**power for power, c in found.items())
    return Expanded(terms, approach.source, (symbol, point), False, source.variables, source.parameters)


def short_window_case(source: Source) -> list[Case]:
    """A few terms of the series at 0 in the one variable, for where the last of them shows that they are enough."""
    if len(source.variables) != 1 or source.costs().deriving > 0.3:
        return []
    (variable,), tape = source.variables, source.tape
    approach = _Approach(source, variable, sp.S.Zero)
    first = min(approach.terms(None), default=sp.S.Zero)
    terms = approach.terms(first + 6)
    nodes = [tape.convert(c) * tape.convert(variable**power) for power, c in terms.items()]
    if len(nodes) < 3 or any(node.op == "special" and node.level for node in schedule(nodes)):
        return []
    value, last = sum(nodes[1:], nodes[0]), nodes[-1].apply("abs") + nodes[-2].apply("abs")
    return [Case((last.apply("le", nodes[0].apply("abs") * fmpq(1, 10**10)),), value)]


@dataclass(frozen=True, eq=False)
class Expanded(Source):
    """A limit or a series. What it came from still says which arguments are valid."""

    terms: tuple[sp.Expr, ...]
    origin: Source
    #: The symbol and its point.
    approach: tuple[sp.Symbol, sp.Expr]
    is_limit: bool
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    derivatives: tuple[sp.Symbol, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def expr(self) -> sp.Expr:
        return sp.Add(*self.terms)

    @property
    def is_complex(self) -> bool:
        return self.origin.is_complex

    def heading(self) -> Heading:
        inner, key = self.origin.heading(), sp.Dummy("f")
        ending: dict[str, Any] = {"limit" if self.is_limit else "series": self.approach}
        return Heading(
            inner.kind,
            (),
            inner.arguments,
            (),
            self.derivatives,
            inner.caption,
            shape=key,
            parts=((key, inner),),
            **ending,
        )

    def describe(self) -> list[str]:
        what = "a limit" if self.is_limit else "the first terms of a series"
        return [
            f"Computes {what}: {heading_text(self.heading())}.",
            *(text.replace("Computes", "It is of", 1) for text in self.origin.describe()),
        ]

    def display(self) -> Display:
        if self.expr.has(sp.nan, sp.zoo):
            raise NoClosedFormError("the closed form is 0/0 at these values; substitute them before taking the limit")
        constants = sorted(self.expr.atoms(Constant), key=str)
        notes = [Note((constant,), "~", constant.evalf(12)) for constant in constants]
        return Display([term for term in self.terms if term != 0], notes, is_series=not self.is_limit)

    def vocabulary(self) -> Vocabulary:
        return self.origin.vocabulary()

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Expanded:
        variables, parameters = substituted_symbols(self.variables, self.parameters, values)
        found = replace(
            self,
            terms=tuple(substitute(term, values) for term in self.terms),
            origin=self.origin.subs(values),
            approach=(self.approach[0], substitute(self.approach[1], values)),
            variables=variables,
            parameters=parameters,
        )
        for chain in self.chains():
            if any(compare(substitute(b, values), substitute(a, values)) == -1 for a, b in itertools.pairwise(chain)):
                raise HawkesError(
                    f"the limit or series holds for {' <= '.join(map(str, chain))}; give values in that order"
                )
        return found

    def diff(self, symbol: sp.Symbol) -> Expanded:
        return replace(
            self, terms=tuple(term.diff(symbol) for term in self.terms), derivatives=(*self.derivatives, symbol)
        )

    def chains(self) -> tuple[tuple[sp.Expr, ...], ...]:
        hidden = [self.approach[0]] * self.is_limit
        chains = (tuple(x for x in chain if not x.has(*hidden)) for chain in self.origin.chains())
        return tuple(chain for chain in chains if len(chain) > 1)

    def _own(self, nodes: list[Node]) -> list[Node]:
        """The conditions that do not involve the symbol of a limit."""
        hidden = [self.approach[0]] * self.is_limit
        kept = [node for node in nodes if not any(x.op == "symbol" and x.data in hidden for x in schedule([node]))]
        return replayed(kept, self.tape, {})

    def inside(self) -> list[Node]:
        gaps = [b - a for chain in self.chains() for a, b in itertools.pairwise(chain)]
        return self._own(self.origin.inside()) + [self.tape.node(0).apply("le", self.tape.convert(gap)) for gap in gaps]

    def conditions(self) -> Plan:
        plan = self.origin.conditions()
        assumed = self._own(plan.assumed)
        return replace(
            plan, valid=self._own(plan.valid) + assumed, assumed=[], inside=self.inside(), exact=self.tape.node(0)
        )

    def plan(self, pattern: Pattern | None) -> Plan:
        # Roots of a discriminant may be complex, although the sum is real.
        other = Tape(self.variables, may_be_complex=self.expr.has(RealPart, Root))
        (value,) = replayed([other.convert(self.expr.replace(RealPart, lambda x: x))], self.tape, {})
        value = value if self.is_complex else value.apply("real")
        return replace(self.conditions(), cases=[Case((), value)], exact=value)

    def timescale(self) -> float:
        return 1.0 if self.origin.parameters else self.origin.timescale()

    def approximate(self, points: np.ndarray) -> Approximation:
        values = self.on_points(self.expr, points)
        return Approximation(values.copy(), np.zeros(len(points)), np.zeros(len(points)))

"""One symbol of a formula on its way to a point: the terms of its series there, and what they take to be true.

A sign that the terms depend on is proved where that can be done. Otherwise samples suggest it, and it becomes a premise
that is printed with the result and enforced in every call. Where the samples disagree there is no answer.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp
from flint import fmpq

from hawkes_sym.display.algebraic import Constant, RealPart, Root
from hawkes_sym.display.lengths import printed_length
from hawkes_sym.errors import AccuracyWarning, HawkesError, NoClosedFormError, TooLargeError, brief, without_warning
from hawkes_sym.formula.asymptotics import (
    BEYOND_POWERS,
    INFINITESIMAL,
    SMALL_NUMBER,
    Asymptotic,
    ExactExpander,
    Expander,
    NeedsDepth,
    NeedsExponentials,
    NeedsGenerator,
    unknown,
)
from hawkes_sym.formula.premises import Facts, Premise
from hawkes_sym.formula.source import Source
from hawkes_sym.formula.walks import constants_in, generators_of, substituted, with_fading_exponentials
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import Fraction, OverBudget
from hawkes_sym.polynomials.radicals import lifted_without_roots, ring_with_radicands, without_roots_below
from hawkes_sym.scalars.exact import Ramp, by_name, show
from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import Tape

#: The most monomials in a coefficient.
_LONGEST = 20_000
#: How many orders past the first are kept of each endless series, at each attempt.
_DEPTHS = (1, 2, 3, 5, 8, 12, 18, 28, 44)
#: Up to this depth, a model's own derivatives are cheaper than the series of its closed form.
_DEEPEST_BY_DERIVATIVES = 5
#: How many values of the symbols are tried for a sign, and by turns how many decades they stray from usual ones.
_SAMPLES, _DECADES_OF_SAMPLES = 240, (1, 2.5, 6)

#: The coefficient of each power of the small number.
Terms = dict[sp.Expr, sp.Expr]


class UnknownSign(HawkesError):
    pass


class OutsideDomain(HawkesError):
    pass


class Approach:
    """The symbol is `point + side * small`, or at infinity `side / small`. Raises OutsideDomain."""

    def __init__(self, source: Source, symbol: sp.Symbol, point: sp.Expr, side: int) -> None:
        self.source, self.symbol, self.point, self.side = source, symbol, point, side
        self.moved = side / SMALL_NUMBER if point.is_infinite else point + side * SMALL_NUMBER
        self.shape, self.parts = source.as_arithmetic()
        self.premises: dict[Premise, None] = {}
        self._decays = source.vocabulary().decays
        self._requirements = source.requirements()
        self._facts = Facts(x.value for x in self._requirements if not x.value.has(symbol) and x.relation != "!=")
        self.sign, self._closed = cache(self._sign), cache(self._closed_form)
        self._asymptote = cache(lambda part: part.asymptote(symbol))
        self._derivative, self._display = cache(self._derivative_at_point), cache(lambda part: part.display())

    def require_inside_domain(self) -> None:
        """Make a premise of each of the formula's conditions, as it stands close to the point."""
        near = [self._near(x) for x in self._requirements if x.value.has(self.symbol)]
        if any(x.fails or (x.relation != "!=" and self._facts.sign(x.value) == -1) for x in near):
            raise self._outside()
        gaps = [b - a for chain in self.source.chains() for a, b in itertools.pairwise(chain)]
        ordered = [self._near(Premise(gap, ">=")) for gap in gaps if gap.has(self.symbol)]
        if any(x.fails for x in ordered):
            raise self._outside()
        self.premises |= dict.fromkeys(near + ordered)
        in_order = [Premise(gap, ">=") for gap in gaps if not gap.has(self.symbol)]
        known = [
            x.value
            for x in (*self._requirements, *near, *in_order)
            if not x.value.has(self.symbol) and x.relation != "!="
        ]
        self._facts = Facts(known)

    def _outside(self) -> OutsideDomain:
        return OutsideDomain(
            f"the formula is not valid near {self.symbol} = {show(self.point)}, where the model is unstable or a "
            "parameter or a time is out of its range; give a point in its domain, or on the border of that"
        )

    def _near(self, premise: Premise) -> Premise:
        """Close to the point, a value has the sign of its first term."""
        value = substituted(premise.value, self.symbol, self.moved)
        for depth in _DEPTHS:
            with suppress(NeedsDepth):
                series = self._series(value, depth, ExactExpander)
                if series.terms or series.order == sp.oo:
                    lead = _tidy(series.terms[series.lowest]) if series.terms else sp.S.Zero
                    if lead.has(SMALL_NUMBER):
                        break
                    return Premise(lead, premise.relation, premise.is_shown)
        raise HawkesError(f"cannot tell whether the formula is valid as {self.symbol} nears its point; call it there")

    def samples(self) -> Iterator[Evaluator]:
        """Valid positive values of the other symbols, over many decades, with the symbol close to its point."""
        symbols = by_name({*self.source.variables, *self.source.parameters} - {self.symbol})
        tape, rng = Tape(may_be_complex=True), np.random.default_rng(0)
        small = sp.Rational(1, 10**30)
        close = tape.convert(substitute(self.moved, {SMALL_NUMBER: small}))
        gaps = (Premise(b - a, ">=") for chain in self.source.chains() for a, b in itertools.pairwise(chain))
        valid = [x.node(tape) for x in (*self._requirements, *(x for x in gaps if not x.value.has(self.symbol)))]
        # Fast decays and weak couplings make most samples stable.
        usual = np.array([5 if symbol in self._decays else 0.3 for symbol in symbols])
        for k in range(_SAMPLES):
            decades = _DECADES_OF_SAMPLES[k % len(_DECADES_OF_SAMPLES)]
            sizes = (usual * 10 ** rng.uniform(-decades, decades, len(symbols))).tolist()
            values = {symbol: fmpq(*size.as_integer_ratio()) for symbol, size in zip(symbols, sizes)}
            place = Evaluator(values).balls([close], 256)[0].real.mid()
            evaluator = Evaluator(values | {self.symbol: place})
            with without_warning(AccuracyWarning):  # the user never asked for these values
                is_valid = all(evaluator.balls(valid, 256))
            if is_valid:
                yield evaluator

    def known_sign(self, expr: sp.Expr) -> int | None:
        """The sign, if it can be proved. That rests on the symbols being positive, so it is enforced all the same."""
        sign = None if expr.has(SMALL_NUMBER) else self._facts.sign(expr)
        if sign and expr.free_symbols:
            self.premises[Premise(sign * expr, ">")] = None
        return sign

    def _sign(self, expr: sp.Expr) -> int:
        """The sign of the real part."""
        if expr.has(SMALL_NUMBER):
            raise HawkesError("the formula keeps oscillating through a step, so it has no such limit or series")
        if (sign := self.known_sign(expr)) is not None:
            return sign
        node = Tape(may_be_complex=True).convert(expr).apply("real")
        signs = {int(ball > 0) - int(ball < 0) for sample in self.samples() for ball in sample.balls([node], 256)}
        if signs not in ({1}, {-1}):
            shown = -expr if expr.could_extract_minus_sign() else expr
            raise UnknownSign(
                f"the answer depends on the sign of {brief(shown)}, which is not known; fix it with subs, "
                "by giving numbers or by writing one symbol as another plus a positive one"
            )
        value = factored(min(signs) * expr, self._decays)
        may_be_complex = value.has(sp.I, Root) or any(not x.exp.is_Integer for x in value.atoms(sp.Pow))
        self.premises[Premise(RealPart(value) if may_be_complex else value, ">", True)] = None
        return min(signs)

    def is_imaginary(self, rate: sp.Expr) -> bool:
        node = Tape(may_be_complex=True).convert(rate).apply("real")
        for sample in self.samples() if rate.free_symbols else [Evaluator()]:
            return bool(sample.balls([node], 512)[0].contains(0))
        raise UnknownSign(f"cannot tell whether {brief(rate)} decays, since no valid values were found; give numbers")

    def assumes(self, positive: sp.Expr) -> None:
        self.premises[Premise(positive, ">", is_shown=True)] = None

    def divides_by(self, lead: Fraction) -> None:
        """Where the first term of a divisor vanishes, the next one decides, and the series is another."""
        factors = [lead.ring.assemble(fmpq(1), {k: 1}) for k in lead.ring.factor(lead.top)[1]]
        for factor in factors:
            if factor.has(SMALL_NUMBER):
                raise HawkesError("the formula is divided by something that keeps oscillating, so it has no such limit")
            if factor.free_symbols and not self._is_analytic:
                has_signed_variable = any(not x.is_positive for x in factor.free_symbols & {*self.source.variables})
                self.premises[Premise(factor, "!=", has_signed_variable or self._facts.sign(factor) is None)] = None
            if factor.is_Add and (numeric := factor.atoms(Computed)):
                # What is left of numeric values that cancel is only their error.
                noise = sp.Rational(max(x.args[0].procedure.noise for x in numeric))
                margin = sp.Abs(factor, evaluate=False) - noise * sp.Abs(factor.args[0], evaluate=False)
                self.premises[Premise(Ramp(margin), "!=")] = None

    @property
    def _is_analytic(self) -> bool:
        """Whether the formula is analytic in all its symbols together, so that no value of the others is special."""
        if self.point.is_infinite or self.shape.is_polynomial(self.symbol, *self.parts) is not True:
            return False
        strict = (x.value for x in self._requirements if x.relation == ">" and x.value.has(self.symbol))
        is_at_border = any(substitute(value, {self.symbol: self.point}) == 0 for value in strict)
        return not is_at_border and all(part.is_smooth_at(self.symbol, self.point) for part in self.parts.values())

    def _closed_form(self, part: Source) -> sp.Expr:
        expr = replace(self._display(part), take_real_part=False).expr(fold=False)
        if self.point.is_infinite and part.exponentials_fade(self.symbol):
            expr = with_fading_exponentials(expr, self.symbol)
        return substituted(expr, self.symbol, self.moved)

    def _derivative_at_point(self, part: Source, order: int) -> sp.Expr:
        for _ in range(order):
            part = part.diff(self.symbol)
        value = replace(part.subs({self.symbol: self.point}).display(), take_real_part=False).expr(fold=False)
        if self.symbol in part.variables:
            with suppress(OverBudget):
                ring = ring_with_radicands(generators_of(value), self._decays, _LONGEST)
                return ring.expr(lifted_without_roots(value, ring))
        return value

    def _near_point(self, part: Source, depth: int, expander: type[Expander]) -> sp.Expr:
        """A part in the small number, by the cheapest way that gives about this many terms."""
        symbol = self.symbol
        if symbol not in (*part.variables, *part.parameters):
            return self._closed(part)
        if (depth == 1 or not part.has_closed_form()) and (lead := part.leading_term(symbol, self.point)):
            return substitute(lead, {symbol: self.moved}) * (1 + unknown(INFINITESIMAL))
        if self.point == sp.oo and expander is Expander and (asymptote := self._asymptote(part)) is not None:
            return substitute(asymptote, {symbol: self.moved}) + unknown(BEYOND_POWERS)
        if self.point == 0 and (polynomial := part.near_zero(symbol, depth + 2)) is not None:
            return substitute(polynomial, {symbol: self.moved}) + unknown(depth + 2)
        is_smooth = not self.point.is_infinite and part.is_smooth_at(symbol, self.point)
        if is_smooth and depth <= _DEEPEST_BY_DERIVATIVES and self._display(part).meanings:
            # The model's own derivatives need no modes that meet or part at the point. And the square roots in the
            # modes cancel from each of them, which keeps all later work small.
            with suppress(HawkesError):
                small, count = self.side * SMALL_NUMBER, depth + (symbol in part.variables)
                terms = (self._derivative(part, k) * small**k / sp.factorial(k) for k in range(count))
                return sp.Add(*terms, unknown(count))
        return self._closed(part)

    def _series(self, expr: sp.Expr, depth: int, expander: type[Expander]) -> Asymptotic:
        generators: list[sp.Expr] = [*self.source.variables, *self.source.parameters]
        while True:
            try:
                return expander(ring_with_radicands(generators, self._decays, _LONGEST), depth, self).expand(expr)
            except NeedsGenerator as error:
                generators += [*error.args, *constants_in(expr)]
            except OverBudget:
                raise TooLargeError("the coefficients of this series are too long; give some symbols numbers") from None

    def _wanted(self, series: Asymptotic, below: sp.Expr | None) -> Terms:
        if series.rate != 0 and below is not None and self.sign(series.rate) < 0:
            return {}
        if series.rate != 0 and series.terms:
            raise HawkesError(
                f"the formula changes exponentially with {self.symbol}, so it has no such limit or series"
            )
        is_enough = (series.terms or series.order == sp.oo) if below is None else series.order >= below
        if series.rate != 0 or not is_enough:
            raise series.shortfall()
        powers = sorted(series.terms)[:1] if below is None else [p for p in sorted(series.terms) if p < below]
        return {power: _tidy(series.terms[power]) for power in powers}

    def terms(self, below: sp.Expr | None) -> Terms:
        """The terms below a given power of the small number, or else the first alone."""
        shape, before = substitute(self.shape, {self.symbol: self.moved}), dict(self.premises)
        for depth in _DEPTHS:
            for expander in (Expander, ExactExpander):
                written = {key: self._near_point(x, depth, expander) for key, x in self.parts.items() if shape.has(key)}
                # An attempt that fails leaves no premises behind.
                self.premises = dict(before)
                self.sign.cache_clear()
                try:
                    return self._wanted(self._series(substitute(shape, written), depth, expander), below)
                except NeedsExponentials:
                    continue
                except NeedsDepth:
                    break
            if not self.source.has_closed_form() and not self._has_written_parts():
                raise NoClosedFormError(
                    "without a closed form only the first term of a series is known; call the formula"
                )
        raise HawkesError(
            f"the next term is no power, or needs a numeric mean that is not seen to be smooth here, or the terms "
            f"cancel beyond power {_DEPTHS[-1]}; evaluate the formula near the point"
        )

    def _has_written_parts(self) -> bool:
        """Whether every part can be written out, as a spectrum can although its values are found numerically."""
        try:
            return all(self._display(part) for part in self.parts.values())
        except HawkesError:
            return False


def _tidy(value: Fraction) -> sp.Expr:
    forms = [value.ring.expr(value)]
    with suppress(OverBudget, NoClosedFormError):
        forms.append(value.ring.expr(without_roots_below(value)))
    best = min(forms, key=printed_length)
    if best.is_number and best.has(Constant):  # a sum over conjugate modes
        return RealPart(best) if best.has(sp.I) or not best.evalf().is_real else best
    return best

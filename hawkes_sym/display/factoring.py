"""Pulling common factors out of a sum, and finding the products and the 1 - exp(...) that it hides."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq

from hawkes_sym.display.lengths import awkwardness, factor_length, kept_product, printed_length
from hawkes_sym.polynomials.factoring import factored
from hawkes_sym.polynomials.fractions import Fraction, Ring
from hawkes_sym.polynomials.radicals import radicand, ring_with_radicands, without_roots_below
from hawkes_sym.scalars.exact import by_name

#: The most monomials in a polynomial that is still worth arranging.
_LONGEST = 4000
#: The most levels of brackets that joining terms may add.
_DEEPEST = 4


class _Term(NamedTuple):
    number: sp.Rational
    powers: dict[sp.Expr, sp.Rational]

    @staticmethod
    def of(expr: sp.Expr) -> _Term:
        number, rest = expr.as_coeff_Mul(rational=True)
        powers: dict[sp.Expr, sp.Rational] = defaultdict(int)
        for factor in sp.Mul.make_args(rest) if rest != 1 else ():
            is_plain = factor.is_Pow and factor.exp.is_Rational and not factor.base.is_number
            powers[factor.base if is_plain else factor] += factor.exp if is_plain else 1
        return _Term(number, dict(powers))

    def over(self, other: _Term) -> _Term:
        powers = {base: self.powers.get(base, 0) - other.powers.get(base, 0) for base in self.powers | other.powers}
        return _Term(self.number / other.number, {base: power for base, power in powers.items() if power})

    def expr(self) -> sp.Expr:
        return kept_product([self.number, *(base**power for base, power in self.powers.items())])


def _cost(base: sp.Expr, power: sp.Rational) -> int:
    return 0 if not power else factor_length(base) + (1 if abs(power) == 1 else 4)


def _common(terms: Sequence[_Term]) -> _Term:
    """The factor whose removal shortens the terms most."""
    powers = {}
    for base in {base: None for term in terms for base in term.powers}:
        own = [term.powers.get(base, 0) for term in terms]
        if all(power > 0 for power in own):
            powers[base] = min(own)
        elif min(own) < 0 and not isinstance(base, sp.exp):
            choices = sorted({0, *(power for power in own if power < 0)}, reverse=True)
            # A reader would rather not see a denominator multiplied into the other terms.
            costs = {
                e: _cost(base, e) + sum(_cost(base, power - e) + 12 * bool(power - e > 0) for power in own)
                for e in choices
            }
            powers[base] = min(costs, key=costs.__getitem__)
    numbers = [term.number for term in terms]
    tops, bottoms = math.gcd(*(x.p for x in numbers)), [x.q for x in numbers]
    choices = [sp.S.One, *(sp.Rational(tops, q) for q in (math.gcd(*bottoms), math.lcm(*bottoms)))]
    number = min(
        choices, key=lambda c: sum(printed_length(x) + 1 for x in [c, *(n / c for n in numbers)] if abs(x) != 1)
    )
    return _Term(-number if all(x < 0 for x in numbers) else number, {base: e for base, e in powers.items() if e})


def _nested(terms: Sequence[_Term], depth: int = 0) -> list[sp.Expr]:
    """Terms with the same sum, in which those that share a long factor have been joined."""
    plain = [term.expr() for term in terms]
    if len(terms) < 2:
        return plain
    best, common = plain, _common(terms)
    if common.powers or abs(common.number) != 1:
        inner = _partly_nested([term.over(common) for term in terms], depth)
        best = min(best, [kept_product([common.expr(), sp.Add(*inner)])], key=_total_length)
    return best if best is not plain else _partly_nested(terms, depth)


def _partly_nested(terms: Sequence[_Term], depth: int) -> list[sp.Expr]:
    holders = defaultdict(list)
    for k, term in enumerate(terms):
        for base, power in term.powers.items():
            holders[base, bool(power > 0)].append(k)
    shared = [
        (factor_length(base) * (len(own) - 1), own) for (base, _), own in holders.items() if 1 < len(own) < len(terms)
    ]
    saving, chosen = max(shared, default=(0, []))
    bases = {base for base, _ in holders}
    # A polynomial in one or two symbols reads best term by term.
    if saving < 16 or depth >= _DEEPEST or (len(bases) <= 2 and all(base.is_Symbol for base in bases)):
        return [term.expr() for term in terms]
    groups = [terms[k] for k in chosen], [term for k, term in enumerate(terms) if k not in chosen]
    parts = [_nested(groups[0], depth + 1), _nested(groups[1], depth)]
    return [term for part in parts[:: 1 if chosen[0] == 0 else -1] for term in part]


def _total_length(terms: Sequence[sp.Expr]) -> int:
    return sum(printed_length(term) + 3 for term in terms)


def with_common_factors(terms: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Terms with the same sum, with common factors pulled out at every depth."""

    @cache
    def within(expr: sp.Expr) -> sp.Expr:
        if expr.is_Add:
            shorter = sp.Add(*with_common_factors(expr.args))
            return shorter if printed_length(shorter) < 0.8 * printed_length(expr) else expr
        if expr.is_Pow and expr.exp.is_Rational and expr.exp > 0:
            return within(expr.base) ** expr.exp if expr.exp.is_Integer else expr
        return kept_product(map(within, expr.args)) if expr.is_Mul else expr

    parts = [part for term in terms for part in sp.Add.make_args(term) if part != 0]
    return _nested([_Term.of(within(part) if printed_length(part) > 60 else part) for part in parts])


def _with_conjugates_joined(product: sp.Expr) -> sp.Expr:
    """(1 - sqrt(n)) (1 + sqrt(n)) as 1 - n."""
    number, powers = _Term.of(product)
    pairs = [base for base in powers if base.is_Add and len(base.args) == 2 and base.has(sp.S.Half)]
    for a, b in itertools.combinations(pairs, 2):
        if (
            powers[a] * powers[b] > 0
            and len(sp.Add.make_args(joined := sp.expand(a * b))) == 2
            and not joined.has(sp.S.Half)
        ):
            shared = min(powers[a], powers[b], key=abs)
            powers |= {a: powers[a] - shared, b: powers[b] - shared, joined: powers.get(joined, 0) + shared}
    return _Term(number, powers).expr() if pairs else product


class InExponentials:
    """An expression as one fraction, in which each exponential is a product of a few basic ones.

    A square root of symbols is made a generator whose square they are. Raises OverBudget.
    """

    def __init__(self, expr: sp.Expr, variables: Collection[sp.Symbol], large: set[sp.Symbol]) -> None:
        self.variables, self.large = variables, large
        self._exponents: dict[sp.Symbol, tuple[sp.Rational, sp.Expr, sp.Expr]] = {}
        #: What the placeholders stand for.
        self.shown: dict[sp.Expr, sp.Expr] = {}
        self.decays: list[sp.Symbol] = []
        expr = self._with_basic_exponentials(self._with_plain_roots(expr))
        self.ring = ring_with_radicands([expr], large, _LONGEST)
        # A decay is placed at 1/2 or so, which gives 1 - exp(...) its usual sign.
        self.ring.sample.update(
            {symbol: self.ring.sample[symbol] * 64 for symbol in self.decays if symbol in self.ring.sample}
        )
        self.value = self.ring.lift(expr)
        if any(radicand(generator) is not None for generator in self.ring.generators):
            self.value = without_roots_below(self.value)

    def _with_plain_roots(self, expr: sp.Expr) -> sp.Expr:
        roots = {
            x: sp.sqrt(factored(x.base, self.large)) ** (2 * x.exp)
            for x in expr.atoms(sp.Pow)
            if x.exp.is_Rational and x.exp.q == 2
        }
        expr = expr.xreplace(roots)
        rooted = by_name(
            x.base
            for x in expr.atoms(sp.Pow)
            if x.base.is_Symbol and x.base.is_positive and x.exp.is_Rational and x.exp.q == 2
        )
        placeholders = {symbol: sp.Dummy(symbol.name, positive=True) for symbol in rooted}
        self.shown |= {placeholder: sp.sqrt(symbol) for symbol, placeholder in placeholders.items()}
        self.large = self.large | {placeholders[symbol] for symbol in rooted if symbol in self.large}
        self.variables = {*self.variables, *(placeholders[symbol] for symbol in rooted if symbol in self.variables)}
        return expr.xreplace({symbol: placeholder**2 for symbol, placeholder in placeholders.items()})

    def _with_basic_exponentials(self, expr: sp.Expr) -> sp.Expr:
        pieces: dict[sp.Expr, list[tuple[sp.Rational, sp.Expr]]] = {}
        waves = {}
        for whole in (x for x in expr.atoms(sp.exp) if x.has(*self.variables)):
            steady, turning = sp.S.Zero, sp.S.Zero
            for term in sp.Add.make_args(whole.exp):
                real, imaginary = sp.expand_mul(term).as_independent(sp.I, as_Add=True) if term.has(sp.I) else (term, 0)
                steady, turning = steady + real, turning + sp.expand_mul(imaginary / sp.I)
            waves[whole] = sp.cos(turning) + sp.I * sp.sin(turning)
            pieces[whole] = [piece for term in sp.Add.make_args(steady) if term != 0 for piece in self._pieces(term)]
        multiples = defaultdict(list)
        for number, unit in (piece for own in pieces.values() for piece in own):
            multiples[unit].append(number)
        basic: dict[Any, Any] = {}
        for unit, numbers in sorted(multiples.items(), key=lambda item: sp.default_sort_key(item[0])):
            step = sp.Rational(math.gcd(*(x.p for x in numbers)), math.lcm(*(x.q for x in numbers))) * sp.sign(
                sum(numbers) or 1
            )
            if max(abs(x / step) for x in numbers) > 12:  # unrelated rates of one time stay apart
                basic |= {(x, unit): self._decay(x, unit) for x in sorted(set(numbers))}
            else:
                symbol = self._decay(step, unit)
                basic |= {(x, unit): symbol ** (x / step) for x in numbers}
        return expr.xreplace(
            {whole: waves[whole] * sp.Mul(*(basic[piece] for piece in own)) for whole, own in pieces.items()}
        )

    def _pieces(self, term: sp.Expr) -> list[tuple[sp.Rational, sp.Expr]]:
        """A rate times a sum of times, as multiples of the rate times each of them."""
        rate, time = term.as_independent(*self.variables, as_Add=False)
        if not rate.is_number:  # the ring writes each factor with the sign that makes it positive
            ring = Ring([rate], self.large)
            _, exponents = ring.factored(ring.lift(rate))
            oriented = sp.Mul(
                *(
                    ring.assemble(fmpq(1 if ring.is_positive(ring.factors[k]) else -1), {k: 1}) ** int(e)
                    for k, e in exponents.items()
                )
            )
            number, rate = factored(rate / oriented), oriented
        else:
            number, rate = rate.as_coeff_Mul(rational=True)
        return [(number * c, rate * x) for c, x in (x.as_coeff_Mul(rational=True) for x in sp.Add.make_args(time))]

    def _decay(self, number: sp.Rational, unit: sp.Expr) -> sp.Symbol:
        self.decays.append(symbol := sp.Dummy(f"E{len(self.decays)}", positive=True))
        rate, time = (part.xreplace(self.shown) for part in unit.as_independent(*self.variables, as_Add=False))
        self._exponents[symbol] = number, rate, time
        return symbol

    def _shown(self, expr: sp.Expr) -> sp.Expr:
        """With the placeholders written out, and the exponentials of a product joined."""
        if expr in self.shown:
            return self.shown[expr]
        factors = sp.Mul.make_args(expr)
        powers = [factor.as_base_exp() for factor in factors]
        if any(base in self.decays for base, _ in powers):
            times: dict[sp.Expr, sp.Expr] = defaultdict(int)
            for base, power in (pair for pair in powers if pair[0] in self.decays):
                number, rate, time = self._exponents[base]
                times[rate] -= number * power * time
            exponent = sp.Add(*(sp.Mul(-1, rate, time) for rate, time in times.items()))
            others = (self._shown(factor) for factor, (base, _) in zip(factors, powers) if base not in self.decays)
            return kept_product([*others, sp.exp(exponent, evaluate=False)])
        if not expr.args or isinstance(expr, sp.Function):
            return expr.xreplace(self.shown)
        args = list(map(self._shown, expr.args))
        return _with_conjugates_joined(kept_product(args)) if expr.is_Mul else expr.func(*args)

    def _collected(self, value: Fraction, from_one: bool) -> list[sp.Expr]:
        """One factored coefficient for each product of the variables and of exp(...), or of 1 - exp(...)."""
        ring = self.ring
        outer = [
            k
            for k, g in enumerate(ring.generators)
            if g in self.decays or g.has(*self.variables) or isinstance(g, sp.sin | sp.cos)
        ]
        images = [1 - x if from_one and g in self.decays else x for g, x in zip(ring.generators, ring.context.gens())]
        groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = defaultdict(dict)
        for exponents, c in value.top.compose(*images).terms() if images else value.top.terms():
            groups[tuple(exponents[k] for k in outer)][
                tuple(0 if k in outer else e for k, e in enumerate(exponents))
            ] = c
        if from_one and len(groups) > 4 + 2 * len({tuple(x[k] for k in outer) for x in value.top.monoms()}):
            return self._collected(value, False)  # 1 - exp(...) only multiplies the terms
        terms = []
        for key in sorted(
            groups, key=lambda key: (sum(e for k, e in zip(outer, key) if ring.generators[k] in self.decays), -sum(key))
        ):
            bases = (1 - g if from_one and g in self.decays else g for g in (ring.generators[k] for k in outer))
            coefficient = ring.expr(Fraction(ring, ring.context.from_dict(groups[key]), value.bottom))
            terms.append(self._shown(kept_product([coefficient, *(base ** int(e) for base, e in zip(bases, key))])))
        return terms

    def forms(self) -> list[list[sp.Expr]]:
        """Ways to write the expression as terms."""
        ring, value = self.ring, self.value.reduced()
        constant, exponents = ring.factored(value)
        factors, simple = [], {}
        for number, exponent in exponents.items():
            polynomial = ring.factors[number]
            if len(polynomial) <= 2:
                simple[number] = exponent
                continue
            if not ring.is_positive(polynomial):
                polynomial, constant = -polynomial, constant * (-1) ** abs(int(exponent))
            forms = [
                sp.Add(*with_common_factors(self._collected(Fraction(ring, polynomial, {}), x))) for x in (False, True)
            ]
            factors.append(min(forms[::-1], key=awkwardness) ** int(exponent))
        product = kept_product([self._shown(ring.assemble(constant, simple)), *factors])
        return [[product], *(self._collected(value, from_one) for from_one in (True, False))]

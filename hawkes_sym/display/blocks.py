"""Keeping whole the differences that a model is made of, such as beta - alpha, where a polynomial has spread them out.

A block is given a symbol of its own, and one of its symbols is eliminated in favour of that. This is kept wherever it
leaves fewer terms.

>>> a, b, w = sp.symbols("a b w")
>>> with_blocks(a**2 - 2 * a * b + b**2 + w**2, [b - a], large={b})
w**2 + (-a + b)**2
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cache, lru_cache

import sympy as sp

from hawkes_sym.display.lengths import printed_length, replaced
from hawkes_sym.polynomials.fractions import OverBudget, Polynomial, Ring
from hawkes_sym.scalars.symbols import by_name

#: The most monomials in a polynomial that is looked into, and the most terms in a block.
_MOST_MONOMIALS = 300
_MOST_TERMS_IN_BLOCK = 3
#: A polynomial in blocks has fewer terms, and its blocks may yet get names. So its text may be this much longer.
_LONGEST_GROWTH = 1.15


def is_block(expr: sp.Expr) -> bool:
    """Whether it is a short difference of symbols, or of a number and symbols."""
    if not expr.is_Add or len(expr.args) > _MOST_TERMS_IN_BLOCK:
        return False
    numbers, rests = zip(*(term.as_coeff_Mul() for term in expr.args))
    return min(numbers) < 0 < max(numbers) and all(rest.is_Symbol or rest == 1 for rest in rests)


def blocks_in_exponents(exprs: Iterable[sp.Expr], variables: Collection[sp.Symbol]) -> list[sp.Expr]:
    """The blocks that are factors of a mode."""
    exponents = (exponential.exp for expr in exprs for exponential in expr.atoms(sp.exp))
    sums = {part for exponent in exponents for part in exponent.atoms(sp.Add)}
    return sorted((part for part in sums if is_block(part) and not part.has(*variables)), key=sp.default_sort_key)


def with_blocks(expr: sp.Expr, blocks: Sequence[sp.Expr], large: set[sp.Symbol]) -> sp.Expr:
    """The expression with each polynomial in it written in the blocks, if that is simpler.

    The `large` symbols are the last to be eliminated.
    """
    if not blocks:
        return expr

    @cache
    def rewritten(part: sp.Expr) -> sp.Expr:
        if part.is_Atom or isinstance(part, sp.exp | sp.sin | sp.cos | sp.Integral | sp.Piecewise):
            return part
        plain = [term for term in part.args if _is_polynomial(term)] if part.is_Add else []
        others = [rewritten(argument) for argument in part.args if argument not in plain]
        if plain:
            return sp.Add(_in_blocks(sp.Add(*plain), tuple(blocks), frozenset(large)), *others)
        return replaced(part, dict(zip(part.args, others)))

    return rewritten(expr)


def _is_polynomial(expr: sp.Expr) -> bool:
    """Whether it is made of symbols and fractions, by sums, products and whole powers."""
    if expr.is_Pow:
        return expr.exp.is_Integer and expr.exp > 0 and _is_polynomial(expr.base)
    if expr.is_Add or expr.is_Mul:
        return all(map(_is_polynomial, expr.args))
    return expr.is_Symbol or expr.is_Rational


@lru_cache(maxsize=1024)
def _in_blocks(total: sp.Expr, blocks: tuple[sp.Expr, ...], large: frozenset[sp.Symbol]) -> sp.Expr:
    """One polynomial. The block that removes the most terms is taken first, for as long as any removes some."""
    stand_ins = {sp.Dummy("u"): block for block in blocks if block.free_symbols <= total.free_symbols}
    if not stand_ins or len(total.free_symbols) == 1:  # a polynomial in n reads best in n
        return total
    ring = Ring([total, *stand_ins], set(large), _MOST_MONOMIALS)
    try:
        polynomial = ring.lift(total).top
    except OverBudget:
        return total

    unused = dict(stand_ins)
    while unused:
        options = [
            (key, _eliminated(polynomial, ring, symbol, key - block))
            for key, block in unused.items()
            for symbol in sorted(by_name(block.free_symbols), key=large.__contains__)
        ]
        key, best = min(options, key=lambda option: len(option[1]))
        if len(best) >= len(polynomial):
            break
        polynomial = best
        del unused[key]
    if len(unused) == len(stand_ins):
        return total
    shorter = replaced(ring.expanded(polynomial), stand_ins)
    return shorter if printed_length(shorter) <= _LONGEST_GROWTH * printed_length(total) else total


def _eliminated(polynomial: Polynomial, ring: Ring, symbol: sp.Symbol, zero: sp.Expr) -> Polynomial:
    """The polynomial without a symbol, by an expression that is linear in it and equals 0."""
    value = symbol - zero / zero.coeff(symbol)
    return polynomial.compose(*(ring.lift(value if x == symbol else x).top for x in ring.generators))

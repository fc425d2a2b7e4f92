"""The definitions that go with a formula in named modes and rates, and the check that it is the formula at all."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from hawkes_sym.display.algebraic import Root
from hawkes_sym.display.factoring import PowerProduct
from hawkes_sym.display.lengths import replaced
from hawkes_sym.display.written import Display, Namer, Note
from hawkes_sym.display.zeros import is_zero
from hawkes_sym.simplify.named_modes import NamedModes


def in_named_modes(terms: list[sp.Expr], names: NamedModes, derived: Display, namer: Namer) -> list[Display]:
    """The display of these terms, or none if they do not equal the one that was derived."""
    display = Display(terms, take_real_part=derived.take_real_part)
    for symbols, coefficients in names.roots:
        x = namer.symbol("kappa")
        polynomial = sp.Add(*(c * x**k for k, c in enumerate((*coefficients, 1))))
        display.notes.append(Note((*symbols, x), "roots", polynomial, is_kept=True))
        display.meanings |= {symbol: Root(k, *coefficients) for k, symbol in enumerate(symbols)}
    for symbol, value in names.values.items():
        display.notes.append(Note((symbol,), "=", value, is_kept=True))
        display.meanings[symbol] = value
    values = [replace(form, take_real_part=False).expr(fold=False) for form in (display, derived)]
    if not display.notes or not is_zero(sp.Add(values[0], sp.Mul(-1, values[1], evaluate=False), evaluate=False)):
        return []
    return [display]


def with_squares_of_modes(display: Display) -> Display:
    """The display with each (x - kappa)(x + kappa) as x^2 - kappa^2, for a named mode kappa."""
    modes = display.named_modes()
    if len(modes) < 2:
        return display

    def joined(expr: sp.Expr) -> sp.Expr:
        changed: dict[sp.Expr, sp.Expr] = {}
        for part in sp.postorder_traversal(expr):
            if part.is_Mul:
                changed[part] = _with_squares(replaced(part, changed), modes)
        return replaced(expr, changed)

    return replace(display, terms=[joined(term) for term in display.terms])


def _with_squares(product: sp.Expr, modes: Sequence[sp.Symbol]) -> sp.Expr:
    number, powers = PowerProduct.of(product)
    signed_modes = {sign * mode for mode in modes for sign in (1, -1)}
    binomials = [base for base in powers if base.is_Add and len(base.args) == 2 and signed_modes & set(base.args)]
    for a, b in itertools.combinations(binomials, 2):
        square = sp.expand(a * b)
        if powers[a] == powers[b] != 0 and len(square.args) == 2:
            powers[square] = powers.get(square, 0) + powers[a]
            powers[a] = powers[b] = 0
    return PowerProduct(number, powers).expr() if 0 in powers.values() else product

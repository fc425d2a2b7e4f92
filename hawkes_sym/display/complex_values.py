"""The real or the imaginary part of a display."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.polynomials.fractions import Fraction, OverBudget, Ring
from hawkes_sym.polynomials.radicals import without_roots_below

#: The most monomials in a polynomial on the way to a real fraction.
_MOST_MONOMIALS = 4000


def part_of_display(display: Display, part: Callable[..., sp.Expr], words: Vocabulary) -> Display:
    """The part `sp.re` or `sp.im`: as a real fraction if the imaginary unit can be cleared, and else as it is."""
    value = sp.Add(*display.terms)
    has_real_names = not display.take_real_part and not any(x.has(sp.I) for x in display.meanings.values())
    parts = _real_and_imaginary(value, words) if has_real_names and not display.may_have_complex_names else None
    if parts is None:
        return replace(display, terms=[part(value, evaluate=False)], take_real_part=False)
    return replace(display, terms=[parts[0] if part is sp.re else parts[1]])


def _real_and_imaginary(value: sp.Expr, words: Vocabulary) -> tuple[sp.Expr, sp.Expr] | None:
    """The two parts of a fraction in the imaginary unit and in real generators. None for any other expression."""
    value = value.replace(lambda part: isinstance(part, sp.exp) and part.has(sp.I), _in_waves)
    ring = Ring([value, sp.I], words.decays, _MOST_MONOMIALS)
    others = [generator for generator in ring.generators if generator is not sp.I]
    if not all(generator.is_Symbol or generator.is_extended_real for generator in others):
        return None
    try:
        cleared = without_roots_below(ring.lift(value), lambda x: sp.S.NegativeOne if x is sp.I else None)
        index = ring.generators.index(sp.I)
        real = Fraction(ring, cleared.top.subs({index: 0}), cleared.bottom)
        imaginary = Fraction(ring, cleared.top.derivative(index), cleared.bottom)
        return ring.expr(real), ring.expr(imaginary)
    except (OverBudget, NoClosedFormError, ZeroDivisionError):
        return None


def _in_waves(exponential: sp.Expr) -> sp.Expr:
    """exp(a + ib) as exp(a) (cos b + i sin b)."""
    real, imaginary = sp.expand_mul(exponential.exp).as_independent(sp.I, as_Add=True)
    angle = sp.expand_mul(imaginary / sp.I)
    return sp.exp(real) * (sp.cos(angle) + sp.I * sp.sin(angle))

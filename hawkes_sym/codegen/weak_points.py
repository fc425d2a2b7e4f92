"""Where a printed formula loses digits in floating point, as far as its form shows."""

from __future__ import annotations

from collections.abc import Collection

import sympy as sp

from hawkes_sym.display.written import Display
from hawkes_sym.typesetting.ordering import is_negative
from hawkes_sym.typesetting.text import ReadingOrderPrinter

#: A comment lists at most this many expressions of one kind, and only those shorter than this.
_MOST_LISTED, _LONGEST_LISTED = 4, 50


def where_digits_are_lost(display: Display, variables: Collection[sp.Symbol]) -> str:
    """Sentences for the comment of plain code."""
    printer = ReadingOrderPrinter(display.with_lags(variables))
    exprs = display.expressions()
    differences = {part for expr in exprs for part in expr.atoms(sp.Add) if any(map(is_negative, part.args))}
    if any(map(is_negative, display.terms[1:])):
        differences.add(sp.Add(*display.terms))
    exponents = {-exponential.exp for part in differences for exponential in part.atoms(sp.exp)}
    divisors = {power.base for expr in exprs for power in expr.atoms(sp.Pow) if is_negative(power.exp)}
    named = {note.names[0] for note in display.notes if note.value in differences}

    def listed(candidates: Collection[sp.Expr]) -> str:
        texts = sorted({printer.doprint(x) for x in candidates if x.free_symbols}, key=lambda text: (len(text), text))
        return " or ".join([text for text in texts if len(text) < _LONGEST_LISTED][:_MOST_LISTED])

    places = []
    if small := listed([x for x in exponents if not any(2 * y == x or 3 * y == x for y in exponents)]):
        places.append(f"where {small} is small, since the exponentials then cancel")
    if near_zero := listed([x for x in divisors if (x in differences and not x.has(sp.exp)) or x in named]):
        places.append(f"where {near_zero} is near 0")
    places.append("wherever a sum is far smaller than its terms")
    return f"It loses digits {'; '.join(places)}."

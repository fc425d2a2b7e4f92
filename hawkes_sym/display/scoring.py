"""How hard a display is to read. The unit is a character of plain text, and what an author would avoid adds to it."""

from __future__ import annotations

from collections.abc import Collection

import sympy as sp

from hawkes_sym.display.lengths import SIGN_LENGTH, awkwardness, printed_length
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display, stem_of
from hawkes_sym.typesetting.ordering import is_negative

#: A name that means nothing costs this much more than its definition.
_MEANINGLESS_STEMS = ("A", "c")
_MEANINGLESS_NAME = 30
#: A reader knows what R, a rate or a mode is, and only glances at its definition.
_SHARE_OF_KEPT_DEFINITION = 0.25
#: A sum of exponentials in brackets, within another.
_NESTED_SUM = 45
#: A bracket within two others.
_DEEP_BRACKET = 25
#: A formula that opens with a minus sign.
_OPENING_MINUS = 25
#: Complex numbers in a real formula multiply the score by this.
_COMPLEX_FACTOR = 2
#: So does a growing exponential, as in exp(kappa s) exp(-kappa t). It hides a decay, and overflows in plain code.
_GROWTH_FACTOR = 3
#: What a decay counts as when the sign of an exponent is judged, and what any other symbol does.
_LARGE, _SMALL = sp.Integer(100), sp.Rational(1, 10)


def score(display: Display, words: Vocabulary, variables: Collection[sp.Symbol]) -> float:
    """The lower the better."""
    total: float = sum(awkwardness(term) + SIGN_LENGTH for term in display.terms)
    outer_sums = 1 if len(display.terms) > 1 else 0
    total += _NESTED_SUM * sum(_nested_sums(term, depth=outer_sums) for term in display.terms)
    total += _DEEP_BRACKET * sum(_deep_brackets(term, depth=0) for term in display.terms)
    exponents = [part.exp for part in sp.Tuple(*display.terms).atoms(sp.exp)]
    if any(_is_growing(exponent, words, variables) for exponent in exponents):
        total *= _GROWTH_FACTOR
    if display.terms and is_negative(display.terms[0]):
        total += _OPENING_MINUS
    for note in display.notes:
        length = Display(notes=[note]).length()
        total += length * _SHARE_OF_KEPT_DEFINITION if note.is_kept else length
        if stem_of(note.names[0]) in _MEANINGLESS_STEMS:
            total += _MEANINGLESS_NAME
    if display.take_real_part or any(expr.has(sp.I) for expr in display.expressions()):
        total *= _COMPLEX_FACTOR
    return total


def _is_growing(exponent: sp.Expr, words: Vocabulary, variables: Collection[sp.Symbol]) -> bool:
    """Whether it is positive for large decays. One with a difference of times is not judged."""
    if any(part.has(*variables) for part in exponent.atoms(sp.Add)) or exponent.is_number:
        return False
    sample = {symbol: _LARGE if symbol in words.decays else _SMALL for symbol in exponent.free_symbols}
    return bool(exponent.xreplace(sample).is_positive)


def _nested_sums(expr: sp.Expr, depth: int) -> int:
    """How many sums of exponentials stand within another such sum. A plain 1 - exp(...) does not count."""
    if expr.is_Atom or isinstance(expr, sp.exp) or not expr.has(sp.exp):
        return 0
    is_complement = expr.is_Add and len(expr.args) == 2 and printed_length(expr.args[0]) == 1
    counts = expr.is_Add and not is_complement
    inner = sum(_nested_sums(argument, depth + counts) for argument in expr.args)
    return inner + 1 if counts and depth else inner


def _deep_brackets(expr: sp.Expr, depth: int) -> int:
    """How many sums stand within two others, apart from exponents."""
    if isinstance(expr, sp.exp):
        return 0
    inner = sum(_deep_brackets(argument, depth + expr.is_Add) for argument in expr.args)
    return inner + 1 if expr.is_Add and depth >= 2 else inner

"""Reading and checking the arguments of the methods of `Formula`."""

from __future__ import annotations

import re
from collections.abc import Sequence

import sympy as sp

from hawkes_sym.errors import HawkesError, TooLargeError, brief, require_integer
from hawkes_sym.scalars.exact import exact, is_infinity
from hawkes_sym.scalars.parsing import MAX_EXPONENT
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import find_symbol
from hawkes_sym.scalars.types import Parameter, SymbolOrName

#: Limits on what one call may ask for, so that a slip of the hand is refused at once and does not run for hours: the
#: derivatives in a `diff`, the power in a `series`, and the digits of a decimal.
MAX_DERIVATIVES = 12
MAX_POWER = 20
MAX_DIGITS = 1000
#: The most characters in a label, which is never broken across lines.
MAX_LABEL_LENGTH = 60


def read_derivatives(given: Sequence[SymbolOrName | int], known: Sequence[sp.Symbol]) -> list[sp.Symbol]:
    """One symbol for each derivative to take. A whole number says how often the symbol before it counts."""
    steps: list[sp.Symbol] = []
    for item in given:
        if isinstance(item, int | sp.Integer) and steps:
            count = require_integer("a derivative's order", int(item), 0)
            # One more than the limit is enough to be refused below, and keeps the list short.
            steps[-1:] = [steps[-1]] * min(count, MAX_DERIVATIVES + 1)
        else:
            steps.append(find_symbol(item, known))
    if not given or len(steps) > MAX_DERIVATIVES:
        raise HawkesError(f'diff takes from 1 to {MAX_DERIVATIVES} derivatives; write diff("alpha")')
    return steps


def read_point(point: Parameter, symbol: sp.Symbol, known: Sequence[sp.Symbol]) -> sp.Expr:
    """The point that a symbol tends to: an infinity, or an expression in the other known symbols."""
    if is_infinity(point):
        return -sp.oo if "-" in str(point) else sp.oo
    value = exact(point, "the point")
    value = substitute(value, {other: find_symbol(other, known) for other in value.free_symbols})
    if value.has(symbol):
        raise HawkesError(f"the point {value} holds {symbol} itself; give a number, oo, or other symbols")
    return value


def read_power(n: Parameter | None) -> sp.Expr | None:
    """The power below which the terms of a series are wanted, or None for the leading term."""
    if n is None:
        return None
    below = exact(n, "n")
    if not below.is_Rational or abs(below) > MAX_POWER:
        raise HawkesError(f"n={brief(n)} is not allowed; give a power from {-MAX_POWER} to {MAX_POWER}")
    return below


def require_small_exponent(exponent: Parameter) -> None:
    value = exact(exponent, "the exponent")
    if value.is_number and abs(value) > MAX_EXPONENT:
        raise TooLargeError(f"the exponent {exponent} is past the limit of {MAX_EXPONENT}; give a smaller one")


def read_label(label: object) -> str:
    if not isinstance(label, str) or not 0 < len(label.strip()) <= MAX_LABEL_LENGTH or not label.isprintable():
        raise HawkesError(
            f'label={brief(label)} is not allowed; give up to {MAX_LABEL_LENGTH} characters, such as "F(T)"'
        )
    return label.strip()


def read_digits(digits: int | None) -> int | None:
    """The digits of decimals, or None for exact numbers."""
    if digits is None:
        return None
    if require_integer("digits", digits) > MAX_DIGITS:
        raise TooLargeError(f"digits={digits} is past the limit of {MAX_DIGITS}; give fewer")
    return int(digits)


def read_format(specification: str) -> int | None:
    """The digits that a format such as ".4" asks for, or None for the empty format."""
    if not specification:
        return None
    found = re.fullmatch(r"\.([0-9]+)[gfe]?", specification)
    if not found:
        raise HawkesError(f'the format {specification!r} is not known; write ".4" for four digits')
    return read_digits(int(found[1]))

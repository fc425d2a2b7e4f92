"""Decimals that are rounded only when they are printed.

SymPy calculates as it builds an expression, in the precision of its floats: with a float of two digits,
exp(-1.5 - T) becomes 0.22 exp(-T). So a decimal in a formula holds more digits than it shows.

>>> [decimal_text(decimal(number, 3)) for number in (sp.Rational(1, 4), sp.Rational(2001, 10000), sp.pi / 10**7)]
['0.25', '0.200', '3.14e-7']
"""

from __future__ import annotations

import sys
from decimal import Context, Decimal

import sympy as sp
from mpmath.libmp import prec_to_dps

#: The digits that a decimal holds and does not show. A float with no more than these in all shows every one.
SPARE_DIGITS = 40
#: A decimal counts as exact if this many digits after the last one shown are zeros.
_ZEROS_OF_EXACT = 10


def decimal(number: sp.Expr, digits: int) -> sp.Expr:
    """A real number as a float that prints with this many digits."""
    return number.evalf(digits + SPARE_DIGITS)


def decimal_text(number: sp.Float) -> str:
    """The digits that a float shows, as in 0.50 or 1.2e-7. Zeros at the end say that it is rounded."""
    digits = prec_to_dps(number._prec) - SPARE_DIGITS
    if digits > 0:
        value = Decimal(str(number))
        rounding = Context(prec=digits)
        shown = rounding.plus(value)
        if shown == Context(prec=digits + _ZEROS_OF_EXACT).plus(value):
            digits = len(shown.normalize(rounding).as_tuple().digits)
            if shown == shown.to_integral_value() and shown.adjusted() < rounding.prec:
                return str(int(shown))
        text = sp.sstr(sp.Float(str(shown), digits), full_prec=True)
    else:
        text = sp.sstr(number, full_prec=number._prec != sys.float_info.mant_dig)
    return text.replace(".e", "e").removesuffix(".")

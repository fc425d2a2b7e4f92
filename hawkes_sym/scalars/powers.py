"""Powers whose exponents have many digits, and substitution that is safe for them.

A fitted exponent such as 1.4213371 is an exact fraction here. SymPy takes a power of it for a root of degree ten
million: it builds numbers with as many digits, or polynomials of that degree, and never ends. So in an exponent such a
fraction is held as a `LongFraction`, which SymPy treats as it does pi.

>>> x = sp.Symbol("x")
>>> substitute(12**x, {x: sp.Rational("1.4213371")})
12**1.4213371
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.printing.printer import Printer

#: SymPy simplifies roots up to this degree at once. It covers every exponent with two decimals.
_HIGHEST_ROOT = 100


class LongFraction(sp.AtomicExpr):
    """A positive fraction that SymPy evaluates to any precision, but does not look into."""

    __slots__ = ("value",)
    is_number = is_commutative = is_positive = True
    is_integer = False

    def __new__(cls, value: sp.Rational) -> LongFraction:
        number = super().__new__(cls)
        number.value = value
        return number

    def __getnewargs__(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _hashable_content(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _eval_evalf(self, prec: int) -> sp.Float:
        return self.value._eval_evalf(prec)

    def _sympystr(self, printer: Printer) -> str:
        decimal = repr(float(self.value))
        return decimal if sp.Rational(decimal) == self.value else f"({self.value})"

    def _sympyrepr(self, printer: Printer) -> str:
        return printer._print(self.value)

    def _latex(self, printer: Printer) -> str:
        text = self._sympystr(printer)
        return text if text.replace(".", "").isdigit() else printer._print(self.value)

    def _pythoncode(self, printer: Printer) -> str:
        return f"({printer._print(self.value)})"

    # Each of SymPy's printers looks for a method with a name of its own.
    _numpycode = _mpmathcode = _lambdacode = _jaxcode = _cupycode = _torchcode = _tensorflowcode = _pythoncode
    _ccode = _cxxcode = _fcode = _rcode = _rust_code = _javascript = _glsl = _numexprcode = _pythoncode
    _octave = _julia = _mcode = _maple = _pythoncode
    _mathml_content = _mathml_presentation = _sympyrepr


def _held(number: sp.Expr) -> sp.Expr:
    if not number.is_Rational or number.q <= _HIGHEST_ROOT:
        return number
    return sp.sign(number) * LongFraction(abs(number))


def released(exponent: sp.Expr) -> sp.Expr:
    """An exponent with plain fractions again, for arithmetic on it."""
    return exponent.xreplace({number: number.value for number in exponent.atoms(LongFraction)})


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base**exponent, for any exponent."""
    base, exponent = sp.S(base), sp.S(exponent)
    if exponent.is_Integer:
        return base**exponent
    constant, rest = exponent.as_coeff_Add()
    if rest.as_coeff_Mul()[1].func is LongFraction:
        constant, rest = released(exponent), sp.S.Zero
    return base ** (_held(constant) + rest)


def exponential(argument: sp.Expr) -> sp.Expr:
    """exp(argument). SymPy turns exp(c*log(x)) into x**c, so such a factor c is held."""
    argument = sp.S(argument)
    if not argument.has(sp.log):
        return sp.exp(argument)
    terms = []
    for term in sp.Add.make_args(argument):
        number, rest = term.as_coeff_Mul()
        terms.append(_held(number) * rest if rest.has(sp.log) else term)
    return sp.exp(sp.Add(*terms))


def substitute(expr: sp.Basic, values: Mapping[Any, Any]) -> sp.Expr:
    """As SymPy's `xreplace`, but safe where a value lands in an exponent."""
    if expr in values:
        return sp.S(values[expr])
    if not expr.args:
        return expr
    arguments = [substitute(argument, values) for argument in expr.args]
    if all(new is old for new, old in zip(arguments, expr.args)):
        return expr
    if expr.is_Pow:
        return power(*arguments)
    if isinstance(expr, sp.exp):
        return exponential(*arguments)
    return expr.func(*arguments)


def with_held_exponents(expr: sp.Expr) -> sp.Expr:
    """A user's own SymPy expression, with its long exponents held."""
    long = (x for x in expr.atoms(sp.Pow) if _held(x.exp.as_coeff_Add()[0]).has(LongFraction))
    return substitute(expr, {x: power(with_held_exponents(x.base), x.exp) for x in long})

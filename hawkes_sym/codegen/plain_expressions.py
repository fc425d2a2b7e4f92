"""A printed expression in Python, C or R, with its terms and factors as they stand.

>>> x, n = sp.symbols("x n")
>>> PlainPrinter(C_SYNTAX, {x: "x", n: "n"}, variables=[x]).doprint(n * sp.exp(-x) / (1 - n) ** 3)
'n/pow(1 - n, 3)*exp(-x)'
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from hawkes_sym.codegen.dialects import NUMPY, C, Dialect, R
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.scalars.powers import LongFraction
from hawkes_sym.typesetting.decimals import decimal_text
from hawkes_sym.typesetting.ordering import with_content_in_front
from hawkes_sym.typesetting.symbols import NamedNumber, RealPart, exp
from hawkes_sym.typesetting.text import ReadingOrderPrinter

#: Whole numbers from this on are written as floats, since they overflow the integers of C and of NumPy.
_LARGEST_INTEGER = 2**31

#: The operation of a `Dialect` that stands for each of SymPy's functions.
_OPERATIONS: dict[type, str] = {
    sp.exp: "exp",
    exp: "exp",
    sp.log: "log",
    sp.sin: "sin",
    sp.cos: "cos",
    sp.Abs: "abs",
    sp.re: "real",
    sp.im: "imag",
    RealPart: "real",
}


@dataclass(frozen=True)
class Syntax:
    """What a language needs beyond its `Dialect`. Each text is a template for `str.format`."""

    dialect: Dialect
    #: The operator for a power. Without one, there are functions for real and for complex bases.
    power: str | None
    imaginary_unit: str
    conjugate: str
    #: The functions whose operations the dialect spells in a way that only guarded code needs.
    overrides: Mapping[str, str]
    #: Whether one whole number over another is cut to a whole number.
    truncates: bool = False


PYTHON_SYNTAX = Syntax(NUMPY, "**", "1j", "np.conj({})", {})
R_SYNTAX = Syntax(R, "^", "1i", "Conj({})", {"sqrt": "sqrt({})", "log": "log({})"})
C_SYNTAX = Syntax(C, None, "I", "conj({})", {"min": "fmin({}, {})", "max": "fmax({}, {})"}, truncates=True)


class PlainPrinter(ReadingOrderPrinter):
    """Prints with `names` for the symbols and the named parts. Those in `complex_names` hold complex values."""

    def __init__(self, syntax: Syntax, names: Mapping[sp.Expr, str], variables: Collection[sp.Symbol]) -> None:
        super().__init__(variables)
        self.syntax = syntax
        self.names = names
        self.complex_names: set[sp.Expr] = set()
        #: Square roots that may be of a negative number.
        self.complex_roots: set[sp.Expr] = set()

    def is_complex(self, expr: sp.Expr) -> bool:
        """Whether the value has a complex type."""
        if expr in self.names:
            return expr in self.complex_names
        if isinstance(expr, sp.Abs | sp.re | sp.im | RealPart):
            return False
        if expr is sp.I or (expr.is_Pow and not expr.exp.is_Integer and expr.base in self.complex_roots):
            return True
        if isinstance(expr, NamedNumber):
            return not expr.evalf().is_real
        return any(map(self.is_complex, expr.args))

    def _print(self, expr: sp.Expr, **options: object) -> str:
        if expr in self.names:
            return self.names[expr]
        if expr is sp.I:
            return self.syntax.imaginary_unit
        if type(expr) in _OPERATIONS and (expr.free_symbols or expr.args[0].is_Rational):
            return self._call(_OPERATIONS[type(expr)], with_content_in_front(expr.args[0]))
        if expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Number:
            return super()._print(expr)
        return self._other(expr)

    def _other(self, expr: sp.Expr) -> str:
        """Whatever is no arithmetic and no elementary function."""
        if isinstance(expr, LongFraction):
            return repr(float(expr))
        if expr.is_number:
            value = complex(expr.evalf(17))
            text = self.syntax.dialect.literal(value if value.imag else value.real)
            return f"({text})" if text.startswith("-") else text
        if isinstance(expr, sp.conjugate):
            return self.syntax.conjugate.format(self._print(expr.args[0]))
        if isinstance(expr, sp.Min | sp.Max):
            template = self._template("min" if isinstance(expr, sp.Min) else "max")
            return reduce(template.format, map(self._print, expr.args))
        if isinstance(expr, sp.Heaviside | sp.sign):
            x = self._print(expr.args[0])
            if isinstance(expr, sp.sign):
                return f"(1.0*({x} > 0) - ({x} < 0))"
            return f"(1.0*({x} > 0) + {float(expr.args[1])}*({x} == 0))"
        raise NoClosedFormError(
            f"the formula needs {type(expr).__name__}, which exported source lacks; "
            'use the "numpy" or "mpmath" back end, or give the symbols inside it numbers'
        )

    def _template(self, operation: str) -> str:
        return self.syntax.overrides.get(operation) or self.syntax.dialect.operations[operation]

    def _call(self, operation: str, argument: sp.Expr) -> str:
        is_complex = self.is_complex(argument) or (operation == "sqrt" and argument in self.complex_roots)
        if is_complex and "c" + operation in self.syntax.dialect.operations:
            operation = "c" + operation
        return self._template(operation).format(self._print(argument))

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(expr) if abs(expr) < _LARGEST_INTEGER else repr(float(expr))

    def _print_Rational(self, expr: sp.Rational) -> str:
        if max(abs(expr.p), expr.q) >= _LARGEST_INTEGER:
            return repr(float(expr))
        return f"{expr.p}.0/{expr.q}" if self.syntax.truncates else f"{expr.p}/{expr.q}"

    def _print_Float(self, expr: sp.Float) -> str:
        value = float(decimal_text(expr))
        if math.isinf(value):
            raise NoClosedFormError("the printed formula holds a number past the range of doubles; leave out plain")
        return repr(value)

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._print_Mul(expr)
        if exponent == sp.S.Half:
            return self._call("sqrt", base)
        if base in self.complex_roots and exponent.is_Rational and exponent.q == 2:
            return self._print_Pow(sp.Pow(sp.sqrt(base, evaluate=False), exponent.p, evaluate=False))
        if self.syntax.power is None:
            function = "cpow" if self.is_complex(base) or self.is_complex(exponent) else "pow"
            return f"{function}({self._print(base)}, {self._print(exponent)})"
        return self.syntax.power.join(map(self._operand_of_power, (base, exponent)))

    def _operand_of_power(self, expr: sp.Expr) -> str:
        text = self._print(expr)
        return text if text.replace(".", "").replace("_", "").isalnum() else f"({text})"

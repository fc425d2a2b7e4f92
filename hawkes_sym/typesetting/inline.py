r"""A SymPy expression as one unbroken box of LaTeX.

SymPy's own printer gives no widths, and orders terms for a machine. It serves only for what is rare here, such as
an integral or a Piecewise.

>>> alpha, beta = sp.symbols("alpha beta")
>>> print(inline(alpha / (-alpha + beta)))
\frac{\alpha}{\beta - \alpha}
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from hawkes_sym.scalars.opaque import Computed, Procedure
from hawkes_sym.typesetting import names
from hawkes_sym.typesetting.boxes import (
    BLANK,
    COMMA,
    MINUS,
    PLUS,
    THIN,
    TIGHT_MINUS,
    TIGHT_PLUS,
    TIMES,
    Box,
    brackets,
    digits,
    fraction,
    grouped,
    joined,
    row,
    scripts,
)
from hawkes_sym.typesetting.decimals import decimal_text
from hawkes_sym.typesetting.ordering import (
    OrderedProduct,
    is_negative,
    ordered_factors,
    ordered_terms,
    with_content_in_front,
)
from hawkes_sym.typesetting.symbols import NamedNumber, RealPart

#: An exponent of this many ems or more is hard to read as a superscript, so it is written exp(...).
_WIDEST_EXPONENT = 17
#: Ems for each character of the plain text of an expression that SymPy typesets.
_WIDTH_PER_CHARACTER = 0.45
#: Ems for each letter of a function's name, and for the space after it.
_OPERATOR_LETTER, _OPERATOR_SPACE = 0.55, 0.2
_ROOT_SIGN_WIDTH = 1.05
#: The width of Euler's e, and of the imaginary unit.
_CONSTANT_WIDTH = 0.47


def inline(expr: sp.Expr) -> str:
    """An expression as LaTeX on one line, without dollar signs."""
    return InlineTypesetter(symbols=expr.atoms(sp.Symbol)).box(expr).text


def is_call(expr: sp.Expr) -> bool:
    """Whether an expression is written as a name and a list of arguments."""
    return isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise | sp.meijerg | sp.hyper)


def is_reciprocal(expr: sp.Expr) -> bool:
    """Whether an expression is a power that is written below a fraction bar."""
    return expr.is_Pow and is_negative(expr.exp)


def _has_name(expr: sp.Expr) -> bool:
    return expr.is_Symbol or isinstance(expr, NamedNumber)


def _between_factors(left: Box, right: Box) -> Box:
    """A dot before a digit, a thin space beside a word, and otherwise nothing."""
    if right.text[0].isdigit():
        return Box(r" \cdot ", 0.75)
    if left.text.startswith(r"\text") or right.text.startswith(r"\text"):
        return THIN
    return BLANK


class InlineTypesetter:
    """Sets the expressions of one formula, each as a single box.

    The `variables` are the times or frequencies, which are written after the parameters. The `symbols` are all
    those in the formula, which must look different from each other and from the constants e and i.

    Where a method takes `small`, that asks for the style of a script: signs are tight, and fractions take a slash.
    """

    def __init__(self, variables: Collection[sp.Symbol] = (), symbols: Iterable[sp.Symbol] = ()) -> None:
        self.variables = variables
        self._names = {symbol.name for symbol in symbols}
        spellings = {name: names.whole_symbol(name).text for name in self._names}
        uses = Counter(spellings.values())
        #: Names that would look the same, such as t1 and t_1.
        self._ambiguous = {name for name, spelling in spellings.items() if uses[spelling] > 1}
        self._defined: dict[sp.Symbol, Box] = {}
        self._known: dict[tuple[sp.Expr, bool], Box] = {}

    def define(self, symbol: sp.Symbol, box: Box) -> None:
        """Write this box wherever the symbol stands."""
        self._defined[symbol] = box

    def box(self, expr: sp.Expr, small: bool = False) -> Box:
        """The expression in one piece."""
        if (expr, small) not in self._known:
            self._known[expr, small] = self._box(expr, small)
        return self._known[expr, small]

    def script(self, expr: sp.Expr) -> Box:
        """The expression as it stands in a subscript or a superscript."""
        return self.box(expr, small=True)

    def factor(self, expr: sp.Expr, small: bool = False) -> Box:
        """The expression as a factor of a product, which puts a sum in brackets."""
        box = self.box(expr, small)
        return grouped(box) if expr.is_Add else box

    def _box(self, expr: sp.Expr, small: bool) -> Box:
        """Choose how to set an expression, by its kind."""
        if expr in self._defined:
            return self._defined[expr]
        if _has_name(expr):
            return self._named(expr.name)
        if expr.is_Add:
            return self.sum_box(ordered_terms(expr, self.variables), small)
        if expr.is_Integer and expr >= 0:
            return digits(str(expr))
        if expr.is_Float and expr >= 0:
            return self._decimal(expr)
        if expr is sp.oo:
            return Box(r"\infty", 1.0)
        if expr.is_Mul or expr.is_Number or is_reciprocal(expr):
            return self._product(expr, small)
        if expr.is_Pow:
            return self._power(expr.base, expr.exp, small)
        if expr is sp.I:
            return self._constant("i")
        if isinstance(expr, sp.Max | sp.Min) or is_call(expr):
            return self._function(expr, small)
        text = sp.latex(expr, symbol_names={symbol: self.box(symbol).text for symbol in expr.free_symbols})
        return Box(text, _WIDTH_PER_CHARACTER * len(str(expr)), is_tall=not expr.is_Atom)

    # Names and numbers

    def _constant(self, letter: str) -> Box:
        """The constant e or i, upright if a symbol has the same name."""
        text = rf"\mathrm{{{letter}}}" if letter in self._names else letter
        return Box(text, _CONSTANT_WIDTH)

    def _named(self, name: str, exponent: Box | None = None) -> Box:
        if name in self._ambiguous and name.isascii():
            return scripts(names.plain_text(name), upper=exponent)
        letter, subscript = names.symbol(name)
        return scripts(letter, subscript, exponent)

    def _decimal(self, number: sp.Float) -> Box:
        mantissa, _, exponent = decimal_text(number).partition("e")
        if not exponent:
            return digits(mantissa)
        return row(digits(mantissa), TIMES, scripts(digits("10"), upper=self.script(sp.Integer(exponent))))

    # Functions

    def _function(self, expr: sp.Expr, small: bool) -> Box:
        """A function with its arguments, in the notation that is usual for it."""
        if isinstance(expr, sp.exp):
            exponent = self.script(with_content_in_front(expr.exp))
            if exponent.width < _WIDEST_EXPONENT and not small:
                return scripts(self._constant("e"), upper=exponent)
        if isinstance(expr, sp.Abs):
            return brackets(self.box(expr.args[0], small), "|", "|")
        if isinstance(expr, sp.conjugate):
            inner = self.box(expr.args[0], small)
            return inner._replace(text=rf"\overline{{{inner.text}}}")
        if isinstance(expr, RealPart | sp.re):
            head, arguments = Box(r"\operatorname{Re}", 1.2), expr.args
        elif isinstance(expr, sp.im):
            head, arguments = Box(r"\operatorname{Im}", 1.2), expr.args
        elif isinstance(expr, sp.Max):
            head, arguments = Box(r"\max", 1.9), expr.args
        elif isinstance(expr, sp.Min):
            head, arguments = Box(r"\min", 1.9), expr.args
        else:
            head, arguments = self._head_and_arguments(expr)
        return row(head, brackets(joined(COMMA, (self.box(argument, small) for argument in arguments))))

    def _head_and_arguments(self, call: sp.Expr) -> tuple[Box, Sequence[sp.Expr]]:
        """What stands before a function's brackets, and what stands inside them."""
        name = type(call).__name__
        if isinstance(call, AppliedUndef):
            return self._named(name), call.args
        if name == "expint":
            return scripts(Box("E", 0.8), self.script(call.args[0])), call.args[1:]
        if isinstance(call, sp.Heaviside):
            return names.word("Theta"), call.args[:1]
        if isinstance(call, Computed):
            return self._procedure(call.args[0].procedure), call.args[1:]
        if name == "gamma":
            return names.word("Gamma"), call.args
        command = "\\" + name if name in ("exp", "sin", "cos", "log") else rf"\operatorname{{{name}}}"
        head = Box(command, _OPERATOR_LETTER * len(name) + _OPERATOR_SPACE)
        return head, [with_content_in_front(argument) for argument in call.args]

    def _procedure(self, procedure: Procedure) -> Box:
        """The name of a value that is computed numerically, such as E[Y^2 | the law of Y]."""
        name = self._named(procedure.name)
        if procedure.subject is None:
            return name
        inner = row(self.box(procedure.subject), Box(r" \mid ", 0.85), names.plain_text(procedure.given))
        return row(name, brackets(inner, "[", "]"))

    # Arithmetic

    def sum_box(self, terms: Sequence[sp.Expr], small: bool = False) -> Box:
        """The sum of these terms in the given order."""
        plus, minus = (TIGHT_PLUS, TIGHT_MINUS) if small else (PLUS, MINUS)
        first, *rest = terms
        parts = [self.box(first, small)]
        for term in rest:
            if is_negative(term):
                parts += [minus, self.factor(-term, small)]
            else:
                parts += [plus, self.factor(term, small)]
        return row(*parts)

    def _power(self, base: sp.Expr, exponent: sp.Expr, small: bool) -> Box:
        """A power or a square root, with brackets around any base that needs them."""
        if exponent == sp.S.Half:
            inner = self.box(base, small)
            return Box(rf"\sqrt{{{inner.text}}}", inner.width + _ROOT_SIGN_WIDTH, inner.is_tall, inner.nesting)
        upper = self.script(exponent)
        if base in self._defined:  # it may have scripts of its own
            return scripts(row(Box("{", 0), self._defined[base], Box("}", 0)), upper=upper)
        if _has_name(base):
            return self._named(base.name, upper)
        if isinstance(base, sp.Abs) or base is sp.pi or (base.is_Integer and base > 0):
            return scripts(self.box(base, small), upper=upper)
        return scripts(grouped(self.box(base, small)), upper=upper)

    def _side_by_side(self, factors: Sequence[sp.Expr], small: bool = False) -> Box:
        """Factors in a row, or 1 if there are none."""
        if not factors:
            return digits("1")
        boxes = [self.factor(factor, small) for factor in factors]
        parts = [boxes[0]]
        for left, right in itertools.pairwise(boxes):
            parts += [_between_factors(left, right), right]
        return row(*parts)

    def _fraction(self, top: Sequence[sp.Expr], bottom: Sequence[sp.Expr]) -> Box:
        def level(factors: Sequence[sp.Expr]) -> Box:
            # A sum that stands alone above or below the bar needs no brackets.
            return self.box(factors[0]) if len(factors) == 1 else self._side_by_side(factors)

        return fraction(level(top), level(bottom))

    def _product(self, expr: sp.Expr, small: bool) -> Box:
        """A sign, a fraction or plain factors, and then the exponentials."""
        product = ordered_factors(expr, self.variables)
        parts = [TIGHT_MINUS] if product.is_negative else []
        if product.bottom and small:
            return row(*parts, *self._with_slash(product))
        if product.bottom:
            product = self._with_flat_numerator(product)
            parts.append(self._fraction(product.top, product.bottom))
        elif product.top or not product.after:
            parts.append(self._side_by_side(product.top, small))
        if product.after:
            if product.top or product.bottom:
                parts.append(THIN)
            parts.append(self._side_by_side(product.after, small))
        return row(*parts)

    def _with_slash(self, product: OrderedProduct) -> list[Box]:
        numerator = self._side_by_side(product.top + product.after, small=True)
        denominator = self._side_by_side(product.bottom, small=True)
        if len(product.bottom) > 1:
            denominator = grouped(denominator)
        return [numerator, Box("/", 0.5), denominator]

    def _with_flat_numerator(self, product: OrderedProduct) -> OrderedProduct:
        """Move tall factors from above the bar to after it, and the variables too if only parameters are below."""

        def varies(factor: sp.Expr) -> bool:
            return not factor.free_symbols.isdisjoint(self.variables)

        is_coefficient = not any(map(varies, product.bottom))
        moved = [x for x in product.top if self.box(x).is_tall or (is_coefficient and varies(x))]
        return product._replace(top=[x for x in product.top if x not in moved], after=moved + product.after)

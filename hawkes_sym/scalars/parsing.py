"""Text to SymPy, by a parser that runs no code.

`sympy.sympify` evaluates its text as Python, and does not read ``beta``, ``lambda`` or ``E`` as symbols. Here every
name is a positive symbol, except ``pi`` and a function's name before a bracket. Decimals are exact.

>>> parse("lambda * E^2 / 0.5", "example")
2*E**2*lambda

The parser is by recursive descent, with one method for each line of the grammar::

    sum     = product, then any number of ("+" or "-") product
    product = factor, then any number of ("*" or "/") factor
    factor  = ("+" or "-") factor  |  atom  |  atom ("^" or "**") factor
    atom    = number  |  name  |  name "(" arguments ")"  |  "(" sum ")"
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction

import sympy as sp

from hawkes_sym.errors import HawkesError, TooLargeError, brief, suggest
from hawkes_sym.scalars.powers import exponential, power

# SymPy evaluates as it builds, so without these limits a short text such as 9^9^9 could keep it busy for ever.
#: The most characters in a text.
MAX_LENGTH = 2000
#: The most levels of nesting, which keeps the recursion here and in SymPy within Python's limit.
MAX_DEPTH = 40
#: The greatest exponent. Nested powers count by the product of their exponents.
MAX_EXPONENT = 100
#: The most digits in a number.
MAX_DIGITS = 1000
#: The greatest number that a function in `_FAST_GROWING` takes.
_MAX_ARGUMENT = 3 * MAX_EXPONENT

FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": exponential,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "sinh": sp.sinh,
    "cosh": sp.cosh,
    "tanh": sp.tanh,
    "erf": sp.erf,
    "erfc": sp.erfc,
    "gamma": sp.gamma,
    "ln": sp.log,
    "abs": sp.Abs,
    "Abs": sp.Abs,
    "Heaviside": sp.Heaviside,
    "step": sp.Heaviside,
    "min": sp.Min,
    "Min": sp.Min,
    "max": sp.Max,
    "Max": sp.Max,
}
#: The functions that SymPy may turn into a huge number: exp(k*log(x)) becomes x**k, and gamma(k) a factorial.
_FAST_GROWING = ("exp", "sinh", "cosh", "gamma")
#: The functions that SymPy simplifies away if it knows the sign of their argument.
_SIGN_DEPENDENT = (sp.Abs, sp.Min, sp.Max, sp.Heaviside)
#: Text that may give one of those. A root does, as in sqrt(x^2) and (x^2)^0.5.
_MAY_DEPEND_ON_SIGNS = re.compile(r"abs|min|max|heaviside|step|sqrt|\)\s*(\^|\*\*)", re.IGNORECASE)

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME = r"[^\W\d]\w*"
#: A number, a name, the operator ``**``, or any other character that is not a space.
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|\S")
#: The token that follows the last one of the text.
_END = ""
#: Text that is copied from a paper has raised exponents, and other signs for minus and times.
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴-⁹]+")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*"})


def plain_name(name: str) -> str:
    """A name as Python spells it in a keyword argument, so that the micro sign is the letter mu."""
    return unicodedata.normalize("NFKC", name)


def greek_name(character: str) -> str:
    """The name of a Greek letter, such as beta or Gamma. It is empty for any other character."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found:
        return ""
    name = found[2].lower().replace("lamda", "lambda")  # Unicode's spelling
    return name.capitalize() if character.isupper() else name


def is_written_as_date(text: str) -> bool:
    """Whether text is a date, even a mistyped one, that would also read as arithmetic.

    >>> [is_written_as_date(text) for text in ("2024-01-02", "1/2/24", "365.25/12")]
    [True, True, False]
    """
    year_first = r"[0-9]{4}([-/])[0-9]{1,2}\1[0-9]{1,2}"
    year_last = r"[0-9]{1,2}([-/])[0-9]{1,2}\2[0-9]{2,4}"
    return bool(re.fullmatch(rf"\s*(?:{year_first}|{year_last})(?:[T ].*:.*)?\s*", text))


def split_items(text: str) -> list[str]:
    """The items of a text, split at the commas that are outside brackets.

    >>> split_items("min(a, b), 2")
    ['min(a, b)', '2']
    """
    items = [""]
    depth = 0
    for character in text:
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def parse(text: str, what: str) -> sp.Expr:
    """The expression in `text`. `what` names the argument in messages.

    A symbol is real, and not positive, where taking it to be positive would drop an ``abs``, ``min``, ``max`` or step:

    >>> parse("abs(x)", "example")
    Abs(x)
    """
    if len(text) > MAX_LENGTH:
        raise TooLargeError(f"{what} has {len(text)} characters, past the limit of {MAX_LENGTH}; shorten it")
    all_positive = _Parser(text, what, may_be_negative=lambda name: False).whole()
    if not _MAY_DEPEND_ON_SIGNS.search(text):
        return all_positive
    all_real = _Parser(text, what, may_be_negative=lambda name: True).whole()
    signed = _names_in_lost_steps(all_real, all_positive)
    if not signed:
        return all_positive
    return _Parser(text, what, may_be_negative=lambda name: name in signed).whole()


def _names_in_lost_steps(all_real: sp.Expr, all_positive: sp.Expr) -> set[str]:
    """The names inside the steps that one reading of a text has, and that the reading with positive symbols lacks."""
    # The two readings have different symbols, so steps are compared as text.
    kept = {str(step) for step in all_positive.atoms(*_SIGN_DEPENDENT)}
    lost = (step for step in all_real.atoms(*_SIGN_DEPENDENT) if str(step) not in kept)
    return {symbol.name for step in lost for symbol in step.free_symbols}


def _tokens(text: str) -> list[str]:
    text = _SUPERSCRIPT.sub(lambda raised: f"^({raised[0]})", text)
    return _TOKEN.findall(plain_name(text).translate(_TYPOGRAPHY))


def _size_of_exponent(exponent: sp.Expr) -> float:
    """The absolute value of an exponent, or of its constant term if it has symbols."""
    constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
    return abs(complex(constant))


def _degree(expr: sp.Expr) -> float:
    """How many factors, other than fractions, a term can have once the expression is multiplied out."""
    if expr.is_Pow:
        return _degree(expr.base) * max(1, _size_of_exponent(expr.exp))
    if expr.is_Mul:
        return sum(map(_degree, expr.args))
    if expr.args:
        return max(map(_degree, expr.args))
    return 0.0 if expr.is_Rational else 1.0


def _coefficients_of_logs(expr: sp.Expr) -> list[sp.Expr]:
    """The number in front of each term that has just one logarithm among its factors."""
    coefficients = []
    for term in sp.Add.make_args(expr):
        coefficient, rest = term.as_coeff_Mul()
        logs = [factor for factor in sp.Mul.make_args(rest) if isinstance(factor, sp.log)]
        if len(logs) == 1:
            coefficients.append(coefficient)
    return coefficients


class _Parser:
    """One reading of a text. `may_be_negative` says which names become real symbols, and not positive ones."""

    def __init__(self, text: str, what: str, may_be_negative: Callable[[str], bool]) -> None:
        self._subject = f"{what} = {brief(text)}"
        self._may_be_negative = may_be_negative
        #: The tokens that are left, as a stack with the next one on top.
        self._pending = [_END, *reversed(_tokens(text))]
        self._depth = 0

    def whole(self) -> sp.Expr:
        """The value of the whole text."""
        value = self._sum()
        self._expect(_END)
        return value

    # The grammar

    def _sum(self) -> sp.Expr:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = self._product()
            terms.append(term if sign == "+" else -term)
        return sp.Add(*terms)

    def _product(self) -> sp.Expr:
        factors = [self._factor()]
        while operator := self._take("*", "/"):
            factor = self._factor()
            factors.append(factor if operator == "*" else 1 / factor)
        # Given the factors one at a time, SymPy would multiply out the sign in -(t - c)*b.
        return sp.Mul(*factors)

    def _factor(self) -> sp.Expr:
        """A power, with any signs before it. All nesting passes through here, so this is where it is counted."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._past_limit(f"{MAX_DEPTH} levels of nesting")
        if self._take("+"):
            value = self._factor()
        elif self._take("-"):
            value = -self._factor()
        else:
            value = self._atom()
            if self._take("^", "**"):
                value = self._checked_power(value, self._factor())
        self._depth -= 1
        return value

    def _atom(self) -> sp.Expr:
        """A number, a name, a call, or a sum in brackets."""
        if self._take("("):
            value = self._sum()
            self._expect(")")
            return value
        if re.match(_NUMBER, self._next):
            return self._number(self._pending.pop())
        if not self._next.isidentifier():
            raise self._unexpected()
        name = self._pending.pop()
        if self._take("("):
            return self._call(name)
        return self._named_value(name)

    def _number(self, token: str) -> sp.Rational:
        mantissa, _, exponent = token.lower().partition("e")
        if len(mantissa) + abs(int(exponent or 0)) > MAX_DIGITS:
            raise self._past_limit(f"{MAX_DIGITS} digits in a number")
        return sp.Rational(Fraction(token))

    def _named_value(self, name: str) -> sp.Expr:
        if name.lower() in ("nan", "inf", "infinity", "oo"):
            raise HawkesError(f"{self._subject} is not finite; give a finite number")
        if name in ("pi", "π"):
            return sp.pi
        if self._may_be_negative(name):
            return sp.Symbol(name, real=True)
        return sp.Symbol(name, positive=True)

    def _call(self, name: str) -> sp.Expr:
        """The value of a function whose name and opening bracket have been read."""
        if name not in FUNCTIONS:
            raise HawkesError(
                f"{self._subject} calls the unknown function {name!r} (a product needs a *); "
                + suggest(name, FUNCTIONS)
            )
        arguments = [self._argument()]
        while name.lower() in ("min", "max") and self._take(","):
            arguments.append(self._argument())
        self._expect(")")
        if name in _FAST_GROWING:
            self._require_modest(name, arguments[0])
        if name == "exp":
            coefficient, rest = arguments[0].as_coeff_Mul()
            if isinstance(rest, sp.log):  # exp(k*log(x)) is x^k
                return self._checked_power(rest.args[0], coefficient)
        return FUNCTIONS[name](*arguments)

    def _argument(self) -> sp.Expr:
        value = self._sum()
        self._require_finite(value)
        return value

    # Tokens

    @property
    def _next(self) -> str:
        return self._pending[-1]

    def _take(self, *choices: str) -> str | None:
        """Consume the next token and return it, if it is one of these."""
        return self._pending.pop() if self._next in choices else None

    def _expect(self, token: str) -> None:
        if self._next != token:
            raise self._unexpected()
        self._pending.pop()

    # Limits and errors

    def _checked_power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """base^exponent, unless it has too high a degree or too long a number."""
        self._require_finite(base)
        self._require_finite(exponent)
        size = _size_of_exponent(exponent)
        if not size * max(1, _degree(base)) <= MAX_EXPONENT:
            raise self._past_limit(f"{MAX_EXPONENT} for an exponent")
        lengths = (math.log10(max(abs(number.p), number.q)) for number in base.atoms(sp.Rational))
        if max(lengths, default=0) * size > MAX_DIGITS:
            raise self._past_limit(f"{MAX_DIGITS} digits in a number")
        return power(base, exponent)

    def _require_modest(self, function: str, argument: sp.Expr) -> None:
        """Refuse an argument at which a fast-growing function would be huge."""
        if any(abs(coefficient) > MAX_EXPONENT for coefficient in _coefficients_of_logs(argument)):
            raise self._past_limit(f"{MAX_EXPONENT} for an exponent")
        if argument.is_number and not abs(complex(argument)) <= _MAX_ARGUMENT:
            raise self._past_limit(f"{_MAX_ARGUMENT} for the argument of {function}")

    def _require_finite(self, value: sp.Expr) -> None:
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise HawkesError(f"{self._subject} is not finite; check for a division by zero")

    def _unexpected(self) -> HawkesError:
        found = "end" if self._next == _END else repr(self._next)
        return HawkesError(
            f"{self._subject} has an unexpected {found}; write numbers with a decimal point and names, "
            'joined by + - * / ^ and brackets, as in "0.5*beta"'
        )

    def _past_limit(self, limit: str) -> TooLargeError:
        return TooLargeError(f"{self._subject} is past the limit of {limit}; write a simpler expression")

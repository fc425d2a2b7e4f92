"""Text to SymPy, by a parser that evaluates nothing.

Every name is a positive symbol, except ``pi`` and a function's name before a bracket.

>>> parse("lambda * E^2 / 0.5", "example")
2*E**2*lambda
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

MAX_LENGTH = 2000
MAX_DEPTH = 40
MAX_EXPONENT = 100
MAX_DIGITS = 1000

_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": exponential,
    **{name: getattr(sp, name) for name in ("log", "sqrt", "sin", "cos", "sinh", "cosh", "tanh")},
    **{"erf": sp.erf, "erfc": sp.erfc, "gamma": sp.gamma, "ln": sp.log, "abs": sp.Abs, "Abs": sp.Abs},
    **{"Heaviside": sp.Heaviside, "step": sp.Heaviside},
    **{"min": sp.Min, "Min": sp.Min, "max": sp.Max, "Max": sp.Max},
}
_SIGN_DEPENDENT = (sp.Abs, sp.Min, sp.Max, sp.Heaviside)
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*"})


def plain_name(name: str) -> str:
    """A name as Python spells it in a keyword argument, so that the micro sign is mu."""
    return unicodedata.normalize("NFKC", name)


def greek_name(character: str) -> str:
    """The name of a Greek letter, such as beta or Gamma; empty for any other character."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    name = found[2].lower().replace("lamda", "lambda") if found else ""
    return name.capitalize() if character.isupper() else name


def parse(text: str, what: str) -> sp.Expr:
    """The expression in `text`; `what` names the argument in messages.

    A symbol stays real where taking it to be positive would drop an ``abs``, ``min``, ``max`` or step.
    """
    if len(text) > MAX_LENGTH:
        raise TooLargeError(f"{what} has {len(text)} characters, past the limit of {MAX_LENGTH}; shorten it")
    value = _Parser(text, what, lambda name: False).whole()
    if not re.search(r"abs|min|max|heaviside|step|sqrt|\)\s*(\^|\*\*)", text, re.IGNORECASE):
        return value
    steps = _Parser(text, what, lambda name: True).whole().atoms(*_SIGN_DEPENDENT)
    lost = {str(step): step for step in steps}.keys() - set(map(str, value.atoms(*_SIGN_DEPENDENT)))
    signed = {symbol.name for step in steps if str(step) in lost for symbol in step.free_symbols}
    return _Parser(text, what, signed.__contains__).whole() if signed else value


def split_items(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def _degree(expr: sp.Expr) -> float:
    """How many factors a monomial can have once `expr` is multiplied out."""
    if expr.is_Pow:
        shift = expr.exp.as_coeff_Add()[0] if expr.exp.free_symbols else expr.exp
        return _degree(expr.base) * max(1, abs(complex(shift)))
    if expr.is_Mul:
        return sum(map(_degree, expr.args))
    return max(map(_degree, expr.args), default=float(not expr.is_Rational))


class _Parser:
    def __init__(self, text: str, what: str, is_signed: Callable[[str], bool]) -> None:
        self.subject, self.is_signed = f"{what} = {brief(text)}", is_signed
        text = re.sub("⁻?[⁰¹²³⁴-⁹]+", lambda raised: f"^({raised[0]})", text)
        self.tokens = ["", *reversed(_TOKEN.findall(plain_name(text).translate(_TYPOGRAPHY)))]
        self.depth = 0

    def whole(self) -> sp.Expr:
        value = self._sum()
        self._expect("")
        return value

    def _take(self, *choices: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in choices else ""

    def _expect(self, token: str) -> None:
        if self.tokens[-1] != token:
            raise self._unexpected()
        self.tokens.pop()

    def _unexpected(self) -> HawkesError:
        found = f"an unexpected {self.tokens[-1]!r}" if self.tokens[-1] else "an unexpected end"
        return HawkesError(
            f"{self.subject} has {found}; write numbers with a decimal point and names, "
            'joined by + - * / ^ and brackets, as in "0.5*beta"'
        )

    def _past(self, limit: str) -> TooLargeError:
        return TooLargeError(f"{self.subject} is past the limit of {limit}; write a simpler expression")

    def _sum(self) -> sp.Expr:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return sp.Add(*terms)

    def _product(self) -> sp.Expr:
        factors = [self._power()]
        while operator := self._take("*", "/"):
            factors.append(self._power() if operator == "*" else 1 / self._power())
        # Factor by factor, SymPy would multiply out the sign in -(t - c)*b.
        return sp.Mul(*factors)

    def _power(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self._past(f"{MAX_DEPTH} levels of nesting")
        if sign := self._take("+", "-"):
            value = self._power() if sign == "+" else -self._power()
        else:
            value = self._atom()
            if self._take("^", "**"):
                value = self._raise(value, self._power())
        self.depth -= 1
        return value

    def _finite(self, value: sp.Expr) -> sp.Expr:
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise HawkesError(f"{self.subject} is not finite; check for a division by zero")
        return value

    def _raise(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        self._finite(base), self._finite(exponent)
        constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
        size = abs(complex(constant))
        if not size * max(1, _degree(base)) <= MAX_EXPONENT:
            raise self._past(f"{MAX_EXPONENT} for an exponent")
        digits = max((math.log10(max(abs(r.p), r.q)) for r in base.atoms(sp.Rational)), default=0)
        if digits * size > MAX_DIGITS:
            raise self._past(f"{MAX_DIGITS} digits in a number")
        return power(base, exponent)

    def _atom(self) -> sp.Expr:
        if self._take("("):
            value = self._sum()
            self._expect(")")
            return value
        token = self.tokens[-1]
        if re.match(r"\.?[0-9]", token):
            mantissa, _, exponent = self.tokens.pop().lower().partition("e")
            if len(mantissa) + abs(int(exponent or 0)) > MAX_DIGITS:
                raise self._past(f"{MAX_DIGITS} digits in a number")
            return sp.Rational(Fraction(token))
        if not token.isidentifier():
            raise self._unexpected()
        self.tokens.pop()
        if self._take("("):
            return self._call(token)
        if token.lower() in ("nan", "inf", "infinity", "oo"):
            raise HawkesError(f"{self.subject} is not finite; give a finite number")
        if token in ("pi", "π"):
            return sp.pi
        return sp.Symbol(token, real=True) if self.is_signed(token) else sp.Symbol(token, positive=True)

    def _call(self, name: str) -> sp.Expr:
        if name not in _FUNCTIONS:
            raise HawkesError(
                f"{self.subject} calls the unknown function {name!r} (a product needs a *); "
                + suggest(name, _FUNCTIONS)
            )
        arguments = [self._finite(self._sum())]
        while name.lower() in ("min", "max") and self._take(","):
            arguments.append(self._finite(self._sum()))
        self._expect(")")
        argument = arguments[0]
        if name in ("exp", "sinh", "cosh", "gamma"):
            # SymPy turns exp(k*log(x)) into x**k, and gamma(k) into a factorial.
            terms = [term.as_coeff_Mul() for term in sp.Add.make_args(argument)]
            powers = [c for c, rest in terms if sum(isinstance(x, sp.log) for x in sp.Mul.make_args(rest)) == 1]
            if any(abs(size) > MAX_EXPONENT for size in powers):
                raise self._past(f"{MAX_EXPONENT} for an exponent")
            if argument.is_number and not abs(complex(argument)) <= 3 * MAX_EXPONENT:
                raise self._past(f"{3 * MAX_EXPONENT} for the argument of {name}")
            if len(powers) == 1 and name == "exp" and isinstance(argument.as_coeff_Mul()[1], sp.log):
                return self._raise(argument.as_coeff_Mul()[1].args[0], powers[0])
        return _FUNCTIONS[name](*arguments)

"""Printed text and LaTeX as numbers, by readers that share nothing with the printers."""

import re

import mpmath

FUNCTIONS = {
    **{name: getattr(mpmath, name) for name in ("exp", "sqrt", "sin", "cos", "log", "re", "im")},
    "Abs": abs,
    "conjugate": mpmath.conj,
    "O": lambda order: 0,
    "o": lambda order: 0,
}
_SPACING = re.compile(r"\\displaybreak\[0\]|\\\\|\\q?quad|\\[, ]|&|\{\}|\\end\{align\*\}|\\times|\\cdot")
_TOKEN = re.compile(r"\\text\{[^{}]*\}|\\[Bb]igg?[lr](?:\\?.)|\\operatorname\{\w+\}|\\[A-Za-z]+|\d+\.?\d*|\S")
_CLOSING = {"(": ")", "[": "]", "\\{": "\\}", "{": "}", "|": "|"}


def plain(name):
    """One spelling for alpha_01, \\alpha_{01} and alpha01."""
    return re.sub(r"\\text|[\\{}_,]", "", name)


def _solved(main, definitions, values, evaluate):
    """The value of the main expression, once each definition has been evaluated after those that it uses."""
    known = {plain(name): mpmath.mpf(value) for name, value in values.items()}
    assert len(definitions) == len({plain(name) for name, _ in definitions} - known.keys()), "a name has two meanings"
    with mpmath.workdps(40):
        for name, text in reversed(definitions):  # each is listed before those that it uses
            known[plain(name)] = evaluate(text, known)
        return complex(evaluate(main, known))


def text_value(text, values):
    """The right side of a printed formula, with a value for each name."""

    def evaluate(source, known):
        source = re.sub(r"(?<![\w.])(\d+\.?\d*(?:e[-+]?\d+)?)", r"mpf('\1')", " ".join(source.split()))
        source = re.sub(r"\b([A-Za-z]\w*)\b(?![(\w'])", lambda name: f"known[{plain(name[1])!r}]", source)
        return eval(source, {"known": {"I": 1j, "pi": mpmath.pi} | known, "mpf": mpmath.mpf, **FUNCTIONS})

    text = re.sub(r"\n(for|with|where|as|given|X|Q)\b.*", "", text)
    main, *named = re.split(r"\n  (\S+) = ", text.split(" = ", 1)[1])
    return _solved(main, list(zip(named[::2], named[1::2])), values, evaluate)


def latex_value(latex, values):
    """The same for a display."""
    equation, _, rest = latex.partition(r"\intertext{where}")
    right = re.split(r"(?:,\\qquad|&\\quad) (?:\\text\{(?:for|with|as)|[XQ]\\text)", equation.split("= ", 1)[1])[0]
    _, *named = re.split(r"\n(\S+) &=", rest)
    return _solved(right, list(zip(named[::2], named[1::2])), values, lambda text, known: _Latex(text, known).sum())


class _Latex:
    """A recursive descent through sums, products and powers. Brackets must match in shape and in size."""

    def __init__(self, source, known):
        self.tokens = [*_TOKEN.findall(_SPACING.sub(" ", source)), "end"]
        self.known = known

    def take(self, *tokens):
        return self.tokens.pop(0) if self.tokens[0] in tokens else None

    def sum(self, closing="end"):
        total = 0
        while not self.take(closing):
            sign = -1 if self.take("+", "-") == "-" else 1
            product = self.power()
            while self.tokens[0] not in ("+", "-", closing):
                product = product / self.power() if self.take("/") else product * self.power()
            total += sign * product
        return total

    def group(self):
        assert self.take("{")
        return self.sum("}")

    def power(self):
        base = self.atom()
        return base ** self.group() if self.take("^") else base

    def atom(self):
        token = self.tokens.pop(0)
        if sized := re.fullmatch(r"(\\[Bb]igg?)l(.+)", token):
            return self._bracketed(sized[2], f"{sized[1]}r{_CLOSING[sized[2]]}")
        if token in _CLOSING:
            return self._bracketed(token, _CLOSING[token])
        if token[0].isdigit():
            return mpmath.mpf(token)
        if token == r"\frac":
            return self.group() / self.group()
        if token == r"\overline":
            return mpmath.conj(self.group())
        name = plain(token.replace("operatorname", ""))
        if name.lower() in ("re", "im") or name in FUNCTIONS:
            return FUNCTIONS.get(name, FUNCTIONS[name.lower()])(self.atom())
        if self.take("_"):
            end = self.tokens.index("}")
            name += plain("".join(self.tokens[:end]))
            del self.tokens[: end + 1]
        return ({"e": mpmath.e, "i": 1j} | self.known)[name]

    def _bracketed(self, opening, closing):
        value = self.sum(closing)
        return abs(value) if opening == "|" else value

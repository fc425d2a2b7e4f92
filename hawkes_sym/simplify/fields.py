"""Where a closed form's coefficients live: the simplest field that holds the modes.

Rational modes give rationals or fractions, one numeric quadratic gives surds, and all else is
recorded on a tape and printed with its parts named.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from flint import fmpq

from hawkes_sym.polynomials.fractions import Fraction, Ring, rational
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import CONSTANT, Node, Tape, schedule


class Fractions:
    """Rational functions of the parameters. The other fields override what differs."""

    def __init__(self, ring: Ring, tape: Tape) -> None:
        self.ring, self.tape = ring, tape

    def lift(self, value: Fraction) -> Any:
        return value

    def tidy(self, value: Any) -> Any:
        """The same value in lowest terms."""
        return value.reduced()

    def roots(self, monic: Sequence[Fraction]) -> list[Any]:
        """The roots of an irreducible monic polynomial, given its other coefficients from the lowest."""
        return [self.lift(-monic[0])]

    def label(self, value: Any, stem: str, index: str) -> None:
        """Offer a name for a value, in case it is worth naming."""

    def expr(self, value: Any) -> sp.Expr:
        return self.ring.expr(value)

    def node(self, value: Any) -> Node:
        return self.tape.convert(self.expr(value))

    def split(self, values: Sequence[Any]) -> list[tuple[Any, Any]]:
        """Real and imaginary parts."""
        return [(value, value * 0) for value in values]


class Rationals(Fractions):
    def lift(self, value: Fraction) -> Any:
        return value.number()

    def tidy(self, value: Any) -> Any:
        return value

    def expr(self, value: Any) -> sp.Expr:
        return rational(value)

    def node(self, value: Any) -> Node:
        return self.tape.node(value)


@dataclass(frozen=True, slots=True)
class Surd:
    """a + b sqrt(square)."""

    a: fmpq
    b: fmpq
    square: fmpq

    def __bool__(self) -> bool:
        return bool(self.a or self.b)

    def __add__(self, other: Any) -> Surd:
        if isinstance(other, Surd):
            return Surd(self.a + other.a, self.b + other.b, self.square)
        return Surd(self.a + other, self.b, self.square)

    def __mul__(self, other: Any) -> Surd:
        if isinstance(other, Surd):
            a = self.a * other.a + self.b * other.b * self.square
            return Surd(a, self.a * other.b + self.b * other.a, self.square)
        return Surd(self.a * other, self.b * other, self.square)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Surd:
        return self * -1

    def __sub__(self, other: Any) -> Surd:
        return self + -other

    def __rtruediv__(self, other: Any) -> Surd:
        return Surd(self.a, -self.b, self.square) * (other / (self.a**2 - self.b**2 * self.square))


class Surds(Rationals):
    def __init__(self, ring: Ring, tape: Tape, quadratic: Sequence[Fraction]) -> None:
        super().__init__(ring, tape)
        self.square = quadratic[1].number() ** 2 / 4 - quadratic[0].number()
        self.root = sp.sqrt(rational(abs(self.square)))

    def lift(self, value: Fraction) -> Surd:
        return Surd(value.number(), fmpq(0), self.square)

    def roots(self, monic: Sequence[Fraction]) -> list[Any]:
        if len(monic) == 1:
            return super().roots(monic)
        return [Surd(-monic[1].number() / 2, fmpq(sign), self.square) for sign in (-1, 1)]

    def expr(self, value: Any) -> sp.Expr:
        return rational(value.a) + rational(value.b) * self.root * (sp.I if self.square < 0 else 1)

    def node(self, value: Any) -> Node:
        root = self.tape.node(abs(self.square)).apply("sqrt") * value.b
        return (root * self.tape.convert(sp.I) if self.square < 0 else root) + value.a

    def split(self, values: Sequence[Any]) -> list[tuple[Any, Any]]:
        if self.square > 0:
            return super().split(values)
        # The imaginary part is a real surd, so it belongs to another field than this one.
        return [(rational(value.a), rational(value.b) * self.root) for value in values]


def _inverse(real: Node, imaginary: Node) -> tuple[Node, Node]:
    if not imaginary:
        return 1 / real, imaginary
    square = real * real + imaginary * imaginary
    return real / square, -imaginary / square


@dataclass
class Labels:
    #: The stem and the index of the name that a node may take.
    names: dict[Node, tuple[str, str]] = field(default_factory=dict)
    #: For each irreducible polynomial: its roots as nodes, a quadratic's in radicals, and its lower coefficients.
    modes: list[tuple[list[Node], list[sp.Expr], tuple[sp.Expr, ...]]] = field(default_factory=list)

    def split(self, values: Sequence[Node]) -> list[tuple[Node, Node]]:
        """Real and imaginary parts of nodes in which only constants are complex."""
        parts: dict[Node, tuple[Node, Node]] = {}

        def of(node: Node) -> tuple[Node, Node]:
            return parts.get(node) or (node.apply("real"), node.apply("imag"))

        for node in schedule(values, lambda node: node.level == CONSTANT or not node.is_complex):
            (a, b), (c, d) = of(node.args[0]), of(node.args[-1])
            if node.op == "div":
                c, d = of(1 / node.args[1]) if node.args[1].level == CONSTANT else _inverse(c, d)
            sums = {"add": (a + c, b + d), "sub": (a - c, b - d), "neg": (-a, -b)}
            parts[node] = sums.get(node.op) or (a * c - b * d, a * d + b * c)
        return [of(node) for node in values]


class Taped(Fractions):
    def __init__(self, ring: Ring, tape: Tape, bits: int) -> None:
        super().__init__(ring, tape)
        self.bits, self.labels = bits, Labels()

    def lift(self, value: Fraction) -> Node:
        return self.tape.convert(self.ring.expr(value))

    def tidy(self, value: Any) -> Any:
        return value

    def node(self, value: Any) -> Node:
        return value

    def label(self, value: Any, stem: str, index: str) -> None:
        self.labels.names.setdefault(value, (stem, index))

    def roots(self, monic: Sequence[Fraction]) -> list[Any]:
        if len(monic) == 1:
            return super().roots(monic)
        coefficients = tuple(self.ring.expr(c) for c in monic)
        if len(monic) == 2:
            middle, square = -monic[1] * fmpq(1, 2), monic[1] * monic[1] - monic[0] * 4
            spread = self.tape.make("csqrt", (self.lift(square),), is_complex=True) / 2
            nodes = [self.lift(middle) + sign * spread for sign in (-1, 1)]
            root = sp.sqrt(self.ring.expr(square))
            exprs = [self.ring.expr(middle) + sign * root / 2 for sign in (-1, 1)]
        else:
            every = self.tape.make("roots", tuple(map(self.lift, monic)), is_complex=True)
            nodes = [self.tape.make("item", (every,), k) for k in range(len(monic))]
            exprs = []
        if nodes[0].level == CONSTANT:
            balls = Evaluator().balls(nodes, self.bits)
            nodes = [node.apply("real") if ball.imag.contains(0) else node for node, ball in zip(nodes, balls)]
        self.labels.modes.append((nodes, exprs, coefficients))
        return nodes

    def split(self, values: Sequence[Any]) -> list[tuple[Any, Any]]:
        return self.labels.split(values)

"""Straight-line arithmetic: the small representation that every back end shares.

Arithmetic on nodes records operations on a tape, which keeps one node for each distinct operation.
A node's level says what it depends on, so that work can be hoisted out of the loop over points.

>>> x, a = sp.symbols("x a")
>>> tape = Tape([x])
>>> tape.convert(a + 1).level, tape.convert(sp.exp(-a * x)).level
(1, 2)
>>> tape.convert(a) * 3 is tape.convert(3 * a)
True
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import sympy as sp
from flint import fmpq

from hawkes_sym.scalars.exact import Ramp, Switch
from hawkes_sym.scalars.powers import LongFraction

CONSTANT, PARAMETER, POINT = 0, 1, 2
#: Operations whose data is a table that a helper function runs. They are never folded or hoisted.
TABLE_DRIVEN = frozenset(("propagate", "shaken", "extended"))
_REAL_RESULT = frozenset(("real", "imag", "abs", "lt", "le", "eq", "and", "or"))
_FUNCTIONS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos"}


class Node:
    """One operation. `data` holds what is not a node: a rational, a symbol, an index or an expression."""

    __slots__ = ("args", "data", "is_complex", "level", "op", "serial", "tape")
    args: tuple[Node, ...]
    data: Any
    is_complex: bool
    level: int
    op: str
    serial: int
    tape: Tape

    def equals(self, number: int) -> bool:
        return self.op == "rational" and self.data == number

    def __bool__(self) -> bool:
        return not self.equals(0)

    def __add__(self, other: Any) -> Node:
        a, b = self, self.tape.node(other)
        if a.op == b.op == "rational":
            return self.tape.node(a.data + b.data)
        if not a or not b:
            return a or b
        if a.op == "neg" or b.op == "neg":
            return b - a.args[0] if a.op == "neg" else a - b.args[0]
        return self.tape.make("add", (a, b) if a.serial < b.serial else (b, a))

    def __sub__(self, other: Any) -> Node:
        a, b = self, self.tape.node(other)
        if a is b:
            return self.tape.node(0)
        if not a or not b or a.op == b.op == "rational" or b.op == "neg":
            return a + -b
        return self.tape.make("sub", (a, b))

    def __neg__(self) -> Node:
        if self.op == "rational":
            return self.tape.node(-self.data)
        return self.args[0] if self.op == "neg" else self.tape.make("neg", (self,))

    def __mul__(self, other: Any) -> Node:
        a, b = self, self.tape.node(other)
        if b.op == "rational":
            a, b = b, a
        if a.op == "rational":
            if b.op == "rational":
                return self.tape.node(a.data * b.data)
            if a.data in (0, 1, -1):
                return a if a.data == 0 else b if a.data == 1 else -b
        return self.tape.make("mul", (a, b) if a.serial < b.serial else (b, a))

    def __truediv__(self, other: Any) -> Node:
        divisor = self.tape.node(other)
        if divisor.op == "rational" and divisor:
            return self * (1 / divisor.data)
        return self.tape.make("div", (self, divisor)) if self else self

    def __pow__(self, exponent: int) -> Node:
        if exponent <= 0:
            return 1 / self**-exponent if exponent else self.tape.node(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> Node:
        return self.tape.node(other) - self

    def __rtruediv__(self, other: Any) -> Node:
        return self.tape.node(other) / self

    def apply(self, op: str, *others: Any) -> Node:
        """A named operation, such as "exp" or "lt", with this node as its first argument."""
        if op in ("real", "imag") and not self.is_complex:
            return self if op == "real" else self.tape.node(0)
        if op == "exp" and not self:
            return self.tape.node(1)
        if op == "abs" and self.op == "rational":
            return self.tape.node(abs(self.data))
        if op == "abs" and (self.op == "abs" or (self.op == "exp" and not self.is_complex)):
            return self
        if op == "abs" and self.op == "neg":
            return self.args[0].apply("abs")
        return self.tape.make(op, (self, *map(self.tape.node, others)))


class Tape:
    def __init__(self, variables: Iterable[sp.Symbol] = (), may_be_complex: bool = False) -> None:
        #: Whether roots in converted expressions may leave the real line.
        self.may_be_complex = may_be_complex
        self.variables = frozenset(variables)
        #: The expression that a node was converted from, for printing.
        self.origins: dict[Node, sp.Expr] = {}
        self._nodes: dict[tuple[Any, ...], Node] = {}
        self._converted: dict[sp.Expr, Node] = {}
        self._serials = itertools.count()

    def make(self, op: str, args: tuple[Node, ...], data: Any = None, is_complex: bool = False) -> Node:
        key = (op, args, (data.p, data.q) if op == "rational" else data)
        node = self._nodes.get(key)
        if node is None:
            node = Node()
            node.op, node.args, node.data, node.tape, node.serial = op, args, data, self, next(self._serials)
            node.level = CONSTANT if op != "symbol" else POINT if data in self.variables else PARAMETER
            node.level = POINT if op in TABLE_DRIVEN else node.level
            for arg in args:
                node.level = max(node.level, arg.level)
                is_complex = is_complex or arg.is_complex
            node.is_complex = is_complex and op not in _REAL_RESULT
            node = self._nodes.setdefault(key, node)
        return node

    def node(self, value: Any) -> Node:
        return value if type(value) is Node else self.make("rational", (), fmpq(value))

    def polynomial(self, x: Node, coefficients: Sequence[Any]) -> Node:
        """The sum of coefficients[k] * x^k, by Horner's rule."""
        nodes = [self.node(c) for c in coefficients]
        used = [k for k, node in enumerate(nodes) if node]
        if not used:
            return self.node(0)
        if len(used) <= 2 or not x:
            value = sum((nodes[k] * x ** (k - used[0]) for k in used), self.node(0))
        else:
            value = self.make("poly", (x, *nodes[used[0] : used[-1] + 1]))
        return value * x ** used[0]

    def horner(self, bases: Sequence[Node], terms: Iterable[tuple[Sequence[int], Any]]) -> Node:
        """The sum of coefficient * prod(bases ** exponents), nested with the first base outermost."""

        def nest(depth: int, group: list[tuple[Sequence[int], Any]]) -> Node:
            while depth < len(bases) and not any(exponents[depth] for exponents, _ in group):
                depth += 1
            if depth == len(bases):
                return sum((coefficient for _, coefficient in group), self.node(0))
            by_power = defaultdict(list)
            for term in group:
                by_power[term[0][depth]].append(term)
            powers = range(max(by_power) + 1)
            return self.polynomial(bases[depth], [nest(depth + 1, by_power[k]) for k in powers])

        return nest(0, list(terms))

    def convert(self, expr: sp.Expr) -> Node:
        """A SymPy expression as a node. What has no operation here is kept whole, as "special"."""
        node = self._converted.get(expr)
        if node is None:
            node = self._converted[expr] = self._convert(expr)
            self.origins.setdefault(node, expr)
        return node

    def _convert(self, expr: sp.Expr) -> Node:
        if expr.is_Rational:
            return self.node(fmpq(expr.p, expr.q))
        if isinstance(expr, LongFraction):
            return self.convert(expr.value)
        if expr.is_Symbol:
            return self.make("symbol", (), expr)
        if expr.is_Add:
            return self._convert_sum(expr)
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            # Constants first, then parameters, so that as much as possible is hoisted.
            powers = sorted(map(self._base_and_power, sp.Mul.make_args(expr)), key=lambda pair: pair[0].level)
            value = self.node(1)
            for base, power in powers:
                value = value * base**power if power > 0 else value / base**-power
            return value
        if expr.is_Pow and expr.free_symbols:
            if expr.exp.is_Rational and expr.exp.q == 2:
                op = "csqrt" if self.may_be_complex else "sqrt"
                return self.make(op, (self.convert(expr.base),), None, self.may_be_complex) ** expr.exp.p
            return (self.convert(expr.base).apply("log") * self.convert(expr.exp)).apply("exp")
        if expr.func in _FUNCTIONS:
            return self.convert(expr.args[0]).apply(_FUNCTIONS[expr.func])
        if (stepped := self._convert_step(expr)) is not None:
            return stepped
        symbols = sorted(expr.free_symbols, key=lambda symbol: symbol.name)
        return self.make("special", tuple(map(self.convert, symbols)), expr, self.may_be_complex or expr.has(sp.I))

    def _convert_step(self, expr: sp.Expr) -> Node | None:
        if isinstance(expr, sp.Min | sp.Max | Ramp):
            nodes = [*map(self.convert, expr.args), *[self.node(0)] * isinstance(expr, Ramp)]
            return reduce(lambda a, b: a.apply("min" if isinstance(expr, sp.Min) else "max", b), nodes)
        if isinstance(expr, sp.Abs):
            return self.convert(expr.args[0]).apply("abs")
        if isinstance(expr, Switch | sp.Heaviside | sp.sign):
            x, low = self.convert(expr.args[0]), -isinstance(expr, sp.sign)
            middle = self.convert(expr.func(sp.S.Zero, *expr.args[1:]))
            return x.apply("lt", 0).apply("select", low, x.apply("eq", 0).apply("select", middle, 1))
        return None

    def _base_and_power(self, factor: sp.Expr) -> tuple[Node, int]:
        if factor.is_Pow and factor.exp.is_Integer:
            return self.convert(factor.base), int(factor.exp)
        return self.convert(factor), 1

    def _convert_sum(self, expr: sp.Expr) -> Node:
        """Horner's rule in the symbols, with everything else as coefficients."""
        terms = []
        for term in expr.args:
            powers, others = {}, []
            for factor in sp.Mul.make_args(term):
                base, power = factor.as_base_exp()
                if base.is_Symbol and power.is_Integer and power > 0:
                    powers[self.convert(base)] = int(power)
                else:
                    others.append(factor)
            terms.append((powers, self.convert(sp.Mul(*others, evaluate=False))))
        bases = sorted({base for powers, _ in terms for base in powers}, key=lambda b: (-b.level, b.data.name))
        return self.horner(bases, (([powers.get(b, 0) for b in bases], c) for powers, c in terms))


def schedule(outputs: Iterable[Node], is_known: Callable[[Node], bool] = lambda node: False) -> list[Node]:
    """The nodes that the outputs need and that are not known, each after its arguments."""
    stack = list(outputs)
    needed = set()
    while stack:
        node = stack.pop()
        if node not in needed and not is_known(node):
            needed.add(node)
            stack.extend(node.args)
    return sorted(needed, key=lambda node: node.serial)

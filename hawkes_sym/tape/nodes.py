"""Nodes, and the tape that records them.

Arithmetic on nodes computes nothing. It records the operation on a tape and returns the node for the result. A tape
keeps one node for each distinct operation (hash consing), so a part that occurs twice is computed once:

>>> x, a = sp.symbols("x a")
>>> tape = Tape(variables=[x])
>>> tape.convert(a) * 3 is tape.convert(3 * a)
True
>>> [node.op for node in schedule([tape.convert(a * x + sp.exp(a * x))])]
['symbol', 'symbol', 'mul', 'exp', 'add']

A node's level says what it depends on. Whatever lies below the level `POINT` can be hoisted: computed once, before
the loop over points.

>>> tape.convert(a + 1).level == PARAMETER, tape.convert(sp.exp(-a * x)).level == POINT
(True, True)

Generated code lists nodes in the order in which they were made. So to build the same nodes in another order changes
its text, and can change its last digits.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq

from hawkes_sym.scalars.powers import LongFraction
from hawkes_sym.scalars.steps import Ramp, Switch
from hawkes_sym.tape.operations import REAL_VALUED, TABLE_DRIVEN

#: The level of a node that depends on no symbol.
CONSTANT = 0
#: The level of a node that depends on parameters, such as a decay rate, and on no variable.
PARAMETER = 1
#: The level of a node that depends on a variable, such as a time or a frequency.
POINT = 2

#: A node, or an exact number that becomes one.
NodeLike: TypeAlias = "Node | int | fmpq"
#: One term of a polynomial in several nodes: the exponent of each, and the coefficient.
_PolynomialTerm: TypeAlias = tuple[Sequence[int], NodeLike]

_FUNCTIONS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.re: "real", sp.im: "imag"}


class Node:
    """One operation and its arguments. Only `Tape.make` makes nodes, so equal ones are the same object.

    Arithmetic simplifies what is obvious, such as 0 * a, a - a and the sum of two fractions.
    """

    __slots__ = ("args", "data", "is_complex", "level", "op", "serial", "tape")
    #: One of the names in `operations`, which also says what `args` and `data` hold for it.
    op: str
    args: tuple[Node, ...]
    data: Any
    is_complex: bool
    #: `CONSTANT`, `PARAMETER` or `POINT`.
    level: int
    #: Its place in the order of making, which is after all its arguments.
    serial: int
    tape: Tape

    def equals(self, number: int) -> bool:
        """Whether the node is this very number. No algebra is done to find out."""
        return self.op == "rational" and self.data == number

    def __bool__(self) -> bool:
        """False for the number 0 alone."""
        return not self.equals(0)

    def __add__(self, other: NodeLike) -> Node:
        a, b = self, self.tape.node(other)
        if a.op == b.op == "rational":
            return self.tape.node(a.data + b.data)
        if not a:
            return b
        if not b:
            return a
        if a.op == "neg":
            return b - a.args[0]
        if b.op == "neg":
            return a - b.args[0]
        return self.tape.make("add", _older_first(a, b))

    def __sub__(self, other: NodeLike) -> Node:
        a, b = self, self.tape.node(other)
        if a is b:
            return self.tape.node(0)
        simplifies_as_a_sum = not a or not b or a.op == b.op == "rational" or b.op == "neg"
        if simplifies_as_a_sum:
            return a + -b
        return self.tape.make("sub", (a, b))

    def __neg__(self) -> Node:
        if self.op == "rational":
            return self.tape.node(-self.data)
        if self.op == "neg":
            return self.args[0]
        return self.tape.make("neg", (self,))

    def __mul__(self, other: NodeLike) -> Node:
        a, b = self, self.tape.node(other)
        if b.op == "rational":
            a, b = b, a
        if a.op == "rational":
            if b.op == "rational":
                return self.tape.node(a.data * b.data)
            if a.data == 0:
                return a
            if a.data == 1:
                return b
            if a.data == -1:
                return -b
        return self.tape.make("mul", _older_first(a, b))

    def __truediv__(self, other: NodeLike) -> Node:
        divisor = self.tape.node(other)
        if divisor.op == "rational" and divisor:
            return self * (1 / divisor.data)
        if not self:
            return self
        return self.tape.make("div", (self, divisor))

    def __pow__(self, exponent: int) -> Node:
        """A whole power, by repeated squaring."""
        if exponent == 0:
            return self.tape.node(1)
        if exponent < 0:
            return 1 / self**-exponent
        half = self ** (exponent // 2)
        square = half * half
        return square * self if exponent % 2 else square

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: NodeLike) -> Node:
        return self.tape.node(other) - self

    def __rtruediv__(self, other: NodeLike) -> Node:
        return self.tape.node(other) / self

    def apply(self, op: str, *others: NodeLike) -> Node:
        """A named operation with this node as its first argument: ``a.apply("lt", b)`` is a < b."""
        if op == "real" and not self.is_complex:
            return self
        if op == "imag" and not self.is_complex:
            return self.tape.node(0)
        if op == "exp" and not self:
            return self.tape.node(1)
        if op == "abs":
            return self._absolute_value()
        return self.tape.make(op, (self, *map(self.tape.node, others)))

    def _absolute_value(self) -> Node:
        if self.op == "rational":
            return self.tape.node(abs(self.data))
        if self.op == "abs" or (self.op == "exp" and not self.is_complex):
            return self
        if self.op == "neg":
            return self.args[0].apply("abs")
        return self.tape.make("abs", (self,))


def _older_first(a: Node, b: Node) -> tuple[Node, Node]:
    """One order for the arguments of a sum or a product, so that a + b and b + a are one node."""
    return (a, b) if a.serial < b.serial else (b, a)


class Tape:
    """The nodes of one computation.

    `variables` are the symbols that change from point to point, and every other symbol is a parameter. With
    `may_be_complex`, the square roots and special functions in converted expressions are taken as complex.
    """

    def __init__(self, variables: Iterable[sp.Symbol] = (), may_be_complex: bool = False) -> None:
        self.may_be_complex = may_be_complex
        self.variables = frozenset(variables)
        #: The expression that a node was first converted from, for printing.
        self.origins: dict[Node, sp.Expr] = {}
        self._nodes: dict[Hashable, Node] = {}
        self._converted: dict[sp.Expr, Node] = {}
        self._serials = itertools.count()

    def make(self, op: str, args: tuple[Node, ...], data: Any = None, is_complex: bool = False) -> Node:
        """The node for an operation as it stands, with no simplification.

        `is_complex` need only be given where real arguments lead to a complex value.
        """
        key = (op, args, (data.p, data.q) if op == "rational" else data)
        node = self._nodes.get(key)
        if node is not None:
            return node
        level = self._own_level(op, data)
        for arg in args:
            if arg.level > level:
                level = arg.level
            is_complex = is_complex or arg.is_complex
        node = Node()
        node.op = op
        node.args = args
        node.data = data
        node.is_complex = is_complex and op not in REAL_VALUED
        node.level = level
        node.serial = next(self._serials)
        node.tape = self
        # If another thread has made the same node meanwhile, both threads use the one that came first.
        return self._nodes.setdefault(key, node)

    def _own_level(self, op: str, data: object) -> int:
        """The level of an operation, apart from that of its arguments."""
        if op == "symbol":
            return POINT if data in self.variables else PARAMETER
        if op in TABLE_DRIVEN:  # only generated code can run these, so they must not be evaluated in advance
            return POINT
        return CONSTANT

    def node(self, value: NodeLike) -> Node:
        """An exact number as a node. A node is returned as it is."""
        return value if isinstance(value, Node) else self.make("rational", (), fmpq(value))

    def polynomial(self, x: Node, coefficients: Sequence[NodeLike]) -> Node:
        """The sum of coefficients[k] * x^k, by Horner's rule."""
        nodes = [self.node(c) for c in coefficients]
        powers = [k for k, node in enumerate(nodes) if node]
        if not powers:
            return self.node(0)
        lowest, highest = powers[0], powers[-1]
        if len(powers) <= 2 or not x:  # nothing to nest
            quotient = sum((nodes[k] * x ** (k - lowest) for k in powers), self.node(0))
        else:
            quotient = self.make("poly", (x, *nodes[lowest : highest + 1]))
        return quotient * x**lowest

    def horner(self, bases: Sequence[Node], terms: Iterable[_PolynomialTerm]) -> Node:
        """A polynomial in several nodes, by Horner's rule in each, with the first base outermost.

        A term is a pair (exponents, coefficient), and stands for coefficient * prod(bases ** exponents).
        """

        def nest(depth: int, group: list[_PolynomialTerm]) -> Node:
            """The sum of a group of terms, without their powers of the bases before `depth`."""
            while depth < len(bases) and not any(exponents[depth] for exponents, _ in group):
                depth += 1
            if depth == len(bases):
                return reduce(Node.__add__, (coefficient for _, coefficient in group), self.node(0))
            by_power = defaultdict(list)
            for exponents, coefficient in group:
                by_power[exponents[depth]].append((exponents, coefficient))
            coefficients = [nest(depth + 1, by_power[k]) for k in range(max(by_power) + 1)]
            return self.polynomial(bases[depth], coefficients)

        return nest(0, list(terms))

    def convert(self, expr: sp.Expr) -> Node:
        """A SymPy expression as a node. A part that has no operation here is kept whole, as "special"."""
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
            return self._convert_product(expr)
        if expr.is_Pow and expr.free_symbols:
            return self._convert_power(expr)
        if expr.func in _FUNCTIONS:
            return self.convert(expr.args[0]).apply(_FUNCTIONS[expr.func])
        if isinstance(expr, sp.Abs):
            return self.convert(expr.args[0]).apply("abs")
        if isinstance(expr, sp.Min | sp.Max):
            op = "min" if isinstance(expr, sp.Min) else "max"
            nodes = [self.convert(arg) for arg in expr.args]
            return reduce(lambda a, b: a.apply(op, b), nodes)
        if isinstance(expr, Ramp):
            return self.convert(expr.args[0]).apply("max", 0)
        if isinstance(expr, Switch | sp.Heaviside | sp.sign):
            return self._convert_step(expr)
        symbols = sorted(expr.free_symbols, key=lambda symbol: symbol.name)
        return self.make("special", tuple(map(self.convert, symbols)), expr, self.may_be_complex or expr.has(sp.I))

    def _convert_sum(self, expr: sp.Expr) -> Node:
        """Horner's rule in the symbols, with everything else as coefficients."""
        terms = [self._powers_and_coefficient(term) for term in expr.args]
        symbols = {symbol for powers, _ in terms for symbol in powers}
        # With the variables outermost, their coefficients can be hoisted. Two dummy symbols may share a name.
        bases = sorted(symbols, key=lambda symbol: (-symbol.level, symbol.data.name, symbol.serial))
        return self.horner(bases, (([powers.get(base, 0) for base in bases], c) for powers, c in terms))

    def _powers_and_coefficient(self, term: sp.Expr) -> tuple[dict[Node, int], Node]:
        """The positive whole power of each symbol in a product, and the product of the other factors."""
        powers = {}
        others = []
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if base.is_Symbol and power.is_Integer and power > 0:
                powers[self.convert(base)] = int(power)
            else:
                others.append(factor)
        return powers, self.convert(sp.Mul(*others, evaluate=False))

    def _convert_product(self, expr: sp.Expr) -> Node:
        factors = [self._base_and_power(factor) for factor in sp.Mul.make_args(expr)]
        product = self.node(1)
        # Constants first, then parameters, so that as much as possible is hoisted.
        for base, power in sorted(factors, key=lambda factor: factor[0].level):
            if power > 0:
                product *= base**power
            else:
                product /= base**-power
        return product

    def _base_and_power(self, factor: sp.Expr) -> tuple[Node, int]:
        if factor.is_Pow and factor.exp.is_Integer:
            return self.convert(factor.base), int(factor.exp)
        return self.convert(factor), 1

    def _convert_power(self, expr: sp.Pow) -> Node:
        """A power whose exponent is not a whole number: a^(n/2) = sqrt(a)^n, and otherwise a^b = exp(b log a)."""
        base = self.convert(expr.base)
        if expr.exp.is_Rational and expr.exp.q == 2:
            op = "csqrt" if self.may_be_complex else "sqrt"
            return self.make(op, (base,), is_complex=self.may_be_complex) ** expr.exp.p
        return (base.apply("log") * self.convert(expr.exp)).apply("exp")

    def _convert_step(self, expr: sp.Expr) -> Node:
        """A function of x that has one value below 0, one at 0, and the value 1 above."""
        x = self.convert(expr.args[0])
        below_zero = -1 if isinstance(expr, sp.sign) else 0
        at_zero = self.convert(expr.func(sp.S.Zero, *expr.args[1:]))
        is_negative = x.apply("lt", 0)
        from_zero_on = x.apply("eq", 0).apply("select", at_zero, 1)
        return is_negative.apply("select", below_zero, from_zero_on)


def schedule(outputs: Iterable[Node], is_known: Callable[[Node], bool] = lambda node: False) -> list[Node]:
    """The nodes to compute for the outputs, each after its arguments.

    A node that `is_known` is left out, and so is whatever only it needs. A pass that loops over this list is
    not limited by Python's depth of recursion.
    """
    stack = list(outputs)
    needed = set()
    while stack:
        node = stack.pop()
        if node not in needed and not is_known(node):
            needed.add(node)
            stack.extend(node.args)
    return sorted(needed, key=lambda node: node.serial)

"""The last method of exported code: the closed form as a table of steps, run with as many digits as it takes.

Exported code cannot call ball arithmetic, so each language has a small interpreter, in `extended_helpers.py`. Its
numbers are complex, and it knows only the operations below. The others are written in terms of those here.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache, reduce

import sympy as sp
from flint import acb, fmpq

from hawkes_sym.codegen.routine import all_of, constant_values
from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.tape.balls import Evaluator
from hawkes_sym.tape.nodes import CONSTANT, Node, schedule


class Step(IntEnum):
    """Each step has two whole numbers a and b. Unless it says otherwise, they are the positions of earlier steps."""

    WHOLE = 0  #: The number a + ib.
    INPUT = 1  #: Input number a, which is nudged off any singularity if b is 1.
    ADD = 2
    MULTIPLY = 3
    INVERSE = 4
    EXP = 5
    LOG = 6
    REAL = 7
    GATE = 8  #: Step b if the real part of step a is positive, and else 0.
    ROOTS = 9  #: From step a on are b coefficients of a monic polynomial and b guesses, which become its roots.


#: The most steps in a table.
_MOST_STEPS = 60_000
#: Whole numbers are built from digits in this base, which fit any language's integers.
_BASE = 2**30
#: A constant that has no formula is written with the bits of the interpreters' last round.
_CONSTANT_BITS = 6000


class TooManySteps(Exception):
    pass


class _Table:
    def __init__(self) -> None:
        self.steps: list[tuple[int, int, int]] = []
        self.inputs: list[Node] = []
        self._positions: dict[Node, int] = {}
        self.step = cache(self._append)

    def _append(self, kind: Step, a: int, b: int = 0) -> int:
        if len(self.steps) >= _MOST_STEPS:
            raise TooManySteps
        self.steps.append((int(kind), a, b))
        return len(self.steps) - 1

    def _add(self, a: int, b: int) -> int:
        return self.step(Step.ADD, a, b)

    def _multiply(self, a: int, b: int) -> int:
        return self.step(Step.MULTIPLY, a, b)

    def _whole(self, number: int) -> int:
        if abs(number) <= _BASE:
            return self.step(Step.WHOLE, number)
        high, low = divmod(number, _BASE)
        return self._add(self._multiply(self._whole(high), self._whole(_BASE)), self._whole(low))

    def _fraction(self, number: fmpq) -> int:
        top = self._whole(int(number.p))
        return top if number.q == 1 else self._multiply(top, self.step(Step.INVERSE, self._whole(int(number.q))))

    def _ball(self, ball: acb) -> int:
        real, imaginary = (self._fraction(part.mid().fmpq()) for part in (ball.real, ball.imag))
        return real if ball.imag.is_zero() else self._add(real, self._turned(imaginary, 1))

    def _negative(self, a: int) -> int:
        return self._multiply(a, self._whole(-1))

    def _turned(self, a: int, sign: int) -> int:
        return self._multiply(a, self.step(Step.WHOLE, 0, sign))

    def _ramp(self, a: int) -> int:
        return self.step(Step.GATE, a, a)

    def _root(self, a: int) -> int:
        return self.step(Step.EXP, self._multiply(self.step(Step.LOG, a), self._fraction(fmpq(1, 2))))

    def _if_positive(self, a: int) -> int:
        """The same number, or NaN if it is not positive."""
        return self._multiply(a, self.step(Step.INVERSE, self.step(Step.GATE, a, self._whole(1))))

    def input(self, node: Node, is_nudged: bool) -> int:
        if node not in self.inputs:
            self.inputs.append(node)
        return self.step(Step.INPUT, self.inputs.index(node), int(is_nudged))

    def _constant(self, node: Node) -> int:
        if node.data is sp.I:
            return self.step(Step.WHOLE, 0, 1)
        # What comes from quadrature has only a double's digits to begin with.
        bits = 64 if node.data.has(sp.Integral, Computed) else _CONSTANT_BITS
        return self._ball(acb(Evaluator().balls([node], bits)[0]))

    def _roots(self, node: Node, coefficients: list[int]) -> int:
        """The position of the first root. Constant ones start at their values, since their order matters."""
        if node.level == CONSTANT:
            guesses = [self._ball(root) for root in Evaluator().balls([node], 128)[0]]
        else:
            turn = self._multiply(self.step(Step.WHOLE, 4, 9), self._fraction(fmpq(1, 10)))
            guesses = [reduce(self._multiply, [turn] * (k + 1)) for k in range(len(coefficients))]
        one = self._whole(1)
        first, *_ = (self._append(Step.MULTIPLY, position, one) for position in [*coefficients, *guesses])
        self._append(Step.ROOTS, first, len(coefficients))
        return first + len(coefficients)

    def _select(self, test: Node, a: int, b: int) -> int:
        """The test is made in doubles, so that nudging the inputs breaks no tie."""
        if test.level == CONSTANT:
            return a if constant_values([test])[0] else b
        sign = self.input(test.apply("select", 1, -1), False)
        return self._add(self.step(Step.GATE, sign, a), self.step(Step.GATE, self._negative(sign), b))

    def _operation(self, node: Node, args: list[int]) -> int:
        a, b = args[0], args[-1]
        match node.op:
            case "add" | "sub":
                return self._add(a, b if node.op == "add" else self._negative(b))
            case "mul" | "div":
                return self._multiply(a, b if node.op == "mul" else self.step(Step.INVERSE, b))
            case "neg":
                return self._negative(a)
            case "poly":
                return reduce(lambda value, c: self._add(self._multiply(value, a), c), args[:0:-1])
            case "exp":
                return self.step(Step.EXP, a)
            case "log":
                return self.step(Step.LOG, a if node.is_complex else self._if_positive(a))
            case "sqrt" | "csqrt":
                return self._root(a if node.is_complex else self._if_positive(a))
            case "cos" | "sin":
                up, down = (self.step(Step.EXP, self._turned(a, sign)) for sign in (1, -1))
                odd = self._turned(self._add(down, self._negative(up)), 1)
                value = self._multiply(self._add(up, down) if node.op == "cos" else odd, self._fraction(fmpq(1, 2)))
                return value if node.is_complex else self.step(Step.REAL, value)
            case "real" | "imag":
                return self.step(Step.REAL, a if node.op == "real" else self._turned(a, -1))
            case "abs" if node.args[0].is_complex:
                return self.step(Step.EXP, self.step(Step.REAL, self.step(Step.LOG, a)))
            case "abs":
                return self._add(self._ramp(a), self._ramp(self._negative(a)))
            case "max" | "min":
                excess = self._ramp(self._add(a, self._negative(b)))
                return self._add(b, excess) if node.op == "max" else self._add(a, self._negative(excess))
            case "roots":
                return self._roots(node, args)
        assert node.op == "item", node.op
        return a + node.data

    def write(self, output: Node) -> int:
        known = self._positions
        for node in schedule([output], lambda node: node in known or node.op in ("lt", "le", "eq", "and", "or")):
            if node.op == "rational":
                known[node] = self._fraction(node.data)
            elif node.op == "symbol":
                known[node] = self.input(node, True)
            elif node.op == "special":
                known[node] = self._constant(node)
            elif node.op == "select":
                known[node] = self._select(node.args[0], known[node.args[1]], known[node.args[2]])
            else:
                known[node] = self._operation(node, [known[arg] for arg in node.args])
        return known[output]


def in_extended_precision(value: Node, conditions: list[Node]) -> Node:
    """A node that gets the value from the interpreter, where the conditions hold. Raises TooManySteps."""
    tape = value.tape
    if value.is_complex:
        real, imaginary = (in_extended_precision(value.apply(part), conditions) for part in ("real", "imag"))
        return real + imaginary * tape.convert(sp.I)
    table, test = _Table(), all_of(conditions)
    table.input(tape.node(1) if test is None else test.apply("select", 1, tape.convert(sp.nan)), False)
    table.steps.append((Step.REAL.value, table.write(value), 0))
    return tape.make("extended", tuple(table.inputs), tuple(number for step in table.steps for number in step))

"""Running error analysis: for each node, another node that bounds its rounding error.

Bounds are of first order and in units of 2^-53. Inputs are exact, and constants are correctly rounded.
"""

from __future__ import annotations

from flint import fmpq

from hawkes_sym.tape.nodes import CONSTANT, PARAMETER, Node, Tape, schedule

UNIT = fmpq(1, 2**53)
#: The error of a matrix exponential in which nothing cancels is far below this many units.
_PROPAGATION_UNITS = 2000
#: Shaking moves the factors by some 16 units, and the error is taken as this many times its effect.
_SHAKE_MARGIN = 4


def size(node: Node) -> Node:
    return node.apply("abs")


class Bounds:
    """Nodes up to level `rounded` are taken as correctly rounded. `underflow` bounds the error of one."""

    def __init__(self, tape: Tape, rounded: int, underflow: fmpq) -> None:
        self.tape, self.rounded, self.floor = tape, rounded, tape.node(underflow)
        self._errors: dict[Node, Node] = {}

    def __call__(self, output: Node) -> Node:
        for node in schedule([output], lambda node: node in self._errors or node.level <= self.rounded):
            self._errors[node] = self._rule(node)
        return self._of(output)

    def _of(self, node: Node) -> Node:
        if node in self._errors:
            return self._errors[node]
        is_double = node.op == "rational" and node.data.q.bit_length() < 1000 and _is_double(node.data)
        if is_double or node.op == "symbol":
            return self.tape.node(0)
        return size(node) if node.level == CONSTANT and node.op == "rational" else size(node) + self.floor

    def _rule(self, node: Node) -> Node:
        op, args = node.op, node.args
        if op in ("symbol", "roots", "lt", "le", "eq", "and", "or"):
            return self.tape.node(0)
        if op == "item":
            return self._root(node, args[0].args)
        if op == "propagate":
            # No bound is kept inside. Shaking its factors by a few units shows how much cancels there.
            # A factor that has lost digits, as the cosine of a large phase has, is moved by its own error too.
            moved = tuple(self._moved_by_error(factor, k) for k, factor in enumerate(args))
            change = size(self.tape.make("shaken", moved, node.data) - node)
            return change * (_SHAKE_MARGIN / UNIT) + size(node) * _PROPAGATION_UNITS
        errors = [self._of(arg) for arg in args]
        if op in ("neg", "abs", "real", "imag"):
            return errors[0]
        if op in ("min", "max"):
            return errors[0] if errors[0] is errors[1] else errors[0].apply("max", errors[1])
        if op == "select":
            return args[0].apply("select", *errors[1:])
        if op == "poly":
            return self._polynomial(args[0], args[1:], errors[0], errors[1:], 4 if node.is_complex else 1)
        own = size(node) * (4 if node.is_complex and op not in ("add", "sub") else 1)
        if op in ("add", "sub"):
            return errors[0] + errors[1] + own
        if op == "mul":
            # The term of second order matters if both factors have cancelled to 0. Hoisted, it is free.
            second = errors[0] * (errors[1] * UNIT) if node.level == PARAMETER else 0
            return errors[0] * size(args[1]) + errors[1] * size(args[0]) + second + own + self.floor
        if op == "div":
            return (errors[0] + errors[1] * size(node)) / size(args[1]) + own + self.floor
        if op == "exp":
            return (errors[0] + 4) * size(node) + self.floor
        if op in ("sqrt", "csqrt"):
            return errors[0] / size(node) + own
        if op == "log":
            return errors[0] / size(args[0]) + 2 * own
        assert op in ("sin", "cos"), op
        return errors[0] * (size(node) + 1) + 2 * own

    def _moved_by_error(self, factor: Node, place: int) -> Node:
        """Each place has a share of its own, between -1 and 1, so that the effects of two errors do not cancel."""
        if self._keeps_digits(factor):
            return factor
        # The powers of 3 modulo 7 run through 1 to 6, which gives six sizes between 9/14 and 1.
        share = fmpq((-1) ** place * (8 + pow(3, place, 7)), 14)
        return factor + self._of(factor) * (UNIT * share)

    def _keeps_digits(self, node: Node) -> bool:
        """Whether its relative error is a few units for any input."""
        if node.level <= self.rounded or node.op == "symbol":
            return True
        if node.op in ("add", "sub"):
            return not any(map(self._of, node.args))
        if node.op == "select":
            return all(map(self._keeps_digits, node.args[1:]))
        is_harmless = node.op in ("mul", "div", "neg", "abs", "min", "max", "sqrt")
        return is_harmless and all(map(self._keeps_digits, node.args))

    def _polynomial(
        self, x: Node, coefficients: tuple[Node, ...], x_error: Node, errors: list[Node], weight: int
    ) -> Node:
        # Horner's rule rounds term k at most 2k + 1 times.
        own = [e + size(c) * (weight * (2 * k + 1)) for k, (c, e) in enumerate(zip(coefficients, errors))]
        slope = [size(c) * k for k, c in enumerate(coefficients)][1:]
        return self.tape.polynomial(size(x), own) + x_error * self.tape.polynomial(size(x), slope) + self.floor

    def _root(self, root: Node, lower: tuple[Node, ...]) -> Node:
        """A polynomial p of degree n has a root within n |p(z) / p'(z)| of any z."""
        coefficients = (*lower, self.tape.node(1))
        noise = self._polynomial(root, coefficients, self.tape.node(0), list(map(self._of, coefficients)), 1)
        slope = self.tape.polynomial(root, [c * k for k, c in enumerate(coefficients)][1:])
        return (size(self.tape.polynomial(root, coefficients)) / UNIT + noise) * len(lower) / size(slope)


def _is_double(number: fmpq) -> bool:
    return number.q & (number.q - 1) == 0 and abs(number.p) < 2**53

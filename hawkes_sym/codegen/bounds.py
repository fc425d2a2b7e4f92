"""For each node, another node that bounds its rounding error.

This is running error analysis (Higham, 2002, Accuracy and Stability of Numerical Algorithms, section 3.3). Each
operation passes on the errors of its arguments, scaled by its derivatives, and adds a rounding error of its own. The
bound is computed beside the value, from the same intermediate results, so it sees the cancellation that really occurs.

Bounds are of first order and in units of 2^-53. Inputs are exact, and constants are correctly rounded. So x - y has
the error |x - y| of one rounding, and exp(x - y) turns that into a relative error:

>>> import sympy as sp
>>> from hawkes_sym.tape.expressions import as_expr
>>> from hawkes_sym.tape.nodes import CONSTANT
>>> tape = Tape()
>>> x, y = map(tape.convert, sp.symbols("x y"))
>>> as_expr(Bounds(tape, CONSTANT, underflow=fmpq(0))((x - y).apply("exp")))
(Abs(x - y) + 4)*exp(x - y)
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from hawkes_sym.tape.nodes import PARAMETER, Node, Tape, schedule
from hawkes_sym.tape.operations import CONDITIONS

#: The relative error of one rounding to a double.
UNIT = fmpq(1, 2**53)

# The relative errors allowed for, in units, where an operation is more than one correctly rounded step.
#: A complex product, quotient or function, which is made of several real operations.
_COMPLEX_UNITS = 4
#: The exponential, and log, sin and cos, of the target's mathematical library.
_EXP_UNITS = 4
_LIBRARY_UNITS = 2
#: A matrix exponential in which nothing cancels. Its true error is far below this.
_PROPAGATION_UNITS = 2000
#: "shaken" moves the factors of a propagation by some 16 units. The error is taken as this many times its effect.
_SHAKE_MARGIN = 4

#: Operations that cannot cancel: they add a few units at most to the relative errors of their arguments.
_WELL_CONDITIONED = ("mul", "div", "neg", "abs", "min", "max", "sqrt")


def size(node: Node) -> Node:
    return node.apply("abs")


class Bounds:
    """Gives the bound of a node when called with it.

    Nodes up to the level `rounded` are taken as correctly rounded. `underflow` is the absolute error of one underflow.
    """

    def __init__(self, tape: Tape, rounded: int, underflow: fmpq) -> None:
        self.tape = tape
        self.rounded = rounded
        self.underflow = tape.node(underflow)
        self._errors: dict[Node, Node] = {}

    def __call__(self, output: Node) -> Node:
        for node in schedule([output], lambda node: node in self._errors or node.level <= self.rounded):
            self._errors[node] = self._of_operation(node)
        return self._of(output)

    def _of(self, node: Node) -> Node:
        """The bound of a node that has been visited already, or that is correctly rounded."""
        if node in self._errors:
            return self._errors[node]
        if node.op == "symbol" or (node.op == "rational" and _is_double(node.data)):
            return self.tape.node(0)
        if node.op == "rational":
            return size(node)
        return size(node) + self.underflow

    def _of_operation(self, node: Node) -> Node:
        """The bound of a node, from those of its arguments."""
        op, args = node.op, node.args
        if op in ("symbol", "roots") or op in CONDITIONS:
            return self.tape.node(0)
        if op == "item":
            return self._of_root(node)
        if op == "propagate":
            return self._of_propagation(node)
        errors = [self._of(arg) for arg in args]
        match op:
            case "neg" | "abs" | "real" | "imag":
                return errors[0]
            case "min" | "max":
                return errors[0] if errors[0] is errors[1] else errors[0].apply("max", errors[1])
            case "select":
                return args[0].apply("select", errors[1], errors[2])
            case "poly":
                units = _COMPLEX_UNITS if node.is_complex else 1
                return self._of_polynomial(args[0], errors[0], args[1:], errors[1:], units)
            case "add" | "sub":
                rounding = size(node)
                return errors[0] + errors[1] + rounding
        return self._of_product_or_function(node, errors)

    def _of_product_or_function(self, node: Node, errors: list[Node]) -> Node:
        """For f(a, b), that is |df/da| error(a) + |df/db| error(b), and the rounding of f itself."""
        args = node.args
        rounding = size(node) * (_COMPLEX_UNITS if node.is_complex else 1)
        match node.op:
            case "mul":
                # The term of second order matters if both factors have cancelled to 0. Where it is hoisted, it is free.
                second_order = errors[0] * (errors[1] * UNIT) if node.level == PARAMETER else 0
                first_order = errors[0] * size(args[1]) + errors[1] * size(args[0])
                return first_order + second_order + rounding + self.underflow
            case "div":
                return (errors[0] + errors[1] * size(node)) / size(args[1]) + rounding + self.underflow
            case "exp":
                return (errors[0] + _EXP_UNITS) * size(node) + self.underflow
            case "sqrt" | "csqrt":
                return errors[0] / size(node) + rounding
            case "log":
                return errors[0] / size(args[0]) + _LIBRARY_UNITS * rounding
        assert node.op in ("sin", "cos"), node.op
        # sin^2 + cos^2 = 1, so |f'| <= |f| + 1 at complex arguments too.
        return errors[0] * (size(node) + 1) + _LIBRARY_UNITS * rounding

    def _of_polynomial(
        self, x: Node, x_error: Node, coefficients: Sequence[Node], errors: Sequence[Node], units: int
    ) -> Node:
        """Horner's rule rounds term k at most 2k + 1 times (Higham, section 5.1), each time by `units`."""
        term_errors = [
            error + size(c) * (units * (2 * k + 1)) for k, (c, error) in enumerate(zip(coefficients, errors))
        ]
        slope_terms = [size(c) * k for k, c in enumerate(coefficients)][1:]
        from_terms = self.tape.polynomial(size(x), term_errors)
        from_x = x_error * self.tape.polynomial(size(x), slope_terms)
        return from_terms + from_x + self.underflow

    def _of_root(self, root: Node) -> Node:
        """A polynomial p of degree n has a root within n |p(z) / p'(z)| of any z, however z was found."""
        degree = len(root.args[0].args)
        coefficients = (*root.args[0].args, self.tape.node(1))
        errors = [self._of(c) for c in coefficients]
        residual_error = self._of_polynomial(root, self.tape.node(0), coefficients, errors, units=1)
        slope = self.tape.polynomial(root, [c * k for k, c in enumerate(coefficients)][1:])
        residual = size(self.tape.polynomial(root, coefficients))
        return (residual / UNIT + residual_error) * degree / size(slope)

    def _of_propagation(self, node: Node) -> Node:
        """An estimate, not a bound: a second run with slightly different factors shows how much cancels inside."""
        factors = tuple(self._moved_by_its_error(factor, place) for place, factor in enumerate(node.args))
        change = size(self.tape.make("shaken", factors, node.data) - node)
        return change * (_SHAKE_MARGIN / UNIT) + size(node) * _PROPAGATION_UNITS

    def _moved_by_its_error(self, factor: Node, place: int) -> Node:
        """A factor that may have lost digits, as the cosine of a large phase has, moved by about its own error.

        Each place has its own share of that error, between -1 and 1, so that the effects of two do not cancel.
        """
        if self.keeps_digits(factor):
            return factor
        # The powers of 3 modulo 7 run through 1 to 6, which gives six sizes between 9/14 and 1.
        share = fmpq((-1) ** place * (8 + pow(3, place, 7)), 14)
        return factor + self._of(factor) * (UNIT * share)

    def keeps_digits(self, node: Node) -> bool:
        """Whether its relative error is a few units for any input."""
        if node.level <= self.rounded or node.op == "symbol":
            return True
        if node.op in ("add", "sub"):  # only a sum of exact numbers is safe from cancellation
            return not any(map(self._of, node.args))
        if node.op == "select":
            return all(map(self.keeps_digits, node.args[1:]))
        return node.op in _WELL_CONDITIONED and all(map(self.keeps_digits, node.args))


def _is_double(number: fmpq) -> bool:
    """Whether a fraction is exactly a double: 53 bits over a power of two that is well within range."""
    is_power_of_two = number.q & (number.q - 1) == 0
    return is_power_of_two and number.q.bit_length() < 1000 and abs(number.p) < 2**53

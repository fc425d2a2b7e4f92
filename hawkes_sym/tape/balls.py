"""Running a tape in ball arithmetic, in which every value carries a rigorous error bound."""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cmp_to_key
from typing import Any, TypeAlias

import mpmath
import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq

from hawkes_sym.errors import HawkesError
from hawkes_sym.tape.nodes import POINT, Node, schedule

#: An arb or an acb.
Ball: TypeAlias = Any

MAX_PRECISION = 1 << 17
# FLINT's working precision is global, and callables may run in several threads.
_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with _LOCK:
        saved, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = saved


def _horner(x: Ball, *coefficients: Ball) -> Ball:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def _roots(*coefficients: Ball) -> list[Ball]:
    """The roots of a monic polynomial, by real part and then imaginary part."""
    polynomial = acb_poly([*coefficients, 1])
    try:
        roots = polynomial.roots(tol=polynomial.root_bound() * arb(2) ** (-3 * ctx.prec // 4), maxprec=4 * ctx.prec)
    except ValueError:  # not separated at this precision
        return [acb(arb.nan())] * len(coefficients)

    def compare(a: Ball, b: Ball) -> int:
        return -1 if (a.imag < b.imag if a.real.overlaps(b.real) else a.real < b.real) else 1

    return sorted(roots, key=cmp_to_key(compare))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv},
    **{"neg": operator.neg, "abs": abs, "poly": _horner, "roots": _roots},
    **{name: operator.methodcaller(name) for name in ("exp", "log", "sin", "cos", "sqrt")},
    "csqrt": lambda x: acb(x).sqrt(),
    "real": lambda x: x.real,
    "imag": lambda x: x.imag,
    "min": lambda a, b: a.min(b),
    "max": lambda a, b: a.max(b),
    "lt": lambda a, b: a.mid() < b.mid(),
    "le": lambda a, b: a.mid() <= b.mid(),
    "eq": lambda a, b: a.mid() == b.mid(),
    "and": operator.and_,
    "or": operator.or_,
    "select": lambda test, a, b: a if test else b,
}
_SPECIAL: dict[str, Callable[..., Ball]] = {
    **{name: operator.methodcaller(name) for name in ("erf", "erfc", "gamma", "sinh", "cosh", "tanh")},
    "expint": lambda order, z: 1 / (order - 1) if z.is_zero() and order.real > 1 else z.expint(order),
}


def to_mpmath(ball: Ball, bits: int) -> Any:
    """The midpoint, rounded. mpmath's own working precision is a global, so it is left alone."""
    parts = [mpmath.mpf(tuple(map(int, part.mid().man_exp())), prec=bits) for part in (ball.real, ball.imag)]
    return mpmath.mp.make_mpc(tuple(part._mpf_ for part in parts)) if isinstance(ball, acb) else parts[0]


def to_float(ball: Ball) -> float | complex:
    return complex(to_float(ball.real), to_float(ball.imag)) if isinstance(ball, acb) else float(ball.mid())


class Evaluator:
    """Evaluates nodes for fixed parameters, and remembers all that does not depend on the point."""

    def __init__(self, parameters: Mapping[sp.Symbol, Any] | None = None) -> None:
        self.parameters = dict(parameters or {})
        self._known: dict[int, dict[Node, Ball]] = {}

    def balls(self, outputs: Sequence[Node], bits: int, point: Mapping[sp.Symbol, Any] | None = None) -> list[Ball]:
        with precision(bits):
            known = self._known.setdefault(bits, {})
            inputs = {**self.parameters, **(point or {})}
            for node in schedule(outputs, lambda node: node in known and node.level < POINT):
                if node.op in ("symbol", "rational"):
                    known[node] = arb(inputs[node.data] if node.op == "symbol" else node.data)
                else:
                    known[node] = self._value(node, [known[arg] for arg in node.args])
            return [known[node] for node in outputs]

    def _value(self, node: Node, args: list[Ball]) -> Ball:
        if operation := _OPERATIONS.get(node.op):
            return operation(*args)
        return _special(node, args) if node.op == "special" else args[0][node.data]

    def accurate(
        self, outputs: Sequence[Node], bits: int, point: Mapping[sp.Symbol, Any] | None = None
    ) -> list[Ball] | None:
        """The outputs to `bits` of relative accuracy, or None at what looks like a division by zero.

        A ball around zero counts as zero once it is far below the smallest double.
        """
        working = 1 << max(7, (bits + 32).bit_length())
        while working <= MAX_PRECISION:
            balls = self.balls(outputs, working, point)
            settled = [_settle(ball, bits) for ball in balls]
            if all(ball is not None for ball in settled):
                return settled
            if working >= 4096 + 4 * bits and not all(ball.is_finite() for ball in balls):
                break
            working *= 2
        return None


def _settle(ball: Ball, bits: int) -> Ball | None:
    if isinstance(ball, bool | list):
        return ball
    if not ball.is_finite():
        return None
    if ball.rel_accuracy_bits() >= bits:
        return ball
    return ball * 0 if ball.contains(0) and ball.rad() < arb((1, -1100 - 4 * bits)) else None


def limit(output: Node, bits: int, inputs: Mapping[sp.Symbol, fmpq]) -> Ball:
    """The value at a removable singularity, approached along a line that misses every resonance."""
    previous = None
    shift = bits + 64
    while shift < 4096 + 16 * bits:
        moved = {
            symbol: value + (abs(value) or 1) * fmpq(pow(7, 40 + 11 * k, 2**61 - 1) | 2**60, 2 ** (shift + 61))
            for k, (symbol, value) in enumerate(inputs.items())
        }
        (value,) = Evaluator(moved).accurate([output], bits + 8) or [None]
        if value is None:
            break
        with precision(bits + 64):
            if previous is not None:
                if abs(value - previous).upper() <= abs(value).lower() * arb((1, -bits)):
                    return value
                if abs(value) < arb((1, -1100 - bits)) or value.is_zero():
                    return value * 0
        previous, shift = value, 2 * shift
    place = ", ".join(f"{symbol} = {float(value):g}" for symbol, value in inputs.items())
    raise HawkesError(f"the formula has no finite value at {place}; move away from that point")


def _special(node: Node, args: list[Ball]) -> Ball:
    expr = node.data
    inputs = {arg.data: value for arg, value in zip(node.args, args)}
    if function := _SPECIAL.get(type(expr).__name__):
        inner = Evaluator(inputs).balls([node.tape.convert(arg) for arg in expr.args], ctx.prec)
        value = function(*map(acb, inner))
    elif expr is sp.I:
        value = acb(0, 1)
    else:
        value = _by_sympy(expr, inputs)
    return value if node.is_complex else value.real


def _by_sympy(expr: sp.Expr, inputs: dict[sp.Symbol, Ball]) -> Ball:
    """A function that FLINT lacks. Its radius is SymPy's promise, not a proof."""
    bits = ctx.prec
    numbers = {symbol: sp.Float(to_mpmath(value, bits), precision=bits) for symbol, value in inputs.items()}
    try:
        value = expr.xreplace(numbers).evalf(bits // 3)
    except HawkesError:  # the point may be a mere sample; at a user's own, `subs` then gives the reason
        return acb(arb.nan())
    parts = []
    for part in value.as_real_imag():
        if not (part.is_Number and part.is_finite):
            return acb(arb.nan())
        exact = sp.Rational(part)
        middle = arb(fmpq(exact.p, exact.q))
        parts.append(middle * arb(1, arb((1, 8 - min(bits, getattr(part, "_prec", bits))))))
    return acb(*parts)

"""The mpmath callable, which is right to mpmath's working precision at the time of the call."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import acb, fmpq

from hawkes_sym.codegen.functions import Function, broadcast_shape
from hawkes_sym.codegen.routine import Evaluable
from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.scalars.exact import exact, exact_ratio
from hawkes_sym.tape.balls import Evaluator, limit, to_mpmath


def _rational(value: Any, name: str) -> Any:
    """The number received, exactly: a float is its binary value here. NaN and infinity stay floats."""
    if hasattr(value, "_mpf_") and not isinstance(value, sp.Basic):
        number = value if isinstance(value, mpmath.mpf) else +value
        return (
            sp.Rational(*map(int, mpmath.libmp.to_rational(number._mpf_))) if mpmath.isfinite(number) else float(number)
        )
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational | sp.Basic):
        return sp.Rational(exact_ratio(value)) if np.isfinite(float(value)) else float(value)
    expr = exact(value, name)
    if not expr.is_number:
        raise HawkesError(f"{name} = {brief(value)} is not a number; for symbols use subs")
    return expr if expr.is_Rational else sp.Rational(expr.evalf(2 * mpmath.mp.dps + 20))


class MpmathFunction(Function):
    def __init__(self, quantity: Evaluable, on_invalid: str) -> None:
        super().__init__(quantity, on_invalid)
        self._checked = lru_cache(8)(self._check)
        self._numeric = lru_cache(4)(lambda bound: MpmathFunction(bound, on_invalid))

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        values = self._bind(arguments, keywords)
        if any(isinstance(value, np.ma.MaskedArray) for value in values):
            return self._unmasked_only(values, object)
        arrays = [np.asarray(value, object) for value in values]
        out = np.empty(broadcast_shape(arrays, self._names), object)
        arrays = [np.broadcast_to(array, out.shape) for array in arrays]
        for index in np.ndindex(out.shape):
            out[index] = self._value([_rational(array[index], name) for array, name in zip(arrays, self._names)])
        return out[()]

    def _check(self, parameters: tuple[Any, ...]) -> tuple[Evaluable, Evaluator] | None:
        values = dict(zip(self._quantity.parameters, parameters))
        bound = self._bound(values)
        return None if bound is None else (bound, Evaluator({symbol: fmpq(x.p, x.q) for symbol, x in values.items()}))

    def _value(self, values: Sequence[Any]) -> Any:
        variables, parameters = values[: self._split], tuple(values[self._split :])
        if (checked := self._checked(parameters)) is None or any(x != x for x in variables):
            return mpmath.nan
        everything = dict(zip(self._symbols, values))
        if any(isinstance(x, float) for x in variables) and self._bound(everything) is None:
            return mpmath.nan
        bound, evaluator = checked
        point = {symbol: fmpq(x.p, x.q) for symbol, x in zip(self._symbols, variables)}
        bits = mpmath.mp.prec + 4
        times, labels = self._quantity.unordered()
        middles = [ball.mid() for ball in evaluator.balls(times, 4 * bits, point)]
        plan = self._plan(tuple(labels[k] for k in sorted(range(len(times)), key=middles.__getitem__)))
        if isinstance(plan, HawkesError):
            if not parameters:
                raise plan
            return self._numeric(bound)(*variables)
        if not all(evaluator.balls(plan.assumed, 4 * bits)):
            return self._numeric(bound)(*variables)
        if not all(evaluator.balls(plan.inside, 4 * bits, point)) and self._bound(everything) is None:
            return mpmath.nan
        found = evaluator.accurate([plan.exact], bits, point)
        ball = found[0] if found else limit(plan.exact, bits, evaluator.parameters | point)
        return to_mpmath(acb(ball) if self._quantity.is_complex else ball, bits - 4)

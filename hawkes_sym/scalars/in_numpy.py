"""An expression as a function of NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.scalars.powers import substitute


class ExpMinusOne(sp.Function):
    _imp_ = staticmethod(np.expm1)


class LogOfOnePlus(sp.Function):
    _imp_ = staticmethod(np.log1p)


_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, ExpMinusOne, LogOfOnePlus)


@lru_cache(maxsize=256)
def without_cancelling_ones(expr: sp.Expr) -> sp.Expr:
    """With exp(x) - 1, cos(x) - 1 and log(1 + x) in forms that keep their digits near 0, as t/(exp(t) - 1) needs."""
    logs = (log for log in expr.atoms(sp.log) if log.args[0].as_coeff_Add()[0] == 1)
    changed = {log: LogOfOnePlus(log.args[0] - 1) for log in logs}
    for total in expr.atoms(sp.Add):
        constant, rest = total.as_coeff_Add()
        factor, call = rest.as_coeff_Mul()
        if factor == -constant and isinstance(call, sp.exp):
            changed[total] = factor * ExpMinusOne(call.exp)
        elif factor == -constant and isinstance(call, sp.cos):
            changed[total] = -2 * factor * sp.sin(call.args[0] / 2) ** 2
    return substitute(expr, {old: new for old, new in changed.items() if old.free_symbols}) if changed else expr


def numpy_function(symbols: Sequence[sp.Symbol], expr: sp.Expr) -> Callable[..., Any]:
    """It takes one argument for each symbol."""
    expr = without_cancelling_ones(expr)
    # NumPy's functions take no whole number beyond 64 bits.
    rounded = {number: sp.Float(number, 20) for number in expr.atoms(sp.Integer) if abs(number) >= 2**63}
    # Asking for SciPy imports most of it, which is slow.
    is_elementary = all(isinstance(call, _ELEMENTARY) for call in expr.atoms(sp.Function))
    modules = [np] if is_elementary and not expr.has(sp.Min, sp.Max) else ["scipy", "numpy"]
    return sp.lambdify(symbols, expr.xreplace(rounded), modules, dummify=True)

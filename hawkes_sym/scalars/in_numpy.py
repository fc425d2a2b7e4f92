"""An expression as a function of NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos)


def numpy_function(symbols: Sequence[sp.Symbol], expr: sp.Expr) -> Callable[..., Any]:
    """It takes one argument for each symbol."""
    # NumPy's functions take no whole number beyond 64 bits.
    rounded = {number: sp.Float(number, 20) for number in expr.atoms(sp.Integer) if abs(number) >= 2**63}
    # Asking for SciPy imports most of it, which is slow.
    is_elementary = all(isinstance(call, _ELEMENTARY) for call in expr.atoms(sp.Function))
    modules = [np] if is_elementary and not expr.has(sp.Min, sp.Max) else ["scipy", "numpy"]
    return sp.lambdify(symbols, expr.xreplace(rounded), modules, dummify=True)

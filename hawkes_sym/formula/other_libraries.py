"""What happens when a formula is given to a function of NumPy or of SymPy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.scalars.exact import exact

#: NumPy's functions that a formula has too.
_AS_OPERATIONS: dict[np.ufunc, Callable[..., Any]] = {
    np.sqrt: lambda formula: formula**sp.S.Half,
    np.square: lambda formula: formula**2,
    np.log: operator.methodcaller("log"),
    np.exp: operator.methodcaller("exp"),
    np.conjugate: operator.methodcaller("conjugate"),
    np.absolute: abs,
    np.negative: operator.neg,
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
}
#: NumPy's numbers and arrays compare through these. A formula equals only itself.
_COMPARISONS: dict[np.ufunc, Callable[..., bool]] = {np.equal: operator.is_, np.not_equal: operator.is_not}


def numpy_result(ufunc: np.ufunc, method: str, operands: Sequence[object], options: Mapping[str, object]) -> Any:
    """The formula for a plain call of one of NumPy's functions on formulas and numbers."""
    if ufunc in _COMPARISONS:
        return _COMPARISONS[ufunc](*operands)
    has_array = any(isinstance(operand, np.ndarray) and operand.ndim for operand in operands)
    if ufunc not in _AS_OPERATIONS or method != "__call__" or options or has_array:
        raise TypeError(
            f"numpy.{ufunc.__name__} cannot take a Formula here; a formula has + - * / **, abs, sqrt, log, exp and "
            "conjugate with formulas and single numbers. For anything else call it first, as in f(T)"
        )
    # One of NumPy's numbers would hand the operation back to NumPy.
    plain = [exact(x, "an operand") if isinstance(x, np.generic | np.ndarray) else x for x in operands]
    return _AS_OPERATIONS[ufunc](*plain)


class _NotAnExpression(HawkesError, sp.SympifyError):
    """SymPy takes its own error as the sign to leave an operator to the formula, so this must be one of those too."""

    def __str__(self) -> str:
        return str(self.args[0])


def refuse_sympy() -> NoReturn:
    raise _NotAnExpression(
        "SymPy's functions do not take a Formula; write f**0.5, f.log(), f.exp(), abs(f), f.real, f.imag, f.diff(...), "
        "f.limit(...) or f.series(...), which give formulas, or pass SymPy the expression f.expr"
    )

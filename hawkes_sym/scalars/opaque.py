"""SymPy functions whose values come from numerical work, such as a sum over a million events."""

from __future__ import annotations

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.errors import AccuracyWarning, HawkesError, without_warning
from hawkes_sym.scalars.exact import STEPS, Ramp, Switch, by_name, exact
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.powers import substitute

#: Two numeric values that differ by less than this share are the same.
_ROUNDING = 1e-11


class Procedure(ABC):
    """A number that depends on `symbols`. Two procedures are equal only if one is a copy of the other."""

    #: What is printed in square brackets after the name, such as the function that a mean is of.
    subject: sp.Expr | None = None

    def __init__(self, name: str, symbols: set[sp.Symbol]) -> None:
        self.name, self.symbols, self.identity = name, by_name(symbols), uuid.uuid4().hex

    def __str__(self) -> str:
        return self.name if self.subject is None else f"{self.name}[{self.subject}]"

    @abstractmethod
    def is_smooth(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]) -> bool | None:
        """Whether it is known to have every derivative by a symbol here. None if symbols in the values decide that."""

    def is_continuous(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr], side: int) -> bool:
        """Whether its values are seen to close in on the one here, from one side. All the values must be numbers."""
        here = self.nearby(symbol, values, 0)
        far, middle, near = (abs(self.nearby(symbol, values, sp.Rational(side, 2**k)) - here) for k in (10, 20, 30))
        return math.isfinite(far) and near <= middle / 4 + _ROUNDING * (abs(here) + far)

    def limit(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr], side: int) -> float:
        """Its limit from one side, or NaN if none is seen. All the values must be numbers."""
        if self.is_continuous(symbol, values, side):
            return self.value(values)
        if values[symbol] != 0:
            return math.nan
        # It may jump at 0. Doubles come so close to 0 that the value beside the jump can be seen to settle.
        *others, nearest = (self.nearby(symbol, values, sp.Rational(side, 2**k)) for k in (60, 120, 180))
        has_settled = all(math.isclose(other, nearest, rel_tol=_ROUNDING) for other in others)
        return nearest if has_settled else math.nan

    def nearby(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr], share: sp.Expr) -> float:
        """The value with a symbol moved by a share of itself, or of 1 if it is 0. It is NaN if there is none."""
        moved = values[symbol] + share * (abs(values[symbol]) or 1)
        with suppress(HawkesError), without_warning(AccuracyWarning):
            return self.value({**values, symbol: moved})
        return math.nan

    @abstractmethod
    def value(self, values: Mapping[sp.Symbol, sp.Expr]) -> float: ...

    @abstractmethod
    def derivative(self, symbol: sp.Symbol) -> Procedure: ...

    def expr(self) -> sp.Expr:
        """The number, as a decimal if there are no symbols."""
        return Computed(Handle(self), *self.symbols)


def is_analytic_at_zero(expr: sp.Expr, symbol: sp.Symbol, varying: set[sp.Symbol]) -> bool:
    """Whether an expression is known to be analytic where a symbol is 0, whatever values the `varying` ones have."""
    if expr.is_Atom or not expr.has(symbol):
        return True
    if isinstance(expr, sp.log) or (expr.is_Pow and not (expr.exp.is_Integer and expr.exp > 0)):
        base = substitute(expr.args[0], {symbol: sp.S.Zero})
        if base.has(*varying) or not base.is_nonzero:
            return False
    elif not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.sin | sp.cos | sp.tanh | sp.erf | sp.erfc):
        return False
    return all(is_analytic_at_zero(argument, symbol, varying) for argument in expr.args)


class Handle(sp.AtomicExpr):
    """A procedure as an argument that SymPy does not look into."""

    __slots__ = ("procedure",)
    is_number = is_commutative = True

    def __new__(cls, procedure: Procedure) -> Handle:
        handle = super().__new__(cls)
        handle.procedure = procedure
        return handle

    def __getnewargs__(self) -> tuple[Procedure]:
        return (self.procedure,)

    def _hashable_content(self) -> tuple[str]:
        return (self.procedure.identity,)

    def _sympystr(self, printer: Any) -> str:
        return str(self.procedure)


@lru_cache(maxsize=1024)
def _derivative(handle: Handle, index: int) -> Handle:
    return Handle(handle.procedure.derivative(handle.procedure.symbols[index]))


@lru_cache(maxsize=1024)
def _value(handle: Handle, values: tuple[sp.Expr, ...]) -> sp.Expr:
    value = handle.procedure.value(dict(zip(handle.procedure.symbols, values)))
    return exact(value, handle.procedure.name) if np.isfinite(value) else sp.nan


class Computed(sp.Function):
    """``Computed(handle, *values)`` turns into a decimal once all the values are numbers."""

    is_extended_real = True

    @classmethod
    def eval(cls, handle: Handle, *values: sp.Expr) -> sp.Expr | None:
        if all(value.is_number for value in values):
            return _value(handle, tuple(exact(float(value), "a value") for value in values))
        return None

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        handle, *values = self.args
        slopes = ((k, value.diff(symbol)) for k, value in enumerate(values))
        return sp.Add(*(Computed(_derivative(handle, k), *values) * slope for k, slope in slopes if slope != 0))

    def _sympystr(self, printer: Any) -> str:
        handle, *values = self.args
        return f"{handle.procedure}({', '.join(map(printer._print, values))})"


class _Gated(sp.Function):
    """``_Gated(gate, rest)`` is their product, and 0 where the gate is 0 even if the rest has no value there."""

    _imp_ = staticmethod(lambda gate, rest: np.where(gate == 0, 0.0, gate * rest))


def _with_gates(expr: sp.Expr) -> sp.Expr:
    """The expression with the factors that hold steps as gates of their products."""
    if not expr.has(*STEPS, Ramp, Switch) or not isinstance(expr, sp.Expr) or isinstance(expr, sp.Piecewise):
        return expr
    if not expr.is_Mul:
        return expr.func(*map(_with_gates, expr.args))
    gates, others = sp.sift(expr.args, lambda factor: factor.has(*STEPS, Ramp, Switch), binary=True)
    product = sp.Mul(*others)
    for gate in sorted(gates, key=lambda gate: isinstance(gate, sp.Heaviside | Switch)):
        product = _Gated(_with_gates(gate), product)
    return product


@lru_cache(maxsize=512)
def vectorised(expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> Any:
    """A function of arrays that always gives a float array of their common shape, and never warns.

    What stands behind a step that is off adds nothing, whether or not it has a value there.
    """
    function = numpy_function(symbols, _with_gates(expr))
    # SymPy writes a step of a minimum as conditions that NumPy stacks, which needs them all in one shape.
    joins_conditions = len(symbols) > 1 and expr.has(*STEPS)

    def call(*arrays: Any) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, arrays))
        if joins_conditions:
            arrays = tuple(np.broadcast_to(array, shape) for array in arrays)
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(function(*arrays), float), shape)

    return call


#: Rows at a time: few enough that the temporaries stay in cache.
_ROWS = 32_768


class SumOverRows(Procedure):
    """The sum of an expression over the rows of a table, whose columns stand for some of its symbols."""

    def __init__(self, name: str, term: sp.Expr, columns: Mapping[sp.Symbol, np.ndarray]) -> None:
        super().__init__(name, term.free_symbols - set(columns))
        self.term, self.columns = term, columns

    def is_smooth(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        if any(step.has(symbol) for step in self.term.atoms(*STEPS)):
            return False
        return values[symbol] != 0 or is_analytic_at_zero(self.term, symbol, set(self.columns))

    def value(self, values: Mapping[sp.Symbol, sp.Expr]) -> float:
        if (term := substitute(self.term, values)).has(sp.zoo, sp.nan):
            return math.nan
        function, columns = vectorised(term, tuple(self.columns)), list(self.columns.values())
        chunks = (slice(start, start + _ROWS) for start in range(0, len(columns[0]), _ROWS))
        return float(sum(function(*(column[chunk] for column in columns)).sum() for chunk in chunks))

    def derivative(self, symbol: sp.Symbol) -> Procedure:
        result = SumOverRows(f"{self.name}_{symbol}", self.term.diff(symbol), self.columns)
        result.symbols = self.symbols
        return result

"""SymPy functions whose values come from numerical work, such as a sum over a million events."""

from __future__ import annotations

import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.scalars.exact import STEPS, Ramp, Switch, by_name, exact
from hawkes_sym.scalars.powers import substitute


class Procedure(ABC):
    """A number that depends on `symbols`. Two procedures are equal only if one is a copy of the other."""

    def __init__(self, name: str, symbols: set[sp.Symbol]) -> None:
        self.name, self.symbols, self.identity = name, by_name(symbols), uuid.uuid4().hex

    @property
    def has_steps(self) -> bool:
        """Whether it may have kinks or jumps as its symbols change."""
        return True

    @abstractmethod
    def value(self, values: Mapping[sp.Symbol, sp.Expr]) -> float: ...

    @abstractmethod
    def derivative(self, symbol: sp.Symbol) -> Procedure: ...

    def expr(self) -> sp.Expr:
        """The number, as a decimal if there are no symbols."""
        return Computed(Handle(self), *self.symbols)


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
        return self.procedure.name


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
        return f"{handle.procedure.name}({', '.join(map(printer._print, values))})"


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
    expr = _with_gates(expr)
    # Asking for SciPy imports most of it, which is slow.
    is_elementary = all(isinstance(f, (sp.exp, sp.log, sp.sin, sp.cos, sp.Abs)) for f in expr.atoms(sp.Function))
    function = sp.lambdify(
        symbols, expr, [np] if is_elementary and not expr.has(*STEPS) else ["scipy", "numpy"], dummify=True
    )

    def call(*arrays: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(function(*arrays), float), np.broadcast_shapes(*map(np.shape, arrays)))

    return call


#: Rows at a time: few enough that the temporaries stay in cache.
_ROWS = 32_768


class SumOverRows(Procedure):
    """The sum of an expression over the rows of a table, whose columns stand for some of its symbols."""

    def __init__(self, name: str, term: sp.Expr, columns: Mapping[sp.Symbol, np.ndarray]) -> None:
        super().__init__(name, term.free_symbols - set(columns))
        self.term, self.columns = term, columns

    @property
    def has_steps(self) -> bool:
        return any(step.has(*self.symbols) for step in self.term.atoms(*STEPS))

    def value(self, values: Mapping[sp.Symbol, sp.Expr]) -> float:
        function, columns = vectorised(substitute(self.term, values), tuple(self.columns)), list(self.columns.values())
        chunks = (slice(start, start + _ROWS) for start in range(0, len(columns[0]), _ROWS))
        return float(sum(function(*(column[chunk] for column in columns)).sum() for chunk in chunks))

    def derivative(self, symbol: sp.Symbol) -> Procedure:
        result = SumOverRows(f"{self.name}_{symbol}", self.term.diff(symbol), self.columns)
        result.symbols = self.symbols
        return result

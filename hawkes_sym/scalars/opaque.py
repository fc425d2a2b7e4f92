"""SymPy functions whose values come from numerical work, such as a sum over a million events."""

from __future__ import annotations

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.scalars.exact import STEPS, Ramp, Switch, by_name, exact, is_analytic, step_tests
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.powers import substitute


class Procedure(ABC):
    """A number that depends on `symbols`. Two procedures are equal only if one is a copy of the other."""

    #: What is printed in square brackets after the name, such as the function that a mean is of.
    subject: sp.Expr | None = None
    #: Text that follows it there, such as the law.
    given: str = ""
    #: The share of a value that may be error.
    noise = 1e-12

    def __init__(self, name: str, symbols: set[sp.Symbol]) -> None:
        self.name, self.symbols, self.identity = name, by_name(symbols), uuid.uuid4().hex

    def __str__(self) -> str:
        return self.name if self.subject is None else f"{self.name}[{self.subject} | {self.given}]"

    def closed_form(self, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
        """The exact value, if these values of its symbols give it one."""
        return None

    def may_be_smooth(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """False if its form rules that out, in one symbol and at these values, which may hold other symbols."""
        return True

    def is_entire(self, symbol: sp.Symbol) -> bool:
        """Whether its form proves it analytic in a symbol everywhere."""
        return False

    @abstractmethod
    def of_derivatives(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr], order: int) -> Iterator[float]:
        """The same sum or mean of each derivative of its function, up to an order. NaN if a step is in the way."""

    @abstractmethod
    def value(self, values: Mapping[sp.Symbol, sp.Expr]) -> float: ...

    @abstractmethod
    def derivative(self, symbol: sp.Symbol) -> Procedure: ...

    def expr(self) -> sp.Expr:
        """The number, as a decimal if there are no symbols."""
        return Computed(Handle(self), *self.symbols)


#: The most operations in a function that is differentiated once more.
_LONGEST_DERIVATIVE = 2000


def _differentiated(function: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The derivative away from any step. That of y^a by a is y^a log(y), which is made 0 at y = 0."""
    derivative = function.diff(symbol).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    bases = (log.args[0] for log in derivative.atoms(sp.log) - function.atoms(sp.log))
    return derivative.xreplace({sp.log(y): sp.log(y + sp.Heaviside(-y, 1)) for y in bases if y.is_Symbol})


def derivatives_at(
    function: sp.Expr, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr], order: int
) -> Iterator[sp.Expr]:
    """The derivatives by a symbol up to an order, at these values. They end with NaN if they get too long."""
    for _ in range(order):
        if sp.count_ops(function) > _LONGEST_DERIVATIVE:
            yield sp.nan
            return
        function = _differentiated(function, symbol)
        yield substitute(function, values)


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
    """``Computed(handle, *values)`` becomes a closed form if it can, or a decimal once the values are numbers."""

    is_extended_real = True

    @classmethod
    def eval(cls, handle: Handle, *values: sp.Expr) -> sp.Expr | None:
        given = dict(zip(handle.procedure.symbols, values))
        if any(value.is_number for value in values) and (closed := handle.procedure.closed_form(given)) is not None:
            return closed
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

    def closed_form(self, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
        term = substitute(self.term, values)
        return None if term.has(*self.columns) else term * len(next(iter(self.columns.values())))

    def is_entire(self, symbol: sp.Symbol) -> bool:
        exponents = (power.exp for power in self.term.atoms(sp.Pow) if power.has(symbol))
        return is_analytic(self.term, symbol) and all(k.is_Integer and k > 0 for k in exponents)

    def of_derivatives(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr], order: int) -> Iterator[float]:
        for test in (test for test in step_tests(self.term) if test.has(symbol)):
            if not vectorised(substitute(test, values), tuple(self.columns))(*self.columns.values()).all():
                yield math.nan
        yield from map(self._sum, derivatives_at(self.term, symbol, values, order))

    def _sum(self, term: sp.Expr) -> float:
        if term.has(sp.zoo, sp.nan):
            return math.nan
        function, columns = vectorised(term, tuple(self.columns)), list(self.columns.values())
        chunks = (slice(start, start + _ROWS) for start in range(0, len(columns[0]), _ROWS))
        return float(sum(function(*(column[chunk] for column in columns)).sum() for chunk in chunks))

    def value(self, values: Mapping[sp.Symbol, sp.Expr]) -> float:
        return self._sum(substitute(self.term, values))

    def derivative(self, symbol: sp.Symbol) -> Procedure:
        result = SumOverRows(f"{self.name}_{symbol}", _differentiated(self.term, symbol), self.columns)
        result.symbols, result.subject, result.given = self.symbols, self.subject, self.given
        return result

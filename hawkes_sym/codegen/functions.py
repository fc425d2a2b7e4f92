"""What every callable shares: its signature, its docstring, its arguments and how it pickles."""

from __future__ import annotations

import inspect
import keyword
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.codegen.compiled import Compiled
from hawkes_sym.codegen.dialects import safe_names
from hawkes_sym.codegen.routine import OWN, Evaluable, Pattern, Plan, finish
from hawkes_sym.errors import (
    HawkesError,
    InhibitionWarning,
    NoClosedFormError,
    TooLargeError,
    brief,
    suggest,
    without_warning,
)
from hawkes_sym.progress import working
from hawkes_sym.scalars.exact import as_floats
from hawkes_sym.scalars.parsing import plain_name


class Function:
    """A formula as a function of its variables and then its parameters."""

    def __init__(self, quantity: Evaluable, on_invalid: str) -> None:
        self._quantity, self._on_invalid = quantity, on_invalid
        self._symbols = (*quantity.variables, *quantity.parameters)
        self._split = len(quantity.variables)
        names = [plain_name(symbol.name) for symbol in self._symbols]
        self._names = [
            name if name.isidentifier() and not keyword.iskeyword(name) else safe
            for name, safe in zip(names, safe_names(names))
        ]
        self._positions = {name: k for spellings in (self._names, names) for k, name in enumerate(spellings)}
        self._plans: dict[Pattern, Plan | HawkesError] = {}
        self.__name__ = self.__qualname__ = quantity.name
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in self._names])
        self.__doc__ = "\n\n".join([f"{quantity.name}{self.__signature__}", *quantity.describe()])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._quantity, self._on_invalid)

    def __repr__(self) -> str:
        return f"<function {self.__name__}{self.__signature__}>"

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        raise NotImplementedError

    @cached_property
    def _shown(self) -> Callable[..., Any]:
        return Compiled(finish(self._quantity, self._quantity.plan(None), OWN), self.__name__).vector

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """The generated function, which `inspect.getsource` follows."""
        try:
            return self._shown
        except HawkesError as error:
            raise AttributeError(str(error)) from None

    @property
    def source(self) -> str:
        """The floating-point code, whose NaNs the NumPy and Numba callables recompute in ball arithmetic."""
        return inspect.getsource(self._shown)

    def _bind(self, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Sequence[Any]:
        count = len(self._symbols)
        if not keywords and len(arguments) == count:
            return arguments
        if len(arguments) > count:
            raise HawkesError(f"got {len(arguments)} arguments; call it as {self.__name__}{self.__signature__}")
        values = dict(enumerate(arguments))
        for name, value in keywords.items():
            k = self._positions.get(name)
            if k is None and (k := self._positions.get(plain_name(name))) is None:
                raise HawkesError(f"{brief(name)} is not a parameter or variable here; {suggest(name, self._names)}")
            if k in values:
                raise HawkesError(f"{name} is given twice; call it as {self.__name__}{self.__signature__}")
            values[k] = value
        if len(values) < count:
            values |= self._stand_ins(values)
        if len(values) < count:
            missing = ", ".join(name for k, name in enumerate(self._names) if k not in values)
            raise HawkesError(f"no value for {missing}; give one, as in {self.__name__}{self.__signature__}")
        return [values[k] for k in range(count)]

    def _stand_ins(self, given: Mapping[int, Any]) -> dict[int, float]:
        """Values for the missing parameters, if the formula contains none of them. Any valid ones will do."""
        missing = [k for k in range(len(self._symbols)) if k not in given]
        if min(missing) < self._split or not {self._symbols[k] for k in missing} <= self._idle:
            return {}
        firsts = ((k, float(x)) for k, value in given.items() for x in as_floats(value, self._names[k]).flat[:1])
        known = tuple((self._symbols[k], sp.Rational(x)) for k, x in firsts if k >= self._split and math.isfinite(x))
        return dict(zip(missing, _valid_values(self._quantity, known, tuple(self._symbols[k] for k in missing))))

    @cached_property
    def _idle(self) -> set[sp.Symbol]:
        return self._quantity.idle_parameters()

    def _unmasked_only(self, values: Sequence[Any], dtype: type) -> np.ma.MaskedArray:
        """The result for masked arrays. Masked entries are not looked at, and stay masked."""
        shape = broadcast_shape([np.ma.getdata(value) for value in values], self._names)
        mask = reduce(operator.or_, (np.broadcast_to(np.ma.getmaskarray(value), shape) for value in values))
        out: Any = np.ma.masked_array(np.zeros(shape, dtype), mask.copy())
        if not mask.all():
            out[~mask] = self(*(np.broadcast_to(np.ma.getdata(value), shape)[~mask] for value in values))
        return out

    def _plan(self, pattern: Pattern) -> Plan | HawkesError:
        """The plan, or the reason why there is none."""
        if pattern not in self._plans:
            try:
                with working("deriving"):
                    self._plans[pattern] = self._quantity.plan(pattern)
            except (NoClosedFormError, TooLargeError) as error:
                self._plans[pattern] = error
        return self._plans[pattern]

    def _bound(self, values: Mapping[sp.Symbol, Any]) -> Evaluable | None:
        """The quantity at exact numbers; or None, if they are not allowed and NaN was asked for."""
        try:
            for symbol, value in values.items():
                if not isinstance(value, sp.Rational) and not np.isfinite(value):
                    raise HawkesError(f"{symbol} = {value} is NaN or infinite; give a finite number")
            return self._quantity.subs({symbol: sp.Rational(value) for symbol, value in values.items()})
        except HawkesError:
            if self._on_invalid == "raise":
                raise
            return None


#: Above and below 1, as an exponent and a chance must be; and above and below any other parameter.
_STAND_INS = (sp.Integer(2), sp.S.Half, sp.Integer(2**40), sp.Rational(1, 2**40))


@lru_cache(maxsize=64)
def _valid_values(
    quantity: Evaluable, known: tuple[tuple[sp.Symbol, sp.Expr], ...], symbols: tuple[sp.Symbol, ...]
) -> list[float]:
    """A value for each symbol that keeps the quantity valid. Where none is found it is 1, and the call says why not."""

    def is_valid(values: dict[sp.Symbol, sp.Expr]) -> bool:
        with suppress(HawkesError), without_warning(InhibitionWarning):
            quantity.subs(values)
            return True
        return False

    values = dict(known)
    for symbol in symbols:
        values[symbol] = next((x for x in _STAND_INS if is_valid(values | {symbol: x})), sp.S.One)
    return [float(values[symbol]) for symbol in symbols]


def broadcast_shape(arrays: Sequence[Any], names: Sequence[str]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(names, arrays) if array.shape)
        raise HawkesError(f"the shapes {shapes} do not broadcast; give arrays of one shape") from None

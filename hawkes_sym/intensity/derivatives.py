"""Values with their exact first and second derivatives in some parameters.

`Derivatives` maps sorted tuples of names to the coefficients of a Taylor polynomial of degree 2. So the key ``()`` has
the value, and ``("a", "a")`` half the second derivative by a. A key that is absent has 0.

>>> a, b = sp.symbols("a b", positive=True)
>>> setting = Setting({"a": 3.0, "b": 2.0}, varied=frozenset("a"))
>>> {key: float(value) for key, value in product(expand(a**2, setting), expand(b, setting)).items()}
{(): 18.0, ('a',): 12.0, ('a', 'a'): 2.0}
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from hawkes_sym.scalars.in_numpy import vectorised
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import by_name

#: The names of the parameters in one term, such as ("a", "b").
Variables: TypeAlias = tuple[str, ...]
#: The coefficients are numbers, or arrays of one shape.
Derivatives: TypeAlias = dict[Variables, Any]

DEGREE = 2


class Setting(NamedTuple):
    """The values of the parameters by name, and those by which derivatives are wanted."""

    values: Mapping[str, float]
    varied: frozenset[str] = frozenset()

    def key(self, names: Iterable[str]) -> tuple[tuple[str, float, bool], ...]:
        """All that a result depends on, if it holds only these parameters."""
        return tuple((name, self.values[name], name in self.varied) for name in sorted(names))


#: For a model without symbols.
NO_PARAMETERS = Setting({})


def add_to(total: Derivatives, key: Variables, value: Any) -> None:
    """Add to one coefficient. The old array is left alone, since others may hold it."""
    total[key] = total[key] + value if key in total else value


def factors_of(key: Variables, other: Derivatives) -> Iterator[tuple[Variables, Any]]:
    """The coefficients of `other` whose product with the monomial `key` is kept, each with the key of that product."""
    for own, value in other.items():
        if len(key) + len(own) <= DEGREE:
            yield tuple(sorted(key + own)), value


def product(first: Derivatives, second: Derivatives) -> Derivatives:
    total: Derivatives = {}
    for own, left in first.items():
        for key, right in factors_of(own, second):
            add_to(total, key, left * right)
    return total


def composed(outer: Mapping[tuple[int, ...], Any], arguments: Sequence[Derivatives]) -> Derivatives:
    """A function of some arguments, from its own Taylor coefficients, which are keyed by the arguments' positions."""
    changes = [{key: value for key, value in argument.items() if key} for argument in arguments]
    total: Derivatives = {}
    for positions, coefficient in outer.items():
        start: Derivatives = {(): coefficient}
        for key, value in reduce(product, (changes[k] for k in positions), start).items():
            add_to(total, key, value)
    return total


def expand(expr: sp.Expr, setting: Setting, arrays: Mapping[sp.Symbol, np.ndarray] | None = None) -> Derivatives:
    """An expression at a setting. Its other symbols, such as the time or a mark, take the values in `arrays`."""
    arrays = arrays or {}
    if not arrays and expr.is_number:
        return {(): float(expr)}
    if not arrays and expr.is_Symbol:
        slope: Derivatives = {(expr.name,): 1.0} if expr.name in setting.varied else {}
        return {(): setting.values[expr.name], **slope}
    parameters = by_name(expr.free_symbols - arrays.keys())
    varied = tuple(symbol for symbol in parameters if symbol.name in setting.varied)
    arguments = [*arrays.values(), *(np.float64(setting.values[symbol.name]) for symbol in parameters)]
    total: Derivatives = {}
    for key, coefficient in _coefficients(expr, varied).items():
        values = vectorised(coefficient, (*arrays, *parameters))(*arguments)
        # The derivative of x^a by a is 0 * log(0) at x = 0, where its limit is 0.
        total[key] = np.where(np.isnan(values), 0, values) if key else values
    return total


@lru_cache(maxsize=1024)
def _coefficients(expr: sp.Expr, varied: tuple[sp.Symbol, ...]) -> dict[Variables, sp.Expr]:
    """The Taylor coefficients that are not 0. At a kink they are those of either side."""
    if not varied:
        return {(): expr}
    # SymPy differentiates abs and max only if it knows their arguments to be real.
    as_real = {symbol: sp.Dummy(real=True) for symbol in expr.free_symbols if not symbol.is_real}
    original = {dummy: symbol for symbol, dummy in as_real.items()}
    real_expr = substitute(expr, as_real)
    found: dict[Variables, sp.Expr] = {(): expr}
    for degree in range(1, DEGREE + 1):
        for symbols in itertools.combinations_with_replacement(varied, degree):
            derivative = reduce(_derivative, (as_real.get(symbol, symbol) for symbol in symbols), real_expr)
            if len(set(symbols)) < degree:
                derivative /= 2
            if derivative != 0:
                found[tuple(symbol.name for symbol in symbols)] = substitute(derivative, original)
    return found


def _derivative(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    return expr.diff(symbol).replace(sp.DiracDelta, lambda *_: sp.S.Zero)

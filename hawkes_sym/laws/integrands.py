"""Functions of a mark, as a sign and a logarithm.

A mean may be decided where the function overflows and the density underflows, as for exp(Y) with a lognormal Y. Their
logarithms still add up there.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.scalars.exact import STEPS
from hawkes_sym.scalars.meshes import smooth_mesh
from hawkes_sym.scalars.opaque import vectorised


class Logs(NamedTuple):
    #: 1, 0 or -1, and NaN where there is no real value.
    sign: np.ndarray
    #: The logarithm of the absolute value.
    size: np.ndarray

    @staticmethod
    def of(values: np.ndarray) -> Logs:
        with np.errstate(divide="ignore"):
            return Logs(np.sign(values), np.log(np.abs(values)))

    @property
    def values(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.sign * np.exp(self.size)

    def times(self, other: Logs) -> Logs:
        """The product, which is 0 wherever this factor is."""
        is_zero = self.size == -np.inf
        sign, size = self.sign * other.sign, self.size + np.where(is_zero, 0, other.size)
        return Logs(np.where(is_zero, 0, sign), size)


class Features(NamedTuple):
    #: Points between which a function is smooth, and those near which it has no bound.
    edges: np.ndarray
    poles: np.ndarray


class Integrand(Protocol):
    def __call__(self, values: np.ndarray) -> np.ndarray: ...

    def logs(self, values: np.ndarray) -> Logs: ...

    def features(self, low: float, high: float) -> Features: ...


@dataclass(frozen=True)
class Pointwise:
    """A function that is known only by its values. `features` finds those between two points."""

    function: Callable[[np.ndarray], np.ndarray]
    features: Callable[[float, float], Features]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self.function(values)

    def logs(self, values: np.ndarray) -> Logs:
        return Logs.of(self.function(values))


class Symbolic:
    """An expression in one symbol."""

    def __init__(self, expr: sp.Expr, symbol: sp.Symbol) -> None:
        self.expr, self.symbol = expr, symbol
        self._logs = _in_logs(expr, symbol)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return vectorised(self.expr, (self.symbol,))(values)

    def logs(self, values: np.ndarray) -> Logs:
        with np.errstate(all="ignore"):
            return self._logs(values)

    def features(self, low: float, high: float) -> Features:
        return features_of(self.expr, self.symbol, low, high)


def features_of(expr: sp.Expr, symbol: sp.Symbol, low: float, high: float) -> Features:
    mesh = smooth_mesh(expr, symbol, low, high)
    poles, _ = mesh.poles()
    return Features(mesh.edges, np.unique(poles))


def _in_logs(expr: sp.Expr, symbol: sp.Symbol) -> Callable[[np.ndarray], Logs]:
    if isinstance(expr, sp.sinh | sp.cosh):
        expr = expr.rewrite(sp.exp)
    if isinstance(expr, sp.exp):
        exponent = vectorised(expr.exp, (symbol,))
        return lambda y: _exp(exponent(y))
    if isinstance(expr, sp.gamma):
        argument = vectorised(expr.args[0], (symbol,))
        return lambda y: Logs(scipy.special.gammasgn(argument(y)), scipy.special.gammaln(argument(y)))
    if expr.is_Pow:
        base, exponent = _in_logs(expr.base, symbol), vectorised(expr.exp, (symbol,))
        return lambda y: _power(base(y), exponent(y))
    if expr.is_Mul:
        steps_last = sorted(expr.args, key=lambda factor: factor.has(*STEPS))
        factors = [_in_logs(factor, symbol) for factor in steps_last]
        is_step = [factor.has(*STEPS) for factor in steps_last]
        return lambda y: _product([factor(y) for factor in factors], is_step)
    plain = vectorised(expr, (symbol,))
    if expr.is_Add:
        terms = [_in_logs(term, symbol) for term in expr.args]
        return lambda y: _sum([term(y) for term in terms], plain(y))
    return lambda y: Logs.of(plain(y))


def _exp(exponent: np.ndarray) -> Logs:
    return Logs(np.where(np.isnan(exponent), np.nan, 1.0), exponent)


def _power(base: Logs, exponent: np.ndarray) -> Logs:
    sign = np.where(base.sign == 0, 1.0, base.sign) ** exponent
    return Logs(sign, np.where(exponent == 0, 0.0, base.size * exponent))


def _product(factors: list[Logs], is_step: list[bool]) -> Logs:
    """A step that is off hides the factors before it."""
    product = factors[0]
    for factor, hides in zip(factors[1:], is_step[1:]):
        product = factor.times(product) if hides else Logs(product.sign * factor.sign, product.size + factor.size)
    return product


def _sum(terms: list[Logs], plain: np.ndarray) -> Logs:
    """`plain` is the sum in doubles, which has more digits wherever it does not overflow."""
    top = reduce(np.maximum, (term.size for term in terms))
    scaled = Logs.of(np.sum([term.sign * np.exp(term.size - top) for term in terms], axis=0))
    in_doubles, fits = Logs.of(plain), np.isfinite(plain)
    return Logs(np.where(fits, in_doubles.sign, scaled.sign), np.where(fits, in_doubles.size, scaled.size + top))

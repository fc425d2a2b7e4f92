"""Bounds on an expression in one variable, over many intervals at once.

Samples can step over a narrow peak, and bounds cannot. Each interval has two. One is the real range, by interval
arithmetic (Moore, Interval Analysis, 1966). The other bounds the function on a disc in the complex plane around the
interval, by circular arithmetic (Gargantini and Henrici, Numer. Math. 18, 1972). A function that stays of one size on
that disc is close to a polynomial on the interval. The bounds hold up to rounding.

>>> x = sp.Symbol("x", real=True)
>>> peak = enclose(sp.exp(-((x - 333) ** 2)), x, np.array([0.0]), np.array([1e6]))
>>> float(peak.low[0]), float(peak.high[0])
(0.0, 1.0)
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.scalars.exact import Ramp, Switch, as_steps
from hawkes_sym.scalars.in_numpy import ExpMinusOne, LogOfOnePlus, numpy_function, without_cancelling_ones

#: The radius of the disc, in half widths of the interval.
_DISC = 2.0
#: A range narrower than this share of its size is one double.
_ROUNDING = 2.3e-16
_UNDERFLOW = 1e-300


class Enclosure(NamedTuple):
    """For each interval. All four are NaN where the function has no real value."""

    low: np.ndarray
    high: np.ndarray
    #: The value at the middle, and a bound on the distance from it on the disc. That is infinite at a kink or a pole.
    centre: np.ndarray
    radius: np.ndarray

    @property
    def size(self) -> np.ndarray:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    def where(self, test: np.ndarray, other: Enclosure) -> Enclosure:
        return Enclosure(*(np.where(test, own, theirs) for own, theirs in zip(self, other)))


def _constant(value: float) -> Enclosure:
    return Enclosure(*np.array([value, value, value, 0.0]))


def _completed(x: Enclosure, is_defined: np.ndarray) -> Enclosure:
    """With no bound where infinities met, and no variation where the range is a single double."""
    low = np.where(np.isnan(x.low), -np.inf, x.low)
    high = np.where(np.isnan(x.high), np.inf, x.high)
    size = np.maximum(np.abs(low), np.abs(high))
    is_flat = (low == high) | (size < _UNDERFLOW) | (np.isfinite(size) & (high - low <= _ROUNDING * size))
    radius = np.where(np.isnan(x.radius + x.centre), np.inf, x.radius)
    found = Enclosure(low, high, np.where(is_flat, low, x.centre), np.where(is_flat, 0.0, radius))
    return found.where(is_defined, Enclosure(*np.full(4, np.nan)))


def _add(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(*(x + y for x, y in zip(a, b)))


def _multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    corners = [np.where((x == 0) | (y == 0), 0.0, x * y) for x in (a.low, a.high) for y in (b.low, b.high)]
    radius = np.abs(a.centre) * b.radius + np.abs(b.centre) * a.radius + a.radius * b.radius
    return Enclosure(reduce(np.minimum, corners), reduce(np.maximum, corners), a.centre * b.centre, radius)


def _negate(x: Enclosure) -> Enclosure:
    return Enclosure(-x.high, -x.low, -x.centre, x.radius)


def _whole_power(x: Enclosure, exponent: int) -> Enclosure:
    ends, size = (x.low**exponent, x.high**exponent), np.abs(x.centre)
    has_zero = (x.low < 0) & (x.high > 0) & (exponent % 2 == 0)
    low = np.where(has_zero, 0.0, np.minimum(*ends))
    return Enclosure(low, np.maximum(*ends), x.centre**exponent, (size + x.radius) ** exponent - size**exponent)


def _reciprocal(x: Enclosure) -> Enclosure:
    has_pole, size = (x.low < 0) & (x.high > 0), np.abs(x.centre)
    low = np.where(has_pole | (x.high == 0), -np.inf, 1 / x.high)
    high = np.where(has_pole | (x.low == 0), np.inf, 1 / x.low)
    return Enclosure(low, high, 1 / x.centre, np.where(x.radius < size, x.radius / size / (size - x.radius), np.inf))


def _exp(x: Enclosure) -> Enclosure:
    radius = np.exp(x.centre + x.radius) * -np.expm1(-x.radius)
    return Enclosure(np.exp(x.low), np.exp(x.high), np.exp(x.centre), radius)


def _exp_minus_one(x: Enclosure) -> Enclosure:
    return Enclosure(np.expm1(x.low), np.expm1(x.high), np.expm1(x.centre), _exp(x).radius)


def _log(x: Enclosure) -> Enclosure:
    radius = np.where(x.radius < x.centre, -np.log1p(-x.radius / x.centre), np.inf)
    return Enclosure(np.log(np.maximum(x.low, 0)), np.log(x.high), np.log(x.centre), radius)


def _log_of_one_plus(x: Enclosure) -> Enclosure:
    radius = _log(_add(_constant(1), x)).radius
    return Enclosure(np.log1p(np.maximum(x.low, -1)), np.log1p(x.high), np.log1p(x.centre), radius)


def _sin(x: Enclosure) -> Enclosure:
    def reaches(phase: float) -> np.ndarray:
        return ~(np.ceil((x.low - phase) / (2 * np.pi)) > (x.high - phase) / (2 * np.pi))

    ends = np.sin(x.low), np.sin(x.high)
    low = np.where(reaches(-np.pi / 2), -1.0, np.minimum(*ends))
    high = np.where(reaches(np.pi / 2), 1.0, np.maximum(*ends))
    radius = np.abs(np.sin(x.centre)) * 2 * np.sinh(x.radius / 2) ** 2 + np.abs(np.cos(x.centre)) * np.sinh(x.radius)
    return Enclosure(low, high, np.sin(x.centre), radius)


def _tanh(x: Enclosure) -> Enclosure:
    # To the right of 0, tanh(z) = 2/(1 + exp(-2z)) - 1.
    small = _exp(Enclosure(x.low, x.high, -2 * np.abs(x.centre), 2 * x.radius))
    radius = 2 * _reciprocal(_add(_constant(1), small)).radius
    return Enclosure(np.tanh(x.low), np.tanh(x.high), np.tanh(x.centre), radius)


def _erfc(x: Enclosure) -> Enclosure:
    steepest = np.exp(x.radius**2 - np.maximum(np.abs(x.centre) - x.radius, 0) ** 2) * 2 / np.sqrt(np.pi)
    erfc = scipy.special.erfc
    return Enclosure(erfc(x.high), erfc(x.low), erfc(x.centre), x.radius * steepest)


def _atan(x: Enclosure) -> Enclosure:
    to_pole = np.hypot(1, x.centre) - x.radius
    radius = np.where(to_pole > 0, x.radius / to_pole**2, np.inf)
    return Enclosure(np.arctan(x.low), np.arctan(x.high), np.arctan(x.centre), radius)


def _maximum(a: Enclosure, b: Enclosure) -> Enclosure:
    either = Enclosure(*map(np.maximum, a, b))._replace(radius=np.array(np.inf))
    return a.where(a.low >= b.high, b.where(b.low >= a.high, either))


def _abs(x: Enclosure) -> Enclosure:
    return _maximum(_maximum(x, _negate(x)), _constant(0))


def _step(x: Enclosure) -> Enclosure:
    is_on = x.low >= 0
    return Enclosure(1.0 * is_on, 1.0 * (is_on | (x.high > 0)), 1.0 * (x.centre >= 0), np.array(np.inf))


def _floor(x: Enclosure) -> Enclosure:
    low = np.floor(x.low)
    return Enclosure(low, np.maximum(low, np.ceil(x.high) - 1), np.floor(x.centre), np.array(np.inf))


def _from_circle(function: Callable[[np.ndarray], np.ndarray], x: Enclosure) -> Enclosure:
    """Any other function. Its size on a disc is that on the rim, and a pole inside shifts its mean over the rim."""
    centre = np.asarray(function(x.centre), float)
    try:
        rim = function(x.centre[:, None] + np.outer(x.radius, np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)))
    except TypeError:  # SciPy has it for real arguments only
        rim = function(x.centre[:, None] + np.outer(x.radius, np.cos(np.pi * (np.arange(32) + 0.5) / 32)))
        is_regular = np.isfinite(rim).all(axis=1)
    else:
        is_regular = np.abs(rim.mean(axis=1) - centre) <= 1e-9 * np.abs(rim).max(axis=1)
    radius = np.where(is_regular, np.abs(rim - centre[:, None]).max(axis=1), np.inf)
    # By Schwarz's lemma, the part of the disc that the interval maps to varies in proportion.
    share = np.nan_to_num(np.maximum(x.high - x.centre, x.centre - x.low) / x.radius, nan=1).clip(0, 1)
    return Enclosure(centre - share * radius, centre + share * radius, centre, radius)


_RULES: dict[type, Callable[[Enclosure], Enclosure]] = {
    sp.exp: _exp,
    ExpMinusOne: _exp_minus_one,
    sp.log: _log,
    LogOfOnePlus: _log_of_one_plus,
    sp.sin: _sin,
    sp.tanh: _tanh,
    sp.erfc: _erfc,
    sp.atan: _atan,
    sp.Abs: _abs,
    sp.Heaviside: _step,
    Switch: _step,
    sp.floor: _floor,
}
_SAME_AS: dict[type, Callable[..., sp.Expr]] = {
    sp.cos: lambda x: sp.sin(x + sp.pi / 2, evaluate=False),
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.erf: lambda x: 1 - sp.erfc(x),
    sp.sign: lambda x: 2 * Switch(x) - 1,
    sp.ceiling: lambda x: -sp.floor(-x, evaluate=False),
    sp.frac: lambda x: x - sp.floor(x),
    sp.Mod: lambda x, period: x - period * sp.floor(x / period),
    Ramp: lambda x: sp.Max(x, 0, evaluate=False),
}


def enclose(expr: sp.Expr, symbol: sp.Symbol, left: np.ndarray, right: np.ndarray) -> Enclosure:
    """Bounds over each interval (left, right), for an expression without other symbols."""
    expr, half = without_cancelling_ones(expr), (right - left) / 2

    @cache
    def of(part: sp.Expr) -> Enclosure:
        if part == symbol:
            return Enclosure(left, right, left + half, _DISC * half)
        if not part.has(symbol):
            return _constant(float(part))
        if part.func in _SAME_AS:
            return of(_SAME_AS[part.func](*part.args))
        if isinstance(part, sp.Piecewise):
            return of(as_steps(part))
        operands = [of(argument) for argument in part.args]
        is_defined = reduce(np.logical_and, (~np.isnan(x.low) for x in operands))
        if part.is_Mul:  # a factor that is switched off hides one that has no value there
            is_off = reduce(np.logical_or, (x.size == 0 for x in operands))
            return _completed(_constant(0).where(is_off, reduce(_multiply, operands)), is_defined | is_off)
        if isinstance(part, sp.log) or (part.is_Pow and not part.exp.is_Integer):
            is_defined = is_defined & (operands[0].high >= 0)
        if isinstance(part, LogOfOnePlus):
            is_defined = is_defined & (operands[0].high >= -1)
        return _completed(_applied(part, operands, symbol), is_defined)

    with np.errstate(all="ignore"):
        return Enclosure(*(np.broadcast_to(column, left.shape) for column in of(expr)))


def _applied(part: sp.Expr, operands: list[Enclosure], symbol: sp.Symbol) -> Enclosure:
    first = operands[0]
    if part.is_Add:
        return reduce(_add, operands)
    if part.is_Pow and part.exp.is_Integer:
        return _whole_power(first if part.exp > 0 else _reciprocal(first), abs(int(part.exp)))
    if part.is_Pow:
        return _exp(_multiply(_log(first), operands[1]))
    if isinstance(part, sp.Max):
        return reduce(_maximum, operands)
    if isinstance(part, sp.Min):
        return _negate(reduce(_maximum, map(_negate, operands)))
    if part.func in _RULES:
        return _RULES[part.func](first)
    varying = [k for k, argument in enumerate(part.args) if argument.has(symbol)]
    if len(varying) > 1:
        return Enclosure(*np.array([-np.inf, np.inf, np.nan, np.inf]))
    return _from_circle(_outer_function(part, varying[0]), operands[varying[0]])


@lru_cache(maxsize=64)
def _outer_function(part: sp.Expr, position: int) -> Callable[[np.ndarray], np.ndarray]:
    x = sp.Dummy()
    return numpy_function([x], part.func(*part.args[:position], x, *part.args[position + 1 :]))

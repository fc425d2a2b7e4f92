"""The shapes of kernels and baselines: functions of time without their coefficients, which may hold parameters."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.intensity.curves import MeshedCurve
from hawkes_sym.intensity.derivatives import DEGREE, Derivatives, Setting, composed, expand, product
from hawkes_sym.intensity.instants import Instants
from hawkes_sym.intensity.multipole import CurveEffect
from hawkes_sym.intensity.recursions import ExponentialEffect
from hawkes_sym.kernels.decays import Decay
from hawkes_sym.kernels.part import DELAY, Part
from hawkes_sym.kernels.power_laws import Power, log_rates_and_weights
from hawkes_sym.kernels.tables import Table
from hawkes_sym.laws.integrands import Symbolic
from hawkes_sym.model.baselines import CLOCK, with_following_values
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.expanding import multiplied_out
from hawkes_sym.scalars.meshes import NODES_FOR_INTERPOLATION, smooth_mesh
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.steps import switching_points
from hawkes_sym.scalars.symbols import symbols_of

#: The relative error of a power law as a sum of exponentials, at every delay.
_POWER_LAW_ERROR = 1e-10
#: Two nodes in a panel give a table's straight line.
_TABLE_NODES = 2


class Effect(Protocol):
    """A kernel at one setting of its parameters. No source or target may be empty."""

    @property
    def doubt(self) -> float:
        """The relative error that its integrals may have, beyond that of its method."""

    def sums(self, sources: Instants, weights: Derivatives, targets: Instants) -> Derivatives:
        """At each target, the weighted sum of the kernel over the strictly earlier sources of its recording."""

    def integrated_sums(self, sources: Instants, weights: np.ndarray, targets: Instants) -> np.ndarray:
        """The same for the kernel's integral from 0, without derivatives."""

    def total(self, ages: np.ndarray, weights: Derivatives) -> Derivatives:
        """The weighted sum of the kernel's integrals from 0 to these ages."""


class KernelShape(Protocol):
    """A function of the delay. Equal shapes have equal hashes, so that their sums can be taken together."""

    def __hash__(self) -> int: ...

    @property
    def symbols(self) -> set[sp.Symbol]: ...

    def effect(self, setting: Setting, horizon: float, negligible: float) -> Effect:
        """For delays up to a horizon. Values below the share `negligible` of the mean size may be left out."""


@dataclass(frozen=True)
class DecayShape:
    """(scale t)^power / power! * exp(-decay t), times the cosine or the sine of frequency * t."""

    power: int
    decay: sp.Expr
    frequency: sp.Expr = sp.S.Zero
    sine: bool = False
    scale: sp.Expr = sp.S.One

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of([self.decay, self.frequency])

    def effect(self, setting: Setting, horizon: float, negligible: float) -> Effect:
        rate = expand(self.decay, setting)
        if self.frequency != 0:
            for key, value in expand(self.frequency, setting).items():
                rate[key] = rate.get(key, 0) - 1j * value
        size = abs(rate[()]) or 1 / horizon
        # A change d of the rate multiplies by exp(-d t), whose power j turns stage k into a multiple of stage k + j.
        k = self.power
        stages = np.eye(k + DEGREE + 1)[:, None] * (-1j if self.sine else 1)
        by_rate = {(0,) * j: stages[k + j] * math.comb(k + j, j) / (-size) ** j for j in range(DEGREE + 1)}
        heights = composed(by_rate, [rate])
        scale = {key: value / size for key, value in expand(self.scale, setting).items()}
        for _ in range(k):
            heights = product(heights, scale)
        needed = {key: value[:, : k + len(key) + 1] for key, value in heights.items()}
        return ExponentialEffect(np.array([rate[()]]), np.array([size]), needed)


@dataclass(frozen=True)
class PowerShape:
    """(1 + t / cutoff)^-exponent."""

    cutoff: sp.Expr
    exponent: sp.Expr

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of([self.cutoff, self.exponent])

    def effect(self, setting: Setting, horizon: float, negligible: float) -> Effect:
        """The rate r has the height (r c)^p exp(-r c) / Gamma(p). So derivatives change the heights alone."""
        arguments = expand(self.cutoff, setting), expand(self.exponent, setting)
        c, p = (float(argument[()]) for argument in arguments)
        x, weights = log_rates_and_weights(p, _POWER_LAW_ERROR, horizon / c)
        # A rate this slow is as good as 0, and its inverse is still a double.
        rates = np.maximum(np.exp(x) / c, 1e-30 / horizon)
        heights = weights * np.exp(p * x - np.exp(x) - math.lgamma(p))
        # The derivatives of the heights' logarithms.
        by_c = p / c - rates
        by_p = x - scipy.special.digamma(p)
        relative = {
            (): 1,
            (0,): by_c,
            (1,): by_p,
            (0, 0): (by_c**2 - p / c**2) / 2,
            (0, 1): by_c * by_p + 1 / c,
            (1, 1): (by_p**2 - scipy.special.zeta(2, p)) / 2,
        }
        outer = {key: (heights * factor)[:, None] for key, factor in relative.items()}
        return ExponentialEffect(rates, rates, composed(outer, arguments))


@dataclass(frozen=True)
class WrittenShape:
    """Any expression in `CLOCK`, which for a kernel stands for the delay."""

    expr: sp.Expr

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.expr.free_symbols - {CLOCK}

    @property
    def is_nonnegative(self) -> bool:
        return bool(self.expr.replace(sp.Heaviside, lambda *_: sp.Dummy(nonnegative=True)).is_nonnegative)

    def curve(self, setting: Setting, low: float, high: float) -> MeshedCurve:
        """The function, with a mesh between two times."""
        # With floats, SymPy would split exp(b (d - t)) into factors that overflow.
        numbers = {symbol: exact(setting.values[symbol.name], symbol.name) for symbol in self.symbols}
        numeric = substitute(self.expr, numbers)
        mesh = smooth_mesh(numeric, CLOCK, low, high)
        expr = with_following_values(self.expr)
        may_overflow = _divides_by_exponential(expr)

        def function(times: np.ndarray) -> Derivatives:
            found = expand(expr, setting, {CLOCK: times})
            is_lost = np.isnan(found[()]) | (may_overflow & (found[()] == 0))
            if is_lost.any():  # as for exp(t) / (1 + exp(t)) or t^k exp(-t), whose logarithms do not overflow
                found[()] = found[()].copy()
                found[()][is_lost] = Symbolic(numeric, CLOCK).logs(times[is_lost]).values
            return found

        bounds = np.nan_to_num(np.maximum(np.abs(mesh.low), np.abs(mesh.high)), posinf=0)
        steps = np.sort([float(time) for time in switching_points(numeric, CLOCK) if time.is_real])
        return MeshedCurve(function, mesh.edges, mesh.is_smooth, bounds, NODES_FOR_INTERPOLATION, steps)

    def effect(self, setting: Setting, horizon: float, negligible: float) -> Effect:
        curve = self.curve(setting, 0.0, CurveEffect.REACH * horizon)

        def finite(delays: np.ndarray) -> Derivatives:
            # A delay is never exactly at a pole, but a test of the kernel may be.
            return {key: np.where(np.isfinite(value), value, 0) for key, value in curve.function(delays).items()}

        return CurveEffect(dataclasses.replace(curve, function=finite), negligible)


@dataclass(frozen=True)
class TableShape:
    """A table or a histogram with the coefficient 1: once from time 0, or again in every period."""

    table: Table
    period: float | None = None

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set()

    @property
    def is_nonnegative(self) -> bool:
        return self.table.is_nonnegative

    def curve(self, setting: Setting, low: float, high: float) -> MeshedCurve:
        """The function, with a mesh between two times."""
        _, _, profile = self.table.numeric()
        period = self.period
        corners = self.table.corners
        if period:
            beginnings = period * np.arange(math.floor(low / period), math.ceil(high / period))
            corners = np.add.outer(beginnings, np.append(0, corners[corners < period])).ravel()
        edges = np.union1d([low, high], corners[(low < corners) & (corners < high)])

        def function(times: np.ndarray) -> Derivatives:
            return {(): profile(times % period if period else times)}

        return MeshedCurve(function, edges, np.ones(len(edges) - 1, bool), 0.0, _TABLE_NODES, edges)

    def effect(self, setting: Setting, horizon: float, negligible: float) -> Effect:
        return CurveEffect(self.curve(setting, 0.0, CurveEffect.REACH * horizon), negligible)


def _divides_by_exponential(expr: sp.Expr) -> bool:
    """Whether a denominator may overflow, and so leave 0."""
    denominators = (power.base for power in expr.atoms(sp.Pow) if not power.exp.is_nonnegative)
    return any(base.has(sp.exp, sp.cosh, sp.sinh) for base in denominators)


def kernel_shapes(part: Part) -> list[tuple[sp.Expr, KernelShape]]:
    """A part of a kernel as a sum of coefficients times shapes."""
    if isinstance(part, Decay):
        # An Erlang kernel's coefficient holds decay^power, which alone might overflow.
        scale = part.decay if part.power and not part.fading() else sp.S.One
        shape = DecayShape(part.power, part.decay, part.frequency, part.sine, scale)
        return [(part.coefficient / scale**part.power if part.power else part.coefficient, shape)]
    if isinstance(part, Power):
        return [(part.height, PowerShape(part.cutoff, part.exponent))]
    if isinstance(part, Table):
        return [table_shape(part)]
    return list(written_shapes(substitute(part.expr(), {DELAY: CLOCK})))


def table_shape(table: Table, period: float | None = None) -> tuple[sp.Expr, TableShape]:
    """A table's coefficient, and the rest of it."""
    return table.coefficient, TableShape(dataclasses.replace(table, coefficient=sp.S.One), period)


def written_shapes(expr: sp.Expr) -> list[tuple[sp.Expr, WrittenShape]]:
    """An expression in `CLOCK` as a sum, with one shape for each distinct product of symbols in front.

    >>> a, b = sp.symbols("a b")
    >>> [(factor, shape.expr) for factor, shape in written_shapes(a * (2 + CLOCK + b * CLOCK**2))]
    [(a, t'' + 2), (a*b, t''**2)]
    """
    if expr.free_symbols <= {CLOCK}:
        return [(sp.S.One, WrittenShape(expr))] if expr != 0 else []
    by_factor: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(multiplied_out(expr, [CLOCK]) or expr):
        constant, varying = term.as_independent(CLOCK, as_Add=False)
        number, factor = constant.as_independent(*constant.free_symbols, as_Add=False)
        by_factor[factor] += number * varying
    return [(factor, WrittenShape(by_factor[factor])) for factor in sorted(by_factor, key=sp.default_sort_key)]

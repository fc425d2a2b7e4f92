"""The summands of a kernel. Each knows its integral, its transform and its numeric profile."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy as sp

from hawkes_sym.kernels.sampled import Curve, Gamma, Lomax, Profile
from hawkes_sym.scalars.exact import Condition, as_positive, require_real, show, symbols_of

#: The delay in a kernel's expression. No text parses to its name, so it cannot meet a parameter.
DELAY = sp.Symbol("t'", positive=True)


@dataclass(frozen=True)
class Part(ABC):
    coefficient: sp.Expr

    def __post_init__(self) -> None:
        for value in self._exprs().values():
            require_real(value, f"the kernel's parameter {value}")
        for condition in self.conditions():
            condition.check()

    def _exprs(self) -> dict[str, sp.Expr]:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, sp.Expr)}

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of(self._exprs().values()) - {DELAY}

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        return dataclasses.replace(self, **{k: v.xreplace(values) for k, v in self._exprs().items()})

    def scaled(self, factor: sp.Expr) -> Self:
        return dataclasses.replace(self, coefficient=self.coefficient * factor)

    def conditions(self) -> list[Condition]:
        """What the parameters must satisfy."""
        return []

    @property
    def sign(self) -> sp.Expr | None:
        """An expression with the sign of the part at every delay, if it keeps one sign."""
        return self.coefficient

    @property
    def is_nonnegative(self) -> bool:
        return self.sign is not None and bool(as_positive(self.sign).is_nonnegative)

    @abstractmethod
    def expr(self) -> sp.Expr:
        """The value at `DELAY`."""

    @abstractmethod
    def integral(self) -> sp.Expr: ...

    def transform(self, s: sp.Expr) -> sp.Expr | None:
        """The Laplace transform, where it is known."""
        return None

    @abstractmethod
    def numeric(self) -> tuple[float, float, Profile]:
        """Weight, rate and profile, for a part without symbols."""


@dataclass(frozen=True)
class Decay(Part):
    """coefficient * t^power / power! * exp(-decay t), times the cosine or sine of frequency * t."""

    power: int
    decay: sp.Expr
    frequency: sp.Expr = sp.S.Zero
    sine: bool = False

    def conditions(self) -> list[Condition]:
        message = (
            f"the decay beta = {show(self.decay)} is not positive, so the kernel is not integrable; "
            "give a decay above 0"
        )
        return [Condition(self.decay, True, message)]

    @property
    def sign(self) -> sp.Expr | None:
        return self.coefficient if self.frequency == 0 else None

    def expr(self) -> sp.Expr:
        wave = (sp.sin if self.sine else sp.cos)(self.frequency * DELAY)
        envelope = DELAY**self.power / sp.factorial(self.power) * sp.exp(-self.decay * DELAY)
        return self.coefficient * envelope * wave

    def integral(self) -> sp.Expr:
        return self.transform(sp.S.Zero)

    def transform(self, s: sp.Expr) -> sp.Expr:
        x, w, n = s + self.decay, self.frequency, self.power + 1
        if w == 0:
            return sp.S.Zero if self.sine else self.coefficient / x**n
        # The real or imaginary part of (x + iw)^n / (x^2 + w^2)^n.
        terms = ((-1) ** (k // 2) * sp.binomial(n, k) * w**k * x ** (n - k) for k in range(self.sine, n + 1, 2))
        return self.coefficient * sp.Add(*terms) / (x**2 + w**2) ** n

    def numeric(self) -> tuple[float, float, Profile]:
        if self.frequency == 0:
            return float(self.integral()), float(self.decay), Gamma(self.power + 1)
        function = sp.lambdify(DELAY, self.expr(), "numpy")
        return 1.0, 1.0, Curve(function, float(self.integral()), ((0.0, 0),), (1 / float(self.decay),))


@dataclass(frozen=True)
class Power(Part):
    """A power law with integral `coefficient`."""

    cutoff: sp.Expr
    exponent: sp.Expr

    def conditions(self) -> list[Condition]:
        exponent = f"exponent = {show(self.exponent)} makes the power law not integrable; give one above 1"
        return [
            Condition(self.cutoff, True, f"cutoff = {show(self.cutoff)} is not positive; give one above 0"),
            Condition(self.exponent - 1, True, exponent),
        ]

    def expr(self) -> sp.Expr:
        c, p = self.cutoff, self.exponent
        return self.coefficient * (p - 1) * c ** (p - 1) * (DELAY + c) ** -p

    def integral(self) -> sp.Expr:
        return self.coefficient

    def transform(self, s: sp.Expr) -> sp.Expr:
        z = s * self.cutoff
        # Unevaluated, since SymPy rewrites half-integer orders in a form that is 0 * oo at z = 0.
        return self.coefficient * (self.exponent - 1) * sp.exp(z) * expint(self.exponent, z)

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.coefficient), 1 / float(self.cutoff), Lomax(float(self.exponent))


class expint(sp.expint):  # SymPy's printers and lambdify go by this name.
    """The exponential integral E_p(z), left as it is except at z = 0."""

    @classmethod
    def eval(cls, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return 1 / (order - 1) if z == 0 else None


@dataclass(frozen=True)
class Table(Part):
    """Linear between samples and zero outside them, times `coefficient`."""

    times: tuple[sp.Rational, ...]
    values: tuple[sp.Rational, ...]

    @cached_property
    def _lowest(self) -> sp.Rational:
        return min(self.values)

    @property
    def sign(self) -> sp.Expr | None:
        return self.coefficient if self._lowest >= 0 else None

    def _segments(self) -> zip[tuple[sp.Expr, ...]]:
        return zip(self.times, self.times[1:], self.values, self.values[1:])

    def expr(self) -> sp.Expr:
        lines = [(u + (v - u) * (DELAY - a) / (b - a), b >= DELAY) for a, b, u, v in self._segments()]
        return self.coefficient * sp.Piecewise((0, self.times[0] > DELAY), *lines, (0, True), evaluate=False)

    @cached_property
    def _area(self) -> sp.Expr:
        return sp.Add(*((b - a) * (u + v) / 2 for a, b, u, v in self._segments()))

    def integral(self) -> sp.Expr:
        return self.coefficient * self._area

    @cached_property
    def _curve(self) -> Curve:
        times, values = np.array(self.times, float), np.array(self.values, float)
        knots = [(time, 1) for time in times[1:-1]] + [(times[k], int(values[k] == 0)) for k in (0, -1)]
        return Curve(lambda t: np.interp(t, times, values, 0, 0), float(self._area), tuple(knots), (times[-1],))

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.coefficient), 1.0, self._curve

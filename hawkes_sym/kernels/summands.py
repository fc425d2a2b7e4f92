"""The summands of a kernel. Each knows its integral, its transform and its numeric profile."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import sympy as sp
from flint import fmpq

from hawkes_sym.kernels.sampled import Curve, Gamma, Lomax, Profile
from hawkes_sym.scalars.exact import Condition, as_positive, exact, require_real, show, symbols_of
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.powers import power, substitute

#: The delay in a kernel's expression. No text parses to its name, so it cannot meet a parameter.
DELAY = sp.Symbol("t'", positive=True)


NOT_FADING = (
    "the response does not decay, or not fast enough to be integrable, so a stationary shot noise would be "
    'infinite; give one that does, or use start="empty"'
)


class Pole(NamedTuple):
    """Near this delay, a function grows like the distance from it to the power -order."""

    delay: float
    order: float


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
        return dataclasses.replace(self, **{k: substitute(v, values) for k, v in self._exprs().items()})

    def scaled(self, factor: sp.Expr) -> Self:
        return dataclasses.replace(self, coefficient=self.coefficient * factor)

    def conditions(self) -> list[Condition]:
        """What the parameters must satisfy."""
        return []

    def fading(self) -> list[Condition]:
        """What else it takes to have a finite integral, which only a stationary process needs."""
        return []

    @property
    def poles(self) -> tuple[Pole, ...]:
        """Where the part has no bound, once it has no symbols."""
        return ()

    @property
    def has_known_conditions(self) -> bool:
        """Whether `conditions` and `fading` alone make the part integrable."""
        return True

    @cached_property
    def may_be_integrable(self) -> bool:
        return not any(condition.fails for condition in self.fading())

    def assumptions(self) -> list[sp.Symbol]:
        """Symbols that formulas for this part take to be positive. For other values they must be derived again."""
        return []

    def separated(self, symbols: set[sp.Symbol]) -> Sequence[Part]:
        """The part as a sum, with these symbols in the coefficients as far as that can be done."""
        return [self]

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
    #: "alpha" or "branching", if the user gave the strength as one of those.
    given_as: str = dataclasses.field(default="", compare=False)

    def conditions(self) -> list[Condition]:
        message = (
            f"the decay beta = {show(self.decay)} is not positive, so the kernel is not integrable; "
            "give a decay above 0"
        )
        return [Condition(self.decay, True, message)]

    @property
    def sign(self) -> sp.Expr | None:
        return self.coefficient if self.frequency == 0 else None

    @property
    def is_plain(self) -> bool:
        """Whether it is just an exponential."""
        return not self.power and self.frequency == 0 and not self.sine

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
        function = numpy_function([DELAY], self.expr())
        return 1.0, 1.0, Curve(function, float(self.integral()), ((0.0, 0),), (1 / float(self.decay),))


class Lasting(Decay):
    """The same where it need not die out: as a response, or as a kernel of a process with a start."""

    def conditions(self) -> list[Condition]:
        return []

    def fading(self) -> list[Condition]:
        return [Condition(self.decay, True, NOT_FADING)]

    def integral(self) -> sp.Expr:
        return super().integral() if self.may_be_integrable else sp.oo

    def numeric(self) -> tuple[float, float, Profile]:
        if self.decay > 0:
            return super().numeric()
        return 1.0, 1.0, Curve(numpy_function([DELAY], self.expr()), math.nan, ((0.0, 0),), (1.0,))


@dataclass(frozen=True)
class Power(Part):
    """A power law with integral `coefficient`."""

    cutoff: sp.Expr
    exponent: sp.Expr

    def conditions(self) -> list[Condition]:
        exponent = (
            f"exponent = {show(self.exponent)} makes the power law not integrable; give one above 1, or for a process "
            'with a start write the kernel as "K*(t + c)^-p"'
        )
        return [
            Condition(self.cutoff, True, f"cutoff = {show(self.cutoff)} is not positive; give one above 0"),
            Condition(self.exponent - 1, True, exponent),
        ]

    def expr(self) -> sp.Expr:
        c, p = self.cutoff, self.exponent
        if c.is_number and p.is_number and not p.is_Integer:  # spares the reader a root of a number
            return self.coefficient * (p - 1) / c * power(1 + DELAY / c, -p)
        return self.coefficient * (p - 1) * power(c, p - 1) * power(DELAY + c, -p)

    @property
    def branching(self) -> sp.Expr:
        return self.coefficient

    @property
    def height(self) -> sp.Expr:
        """The value at 0."""
        return self.coefficient * (self.exponent - 1) / self.cutoff

    def integral(self) -> sp.Expr:
        return self.branching

    def transform(self, s: sp.Expr) -> sp.Expr:
        z = s * self.cutoff
        # Unevaluated, since SymPy rewrites half-integer orders in a form that is 0 * oo at z = 0.
        return self.branching * (self.exponent - 1) * sp.exp(z) * expint(self.exponent, z)

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.branching), 1 / float(self.cutoff), Lomax(float(self.exponent))


class Omori(Power):
    """coefficient * (t + cutoff)^-exponent, for any positive exponent."""

    def conditions(self) -> list[Condition]:
        message = f"exponent = {show(self.exponent)} is not positive, so the power law does not fall; give one above 0"
        return [super().conditions()[0], Condition(self.exponent, True, message)]

    def fading(self) -> list[Condition]:
        return [Condition(self.exponent - 1, True, NOT_FADING)]

    def expr(self) -> sp.Expr:
        return self.coefficient * power(DELAY + self.cutoff, -self.exponent)

    @property
    def branching(self) -> sp.Expr:
        return self.height * self.cutoff / (self.exponent - 1) if self.may_be_integrable else sp.oo

    @property
    def height(self) -> sp.Expr:
        return self.coefficient * power(self.cutoff, -self.exponent)

    def numeric(self) -> tuple[float, float, Profile]:
        if self.may_be_integrable:
            return super().numeric()
        exponent = float(self.exponent)
        profile = Curve(lambda t: (1 + t) ** -exponent, math.nan, ((0.0, 0),), (1.0,))
        return float(self.height * self.cutoff), 1 / float(self.cutoff), profile


class expint(sp.expint):  # SymPy's printers and lambdify go by this name.
    """The exponential integral E_p(z), left as it is except at z = 0."""

    @classmethod
    def eval(cls, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if z != 0:
            return None
        return sp.zoo if (order - 1).is_nonpositive else 1 / (order - 1)


@dataclass(frozen=True)
class Table(Part):
    """Linear between samples and zero outside them, times `coefficient`."""

    times: tuple[sp.Rational, ...]
    values: tuple[sp.Rational, ...]

    @cached_property
    def _lowest(self) -> sp.Rational:
        return sp.sign(min(self.arrays[1].min(), self.arrays[2].min()))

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
        if not all(x.is_Rational for x in (*self.times, *self.values)):
            return sp.Add(*((b - a) * (u + v) / 2 for a, b, u, v in self._segments()))
        area = sum((b - a) * (u + v) for a, b, u, v in (map(_fmpq, segment) for segment in self._segments())) / 2
        assert isinstance(area, fmpq)
        return sp.Rational(int(area.p), int(area.q))

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times, and the values at the start and at the end of each stretch between them."""
        values = _floats(self.values)
        return _floats(self.times), values[:-1], values[1:]

    def within_stretches(self, delays: np.ndarray) -> np.ndarray:
        """The values at rows of delays. Each row lies between two samples, and may touch them."""
        times, first, last = self.arrays
        found = np.searchsorted(times, delays.mean(axis=1, keepdims=True)) - 1
        k = found.clip(0, len(first) - 1)
        values = first[k] + (last - first)[k] * (delays - times[k]) / np.diff(times)[k]
        return float(self.coefficient) * np.where(found == k, values, 0)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        return self.scaled(sp.S.One, substitute(self.coefficient, values))

    def scaled(self, factor: sp.Expr, coefficient: sp.Expr | None = None) -> Self:
        # The work on the samples carries over.
        part = dataclasses.replace(
            self, coefficient=factor * (self.coefficient if coefficient is None else coefficient)
        )
        part.__dict__.update({name: getattr(self, name) for name in ("_lowest", "_area", "arrays", "_curve")})
        return part

    def integral(self) -> sp.Expr:
        return self.coefficient * self._area

    @cached_property
    def _curve(self) -> Curve:
        times, values = self.arrays[0], np.append(self.arrays[1], self.arrays[2][-1])
        knots = [(time, 1) for time in times[1:-1]] + [(times[k], int(values[k] == 0)) for k in (0, -1)]
        return Curve(lambda t: np.interp(t, times, values, 0, 0), float(self._area), tuple(knots), (times[-1],))

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.coefficient), 1.0, self._curve


class Bins(Table):
    """Constant on each bin and zero outside them. There is one more of `times` than of `values`."""

    def _segments(self) -> zip[tuple[sp.Expr, ...]]:
        return zip(self.times, self.times[1:], self.values, self.values)

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        heights = _floats(self.values)
        return _floats(self.times), heights, heights

    @cached_property
    def _curve(self) -> Curve:
        edges, heights = self.arrays[0], np.pad(self.arrays[1], 1)
        knots = tuple((edge, 0) for edge in edges)
        return Curve(lambda t: heights[np.searchsorted(edges, t, "right")], float(self._area), knots, (edges[-1],))


@dataclass(frozen=True)
class Sampled(Part):
    """A non-negative function that is known only numerically."""

    curve: Curve

    def expr(self) -> sp.Expr:
        return self.coefficient * sp.Function("f")(DELAY)

    def integral(self) -> sp.Expr:
        return self.coefficient * exact(self.curve.area, "an integral")

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.coefficient), 1.0, self.curve


def _fmpq(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def _floats(numbers: Sequence[sp.Expr]) -> np.ndarray:
    return np.array([x.p / x.q if x.is_Rational else float(x) for x in numbers])


@lru_cache(maxsize=256)
def sum_curve(parts: tuple[Part, ...]) -> Curve:
    """A whole kernel without symbols as one profile."""
    numeric = [part.numeric() for part in parts]
    return Curve(
        lambda t: sum((w * rate * profile(rate * t) for w, rate, profile in numeric), np.zeros(t.shape)),
        sum(w * profile.area for w, _, profile in numeric),
        tuple((position / rate, order) for _, rate, profile in numeric for position, order in profile.knots),
        tuple(mark / rate for _, rate, profile in numeric for mark in profile.landmarks),
    )

"""The terms of an exponential polynomial, as parts of a kernel."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import sympy as sp

from hawkes_sym.kernels.exponential_sums import Conversion, ExponentialSum
from hawkes_sym.kernels.part import DELAY, NOT_FADING, Part
from hawkes_sym.kernels.patterns import Waves
from hawkes_sym.kernels.sampled import JUMP_AT_ZERO, Curve, Gamma, Profile
from hawkes_sym.scalars.conditions import Condition
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.messages import show

D = TypeVar("D", bound="Decay")


def _positive_decay(decay: sp.Expr) -> Condition:
    message = f"the decay beta = {show(decay)} is not positive, so the kernel is not integrable; give a decay above 0"
    return Condition(decay, True, message)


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
        is_positive_number = self.decay.is_Rational and self.decay.p > 0
        return [] if is_positive_number else [_positive_decay(self.decay)]

    @property
    def has_known_conditions(self) -> bool:
        return True

    def expr(self) -> sp.Expr:
        wave = sp.sin if self.sine else sp.cos
        envelope = DELAY**self.power / sp.factorial(self.power) * sp.exp(-self.decay * DELAY)
        return self.coefficient * envelope * wave(self.frequency * DELAY)

    def integral(self) -> sp.Expr:
        return self.transform(sp.S.Zero)

    def transform(self, s: sp.Expr) -> sp.Expr:
        # It is the real part of (x + iw)^n / (x^2 + w^2)^n for a cosine, and the imaginary part for a sine.
        x, w, n = s + self.decay, self.frequency, self.power + 1
        if w == 0:
            return sp.S.Zero if self.sine else self.coefficient / x**n
        lowest = 1 if self.sine else 0
        terms = ((-1) ** (k // 2) * sp.binomial(n, k) * w**k * x ** (n - k) for k in range(lowest, n + 1, 2))
        return self.coefficient * sp.Add(*terms) / (x**2 + w**2) ** n

    def denominator(self) -> tuple[Hashable, int]:
        distinct_poles = 2 if self.oscillates else 1
        return (self.decay, self.frequency), distinct_poles * (self.power + 1)

    def scales(self) -> list[sp.Expr]:
        return [self.decay]

    @property
    def sign(self) -> sp.Expr | None:
        return None if self.oscillates else self.coefficient

    def mass_bound(self) -> sp.Expr:
        if self.oscillates:  # the integral of the envelope
            return self.coefficient / self.decay ** (self.power + 1)
        return self.integral()

    @property
    def is_exponential(self) -> bool:
        return True

    @property
    def is_plain(self) -> bool:
        """Whether it is just an exponential."""
        return not (self.power or self.oscillates or self.sine)

    @property
    def plain_decay(self) -> sp.Expr | None:
        return self.decay if self.is_plain else None

    @property
    def oscillates(self) -> bool:
        return bool(self.frequency != 0)

    def inverse_times(self) -> list[sp.Expr]:
        # The mean delay of the envelope is (power + 1) / decay.
        return [self.decay / (self.power + 1), self.frequency]

    def numeric(self) -> tuple[float, float, Profile]:
        if not self.oscillates:
            return float(self.integral()), float(self.decay), Gamma(self.power + 1)
        function = numpy_function([DELAY], self.expr())
        return 1.0, 1.0, Curve(function, float(self.integral()), JUMP_AT_ZERO, (1 / float(self.decay),))

    def exponentials(self, conversion: Conversion) -> ExponentialSum:
        vanishes = self.sine and not self.oscillates
        return ExponentialSum(
            heights=np.array([conversion.number(sp.S.Zero if vanishes else self.coefficient)]),
            powers=np.array([self.power]),
            decays=np.array([conversion.number(self.decay)]),
            frequencies=np.array([conversion.number(self.frequency)]),
            is_sine=np.array([self.sine and self.oscillates], bool),
        )

    def filter_counts(self) -> dict[Hashable, float]:
        key, poles = self.denominator()
        return {key: poles}

    @property
    def strength_given_as(self) -> str:
        return self.given_as


class Lasting(Decay):
    """A `Decay` that need not die out: a response, or a kernel of a process that has a start."""

    def conditions(self) -> list[Condition]:
        return []

    def fading(self) -> list[Condition]:
        return [Condition(self.decay, True, NOT_FADING)]

    def integral(self) -> sp.Expr:
        return super().integral() if self.may_be_integrable else sp.oo

    def numeric(self) -> tuple[float, float, Profile]:
        if self.decay > 0:
            return super().numeric()
        return 1.0, 1.0, Curve(numpy_function([DELAY], self.expr()), math.nan, JUMP_AT_ZERO, (1.0,))


def checked_decay(decay: sp.Expr) -> sp.Expr:
    """The decay, once it has passed the checks that it would meet in a kernel."""
    return Decay(sp.S.One, 0, decay).decay


def decays_of_waves(waves: Waves, kind: type[D]) -> tuple[D, ...]:
    """The terms of an exponential polynomial as parts. A wave has the factor t^power, and a part t^power / power!."""
    return tuple(
        kind(coefficient * sp.factorial(power), power, decay, frequency, is_sine)
        for (power, decay, frequency, is_sine), coefficient in waves.items()
        if coefficient != 0
    )


def decays_among(parts: Iterable[Part]) -> list[Decay]:
    """The parts that are terms of an exponential polynomial."""
    return [part for part in parts if isinstance(part, Decay)]

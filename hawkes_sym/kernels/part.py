"""What every summand of a kernel can do. `__init__.py` lists the kinds."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
import sympy as sp

from hawkes_sym.kernels.exponential_sums import Conversion, ExponentialSum
from hawkes_sym.kernels.sampled import Curve, Profile
from hawkes_sym.scalars.conditions import Condition, as_positive
from hawkes_sym.scalars.exact import require_real
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import symbols_of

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
    """One summand of a kernel: a coefficient times a function of the delay.

    A new kind needs `expr`, `integral` and `numeric`. The other methods give, by default, the answers for a
    function about which nothing more is known.
    """

    coefficient: sp.Expr

    def __post_init__(self) -> None:
        for value in self._parameters().values():
            if not value.is_Rational:
                require_real(value, f"the kernel's parameter {value}")
        for condition in self.conditions():
            condition.check()

    def __getstate__(self) -> dict[str, object]:
        # Cached properties stay out of a pickle, since some hold functions.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    # Parameters

    def _parameters(self) -> dict[str, sp.Expr]:
        """The fields that are expressions."""
        return {name: value for name, value in self.__getstate__().items() if isinstance(value, sp.Expr)}

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of(self._parameters().values()) - {DELAY}

    @property
    def shape_symbols(self) -> set[sp.Symbol]:
        """The symbols that stand outside the coefficient: in a decay or a cutoff, say."""
        return symbols_of(value for name, value in self._parameters().items() if name != "coefficient") - {DELAY}

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        replaced = {name: substitute(value, values) for name, value in self._parameters().items()}
        return dataclasses.replace(self, **replaced)

    def scaled(self, factor: sp.Expr) -> Self:
        return dataclasses.replace(self, coefficient=self.coefficient * factor)

    def separated(self, symbols: set[sp.Symbol]) -> Sequence[Part]:
        """The part as a sum, with these symbols in the coefficients as far as that can be done."""
        return [self]

    def conditions(self) -> list[Condition]:
        """What the parameters must satisfy."""
        return []

    def fading(self) -> list[Condition]:
        """What else it takes to have a finite integral, which only a stationary process needs."""
        return []

    @property
    def has_known_conditions(self) -> bool:
        """Whether `conditions` and `fading` alone make the part integrable."""
        return False

    @cached_property
    def may_be_integrable(self) -> bool:
        return not any(condition.fails for condition in self.fading())

    def assumptions(self) -> list[sp.Symbol]:
        """Symbols that formulas for this part take to be positive. For other values they must be derived again."""
        return []

    # The function, exactly

    @abstractmethod
    def expr(self) -> sp.Expr:
        """The value at `DELAY`."""

    @abstractmethod
    def integral(self) -> sp.Expr:
        """The integral over all delays, which may be infinite."""

    def transform(self, s: sp.Expr) -> sp.Expr | None:
        """The Laplace transform, where it is known."""
        return None

    def denominator(self) -> tuple[Hashable, int]:
        """A key that parts share if their transforms have the same poles, and the number of those poles.

        A transform that is not rational counts as one pole of its own.
        """
        return self, 1

    def scales(self) -> list[sp.Expr]:
        """The parameters that stand in the denominators of the integral and the transform."""
        return []

    @property
    def sign(self) -> sp.Expr | None:
        """An expression with the sign of the part at every delay, if it is known to keep one sign."""
        return None

    @property
    def is_nonnegative(self) -> bool:
        sign = self.sign
        if sign is None:
            return False
        return sign.p >= 0 if sign.is_Rational else bool(as_positive(sign).is_nonnegative)

    def mass_bound(self) -> sp.Expr | None:
        """An expression whose absolute value bounds the integral of the part's absolute value, if one is known."""
        return None if self.sign is None else self.integral()

    # Its shape

    @property
    def is_exponential(self) -> bool:
        """Whether it is a term of an exponential polynomial, as closed forms in time need."""
        return False

    @property
    def plain_decay(self) -> sp.Expr | None:
        """The decay b, if the part is just coefficient * exp(-b t)."""
        return None

    @property
    def oscillates(self) -> bool:
        """Whether it is known to hold a sine or a cosine, which changes its sign without end."""
        return False

    @property
    def tail_exponent(self) -> sp.Expr | None:
        """The exponent p, if the part is a power law that falls like t^-p."""
        return None

    def inverse_times(self) -> list[sp.Expr]:
        """One over each of the time scales that the parameters set. A fit starts these near the data's own."""
        return []

    @property
    def poles(self) -> tuple[Pole, ...]:
        """Where the part has no bound, once it has no symbols."""
        return ()

    @property
    def corners(self) -> np.ndarray:
        """The delays of a table's samples. Other parts have none."""
        return np.zeros(0)

    # In numbers

    @abstractmethod
    def numeric(self) -> tuple[float, float, Profile]:
        """A weight, a rate and a profile: a part without symbols is ``weight * rate * profile(rate * t)``."""

    def exponentials(self, conversion: Conversion) -> ExponentialSum | None:
        """The part as a sum of exponentials, if `is_filterable`."""
        return None

    def filter_counts(self) -> dict[Hashable, float]:
        """About how many terms of a state space it takes, under a key that parts with the same filters share."""
        return {None: math.inf}

    @property
    def is_filterable(self) -> bool:
        """Whether it is a sum of exponentials, exactly or to any stated error."""
        return None not in self.filter_counts()

    # As text

    def describe(self) -> str:
        """The part as a repr or a message shows it."""
        return str(substitute(self.expr(), {DELAY: sp.Symbol("t")}))

    def file_text(self, write: Callable[[sp.Expr], object]) -> str:
        """Text that `Kernel.from_expr` reads back, given the way to write an expression."""
        return str(write(self.expr()))

    @property
    def strength_given_as(self) -> str:
        """Either "alpha" or "branching", if the user gave the strength as one of those. Otherwise empty."""
        return ""


def describe(parts: Iterable[Part]) -> str:
    """A whole kernel as a repr or a message shows it."""
    return " + ".join(part.describe() for part in parts) or "0"


def as_exponentials(parts: Iterable[Part], conversion: Conversion) -> ExponentialSum:
    """The sum of those of the parts that are filterable."""
    sums = (part.exponentials(conversion) for part in parts)
    return ExponentialSum.joined([terms for terms in sums if terms is not None])


def count_filters(parts: Iterable[Part]) -> float:
    """About how many states it takes to pass one input through all the parts. Infinite if one is not filterable."""
    longest: dict[Hashable, float] = {}
    for part in parts:
        for key, count in part.filter_counts().items():
            longest[key] = max(count, longest.get(key, 0))
    return sum(longest.values())


@lru_cache(maxsize=256)
def sum_curve(parts: tuple[Part, ...]) -> Curve:
    """A whole kernel without symbols as one profile."""
    numeric = [part.numeric() for part in parts]

    def function(t: np.ndarray) -> np.ndarray:
        return sum((weight * rate * profile(rate * t) for weight, rate, profile in numeric), np.zeros(t.shape))

    return Curve(
        function,
        area=sum(weight * profile.area for weight, _, profile in numeric),
        knots=tuple((delay / rate, order) for _, rate, profile in numeric for delay, order in profile.knots),
        landmarks=tuple(delay / rate for _, rate, profile in numeric for delay in profile.landmarks),
    )

"""Readings: the terms that observables are made of.

A reading is a sum over events of some effect, which depends on the event's type, time and marks. A count adds 1 for
each event in its window, and a shot noise adds a function of the event's age. In time that effect has one of three
shapes: a window, an instant, or a response to the age. A new reading with one of these shapes works in every algebra.
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self, TypeAlias

import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.kernels.part import Part, describe
from hawkes_sym.kernels.tables import tables_among
from hawkes_sym.laws.law import Law, same_law
from hawkes_sym.model.marks import mean_of_law
from hawkes_sym.model.process import Process
from hawkes_sym.model.starts import Start
from hawkes_sym.model.weights import ALL_TYPES, Weights
from hawkes_sym.scalars.conditions import Condition, compare
from hawkes_sym.scalars.messages import show
from hawkes_sym.scalars.powers import substitute


class Boxcar(NamedTuple):
    """1 for an event between two of the sorted times. A `first` of None is the distant past."""

    first: int | None
    last: int


@dataclass(frozen=True)
class Spike:
    """A Dirac mass at one of the sorted times."""

    last: int


@dataclass(frozen=True)
class Response:
    """A function of the event's age at one of the sorted times."""

    last: int
    parts: tuple[Part, ...]


class Service(NamedTuple):
    """One service time of each event. Queues share it if their numbers are equal, whatever is substituted later."""

    law: Law
    number: int


#: How an effect depends on the event's time. None is for the frequency domain, where it does not.
Shape: TypeAlias = Boxcar | Spike | Response | None


@dataclass(frozen=True, kw_only=True)
class Reading(ABC):
    """The sum over events of factor * (the weight of the event's type) * (an effect that a subclass states)."""

    #: One time, or the two ends of a window.
    times: tuple[sp.Expr, ...]
    weights: Weights = ALL_TYPES
    factor: sp.Expr = sp.S.One

    #: How the reading is written in a formula, and the public class that makes it, if there is one.
    letter: ClassVar[str]
    public_name: ClassVar[str] = ""
    #: Whether its unit is events per time.
    is_rate: ClassVar[bool] = False
    #: Whether an event has the effect itself, and not only through the children that it is expected to have.
    counts_own_event: ClassVar[bool] = True

    @abstractmethod
    def mean_effect(self) -> Shape:
        """The effect of one event, averaged over its service time. `times` must be places among the sorted times."""

    @property
    def area(self) -> sp.Expr:
        """The integral of `mean_effect` over the event's time. This one is that of a Dirac mass."""
        return sp.S.One

    @property
    def given_times(self) -> tuple[sp.Expr, ...]:
        """The times as a user gives them and reads them. None of these may lie before the start of the process."""
        return self.times

    def own_effect(self) -> list[tuple[Shape, Service | None]]:
        """The effect of the event itself, if any, with the service that must outlast it."""
        return [(self.mean_effect(), None)] if self.counts_own_event else []

    def earlier_events(self, start: Start, process: Process) -> sp.Expr:
        """What the events before the start add."""
        return sp.S.Zero

    def conditions(self) -> list[Condition]:
        """What the reading's own parameters must satisfy."""
        return []

    def fading(self) -> list[Condition]:
        """What else it takes for the sum over an endless past to be finite."""
        return []

    @property
    def detail(self) -> sp.Expr | str | None:
        """What tells it from other readings with its letter."""
        return None

    @property
    def symbols(self) -> set[sp.Symbol]:
        """Those that are not in the times."""
        return self.weights.symbols | self.factor.free_symbols

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        times = tuple(substitute(time, values) for time in self.times)
        return dataclasses.replace(
            self, times=times, weights=self.weights.subs(values), factor=substitute(self.factor, values)
        )

    def at(self, *times: sp.Expr) -> Self:
        """The same reading at other times."""
        return dataclasses.replace(self, times=times)


#: One argument of a cumulant.
Leaf: TypeAlias = tuple[Reading, ...]


class Counted(Reading):
    """The number of events in a window."""

    letter = "N"
    public_name = "Count"

    def mean_effect(self) -> Shape:
        return Boxcar(int(self.times[0]), int(self.times[1]))

    @property
    def area(self) -> sp.Expr:
        return self.times[1] - self.times[0]


class InFixedService(Counted):
    """A queue whose service always takes the same time. It holds the arrivals of a window of that length."""

    letter = "Q"
    public_name = "Queue"

    @property
    def given_times(self) -> tuple[sp.Expr, ...]:
        return self.times[-1:]

    @property
    def detail(self) -> sp.Expr:
        return self.area


class Instant(Reading):
    """dN/dt, whose cumulants are the densities."""

    letter = "dN"
    is_rate = True

    def mean_effect(self) -> Shape:
        return Spike(int(self.times[0]))


class SharedInstant(Instant):
    """An instant whose event is also that of another leaf, so that it is never a descendant."""


class Intensity(Instant):
    """The conditional intensity. An event adds to it the rate of its children, and does not count itself."""

    letter = "lambda"
    public_name = "Rate"
    counts_own_event = False


class IntegratedIntensity(Counted):
    """The compensator. An event adds the mean number of its children in the window."""

    letter = "Lambda"
    public_name = "Compensator"
    counts_own_event = False


class Wave(Reading):
    """A Fourier component of dN, whose one entry of `times` is its frequency."""

    letter = "dN"

    def mean_effect(self) -> Shape:
        return None


@dataclass(frozen=True, kw_only=True)
class BinnedWave(Wave):
    """A Fourier component of the counts in bins of some width. Its frequency is in radians per bin."""

    width: sp.Expr

    def conditions(self) -> list[Condition]:
        return [Condition(self.width, True, f"bin = {show(self.width)} is not allowed; give a positive width")]

    @property
    def detail(self) -> sp.Expr:
        return self.width

    @property
    def symbols(self) -> set[sp.Symbol]:
        return super().symbols | self.width.free_symbols

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        return dataclasses.replace(super().subs(values), width=substitute(self.width, values))


@dataclass(frozen=True, kw_only=True)
class Filtered(Reading):
    """A shot noise. An event adds the response at its age."""

    response: tuple[Part, ...]
    letter = "X"
    public_name = "ShotNoise"

    def mean_effect(self) -> Shape:
        return Response(int(self.times[0]), self.response)

    @property
    def area(self) -> sp.Expr:
        return sp.Add(*(part.integral() for part in self.response))

    def earlier_events(self, start: Start, process: Process) -> sp.Expr:
        weights = [self.factor * weight for weight in self.weights.exact(process.dim)]
        return start.shot_noise(process, weights, self.response, self.times[0])

    def conditions(self) -> list[Condition]:
        return [condition for part in self.response for condition in part.conditions()]

    def fading(self) -> list[Condition]:
        return [condition for part in self.response for condition in part.fading()]

    @property
    def detail(self) -> sp.Expr | str:
        if tables_among(self.response):
            return describe(self.response)
        return sp.Add(*(part.expr() for part in self.response))

    @property
    def symbols(self) -> set[sp.Symbol]:
        return super().symbols.union(*(part.symbols for part in self.response))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        return dataclasses.replace(super().subs(values), response=tuple(part.subs(values) for part in self.response))


@dataclass(frozen=True, kw_only=True)
class InService(Reading):
    """A queue. An event adds 1 until its service ends, and so on average the survival function at its age."""

    service: Law
    #: Equal for queues that share each event's service time. `with_shared_services` sets it.
    number: int = 0
    letter = "Q"
    public_name = "Queue"

    def __post_init__(self) -> None:
        if self.service.may_be_negative:
            raise HawkesError(f"the service law {self.service} can be negative; give one on the positive numbers")

    def mean_effect(self) -> Shape:
        return Response(int(self.times[0]), self.service.survival())

    def own_effect(self) -> list[tuple[Shape, Service | None]]:
        return [(Boxcar(None, int(self.times[0])), Service(self.service, self.number))]

    def conditions(self) -> list[Condition]:
        return self.service.conditions()

    def fading(self) -> list[Condition]:
        message = f'the service law {self.service} has no finite mean; give a lighter tail, or use start="empty"'
        return [Condition(value, True, message) for value in mean_of_law(self.service).requires]

    @property
    def area(self) -> sp.Expr:
        return mean_of_law(self.service).value

    @property
    def detail(self) -> str:
        return str(self.service)

    @property
    def symbols(self) -> set[sp.Symbol]:
        return super().symbols | self.service.symbols

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        return dataclasses.replace(super().subs(values), service=self.service.subs(values))


def with_shared_services(leaves: Sequence[Leaf], known: list[Law]) -> tuple[Leaf, ...]:
    """The leaves with one service for each distinct law. `known` lists those met so far, and gains the new ones."""

    def shared(reading: Reading) -> Reading:
        if not isinstance(reading, InService):
            return reading
        number = next((k for k, law in enumerate(known) if same_law(law, reading.service)), len(known))
        if number == len(known):
            known.append(reading.service)
        return dataclasses.replace(reading, service=known[number], number=number)

    return tuple(tuple(map(shared, leaf)) for leaf in leaves)


def require_ordered(a: sp.Expr, b: sp.Expr) -> None:
    """Raise if the window (a, b] is known to be reversed."""
    if b != sp.oo and compare(b, a) == -1:
        raise HawkesError(f"the window ({show(a)}, {show(b)}] is reversed; a window's length must be 0 or more")

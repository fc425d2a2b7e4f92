"""What users take cumulants of: counts, rates, compensators, shot noises, queues, and their linear combinations.

An observable is a sum of readings (`readings.py`). It is made without a model, so each reading keeps the `type` that
was given for it until `read_observable` meets one.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import sympy as sp

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.kernels.kernel import Kernel, read_response
from hawkes_sym.kernels.part import DELAY
from hawkes_sym.laws.reading import is_fixed_value, read_law
from hawkes_sym.model.latex import observable_in_notebook
from hawkes_sym.model.notation import Term, as_label
from hawkes_sym.model.readings import (
    Counted,
    Filtered,
    InFixedService,
    InService,
    IntegratedIntensity,
    Intensity,
    Leaf,
    Reading,
    require_ordered,
)
from hawkes_sym.model.weights import read_types
from hawkes_sym.scalars.conditions import compare
from hawkes_sym.scalars.exact import exact, read_end
from hawkes_sym.scalars.messages import show
from hawkes_sym.scalars.types import Parameter, TypeWeights


class _Summand(NamedTuple):
    """A reading, with the `type` that was given for it."""

    reading: Reading
    type: TypeWeights | None

    def scaled(self, factor: sp.Expr) -> _Summand:
        return _Summand(dataclasses.replace(self.reading, factor=self.reading.factor * factor), self.type)

    def __str__(self) -> str:
        reading = self.reading
        arguments = list(map(str, reading.given_times))
        if reading.detail is not None:
            arguments.append(str(reading.detail).replace(DELAY.name, "t"))
        if self.type is not None:
            arguments.append(f"type={self.type!r}")
        factor = {1: "", -1: "-"}.get(reading.factor, f"({reading.factor})*")
        return f"{factor}{reading.public_name}({', '.join(arguments)})"


class Observable:
    """A linear combination of counts, rates, compensators, shot noises and queues.

    Make one with `Count`, `Rate`, `Compensator`, `ShotNoise` or `Queue`. Observables can be added and subtracted. A
    number, a symbol or text can be added to one, or multiply or divide it. Pass them to `cumulant` or `moment`.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> hs.Count(0, "T") - 2 * hs.Rate("T")
    Count(0, T) + (-2)*Rate(T)
    """

    __slots__ = ("_constant", "_summands")
    __array_ufunc__ = None  # so that a NumPy number times an observable is an observable
    _summands: tuple[_Summand, ...]
    _constant: sp.Expr
    _op_priority = 100.0  # so that a SymPy expression plus an observable is an observable

    def _set(self, reading: Reading, type_: TypeWeights | None) -> None:
        if type_ is not None and hasattr(type_, "items"):  # a copy, since the caller may change theirs
            type_ = dict(type_.items())
        self._summands = (_Summand(reading, type_),)
        self._constant = sp.S.Zero

    @staticmethod
    def _of(summands: Iterable[_Summand], constant: sp.Expr) -> Observable:
        observable = object.__new__(Observable)
        observable._summands = tuple(summands)
        observable._constant = constant
        return observable

    def __add__(self, other: Observable | Parameter) -> Observable:
        if isinstance(other, Observable):
            return self._of(self._summands + other._summands, self._constant + other._constant)
        return self._of(self._summands, self._constant + exact(other, "what is added to an observable"))

    __radd__ = __add__

    def __mul__(self, factor: Parameter) -> Observable:
        if isinstance(factor, Observable):
            raise _not_linear()
        value = exact(factor, "an observable's factor")
        return self._of((summand.scaled(value) for summand in self._summands), self._constant * value)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Parameter) -> Observable:
        if isinstance(divisor, Observable):
            raise _not_linear()
        return self * (1 / exact(divisor, "an observable's divisor"))

    def __pow__(self, exponent: object) -> Observable:
        raise _not_linear()

    def __neg__(self) -> Observable:
        return self * -1

    def __sub__(self, other: Observable | Parameter) -> Observable:
        return -(-self + other)

    def __rsub__(self, other: Parameter) -> Observable:
        return -self + other

    def _repr_latex_(self) -> str:
        terms = [
            Term(reading.letter, as_label(type_), reading.given_times, reading.factor, reading.detail)
            for reading, type_ in self._summands
        ]
        if self._constant != 0:
            terms += map(Term.constant, sp.Add.make_args(self._constant))
        return observable_in_notebook(terms)

    def __repr__(self) -> str:
        constants = [] if self._constant == 0 else [self._constant]
        return " + ".join(map(str, [*self._summands, *constants])).replace("+ -", "- ")


def _not_linear() -> HawkesError:
    return HawkesError(
        "a product or ratio of observables is not an observable; for the mean of a product use "
        "moment(model, x, y), and for a power moment(model, x, order=2)"
    )


def _window(a: Parameter, b: Parameter) -> tuple[sp.Expr, sp.Expr]:
    ends = exact(a, "a"), read_end(b, "b")
    require_ordered(*ends)
    return ends


def constant_of(observable: Observable) -> sp.Expr:
    """What has been added to an observable. `read_observable` gives the rest of it."""
    return observable._constant  # noqa: SLF001


def read_observable(given: object, dim: int, names: tuple[Hashable, ...] | None) -> Leaf:
    """A user's observable as readings, for a model with so many types and these names for them."""
    if not isinstance(given, Observable):
        raise HawkesError(f'{brief(given)} is not an observable; give one such as Count(0, "T") or Rate("t")')
    readings = []
    for reading, type_ in given._summands:  # noqa: SLF001
        if type_ is not None:
            (weights,) = read_types(None, [type_], dim, names)
            reading = dataclasses.replace(reading, weights=weights)
        readings.append(reading)
    return tuple(readings)


class Count(Observable):
    """The number of events in the window (a, b].

    Parameters
    ----------
    a, b : number, symbol or text
        The ends of the window. ``b`` may be infinite, as ``sympy.oo``, ``math.inf`` or ``"oo"``, where the total is
        finite: the model must be stable, and its baseline must be 0 or die out.
    type : int, str or dict, optional
        A type's number or name, or a dict of weights by type, such as ``{"buy": 1, "sell": -1}``. A weight may hold
        symbols and the model's marks. By default all types are pooled.

    Raises
    ------
    HawkesError
        If an end cannot be read, or ``b`` is known to lie before ``a``.

    Examples
    --------
    The covariance of the counts in two adjacent windows:

    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(float(hs.cumulant(model, hs.Count(0, 1), hs.Count(1, 2))), 4)
    0.9289
    """

    __slots__ = ()

    def __init__(self, a: Parameter, b: Parameter, type: TypeWeights | None = None) -> None:
        self._set(Counted(times=_window(a, b)), type)


class Rate(Observable):
    """The conditional intensity at time t: the baseline, plus the kernel at the age of every earlier event.

    Parameters
    ----------
    t : number, symbol or text
        The time.
    type : int, str or dict, optional
        A type's number or name, or a dict of weights by type, such as ``{"buy": 1, "sell": -1}``. A weight may hold
        symbols and the model's marks. By default all types are pooled.

    Raises
    ------
    HawkesError
        If the time cannot be read.

    Examples
    --------
    The stationary variance, which is alpha**2 * beta * mu / (2 * (beta - alpha)**2):

    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(float(hs.cumulant(model, hs.Rate(0), order=2)), 4)
    0.5
    """

    __slots__ = ()

    def __init__(self, t: Parameter, type: TypeWeights | None = None) -> None:
        self._set(Intensity(times=(exact(t, "t"),)), type)


class Compensator(Observable):
    """The integral of the conditional intensity over the window (a, b].

    Parameters
    ----------
    a, b : number, symbol or text
        The ends of the window.
    type : int, str or dict, optional
        A type's number or name, or a dict of weights by type, such as ``{"buy": 1, "sell": -1}``. A weight may hold
        symbols and the model's marks. By default all types are pooled.

    Raises
    ------
    HawkesError
        If an end cannot be read, or ``b`` is known to lie before ``a``.

    Examples
    --------
    A count less its compensator is a martingale, whose variance is the mean count:

    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(float(hs.cumulant(model, hs.Count(0, 3) - hs.Compensator(0, 3), order=2)), 4)
    6.0
    """

    __slots__ = ()

    def __init__(self, a: Parameter, b: Parameter, type: TypeWeights | None = None) -> None:
        self._set(IntegratedIntensity(times=_window(a, b)), type)


class ShotNoise(Observable):
    """The sum over the events up to time t of a response to each one's age, such as a membrane potential.

    Parameters
    ----------
    t : number, symbol or text
        The time.
    response : Kernel or text
        What an event adds. Text is an expression in the age ``t``, such as ``"exp(-t/tau)"``.
    type : int, str or dict, optional
        A type's number or name, or a dict of weights by type, such as ``{"buy": 1, "sell": -1}``. A weight may hold
        symbols and the model's marks. By default all types are pooled.

    Raises
    ------
    HawkesError
        If the time or the response cannot be read.

    Examples
    --------
    The mean is the mean rate, 2, times the area of the response:

    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(float(hs.cumulant(model, hs.ShotNoise(0, "exp(-t/3)"))), 4)
    6.0
    """

    __slots__ = ()

    def __init__(self, t: Parameter, response: Kernel | sp.Expr | str, type: TypeWeights | None = None) -> None:
        parts = read_response(response)
        self._set(Filtered(times=(exact(t, "t"),), response=parts), type)


class Queue(Observable):
    """The number of arrivals that are still in service at time t, with unlimited servers.

    Every event is an arrival, and draws its own service time. Queues with the same law share those times.

    Parameters
    ----------
    t : number, symbol or text
        The time.
    service : law, number, symbol or text
        The law of a service time: text such as ``"exponential(2)"``, which has the mean 2; a SymPy random variable; a
        SciPy distribution; a list of observed values; or a dict of probabilities by value. A number, a symbol or an
        expression such as ``"D"`` is a fixed service time.
    type : int, str or dict, optional
        A type's number or name, or a dict of weights by type, such as ``{"buy": 1, "sell": -1}``. A weight may hold
        symbols and the model's marks. By default all types are pooled.

    Raises
    ------
    HawkesError
        If the time or the law cannot be read, or a service time can be negative.

    Examples
    --------
    By Little's law the mean is the mean rate, 2, times the mean service time, 4:

    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(float(hs.cumulant(model, hs.Queue(0, "exponential(4)"))), 4)
    8.0
    """

    __slots__ = ()

    def __init__(self, t: Parameter, service: object, type: TypeWeights | None = None) -> None:
        time = exact(t, "t")
        if not is_fixed_value(service):
            self._set(InService(times=(time,), service=read_law(service, "service")), type)
            return
        duration = exact(service, "service")
        if compare(duration, sp.S.Zero) == -1:
            raise HawkesError(f"the service time {show(duration)} is negative; give 0 or more")
        self._set(InFixedService(times=(time - duration, time)), type)

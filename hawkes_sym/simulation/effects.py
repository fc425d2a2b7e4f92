"""What each event adds to an observable, straight from its definition.

A reading's value in a run is the sum of the `effects` of the events, plus a `background` that no event of the run
causes. This shares no mathematics with the sum over trees.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.kernels.part import sum_curve
from hawkes_sym.model.averaging import split_weights
from hawkes_sym.model.couplings import PairCoupling
from hawkes_sym.model.immigration import Immigration
from hawkes_sym.model.marks import Mark
from hawkes_sym.model.process import Process
from hawkes_sym.model.readings import Reading, Response, Service
from hawkes_sym.numeric.rate_terms import RootValue
from hawkes_sym.numeric.varying_rate import VaryingRate
from hawkes_sym.scalars.in_numpy import vectorised
from hawkes_sym.scalars.steps import with_closed_steps

#: An event's effect counts as over when this share of it is left.
_NEGLIGIBLE_SHARE = 0.01

#: Each reading of an observable asks for its background, so the rate is kept between calls.
_varying_rate = lru_cache(maxsize=4)(VaryingRate)


class EventColumns(NamedTuple):
    """Some events, in any order."""

    times: np.ndarray
    types: np.ndarray
    #: From a mark or a service time to its value for each event. It gives the same values every time.
    drawn: Callable[[sp.Symbol | Service], np.ndarray]

    def of_marks(self, function: sp.Expr) -> np.ndarray | float:
        """A function of the marks, for each event."""
        marks = tuple(function.atoms(Mark))
        if not marks:
            return float(function)
        return vectorised(with_closed_steps(function), marks)(*map(self.drawn, marks))


def event_weights(reading: Reading, events: EventColumns, dim: int) -> np.ndarray:
    """Each event's weight in a reading, by its type and its marks."""
    terms = (
        events.of_marks(function) * by_type.floats(dim)[events.types]
        for function, by_type in split_weights(reading.weights)
    )
    return np.multiply(events.of_marks(reading.factor), sum(terms))


def mean_weights(reading: Reading, process: Process) -> np.ndarray:
    """Each type's weight in a reading, averaged over the marks."""
    weights = reading.weights.exact(process.dim)
    return np.array([float(process.marks.mean(weight * reading.factor).value) for weight in weights])


def effects(reading: Reading, times: Sequence[float], events: EventColumns, process: Process) -> np.ndarray:
    """What each event adds to a reading at these times: one for an instant, or the two ends of a window."""
    ages = [time - events.times for time in times]
    if not reading.counts_own_event:
        return _through_children(reading, ages, events, process)
    # Only the kind of effect is needed here, so any times will do.
    ((shape, service),) = reading.at(*map(sp.Integer, range(len(times)))).own_effect()
    age = ages[-1]
    if isinstance(shape, Response):  # a shot noise
        values = np.where(age >= 0, sum_curve(shape.parts)(np.maximum(age, 0)), 0)
    elif service is not None:  # a queue
        values = np.where((age >= 0) & (age < events.drawn(service)), 1.0, 0.0)
    else:  # a count
        values = np.where((age >= 0) & (ages[0] < 0), 1.0, 0.0)
    return event_weights(reading, events, process.dim) * values


def _through_children(reading: Reading, ages: list[np.ndarray], events: EventColumns, process: Process) -> np.ndarray:
    """The rate of each event's children at one age, or their mean number between two ages."""
    weights = mean_weights(reading, process)
    count = len(events.times)
    total = np.zeros(count)
    for function, coupling in process.components:
        edges = coupling.edges_up_to(ages[-1].max(initial=0))
        weighted = edges.weight * weights[edges.receiver]
        of_component = np.zeros(count)
        # Edges with the same profile and rate differ only by a factor, so the profile is evaluated once for them.
        distinct, kind_of_edge = edges.distinct
        for kind, edge in enumerate(distinct):
            alike = kind_of_edge == kind
            by_source = np.bincount(edges.source[alike], weighted[alike], process.dim)
            profile = edges.profiles[edges.kind[edge]]
            rate = edges.rate[edge]
            scaled_ages = [rate * np.maximum(age, 0) for age in ages]
            if len(ages) == 1:
                values = np.where(ages[0] > 0, rate * profile(scaled_ages[0]), 0)
            else:
                values = profile.area * (profile.survival(scaled_ages[0]) - profile.survival(scaled_ages[1]))
            of_component += by_source[events.types] * values
        total += events.of_marks(function) * of_component
    return total


def background(reading: Reading, times: Sequence[float], immigration: Immigration) -> float:
    """What the baseline and the events before the start add to a reading at these times."""
    process, start = immigration.process, immigration.start
    if reading.counts_own_event:
        return float(reading.at(*map(sp.Rational, times)).earlier_events(start, process))
    weights = mean_weights(reading, process)
    is_instant = len(times) == 1
    if immigration.is_constant:
        constant = float(weights @ process.float_baseline)
        return constant if is_instant else constant * (times[1] - times[0])
    return float(immigration_path(reading, np.array([times]), immigration)[0])


def immigration_path(reading: Reading, times: np.ndarray, immigration: Immigration) -> np.ndarray:
    """What the baseline and the start add to a rate or a compensator, for each row of its one or two times."""
    origin = immigration.start.first_time
    weights = mean_weights(reading, immigration.process)
    rate = _varying_rate(immigration, origin)
    since_start = times - float(origin)
    if times.shape[1] == 1:
        return rate(since_start[:, 0]) @ weights
    edges, positions = np.unique(since_start.ravel(), return_inverse=True)
    # The function to integrate against has one panel, on which it is the constant `weights`.
    steps = [rate.integral(RootValue(edges[k : k + 2], weights[None, None])).value for k in range(len(edges) - 1)]
    before, after = np.cumsum([0, *steps])[positions].reshape(-1, 2).T
    return after - before


def duration_of_effect(reading: Reading, process: Process) -> float:
    """For how long after an event it still adds to a reading at an instant. For a count this is 0."""
    shape = reading.at(sp.S.Zero, sp.S.One).mean_effect()
    if isinstance(shape, Response):
        edges = PairCoupling(1, {(0, 0): shape.parts}).edges
    elif reading.counts_own_event:
        return 0.0
    else:
        edges = process.coupling.edges
    distinct, _ = edges.distinct
    delays = edges.per_edge("delay", distinct, np.full(len(distinct), _NEGLIGIBLE_SHARE)) / edges.rate[distinct]
    return float(delays.max(initial=0))

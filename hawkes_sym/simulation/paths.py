"""The values of an observable at many times along one recording, without a sum over all events for each time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from hawkes_sym.errors import AccuracyWarning, warn
from hawkes_sym.intensity.derivatives import NO_PARAMETERS
from hawkes_sym.intensity.instants import EventSet, Instants, of_one_type
from hawkes_sym.intensity.shapes import kernel_shapes
from hawkes_sym.intensity.terms import (
    NEGLIGIBLE,
    RateSummand,
    about_integrals,
    integrals_at,
    marks_in_kernels,
    pooled_excitation,
    pooled_rate,
    rates_at,
    require_marks,
    require_numeric_rates,
)
from hawkes_sym.kernels.part import Part, sum_curve
from hawkes_sym.model.events import EventRecord
from hawkes_sym.model.immigration import Immigration
from hawkes_sym.model.readings import Reading, Response, Service
from hawkes_sym.simulation.effects import EventColumns, event_weights, immigration_path, mean_weights

#: Each pass of a running sum gains about 12 digits, so this many cover the range of doubles.
_MOST_PASSES = 50


@dataclass(frozen=True, eq=False)
class OwnEffects:
    """Follows what events add by themselves: counts, shot noises and queues."""

    events: EventRecord
    #: From a mark or a service time to its value for each event, in the order of ``np.concatenate(events.times)``.
    drawn: Callable[[sp.Symbol | Service], np.ndarray]

    @cached_property
    def _columns(self) -> EventColumns:
        rows = self.events.times
        types = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        return EventColumns(np.concatenate(rows, dtype=float), types, self.drawn)

    def path(self, reading: Reading, times: np.ndarray) -> np.ndarray:
        """`times` has a row for each value, with the reading's one or two times."""
        columns = self._columns
        weights = event_weights(reading, columns, len(self.events.times))
        # Only the kind of effect is needed here, so any times will do.
        ((shape, service),) = reading.at(*map(sp.Integer, range(times.shape[1]))).own_effect()
        if isinstance(shape, Response):
            return self._shot_noise(shape.parts, weights, times[:, 0])
        if service is None:
            return _weight_between(columns.times, weights, times[:, 0], times[:, 1])
        arrivals_and_departures = np.append(columns.times, columns.times + columns.drawn(service))
        return _weight_between(arrivals_and_departures, np.append(weights, -weights), -np.inf, times[:, 0])

    def _shot_noise(self, response: tuple[Part, ...], weights: np.ndarray, times: np.ndarray) -> np.ndarray:
        arrivals = self._columns.times
        if not len(arrivals) or not len(times):
            return np.zeros(len(times))
        # Unlike a rate, a shot noise holds an event at its own time.
        at_own_time = _weight_between(arrivals, weights, np.nextafter(times, -np.inf), times)
        total = at_own_time * sum_curve(response)(np.zeros(1))
        order = np.argsort(arrivals, kind="stable")
        distinct, positions = np.unique(times, return_inverse=True)
        horizon = self.events.end - self.events.begin or 1.0
        for coefficient, shape in (summand for part in response for summand in kernel_shapes(part)):
            effect = shape.effect(NO_PARAMETERS, horizon, NEGLIGIBLE)
            sums = effect.sums(Instants(arrivals[order]), {(): weights[order]}, Instants(distinct))
            total += float(coefficient) * sums[()][positions]
        return total


def _weight_between(
    moments: np.ndarray, weights: np.ndarray, after: np.ndarray | float, up_to: np.ndarray
) -> np.ndarray:
    """The sum of the weights whose moments lie in each window.

    It is a difference of running sums, in which one large weight would swallow all later ones. So the rounding errors
    of each running sum, which Knuth's TwoSum gives exactly, are summed in the same way.
    """
    order = np.argsort(moments, kind="stable")
    first, last = (np.searchsorted(moments[order], times, "right") for times in (after, up_to))
    total = np.zeros(len(up_to))
    terms = weights[order]
    for _ in range(_MOST_PASSES):
        running = np.append(0, np.cumsum(terms))
        total += running[last] - running[first]
        added = np.diff(running)
        terms = (running[:-1] - (running[1:] - added)) + (terms - added)
        if not terms.any():
            break
    return total


class ModelRates:
    """Follows the rates and the compensators that a model gives to events, whose types are in its order."""

    def __init__(self, events: EventRecord, immigration: Immigration) -> None:
        process = immigration.process
        process.require_unit(events.unit, "the events")
        require_numeric_rates(process, "a path")
        needed = marks_in_kernels(process)
        require_marks(needed, events.marks)
        self.immigration = immigration
        by_type = [
            of_one_type(type_, [times], {name: [events.marks[name][type_]] for name in needed})
            for type_, times in enumerate(events.times)
        ]
        self.events = EventSet(by_type, *np.array([[events.begin], [events.end], [-np.inf]]))

    def path(self, reading: Reading, times: np.ndarray) -> np.ndarray:
        """As for `OwnEffects`."""
        process = self.immigration.process
        weights = mean_weights(reading, process)
        # At a step of the baseline, a path has the value that follows, as formulas do.
        if self.immigration.start.adds_immigration or (process.varies and reading.is_rate):
            from_events = self._along(pooled_excitation(process, weights), times)
            return from_events + immigration_path(reading, times, self.immigration)
        return self._along(pooled_rate(process, weights), times)

    def _along(self, terms: list[RateSummand], times: np.ndarray) -> np.ndarray:
        distinct, positions = np.unique(times.ravel(), return_inverse=True)
        if times.shape[1] == 1:
            return rates_at(terms, self.events, Instants(distinct))[positions]
        for text in about_integrals(terms, self.events):
            warn(text, AccuracyWarning)
        before, after = integrals_at(terms, self.events, Instants(distinct))[positions].reshape(-1, 2).T
        return after - before

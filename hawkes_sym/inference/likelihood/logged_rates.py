"""The rates whose logarithms a search sums: each type's at its events, and a baseline's as a barrier.

A baseline such as ``mu*(1 + a*sin(t))`` must stay positive between the events too. So its logarithm at many times is
added with a small weight, as a *barrier* (Boyd and Vandenberghe 2004, Convex Optimization, section 11.3).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.inference.likelihood.parameters import Roles
from hawkes_sym.intensity.derivatives import Derivatives, Setting, add_to, expand, product
from hawkes_sym.intensity.instants import EventSet, Instants
from hawkes_sym.intensity.terms import ClockDrive, Drive, EventDrive, RateSummand, SteadyDrive, rates_at

#: The number of times at which a barrier looks at the baseline.
_BARRIER_TIMES = 4000
#: A baseline touches 0 if its terms cancel to this share of their sizes.
_TOUCHING = 1e-4
#: The search avoids values at which the integral of a shape is in doubt by this share, or it would exploit the error.
_GREATEST_DOUBT = 1e-4


class ByAmplitude(NamedTuple):
    """What each amplitude multiplies in one type's rate, under the key None for the terms that have none."""

    at_times: dict[str | None, Derivatives]
    totals: dict[str | None, Derivatives]


@dataclass(frozen=True)
class LoggedRate:
    """One type's rate at its events, less its integral."""

    terms: Sequence[RateSummand]
    times: Instants

    def weight(self, barrier: float) -> float:
        """What each logarithm counts for, given the weight of a whole barrier."""
        return 1.0

    def total(self, drive: Drive, events: EventSet, setting: Setting) -> Derivatives:
        return drive.total(events, setting)

    def sums(self, roles: Roles, events: EventSet, setting: Setting) -> ByAmplitude:
        """Raises HawkesError at values for which they cannot be found."""
        found = ByAmplitude({}, {})
        for coefficient, drive in self.terms:
            if drive.symbols and not drive.doubt(events, setting) < _GREATEST_DOUBT:
                raise HawkesError("the integral of a shape is not known here")
            amplitude, rest = roles.split(coefficient)
            factor = expand(rest, setting)
            at_times = drive.at(events, setting, self.times)
            total = self.total(drive, events, setting)
            for by_amplitude, values in ((found.at_times, at_times), (found.totals, total)):
                for key, value in (values if rest == 1 else product(factor, values)).items():
                    add_to(by_amplitude.setdefault(amplitude, {}), key, value)
        return found


class Barrier(LoggedRate):
    """One type's baseline at times all over the clocks, without an integral."""

    def weight(self, barrier: float) -> float:
        return barrier / len(self.times)

    def total(self, drive: Drive, events: EventSet, setting: Setting) -> Derivatives:
        return {(): 0.0}

    def sums(self, roles: Roles, events: EventSet, setting: Setting) -> ByAmplitude:
        """Without the times at which every term is switched off, since a baseline may well be 0 there."""
        at_times, totals = super().sums(roles, events, setting)
        is_on = np.any([own[()] != 0 for own in at_times.values()], axis=0)
        kept = {name: {key: value[is_on] for key, value in own.items()} for name, own in at_times.items()}
        return ByAmplitude(kept, totals)

    def is_touched(self, events: EventSet, setting: Setting) -> bool:
        """Whether the baseline's terms all but cancel at some time."""
        by_term = np.array([rates_at([term], events, self.times, setting) for term in self.terms])
        return bool((by_term.sum(axis=0) < _TOUCHING * np.abs(by_term).sum(axis=0)).any())


def barriers_for(terms: Sequence[list[RateSummand]], events: EventSet) -> list[Barrier]:
    """One for each type whose baseline needs it."""
    baselines = ([term for term in own if not isinstance(term.drive, EventDrive)] for own in terms)
    return [Barrier(own, _barrier_times(events)) for own in baselines if _may_turn_negative(own)]


def _may_turn_negative(baseline: list[RateSummand]) -> bool:
    """Whether a baseline varies, and has symbols that might take it below 0."""
    shapes = [term.drive.shape for term in baseline if isinstance(term.drive, ClockDrive)]
    if not shapes or not any(term.symbols for term in baseline):
        return False
    if len(baseline) == 1 and not shapes[0].symbols:
        return False  # one fixed shape has one sign, or no multiple of it is a rate
    is_sure = all(term.coefficient.is_nonnegative and _is_nonnegative(term.drive) for term in baseline)
    return not is_sure


def _is_nonnegative(drive: Drive) -> bool:
    if isinstance(drive, ClockDrive):
        return drive.shape.is_nonnegative
    return isinstance(drive, SteadyDrive) and drive.level >= 0


def _barrier_times(events: EventSet) -> Instants:
    """Times all over the clocks. Multiples of the golden ratio come near every phase of every cycle."""
    low, high = events.span
    shares = np.arange(_BARRIER_TIMES) * (1 + np.sqrt(5)) / 2 % 1
    return Instants(low + (high - low) * np.sort(shares))

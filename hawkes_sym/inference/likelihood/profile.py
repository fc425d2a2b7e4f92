"""The profile likelihood: the greatest log-likelihood over the amplitudes, as a function of the other parameters.

Types whose rates share no amplitude are maximised apart, in *groups*. So a network costs as much as its types one by
one, and a group is computed again only when a parameter of its own has changed.

A baseline such as ``mu*(1 + a*sin(t))`` must also stay positive between the events. So its logarithm at many times is
added with a small weight, as a *barrier* (Boyd and Vandenberghe 2004, Convex Optimization, section 11.3).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from hawkes_sym.errors import HawkesError, TooLargeError
from hawkes_sym.inference.likelihood.amplitudes import Amplitudes, LinearLikelihood, LinearRates
from hawkes_sym.inference.likelihood.parameters import Roles
from hawkes_sym.inference.likelihood.steps import damped_solve
from hawkes_sym.intensity.derivatives import Derivatives, Setting, add_to, expand, product
from hawkes_sym.intensity.instants import EventSet, Instants
from hawkes_sym.intensity.terms import ClockDrive, Drive, EventDrive, RateSummand, SteadyDrive, rates_at
from hawkes_sym.memory import require_memory

#: Each step of the search solves a dense system for the amplitudes of a group, and one for all other parameters.
MAX_TIED_AMPLITUDES, MAX_OTHERS = 6000, 500
#: The number of times at which a barrier looks at the baseline.
_BARRIER_TIMES = 4000
#: A barrier's weight is lowered from 1 by at most this factor at a time, so that each search starts near its end.
_BARRIER_RATIO = 30
#: A baseline touches 0 if its terms cancel to this share of their sizes.
_TOUCHING = 1e-4
#: The search avoids values at which the integral of a shape is in doubt by this share, or it would exploit the error.
_GREATEST_DOUBT = 1e-4
#: The arrays, each as long as a type's events, that one term takes with its derivatives and Newton's copies.
_ARRAYS_FOR_TERM = 6


class _Sums(NamedTuple):
    """What each amplitude multiplies in one type's rate, under the key None for the terms that have none."""

    at_times: dict[str | None, Derivatives]
    totals: dict[str | None, Derivatives]


@dataclass(frozen=True)
class _Scored:
    """A rate whose logarithm is summed over some times: the events of its type, or those of a barrier."""

    terms: Sequence[RateSummand]
    times: Instants
    is_barrier: bool

    def sums(self, roles: Roles, events: EventSet, setting: Setting) -> _Sums:
        found = _Sums({}, {})
        for coefficient, drive in self.terms:
            if drive.symbols and not drive.doubt(events, setting) < _GREATEST_DOUBT:
                raise HawkesError("the integral of a shape is not known here")
            amplitude, rest = roles.split(coefficient)
            factor = expand(rest, setting)
            at_times = drive.at(events, setting, self.times)
            total: Derivatives = {(): 0.0} if self.is_barrier else drive.total(events, setting)
            for by_amplitude, values in ((found.at_times, at_times), (found.totals, total)):
                for key, value in (values if rest == 1 else product(factor, values)).items():
                    add_to(by_amplitude.setdefault(amplitude, {}), key, value)
        return _without_silence(found) if self.is_barrier else found


def _without_silence(sums: _Sums) -> _Sums:
    """The sums without the times at which every term is switched off, since a baseline may well be 0 there."""
    is_on = np.any([own[()] != 0 for own in sums.at_times.values()], axis=0)
    kept = {name: {key: value[is_on] for key, value in own.items()} for name, own in sums.at_times.items()}
    return _Sums(kept, sums.totals)


class Slopes(NamedTuple):
    """The derivatives of a sum of logarithms of rates, less their integrals."""

    gradient: np.ndarray
    #: Minus the second derivatives, which is the observed information.
    information: np.ndarray
    #: The part of it that is a sum of products of first derivatives. It estimates the same, and is never negative.
    score_products: np.ndarray

    @staticmethod
    def zeros(size: int) -> Slopes:
        return Slopes(np.zeros(size), np.zeros((size, size)), np.zeros((size, size)))

    def add_coefficient(self, rows: list[int], coefficient: float) -> None:
        """Add a Taylor coefficient, for the product of the parameters in these rows."""
        if len(rows) == 1:
            self.gradient[rows[0]] += coefficient
        elif len(rows) == 2:
            first, second = rows
            self.information[first, second] -= coefficient
            self.information[second, first] -= coefficient


class GroupMaximum(NamedTuple):
    """A group's best amplitudes. The derivatives are by those, and then by the `varied` parameters."""

    names: list[str]
    amplitudes: Amplitudes
    is_at_bound: np.ndarray
    varied: list[str]
    #: Each is None if it was not asked for, or if there is no barrier.
    of_events: Slopes | None = None
    of_barrier: Slopes | None = None

    def profile_slopes(self, has_kinks: bool) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the curvature by the varied parameters, when the amplitudes follow them."""
        parts = [own for own in (self.of_events, self.of_barrier) if own is not None]
        gradient = np.sum([own.gradient for own in parts], axis=0)
        matrix = np.sum([own.score_products if has_kinks else own.information for own in parts], axis=0)
        free = np.flatnonzero(~self.is_at_bound)
        others = np.arange(len(self.names), len(gradient))
        cross = matrix[np.ix_(free, others)]
        followed = damped_solve(matrix[np.ix_(free, free)], cross)
        return gradient[others] - gradient[free] @ followed, matrix[np.ix_(others, others)] - cross.T @ followed


class _Group:
    """Rates that share amplitudes."""

    def __init__(self, members: list[_Scored], roles: Roles, events: EventSet) -> None:
        self.members, self.roles, self.events = members, roles, events
        symbols = {symbol.name for member in members for term in member.terms for symbol in term.symbols}
        self.names = sorted(symbols & roles.amplitudes)
        self.positions = {name: k for k, name in enumerate(self.names)}
        self.others = sorted(symbols - roles.amplitudes)
        self.lowest = np.array([roles.intervals[name].low for name in self.names])
        #: The last result, with all that it depends on.
        self._last: tuple[object, GroupMaximum] | None = None
        if len(self.names) > MAX_TIED_AMPLITUDES:
            raise TooLargeError(
                f"{len(self.names)} amplitudes are linked through shared symbols, and the limit is "
                f"{MAX_TIED_AMPLITUDES}; give each type its own, or tie more of them"
            )
        size = sum(len(member.times) * len(member.terms) for member in members)
        require_memory(8 * _ARRAYS_FOR_TERM * size, "the terms of the rates", "fit fewer events, or fewer couplings")

    def maximum(self, setting: Setting, barrier: float, wants_slopes: bool) -> GroupMaximum:
        # A group without other parameters is computed only once, so it gets its derivatives at once.
        wants_slopes = wants_slopes or not self.others
        key = setting.key(self.others), barrier, wants_slopes
        if self._last is None or self._last[0] != key:
            self._last = key, self._maximum(setting, barrier, wants_slopes)
        return self._last[1]

    def _maximum(self, setting: Setting, barrier: float, wants_slopes: bool) -> GroupMaximum:
        sums = [member.sums(self.roles, self.events, setting) for member in self.members]
        linear, found = self._best_amplitudes(sums, barrier)
        fixed = sum(own.totals.get(None, {(): 0})[()] for own in sums)
        found = found._replace(log_likelihood=found.log_likelihood - fixed)

        varied = [name for name in self.others if name in setting.varied]
        result = GroupMaximum(self.names, found, found.values <= self.lowest, varied)
        if not wants_slopes or not np.isfinite(found.log_likelihood):
            return result
        size = len(self.names) + len(varied)
        by_kind = {is_barrier: Slopes.zeros(size) for is_barrier in {member.is_barrier for member in self.members}}
        for member, own, rates in zip(self.members, sums, linear.rates):
            self._add_derivatives(by_kind[member.is_barrier], result, own, rates)
        if not all(np.isfinite(slopes.information).all() for slopes in by_kind.values()):
            return result._replace(amplitudes=found._replace(log_likelihood=-np.inf))
        return result._replace(of_events=by_kind.get(False), of_barrier=by_kind.get(True))

    def _best_amplitudes(self, sums: list[_Sums], barrier: float) -> tuple[LinearLikelihood, Amplitudes]:
        integrals = np.zeros(len(self.names))
        rates = [self._linear_rates(own, integrals) for own in sums]
        weight = max(barrier, 1.0) if any(member.is_barrier for member in self.members) else barrier
        found = None
        while True:
            weights = [weight / _BARRIER_TIMES if member.is_barrier else 1.0 for member in self.members]
            weighted = [own._replace(weight=own_weight) for own, own_weight in zip(rates, weights)]
            linear = LinearLikelihood(weighted, integrals, self.lowest)
            found = linear.maximum(linear.opening() if found is None else found.values)
            if weight <= barrier:
                return linear, found
            weight = max(barrier, weight / _BARRIER_RATIO)

    def _linear_rates(self, sums: _Sums, integrals: np.ndarray) -> LinearRates:
        """One rate as a function of the amplitudes. Its share of their `integrals` is added to those."""
        names = [name for name in sums.at_times if name is not None]
        positions = np.array([self.positions[name] for name in names], int)
        integrals[positions] += [sums.totals[name][()] for name in names]
        length = len(next(iter(sums.at_times.values()))[()])
        columns = np.array([sums.at_times[name][()] for name in names]).reshape(len(names), length)
        return LinearRates(positions, columns, sums.at_times.get(None, {(): 0.0})[()], 1.0)

    def _add_derivatives(self, slopes: Slopes, result: GroupMaximum, sums: _Sums, rates: LinearRates) -> None:
        """Add one rate's part of the gradient and of both matrices."""
        amplitudes = result.amplitudes.values
        inverse = 1 / rates.at(amplitudes)
        positions = self.positions | {name: len(self.names) + k for k, name in enumerate(result.varied)}
        by_others = np.zeros((len(result.varied), len(inverse)))
        for name, at_times in sums.at_times.items():
            amplitude = 1.0 if name is None else amplitudes[positions[name]]
            for key in at_times.keys() | sums.totals[name].keys():
                values = at_times.get(key)
                # How this coefficient of the rate moves the log-likelihood, to first order.
                effect = (0 if values is None else rates.weight * values @ inverse) - sums.totals[name].get(key, 0)
                rows = [positions[own] for own in key]
                slopes.add_coefficient(rows, amplitude * effect)
                if name is not None:
                    slopes.add_coefficient([positions[name], *rows], effect)
                if len(key) == 1 and values is not None:
                    by_others[rows[0] - len(self.names)] += amplitude * values
        scores = np.vstack([rates.columns, by_others]) * inverse
        own_rows = np.append(rates.positions, np.arange(len(self.names), len(slopes.gradient)))
        products = rates.weight * (scores @ scores.T)
        slopes.information[np.ix_(own_rows, own_rows)] += products
        slopes.score_products[np.ix_(own_rows, own_rows)] += products


@dataclass(frozen=True)
class ProfilePoint:
    """The profile likelihood at some values of the parameters that are no amplitudes."""

    others: Mapping[str, float]
    #: It includes the barrier, and is minus infinity where the model is not valid.
    value: float
    groups: Sequence[GroupMaximum] = ()

    @property
    def values(self) -> dict[str, float]:
        """Those of all the parameters."""
        pairs = (pair for group in self.groups for pair in zip(group.names, group.amplitudes.values.tolist()))
        return {**self.others, **dict(pairs)}


class ProfileLikelihood:
    """That of some events, given the terms of each type's rate."""

    def __init__(self, terms: Sequence[list[RateSummand]], roles: Roles, events: EventSet) -> None:
        if len(roles.others) > MAX_OTHERS:
            raise TooLargeError(
                f"{len(roles.others)} parameters are decays or other shapes, and the limit is {MAX_OTHERS}; "
                "tie or fix some"
            )
        self.roles, self.events = roles, events
        members = [_Scored(own, scored.instants, False) for own, scored in zip(terms, events.scored) if own]
        baselines = ([term for term in own if not isinstance(term.drive, EventDrive)] for own in terms)
        self.guarded = [own for own in baselines if _may_turn_negative(own)]
        members += [_Scored(own, _barrier_times(events), True) for own in self.guarded]
        self._groups = [_Group(own, roles, events) for own in _linked(members, roles)]

    def at(self, others: Mapping[str, float], barrier: float, varied: Sequence[str] | None = None) -> ProfilePoint:
        """With derivatives, if the `varied` parameters are given."""
        setting = Setting(others, frozenset(varied or ()))
        with np.errstate(all="ignore"):
            try:
                if not self.roles.allows(others):
                    return ProfilePoint(others, -np.inf)
                groups = [group.maximum(setting, barrier, varied is not None) for group in self._groups]
            except (HawkesError, np.linalg.LinAlgError, OverflowError):  # as when a function of the marks overflows
                return ProfilePoint(others, -np.inf)
        value = sum(group.amplitudes.log_likelihood for group in groups)
        return ProfilePoint(others, float(value) if np.isfinite(value) else -np.inf, groups)

    def held_back(self, values: Mapping[str, float]) -> set[str]:
        """The parameters of those baselines that only the barrier keeps above 0."""
        names: set[str] = set()
        times, setting = _barrier_times(self.events), Setting(values)
        for terms in self.guarded:
            by_term = np.array([rates_at([term], self.events, times, setting) for term in terms])
            if (by_term.sum(axis=0) < _TOUCHING * np.abs(by_term).sum(axis=0)).any():
                names |= {symbol.name for term in terms for symbol in term.symbols}
        return names

    def slopes(self, point: ProfilePoint, varied: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and minus the second derivatives, at a point that was computed with these varied."""
        gradient, curvature = np.zeros(len(varied)), np.zeros((len(varied), len(varied)))
        positions = {name: k for k, name in enumerate(varied)}
        for group in point.groups:
            rows = np.array([positions[name] for name in group.varied], int)
            first, second = group.profile_slopes(self.roles.has_kinks)
            gradient[rows] += first
            curvature[np.ix_(rows, rows)] += second
        return gradient, curvature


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


def _linked(members: list[_Scored], roles: Roles) -> list[list[_Scored]]:
    """The rates in groups, so that no amplitude is in two."""
    sets = nx.utils.UnionFind(range(len(members)))
    first_user: dict[str, int] = {}
    for k, member in enumerate(members):
        for term in member.terms:
            amplitude, _ = roles.split(term.coefficient)
            if amplitude is not None:
                sets.union(k, first_user.setdefault(amplitude, k))
    return [[members[k] for k in sorted(own)] for own in sorted(sets.to_sets(), key=min)]

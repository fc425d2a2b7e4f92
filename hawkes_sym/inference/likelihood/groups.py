"""Rates that share amplitudes: the best values of those, and the derivatives of the log-likelihood there."""

from __future__ import annotations

from typing import NamedTuple

import networkx as nx
import numpy as np

from hawkes_sym.errors import TooLargeError
from hawkes_sym.inference.likelihood.amplitudes import Amplitudes, LinearLikelihood, LinearRates
from hawkes_sym.inference.likelihood.logged_rates import Barrier, ByAmplitude, LoggedRate
from hawkes_sym.inference.likelihood.parameters import Roles
from hawkes_sym.inference.likelihood.steps import damped_solve
from hawkes_sym.intensity.derivatives import Setting
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.memory import require_memory

#: Each step of the search solves a dense system for the amplitudes of a group.
MAX_TIED_AMPLITUDES = 6000
#: A barrier's weight is lowered from 1 by at most this factor at a time, so that each search starts near its end.
_BARRIER_RATIO = 30
#: The arrays, each as long as a type's events, that one term takes with its derivatives and Newton's copies.
_ARRAYS_FOR_TERM = 6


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


class Group:
    """Rates that share amplitudes."""

    def __init__(self, members: list[LoggedRate], roles: Roles, events: EventSet) -> None:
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
        by_kind = {kind: Slopes.zeros(size) for kind in set(map(type, self.members))}
        for member, own, rates in zip(self.members, sums, linear.rates):
            self._add_derivatives(by_kind[type(member)], result, own, rates)
        if not all(np.isfinite(slopes.information).all() for slopes in by_kind.values()):
            return result._replace(amplitudes=found._replace(log_likelihood=-np.inf))
        return result._replace(of_events=by_kind.get(LoggedRate), of_barrier=by_kind.get(Barrier))

    def _best_amplitudes(self, sums: list[ByAmplitude], barrier: float) -> tuple[LinearLikelihood, Amplitudes]:
        integrals = np.zeros(len(self.names))
        rates = [self._linear_rates(own, integrals) for own in sums]
        weight = max(barrier, 1.0) if any(isinstance(member, Barrier) for member in self.members) else barrier
        found = None
        while True:
            weighted = [own._replace(weight=member.weight(weight)) for own, member in zip(rates, self.members)]
            linear = LinearLikelihood(weighted, integrals, self.lowest)
            found = linear.maximum(linear.opening() if found is None else found.values)
            if weight <= barrier:
                return linear, found
            weight = max(barrier, weight / _BARRIER_RATIO)

    def _linear_rates(self, sums: ByAmplitude, integrals: np.ndarray) -> LinearRates:
        """One rate as a function of the amplitudes. Its share of their `integrals` is added to those."""
        names = [name for name in sums.at_times if name is not None]
        positions = np.array([self.positions[name] for name in names], int)
        integrals[positions] += [sums.totals[name][()] for name in names]
        length = len(next(iter(sums.at_times.values()))[()])
        columns = np.array([sums.at_times[name][()] for name in names]).reshape(len(names), length)
        return LinearRates(positions, columns, sums.at_times.get(None, {(): 0.0})[()], 1.0)

    def _add_derivatives(self, slopes: Slopes, result: GroupMaximum, sums: ByAmplitude, rates: LinearRates) -> None:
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


def linked(members: list[LoggedRate], roles: Roles) -> list[list[LoggedRate]]:
    """The rates in groups, so that no amplitude is in two."""
    sets = nx.utils.UnionFind(range(len(members)))
    first_user: dict[str, int] = {}
    for k, member in enumerate(members):
        for term in member.terms:
            amplitude, _ = roles.split(term.coefficient)
            if amplitude is not None:
                sets.union(k, first_user.setdefault(amplitude, k))
    return [[members[k] for k in sorted(own)] for own in sorted(sets.to_sets(), key=min)]

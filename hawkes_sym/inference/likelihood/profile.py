"""The profile likelihood: the greatest log-likelihood over the amplitudes, as a function of the other parameters.

Types whose rates share no amplitude are maximised apart, in *groups*. So a network costs as much as its types one by
one, and a group is computed again only when a parameter of its own has changed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hawkes_sym.errors import HawkesError, TooLargeError
from hawkes_sym.inference.likelihood.groups import Group, GroupMaximum, linked
from hawkes_sym.inference.likelihood.logged_rates import LoggedRate, barriers_for
from hawkes_sym.inference.likelihood.parameters import Roles
from hawkes_sym.intensity.derivatives import Setting
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.intensity.terms import RateSummand

#: Each step of the search solves a dense system for the parameters that are no amplitudes.
MAX_OTHERS = 500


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
        self.barriers = barriers_for(terms, events)
        rates = [LoggedRate(own, scored.instants) for own, scored in zip(terms, events.scored) if own]
        self._groups = [Group(own, roles, events) for own in linked([*rates, *self.barriers], roles)]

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
        touched = (barrier for barrier in self.barriers if barrier.is_touched(self.events, Setting(values)))
        return {symbol.name for barrier in touched for term in barrier.terms for symbol in term.symbols}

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

"""Simulated events, with their ancestry."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from hawkes_sym.errors import HawkesError, TooLargeError, UnstableModelError, brief, require_choice
from hawkes_sym.memory import require_memory
from hawkes_sym.model.hawkes import Hawkes, process_of
from hawkes_sym.model.process import Process
from hawkes_sym.model.solver import Solver
from hawkes_sym.render.plots import raster
from hawkes_sym.simulation.cluster import Branching, Generation

BYTES_PER_EVENT = 80
#: The most events, before time 0, that a stationary start may be expected to take.
MAX_PAST = 2e9


class Events:
    """One run on (0, end]. Each list has an array for each type, in order of time.

    Attributes
    ----------
    times : list of ndarray
        The layout that tick uses.
    clusters : list of ndarray
        The number of each event's cluster. It is negative if the immigrant came before time 0.
    parents : list of ndarray
        The position of each event's parent in ``np.concatenate(times)``; -1 for an immigrant, and -2
        if the parent came before time 0.
    end : float
    names : tuple
    """

    def __init__(self, generations: list[Generation], end: float, names: tuple[Hashable, ...]) -> None:
        self.end, self.names, self._generations = end, names, generations
        times = self._column("times")
        self.times = [times] if len(names) == 1 else np.split(times[self._by_type], self._bounds)
        for row in self.times:
            row.sort()

    def _column(self, name: str) -> np.ndarray:
        """One field of every event, in order of birth. Ancestry is put in order of time only on request."""
        return np.concatenate([getattr(generation, name) for generation in self._generations])

    @cached_property
    def _bounds(self) -> np.ndarray:
        return np.cumsum(np.bincount(self._column("types"), minlength=len(self.names)))[:-1]

    @property
    def _by_type(self) -> np.ndarray:
        return np.argsort(self._column("types").astype(np.min_scalar_type(len(self.names))), kind="stable")

    @cached_property
    def _order(self) -> np.ndarray:
        groups, times = np.split(self._by_type, self._bounds), self._column("times")
        return np.concatenate([group[np.argsort(times[group])] for group in groups])

    @cached_property
    def clusters(self) -> list[np.ndarray]:
        return np.split(self._column("clusters")[self._order], self._bounds)

    @cached_property
    def parents(self) -> list[np.ndarray]:
        position = np.empty(len(self._order), int)
        position[self._order] = np.arange(len(position))
        parents = self._column("parents")[self._order]
        return np.split(np.where(parents < 0, parents, position[np.maximum(parents, 0)]), self._bounds)

    def plot(self, ax: Any = None) -> Any:
        """Draw a raster coloured by cluster, and return the axes."""
        return raster(ax, self.times, self.clusters, self.names, self.end)

    def __repr__(self) -> str:
        return f"<{sum(map(len, self.times))} events of {len(self.names)} types on (0, {self.end:g}]>"


def positive_number(value: Any, what: str) -> float:
    is_number = isinstance(value, numbers.Real) or (getattr(value, "is_extended_real", False) and value.is_number)
    if isinstance(value, bool) or not is_number or not 0 < float(value) < math.inf:
        raise HawkesError(f"{what}={brief(value)} is not allowed; give a positive, finite number")
    return float(value)


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise HawkesError(f"seed={brief(seed)} is not allowed; give a whole number, 0 or more, or None") from None


def expected_events(process: Process, end: float) -> float:
    """The mean number of events up to `end` from an empty start, or a little more."""
    try:
        stationary = float(process.float_rates.sum()) * end
    except UnstableModelError:
        stationary = math.inf
    if stationary < 1e7:
        return stationary
    # For every s > 0, the count is at most exp(s end) times its Laplace transform.
    edges, best = process.coupling.edges, stationary
    first, inverse = edges.distinct
    delays = np.concatenate([edges.per_edge("delay", first, np.full(len(first), (k + 0.5) / 400)) for k in range(400)])
    delays = delays.reshape(400, -1) / edges.rate[first]
    for s in 2.0 ** np.arange(-3, 6.1, 0.5) / end:
        matrix = edges.matrix(edges.branching() * np.exp(-s * delays).mean(axis=0)[inverse])
        rates = Solver(matrix).solve(process.float_baseline + 1e-300)
        if np.isfinite(rates).all() and (rates > 0).all():
            best = min(best, math.exp(s * end) * float(rates.sum()) / s)
    return best


def simulate(model: Hawkes, end: float, *, seed: Any = None, start: str = "stationary") -> Events:
    """Simulate a model with non-negative kernels on (0, end], by the cluster construction.

    Parameters
    ----------
    model : Hawkes
    end : float
    seed : int or numpy.random.Generator, optional
    start : {"stationary", "empty"}
        The stationary start is exact: it has no burn-in, and so no edge bias.

    Examples
    --------
    >>> events = simulate(Hawkes.exponential(1, branching=0.5, beta=1), 10_000, seed=1)
    >>> round(len(events.times[0]) / events.end)
    2
    """
    process, end = process_of(model), positive_number(end, "end")
    require_choice("start", start, ("stationary", "empty"))
    branching = Branching(process, generator(seed))
    expected = float(process.float_rates.sum()) * end if start == "stationary" else expected_events(process, end)
    require_memory(BYTES_PER_EVENT * expected, f"a run of about {expected:.3g} events", "give a shorter end")
    founders = []
    if start == "stationary":
        _require_short_past(process)
        founders.append(branching.arrivals(end))
    founders.append(branching.immigrants(branching.rng.poisson(process.float_baseline * end), end))
    generations, count = [], 0
    for first in founders:
        for generation in branching.generations(first, end, count):
            generations.append(generation)
            if (count := count + len(generation.times)) > 2 * expected + 1e6:
                require_memory(BYTES_PER_EVENT * count, f"this run, at {count} events,", "give a shorter end")
    return Events(generations, end, model.names)


def _require_short_past(process: Process) -> None:
    immigration = float(process.float_baseline.sum())
    cluster = float(process.float_rates.sum()) / immigration if immigration else 0.0
    if cluster**2 > MAX_PAST:
        raise TooLargeError(
            f"the model is so near critical that a cluster has {cluster:.3g} events on average, and a stationary "
            f'start would take more than {MAX_PAST:.0e} of them; use start="empty"'
        )

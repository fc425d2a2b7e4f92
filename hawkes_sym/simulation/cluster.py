"""The cluster construction of a Hawkes process, a whole generation at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.kernels.sampled import joined_edges
from hawkes_sym.memory import require_memory
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.opaque import vectorised

#: The parent of an immigrant, and of an event whose parent came before time 0.
IMMIGRANT, EARLIER = -1, -2
_POOL = 50_000
#: A function of times and types.
_Share = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Generation(NamedTuple):
    times: np.ndarray
    types: np.ndarray
    clusters: np.ndarray
    #: Positions among all the events so far, or one of the two codes above.
    parents: np.ndarray
    #: A column for each of the model's marks.
    marks: np.ndarray

    def where(self, kept: np.ndarray) -> Generation:
        return self if kept.dtype == bool and kept.all() else Generation(*(column[kept] for column in self))


def _narrow(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(np.int32) if numbers.max(initial=0) < 2**31 else numbers


def join(generations: list[Generation]) -> Generation:
    return Generation(*map(np.concatenate, zip(*generations)))


class _Choice:
    """Draws edges at one end's type, with probability proportional to given weights."""

    def __init__(self, ends: np.ndarray, weights: np.ndarray, dim: int) -> None:
        self.order = np.argsort(ends, kind="stable")
        self.totals = np.bincount(ends, weights, dim)
        shares = weights[self.order] / np.maximum(self.totals[ends[self.order]], 1e-300)
        self.cumulative = np.cumsum(shares)
        self.last = np.cumsum(np.bincount(ends, minlength=dim)) - 1
        self.top = np.append(self.cumulative, 0)[self.last]

    def draw(self, types: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if len(self.order) == 1:
            return np.zeros(len(types), int)
        found = np.searchsorted(self.cumulative, self.top[types] - rng.random(len(types)))
        return self.order[np.minimum(found, self.last[types])]


class Branching:
    """A numeric model with non-negative kernels, and a source of random numbers.

    Kernels that have no integral are followed only up to a delay of `horizon`.
    """

    def __init__(self, process: Process, rng: np.random.Generator, horizon: float) -> None:
        process.require_numeric("a simulation")
        if pair := process.negative_pair():
            raise HawkesError(
                f"kernel[{pair[0]}][{pair[1]}] is negative, and in the cluster construction an event can only add "
                "children; simulation needs non-negative kernels"
            )
        self.process, self.rng, marks = process, rng, process.marks
        components = marks.components or [(sp.S.One, process.coupling)]
        self._functions = [function for function, _ in components]
        by_component = [coupling.edges_up_to(horizon) for _, coupling in components]
        self.edges = joined_edges(by_component)
        #: For each edge, its component, and its mean number of children.
        self._component = np.repeat(np.arange(len(components)), [len(edges.rate) for edges in by_component])
        plain = self.edges.branching()
        self.means = plain * np.array([float(marks.mean(f).value) for f in self._functions])[self._component]
        self._children = [
            _Choice(self.edges.source, plain * (self._component == m), process.dim) for m in range(len(components))
        ]
        self._type = np.min_scalar_type(-process.dim)

    def _marks(self, count: int) -> np.ndarray:
        laws = self.process.marks.laws
        return np.column_stack([law.sample(self.rng, count) for _, law in laws]) if laws else np.empty((count, 0))

    def _factors(self, component: int, marks: np.ndarray) -> np.ndarray:
        symbols = tuple(mark for mark, _ in self.process.marks.laws)
        return vectorised(self._functions[component], symbols)(*marks.T)

    def _parents_marks(self, edges: np.ndarray) -> np.ndarray:
        """Marks for events that are known to have a child along these edges, which favours the fertile ones."""
        marks = self._marks(len(edges))
        for m in np.unique(self._component[edges]) if self.process.marks.components else ():
            pool, cumulative = self._pools[m]
            chosen = self._component[edges] == m
            marks[chosen] = pool[np.searchsorted(cumulative, cumulative[-1] * self.rng.random(chosen.sum()))]
        return marks

    @cached_property
    def _pools(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each component, many marks with their cumulative weights."""
        values, weights = zip(*(law.weighted_sample(self.rng, _POOL) for _, law in self.process.marks.laws))
        pool, own = np.column_stack(values), np.prod(weights, axis=0)
        return [(pool, np.cumsum(own * self._factors(m, pool))) for m in range(len(self._functions))]

    def _delays(self, edges: np.ndarray, share: np.ndarray | float = 1.0) -> np.ndarray:
        """Delays along these edges, drawn from the last `share` of each one's distribution."""
        shares = (1 - self.rng.random(len(edges))) * share
        return self.edges.per_edge("delay", edges, shares) / self.edges.rate[edges]

    def immigrants(self, counts: np.ndarray, end: float) -> Generation:
        """This many of each type, uniform on (0, end]."""
        types = np.repeat(np.arange(len(counts), dtype=self._type), counts)
        return self.founders(end * (1 - self.rng.random(len(types))), types)

    def founders(self, times: np.ndarray, types: np.ndarray) -> Generation:
        """Immigrants at these times, each with a cluster of its own."""
        total = len(times)
        parents = np.broadcast_to(np.int32(IMMIGRANT), total)
        return Generation(times, types.astype(self._type), _narrow(np.arange(total)), parents, self._marks(total))

    def children(self, parents: Generation, offset: int = 0) -> Generation:
        count, is_marked = len(parents.times), bool(self.process.marks.components)
        found = []
        for m, choice in enumerate(self._children):
            if len(choice.totals) == 1 and not is_marked:
                # One Poisson total, shared out uniformly, is faster than a draw for each parent.
                chosen = np.sort(self.rng.integers(max(count, 1), size=self.rng.poisson(choice.totals[0] * count)))
            else:
                means = choice.totals[parents.types] * (self._factors(m, parents.marks) if is_marked else 1)
                if is_marked:
                    require_memory(80 * means.sum(), "the children of the largest marks", "give a lighter tail")
                chosen = np.repeat(np.arange(count), self.rng.poisson(means))
            found.append((chosen, choice.draw(parents.types[chosen], self.rng)))
        chosen, edges = found[0] if len(found) == 1 else map(np.concatenate, zip(*found))
        times, types = parents.times[chosen] + self._delays(edges), self.edges.receiver[edges].astype(self._type)
        return Generation(times, types, parents.clusters[chosen], _narrow(chosen + offset), self._marks(len(times)))

    def generations(self, first: Generation, end: float, offset: int = 0) -> Iterator[Generation]:
        """`first`, and then its descendants up to time `end`. Positions count from `offset`."""
        current = first
        yield current
        while len(current.times):
            following = self.children(current, offset)
            offset += len(current.times)
            current = following.where(following.times <= end)
            yield current

    def arrivals(self, end: float, baseline: np.ndarray, share: _Share | None = None) -> Generation:
        """The events in (0, end] whose parents came before 0, in the stationary process. No past is cut off.

        Call such a parent and child a crossing. Crossings have a known intensity, so candidates are
        drawn from it. Around each, its cluster's past is grown: its line of ancestors, and all their
        other descendants. That finds a cluster with K crossings K times too often, so it is kept
        only if the candidate has the least of K uniform lots; most are dropped within a few steps.

        Where the true baseline is only a `share` of this one, each cluster is kept with that chance.
        """
        rates = self.process.solver.solve(baseline)
        flows = self.means * rates[self.edges.source]
        ancestors = _Choice(self.edges.receiver, flows, self.process.dim)
        own, spine = self._crossings(flows, end)
        lots, alive = self.rng.random(len(own.times)), np.ones(len(own.times), bool)
        found, frontier = [own], spine
        while len(frontier.times):
            born = self.children(frontier)
            crossing = born.where((born.times > 0) & (born.times <= end))
            alive[crossing.clusters[self.rng.random(len(crossing.times)) < lots[crossing.clusters]]] = False
            found.append(crossing)
            has_parent = self.rng.random(len(spine.times)) * rates[spine.types] > baseline[spine.types]
            has_parent &= ancestors.totals[spine.types] > 0
            if share is not None:
                roots = spine.where(~has_parent)
                alive[roots.clusters[self.rng.random(len(roots.times)) >= share(roots.times, roots.types)]] = False
            spine = spine.where(has_parent & alive[spine.clusters])
            edges = ancestors.draw(spine.types, self.rng)
            spine = spine._replace(times=spine.times - self._delays(edges), types=self.edges.source[edges])
            spine = spine._replace(marks=self._parents_marks(edges))
            frontier = join([spine, born.where((born.times <= 0) & alive[born.clusters])])
        kept = join(found)
        kept = kept.where(alive[kept.clusters])
        numbers = np.unique(kept.clusters, return_inverse=True)[1]
        earlier = np.full(len(numbers), EARLIER, np.int32)
        return Generation(kept.times, kept.types.astype(self._type), -1 - _narrow(numbers), earlier, kept.marks)

    def _crossings(self, flows: np.ndarray, end: float) -> tuple[Generation, Generation]:
        """Poisson candidates for the children and their parents, by thinning on doubling stretches of time."""
        edges, active = self.edges, np.flatnonzero(flows > 0)
        scales = np.array([min(profile.landmarks) for profile in edges.profiles])[edges.kind] / edges.rate
        chosen, times, delays = [active[:0]], [np.zeros(0)], [np.zeros(0)]
        low, high = 0.0, min(end, scales.min(initial=end) / 2)
        while low < end and len(active):
            share = edges.per_edge("survival", active, low * edges.rate[active])
            picks = np.repeat(np.arange(len(active)), self.rng.poisson(flows[active] * share * (high - low)))
            chosen.append(active[picks])
            times.append(high - (high - low) * self.rng.random(len(picks)))
            delays.append(self._delays(active[picks], share[picks]))
            active, low, high = active[share > 0], high, min(end, 2 * high)
        edge, time, delay = np.concatenate(chosen), np.concatenate(times), np.concatenate(delays)
        crosses = delay >= time
        edge, time, delay = edge[crosses], time[crosses], delay[crosses]
        numbers = np.arange(len(edge))
        children = Generation(time, edges.receiver[edge], numbers, numbers, self._marks(len(edge)))
        return children, Generation(time - delay, edges.source[edge], numbers, numbers, self._parents_marks(edge))

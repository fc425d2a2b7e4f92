"""The cluster construction of a Hawkes process, a whole generation at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.model.process import Process

#: The parent of an immigrant, and of an event whose parent came before time 0.
IMMIGRANT, EARLIER = -1, -2


class Generation(NamedTuple):
    times: np.ndarray
    types: np.ndarray
    clusters: np.ndarray
    #: Positions among all the events so far, or one of the two codes above.
    parents: np.ndarray

    def where(self, kept: np.ndarray) -> Generation:
        return self if kept.dtype == bool and kept.all() else Generation(*(column[kept] for column in self))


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
    """A numeric model with non-negative kernels, and a source of random numbers."""

    def __init__(self, process: Process, rng: np.random.Generator) -> None:
        process.require_numeric("a simulation")
        if pair := process.coupling.negative_pair():
            raise HawkesError(
                f"kernel[{pair[0]}][{pair[1]}] is negative, and in the cluster construction an event can only add "
                "children; simulation needs non-negative kernels"
            )
        self.process, self.rng, self.edges = process, rng, process.coupling.edges
        self.means = self.edges.branching()
        self._children = _Choice(self.edges.source, self.means, process.dim)

    def _delays(self, edges: np.ndarray, share: np.ndarray | float = 1.0) -> np.ndarray:
        """Delays along these edges, drawn from the last `share` of each one's distribution."""
        shares = (1 - self.rng.random(len(edges))) * share
        return self.edges.per_edge("delay", edges, shares) / self.edges.rate[edges]

    def immigrants(self, counts: np.ndarray, end: float) -> Generation:
        """This many of each type, uniform on (0, end]."""
        total = int(counts.sum())
        types = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        return Generation(
            end * (1 - self.rng.random(total)), types, np.arange(total), np.broadcast_to(IMMIGRANT, total)
        )

    def children(self, parents: Generation, offset: int = 0) -> Generation:
        means = self._children.totals
        if len(means) == 1:  # one Poisson total, shared out uniformly, is faster than a draw for each parent
            count = len(parents.times)
            chosen = np.sort(self.rng.integers(max(count, 1), size=self.rng.poisson(means[0] * count)))
        else:
            chosen = np.repeat(np.arange(len(parents.times)), self.rng.poisson(means[parents.types]))
        edges = self._children.draw(parents.types[chosen], self.rng)
        times = parents.times[chosen] + self._delays(edges)
        return Generation(times, self.edges.receiver[edges].astype(np.int32), parents.clusters[chosen], chosen + offset)

    def generations(self, first: Generation, end: float, offset: int = 0) -> Iterator[Generation]:
        """`first`, and then its descendants up to time `end`. Positions count from `offset`."""
        current = first
        yield current
        while len(current.times):
            following = self.children(current, offset)
            offset += len(current.times)
            current = following.where(following.times <= end)
            yield current

    def arrivals(self, end: float) -> Generation:
        """The events in (0, end] whose parents came before 0, in the stationary process. No past is cut off.

        Call such a parent and child a crossing. Crossings have a known intensity, so candidates are
        drawn from it. Around each, its cluster's past is grown: its line of ancestors, and all their
        other descendants. That finds a cluster with K crossings K times too often, so it is kept
        only if the candidate has the least of K uniform marks; most are dropped within a few steps.
        """
        rates, baseline = self.process.float_rates, self.process.float_baseline
        flows = self.means * rates[self.edges.source]
        ancestors = _Choice(self.edges.receiver, flows, self.process.dim)
        own, spine = self._crossings(flows, end)
        marks, alive = self.rng.random(len(own.times)), np.ones(len(own.times), bool)
        found, frontier = [own], spine
        while len(frontier.times):
            born = self.children(frontier)
            crossing = born.where((born.times > 0) & (born.times <= end))
            alive[crossing.clusters[self.rng.random(len(crossing.times)) < marks[crossing.clusters]]] = False
            found.append(crossing)
            has_parent = self.rng.random(len(spine.times)) * rates[spine.types] > baseline[spine.types]
            spine = spine.where(has_parent & alive[spine.clusters] & (ancestors.totals[spine.types] > 0))
            edges = ancestors.draw(spine.types, self.rng)
            spine = spine._replace(times=spine.times - self._delays(edges), types=self.edges.source[edges])
            frontier = join([spine, born.where((born.times <= 0) & alive[born.clusters])])
        kept = join(found)
        kept = kept.where(alive[kept.clusters])
        numbers = np.unique(kept.clusters, return_inverse=True)[1]
        return Generation(kept.times, kept.types.astype(np.int32), -1 - numbers, np.full(len(numbers), EARLIER))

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
        return Generation(time, edges.receiver[edge], numbers, numbers), Generation(
            time - delay, edges.source[edge], numbers, numbers
        )

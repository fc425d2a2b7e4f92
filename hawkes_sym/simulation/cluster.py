"""The cluster construction of a Hawkes process, a whole generation at a time.

Immigrants arrive as a Poisson process at the baseline. Every event of type j has a Poisson number of children of type
i, whose mean is the integral of kernel[i][j] and whose delays have that kernel as their density. An immigrant with all
its descendants is a cluster. See Hawkes and Oakes (1974), "A cluster process representation of a self-exciting
process".

The kernels are held as a list of *edges*, one for each part of each kernel. A marked kernel is a sum of *components*,
each a function of the parent's marks times a kernel without marks.

Seeded results depend on the order of the draws here.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.kernels.sampled import joined_edges
from hawkes_sym.memory import require_memory
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.in_numpy import vectorised

#: In place of a parent's position: for an immigrant, and for an event whose parent came before the start.
IMMIGRANT = -1
EARLIER = -2
#: A floor for a divisor that may be 0, which leaves any other size as it is.
TINY = 1e-300
#: The memory allowed for each child while a generation is drawn, which is ten doubles.
_BYTES_PER_CHILD = 80


class Generation(NamedTuple):
    """Some events as columns, usually those with the same number of ancestors. Times count from the start."""

    times: np.ndarray
    types: np.ndarray
    #: The number of each event's cluster.
    clusters: np.ndarray
    #: The position of each event's parent among all the events so far, or `IMMIGRANT` or `EARLIER`.
    parents: np.ndarray
    #: A column for each of the model's marks.
    marks: np.ndarray

    def where(self, kept: np.ndarray) -> Generation:
        """The events that a mask or a list of positions selects."""
        if kept.dtype == bool and kept.all():
            return self
        return Generation(*(column[kept] for column in self))


def join(generations: list[Generation]) -> Generation:
    """The events of several generations, one after another."""
    return Generation(*map(np.concatenate, zip(*generations)))


def narrowed(numbers: np.ndarray) -> np.ndarray:
    """Integers in 32 bits if they fit, which saves memory in a long run."""
    return numbers.astype(np.int32) if numbers.max(initial=0) < 2**31 else numbers


class EdgeChooser:
    """Draws one of the edges that have a given type at one end, with chances in proportion to their weights.

    This is inversion of the distribution function. The edges are sorted by that end, and the chances of all types are
    summed up in one array, so that one search serves events of all types.
    """

    def __init__(self, ends: np.ndarray, weights: np.ndarray, dim: int) -> None:
        #: For each type, the sum of its edges' weights.
        self.totals = np.bincount(ends, weights, dim)
        self._order = np.argsort(ends, kind="stable")
        chances = weights[self._order] / np.maximum(self.totals[ends[self._order]], TINY)
        self._cumulative = np.cumsum(chances)
        # For each type, the place of its last edge, and the sum up to there.
        self._last = np.cumsum(np.bincount(ends, minlength=dim)) - 1
        self._top = np.append(self._cumulative, 0)[self._last]

    def draw(self, types: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """An edge for each of these types."""
        if len(self._order) == 1:
            return np.zeros(len(types), int)
        places = np.searchsorted(self._cumulative, self._top[types] - rng.random(len(types)))
        return self._order[np.minimum(places, self._last[types])]


class Branching:
    """Draws immigrants and their descendants, for a numeric model with non-negative kernels.

    Kernels that have no integral are followed only up to a delay of `horizon`.
    """

    def __init__(self, process: Process, rng: np.random.Generator, horizon: float) -> None:
        process.require_numeric("a simulation")
        if pair := process.negative_pair():
            raise HawkesError(
                f"kernel[{pair[0]}][{pair[1]}] is negative, and in the cluster construction an event can only add "
                "children; simulation needs non-negative kernels"
            )
        self.process = process
        self.rng = rng
        #: The smallest kind of integer that holds a type.
        self.type_dtype = np.min_scalar_type(-process.dim)

        components = process.components
        #: For each component, its function of the parent's marks.
        self.functions = [function for function, _ in components]
        by_component = [coupling.edges_up_to(horizon) for _, coupling in components]
        self.edges = joined_edges(by_component)
        #: For each edge, the component that it belongs to.
        self.component_of = np.repeat(np.arange(len(components)), [len(edges.rate) for edges in by_component])

        integrals = self.edges.branching()
        mean_factors = np.array([float(process.marks.mean(function).value) for function in self.functions])
        #: For each edge, its mean number of children.
        self.means = integrals * mean_factors[self.component_of]
        self._choosers = [
            EdgeChooser(self.edges.source, np.where(self.component_of == component, integrals, 0.0), process.dim)
            for component in range(len(components))
        ]

    def draw_marks(self, count: int) -> np.ndarray:
        """Marks for this many events, with a row for each."""
        laws = self.process.marks.laws
        if not laws:
            return np.empty((count, 0))
        return np.column_stack([law.sample(self.rng, count) for _, law in laws])

    def factors(self, component: int, marks: np.ndarray) -> np.ndarray:
        """By how much each row of marks multiplies a component of the kernels."""
        symbols = tuple(mark for mark, _ in self.process.marks.laws)
        return vectorised(self.functions[component], symbols)(*marks.T)

    def draw_delays(self, edges: np.ndarray, tail: np.ndarray | float = 1.0) -> np.ndarray:
        """Delays along these edges, by inversion. Each is from the longest share `tail` of its distribution."""
        survivals = (1 - self.rng.random(len(edges))) * tail
        return self.edges.per_edge("delay", edges, survivals) / self.edges.rate[edges]

    def immigrants(self, counts: np.ndarray, end: float) -> Generation:
        """This many immigrants of each type, uniform on (0, end]."""
        types = np.repeat(np.arange(len(counts), dtype=self.type_dtype), counts)
        return self.founders(end * (1 - self.rng.random(len(types))), types)

    def founders(self, times: np.ndarray, types: np.ndarray) -> Generation:
        """Immigrants at these times, each with a cluster of its own."""
        count = len(times)
        return Generation(
            times,
            types.astype(self.type_dtype),
            clusters=narrowed(np.arange(count)),
            parents=np.broadcast_to(np.int32(IMMIGRANT), count),
            marks=self.draw_marks(count),
        )

    def children(self, parents: Generation, offset: int = 0) -> Generation:
        """All the children of some events, the first of which has the position `offset`."""
        births = [self._births(parents, component) for component in range(len(self._choosers))]
        # One component is the usual case, and needs no copy.
        parent, edge = births[0] if len(births) == 1 else map(np.concatenate, zip(*births))
        return Generation(
            times=parents.times[parent] + self.draw_delays(edge),
            types=self.edges.receiver[edge].astype(self.type_dtype),
            clusters=parents.clusters[parent],
            parents=narrowed(parent + offset),
            marks=self.draw_marks(len(edge)),
        )

    def _births(self, parents: Generation, component: int) -> tuple[np.ndarray, np.ndarray]:
        """For each child through one component of the kernels, its parent's place in `parents`, and its edge."""
        chooser = self._choosers[component]
        count = len(parents.times)
        is_marked = bool(self.process.marks.components)
        if self.process.dim == 1 and not is_marked:
            # All parents are alike. One Poisson total, shared out uniformly, is faster than a draw for each.
            total = self.rng.poisson(chooser.totals[0] * count)
            parent = np.sort(self.rng.integers(max(count, 1), size=total))
        else:
            means = chooser.totals[parents.types]
            if is_marked:
                means = means * self.factors(component, parents.marks)
                size = _BYTES_PER_CHILD * means.sum()
                require_memory(size, "the children of the largest marks", "give a lighter tail")
            parent = np.repeat(np.arange(count), self.rng.poisson(means))
        return parent, chooser.draw(parents.types[parent], self.rng)

    def generations(self, first: Generation, end: float, offset: int = 0) -> Iterator[Generation]:
        """`first`, and then each generation of its descendants up to time `end`. Positions count from `offset`."""
        current = first
        yield current
        while len(current.times):
            following = self.children(current, offset)
            offset += len(current.times)
            current = following.where(following.times <= end)
            yield current

"""The orders that the times of some observables can have.

Some pairs of times are settled: by their symbols being positive, because a window cannot end before it begins, or
because nothing is observed before the process starts. A *sequence* lists all the times, by their numbers, in an order
that keeps those pairs.

>>> from hawkes_sym.model.readings import Counted, Intensity
>>> s, t = sp.symbols("s t", positive=True)
>>> orders = TimeOrders([(Counted(times=(sp.S.Zero, s)),), (Intensity(times=(t,)),)], origin=None)
>>> orders.times, list(orders.sequences())
([0, s, t], [(0, 1, 2), (0, 2, 1)])
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import sympy as sp

from hawkes_sym.cumulants.windows import Order
from hawkes_sym.errors import HawkesError
from hawkes_sym.model.readings import Leaf
from hawkes_sym.scalars.conditions import compare

#: The numbers of all the times, earliest first.
TimeSequence: TypeAlias = tuple[int, ...]


class TimeOrders:
    """The distinct times of some leaves, with the pairs whose order is settled."""

    def __init__(self, leaves: Sequence[Leaf], origin: sp.Expr | None) -> None:
        self._leaves = leaves
        self._origin = origin
        given = [time for leaf in leaves for reading in leaf for time in reading.times]
        if origin is not None:
            given.insert(0, origin)
        distinct, first_equal, settled = _compared(list(dict.fromkeys(given)))
        for earlier, later in self._required_pairs():
            if first_equal[earlier] != first_equal[later]:
                settled.add((first_equal[earlier], first_equal[later]))

        #: In an order that keeps the settled pairs. A time's number is its place here.
        self.times = _in_settled_order(distinct, settled)
        self._numbers = {time: self.times.index(first) for time, first in first_equal.items()}
        #: For each time, the numbers of all those that are sure not to come after it.
        self._before: list[set[int]] = []
        for later in self.times:
            direct = [k for k, earlier in enumerate(self.times) if (earlier, later) in settled]
            self._before.append(set(direct).union(*(self._before[k] for k in direct)))

    def _required_pairs(self) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """The pairs that must be in order for the observables to have a meaning."""
        for reading in dict.fromkeys(reading for leaf in self._leaves for reading in leaf):
            yield from itertools.pairwise(reading.times)
            if self._origin is not None:
                yield self._origin, reading.given_times[0]

    @property
    def is_settled(self) -> bool:
        """Whether there is only one sequence."""
        return all(len(before) == number for number, before in enumerate(self._before))

    def settled_pairs(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The pairs whose order is settled, except those that follow from others."""
        pairs = []
        for later, before in enumerate(self._before):
            indirect = set().union(*(self._before[k] for k in before))
            pairs += [(self.times[earlier], self.times[later]) for earlier in sorted(before - indirect)]
        return pairs

    def _can_follow(self, begun: TimeSequence) -> list[int]:
        return [k for k, before in enumerate(self._before) if k not in begun and before.issubset(begun)]

    def sequences(self, begun: TimeSequence = ()) -> Iterator[TimeSequence]:
        """Every sequence that begins with these times."""
        if len(begun) == len(self.times):
            yield begun
        for number in self._can_follow(begun):
            yield from self.sequences((*begun, number))

    def sorted_by(self, ranks: Sequence[float]) -> TimeSequence:
        """The sequence that follows a rank for each time, as far as the settled pairs allow."""
        sequence: TimeSequence = ()
        for _ in self.times:
            sequence += (min(self._can_follow(sequence), key=ranks.__getitem__),)
        return sequence

    def order(self, sequence: Sequence[int]) -> Order:
        """A sequence as the algebras take it. A time before the origin, where nothing happens, is moved up to it."""
        first = 0 if self._origin is None else sequence.index(self._numbers[self._origin])

        def place(time: sp.Expr) -> int:
            return max(sequence.index(self._numbers[time]) - first, 0)

        places = tuple(tuple(tuple(map(place, reading.times)) for reading in leaf) for leaf in self._leaves)
        return Order(tuple(self.times[number] for number in sequence[first:]), places)


def _compared(times: list[sp.Expr]) -> tuple[list[sp.Expr], dict[sp.Expr, sp.Expr], set[tuple[sp.Expr, sp.Expr]]]:
    """The distinct times; for each time the first that equals it; and the pairs that positive symbols put in order."""
    distinct: list[sp.Expr] = []
    first_equal = {}
    settled = set()
    for time in times:
        signs = {other: compare(time, other) for other in distinct}
        first_equal[time] = next((other for other in distinct if signs[other] == 0), time)
        if first_equal[time] is time:
            distinct.append(time)
            settled |= {(other, time) for other, sign in signs.items() if sign == 1}
            settled |= {(time, other) for other, sign in signs.items() if sign == -1}
    return distinct, first_equal, settled


def _in_settled_order(times: list[sp.Expr], settled: set[tuple[sp.Expr, sp.Expr]]) -> list[sp.Expr]:
    """The times in their given order, except where a settled pair needs another."""
    waiting = list(times)
    ordered = []
    while waiting:
        free = (time for time in waiting if not any((other, time) in settled for other in waiting))
        time = next(free, None)
        if time is None:
            raise HawkesError(
                f"no order of the times {', '.join(map(str, waiting))} has every window end after it begins, and after "
                "the process starts; check the ends of the windows"
            )
        waiting.remove(time)
        ordered.append(time)
    return ordered

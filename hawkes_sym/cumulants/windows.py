"""Windows and other times: reading them, checking them, and putting them in order."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key, reduce
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from hawkes_sym.cumulants.request import Request
from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.model.observables import Instant, Leaf, Reading, SharedInstant, require_ordered
from hawkes_sym.model.problem import Problem, placed
from hawkes_sym.model.weights import Weights
from hawkes_sym.scalars.exact import compare, exact, is_sequence, show

Window: TypeAlias = tuple[sp.Expr, sp.Expr]


class Order(NamedTuple):
    #: Distinct and increasing.
    times: tuple[sp.Expr, ...]
    #: For each reading of each leaf, the positions of its times among them.
    places: tuple[tuple[tuple[int, ...], ...], ...]


def read_windows(windows: Any, order: int) -> list[Window]:
    example = 'give None, "nested", or one (a, b) for each count, such as [(0, "T"), ("T", "2*T")]'
    if not is_sequence(windows) or not all(is_sequence(window) and len(window) == 2 for window in windows):
        raise HawkesError(f"windows={brief(windows)} is not a list of pairs; {example}")
    if len(windows) != order:
        raise HawkesError(f"there are {len(windows)} windows for {order} counts; {example}")
    return [
        (exact(a, f"the end of windows[{k}]"), exact(b, f"the end of windows[{k}]")) for k, (a, b) in enumerate(windows)
    ]


def check_times(readings: Sequence[Reading], origin: sp.Expr | None) -> None:
    for times in dict.fromkeys(reading.times for reading in readings):
        if len(times) == 2:
            require_ordered(*times)
        if origin is not None and compare(times[0], origin) == -1:
            first, *last = map(show, times)
            subject = f"the window ({first}, {last[0]}] begins" if last else f"the time {first} is"
            other = ', or use start="stationary"' * (origin == 0)
            raise HawkesError(
                f"{subject} before {show(origin)}, where the process starts; begin at {show(origin)} or later{other}"
            )


def sorted_times(leaves: Sequence[Leaf], origin: sp.Expr | None) -> Order:
    def decided(a: sp.Expr, b: sp.Expr) -> int:
        if (sign := compare(a, b)) is not None:
            return sign
        if origin in (a, b):  # a time before the start is refused when it gets its value
            return -1 if a == origin else 1
        raise HawkesError(
            f"cannot tell which of the times or window ends {a} and {b} comes first; write the later one as the "
            'earlier one plus a positive symbol, such as "T + lag", or give numbers'
        )

    given = [time for leaf in leaves for reading in leaf for time in reading.times]
    times: list[sp.Expr] = []
    position = {}
    for time in sorted(dict.fromkeys(given if origin is None else [origin, *given]), key=cmp_to_key(decided)):
        if not times or decided(times[-1], time):
            times.append(time)
        position[time] = len(times) - 1
    places = tuple(tuple(tuple(position[time] for time in reading.times) for reading in leaf) for leaf in leaves)
    return Order(tuple(times), places)


def problem_of(request: Request, order: Order) -> Problem:
    """The request for one order of its times. Instants with the same place are the same event."""
    leaves = placed(request.leaves, order.places)
    if all(type(leaf[0]) is Instant for leaf in leaves) and len(order.times) < len(leaves):
        groups = [[leaf[0] for leaf in leaves if leaf[0].times == (k,)] for k in range(len(order.times))]
        if request.terms is None:
            # Over all trees, leaves that coincide act as one leaf of a density of lower order.
            weights = [reduce(Weights.times, (reading.weights for reading in group)) for group in groups]
            leaves = tuple((Instant(times=group[0].times, weights=w),) for group, w in zip(groups, weights))
        else:
            leaves = tuple(
                (SharedInstant(times=r.times, weights=r.weights) if len(groups[r.times[0]]) > 1 else r,)
                for (r,) in leaves
            )
    return Problem(request.process, request.start, leaves, order.times, request.fold(leaves))

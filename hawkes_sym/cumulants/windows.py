"""Windows and other times: reading them, checking them, and the problem for one order of them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import sympy as sp

from hawkes_sym.cumulants.request import Request
from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.model.problem import Problem, placed
from hawkes_sym.model.readings import Instant, Leaf, Reading, SharedInstant, require_ordered
from hawkes_sym.model.weights import Weights
from hawkes_sym.scalars.arrays import is_sequence
from hawkes_sym.scalars.conditions import compare
from hawkes_sym.scalars.exact import exact, read_end
from hawkes_sym.scalars.expanding import difference
from hawkes_sym.scalars.messages import show
from hawkes_sym.scalars.types import Parameter

#: The ends of the window (a, b].
Window: TypeAlias = tuple[sp.Expr, sp.Expr]


class Order(NamedTuple):
    """One order of the times of a quantity."""

    #: Distinct and increasing, in the original symbols. The first is the start's origin, if it has one.
    times: tuple[sp.Expr, ...]
    #: For each reading of each leaf, the positions of its times among them.
    places: tuple[tuple[tuple[int, ...], ...], ...]

    @property
    def gaps(self) -> list[sp.Expr]:
        """The lengths between neighbouring times."""
        return [difference(later, earlier) for earlier, later in itertools.pairwise(self.times)]


def read_windows(windows: Sequence[Sequence[Parameter]], count: int) -> list[Window]:
    """The exact ends of the windows that a user gave for so many counts."""
    example = 'give None, "nested", or one (a, b) for each count, such as [(0, "T"), ("T", "2*T")]'
    if not is_sequence(windows) or not all(is_sequence(window) and len(window) == 2 for window in windows):
        raise HawkesError(f"windows={brief(windows)} is not a list of pairs; {example}")
    if len(windows) != count:
        raise HawkesError(f"there are {len(windows)} windows for {count} counts; {example}")
    found = []
    for k, (begin, end) in enumerate(windows):
        what = f"the end of windows[{k}]"
        found.append((exact(begin, what), read_end(end, what)))
    return found


def check_times(readings: Sequence[Reading], origin: sp.Expr | None) -> None:
    """Refuse a window that ends before it begins, and a time before the origin of the process."""
    for reading in dict.fromkeys(readings):
        if len(reading.times) == 2:
            require_ordered(*reading.times)
        if origin is not None and compare(reading.given_times[0], origin) == -1:
            raise _before_origin(reading.given_times, origin)


def _before_origin(times: Sequence[sp.Expr], origin: sp.Expr) -> HawkesError:
    if len(times) == 1:
        subject = f"the time {show(times[0])} is"
    else:
        subject = f"the window ({show(times[0])}, {show(times[1])}] begins"
    remedy = f"begin at {show(origin)} or later"
    if origin == 0:
        remedy += ', or use start="stationary"'
    return HawkesError(f"{subject} before {show(origin)}, where the process starts; {remedy}")


def problem_of(request: Request, order: Order) -> Problem:
    """The request for one order of its times. Instants with the same place are the same event."""
    leaves = placed(request.leaves, order.places)
    if all(type(leaf[0]) is Instant for leaf in leaves) and len(order.times) < len(leaves):
        instants = [leaf[0] for leaf in leaves]
        leaves = _merged(instants, len(order.times)) if request.terms is None else _marked_as_shared(instants)
    return Problem(request.process, request.start, leaves, order.times, request.fold(leaves))


def _merged(instants: Sequence[Reading], place_count: int) -> tuple[Leaf, ...]:
    """One leaf for each place. In the sum over all trees, coinciding leaves act as one leaf of a lower density."""
    leaves = []
    for place in range(place_count):
        group = [instant for instant in instants if instant.times == (place,)]
        weights = reduce(Weights.times, (instant.weights for instant in group))
        leaves.append((Instant(times=group[0].times, weights=weights),))
    return tuple(leaves)


def _marked_as_shared(instants: Sequence[Reading]) -> tuple[Leaf, ...]:
    """The leaves of chosen trees. Those trees need every leaf, so the ones that coincide are only marked."""
    places = [instant.times for instant in instants]
    leaves: list[Leaf] = []
    for instant in instants:
        if places.count(instant.times) > 1:
            leaves.append((SharedInstant(times=instant.times, weights=instant.weights),))
        else:
            leaves.append((instant,))
    return tuple(leaves)

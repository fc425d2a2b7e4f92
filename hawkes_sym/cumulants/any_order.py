"""Cumulants and moments of observables whose times are free, as in Cov[lambda(s), lambda(t)].

Each order of the times has a closed form of its own. One is printed, with its case, and a call derives those that its
points need. Densities and nested counts are in `unordered.py`, where leaves that are alike share one closed form.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Case, Pattern
from hawkes_sym.cumulants.arrangement import Arrangement
from hawkes_sym.cumulants.numerically import PointsInOrder, approximate_in_time
from hawkes_sym.cumulants.sizes import require_small
from hawkes_sym.cumulants.time_orders import TimeSequence
from hawkes_sym.cumulants.timed import CaseMaker, Timed, arrange
from hawkes_sym.cumulants.windows import Order
from hawkes_sym.formula.premises import Chains
from hawkes_sym.formula.source import TimesInAnyOrder
from hawkes_sym.formula.values import overwrite
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.scalars.arrays import equal_rows
from hawkes_sym.scalars.conditions import compare
from hawkes_sym.scalars.expanding import difference
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tape.nodes import Node

#: The printed order is found by sorting the times at a sample point, where each symbol is this many times the one
#: before it. So a later symbol outweighs small multiples of earlier ones, and t comes after s + 2 D.
_SAMPLE_RATIO = 16


class AnyOrder(Timed, TimesInAnyOrder):
    """A joint cumulant or moment of observables, some of whose times can come in either order."""

    @cached_property
    def _times(self) -> list[sp.Expr]:
        """The present value of each time, by its number."""
        return [substitute(time, self.position.point) for time in self.asked_orders.times]

    def _gaps_of(self, sequence: TimeSequence) -> list[sp.Expr]:
        return [difference(self._times[later], self._times[earlier]) for earlier, later in itertools.pairwise(sequence)]

    # The order that is printed

    @cached_property
    def _sequence(self) -> TimeSequence:
        """The chosen one; or that in which the variables increase by name, and are larger than any fixed service."""
        if self.asked.sequence is not None:
            return self.asked.sequence
        in_times = [symbol for symbol in (*self.parameters, *self.variables) if sp.Tuple(*self._times).has(symbol)]
        largest_number = max(abs(time.as_coeff_Add()[0]) for time in self._times)
        sample = {symbol: (1 + largest_number) * _SAMPLE_RATIO**k for k, symbol in enumerate(in_times, 1)}
        return self.asked_orders.sorted_by([substitute(time, sample) for time in self._times])

    @cached_property
    def _order(self) -> Order:
        return self.asked_orders.order(self._sequence)

    def chains(self) -> Chains:
        """Each run of neighbouring times whose order does not follow from their symbols being positive."""
        chains: list[tuple[sp.Expr, ...]] = []
        for earlier, later in itertools.pairwise(self._times[number] for number in self._sequence):
            if compare(later, earlier) in (0, 1):
                continue
            if chains and chains[-1][-1] == earlier:
                chains[-1] += (later,)
            else:
                chains.append((earlier, later))
        return tuple(chains)

    def free_times(self) -> tuple[sp.Expr, ...]:
        pairs = [pair for pair in itertools.combinations(self._times, 2) if compare(*pair) is None]
        return tuple(dict.fromkeys(itertools.chain(*pairs)))

    def in_order(self, times: Sequence[sp.Expr]) -> Self:
        """The free times trade places to stand in this order, and the others stay: (0, s, t) becomes (0, t, s)."""
        free = self.free_times()
        movable = [number for number in self._sequence if self._times[number] in free]
        reordered = sorted(movable, key=lambda number: times.index(self._times[number]))
        successors = dict(zip(movable, reordered))
        wanted = [successors.get(number, number) for number in self._sequence]
        ranks = [wanted.index(number) for number in range(len(self._times))]
        return replace(self, asked=replace(self.asked, sequence=self.asked_orders.sorted_by(ranks)))

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        """With these values. An order that was chosen is given up if they contradict it."""
        result = super().subs(values)
        if any(
            compare(later, earlier) == -1 for chain in result.chains() for earlier, later in itertools.pairwise(chain)
        ):
            return replace(result, asked=replace(result.asked, sequence=None))
        return result

    # The closed forms of all orders

    @cached_property
    def _arrangements(self) -> dict[TimeSequence, Arrangement]:
        """Those that have been made so far."""
        return {}

    def _arrangement_of(self, sequence: TimeSequence) -> Arrangement:
        if sequence not in self._arrangements:
            self._arrangements[sequence] = arrange(self, self.asked_orders.order(sequence))
        return self._arrangements[sequence]

    @property
    def arrangement(self) -> Arrangement:
        return self._arrangement_of(self._sequence)

    @property
    def _has_one_sequence(self) -> bool:
        """Whether substitutions have left only the printed order."""
        return all(gap.is_number for gap in self._gaps_of(self._sequence))

    def _all_sequences(self) -> list[TimeSequence]:
        """Those that the present times can have. Raises TooLargeError if their closed forms together are too long."""
        if self._has_one_sequence:
            return [self._sequence]
        size = self.arrangement.size()
        sequences = []
        for count, sequence in enumerate(self.asked_orders.sequences(), 1):
            require_small(count * size, self.asked.options.max_terms)
            if not any(gap.is_number and gap < 0 for gap in self._gaps_of(sequence)):
                sequences.append(sequence)
        return sequences

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        """A piece for each order of the times."""
        pieces = []
        for sequence in self._all_sequences():
            value = self._arrangement_of(sequence).display(self.asked_orders.order(sequence)).expr()
            pairs = itertools.pairwise(self._times[number] for number in sequence)
            pieces.append((value, sp.And(*(earlier <= later for earlier, later in pairs))))
        return sp.Piecewise(*pieces)

    # Values

    def _less_offset(self) -> list[sp.Expr]:
        """The times less the constant in the last of them, which may be far larger than their differences."""
        offset, _ = self._times[-1].as_coeff_Add()
        return [time - offset for time in self._times]

    def unordered(self) -> tuple[Sequence[Node], Sequence[int]]:
        if self._has_one_sequence:
            return [], []
        return [self.tape.convert(time) for time in self._less_offset()], range(len(self._times))

    def _nearest_sequence(self, by_value: Sequence[int]) -> TimeSequence:
        """The sequence for times that were sorted by value. It differs from theirs if a window is reversed."""
        return self.asked_orders.sorted_by([by_value.index(number) for number in range(len(by_value))])

    def _cases_by_order(self, pattern: Pattern | None, make: CaseMaker) -> list[list[Case]]:
        """The cases for one pattern, or else those of every order, each under the condition that it holds."""
        sequences = [self._nearest_sequence(pattern)] if pattern else self._all_sequences()
        by_order = []
        for sequence in sequences:
            gaps = [self.tape.convert(gap) for gap in self._gaps_of(sequence)]
            holds = tuple(self.tape.node(0).apply("le", gap) for gap in gaps) if len(sequences) > 1 else ()
            before_origin = len(sequence) - len(self.asked_orders.order(sequence).times)
            cases = make(self._arrangement_of(sequence), gaps[before_origin:])
            by_order.append([case._replace(conditions=holds + case.conditions) for case in cases])
        return by_order

    def approximate(self, points: np.ndarray) -> Approximation:
        result = Approximation(*np.zeros((3, len(points))))
        times = np.column_stack([self.on_points(time, points) for time in self._less_offset()])
        for by_value, rows in equal_rows(np.argsort(times, axis=1, kind="stable")):
            order = self.asked_orders.order(self._nearest_sequence(by_value))
            group = [PointsInOrder(order, np.arange(len(rows)))]
            overwrite(result, rows, approximate_in_time(self, [group], points[rows]))
        return result

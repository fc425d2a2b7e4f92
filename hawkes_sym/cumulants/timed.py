"""Quantities in the time domain: densities, and cumulants and moments of counts."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import sympy as sp
from sympy.utilities.iterables import multiset_permutations

from hawkes_sym.codegen.routine import Case, Pattern, Plan, sort
from hawkes_sym.cumulants.arrangement import Arrangement
from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.sizes import require_small
from hawkes_sym.cumulants.windows import Window, check_windows, compare, sorted_ends
from hawkes_sym.display.written import Display
from hawkes_sym.errors import AccuracyWarning, HawkesError, TooLargeError, warn
from hawkes_sym.model.weights import Weights
from hawkes_sym.numeric.grid import refine
from hawkes_sym.render.statement import Heading
from hawkes_sym.simplify import build
from hawkes_sym.tape.nodes import Node
from hawkes_sym.tree_engine.fold import Fold, Leaves, Support, count_products, number_alike, partitions

#: The most products of the sum over trees that the grid takes on: order 8 with leaves all different.
MAX_GRID_PRODUCTS = 3500
MAX_GRID_TYPES = 20_000


@dataclass(frozen=True, eq=False)
class Timed(Quantity):
    #: In the first variables. A density's leaf is the window (t, t).
    base_windows: tuple[Window, ...]
    #: Whether each leaf ends at a time of its own, and these may come in any order.
    is_free: bool

    is_complex = False

    @cached_property
    def windows(self) -> tuple[Window, ...]:
        return tuple((a.xreplace(self.point), b.xreplace(self.point)) for a, b in self.base_windows)

    @cached_property
    def _ends(self) -> tuple[list[sp.Expr], list[tuple[int, int]]]:
        return sorted_ends(self.base_windows, self.stationary)

    def _fixed_gaps(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The present ends of the gaps whose order was settled when the quantity was asked for."""
        if self.is_free:
            return list(self.windows) if self.kind != "density" else []
        return list(itertools.pairwise(end.xreplace(self.point) for end in self._ends[0]))

    def validate(self) -> None:
        super().validate()
        if self.kind != "density":
            check_windows(self.windows, self.stationary)
        for a, b in self._fixed_gaps():
            if compare(b, a) == -1:
                raise HawkesError(
                    f"these values put the window end {sp.N(b, 8)} before {sp.N(a, 8)}, but the formula is for "
                    "positive variables; ask again with the windows in their new order"
                )

    def inside(self) -> list[Node]:
        gaps = [sp.expand(b - a) for a, b in self._fixed_gaps()]
        return [self.tape.node(0).apply("le", self.tape.convert(gap)) for gap in gaps if gap.free_symbols]

    def heading(self) -> Heading:
        is_density = self.kind == "density"
        arguments, windows = (tuple(b for _, b in self.windows), ()) if is_density else ((), self.windows)
        return Heading(
            self.kind,
            self.labels(),
            arguments,
            windows,
            self.derivatives,
            not self.stationary,
            self.is_partial,
        )

    @cached_property
    def _order(self) -> Leaves:
        """The leaves in order of time: by their numbers, as far as substitutions have left that open."""
        order: list[int] = []
        times = [b for _, b in self.windows]
        # Two bare variables have no known order, so only pairs with a given time are compared.
        given = {k for k, time in enumerate(times) if self.is_free and time not in self.base_variables}
        for k, time in enumerate(times):
            later = (i for i, j in enumerate(order) if given & {j, k} and sp.expand(times[j] - time).is_positive)
            order.insert(next(later, k), k)
        return tuple(order)

    def chains(self) -> tuple[tuple[sp.Expr, ...], ...]:
        if not self.is_free:
            return tuple((a, b) for a, b in self._fixed_gaps() if compare(b, a) is None)
        chain = tuple(self.windows[k][1] for k in self._order)
        return () if all(sp.expand(b - a).is_nonnegative for a, b in itertools.pairwise(chain)) else (chain,)

    @cached_property
    def _labels(self) -> Leaves:
        """Equal for leaves that can trade places without changing the closed form."""
        if self.base_terms is not None:
            return tuple(range(len(self.base_leaves)))
        has_times = self.is_free and bool(self.base_variables)
        moved = [has_times and any(orders[k] for orders in self.jet) for k in range(len(self.base_leaves))]
        return number_alike([k if moved[k] else leaf for k, leaf in enumerate(self.base_leaves)])

    @cached_property
    def _arrangements(self) -> dict[object, Arrangement]:
        return {}

    def _arrangement(self, blocks: Sequence[Leaves]) -> Arrangement:
        """For these groups of coinciding leaves, in order of time."""
        key = tuple(tuple(sorted(self._labels[k] for k in block)) for block in blocks) if self.is_free else ()
        if key not in self._arrangements:
            self._arrangements[key] = self._arrange(blocks)
        return self._arrangements[key]

    def _arrange(self, blocks: Sequence[Leaves]) -> Arrangement:
        leaves: Sequence[Weights] = self.base_leaves
        if not self.is_free:
            ends, spans = self._ends
            return Arrangement(self, leaves, tuple(Support(*span) for span in spans), _gaps(ends))
        gaps = self._free_gaps([self.base_windows[block[0]][1] for block in blocks])
        places = sorted((k, rank, len(block) > 1) for rank, block in enumerate(blocks) for k in block)
        if self.kind != "density":
            supports = [Support(0, rank + 1) for _, rank, _ in places]
        elif self.base_terms is not None:
            supports = [Support(rank, rank, True, is_tied) for _, rank, is_tied in places]
        else:
            # Over all trees, leaves that coincide act as one leaf of a density of lower order.
            leaves = [reduce(Weights.times, (self.base_leaves[k] for k in block)) for block in blocks]
            supports = [Support(rank, rank, True) for rank in range(len(blocks))]
        return Arrangement(self, leaves, tuple(supports), gaps)

    def _free_gaps(self, times: Sequence[sp.Expr]) -> list[sp.Expr]:
        return _gaps([*[sp.S.Zero] * (self.kind != "density"), *times])

    def _display(self, blocks: Sequence[Leaves]) -> Display:
        if self.is_free:
            gaps = self._free_gaps([self.windows[block[0]][1] for block in blocks])
        else:
            gaps = [sp.expand(b - a) for a, b in self._fixed_gaps()]
        return self._arrangement(blocks).display(gaps)

    def display(self) -> Display:
        return self._display([(k,) for k in self._order])

    def full_expr(self, expr: Callable[[], sp.Expr]) -> sp.Expr:
        order = len(self.leaves)
        if not self.is_free or order == 1:
            return expr()
        is_density = self.kind == "density"
        if is_density and any(any(orders[:order]) for orders in self.jet):
            raise HawkesError("a density's derivative by a time has no full_expr; differentiate its full_expr instead")
        size = self._arrangement([(k,) for k in range(order)]).size()
        require_small(size * math.factorial(order), self.options.max_terms)
        times = [b for _, b in self.windows]
        terms = []
        for blocks in partitions(range(order)) if is_density else [[(k,) for k in range(order)]]:
            deltas = [sp.DiracDelta(times[k] - times[block[0]]) for block in blocks for k in block[1:]]
            pieces = []
            for ordered in itertools.permutations(blocks):
                firsts = itertools.pairwise(block[0] for block in ordered)
                holds = sp.And(*((sp.Le if a < b else sp.Lt)(times[a], times[b]) for a, b in firsts))
                if holds != sp.false:
                    pieces.append((self._display(ordered).expr(), holds))
            pieces[-1] = pieces[-1][0], sp.true
            regular = (
                pieces[0][0] if len({value for value, _ in pieces}) == 1 else sp.Piecewise(*pieces, evaluate=False)
            )
            terms.append(build.product([regular, *deltas]))
        return build.total(terms)

    def _is_settled(self) -> bool:
        """Whether one order of the leaves serves every point."""
        return not self.is_free or len(set(self._labels)) == 1 or all(b.is_number for _, b in self.windows)

    def unordered(self) -> tuple[Sequence[Node], Sequence[int]]:
        return ([], []) if self._is_settled() else ([self.tape.convert(b) for _, b in self.windows], self._labels)

    def _orders(self, pattern: Pattern | None) -> Iterator[Leaves]:
        if self._is_settled():
            yield self._order
            return
        if pattern is None:
            counts = Counter(self._labels).values()
            copies = math.factorial(len(self._labels)) // math.prod(map(math.factorial, counts))
            require_small(copies * self._arrangement([(k,) for k in self._order]).size(), self.options.max_terms)
        for labels in multiset_permutations(sorted(self._labels)) if pattern is None else [pattern]:
            members = {label: iter([k for k, own in enumerate(self._labels) if own == label]) for label in labels}
            yield tuple(next(members[label]) for label in labels)

    def plan(self, pattern: Pattern | None) -> Plan:
        tape, orders = self.tape, list(self._orders(pattern))
        labels: list[Node] = []
        if self.is_free:
            given = [tape.node(label) for label in self._labels] if len(orders) > 1 else []
            times, labels = sort([tape.convert(b) for _, b in self.windows], given)
            gaps = [b - a for a, b in itertools.pairwise([*[tape.node(0)] * (self.kind != "density"), *times])]
        else:
            gaps = [tape.convert(sp.expand(b - a)) for a, b in self._fixed_gaps()]
        cases = []
        count = len(self.base_variables)
        # Over an empty window the terms cancel exactly, which no error bound can show.
        is_moving = any(any(key[:count]) for key in self.jet)
        lengths = {sp.expand(b - a) for a, b in self.windows if self.kind != "density" and not is_moving}
        empty = [tape.convert(length).apply("eq", 0) for length in sorted(lengths, key=str) if length.free_symbols]
        for order in orders:
            chosen = tuple(label.apply("eq", self._labels[k]) for label, k in zip(labels, order))
            found = self._arrangement([(k,) for k in order]).cases(gaps)
            cases += [case._replace(conditions=chosen + case.conditions) for case in found]
        if empty and len(cases) == len(orders):
            cases.insert(0, Case((reduce(lambda a, b: a.apply("or", b), empty),), tape.node(0), ()))
        return self._plan(cases, cases[-1].value, self.inside())

    def _numeric(self, values: np.ndarray, tolerance: float | None) -> np.ndarray:
        process, is_density = self.process, self.kind == "density"
        numbers = number_alike(list(zip(self.leaves, self.base_windows)))
        if count_products(numbers) > MAX_GRID_PRODUCTS or len(numbers) > 20 or process.dim > MAX_GRID_TYPES:
            raise TooLargeError(
                f"order {len(numbers)} with {process.dim} types is past the grid's limits: order 8, or 20 over one "
                f"window, and {MAX_GRID_TYPES} types; lower the order, or raise max_terms if there is a closed form"
            )
        tolerance = tolerance or (1e-9 if process.coupling.is_exponential and self.options.method == "auto" else 1e-6)
        ends = sp.lambdify(self.base_variables, [end for window in self.base_windows for end in window], dummify=True)
        windows = np.array([ends(*row) for row in values], float).reshape(len(values), len(numbers), 2)
        result = np.zeros(len(values))
        filled = is_density | (windows[:, :, 1] > windows[:, :, 0]).all(axis=1)
        fold = Fold(numbers, self.terms, self.kind == "moments")
        estimate = refine(process, self.leaves, fold, windows[filled], is_density, self.stationary, tolerance)
        if not estimate.converged.all():
            worst = np.max((estimate.errors / np.maximum(np.abs(estimate.values), 1e-300))[~estimate.converged])
            warn(
                f"the grid did not reach tolerance={tolerance:g} at {np.sum(~estimate.converged)} of {len(values)} "
                f"points; the estimated relative error is up to {worst:.1e}",
                AccuracyWarning,
            )
        result[filled] = estimate.values
        return result


def _gaps(ends: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [sp.expand(b - a) for a, b in itertools.pairwise(ends)]

"""A quantity in time without its closed form: from points to gaps, and derivatives."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import sympy as sp

from hawkes_sym.cumulants.quantity import Quantity
from hawkes_sym.cumulants.windows import Order, problem_of
from hawkes_sym.errors import HawkesError, InhibitionWarning, without_warning
from hawkes_sym.numeric import routes
from hawkes_sym.numeric.estimates import Approximation, Axis, by_differences, weighted_sum
from hawkes_sym.simplify.jets import change_coordinates


def approximate_in_time(quantity: Quantity, order: Order, points: np.ndarray) -> Approximation:
    """The values at points whose times all have one order.

    Derivatives are by the gaps, which never change that order, and which do not depend on the origin of time.
    """
    point, options = quantity.position.point, quantity.asked.options
    lengths = [sp.expand(b - a) for a, b in itertools.pairwise(order.times)]
    columns = [quantity.on_points(sp.expand(length.xreplace(point)), points) for length in lengths]
    gaps = np.maximum(np.column_stack([points[:, :0], *columns]), 0)
    symbols = tuple(sp.Dummy(positive=True) for _ in lengths)
    first = sp.S(order.times[0].xreplace(point))
    varies = quantity.now.process.varies and quantity.now.start._origin is None
    firsts = [first] * len(points)
    if varies and first.free_symbols:
        firsts = [first.xreplace(dict(zip(quantity.variables, map(sp.Rational, row)))) for row in points]
    sums = Order(tuple(itertools.accumulate(symbols, initial=first)), order.places)
    problem = problem_of(quantity.now, sums)
    is_exact = problem.missing_closed_form() is None and options.method == "auto"
    tolerance = options.tolerance or (1e-10 if is_exact else 1e-6)
    if not quantity.position.derivatives:
        return routes.evaluate(problem, routes.Points(symbols, gaps, firsts), tolerance)

    parameters = quantity.original_parameters
    coordinates = [*symbols, sp.Dummy(), *parameters]
    jet = change_coordinates(quantity.position.jet, point, [*lengths, order.times[0] * int(varies), *parameters])
    edges = problem.process.coupling.edges
    shortest = min((min(edges.profiles[k].landmarks) / rate for k, rate in zip(edges.kind, edges.rate)), default=1.0)

    def partial(orders: Sequence[int], rows: Sequence[int]) -> Approximation:
        steps = [0.1 * max(gap, shortest) for gap in gaps[rows[0]]]
        axes = [Axis(step, int(gap < 2 * step)) for gap, step in zip(gaps[rows[0]], steps)]
        axes += [Axis(0.1 * shortest), *quantity.parameter_axes()]
        # One derivative is carried through the algebra if it can be, and the others are taken by differences.
        carried = next((k for k, n in enumerate(orders) if n), None) if routes.carries_derivatives(problem) else None
        rest = [n - (k == carried) for k, n in enumerate(orders)]
        inner = max(1e-3 * tolerance, 1e-11) if any(rest) else tolerance

        def function(shifts: Sequence[float]) -> Approximation:
            moved = gaps[rows] + shifts[: len(symbols)]
            if (moved < 0).any():
                raise HawkesError("a gap between times is negative")
            at = routes.Points(symbols, moved, [firsts[row] + sp.Rational(shifts[len(symbols)]) for row in rows])
            own = shifts[len(symbols) + 1 :]
            request = quantity.request_at(own)
            if carried is None:
                return routes.evaluate(problem_of(request, sums), at, inner)
            symbol = coordinates[carried]
            values = {s: point[s] + sp.Rational(shift) for s, shift in zip(parameters, own)}
            if symbol in values:
                with without_warning(InhibitionWarning):
                    request = quantity.asked.subs(values | {symbol: symbol})
            return routes.first_derivative(problem_of(request, sums), at, values, symbol, inner)

        return by_differences(function, rest, axes, tolerance)

    terms = []
    for orders, weight in jet.items():
        everyone = list(range(len(points)))
        groups = [[row] for row in everyone] if any(orders[: len(symbols)]) else [everyone]
        parts = [partial(orders, rows) for rows in groups]
        terms.append((quantity.on_points(weight, points), Approximation(*map(np.concatenate, zip(*parts)))))
    return weighted_sum(terms, len(points))

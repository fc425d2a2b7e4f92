"""Counts of one type over one window, without cancellation.

The closed form is a sum of m^i r^j f(x) with x = kappa T, where each f vanishes to high order at 0
although its terms do not. So it is used only where its terms do not cancel. Nearer to 0, each f is
replaced by its exact series, shortened by Chebyshev economisation. The powers of x that each f
gives up cancel those of 1/kappa in m and r, so the series holds at and beyond criticality too.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple, TypeAlias

from flint import arb, fmpq, fmpq_poly, fmpz_poly

from hawkes_sym.codegen.routine import Case
from hawkes_sym.simplify.balls import precision
from hawkes_sym.simplify.jets import Orders
from hawkes_sym.simplify.one_type import Scaled, monomials
from hawkes_sym.simplify.tape import Node

#: The coefficient of x^power exp(-count x), by (power, count).
Component: TypeAlias = dict[tuple[int, int], fmpq]

#: The most by which the terms of a trusted sum may exceed the sum.
_CANCELLATION = 10_000


class Window(NamedTuple):
    mu: Node
    alpha: Node
    kappa: Node
    length: Node


def _components(form: Scaled) -> dict[tuple[int, ...], Component]:
    found: dict[tuple[int, ...], Component] = defaultdict(dict)
    for ((power, count),), coefficient in form.terms.items():
        for exponents, c in monomials(coefficient):
            found[exponents][power, count] = c
    return found


def _cancels(component: Component, x: fmpq) -> bool:
    with precision(256):
        decay = (-arb(x)).exp()
        terms = [decay**count * (c * x**power) for (power, count), c in component.items()]
        return not sum(map(abs, terms)) < abs(sum(terms)) * _CANCELLATION


def _reach(form: Scaled, side: int) -> fmpq:
    """How far from 0, on one side, the closed form cancels."""
    components = list(_components(form).values())
    steps = [fmpq(side * k, 8) for k in (*range(1, 32), *range(32, 128, 4), *range(128, 512, 16))]
    safe = (x for x in steps if not any(_cancels(c, y) for y in (x, x * 9 / 8) for c in components[::-1]))
    return next(safe, steps[-1])


@cache
def _chebyshev(degree: int) -> fmpq_poly:
    """The Chebyshev polynomial of [0, 1]."""
    return fmpq_poly(fmpz_poly.chebyshev_t(degree)(fmpz_poly([-1, 2])))


def _series(component: Component, damping: int, reach: fmpq) -> tuple[dict[int, fmpq], bool]:
    """exp(damping x) f(x) from 0 to `reach`, to the last bit, and whether its terms are safe to add."""
    fastest = max(max(abs(damping - count), 1) for _, count in component)
    length = len(component) + 30 + int(3.5 * fastest * abs(float(reach)))
    whole = fmpq_poly(0)
    for (power, count), c in component.items():
        whole += _exponential(damping - count, length).left_shift(power) * c
    coefficients = whole.truncate(length).coeffs()
    lowest = next(k for k, c in enumerate(coefficients) if c)
    series = fmpq_poly([c * reach**k for k, c in enumerate(coefficients[lowest:])])
    values = [series(fmpq(k, 8)) for k in range(9)]
    allowance = min(abs(value) for value in values) / 2**52
    while (degree := series.degree()) > 0:
        multiple = series[degree] / _chebyshev(degree)[degree]
        if (allowance := allowance - abs(multiple)) < 0:
            break
        series -= _chebyshev(degree) * multiple
    sizes = fmpq_poly([abs(c) for c in series.coeffs()])
    is_safe = all(0 < sizes(fmpq(k, 8)) < value * _CANCELLATION for k, value in enumerate(values))
    return {lowest + k: c / reach**k for k, c in enumerate(series.coeffs())}, is_safe


@cache
def _exponential(rate: int, length: int) -> fmpq_poly:
    return fmpq_poly([fmpq(rate**k, math.factorial(k)) for k in range(length)])


def _series_node(form: Scaled, window: Window, reach: fmpq, stationary: bool) -> tuple[Node, bool]:
    components = _components(form)
    fastest = max((count for ((_, count),) in form.terms), default=0)
    # Damping makes every coefficient positive, at the price of an exponential.
    for damping in (0, fastest) if reach > 0 else (0,):
        if not components or _series(components[max(components)], damping, reach)[1]:
            break
    tables = {exponents: _series(component, damping, reach) for exponents, component in components.items()}
    is_safe = all(safe for _, safe in tables.values())
    mu, alpha, kappa, length = window
    tape = kappa.tape
    # A unit of time that stays finite at kappa = 0, and keeps the powers of alpha/unit in range.
    unit, ratio = kappa, tape.node(1)
    if not stationary:
        shrink = 2 ** min(50, 600 // max(1, max(map(sum, components), default=1)))
        unit = kappa.apply("abs").apply("max", alpha.apply("abs") / shrink)
        ratio = kappa / unit
    by_power = defaultdict(list)
    for (i, j), (table, _) in tables.items():
        for k, c in table.items():
            by_power[k].append(((i, j), ratio ** (k + form.degree - i - j) * c))
    bases, scale = [mu / unit, alpha / unit], unit**form.degree
    coefficients = [tape.horner(bases, by_power[k]) * scale for k in range(max(by_power, default=0) + 1)]
    z = unit * length
    # Four interleaved chains keep a processor's arithmetic units busy, where one would leave them waiting.
    chains = [tape.polynomial(z**4, coefficients[k::4]) for k in range(4)]
    value = (chains[0] + z * chains[1]) + z**2 * (chains[2] + z * chains[3])
    return value * (-(kappa * length) * damping).apply("exp"), is_safe


def window_cases(
    form: Scaled, weights: Mapping[Orders, Node], window: Window, stationary: bool, closed: Node
) -> list[Case]:
    """The cases for a weighted sum of partial derivatives of `form`, whose closed form is `closed`."""
    tape, x = closed.tape, window.kappa * window.length
    zero, is_plain = tape.node(0), not any(map(any, weights))
    excites = (zero.apply("le", window.alpha), (window.kappa * fmpq(1, 10**150)).apply("lt", window.mu))
    inputs = (*window, *weights.values())
    cases = []
    for side in (1,) if stationary else (1, -1):
        # Derivatives cancel a little further out than the value does.
        reach = _reach(form, side) * (1 if is_plain else fmpq(3, 2))
        parts = {orders: _series_node(form.partial(orders), window, reach, stationary) for orders in weights}
        series = sum((weight * parts[orders][0] for orders, weight in weights.items()), zero)
        on_side = zero.apply("le", window.kappa) if side > 0 else window.kappa.apply("lt", zero)
        near = x.apply("lt", reach) if side > 0 else tape.node(reach).apply("lt", x)
        if is_plain and (side < 0 or all(is_safe for _, is_safe in parts.values())):
            cases += [
                Case((on_side, near, *excites), series, inputs),
                Case((on_side, *excites), closed, inputs),
            ]
        cases.append(Case((on_side, near), series))
    return [*cases, Case((), closed)]

"""Counts of one type over one window, without cancellation.

The closed form is a sum of m^i r^j f(x) with x = kappa T, where each f vanishes to high order at 0
although its terms do not. So it is used only where its terms do not cancel. Nearer to 0, each f is
replaced by its exact series, shortened by Chebyshev economisation. The powers of x that each f
gives up cancel those of 1/kappa in m and r, so the series holds at and beyond criticality too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple, TypeAlias

from flint import arb, arb_poly, fmpq, fmpz_poly

from hawkes_sym.codegen.routine import Case
from hawkes_sym.simplify.jets import Orders
from hawkes_sym.simplify.one_type import Scaled, monomials
from hawkes_sym.tape.balls import precision
from hawkes_sym.tape.nodes import Node

#: The coefficient of x^power exp(-count x), by (power, count).
Component: TypeAlias = dict[tuple[int, int], fmpq]

#: The most by which the terms of a trusted sum may exceed the sum.
_CANCELLATION = 10_000
_SAMPLES = [fmpq(k, 8) for k in range(9)]


class Window(NamedTuple):
    mu: Node
    alpha: Node
    kappa: Node
    length: Node


class Stretch(NamedTuple):
    """Approximate exp(damping x) f(x) for x from `low` to `high`, to a relative error of 2^-bits."""

    low: fmpq
    high: fmpq
    damping: int
    bits: int

    @property
    def centre(self) -> fmpq:
        return (self.low + self.high) / 2 if self.low else self.low


class Table(NamedTuple):
    #: By power of x less the stretch's centre.
    coefficients: dict[int, fmpq]
    #: Whether the terms cancel too little to need an error bound.
    is_safe: bool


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
def _chebyshev(degree: int) -> fmpz_poly:
    """The Chebyshev polynomial of [0, 1]."""
    return fmpz_poly.chebyshev_t(degree)(fmpz_poly([-1, 2]))


def _economise(series: arb_poly, bits: int) -> arb_poly:
    """A polynomial of low degree that on [0, 1] is within 2^-bits of the series at its smallest."""
    allowance = min(abs(series(u)).mid() for u in _SAMPLES) / 2**bits
    while (degree := series.degree()) > 0:
        multiple = series[degree] / 2 ** (2 * degree - 1)
        if not (allowance := allowance - abs(multiple)) > 0:
            break
        series = (series - arb_poly(_chebyshev(degree)) * multiple).truncate(degree)
    return series


def _taylor(component: Component, stretch: Stretch, length: int) -> list[arb]:
    """The Taylor coefficients at the stretch's low end."""
    factors: dict[int, arb_poly] = defaultdict(arb_poly)
    for (power, count), c in component.items():
        factors[stretch.damping - count] += arb_poly([stretch.low, 1]) ** power * c
    whole = arb_poly()
    for rate, factor in factors.items():
        terms = [(arb(stretch.low) * rate).exp()]
        for k in range(1, length):
            terms.append(terms[-1] * rate / k)
        whole += arb_poly(terms) * factor
    return whole.truncate(length).coeffs()


def _expand(component: Component, stretch: Stretch) -> Table:
    low, high, damping, bits = stretch
    fastest = max(max(abs(damping - count), 1) for _, count in component)
    length = len(component) + 30 + int(3.5 * fastest * abs(float(high - low)))
    with precision(256 + 4 * length):
        coefficients = _taylor(component, stretch, length)
        lowest = next(k for k, c in enumerate(coefficients) if not c.contains(0))
        width = arb(high - low)
        series = _economise(arb_poly([c.mid() * width**k for k, c in enumerate(coefficients[lowest:])]), bits)
        series = series(arb_poly([(stretch.centre - low) / width, 1 / width]))
        sizes = arb_poly([abs(c) for c in series.coeffs()])
        offsets = [low + width * u - stretch.centre for u in _SAMPLES]
        is_safe = all(sizes(abs(x)) < series(x) * _CANCELLATION for x in offsets)
    with precision(80):
        return Table({lowest + k: (+c).mid().fmpq() for k, c in enumerate(series.coeffs())}, is_safe)


def _tables(form: Scaled, stretch: Stretch, must_be_safe: bool) -> dict[tuple[int, ...], Table] | None:
    tables = {}
    for exponents, component in sorted(_components(form).items(), reverse=True):
        tables[exponents] = _expand(component, stretch)
        if must_be_safe and not tables[exponents].is_safe:
            return None
    return tables


def _series(form: Scaled, window: Window, stretch: Stretch, stationary: bool, must_be_safe: bool) -> Node | None:
    tables = _tables(form, stretch, must_be_safe)
    if tables is None:
        return None
    mu, alpha, kappa, length = window
    tape = kappa.tape
    unit, ratio = kappa, tape.node(1)
    if not stationary and stretch.low == 0:
        # A unit of time that stays finite at kappa = 0, and keeps the powers of alpha/unit in range.
        shrink = 2 ** min(50, 600 // max(1, max(map(sum, tables), default=1)))
        unit = kappa.apply("abs").apply("max", alpha.apply("abs") / shrink)
        ratio = kappa / unit
    by_power = defaultdict(list)
    for (i, j), table in tables.items():
        for k, c in table.coefficients.items():
            by_power[k].append(((i, j), ratio ** (k + form.degree - i - j) * c))
    bases, scale = [mu / unit, alpha / unit], unit**form.degree
    coefficients = [tape.horner(bases, by_power[k]) * scale for k in range(max(by_power, default=0) + 1)]
    z = unit * length - stretch.centre
    # Two interleaved chains keep a processor's arithmetic units busy, where one would leave them waiting.
    value = tape.polynomial(z * z, coefficients[::2]) + z * tape.polynomial(z * z, coefficients[1::2])
    return value * (-(kappa * length) * stretch.damping).apply("exp")


def _quick_cases(form: Scaled, window: Window, reach: fmpq, stationary: bool) -> Iterator[tuple[fmpq, Node]]:
    """Short polynomials on a few stretches that double in length, each with the x where it ends."""
    low, high = fmpq(0), fmpq(3, 4)
    while low < reach and (value := _series(form, window, Stretch(low, high, 0, 44), stationary, True)):
        yield high, value
        low, high = high, 2 * high


def window_cases(
    form: Scaled, weights: Mapping[Orders, Node], window: Window, stationary: bool, closed: Node
) -> list[Case]:
    """The cases for a weighted sum of partial derivatives of `form`, whose closed form is `closed`."""
    tape, x = closed.tape, window.kappa * window.length
    zero, is_plain = tape.node(0), not any(map(any, weights))
    # With alpha >= 0 every f comes with a positive factor, so a sum of accurate ones is accurate.
    excites = (zero.apply("le", window.alpha), (window.kappa * fmpq(1, 10**150)).apply("lt", window.mu))
    inputs = (*window, *weights.values())
    cases = []
    for side in (1,) if stationary else (1, -1):
        # Derivatives cancel a little further out than the value does.
        reach = _reach(form, side) * (1 if is_plain else fmpq(3, 2))
        on_side = zero.apply("le", window.kappa) if side > 0 else window.kappa.apply("lt", zero)
        near = (x * side).apply("lt", reach * side)
        if is_plain:
            (weight,) = weights.values()
            for end, value in _quick_cases(form, window, reach, stationary) if side > 0 else ():
                cases.append(Case((on_side, x.apply("lt", end), *excites), weight * value, inputs))
            far = tape.node(reach * side).apply("le", x * side)
            cases.append(Case((on_side, far, *excites), closed, inputs))
        # Damping makes every coefficient positive, at the price of an exponential.
        stretch = Stretch(fmpq(0), reach, max(count for ((_, count),) in form.terms) * (side > 0), 52)
        parts = (weight * _series(form.partial(k), window, stretch, stationary, False) for k, weight in weights.items())
        cases.append(Case((on_side, near), sum(parts, zero)))
    return [*cases, Case((), closed)]

"""Integrals and transforms of the smooth pieces of a kernel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import scipy
import sympy as sp

from hawkes_sym.errors import AccuracyWarning, HawkesError, warn
from hawkes_sym.kernels.patterns import as_gaussian, as_power_law, as_waves, kernel_text, real_roots, split_pieces
from hawkes_sym.kernels.summands import DELAY, Decay, Pole
from hawkes_sym.scalars.budget import within_budget
from hawkes_sym.scalars.exact import by_name, multiplied_out, show
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.meshes import FAR, gauss_rule, smooth_mesh
from hawkes_sym.scalars.powers import LongFraction, released, substitute

#: A mesh with more edges than this follows endless waves, which are not bumps.
_MOST_EDGES = 20_000
#: SymPy factors the numbers in an integrand, so a numerator or a denominator above this is hidden from it.
_GREATEST_NUMBER = 100
#: The calls that SymPy may spend on one integral. That is a few seconds, and several times what its tables take.
_MOST_CALLS = 4_000_000
#: A piece is probed this many decades out. If its mass falls there, but not clearly, it is probed much further out.
_DECADES, _CLEAR_FALL, _DECADES_FOR_SLOW_FALL = 50, 0.3, 10_000
#: Just under the half at which the mass of 1/(t log t) falls, whose integral is infinite.
_LEAST_SLOW_FALL = 0.49
#: Mass that falls by less than this, as in a tail of t^-1.6 or a pole of t^-0.4, lies beyond a plain quadrature.
_HEAVY_FALL = 1e-30


def known_transform(expr: sp.Expr, start: sp.Expr, end: sp.Expr, s: sp.Expr) -> sp.Expr | None:
    """The integral of expr * exp(-s t) over one piece, for the forms whose answer is standard."""
    if (bell := as_gaussian(expr)) is not None:
        height, centre, a = bell
        tails = [0 if t == sp.oo else sp.erfc(sp.sqrt(a) * (t - centre + s / (2 * a))) for t in (start, end)]
        return height * sp.sqrt(sp.pi / a) / 2 * sp.exp(s**2 / (4 * a) - s * centre) * (tails[0] - tails[1])
    total = sp.S.Zero
    # A piece is the tail from its start less the tail from its end.
    for sign, origin in ((1, start), (-1, end)) if end != sp.oo else ((1, start),):
        moved = substitute(expr, {DELAY: DELAY + origin})
        if (waves := as_waves(moved)) is not None:
            for (power, decay, frequency, sine), c in waves.items():
                unit = Decay(c * sp.factorial(power), power, sp.S.One, frequency, sine)
                total += sign * sp.exp(-s * origin) * unit.transform(s + decay - 1)
        elif end == sp.oo and (law := as_power_law(moved)) is not None and law.may_be_integrable:
            total += sp.exp(-s * origin) * law.transform(s)
        else:
            return None
    return total


def find_landmarks(start: sp.Expr, end: sp.Expr, expr: sp.Expr) -> list[float]:
    """Delays around the bumps of a numeric piece, so that quadrature does not step over them."""
    marks = []
    for factor in expr.atoms(sp.exp):
        if (bell := as_gaussian(factor)) is not None:
            marks += [float(bell[1] + k / sp.sqrt(bell[2])) for k in (-8, -4, -2, 0, 2, 4, 8)]
    # The samples find where the mass lies. The mesh has edges around every bump, however narrow.
    edges = smooth_mesh(expr, DELAY, float(start), min(float(end), FAR)).edges
    around_bumps = gauss_rule(edges, 4)[0].ravel() if len(edges) < _MOST_EDGES else edges[:0]
    delays = np.union1d(float(start) + np.geomspace(1e-15, 1e15, 30_001), around_bumps)
    delays = delays[(float(start) < delays) & (delays < float(end))]
    with np.errstate(all="ignore"):
        mass = np.abs(numpy_function([DELAY], expr)(delays)) * (delays - float(start))
    if len(delays):
        mass = np.nan_to_num(mass + 0 * delays, posinf=0)
        marks.append(float(delays[np.argmax(mass)]))
        # Every other bump counts too, and a narrow one needs its flanks as well.
        peaks, _ = scipy.signal.find_peaks(mass, prominence=1e-10 * mass.max() + 1e-300)
        peaks = peaks[np.argsort(-mass[peaks])[:40]]
        for share in (0.5, 0.999, 1 - 1e-9) if len(peaks) else ():
            widths, _, *flanks = scipy.signal.peak_widths(mass, peaks, share)
            marks += [float(x) for flank in (peaks, *flanks) for x in delays[flank[widths < 1000].astype(int)]]
    return sorted(mark for mark in set(marks) if float(start) < mark < float(end))


def _fall_of_mass(expr: sp.Expr, point: sp.Expr, side: int, decades: int) -> float:
    """How the mass in a decade of the distance from a point changes, from this many decades out to twice as many."""
    context, function = _in_own_context(expr, 500)
    origin = 0 if point == sp.oo else context.mpf(sp.N(point, 150))
    masses = []
    for digits in (decades, 2 * decades):
        steps = [k * context.mpf(10) ** (digits if point == sp.oo else -digits) for k in (1, 2, 3)]
        values = [function(h if point == sp.oo else origin + side * h) for h in steps]
        if any(context.im(value) for value in values):
            raise HawkesError(f"kernel {kernel_text(expr)} is complex near t = {point}; make it real")
        masses.append(max(abs(value) * h for value, h in zip(values, steps)))
    return float(masses[1] / masses[0]) if masses[0] else float(masses[1] > 0)


def _has_mass_at(expr: sp.Expr, point: sp.Expr, side: int) -> bool:
    """Whether the integral of a numeric piece diverges at a point, which may be infinity.

    By Cauchy's condensation test, it converges if doubling the decades more than halves the mass.
    """
    fall = _fall_of_mass(expr, point, side, _DECADES)
    if _CLEAR_FALL < fall < 1 and point in (0, sp.oo):
        return _fall_of_mass(expr, point, side, _DECADES_FOR_SLOW_FALL) > _LEAST_SLOW_FALL
    return fall > _CLEAR_FALL


def _exact_roots(base: sp.Expr) -> list[sp.Expr]:
    """Where a numeric rational function is 0, to more digits than `_fall_of_mass` comes close."""
    roots = real_roots(base, DELAY) or []
    if all(substitute(base, {DELAY: root}) == 0 or not root.is_Rational for root in roots):
        return roots
    top = sp.Poly(base.as_numer_denom()[0], DELAY)
    return sp.Poly([c if c.is_Rational else sp.Rational(c.evalf(300)) for c in top.all_coeffs()], DELAY).real_roots()


def _possible_poles(shape: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, int]]:
    """The pieces of a numeric kernel, each with the points at which it may have no bound, and the side to come from."""
    for start, end, expr in split_pieces(shape):
        bases = [power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative]
        roots = [root for base in bases for root in _exact_roots(base)]
        yield expr, start, 1
        yield from ((expr, root, 1) for root in roots if root.is_real and start < root < end)
        if end != sp.oo:
            yield expr, end, -1


@lru_cache(maxsize=256)
def check_poles(shape: sp.Expr) -> None:
    """Refuse a numeric kernel whose integral is infinite over a finite stretch."""
    for expr, point, side in _possible_poles(shape):
        if _has_mass_at(expr, point, side):
            raise HawkesError(
                f"kernel {kernel_text(shape)} is not integrable near t = {show(point)}; "
                "give one whose absolute value has a finite integral"
            )


@lru_cache(maxsize=256)
def find_poles(shape: sp.Expr) -> tuple[Pole, ...]:
    falls = ((point, _fall_of_mass(expr, point, side, _DECADES)) for expr, point, side in _possible_poles(shape))
    poles = (Pole(float(point), 1 + math.log10(fall) / _DECADES) for point, fall in falls if fall > 0)
    return tuple(pole for pole in poles if pole.order > 1e-9)


@lru_cache(maxsize=256)
def dies_out(shape: sp.Expr) -> bool:
    """Whether the tail of a numeric kernel has a finite integral."""
    return not any(end == sp.oo and _has_mass_at(expr, end, -1) for _, end, expr in split_pieces(shape))


class Area(sp.Integral):
    """The integral of a piece with no known antiderivative. SymPy's own quadrature can take minutes on it."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        value, error = _quadrature(self.function, *self.limits[0][1:], 64 * (prec // 64 + 1))
        if error > 1e-12 * abs(value):
            warn(
                f"the integral of kernel {kernel_text(self.function)} is off by perhaps {float(error):.1e}",
                AccuracyWarning,
            )
        return sp.Float(mpmath.mp.make_mpf(value.real._mpf_), precision=prec)


@lru_cache(maxsize=256)
def _quadrature(expr: sp.Expr, start: sp.Expr, end: sp.Expr, bits: int) -> tuple[mpmath.mpf, mpmath.mpf]:
    marks = find_landmarks(start, end, expr)
    marks += [mark * 10.0**k for mark in marks[-1:] for k in (1, 2, 4, 8, 16) if mark * 10.0**k < end]
    context, function = _in_own_context(expr, 2 * bits)
    points = [context.inf if x == sp.oo else context.mpf(sp.N(x, bits)) for x in (start, *marks, end)]
    slow_ends = []
    if marks and end == sp.oo and _fall_of_mass(expr, end, -1, _DECADES) > _HEAVY_FALL:
        points.pop()
        slow_ends.append(_in_logarithms(context, function, points[-1], 1))
    if marks and start == 0 and _fall_of_mass(expr, start, 1, _DECADES) > _HEAVY_FALL:
        points.pop(0)
        slow_ends.append(_in_logarithms(context, function, points[0], -1))
    values, errors = zip(context.quad(function, points, error=True, maxdegree=7), *slow_ends)
    return context.mpmathify(sum(values)), sum(errors)


def _in_logarithms(
    context: Any, function: Callable[..., Any], delay: mpmath.mpf, direction: int
) -> tuple[mpmath.mpf, mpmath.mpf]:
    """The integral from a delay on to infinity (direction 1) or down to 0 (direction -1), and its error."""

    def mass(logarithm: mpmath.mpf) -> mpmath.mpf:
        moved = delay * context.exp(direction * logarithm)
        return moved * function(moved)

    furthest = 2 * _DECADES_FOR_SLOW_FALL * context.log(10)
    value, error = context.quad(mass, [0, *(furthest / 4**k for k in range(8, -1, -1))], error=True, maxdegree=7)
    # The rest is at most this, for any mass that falls as fast as the logarithm to the power -1.02.
    return value, error + furthest * abs(mass(furthest)) / (1.02 - 1)


def _in_own_context(expr: sp.Expr, bits: int) -> tuple[Any, Callable[..., Any]]:
    """An mpmath context, and the expression as a function in it. The shared context is not safe in threads."""
    context = mpmath.mp.clone()
    context.prec = bits
    names = {name: getattr(context, name) for name in dir(mpmath) if name[0] != "_" and hasattr(context, name)}
    return context, sp.lambdify(DELAY, expr, [names, "mpmath"])


def _polynomial_area(start: sp.Expr, end: sp.Expr, polynomial: sp.Expr) -> sp.Expr:
    terms = []
    for term in sp.Add.make_args(polynomial):
        coefficient, varying = term.as_independent(DELAY, as_Add=False)
        degree = varying.as_base_exp()[1] + 1 if varying.has(DELAY) else 1
        terms.append(coefficient * (end**degree - start**degree) / degree)
    area = sp.Add(*terms)
    return sp.factor_terms(multiplied_out(area, area.free_symbols) or area)


def _by_sympy(start: sp.Expr, end: sp.Expr, expr: sp.Expr) -> sp.Expr | None:
    """SymPy's integral of a piece, if it finds a plain one soon. Long numbers are shown to it as symbols."""
    integral = sp.Tuple(expr, start, end)
    long = [x for x in integral.atoms(sp.Rational) if max(abs(x.p), x.q) > _GREATEST_NUMBER]
    hidden = {x: sp.Dummy(positive=True) for x in {*map(abs, long), *integral.atoms(LongFraction)}}
    expr, start, end = substitute(integral, hidden | {-x: -symbol for x, symbol in hidden.items()})

    def integrate() -> sp.Expr:
        found = sp.integrate(expr, (DELAY, start, end), meijerg=True, conds="none")
        if found.has(sp.Integral) and expr.is_rational_function(DELAY):
            return sp.integrate(expr, (DELAY, start, end), conds="none")
        return found

    if (found := within_budget(integrate, _MOST_CALLS)) is None:
        return None
    found = substitute(found, {symbol: released(x) for x, symbol in hidden.items()})
    return None if found.has(sp.Integral, sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I, sp.meijerg, sp.exp_polar) else found


@lru_cache(maxsize=256)
def piece_area(start: sp.Expr, end: sp.Expr, expr: sp.Expr) -> sp.Expr:
    """The integral of one piece. SymPy's answer is used only if quadrature agrees with it."""
    if expr.is_polynomial(DELAY) and (polynomial := multiplied_out(expr, [DELAY])) is not None:
        return _polynomial_area(start, end, polynomial)
    known = known_transform(expr, start, end, sp.S.Zero)
    if known is not None and not known.has(sp.zoo, sp.nan):
        return known
    integral = Area(expr, (DELAY, start, end))
    if (found := _by_sympy(start, end, expr)) is None:
        return integral
    sample = {symbol: sp.Rational(23 + 3 * k, 10) for k, symbol in enumerate(by_name(integral.free_symbols))}
    claimed = complex(sp.N(substitute(found, sample)))
    measured, error = _quadrature(*(substitute(value, sample) for value in (expr, start, end)), 64)
    return found if abs(claimed - complex(measured)) <= 1e-9 * abs(claimed) + 1e3 * float(error) else integral

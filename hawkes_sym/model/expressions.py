"""Kernels given as expressions: exponential polynomials and power laws are recognised, the rest kept."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, cmp_to_key, lru_cache

import mpmath
import numpy as np
import sympy as sp
from sympy.simplify.fu import TR8

from hawkes_sym.errors import AccuracyWarning, HawkesError, brief, warn
from hawkes_sym.model.parts import DELAY, Decay, Part, Power
from hawkes_sym.model.profiles import Curve, Profile
from hawkes_sym.model.values import Condition, as_positive, by_name

#: (power, decay, frequency, is a sine) to the coefficient of t^power exp(-decay t) cos(frequency t).
_Waves = dict[tuple[int, sp.Expr, sp.Expr, bool], sp.Expr]
_STEPS = (sp.Piecewise, sp.Heaviside, sp.Abs, sp.Min, sp.Max, sp.sign)


def _text(expr: sp.Expr) -> str:
    return brief(expr.xreplace({DELAY: sp.Symbol("t")}))


def recognise(expr: sp.Expr) -> tuple[Part, ...]:
    """The parts of a kernel that is written in `DELAY`."""
    for power in expr.atoms(sp.Pow):
        if power.base.is_Symbol and power.base.name in ("e", "E") and power.exp.has(DELAY):
            raise HawkesError(
                f"kernel {_text(expr)} raises the symbol {power.base} to a power; write exp(...)"
            )
    if expr.has(sp.DiracDelta, sp.floor, sp.ceiling, sp.Mod):
        raise HawkesError(f"kernel {_text(expr)} has a Dirac delta or endless steps; write it with Piecewise")
    parts: list[Part] = []
    rest = []
    for term in sp.Add.make_args(expr):
        if (waves := _waves(term)) is not None and all(key[1] != 0 for key in waves):
            parts += [Decay(c * sp.factorial(key[0]), *key) for key, c in waves.items() if c != 0]
        elif (law := _power_law(term)) is not None:
            parts.append(law)
        else:
            rest.append(term)
    if (other := sp.Add(*rest)) != 0:
        parts.append(General(*sp.factor_terms(other).as_independent(DELAY, as_Add=False)))
    return tuple(parts)


def _line(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The intercept and the slope, if `expr` is linear in the delay."""
    slope = expr.diff(DELAY)
    return None if slope.has(DELAY) else (expr.xreplace({DELAY: sp.S.Zero}), slope)


def _waves(expr: sp.Expr) -> _Waves | None:
    if expr.has(*_STEPS) and any(step.has(DELAY) for step in expr.atoms(*_STEPS)):
        return None
    expr = expr.replace(lambda e: isinstance(e, sp.sinh | sp.cosh), lambda e: e.rewrite(sp.exp))
    # Constants are hidden while multiplying out, so that coefficients keep the user's form.
    hidden: dict[sp.Expr, sp.Expr] = {}

    def hide(part: sp.Expr) -> sp.Expr:
        if not part.has(DELAY):
            return part if part.is_Atom else hidden.setdefault(part, sp.Dummy())
        return part.func(*map(hide, part.args)) if part.is_Add or part.is_Mul else part

    expr = sp.expand_mul(sp.expand_multinomial(hide(expr)))
    while expr.has(sp.sin, sp.cos) and (linear := sp.expand_mul(TR8(expr))) != expr:
        expr = linear
    shown = {dummy: value for value, dummy in hidden.items()}
    waves: _Waves = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(expr):
        coefficient, varying = term.as_independent(DELAY, as_Add=False)
        power, decay, frequency, (cosine, sine) = 0, sp.S.Zero, sp.S.Zero, (sp.S.One, sp.S.Zero)
        for factor in sp.Mul.make_args(varying) if varying.has(DELAY) else ():
            base, exponent = factor.as_base_exp()
            if base == DELAY and exponent.is_Integer and exponent > 0:
                power += int(exponent)
            elif not base.has(DELAY) and (line := _line(exponent)):
                coefficient, decay = coefficient * base ** line[0], decay - line[1] * sp.log(base)
            elif isinstance(factor, sp.sin | sp.cos) and frequency == 0 and (line := _line(factor.args[0])):
                c, s, frequency = sp.cos(line[0]), sp.sin(line[0]), line[1]
                cosine, sine = (c, -s) if isinstance(factor, sp.cos) else (s, c)
            else:
                return None
        for is_sine, share in enumerate((cosine, sine)):
            if coefficient * share != 0:
                waves[power, decay, frequency, bool(is_sine)] += (coefficient * share).xreplace(shown)
    return waves


def _power_law(term: sp.Expr) -> Power | None:
    coefficient, varying = term.as_independent(DELAY, as_Add=False)
    base, exponent = varying.as_base_exp()
    line = _line(base) if base.has(DELAY) and not base.has(*_STEPS) else None
    if not line or exponent.has(DELAY) or not all(as_positive(value).is_positive for value in line):
        return None
    cutoff = line[0] / line[1]
    Power(sp.S.One, cutoff, -exponent)  # refuses an exponent of 1 before the division by zero below
    return Power(coefficient * line[0] ** exponent * cutoff / (-exponent - 1), cutoff, -exponent)


def _compare(a: sp.Expr, b: sp.Expr) -> int:
    gap = as_positive(sp.expand(a - b))
    if gap.is_zero or gap.is_positive or gap.is_negative:
        return int(sp.sign(gap))
    raise HawkesError(
        f"the kernel changes form at {a} and at {b}, and their order is not known; "
        "give numbers, or write the later one as the earlier one plus a positive symbol"
    )


@lru_cache(maxsize=256)
def _pieces(shape: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    """The start, the end and the smooth expression of each stretch where the kernel is not zero."""
    x = sp.Dummy(real=True)
    plain = shape.xreplace({DELAY: x}).replace(
        lambda e: isinstance(e, _STEPS[1:]) and e.has(x),
        lambda e: (
            sp.Piecewise((e.args[0], e.args[0] >= 0), (-e.args[0], True))
            if isinstance(e, sp.Abs)
            else e.rewrite(sp.Piecewise)
        ),
    )
    tests = [test for test in plain.atoms(sp.core.relational.Relational) if test.has(x)]
    cuts = {sp.S.Zero}
    for test in tests:
        try:
            roots = (
                sp.solve(test.lhs - test.rhs, x) if (test.lhs - test.rhs).is_rational_function(x) else None
            )
        except NotImplementedError:
            roots = None
        if roots is None:
            raise HawkesError(
                f"cannot tell where kernel {_text(shape)} changes form; compare t with constants"
            )
        cuts |= {root for root in roots if _compare(root, sp.S.Zero) > 0}
    pieces = []
    for start, end in itertools.pairwise([*sorted(cuts, key=cmp_to_key(_compare)), sp.oo]):
        inside = start + 1 if end == sp.oo else (start + end) / 2
        signs = {test: _compare((test.lhs - test.rhs).xreplace({x: inside}), sp.S.Zero) for test in tests}
        smooth = plain.xreplace({test: test.func(sign, 0) for test, sign in signs.items()})
        if smooth != 0 and smooth is not sp.nan:
            pieces.append((start, end, smooth.xreplace({x: DELAY})))
    return tuple(pieces)


def _gaussian(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """Height, centre and curvature a, if `expr` is height * exp(-a (t - centre)^2)."""
    height, varying = sp.powsimp(expr).as_independent(DELAY, as_Add=False)
    if not isinstance(varying, sp.exp) or not (slope := _line(varying.exp.diff(DELAY))):
        return None
    if not as_positive(slope[1]).is_negative:
        return None
    centre = sp.cancel(-slope[0] / slope[1])
    return height * sp.exp(sp.expand(varying.exp.xreplace({DELAY: centre}))), centre, -slope[1] / 2


def _known_transform(expr: sp.Expr, start: sp.Expr, end: sp.Expr, s: sp.Expr) -> sp.Expr | None:
    """The integral of expr * exp(-s t) over one piece, for the forms whose answer is standard."""
    if (bell := _gaussian(expr)) is not None:
        height, centre, a = bell
        tails = [0 if t == sp.oo else sp.erfc(sp.sqrt(a) * (t - centre + s / (2 * a))) for t in (start, end)]
        return height * sp.sqrt(sp.pi / a) / 2 * sp.exp(s**2 / (4 * a) - s * centre) * (tails[0] - tails[1])
    total = sp.S.Zero
    # A piece is the tail from its start less the tail from its end.
    for sign, origin in ((1, start), (-1, end)) if end != sp.oo else ((1, start),):
        moved = expr.xreplace({DELAY: DELAY + origin})
        if (waves := _waves(moved)) is not None:
            for (power, decay, frequency, sine), c in waves.items():
                unit = Decay(c * sp.factorial(power), power, sp.S.One, frequency, sine)
                total += sign * sp.exp(-s * origin) * unit.transform(s + decay - 1)
        elif end == sp.oo and (law := _power_law(moved)) is not None:
            total += sp.exp(-s * origin) * law.transform(s)
        else:
            return None
    return total


@dataclass(frozen=True)
class General(Part):
    """coefficient * shape, for any integrable expression in the delay."""

    shape: sp.Expr

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.shape.free_symbols - {DELAY}:
            _check_integrable(self.shape)

    def conditions(self) -> list[Condition]:
        message = f"kernel {_text(self.shape)} is not integrable, or its pieces are out of order; change it"
        conditions = []
        for start, end, expr in _pieces(self.shape):
            conditions.append(Condition(start, False, message))
            if end != sp.oo:
                conditions.append(Condition(end - start, False, message))
            elif (waves := _waves(expr)) is not None:
                conditions += [Condition(decay, True, message) for _, decay, _, _ in waves]
            elif (law := _power_law(expr.xreplace({DELAY: DELAY + start}))) is not None:
                conditions += law.conditions()
        return conditions

    @property
    def is_standard(self) -> bool:
        """Whether `conditions` alone make the part integrable."""
        return self.transform(sp.Dummy()) is not None

    @property
    def sign(self) -> sp.Expr | None:
        positive = all(as_positive(expr).is_nonnegative for _, _, expr in _pieces(self.shape))
        return self.coefficient if positive else None

    def expr(self) -> sp.Expr:
        return self.coefficient * self.shape

    def integral(self) -> sp.Expr:
        return self.coefficient * sp.Add(*(_area(*piece) for piece in _pieces(self.shape)))

    def transform(self, s: sp.Expr) -> sp.Expr | None:
        if s == 0:
            return self.integral()
        known = [_known_transform(expr, start, end, s) for start, end, expr in _pieces(self.shape)]
        return None if any(value is None for value in known) else self.coefficient * sp.Add(*known)

    @cached_property
    def _curve(self) -> Curve:
        pieces = _pieces(self.shape)
        smooth = [(float(a), float(b), sp.lambdify(DELAY, e, ["scipy", "numpy"])) for a, b, e in pieces]

        def function(t: np.ndarray) -> np.ndarray:
            return sum((np.where((a <= t) & (t < b), f(t), 0) for a, b, f in smooth), np.zeros(t.shape))

        knots = {float(t) for piece in pieces for t in piece[:2] if t != sp.oo}
        marks = [mark for piece in pieces for mark in _landmarks(*piece)]
        area = float(sp.Add(*(_area(*piece) for piece in pieces)))
        return Curve(function, area, tuple((knot, 0) for knot in sorted(knots)), tuple(marks) or (1.0,))

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.coefficient), 1.0, self._curve


def _landmarks(start: sp.Expr, end: sp.Expr, expr: sp.Expr) -> list[float]:
    """Delays around the bumps of a numeric piece, so that quadrature does not step over them."""
    marks = []
    for factor in expr.atoms(sp.exp):
        if (bell := _gaussian(factor)) is not None:
            marks += [float(bell[1] + k / sp.sqrt(bell[2])) for k in (-8, -4, -2, 0, 2, 4, 8)]
    delays = float(start) + np.geomspace(1e-15, 1e15, 30_001)
    delays = delays[(float(start) < delays) & (delays < float(end))]
    with np.errstate(all="ignore"):
        mass = np.abs(sp.lambdify(DELAY, expr, ["scipy", "numpy"])(delays)) * (delays - float(start))
    if len(delays):
        marks.append(float(delays[np.argmax(np.nan_to_num(mass, posinf=0))]))
    return sorted(mark for mark in marks if float(start) < mark < float(end))


@lru_cache(maxsize=256)
def _check_integrable(shape: sp.Expr) -> None:
    """Refuse a numeric kernel whose mass near a pole, or near infinity, does not die out."""
    for start, end, expr in _pieces(shape):
        bases = [power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative]
        roots = [r for base in bases if base.is_polynomial(DELAY) for r in sp.roots(base, DELAY)]
        poles = [root for root in roots if root.is_real and start < root < end]
        function = sp.lambdify(DELAY, expr, "mpmath")
        for point, side in [(start, 1), (end, -1), *((pole, 1) for pole in poles)]:
            with mpmath.workdps(150):
                masses = []
                for digits in (50, 100):
                    steps = [k * mpmath.mpf(10) ** (digits if point == sp.oo else -digits) for k in (1, 2, 3)]
                    origin = 0 if point == sp.oo else mpmath.mpf(sp.N(point, 150))
                    values = [function(h if point == sp.oo else origin + side * h) for h in steps]
                    masses.append(max(abs(value) * h for value, h in zip(values, steps)))
                    if any(mpmath.im(value) for value in values):
                        raise HawkesError(f"kernel {_text(shape)} is complex near t = {point}; make it real")
            if masses[1] > 0.3 * masses[0]:
                raise HawkesError(
                    f"kernel {_text(shape)} is not integrable near t = {point}; "
                    "give one whose absolute value has a finite integral"
                )


class Area(sp.Integral):
    """The integral of a piece with no known antiderivative. SymPy's own quadrature can take minutes on it."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        return sp.Float(_quadrature(self.function, *self.limits[0][1:], 64 * (prec // 64 + 1)), precision=prec)


@lru_cache(maxsize=256)
def _quadrature(expr: sp.Expr, start: sp.Expr, end: sp.Expr, bits: int) -> mpmath.mpf:
    marks = _landmarks(start, end, expr)
    marks += [mark * 10.0**k for mark in marks[-1:] for k in (1, 2, 4, 8, 16) if mark * 10.0**k < end]
    with mpmath.workprec(2 * bits):
        points = [mpmath.mpf(sp.N(point, bits)) for point in (start, *marks, end)]
        value, error = mpmath.quad(sp.lambdify(DELAY, expr, "mpmath"), points, error=True, maxdegree=7)
    if error > 1e-12 * abs(value):
        warn(f"the integral of kernel {_text(expr)} has an estimated error of {float(error):.1e}", AccuracyWarning)
    return value


@lru_cache(maxsize=256)
def _area(start: sp.Expr, end: sp.Expr, expr: sp.Expr) -> sp.Expr:
    """The integral of one piece. SymPy's answer is used only if quadrature agrees with it."""
    if expr.is_polynomial(DELAY):
        return sp.factor(sp.integrate(expr, (DELAY, start, end)))
    known = _known_transform(expr, start, end, sp.S.Zero)
    if known is not None and not known.has(sp.zoo, sp.nan):
        return known
    integral = Area(expr, (DELAY, start, end))
    symbols = by_name(integral.free_symbols)
    found = sp.integrate(expr, (DELAY, start, end), meijerg=True, conds="none")
    if found.has(sp.Integral) and expr.is_rational_function(DELAY):
        found = sp.integrate(expr, (DELAY, start, end), conds="none")
    if found.has(sp.Integral, sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I, sp.meijerg, sp.exp_polar):
        return integral
    sample = {symbol: sp.Rational(23 + 3 * k, 10) for k, symbol in enumerate(symbols)}
    claimed, measured = (complex(sp.N(value.xreplace(sample))) for value in (found, integral))
    return found if abs(claimed - measured) <= 1e-2 * abs(claimed) else integral

"""The forms that a kernel's expression can have: waves, a power law, a bell, or pieces of those."""

from __future__ import annotations

import itertools
from collections import defaultdict
from functools import cmp_to_key, lru_cache

import numpy as np
import sympy as sp
from sympy.simplify.fu import TR8

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.kernels.summands import DELAY, Omori, Power
from hawkes_sym.scalars import powers
from hawkes_sym.scalars.exact import (
    MOST_EXPANDED_TERMS,
    STEPS,
    as_positive,
    count_expanded_terms,
    difference,
    exact,
    multiplied_out,
    with_short_numbers,
)
from hawkes_sym.scalars.powers import substitute

#: (power, decay, frequency, is a sine) to the coefficient of t^power exp(-decay t) cos(frequency t).
Waves = dict[tuple[int, sp.Expr, sp.Expr, bool], sp.Expr]
#: SymPy takes seconds to write a product of more sines and cosines than this as a sum.
_MOST_WAVES_MULTIPLIED = 16


def kernel_text(expr: sp.Expr) -> str:
    return brief(with_short_numbers(substitute(expr, {DELAY: sp.Symbol("t")})))


def as_line(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The intercept and the slope, if `expr` is linear in the delay."""
    slope = expr.diff(DELAY)
    return None if slope.has(DELAY) else (substitute(expr, {DELAY: sp.S.Zero}), slope)


def _waves_multiplied(expr: sp.Expr) -> int:
    """The most sines and cosines in one product, once the expression is multiplied out."""
    if expr.is_Pow and expr.exp.is_Integer:
        return _waves_multiplied(expr.base) * abs(int(expr.exp))
    if expr.is_Add or expr.is_Mul:
        counts = map(_waves_multiplied, expr.args)
        return max(counts) if expr.is_Add else sum(counts)
    return int(isinstance(expr, sp.sin | sp.cos))


def as_waves(expr: sp.Expr) -> Waves | None:
    if expr.has(*STEPS) and any(step.has(DELAY) for step in expr.atoms(*STEPS)):
        return None
    expr = expr.replace(lambda e: isinstance(e, sp.sinh | sp.cosh), lambda e: e.rewrite(sp.exp))
    # Constants are hidden while multiplying out, so that coefficients keep the user's form.
    hidden: dict[sp.Expr, sp.Expr] = {}

    def hide(part: sp.Expr) -> sp.Expr:
        if not part.has(DELAY):
            return part if part.is_Atom else hidden.setdefault(part, sp.Dummy())
        return part.func(*map(hide, part.args)) if part.is_Add or part.is_Mul else part

    expr = hide(expr)
    if count_expanded_terms(expr) > MOST_EXPANDED_TERMS or _waves_multiplied(expr) > _MOST_WAVES_MULTIPLIED:
        return None
    expr = sp.expand_mul(sp.expand_multinomial(expr))
    while expr.has(sp.sin, sp.cos) and (linear := sp.expand_mul(TR8(expr))) != expr:
        expr = linear
    shown = {dummy: value for value, dummy in hidden.items()}
    waves: Waves = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(expr):
        coefficient, varying = term.as_independent(DELAY, as_Add=False)
        power, decay, frequency, (cosine, sine) = 0, sp.S.Zero, sp.S.Zero, (sp.S.One, sp.S.Zero)
        for factor in sp.Mul.make_args(varying) if varying.has(DELAY) else ():
            base, exponent = factor.as_base_exp()
            if base == DELAY and exponent.is_Integer and exponent > 0:
                power += int(exponent)
            elif not base.has(DELAY) and (line := as_line(exponent)):
                coefficient, decay = coefficient * powers.power(base, line[0]), decay - line[1] * sp.log(base)
            elif isinstance(factor, sp.sin | sp.cos) and frequency == 0 and (line := as_line(factor.args[0])):
                c, s, frequency = sp.cos(line[0]), sp.sin(line[0]), line[1]
                cosine, sine = (c, -s) if isinstance(factor, sp.cos) else (s, c)
            else:
                return None
        for is_sine, share in enumerate((cosine, sine)):
            if coefficient * share != 0:
                waves[power, decay, frequency, bool(is_sine)] += substitute(coefficient * share, shown)
    return waves


def wave_expr(power: int, decay: sp.Expr, frequency: sp.Expr, is_sine: bool) -> sp.Expr:
    """What a key of `Waves` stands for."""
    return DELAY**power * sp.exp(-decay * DELAY) * (sp.sin if is_sine else sp.cos)(frequency * DELAY)


def as_power_law(term: sp.Expr) -> Power | None:
    coefficient, varying = term.as_independent(DELAY, as_Add=False)
    base, exponent = varying.as_base_exp()
    exponent = powers.released(exponent)
    line = as_line(base) if base.has(DELAY) and not base.has(*STEPS) else None
    if not line or exponent.has(DELAY) or not all(as_positive(value).is_positive for value in line):
        return None
    if as_positive(exponent).is_nonnegative:
        return None
    law = Omori(coefficient * powers.power(line[1], exponent), line[0] / line[1], -exponent)
    return Power(law.branching, law.cutoff, law.exponent) if exponent.is_number and law.may_be_integrable else law


def _compare(a: sp.Expr, b: sp.Expr) -> int:
    gap = as_positive(difference(a, b))
    if gap.is_zero or gap.is_positive or gap.is_negative:
        return int(sp.sign(gap))
    raise HawkesError(
        f"the kernel changes form at {a} and at {b}, and their order is not known; "
        "give numbers, or write the later one as the earlier one plus a positive symbol"
    )


def real_roots(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """Where a rational function is 0, or None if that is not known.

    Up to degree 2, and for a pure power, the roots are exact. Past that they are found only for numbers, as decimals.
    """
    top = multiplied_out(expr.as_numer_denom()[0], [x]) if expr.is_rational_function(x) else None
    if top is None:
        return None
    by_power: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(top):
        coefficient, varying = term.as_independent(x, as_Add=False)
        by_power[int(varying.as_base_exp()[1]) if varying.has(x) else 0] += coefficient
    degree = max(by_power)
    if degree == 0:
        return []
    if set(by_power) <= {0, degree}:
        roots = [powers.power(-by_power[0] / by_power[degree], sp.Rational(1, degree))]
    elif degree == 2:
        c, b, a = (by_power[k] for k in range(3))
        roots = [(sign * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for sign in (1, -1)]
    elif top.free_symbols == {x}:
        found = np.roots([float(by_power[k]) for k in range(degree, -1, -1)])
        roots = [exact(float(f"{root.real:.14g}"), "a root") for root in found if abs(root.imag) <= 1e-7 * abs(root)]
    else:
        return None
    return [root for root in roots if root.is_real is not False]


@lru_cache(maxsize=256)
def split_pieces(shape: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    """The start, the end and the smooth expression of each stretch where the kernel is not zero."""
    x = sp.Dummy(real=True)
    plain = substitute(shape, {DELAY: x}).replace(
        lambda e: isinstance(e, STEPS[1:]) and e.has(x),
        lambda e: (
            sp.Piecewise((e.args[0], e.args[0] >= 0), (-e.args[0], True))
            if isinstance(e, sp.Abs)
            else e.rewrite(sp.Piecewise)
        ),
    )
    tests = [test for test in plain.atoms(sp.core.relational.Relational) if test.has(x)]
    cuts = {sp.S.Zero}
    for test in tests:
        roots = real_roots(test.lhs - test.rhs, x)
        if roots is None:
            raise HawkesError(f"cannot tell where kernel {kernel_text(shape)} changes form; compare t with constants")
        cuts |= {root for root in roots if _compare(root, sp.S.Zero) > 0}
    pieces = []
    for start, end in itertools.pairwise([*sorted(cuts, key=cmp_to_key(_compare)), sp.oo]):
        inside = start + 1 if end == sp.oo else (start + end) / 2
        signs = {test: _compare(substitute(test.lhs - test.rhs, {x: inside}), sp.S.Zero) for test in tests}
        smooth = substitute(plain, {test: test.func(sign, 0) for test, sign in signs.items()})
        if smooth != 0 and smooth is not sp.nan:
            pieces.append((start, end, substitute(smooth, {x: DELAY})))
    return tuple(pieces)


def as_gaussian(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """Height, centre and curvature a, if `expr` is height * exp(-a (t - centre)^2)."""
    height, varying = sp.powsimp(expr).as_independent(DELAY, as_Add=False)
    if not isinstance(varying, sp.exp) or not (slope := as_line(varying.exp.diff(DELAY))):
        return None
    if not as_positive(slope[1]).is_negative:
        return None
    centre = sp.expand_mul(-slope[0] / slope[1])
    return height * sp.exp(sp.expand(substitute(varying.exp, {DELAY: centre}))), centre, -slope[1] / 2

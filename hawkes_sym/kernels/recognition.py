"""Kernels given as expressions: exponential polynomials and power laws are recognised, the rest kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.kernels.integrals import check_poles, dies_out, find_landmarks, find_poles, known_transform, piece_area
from hawkes_sym.kernels.patterns import as_power_law, as_waves, kernel_text, split_pieces
from hawkes_sym.kernels.sampled import Curve, Profile
from hawkes_sym.kernels.summands import DELAY, NOT_FADING, Decay, Lasting, Part, Pole
from hawkes_sym.scalars.exact import STEPS, Condition, as_positive, by_name, symbols_of
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.powers import substitute


def recognise(expr: sp.Expr) -> tuple[Part, ...]:
    """The parts of a kernel that is written in `DELAY`."""
    for power in _raised_to_delay(expr):
        raise HawkesError(f"kernel {kernel_text(expr)} raises the symbol {power.base} to a power; write exp(...)")
    if expr.has(sp.DiracDelta, sp.floor, sp.ceiling, sp.Mod):
        raise HawkesError(f"kernel {kernel_text(expr)} has a Dirac delta or endless steps; write it with Piecewise")
    parts: list[Part] = []
    rest = []
    for term in sp.Add.make_args(expr):
        waves, law = as_waves(term), as_power_law(term)
        if waves is not None and not any(as_positive(decay).is_nonpositive for _, decay, _, _ in waves):
            parts += [Decay(c * sp.factorial(key[0]), *key) for key, c in waves.items() if c != 0]
        elif law is not None and law.may_be_integrable:
            parts.append(law)
        else:
            rest.append(term)
    return (*parts, *_taken_together(sp.Add(*rest)))


def _taken_together(expr: sp.Expr) -> tuple[Part, ...]:
    """The parts of terms that may have an integral only as a sum, as 1 - tanh(t) has."""
    if (waves := as_waves(expr)) is not None:
        return tuple(Lasting(c * sp.factorial(key[0]), *key) for key, c in waves.items() if c != 0)
    return (as_power_law(expr) or General(*sp.factor_terms(expr).as_independent(DELAY, as_Add=False)),)


@dataclass(frozen=True)
class General(Part):
    """coefficient * shape, for any expression in the delay."""

    shape: sp.Expr

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._is_numeric:
            check_poles(self.shape)

    @property
    def _is_numeric(self) -> bool:
        return not self.shape.free_symbols - {DELAY}

    def conditions(self) -> list[Condition]:
        message = f"the pieces of kernel {kernel_text(self.shape)} are out of order; change it"
        lengths = [x for start, end, _ in split_pieces(self.shape) for x in (start, end - start) if x != sp.oo]
        return [Condition(length, False, message) for length in lengths]

    def fading(self) -> list[Condition]:
        if self._is_numeric:
            return [] if dies_out(self.shape) else [Condition(sp.S.Zero, True, NOT_FADING)]
        conditions = []
        for start, expr in ((start, expr) for start, end, expr in split_pieces(self.shape) if end == sp.oo):
            if (waves := as_waves(expr)) is not None:
                conditions += [Condition(decay, True, NOT_FADING) for _, decay, _, _ in waves]
            elif (law := as_power_law(substitute(expr, {DELAY: DELAY + start}))) is not None:
                conditions += law.conditions() + law.fading()
        return conditions

    def assumptions(self) -> list[sp.Symbol]:
        inside = symbols_of(self.shape.atoms(*STEPS))
        return [s for s in by_name(self.shape.free_symbols - {DELAY}) if s in inside or self.shape.diff(s).has(s)]

    def separated(self, symbols: set[sp.Symbol]) -> Sequence[Part]:
        if not self.shape.has(*symbols):
            return [self]
        terms = sp.Add.make_args(sp.expand_power_exp(sp.expand_mul(self.shape)))
        pairs = (term.as_independent(DELAY, as_Add=False) for term in terms)
        return [type(self)(self.coefficient * constant, sp.powsimp(shape)) for constant, shape in pairs]

    @property
    def poles(self) -> tuple[Pole, ...]:
        return find_poles(self.shape) if self._is_numeric and self.coefficient != 0 else ()

    @property
    def has_known_conditions(self) -> bool:
        return self._is_numeric or self.transform(sp.Dummy()) is not None

    @property
    def sign(self) -> sp.Expr | None:
        positive = all(as_positive(expr).is_nonnegative for _, _, expr in split_pieces(self.shape))
        return self.coefficient if positive else None

    def expr(self) -> sp.Expr:
        return self.coefficient * self.shape

    def integral(self) -> sp.Expr:
        if not self.may_be_integrable:
            return sp.oo
        return self.coefficient * sp.Add(*(piece_area(*piece) for piece in split_pieces(self.shape)))

    def transform(self, s: sp.Expr) -> sp.Expr | None:
        if s == 0:
            return self.integral()
        known = [known_transform(expr, start, end, s) for start, end, expr in split_pieces(self.shape)]
        return None if any(value is None for value in known) else self.coefficient * sp.Add(*known)

    def _area(self) -> float:
        if not self.may_be_integrable:
            return math.nan
        return float(sp.Add(*(piece_area(*piece) for piece in split_pieces(self.shape))))

    @cached_property
    def _curve(self) -> Curve:
        pieces = split_pieces(self.shape)
        smooth = [(float(a), float(b), numpy_function([DELAY], e)) for a, b, e in pieces]

        def function(t: np.ndarray) -> np.ndarray:
            return sum((np.where((a <= t) & (t < b), f(t), 0) for a, b, f in smooth), np.zeros(t.shape))

        knots = {float(t) for piece in pieces for t in piece[:2] if t != sp.oo}
        marks = [mark for piece in pieces for mark in find_landmarks(*piece)]
        return Curve(function, self._area(), tuple((knot, 0) for knot in sorted(knots)), tuple(marks) or (1.0,))

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.coefficient), 1.0, self._curve


def recognise_response(expr: sp.Expr) -> tuple[Part, ...]:
    """The parts of a shot noise's response. Unlike a kernel's, a decay that is a symbol may be 0 or negative."""
    if as_waves(expr) is not None and not _raised_to_delay(expr):
        return _taken_together(expr)
    return recognise(expr)


def up_to(part: Part, delay: sp.Rational) -> Part:
    """A numeric part, with an end at this delay if it has no integral without one."""
    if part.may_be_integrable:
        return part
    coefficient, shape = part.expr().as_independent(DELAY, as_Add=False)
    return General(coefficient, shape * sp.Heaviside(delay - DELAY))


def _raised_to_delay(expr: sp.Expr) -> list[sp.Expr]:
    return [power for power in expr.atoms(sp.Pow) if power.exp.has(DELAY) and str(power.base) in ("e", "E")]

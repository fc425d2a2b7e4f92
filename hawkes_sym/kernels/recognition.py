"""Kernels given as expressions: exponential polynomials and power laws are recognised, the rest kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.kernels.integrals import check_integrable, find_landmarks, known_transform, piece_area
from hawkes_sym.kernels.patterns import as_power_law, as_waves, kernel_text, split_pieces
from hawkes_sym.kernels.sampled import Curve, Profile
from hawkes_sym.kernels.summands import DELAY, NOT_FADING, Decay, Lasting, Part
from hawkes_sym.scalars.exact import STEPS, Condition, as_positive, by_name, symbols_of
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
        if (waves := as_waves(term)) is not None and all(key[1] != 0 for key in waves):
            parts += [Decay(c * sp.factorial(key[0]), *key) for key, c in waves.items() if c != 0]
        elif (law := as_power_law(term)) is not None:
            parts.append(law)
        else:
            rest.append(term)
    if (other := sp.Add(*rest)) != 0:
        parts.append(General(*sp.factor_terms(other).as_independent(DELAY, as_Add=False)))
    return tuple(parts)


@dataclass(frozen=True)
class General(Part):
    """coefficient * shape, for any integrable expression in the delay."""

    shape: sp.Expr

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_integrable()

    def _check_integrable(self) -> None:
        if not self.shape.free_symbols - {DELAY}:
            check_integrable(self.shape)

    def conditions(self) -> list[Condition]:
        message = f"kernel {kernel_text(self.shape)} is not integrable, or its pieces are out of order; change it"
        conditions = []
        for start, end, expr in split_pieces(self.shape):
            conditions.append(Condition(start, False, message))
            if end != sp.oo:
                conditions.append(Condition(end - start, False, message))
            elif (waves := as_waves(expr)) is not None:
                conditions += [Condition(decay, True, message) for _, decay, _, _ in waves]
            elif (law := as_power_law(substitute(expr, {DELAY: DELAY + start}))) is not None:
                conditions += law.conditions()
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
    def is_standard(self) -> bool:
        """Whether `conditions` alone make the part integrable."""
        return self.transform(sp.Dummy()) is not None

    @property
    def sign(self) -> sp.Expr | None:
        positive = all(as_positive(expr).is_nonnegative for _, _, expr in split_pieces(self.shape))
        return self.coefficient if positive else None

    def expr(self) -> sp.Expr:
        return self.coefficient * self.shape

    def integral(self) -> sp.Expr:
        return self.coefficient * sp.Add(*(piece_area(*piece) for piece in split_pieces(self.shape)))

    def transform(self, s: sp.Expr) -> sp.Expr | None:
        if s == 0:
            return self.integral()
        known = [known_transform(expr, start, end, s) for start, end, expr in split_pieces(self.shape)]
        return None if any(value is None for value in known) else self.coefficient * sp.Add(*known)

    def _area(self) -> float:
        return float(sp.Add(*(piece_area(*piece) for piece in split_pieces(self.shape))))

    @cached_property
    def _curve(self) -> Curve:
        pieces = split_pieces(self.shape)
        smooth = [(float(a), float(b), sp.lambdify(DELAY, e, ["scipy", "numpy"])) for a, b, e in pieces]

        def function(t: np.ndarray) -> np.ndarray:
            return sum((np.where((a <= t) & (t < b), f(t), 0) for a, b, f in smooth), np.zeros(t.shape))

        knots = {float(t) for piece in pieces for t in piece[:2] if t != sp.oo}
        marks = [mark for piece in pieces for mark in find_landmarks(*piece)]
        return Curve(function, self._area(), tuple((knot, 0) for knot in sorted(knots)), tuple(marks) or (1.0,))

    def numeric(self) -> tuple[float, float, Profile]:
        return float(self.coefficient), 1.0, self._curve


class GeneralResponse(General):
    """The same as the response of a shot noise, which need not die out."""

    def _check_integrable(self) -> None:
        if not self.shape.free_symbols - {DELAY}:
            check_integrable(self.shape * sp.Heaviside(10**9 - DELAY))

    def conditions(self) -> list[Condition]:
        return []

    def fading(self) -> list[Condition]:
        try:
            General(self.coefficient, self.shape)
        except HawkesError:
            return [Condition(sp.S.Zero, True, NOT_FADING)]
        return []

    def _area(self) -> float:
        return math.nan if self.fading() else super()._area()


def recognise_response(expr: sp.Expr) -> tuple[Part, ...]:
    """The parts of a shot noise's response, which unlike a kernel's need not be integrable."""
    if (waves := as_waves(expr)) is not None and not _raised_to_delay(expr):
        return tuple(Lasting(c * sp.factorial(key[0]), *key) for key, c in waves.items() if c != 0)
    try:
        return recognise(expr)
    except HawkesError as error:
        if "integrable" not in str(error):
            raise
    return (GeneralResponse(*sp.factor_terms(expr).as_independent(DELAY, as_Add=False)),)


def _raised_to_delay(expr: sp.Expr) -> list[sp.Expr]:
    return [power for power in expr.atoms(sp.Pow) if power.exp.has(DELAY) and str(power.base) in ("e", "E")]

"""Baselines that vary in time: their values, their steps, and their closed forms. `baseline_checks.py` vets them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
import sympy as sp

from hawkes_sym.kernels.part import DELAY, Part, sum_curve
from hawkes_sym.kernels.patterns import Waves, as_waves
from hawkes_sym.laws.integrands import Symbolic
from hawkes_sym.scalars.conditions import as_positive
from hawkes_sym.scalars.expanding import multiplied_out
from hawkes_sym.scalars.in_numpy import vectorised
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.steps import STEPS, Switch, as_steps, maximum, with_closed_steps

#: Clock time in a baseline. No text parses to its name.
CLOCK = sp.Symbol("t''", real=True)
#: Functions that repeat.
REPEATING = (sp.sin, sp.cos, sp.tan, sp.Mod, sp.frac)
#: The key of the constant term in `Waves`: no power, no decay, no frequency, and a cosine.
CONSTANT_WAVE = (0, 0, 0, False)


def clock_text(expr: sp.Expr) -> str:
    """A baseline as users write it, with t for the time."""
    return str(substitute(expr, {CLOCK: sp.Symbol("t")}))


def with_following_values(rate: sp.Expr) -> sp.Expr:
    """A baseline whose steps each have, at the jump itself, the value that follows it."""
    rate = with_closed_steps(rate)
    changed: dict[sp.Basic, sp.Basic] = {}
    for step in rate.atoms(sp.Heaviside):
        if step.args[0].diff(CLOCK).is_negative:
            changed[step] = sp.Heaviside(step.args[0], 0)
    for test in rate.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge):
        slope = (test.gts - test.lts).diff(CLOCK)
        if slope.is_nonzero and slope.is_number:
            changed[test] = test.gts >= test.lts if slope > 0 else test.gts > test.lts
    return substitute(rate, changed)


def value_just_after(rate: sp.Expr, time: sp.Expr) -> sp.Expr:
    """A baseline's limit from the right at a time, which may hold symbols."""

    def switch(argument: sp.Expr, at_zero: sp.Expr) -> sp.Expr:
        return 1 - Switch(-argument) if at_zero == 0 else Switch(argument)

    return substitute(with_following_values(rate).replace(sp.Heaviside, switch), {CLOCK: time})


@lru_cache(maxsize=256)
def rate_function(rate: sp.Expr) -> Callable[[np.ndarray], np.ndarray]:
    """A numeric baseline as a function of the time. At a step it has the value that follows."""
    rate = with_following_values(rate)
    plain = vectorised(rate, (CLOCK,))

    def function(times: np.ndarray) -> np.ndarray:
        values = plain(times)
        overflows = np.isnan(values)
        if overflows.any():  # as exp(t)/(1 + exp(t)) does, whose logarithm does not
            values = values.copy()
            values[overflows] = Symbolic(rate, CLOCK).logs(times[overflows]).values
        return values

    return function


@lru_cache(maxsize=256)
def constant_part(rate: sp.Expr) -> sp.Expr:
    """The term of a baseline that does not depend on time."""
    if not rate.has(CLOCK):
        return rate
    always = (by_beginning(rate) or {None: rate}).get(None, sp.S.Zero)
    if (waves := waves_from(always, sp.S.Zero)) is not None:
        return waves.get(CONSTANT_WAVE, sp.S.Zero)
    return (multiplied_out(always, [CLOCK]) or always).as_independent(CLOCK, as_Add=True)[0]


@dataclass(frozen=True)
class Schedule:
    """A table that adds to one type's baseline: once from time 0, or again in every period."""

    type: int
    parts: tuple[Part, ...]
    period: float | None = None

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Schedule:
        return Schedule(self.type, tuple(part.subs(values) for part in self.parts), self.period)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        times = times % self.period if self.period else times
        return np.where(times >= 0, sum_curve(self.parts)(np.maximum(times, 0)), 0)


@lru_cache(maxsize=256)
def by_beginning(rate: sp.Expr) -> dict[sp.Expr | None, sp.Expr] | None:
    """A baseline as a sum of smooth terms, keyed by the time at which each is switched on (None for always).

    None if it changes form in another way than by steps at given times.
    """
    rate = rate.replace(lambda part: isinstance(part, sp.Piecewise) and part.has(CLOCK), as_steps)
    # Each step becomes a symbol that is 1 from its time on. A product of those is on from the latest of their times.
    in_symbols: dict[sp.Expr, sp.Expr] = {}
    times: dict[sp.Dummy, sp.Expr] = {}
    for step in (step for step in rate.atoms(sp.Heaviside) if step.has(CLOCK)):
        slope = as_positive(step.args[0].diff(CLOCK))
        if not slope.is_number:
            return None
        is_on = sp.Dummy()
        times[is_on] = -substitute(step.args[0], {CLOCK: 0}) / slope
        in_symbols[step] = is_on if slope > 0 else 1 - is_on
    if not times:
        return {None: rate}
    polynomial = substitute(rate, in_symbols)
    terms = multiplied_out(polynomial, times) if polynomial.is_polynomial(*times) else None
    if terms is None:
        return None
    found: dict[sp.Expr | None, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(terms):
        smooth, switches = term.as_independent(*times, as_Add=False)
        own = sorted((times[symbol] for symbol in switches.free_symbols), key=str)
        beginning = reduce(maximum, own) if own else None
        found[beginning] += smooth
    return dict(sorted(found.items(), key=lambda item: sp.default_sort_key(item[0] or sp.S.Zero)))


def waves_from(rate: sp.Expr, origin: sp.Expr) -> Waves | None:
    """A smooth baseline as an exponential polynomial in the time since `origin`."""
    if any(step.has(CLOCK) for step in rate.atoms(*STEPS)):  # SymPy would drop one that lies before the origin
        return None
    return as_waves(substitute(rate, {CLOCK: origin + DELAY}))


def has_closed_form(rate: sp.Expr) -> bool:
    """Whether a baseline is an exponential polynomial between steps at given times."""
    terms = by_beginning(rate)
    return terms is not None and all(waves_from(term, sp.S.Zero) is not None for term in terms.values())


def may_step_at(rate: sp.Expr, times: Sequence[sp.Expr]) -> bool:
    """Whether a baseline may change its form at any of these times. False only where that is proved."""
    if not has_closed_form(rate):
        return bool(times)
    begins = [begin for begin in by_beginning(rate) or () if begin is not None]
    return not all((time - begin).is_nonzero for time in times for begin in begins)


def only_turns(rate: sp.Expr) -> bool:
    """Whether a baseline is a constant plus sines and cosines."""
    waves = waves_from(rate, sp.S.Zero)
    return waves is not None and all(power == 0 and decay == 0 for power, decay, _, _ in waves)

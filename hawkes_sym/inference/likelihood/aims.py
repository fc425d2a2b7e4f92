"""The sizes that expressions in a model should have, for a given time scale. `guesses.py` solves for their symbols.

A decay is one over the time scale, and the argument of a function is near 1 at that time. So the sizes follow the unit
of time. For ``K*exp(a*M)*(t + c)^-p`` they are 1/c = 1/scale, p = 1.3, and a M = 1 at twice the spread of the marks.

An inverse time such as 1/c is called a *speed*. If a kernel has several, each further one aims at a shorter time, so
that they start apart.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from hawkes_sym.inference.likelihood.parameters import Roles
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.intensity.shapes import DecayShape, PowerShape, WrittenShape
from hawkes_sym.intensity.terms import ClockDrive, EventDrive, RateSummand
from hawkes_sym.model.baselines import CLOCK
from hawkes_sym.model.marks import Mark
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.steps import STEPS, step_tests

#: For the kernels: how long they last, and the delay at which they act.
SCALE, DELAYED = sp.symbols("scale delayed", positive=True, cls=sp.Dummy)
#: For the baselines: how long a feature lasts, the time on the clock at which it lies, and the frequency of a cycle.
DURATION, TIME, FREQUENCY = sp.symbols("duration time frequency", positive=True, cls=sp.Dummy)

#: The second speed in one kernel starts this many times faster than the first, and so on.
_SPEED_RATIO = 10
#: Where an exponent starts.
_EXPONENT = sp.Rational(13, 10)


class Aims:
    """Those for the terms of each type's rate."""

    def __init__(self, terms: Sequence[list[RateSummand]], roles: Roles, events: EventSet) -> None:
        self._roles, self._events = roles, events
        #: The size for each expression.
        self.sizes: dict[sp.Expr, sp.Expr] = {}
        #: For each kernel, its speeds in the order in which they were written.
        self.speeds: list[list[sp.Expr]] = []
        #: The exponents of power laws, and the frequencies of kernels that oscillate.
        self.exponents: set[sp.Expr] = set()
        self.waves: set[sp.Expr] = set()
        #: The parameters that shift a wave in a baseline.
        self.phases: set[sp.Symbol] = set()
        #: The parameters that are the logarithm of a size, as m is in a baseline exp(m).
        self.logarithms: set[sp.Symbol] = set()
        length = np.sum(events.ends - events.scored_from)
        for own, scored in zip(terms, events.scored):
            self._add_type(own, max(len(scored.instants), 1) / length)

    def _add_type(self, terms: list[RateSummand], mean_rate: float) -> None:
        speeds_by_source: dict[int, list[sp.Expr]] = defaultdict(list)
        for coefficient, drive in terms:
            self._add_coefficient(coefficient, 1 / SCALE if isinstance(drive, EventDrive) else sp.Float(mean_rate))
            if not drive.symbols:
                continue
            if isinstance(drive, EventDrive):
                speeds_by_source[int(drive.sources[0])] += self._add_kernel(drive)
            elif isinstance(drive, ClockDrive) and isinstance(drive.shape, WrittenShape):
                self._add_baseline(drive.shape.expr)
        for own in speeds_by_source.values():
            self.speeds.append([speed for speed in dict.fromkeys(own) if speed.free_symbols])
            for rank, speed in enumerate(self.speeds[-1]):
                if rank or speed not in self.sizes:
                    self.sizes[speed] = _SPEED_RATIO**rank / SCALE

    def _add_coefficient(self, coefficient: sp.Expr, full_size: sp.Expr) -> None:
        """One that has no amplitude, but a symbol of its own, aims to explain half of the events."""
        amplitude, _ = self._roles.split(coefficient)
        own = {symbol for symbol in coefficient.free_symbols if symbol.name not in self._roles.in_shapes}
        if amplitude is None and own:
            self.sizes[coefficient] = full_size / 2
            exponents = (power.exp for power in coefficient.atoms(sp.exp, sp.Pow))
            self.logarithms |= own & {symbol for exponent in exponents for symbol in exponent.free_symbols}

    def _add_kernel(self, drive: EventDrive) -> list[sp.Expr]:
        """Add all but the speeds, which are returned."""
        for mark in drive.of_marks.atoms(Mark):
            spread = sp.Float(2 * np.std(self._events.merged.marks[mark.name]) or 1)
            self._add_arguments(drive.of_marks, mark, spread, spread)
        shape = drive.shape
        if isinstance(shape, DecayShape):
            self.waves.add(shape.frequency)
            return [shape.decay / (shape.power + 1), shape.frequency]
        if isinstance(shape, PowerShape):
            self.sizes[shape.exponent] = _EXPONENT
            self.exponents.add(shape.exponent)
            return [1 / shape.cutoff]
        if isinstance(shape, WrittenShape):
            self._add_arguments(shape.expr, CLOCK, SCALE, DELAYED)
        return []

    def _add_baseline(self, expr: sp.Expr) -> None:
        waves = [wave for wave in expr.atoms(sp.sin, sp.cos) if wave.has(CLOCK)]
        for wave in sorted(waves, key=sp.default_sort_key):
            frequency = wave.args[0].diff(CLOCK)
            if frequency.has(CLOCK):
                continue
            is_harmonic = any((frequency / other).is_number for other in self.sizes if other.free_symbols)
            if not is_harmonic:
                self.sizes[frequency] = FREQUENCY
            phase = substitute(wave.args[0], {CLOCK: 0})
            self.sizes.setdefault(phase, sp.S.One)
            self.phases |= phase.free_symbols - frequency.free_symbols
        # What is left of a wave is a function of the time whose size is 1.
        self._add_arguments(substitute(expr, dict.fromkeys(waves, sp.sign(CLOCK))), CLOCK, DURATION, TIME)

    def _add_arguments(self, expr: sp.Expr, variable: sp.Symbol, width: sp.Expr, place: sp.Expr) -> None:
        """Add what must be free of units in an expression, where the variable varies by a width around a place."""
        for pure_number in _placing(expr, variable):
            self.sizes.setdefault(substitute(pure_number, {variable: place}), sp.S.One)
        for pure_number, size in _scaling(expr, variable):
            self.sizes.setdefault(substitute(pure_number, {variable: width}), size)


def _parts(expr: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """The parts of an expression, and the tests of its steps, that hold the variable."""
    parts = (*sp.preorder_traversal(expr), *step_tests(expr))
    return (part for part in parts if isinstance(part, sp.Expr) and part.has(variable))


def _placing(expr: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """Ratios that are near 1 where the expression has its feature: d/t for t - d, and t/m for log(t/m)."""
    for part in _parts(expr, variable):
        if part.is_Add:
            constant, varying = part.as_independent(variable, as_Add=True)
            if constant != 0:
                yield constant / _leading(varying, variable)
        elif isinstance(part, sp.log):
            yield _leading(part.args[0], variable)


def _scaling(expr: sp.Expr, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Exponents and the arguments of functions, each with its size once the variable has moved by a width."""
    for part in _parts(expr, variable):
        if part.is_Pow and part.exp.has(variable):
            yield _leading(part.exp, variable), sp.S.One
        elif part.is_Pow and part.exp.free_symbols:
            yield from ((symbol, _EXPONENT) for symbol in part.exp.free_symbols)
            yield _leading(part.base, variable), sp.S.One
        elif isinstance(part, sp.Function) and not isinstance(part, (sp.log, *STEPS)):
            yield from ((_leading(argument, variable), sp.S.One) for argument in part.args if argument.has(variable))


def _leading(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """A product of powers that has the same unit as the expression, and about its size."""
    if not expr.has(variable) or expr.is_Symbol:
        return expr
    if expr.is_Add:
        return _leading(next(term for term in expr.args if term.has(variable)), variable)
    if expr.is_Mul:
        return sp.Mul(*(_leading(factor, variable) for factor in expr.args))
    if expr.is_Pow and not expr.exp.has(variable):
        return _leading(expr.base, variable) ** (expr.exp if expr.exp.is_number else 1)
    if isinstance(expr, sp.Abs):
        return _leading(expr.args[0], variable)
    return sp.S.One

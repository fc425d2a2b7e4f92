"""Values to try for the parameters that are no amplitudes, across the time scales of the data.

Symbols may stand anywhere, so they cannot be set one by one. Instead, expressions get targets: a decay is one over a
time scale, and the argument of a function is near 1 at that time. The symbols are solved for to come near those. So
the guesses follow the unit of time.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.inference.fitting.starting import meet_targets
from hawkes_sym.inference.likelihood.parameters import Interval, Roles
from hawkes_sym.inference.likelihood.periods import strongest_frequencies
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.intensity.shapes import DecayShape, PowerShape, WrittenShape
from hawkes_sym.intensity.terms import ClockDrive, EventDrive, RateSummand
from hawkes_sym.model.baselines import CLOCK
from hawkes_sym.model.marks import Mark
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.steps import step_tests

#: The time scale of the kernels, a time on the baselines' clock, and the angular frequency of a cycle in them.
_SCALE, _TIME, _FREQUENCY = sp.symbols("scale time frequency", positive=True, cls=sp.Dummy)

#: The ratio of neighbouring time scales. A peak of the likelihood is wider than this.
_SCALE_RATIO = 4
#: The shortest time scale has this many gaps between events below it.
_FEWEST_GAPS = 5
#: The second time scale in one kernel starts this many times shorter than the first, and so on.
_RANK_RATIO = 10
#: No time scale is fitted that is this many times shorter than every gap, or longer than every recording.
_BELOW_GAPS, _ABOVE_LENGTH = 100, 10
#: An exponent starts here. A power law past the second value is all but an exponential, so the search stops there.
_EXPONENT, _STEEPEST = sp.Rational(13, 10), 30
#: Where a parameter starts that nothing settles.
_DEFAULT = 0.5
#: A parameter that follows no time is tried at these multiples of its start. For a phase, they go round the circle.
_MULTIPLES = np.array([0.05, 0.25, 0.6, 1, 2, 3, 4, 5, 6])
#: The shares of the clock's span at which a baseline's own times are tried.
_SHARES_OF_SPAN = np.append([0.001, 0.01], np.linspace(0.05, 0.95, 13))
#: A lower end that is not allowed is approached to this share of the start's distance from it.
_NEAREST = 1e-4
#: A parameter moves by ratios down to this share of its start's distance from its lower end, and evenly below that.
_EVEN_BELOW = 0.1


class Scale(NamedTuple):
    """How one parameter is searched: it is ``origin + unit * sinh(x)``, and lies between two bounds."""

    origin: float
    unit: float
    low: float
    high: float


class Guesses:
    """The values to try, for the terms of each type's rate. `held` has the values of the held parameters."""

    def __init__(
        self, terms: Sequence[list[RateSummand]], roles: Roles, events: EventSet, held: Mapping[str, float]
    ) -> None:
        self.roles, self.events = roles, events
        self.held = {name: held[name] for name in roles.held}
        #: For each kernel, the expressions that set its time scales, as inverse times.
        self.speeds: list[list[sp.Expr]] = []
        #: The parameters that shift a wave in a baseline.
        self.phases: set[str] = set()
        self._exponents: set[sp.Expr] = set()
        self._targets: dict[sp.Expr, sp.Expr] = {}
        for own, scored in zip(terms, events.scored):
            self._aim_at(own, max(len(scored.instants), 1) / np.sum(events.ends - events.scored_from))
        self._prepare()

        gaps = events.merged.instants.gaps
        gaps = np.append(gaps[gaps > 0], events.longest)
        rank = min(_FEWEST_GAPS, len(gaps)) - 1
        self._least_gap, shortest = gaps.min(), np.partition(gaps, rank)[rank]
        count = 1 + math.ceil(math.log(events.longest / shortest, _SCALE_RATIO))
        self._time_scales = np.geomspace(events.longest, shortest, count)
        low, high = events.span
        self._times = np.abs(low + (high - low) * _SHARES_OF_SPAN) + 1e-9 * (high - low)
        self._frequencies = strongest_frequencies(events) if self._uses(_FREQUENCY) else np.ones(1)
        self._middle = {
            _SCALE: math.sqrt(events.longest * shortest),
            _TIME: float(np.median(self._times)),
            _FREQUENCY: self._frequencies[0],
        }
        self._typical = self._solved({})
        grids = {_SCALE: self._time_scales, _TIME: self._times, _FREQUENCY: self._frequencies}
        #: The solutions for each time scale, then for each time, and then for each frequency.
        self._variations = [self._solved({x: value}) for x, grid in grids.items() if self._uses(x) for value in grid]
        self.scales = {name: self._scale_of(name) for name in roles.others}

    # Targets

    def _aim_at(self, terms: list[RateSummand], rate: float) -> None:
        """Add the targets of one type's terms, given its mean rate."""
        speeds: dict[int, list[sp.Expr]] = defaultdict(list)
        for coefficient, drive in terms:
            amplitude, _ = self.roles.split(coefficient)
            if amplitude is None and {symbol.name for symbol in coefficient.free_symbols} - self.roles.in_shapes:
                self._targets[coefficient] = 1 / (2 * _SCALE) if isinstance(drive, EventDrive) else sp.Float(rate / 2)
            if not drive.symbols:
                continue
            if isinstance(drive, EventDrive):
                speeds[int(drive.sources[0])] += self._aim_at_kernel(drive)
            elif isinstance(drive, ClockDrive) and isinstance(drive.shape, WrittenShape):
                self._aim_at_baseline(drive.shape.expr)
        for own in speeds.values():
            self.speeds.append([speed for speed in dict.fromkeys(own) if speed.free_symbols])
            for rank, speed in enumerate(self.speeds[-1]):
                if rank or speed not in self._targets:
                    self._targets[speed] = _RANK_RATIO**rank / _SCALE

    def _aim_at_kernel(self, drive: EventDrive) -> list[sp.Expr]:
        """Add the targets of a kernel, but for its inverse times, which are returned."""
        for mark in drive.of_marks.atoms(Mark):
            spread = 2 * float(np.std(self.events.merged.marks[mark.name]))
            self._aim_at_arguments(drive.of_marks, mark, sp.Float(spread or 1))
        shape = drive.shape
        if isinstance(shape, DecayShape):
            return [shape.decay / (shape.power + 1) if shape.power else shape.decay, shape.frequency]
        if isinstance(shape, PowerShape):
            self._targets[shape.exponent] = _EXPONENT
            self._exponents.add(shape.exponent)
            return [1 / shape.cutoff]
        if isinstance(shape, WrittenShape):
            self._aim_at_arguments(shape.expr, CLOCK, _SCALE)
        return []

    def _aim_at_baseline(self, expr: sp.Expr) -> None:
        """A wave's frequency is one that the events show. All else is measured against a time on the clock."""
        waves = [wave for wave in expr.atoms(sp.sin, sp.cos) if wave.has(CLOCK)]
        for wave in sorted(waves, key=sp.default_sort_key):
            frequency = wave.args[0].diff(CLOCK)
            if not frequency.has(CLOCK):
                is_harmonic = any((frequency / other).is_number for other in self._targets if other.free_symbols)
                if not is_harmonic:
                    self._targets[frequency] = _FREQUENCY
                phase = substitute(wave.args[0], {CLOCK: 0})
                self._targets.setdefault(phase, sp.S.One)
                self.phases |= {symbol.name for symbol in phase.free_symbols - frequency.free_symbols}
        self._aim_at_arguments(substitute(expr, dict.fromkeys(waves, sp.sign(CLOCK))), CLOCK, _TIME)

    def _aim_at_arguments(self, expr: sp.Expr, variable: sp.Symbol, value: sp.Expr) -> None:
        for pure_number, size in _pure_numbers(expr, variable):
            self._targets.setdefault(substitute(pure_number, {variable: value}), size)

    def _prepare(self) -> None:
        """Make the ratios of the expressions to their targets a function."""
        fitted = {self.roles.symbols[name] for name in self.roles.others}
        self._ratios = [expr / size for expr, size in self._targets.items() if expr.free_symbols & fitted]
        self._arguments = [*(self.roles.symbols[name] for name in (*self.roles.others, *self.held))]
        self._arguments += [_SCALE, _TIME, _FREQUENCY]
        self._ratios = [ratio for ratio in self._ratios if ratio.free_symbols <= set(self._arguments)]
        self._function = numpy_function(self._arguments, sp.Tuple(*self._ratios))

    def _uses(self, symbol: sp.Symbol) -> bool:
        return any(ratio.has(symbol) for ratio in self._ratios)

    def _solved(self, changed: Mapping[sp.Symbol, float]) -> dict[str, float]:
        """Values that come near the targets, for a time scale, a time and a frequency."""
        others = self.roles.others
        known = [*(abs(value) or _DEFAULT for value in self.held.values()), *(self._middle | dict(changed)).values()]
        logs = np.log([_DEFAULT] * len(others) + known)
        if self._ratios:
            with np.errstate(all="ignore"):
                is_free = np.arange(len(logs)) < len(others)
                logs = meet_targets(self._function, np.ones(len(self._ratios)), logs, is_free)
        return {name: _inside(math.exp(log), self.roles.intervals[name]) for name, log in zip(others, logs)}

    # What the search asks for

    def _scale_of(self, name: str) -> Scale:
        low, high, is_open = self.roles.intervals[name]
        start, symbol = self._typical[name], self.roles.symbols[name]
        if symbol in self._exponents:
            high = min(high, _STEEPEST)
        speed = next((speed for own in self.speeds for speed in own if speed.free_symbols == {symbol}), None)
        if speed is not None and low == 0 and (power := _power_of(speed, symbol)):
            slowest, fastest = 1 / (_ABOVE_LENGTH * self.events.longest), _BELOW_GAPS / self._least_gap
            ends = sorted((limit / float(speed.subs(symbol, 1))) ** (1 / power) for limit in (slowest, fastest))
            return Scale(0.0, ends[0], ends[0], min(high, ends[1]))
        if not math.isfinite(low):
            return Scale(0.0, abs(start), low, high)
        distance = min(values[name] for values in (self._typical, *self._variations)) - low
        return Scale(low, _EVEN_BELOW * distance, low + is_open * _NEAREST * distance, high)

    def clipped(self, values: Mapping[str, float]) -> dict[str, float]:
        """The values within their bounds, and with the held ones."""
        return {name: min(max(values[name], own.low), own.high) for name, own in self.scales.items()} | self.held

    def scan(self) -> list[dict[str, float]]:
        """Values for all the parameters at once, from the longest time scale to the shortest."""
        if not self._uses(_SCALE):
            return [self.clipped(self._typical)]
        return [self.clipped(values) for values in self._variations[: len(self._time_scales)]]

    def alternatives(self, name: str) -> list[float]:
        """Values to try for one parameter, while the others stay."""
        start, scale = self._typical[name], self.scales[name]
        values = [own[name] for own in self._variations if not math.isclose(own[name], start, rel_tol=1e-6)]
        if values:
            values.append(start)
        else:
            values = list(scale.origin + (start - scale.origin) * _MULTIPLES)
        if scale.low < 0:
            values += [-value for value in values]
        return sorted({min(max(value, scale.low), scale.high) for value in values})


def _power_of(expr: sp.Expr, symbol: sp.Symbol) -> float | None:
    """The exponent, if the expression is a positive number times a power of the symbol."""
    number, exponent = expr.as_coeff_exponent(symbol)
    return float(exponent) if number.is_number and number.is_positive and exponent.is_number else None


def _inside(value: float, interval: Interval) -> float:
    """The value, or another if it is not inside the interval."""
    low, high, _ = interval
    if low < value < high:
        return value
    if math.isfinite(low) and math.isfinite(high):
        return (low + high) / 2
    return low + (abs(low) or 1) / 2 if math.isfinite(low) else high - (abs(high) or 1) / 2


def _pure_numbers(expr: sp.Expr, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Expressions that must be free of units if `expr` is to have a meaning, each with a plausible size."""
    for part in (*sp.preorder_traversal(expr), *step_tests(expr)):
        if not isinstance(part, sp.Expr) or not part.has(variable):
            continue
        if part.is_Add:
            constant, varying = part.as_independent(variable, as_Add=True)
            if constant != 0:
                yield constant / _leading(varying, variable), sp.S.One
        elif part.is_Pow and part.exp.has(variable):
            yield _leading(part.exp, variable), sp.S.One
        elif part.is_Pow and part.exp.free_symbols:
            yield from ((symbol, _EXPONENT) for symbol in part.exp.free_symbols)
            yield _leading(part.base, variable), sp.S.One
        elif isinstance(part, sp.Function) and not step_tests(part):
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

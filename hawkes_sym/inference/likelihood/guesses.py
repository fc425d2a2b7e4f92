"""Values to try for the parameters that are no amplitudes, and the range in which each is searched.

Symbols may stand anywhere, so they cannot be set one by one. They are solved for, to bring expressions near the sizes
of `aims.py`: for each time scale of the data, and for each line, bump or burst that the events show.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from hawkes_sym.inference.likelihood.aims import DELAYED, DURATION, FREQUENCY, SCALE, TIME, Aims
from hawkes_sym.inference.likelihood.bumps import bumps_in_delay, bumps_in_time
from hawkes_sym.inference.likelihood.parameters import Interval, Roles
from hawkes_sym.inference.likelihood.periods import bump_frequencies, strongest_frequencies
from hawkes_sym.inference.targets import STEEPEST, meet_targets, range_of_symbol
from hawkes_sym.intensity.instants import EventSet
from hawkes_sym.intensity.terms import RateSummand
from hawkes_sym.scalars.in_numpy import numpy_function
from hawkes_sym.scalars.powers import substitute

#: A value for each parameter, by name.
Guess: TypeAlias = dict[str, float]

#: The ratio of neighbouring time scales. A peak of the likelihood in a decay is wider than this.
_SCALE_RATIO = 4
#: The shortest time scale has this many gaps between events below it.
_FEWEST_GAPS = 5
#: No time scale is fitted that is this many times shorter than every gap, or longer than every recording.
_BELOW_GAPS, _ABOVE_LENGTH = 100, 10
#: Where a parameter starts that nothing settles.
_DEFAULT = 0.5
#: A parameter that follows no time is tried at these multiples of its start. For a phase, they go round the circle.
_MULTIPLES = np.array([0.01, 0.05, 0.25, 0.6, 1, 2, 3, 4, 5, 6])
#: The shares of the clock's span at which a baseline's own times are tried.
_SHARES_OF_SPAN = np.append([0.001, 0.01], np.linspace(0.05, 0.95, 13))
#: Values that differ by less than this share are the same but for the rounding of a solution.
_SAME = 1e-11
#: An end that is not allowed is approached to this share of the start's distance from it.
_NEAREST = 1e-4
#: A parameter moves by ratios down to this share of its start's distance from its end, and evenly below that.
_EVEN_BELOW = 0.1


class Scale(NamedTuple):
    """How one parameter is searched: it is ``origin + unit * sinh(x)``, and lies between two bounds."""

    origin: float
    unit: float
    low: float
    high: float


class _SizeSolver:
    """Finds values that bring the expressions near their sizes, given the time scale and the like."""

    def __init__(self, aims: Aims, roles: Roles, held: Mapping[str, float], usual: Mapping[sp.Symbol, float]) -> None:
        self.roles, self.usual = roles, usual
        self.symbols = [roles.symbols[name] for name in roles.others]
        self.logarithms = aims.logarithms
        # The solution is found in positive numbers, which stand for the exponential of a parameter that is a logarithm.
        stand_ins = {symbol: sp.log(symbol) for symbol in self.logarithms}
        stand_ins |= {symbol: -symbol for symbol in self.symbols if symbol.is_nonpositive}
        stand_ins |= {roles.symbols[name]: sp.Float(value) for name, value in held.items()}
        arguments = [*self.symbols, *usual]
        ratios = (substitute(expr, stand_ins) / size for expr, size in aims.sizes.items())
        self.ratios = [own for own in ratios if own.has(*self.symbols) and own.free_symbols <= set(arguments)]
        self.function = numpy_function(arguments, sp.Tuple(*self.ratios))

    def uses(self, *symbols: sp.Symbol) -> bool:
        return any(ratio.has(*symbols) for ratio in self.ratios)

    def solved(self, changed: Mapping[sp.Symbol, float]) -> Guess:
        known = {**self.usual, **changed}.values()
        logs = np.log([_DEFAULT] * len(self.symbols) + [abs(value) or _DEFAULT for value in known])
        if self.ratios:
            with np.errstate(all="ignore"):
                is_free = np.arange(len(logs)) < len(self.symbols)
                logs = meet_targets(self.function, np.ones(len(self.ratios)), logs, is_free)
        found = {}
        for symbol, log in zip(self.symbols, logs.tolist()):
            size = log if symbol in self.logarithms else math.exp(log)
            value = -abs(size) if symbol.is_nonpositive else size
            found[symbol.name] = _inside(value, self.roles.intervals[symbol.name])
        return found


def _time_scales(events: EventSet) -> np.ndarray:
    """From the longest recording down to the shortest few gaps."""
    gaps = events.merged.instants.gaps
    gaps = np.append(gaps[gaps > 0], events.longest)
    rank = min(_FEWEST_GAPS, len(gaps)) - 1
    shortest = np.partition(gaps, rank)[rank]
    return np.geomspace(events.longest, shortest, 1 + math.ceil(math.log(events.longest / shortest, _SCALE_RATIO)))


class Guesses:
    """The values to try, for the terms of each type's rate. `held` has the values of the held parameters."""

    def __init__(
        self, terms: Sequence[list[RateSummand]], roles: Roles, events: EventSet, held: Mapping[str, float]
    ) -> None:
        self.roles, self.events = roles, events
        self.held = {name: held[name] for name in roles.held}
        self.aims = Aims(terms, roles, events)
        time_scales = _time_scales(events)
        low, high = events.span
        middling = math.sqrt(time_scales[0] * time_scales[-1])
        has_cycle = any(expr.free_symbols for expr, size in self.aims.sizes.items() if size == FREQUENCY)
        frequencies = strongest_frequencies(events) if has_cycle else [1.0]
        usual = {SCALE: middling, DELAYED: middling, DURATION: (high - low) / 2, TIME: (low + high) / 2}
        self._solver = solver = _SizeSolver(self.aims, roles, self.held, usual | {FREQUENCY: frequencies[0]})

        #: The solution for a middling time scale and time, and for the strongest frequency.
        self._usual = solver.solved({})
        self._by_scale = [self._usual]
        if solver.uses(SCALE, DELAYED):
            self._by_scale = [solver.solved({SCALE: scale, DELAYED: scale}) for scale in time_scales]
        #: The solutions for all the time scales, times and frequencies.
        self._variations = [*self._by_scale, *self._by_kernel_frequency()]
        if solver.uses(DURATION, TIME):
            lengths = (high - low) * _SHARES_OF_SPAN
            self._variations += [solver.solved({DURATION: length, TIME: low + length}) for length in lengths]
        self._variations += [solver.solved({FREQUENCY: frequency}) for frequency in frequencies[1:]]

        gaps = events.merged.instants.gaps
        slowest, fastest = (
            1 / (_ABOVE_LENGTH * events.longest),
            _BELOW_GAPS / gaps[gaps > 0].min(initial=events.longest),
        )
        #: The least and the greatest value of each symbol that alone sets a speed.
        self._ranges: dict[sp.Expr, tuple[float, float]] = {}
        for speed in dict.fromkeys(speed for own in self.aims.speeds for speed in own):
            self._ranges |= range_of_symbol(speed, slowest, fastest)
        #: The parameters that are times on the clock.
        self._clock_times = self._changes({TIME: high}).keys() if solver.uses(TIME) else {}
        self.scales = {name: self._scale_of(name) for name in roles.others}

    def _changes(self, changed: Mapping[sp.Symbol, float]) -> Guess:
        """The values of those parameters that follow a change."""
        values = self._solver.solved(changed)
        return {name: value for name, value in values.items() if not _is_same(value, self._usual[name])}

    def _by_kernel_frequency(self) -> list[Guess]:
        """Values that put a kernel's frequency at each bump of the spectrum, which may be narrow."""
        waves = [wave for wave in self.aims.waves if wave.has(*self._solver.symbols)]
        found = []
        for frequency in bump_frequencies(self.events) if waves else ():
            for wave in waves:
                for symbol, (value, _) in range_of_symbol(wave, frequency, frequency).items():
                    found.append({**self._usual, symbol.name: value})
        return found

    def _scale_of(self, name: str) -> Scale:
        low, high, is_open = self.roles.intervals[name]
        symbol = self.roles.symbols[name]
        values = np.array([own[name] for own in (self._usual, *self._variations)])
        if symbol in self.aims.exponents:
            high = min(high, STEEPEST)
        if low == 0 and symbol in self._ranges:
            least, most = self._ranges[symbol]
            return Scale(0.0, least, least, min(high, most))
        if symbol in self.aims.logarithms:
            return Scale(values[0], 1.0, low, high)
        if name in self._clock_times and np.ptp(values) < values.min() - max(low, 0):  # the clock starts far from 0
            return Scale(values[0], np.ptp(values), low, high)
        if math.isfinite(low):
            distance = values.min() - low
            return Scale(low, _EVEN_BELOW * distance, low + is_open * _NEAREST * distance, high)
        if math.isfinite(high):
            distance = high - values.max()
            return Scale(high, _EVEN_BELOW * distance, low, high - _NEAREST * distance)
        return Scale(0.0, np.abs(values).min(), low, high)

    def clipped(self, values: Mapping[str, float]) -> Guess:
        """The values within their bounds, and with the held ones."""
        return {name: min(max(values[name], own.low), own.high) for name, own in self.scales.items()} | self.held

    def scan(self) -> list[Guess]:
        """Values for all the parameters at once, from the longest time scale to the shortest."""
        return [self.clipped(values) for values in self._by_scale]

    def at_bumps(self) -> list[Guess]:
        """Values for some parameters, which put a kernel or a baseline where the events show a narrow excess."""
        found = []
        if self._solver.uses(DELAYED):
            found += [self._changes({DELAYED: place, SCALE: width}) for place, width in bumps_in_delay(self.events)]
        if self._solver.uses(TIME):
            found += [self._changes({TIME: place, DURATION: width}) for place, width in bumps_in_time(self.events)]
        return found

    def alternatives(self, name: str) -> list[float]:
        """Values to try for one parameter, while the others stay."""
        start, scale = self._usual[name], self.scales[name]
        values = [own[name] for own in self._variations if not _is_same(own[name], start)]
        if values:
            values.append(start)
        else:
            values = list(scale.origin + (start - scale.origin) * _MULTIPLES)
        if scale.low < 0 < scale.high and name not in self._clock_times:
            values += [-value for value in values]
        return sorted({min(max(value, scale.low), scale.high) for value in values})


def _is_same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)


def _inside(value: float, interval: Interval) -> float:
    """The value, or another if it is not inside the interval."""
    low, high, _ = interval
    if low < value < high:
        return value
    if math.isfinite(low) and math.isfinite(high):
        return (low + high) / 2
    return low + (abs(low) or 1) / 2 if math.isfinite(low) else high - (abs(high) or 1) / 2

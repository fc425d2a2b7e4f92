"""The part that each parameter plays in the rates, and the values that it may take."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from hawkes_sym.intensity.derivatives import Setting, expand
from hawkes_sym.intensity.shapes import WrittenShape
from hawkes_sym.intensity.terms import ClockDrive, EventDrive, RateSummand
from hawkes_sym.model.baselines import CLOCK
from hawkes_sym.model.marks import parameters_of
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.conditions import Condition
from hawkes_sym.scalars.steps import STEPS, step_tests

#: The functions that jump where they change form. The other `STEPS` only bend.
_JUMPS = (sp.Heaviside, sp.Piecewise, sp.sign)


class Interval(NamedTuple):
    """The values that one parameter may take."""

    low: float = -math.inf
    high: float = math.inf
    #: Whether the lower end itself is not allowed.
    is_open: bool = False


class Roles:
    """The parameters of some rates, by name. Those that are `held` have values from elsewhere."""

    def __init__(self, process: Process, terms: Sequence[list[RateSummand]], held: Collection[str]) -> None:
        every = [term for own in terms for term in own]
        symbols = {symbol for term in every for symbol in term.symbols}
        self.symbols = {symbol.name: symbol for symbol in symbols}
        self.held = sorted(self.symbols.keys() & set(held))
        self.intervals = {name: _declared(symbol) for name, symbol in self.symbols.items()}
        #: The conditions that are not just bounds on one parameter.
        self.conditions = [condition for condition in _conditions(process) if not self._take_as_bound(condition)]

        in_drives = {symbol.name for term in every for symbol in term.drive.symbols}
        in_conditions = {symbol.name for condition in self.conditions for symbol in condition.value.free_symbols}
        bounded = {name for name, own in self.intervals.items() if own.is_open or own[:2] not in _OF_AMPLITUDES}
        #: The rates are linear in all of these at once.
        self.amplitudes = _amplitudes(every, in_drives | in_conditions | bounded | set(held))
        #: The rest of those that are fitted.
        self.others = sorted(self.symbols.keys() - self.amplitudes - set(held))
        #: Those that set the form of a kernel or a baseline, or the effect of a mark.
        self.in_shapes = in_drives & set(self.others)
        #: Those that place a jump, so that the likelihood has no derivative by them.
        self.in_jumps = _names_in_steps(every, _JUMPS) & set(self.others)
        #: Whether a parameter places a kink, so that second derivatives miss a part.
        self.has_kinks = bool(_names_in_steps(every, STEPS) - self.in_jumps)

    def _take_as_bound(self, condition: Condition) -> bool:
        """Narrow an interval by the condition, if it is linear in one parameter or holds for all positive values."""
        factors = [factor for factor in sp.Mul.make_args(condition.value) if factor.free_symbols]
        if condition.value.is_nonnegative and not condition.strict:
            return True
        if condition.value.is_positive:
            # A symbol that is declared positive may still be 0, unless a condition such as this forbids it.
            for symbol in (symbol for factor in factors if not factor.is_Add for symbol in factor.free_symbols):
                self._narrow(symbol, Interval(0.0, is_open=True) if symbol.is_positive else Interval())
            return True
        unsure = sp.Mul(*(factor for factor in sp.Mul.make_args(condition.value) if not factor.is_positive))
        if len(unsure.free_symbols) != 1:
            return False
        (symbol,) = unsure.free_symbols
        slope = unsure.diff(symbol)
        if not slope.is_number or (slope < 0 and condition.strict):
            return False
        root = float(-unsure.subs(symbol, 0) / slope)
        self._narrow(symbol, Interval(root, is_open=condition.strict) if slope > 0 else Interval(high=root))
        return True

    def _narrow(self, symbol: sp.Symbol, other: Interval) -> None:
        if own := self.intervals.get(symbol.name):
            low, is_open = max((own.low, own.is_open), (other.low, other.is_open))
            self.intervals[symbol.name] = Interval(low, min(own.high, other.high), is_open)

    def allows(self, values: Mapping[str, float]) -> bool:
        """Whether the values of the parameters that are no amplitudes meet the `conditions`."""
        for condition in self.conditions:
            value = expand(condition.value, Setting(values))[()]
            if not (value > 0 if condition.strict else value >= 0):
                return False
        return True

    def split(self, coefficient: sp.Expr) -> tuple[str | None, sp.Expr]:
        """The amplitude in a coefficient, or None, and the factor that it is multiplied by."""
        factors = sp.Mul.make_args(coefficient)
        for k, factor in enumerate(factors):
            if factor.is_Symbol and factor.name in self.amplitudes:
                return factor.name, sp.Mul(*factors[:k], *factors[k + 1 :])
        return None, coefficient


_OF_AMPLITUDES = ((0, math.inf), (-math.inf, math.inf))


def _declared(symbol: sp.Symbol) -> Interval:
    if symbol.is_nonnegative:
        return Interval(low=0.0)
    return Interval(high=0.0) if symbol.is_nonpositive else Interval()


def _conditions(process: Process) -> Iterable[Condition]:
    """What the parameters in the kernels and in the constant baselines must satisfy."""
    couplings = [coupling for _, coupling in process.components]
    parts = (part for coupling in couplings if coupling.symbols for part in coupling.as_pairs.parts())
    conditions = [*process.baseline_conditions(), *(own for part in parts for own in part.conditions())]
    return dict.fromkeys(condition for condition in conditions if condition.value.free_symbols)


def _amplitudes(terms: Sequence[RateSummand], barred: set[str]) -> set[str]:
    """Parameters that stand only as plain factors, and never two in one term. Those in the most terms are preferred."""
    uses: Counter[str] = Counter()
    partners: dict[str, set[str]] = defaultdict(set)
    barred = set(barred)
    for coefficient, _ in terms:
        factors = sp.Mul.make_args(coefficient)
        plain = [factor.name for factor in factors if factor.is_Symbol]
        barred.update(symbol.name for factor in factors if not factor.is_Symbol for symbol in factor.free_symbols)
        uses.update(plain)
        for name in plain:
            partners[name].update(plain)
    chosen: set[str] = set()
    for name in sorted(uses.keys() - barred, key=lambda name: (-uses[name], name)):
        if not partners[name] & chosen:
            chosen.add(name)
    return chosen


def written_functions(term: RateSummand) -> Iterator[sp.Expr]:
    """The expressions of the time or of the marks in a term, as far as they are of no known family."""
    drive = term.drive
    if isinstance(drive, ClockDrive | EventDrive) and isinstance(drive.shape, WrittenShape):
        yield drive.shape.expr
    if isinstance(drive, EventDrive) and drive.of_marks != 1:
        yield drive.of_marks


def _names_in_steps(terms: Sequence[RateSummand], kinds: tuple[type, ...]) -> set[str]:
    """The parameters that decide where a function of one of these kinds changes its form."""
    functions = {function for term in terms for function in written_functions(term)}
    steps = (step for function in functions for step in function.atoms(*kinds))
    return {symbol.name for step in steps for test in step_tests(step) for symbol in parameters_of(test) - {CLOCK}}

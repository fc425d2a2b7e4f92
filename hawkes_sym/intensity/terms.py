"""A model's rates as sums of terms, each a coefficient times a function of time that the events determine."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.intensity.curves import MeshedCurve
from hawkes_sym.intensity.derivatives import NO_PARAMETERS, Derivatives, Setting, add_to, expand
from hawkes_sym.intensity.instants import EventSet, Instants, MarkedInstants
from hawkes_sym.intensity.shapes import (
    DecayShape,
    Effect,
    KernelShape,
    TableShape,
    WrittenShape,
    kernel_shapes,
    table_shape,
    written_shapes,
)
from hawkes_sym.kernels.part import DELAY
from hawkes_sym.kernels.tables import Table
from hawkes_sym.model.baselines import CLOCK, Schedule
from hawkes_sym.model.couplings import Coupling
from hawkes_sym.model.marks import Mark, parameters_of
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.messages import with_short_numbers
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.steps import STEPS, with_closed_steps
from hawkes_sym.scalars.symbols import by_name

#: Beside a baseline, a kernel is negligible below this share of its mean size. Without one, only near underflow.
NEGLIGIBLE, NEAR_UNDERFLOW = 1e-20, 1e-280
#: An integral comes with a warning if it is in doubt by more than this share.
_LEAST_DOUBT = 1e-7
#: A time less this share of itself is before it, even after a few roundings in a baseline.
_JUST_BEFORE = 2.0**-50


class Drive(Protocol):
    """One function of time along the recordings, without its coefficient."""

    @property
    def symbols(self) -> set[sp.Symbol]: ...

    def at(self, events: EventSet, setting: Setting, targets: Instants) -> Derivatives:
        """Its values, to which only strictly earlier events add."""

    def integrated(self, events: EventSet, setting: Setting, targets: Instants) -> np.ndarray:
        """Its integral from the beginning of each target's recording."""

    def total(self, events: EventSet, setting: Setting) -> Derivatives:
        """Its integral over all the time that is scored."""

    def doubt(self, events: EventSet, setting: Setting) -> float:
        """The relative error that its integrals may have, if its shape is not resolved."""


class RateSummand(NamedTuple):
    """One term of a rate."""

    coefficient: sp.Expr
    drive: Drive

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.coefficient.free_symbols | self.drive.symbols


@dataclass(frozen=True)
class SteadyDrive:
    """A constant baseline."""

    level: float = 1.0

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set()

    def at(self, events: EventSet, setting: Setting, targets: Instants) -> Derivatives:
        return {(): np.broadcast_to(self.level, len(targets))}

    def integrated(self, events: EventSet, setting: Setting, targets: Instants) -> np.ndarray:
        return self.level * (targets.times - targets.own(events.begins))

    def total(self, events: EventSet, setting: Setting) -> Derivatives:
        return {(): self.level * np.sum(events.ends - events.scored_from)}

    def doubt(self, events: EventSet, setting: Setting) -> float:
        return 0.0


@dataclass(frozen=True)
class ClockDrive:
    """A baseline that varies with the clock of each recording. At a step it has the value from before."""

    shape: WrittenShape | TableShape

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.shape.symbols

    def _curve(self, events: EventSet, setting: Setting) -> MeshedCurve:
        return _curve_at(self.shape, _key(self.shape, setting), *events.span)

    def at(self, events: EventSet, setting: Setting, targets: Instants) -> Derivatives:
        times = targets.times
        is_inside = times > targets.own(events.begins)
        return self._curve(events, setting).function(times - is_inside * _JUST_BEFORE * np.abs(times))

    def integrated(self, events: EventSet, setting: Setting, targets: Instants) -> np.ndarray:
        integral = self._curve(events, setting).integral
        return integral(targets.times)[()] - targets.own(integral(events.begins)[()])

    def total(self, events: EventSet, setting: Setting) -> Derivatives:
        integrals = self._curve(events, setting).integral(np.array([events.scored_from, events.ends]))
        return {key: np.sum(last - first) for key, (first, last) in integrals.items()}

    def doubt(self, events: EventSet, setting: Setting) -> float:
        return self._curve(events, setting).doubt


@dataclass(frozen=True, eq=False)
class EventDrive:
    """The sum over earlier events of a shape, weighted by each event's type and by a function of its marks."""

    shape: KernelShape
    #: The types whose events count, and the weight of each.
    sources: np.ndarray
    weights: np.ndarray
    of_marks: sp.Expr = sp.S.One
    negligible: float = NEGLIGIBLE

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.shape.symbols | parameters_of(self.of_marks)

    def effect(self, events: EventSet, setting: Setting) -> Effect:
        return _effect_at(self.shape, _key(self.shape, setting), events.longest or 1.0, self.negligible)

    def weighted_sources(self, events: EventSet, setting: Setting) -> tuple[Instants, Derivatives]:
        """The events that count, and their weights."""
        if len(self.sources) == 1:
            chosen = events.by_type[self.sources[0]]
            weights = np.broadcast_to(self.weights, len(chosen.instants))
        else:
            by_type = np.bincount(self.sources, self.weights, len(events.by_type))
            chosen = events.merged if by_type.all() else events.merged[by_type[events.merged.types] != 0]
            weights = by_type[chosen.types]
        if self.of_marks == 1:
            return chosen.instants, {(): weights}
        return chosen.instants, {key: weights * value for key, value in self._of_marks(chosen, setting).items()}

    def _of_marks(self, chosen: MarkedInstants, setting: Setting) -> Derivatives:
        marks = {mark: chosen.marks[mark.name] for mark in by_name(self.of_marks.atoms(Mark))}
        values = expand(with_closed_steps(self.of_marks), setting, marks)
        is_lost = ~np.isfinite(values[()])
        if is_lost.any():
            given = ", ".join(f"{mark} = {column[is_lost.argmax()]:g}" for mark, column in marks.items())
            raise HawkesError(
                f"{with_short_numbers(self.of_marks)} has no finite value at an event with {given}; "
                "correct the marks, or count them from a threshold"
            )
        return values

    def at(self, events: EventSet, setting: Setting, targets: Instants) -> Derivatives:
        sources, weights = self.weighted_sources(events, setting)
        if not len(sources) or not len(targets):
            return {(): np.zeros(len(targets))}
        return self.effect(events, setting).sums(sources, weights, targets)

    def integrated(self, events: EventSet, setting: Setting, targets: Instants) -> np.ndarray:
        sources, weights = self.weighted_sources(events, setting)
        if not len(sources) or not len(targets):
            return np.zeros(len(targets))
        return self.effect(events, setting).integrated_sums(sources, weights[()], targets)

    def total(self, events: EventSet, setting: Setting) -> Derivatives:
        sources, weights = self.weighted_sources(events, setting)
        effect = self.effect(events, setting)
        total = effect.total(sources.own(events.ends) - sources.times, weights)
        if np.isfinite(events.since).any():
            ages = sources.own(events.since) - sources.times
            early = {key: weight[ages > 0] for key, weight in weights.items()}
            for key, value in effect.total(ages[ages > 0], early).items():
                add_to(total, key, -value)
        return total

    def doubt(self, events: EventSet, setting: Setting) -> float:
        return self.effect(events, setting).doubt


# Many pairs of types share a shape, so the work on it is kept.

_SettingKey = tuple[tuple[str, float, bool], ...]


def _key(shape: KernelShape, setting: Setting) -> _SettingKey:
    return setting.key(symbol.name for symbol in shape.symbols)


def _setting_of(key: _SettingKey) -> Setting:
    varied = frozenset(name for name, _, is_varied in key if is_varied)
    return Setting({name: value for name, value, _ in key}, varied)


@lru_cache(maxsize=16)
def _effect_at(shape: KernelShape, key: _SettingKey, horizon: float, negligible: float) -> Effect:
    return shape.effect(_setting_of(key), horizon, negligible)


@lru_cache(maxsize=16)
def _curve_at(shape: WrittenShape | TableShape, key: _SettingKey, low: float, high: float) -> MeshedCurve:
    return shape.curve(_setting_of(key), low, high)


class _Bundle(NamedTuple):
    """Kernels that differ only by a number. Each array has an entry for each."""

    coefficient: sp.Expr
    shape: KernelShape
    of_marks: sp.Expr
    receivers: np.ndarray
    sources: np.ndarray
    numbers: np.ndarray


def _bundles(process: Process) -> Iterator[_Bundle]:
    for of_marks, coupling in process.components:
        if coupling.is_floating and not coupling.symbols:
            yield from _bundles_of_arrays(coupling)
            continue
        found: dict[tuple[sp.Expr, KernelShape], list[tuple[int, int, float]]] = defaultdict(list)
        for (receiver, source), parts in coupling.as_pairs.pairs.items():
            for coefficient, shape in (summand for part in parts for summand in kernel_shapes(part)):
                for number, symbolic in _number_and_rest(coefficient):
                    found[symbolic, shape].append((receiver, source, number))
        for (symbolic, shape), rows in found.items():
            receivers, sources, numbers = map(np.array, zip(*rows))
            yield _Bundle(symbolic, shape, of_marks, receivers, sources, numbers)


def _bundles_of_arrays(coupling: Coupling) -> Iterator[_Bundle]:
    edges = coupling.edges
    for rate, members in _positions_by_value(edges.rate):
        shape = DecayShape(0, sp.Float(rate, 17))
        heights = edges.weight[members] * rate
        yield _Bundle(sp.S.One, shape, sp.S.One, edges.receiver[members], edges.source[members], heights)


def _positions_by_value(values: np.ndarray) -> Iterable[tuple[float, np.ndarray]]:
    if len(values) == 1:
        return [(values.item(), np.zeros(1, int))]
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, firsts[1:]))


def _number_and_rest(coefficient: sp.Expr) -> list[tuple[float, sp.Expr]]:
    """The terms of a coefficient, each as a number and a product with symbols."""
    if coefficient.is_number:
        return [(float(coefficient), sp.S.One)] if coefficient != 0 else []
    pairs = (term.as_coeff_Mul() for term in sp.Add.make_args(coefficient))
    return [(float(number), rest) for number, rest in pairs]


def baseline_terms(process: Process) -> list[list[RateSummand]]:
    """For each type, the terms of its baseline."""
    if isinstance(process.baseline, np.ndarray):
        terms = [[RateSummand(sp.S.One, SteadyDrive(level))] for level in process.baseline]
    else:
        by_rate = {rate: _written_terms(rate) for rate in set(process.baseline)}
        terms = [list(by_rate[rate]) for rate in process.baseline]
    for schedule in process.schedules:
        terms[schedule.type] += _schedule_terms(schedule)
    return terms


def _written_terms(rate: sp.Expr) -> list[RateSummand]:
    if not rate.has(CLOCK):
        return [RateSummand(symbolic, SteadyDrive(number)) for number, symbolic in _number_and_rest(rate)]
    terms = []
    for coefficient, shape in written_shapes(rate):
        drive = SteadyDrive(float(shape.expr)) if shape.expr.is_number else ClockDrive(shape)
        terms.append(RateSummand(coefficient, drive))
    return terms


def _schedule_terms(schedule: Schedule) -> Iterator[RateSummand]:
    for part in schedule.parts:
        if isinstance(part, Table):
            coefficient, shape = table_shape(part, schedule.period)
            yield RateSummand(coefficient, ClockDrive(shape))
        else:
            time = sp.Mod(CLOCK, schedule.period) if schedule.period else CLOCK
            yield from _written_terms(sp.Heaviside(time) * substitute(part.expr(), {DELAY: time}))


def rate_terms(process: Process) -> list[list[RateSummand]]:
    """For each type, the terms of its rate."""
    terms = baseline_terms(process)
    may_vanish = [rate == 0 or rate.has(*STEPS) for rate in process.exact_baseline]
    for bundle in _bundles(process):
        for receiver, members in _positions_by_value(bundle.receivers):
            negligible = NEAR_UNDERFLOW if may_vanish[int(receiver)] else NEGLIGIBLE
            sources, numbers = bundle.sources[members], bundle.numbers[members]
            drive = EventDrive(bundle.shape, sources, numbers, bundle.of_marks, negligible)
            terms[int(receiver)].append(RateSummand(bundle.coefficient, drive))
    return terms


def pooled_excitation(process: Process, weights: np.ndarray) -> list[RateSummand]:
    """The terms that events add to a weighted sum of the types' rates."""
    terms = []
    for bundle in _bundles(process):
        numbers = bundle.numbers * weights[bundle.receivers]
        if numbers.any():
            drive = EventDrive(bundle.shape, bundle.sources[numbers != 0], numbers[numbers != 0], bundle.of_marks)
            terms.append(RateSummand(bundle.coefficient, drive))
    return terms


def pooled_rate(process: Process, weights: np.ndarray) -> list[RateSummand]:
    """All the terms of a weighted sum of the types' rates."""
    terms = pooled_excitation(process, weights)
    for weight, own in zip(weights, baseline_terms(process)):
        if weight:
            terms += [RateSummand(coefficient * weight, drive) for coefficient, drive in own]
    return terms


def marks_in_kernels(process: Process) -> list[str]:
    """The names of the marks that the rates depend on."""
    return sorted({mark.name for function, _ in process.marks.components for mark in function.atoms(Mark)})


def symbols_in_rates(process: Process) -> set[sp.Symbol]:
    """The parameters, but for those that stand only in the laws of marks."""
    if not process.marks:
        return process.symbols
    symbols = {symbol for own in baseline_terms(process) for term in own for symbol in term.symbols}
    for of_marks, coupling in process.components:
        symbols |= parameters_of(of_marks) | coupling.symbols
    return symbols


def require_numeric_rates(process: Process, task: str) -> None:
    """Refuse a model whose rates hold symbols. The laws of its marks may."""
    if symbols_in_rates(process):
        process.require_numeric(task)


def require_marks(needed: Iterable[str], observed: Mapping[str, object], remedy: str = "") -> None:
    """Refuse events that lack one of the marks. `remedy` ends the message."""
    for name in needed:
        if name not in observed:
            has = f"only {', '.join(observed)}" if observed else "no marks"
            raise HawkesError(
                f"the mark {name} is needed, and the events have {has}; "
                f'read them with marks={{"{name}": its column}}{remedy}'
            )


def about_integrals(terms: Iterable[RateSummand], events: EventSet, setting: Setting = NO_PARAMETERS) -> Iterator[str]:
    """A warning if the integral of some term is in doubt."""
    doubt = max((drive.doubt(events, setting) for _, drive in terms), default=0.0)
    if not doubt <= _LEAST_DOUBT:
        yield (
            "a kernel or a baseline has a pole or more detail than doubles can follow, so its integral may have a "
            f"relative error of {doubt:.0e} or more; give it a cutoff, or a shorter record"
        )


def rates_at(
    terms: Iterable[RateSummand], events: EventSet, targets: Instants, setting: Setting = NO_PARAMETERS
) -> np.ndarray:
    """The sum of the terms at each target."""
    total: Derivatives = {}
    for coefficient, drive in terms:
        values = drive.at(events, setting, targets)[()]
        add_to(total, (), values if coefficient == 1 else expand(coefficient, setting)[()] * values)
    return total[()] if total else np.zeros(len(targets))


def integrals_at(
    terms: Iterable[RateSummand], events: EventSet, targets: Instants, setting: Setting = NO_PARAMETERS
) -> np.ndarray:
    """The integral of the sum of the terms, from the beginning of each target's recording."""
    total = np.zeros(len(targets))
    for coefficient, drive in terms:
        total += expand(coefficient, setting)[()] * drive.integrated(events, setting, targets)
    return total

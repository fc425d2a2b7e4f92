"""Counts of all the events that will ever happen, where the immigrants are finite in number.

The immigrants of each type are then a Poisson number, and each founds a whole cluster. An integrated cumulant is the
same sum over clusters for the immigrants of one unit of time. So a total is the integrated cumulant of a model whose
baselines are the mean numbers of immigrants, and it has a closed form for any kernel.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from hawkes_sym.codegen.routine import Plan
from hawkes_sym.cumulants.headings import observables_heading
from hawkes_sym.cumulants.request import Request
from hawkes_sym.cumulants.spectral import Spectral
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display
from hawkes_sym.errors import HawkesError, NoClosedFormError, UnstableModelError
from hawkes_sym.kernels.part import DELAY, Part
from hawkes_sym.kernels.recognition import recognise_response
from hawkes_sym.model.baselines import CLOCK
from hawkes_sym.model.readings import Counted, Wave
from hawkes_sym.model.starts import STATIONARY
from hawkes_sym.numeric.estimates import Approximation
from hawkes_sym.render.statement import Heading
from hawkes_sym.scalars.conditions import Condition, compare
from hawkes_sym.scalars.powers import substitute

INFINITE_TOTAL = (
    "the count up to infinity is not finite, since immigrants keep arriving; give a baseline of 0 or one that dies "
    "out, or a window with a finite end"
)


def is_total(request: Request) -> bool:
    """Whether every reading counts the events from the start of the process on."""
    whole_life = (request.start.origin, sp.oo)
    return all(type(reading) is Counted and reading.times == whole_life for reading in request.readings)


def require_finite_clusters(request: Request) -> None:
    """Raise UnstableModelError if the numbers of the model let a cluster grow for ever."""
    try:
        request.process.require_stationary()
    except UnstableModelError:
        raise UnstableModelError(
            "the count up to infinity is not finite, since the model is not stable; give weaker kernels, or a window "
            "with a finite end"
        ) from None


def _types_that_matter(request: Request) -> set[int]:
    """The types that are counted, and those whose events can lead to theirs."""
    process = request.process
    found = {i for reading in request.readings for i, weight in enumerate(reading.weights.exact(process.dim)) if weight}
    while senders := {j for i, j in process.pairs.integrals if i in found} - found:
        found |= senders
    return found


def _immigration_parts(request: Request) -> list[tuple[Part, ...]]:
    """For each type, the rate of immigrants since the start, except what is known only in floating point."""
    immigration = request.immigration
    by_type: list[tuple[Part, ...]] = []
    relevant = _types_that_matter(request)
    for i, (baseline, excitation) in enumerate(zip(request.process.exact_baseline, immigration.excitation())):
        if i not in relevant:
            by_type.append(())
            continue
        if baseline != 0 and not baseline.has(CLOCK):
            raise HawkesError(INFINITE_TOTAL)
        rates = [substitute(baseline, {CLOCK: request.start.first_time + DELAY}), excitation]
        by_type.append(tuple(part for rate in rates if rate != 0 for part in recognise_response(rate)))
    return by_type


def _dying_out(request: Request) -> list[Condition]:
    """What the parameters must satisfy for the immigrants to be finite in number."""
    parts = [part for own in _immigration_parts(request) for part in own]
    conditions = [condition for part in parts for condition in (*part.conditions(), *part.fading())]
    return [condition._replace(message=INFINITE_TOTAL) for condition in conditions]


def _mass_after(part: Part, ages: np.ndarray) -> np.ndarray:
    """The integral of a numeric part beyond each of these ages."""
    weight, rate, profile = part.numeric()
    return weight * profile.area * profile.survival(rate * ages)


def as_integrated(request: Request) -> Request:
    """The integrated cumulant that equals a total. Kernels that echo a history must be numeric."""
    immigrants = [sp.Add(*(part.integral() for part in parts)) for parts in _immigration_parts(request)]
    for echo in request.immigration.echoes():
        immigrants[echo.receiver] += sp.Rational(float(echo.factors @ _mass_after(echo.part, echo.ages)))
    since = np.array([max(float(request.start.first_time), 0.0)]) if request.process.schedules else np.zeros(1)
    for schedule in request.process.schedules:
        immigrants[schedule.type] += sp.Rational(sum(float(_mass_after(part, since)[0]) for part in schedule.parts))
    process = replace(request.process, baseline=tuple(immigrants), schedules=())
    return replace(request, process=process, start=STATIONARY)


class TotalCount(Spectral):
    """A joint cumulant or moment of total counts. Its leaves are waves of frequency 0."""

    name = "total"
    meaning = "a joint cumulant or moment of the numbers of all events after the start"

    @classmethod
    def of(cls, request: Request) -> TotalCount:
        """The quantity for a request of which `is_total` holds."""
        leaves = tuple(
            tuple(Wave(times=(sp.S.Zero,), weights=reading.weights, factor=reading.factor) for reading in leaf)
            for leaf in request.leaves
        )
        return cls.create(replace(request, leaves=leaves, options=replace(request.options, is_stable=True)))

    def validate(self) -> None:
        now = self.now
        if any(schedule.period for schedule in now.process.schedules):
            raise HawkesError(INFINITE_TOTAL)
        for condition in _dying_out(now):
            condition.check()
        if any(part.integral().has(sp.oo, sp.zoo, sp.nan) for parts in _immigration_parts(now) for part in parts):
            raise HawkesError(INFINITE_TOTAL)
        now.validate()

    def conditions(self) -> Plan:
        plan = super().conditions()
        parts = [part for own in _immigration_parts(self.now) for part in own if part.symbols]
        values = [condition.value for condition in _dying_out(self.now) if condition.value.free_symbols]
        positive = [self.tape.node(0).apply("lt", self.tape.convert(value)) for value in values]
        is_sufficient = plan.is_sufficient and all(part.has_known_conditions for part in parts)
        return replace(plan, valid=[*plan.valid, *positive], is_necessary=False, is_sufficient=is_sufficient)

    def premises(self) -> tuple[sp.Basic, ...]:
        """Those for the immigrants to die out that do not follow from the symbols being positive."""
        values = [condition.value for condition in _dying_out(self.now)]
        needed = [value for value in values if value.free_symbols and compare(value, sp.S.Zero) != 1]
        return tuple(dict.fromkeys(sp.Gt(value, 0, evaluate=False) for value in needed))

    def _plain_heading(self) -> Heading:
        now = self.now
        window = (now.start.first_time, sp.oo)
        leaves = tuple(
            tuple(Counted(times=window, weights=wave.weights, factor=wave.factor) for wave in leaf)
            for leaf in now.leaves
        )
        return replace(observables_heading(replace(now, leaves=leaves)), derivatives=self.position.derivatives)

    def vocabulary(self) -> Vocabulary:
        return replace(super().vocabulary(), rates={})

    @staticmethod
    def _is_exact(request: Request) -> bool:
        return not request.immigration.echoes() and not request.process.schedules

    def has_closed_form(self) -> bool:
        return super().has_closed_form() and self._is_exact(self.now)

    def _derived(self, request: Request) -> Display:
        if not self._is_exact(request):
            raise NoClosedFormError(
                "there is no closed form, as the number of immigrants is known only in floating point; call the formula"
            )
        return super()._derived(as_integrated(request))

    def other_displays(self) -> list[Display]:
        return []

    def _values(self, request: Request, frequencies: np.ndarray) -> Approximation:
        return super()._values(as_integrated(request), frequencies)

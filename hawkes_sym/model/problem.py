"""A quantity in time, for one order of its times: all that an algebra needs to know."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from hawkes_sym.kernels.patterns import Waves, as_waves
from hawkes_sym.kernels.summands import DELAY, Decay, Part
from hawkes_sym.model.averaging import Survey
from hawkes_sym.model.baselines import CLOCK, has_closed_form, split_inflows
from hawkes_sym.model.observables import Leaf, Reading, Response
from hawkes_sym.model.process import Process
from hawkes_sym.model.starts import Start
from hawkes_sym.scalars.exact import Ramp, difference
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.tree_engine.fold import Fold


@dataclass(frozen=True, eq=False)
class Problem:
    process: Process
    start: Start
    #: In place of each time, a reading has its position in `times`.
    leaves: tuple[Leaf, ...]
    #: In increasing order. The first is the start's, if it has one.
    times: tuple[sp.Expr, ...]
    fold: Fold

    @property
    def is_stationary(self) -> bool:
        """Whether the process has been running since the distant past."""
        return self.start._origin is None

    @property
    def is_homogeneous(self) -> bool:
        """Whether immigrants arrive at a constant rate, so that only differences of times matter."""
        return not self.process.varies and not self.start._adds_immigration

    @property
    def readings(self) -> list[Reading]:
        return [reading for leaf in self.leaves for reading in leaf]

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.leaves, self.process, self.fold)

    @property
    def responses(self) -> list[tuple[Part, ...]]:
        return list(dict.fromkeys(shape.parts for shape in self.survey.shapes if isinstance(shape, Response)))

    @cached_property
    def constants(self) -> list[sp.Expr]:
        """What the events before the start add to each leaf."""
        if not self.start._adds_immigration:
            return []
        timed = ([r.at(*(self.times[k] for k in r.times)) for r in leaf] for leaf in self.leaves)
        return [sp.Add(*(r.earlier_events(self.start, self.process) for r in leaf)) for leaf in timed]

    def missing_closed_form(self) -> str | None:
        """Why there is no closed form, if there is none."""
        if not self.process.coupling.is_exponential:
            return "a kernel is not an exponential polynomial"
        if not all(isinstance(part, Decay) for parts in self.responses for part in parts):
            return "a response or a survival function is not an exponential polynomial"
        if self.process.schedules or not all(map(has_closed_form, self.process.varying_baselines)):
            return "the baseline is not made of powers of t, exponentials, sines, cosines and steps"
        return None

    @cached_property
    def inflows(self) -> list[tuple[sp.Expr | None, list[Waves]]]:
        """Immigration in parts: when each begins, and each type's rate in the time since then.

        The first part, with None for its beginning, is on from the start, and counts time from the first of `times`.
        """
        found = []
        for begin, rates in split_inflows(self.process.exact_baseline, self.start._origin):
            origin = self.times[0] if begin is None else begin
            extra = self.start._excitation(self.process) if begin is None else [0] * len(rates)
            waves = [as_waves(substitute(rate, {CLOCK: origin + DELAY}) + more) for rate, more in zip(rates, extra)]
            found.append((begin, [{key: c for key, c in (w or {}).items() if c != 0} for w in waves]))
        return found

    @property
    def gaps(self) -> list[sp.Expr]:
        return [difference(b, a) for a, b in itertools.pairwise(self.times)]

    @property
    def step_gaps(self) -> list[sp.Expr]:
        """For each step of the baseline, how much of the past and of each gap lies after it."""
        found = []
        for begin, _ in self.inflows[1:] if self.process.varies else ():
            after = [Ramp(difference(time, begin)) for time in self.times]
            after[0] = after[0] if self.is_stationary else sp.S.Zero
            found += [after[0], *(b - a for a, b in itertools.pairwise(after))]
        return found


def placed(leaves: Sequence[Leaf], places: Sequence[Sequence[Sequence[int]]]) -> tuple[Leaf, ...]:
    """The leaves with these positions for the times of each of their readings."""
    return tuple(
        tuple(reading.at(*map(sp.Integer, positions)) for reading, positions in zip(leaf, own))
        for leaf, own in zip(leaves, places)
    )

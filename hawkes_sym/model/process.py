"""`Process`: a model as the rest of the package sees it, behind the public `Hawkes`.

It joins a baseline, the kernels (`couplings.py`) and the marks (`marks.py`), and caches what follows from them.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy as sp

from hawkes_sym.errors import (
    AccuracyWarning,
    HawkesError,
    InhibitionWarning,
    TooLargeError,
    warn,
)
from hawkes_sym.kernels.part import describe
from hawkes_sym.linalg.solver import Solver
from hawkes_sym.model.baseline_checks import require_nonnegative
from hawkes_sym.model.baselines import CLOCK, Schedule, clock_text, constant_part, value_just_after
from hawkes_sym.model.couplings import Coupling, PairCoupling, Pairs
from hawkes_sym.model.marks import Marks
from hawkes_sym.model.stability import require_stable
from hawkes_sym.model.state_space import Side, StateSpace
from hawkes_sym.scalars.conditions import Condition
from hawkes_sym.scalars.exact import exact, require_real
from hawkes_sym.scalars.messages import show
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.scalars.symbols import symbols_of

#: About the rounding error of a solve, as a share of the solution. Near criticality it grows with the rates.
_ROUNDING = 1e-15
#: Stationary rates whose relative error may be above this come with a warning.
_RATE_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Process:
    """A linear Hawkes process, which need not be stable. Building one checks its baseline."""

    #: For each type, a constant or an expression in `CLOCK`. A large network may have an array of floats.
    baseline: tuple[sp.Expr, ...] | np.ndarray
    #: The kernels, averaged over the marks.
    coupling: Coupling
    #: None if the types are only numbered.
    names: tuple[Hashable, ...] | None
    marks: Marks = field(default_factory=Marks)
    #: Tables that add to the baseline.
    schedules: tuple[Schedule, ...] = ()
    #: The unit of time, if a model file or the events of a fit stated one. Events in another are refused.
    unit: str | None = None

    def __post_init__(self) -> None:
        for condition in self.baseline_conditions():
            require_real(condition.value, f"baseline = {condition.value}")
            condition.check()
        for rate in self.varying_baselines:
            require_nonnegative(require_real(rate, f"baseline = {clock_text(rate)}"))
        for schedule in self.schedules:
            if PairCoupling(1, {(0, 0): schedule.parts}).negative_pair():
                raise HawkesError(f"the baseline of type {schedule.type} is negative at some time; give 0 or more")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # The cached solver and state space stay out of a pickle.
        return Process, (self.baseline, self.coupling, self.names, self.marks, self.schedules, self.unit)

    def baseline_conditions(self) -> list[Condition]:
        """That each constant baseline is not negative."""
        rates = [rate for rate in self._distinct_baselines if not rate.has(CLOCK)]
        return [Condition(x, False, f"baseline = {show(x)} is negative; give a rate of 0 or more") for x in rates]

    @cached_property
    def _distinct_baselines(self) -> tuple[sp.Expr, ...]:
        """The baselines to check. Of an array, only the least entry can fail."""
        if isinstance(self.baseline, np.ndarray):
            return (exact(self.baseline.min(), "baseline"),)
        return tuple(dict.fromkeys(self.baseline))

    @property
    def dim(self) -> int:
        return self.coupling.dim

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        """The parameters, in the kernels, the baseline or the laws of the marks."""
        in_tables = {symbol for schedule in self.schedules for part in schedule.parts for symbol in part.symbols}
        in_baseline = symbols_of(self._distinct_baselines) | in_tables
        return (self.coupling.symbols | in_baseline | self.marks.symbols) - {CLOCK}

    @cached_property
    def varying_baselines(self) -> tuple[sp.Expr, ...]:
        """The distinct baselines that are expressions in the clock time."""
        return tuple(rate for rate in self._distinct_baselines if rate.has(CLOCK))

    @property
    def varies(self) -> bool:
        """Whether the baseline depends on time."""
        return bool(self.varying_baselines or self.schedules)

    def require_unit(self, unit: str | None, what: str) -> None:
        """Refuse events that are known to count in another unit than the model. A message calls them `what`."""
        if self.unit and unit and unit != self.unit:
            raise HawkesError(
                f"the model counts in {self.unit}s and {what} in {unit}s; read the events with unit={self.unit!r}"
            )

    def require_constant_baseline(self, task: str) -> None:
        if self.varies:
            raise HawkesError(
                f"{task} needs a constant baseline, and this model's varies in time; use the baseline's mean, "
                "or take cumulants of counts and rates at given times"
            )

    def kernels(self) -> Pairs:
        """The kernels as they were given, with their marks."""
        if not self.marks.components:
            return self.pairs.pairs
        pairs: Pairs = {}
        for function, kernels in self.marks.components:
            for pair, parts in kernels.pairs.items():
                pairs[pair] = (*pairs.get(pair, ()), *(part.scaled(function) for part in parts))
        return pairs

    def baseline_text(self) -> str:
        """The list of baselines, as a repr shows it."""
        tables = {schedule.type: describe(schedule.parts) for schedule in self.schedules}
        texts = (tables.get(i) or clock_text(rate) for i, rate in enumerate(self.exact_baseline))
        return f"[{', '.join(texts)}]"

    def baseline_at(self, type_: int, time: sp.Expr) -> sp.Expr:
        """The baseline just after a time."""
        rate = value_just_after(self.exact_baseline[type_], time)
        tables = [schedule(np.array([float(time)]))[0] for schedule in self.schedules if schedule.type == type_]
        return rate + exact(sum(tables), "baseline")

    def decays_by_receiver(self) -> list[set[sp.Expr | None]]:
        """The decays of the plain exponentials that reach each type, and None for any other kernel."""
        return self.coupling.decays_by_receiver()

    def assumptions(self) -> list[sp.Symbol]:
        """Symbols that closed forms take to be positive, although the model may allow other values."""
        return self.coupling.assumptions()

    def negative_pair(self) -> tuple[int, int] | None:
        """The receiver and the source of a kernel that is negative, on average or for some value of the marks."""
        return self.coupling.negative_pair() or self.marks.negative_pair

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Process:
        """The process with symbols replaced. Warns if that makes a kernel negative, or brings in a parameter t."""
        replaceable = (*self.symbols, *self.marks.moment_parameters(values))
        if all(values.get(symbol, symbol) == symbol for symbol in replaceable):
            return self
        baseline = self.baseline
        if isinstance(baseline, tuple):
            replaced = {rate: substitute(rate, values) for rate in self._distinct_baselines}
            baseline = tuple(replaced[rate] for rate in baseline)
        marks = self.marks.subs(values)
        coupling = marks.mean_kernels() if marks.components else self.coupling.subs(values)
        schedules = tuple(schedule.subs(values) for schedule in self.schedules)
        process = Process(baseline, coupling, self.names, marks, schedules, self.unit)
        if process.negative_pair() and not self.negative_pair():
            process.warn_if_inhibitory()
        if "t" in {symbol.name for symbol in process.symbols} - {symbol.name for symbol in self.symbols}:
            warn(
                "t becomes a constant parameter of the model here, and is not the time; for a baseline or a kernel "
                "that depends on time, give the expression when the model is built",
                AccuracyWarning,
            )
        return process

    def warn_if_inhibitory(self) -> None:
        if pair := self.negative_pair():
            warn(
                f"kernel[{pair[0]}][{pair[1]}] is negative: results are those of the linear model, "
                "which approximates the process only while its rates stay positive",
                InhibitionWarning,
            )

    def require_stationary(self) -> None:
        """Raise `UnstableModelError` if there is no stationary state."""
        require_stable(self.coupling)

    def require_numeric(self, task: str) -> None:
        if self.symbols:
            names = sorted(symbol.name for symbol in self.symbols)
            raise HawkesError(
                f"{task} needs numbers, and the model has the parameters {', '.join(names)}; "
                f"set them with subs({names[0]}=...)"
            )

    @property
    def is_exact(self) -> bool:
        """Whether exact arithmetic is on offer, which it is not for a large numeric network."""
        return self.coupling.is_exact

    @property
    def pairs(self) -> PairCoupling:
        """The mean kernels, exactly. Raises `TooLargeError` for a large network that is held in floating point."""
        if self.coupling.is_floating and not self.is_exact:
            raise TooLargeError(
                f"a network of {self.dim} types is held in floating point, and has no closed form whatever "
                "max_terms is; call the formula to evaluate it numerically"
            )
        return self.coupling.as_pairs

    @property
    def couplings(self) -> list[Coupling]:
        """The mean kernels, and then the kernels that each function of the marks multiplies."""
        return [self.coupling, *(kernels for _, kernels in self.marks.components)]

    @property
    def components(self) -> Sequence[tuple[sp.Expr, Coupling]]:
        """Each function of the marks with the kernels that it multiplies. Without marks, 1 with all the kernels."""
        return self.marks.components or [(sp.S.One, self.coupling)]

    @cached_property
    def state_space(self) -> StateSpace:
        """The exact filters of the `couplings`, on the receivers' side. Kernels must be exponential polynomials."""
        _, *components = self.couplings
        return StateSpace.of([self.pairs, *components], Side.RECEIVERS)

    @cached_property
    def exact_baseline(self) -> tuple[sp.Expr, ...]:
        return tuple(rate if isinstance(rate, sp.Expr) else exact(rate, "baseline") for rate in self.baseline)

    @cached_property
    def float_baseline(self) -> np.ndarray:
        """The baseline, or if it varies its constant term."""
        if isinstance(self.baseline, np.ndarray):
            return self.baseline
        floats = {rate: float(constant_part(rate)) for rate in self._distinct_baselines}
        return np.array([floats[rate] for rate in self.baseline])

    @cached_property
    def solver(self) -> Solver:
        """For products with R = (I - G)^-1."""
        return Solver(self.coupling.branching)

    @cached_property
    def float_rates(self) -> np.ndarray:
        """The stationary rates R mu, in floating point."""
        self.require_stationary()
        rates = self.solver.solve(self.float_baseline)
        error = _ROUNDING * np.abs(rates).max()
        scale = np.abs(self.float_baseline).max()
        if error > _RATE_TOLERANCE * scale:
            warn(f"the network is nearly critical; expect relative errors near {error / scale:.0e}", AccuracyWarning)
        return rates

"""How a process begins. Every start is an empty one with some more immigration, or has always been running."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hawkes_sym.errors import AccuracyWarning, HawkesError, brief, suggest, warn
from hawkes_sym.kernels.patterns import as_waves, wave_expr
from hawkes_sym.kernels.summands import DELAY, Decay, Part
from hawkes_sym.model.baselines import require_bounded_past, require_nonnegative_since
from hawkes_sym.model.couplings import PairCoupling
from hawkes_sym.model.events import EventRecord, read_mark_columns, read_times
from hawkes_sym.model.marks import Mark
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.exact import Condition, exact, is_sequence, show, symbols_of, with_closed_steps
from hawkes_sym.scalars.labels import has_labels, match_labels, require_unmasked
from hawkes_sym.scalars.opaque import SumOverRows, vectorised
from hawkes_sym.scalars.powers import substitute

#: Up to this many events, sums over a history are written out exactly; more if they hold parameters.
_FEW_EVENTS, _FEW_WITH_SYMBOLS = 8, 64
_AGE = sp.Symbol("age'", positive=True)


class Echo(NamedTuple):
    """What earlier events add to one type's rate through a kernel that is no exponential polynomial."""

    receiver: int
    part: Part
    #: For each event, its age at the start, and the factor that its marks give.
    ages: np.ndarray
    factors: np.ndarray


class Start:
    """An empty start at time 0. The others override what differs."""

    #: When the process begins, or None if it has always been running.
    _origin: sp.Expr | None = sp.S.Zero

    @property
    def _symbols(self) -> set[sp.Symbol]:
        return set()

    def _subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Start:
        return self

    def _check(self, process: Process) -> None:
        """Raise if the model cannot start in this way."""

    def _conditions(self) -> list[Condition]:
        return []

    def _excitation(self, process: Process) -> list[sp.Expr]:
        """What the start adds to each type's baseline, as an exponential polynomial in the time since it."""
        return [sp.S.Zero] * process.dim

    def _echoes(self, process: Process) -> list[Echo]:
        return []

    def _shot_noise(
        self, process: Process, weights: list[sp.Expr], response: tuple[Part, ...], time: sp.Expr
    ) -> sp.Expr:
        """What the events before the start add to a shot noise."""
        return sp.S.Zero

    @property
    def _caption(self) -> tuple[str, tuple[sp.Expr, ...]]:
        """Words, and the values that follow them, for a printed formula."""
        return "with no events before time", (sp.S.Zero,)

    @property
    def _adds_immigration(self) -> bool:
        return False


class _Stationary(Start):
    _origin = None
    _caption = ("", ())

    def _check(self, process: Process) -> None:
        process.require_stationary()
        for rate in process.varying_baselines:
            require_bounded_past(rate)


STATIONARY, EMPTY = _Stationary(), Start()


def read_start(start: Any) -> Start:
    if isinstance(start, Start):
        return start
    if not isinstance(start, str) or start not in ("stationary", "empty"):
        choices = ("stationary", "empty", "InitialRate(...)", "History(...)")
        raise HawkesError(f"start={brief(start)} is not known; {suggest(start, choices)}")
    return STATIONARY if start == "stationary" else EMPTY


def _folded(name: object) -> str:
    return str(name).casefold()


class InitialRate(Start):
    """A start from given rates at time 0, for a model with one exponential decay for each receiver.

    Parameters
    ----------
    rates : parameter, one for each type, or a dict by name
        A type that no kernel reaches has its baseline for its rate. It may be left out of a dict, or be None in a list.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(hs.count_cumulant(model, 1, start=hs.InitialRate(3))(5), 3)
    11.836
    """

    _adds_immigration = True

    def __init__(self, rates: Any) -> None:
        require_unmasked(rates, "rates")
        self._names = tuple(rates.keys()) if has_labels(rates) else None
        listed = [rates[name] for name in self._names] if self._names else rates if is_sequence(rates) else [rates]
        self._is_shared = not self._names and not is_sequence(rates)
        #: Where each rate that was given stands, among this many.
        self._places, self._count = [k for k, rate in enumerate(listed) if rate is not None], len(listed)
        self._rates = tuple(exact(rate, "the initial rate") for rate in listed if rate is not None)
        for condition in self._conditions():
            condition.check()

    def __repr__(self) -> str:
        return f"InitialRate({list(self._rates)})"

    @property
    def _symbols(self) -> set[sp.Symbol]:
        return symbols_of(self._rates)

    def _subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Start:
        start = copy.copy(self)
        start._rates = tuple(substitute(rate, values) for rate in self._rates)
        return start

    def _conditions(self) -> list[Condition]:
        return [Condition(x, False, f"the initial rate {show(x)} is negative; give 0 or more") for x in self._rates]

    def _types_meant(self, process: Process, reached: list[int]) -> list[int]:
        """The types that the entries stand for: all, or those with kernels and any others that a dict names."""
        types = list(range(process.dim))
        if self._names and self._count < process.dim:
            named = set(map(_folded, self._names))
            types = [k for k, name in enumerate(process.names or types) if k in reached or _folded(name) in named]
        elif self._count == len(reached):
            types = reached
        if self._count != len(types):
            raise HawkesError(f"InitialRate has {self._count} rates for {process.dim} types; give one for each")
        return types

    def _by_type(self, process: Process, reached: list[int]) -> dict[int, sp.Expr]:
        """The rates that were given. `reached` lists the types that have kernels."""
        if self._is_shared:
            return dict.fromkeys(reached or range(process.dim), self._rates[0]) if self._rates else {}
        names, types = process.names or tuple(range(process.dim)), self._types_meant(process, reached)
        own = [names[k] for k in types]
        given = dict(zip(self._places, self._rates))
        places = match_labels(self._names or own, own, "InitialRate")
        return {k: given[place] for k, place in zip(types, places) if place in given}

    def _check(self, process: Process) -> None:
        self._excitation(process)

    def _excitation(self, process: Process) -> list[sp.Expr]:
        terms, by_receiver = [], process.decays_by_receiver()
        rates = self._by_type(process, [i for i, decays in enumerate(by_receiver) if decays])
        for i, decays in enumerate(by_receiver):
            if decays and i not in rates:
                raise HawkesError(f"InitialRate has no rate for type {i}, which a kernel reaches; give one")
            excess = rates[i] - process.baseline_at(i, sp.S.Zero) if i in rates else 0
            if None in decays or len(decays) > 1 or (not decays and excess != 0):
                cause = "has several, or other kernels" if decays else "has no kernel, so its rate is its baseline"
                raise HawkesError(
                    f"InitialRate needs one exponential decay for each receiver, and type {i} {cause}; "
                    "give a History, or put the transient into the baseline"
                )
            terms.append(sp.Add(*(excess * sp.exp(-decay * DELAY) for decay in decays if decay is not None)))
        return terms

    @property
    def _caption(self) -> tuple[str, tuple[sp.Expr, ...]]:
        return "with the initial rate" + "s" * (len(self._rates) > 1), self._rates


class History(Start):
    """A start from all the events up to `end`. Observables use the history's clock, and lie at or after `end`.

    Parameters
    ----------
    events : result of `simulate` or `read_events`, or one array of times for each type
        Times may be unsorted and tied.
    end : number
    marks : dict, optional
        For each mark's name, one array for each type. Events may carry their own.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential(1, alpha=0.5, beta=1)
    >>> round(hs.count_cumulant(model, 1, start=hs.History([[8.5, 9.9]], end=10))(1), 4)
    1.6569
    """

    _adds_immigration = True
    _origin: sp.Expr

    def __init__(self, events: Any, end: Any, marks: Any = None) -> None:
        self._origin = exact(end, "end")
        if not self._origin.is_number:
            raise HawkesError(f"end={brief(end)} is not a number; give the time up to which the events are known")
        self._times, self._names = read_times(events, has_model=True)
        own = copy.deepcopy(events.marks) if isinstance(events, EventRecord) else {}
        if isinstance(events, EventRecord) and events.bin:
            warn(
                f"the history is counts in bins of {events.bin:g}; each event is put at its bin's middle",
                AccuracyWarning,
            )
        self._marks = own | read_mark_columns(marks, self._times)
        # Whole numbers are subtracted as such, since a double cannot hold a time stamp in nanoseconds.
        whole, rest = divmod(self._origin, 1)
        self._ages = [
            (int(whole) - row) + float(rest) if row.dtype.kind == "i" else float(self._origin) - row
            for row in self._times
        ]
        for row, ages in zip(self._times, self._ages):
            if (ages < 0).any():
                raise HawkesError(
                    f"the history has an event at {row.max()}, after its end={end}; "
                    "give a later end, or leave out the later events"
                )
        self._sums: dict[tuple[int, sp.Expr], sp.Expr] = {}

    def __repr__(self) -> str:
        return f"<history of {sum(map(len, self._times))} events up to {show(self._origin)}>"

    @property
    def _caption(self) -> tuple[str, tuple[sp.Expr, ...]]:
        return "given the events up to time", (self._origin,)

    def _rows(self, process: Process) -> list[int]:
        """For each of the model's types, its place in the history."""
        if len(self._times) != process.dim:
            raise HawkesError(
                f"the history has {len(self._times)} types and the model has {process.dim}; "
                "give one array of times for each type, or pass a table with a row for each event to read_events"
            )
        if self._names and process.names:
            return match_labels(self._names, process.names, "the history")
        return list(range(process.dim))

    def _check(self, process: Process) -> None:
        for rate in process.varying_baselines:
            require_nonnegative_since(rate, self._origin)
        rows = self._rows(process)
        for function, kernels in process.marks.components:
            for source in {source for _, source in kernels.pairs}:
                self._columns(function, rows[source])

    def _columns(self, term: sp.Expr, row: int) -> dict[sp.Symbol, np.ndarray]:
        columns = {_AGE: self._ages[row]}
        for mark in term.atoms(Mark):
            columns[mark] = (
                self._marks[mark.name][row] if mark.name in self._marks else np.full(len(columns[_AGE]), np.nan)
            )
            if np.isnan(columns[mark]).any():
                raise HawkesError(
                    f"the history lacks the mark {mark}, which the model needs; "
                    f'give marks={{"{mark}": [one array for each type]}}'
                )
        return columns

    def _sum(self, term: sp.Expr, row: int) -> sp.Expr:
        """The sum over one type's events of an expression in their age and their marks."""
        if (row, term) not in self._sums:
            columns = self._columns(term, row)
            constant, varying = with_closed_steps(term).as_independent(*columns, as_Add=False)
            if len(self._ages[row]) > (_FEW_WITH_SYMBOLS if varying.free_symbols - set(columns) else _FEW_EVENTS):
                total = SumOverRows(f"past_{len(self._sums) + 1}", varying, columns).expr()
            else:
                ages = [max(self._origin - exact(time, "a time"), sp.S.Zero) for time in self._times[row]]
                values = [ages, *([exact(x, "a mark") for x in column] for column in list(columns.values())[1:])]
                total = sp.Add(*(substitute(varying, dict(zip(columns, event))) for event in zip(*values)))
            self._sums[row, term] = constant * total
        return self._sums[row, term]

    def _superposed(self, part: Part, factor: sp.Expr, row: int) -> sp.Expr:
        """The sum over one type's events of factor * part(age + DELAY)."""
        if not isinstance(part, Decay):
            return self._sum(factor * substitute(part.expr(), {DELAY: DELAY + _AGE}), row)
        waves = as_waves(substitute(part.expr(), {DELAY: DELAY + _AGE})) or {}
        return sp.Add(
            *(
                sp.Add(*(self._sum(factor * term, row) for term in sp.Add.make_args(c))) * wave_expr(*key)
                for key, c in waves.items()
            )
        )

    def _excitation(self, process: Process) -> list[sp.Expr]:
        if not process.is_exact:
            return super()._excitation(process)
        rows, totals = self._rows(process), [sp.S.Zero] * process.dim
        for function, kernels in process.marks.components or [(sp.S.One, process.pairs)]:
            for (i, j), parts in kernels.pairs.items():
                totals[i] += sum(self._superposed(p, function, rows[j]) for p in parts if isinstance(p, Decay))
        return totals

    def _echoes(self, process: Process) -> list[Echo]:
        rows, found = self._rows(process), []
        coupling = process.coupling
        whole = coupling if isinstance(coupling, PairCoupling) else coupling.as_pairs
        for function, kernels in process.marks.components or [(sp.S.One, whole)]:
            for (i, j), parts in kernels.pairs.items():
                others = [part for part in parts if not isinstance(part, Decay) or not process.is_exact]
                if others and len(self._ages[rows[j]]):
                    columns = self._columns(function, rows[j])
                    factors = vectorised(function, tuple(columns))(*columns.values()) if function != 1 else 1.0
                    found += [Echo(i, part, columns[_AGE], factors + 0 * columns[_AGE]) for part in others]
        return found

    def _shot_noise(
        self, process: Process, weights: list[sp.Expr], response: tuple[Part, ...], time: sp.Expr
    ) -> sp.Expr:
        pairs = zip(weights, self._rows(process))
        total = sp.Add(*(self._superposed(part, w, row) for w, row in pairs if w != 0 for part in response))
        return substitute(total, {DELAY: time - self._origin})

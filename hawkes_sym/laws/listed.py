"""Laws that are given by their values, or only by their moments."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError, NoClosedFormError
from hawkes_sym.kernels.summands import Part
from hawkes_sym.laws.integrands import Integrand
from hawkes_sym.laws.law import Law, as_power_times_exponential, survival_in_steps
from hawkes_sym.scalars.exact import STEPS, Condition, as_positive, exact, show, symbols_of
from hawkes_sym.scalars.opaque import SumOverRows
from hawkes_sym.scalars.powers import substitute

#: Up to this many distinct observed values, averages are written out exactly.
FEW_VALUES = 32


def _log_chance(values: np.ndarray, atoms: np.ndarray, chances: np.ndarray) -> np.ndarray:
    distinct, position = np.unique(atoms, return_inverse=True)
    found = np.searchsorted(distinct, values).clip(0, len(distinct) - 1)
    with np.errstate(divide="ignore"):
        return np.log(np.bincount(position, chances)[found] * (distinct[found] == values))


def _value_at(function: sp.Expr, mark: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """A product at one value. It is 0 if a step in it is off, whether or not the rest has a value there."""
    gates = (factor for factor in sp.Mul.make_args(function) if factor.has(*STEPS))
    if any(substitute(gate, {mark: value}) == 0 for gate in gates):
        return sp.S.Zero
    return substitute(function, {mark: value})


@dataclass(frozen=True)
class Finite(Law):
    """A few values, exactly, with their chances."""

    values: tuple[sp.Expr, ...]
    chances: tuple[sp.Expr, ...]

    def __str__(self) -> str:
        return "{" + ", ".join(f"{show(x)}: {p}" for x, p in zip(self.values, self.chances)) + "}"

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of([*self.values, *self.chances])

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Law:
        law = Finite(*(tuple(substitute(x, values) for x in column) for column in (self.values, self.chances)))
        for condition in law.conditions():
            condition.check()
        return law

    def conditions(self) -> list[Condition]:
        return [Condition(p, False, f"the law {self} has a negative chance; correct it") for p in self.chances]

    @property
    def may_be_negative(self) -> bool:
        return not all(as_positive(value).is_nonnegative for value in self.values)

    def closed_mean(self, function: sp.Expr, mark: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]]:
        terms = [p * _value_at(function, mark, x) for x, p in zip(self.values, self.chances) if p != 0]
        return sp.nan if any(term.has(sp.I) or term.is_real is False for term in terms) else sp.Add(*terms), []

    def spread(self) -> np.ndarray:
        return np.array(self.values, float)

    def log_chance(self, values: np.ndarray) -> np.ndarray:
        return _log_chance(values, self.spread(), np.array(self.chances, float))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.choice(self.spread(), count, p=np.array(self.chances, float))

    def numeric_mean(self, function: Integrand) -> float:
        return float(function(self.spread()) @ np.array(self.chances, float))

    def survival(self) -> tuple[Part, ...]:
        if self.symbols:
            raise NoClosedFormError(f"the survival function of {self} has steps; call the formula")
        values = sorted(set(self.values))
        chances = [sp.Add(*(p for x, p in zip(self.values, self.chances) if x == value)) for value in values]
        return survival_in_steps(values, chances)


@dataclass(frozen=True)
class Observed(Law):
    """Many values, each equally likely. They are held as the bytes of a sorted array, which compare and hash."""

    data: bytes

    def __str__(self) -> str:
        return f"<{len(self.spread())} observed values>"

    def spread(self) -> np.ndarray:
        return np.frombuffer(self.data)

    @property
    def may_be_negative(self) -> bool:
        return bool(self.spread()[0] < 0)

    def closed_mean(self, function: sp.Expr, mark: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]]:
        mean = SumOverRows("mean", function / len(self.spread()), {mark: self.spread()})
        mean.subject, mean.given = function, str(self)
        return mean.expr(), []

    def log_chance(self, values: np.ndarray) -> np.ndarray:
        return _log_chance(values, self.spread(), np.full(len(self.spread()), 1 / len(self.spread())))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.choice(self.spread(), count)

    def numeric_mean(self, function: Integrand) -> float:
        return float(function(self.spread()).mean())

    def survival(self) -> tuple[Part, ...]:
        values, counts = np.unique(self.spread(), return_counts=True)
        return survival_in_steps([exact(x, "a value") for x in values], [sp.Rational(n, counts.sum()) for n in counts])


@dataclass(frozen=True)
class Unspecified(Law):
    """A law known only by its raw moments, which are the parameters name_1, name_2, ..."""

    name: str
    #: The moments that have been given values, by their order.
    known: tuple[tuple[int, sp.Expr], ...] = ()
    may_be_negative = False

    def __str__(self) -> str:
        return "None"

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of(value for _, value in self.known)

    def order_of(self, name: object) -> int | None:
        """Which moment a parameter of this name is."""
        found = re.fullmatch(re.escape(self.name) + r"_([1-9][0-9]?)", str(name))
        return int(found[1]) if found else None

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Law:
        given = {k: x for symbol, x in values.items() if (k := self.order_of(symbol)) and x != symbol}
        known = given | {k: substitute(value, values) for k, value in self.known}
        for k, value in known.items():
            if k % 2 == 0 and value.is_negative:
                raise HawkesError(f"{self.name}_{k} = {show(value)} is negative, and no law has that; correct it")
        return dataclasses.replace(self, known=tuple(sorted(known.items())))

    def closed_mean(self, function: sp.Expr, mark: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]]:
        found = as_power_times_exponential(function, mark)
        if found is None or found[1] != 0:
            raise self._lacks(f"the mean of {function}")
        return dict(self.known).get(found[0], sp.Symbol(f"{self.name}_{found[0]}", positive=True)), []

    def _lacks(self, what: str) -> HawkesError:
        return HawkesError(f"the mark {self.name} has only raw moments, which do not give {what}; give it a law")

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        raise self._lacks("samples")

    def numeric_mean(self, function: Integrand) -> float:
        raise self._lacks("the mean of a function of several marks")

    def survival(self) -> tuple[Part, ...]:
        raise self._lacks("a survival function")

    def spread(self) -> np.ndarray:
        return np.zeros(0)

    def log_chance(self, values: np.ndarray) -> np.ndarray:
        raise self._lacks("chances")

"""The law of a mark or a service time: its moments, its samples and its survival function."""

from __future__ import annotations

import dataclasses
import math
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.errors import AccuracyWarning, HawkesError, NoClosedFormError, warn
from hawkes_sym.kernels.piecewise import fit
from hawkes_sym.kernels.sampled import Curve, geometric_mesh
from hawkes_sym.kernels.summands import Bins, Decay, Part, Sampled
from hawkes_sym.model.named_laws import FAMILIES
from hawkes_sym.scalars.exact import Condition, as_positive, exact, require_real, show, symbols_of
from hawkes_sym.scalars.opaque import SumOverRows
from hawkes_sym.scalars.parsing import parse
from hawkes_sym.scalars.powers import substitute

#: A function of an array of the law's values.
Integrand = Callable[[np.ndarray], np.ndarray]
#: Up to this many distinct observed values, averages are written out exactly.
FEW_VALUES = 32


class Law(ABC):
    @property
    def symbols(self) -> set[sp.Symbol]:
        return set()

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Law:
        return self

    def conditions(self) -> list[Condition]:
        """What the law's own arguments must satisfy."""
        return []

    def closed_mean(self, function: sp.Expr, mark: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]] | None:
        """The mean of a function of the mark, and expressions that must be positive for it to exist."""
        return None

    @property
    @abstractmethod
    def may_be_negative(self) -> bool: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray: ...

    def weighted_sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Values with weights, which may reach further into the tails than a plain sample."""
        return self.sample(rng, count), np.ones(count)

    @abstractmethod
    def numeric_mean(self, function: Integrand, kinks: list[float]) -> float:
        """The mean by a sum or by quadrature; infinite if it does not exist."""

    @abstractmethod
    def survival(self) -> tuple[Part, ...]:
        """The chance of exceeding a delay, as the summands of a kernel."""

    @abstractmethod
    def spread(self) -> np.ndarray:
        """Values from all over the law's range."""


def _as_power_times_exponential(function: sp.Expr, mark: sp.Symbol) -> tuple[int, sp.Expr] | None:
    """k and s, if the function is mark^k exp(s mark)."""
    power, rate = 0, sp.S.Zero
    for factor in sp.Mul.make_args(function):
        base, exponent = factor.as_base_exp()
        if base == mark and exponent.is_Integer and exponent > 0:
            power += int(exponent)
        elif not base.has(mark) and not (slope := sp.cancel(exponent / mark)).has(mark):
            rate += slope * sp.log(base)
        else:
            return None
    return power, rate


class _FromScipy(Law):
    """A law whose numerical work a frozen distribution of scipy.stats does."""

    frozen: Any

    @property
    def _is_discrete(self) -> bool:
        return hasattr(self.frozen, "pmf")

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.asarray(self.frozen.rvs(size=count, random_state=rng), float)

    def weighted_sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        even = (np.arange(count // 2) + 1 - rng.random(count // 2)) / (count // 2)
        values, order = (
            np.concatenate([self.frozen.ppf(even**3 / 2), self.frozen.isf(even**3 / 2)]),
            rng.permutation(count),
        )
        return np.nan_to_num(values, nan=self.frozen.median())[order], np.tile(even**2, 2)[order]

    def spread(self) -> np.ndarray:
        shares = np.geomspace(1e-12, 0.5, 100)
        return np.concatenate([self.frozen.ppf(shares), self.frozen.isf(shares)])

    def _atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """The values of a discrete law, as far as they have any mass, and their chances."""
        (low, high), middle, reach = self.frozen.support(), self.frozen.median(), 64
        while True:
            values = np.arange(max(low, middle - reach), min(high, middle + reach) + 1)
            chances = self.frozen.pmf(values)
            if reach > 2e6 or not chances[[0, -1]] @ (values[[0, -1]] != (low, high)):
                return values[chances > 0], chances[chances > 0]
            reach *= 4

    def numeric_mean(self, function: Integrand, kinks: list[float]) -> float:
        if not self._is_discrete:
            return mean_by_quantiles(self.frozen, function, kinks)
        values, chances = self._atoms()
        terms = function(values) * chances
        tail = abs(terms[-1]) * len(terms) * (chances[-1] < 1e-7 and values[-1] < self.frozen.support()[1])
        return math.inf if not tail <= 1e-3 * abs(terms).sum() else checked_mean(terms.sum(), tail, abs(terms).sum())

    def survival(self) -> tuple[Part, ...]:
        if self._is_discrete:
            values, chances = self._atoms()
            kept = np.cumsum(chances[::-1])[::-1] > 1e-18
            return _steps([exact(x, "a value") for x in values[kept]], [exact(x, "a chance") for x in chances[kept]])
        frozen = self.frozen
        knots = tuple((float(x), int(x > 0)) for x in {0, *frozen.support()} if 0 <= x < math.inf)
        marks = tuple(map(float, frozen.ppf([0.001, 0.1, 0.5, 0.9, 0.999])))
        if not np.isfinite(mean := float(frozen.mean())):
            raise HawkesError(f"the service law {self} has no finite mean; give one with a lighter tail")
        return (Sampled(sp.S.One, Curve(frozen.sf, mean, knots, tuple(x for x in marks if x > 1e-6 * mean))),)


def _steps(values: list[sp.Expr], chances: list[sp.Expr]) -> tuple[Part, ...]:
    """The survival function of a law on these sorted values."""
    beyond = np.cumsum(np.array(chances[::-1], object))[::-1]
    kept = [k for k, value in enumerate(values) if value > 0]
    return (Bins(sp.S.One, (sp.S.Zero, *(values[k] for k in kept)), tuple(beyond[kept])),) if kept else ()


@dataclass(frozen=True)
class Frozen(_FromScipy):
    frozen: Any

    @property
    def may_be_negative(self) -> bool:
        return bool(self.frozen.support()[0] < 0)

    def __str__(self) -> str:
        return f"scipy.stats.{getattr(getattr(self.frozen, 'dist', self.frozen), 'name', 'distribution')}"


@dataclass(frozen=True)
class Named(_FromScipy):
    name: str
    arguments: tuple[sp.Expr, ...]

    def __post_init__(self) -> None:
        for condition in self.conditions():
            condition.check()
        for name, value in zip(argument_names(self.name), self.arguments):
            require_real(value, f"{name} in {self}")
            if name in FAMILIES[self.name].whole and value.is_number and not value.is_Integer:
                raise HawkesError(f"the law {self} needs a whole number for {name}; correct it")

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(show, self.arguments))})"

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "arguments": self.arguments}

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of(self.arguments)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Law:
        if not self.symbols & values.keys():
            return self
        return named_law(self.name, tuple(substitute(argument, values) for argument in self.arguments))

    def conditions(self) -> list[Condition]:
        given = {sp.Symbol(name, positive=True): x for name, x in zip(argument_names(self.name), self.arguments)}
        return [
            Condition(substitute(parse(rule.split(">")[0], "a rule"), given), "=" not in rule, message)
            for rule in FAMILIES[self.name].requires
            for message in [f"the law {self} needs {rule}; correct it"]
        ]

    @cached_property
    def frozen(self) -> Any:
        family = FAMILIES[self.name]
        return getattr(scipy.stats, family.scipy)(*map(float, family.arguments(*self.arguments)))

    @property
    def may_be_negative(self) -> bool:
        has_lower_end = argument_names(self.name)[:1] in (["low"], ["left"])
        return FAMILIES[self.name].is_two_sided or (has_lower_end and not as_positive(self.arguments[0]).is_nonnegative)

    def closed_mean(self, function: sp.Expr, mark: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]] | None:
        family, found = FAMILIES[self.name], _as_power_times_exponential(function, mark)
        if found is None:
            return None
        power, rate = found
        if rate == 0 and family.moment:
            exists = [family.moment_exists(power, *self.arguments)] if family.moment_exists else []
            return family.moment(power, *self.arguments), exists
        if not family.generating:
            return None
        s = sp.Dummy(real=True)
        exists = [family.generating_exists(rate, *self.arguments)] if family.generating_exists and rate != 0 else []
        return substitute(family.generating(s, *self.arguments).diff(s, power), {s: rate}), exists

    def survival(self) -> tuple[Part, ...]:
        as_gamma = FAMILIES[self.name].as_gamma
        if as_gamma and sp.S(shape := as_gamma(*self.arguments)[0]).is_Integer and shape <= 100:
            decay = sp.S.One / as_gamma(*self.arguments)[1]
            return tuple(Decay(decay**power, power, decay) for power in range(shape))
        if self.symbols:
            raise NoClosedFormError(f"the survival function of {self} is no exponential polynomial; call the formula")
        return super().survival()


def named_law(name: str, arguments: tuple[sp.Expr, ...]) -> Law:
    """The law, which is a single value if its spread is 0."""
    law, given = Named(name, arguments), dict(zip(argument_names(name), arguments))
    if 0 in (given.get("scale"), given.get("shape"), given.get("sigma")) or (
        name == "uniform" and len({*arguments}) < 2
    ):
        value = sp.exp(given["mean"]) if name == "lognormal" else given.get("loc", given.get("low", sp.S.Zero))
        return Finite((value,), (sp.S.One,))
    return law


def argument_names(family: str) -> list[str]:
    return re.findall(r"[a-z]+", FAMILIES[family].signature)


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
        return sp.Add(*(p * substitute(function, {mark: x}) for x, p in zip(self.values, self.chances))), []

    def spread(self) -> np.ndarray:
        return np.array(self.values, float)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.choice(self.spread(), count, p=np.array(self.chances, float))

    def numeric_mean(self, function: Integrand, kinks: list[float]) -> float:
        return float(function(self.spread()) @ np.array(self.chances, float))

    def survival(self) -> tuple[Part, ...]:
        if self.symbols:
            raise NoClosedFormError(f"the survival function of {self} has steps; call the formula")
        values, chances = zip(*sorted(zip(self.values, self.chances)))
        return _steps(list(values), list(chances))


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
        return SumOverRows(f"mean_{mark}", function / len(self.spread()), {mark: self.spread()}).expr(), []

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.choice(self.spread(), count)

    def numeric_mean(self, function: Integrand, kinks: list[float]) -> float:
        return float(function(self.spread()).mean())

    def survival(self) -> tuple[Part, ...]:
        values, counts = np.unique(self.spread(), return_counts=True)
        return _steps([exact(x, "a value") for x in values], [sp.Rational(n, counts.sum()) for n in counts])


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
        found = _as_power_times_exponential(function, mark)
        if found is None or found[1] != 0:
            raise self._lacks(f"the mean of {function}")
        return dict(self.known).get(found[0], sp.Symbol(f"{self.name}_{found[0]}", positive=True)), []

    def _lacks(self, what: str) -> HawkesError:
        return HawkesError(f"the mark {self.name} has only raw moments, which do not give {what}; give it a law")

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        raise self._lacks("samples")

    def numeric_mean(self, function: Integrand, kinks: list[float]) -> float:
        raise self._lacks("the mean of a function of several marks")

    def survival(self) -> tuple[Part, ...]:
        raise self._lacks("a survival function")

    def spread(self) -> np.ndarray:
        return np.zeros(0)


def checked_mean(value: float, error: float, size: float) -> float:
    if error > 1e-10 * size:
        warn(f"the average over a mark has an estimated relative error of {error / size:.1e}", AccuracyWarning)
    return float(value)


def mean_by_quantiles(frozen: Any, function: Integrand, kinks: list[float]) -> float:
    """The mean for a continuous law. Each half of it is integrated over minus the log of the tail's share."""
    results, size, left_out = np.zeros(2), 0.0, 0.0
    for quantile, share in ((frozen.ppf, frozen.cdf), (frozen.isf, frozen.sf)):

        def integrand(depth: np.ndarray, quantile: Integrand = quantile) -> np.ndarray:
            return function(quantile(np.exp(-depth) / 2)) * np.exp(-depth) / 2

        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # far out in the tails, SciPy's quantiles overflow
            depths = np.geomspace(1, 690, 30)
            sizes = np.abs(integrand(depths))
            count = int(np.argmin(np.append(np.isfinite(sizes), False)))
            if count < 2 or sizes[count - 1] > 0.99 * sizes[count - 2] > 1e-14 * sizes[:count].max():
                return math.inf if count else math.nan
            end, cuts = depths[count - 1], [-np.log(2 * share(kink)) for kink in kinks]
            left_out += sizes[count - 1] * end
            # The two meshes share no edge but the kinks.
            for k, ratio in enumerate((2.0, 1.7)):
                mesh = [0, end, *(x for x in (*cuts, *geometric_mesh(0.01 * ratio, end, ratio)) if 0 < x < end)]
                panels = fit(integrand, mesh, 1e-11, 1e-14)
                results[k] += panels.widths @ panels.series[:, 0, 0]
            size += panels.mass()[0]
    return checked_mean(results[1], abs(results[1] - results[0]) + left_out, size)

"""Laws of the families that can be given as text."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.kernels.summands import Decay, Part
from hawkes_sym.laws.by_density import ByDensity, of_scipy
from hawkes_sym.laws.distribution import Distribution
from hawkes_sym.laws.families import FAMILIES
from hawkes_sym.laws.law import Law, as_power_times_exponential
from hawkes_sym.laws.listed import Finite
from hawkes_sym.scalars.exact import Condition, as_positive, require_real, show, symbols_of
from hawkes_sym.scalars.parsing import parse
from hawkes_sym.scalars.powers import substitute

#: The arguments that place the ends of a law, or a corner of its density.
_ENDS_AND_CORNERS = ("low", "high", "left", "mode", "right", "n", "loc")


@dataclass(frozen=True)
class Named(ByDensity):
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
    def _frozen(self) -> Any:
        family = FAMILIES[self.name]
        given = map(sp.S, family.arguments(*self.arguments))
        arguments = [int(x) if family.whole and x.is_Integer else float(x) for x in given]
        return getattr(scipy.stats, family.scipy)(*arguments)

    @cached_property
    def distribution(self) -> Distribution:
        return of_scipy(str(self), self._frozen)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.asarray(self._frozen.rvs(size=count, random_state=rng), float)

    @property
    def may_be_negative(self) -> bool:
        has_lower_end = argument_names(self.name)[:1] in (["low"], ["left"])
        return FAMILIES[self.name].is_two_sided or (has_lower_end and not as_positive(self.arguments[0]).is_nonnegative)

    @property
    def has_fixed_support(self) -> bool:
        ends = (x for name, x in zip(argument_names(self.name), self.arguments) if name in _ENDS_AND_CORNERS)
        return not symbols_of(ends)

    def is_only_scaled_by(self, symbol: sp.Symbol) -> bool:
        held = {name: x for name, x in zip(argument_names(self.name), self.arguments) if x.has(symbol)}
        return all(name in ("scale", "sigma") and not (x / symbol).has(symbol) for name, x in held.items())

    def canonical(self) -> tuple[object, ...]:
        family = FAMILIES[self.name]
        return family.scipy, *map(sp.S, family.arguments(*self.arguments))

    def closed_mean(self, function: sp.Expr, mark: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]] | None:
        family, found = FAMILIES[self.name], as_power_times_exponential(function, mark)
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

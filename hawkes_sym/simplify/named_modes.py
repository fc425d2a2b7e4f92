"""A resolvent in which the irrational modes and the mean rates are symbols of their own.

The sum over trees never uses the equation that the modes solve, nor the one for the rates. So it can be run with a
symbol for each, and its coefficients then factor as an author would write them. The one risk is a resonance that only
the true modes have, so a result must be compared with the closed form that was derived from those.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from hawkes_sym.model.process import Process
from hawkes_sym.polynomials.fractions import Fraction
from hawkes_sym.simplify.jets import Orders
from hawkes_sym.simplify.resolvent import FractionSeries, Resolvent, S, count_modes

#: Past this many monomials a fraction in the modes is no easier to read than one in the amplitudes.
_LONGEST = 300
#: With more modes than this it never is that short.
_MOST_MODES = 4


def has_modes_to_name(process: Process) -> bool:
    """Whether the kernels are symbolic exponential polynomials with a few modes."""
    coupling = process.coupling
    return coupling.is_exponential and bool(coupling.symbols) and 2 <= count_modes(process) <= _MOST_MODES


@dataclass
class NamedModes:
    """What the new symbols stand for."""

    #: The rates, and the roots of quadratics.
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    #: The roots of each polynomial of higher degree, with its coefficients from the lowest, less the leading 1.
    roots: list[tuple[list[sp.Symbol], list[sp.Expr]]] = field(default_factory=list)


class ResolventInModes(Resolvent):
    """R with each denominator of higher degree as (s + kappa_1)(s + kappa_2)...

    `name` makes a symbol from a stem and an index. `others` and `extras` are as for any `Resolvent`.
    """

    def __init__(
        self,
        process: Process,
        name: Callable[[str, object], sp.Symbol],
        others: Iterable[sp.Expr],
        extras: Iterable[sp.Expr],
    ) -> None:
        self._modes = [name("kappa", k + 1) for k in range(count_modes(process))]
        self._rates = [name("lambda", i) for i in range(process.dim)]
        self._only_rate = name("lambda", "")
        #: The modes and the rates that have been used so far.
        self.names = NamedModes()
        symbols = [*self._modes, *self._rates, self._only_rate]
        super().__init__(process, S, {}, [()], others, [*extras, *symbols], _LONGEST)
        self.ring.large |= set(self._modes)

    @cached_property
    def matrices(self) -> dict[Orders, list[list[Fraction]]]:
        ring = self.ring
        exact = self._inverted()[()]
        s = ring.generators.index(S)
        numbers = sorted({number for row in exact for entry in row for number in entry.bottom})
        split = {number: self._split(number) for number in numbers if ring.factors[number].degrees()[s] > 1}

        def in_modes(entry: Fraction) -> Fraction:
            bottom = {number: exponent for number, exponent in entry.bottom.items() if number not in split}
            value = Fraction(ring, entry.top, bottom)
            for number in split.keys() & entry.bottom.keys():
                value *= split[number] ** -entry.bottom[number]
            return value.reduced()

        return {(): [[in_modes(entry) for entry in row] for row in exact]}

    def _split(self, number: int) -> Fraction:
        """One factor of the ring as a product, in new modes."""
        ring = self.ring
        *lower, leading = self.coefficients(ring.factors[number])
        modes = [self._modes.pop(0) for _ in lower]
        monic = [c * (1 / leading) * (-1) ** (len(lower) - k) for k, c in enumerate(lower)]  # in kappa = -s
        if len(modes) == 2:
            constant, linear = monic
            spread = sp.sqrt(ring.expr(linear * linear - constant * 4))
            for mode, sign in zip(modes, (-1, 1)):
                self.names.values[mode] = ring.expr(-linear) / 2 + sign * spread / 2
        else:
            self.names.roots.append((modes, list(map(ring.expr, monic))))
        return math.prod((ring.lift(S) + ring.lift(mode) for mode in modes), start=leading)

    def rates(self) -> list[FractionSeries]:
        """A symbol for each rate that is not itself a symbol or a number. Equal rates share one."""
        values = [self.ring.expr(series[()]) for series in super().rates()]
        symbols = self._rates if len(set(values)) > 1 else [self._only_rate]
        named = {value: symbol for symbol, value in reversed(list(zip(symbols, values))) if not value.is_Atom}
        self.names.values |= {symbol: value for value, symbol in named.items()}
        return [{(): self.ring.lift(named.get(value, value))} for value in values]

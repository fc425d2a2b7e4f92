"""The substitutions and derivatives that have been applied to a quantity since it was asked for."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.scalars.exact import by_name, require_real, symbols_of
from hawkes_sym.scalars.parsing import plain_name
from hawkes_sym.scalars.powers import substitute
from hawkes_sym.simplify.jets import Jet, differentiate


@dataclass(frozen=True, eq=False, kw_only=True)
class Position:
    """The sum of weight * (a partial derivative of the quantity as first asked for), taken at `point`."""

    #: The present value of each of the original variables, and then of each of the original parameters.
    point: dict[sp.Symbol, sp.Expr]
    jet: Jet
    derivatives: tuple[sp.Symbol, ...] = ()
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]

    def __post_init__(self) -> None:
        for value in (*self.point.values(), *self.jet.values()):
            if not value.is_Atom or not value.is_finite or value is sp.I:
                require_real(value, f"after substitution, {brief(value)}")

    @staticmethod
    def at_start(variables: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol]) -> Position:
        _refuse_clash(variables, parameters)
        point = {symbol: symbol for symbol in (*variables, *parameters)}
        jet = {(0,) * len(point): sp.S.One}
        return Position(point=point, jet=jet, variables=tuple(variables), parameters=tuple(parameters))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Position:
        variables, parameters = substituted_symbols(self.variables, self.parameters, values)
        return dataclasses.replace(
            self,
            point={symbol: substitute(value, values) for symbol, value in self.point.items()},
            jet={orders: new for orders, weight in self.jet.items() if (new := substitute(weight, values)) != 0},
            variables=variables,
            parameters=parameters,
        )

    def diff(self, symbol: sp.Symbol) -> Position:
        jet = differentiate(self.jet, symbol, list(self.point.values()))
        return dataclasses.replace(self, jet=jet, derivatives=(*self.derivatives, symbol))

    def moves(self, symbols: Sequence[sp.Symbol]) -> bool:
        """Whether a derivative is taken by any of these original symbols."""
        return any(order and symbol in symbols for orders in self.jet for symbol, order in zip(self.point, orders))


def substituted_symbols(
    variables: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol], values: Mapping[sp.Symbol, sp.Expr]
) -> tuple[tuple[sp.Symbol, ...], tuple[sp.Symbol, ...]]:
    """The variables and the parameters after a substitution."""
    new = by_name(symbols_of(values.get(symbol, symbol) for symbol in parameters))
    _refuse_clash([symbol for symbol in variables if symbol not in values], new)
    found = [s for symbol in variables for s in by_name(values.get(symbol, symbol).free_symbols)]
    kept = [symbol for symbol in variables if symbol in found]
    return tuple(symbol for symbol in dict.fromkeys([*kept, *found]) if symbol not in new), new


def _refuse_clash(variables: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol]) -> None:
    if shared := {plain_name(s.name) for s in variables} & {plain_name(s.name) for s in parameters}:
        raise HawkesError(
            f"the parameter {min(shared)} has the name of one of the variables "
            f"({', '.join(map(str, variables))}); rename the parameter, or multiply the formula by it afterwards"
        )

"""Which symbols a plot holds fixed, and the points at which it takes the others."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.render.statement import Heading
from hawkes_sym.scalars.exact import as_floats


class Sweep:
    def __init__(
        self,
        heading: Heading,
        variables: tuple[sp.Symbol, ...],
        parameters: tuple[sp.Symbol, ...],
        given: Mapping[sp.Symbol, Any],
        ranges: Sequence[Any],
    ) -> None:
        if unset := [str(symbol) for symbol in parameters if symbol not in given]:
            raise HawkesError(f"no value for {', '.join(unset)}; write plot({unset[0]}=...)")
        self.kind, self.variables = heading.kind, variables
        self.fixed = {symbol: value for symbol, value in given.items() if not np.ndim(value)}
        free = [symbol for symbol in variables if symbol not in given]
        self.origin = None
        if (
            self.kind == "density"
            and free
            and heading.arguments == variables
            and self.fixed.keys().isdisjoint(variables)
        ):
            self.origin = free.pop(0)
            self.fixed[self.origin] = 0
        self.swept = dict(itertools.zip_longest(free, ranges)) | {s: x for s, x in given.items() if np.ndim(x)}
        if not 1 <= len(self.swept) <= 2 or len(ranges) > len(free):
            raise HawkesError(
                f"plot needs one or two free variables, and has {[s for s in self.swept if s]} with {len(ranges)} "
                "ranges; fix a variable with name=number, or sweep one with name=(low, high)"
            )

    def grids(self, scale: float, is_cheap: bool) -> dict[sp.Symbol, np.ndarray]:
        """The points for each swept symbol, for a model whose correlations last about `scale`."""
        ranges = {"density": (-4 * scale, 4 * scale), "spectrum": (-6 / scale, 6 / scale)}
        count = ((301, 101) if is_cheap else (61, 31))[len(self.swept) - 1]
        grids = {}
        for symbol, given in self.swept.items():
            sweep = ranges.get(self.kind, (0, 8 * scale)) if given is None else given
            points = as_floats(sweep, symbol.name).ravel()
            is_range = isinstance(sweep, tuple | list) and len(points) == 2
            grids[symbol] = np.linspace(points[0], points[1], count) if is_range else points
        return grids

    def quantity(self, symbol: sp.Symbol) -> sp.Expr:
        """What stands on a swept symbol's axis."""
        return symbol - self.origin if self.origin and symbol in self.variables else symbol

    def is_family(self, curves: bool | None) -> bool:
        second = list(self.swept.values())[1:]
        if curves is None:
            return any(isinstance(given, list) and 3 <= len(given) <= 8 for given in second)
        return curves and bool(second)
